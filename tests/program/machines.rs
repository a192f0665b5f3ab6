//! Batch systems and disks, mocked on this machine.

use crate::support::{Outcome, PLANE, Workshop, npy_file};

#[test]
fn copies_that_slurm_starts_are_refused_and_a_batch_script_is_not() {
    let shop = Workshop::new("plane", PLANE);
    let under = |variable: &str| {
        Outcome::of(shop.start(&["env", "SLURM_NTASKS=4", variable], "run case.toml --out out"))
    };
    under("SLURM_STEP_NUM_TASKS=4").fails(2, &["several copies", "SLURM_STEP_NUM_TASKS is 4"]);
    assert!(!shop.path("out").exists());
    under("SLURM_PROCID=0").succeeds();
}

#[test]
fn a_task_takes_the_cores_that_it_was_granted() {
    let shop = Workshop::new("plane", PLANE);
    let large =
        "run case.toml --out out --set intervals=600 --set end_time=1e-5 --set estimate=false";
    Outcome::of(shop.start(&["env", "SLURM_CPUS_PER_TASK=1"], large)).succeeds();
    assert_eq!(shop.summary("out")["threads"], 1);
}

#[test]
fn on_a_disk_that_ignores_case_an_unknown_does_not_replace_its_axis() {
    let case = "domain.x = [0, 1]\nintervals = 8\nend_time = 0.1\nfields.X = { initial = 5, boundary.all.neumann = 0 }";
    let shop = Workshop::new("biomass", case);
    // Such a disk finds the program's `.lock` under this name too.
    std::fs::create_dir(shop.path("out")).unwrap();
    shop.write("out/.LOCK", "");
    assert!(shop.run("run case.toml --out out").succeeds().stderr.contains("X_2.npy"));
    assert_eq!(shop.summary("out")["fields"]["X"]["file"], "X_2.npy");
    assert_eq!([shop.npy("out/X_2.npy")[8], shop.npy("out/x.npy")[8]], [5.0, 1.0]);
}

#[test]
fn dates_and_arrays_of_an_unknown_version_get_plain_messages() {
    let shop = Workshop::new("plane", PLANE.replace("end_time = 0.25", "end_time = 2026-01-31"));
    let outcome = shop.run("check case.toml").fails(2, &["case.toml:3", "a date"]);
    assert!(!outcome.stderr.contains("private"));
    let (shop, mut array) =
        (Workshop::new("plane", PLANE), npy_file("<d", false, "(21, 17)", &[0; 8 * 21 * 17]));
    let check = "check case.toml --set fields.u.initial={file='u0.npy'}";
    shop.write("u0.npy", &array);
    shop.run(check).succeeds();
    array[6] = 4;
    shop.write("u0.npy", &array);
    shop.run(check).fails(2, &["version 4"]);
}
