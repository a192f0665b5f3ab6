//! Tolerances, long steps and forecasts, through case files.

use crate::support::{PLANE, THIN_FRONT, Workshop};

fn without_grid() -> Workshop {
    Workshop::new("plane", PLANE.replace("intervals = [20, 16]", "tolerance = 1e-4"))
}

#[test]
fn a_run_with_error_control_resumes_with_the_same_bits() {
    let shop = Workshop::new("plane", PLANE);
    let sharp = "--set parameters.mu=1e-4 --set fields.u.boundary.x_max.dirichlet=step(t-0.05)/4";
    let costly = "--set parameters.mu=30 --set tolerance=1e-5";
    for (settings, method) in [(sharp, "flux"), (costly, "chebyshev6")] {
        shop.run(&format!("run case.toml --out whole --force {settings}")).succeeds();
        assert_eq!(shop.summary("whole")["method"], method);
        shop.run(&format!("run case.toml --out out --force {settings} --set end_time=0.05"))
            .succeeds();
        for end in [0.123, 0.25] {
            shop.run(&format!("run case.toml --out out --resume {settings} --set end_time={end}"))
                .succeeds();
        }
        shop.assert_same_results("whole", "out");
    }
}

#[test]
fn a_grid_that_was_found_is_kept_on_resuming() {
    let shop = without_grid();
    shop.run("run case.toml --out out").succeeds();
    let (first, values) = (shop.summary("out"), shop.read("out/u.npy"));
    assert!(shop.run("run case.toml --out out --resume").succeeds().stderr.contains("resuming"));
    assert!(
        shop.summary("out")["intervals"] == first["intervals"] && shop.read("out/u.npy") == values
    );
    shop.run("run case.toml --out out --resume --set tolerance=1e-5")
        .fails(2, &["`tolerance` differs"]);
}

#[test]
fn a_costly_pilot_resumes_and_stands_as_the_result() {
    let shop = without_grid();
    let settings =
        format!("{THIN_FRONT} --set output={{frames=1,formats=['npy'],probes=[[0.5,0]]}}");
    shop.run(&format!("run case.toml --out whole {settings}")).succeeds();

    // The limit on the size of files stops the search on its last grid.
    let resume = format!("run case.toml --out out --resume {settings}");
    let blocks = shop.read("whole/u.npy").len() as u32 * 9 / 10 / 512;
    shop.run_with_file_limit(blocks, &resume).fails(1, &["cannot write"]);
    let header = String::from_utf8_lossy(&shop.read("out/checkpoint.bin")).into_owned();
    let grid = format!("\"resolution\":{{\"intervals\":{}", shop.summary("whole")["intervals"]);
    assert!(header.contains(&grid) && header.contains("\"pilot\":{"), "{header}");
    let said = shop.run(&resume).succeeds().stderr;
    assert_eq!(said.matches("\ngrid ").count(), 1, "{said}");
    shop.assert_same_results("whole", "out");

    // With so many frames no pilot is recorded, and the last one is run again.
    shop.run(&format!(
        "run case.toml --out again {THIN_FRONT} --set output={{frames=200,formats=[]}}"
    ))
    .succeeds();
    assert!(shop.read("again/u.npy") == shop.read("whole/u.npy"));
}

#[test]
fn a_thin_front_is_not_taken_for_a_shock() {
    let shop = without_grid();
    let settings = format!("{THIN_FRONT} --set end_time=4 --set output.formats=[]");
    shop.run(&format!("run case.toml --out out {settings}")).succeeds();
    let summary = shop.summary("out");
    assert_eq!(summary["warnings"].to_string(), "[]");
    // As on 768 x 384 intervals. The spread is 0.5.
    assert!((summary["fields"]["u"]["max"].as_f64().unwrap() - 0.05126).abs() < 0.5e-3);
}

#[test]
fn what_cannot_go_with_a_free_grid_is_refused() {
    let shop = without_grid();
    shop.run("check case.toml --set step=0.001").fails(2, &["give `intervals`"]);
    shop.run("check case.toml --set tolerance=2").fails(2, &["below 1"]);
    Workshop::new("plane", PLANE.replace("intervals = [20, 16]", ""))
        .run("check case.toml")
        .fails(2, &["intervals = ", "tolerance = "]);
}

#[test]
fn check_foretells_the_work_of_steps_that_vary() {
    let shop = Workshop::new("plane", PLANE);
    for intervals in ["[40,32]", "[280,240]"] {
        let settings = format!(
            "--set intervals={intervals} --set parameters.mu=1 --set tolerance=1e-3 --set estimate=false"
        );
        let forecast = shop.run(&format!("check case.toml {settings}")).succeeds().stdout;
        let foretold: f64 = forecast
            .split(" evaluations")
            .next()
            .unwrap()
            .rsplit(' ')
            .next()
            .unwrap()
            .parse()
            .expect(&forecast);
        shop.run(&format!("run case.toml --out out --force {settings}")).succeeds();
        let ratio = foretold / shop.summary("out")["evaluations"].as_f64().unwrap();
        assert!((0.5..2.0).contains(&ratio), "{ratio}\n{forecast}");
    }
}
