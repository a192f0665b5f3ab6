//! Tells how much finer a run's grid and steps must be to meet the tolerance, unless the work or the
//! memory stands in the way.

use super::estimate::{Assessment, Gap, Trend};
use super::{Study, threshold};
use crate::diagnose::{Feature, Unresolved, ripples};
use crate::error::Result;
use crate::grid::{Domain, FIRST_INTERVALS};
use crate::memory::require_memory;
use crate::method::Method;
use crate::plan::StepLimit;
use crate::policy::{self, FAR_OFF, LOOSER, MOST_GROWTH, SPACE_SHARE};
use crate::region::volume;
use crate::run::{Run, Steps};
use crate::space::{common_divisor, halved};

/// What a search chooses for one run. Checkpoints store it, so a search resumes with that run.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Resolution {
    pub intervals: Vec<usize>,
    /// The share of the tolerance that the steps aim at.
    pub(super) time_share: f64,
    /// The runs that were to meet the tolerance and have not.
    pub(super) repeats: u32,
    /// Present while the grid is being searched for.
    #[cfg_attr(feature = "cli", serde(rename = "pilot"))]
    pub(super) round: Option<Round>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct Round {
    /// The runs before it that have failed on a grid that was too coarse.
    pub failures: u32,
    /// What it is likely to be, in node updates of the heat equation in 2D.
    pub work: f64,
    /// Whether runs that converge have foretold that this one meets the tolerance.
    pub is_foretold: bool,
}

impl Resolution {
    /// If the run is a *pilot*, which is not expected to meet the tolerance: its likely work.
    pub fn pilot_work(&self) -> Option<f64> {
        self.round.filter(|round| !round.is_foretold).map(|round| round.work)
    }
}

/// Why no grid within reach meets a tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    Stalled,
    RoundOff,
    Memory,
    Work,
}

/// Whether a search must go on for this, whatever the estimate. A passive jump leaves the nodes
/// right, so it is resolved only where that is cheap.
pub fn needs_finer_grid(run: &Run, found: &Unresolved) -> bool {
    found.feature != Feature::PassiveJump || run.problem.domain.dimensions == 1
}

/// The same grid with shorter steps, if they would remove much of the error.
pub fn shorter_steps(
    study: &mut Study<'_, '_>,
    current: &Resolution,
    error: f64,
) -> Option<Resolution> {
    let in_time = error_in_time(study).ok().filter(|&own| own > policy::PART_MATTERS * error)?;
    let time_share = current.time_share * tightening(study.run, in_time).min(0.5);
    Some(Resolution { time_share, repeats: current.repeats + 1, ..current.clone() })
}

fn tightening(run: &Run, in_time: f64) -> f64 {
    (policy::TIME_SHARE * threshold(run) / in_time).clamp(policy::MOST_TIGHTENING, 1.0)
}

/// The next run of a search for the grid.
pub fn finer_grid(
    study: &mut Study<'_, '_>,
    current: &Resolution,
    found: &Assessment,
) -> Result<Resolution, Obstacle> {
    let (run, axes) = (study.run, current.intervals.len());
    let (nominal, trend) = (f64::from(run.plan().order()), found.worst().map(|worst| worst.trend));
    let order = match found.worst() {
        Some(worst) if worst.trend == Trend::Converges => (worst.order + 0.5).clamp(1.0, nominal),
        _ => nominal,
    };
    // How many times finer an axis with this gap must be, if `count` axes share the tolerance.
    let needed = |gap: f64, count: usize| {
        let wanted = SPACE_SHARE * threshold(run) / count.max(1) as f64;
        (gap / (order.exp2() - 1.0) / wanted).powf(order.recip()).max(if gap < FAR_OFF {
            1.0
        } else {
            2.0
        })
    };
    let unresolved = || found.unresolved.iter().filter(|own| needs_finer_grid(run, own));
    let is_blind = run.course.findings.has_thin_front
        || trend == Some(Trend::Lost)
        || unresolved().any(|own| own.axis.is_none());
    let whole = found.gap.filter(|_| !is_blind).unwrap_or(1.0);
    let in_time = if whole < FAR_OFF { error_in_time(study).unwrap_or(0.0) } else { 0.0 };
    let tightening = tightening(run, in_time);

    // Halving every axis at once shows the whole error. Splitting it among the axes costs as much
    // as the run again, so that is done only where the next run is far dearer, or time has a part.
    let may_pay =
        unresolved().count() > 0 || needed(whole, 1).powi(axes as i32 + 1) >= policy::CHEAP_SPLIT;
    let mut gaps = vec![whole; axes];
    if !is_blind && ((axes > 1 && may_pay) || in_time > policy::PART_MATTERS * found.error()) {
        gaps = (0..axes).map(|axis| gap_along(study, axis).unwrap_or(1.0)).collect();
    }
    let active = if gaps == vec![whole; axes] {
        1
    } else {
        gaps.iter().filter(|&&gap| gap > threshold(run)).count()
    };
    unresolved()
        .filter_map(|own| own.axis)
        .for_each(|axis| gaps[run.problem.domain.user_axis(axis)] = 1.0);
    let mut factors: Vec<f64> = gaps.iter().map(|&gap| needed(gap, active)).collect();
    let most = factors.iter().copied().fold(1.0, f64::max);
    // The estimate may have shown more than the gaps explain, if the order is not what it seems.
    let least = (found.error() / (SPACE_SHARE * threshold(run))).powf(nominal.recip()).min(2.0);
    if most < least && tightening > 0.5 {
        let widest = gaps.iter().copied().fold(0.0, f64::max);
        let to_blame =
            factors.iter_mut().zip(&gaps).filter(|(_, gap)| **gap >= policy::PART_MATTERS * widest);
        to_blame.for_each(|(factor, _)| *factor *= least / most);
    }

    // A grid is foretold only from runs that converge.
    let is_resolved = gaps.iter().all(|&gap| gap < FAR_OFF) && trend == Some(Trend::Converges);
    let reach =
        if run.method() == Method::Flux { policy::MOST_GROWTH_IN_FLUX_FORM } else { MOST_GROWTH };
    let is_foretold = is_resolved && most <= reach;
    let whole_work = is_resolved.then(|| run.work(&factors));
    if !is_foretold {
        // The last pilot is best at half the intervals of the final run. Each must also be several
        // times the work of the one before, or together they would cost more than that run.
        let least =
            if factors.iter().filter(|&&factor| factor >= 1.5).count() > 1 { 1.5 } else { 2.0 };
        factors.iter_mut().for_each(|own| {
            *own = (*own / 2.0)
                .clamp(if *own > 1.0 { own.clamp(1.5, least) } else { 1.0 }, MOST_GROWTH)
        });
    }
    let is_stalled = !matches!(trend, Some(Trend::Converges | Trend::Unsettled))
        || gaps.iter().any(|&gap| gap > policy::ASTRAY)
        || current.repeats > 0;
    if is_stalled && run.work(&factors) > policy::PATIENT_WORK {
        // A front that is merely thin may yet be resolved on a grid that is still cheap.
        factors.iter_mut().for_each(|factor| *factor = factor.min(2.0));
    }
    // A solution that the grid smears, or that is smooth and still ripples from node to node, is
    // merely not resolved yet.
    let patience = match is_stalled {
        false => None,
        true if trend == Some(Trend::Lost) || (run.method() != Method::Flux && ripples(run)) => {
            Some((policy::PATIENT_WORK_WHILE_UNRESOLVED, Obstacle::Work))
        }
        true => Some((policy::PATIENT_WORK, Obstacle::Stalled)),
    };
    require_within_reach(
        run,
        &factors,
        whole_work,
        patience,
        study.request.settings.ranks.count(),
    )?;
    let intervals = grown(&current.intervals, &factors);
    let is_repeat = current.pilot_work().is_none() || intervals == current.intervals;
    let round =
        Round { work: run.work(&factors), is_foretold, ..current.round.unwrap_or_default() };
    Ok(Resolution {
        intervals,
        time_share: current.time_share * tightening,
        repeats: current.repeats + u32::from(is_repeat),
        round: Some(round),
    })
}

/// `whole_work` is that of the grid which meets the tolerance, if that can be foretold.
fn require_within_reach(
    run: &Run,
    factors: &[f64],
    whole_work: Option<f64>,
    patience: Option<(f64, Obstacle)>,
    ranks: usize,
) -> Result<(), Obstacle> {
    let (own, next) = (&run.problem.settings.ranks, run.work(factors));
    let values = (volume(run.problem.domain.nodes()) * run.problem.fields()) as f64
        * factors.iter().product::<f64>();
    // Six arrays for the run, and as many again for the runs that it is compared with.
    let bytes = 8.0 * 12.0 * values * own.on_this_machine() as f64 / ranks as f64;
    own.agree(require_memory(bytes)).map_err(|_| Obstacle::Memory)?;
    if let Some((most, obstacle)) = patience {
        return if next > most { Err(obstacle) } else { Ok(()) };
    }
    let is_hopeless = next > policy::PATIENT_WORK
        && whole_work.unwrap_or(next) > policy::MOST_WORK * ranks as f64;
    if is_hopeless { Err(Obstacle::Work) } else { Ok(()) }
}

/// The gap to a run with half the intervals along one axis.
fn gap_along(study: &mut Study<'_, '_>, axis: usize) -> Result<f64> {
    let (run, mut intervals) = (study.run, study.run.problem.domain.intervals());
    intervals[axis] = halved(&intervals[axis..=axis])[0];
    Ok(Gap::between(&study.solved(&intervals, Steps::Allowed(1.0))?, run).relative(run))
}

/// The relative error that would remain on any finer grid, unless the steps were made shorter.
fn error_in_time(study: &mut Study<'_, '_>) -> Result<f64> {
    let (run, clock, own) =
        (study.run, study.run.course.clock, study.run.problem.domain.intervals());
    let follows_grid =
        matches!(run.plan().step_limit(), StepLimit::Diffusion | StepLimit::Convection);
    if !run.course.chooses_step() || (follows_grid && clock.taken == clock.total) {
        return Ok(0.0);
    }
    let gap = if run.has_controlled_steps() && run.method() != Method::Flux {
        // A change of method on the way has changed the error in space too, while two companions
        // differ in their steps alone. Long steps are about the same on half the intervals.
        let is_fine = own.iter().all(|&count| count >= 2 * FIRST_INTERVALS);
        let intervals = if is_fine && run.method().is_controlled() { halved(&own) } else { own };
        Gap::between(
            &study.solved(&intervals, Steps::Allowed(LOOSER))?,
            &study.solved(&intervals, Steps::Allowed(1.0))?,
        )
    } else {
        Gap::between(&study.solved(&own, Steps::Allowed(LOOSER))?, run)
    };
    // Some steps are set by stability, so the error grows less than its allowance.
    Ok(gap.relative(run) / (LOOSER / 2.0 - 1.0))
}

/// No coarser than `domain`, and with square cells if its sides are in a small whole ratio.
pub fn first_grid(domain: &Domain) -> Vec<usize> {
    let lengths = domain.in_use(domain.axes.map(|axis| axis.end - axis.start));
    let shortest = lengths.iter().copied().fold(f64::INFINITY, f64::min);
    let square = lengths.iter().map(|length| FIRST_INTERVALS as f64 * length / shortest);
    let is_whole =
        |count: f64| count <= 64.0 && (count / 4.0 - (count / 4.0).round()).abs() < 1e-12;
    let fits = square.clone().all(is_whole);
    let counts = square.map(|count| if fits { count.round() as usize } else { FIRST_INTERVALS });
    counts.zip(domain.intervals()).map(|(own, given)| own.max(given.next_multiple_of(4))).collect()
}

/// Multiples of four, which halve twice. Factors that are alike keep the proportions, so that a
/// step ratio of 1/6 still fits every axis.
fn grown(intervals: &[usize], factors: &[f64]) -> Vec<usize> {
    let times = |count: usize, by: f64| ((count as f64 * by).ceil() as usize).next_multiple_of(4);
    let most = factors.iter().copied().fold(1.0, f64::max);
    if factors.iter().all(|factor| policy::ALIKE_FACTORS * factor >= most) {
        let common = common_divisor(intervals);
        return intervals.iter().map(|count| count / common * times(common, most)).collect();
    }
    intervals.iter().zip(factors).map(|(&count, &factor)| times(count, factor)).collect()
}
