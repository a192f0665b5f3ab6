//! *Pilots* are runs on grids that grow, until one shows which grid meets the tolerance. The last
//! may turn out to meet it itself.

use super::Solve;
use super::advice::advise;
use super::companion::start_anywhere;
use super::next_grid::{MOST_GROWTH, first_grid, next_resolution, work};
use super::resolution::{Pilot, Resolution};
use super::search::Search;
use crate::error::{Error, Result};
use crate::grid::Domain;
use crate::method::Method;
use crate::problem::{Request, Step, Subdomain};
use crate::run::Run;

/// The flux form may be in use only because the grid is coarse. A finer grid then has a higher
/// order, so the last pilot in flux form foretells no more than this growth.
const MOST_GROWTH_IN_FLUX_FORM: f64 = 2.5;

/// The run to make next.
pub struct Start {
    pub resolution: Resolution,
    /// The last pilot, if it was at that very resolution and so can stand for that run.
    pub finished: Option<Run>,
}

impl From<Resolution> for Start {
    fn from(resolution: Resolution) -> Self {
        Self { resolution, finished: None }
    }
}

impl Search<'_> {
    /// The first pilot; or the request's own resolution, if the grid is given.
    pub fn first(&self) -> Result<Resolution> {
        if !self.is_grid_free {
            return Ok(self.given());
        }
        if let Step::Fixed(value) = self.request.settings.step {
            let requirement = "left to be chosen when the grid is";
            return Err(Error::InvalidSetting { setting: "step", value, requirement });
        }
        let intervals = first_grid(&self.request.domain);
        Ok(Resolution { intervals, pilot: Some(Pilot::default()), ..self.given() })
    }

    /// Runs pilots from `current` on, until the grid is found. A pilot that is likely to be more
    /// than `most_work` is left to the caller, who then calls [`Self::follow`]. `None` if the user
    /// has interrupted the work.
    pub fn run_pilots(
        &self,
        mut current: Resolution,
        most_work: f64,
        solve: &mut Solve<'_>,
    ) -> Result<Option<Start>> {
        while let Some(pilot) = &current.pilot {
            let mut request = self.request_for(&current)?;
            let mut outcome = start_anywhere(&mut request);
            let is_shared = request.settings.ranks.count() == self.request.settings.ranks.count();
            if outcome.is_ok() && is_shared && pilot.work > most_work {
                break;
            }
            match outcome.as_mut().map(|run| solve(run, self.end_time)) {
                Ok(Ok(false)) => return Ok(None),
                Ok(Err(error)) => outcome = Err(error),
                Ok(Ok(true)) | Err(_) => {}
            }
            let Some(next) = self.follow(&request, &current, outcome.as_ref(), solve) else {
                return Ok(None);
            };
            if is_shared && next.pilot.is_none() && next.runs_like(&current) {
                return Ok(Some(Start { resolution: next, finished: outcome.ok() }));
            }
            current = next;
        }
        Ok(Some(current.into()))
    }

    /// What comes after a pilot: another, or the whole run. If that runs like `current`, the
    /// pilot's outcome is the search's. `None` if the user has interrupted the work.
    pub fn follow(
        &self,
        request: &Request<'_>,
        current: &Resolution,
        outcome: Result<&Run, &Error>,
        solve: &mut Solve<'_>,
    ) -> Option<Resolution> {
        let pilot = current.pilot.clone().unwrap_or_default();
        let run = match outcome {
            Ok(run) => run,
            Err(error)
                if is_fault_of_grid(error)
                    && pilot.failures < 6 / request.domain.dimensions as u32 =>
            {
                return Some(Resolution {
                    intervals: current.intervals.iter().map(|count| 2 * count).collect(),
                    pilot: Some(Pilot { failures: pilot.failures + 1, ..pilot }),
                    ..current.clone()
                });
            }
            // The whole run meets the same error, and keeps what it has by then.
            Err(_) => return Some(self.for_whole_run(current.clone())),
        };
        let advice = advise(request, run, pilot.before.as_ref(), solve)?;
        let reach =
            if run.plan.method() == Method::Flux { MOST_GROWTH_IN_FLUX_FORM } else { MOST_GROWTH };
        let is_last = advice.is_resolved && advice.factors.iter().all(|&factor| factor <= reach);
        let factors = if is_last { advice.factors.clone() } else { pilot_factors(&advice.factors) };
        let next = next_resolution(&self.request.settings.ranks, current, run, &advice, &factors);
        if is_last || next.obstacle.is_some() {
            return Some(self.for_whole_run(next));
        }
        let pilot = Pilot { before: Some(advice.study), work: work(run, &factors), ..pilot };
        Some(Resolution { pilot: Some(pilot), ..next })
    }

    /// Pilots may be too small to share among the ranks. A whole run may not.
    fn for_whole_run(&self, mut resolution: Resolution) -> Resolution {
        let is_thin = |domain: Domain| {
            Subdomain::new(domain, 0, self.request.settings.ranks.count()).is_err()
        };
        while self.request.domain.with_intervals(&resolution.intervals).is_ok_and(is_thin) {
            resolution.intervals.iter_mut().for_each(|count| *count *= 2);
        }
        Resolution { pilot: None, ..resolution }
    }
}

/// The growth to the next pilot, if the whole run needs these `factors`. The last pilot is best at
/// half the intervals of the whole run. Each must also be several times the work of the one before,
/// or together they would cost more than that run.
fn pilot_factors(factors: &[f64]) -> Vec<f64> {
    let least = if factors.iter().filter(|&&factor| factor >= 1.5).count() > 1 { 1.5 } else { 2.0 };
    factors.iter().map(|factor| (factor / 2.0).clamp(factor.min(least), MOST_GROWTH)).collect()
}

fn is_fault_of_grid(error: &Error) -> bool {
    matches!(
        error,
        Error::BlowUp { .. }
            | Error::Unresolved { .. }
            | Error::InvalidRobin { .. }
            | Error::DiffusionNotPositive { .. }
    )
}
