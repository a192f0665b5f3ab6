//! Small dense matrices and long banded ones.
//!
//! A general library for these few routines would add about a quarter to a user's first build.

mod band;
mod dense;
mod eigenvalues;

pub use band::Band;
pub use dense::Matrix;
pub use eigenvalues::eigenvalues;
