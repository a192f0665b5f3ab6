//! Given data, tables, noise and named axes in case files.

use crate::support::{CAN, LOAD, Workshop, npy_file};

fn can() -> Workshop {
    let shop = Workshop::new("can", CAN);
    shop.write("load.csv", LOAD);
    shop
}

#[test]
fn files_and_messages_use_the_names_of_the_axes() {
    let shop = can();
    shop.run("run case.toml --out out").succeeds();
    assert_eq!([shop.npy("out/r.npy").len(), shop.npy("out/z.npy").len()], [21, 35]);
    assert_eq!(shop.csv("out/probes.csv").0[1], "T(r=0 z=1)");
    shop.run("check case.toml --set fields.T.initial=1/r").fails(2, &["at r = 0, z = 0"]);
    shop.run("check case.toml --set fields.T.boundary={z.neumann=0}").fails(2, &["`r_max`"]);
}

#[test]
fn data_and_the_seed_identify_a_checkpoint() {
    let shop = can();
    shop.run("run case.toml --out whole").succeeds();
    shop.run("run case.toml --out out --set end_time=0.0123").succeeds();
    shop.run("run case.toml --out out --resume --set seed=6").fails(2, &["`seed` differs"]);
    shop.run("run case.toml --out out --resume --set given.D=2").fails(2, &["`given.D` differs"]);
    shop.write("load.csv", LOAD.replace("1.5", "1.6"));
    shop.run("run case.toml --out out --resume").fails(2, &["differs"]);
    shop.write("load.csv", LOAD.replace(',', ";").replace('.', ","));
    shop.run("run case.toml --out out --resume --threads 2").succeeds();
    assert!(shop.npy("out/T.npy") == shop.npy("whole/T.npy"));
}

#[test]
fn mistakes_in_data_name_their_place_and_remedy() {
    let shop = can();
    shop.write("gap.csv", "t,q\n0,1\n\n0.5,\n1,2\n");
    shop.write("D.npy", npy_file("<d", false, "(2, 3)", &[0; 48]));
    shop.write("one.npy", npy_file("<f8", false, "()", &[0; 8]));
    for (setting, words) in [
        ("given.q.file=gap.csv", &["gap.csv:4", "fill it"][..]),
        ("given.q.file=none.csv", &["none.csv", "relative to the case"]),
        ("given.q.file=D.npy", &["D.npy", "n x 2"]),
        ("given.D={file='D.npy'}", &["given.D", "is 2 x 3, but 21 x 35"]),
        ("given.D={file='one.npy'}", &["one.npy", "single number"]),
        ("given.D={file='load.csv'}", &["one argument"]),
        ("given.D=t", &["unknown name `t`"]),
        ("given.q=rand()", &["one number per node"]),
        ("given.Q=1", &["did you mean `q`"]),
        ("end_time=2", &["covers t from 0 to 1", "add rows"]),
        ("fields.T.initial={file='load.csv'}", &["a line only"]),
        ("fields.T.initial=rand(3)", &["no arguments"]),
        ("fields.T.boundary.r_min.dirichlet=1", &["the centre"]),
        ("fields.T.boundary.r_max.dirichlet=T/2", &["give the flux"]),
        ("domain.r=[-1,1]", &["r_min"]),
        ("end_time=-1", &["backward"]),
    ] {
        shop.run(&format!("check case.toml --set {setting}")).fails(2, words);
    }
}
