//! Interruptions, kills, full disks and damaged checkpoints.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::support::{LONG, Outcome, PLANE, Workshop, signal};

#[test]
fn a_run_that_is_stopped_again_and_again_ends_with_the_same_bits() {
    let shop = Workshop::new("plane", PLANE);
    shop.run(&format!("run case.toml --out unbroken {LONG}")).succeeds();
    assert!(shop.summary("unbroken")["notes"].to_string().contains("flux form is in use since"));
    let resume = format!("run case.toml --out broken --resume {LONG}");
    for (frame, name) in [(0, "KILL"), (1, "INT"), (2, "KILL"), (4, "TERM"), (5, "KILL")] {
        let child = shop.start(&[], &resume);
        shop.wait_for(&format!("broken/frames/u_00000{frame}.npy"));
        signal(name, child.id());
        let outcome = Outcome::of(child);
        if name != "KILL" {
            outcome.fails(1, &["interrupted", "--resume"]);
        }
    }
    assert!(
        shop.run(&format!("{resume} --threads 1")).succeeds().stderr.contains("resuming at t = ")
    );
    shop.assert_same_results("unbroken", "broken");
}

#[test]
fn two_runs_cannot_share_a_folder() {
    let shop = Workshop::new("plane", PLANE);
    let mut first = shop.start(&[], "run case.toml --out out --set end_time=1e6");
    shop.wait_for("out/checkpoint.bin");
    let second = shop.run("run case.toml --out out --force");
    first.kill().and_then(|()| first.wait()).unwrap();
    second.fails(2, &["another run"]);
}

#[test]
fn a_finished_run_can_be_extended_but_not_with_another_case() {
    let mut shop = Workshop::new("plane", PLANE);
    shop.run("run case.toml --out whole").succeeds();
    shop.run("run case.toml --out out --set end_time=0.1234").succeeds();
    for (change, key) in [
        ("parameters.mu=0.06", "parameters.mu"),
        ("intervals=[16,20]", "intervals"),
        ("fields.u.initial=0", "initial"),
        ("fields.u.boundary.y_min.neumann=0", "y_min"),
    ] {
        shop.run(&format!("run case.toml --out out --resume --set {change}"))
            .fails(2, &["another case", key]);
    }
    shop.run("run case.toml --out out --resume --set end_time=0.01").fails(2, &["past `end_time`"]);
    shop.run("run case.toml --out out --resume").succeeds();
    shop.assert_same_results("whole", "out");
    shop.scheme = "impostor";
    shop.run("run case.toml --out out --resume").fails(2, &["`equation` differs"]);
}

#[test]
fn a_full_disk_loses_nothing() {
    let shop = Workshop::new("plane", PLANE);
    shop.run("run case.toml --out whole --set intervals=[80,80]").succeeds();
    shop.run("run case.toml --out out --set intervals=[80,80] --set end_time=0.1").succeeds();
    let before = [shop.read("out/u.npy"), shop.read("out/checkpoint.bin")];
    let resume = "run case.toml --out out --set intervals=[80,80] --resume";
    shop.run_with_file_limit(20, resume).fails(1, &["cannot write", "free space"]);
    assert!(before == [shop.read("out/u.npy"), shop.read("out/checkpoint.bin")]);
    shop.run(resume).succeeds();
    shop.assert_same_results("whole", "out");
}

#[test]
fn a_damaged_checkpoint_gives_way_to_the_one_before() {
    let shop = Workshop::new("plane", PLANE);
    shop.run("run case.toml --out whole").succeeds();
    shop.run("run case.toml --out out --set end_time=0.1").succeeds();
    shop.run("run case.toml --out out --set end_time=0.2 --resume").succeeds();
    let mut bytes = shop.read("out/checkpoint.bin");
    bytes[2000] ^= 1;
    shop.write("out/checkpoint.bin", &bytes);
    assert!(shop.run("run case.toml --out out --resume").succeeds().stderr.contains("damaged"));
    shop.assert_same_results("whole", "out");

    shop.write("out/checkpoint.bin", "");
    shop.write("out/checkpoint.previous.bin", &bytes[..100]);
    shop.run("run case.toml --out out --resume").fails(2, &["checksum"]);
    shop.assert_same_results("whole", "out");
}

/// The file was written by the first release and must never be replaced.
#[test]
fn a_checkpoint_of_format_1_resumes() {
    let shop = Workshop::new("plane", PLANE);
    std::fs::create_dir(shop.path("old")).unwrap();
    shop.write("old/checkpoint.bin", include_bytes!("checkpoint-1.bin"));
    assert!(
        shop.run("run case.toml --out old --resume")
            .succeeds()
            .stderr
            .contains("resuming at t = 0.1")
    );
    shop.run("run case.toml --out new").succeeds();
    assert!(
        shop.npy("old/u.npy")
            .iter()
            .zip(shop.npy("new/u.npy"))
            .all(|(old, new)| (old - new).abs() < 1e-14)
    );
}

/// The flux form with probes and a wall that changes, which fill every part of the header.
const ROUGH: &str = "--set method=flux --set output={formats=[],probes=[[0.5,0]]} --set \
                     fields.u.boundary.x_max.flux=0.1*step(t-0.05)";

/// The file was written at t = 0.1, and must never be replaced.
#[test]
fn a_checkpoint_of_format_2_resumes() {
    let shop = Workshop::new("plane", PLANE);
    std::fs::create_dir(shop.path("old")).unwrap();
    shop.write("old/checkpoint.bin", include_bytes!("checkpoint-2.bin"));
    assert!(
        shop.run(&format!("run case.toml --out old --resume {ROUGH}"))
            .succeeds()
            .stderr
            .contains("resuming at t = 0.")
    );
    shop.run(&format!("run case.toml --out new {ROUGH}")).succeeds();
    // Within the error in time, since a later release may choose other steps.
    assert!(
        shop.npy("old/u.npy")
            .iter()
            .zip(shop.npy("new/u.npy"))
            .all(|(old, new)| (old - new).abs() < 1e-4)
    );
    assert_eq!(shop.csv("old/probes.csv").1[0][0], 0.0);
}

#[test]
fn a_forged_checkpoint_never_panics() {
    forge(include_bytes!("checkpoint-1.bin"), "--set output.formats=[]");
    forge(include_bytes!("checkpoint-2.bin"), ROUGH);
}

fn forge(original: &[u8], settings: &str) {
    let shop = Workshop::new("plane", PLANE);
    let header = 16 + usize::from(u16::from_le_bytes([original[12], original[13]]));
    let edits = prop::collection::vec(
        (0..header + 64, prop_oneof![b'0'..=b'9', Just(b'e'), Just(b'-'), any::<u8>()]),
        1..4,
    );
    std::fs::create_dir(shop.path("out")).unwrap();
    let config =
        Config { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(
        &(edits, prop::option::weighted(0.1, 0..original.len() - 4)),
        |(edits, cut)| {
            let mut bytes = original[..original.len() - 4].to_vec();
            edits.into_iter().for_each(|(at, byte)| bytes[at] = byte);
            bytes.truncate(cut.unwrap_or(usize::MAX));
            bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
            shop.write("out/checkpoint.bin", bytes);
            let outcome = shop
                .run(&format!("run case.toml --out out --resume --set estimate=false {settings}"));
            prop_assert!(matches!(outcome.code, Some(0..=2)), "{}", outcome.stderr);
            Ok(())
        },
    );
    outcome.unwrap();
}
