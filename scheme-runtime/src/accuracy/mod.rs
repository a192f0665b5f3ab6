//! Tells how wrong a result is, and finds a grid that meets a tolerance, by solving the same problem
//! on other grids.

mod companion;
mod estimate;
mod search;
mod sources;
mod unseen;
mod verdict;

#[cfg(feature = "cli")]
pub use companion::{halved, on_grid};
pub use estimate::ErrorEstimate;
#[cfg(feature = "cli")]
pub use search::Resolution;
pub use search::{Review, Search};

use crate::Result;
use crate::run::Run;

/// Takes a run to a time. It gives `Ok(false)` if the user has interrupted it.
pub type Solve<'a> = dyn FnMut(&mut Run, f64) -> Result<bool> + 'a;
