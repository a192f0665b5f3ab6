//! Questions about the form of an expression.

use super::{Builtin, Depends, Graph, Id, Jet, Node};

impl Graph {
    /// Whether nothing in `id` varies but the value of this unknown.
    pub fn is_function_of(&self, id: Id, field: usize) -> bool {
        !self.depends(id).any(Depends::POSITION | Depends::TIME | Depends::DERIVATIVE)
            && self.jets(id).iter().all(|&jet| jet == Jet::value(field))
    }

    /// Whether `id` has a `step` or its kin whose argument depends on one of `kinds`.
    pub fn jumps_with(&self, id: Id, kinds: Depends) -> bool {
        let mut jumps = false;
        self.visit(id, kinds, |_, node| {
            jumps |= matches!(
                node,
                Node::Call(Builtin::Step | Builtin::Sign | Builtin::Floor | Builtin::Mod, _)
            );
        });
        jumps
    }

    /// The degree of `id` as a polynomial in the symbols of these kinds, if it is one.
    pub fn degree(&mut self, id: Id, kinds: Depends) -> Option<u32> {
        if !self.depends(id).any(kinds) {
            return Some(0);
        }
        if !self.spend(1) {
            return None;
        }
        match &*self.node(id) {
            Node::Symbol(_) => Some(1),
            Node::Sum(_, terms) => terms
                .iter()
                .try_fold(0, |most: u32, term| Some(most.max(self.degree(term.0, kinds)?))),
            Node::Product(factors) => factors.iter().try_fold(0, |sum: u32, &(factor, power)| {
                match self.degree(factor, kinds)? {
                    0 => Some(sum),
                    own => sum.checked_add(own.checked_mul(u32::try_from(power).ok()?)?),
                }
            }),
            Node::Quotient(top, bottom) if !self.depends(*bottom).any(kinds) => {
                self.degree(*top, kinds)
            }
            Node::Number(_)
            | Node::Quotient(..)
            | Node::Call(..)
            | Node::Apply(..)
            | Node::Flux(..) => None,
        }
    }
}
