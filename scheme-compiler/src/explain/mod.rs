//! The derivation as the user reads it: `EXPLANATION`, and the same in LaTeX.
//!
//! It assumes that the updates have been made and optimised, and changes nothing about them.

mod balance;
mod cancellation;
mod page;
mod sections;
mod sums;

use crate::algebra::{Graph, Notation};
use crate::check::Model;
use crate::derive::{Balance, Derived};
use crate::discretise::Update;
use crate::method::Method;
use crate::optimise::Optimised;
use sections::Derivation;

#[derive(Default)]
pub struct Explanation {
    pub text: String,
    /// A whole document.
    pub latex: String,
    /// `UPDATE`: one node's step as a plain Rust function.
    pub update: String,
}

pub fn explain(
    graph: &mut Graph,
    model: &Model,
    derived: &Derived,
    updates: &[Update],
    balances: &[Balance],
    optimised: &Optimised,
) -> Explanation {
    let can_run = |method: Method| optimised.kernels.iter().any(|kernel| kernel.method == method);
    let cancellations = can_run(Method::Compact)
        .then(|| graph.attempt(|graph| cancellation::find(graph, model, derived, updates)).ok()?)
        .flatten();
    let derivation =
        Derivation { graph, model, derived, updates, balances, optimised, cancellations };
    let [text, latex] =
        [Notation::Plain, Notation::Latex].map(|notation| derivation.written(notation));
    Explanation { text, latex, update: String::new() }
}
