//! The one loop of a study: solve, estimate, and refine until the tolerance is met or out of reach.

use super::estimate::assess;
use super::refine::{
    Obstacle, Resolution, Round, finer_grid, first_grid, needs_finer_grid, shorter_steps,
};
use super::verdict::Verdict;
use super::{Solve, Study, threshold};
use crate::error::{Error, Result};
use crate::policy;
use crate::problem::{Request, Step, Subdomain};
use crate::run::Run;
use crate::space::on_grid;

pub struct Search<'a> {
    pub request: &'a Request<'a>,
    /// Whether the request's grid is only where the search starts.
    pub is_grid_free: bool,
    pub end_time: f64,
    /// Without it, only pilots are judged.
    pub wants_estimate: bool,
}

/// What is to become of a run.
pub enum Review {
    /// If it has failed, so has the search.
    Stands(Verdict),
    Refine(Resolution),
    Interrupted,
}

/// Where the loop has ended.
#[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only checkpoints keep a resolution"))]
pub enum Stop {
    /// At the run that stands.
    Finished(Resolution, Result<Box<Run>>, Verdict),
    /// At a run that is left to the caller, who then asks for its [`Search::review`].
    Before(Resolution),
    Interrupted,
}

impl<'a> Search<'a> {
    /// That of the request itself.
    pub fn given(&self) -> Resolution {
        let (intervals, time_share) =
            (self.request.domain.intervals(), self.request.settings.time_share);
        Resolution { intervals, time_share, repeats: 0, round: None }
    }

    pub fn first(&self) -> Result<Resolution> {
        match self.request.settings.step {
            _ if !self.is_grid_free => Ok(self.given()),
            Step::Fixed(value) => {
                let requirement = "left to be chosen when the grid is";
                Err(Error::InvalidSetting { setting: "step", value, requirement })
            }
            _ => Ok(Resolution {
                intervals: first_grid(&self.request.domain),
                round: Some(Round::default()),
                ..self.given()
            }),
        }
    }

    pub fn request_for(&self, resolution: &Resolution) -> Result<Request<'a>> {
        let mut request = self.request.clone();
        if resolution.intervals.len() == request.domain.dimensions
            && resolution.intervals != request.domain.intervals()
        {
            request = on_grid(&request, &request.check()?.domain, &resolution.intervals, None)?;
        }
        request.settings.time_share = resolution.time_share.clamp(1e-12, 1.0);
        Ok(request)
    }

    /// Runs the loop from `current` on, up to the first run that it is not to `take`.
    pub fn run(
        &self,
        mut current: Resolution,
        take: &dyn Fn(&Resolution) -> bool,
        solve: &mut Solve<'_>,
    ) -> Result<Stop> {
        loop {
            let mut request = self.request_for(&current)?;
            if self.is_grid_free && self.is_too_small_to_share(&current) {
                // Such a grid costs little, so each rank solves all of it.
                request.settings.ranks = crate::cluster::Ranks::Alone;
            } else if !take(&current) {
                return Ok(Stop::Before(current));
            }
            let solved = Run::new(&request)
                .and_then(|mut run| Ok(solve(&mut run, self.end_time)?.then(|| Box::new(run))));
            let Some(outcome) = solved.transpose() else { return Ok(Stop::Interrupted) };
            current = match self.review(&request, &current, outcome.as_deref(), solve) {
                Review::Interrupted => return Ok(Stop::Interrupted),
                Review::Refine(next) => next,
                // The result must be one that all ranks hold together.
                Review::Stands(_) if self.is_grid_free && self.is_too_small_to_share(&current) => {
                    doubled(&current, 0)
                }
                Review::Stands(verdict) => return Ok(Stop::Finished(current, outcome, verdict)),
            };
        }
    }

    fn is_too_small_to_share(&self, resolution: &Resolution) -> bool {
        let domain = self.request.domain.with_intervals(&resolution.intervals);
        domain.is_ok_and(|domain| {
            Subdomain::new(domain, 0, self.request.settings.ranks.count()).is_err()
        })
    }

    /// Judges the run that `request` has led to, at this resolution.
    pub fn review(
        &self,
        request: &Request<'_>,
        current: &Resolution,
        outcome: Result<&Run, &Error>,
        solve: &mut Solve<'_>,
    ) -> Review {
        let is_pilot = current.pilot_work().is_some();
        let run = match outcome {
            Ok(run) if self.wants_estimate || is_pilot => run,
            Err(
                Error::BlowUp { .. }
                | Error::Unresolved { .. }
                | Error::InvalidRobin { .. }
                | Error::DiffusionNotPositive { .. },
            ) if is_pilot
                && current.round.is_some_and(|own| {
                    own.failures < policy::MOST_FAILURES / request.domain.dimensions as u32
                }) =>
            {
                // A grid that is too coarse can cause any of these.
                return Review::Refine(doubled(current, 1));
            }
            _ => return Review::Stands(Verdict::default()),
        };
        let study = &mut Study { request, run, solve, is_interrupted: false };
        let found = assess(study, self.is_grid_free);
        let is_blind =
            self.is_grid_free && found.unresolved.iter().any(|own| needs_finer_grid(run, own));
        let mut missing =
            found.estimates.iter().flatten().filter(|own| own.relative() > threshold(run));
        let next = match request.settings.tolerance {
            _ if study.is_interrupted || (found.error() <= threshold(run) && !is_blind) => {
                Err(None)
            }
            _ if !is_blind && found.estimates.is_ok() && missing.all(|own| own.is_round_off()) => {
                Err(Some(Obstacle::RoundOff))
            }
            Some(_) if current.repeats >= policy::MOST_REPEATS => Err(None),
            Some(_) if self.is_grid_free => finer_grid(study, current, &found).map_err(Some),
            Some(_) => shorter_steps(study, current, found.error()).ok_or(None),
            None => Err(None),
        };
        match next {
            _ if study.is_interrupted => Review::Interrupted,
            Ok(next) => Review::Refine(next),
            Err(None) if !self.wants_estimate => Review::Stands(Verdict::default()),
            Err(obstacle) => Review::Stands(Verdict::new(run, found, obstacle)),
        }
    }
}

fn doubled(current: &Resolution, failures: u32) -> Resolution {
    let intervals = current.intervals.iter().map(|count| count.saturating_mul(2)).collect();
    let round = current.round.map(|own| Round { failures: own.failures + failures, ..own });
    Resolution { intervals, round, ..*current }
}
