//! Tells how wrong a result is, and finds a grid that meets a tolerance, by solving the same
//! problem on other grids.

mod advice;
mod companion;
mod contributions;
mod estimate;
mod layer;
mod next_grid;
mod pilot;
mod resolution;
mod search;
mod unseen;
mod verdict;

pub use estimate::ErrorEstimate;
pub use pilot::Start;
#[cfg(feature = "cli")]
pub use resolution::Resolution;
pub use search::{Review, Search};

use crate::error::Result;
use crate::run::Run;

/// Takes a run to a time. It gives `Ok(false)` if the user has interrupted it.
pub type Solve<'a> = dyn FnMut(&mut Run, f64) -> Result<bool> + 'a;

/// Without a tolerance, a relative error above this draws a warning.
const NOTICEABLE: f64 = 0.01;

/// The relative error above which a run draws a warning.
fn threshold(run: &Run) -> f64 {
    run.problem.settings.tolerance.unwrap_or(NOTICEABLE)
}
