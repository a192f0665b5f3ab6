//! The same programs under Open MPI, on this machine alone:
//! `cargo test --features mpi --test cluster`.

#![cfg(feature = "mpi")]

mod support;

use std::os::unix::fs::MetadataExt;
use std::process::Child;

use serde_json::json;
use support::{CAN, FINE_LINE, LOAD, LONG, Outcome, PLANE, THIN_FRONT, Workshop, npy_file, signal};

/// Shared memory and loopback only. A hang ends in mpirun's time-out, which no test accepts.
fn start(shop: &Workshop, ranks: usize, arguments: &str) -> Child {
    // Each job has its own session folder, since jobs that start together race to create one.
    let (ranks, scratch) = (ranks.to_string(), shop.path("").display().to_string());
    let flags = "mpirun --timeout 200 --oversubscribe --bind-to none --mca pml ob1 --mca btl \
                 self,vader --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1";
    let mut launcher: Vec<&str> =
        flags.split(' ').chain(["--mca", "orte_tmpdir_base", &scratch, "-n", &ranks]).collect();
    if std::fs::metadata(shop.path("")).unwrap().uid() == 0 {
        launcher.push("--allow-run-as-root");
    }
    shop.start(&launcher, arguments)
}

fn run(shop: &Workshop, ranks: usize, arguments: &str) -> Outcome {
    Outcome::of(start(shop, ranks, arguments))
}

/// One process against each count of ranks, with one to three threads.
fn assert_same_on(counts: &[usize], shop: &Workshop, settings: &str) {
    shop.run(&format!("run case.toml --out alone --force {settings}")).succeeds();
    for &ranks in counts {
        run(
            shop,
            ranks,
            &format!("run case.toml --out shared --force --threads {} {settings}", ranks % 3 + 1),
        )
        .succeeds();
        assert_eq!(shop.summary("shared")["ranks"], ranks);
        shop.assert_same_results("alone", "shared");
    }
}

const WALLS: [&str; 3] = [
    "{all.dirichlet='x*y+t',x_min.neumann='y-t',y_max.robin={a=2,b=1,value='x'}}",
    "{all='periodic'}",
    "{x='periodic',y_min.neumann='sin(2*pi*x)',y_max.dirichlet='t*cos(2*pi*x)'}",
];

#[test]
fn every_method_and_wall() {
    let shop = Workshop::new("plane", PLANE);
    for method in
        ["classical", "compact", "conservative", "wide", "sixth", "flux", "chebyshev", "chebyshev6"]
    {
        for walls in WALLS {
            assert_same_on(
                &[2, 3, 4],
                &shop,
                &format!(
                    "--set intervals=[37,23] --set method={method} --set \
                     fields.u.boundary={walls} --set output.formats=[]"
                ),
            );
        }
    }
}

#[test]
fn a_text_on_ranks_gives_the_bits_of_the_macro_alone() {
    let mut shop = Workshop::new("plane", PLANE);
    for method in ["compact", "sixth", "flux", "chebyshev"] {
        let settings = format!(
            "--force --set intervals=[37,23] --set method={method} --set output.formats=[]"
        );
        shop.scheme = "plane";
        shop.run(&format!("run case.toml --out alone {settings}")).succeeds();
        shop.scheme = "plane_from_text";
        run(&shop, 3, &format!("run case.toml --out shared {settings}")).succeeds();
        shop.assert_same_results("alone", "shared");
    }
}

#[test]
fn every_output_with_threads_and_tiles_inside_the_ranks() {
    let shop = Workshop::new("plane", PLANE);
    for (intervals, walls) in ["[301,263]", "[270,259]", "[50,1701]"].into_iter().zip(WALLS) {
        let output = "--set output={frames=2,formats=['npy','png','gif','vtk']}";
        assert_same_on(
            &[1, 2, 4],
            &shop,
            &format!(
                "--set intervals={intervals} --set end_time=1e-4 --set steps=120 --set \
                 fields.u.boundary={walls} {output}"
            ),
        );
    }
}

#[test]
fn implicit_steps() {
    let shop = Workshop::new("line", FINE_LINE);
    for settings in
        ["", "--set method=flux", "--set fields.u.boundary={x_min.neumann='t',x_max.dirichlet=1}"]
    {
        assert_same_on(
            &[2, 3],
            &shop,
            &format!("--set output={{}} --set tolerance=1e-4 --set estimate=false {settings}"),
        );
        assert!(shop.summary("shared")["evaluations"].as_u64().unwrap() < 5000);
    }
}

#[test]
fn one_and_three_dimensions_and_systems() {
    let line = "domain.x = [0, 1]\nintervals = [203]\nend_time = 0.45\nparameters = { a = 0.05, \
                growth = 1 }\nfields.u = { initial = '1 + sin(2*pi*x)', boundary.x = 'periodic' }";
    assert_same_on(&[2, 3, 4], &Workshop::new("line", line), "");

    let solid = "domain = { x = [0, 1], y = [0, 1], z = [0, 1] }\nintervals = [19, 21, \
                 37]\nend_time = 0.005\noutput.formats = ['png', 'vtk']\nfields.u = { \
                 initial.file = 'u0.npy', boundary = { all.neumann = 't', y = 'periodic', \
                 z_max.dirichlet = 'x' } }";
    let shop = Workshop::new("solid", solid);
    let data: Vec<u8> =
        (0..20 * 21 * 38).flat_map(|node| (node as f32).sin().to_be_bytes()).collect();
    for (is_fortran, method) in [(false, "compact"), (true, "sixth")] {
        shop.write("u0.npy", npy_file(">f4", is_fortran, "(20, 21, 38)", &data));
        assert_same_on(&[2, 3, 4, 8], &shop, &format!("--set method={method}"));
    }

    let pair = "domain = { x = [0, 1], y = [0, 1] }\nintervals = [47, 45]\nend_time = \
                0.02\nfields.u = { initial = 'x*y', boundary = { all.neumann = 0, x_min.dirichlet \
                = 0 } }\nfields.v = { initial = 0, boundary.all.dirichlet = '100*t*x' }";
    let shop = Workshop::new("pair", pair);
    assert_same_on(&[2, 3, 4], &shop, "");
    assert!(shop.summary("shared")["notes"].to_string().contains("shrunk"));
}

#[test]
fn long_steps_with_probes_a_steady_state_and_a_tolerance() {
    let shop = Workshop::new("plane", PLANE);
    let probes = "--set output={probes=[[0.5,0],[0.93,-0.41]],formats=[]}";
    let steady = "--set intervals=[45,38] --set parameters.mu=1 --set end_time=1e4 --set stop_when_steady=true";
    assert_same_on(&[2, 4], &shop, &format!("{steady} {probes}"));
    assert_eq!(
        [&shop.summary("shared")["method"], &shop.summary("shared")["steady"]],
        [&json!("chebyshev6"), &json!(true)]
    );
    let closed =
        "--set intervals=[45,38] --set parameters.mu=1e-4 --set fields.u.boundary={all.flux=0}";
    assert_same_on(&[3, 4], &shop, &format!("{closed} {probes}"));

    let free = Workshop::new("plane", PLANE.replace("intervals = [20, 16]", "tolerance = 1e-5"));
    assert_same_on(&[2, 4], &free, probes);
    assert_same_on(&[3], &free, &format!("{THIN_FRONT} {probes}"));
}

#[test]
fn given_data_noise_and_walls_that_follow_the_solution() {
    let shop = Workshop::new("can", CAN);
    shop.write("load.csv", LOAD);
    assert_same_on(&[2, 4], &shop, "");
    assert_same_on(&[3], &shop, "--set given.D=1+rand() --set fields.T.boundary.r_max.flux=-T^4");
}

#[test]
fn the_rust_api_and_the_other_commands() {
    let library = Workshop::new("library", "");
    let [alone, shared] = [1, 4].map(|ranks| run(&library, ranks, "").succeeds().stdout);
    assert_eq!(
        [alone.strip_suffix("660\n").unwrap(), shared.strip_suffix("160\n").unwrap()],
        [&alone[..alone.len() - 4]; 2]
    );
    let shop = Workshop::new("plane", PLANE);
    assert_eq!(
        run(&shop, 2, "converge case.toml --levels 3").succeeds().stdout,
        shop.run("converge case.toml --levels 3").stdout
    );
    assert_eq!(
        run(&shop, 2, "check case.toml").succeeds().stdout.matches("on each of 2 ranks").count(),
        1
    );
}

#[test]
fn an_error_on_one_rank_ends_all_with_one_message() {
    let shop = Workshop::new("plane", PLANE);
    std::fs::create_dir_all(shop.path("blocked/frames/.u_000001.npy.partial")).unwrap();
    let cases = [
        ("--out a --set intervals=[12,12]", 2, "cannot be shared among 3 ranks"),
        ("--out b --set parameters.nu=1", 2, "did you mean"),
        ("--out c --set fields.u.initial=ln(1-x)", 2, "not finite at x = 1"),
        ("--out d --set fields.u.boundary.x_max.dirichlet=sqrt(0.1-t)", 1, "not finite at x = 1"),
        ("--out e --set ratio=3 --set allow_unstable=true --set end_time=9", 1, "blew up"),
        ("--out blocked --set output.frames=2", 1, "cannot write"),
    ];
    for (settings, code, saying) in cases {
        let outcome = run(&shop, 3, &format!("run case.toml --set intervals=[37,23] {settings}"))
            .fails(code, &[saying]);
        assert_eq!(outcome.stderr.matches("error: ").count(), 1, "{}", outcome.stderr);
    }
}

#[test]
fn a_mishap_on_one_rank_of_a_user_s_program_ends_the_job_with_its_message() {
    let shop = Workshop::new("mishap", "");
    for (mishap, saying) in [
        ("error", "no such file"),
        ("error_beside_sleep", "no such file"),
        ("panic", "out of coffee"),
        ("wall", "the logger has ended"),
        ("return", "rank 1 has ended"),
    ] {
        let Outcome { code, stderr, .. } = run(&shop, 3, mishap);
        assert!(
            matches!(code, Some(1 | 101)) && stderr.contains(saying),
            "{mishap}: {code:?}\n{stderr}"
        );
        assert!(
            !stderr.contains("time limit") && !stderr.contains("SIGABRT"),
            "{mishap}\n{stderr}"
        );
    }
}

#[test]
fn every_rank_may_call_any_writer_and_any_thread_may_join() {
    let shop = Workshop::new("mishap", "");
    run(&shop, 3, "writers").succeeds();
    assert_eq!(shop.npy("times.npy"), [1.0, 2.0]);
    run(&shop, 2, "thread").succeeds();
}

/// One process steps a short line in a way of its own.
#[test]
fn a_short_line_has_the_bits_of_a_shared_one() {
    let line = "domain.x = [0, 1]\nintervals = 53\nend_time = 0.3\nparameters = { a = 0.05, growth = 1 }\n\
                output.formats = []\nestimate = false\nfields.u.initial = 'sin(3*x)/2'";
    let shop = Workshop::new("line", line);
    for method in ["compact", "wide", "flux", "chebyshev"] {
        for walls in [
            "{x_min.dirichlet='sin(9*t)',x_max.dirichlet=0.1}",
            "{x_min.neumann='erf(t)',x_max.robin={a=2,b=1,value=0.3}}",
            "{x_min.neumann='t-u^3',x_max.dirichlet=0}",
            "{x='periodic'}",
        ] {
            assert_same_on(
                &[2],
                &shop,
                &format!("--set method={method} --set fields.u.boundary={walls}"),
            );
        }
    }
    assert_same_on(&[2], &shop, "--set fields.u.boundary={x_min.flux='t',x_max.flux='-u'}");
}

#[test]
fn after_a_rank_is_killed_the_checkpoint_resumes_on_another_count() {
    let shop = Workshop::new("plane", PLANE);
    shop.run(&format!("run case.toml --out unbroken {LONG}")).succeeds();
    let resume = format!("run case.toml --out broken --resume {LONG}");
    for (ranks, frame, name) in [(3, 1, "KILL"), (4, 2, "USR1")] {
        let job = start(&shop, ranks, &resume);
        shop.wait_for(&format!("broken/frames/u_00000{frame}.npy"));
        let children = std::process::Command::new("pgrep")
            .args(["-P", &job.id().to_string()])
            .output()
            .unwrap()
            .stdout;
        signal(name, String::from_utf8(children).unwrap().lines().last().unwrap());
        assert_ne!(Outcome::of(job).code, Some(0));
    }
    assert!(run(&shop, 2, &resume).succeeds().stderr.contains("resuming at t = "));
    shop.assert_same_results("unbroken", "broken");
}
