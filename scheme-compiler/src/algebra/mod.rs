//! Symbolic expressions. Their leaves include the spacings and the nodes of a grid, but nothing
//! here knows of tokens, methods or generated code.

mod apply;
mod builtin;
mod calculus;
mod evaluate;
mod function;
mod graph;
mod inspect;
mod names;
mod notation;
mod number;
mod polynomial;
mod print;
mod simplify;
mod symbol;

pub use builtin::{Builtin, Operator};
pub use function::{Body, External, Function, Resolved, Signature};
pub use graph::{Graph, Node, Trouble};
pub use names::Names;
pub use notation::Notation;
pub use number::Number;
pub use polynomial::{Monomial, Polynomial};
pub use print::{Printer, Signed, with_signs};
pub use symbol::{Depends, Jet, LANE_AXIS, Symbol, TIME_AXIS, WallInput};

/// An expression. Equal ids mean equal expressions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);
