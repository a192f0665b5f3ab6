//! Tolerances, long steps and forecasts, through case files.

use crate::support::{PLANE, Workshop};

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
