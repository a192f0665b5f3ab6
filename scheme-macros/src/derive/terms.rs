//! The parts of the equations that the runtime looks into, besides running them.

use rustc_hash::FxHashSet;

use crate::algebra::{Depends, Graph, Id, Node, Number, Symbol};
use crate::check::Model;

/// A sum of more terms than this is watched as a whole, which costs less.
const MOST_TERMS_APART: usize = 3;

/// The factors that change in time, each as small as it can be, since a factor of time alone is
/// far cheaper to watch than one that varies from node to node.
pub fn signals(graph: &mut Graph, model: &Model) -> Vec<Id> {
    let mut pending: Vec<Id> = model.equations.iter().map(|equation| equation.flux_form).collect();
    let (mut found, mut seen): (Vec<Id>, FxHashSet<Id>) = Default::default();
    while let Some(id) = pending.pop() {
        if !graph.depends(id).any(Depends::TIME) || !seen.insert(id) {
            continue;
        }
        let is_data = |id: Id| {
            graph.depends(id).any(Depends::TIME) && !graph.depends(id).any(Depends::SOLUTION)
        };
        match &*graph.node(id) {
            Node::Sum(_, terms) => {
                let (data, rest): (Vec<(Id, Number)>, Vec<(Id, Number)>) =
                    terms.iter().partition(|term| is_data(term.0));
                pending.extend(rest.iter().map(|term| term.0));
                if data.len() > MOST_TERMS_APART {
                    found.push(graph.sum(data));
                } else {
                    pending.extend(data.iter().map(|term| term.0));
                }
            }
            Node::Product(factors) => {
                let (data, rest): (Vec<(Id, i32)>, Vec<(Id, i32)>) =
                    factors.iter().partition(|factor| is_data(factor.0));
                pending.extend(rest.iter().map(|factor| factor.0));
                match data[..] {
                    [] => {}
                    [(only, 1)] => pending.push(only),
                    _ => found.push(graph.product(data)),
                }
            }
            // The scheme is exact for `t` itself.
            Node::Number(_) | Node::Symbol(_) => {}
            node @ (Node::Quotient(..) | Node::Call(..) | Node::Apply(..) | Node::Flux(..)) => {
                if graph.depends(id).any(Depends::DERIVATIVE | Depends::RATE) {
                    pending.extend(node.operands());
                } else {
                    found.push(id);
                }
            }
        }
    }
    let time = graph.symbol(Symbol::Time);
    found.retain(|&id| id != time);
    found.sort_unstable();
    found.dedup();
    found
}
