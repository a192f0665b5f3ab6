//! Loads the initial data, and looks for what is wrong with the data before the first step.

use super::measure::first_non_finite;
use crate::kernel::{Context, DerivativeCheck, Line};
use crate::plan::{Warning, WarningKind};
use crate::problem::{Condition, Initial, Problem};
use crate::region::{Index, LANES, Span, nodes, rows, with_span};
use crate::step::{Extent, Level, Levels};
use crate::text::{number, place};
use crate::{Error, Face, Method, Result};

/// Returns what the data span, with the boundary conditions and without.
pub fn load(
    problem: &Problem,
    levels: &mut Levels,
    initial: &[Initial<'_>],
    method: Method,
) -> Result<Extent> {
    let ranks = &problem.settings.ranks;
    ranks.agree(
        initial
            .iter()
            .enumerate()
            .try_for_each(|(field, initial)| load_field(problem, levels, field, initial)),
    )?;
    let mut extent = levels.extent(problem, Level::Current);
    if extent.is_finite {
        ranks.agree(levels.impose_walls(problem, method))?;
        extent.include(&levels.extent(problem, Level::Next));
    }
    for (level, data) in [(Level::Current, "initial value"), (Level::Next, "boundary value")]
        .into_iter()
        .filter(|_| !extent.is_finite)
    {
        if let Some((field, position)) =
            first_non_finite(problem, levels, level, levels.share.owned())
        {
            return Err(Error::NonFiniteData {
                field,
                data,
                time: problem.settings.start_time,
                position,
            });
        }
    }
    Ok(extent)
}

pub fn load_field(
    problem: &Problem,
    levels: &mut Levels,
    field: usize,
    initial: &Initial<'_>,
) -> Result<()> {
    let owned = levels.share.owned();
    let [current, _] = levels.surfaces();
    if let Initial::Nodes { read, .. } = initial {
        return read(owned, &mut |node, value| current.cell(field, node).set(value));
    }
    let coordinates = problem.domain.coordinates(LANES, owned[LANES]);
    let mut values: Vec<f64> = vec![0.0; coordinates.len()];
    for first in rows(owned) {
        let line = Line {
            through: problem.domain.position(first),
            axis: LANES,
            coordinates: &coordinates,
        };
        match initial {
            Initial::Function(function) => line.fill(&mut values, &**function),
            _ => problem.exact_values(field, &line, problem.settings.start_time, &mut values),
        }
        current
            .run(field, first, values.len())
            .iter()
            .zip(&values)
            .for_each(|(cell, &value)| cell.set(value));
    }
    Ok(())
}

/// Compares the initial data at each wall with what its condition gives, which [`load`] left in
/// the next level.
pub fn incompatible_walls(problem: &Problem, levels: &Levels, extent: &Extent) -> Vec<Warning> {
    let (domain, share) = (&problem.domain, &levels.share);
    let value = |level: Level, field: usize, node: Index| {
        levels.read(level).0[levels.read(level).1.offset(field, node)]
    };
    let mut warnings: Vec<Warning> = Vec::new();
    for (field, name) in problem.scheme.unknowns.iter().enumerate() {
        let mut faces: Vec<String> = Vec::new();
        for (axis, side) in domain.used().iter().flat_map(|&axis| [(axis, 0), (axis, 1)]) {
            let Condition::Robin { b, .. } = problem.conditions[field][axis][side] else {
                continue;
            };
            let (wall, inward) =
                if side == 0 { (0, 1) } else { (domain.axes[axis].intervals as isize, -1) };
            // The gap, and how much of it the one-sided formula's own error could explain.
            let mut sizes = [0.0f64; 2];
            for node in nodes(with_span(share.interior(), axis, Span::only(wall)))
                .filter(|_| share.walls(axis)[side])
            {
                sizes[0] = sizes[0].max(
                    (value(Level::Next, field, node) - value(Level::Current, field, node)).abs(),
                );
                if b != 0.0 {
                    let u: [f64; 5] = std::array::from_fn(|depth| {
                        value(
                            Level::Current,
                            field,
                            std::array::from_fn(|own| {
                                node[own] + if own == axis { inward * depth as isize } else { 0 }
                            }),
                        )
                    });
                    sizes[1] = sizes[1]
                        .max((u[3] - 3.0 * (u[2] - u[1]) - u[0]).abs())
                        .max((u[4] - 3.0 * (u[3] - u[2]) - u[1]).abs());
                }
            }
            problem.settings.ranks.greatest(&mut sizes);
            if sizes[0]
                > sizes[1] + 1e-7 * extent.ranges[field][0].abs().max(extent.ranges[field][1].abs())
            {
                faces.push(Face::new(domain.user_axis(axis), side).to_string());
            }
        }
        if !faces.is_empty() {
            let message = format!(
                "the initial data of `{name}` disagree with the condition on {}; the mismatch \
                 lowers the order of convergence, so make them agree if that matters",
                faces.join(", ")
            );
            warnings.push(Warning { kind: WarningKind::IncompatibleData, message });
        }
    }
    warnings
}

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

/// An exact solution often holds for some parameters only.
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
        let samples: Vec<([f64; 3], [f64; 2])> = probes(problem)
            .map(|(position, _)| (position, (exact.residual)(&context.at(position))))
            .collect();
        let size = samples.iter().map(|sample| sample.1[1]).fold(0.0, f64::max);
        let (position, [residual, _]) =
            samples.into_iter().find(|sample| sample.1[0].abs() > 1e-6 * size)?;
        let at = place(&problem.domain.in_use(position));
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
    // One or two may sit on a kink, or on a zero of the derivative.
    (0..PROBES).filter_map(mismatch).nth(2).map_or(Ok(()), Err)
}
