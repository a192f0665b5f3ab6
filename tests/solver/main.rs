//! The Rust API. One program, so that each scheme is compiled once.

#[path = "../../examples/paper/equations.rs"]
mod equations;
#[allow(dead_code)]
#[path = "../../examples/paper/rows.rs"]
mod rows;

mod data;
mod equation_cases;
mod errors;
mod estimates;
mod implicit;
mod language;
mod long_steps;
mod orders;
mod paper;
mod rough;
mod same_bits;
mod schemes;
mod search_cost;
mod soundness;
mod stability;
mod step_cases;
mod support;
mod systems;
mod time;
mod writers;
