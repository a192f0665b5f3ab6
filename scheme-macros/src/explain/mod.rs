//! The derivation as the user reads it: `EXPLANATION`, and the same in LaTeX.
//!
//! It assumes that the updates have been made and optimised, and changes nothing about them.

mod balance;
mod cancellation;
mod page;
mod sections;
mod sums;

use crate::algebra::{Graph, Notation, Polynomial};
use crate::check::Model;
use crate::derive::Derived;
use crate::discretise::{Method, Update, in_differences};
use crate::optimise::Optimised;
use sections::Derivation;

#[derive(Default)]
pub struct Explanation {
    pub text: String,
    /// A whole document.
    pub latex: String,
}

pub fn explain(
    graph: &mut Graph,
    model: &Model,
    derived: &Derived,
    updates: &[Update],
    optimised: &Optimised,
) -> Explanation {
    let can_run = |method: Method| optimised.kernels.iter().any(|kernel| kernel.method == method);
    let mut rates: Vec<(Method, Vec<Polynomial>)> = Vec::new();
    for (method, corrections) in [(Method::Chebyshev, 1), (Method::ChebyshevSixth, 2)]
        .into_iter()
        .filter(|own| can_run(own.0))
    {
        graph.renew_budget();
        rates.push((
            method,
            derived.time_derivatives[0]
                .iter()
                .map(|rate| in_differences(graph, rate, corrections))
                .collect(),
        ));
    }
    graph.renew_budget();
    let cancellations = can_run(Method::Compact)
        .then(|| cancellation::find(graph, model, derived, updates))
        .flatten();
    let derivation = Derivation { graph, model, derived, updates, optimised, rates, cancellations };
    let [text, latex] =
        [Notation::Plain, Notation::Latex].map(|notation| derivation.written(notation));
    Explanation { text, latex }
}
