//! Tests by sampling what the macro could not check: exact solutions, the derivatives of opaque
//! functions, and the ranges of tables.

use crate::error::{Error, Result};
use crate::expression::{Bounds, Origin};
use crate::kernel::{Context, DerivativeCheck};
use crate::policy;
use crate::problem::Problem;
use crate::step::Extent;

const PROBES: usize = 16;

/// Points spread over the domain, and a share from 0 to 1 for each. Irrational strides keep them
/// off the round numbers where functions have their kinks.
fn probes(problem: &Problem) -> impl Iterator<Item = ([f64; 3], f64)> + '_ {
    (0..PROBES).map(|index| {
        let position = std::array::from_fn(|axis| {
            let (line, share) = (
                problem.domain.axes[axis],
                ((index + 1) as f64 * [2f64, 3.0, 5.0][axis].sqrt()).fract(),
            );
            line.start + (line.end - line.start) * (0.05 + 0.9 * share)
        });
        (position, (index as f64 + std::f64::consts::LOG10_E) / PROBES as f64)
    })
}

/// An exact solution that leaves this residual in its equation.
pub struct FalseSolution {
    pub field: usize,
    pub position: [f64; 3],
    pub residual: f64,
}

/// A solution often holds for some parameters only.
pub fn false_solutions(problem: &Problem) -> impl Iterator<Item = FalseSolution> {
    let context = problem.context(problem.settings.start_time);
    let used = problem.scheme.exact.iter().enumerate().filter(|own| problem.exact[own.0].is_none());
    used.filter_map(move |(field, exact)| {
        let samples = || probes(problem).map(|(at, _)| (at, (exact.residual)(&context.at(at))));
        let allowed = policy::RESIDUAL * samples().map(|(_, [_, size])| size).fold(0.0, f64::max);
        let (position, [residual, _]) = samples().find(|(_, [own, _])| own.abs() > allowed)?;
        Some(FalseSolution { field, position, residual })
    })
}

/// The argument of a given table has reached a value outside its span.
pub struct BeyondTable {
    pub table: &'static str,
    pub argument: &'static str,
    pub reached: f64,
    pub span: [f64; 2],
}

/// For a solution that spans `extent`.
pub fn beyond_table(problem: &Problem, extent: &Extent, time: f64) -> Option<BeyondTable> {
    problem.scheme.givens.iter().zip(&problem.parameters.data).find_map(|(wanted, datum)| {
        let Origin::Table(table) = &datum.origin else { return None };
        let (span @ [first, last], domain) = (table.span(), &problem.domain);
        let (position, slack) = (domain.bounds(domain.nodes()), policy::OVERSHOOT * (last - first));
        let bounds = Bounds { position, time: [time; 2], values: &extent.ranges, allowance: 1.0 };
        wanted.arguments.iter().find_map(|argument| {
            let found = problem.bind(argument).enclose(&bounds);
            let mut ends = [found.least, found.greatest].into_iter();
            let reached = ends.find(|&end| end < first - slack || end > last + slack)?;
            Some(BeyondTable { table: wanted.name, argument: argument.text, reached, span })
        })
    })
}

/// Compares each declared derivative of Rust code with differences, over the range of the data.
pub fn check_derivatives(problem: &Problem, extent: &Extent) -> Result<()> {
    problem.scheme.checks.iter().try_for_each(|check| check_derivative(problem, extent, check))
}

fn check_derivative(
    problem: &Problem,
    extent: &Extent,
    &DerivativeCheck { derivative, function, evaluate }: &DerivativeCheck,
) -> Result<()> {
    let state = |share: f64| -> Vec<[f64; 27]> {
        let value = |[least, greatest]: [f64; 2]| {
            // Constant data have no range, so look a little above them.
            let widths = [greatest - least, 0.1 * least.abs()];
            let width = widths.into_iter().find(|&width| width > 0.0).unwrap_or(0.1);
            std::array::from_fn(|slot| if slot == 0 { least + share * width } else { 0.0 })
        };
        extent.ranges[..problem.fields()].iter().copied().map(value).collect()
    };
    let states: Vec<([f64; 3], Vec<[f64; 27]>)> =
        probes(problem).map(|(position, share)| (position, state(share))).collect();
    let at = |probe: usize, shift: f64| {
        evaluate(&Context {
            step: shift,
            derivatives: &states[probe].1,
            ..problem.context(problem.settings.start_time).at(states[probe].0)
        })
    };
    let centres: Vec<[f64; 3]> = (0..PROBES).map(|probe| at(probe, 0.0)).collect();
    let greatest =
        |of: &dyn Fn(&[f64; 3]) -> f64| centres.iter().map(of).fold(f64::NEG_INFINITY, f64::max);
    let scale =
        [greatest(&|centre| centre[0]) + greatest(&|centre| -centre[0]), centres[0][0].abs(), 1.0]
            .into_iter()
            .find(|scale| scale.is_normal())
            .unwrap_or(1.0);

    let mismatch = |probe: usize| {
        let [argument, value, declared] = centres[probe];
        let shifts = [1e-4, 1e-2, 1e-6].map(|share| share * scale);
        let measured =
            shifts.map(|shift| (at(probe, shift)[1] - at(probe, -shift)[1]) / (2.0 * shift));
        let differs = |(measured, shift): (&f64, f64)| {
            (measured - declared).abs()
                > 1e-3 * measured.abs().max(declared.abs())
                    + 16.0 * f64::EPSILON * value.abs() / shift
        };
        measured.iter().zip(shifts).all(differs).then_some(Error::WrongDerivative {
            derivative,
            function,
            at: argument,
            declared,
            measured: measured[0],
        })
    };
    // One or two points may sit on a kink or on a zero of the derivative, so only a third mismatch
    // counts.
    (0..PROBES).filter_map(mismatch).nth(2).map_or(Ok(()), Err)
}
