//! Turns a call of a user's function, or of one of its derivatives, into an expression.

use super::{Body, External, Graph, Id, Node, Resolved, Signature, Symbol, Trouble};
use crate::limits;

impl Graph {
    /// Writes the call out at once, unless a derivative of it is declared or it has no formula.
    pub fn apply(&mut self, signature: Signature, arguments: Vec<Id>) -> Id {
        if self.functions[signature.function].is_kept {
            return self.kept_call(signature, arguments);
        }
        let bodies = &self.functions[signature.function].bodies;
        let declared_later =
            bodies.iter().any(|(other, _)| *other != signature && signature.leads_to(other));
        if !declared_later && let Resolved::Formula(formula) = self.resolve(&signature, &arguments)
        {
            return formula;
        }
        self.intern(Node::Apply(signature, arguments))
    }

    /// A derivative that vanishes everywhere is zero, so that its terms drop out.
    fn kept_call(&mut self, signature: Signature, arguments: Vec<Id>) -> Id {
        // Declared derivatives may be written in terms of higher ones, and so without end.
        if self.open_calls == limits::INLINED_NESTING {
            return self.give_up(Trouble::TooLarge("levels of calls", limits::INLINED_NESTING));
        }
        self.open_calls += 1;
        let body = self.body(&signature);
        self.open_calls -= 1;
        match body {
            Resolved::Formula(Self::ZERO) => Self::ZERO,
            _ => self.intern(Node::Apply(signature, arguments)),
        }
    }

    /// The body at these arguments.
    pub fn resolve(&mut self, wanted: &Signature, arguments: &[Id]) -> Resolved {
        match self.body(wanted) {
            Resolved::Formula(formula) => Resolved::Formula(self.instantiate(formula, arguments)),
            other => other,
        }
    }

    /// Uses the declared body, or else differentiates the nearest declared formula.
    pub fn body(&mut self, wanted: &Signature) -> Resolved {
        if let Some(index) = self.functions[wanted.function].given {
            let orders =
                std::array::from_fn(|argument| wanted.orders.get(argument).copied().unwrap_or(0));
            return Resolved::Opaque(External::Given { index, orders });
        }
        let usable = self.functions[wanted.function].bodies.iter().filter(|(signature, body)| {
            signature == wanted || (signature.leads_to(wanted) && matches!(body, Body::Formula(_)))
        });
        match usable.max_by_key(|(signature, _)| signature.order()).cloned() {
            None => Resolved::Missing,
            Some((_, Body::Opaque(index))) => Resolved::Opaque(External::Rust(index)),
            Some((known, Body::Formula(formula))) => {
                Resolved::Formula(self.derive_formula(formula, &known.orders, &wanted.orders))
            }
        }
    }

    /// Takes a formula for the derivative of orders `from` to that of orders `to`.
    pub fn derive_formula(&mut self, mut formula: Id, from: &[u8], to: &[u8]) -> Id {
        for (argument, (&from, &to)) in from.iter().zip(to).enumerate() {
            for _ in from..to {
                formula = self.partial(formula, Symbol::Argument(argument));
            }
        }
        formula
    }

    pub fn instantiate(&mut self, formula: Id, arguments: &[Id]) -> Id {
        self.substitute(formula, &mut |_, symbol| match symbol {
            Symbol::Argument(index) => arguments.get(index).copied(),
            _ => None,
        })
    }
}
