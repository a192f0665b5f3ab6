//! Splits the error of a run among its sources: each axis, and time.

use super::companion::{Companions, halved};
use crate::problem::Step;
use crate::run::Run;
use crate::{Result, StepLimit};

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

/// By axis: the gap to a run with half the intervals along it.
pub fn gaps_by_axis(companions: &mut Companions<'_, '_>) -> Result<Vec<f64>> {
    let (run, intervals) = (companions.run, companions.run.problem.domain.intervals());
    let along = |axis: usize| {
        let mut coarser = intervals.clone();
        coarser[axis] = halved(&intervals[axis..=axis])[0];
        Ok(gap(&companions.varied(&coarser, 1.0)?, run))
    };
    (0..intervals.len()).map(along).collect()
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
    let looser = companions.varied(&run.problem.domain.intervals(), LOOSER)?;
    // Some steps are set by stability, so the error grows less than its allowance.
    Ok(gap(&looser, run) / (LOOSER / 2.0 - 1.0))
}
