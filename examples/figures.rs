//! Examples 3 to 6 of the paper, as pictures in `out/figures`.
//!
//! With `--full`, draws only Example 6 II, on the paper's 3464 x 3464 grid and to t = 0.5.

#[path = "paper/equations.rs"]
mod equations;

use std::error::Error;
use std::ops::RangeInclusive;
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};
use scheme_runtime::output::Plot;
use scheme_runtime::{Boundary, Builder, Grid, Method, Scheme, Solver, corrected_scheme};

use equations::{BuckleyLeverett, Burgers, ChafeeInfante, CubicFlux, Fisher, VariableConvection};

type Outcome = Result<(), Box<dyn Error>>;

const FOLDER: &str = "out/figures";

fn main() -> Outcome {
    std::fs::create_dir_all(FOLDER)?;
    match std::env::args().nth(1).as_deref() {
        Some("--full") => return two_phase_flow("example6-II-full", 3464, &[0.5]),
        Some(_) => return Err("usage: figures [--full]".into()),
        None => {}
    }
    for (name, a, b, intervals) in
        [("a", 4.0, 1.0, [160, 320]), ("b", 1.0, 0.01, [160, 1600]), ("c", 0.04, 0.04, [320, 320])]
    {
        let grid = Grid::new([-5.0..=5.0, -5.0..=5.0], intervals)?;
        let problem = Solver::builder(VariableConvection { a, b }, grid)
            .initial(|[x, y]| (-x * x - y * y).exp());
        draw(&format!("example3-{name}"), problem.boundary(Boundary::dirichlet(0.0)), &[1.0])?;
    }
    draw("example4-fisher", Solver::builder(Fisher, square(-20.0..=20.0, 320)?), &[2.0])?;
    draw(
        "example4-chafee-infante",
        Solver::builder(ChafeeInfante, square(-10.0..=10.0, 320)?),
        &[2.0],
    )?;
    draw("example5-I", Solver::builder(Burgers { mu: 1.0 }, square(-3.0..=3.0, 320)?), &[0.1])?;
    draw("example5-II", Solver::builder(Burgers { mu: 0.01 }, square(-3.0..=3.0, 640)?), &[0.5])?;

    let times = [0.0, 0.5, 1.5, 3.0];
    let problem = Solver::builder(
        CubicFlux { epsilon: 0.1 },
        Grid::new([-6.0..=2.0, 0.0..=8.0], [327, 327])?,
    );
    draw(
        "example6-I",
        problem.initial(disc([0.25, 2.25])).boundary(Boundary::dirichlet(0.0)),
        &times,
    )?;
    two_phase_flow("example6-II", 1000, &times)
}

fn square(side: RangeInclusive<f64>, intervals: usize) -> scheme_runtime::Result<Grid<2>> {
    Grid::new([side.clone(), side], [intervals; 2])
}

fn disc(centre: [f64; 2]) -> impl Fn([f64; 2]) -> f64 {
    move |[x, y]| f64::from((x - centre[0]).powi(2) + (y - centre[1]).powi(2) < 0.5)
}

fn two_phase_flow(name: &str, intervals: usize, times: &[f64]) -> Outcome {
    let problem =
        Solver::builder(BuckleyLeverett { epsilon: 0.01 }, square(-3.0..=3.0, intervals)?);
    draw(name, problem.initial(disc([0.0, 0.0])).boundary(Boundary::dirichlet(0.0)), times)
}

/// The solution with its contours at each time, and the error where it is known.
fn draw<S: Scheme>(name: &str, problem: Builder<'_, S>, times: &[f64]) -> Outcome {
    let mut solver = problem.method(Method::Compact).build()?;
    for &time in times {
        let bar = ProgressBar::new((time / solver.plan().step()) as u64)
            .with_style(ProgressStyle::with_template("{wide_bar} {percent}%  {eta} left")?);
        while !solver.advance_toward(time, 64)? {
            bar.set_position(solver.steps());
        }
        bar.finish_and_clear();
        let (u, path) =
            (solver.unknown("u")?, Path::new(FOLDER).join(format!("{name}-t{time}.png")));
        Plot::solution(&u).with_contours().with_title(format!("{name}, t = {time}")).save(&path)?;
        println!("{}: {:.4?} after {} steps", path.display(), u.range(), solver.steps());
        if let Some(error) = Plot::error(&u) {
            error
                .with_title(format!("{name}, error at t = {time}"))
                .save(Path::new(FOLDER).join(format!("{name}-error.png")))?;
        }
    }
    Ok(())
}
