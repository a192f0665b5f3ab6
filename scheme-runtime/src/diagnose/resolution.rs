//! Finds layers and fronts that are thinner than a cell, on a sample of the solution's lines.

use super::frozen::Frozen;
use super::survey::{States, Survey};
use super::{Feature, Unresolved};
use crate::method::Method;
use crate::policy;
use crate::space::System;

/// Those of one unknown that are higher than `least`, or than `least_inside` away from the walls.
/// `diffuses` tells by stored axis. Collective.
pub fn thin_layers(
    system: &System,
    field: usize,
    diffuses: impl Fn(usize) -> bool,
    [least, least_reacting]: [f64; 2],
) -> Vec<Unresolved> {
    let (problem, mut layers) = (&system.problem, Vec::new());
    for &axis in problem.domain.used() {
        let lines = system.sampled_lines(field, axis, true);
        let (mut at_walls, inside) = ([0.0; 2], greatest_in(system, &lines, 4, abrupt_rise));
        for line in lines.iter().filter(|_| problem.domain.axes[axis].has_walls()) {
            if let (Some(&low), Some(&(mut high))) = (line.first_chunk(), line.last_chunk::<5>()) {
                high.reverse();
                at_walls[0] += abrupt_bend(low) / lines.len() as f64;
                at_walls[1] += abrupt_bend(high) / lines.len() as f64;
            }
        }
        problem.settings.ranks.greatest(&mut at_walls);
        let mut note = |feature: Feature, height: f64, least: f64| {
            let layer = Unresolved { field, axis: Some(axis), height: Some(height), feature };
            layers.extend((height > least).then_some(layer));
        };
        for side in (0..2).filter(|_| diffuses(axis)) {
            note(Feature::WallLayer { axis, side }, at_walls[side], least);
        }
        if reacts(system, field, axis) {
            note(Feature::ReactingFront, inside, least_reacting);
        } else if diffuses(axis) {
            note(Feature::PassiveJump, inside, least.max(least_reacting));
        }
    }
    layers
}

fn reacts(system: &System, field: usize, axis: usize) -> bool {
    let scheme = &system.problem.scheme;
    scheme.has_nonlinear_source[field] && scheme.differentiated[field][axis]
}

/// The second difference beside a wall, at which `values` start, if it is that of a layer.
fn abrupt_bend(values: [f64; 5]) -> f64 {
    let bend = |node: usize| (values[node - 1] + values[node + 1] - 2.0 * values[node]).abs();
    if bend(1) > policy::ABRUPT_AT_WALL * bend(2).max(bend(3)) { bend(1) } else { 0.0 }
}

/// The rise over the middle one of three cells, if it is a jump.
fn abrupt_rise(four: &[f64]) -> f64 {
    let rise = |cell: usize| (four[cell + 1] - four[cell]).abs();
    if rise(1) > policy::ABRUPT_INSIDE * (rise(0) + rise(2)) { rise(1) } else { 0.0 }
}

/// An unknown with a reacting front that is thinner than a cell, and how many times the intervals
/// it needs. Such a front can stall, and the pulse behind it then dies away. That leaves no trace
/// in the last state, so it has to be seen while it lasts. Collective.
pub fn thin_front(system: &mut System, survey: &Survey, now: f64) -> Option<(usize, f64)> {
    let (fields, axes) = (system.problem.fields(), system.problem.domain.used());
    let settings = &system.problem.settings;
    let duration = settings.end_time.unwrap_or(now) - settings.start_time;
    let mut suspects = (0..fields).flat_map(|field| axes.iter().map(move |&axis| (field, axis)));
    suspects.find_map(|(field, axis)| {
        let needed = |survey: &Survey| refinement(&survey.samples[field], axis, duration);
        let factor = match system.method() {
            _ if !reacts(system, field, axis) => None,
            // The flux form surveys only the states of its cells, and the growth lies between them.
            Method::Flux => has_jump(system, field, axis)
                .then(|| needed(&Survey::new(system, &[now], States::Likely { round: Some(0) })))?,
            _ => needed(survey).filter(|_| has_jump(system, field, axis)),
        };
        Some((field, factor?))
    })
}

/// How many times the intervals a front needs, if the reaction keeps it thinner than a cell.
fn refinement(samples: &[Frozen], axis: usize, duration: f64) -> Option<f64> {
    let decay = samples.iter().map(|sample| sample.decay).fold(0.0, f64::max);
    let factors = samples.iter().filter_map(|sample| {
        let (growth, diffusion, speed) =
            (sample.growth(), sample.diffusion[axis], sample.velocity[axis].abs());
        let sharpens = diffusion + speed > 0.0
            && growth > policy::SHARPENING * (diffusion + speed)
            && growth > policy::GROWTH_BESIDE_DECAY * decay
            && growth * duration > policy::GROWTH_THAT_MATTERS;
        let rate = growth / policy::RESOLVED_SHARPENING;
        sharpens.then(|| (rate / diffusion).sqrt().min(rate / speed).ceil())
    });
    factors.reduce(f64::max)
}

fn has_jump(system: &System, field: usize, axis: usize) -> bool {
    let (lines, ever) = (system.sampled_lines(field, axis, true), system.extent_so_far());
    greatest_in(system, &lines, 2, |two| (two[1] - two[0]).abs())
        > policy::JUMP_HEIGHT * ever.spread(field) + policy::FLAT * ever.magnitude(field)
}

/// Whether the shortest waves that the grid can hold are high enough to show that it does not
/// resolve the solution. Once it does, they fall as the sixth power of the spacing. Collective.
pub fn ripples(system: &System) -> bool {
    (0..system.problem.fields()).any(|field| {
        let least = policy::RESOLVED_RIPPLE * system.spread(field)
            + policy::FLAT * system.extent_so_far().magnitude(field);
        greatest_difference(system, field, &[1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0])
            > 64.0 * least
    })
}

/// The greatest difference with these `weights` along each axis, added up. Collective.
pub fn greatest_difference(system: &System, field: usize, weights: &[f64]) -> f64 {
    let size = |values: &[f64]| values.iter().zip(weights).map(|(a, b)| a * b).sum::<f64>().abs();
    let along = |&axis: &usize| {
        greatest_in(system, &system.sampled_lines(field, axis, false), weights.len(), size)
    };
    system.problem.domain.used().iter().map(along).sum()
}

/// Over all runs of `count` neighbouring nodes. Collective.
fn greatest_in(
    system: &System,
    lines: &[Vec<f64>],
    count: usize,
    of: impl Fn(&[f64]) -> f64,
) -> f64 {
    let mut greatest =
        [lines.iter().flat_map(|own| own.windows(count)).map(of).fold(0.0, f64::max)];
    system.problem.settings.ranks.greatest(&mut greatest);
    greatest[0]
}
