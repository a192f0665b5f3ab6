//! Tells how wrong a result is, and finds a grid that meets a tolerance. It asks for runs and reads
//! their findings. All of it is collective and goes by counts, so it is the same on any machine.

mod estimate;
#[cfg(feature = "cli")]
mod forecast;
mod refine;
mod search;
mod verdict;

pub use estimate::ErrorEstimate;
#[cfg(feature = "cli")]
pub use forecast::forecast;
pub use search::{Search, Stop};
#[cfg(feature = "cli")]
pub use {refine::Resolution, search::Review, verdict::Verdict};

use crate::error::{Error, Result};
use crate::method::Method;
use crate::policy;
use crate::problem::Request;
use crate::run::{Run, Steps};
use crate::space::require_usable;

/// Takes a run to a time. It gives `Ok(false)` if the user has interrupted it.
pub type Solve<'a> = dyn FnMut(&mut Run, f64) -> Result<bool> + 'a;

/// The relative error above which a run draws a warning.
fn threshold(run: &Run) -> f64 {
    run.problem.settings.tolerance.unwrap_or(policy::NOTICEABLE)
}

/// A run that has reached its end time, and the means to solve its companions.
struct Study<'a, 'b> {
    request: &'a Request<'a>,
    run: &'a Run,
    solve: &'a mut Solve<'b>,
    is_interrupted: bool,
}

impl Study<'_, '_> {
    fn solved(&mut self, intervals: &[usize], steps: Steps) -> Result<Run> {
        let run = self.run;
        // On rough data a method of high order can be wrong alike on every grid.
        let flux = require_usable(&run.problem, Method::Flux).ok();
        let method = flux.filter(|_| run.course.findings.is_rough).unwrap_or(run.method());
        let mut companion = run.companion(self.request, intervals, method, steps)?;
        self.is_interrupted = self.is_interrupted || !(self.solve)(&mut companion, run.time())?;
        Ok(companion)
    }

    /// With steps to match the grid, and none longer than `most`.
    fn scaled(&mut self, intervals: &[usize], most: f64) -> Result<Run> {
        let mut outcome = self.solved(intervals, Steps::Scaled { power: 2, most });
        // Convection or a reaction may not allow a fixed step to grow as diffusion does.
        for power in [1, 0] {
            if matches!(outcome, Err(Error::Unstable { .. })) {
                outcome = self.solved(intervals, Steps::Scaled { power, most });
            }
        }
        outcome
    }
}
