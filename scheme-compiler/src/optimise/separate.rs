//! Splits a factor `exp(X(x) + Y(y) + T(t))` into one exponential per variable, so that none is
//! evaluated per node and step.
//!
//! Each factor in space is divided by its peak and the factor in time takes those peaks over. No
//! factor then overflows unless the whole does.

use std::collections::BTreeMap;

use crate::algebra::{Builtin, Depends, Graph, Id, Monomial, Node, Number, Polynomial, Symbol};

/// [`Symbol::Peak`] stands for the greatest value of `of` along `axis`.
#[derive(PartialEq)]
pub struct Peak {
    pub axis: usize,
    pub of: Id,
}

pub fn exponentials(
    graph: &mut Graph,
    increment: &Polynomial,
    peaks: &mut Vec<Peak>,
) -> Polynomial {
    let mut result = Polynomial::default();
    for (monomial, weight) in increment.terms() {
        let mut exponents: Vec<(Id, Number)> = Vec::new();
        let mut rest: Monomial = Vec::new();
        for &(atom, power) in monomial {
            match &*graph.node(atom) {
                Node::Call(Builtin::Exp, exponent) if is_separable(graph, exponent[0]) => {
                    exponents.push((exponent[0], Number::integer(power.into())))
                }
                _ => rest.push((atom, power)),
            }
        }
        let exponent = graph.sum(exponents);
        let mut in_time: Vec<(Id, Number)> = Vec::new();
        for (variable, part) in by_variable(graph, exponent).unwrap_or_default() {
            let Some(axis) = (0..3).find(|&axis| variable == Depends::axis(axis)) else {
                in_time.push((part, Number::ONE));
                continue;
            };
            let peak = Peak { axis, of: part };
            let index = peaks.iter().position(|known| *known == peak).unwrap_or_else(|| {
                peaks.push(peak);
                peaks.len() - 1
            });
            let peak = graph.symbol(Symbol::Peak(index));
            let below_peak = graph.subtract(part, peak);
            rest.push((graph.call(Builtin::Exp, vec![below_peak]), 1));
            in_time.push((peak, Number::ONE));
        }
        if !in_time.is_empty() {
            let exponent = graph.sum(in_time);
            rest.push((graph.call(Builtin::Exp, vec![exponent]), 1));
        }
        result.add(&Polynomial::term(rest, weight), Number::ONE);
    }
    result
}

fn is_separable(graph: &mut Graph, exponent: Id) -> bool {
    let varying = graph.depends(exponent) & Depends::VARYING;
    !varying.any(Depends::SOLUTION) && varying.count() > 1 && by_variable(graph, exponent).is_some()
}

/// `id` as a sum of functions of at most one variable each.
fn by_variable(graph: &mut Graph, id: Id) -> Option<BTreeMap<Depends, Id>> {
    let varying = graph.depends(id) & Depends::VARYING;
    if varying.count() <= 1 {
        return Some((id != Graph::ZERO).then_some((varying, id)).into_iter().collect());
    }
    let mut parts: BTreeMap<Depends, Id> = BTreeMap::new();
    for (term, weight) in graph.terms(id) {
        let (changing, fixed): (Monomial, Monomial) = graph
            .factors(term)
            .into_iter()
            .partition(|factor| graph.depends(factor.0).any(Depends::VARYING));
        let (inner, outer) = (graph.product(changing), graph.product(fixed));
        let is_whole = (graph.depends(inner) & Depends::VARYING).count() > 1
            && !matches!(*graph.node(inner), Node::Sum(..));
        if is_whole || !graph.spend(1) {
            return None;
        }
        for (variable, part) in by_variable(graph, inner)? {
            let scaled = graph.multiply(outer, part);
            let earlier = parts.entry(variable).or_insert(Graph::ZERO);
            *earlier = graph.sum([(*earlier, Number::ONE), (scaled, weight)]);
        }
    }
    Some(parts)
}
