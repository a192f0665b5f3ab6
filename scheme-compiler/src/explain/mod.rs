//! The derivation as the user reads it: `EXPLANATION`, the same in LaTeX, and `UPDATE`.
//!
//! It assumes that the updates have been made and optimised, and changes nothing about them.

mod balance;
mod cancellation;
mod functions;
mod like_terms;
mod naming;
mod page;
mod reading;
mod sections;
mod sums;
mod update;

use crate::algebra::{Graph, Notation};
use crate::check::Model;
use crate::derive::{Balance, Derived};
use crate::discretise::Update;
use crate::lex::Source;
use crate::optimise::Optimised;
use reading::Reading;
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
    source: &Source,
    model: &Model,
    derived: &Derived,
    updates: &[Update],
    balances: &[Balance],
    optimised: &Optimised,
) -> Explanation {
    let reading = &Reading::new(graph, source, model, derived, updates, optimised);
    let model = &Model { names: naming::on_pages(graph, model, &reading.entries), ..model.clone() };
    let update = update::page(graph, model, reading, optimised);
    let functions = reading.entries.iter();
    let functions = functions.map(|own| (own.clone(), naming::within(graph, &model.names, own)));
    let functions = &functions.collect::<Vec<_>>();
    let derivation = Derivation { graph, model, reading, functions, balances, optimised };
    let [text, latex] =
        [Notation::Plain, Notation::Latex].map(|notation| derivation.written(notation));
    Explanation { text, latex, update }
}
