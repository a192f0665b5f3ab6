//! Judges a finished run, and finds the grid and the steps that meet a tolerance.
//!
//! Small *pilots* show what each axis adds to the error, and the method's order then tells the grid.
//! The run on that grid has its own error estimated like any other, and is made again on a better
//! grid if it falls short. Everything goes by counts, so the choice is the same on any machine.

use super::Solve;
use super::companion::{Companions, on_grid, start_anywhere};
use super::estimate::{ErrorEstimate, estimate};
use super::sources::{error_in_time, gaps_by_axis, ripple};
use super::unseen::unseen_data;
use super::verdict::{Obstacle, pass_verdict, threshold};
use crate::memory::require_memory;
use crate::problem::{Domain, FIRST_INTERVALS, Request, Share, Step};
use crate::region::volume;
use crate::run::Run;
use crate::{Error, Method, Result};

/// The shares of the tolerance that space and time aim at. The estimate errs high, and needs room.
const SPACE_SHARE: f64 = 0.4;
const TIME_SHARE: f64 = 0.2;
/// No grid is more than this many times finer than the one it was foretold from.
const MOST_GROWTH: f64 = 4.0;
/// A coarser grid that is off by this share of the spread says nothing of the order.
const UNRESOLVED: f64 = 0.1;
/// The work that a run may be, in node updates of the heat equation in 2D: while finer grids bring
/// no gain, and at all, per rank.
const PATIENT_WORK: f64 = 3e9;
const MOST_WORK: f64 = 2e12;
/// A smooth solution that still ripples from node to node by this share of its spread is merely not
/// resolved yet. It gets this many times the patience.
const RESOLVED_RIPPLE: f64 = 1e-5;
const PATIENCE_WHILE_UNRESOLVED: f64 = 30.0;
/// The kernel's cost of such an update. A sweep counts as at least the second number of nodes.
const HEAT_COST: f64 = 20.0;
const LEAST_NODES: f64 = 1000.0;
const MOST_REPEATS: u32 = 4;

/// What a search chooses.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Resolution {
    pub intervals: Vec<usize>,
    /// The share of the tolerance that error control aims at.
    time_share: f64,
    /// The whole runs that have fallen short before this one.
    repeats: u32,
    /// Why the search has ended short of the tolerance.
    obstacle: Option<Obstacle>,
}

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

/// A grid that has been studied, with its gap along each axis.
struct Studied {
    intervals: Vec<usize>,
    gaps: Vec<f64>,
}

/// What a studied run calls for.
struct Advice {
    /// By axis: how many times the intervals.
    factors: Vec<f64>,
    time_share: f64,
    is_resolved: bool,
    /// Whether the largest gap has hardly fallen since the grid before.
    is_stalled: bool,
}

impl<'a> Search<'a> {
    /// That of the request itself.
    pub fn given(&self) -> Resolution {
        Resolution {
            intervals: self.request.domain.intervals(),
            time_share: self.request.settings.time_share,
            repeats: 0,
            obstacle: None,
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

    /// Where to make the first whole run. `None` if the user has interrupted the work.
    pub fn first(&self, solve: &mut Solve<'_>) -> Result<Option<Resolution>> {
        let mut current = self.given();
        if !self.is_grid_free {
            return Ok(Some(current));
        }
        if let Step::Fixed(value) = self.request.settings.step {
            let requirement = "left to be chosen when the grid is";
            return Err(Error::InvalidSetting { setting: "step", value, requirement });
        }
        current.intervals = first_grid(&self.request.domain);
        let (mut before, mut failures): (Option<Studied>, u32) = (None, 0);
        loop {
            let mut request = self.request_for(&current)?;
            let solved = start_anywhere(&mut request)
                .and_then(|mut run| Ok(solve(&mut run, self.end_time)?.then_some(run)));
            let pilot = match solved {
                Ok(Some(pilot)) => pilot,
                Ok(None) => return Ok(None),
                Err(error)
                    if is_fault_of_grid(&error)
                        && failures < 6 / request.domain.dimensions as u32 =>
                {
                    current.intervals.iter_mut().for_each(|count| *count *= 2);
                    failures += 1;
                    continue;
                }
                // The whole run meets the same error, and keeps what it has by then.
                Err(_) => return Ok(Some(self.shareable(current))),
            };
            let Some(advice) = self.advice(&request, &pilot, &mut before, solve) else {
                return Ok(None);
            };
            let is_last =
                advice.is_resolved && advice.factors.iter().all(|&factor| factor <= MOST_GROWTH);
            // The last pilot is best at half the intervals of the whole run.
            let growth = |factor: &f64| {
                if is_last { *factor } else { (factor / 2.0).clamp(factor.min(1.5), MOST_GROWTH) }
            };
            let factors: Vec<f64> = advice.factors.iter().map(growth).collect();
            let next = self.next(&current, &pilot, &advice, &factors);
            if is_last || next.obstacle.is_some() {
                return Ok(Some(self.shareable(next)));
            }
            current = next;
        }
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
            if (&next.intervals, next.time_share) != (&current.intervals, current.time_share) {
                return Review::Repeat(Resolution { repeats: current.repeats + 1, ..next });
            }
            obstacle = next.obstacle;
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
        let mut advice = self.advice(request, run, &mut None, solve)?;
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
        Some(self.next(current, run, &advice, &factors))
    }

    /// `None` if the user has interrupted the work. `before` becomes this run's study.
    fn advice(
        &self,
        request: &Request<'_>,
        run: &Run,
        before: &mut Option<Studied>,
        solve: &mut Solve<'_>,
    ) -> Option<Advice> {
        let (intervals, nominal) = (run.problem.domain.intervals(), f64::from(run.plan.order()));
        let mut companions = Companions { request, run, solve, is_interrupted: false };
        let is_seen =
            (0..run.problem.fields()).all(|field| unseen_data(request, run, field).is_none());
        let gaps = is_seen
            .then(|| gaps_by_axis(&mut companions).ok())
            .flatten()
            .unwrap_or_else(|| vec![1.0; intervals.len()]);
        let is_resolved = gaps.iter().all(|&gap| gap < UNRESOLVED);
        let in_time = if is_resolved { error_in_time(&mut companions).unwrap_or(0.0) } else { 0.0 };

        let observed = |axis: usize| {
            let earlier = before
                .as_ref()
                .filter(|earlier| 2 * intervals[axis] >= 3 * earlier.intervals[axis])?;
            let order = (earlier.gaps[axis] / gaps[axis])
                .log(intervals[axis] as f64 / earlier.intervals[axis] as f64);
            (!order.is_nan()).then_some((order, earlier.gaps[axis] < UNRESOLVED))
        };
        let active = gaps.iter().filter(|&&gap| gap > threshold(run)).count().max(1);
        let wanted = SPACE_SHARE * threshold(run) / active as f64;
        let factor = |axis: usize| {
            let order = observed(axis)
                .filter(|seen| seen.1)
                .map_or(nominal, |seen| (seen.0 + 0.5).clamp(1.0, nominal));
            let factor = (gaps[axis] / (order.exp2() - 1.0) / wanted).powf(order.recip());
            factor.max(if gaps[axis] < UNRESOLVED { 1.0 } else { 2.0 })
        };
        let widest = (0..gaps.len()).max_by(|&a, &b| gaps[a].total_cmp(&gaps[b])).unwrap_or(0);
        let advice = Advice {
            factors: (0..gaps.len()).map(factor).collect(),
            time_share: request.settings.time_share
                * (TIME_SHARE * threshold(run) / in_time).clamp(0.01, 1.0),
            is_resolved,
            is_stalled: observed(widest)
                .is_some_and(|seen| seen.0 < 0.7 || gaps[widest] > 3.0 * UNRESOLVED),
        };
        *before = Some(Studied { intervals, gaps });
        (!companions.is_interrupted).then_some(advice)
    }

    /// The grid with these `factors`; or the run's own, with the obstacle that stands in the way.
    fn next(
        &self,
        current: &Resolution,
        run: &Run,
        advice: &Advice,
        factors: &[f64],
    ) -> Resolution {
        let ranks = &self.request.settings.ranks;
        let own = (volume(run.problem.domain.nodes()) * run.problem.fields()) as f64;
        let cost =
            run.problem.scheme.kernel(run.plan.method(), false).map_or(0, |kernel| kernel.cost);
        let weight = cost as f64 / HEAT_COST + run.problem.fields() as f64;
        let work = |factors: &[f64]| {
            let most = factors.iter().copied().fold(1.0, f64::max);
            let in_time = most.powf(if run.plan.method().is_controlled() { 1.3 } else { 2.0 });
            let nodes = volume(run.problem.domain.nodes()) as f64 * factors.iter().product::<f64>();
            weight * nodes.max(LEAST_NODES) * run.evaluations() as f64 * in_time
        };
        // Six arrays for the run, and as many again for the runs that it is compared with.
        let bytes =
            8.0 * 12.0 * own * factors.iter().product::<f64>() * ranks.on_this_machine() as f64
                / ranks.count() as f64;
        let is_coarse =
            advice.is_stalled && run.plan.method() != Method::Flux && ripple(run) > RESOLVED_RIPPLE;
        let doubled: Vec<f64> = factors.iter().map(|factor| factor.min(2.0)).collect();
        let factors = if is_coarse && work(factors) > PATIENT_WORK { &doubled } else { factors };
        let patience = PATIENT_WORK * if is_coarse { PATIENCE_WHILE_UNRESOLVED } else { 1.0 };
        let obstacle = match work(factors) > patience {
            _ if ranks.agree(require_memory(bytes)).is_err() => Some(Obstacle::Memory),
            true if advice.is_stalled && run.plan.method() == Method::Flux => Some(Obstacle::Jump),
            true if is_coarse => Some(Obstacle::Work),
            true if advice.is_stalled => Some(Obstacle::Sensitivity),
            true if work(if advice.is_resolved { &advice.factors } else { factors })
                > MOST_WORK * ranks.count() as f64 =>
            {
                Some(Obstacle::Work)
            }
            _ => None,
        };
        match obstacle {
            Some(_) => Resolution { obstacle, ..current.clone() },
            None => Resolution {
                intervals: grown(&current.intervals, factors),
                time_share: advice.time_share,
                ..current.clone()
            },
        }
    }

    /// Pilots may be too small to share among the ranks. A whole run may not.
    fn shareable(&self, mut resolution: Resolution) -> Resolution {
        let is_thin =
            |domain: Domain| Share::new(domain, 0, self.request.settings.ranks.count()).is_err();
        while self.request.domain.with_intervals(&resolution.intervals).is_ok_and(is_thin) {
            resolution.intervals.iter_mut().for_each(|count| *count *= 2);
        }
        resolution
    }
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

/// No coarser than `domain`, and with square cells if its sides are in a small whole ratio.
fn first_grid(domain: &Domain) -> Vec<usize> {
    let lengths = domain.in_use(domain.axes.map(|axis| axis.end - axis.start));
    let shortest = lengths.iter().copied().fold(f64::INFINITY, f64::min);
    let square = lengths.iter().map(|length| FIRST_INTERVALS as f64 * length / shortest);
    let fits = square
        .clone()
        .all(|count| count <= 64.0 && (count / 4.0 - (count / 4.0).round()).abs() < 1e-12);
    let counts = square.map(|count| if fits { count.round() as usize } else { FIRST_INTERVALS });
    counts
        .zip(domain.intervals())
        .map(|(count, given)| count.max(given.next_multiple_of(4)))
        .collect()
}

/// Multiples of four, which halve twice. Factors that are alike keep the proportions, so that a
/// step ratio of 1/6 still fits every axis.
fn grown(intervals: &[usize], factors: &[f64]) -> Vec<usize> {
    let times =
        |count: usize, factor: f64| ((count as f64 * factor).ceil() as usize).next_multiple_of(4);
    let most = factors.iter().copied().fold(1.0, f64::max);
    if factors.iter().all(|factor| 1.3 * factor >= most) {
        let common = super::companion::common_divisor(intervals);
        return intervals.iter().map(|count| count / common * times(common, most)).collect();
    }
    intervals.iter().zip(factors).map(|(&count, &factor)| times(count, factor)).collect()
}
