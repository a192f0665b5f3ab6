//! One problem on finer and finer grids.

use std::fmt;
use std::time::Instant;

use crate::error::Error;
use crate::memory::require_memory;
use crate::plan::Plan;
use crate::problem::Request;
use crate::region::volume;
use crate::run::Run;
use crate::text::sizes;

/// The result of [`Builder::converge`](crate::Builder::converge). Print it for a table.
#[derive(Clone, Debug)]
pub struct Convergence {
    levels: Vec<Refinement>,
    pub(crate) against_exact: bool,
}

/// One grid of a [`Convergence`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refinement {
    /// Along each axis.
    pub intervals: Vec<usize>,
    /// The steps taken.
    pub steps: u64,
    /// The greatest error of any unknown at the end time. Without an exact solution, the finest
    /// grid has none.
    pub error: Option<f64>,
    /// The order observed between the grid before and this one.
    pub order: Option<f64>,
    /// Interior nodes times steps, over the seconds spent stepping.
    pub updates_per_second: f64,
    /// How this grid was run.
    pub plan: Plan,
}

impl Convergence {
    /// `solve` takes a run to the end time.
    pub(crate) fn study<E: From<Error>>(
        mut request: Request<'_>,
        levels: usize,
        solve: &mut dyn FnMut(&mut Run) -> Result<(), E>,
    ) -> Result<Self, E> {
        if !(2..=24).contains(&levels) {
            return Err(Error::InvalidSetting {
                setting: "number of levels",
                value: levels as f64,
                requirement: "from 2 to 24",
            }
            .into());
        }
        request.settings.seeks_rest = false;
        let ranks = request.settings.ranks.clone();
        let finest = (1..levels).try_fold(request.domain, |domain, _| domain.refined())?;
        let share_here = ranks.on_this_machine() as f64 / ranks.count() as f64;
        ranks.agree(require_memory(
            16.0 * (request.initial.len() * volume(finest.nodes())) as f64 * share_here,
        ))?;

        let mut study = Self { levels: Vec::new(), against_exact: true };
        let mut coarser: Option<Run> = None;
        for _ in 0..levels {
            let mut run = match &coarser {
                Some(coarser) => coarser.refined(&mut request)?,
                None => Run::new(&request)?,
            };
            // Its memory is given back, unless it is needed for the error.
            coarser.take_if(|_| study.against_exact);
            let start = Instant::now();
            solve(&mut run)?;
            let updates_per_second = volume(run.problem.domain.interior()) as f64
                * run.steps() as f64
                / start.elapsed().as_secs_f64();
            let fields = 0..run.problem.fields();
            let error = fields
                .clone()
                .try_fold(0.0, |greatest: f64, field| Some(greatest.max(run.max_error(field)?)));
            if let (Some(coarser), Some(last)) = (&coarser, study.levels.last_mut()) {
                last.error = Some(
                    fields
                        .map(|field| coarser.difference(&run, field).greatest)
                        .fold(0.0, f64::max),
                );
            }
            study.levels.push(Refinement {
                intervals: request.domain.intervals(),
                steps: run.steps(),
                error,
                order: None,
                updates_per_second,
                plan: run.plan().clone(),
            });
            study.against_exact = error.is_some();
            coarser = Some(run);
        }
        for level in 1..levels {
            let errors = study.levels[level - 1].error.zip(study.levels[level].error);
            study.levels[level].order = errors
                .map(|(coarse, fine)| (coarse / fine).log2())
                .filter(|order| order.is_finite());
        }
        Ok(study)
    }

    /// The grids, coarsest first.
    #[must_use]
    pub fn levels(&self) -> &[Refinement] {
        &self.levels
    }

    /// The order observed on the finest grids that give one.
    #[must_use]
    pub fn order(&self) -> Option<f64> {
        self.levels.iter().rev().find_map(|level| level.order)
    }
}

impl fmt::Display for Convergence {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width =
            self.levels.iter().map(|level| sizes(&level.intervals).len()).fold(9, usize::max);
        write!(
            out,
            "{:>width$} {:>9} {:>11} {:>6}",
            "intervals",
            "steps",
            if self.against_exact { "error" } else { "to finer" },
            "order"
        )?;
        for level in &self.levels {
            let error = level.error.map_or("-".into(), |error| format!("{error:.4e}"));
            let order = level.order.map_or("-".into(), |order| format!("{order:.2}"));
            write!(
                out,
                "\n{:>width$} {:>9} {error:>11} {order:>6}",
                sizes(&level.intervals),
                level.steps
            )?;
        }
        Ok(())
    }
}
