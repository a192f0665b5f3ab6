//! The pilots of a case that gives no grid.
//!
//! A cheap pilot writes nothing, and is run again if it turns out to meet the tolerance. A costly
//! one is *recorded* like a whole run, with frames, probes and checkpoints. So it can be resumed,
//! and can stand as the result.

use std::sync::atomic::AtomicBool;

use super::case::Case;
use super::failure::{Console, Failure};
use super::progress::Progress;
use crate::run::Run;
use crate::study::{Resolution, Stop, Verdict};
use crate::text::sizes;

/// What it costs to record a run, and each of its frames, in node updates of the heat equation.
const RECORDING_WORK: f64 = 1e7;
const FRAME_WORK: f64 = 2e7;

/// A run to record, and its verdict if it has been made and judged before.
pub type Next = (Resolution, Option<Verdict>);

pub fn label(run: &Run) -> String {
    format!("trial on {}", sizes(&run.problem.domain.intervals()))
}

pub fn first(case: &Case) -> Result<Resolution, Failure> {
    case.search().first().map_err(|error| case.blame(&error))
}

/// The next run to record, from `current` on. `None` if `stop` was set first. Collective.
pub fn next_recorded(
    case: &Case,
    current: Resolution,
    stop: &AtomicBool,
) -> Result<Option<Next>, Failure> {
    run_up_to(
        case,
        current,
        RECORDING_WORK + FRAME_WORK * case.output.frame_times.len() as f64,
        stop,
    )
}

/// The resolution of the first run that is to meet the tolerance. Nothing is recorded. Collective.
pub fn run_all(case: &Case) -> Result<Resolution, Failure> {
    let found = run_up_to(case, first(case)?, f64::INFINITY, &AtomicBool::new(false))?;
    found.map(|next| next.0).ok_or_else(interruption)
}

pub fn interruption() -> Failure {
    Failure::run("interrupted while trying grids; run again")
}

fn run_up_to(
    case: &Case,
    current: Resolution,
    most_work: f64,
    stop: &AtomicBool,
) -> Result<Option<Next>, Failure> {
    let console = Console::of(&case.request.settings.ranks);
    let mut solve = |run: &mut Run, end: f64| {
        run.require_reachable(end)?;
        Progress::new(console, run, end, label(run)).finish(run, end, stop)
    };
    let is_cheap = |next: &Resolution| next.pilot_work().is_some_and(|work| work <= most_work);
    Ok(
        match case
            .search()
            .run(current, &is_cheap, &mut solve)
            .map_err(|error| case.blame(&error))?
        {
            Stop::Finished(resolution, _, verdict) => Some((resolution, Some(verdict))),
            Stop::Before(resolution) => Some((resolution, None)),
            Stop::Interrupted => None,
        },
    )
}
