//! Studies one run, and tells how much finer its grid and its steps must be to meet the tolerance.
//!
//! Halving every axis at once is cheap, and shows the whole error. Splitting that error among the
//! axes and time costs about twice the run, so it is done only where it can pay.

use super::companion::{Companions, spacing_ratio};
use super::contributions::{error_in_time, gap_along, ripples, whole_gap};
use super::layer::{Layer, LayerKind, thin_layers};
use super::unseen::{unseen_data, unseen_start};
use super::{Solve, threshold};
use crate::error::Result;
use crate::plan::WarningKind;
use crate::problem::Request;
use crate::region::volume;
use crate::run::Run;

/// The shares of the tolerance that space and time aim at. The estimate errs high, and needs room.
pub const SPACE_SHARE: f64 = 0.4;
pub const TIME_SHARE: f64 = 0.2;
/// A coarser grid that is off by this share of the spread says nothing of the order.
const UNRESOLVED: f64 = 0.1;
/// A split costs little beside a run that is to be this many times the work of the studied one.
const CHEAP_SPLIT: f64 = 6.0;
/// A run of at most this many node updates takes milliseconds. Grids so small may also agree by
/// chance, which a split exposes.
const SMALL_WORK: f64 = 1e6;
/// Axes whose ripples are within this ratio need about the same refinement.
const ALIKE_RIPPLES: f64 = 8.0;
/// One study tightens the steps' share of the tolerance by at most this factor.
const MOST_TIGHTENING: f64 = 0.01;

/// What a study leaves for the next one.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Studied {
    intervals: Vec<usize>,
    /// The name and the order of the run's method.
    method: (String, u32),
    /// The gap to a run with every axis halved.
    whole: f64,
    /// The gap to a run with one axis halved, by axis.
    split: Option<Vec<f64>>,
    /// Whether the steps of that method have been measured and fitted to the tolerance.
    is_fitted: bool,
}

/// What a studied run calls for.
pub struct Advice {
    /// By axis: how many times the intervals.
    pub factors: Vec<f64>,
    pub time_share: f64,
    pub is_resolved: bool,
    /// Whether the largest gap has hardly fallen since the grid before.
    pub is_stalled: bool,
    pub study: Studied,
}

/// How a gap has fallen since the grid before.
#[derive(Clone, Copy)]
struct Trend {
    order: f64,
    was_resolved: bool,
}

impl Studied {
    /// A study from a checkpoint may be of any shape.
    fn has_axes(&self, count: usize) -> bool {
        self.intervals.len() == count && self.split.as_ref().is_none_or(|gaps| gaps.len() == count)
    }

    fn gap(&self, axis: usize) -> f64 {
        self.split.as_ref().map_or(self.whole, |gaps| gaps[axis])
    }

    /// `None` if the two grids are too alike to show it.
    fn trend(&self, earlier: Option<&Self>, axis: usize) -> Option<Trend> {
        let earlier = earlier?;
        let (from, to, ratio) = match (&earlier.split, &self.split) {
            (Some(from), Some(to)) => {
                (from[axis], to[axis], self.intervals[axis] as f64 / earlier.intervals[axis] as f64)
            }
            _ => (earlier.whole, self.whole, spacing_ratio(&self.intervals, &earlier.intervals)),
        };
        let order = (from / to).log(ratio);
        (ratio >= 1.5 && !order.is_nan())
            .then_some(Trend { order, was_resolved: from < UNRESOLVED })
    }

    /// How many times finer each axis must be, if space may add this `share` of the tolerance.
    fn factors(&self, earlier: Option<&Self>, run: &Run, share: f64) -> Vec<f64> {
        let nominal = f64::from(run.plan.order());
        let active = self.split.iter().flatten().filter(|&&gap| gap > threshold(run)).count();
        let wanted = share * threshold(run) / active.max(1) as f64;
        // The gaps of methods of two orders show the order of neither.
        let earlier = earlier.filter(|earlier| earlier.method.1 == self.method.1);
        let factor = |axis: usize| {
            let order = self
                .trend(earlier, axis)
                .filter(|trend| trend.was_resolved)
                .map_or(nominal, |trend| (trend.order + 0.5).clamp(1.0, nominal));
            let factor = (self.gap(axis) / (order.exp2() - 1.0) / wanted).powf(order.recip());
            factor.max(if self.gap(axis) < UNRESOLVED { 1.0 } else { 2.0 })
        };
        (0..self.intervals.len()).map(factor).collect()
    }

    fn is_resolved(&self) -> bool {
        (0..self.intervals.len()).all(|axis| self.gap(axis) < UNRESOLVED)
    }

    fn is_stalled(&self, earlier: Option<&Self>) -> bool {
        let widest = (0..self.intervals.len()).max_by(|&a, &b| self.gap(a).total_cmp(&self.gap(b)));
        widest.is_some_and(|axis| {
            self.trend(earlier, axis)
                .is_some_and(|trend| trend.order < 0.7 || self.gap(axis) > 3.0 * UNRESOLVED)
        })
    }
}

/// `None` if the user has interrupted the work. Collective.
pub fn advise(
    request: &Request<'_>,
    run: &Run,
    earlier: Option<&Studied>,
    solve: &mut Solve<'_>,
) -> Option<Advice> {
    let companions = &mut Companions { request, run, solve, is_interrupted: false };
    let intervals = run.problem.domain.intervals();
    let earlier = earlier.filter(|earlier| earlier.has_axes(intervals.len()));
    let method = (run.plan.method().name().to_owned(), run.plan.order());
    let fields = 0..run.problem.fields();
    let is_seen = fields.clone().all(|field| unseen_start(request, run, field).is_none())
        && unseen_data(run).is_none()
        && !run.plan.warns_of(WarningKind::ThinFront);
    // A passive layer leaves the nodes right, so it is resolved only where that is cheap.
    let layers: Vec<Layer> = (fields.flat_map(|field| thin_layers(run, field)))
        .filter(|layer| layer.kind != LayerKind::Passive || intervals.len() == 1)
        .collect();
    let mut study = Studied {
        whole: is_seen.then(|| whole_gap(companions).ok()).flatten().unwrap_or(1.0),
        split: None,
        is_fitted: earlier.is_some_and(|earlier| earlier.is_fitted && earlier.method == method),
        intervals,
        method,
    };
    let mut factors = study.factors(earlier, run, SPACE_SHARE + TIME_SHARE);
    let mut time_share = request.settings.time_share;
    let is_small =
        volume(run.problem.domain.nodes()) as f64 * run.evaluations() as f64 <= SMALL_WORK;
    // A study without an earlier one has no trend to go by.
    let is_doubted = is_small || earlier.is_none();
    if is_seen && (is_doubted || factors[0] > 1.0 || !layers.is_empty()) {
        // The steps multiply at least as fast as the intervals of one axis.
        let growth = factors[0].powi(study.intervals.len() as i32 + 1);
        let is_thorough = is_doubted || (study.is_resolved() && growth >= CHEAP_SPLIT);
        let is_measured = if is_thorough { vec![true; factors.len()] } else { smooth_axes(run) };
        if is_measured.contains(&true) {
            let mut gap = |axis: usize| match is_measured[axis] {
                true => gap_along(companions, axis),
                false => Ok(study.whole),
            };
            let gaps: Result<Vec<f64>> = (0..factors.len()).map(&mut gap).collect();
            study.split = Some(gaps.unwrap_or_else(|_| vec![1.0; factors.len()]));
        }
        for layer in layers {
            let gaps = study.split.get_or_insert(vec![study.whole; factors.len()]);
            let gap = &mut gaps[run.problem.domain.user_axis(layer.axis)];
            *gap = gap.max(1.0);
        }
        if study.is_resolved() && (is_thorough || !study.is_fitted) {
            let tightening = TIME_SHARE * threshold(run) / error_in_time(companions).unwrap_or(0.0);
            time_share *= tightening.clamp(MOST_TIGHTENING, 1.0);
            study.is_fitted = tightening >= MOST_TIGHTENING;
        }
        factors = study.factors(earlier, run, SPACE_SHARE);
    }
    let (is_resolved, is_stalled) = (study.is_resolved(), study.is_stalled(earlier));
    (!companions.is_interrupted).then_some(Advice {
        factors,
        time_share,
        is_resolved,
        is_stalled,
        study,
    })
}

/// By axis: whether it ripples much less than another. The others are likely to cause the whole gap.
fn smooth_axes(run: &Run) -> Vec<bool> {
    let ripples = ripples(run);
    let most = ripples.iter().copied().fold(0.0, f64::max);
    ripples.iter().map(|own| ALIKE_RIPPLES * own < most).collect()
}
