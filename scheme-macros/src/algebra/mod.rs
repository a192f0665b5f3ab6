//! Symbolic expressions. Knows nothing of tokens, grids or generated code.

mod builtin;
mod calculus;
mod evaluate;
mod function;
mod graph;
mod inspect;
mod number;
mod polynomial;
mod print;
mod symbol;

pub use builtin::Builtin;
pub use function::{Body, External, Function, Resolved, Signature};
pub use graph::{Graph, Id, Node, Trouble};
pub use number::Number;
pub use polynomial::{Monomial, Polynomial};
pub use print::{Names, Printer};
pub use symbol::{Depends, Jet, LANE_AXIS, Symbol, TIME_AXIS, WallInput};
