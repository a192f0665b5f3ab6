//! Layers that are thinner than a cell, which a plain mean over a site would lose or misplace.
//!
//! The conductance of an edge is as a rule that of parallel paths, each a series of resistances.
//! That is exact for layers along the axes. At any other angle some paths miss a barrier, so the
//! cell that it splits leaks; and every path leaves a conductor, so that carries nothing.
//!
//! A barrier of width `w` and normal `n` is instead crossed on the line from node to node alone.
//! There are `|n_x|/h` such edges along `x` per length of barrier, each conducting `k*|n_x|*h/w`, and
//! with the other axes that adds up to `k/w`. In the same way a conductor counts by the share of
//! the face that it fills.

use super::Box3;
use super::average::{Averager, Site};
use crate::expression::{Bounds, Expression, Place, Shape};
use crate::region::Index;

/// The surroundings of a site are sampled at so many places, this many spacings away.
const SAMPLES: usize = 32;
const DISTANCE: f64 = 6.0;
/// A material that has fewer of those samples is a layer. One that is thin enough to split a cell
/// has an eighth of them, and the corner of a block in a plane has a quarter.
const FEWEST: usize = 6;
/// It stands out from its surroundings by this factor, where a smooth material does not.
const CONTRAST: f64 = 1.5;

/// The conductance of an edge, if a thin layer passes through its site at an angle.
pub(super) fn oblique_conductance(site: &Site<'_>, whole: Box3, node: Index) -> Option<f64> {
    let Averager { average, domain, functions, .. } = site.averager;
    let (edge, function) = (average.edge?, &functions[0]);
    let found = function.is_oblique().then(|| function.enclose(&Bounds::in_space(whole)))?;
    if found.shape <= Shape::Gentle || found.least < 0.0 && found.shape < Shape::Switching {
        return None;
    }
    let mut centre = domain.position(std::array::from_fn(|axis| node[axis] + average.offset[axis]));
    centre[edge] = whole[edge][0] / 2.0 + whole[edge][1] / 2.0;
    let mut around: Vec<f64> =
        (0..SAMPLES).map(|index| sample(site.averager, centre, index)).collect();
    around.sort_by(f64::total_cmp);
    let [low, high] = [around[FEWEST - 1], around[SAMPLES - FEWEST]];
    let is_line = match (CONTRAST * found.least < low, found.greatest > CONTRAST * high) {
        (true, false) => true,
        (false, true) => false,
        _ => return None,
    };
    let stretches = std::array::from_fn(|axis| match (axis == edge) == is_line {
        true => site.stretches[axis].clone(),
        false => vec![[centre[axis]; 2]],
    });
    let part = Site { averager: site.averager, stretches };
    Some(part.mean(part.hull()))
}

/// The samples lie evenly on a circle, or on a spiral over a sphere, and are moved into the domain.
fn sample(averager: &Averager<'_>, centre: [f64; 3], index: usize) -> f64 {
    let (domain, share) = (averager.domain, (index as f64 + 0.5) / SAMPLES as f64);
    let (turn, height) = match averager.axes.len() {
        2 => (share, 0.0),
        _ => (index as f64 * 0.381_966, 2.0 * share - 1.0),
    };
    let (angle, radius) = (std::f64::consts::TAU * turn, (1.0 - height * height).sqrt());
    let direction = [radius * libm::cos(angle), radius * libm::sin(angle), height];
    let mut position = centre;
    for (&axis, part) in averager.axes.iter().zip(direction) {
        let (line, moved) =
            (domain.axes[axis], centre[axis] + DISTANCE * part * domain.spacing()[axis]);
        let wrapped = line.start + (moved - line.start).rem_euclid(line.end - line.start);
        position[axis] = if line.periodic { wrapped } else { moved.clamp(line.start, line.end) };
    }
    averager.functions[0].evaluate(&Place::new(position, 0.0))
}

/// What the mean over a cell gains from thin layers in a function of one axis: sources, capacities
/// or conductors. A layer that went to its nearest node alone would be off by up to half a cell, and
/// by the same on several grids in a row. So the two nodes beside it share it, by their nearness.
pub(super) fn gain_from_neighbours(site: &Site<'_>, whole: Box3, node: Index) -> f64 {
    let Averager { average, domain, axes, .. } = site.averager;
    let &[axis] = &axes[..] else { return 0.0 };
    let (own, line) = (node[axis] + average.offset[axis], domain.axes[axis]);
    let is_interval = |low: isize| line.periodic || (0..line.intervals as isize).contains(&low);
    let [from_below, to_above] = [own - 1, own].map(|low| {
        if average.edge != Some(axis) && is_interval(low) {
            passed_up(site.averager, whole, axis, low)
        } else {
            0.0
        }
    });
    let length: f64 = site.stretches[axis].iter().map(|[from, to]| to - from).sum();
    if from_below == to_above { 0.0 } else { (from_below - to_above) / length }
}

/// Of the integral between node `low` and the next: what the cell of the first hands to the second.
fn passed_up(averager: &Averager<'_>, mut part: Box3, axis: usize, low: isize) -> f64 {
    let (line, function): (_, &Expression) = (averager.domain.axes[axis], &averager.functions[0]);
    let (from, width) = (line.coordinate(low), averager.domain.spacing()[axis]);
    part[axis] = [from, (from + width).min(line.end)];
    let found = function.enclose(&Bounds::in_space(part));
    let at = |coordinate: f64| function.evaluate(&Place::new([coordinate; 3], 0.0));
    let outer = [low - 1, low + 2].map(|node| at(line.coordinate(node)));
    let background = outer[0] / 2.0 + outer[1] / 2.0;
    let rise = found.magnitude() - background.abs();
    if found.shape <= Shape::Gentle
        || rise <= 4.0 * (outer[1] - outer[0]).abs() + crate::policy::FLAT * found.magnitude()
    {
        return 0.0;
    }
    let of_half = |side: usize| {
        let mut stretches = part.map(|ends| vec![ends]);
        stretches[axis][0][1 - side] = from + width / 2.0;
        let half = Site { averager, stretches };
        let moved = half.points(half.hull()).into_iter().map(|point| {
            let share = (point.position[axis] - from) / width - side as f64;
            point.weight * share * (at(point.position[axis]) - background)
        });
        width / 2.0 * moved.sum::<f64>()
    };
    Some(of_half(0) + of_half(1)).filter(|own| own.is_finite()).unwrap_or(0.0)
}
