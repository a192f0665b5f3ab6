//! Estimates the error by Richardson extrapolation, at the order that three grids show. With its
//! factor of safety this is Roache's grid convergence index (J. Fluids Eng. 116, 1994).

use super::{Study, threshold};
use crate::diagnose::{
    Feature, Unresolved, greatest_difference, thin_layers, unseen_data, unseen_start,
};
use crate::error::{Error, Result};
use crate::policy::{self, FAR_OFF, LEAST_ORDER};
use crate::run::{Run, spacing_ratio};
use crate::space::{Difference, halved};

/// How wrong one unknown is likely to be at the end time, from space and time together.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ErrorEstimate {
    /// As the macro declares it.
    pub unknown: &'static str,
    /// The greatest error at any node; or the height of a feature that the nodes miss.
    pub greatest: f64,
    /// The mean error over the nodes. At a shock it falls on finer grids, and the greatest does
    /// not.
    pub mean: f64,
    /// The unknown's maximum less its minimum, over the first and the last state.
    pub spread: f64,
    /// The order at which the greatest error was seen to fall.
    pub(crate) order: f64,
    pub(crate) trend: Trend,
    /// The error that round-off alone would leave.
    pub(crate) round_off: f64,
    /// What lies between the nodes, if the error is that of missing it.
    pub(crate) cause: Option<Unresolved>,
}

/// What the differences between successive grids do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    /// They have one shape and fall at a plausible order. Only this allows Richardson's rule.
    Converges,
    /// They do not fall, and are confined to a few nodes, as at a jump.
    Narrows,
    /// They fall, but perhaps by chance; or there are too few grids to tell.
    Unsettled,
    Stalls,
    /// They do not fall, and each finer grid keeps more of the solution. Every grid has then lost
    /// the same thing, and their agreement says nothing of the error.
    Lost,
}

impl ErrorEstimate {
    /// The greatest error over the spread; zero if it is mere round-off in a constant.
    #[must_use]
    pub fn relative(&self) -> f64 {
        let is_constant = self.spread <= policy::CONSTANT_ROUND_OFFS * self.round_off;
        if self.is_round_off() && is_constant { 0.0 } else { self.greatest / self.spread }
    }

    pub(crate) fn is_round_off(&self) -> bool {
        self.greatest <= policy::ROUND_OFFS * self.round_off
    }
}

/// All that is known of a run's error.
pub struct Assessment {
    /// One per unknown, or the failure on another grid that has prevented them.
    pub estimates: Result<Vec<ErrorEstimate>>,
    /// The greatest difference to a run on half the intervals, over the spread.
    pub gap: Option<f64>,
    pub unresolved: Vec<Unresolved>,
}

impl Assessment {
    pub fn worst(&self) -> Option<&ErrorEstimate> {
        self.estimates.iter().flatten().max_by(|a, b| a.relative().total_cmp(&b.relative()))
    }

    pub fn error(&self) -> f64 {
        self.worst().map_or(f64::INFINITY, ErrorEstimate::relative)
    }
}

/// The differences between two grids, by unknown.
pub struct Gap {
    /// The coarser spacing over the finer.
    ratio: f64,
    differences: Vec<Difference>,
    /// How many times wider a range the finer grid has.
    widening: Vec<f64>,
}

fn have_one_shape(runs: [&Run; 3]) -> Vec<bool> {
    let [coarse, middle, fine] = runs;
    (0..fine.problem.fields())
        .map(|field| coarse.likeness([middle, fine], field) > policy::ALIKE_SHAPES)
        .collect()
}

impl Gap {
    pub fn between(coarse: &Run, fine: &Run) -> Self {
        let [from, to] = [coarse, fine].map(|run| run.problem.domain.intervals());
        let differences = (0..fine.problem.fields()).map(|field| coarse.difference(fine, field));
        let width = |run: &Run, field: usize| {
            run.range(field).into_iter().fold(0.0, |low, high| high - low)
        };
        let widening = (0..fine.problem.fields()).map(|own| width(fine, own) / width(coarse, own));
        Self {
            ratio: spacing_ratio(&to, &from),
            differences: differences.collect(),
            widening: widening.collect(),
        }
    }

    /// The greatest of any unknown of `run`, over its spread, less round-off.
    pub fn relative(&self, run: &Run) -> f64 {
        let relative = |(field, difference): (usize, &Difference)| {
            let excess = difference.greatest - policy::ROUND_OFFS / 4.0 * run.round_off(field);
            if excess > 0.0 { (excess / run.spread(field)).min(1e3) } else { 0.0 }
        };
        self.differences.iter().enumerate().map(relative).fold(0.0, f64::max)
    }
}

/// The gaps of a ladder of grids, each with about half the spacing of the one before.
#[derive(Default)]
struct Ladder {
    /// From a quarter of the run's intervals to half, from there to the run, and on to twice.
    coarsest: Option<Gap>,
    coarse: Option<Gap>,
    finer: Option<Gap>,
    /// On half the intervals, from the run's step to half of that.
    in_time: Option<Gap>,
    /// By unknown: whether the last two gaps have the same shape. Empty if there is only one.
    have_one_shape: Vec<bool>,
}

/// If the run `may_be_refined`, a large error is no reason to pay for a finer grid here.
pub fn assess(study: &mut Study<'_, '_>, may_be_refined: bool) -> Assessment {
    let (run, mut ladder) = (study.run, Ladder::default());
    let climbed = if run.steps() == 0 { Ok(()) } else { ladder.climb(study, may_be_refined) };
    let mut estimates = ladder.estimates(run);
    let mut unresolved: Vec<Unresolved> =
        unseen_data(run, &run.course.survey).into_iter().collect();
    for (field, estimate) in estimates.iter_mut().enumerate() {
        let noise = policy::ROUND_OFFS * estimate.round_off;
        let least =
            [threshold(run), policy::NOTICEABLE].map(|share| share * estimate.spread + noise);
        let diffuses = |axis: usize| run.plan().diffuses(field, run.problem.domain.user_axis(axis));
        unresolved.extend(thin_layers(run, field, diffuses, least));
        unresolved.extend(unseen_start(run, field, &study.request.initial[field], least[0]));
        let matters = |own: &&Unresolved| match own.feature {
            _ if own.field != field => false,
            // Once the nodes see it, their error tells which grid it needs.
            Feature::WallLayer { .. } => estimate.relative() <= threshold(run),
            Feature::InitialData => own.height > Some(estimate.greatest),
            Feature::ReactingFront => true,
            Feature::WallData { .. } | Feature::Term(_) | Feature::PassiveJump => false,
        };
        let height = |own: &Unresolved| own.height.unwrap_or(0.0);
        estimate.cause = unresolved
            .iter()
            .filter(matters)
            .copied()
            .max_by(|a, b| height(a).total_cmp(&height(b)));
        estimate.greatest = estimate.greatest.max(estimate.cause.as_ref().map_or(0.0, height));
        if run.course.findings.has_thin_front || estimate.trend == Trend::Lost {
            // A spike that should have lasted counts with its whole height.
            estimate.spread =
                estimate.spread.max(run.first_extent.spread(field)).max(run.intakes[field].height);
            estimate.greatest = estimate.greatest.max(estimate.spread);
        }
    }
    let estimates = run.problem.settings.ranks.agree(climbed).map(|()| estimates);
    Assessment { estimates, gap: ladder.coarse.map(|gap| gap.relative(run)), unresolved }
}

impl Ladder {
    fn climb(&mut self, study: &mut Study<'_, '_>, may_be_refined: bool) -> Result<()> {
        let (run, domain) = (study.run, &study.run.problem.domain);
        let duration = run.time() - run.problem.settings.start_time;
        let finer_work = run.work(&[2.0; 3][..domain.dimensions]);
        let half = halved(&domain.intervals());
        let descended = study.scaled(&half, f64::INFINITY).and_then(|coarse| {
            self.coarse = Some(Gap::between(&coarse, run));
            if finer_work <= policy::FREE_WORK {
                return Ok(coarse);
            }
            if let Ok(coarsest) = study.scaled(&halved(&half), f64::INFINITY) {
                self.coarsest = Some(Gap::between(&coarsest, &coarse));
                self.have_one_shape = have_one_shape([&coarsest, &coarse, run]);
            }
            if run.steps() < policy::FEW_STEPS && coarse.steps() * 2 > run.steps() {
                let halves = study.scaled(&half, duration / (2 * coarse.steps()) as f64)?;
                self.in_time = Some(Gap::between(&coarse, &halves));
            }
            Ok(coarse)
        });
        let affordable = |own: &ErrorEstimate| {
            let is_in_doubt = !own.is_round_off()
                && (own.trend != Trend::Converges || !keeps_its_order(run, own.order));
            match (may_be_refined, own.relative() > threshold(run)) {
                (true, true) => policy::FREE_WORK,
                (_, is_large) if is_large || is_in_doubt => policy::DOUBTING_WORK,
                _ if own.relative() > FAR_OFF * threshold(run) => policy::CONFIRMING_WORK,
                _ => policy::FREE_WORK,
            }
        };
        let most_work = match descended {
            Err(_) if !may_be_refined => policy::LAST_RESORT_WORK,
            Err(_) => policy::DOUBTING_WORK,
            Ok(_) => self.estimates(run).iter().map(affordable).fold(0.0, f64::max),
        };
        if finer_work > most_work {
            return descended.map(drop);
        }
        let most_step = if run.steps() < 4 { duration / 4.0 } else { f64::INFINITY };
        match domain.refined().and_then(|finer| study.scaled(&finer.intervals(), most_step)) {
            Ok(finer) => {
                self.finer = Some(Gap::between(run, &finer));
                self.have_one_shape =
                    descended.map_or(Vec::new(), |coarse| have_one_shape([&coarse, run, &finer]));
            }
            // The coarser grids then looked right by chance, or this one does.
            Err(error @ Error::BlowUp { .. }) => return Err(error),
            Err(_) => drop(descended?),
        }
        Ok(())
    }

    fn estimates(&self, run: &Run) -> Vec<ErrorEstimate> {
        (0..run.problem.fields()).map(|field| self.estimate(run, field)).collect()
    }

    fn estimate(&self, run: &Run, field: usize) -> ErrorEstimate {
        let (spread, round_off, nominal) =
            (run.spread(field), run.round_off(field), f64::from(run.plan().order()));
        let (last, before) = match self.finer {
            Some(_) => (&self.finer, &self.coarse),
            None => (&self.coarse, &self.coarsest),
        };
        let size = |gap: &Option<Gap>, of: fn(&Difference) -> f64| {
            gap.as_ref().map_or(0.0, |gap| of(&gap.differences[field]))
        };
        let order = |of: fn(&Difference) -> f64| {
            let order =
                before.as_ref().map(|gap| (size(before, of) / size(last, of)).log(gap.ratio));
            order.filter(|order| !order.is_nan())
        };
        let [greatest, mean]: [fn(&Difference) -> f64; 2] = [|own| own.greatest, |own| own.mean];
        let seen = order(greatest).unwrap_or(nominal / 2.0);
        // Only the upwinding of a flow smears a solution away.
        let is_smeared = run.course.survey.is_convective()
            && last.as_ref().is_some_and(|gap| gap.widening[field] > policy::WIDENING)
            && size(last, greatest) > policy::NOTICEABLE * threshold(run) * spread;
        // An order far above the method's is chance, and so is any order of a grid that is far off.
        let is_plausible =
            policy::KEPT_ORDER * seen < nominal && size(before, greatest) < policy::ASTRAY * spread;
        let trend = match seen >= policy::STALLED_ORDER {
            true if is_plausible && self.have_one_shape.get(field) == Some(&true) => {
                Trend::Converges
            }
            true => Trend::Unsettled,
            false if is_smeared => Trend::Lost,
            false if size(last, mean) < FAR_OFF * size(last, greatest) => Trend::Narrows,
            false => Trend::Stalls,
        };
        let error = |of: fn(&Difference) -> f64| {
            let (gap, ratio) = (size(last, of), last.as_ref().map_or(2.0, |gap| gap.ratio));
            let most = match trend {
                Trend::Converges => nominal,
                _ if self.finer.is_some() => 1.0,
                _ if gap > FAR_OFF * spread => (nominal / 2.0).min(1.5),
                _ => nominal / 2.0,
            };
            let order = order(of).unwrap_or(most);
            match self.finer {
                Some(_) => gap / (1.0 - ratio.powf(-order.clamp(policy::STALLED_ORDER, most))),
                None => {
                    gap / (ratio.powf(order.clamp(LEAST_ORDER, most)) - 1.0)
                        + size(&self.in_time, of)
                }
            }
        };
        let safety = if trend == Trend::Converges && !keeps_its_order(run, seen) {
            policy::SAFETY_AT_LOWER_ORDER
        } else {
            policy::SAFETY
        };
        // In a comparison of grids, their last steps' errors can cancel the others by chance.
        let at_most = safety * error(greatest).max(error_of_last_step(run, field));
        ErrorEstimate {
            unknown: run.problem.scheme.unknowns[field],
            greatest: (at_most + round_off).min(f64::MAX),
            mean: ((safety * error(mean)).min(at_most) + round_off).min(f64::MAX),
            spread,
            order: seen,
            trend,
            round_off,
            cause: None,
        }
    }
}

fn keeps_its_order(run: &Run, seen: f64) -> bool {
    seen > policy::KEPT_ORDER * f64::from(run.plan().order())
}

/// A last step that is cut short has a ratio `r` below 1/6. That leaves `r*(1/12 - r/2)` times the
/// fourth differences, which is of order 4 but differs in size from grid to grid.
fn error_of_last_step(run: &Run, field: usize) -> f64 {
    let ratio = ((run.time() - run.course.time()) / run.plan().step()).clamp(0.0, 1.0) / 6.0;
    match run.method().needs_one_sixth() {
        true => {
            ratio
                * (1.0 / 12.0 - ratio / 2.0)
                * greatest_difference(run, field, &[1.0, -4.0, 6.0, -4.0, 1.0])
        }
        false => 0.0,
    }
}
