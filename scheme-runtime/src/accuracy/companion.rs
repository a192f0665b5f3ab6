//! A *companion* is the problem of a run on another grid, with a step to match.

use super::Solve;
use crate::cluster::Ranks;
use crate::error::{Error, Result};
use crate::method::Method;
use crate::plan::WarningKind;
use crate::problem::{Request, Step};
use crate::run::{Run, on_grid};

/// A step of a coarser run may be this much longer than the usual one of the run, once that is
/// scaled.
const STEP_LEEWAY: f64 = 1.3;

pub struct Companions<'a, 'b> {
    pub request: &'a Request<'a>,
    /// Has reached its end time.
    pub run: &'a Run,
    pub solve: &'a mut Solve<'b>,
    pub is_interrupted: bool,
}

/// The spacing of `coarse` over that of `fine`, along the axis where that is least.
pub fn spacing_ratio(fine: &[usize], coarse: &[usize]) -> f64 {
    let ratios = fine.iter().zip(coarse).map(|(&fine, &coarse)| fine as f64 / coarse as f64);
    ratios.fold(f64::INFINITY, f64::min)
}

impl<'a> Companions<'a, '_> {
    /// Solved to the end. `most_step` caps its step.
    pub fn solved(&mut self, intervals: &[usize], most_step: f64) -> Result<Run> {
        let ratio = spacing_ratio(&self.run.problem.domain.intervals(), intervals);
        let (own_step, plan) = (self.run.plan.step(), &self.run.plan);
        let steps: Vec<Step> = match self.request.settings.step {
            Step::Fixed(_) | Step::Ratio(_)
                if !plan.warns_of(WarningKind::MissedChange)
                    && !plan.warns_of(WarningKind::Rough) =>
            {
                // Convection or a reaction may not allow the longest of these.
                let factors =
                    [ratio * ratio, ratio, 1.0].into_iter().take(if ratio > 1.0 { 3 } else { 1 });
                factors.map(|factor| Step::Fixed((own_step * factor).min(most_step))).collect()
            }
            _ if ratio < 1.0 => {
                vec![Step::AtMost(most_step.min(self.run.first_step() * ratio * ratio))]
            }
            _ => vec![Step::AtMost(most_step)],
        };
        let mut request = self.on_grid(intervals)?;
        request.settings.coarsening = Some(ratio);
        if ratio > 1.0 && plan.method().is_controlled() {
            request.settings.longest_step =
                STEP_LEEWAY * self.run.usual_step() * ratio.powf(f64::from(plan.order()) / 2.0);
        }
        let mut outcome = Err(Error::MissingInitial { field: "" });
        for step in steps {
            request.settings.step = step;
            outcome = self.attempt(&mut request);
            if !matches!(outcome, Err(Error::Unstable { .. })) {
                break;
            }
        }
        outcome
    }

    /// On this grid, with the run's own method, and with this many times its error in time.
    pub fn varied(&mut self, intervals: &[usize], time_error: f64) -> Result<Run> {
        let mut request = self.on_grid(intervals)?;
        request.settings.coarsening = Some(1.0);
        request.settings.time_share *= time_error;
        self.attempt(&mut request)
    }

    fn attempt(&mut self, request: &mut Request<'_>) -> Result<Run> {
        let mut run = start_anywhere(request)?;
        self.is_interrupted = self.is_interrupted || !(self.solve)(&mut run, self.run.time())?;
        Ok(run)
    }

    fn on_grid(&self, intervals: &[usize]) -> Result<Request<'a>> {
        let mut request = self.request.clone();
        (request.settings.allow_unstable, request.settings.seeks_rest) = (false, false);
        request.settings.family = self.run.usual_family();
        request.settings.inherits_implicit = self.run.problem.settings.allows_implicit();
        let method = self.run.plan.method();
        if self.run.plan.warns_of(WarningKind::Rough) && request.scheme.has(Method::Flux) {
            // On rough data a method of high order can be wrong alike on every grid.
            request.settings.method = Method::Flux;
        } else if method.is_controlled()
            || (request.settings.method == Method::Auto && !request.scheme.has(Method::Compact))
        {
            request.settings.method = method;
        }
        on_grid(&request, &self.run.problem.domain, intervals, Some(&self.run.first_extent))
    }
}

/// A grid that is too small to share costs little, so each rank then solves all of it.
pub fn start_anywhere(request: &mut Request<'_>) -> Result<Run> {
    match Run::new(request) {
        Err(Error::ShareTooThin { .. }) => {
            request.settings.ranks = Ranks::Alone;
            Run::new(request)
        }
        other => other,
    }
}
