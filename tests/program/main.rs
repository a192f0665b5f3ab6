//! Case-file programs, run as users run them.

#[path = "../support/mod.rs"]
mod support;

mod as_saved;
mod commands;
mod data;
mod equations;
mod long_runs;
mod machines;
mod mistakes;
mod probes;
mod tolerance;
