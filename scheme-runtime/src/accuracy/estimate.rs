//! Estimates the error by Richardson extrapolation, at the order that three grids show. With its
//! factor of safety this is Roache's grid convergence index (J. Fluids Eng. 116, 1994).

use super::companion::{Companions, spacing_ratio};
use super::contributions::error_of_last_step;
use super::layer::{Layer, LayerKind, thin_layers};
use super::unseen::unseen_start;
use super::{Solve, threshold};
use crate::error::{Error, Result};
use crate::plan::WarningKind;
use crate::problem::Request;
use crate::region::volume;
use crate::run::{Difference, Run, halved};

/// The estimate errs high by this factor where the order holds.
const SAFETY: f64 = 1.3;
/// The order that is assumed where differences do not fall at all.
const LEAST_ORDER: f64 = 0.5;
/// A finer grid tells more than coarser ones. It is used if that costs at most the first of these
/// counts of node updates, which is lost in the set-up, or the second if the coarser ones leave
/// doubt. A search confirms its result for the third, since a small grid can show the right order
/// by chance.
const FINER_WORK: [f64; 3] = [3e5, 1e8, 3e6];
/// With fewer steps than this, a coarser grid cannot take longer ones.
const FEW_STEPS: u64 = 48;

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
    /// The error that round-off alone would leave.
    pub(crate) round_off: f64,
    /// What lies between the nodes, if the error is that of missing it.
    pub(crate) overlooked: Option<Overlooked>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Overlooked {
    InitialData,
    Layer(Layer),
}

impl ErrorEstimate {
    /// The greatest error over the spread; zero if it is mere round-off in a constant.
    #[must_use]
    pub fn relative(&self) -> f64 {
        if self.greatest <= 16.0 * self.round_off && self.spread <= 1e3 * self.round_off {
            0.0
        } else {
            self.greatest / self.spread
        }
    }
}

/// One estimate per unknown, or `None` if the user has interrupted the work. If the run
/// `may_be_refined`, a large error is no reason to pay for a finer grid here. Collective.
pub fn estimate(
    request: &Request<'_>,
    run: &Run,
    may_be_refined: bool,
    solve: &mut Solve<'_>,
) -> Result<Option<Vec<ErrorEstimate>>> {
    let mut companions = Companions { request, run, solve, is_interrupted: false };
    let domain = &run.problem.domain;
    let work =
        (volume(domain.nodes()) * run.problem.fields()) as f64 * run.evaluations().max(1) as f64;
    let finer_work = work * 4.0 * 2f64.powi(domain.dimensions as i32);
    let mut study = Study { run, coarse: None, coarsest: None, in_time: None, finer: None };
    if run.steps() == 0 {
        return Ok(Some(study.estimates()));
    }

    let coarsened = study.coarsen(&mut companions, finer_work > FINER_WORK[0]);
    let most_work = |estimate: &ErrorEstimate| {
        let order = f64::from(run.plan.order());
        let is_order_odd = estimate.greatest > 16.0 * estimate.round_off
            && !(order - 1.0..order + 1.5).contains(&estimate.order);
        match (may_be_refined, estimate.relative() > threshold(run), is_order_odd) {
            (false, true, _) | (false, _, true) => FINER_WORK[1],
            (true, false, _) => FINER_WORK[2],
            (true, true, _) | (false, false, false) => FINER_WORK[0],
        }
    };
    let wants_finer = match &coarsened {
        // Without any coarser grid, the cost must be borne: the grid is tiny along some axis.
        Err(_) => finer_work <= 300.0 * FINER_WORK[1],
        Ok(()) => study.estimates().iter().any(|estimate| finer_work <= most_work(estimate)),
    };
    if wants_finer && !companions.is_interrupted {
        match study.refine(&mut companions) {
            // The coarser grids then looked right by chance, or this one does.
            Err(error @ Error::BlowUp { .. }) => return Err(error),
            refined => refined.or(coarsened)?,
        }
    } else {
        coarsened?;
    }
    let mut estimates = study.estimates();
    for (field, estimate) in estimates.iter_mut().enumerate() {
        if run.plan.warns_of(WarningKind::ThinFront) {
            estimate.greatest = estimate.greatest.max(estimate.spread);
        }
        let matters = |layer: &Layer| match layer.kind {
            // Once the nodes see it, their error tells which grid it needs.
            LayerKind::AtWall(_) => estimate.relative() <= threshold(run),
            LayerKind::Reacting => true,
            LayerKind::Passive => false,
        };
        let layers = thin_layers(run, field).into_iter().filter(matters);
        if let Some(layer) = layers.max_by(|a, b| a.height.total_cmp(&b.height)) {
            estimate.greatest = estimate.greatest.max(layer.height);
            estimate.overlooked = Some(Overlooked::Layer(layer));
        }
        if let Some(excess) =
            unseen_start(request, run, field).filter(|&excess| excess > estimate.greatest)
        {
            (estimate.greatest, estimate.overlooked) = (excess, Some(Overlooked::InitialData));
        }
    }
    Ok((!companions.is_interrupted).then_some(estimates))
}

/// The differences between two grids, by unknown.
struct Gap {
    /// The coarser spacing over the finer.
    ratio: f64,
    differences: Vec<Difference>,
}

impl Gap {
    fn between(coarse: &Run, fine: &Run) -> Self {
        Self {
            ratio: spacing_ratio(
                &fine.problem.domain.intervals(),
                &coarse.problem.domain.intervals(),
            ),
            differences: (0..fine.problem.fields())
                .map(|field| coarse.difference(fine, field))
                .collect(),
        }
    }
}

struct Study<'a> {
    run: &'a Run,
    /// From the run to half its intervals, and from there to a quarter.
    coarse: Option<Gap>,
    coarsest: Option<Gap>,
    /// On half the intervals, from the run's step to half of that.
    in_time: Option<Gap>,
    /// From twice the intervals to the run.
    finer: Option<Gap>,
}

impl Study<'_> {
    fn duration(&self) -> f64 {
        self.run.time() - self.run.problem.settings.start_time
    }

    fn coarsen(&mut self, companions: &mut Companions<'_, '_>, is_thorough: bool) -> Result<()> {
        let intervals = halved(&self.run.problem.domain.intervals());
        let coarse = companions.solved(&intervals, f64::INFINITY)?;
        self.coarse = Some(Gap::between(&coarse, self.run));
        if !is_thorough {
            return Ok(());
        }
        if let Ok(coarsest) = companions.solved(&halved(&intervals), f64::INFINITY) {
            self.coarsest = Some(Gap::between(&coarsest, &coarse));
        }
        if self.run.steps() < FEW_STEPS && coarse.steps() * 2 > self.run.steps() {
            let halves =
                companions.solved(&intervals, self.duration() / (2 * coarse.steps()) as f64)?;
            self.in_time = Some(Gap::between(&coarse, &halves));
        }
        Ok(())
    }

    fn refine(&mut self, companions: &mut Companions<'_, '_>) -> Result<()> {
        let intervals = self.run.problem.domain.refined()?.intervals();
        let most_step = if self.run.steps() < 4 { self.duration() / 4.0 } else { f64::INFINITY };
        self.finer = Some(Gap::between(self.run, &companions.solved(&intervals, most_step)?));
        Ok(())
    }

    fn estimates(&self) -> Vec<ErrorEstimate> {
        (0..self.run.problem.fields()).map(|field| self.estimate(field)).collect()
    }

    fn estimate(&self, field: usize) -> ErrorEstimate {
        let run = self.run;
        let (spread, round_off) = (run.spread(field), run.round_off(field));
        let (error, order) = self.extrapolated(spread, &|gap| gap.differences[field].greatest);
        // In a comparison of grids, their last steps' errors can cancel the others by chance.
        let error = error.max(SAFETY * error_of_last_step(run, field));
        let (mean, _) = self.extrapolated(spread, &|gap| gap.differences[field].mean);
        ErrorEstimate {
            unknown: run.problem.scheme.unknowns[field],
            greatest: (error + round_off).min(f64::MAX),
            mean: (mean + round_off).min(error + round_off).min(f64::MAX),
            spread,
            order,
            round_off,
            overlooked: None,
        }
    }

    /// The error by one measure, and the order that the grids show.
    fn extrapolated(&self, spread: f64, size: &dyn Fn(&Gap) -> f64) -> (f64, f64) {
        let nominal = f64::from(self.run.plan.order());
        let observed = |fine: &Gap, coarse: &Option<Gap>| {
            let order = coarse.as_ref().map(|coarse| (size(coarse) / size(fine)).log(coarse.ratio));
            order.filter(|order| !order.is_nan())
        };
        match (&self.finer, &self.coarse) {
            (Some(finer), coarse) => {
                let order = observed(finer, coarse).unwrap_or(nominal / 2.0);
                let remaining = finer.ratio.powf(-order.clamp(LEAST_ORDER + 0.25, nominal));
                (SAFETY * size(finer) / (1.0 - remaining), order)
            }
            (None, Some(coarse)) => {
                let order = observed(coarse, &self.coarsest).unwrap_or(nominal / 2.0);
                // A coarse grid that is far off says little about how fast the error falls.
                let most = match order {
                    _ if size(coarse) > 0.1 * spread => nominal.min(2.0) - 0.5,
                    _ if order > nominal + 1.5 => nominal - 0.5,
                    _ => nominal,
                };
                let in_space =
                    size(coarse) / (coarse.ratio.powf(order.clamp(LEAST_ORDER, most)) - 1.0);
                (SAFETY * (in_space + self.in_time.as_ref().map_or(0.0, size)), order)
            }
            (None, None) => (0.0, nominal),
        }
    }
}
