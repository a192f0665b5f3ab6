//! The parts of the equations that the runtime looks into, besides running them.

use rustc_hash::FxHashSet;

use super::{Derived, Role};
use crate::algebra::{Builtin, Depends, Graph, Id, Node, Symbol};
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
                let (data, rest): (Vec<(Id, _)>, Vec<_>) =
                    terms.iter().partition(|term| is_data(term.0));
                pending.extend(rest.iter().map(|term| term.0));
                if data.len() > MOST_TERMS_APART {
                    found.push(graph.sum(data));
                } else {
                    pending.extend(data.iter().map(|term| term.0));
                }
            }
            Node::Product(factors) => {
                let (data, rest): (Vec<(Id, _)>, Vec<_>) =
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

/// A function that the chain rule is applied to, and that a grid must therefore resolve.
pub struct Material {
    pub function: Id,
    /// Whether it is a diffusion coefficient, which is resolved only if its logarithm is.
    pub is_diffusion: bool,
}

/// The materials, and whether some term has a kink in a derivative, as `abs(u_x)` has.
pub fn materials(graph: &mut Graph, model: &Model, derived: &Derived) -> (Vec<Material>, bool) {
    // As written, a jump still shows. By the chain rule, a kink in Rust code shows as a jump.
    let forms = model.equations.iter().flat_map(|equation| [equation.residual, equation.rate]);
    let mut pending: Vec<Id> = forms.collect();
    let (mut found, mut seen, mut has_kink): (Vec<Id>, FxHashSet<Id>, bool) = Default::default();
    let in_space = Depends::POSITION | Depends::SOLUTION;
    while let Some(id) = pending.pop() {
        if !graph.depends(id).any(in_space) || !seen.insert(id) {
            continue;
        }
        let node = graph.node(id);
        let is_whole = !graph.depends(id).any(Depends::DERIVATIVE | Depends::RATE);
        let divisors: Vec<Id> = match &*node {
            Node::Call(..) | Node::Apply(..) if is_whole => {
                found.push(id);
                continue;
            }
            Node::Call(
                Builtin::Abs
                | Builtin::Min
                | Builtin::Max
                | Builtin::Step
                | Builtin::Sign
                | Builtin::Floor
                | Builtin::Mod,
                _,
            ) => {
                has_kink = true;
                Vec::new()
            }
            Node::Product(factors) => {
                factors.iter().filter(|factor| factor.1 < 0).map(|factor| factor.0).collect()
            }
            Node::Quotient(_, bottom) => vec![*bottom],
            Node::Number(_)
            | Node::Symbol(_)
            | Node::Sum(..)
            | Node::Call(..)
            | Node::Apply(..)
            | Node::Flux(..) => Vec::new(),
        };
        for divisor in divisors {
            let depends = graph.depends(divisor);
            if depends.any(in_space) && !depends.any(Depends::DERIVATIVE | Depends::RATE) {
                found.push(graph.product([(divisor, -1)]));
            }
        }
        pending.extend(node.operands());
    }
    found.sort_unstable();
    found.dedup();
    let mut materials: Vec<Material> =
        found.into_iter().map(|function| Material { function, is_diffusion: false }).collect();
    for coefficient in &derived.coefficients {
        let (function, depends) = (coefficient.value, graph.depends(coefficient.value));
        if matches!(coefficient.role, Role::Diffusion(_))
            && coefficient.equation == coefficient.field
            && !depends.any(Depends::DERIVATIVE)
            && (depends.any(Depends::VALUE) || graph.degree(function, Depends::POSITION).is_none())
            && !materials.iter().any(|known| known.is_diffusion && known.function == function)
        {
            materials.push(Material { function, is_diffusion: true });
        }
    }
    (materials, has_kink)
}

/// The functions of the solution's values at which the equations read these given data.
pub fn given_arguments(graph: &Graph, model: &Model, index: usize) -> Vec<Id> {
    let mut found: Vec<Id> = Vec::new();
    for equation in &model.equations {
        graph.visit(equation.rate, Depends::VALUE, |_, node| match node {
            Node::Apply(signature, arguments)
                if graph.functions[signature.function].given == Some(index) =>
            {
                found.extend(arguments)
            }
            _ => {}
        });
    }
    found.retain(|&argument| !graph.depends(argument).any(Depends::DERIVATIVE));
    found.sort_unstable();
    found.dedup();
    found
}
