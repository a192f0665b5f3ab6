//! Turns advice into a grid, unless the work or the memory stands in the way.

use super::advice::Advice;
use super::contributions::ripples;
use super::resolution::Resolution;
use super::verdict::Obstacle;
use crate::cluster::Ranks;
use crate::grid::{Domain, FIRST_INTERVALS};
use crate::memory::require_memory;
use crate::method::Method;
use crate::region::volume;
use crate::run::{Run, common_divisor};

/// No grid is more than this many times finer than the one it was foretold from.
pub const MOST_GROWTH: f64 = 4.0;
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

/// The work of `run` on a grid that is finer by these `factors`, in node updates of the heat
/// equation in 2D.
pub fn work(run: &Run, factors: &[f64]) -> f64 {
    let cost = run.problem.scheme.kernel(run.plan.method(), false).map_or(0, |kernel| kernel.cost);
    let weight = cost as f64 / HEAT_COST + run.problem.fields() as f64;
    let most = factors.iter().copied().fold(1.0, f64::max);
    let in_time = most.powf(if run.plan.method().is_controlled() { 1.3 } else { 2.0 });
    let nodes = volume(run.problem.domain.nodes()) as f64 * factors.iter().product::<f64>();
    weight * nodes.max(LEAST_NODES) * run.evaluations() as f64 * in_time
}

/// The grid with these `factors`; or the run's own, with the obstacle that stands in the way.
pub fn next_resolution(
    ranks: &Ranks,
    current: &Resolution,
    run: &Run,
    advice: &Advice,
    factors: &[f64],
) -> Resolution {
    let own = (volume(run.problem.domain.nodes()) * run.problem.fields()) as f64;
    // Six arrays for the run, and as many again for the runs that it is compared with.
    let bytes = 8.0 * 12.0 * own * factors.iter().product::<f64>() * ranks.on_this_machine() as f64
        / ranks.count() as f64;
    let is_coarse = advice.is_stalled
        && run.plan.method() != Method::Flux
        && ripples(run).iter().any(|&ripple| ripple > RESOLVED_RIPPLE);
    // A front that is merely thin may yet be resolved on a grid that is still cheap.
    let doubled: Vec<f64> = factors.iter().map(|factor| factor.min(2.0)).collect();
    let factors =
        if advice.is_stalled && work(run, factors) > PATIENT_WORK { &doubled } else { factors };
    let patience = PATIENT_WORK * if is_coarse { PATIENCE_WHILE_UNRESOLVED } else { 1.0 };
    let obstacle = match work(run, factors) > patience {
        _ if ranks.agree(require_memory(bytes)).is_err() => Some(Obstacle::Memory),
        true if advice.is_stalled && run.plan.method() == Method::Flux => Some(Obstacle::Jump),
        true if is_coarse => Some(Obstacle::Work),
        true if advice.is_stalled => Some(Obstacle::Sensitivity),
        true if work(run, if advice.is_resolved { &advice.factors } else { factors })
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

/// No coarser than `domain`, and with square cells if its sides are in a small whole ratio.
pub fn first_grid(domain: &Domain) -> Vec<usize> {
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
        let common = common_divisor(intervals);
        return intervals.iter().map(|count| count / common * times(common, most)).collect();
    }
    intervals.iter().zip(factors).map(|(&count, &factor)| times(count, factor)).collect()
}
