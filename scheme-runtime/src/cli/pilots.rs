//! The pilots of a case that gives no grid.
//!
//! A cheap pilot writes nothing, and is run again if it turns out to meet the tolerance. A costly
//! one is *recorded* like a whole run, with frames, probes and checkpoints. So it can be resumed,
//! and can stand as the result.

use std::sync::atomic::AtomicBool;

use super::case::Case;
use super::failure::{Console, Failure};
use super::progress::Progress;
use crate::accuracy::Resolution;
use crate::error::Result;
use crate::run::Run;
use crate::text::sizes;

/// What it costs to record a run, and each of its frames, in node updates of the heat equation.
const RECORDING_WORK: f64 = 1e7;
const FRAME_WORK: f64 = 2e7;

pub fn label(run: &Run) -> String {
    format!("trial on {}", sizes(&run.problem.domain.intervals()))
}

/// Takes a pilot, or a run that it is compared with, to `end`. False if `stop` was set first.
pub fn solve(case: &Case, run: &mut Run, end: f64, stop: &AtomicBool) -> Result<bool> {
    run.require_reachable(end)?;
    Progress::new(Console::of(&case.request.settings.ranks), run, end, label(run))
        .finish(run, end, stop)
}

/// The first run to record. Collective.
pub fn first_recorded(case: &Case, stop: &AtomicBool) -> Result<Resolution, Failure> {
    run_from_start(case, recording_work(case), stop)
}

/// The next run to record, from `current` on. `None` if `stop` was set first. Collective.
pub fn next_recorded(
    case: &Case,
    current: Resolution,
    stop: &AtomicBool,
) -> Result<Option<Resolution>, Failure> {
    run_up_to(case, current, recording_work(case), stop)
}

/// The resolution of the first whole run. Nothing is recorded. Collective.
pub fn run_all(case: &Case) -> Result<Resolution, Failure> {
    run_from_start(case, f64::INFINITY, &AtomicBool::new(false))
}

fn recording_work(case: &Case) -> f64 {
    RECORDING_WORK + FRAME_WORK * case.output.frame_times.len() as f64
}

fn run_from_start(case: &Case, most_work: f64, stop: &AtomicBool) -> Result<Resolution, Failure> {
    let first = case.search().first().map_err(|error| case.blame(&error))?;
    run_up_to(case, first, most_work, stop)?
        .ok_or_else(|| Failure::run("interrupted while trying grids; run again"))
}

fn run_up_to(
    case: &Case,
    current: Resolution,
    most_work: f64,
    stop: &AtomicBool,
) -> Result<Option<Resolution>, Failure> {
    let found =
        case.search().run_pilots(current, most_work, &mut |run, end| solve(case, run, end, stop));
    Ok(found.map_err(|error| case.blame(&error))?.map(|start| start.resolution))
}
