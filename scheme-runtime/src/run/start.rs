//! Loads the initial data, and looks for what is wrong with the data before the first step.

use super::measure::first_non_finite;
use crate::error::{Error, Result};
use crate::kernel::Line;
use crate::method::Method;
use crate::plan::{Warning, WarningKind};
use crate::problem::{Condition, Initial, Problem};
use crate::region::{Index, LANES, Span, nodes, rows, with_span};
use crate::step::{Extent, Level, Levels};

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
    extent_with_walls(problem, levels, method)
}

/// Writes the data to the next level with the walls of `method`, and fails unless both are finite.
pub fn extent_with_walls(problem: &Problem, levels: &mut Levels, method: Method) -> Result<Extent> {
    let ranks = &problem.settings.ranks;
    let mut extent = levels.extent(problem, Level::Current);
    if extent.is_finite {
        ranks.agree(levels.impose_walls(problem, method, problem.settings.start_time))?;
        extent.include(&levels.extent(problem, Level::Next));
    }
    for (level, data) in [(Level::Current, "initial value"), (Level::Next, "boundary value")]
        .into_iter()
        .filter(|_| !extent.is_finite)
    {
        if let Some((field, position)) =
            first_non_finite(problem, levels, level, levels.subdomain.owned())
        {
            return Err(Error::NonFiniteData {
                field,
                data,
                time: problem.settings.start_time,
                position,
                axes: problem.domain.names,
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
    let owned = levels.subdomain.owned();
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
    let (domain, share) = (&problem.domain, &levels.subdomain);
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
                faces.push(domain.wall_name(axis, side));
            }
        }
        if !faces.is_empty() {
            let message = format!(
                "the initial data of `{name}` disagree with the condition on {}; that is \
                 allowed, but lowers the order of convergence",
                faces.join(", ")
            );
            warnings.push(Warning { kind: WarningKind::IncompatibleData, message });
        }
    }
    warnings
}
