//! What stands under, or beside, the time derivative of an equation.
//!
//! Dividing by a capacity that depends on the unknown would let a step pass over a latent heat, and
//! would not keep what is stored. So such an equation is stepped in its content,
//! `W = sum of weight(x) * curve(u)`, which the runtime tabulates and inverts.

use crate::algebra::{Builtin, Depends, Graph, Id, Jet, Node, Number, Symbol};

pub struct Storage {
    /// The factor of `u_t` by the chain rule.
    pub capacity: Id,
    /// The parts of the content. None, if dividing by the capacity will do.
    pub parts: Vec<Part>,
}

/// `weight * (content + the integral of capacity)`
pub struct Part {
    pub weight: Id,
    pub content: Id,
    pub capacity: Id,
}

const MOST_PARTS: usize = 16;

/// -1 if the equation is written so that its time derivative has a negative factor. That factor may
/// have its sign on one side of zero only, as with a suction `h < 0` in `theta(abs(h))`. Then
/// `supplied`, the other side of the equation, decides, since its diffusion must be positive.
pub fn sign(
    graph: &mut Graph,
    field: usize,
    terms: &[(Id, Id)],
    supplied: &[(Id, Number)],
) -> Number {
    let sampled = |graph: &mut Graph, id: Id, side: f64| {
        let at = |value: f64| {
            let point = |symbol: Symbol| match symbol {
                Symbol::Pi => std::f64::consts::PI,
                Symbol::Jet(jet) if jet == Jet::value(field) => side * value,
                _ => value,
            };
            graph.evaluate(id, &point, &mut |value| value)
        };
        [0.37, 0.05, 3.1].map(at).into_iter().find(|value| value.is_normal())
    };
    let capacity = capacity(graph, field, terms);
    let [mut found, below] = [1.0, -1.0].map(|side| sampled(graph, capacity, side));
    if found.zip(below).is_some_and(|(above, below)| above * below < 0.0) {
        let written = graph.sum(supplied.iter().copied());
        let written = graph.by_chain_rule(written);
        found = (0..3)
            .find_map(|axis| {
                let diffusion =
                    graph.partial(written, Symbol::Jet(Jet::value(field).along(axis, 2)));
                sampled(graph, diffusion, 1.0)
            })
            .or(found);
    }
    let first_weight = || graph.terms(capacity).first().map_or(1.0, |term| term.1.value());
    if found.or(below).unwrap_or_else(first_weight) < 0.0 { -Number::ONE } else { Number::ONE }
}

fn capacity(graph: &mut Graph, field: usize, terms: &[(Id, Id)]) -> Id {
    sum_of_slopes(graph, terms, Symbol::Jet(Jet::value(field)))
}

fn sum_of_slopes(graph: &mut Graph, terms: &[(Id, Id)], by: Symbol) -> Id {
    terms.iter().fold(Graph::ZERO, |sum, &(coefficient, content)| {
        let slope = graph.partial(content, by);
        let term = graph.multiply(coefficient, slope);
        graph.add(sum, term)
    })
}

/// Each of `terms` is a coefficient, and the content whose time derivative it multiplies. Also
/// gives the part of those derivatives that does not come from the unknown.
pub fn storage(
    graph: &mut Graph,
    field: usize,
    terms: &[(Id, Id)],
) -> Result<(Storage, Id), &'static str> {
    let (capacity, explicit) =
        (capacity(graph, field, terms), sum_of_slopes(graph, terms, Symbol::Time));
    let jumps_with = |kinds: Depends| terms.iter().any(|term| graph.jumps_with(term.1, kinds));
    let (jumps, jumps_in_time) = (jumps_with(Depends::VALUE), jumps_with(Depends::TIME));
    let is_nonlinear = jumps || graph.jets(capacity).contains(&Jet::value(field));
    let parts = if is_nonlinear { parts(graph, field, terms) } else { None };
    if jumps_in_time || (jumps && parts.is_none()) {
        return Err(
            "what jumps under a time derivative must be a sum of terms `a(x)*f(u)`; write a \
                    capacity that jumps in time outside it, as in `c*u_t`",
        );
    }
    Ok((Storage { capacity, parts: parts.unwrap_or_default() }, explicit))
}

fn parts(graph: &mut Graph, field: usize, terms: &[(Id, Id)]) -> Option<Vec<Part>> {
    let mut parts: Vec<Part> = Vec::new();
    for &(coefficient, content) in terms {
        let is_content = !graph.depends(coefficient).any(Depends::SOLUTION);
        if graph.depends(content).any(Depends::TIME)
            || (!is_content && graph.jumps_with(content, Depends::VALUE))
        {
            return None;
        }
        let whole = if is_content {
            graph.multiply(coefficient, content)
        } else {
            capacity(graph, field, &[(coefficient, content)])
        };
        for (weight, curve) in separated(graph, field, whole)? {
            let index = parts.iter().position(|part| part.weight == weight).unwrap_or_else(|| {
                parts.push(Part { weight, content: Graph::ZERO, capacity: Graph::ZERO });
                parts.len() - 1
            });
            let sum =
                if is_content { &mut parts[index].content } else { &mut parts[index].capacity };
            *sum = graph.add(*sum, curve);
        }
    }
    (parts.len() <= MOST_PARTS).then_some(parts)
}

/// `id` as a sum of functions of position, each times a function of the unknown.
fn separated(graph: &mut Graph, field: usize, id: Id) -> Option<Vec<(Id, Id)>> {
    if graph.is_function_of(id, field) {
        return Some(vec![(Graph::ONE, id)]);
    }
    if !graph.depends(id).any(Depends::SOLUTION | Depends::TIME) {
        return Some(vec![(id, Graph::ONE)]);
    }
    let product = |graph: &mut Graph, factors: &[(Id, i32)]| {
        factors.iter().try_fold(vec![(Graph::ONE, Graph::ONE)], |so_far, &(factor, power)| {
            let own = match (&separated(graph, field, factor)?[..], power) {
                (&[(weight, curve)], _) => {
                    vec![(graph.product([(weight, power)]), graph.product([(curve, power)]))]
                }
                (several, 1) if several.len() * so_far.len() <= 4 * MOST_PARTS => several.to_vec(),
                _ => return None,
            };
            let pairs = so_far.iter().flat_map(|left| own.iter().map(move |right| (left, right)));
            Some(pairs.map(|(a, b)| (graph.multiply(a.0, b.0), graph.multiply(a.1, b.1))).collect())
        })
    };
    match &*graph.node(id) {
        Node::Sum(..) => {
            let mut all: Vec<(Id, Id)> = Vec::new();
            for (term, number) in graph.terms(id) {
                let parts = separated(graph, field, term)?;
                all.extend(
                    parts.into_iter().map(|(weight, curve)| (weight, graph.scale(curve, number))),
                );
            }
            Some(all)
        }
        Node::Product(factors) => product(graph, factors),
        Node::Quotient(top, bottom) => product(graph, &[(*top, 1), (*bottom, -1)]),
        Node::Call(Builtin::Select, arguments) => {
            let fails = graph.subtract(Graph::ONE, arguments[0]);
            let taken = product(graph, &[(arguments[0], 1), (arguments[1], 1)])?;
            Some([taken, product(graph, &[(fails, 1), (arguments[2], 1)])?].concat())
        }
        Node::Number(_) | Node::Symbol(_) | Node::Call(..) | Node::Apply(..) | Node::Flux(..) => {
            None
        }
    }
}
