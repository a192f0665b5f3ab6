//! This project's side of the tables on lines and on stiff problems. For every line on standard
//! input it solves one problem on one thread, and prints the time from the first call to the result.
//!
//! `answers PROBLEM TOLERANCE INTERVALS`, where a zero leaves that setting out. `answers run ...`
//! is a case-file program for the Fisher equation.

use std::error::Error;
use std::f64::consts::PI;
use std::process::ExitCode;
use std::time::Instant;

use scheme_runtime::{
    Boundary, Builder, Face, Grid, Method, Scheme, Solver, cli, corrected_scheme,
};

corrected_scheme! {
    struct Fisher;
    unknown u(x);
    u_t = u_xx + u * (1 - u);
}

corrected_scheme! {
    struct TwoLayers;
    unknown T(x);
    H = step(x - 0.01);
    (2e6 + 2e6 * H) * T_t = ((1 + 19 * H) * T_x)_x;
}

corrected_scheme! {
    struct Biofilm;
    unknown s(x);
    s_t = 1e-4 * s_xx - 14100 * step(x - 2.7e-4) * s / (s + 5.8e-4);
}

corrected_scheme! {
    struct HotSpot;
    unknown u(x, y);
    u_t = u_xx + u_yy + exp(-((x - 0.5)^2 + (y - 0.5)^2) / 0.015^2) / (pi * 0.015^2);
}

corrected_scheme! {
    struct GrayScott { Du: f64, Dv: f64, feed: f64, kill: f64 }
    unknown u(x, y), v(x, y);
    order 6;
    u_t = Du * (u_xx + u_yy) - u * v^2 + feed * (1 - u);
    v_t = Dv * (v_xx + v_yy) + u * v^2 - (feed + kill) * v;
}

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if arguments.first().is_some_and(|first| first == "run") {
        return (cli::run::<Fisher>() == ExitCode::SUCCESS)
            .then_some(())
            .ok_or("the case has failed".into());
    }
    let [problem, tolerance, intervals] = &arguments[..] else {
        eprintln!("run benches/run, which drives this program");
        return Ok(());
    };
    let job = Job { tolerance: tolerance.parse()?, is_grid_free: intervals == "0" };
    let intervals: usize = if job.is_grid_free { 16 } else { intervals.parse()? };
    let line = |length: f64| Grid::new([0.0..=length], [intervals]);
    let square = |side: f64| Grid::new([0.0..=side, 0.0..=side], [intervals; 2]);
    let fisher = |wall: Boundary<1>| -> Outcome {
        let problem = Solver::builder(Fisher, line(1.0)?).initial(|[x]| x + (PI * x).sin());
        let problem = problem.boundary(Boundary::dirichlet(1.0)).boundary_on([Face::XMin], wall);
        job.time(problem.method(Method::Compact), 10.0)
    };
    match problem.as_str() {
        "fisher_still" => fisher(Boundary::dirichlet(0.0)),
        "fisher_driven" => fisher(Boundary::dirichlet_with(|_, t| t.sin())),
        "two_layers" => job.time(
            Solver::builder(TwoLayers, line(0.02)?)
                .initial(|_| 20.0)
                .boundary(Boundary::neumann(0.0))
                .boundary_on([Face::XMax], Boundary::neumann(1e4 / 20.0)),
            200.0,
        ),
        "biofilm_to_steady_state" => job.time(
            Solver::builder(Biofilm, line(3e-4)?)
                .initial(|[x]| 1.0 - x / 3e-4)
                .boundary(Boundary::dirichlet(1.0))
                .boundary_on([Face::XMax], Boundary::neumann(0.0))
                .stop_when_steady(true),
            10.0,
        ),
        "hot_spot" => job.time(
            Solver::builder(HotSpot, square(1.0)?)
                .initial(|_| 0.0)
                .boundary(Boundary::dirichlet(0.0)),
            0.5,
        ),
        "gray_scott" => {
            let spot = |x: f64, y: f64| (-(x * x + y * y) / 0.002).exp();
            let seeds = |[x, y]: [f64; 2]| spot(x - 0.6, y - 0.7) + spot(x - 0.85, y - 0.9);
            let scheme = GrayScott { Du: 2e-5, Dv: 1e-5, feed: 0.037, kill: 0.06 };
            let problem = Solver::builder(scheme, square(1.5)?).boundary(Boundary::periodic());
            let problem = problem.unknown("u").initial(|point| 1.0 - 0.5 * seeds(point));
            job.time(problem.unknown("v").initial(|point| 0.4 * seeds(point)), 1500.0)
        }
        _ => Err(format!("unknown problem {problem}").into()),
    }
}

struct Job {
    tolerance: f64,
    is_grid_free: bool,
}

impl Job {
    /// Prints the values of the last unknown too. No peer estimates its error, so neither does this.
    fn time<S: Scheme>(&self, problem: Builder<'_, S>, end: f64) -> Outcome {
        for _ in std::io::stdin().lines() {
            let start = Instant::now();
            let problem = problem.clone().threads(1).estimate(false);
            let solution = match self.tolerance {
                0.0 => problem.solve(end),
                tolerance if self.is_grid_free => problem.solve_within(end, tolerance),
                tolerance => problem.tolerance(tolerance).solve(end),
            }?;
            let (seconds, solver) = (start.elapsed().as_secs_f64(), solution.solver());
            let values: Vec<f64> =
                solver.unknowns().last().iter().flat_map(|own| own.values()).copied().collect();
            let (method, steps, evaluations) =
                (solver.plan().method(), solver.steps(), solver.evaluations());
            println!(
                r#"{{"seconds": {seconds:e}, "method": "{method}", "steps": {steps}, "evaluations": {evaluations}, "values": {values:?}}}"#
            );
        }
        Ok(())
    }
}
