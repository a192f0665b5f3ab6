//! The rows of the paper's twelve tables, and how each is recomputed.
//!
//! `tables.csv` has the errors printed by Zhang, Zhang and Sun. Its last two columns are from an
//! independent NumPy computation; `docs/validation.md` explains them.

use scheme_runtime::ndarray::s;
use scheme_runtime::{Boundary, Builder, Error, Grid, Method, Result, Scheme, Solver, WarningKind};

use super::equations::{
    Burgers, ChafeeInfante, Convection, Diffusion, Diffusion3d, Fisher, VariableConvection,
};

pub struct Row {
    pub table: u32,
    pub example: u32,
    pub case: &'static str,
    pub ratio: &'static str,
    pub intervals: Vec<usize>,
    pub steps: u64,
    pub printed: f64,
    pub status: &'static str,
    recomputed: Option<f64>,
    method: Method,
    neumann: bool,
}

#[derive(Default)]
pub struct Outcome {
    /// At the final time; infinite after a blow-up.
    pub error: f64,
    /// Over all steps, if that was asked for.
    pub greatest_error: f64,
    /// Whether the solver would refuse the step, were it not told to allow it.
    pub is_refused: bool,
    /// Of the final solution.
    size: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// To 0.1% of the printed value.
    Agrees,
    AgreesToRoundOff,
    /// The printed value is known to be off, and this is the independent one.
    AgreesWithNumPy,
    BlowsUpAsPrinted,
    Differs,
}

pub fn all() -> Vec<Row> {
    let row = |line: &'static str| {
        let [
            table,
            example,
            case,
            method,
            boundary,
            ratio,
            intervals,
            steps,
            printed,
            status,
            recomputed,
        ] = line.split(',').collect::<Vec<&str>>().try_into().ok()?;
        Some(Row {
            table: table.parse().ok()?,
            example: example.parse().ok()?,
            case,
            ratio,
            intervals: intervals
                .split('x')
                .map(|count| count.parse().ok())
                .collect::<Option<_>>()?,
            steps: steps.parse().ok()?,
            printed: printed.parse().ok()?,
            status,
            recomputed: recomputed.parse().ok(),
            method: if method == "classical" { Method::Classical } else { Method::Compact },
            neumann: boundary == "neumann",
        })
    };
    include_str!("tables.csv").lines().filter_map(row).collect()
}

impl Row {
    /// Node updates. Example 3 also needs the next finer grid.
    pub fn work(&self) -> u64 {
        self.intervals.iter().product::<usize>() as u64
            * self.steps
            * if self.example == 3 { 17 } else { 1 }
    }

    pub fn compute(&self, over_time: bool) -> Result<Outcome> {
        match (self.example, self.case) {
            (1, "I") => self.against_exact(Diffusion { a: 4.0, b: 1.0 }, over_time),
            (1, _) => self.against_exact(Diffusion { a: 1.0, b: 1e-4 }, over_time),
            (2, "I") => {
                self.against_exact(Convection { a: 4.0, b: 1.0, c: -10.0, d: 20.0 }, over_time)
            }
            (2, _) => {
                self.against_exact(Convection { a: 1.0, b: 0.01, c: -1.0, d: 2.0 }, over_time)
            }
            (3, "I") => self.against_finer(VariableConvection { a: 4.0, b: 1.0 }, over_time),
            (3, "II") => self.against_finer(VariableConvection { a: 1.0, b: 0.01 }, over_time),
            (3, "III") => self.against_finer(VariableConvection { a: 100.0, b: 100.0 }, over_time),
            (3, _) => self.against_finer(VariableConvection { a: 0.01, b: 0.01 }, over_time),
            (4, "I") => self.against_exact(Fisher, over_time),
            (4, _) => self.against_exact(ChafeeInfante, over_time),
            (5, "I") => self.against_exact(Burgers { mu: 1.0 }, over_time),
            (5, _) => self.against_exact(Burgers { mu: 0.01 }, over_time),
            (_, "I") => self.against_exact(Diffusion3d { a: 1.0, b: 1.0, c: 1.0 }, over_time),
            _ => self.against_exact(Diffusion3d { a: 1.0, b: 0.01, c: 0.04 }, over_time),
        }
    }

    fn solver<S: Scheme>(&self, builder: Builder<'_, S>, steps: u64) -> Result<Solver<S>> {
        builder.method(self.method).step(1.0 / steps as f64).allow_unstable(true).build()
    }

    fn against_exact<S: Scheme<Point = [f64; D]>, const D: usize>(
        &self,
        scheme: S,
        over_time: bool,
    ) -> Result<Outcome>
    where
        [f64; D]: scheme_runtime::Point,
    {
        let grid = Grid::new(
            std::array::from_fn(|_| 0.0..=1.0),
            std::array::from_fn(|axis| self.intervals[axis]),
        )?;
        let walls =
            if self.neumann { Boundary::neumann_exact() } else { Boundary::dirichlet_exact() };
        let solver = self.solver(Solver::builder(scheme, grid).boundary(walls), self.steps)?;
        self.follow(solver, over_time, |solver| Ok(solver.max_error().unwrap_or(f64::NAN)))
    }

    fn against_finer(&self, scheme: VariableConvection, over_time: bool) -> Result<Outcome> {
        let refined = |by: usize| {
            let grid = Grid::new(
                [-5.0..=5.0, -5.0..=5.0],
                [by * self.intervals[0], by * self.intervals[1]],
            )?;
            let builder = Solver::builder(scheme, grid).initial(|[x, y]| (-x * x - y * y).exp());
            self.solver(builder.boundary(Boundary::dirichlet(0.0)), (by * by) as u64 * self.steps)
        };
        let mut finer = refined(2)?;
        self.follow(refined(1)?, over_time, |coarse| {
            finer.advance_to(coarse.time())?;
            Ok((&coarse.field() - &finer.field().slice(s![..;2, ..;2]))
                .fold(0.0, |greatest: f64, difference| greatest.max(difference.abs())))
        })
    }

    fn follow<S: Scheme>(
        &self,
        mut solver: Solver<S>,
        over_time: bool,
        mut error_of: impl FnMut(&Solver<S>) -> Result<f64>,
    ) -> Result<Outcome> {
        let is_refused =
            solver.plan().warnings().iter().any(|warning| warning.kind() == WarningKind::Unstable);
        let mut outcome = Outcome { is_refused, ..Outcome::default() };
        loop {
            let has_arrived =
                match solver.advance_toward(1.0, if over_time { 1 } else { self.steps }) {
                    Err(Error::BlowUp { .. }) => {
                        return Ok(Outcome {
                            error: f64::INFINITY,
                            greatest_error: f64::INFINITY,
                            ..outcome
                        });
                    }
                    other => other?,
                };
            outcome.error = error_of(&solver)?;
            outcome.greatest_error = outcome.greatest_error.max(outcome.error);
            if has_arrived {
                return Ok(Outcome {
                    size: solver.field().fold(0.0, |size: f64, value| size.max(value.abs())),
                    ..outcome
                });
            }
        }
    }

    pub fn verdict(&self, outcome: &Outcome) -> Verdict {
        // Every step rounds once, and those errors add up like a random walk.
        let round_off = f64::EPSILON * outcome.size * (self.steps as f64).sqrt();
        let is_within = |reference: f64, allowed: f64| {
            (outcome.error - reference).abs() <= allowed.max(1e-3 * reference)
        };
        match self.recomputed {
            // How far it has grown depends on the round-off that seeded it.
            _ if self.status == "unstable" && outcome.is_refused && outcome.error > 1e-3 => {
                Verdict::BlowsUpAsPrinted
            }
            _ if self.status == "unstable" => Verdict::Differs,
            _ if is_within(self.printed, 0.0) => Verdict::Agrees,
            Some(recomputed) if self.status == "differs" && is_within(recomputed, round_off) => {
                Verdict::AgreesWithNumPy
            }
            _ if is_within(self.printed, round_off) => Verdict::AgreesToRoundOff,
            _ => Verdict::Differs,
        }
    }
}
