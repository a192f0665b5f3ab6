//! A *companion* is the problem of a run on another grid or with other steps, stepped so that the
//! two can be compared.

use super::Run;
use crate::cluster::Ranks;
use crate::error::Result;
use crate::method::Method;
use crate::policy;
use crate::problem::{Request, Step, Subdomain};
use crate::region::volume;
use crate::space::{on_grid, require_usable};
use crate::time::Pacing;

/// The steps that a companion is asked for.
#[derive(Clone, Copy)]
pub enum Steps {
    /// Their error changes as that in space does, and none is longer than `most`. A step that the
    /// user has fixed goes with this `power` of the spacing.
    Scaled { power: i32, most: f64 },
    /// They are allowed this many times the run's error in time, whatever the grid.
    Allowed(f64),
}

/// The spacing of `coarse` over that of `fine`, along the axis where that is least.
pub fn spacing_ratio(fine: &[usize], coarse: &[usize]) -> f64 {
    let ratios = fine.iter().zip(coarse).map(|(&fine, &coarse)| fine as f64 / coarse as f64);
    ratios.fold(f64::INFINITY, f64::min)
}

impl Run {
    /// Sets one up with `method`. This run was made from `request`. Collective.
    pub fn companion(
        &self,
        request: &Request<'_>,
        intervals: &[usize],
        method: Method,
        steps: Steps,
    ) -> Result<Self> {
        let mut request = request.clone();
        (request.settings.allow_unstable, request.settings.seeks_rest) = (false, false);
        // Ratio 1/6 may fit one grid and not the other, so that choice is left open.
        if method.is_controlled() || !request.scheme.has(Method::Compact) {
            request.settings.method = method;
        }
        let is_controlled = self.method().is_controlled();
        let family = self.control.usual_family().filter(|_| is_controlled);
        let mut pacing = Pacing { family, ..self.course.pacing };
        match steps {
            Steps::Allowed(times) => request.settings.time_share *= times,
            Steps::Scaled { power, most } => {
                let ratio = spacing_ratio(&self.problem.domain.intervals(), intervals);
                let findings = self.course.findings;
                let is_fixed =
                    !(self.course.chooses_step() || findings.misses_change || findings.is_rough);
                request.settings.step = match ratio {
                    _ if is_fixed => Step::Fixed(most.min(self.plan().step() * ratio.powi(power))),
                    ..1.0 => Step::AtMost(most.min(self.course.first_step * ratio * ratio)),
                    _ => Step::AtMost(most),
                };
                pacing.scale = ratio;
                if ratio > 1.0 && is_controlled {
                    let growth = ratio.powf(f64::from(self.plan().order()) / 2.0);
                    pacing.longest_step =
                        policy::COMPANION_LEEWAY * growth * self.control.usual_step();
                }
            }
        }
        let mut request =
            on_grid(&request, &self.problem.domain, intervals, Some(&self.first_extent))?;
        if Subdomain::new(request.domain, 0, request.settings.ranks.count()).is_err() {
            // A grid that is too small to share costs little, so each rank solves all of it.
            request.settings.ranks = Ranks::Alone;
        }
        let companion = Self::paced(&request, Some(pacing))?;
        require_usable(&companion.problem, method).map(|_| companion)
    }

    /// What it would cost on a grid that is finer by these `factors`, in node updates of the heat
    /// equation in 2D.
    pub fn work(&self, factors: &[f64]) -> f64 {
        let cost = self.problem.scheme.kernel(self.method(), false).map_or(0, |kernel| kernel.cost);
        let weight = cost as f64 / policy::STAGE_COST + self.problem.fields() as f64;
        let (power, least) = match self.method().is_controlled() {
            true => (policy::CONTROLLED_WORK_POWER, policy::LEAST_NODES),
            false => (2.0, policy::LEAST_CORRECTED_NODES),
        };
        let nodes = volume(self.problem.domain.nodes()) as f64 * factors.iter().product::<f64>();
        let in_time = factors.iter().copied().fold(1.0, f64::max).powf(power);
        weight * nodes.max(least) * self.evaluations() as f64 * in_time
    }

    /// A run that takes its turn in a study of convergence: with this one's method and half its
    /// spacing, and a quarter of its step even where a reaction limits that. Collective.
    pub fn refined(&self, request: &mut Request<'_>) -> Result<Self> {
        request.domain = request.domain.refined()?;
        if self.materials.is_some() {
            request.settings.method = self.method();
        }
        request.settings.step = match self.course.chooses_step() {
            true => Step::AtMost(self.course.first_step / 4.0),
            false => Step::Fixed(self.plan().step() / 4.0),
        };
        let pacing = self.course.pacing;
        Self::paced(request, Some(Pacing { scale: pacing.scale / 2.0, ..pacing }))
    }
}
