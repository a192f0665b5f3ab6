//! Splits the error of a run into what each axis contributes, and what time does.

use super::companion::Companions;
use crate::error::Result;
use crate::grid::FIRST_INTERVALS;
use crate::method::Method;
use crate::plan::StepLimit;
use crate::problem::Step;
use crate::run::{Run, halved};

/// The error in time is measured against a run that is allowed this many times as much.
const LOOSER: f64 = 8.0;

/// The greatest difference of any unknown between two runs, over its spread, less round-off.
fn gap(coarse: &Run, fine: &Run) -> f64 {
    let relative = |field: usize| {
        let excess = coarse.difference(fine, field).greatest - 8.0 * fine.round_off(field);
        if excess > 0.0 { (excess / fine.spread(field)).min(1e3) } else { 0.0 }
    };
    (0..fine.problem.fields()).map(relative).fold(0.0, f64::max)
}

/// The gap to a run with half the intervals along every axis, and with steps loosened to match.
pub fn whole_gap(companions: &mut Companions<'_, '_>) -> Result<f64> {
    let run = companions.run;
    Ok(gap(&companions.solved(&halved(&run.problem.domain.intervals()), f64::INFINITY)?, run))
}

/// The gap to a run with half the intervals along one axis.
pub fn gap_along(companions: &mut Companions<'_, '_>, axis: usize) -> Result<f64> {
    let (run, mut intervals) = (companions.run, companions.run.problem.domain.intervals());
    intervals[axis] = halved(&intervals[axis..=axis])[0];
    Ok(gap(&companions.varied(&intervals, 1.0)?, run))
}

/// The relative error that would remain on any finer grid, unless the steps were made shorter.
pub fn error_in_time(companions: &mut Companions<'_, '_>) -> Result<f64> {
    let (run, plan) = (companions.run, &companions.run.plan);
    let follows_tolerance = plan.method().is_controlled()
        || !matches!(plan.step_limit(), StepLimit::Diffusion | StepLimit::Convection)
        || run.clock.taken < run.clock.total;
    if !follows_tolerance || !matches!(run.problem.settings.step, Step::AtMost(_)) {
        return Ok(0.0);
    }
    let own = run.problem.domain.intervals();
    let gap = if run.has_controlled_steps() && plan.method() != Method::Flux {
        // A change of method on the way has changed the error in space too, while two companions
        // differ in their steps alone. Long steps are about the same on half the intervals.
        let is_fine = own.iter().all(|&count| count >= 2 * FIRST_INTERVALS);
        let intervals = if is_fine && plan.method().is_controlled() { halved(&own) } else { own };
        gap(&companions.varied(&intervals, LOOSER)?, &companions.varied(&intervals, 1.0)?)
    } else {
        gap(&companions.varied(&own, LOOSER)?, run)
    };
    // Some steps are set by stability, so the error grows less than its allowance.
    Ok(gap / (LOOSER / 2.0 - 1.0))
}

/// By axis: the height of the shortest waves that the grid can hold, over the spread, on a sample
/// of its lines. It falls as the sixth power of the spacing once the solution is resolved.
/// Collective.
pub fn ripples(run: &Run) -> Vec<f64> {
    const SIXTH_DIFFERENCE: [f64; 7] = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];
    let ripple = |field: usize, axis: usize| {
        let spread = run.spread(field).max(1e6 * run.round_off(field));
        greatest_difference(run, field, axis, &SIXTH_DIFFERENCE) / 64.0 / spread
    };
    let along = |&axis: &usize| {
        (0..run.problem.fields()).map(|field| ripple(field, axis)).fold(0.0, f64::max)
    };
    run.problem.domain.used().iter().map(along).collect()
}

/// A last step that is cut short has a ratio `r` below 1/6. That leaves `r*(1/12 - r/2)` times the
/// fourth differences, which is of order 4 but differs in size from grid to grid. Collective.
pub fn error_of_last_step(run: &Run, field: usize) -> f64 {
    const FOURTH_DIFFERENCE: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
    if !run.plan.method().needs_one_sixth() {
        return 0.0;
    }
    let step = run.plan.step();
    let ratio = ((run.time() - run.clock.time(step, 0)) / step).clamp(0.0, 1.0) / 6.0;
    let along = |&axis: &usize| greatest_difference(run, field, axis, &FOURTH_DIFFERENCE);
    ratio * (1.0 / 12.0 - ratio / 2.0) * run.problem.domain.used().iter().map(along).sum::<f64>()
}

/// Of the difference with these `weights`, on a sample of the lines along `axis`. Collective.
fn greatest_difference(run: &Run, field: usize, axis: usize, weights: &[f64]) -> f64 {
    let lines = run.sampled_lines(field, axis, run.problem.domain.nodes());
    let size = |window: &[f64]| {
        window.iter().zip(weights).map(|(value, weight)| value * weight).sum::<f64>().abs()
    };
    let windows = lines.iter().flat_map(|line| line.windows(weights.len()));
    let mut greatest = [windows.map(size).fold(0.0, f64::max)];
    run.problem.settings.ranks.greatest(&mut greatest);
    greatest[0]
}
