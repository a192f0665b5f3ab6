//! How much work a run will be. Where the step varies only stepping can tell, so the problem is
//! tried for a moment: as it is if it is small, and else on a coarser grid.

use std::fmt;

use super::{Run, halved, on_grid};
use crate::error::Error;
use crate::method::{Family, Method};
use crate::plan::{self, survey::States};
use crate::problem::Request;
use crate::region::volume;
use crate::text::{number, rounded};

/// The node updates that one try may take. A sweep counts as at least the second number of nodes.
const WORK: f64 = 3e8;
const LEAST_NODES: usize = 400;
/// A grid of more nodes than this is tried only in coarser form.
const MOST_NODES: usize = 1 << 16;
const MOST_COARSE_NODES: usize = 1 << 11;

pub enum Forecast {
    /// The step never changes, or has not for as long as it was tried.
    Even {
        steps: u64,
        end: f64,
        is_sure: bool,
    },
    /// The whole run was tried.
    Counted {
        steps: u64,
        evaluations: u64,
        method: Method,
        end: f64,
    },
    Scaled {
        evaluations: f64,
        method: Method,
        end: f64,
    },
    /// No try got to the end.
    Unknown {
        evaluations: u64,
        reached: f64,
        end: f64,
    },
    Fails(Error),
}

impl Run {
    /// Of this run, which has taken no step and was made from `request`. Collective.
    pub fn forecast(mut self, request: &Request<'_>, end: f64) -> Forecast {
        let (first, steps) = (self.plan.choice, self.steps_to(end));
        let long = (self.may_take_long_steps()).then(|| {
            let now = self.now();
            let survey = self.surveyor().at(&[now], States::Likely { round: Some(0) });
            self.long_method_that_pays(&survey)
        });
        let method = long.flatten().unwrap_or(first.method);
        let is_even = !method.is_controlled()
            && self.signals.is_empty()
            && !plan::changes(&self.problem)
            && !self.watches_roughness;
        if !self.problem.settings.seeks_rest && (is_even || !self.chooses_step()) {
            return Forecast::Even { steps, end, is_sure: true };
        }
        if volume(self.problem.domain.nodes()) <= MOST_NODES {
            match self.try_for_a_moment(end) {
                Ok(true) => {
                    return Forecast::Counted {
                        steps: self.steps(),
                        evaluations: self.evaluations(),
                        method: self.plan.method(),
                        end: self.time(),
                    };
                }
                Ok(false) => {}
                Err(error) => return Forecast::Fails(error),
            }
        }
        let method = if self.clock.total > 0 { self.plan.method() } else { method };
        self.scaled(request, method, end).unwrap_or(match self.plan.choice {
            choice if choice == first && !method.is_controlled() => {
                Forecast::Even { steps, end, is_sure: false }
            }
            _ => Forecast::Unknown { evaluations: self.evaluations(), reached: self.time(), end },
        })
    }

    /// True if it got to the end.
    fn try_for_a_moment(&mut self, end: f64) -> crate::error::Result<bool> {
        let nodes = (volume(self.problem.domain.nodes()) * self.problem.fields()).max(LEAST_NODES);
        while (self.evaluations() as f64) < WORK / nodes as f64 {
            if self.advance(end, 16)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// From a coarser grid with the same accuracy in time.
    fn scaled(&self, request: &Request<'_>, method: Method, end: f64) -> Option<Forecast> {
        let fine = self.problem.domain.intervals();
        let mut intervals = halved(&fine);
        while intervals.iter().product::<usize>() > MOST_COARSE_NODES
            && intervals.iter().all(|&count| count >= 24)
        {
            intervals = halved(&intervals);
        }
        let mut coarse =
            on_grid(request, &self.problem.domain, &intervals, Some(&self.first_extent)).ok()?;
        coarse.settings.ranks = crate::cluster::Ranks::Alone;
        coarse.settings.coarsening = Some(1.0);
        coarse.settings.inherits_implicit = self.problem.settings.allows_implicit();
        if method.is_controlled() {
            let accuracy = super::control::Allowance::new(&self.problem, method).global;
            (coarse.settings.method, coarse.settings.tolerance, coarse.settings.time_share) =
                (method, Some(accuracy), 1.0);
        }
        let mut pilot = Run::new(&coarse).ok()?;
        if !pilot.try_for_a_moment(end).ok()? {
            return None;
        }
        // The stages of a long step go as the root of the spectral radius, and so as the intervals.
        let factor = match method.is_controlled() {
            true if pilot.usual_family() == Some(Family::Implicit) => 1.0,
            true => fine
                .iter()
                .zip(&intervals)
                .map(|(&own, &other)| own as f64 / other as f64)
                .fold(1.0, f64::max),
            false => pilot.first_step / self.first_step,
        };
        Some(Forecast::Scaled {
            evaluations: pilot.evaluations() as f64 * factor,
            method,
            end: pilot.time(),
        })
    }
}

impl fmt::Display for Forecast {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Even { steps, end, is_sure } => {
                write!(
                    out,
                    "{steps}, to t = {}{}",
                    number(end),
                    if is_sure { "" } else { ", if the step stays as it is" }
                )
            }
            Self::Counted { steps, evaluations, end, .. } if steps == evaluations => {
                write!(out, "{steps}, to t = {}", number(end))
            }
            Self::Counted { steps, evaluations, method, end } => {
                write!(
                    out,
                    "{steps}, to t = {}; {evaluations} evaluations in all, ending with the {method} method",
                    number(end)
                )
            }
            Self::Scaled { evaluations, method, end } => write!(
                out,
                "about {} evaluations of the {method} method, to t = {}, judging by a coarser grid",
                rounded(evaluations, 2),
                number(end)
            ),
            Self::Unknown { evaluations, reached, end } => write!(
                out,
                "cannot be foretold to t = {}, since the step varies; the first {evaluations} evaluations reach t = {}",
                number(end),
                number(reached)
            ),
            Self::Fails(ref error) => write!(out, "the run will fail: {error}"),
        }
    }
}
