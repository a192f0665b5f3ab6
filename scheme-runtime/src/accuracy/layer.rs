//! Finds layers and fronts that are thinner than a cell. All grids on which they are can agree at
//! every node, so no comparison of grids could tell.

use super::{NOTICEABLE, threshold};
use crate::run::Run;

/// The second difference beside a wall is that of a layer if it is this many times the next two.
/// A root of the distance, as a vanishing diffusion leaves it, stays below that.
const ABRUPT_AT_WALL: f64 = 16.0;
/// The rise over a cell is a jump if it is this many times that over its two neighbours together.
/// For `tanh(x/w)` that is a spacing of `2*w`.
const ABRUPT_INSIDE: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayerKind {
    /// Between the wall on this side and the first node.
    AtWall(usize),
    /// Inside, in an unknown with a nonlinear reaction. That can pin it to the grid, or move it at
    /// a wrong speed.
    Reacting,
    /// Inside, where the balance of the cells keeps it in its right place.
    Passive,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layer {
    /// The stored axis that it lies across.
    pub axis: usize,
    pub kind: LayerKind,
    /// By how much the unknown changes in it.
    pub height: f64,
}

/// Those of one unknown that are high enough to matter. Collective.
pub fn thin_layers(run: &Run, field: usize) -> Vec<Layer> {
    let (problem, mut layers) = (&run.problem, Vec::new());
    for &axis in problem.domain.used() {
        let diffuses = run.plan.diffuses(field, problem.domain.user_axis(axis));
        let reacts = problem.scheme.has_nonlinear_source[field]
            && problem.scheme.differentiated[field][axis];
        let [low, high, inside] = heights(run, field, axis);
        let mut note = |kind: LayerKind, height: f64, share: f64| {
            if height > share * run.spread(field) + 30.0 * run.round_off(field) {
                layers.push(Layer { axis, kind, height });
            }
        };
        if diffuses && problem.domain.axes[axis].has_walls() {
            note(LayerKind::AtWall(0), low, threshold(run));
            note(LayerKind::AtWall(1), high, threshold(run));
        }
        if reacts {
            note(LayerKind::Reacting, inside, NOTICEABLE);
        } else if diffuses {
            note(LayerKind::Passive, inside, NOTICEABLE.max(threshold(run)));
        }
    }
    layers
}

/// Of the layers at the two walls, as means over each wall, and of the highest one inside.
fn heights(run: &Run, field: usize, axis: usize) -> [f64; 3] {
    let lines = run.inner_lines(field, axis);
    let mut found = [0.0, 0.0, highest_jump(&lines)];
    for line in &lines {
        if let (Some(&low), Some(&(mut high))) = (line.first_chunk(), line.last_chunk::<5>()) {
            high.reverse();
            found[0] += height_at_wall(low) / lines.len() as f64;
            found[1] += height_at_wall(high) / lines.len() as f64;
        }
    }
    run.problem.settings.ranks.greatest(&mut found);
    found
}

/// `values` start at the wall.
fn height_at_wall(values: [f64; 5]) -> f64 {
    let bend = |node: usize| (values[node - 1] + values[node + 1] - 2.0 * values[node]).abs();
    if bend(1) > ABRUPT_AT_WALL * bend(2).max(bend(3)) { bend(1) } else { 0.0 }
}

/// The greatest rise that lies within a single cell, other than a cell at a wall.
fn highest_jump(lines: &[Vec<f64>]) -> f64 {
    let jump = |four: &[f64]| {
        let rise = |cell: usize| (four[cell + 1] - four[cell]).abs();
        if rise(1) > ABRUPT_INSIDE * (rise(0) + rise(2)) { rise(1) } else { 0.0 }
    };
    lines.iter().flat_map(|line| line.windows(4)).map(jump).fold(0.0, f64::max)
}
