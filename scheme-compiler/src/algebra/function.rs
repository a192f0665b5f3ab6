//! Users' functions whose derivatives are declared or which are opaque. For the kernels, all others
//! are written out when they are called and leave no trace in the graph. The pages for people keep
//! every function by name.

use super::{Id, Symbol};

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
    /// In terms of `Symbol::Argument` and the parameters alone.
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
    /// Whether its calls stay calls, even where they could be written out.
    pub is_kept: bool,
    /// The coordinates and the time that are its last arguments in every call, and go unwritten.
    pub implied: Vec<Symbol>,
}

impl Function {
    /// It has no body yet.
    pub fn new(name: String, arguments: Vec<String>) -> Self {
        let (bodies, implied) = (Vec::new(), Vec::new());
        Self { name, arguments, bodies, given: None, first_call: None, is_kept: false, implied }
    }

    /// How many of its arguments a call shows.
    pub fn shown(&self) -> usize {
        self.arguments.len() - self.implied.len()
    }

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
