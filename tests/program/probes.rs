//! Values at points over time.

use crate::support::{FINE_LINE, PLANE, Workshop};

/// A travelling wave of the viscous Burgers equation.
const WAVE: &str = r#"domain.x = [-4, 6]
intervals = 100
end_time = 2
parameters = { a = 0.5, growth = 0 }
fields.u = { exact = "1 - tanh(x - t)", boundary.all.dirichlet = "exact" }
output.probes = [[0.123], [6]]
"#;

#[test]
fn probes_follow_the_exact_solution_and_change_no_result() {
    let shop = Workshop::new("line", WAVE);
    for (method, within) in [("auto", 3e-5), ("chebyshev", 3e-5), ("flux", 3e-3)] {
        shop.run(&format!(
            "run case.toml --out out --force --set method={method} --set output.times=[0.777]"
        ))
        .succeeds();
        let (header, rows) = shop.csv("out/probes.csv");
        assert_eq!(header, ["t", "u(x=0.123)", "u(x=6)", "u_integral"]);
        assert!(
            rows.is_sorted_by(|a, b| a[0] < b[0])
                && rows.len() > 20
                && rows.iter().any(|row| row[0] == 0.777)
        );
        assert_eq!([rows[0][0], rows[rows.len() - 1][0]], [0.0, 2.0]);
        for row in rows {
            let integral = 10.0 - ((6.0 - row[0]).cosh() / (4.0 + row[0]).cosh()).ln();
            let exact = [1.0 - (0.123 - row[0]).tanh(), 1.0 - (6.0 - row[0]).tanh(), integral];
            assert!(
                row[1..].iter().zip(exact).all(|(found, right)| (found - right).abs() < within),
                "{method}: {row:?}"
            );
        }
        assert!(shop.read("out/probes.png").starts_with(b"\x89PNG"));
        shop.run(&format!(
            "run case.toml --out plain --force --set method={method} --set output={{}}"
        ))
        .succeeds();
        assert!(shop.read("out/u.npy") == shop.read("plain/u.npy"));
        assert_eq!(shop.summary("out")["evaluations"], shop.summary("plain")["evaluations"]);
    }
}

#[test]
fn probes_survive_a_resume_that_adds_one() {
    let shop = Workshop::new("line", WAVE);
    shop.run("run case.toml --out out --set end_time=1").succeeds();
    let before = shop.csv("out/probes.csv").1;
    shop.run("run case.toml --out out --resume --set output.probes=[1,0.123]").succeeds();
    let after = shop.csv("out/probes.csv").1;
    for (old, new) in before[..before.len() - 1].iter().zip(&after) {
        assert!(new[1].is_nan() && [new[0], new[2], new[3]] == [old[0], old[1], old[3]]);
    }
    assert!((after[after.len() - 1][1] - (1.0 + 1f64.tanh())).abs() < 1e-5);
}

#[test]
fn implicit_steps_leave_no_wide_gap_between_rows_and_resume_with_the_same_bits() {
    let shop = Workshop::new("line", FINE_LINE);
    shop.run("run case.toml --out whole").succeeds();
    assert!(shop.summary("whole")["evaluations"].as_u64().unwrap() < 10_000);
    let rows = shop.csv("whole/probes.csv").1;
    assert!(
        rows.windows(2)
            .all(|pair| pair[0][0] < pair[1][0] && pair[1][0] - pair[0][0] < 1.001 / 250.0)
    );

    shop.run("run case.toml --out out --set end_time=0.37").succeeds();
    shop.run("run case.toml --out out --resume").succeeds();
    assert!(shop.read("out/u.npy") == shop.read("whole/u.npy"));
    assert_eq!(shop.summary("out")["evaluations"], shop.summary("whole")["evaluations"]);
}

#[test]
fn a_misplaced_probe_is_refused() {
    let shop = Workshop::new("plane", PLANE);
    shop.run("check case.toml --set output.probes=[[0.5,0.6]]").fails(2, &["outside the domain"]);
    shop.run("check case.toml --set output.probes=[0.5,0]").fails(2, &["[[0.5, 0.0]]"]);
}
