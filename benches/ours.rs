//! This project's side of `benches/compare.py`. It times one job, through the public solver, once
//! for every line on standard input, so that the driver can interleave it with the peers.
//!
//! `ours KERNEL SIZE STEPS THREADS`, or `ours PROBLEM SIZE METHOD RATIO` for a time to accuracy.
//! With `VECTORS=AVX2` it runs on that level.

use std::error::Error;
use std::f64::consts::PI;
use std::time::Instant;

use scheme_runtime::ndarray::{Array, Dimension};
use scheme_runtime::{
    Boundary, Builder, Grid, Method, Point, Scheme, Solver, VectorLevel, corrected_scheme,
};

corrected_scheme! {
    struct Heat2d { a: f64 }
    unknown u(x, y);
    u_t = a * (u_xx + u_yy);
}

corrected_scheme! {
    struct Heat3d { a: f64 }
    unknown u(x, y, z);
    u_t = a * (u_xx + u_yy + u_zz);
}

corrected_scheme! {
    struct Fisher { a: f64 }
    unknown u(x, y);
    order 6;
    u_t = a * (u_xx + u_yy) + u * (1 - u);
    exact u = (1 + exp(-5 * t / 6 + sqrt(3) * (x + y) / 6))^-2;
}

corrected_scheme! {
    struct Burgers { mu: f64 }
    unknown u(x, y);
    order 6;
    u_t + (u^2 / 2)_x + (u^2 / 2)_y = mu * (u_xx + u_yy);
    decay = exp(-2 * mu * pi^2 * t);
    exact u = 2 * mu * pi * sin(pi * (x + y)) * decay / (2 + cos(pi * (x + y)) * decay);
}

corrected_scheme! {
    struct Buckley { a: f64 }
    unknown u(x, y);
    g(u) = u^2 / (u^2 + (1 - u)^2);
    f(u) = g(u) * (1 - 5 * (1 - u)^2);
    u_t + f(u)_x + g(u)_y = a * (u_xx + u_yy);
}

corrected_scheme! {
    /// The paper's Example 1: heat with a source in position and time.
    struct Sourced { a: f64 }
    unknown u(x, y);
    u_t = a * (u_xx + u_yy);
    manufactured u = exp((x + y) / 2 - t);
}

corrected_scheme! {
    struct Arrhenius { a: f64 }
    unknown u(x, y);
    u_t = a * (u_xx + u_yy) + (1 - u) * exp(-2 / (u + 0.5));
}

corrected_scheme! {
    struct GrayScott { Du: f64, Dv: f64, feed: f64, kill: f64 }
    unknown u(x, y), v(x, y);
    u_t = Du * (u_xx + u_yy) - u * v^2 + feed * (1 - u);
    v_t = Dv * (v_xx + v_yy) + u * v^2 - (feed + kill) * v;
}

corrected_scheme! {
    struct Porous;
    unknown u(x, y);
    u_t = (u^2)_xx + (u^2)_yy;
}

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [job, size, third, fourth] = &arguments[..] else {
        eprintln!("run benches/run, which drives this program");
        return Ok(());
    };
    let size: usize = size.parse()?;
    match job.as_str() {
        "burgers" => {
            return accuracy(
                Solver::builder(
                    Burgers { mu: 0.01 },
                    Grid::new([0.0..=1.0, 0.0..=1.0], [size; 2])?,
                ),
                1.0,
                third,
                fourth.parse()?,
            );
        }
        "fisher" => {
            return accuracy(
                Solver::builder(
                    Fisher { a: 1.0 },
                    Grid::new([-10.0..=10.0, -10.0..=10.0], [size; 2])?,
                ),
                2.0,
                third,
                fourth.parse()?,
            );
        }
        _ => {}
    }
    let load = Load { size, steps: third.parse()?, threads: fourth.parse()?, scale: 1.0 };
    match job.as_str() {
        "heat2d" => load.run(Heat2d { a: 1.0 }, 1.0),
        "heat3d" => load.run(Heat3d { a: 1.0 }, 1.0),
        "fisher2d" => load.run(Fisher { a: 1.0 }, 1.0 / 8.0),
        "burgers2d" => load.run(Burgers { mu: 0.01 }, 1.0 / 256.0),
        "buckley2d" => load.run(Buckley { a: 0.01 }, 1.0 / 512.0),
        "grayscott2d" => {
            let scheme = GrayScott { Du: 0.16, Dv: 0.08, feed: 0.037, kill: 0.06 };
            let problem =
                Solver::builder(scheme, load.unit_cells()?).method(Method::Wide).step(0.5);
            let problem = problem
                .unknown("u")
                .initial(|point| 1.0 - 0.5 * load.bump(point))
                .boundary(Boundary::dirichlet(1.0));
            load.time(
                problem
                    .unknown("v")
                    .initial(|point| 0.4 * load.bump(point))
                    .boundary(Boundary::dirichlet(0.0)),
            )
        }
        "porous2d" => {
            let problem =
                Solver::builder(Porous, load.unit_cells()?).method(Method::Flux).step(0.03125);
            load.time(
                problem.initial(|point| 0.5 + load.bump(point)).boundary(Boundary::dirichlet(0.5)),
            )
        }
        "example1" => load.run(Sourced { a: 1.0 }, 1.0 / size as f64),
        "arrhenius2d" => load.run(Arrhenius { a: 1.0 }, 1.0 / 8.0),
        // Data whose differences, and all their products, are subnormal.
        "subnormal2d" => Load { scale: 1e-306, ..load }.run(Buckley { a: 0.01 }, 1.0 / 512.0),
        _ => Err(format!("unknown job {job}").into()),
    }
}

struct Load {
    size: usize,
    steps: u64,
    threads: usize,
    scale: f64,
}

impl Load {
    /// The work of `peers/throughput.py`: its data, zero walls, and ratio 1/6.
    fn run<S: Scheme<Point = [f64; D]>, const D: usize>(&self, scheme: S, spacing: f64) -> Outcome
    where
        [f64; D]: Point,
    {
        let grid =
            Grid::new(std::array::from_fn(|_| 0.0..=spacing * self.size as f64), [self.size; D])?;
        let mut shape = <[f64; D] as Point>::Dim::zeros(D);
        shape.slice_mut().fill(self.size + 1);
        let mut initial = Array::zeros(shape);
        for (node, value) in initial.view_mut().into_dyn().indexed_iter_mut() {
            let phase: usize =
                node.slice().iter().zip(1..).map(|(index, weight)| index * weight).sum();
            let envelope: f64 = node
                .slice()
                .iter()
                .map(|index| (PI * (index % self.size) as f64 / self.size as f64).sin())
                .product();
            *value = self.scale * envelope * (0.6 + 0.3 * (phase as f64 / 8.0).sin());
        }
        let builder =
            Solver::builder(scheme, grid).initial_values(initial.view()).method(Method::Compact);
        self.time(builder.boundary(Boundary::dirichlet(0.0)))
    }

    fn unit_cells(&self) -> scheme_runtime::Result<Grid<2>> {
        Grid::new([0.0..=self.size as f64, 0.0..=self.size as f64], [self.size; 2])
    }

    /// The data of `peers/sweeps.py`. They vanish near the walls, whose formulas then do not matter.
    fn bump(&self, [x, y]: [f64; 2]) -> f64 {
        let square = |own: f64| (own / self.size as f64 - 0.5).powi(2);
        (-150.0 * (square(x) + square(y))).exp() * (0.6 + 0.3 * ((x + 2.0 * y) / 8.0).sin())
    }

    fn time<S: Scheme>(&self, builder: Builder<'_, S>) -> Outcome {
        let wanted = std::env::var("VECTORS").ok();
        let level = VectorLevel::available()
            .into_iter()
            .rfind(|level| wanted.as_ref().is_none_or(|name| *name == level.to_string()));
        let builder =
            builder.threads(self.threads).vector_level(level.ok_or("no such vector level")?);
        for _ in std::io::stdin().lines() {
            let mut solver = builder.clone().build()?;
            let start = Instant::now();
            solver.advance_to(self.steps as f64 * solver.plan().step())?;
            let seconds = start.elapsed().as_secs_f64();
            let (sum, max) =
                (solver.field().sum(), solver.field().fold(0.0, |max: f64, &value| max.max(value)));
            println!(r#"{{"seconds": {seconds:e}, "sum": {sum:e}, "max": {max:e}}}"#);
        }
        Ok(())
    }
}

fn accuracy<S: Scheme>(builder: Builder<'_, S>, end: f64, method: &str, ratio: f64) -> Outcome {
    let method = [Method::Sixth, Method::Wide, Method::Compact]
        .into_iter()
        .find(|known| known.name() == method)
        .ok_or("unknown method")?;
    let builder = builder.method(method).ratio(ratio).threads(1);
    for _ in std::io::stdin().lines() {
        let start = Instant::now();
        let mut solver = builder.clone().build()?;
        let built = Instant::now();
        solver.advance_to(end)?;
        let (seconds, setup) = (built.elapsed().as_secs_f64(), (built - start).as_secs_f64());
        let (error, steps) = (solver.max_error().unwrap_or(f64::NAN), solver.steps());
        println!(
            r#"{{"seconds": {seconds:e}, "setup": {setup:e}, "error": {error:e}, "steps": {steps}}}"#
        );
    }
    Ok(())
}
