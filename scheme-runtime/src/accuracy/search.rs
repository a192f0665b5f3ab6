//! Judges a finished run, and repeats it on a better grid or with shorter steps if it misses its
//! tolerance. Everything goes by counts, so the choice is the same on any machine.

use super::advice::{SPACE_SHARE, TIME_SHARE, advise};
use super::companion::Companions;
use super::contributions::error_in_time;
use super::estimate::{ErrorEstimate, estimate};
use super::next_grid::{MOST_GROWTH, next_resolution};
use super::resolution::Resolution;
use super::unseen::unseen_data;
use super::verdict::{Obstacle, pass_verdict, warn_of_unseen};
use super::{Solve, threshold};
use crate::error::Result;
use crate::problem::Request;
use crate::run::{Run, on_grid};

const MOST_REPEATS: u32 = 4;

/// What is to become of a finished run.
pub enum Review {
    /// It stands, with any warning added. Without estimates, a warning says why there are none.
    Stands(Vec<ErrorEstimate>),
    Repeat(Resolution),
    Interrupted,
}

/// All of this is collective.
pub struct Search<'a> {
    pub request: &'a Request<'a>,
    /// Whether the request's grid is only where the search starts.
    pub is_grid_free: bool,
    pub end_time: f64,
}

impl<'a> Search<'a> {
    /// That of the request itself.
    pub fn given(&self) -> Resolution {
        Resolution {
            intervals: self.request.domain.intervals(),
            time_share: self.request.settings.time_share,
            repeats: 0,
            obstacle: None,
            pilot: None,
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

    /// Judges a run that `request` has led to, at this resolution.
    pub fn review(
        &self,
        request: &Request<'_>,
        current: &Resolution,
        run: &mut Run,
        solve: &mut Solve<'_>,
    ) -> Review {
        run.warn_unless_steady();
        let may_repeat = request.settings.tolerance.is_some()
            && current.obstacle.is_none()
            && current.repeats < MOST_REPEATS;
        let found = estimate(request, run, self.is_grid_free, solve);
        let Some(estimates) = request.settings.ranks.agree(found).transpose() else {
            return Review::Interrupted;
        };
        let worst = estimates.as_ref().map_or(f64::INFINITY, |all| {
            all.iter().map(ErrorEstimate::relative).fold(0.0, f64::max)
        });
        let is_round_off = estimates.as_ref().is_ok_and(|all| {
            all.iter()
                .all(|own| own.relative() <= threshold(run) || own.greatest <= 30.0 * own.round_off)
        });
        let mut obstacle = current.obstacle.or(is_round_off.then_some(Obstacle::RoundOff));
        if worst > threshold(run) && may_repeat && !is_round_off {
            let next = if self.is_grid_free {
                self.finer(request, current, run, worst, solve)
            } else {
                self.slower(request, current, run, worst, solve)
            };
            let Some(next) = next else { return Review::Interrupted };
            if !next.runs_like(current) {
                return Review::Repeat(Resolution { repeats: current.repeats + 1, ..next });
            }
            obstacle = next.obstacle;
        }
        // Pilots have gone on until they saw all the data, or until something stood in the way.
        if let Some(what) = unseen_data(run) {
            warn_of_unseen(run, &what);
            if worst <= threshold(run) {
                return Review::Stands(Vec::new());
            }
        }
        pass_verdict(run, estimates.as_deref(), obstacle);
        Review::Stands(estimates.unwrap_or_default())
    }

    /// On a given grid: shorter steps, if they would remove much of the error.
    fn slower(
        &self,
        request: &Request<'_>,
        current: &Resolution,
        run: &Run,
        worst: f64,
        solve: &mut Solve<'_>,
    ) -> Option<Resolution> {
        let mut companions = Companions { request, run, solve, is_interrupted: false };
        let in_time = error_in_time(&mut companions).unwrap_or(0.0);
        let time_share = match in_time > 0.25 * worst {
            true => current.time_share * (TIME_SHARE * threshold(run) / in_time).clamp(1e-3, 0.5),
            false => current.time_share,
        };
        (!companions.is_interrupted).then(|| Resolution { time_share, ..current.clone() })
    }

    fn finer(
        &self,
        request: &Request<'_>,
        current: &Resolution,
        run: &Run,
        worst: f64,
        solve: &mut Solve<'_>,
    ) -> Option<Resolution> {
        let mut advice = advise(request, run, None, solve)?;
        let is_in_time = advice.time_share < 0.5 * current.time_share;
        // The axes have promised less than the run has shown, so the order is not what it seemed.
        let least =
            (worst / (SPACE_SHARE * threshold(run))).powf(f64::from(run.plan.order()).recip());
        let most = advice.factors.iter().copied().fold(1.0, f64::max);
        if most < least && !is_in_time {
            advice.factors.iter_mut().for_each(|factor| *factor *= least / most);
        }
        advice.is_stalled = current.repeats > 0;
        let factors: Vec<f64> =
            advice.factors.iter().map(|factor| factor.min(MOST_GROWTH)).collect();
        Some(next_resolution(&self.request.settings.ranks, current, run, &advice, &factors))
    }
}
