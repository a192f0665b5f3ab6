//! The terms of an update as the optimiser sees them: a coefficient times powers of variables.
//!
//! A *variable* is a value that differs between the lanes of a vector. All else is part of the
//! coefficient, which is computed outside the inner loop and costs that loop nothing.

use super::Value;
use crate::algebra::{Graph, Id, Node, Number, Symbol};

/// Positive powers of variables, sorted.
pub type Powers = Vec<(Value, i32)>;

#[derive(Clone)]
pub struct Product {
    pub coefficient: Id,
    pub variables: Powers,
}

/// Divides each term of a coefficient by `pivot` separately, so that common factors cancel.
pub fn quotient(graph: &mut Graph, of: Id, pivot: Id) -> Id {
    let terms: Vec<(Id, Number)> = graph
        .terms(of)
        .into_iter()
        .map(|(term, weight)| (graph.product([(term, 1), (pivot, -1)]), weight))
        .collect();
    graph.sum(terms)
}

/// Whether `other / pivot` is safe: a factor of `pivot` that could be zero, such as a parameter,
/// must cancel against every term of `other`.
pub fn divides(graph: &Graph, pivot: Id, other: Id) -> bool {
    let [(single, _)] = graph.terms(pivot)[..] else { return false };
    let may_vanish = |&(factor, power): &(Id, i32)| {
        power > 0
            && !matches!(
                *graph.node(factor),
                Node::Symbol(Symbol::Step | Symbol::Spacing(_) | Symbol::Pi)
            )
    };
    graph.factors(single).into_iter().filter(may_vanish).all(|(factor, power)| {
        graph
            .terms(other)
            .iter()
            .all(|term| graph.factors(term.0).iter().any(|own| own.0 == factor && own.1 >= power))
    })
}
