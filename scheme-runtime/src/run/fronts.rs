//! Watches for a reacting front that is thinner than a cell.
//!
//! Such a front can stall, and the pulse behind it then dies away. That leaves no trace in the last
//! state, and coarser grids agree with it, so it has to be seen while it lasts.

use super::Run;
use crate::method::Method;
use crate::plan::survey::{States, Survey};
use crate::plan::{Warning, WarningKind};
use crate::text::{number, sizes};

/// A jump stays one if the reaction grows this many times faster than it is carried over a cell.
/// The front of Nagumo's equation is pinned from about there on.
const SHARPENING: f64 = 8.0;
/// On the grid that the warning names, it grows this share as fast.
const RESOLVED: f64 = 0.1;
/// A run is too short for the reaction to matter unless that can grow by this exponent.
const LEAST_GROWTH: f64 = 3.0;
/// A fast decay, such as `-k*a*b`, seems to grow a little wherever `b` undershoots zero.
const LEAST_BESIDE_DECAY: f64 = 0.05;
/// A jump is a rise over one cell of this share of the spread.
const LEAST_HEIGHT: f64 = 0.25;

/// What every warning of such a front says.
pub const MISPLACED: &str = "a reaction can hold such a front still or move it at a wrong speed";

impl Run {
    /// `survey` is of the current level. Collective.
    pub(super) fn watch_fronts(&mut self, survey: &Survey) {
        if self.problem.settings.coarsening.is_some() || self.plan.warns_of(WarningKind::ThinFront)
        {
            return;
        }
        let scheme = &self.problem.scheme;
        let reacting =
            (0..self.problem.fields()).filter(|&field| scheme.has_nonlinear_source[field]);
        let suspects: Vec<(usize, usize)> = reacting
            .flat_map(|field| self.problem.domain.used().iter().map(move |&axis| (field, axis)))
            .filter(|&(field, axis)| scheme.differentiated[field][axis])
            .collect();
        let found = suspects
            .into_iter()
            .find_map(|(field, axis)| Some((field, self.refinement(survey, field, axis)?)));
        let Some((field, factor)) = found else { return };
        let intervals = self.problem.domain.intervals().into_iter();
        let finer: Vec<usize> = intervals.map(|count| (count as f64 * factor) as usize).collect();
        let message = format!(
            "`{}` has a front that is thinner than a cell at t = {}, and {MISPLACED}; use at \
             least {} intervals, or leave them out and give a tolerance",
            self.problem.scheme.unknowns[field],
            number(self.now()),
            sizes(&finer)
        );
        self.plan.warnings.push(Warning { kind: WarningKind::ThinFront, message });
    }

    /// If the unknown has a thin front across `axis`: how many times the intervals it needs.
    fn refinement(&mut self, survey: &Survey, field: usize, axis: usize) -> Option<f64> {
        let (now, settings) = (self.now(), &self.problem.settings);
        let duration = settings.end_time.unwrap_or(now) - settings.start_time;
        let needed = |survey: &Survey| {
            let decay = survey.samples[field].iter().map(|sample| sample.decay).fold(0.0, f64::max);
            let factors = survey.samples[field].iter().filter_map(|sample| {
                let (growth, diffusion, speed) =
                    (sample.growth(), sample.diffusion[axis], sample.velocity[axis].abs());
                let sharpens = diffusion + speed > 0.0
                    && growth > SHARPENING * (diffusion + speed)
                    && growth > LEAST_BESIDE_DECAY * decay
                    && growth * duration > LEAST_GROWTH;
                let rate = growth / RESOLVED;
                sharpens.then(|| (rate / diffusion).sqrt().min(rate / speed).ceil())
            });
            factors.reduce(f64::max)
        };
        if self.plan.method() != Method::Flux {
            return needed(survey).filter(|_| self.has_jump(field, axis));
        }
        // The flux form surveys only the states of its cells, and the growth lies between those.
        let states = States::Likely { round: Some(self.clock.checks) };
        self.has_jump(field, axis).then(|| needed(&self.surveyor().at(&[now], states)))?
    }

    fn has_jump(&self, field: usize, axis: usize) -> bool {
        let lines = self.inner_lines(field, axis);
        let rises =
            lines.iter().flat_map(|line| line.windows(2)).map(|two| (two[1] - two[0]).abs());
        let (mut height, mut ever) = ([rises.fold(0.0, f64::max)], self.extent);
        self.problem.settings.ranks.greatest(&mut height);
        ever.include(&self.first_extent);
        height[0] > LEAST_HEIGHT * ever.spread(field) + 1e-9 * ever.magnitude(field)
    }
}
