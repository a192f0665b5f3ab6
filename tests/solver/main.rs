//! The Rust API. One program, so that each scheme is compiled once.

#[path = "../../examples/paper/equations.rs"]
mod equations;
#[allow(dead_code)]
#[path = "../../examples/paper/rows.rs"]
mod rows;

mod equation_cases;
mod errors;
mod functions;
mod language;
mod orders;
mod paper;
mod same_bits;
mod schemes;
mod stability;
mod step_cases;
mod support;
mod writers;
