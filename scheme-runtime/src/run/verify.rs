//! Tests by sampling what the macro could not check: exact solutions, and the derivatives of
//! opaque functions.

use crate::error::{Error, Result};
use crate::kernel::{Context, DerivativeCheck};
use crate::plan::{Warning, WarningKind};
use crate::problem::Problem;
use crate::step::Extent;
use crate::text::{number, place};

const TRIAL_POINTS: usize = 16;

/// Points spread over the domain, and a share from 0 to 1 for each. Irrational strides keep them
/// off the round numbers where functions have their kinks.
fn trial_points(problem: &Problem) -> impl Iterator<Item = ([f64; 3], f64)> + '_ {
    (0..TRIAL_POINTS).map(|index| {
        let position = std::array::from_fn(|axis| {
            let (line, share) = (
                problem.domain.axes[axis],
                ((index + 1) as f64 * [2f64, 3.0, 5.0][axis].sqrt()).fract(),
            );
            line.start + (line.end - line.start) * (0.05 + 0.9 * share)
        });
        (position, (index as f64 + std::f64::consts::LOG10_E) / TRIAL_POINTS as f64)
    })
}

/// Warns of each exact solution that does not solve its equation. One often holds for some
/// parameters only.
pub fn false_solutions(problem: &Problem) -> Vec<Warning> {
    let context = problem.context(problem.settings.start_time);
    let used = problem
        .scheme
        .exact
        .iter()
        .zip(problem.scheme.unknowns)
        .zip(&problem.exact)
        .filter(|(_, replaced)| replaced.is_none());
    let verdicts = used.filter_map(|((exact, name), _)| {
        let samples: Vec<([f64; 3], [f64; 2])> = trial_points(problem)
            .map(|(position, _)| (position, (exact.residual)(&context.at(position))))
            .collect();
        let size = samples.iter().map(|sample| sample.1[1]).fold(0.0, f64::max);
        let (position, [residual, _]) =
            samples.into_iter().find(|sample| sample.1[0].abs() > 1e-6 * size)?;
        let at = place(problem.domain.names, &problem.domain.in_use(position));
        let message = format!(
            "the exact `{name}` does not solve the equation: it leaves {} at {at}; correct it or \
             the parameters, or write `manufactured`",
            number(residual)
        );
        Some(Warning { kind: WarningKind::NotASolution, message })
    });
    verdicts.collect()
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
            let width = if greatest > least {
                greatest - least
            } else if least == 0.0 {
                0.1
            } else {
                0.1 * least.abs()
            };
            std::array::from_fn(|slot| if slot == 0 { least + share * width } else { 0.0 })
        };
        extent.ranges[..problem.fields()].iter().copied().map(value).collect()
    };
    let states: Vec<([f64; 3], Vec<[f64; 27]>)> =
        trial_points(problem).map(|(position, share)| (position, state(share))).collect();
    let at = |probe: usize, shift: f64| {
        evaluate(&Context {
            step: shift,
            derivatives: &states[probe].1,
            ..problem.context(problem.settings.start_time).at(states[probe].0)
        })
    };
    let centres: Vec<[f64; 3]> = (0..TRIAL_POINTS).map(|probe| at(probe, 0.0)).collect();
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
    (0..TRIAL_POINTS).filter_map(mismatch).nth(2).map_or(Ok(()), Err)
}
