//! Every mistake is refused with its file, line, key and remedy.

use crate::support::{PLANE, Workshop, npy_file};

#[track_caller]
fn refused(from: &str, to: &str, saying: &[&str]) {
    assert!(PLANE.contains(from));
    let shop = Workshop::new("plane", PLANE.replace(from, to));
    shop.run("run case.toml --out out").fails(2, saying);
    assert!(!shop.path("out").exists());
}

#[test]
fn a_misspelt_name_gets_the_nearest_one() {
    refused("end_time", "endtime", &["case.toml:3: `endtime`", "did you mean `end_time`?"]);
    refused("mu =", "nu =", &["case.toml:6: `parameters.nu`", "did you mean `mu`?"]);
    refused("fields.u", "fields.U", &["case.toml:9: `fields.U`", "did you mean `u`?"]);
    refused("x_max", "xmax", &["case.toml:12: `fields.u.boundary.xmax`", "did you mean `x_max`?"]);
    refused("neumann", "neuman", &["case.toml:12:", "did you mean `neumann`?"]);
    refused("sin(", "sine(", &["case.toml:10: `fields.u.initial`", "did you mean `sin`?"]);
    refused("pi*y", "pi*z", &["case.toml:10:", "unknown name `z`"]);
    refused(
        "end_time = 0.25",
        "end_time = 0.25\nmethod = 'compat'",
        &["case.toml:4: `method`", "did you mean `compact`?"],
    );
    Workshop::new("plane", PLANE)
        .run("check case.toml --set parameters.muu=1")
        .fails(2, &["--set parameters.muu=1", "did you mean `mu`?"]);
}

#[test]
fn what_is_missing_is_named() {
    refused(
        "boundary.all",
        "boundary.y",
        &["case.toml:11: `fields.u.boundary`", "`x_min` has no condition"],
    );
    refused("c = -1.0", "", &["case.toml:5: `parameters`", "`parameters.c` is missing"]);
    refused("end_time = 0.25", "", &["case.toml:1:", "`end_time` is missing"]);
    refused("\"0\"", "\"exact\"", &["case.toml:12:", "no exact solution"]);
    refused("{ neumann = \"0\" }", "\"periodic\"", &["case.toml:11:", "not periodic on x_min"]);
    Workshop::new("plane", PLANE).run("check other.toml").fails(2, &["cannot read other.toml"]);
}

#[test]
fn a_decimal_comma_is_named_as_the_cause() {
    refused("0.05", "0,05", &["case.toml:6: `mu`", "decimal comma"]);
    refused("0.05", "\"0,05\"", &["case.toml:6: `parameters.mu`", "decimal point"]);
    refused("[-0.5, 0.5]", "[-0,5, 0,5]", &["case.toml:1: `domain.y`", "decimal point"]);
    refused("pi*x", "3,14*x", &["case.toml:10:", "decimal point"]);
    refused("-0.25 }", "-0,25 }", &["case.toml:11:", "decimal comma"]);
}

#[test]
fn values_that_make_no_problem() {
    refused("[0, 1]", "[1, 0]", &["case.toml:1: `domain`", "the lower first"]);
    refused("[20, 16]", "[20.5, 16]", &["case.toml:2: `intervals`", "whole number"]);
    refused("[20, 16]", "[20, 3]", &["case.toml:2:", "at least 6"]);
    refused("0.05", "-0.05", &["case.toml:5:", "must be positive"]);
    refused("0.05", "nan", &["case.toml:6:", "finite"]);
    refused("0.05", "'mu + 1'", &["case.toml:6:", "cycle"]);
    refused("0.05", "1/20", &["case.toml:6: `mu`", "in quotes"]);
    refused("0.5 * sin", "2x * sin", &["case.toml:10:", "`2*x`"]);
    refused("0.5 * sin", "ln(x) * sin", &["case.toml:10:", "not finite at x = 0"]);
    refused("\"0\"", "\" \"", &["case.toml:12:", "empty"]);
    refused(
        "end_time = 0.25",
        "end_time = 0.25\nratio = 2",
        &["case.toml:4: `ratio`", "largest stable step"],
    );
    refused("end_time = 0.25", "end_time = 0.25\nratio = 0.1\nsteps = 9", &["only one of"]);
    refused("end_time = 0.25", "end_time = 2024-01-01", &["case.toml:3:"]);
}

#[test]
fn input_past_a_limit() {
    refused("[20, 16]", "[9000000, 9000000]", &["case.toml:2:", "of memory"]);
    refused("end_time = 0.25", "end_time = 1e11", &["case.toml:3:", "limit is 1e12"]);
    refused(
        "end_time = 0.25",
        "end_time = 1\noutput.frames = 1e9",
        &["case.toml:4:", "limit of 100000"],
    );
    refused(
        "\"0\"",
        &format!("\"{}0{}\"", "(".repeat(1000), ")".repeat(1000)),
        &["nested at most 64"],
    );
    refused("\"0\"", &format!("\"{}x\"", "x^".repeat(1000)), &["nested at most 64"]);
    refused("\"0\"", &format!("\"{}0\"", "0+".repeat(9000)), &["at most 10000 characters"]);
    refused("\"0\"", &"[".repeat(100_000), &["case.toml:12:"]);
    refused("\n\n", &format!("\n#{}\n", "x".repeat(1 << 20)), &["limit of 1 MiB"]);
}

#[test]
fn unusable_initial_files() {
    let shop = Workshop::new("plane", PLANE);
    let data = [0u8; 21 * 17 * 8];
    let files = [
        (npy_file("<f8", false, "(17, 21)", &data), "17 x 21, but 21 x 17"),
        (npy_file("<f8", false, "(21, 17)", &data[8..]), "cut off"),
        (npy_file("<f8", false, "(99999999999, 99999999999)", &data), "cut off"),
        (npy_file("<c16", false, "(21, 17)", &data), "astype(float)"),
        (npy_file("<f8", false, "(21, 17)", &[255; 21 * 17 * 8]), "not finite"),
        (b"1,2,3\n4,5,6\n7,8,9\n".to_vec(), "numpy.save"),
    ];
    for (bytes, saying) in files {
        shop.write("u0.npy", bytes);
        shop.run("check case.toml --set fields.u.initial.file=u0.npy")
            .fails(2, &["fields.u.initial", saying]);
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_program_without_mpi_refuses_to_run_as_several_ranks() {
    let shop = Workshop::new("plane", PLANE);
    crate::support::Outcome::of(
        shop.start(&["env", "OMPI_COMM_WORLD_SIZE=2"], "run case.toml --out out"),
    )
    .fails(2, &["`mpi` feature"]);
}
