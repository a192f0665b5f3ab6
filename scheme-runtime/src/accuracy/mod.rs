//! Tells how wrong a result is, by solving the same problem on other grids.

mod companion;
mod estimate;
mod verdict;

pub use estimate::{ErrorEstimate, estimate};
pub use verdict::{NOTICEABLE, pass_verdict};

use crate::Result;
use crate::run::Run;

/// Takes a run to a time. It gives `Ok(false)` if the user has interrupted it.
pub type Solve<'a> = dyn FnMut(&mut Run, f64) -> Result<bool> + 'a;
