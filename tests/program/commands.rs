//! The commands and what they write.

use std::f64::consts::PI;
use std::io::Cursor;

use scheme_runtime::{Boundary, Equations, Face, Grid, Solver};

use crate::support::{PLANE, Workshop};

#[test]
fn a_case_gives_the_bits_of_the_rust_api() {
    let text = "unknown u(x, y); order 6; u_t + (c * u^2 / 2)_x = mu * (u_xx + u_yy);";
    let plane = Equations::new(text, &[("mu", 0.05), ("c", -1.0)]).unwrap();
    let mut solver =
        Solver::builder(plane.clone(), Grid::new([0.0..=1.0, -0.5..=0.5], [20, 16]).unwrap())
            .initial(|[x, y]| 0.5 * (PI * x).sin().powi(2) * (PI * y).cos().powi(2) - 0.25)
            .boundary(Boundary::dirichlet(-0.25))
            .boundary_on([Face::XMax], Boundary::neumann(0.0))
            .build()
            .unwrap();
    solver.advance_to(0.25).unwrap();

    let shop = Workshop::new("plane", PLANE);
    assert!(shop.run("run case.toml --out a/b --set output.frames=7").succeeds().stdout.is_empty());
    assert_eq!(shop.npy("a/b/u.npy"), solver.field().iter().copied().collect::<Vec<f64>>());
    assert_eq!([shop.npy("a/b/x.npy"), shop.npy("a/b/y.npy")], solver.coordinates()[..]);
    assert_eq!(shop.npy("a/b/frames/times.npy").len(), 8);
    let (summary, u) = (shop.summary("a/b"), solver.unknown("u").unwrap());
    assert!(
        summary["method"] == "sixth"
            && summary["steps"] == solver.steps()
            && summary["step"] == solver.plan().step()
            && summary["end_time"] == 0.25
    );
    assert!(
        summary["fields"]["u"]["max"] == *u.range().end()
            && summary["fields"]["u"]["integral"] == u.integral()
    );
    assert!(
        summary["seconds"].as_f64().unwrap() > 0.0
            && summary["warnings"].as_array().unwrap().is_empty()
    );

    assert_eq!(shop.run("explain").succeeds().stdout, plane.explanation());
    assert!(shop.run("explain --latex").succeeds().stdout.starts_with("\\documentclass"));
    assert!(shop.run("explain --source").succeeds().stdout.contains("for Plane"));
    let plan = shop.run("check case.toml").succeeds().stdout;
    assert!(
        plan.contains(&format!("steps     {},", solver.steps())) && plan.contains("of memory"),
        "{plan}"
    );
    assert!(shop.run("--help").succeeds().stdout.contains("[fields.u]"));
    shop.run("run case.toml").fails(2, &["--out"]);
}

#[test]
fn formats_agree_on_the_axes_and_times_are_exact() {
    let case = r#"
        domain = { x = [0, 1], y = [0, 1] }
        intervals = [10, 20]
        end_time = 0.25
        parameters = { mu = "c + 1", c = 0 }
        fields.u = { exact = "x + 10*y", boundary.all = { robin = { a = 1, b = "mu/2", value = "exact" } } }
        output = { times = [0.1, 0.25], formats = ["npy", "png", "gif", "vtk"] }"#;
    let shop = Workshop::new("plane", case);
    shop.run("run case.toml --out out").succeeds();
    assert!(shop.summary("out")["fields"]["u"]["max_error"].as_f64().unwrap() < 1e-10);
    assert_eq!(shop.npy("out/frames/times.npy"), [0.1, 0.25]);
    let index = String::from_utf8(shop.read("out/solution.pvd")).unwrap();
    assert!(
        index.contains(r#"timestep="0.1" file="frames/solution_000000.vti""#)
            && index.contains(r#"timestep="0.25""#)
    );

    let values = shop.npy("out/frames/u_000001.npy");
    assert!(
        String::from_utf8_lossy(&shop.read("out/u.npy")).contains("(11,21,)")
            && (values[3 * 21 + 4] - 2.3).abs() < 1e-10
    );
    let image = shop.read("out/frames/solution_000001.vti");
    let data = image.windows(6).position(|window| window == b"\n    _").unwrap() + 6 + 8;
    assert_eq!(image[data + 8 * (4 * 11 + 3)..][..8], values[3 * 21 + 4].to_le_bytes());

    // The colour map grows greener with the value: much so upward, and a little to the right.
    let mut reader = png::Decoder::new(Cursor::new(shop.read("out/u.png"))).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    let green = |column: usize, row: usize| i32::from(pixels[3 * (row * width + column) + 1]);
    assert!(
        green(330, 100) > green(330, 500) + 100
            && (5..40).contains(&(green(540, 300) - green(120, 300)))
    );
    assert_eq!(
        gif::Decoder::new(Cursor::new(shop.read("out/u.gif")))
            .unwrap()
            .into_iter()
            .flatten()
            .count(),
        2
    );
}

#[test]
fn the_manual_s_case_runs_without_a_warning() {
    let case = include_str!("../../docs/case-files.md")
        .split("```")
        .find_map(|block| block.strip_prefix("toml"))
        .unwrap();
    let shop = Workshop::new("plane", case);
    shop.run("run case.toml --out out").succeeds();
    assert_eq!(shop.summary("out")["warnings"], serde_json::json!([]));
}

const WAVE: &str = r#"
    domain.x = [0, 1]
    intervals = [64]
    end_time = 0.3
    parameters = { a = 0.02, growth = 0 }
    fields.u = { initial = "1 + sin(2*pi*x)", boundary.x = "periodic" }"#;

#[test]
fn the_summary_gives_the_drift_of_the_mass() {
    let shop = Workshop::new("line", WAVE);
    let drift = |method: &str| {
        shop.run(&format!("run case.toml --out {method} --set method={method}")).succeeds();
        shop.summary(method)["fields"]["u"]["integral_drift"].as_f64().unwrap().abs()
    };
    assert!(drift("conservative") < 1e-14 && drift("compact") > 1e-7);
    assert_eq!(shop.npy("compact/x.npy").len(), 64);
}

#[test]
fn converge_compares_with_the_exact_solution_or_the_finer_grid() {
    let shop = Workshop::new("line", WAVE);
    let order = |table: String, row: usize| {
        table.lines().nth(row).unwrap().split_whitespace().last().unwrap().parse::<f64>().unwrap()
    };
    assert!(
        (order(shop.run("converge case.toml --out study --set method=wide").succeeds().stdout, 3)
            - 4.0)
            .abs()
            < 0.1
    );
    assert!(shop.read("study/convergence.png").starts_with(b"\x89PNG"));
    shop.run("converge case.toml --out study").fails(2, &["--force"]);
    let front = "--set fields.u={exact='1-tanh((x-t)/(2*a))',boundary.all.dirichlet='exact'} \
                 --set parameters.a=0.1";
    assert!(
        (order(
            shop.run(&format!("converge case.toml --levels 3 --set steps=900 {front}"))
                .succeeds()
                .stdout,
            3
        ) - 4.0)
            .abs()
            < 0.1
    );
    shop.run("converge case.toml --levels 99").fails(2, &["--levels"]);
}

#[test]
fn a_blow_up_fails_the_run_and_keeps_the_last_good_state() {
    let shop = Workshop::new("line", WAVE);
    shop.run(
        "run case.toml --out out --set parameters.growth=1 --set fields.u.initial=1 --set \
         end_time=2 --set output.times=[0.5,1.5] --set parameters.a=1 --set intervals=8",
    )
    .fails(1, &["blew up at t = 1.0", "x = 0", "last good state"]);
    assert!(
        shop.npy("out/u_last_good.npy").iter().all(|u| u.is_finite())
            && !shop.path("out/u.npy").exists()
    );
    assert!(
        (shop.npy("out/frames/u_000000.npy")[0] - 2.0).abs() < 1e-3
            && shop.summary("out")["status"] == "failed"
    );
}

#[test]
fn results_are_not_overwritten_without_force() {
    let shop = Workshop::new("plane", PLANE);
    shop.run("run case.toml --out out --set output.frames=3").succeeds();
    shop.write("out/frames/notes.txt", "mine");
    let before = shop.read("out/u.npy");
    shop.run("run case.toml --out out --set end_time=0.1").fails(2, &["--force", "--resume"]);
    shop.run("run case.toml --out out --force --set step=10").fails(2, &["unstable"]);
    assert_eq!(shop.read("out/u.npy"), before);
    shop.run("run case.toml --out out --force --set end_time=0.1").succeeds();
    assert!(
        shop.read("out/u.npy") != before
            && shop.path("out/frames/notes.txt").exists()
            && !shop.path("out/frames/u_000001.npy").exists()
    );
    shop.run("run case.toml --out case.toml").fails(2, &["cannot create"]);
}

#[test]
fn the_first_frame_is_the_initial_data() {
    let shop = Workshop::new("line", WAVE);
    let walls = "--set fields.u={initial=300,boundary={all.neumann=0,x_max.neumann=5e4}} --set \
                 parameters.a=1000 --set end_time=1e-7";
    shop.run(&format!("run case.toml --out out --set output.frames=2 {walls}")).succeeds();
    assert!(shop.npy("out/frames/u_000000.npy").iter().all(|&u| u == 300.0));
    assert!(shop.summary("out")["notes"][0].as_str().unwrap().contains("lowers the order"));
}
