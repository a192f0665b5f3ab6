//! The typed interface: thin wrappers that tie a scheme's dimension to its grid and its closures.

mod builder;
mod convergence;
#[cfg(feature = "text")]
mod equations;
mod solution;
mod solver;
mod stepper;
#[cfg(test)]
mod stepper_tests;

pub use builder::Builder;
pub use convergence::{Convergence, Refinement};
#[cfg(feature = "text")]
pub use equations::Equations;
pub use solution::Solution;
pub use solver::{Field, Solver};
pub use stepper::Stepper;
