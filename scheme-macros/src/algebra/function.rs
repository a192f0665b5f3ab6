//! Users' functions whose derivatives are declared or which are opaque. All others are written
//! out when they are called and leave no trace in the graph.

use super::{Graph, Id, Node, Symbol};

/// A function, or its derivative of the given order in each argument.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Signature {
    pub function: usize,
    pub orders: Vec<u8>,
}

impl Signature {
    /// Whether differentiating `self` zero or more times gives `other`.
    pub fn leads_to(&self, other: &Self) -> bool {
        self.orders.iter().zip(&other.orders).all(|(mine, theirs)| mine <= theirs)
    }

    pub fn order(&self) -> u32 {
        self.orders.iter().map(|&order| u32::from(order)).sum()
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Body {
    /// In terms of [`Symbol::Argument`] and the parameters alone.
    Formula(Id),
    /// The index of a Rust expression.
    Opaque(usize),
}

pub struct Function {
    pub name: String,
    pub arguments: Vec<String>,
    pub bodies: Vec<(Signature, Body)>,
    /// Its number among the scheme's given data, of which the runtime has every derivative.
    pub given: Option<usize>,
    /// The arguments of its first call, which is where the running program checks it.
    pub first_call: Option<Vec<Id>>,
}

impl Function {
    /// As users write it: `f_uu`.
    pub fn name_of(&self, orders: &[u8]) -> String {
        let subscripts: String = self
            .arguments
            .iter()
            .zip(orders)
            .map(|(name, &order)| name.repeat(order.into()))
            .collect();
        if subscripts.is_empty() {
            self.name.clone()
        } else {
            format!("{}_{subscripts}", self.name)
        }
    }
}

/// A function that only the running program can evaluate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum External {
    /// The index of a Rust expression.
    Rust(usize),
    /// Given data, differentiated so often by each argument.
    Given { index: usize, orders: [u8; 3] },
}

pub enum Resolved {
    Formula(Id),
    Opaque(External),
    /// A derivative of an opaque function that was not declared.
    Missing,
}

impl Graph {
    /// Writes the call out at once, unless a derivative of it is declared or it has no formula.
    pub fn apply(&mut self, signature: Signature, arguments: Vec<Id>) -> Id {
        let bodies = &self.functions[signature.function].bodies;
        let declared_later =
            bodies.iter().any(|(other, _)| *other != signature && signature.leads_to(other));
        if !declared_later && let Resolved::Formula(formula) = self.resolve(&signature, &arguments)
        {
            return formula;
        }
        self.intern(Node::Apply(signature, arguments))
    }

    /// Uses the declared body, or else differentiates the nearest declared formula.
    pub fn resolve(&mut self, wanted: &Signature, arguments: &[Id]) -> Resolved {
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
                let derived = self.derive_formula(formula, &known.orders, &wanted.orders);
                Resolved::Formula(self.instantiate(derived, arguments))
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
