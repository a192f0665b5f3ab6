//! The Rust API.

#[path = "../../examples/paper/equations.rs"]
mod equations;
#[path = "../support/interpreted.rs"]
mod interpreted;

mod data;
mod equation_cases;
mod errors;
mod estimates;
mod implicit;
mod initial_means;
mod language;
mod long_steps;
mod missing_methods;
mod orders;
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

// The paper's equations are interpreted here. `tests/paper.rs` compiles them.
use interpreted::interpreted_scheme as corrected_scheme;
