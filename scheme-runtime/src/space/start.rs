//! Loads the initial data, and looks for what is wrong with the data before the first step.

use super::System;
use super::measure::first_non_finite;
use crate::error::{Error, Result};
use crate::expression::{Operation, Place};
use crate::kernel::Line;
use crate::method::Method;
use crate::problem::{Condition, Initial, Problem};
use crate::region::{Index, LANES, Span, nodes, rows, with_span};
use crate::step::{Extent, Level, Levels};

pub fn load(problem: &Problem, levels: &mut Levels, initial: &[Initial<'_>]) -> Result<()> {
    let mut all = initial.iter().enumerate();
    let loaded = all.try_for_each(|(field, initial)| load_field(problem, levels, field, initial));
    problem.settings.ranks.agree(loaded)
}

/// Tells Rust code how far its argument ranges, so that its differences are of a fitting size.
pub fn set_scales(problem: &Problem, extent: &Extent) {
    let settings = &problem.settings;
    for datum in &problem.parameters.data {
        let scales = match datum.variables[0] {
            Operation::Unknown(field) => [extent.spread(field), 0.1 * extent.magnitude(field)],
            _ => [settings.end_time.map_or(0.0, |end| end - settings.start_time); 2],
        };
        datum.scale.get_or_init(|| scales.into_iter().find(|own| own.is_normal()).unwrap_or(1.0));
    }
}

/// Writes the data to the next level with the walls of `method`, and fails unless both are finite.
pub fn extent_with_walls(problem: &Problem, levels: &mut Levels, method: Method) -> Result<Extent> {
    let (time, axes) = (problem.settings.start_time, problem.domain.names);
    let mut extent = Extent::EMPTY;
    for (level, data) in [(Level::Current, "initial value"), (Level::Next, "boundary value")] {
        if level == Level::Next {
            problem.settings.ranks.agree(levels.impose_walls(problem, method, time))?;
        }
        extent.include(&levels.extent(problem, level));
        if !extent.is_finite {
            let found = first_non_finite(problem, levels, level, levels.subdomain.owned());
            let (field, position) = found.unwrap_or_default();
            return Err(Error::NonFiniteData { field, data, time, position, axes });
        }
    }
    Ok(extent)
}

fn load_field(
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
            Initial::Formula(formula) => line.fill(&mut values, |position| {
                formula.evaluate(&Place::new(position, problem.settings.start_time))
            }),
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

impl System {
    /// Whether the initial data disagree with the condition at a wall, by more than the one-sided
    /// formula's own error could explain. Assumes the levels as [`Self::new`] leaves them.
    pub fn disagrees_with_wall(&self, field: usize, axis: usize, side: usize) -> bool {
        let (problem, subdomain) = (&self.problem, &self.levels.subdomain);
        let Condition::Robin { b, .. } = problem.conditions[field][axis][side] else {
            return false;
        };
        if b != 0.0 && problem.domain.axes[axis].intervals < 4 {
            // So few nodes tell no slope well enough.
            return false;
        }
        let (wall, inward) = (side * problem.domain.axes[axis].intervals, 1 - 2 * side as isize);
        let value = |level: Level, mut node: Index, depth: usize| {
            let (values, layout) = self.levels.read(level);
            node[axis] += inward * depth as isize;
            values[layout.offset(field, node)]
        };
        let (mut gap, mut explained) = (0.0f64, 0.0f64);
        let on_wall = nodes(with_span(subdomain.interior(), axis, Span::only(wall as isize)));
        for node in on_wall.filter(|_| subdomain.walls(axis)[side]) {
            let u = |depth: usize| value(Level::Current, node, depth);
            gap = gap.max((value(Level::Next, node, 0) - u(0)).abs());
            for first in (0..2).filter(|_| b != 0.0) {
                let third_difference =
                    u(first + 3) - 3.0 * (u(first + 2) - u(first + 1)) - u(first);
                explained = explained.max(third_difference.abs());
            }
        }
        let mut sizes = [gap, explained];
        problem.settings.ranks.greatest(&mut sizes);
        sizes[0] > sizes[1] + crate::policy::AGREEMENT * self.extent.magnitude(field)
    }
}
