//! The syntax tree.

use crate::algebra::{Number, Operator};
use crate::error::Span;
use crate::lex::Ident;

pub enum Statement {
    /// `unknown u(x, y), v(x, y)`
    Unknowns(Vec<(Ident, Vec<Ident>)>),
    /// `given D(x, y), q(t), k(T)`
    Givens(Vec<(Ident, Vec<Ident>)>),
    /// `geometry spherical`, with the power of the radius in its volume.
    Geometry(Span, u8),
    /// `order 6`
    Order(u8),
    /// `methods compact, flux`
    Methods(Vec<Ident>),
    /// `exact u = ...` or `manufactured u = ...`
    Solution { unknown: Ident, value: Expr, manufactured: bool },
    /// A definition or an equation; only the names tell which.
    Equality(Expr, Rhs),
}

#[derive(Clone)]
pub enum Rhs {
    Formula(Expr),
    /// Where the block of Rust stands.
    Rust(Span),
}

#[derive(Clone)]
pub struct Expr {
    pub kind: Kind,
    /// The token to blame: the name, the operator or the subscript.
    pub span: Span,
}

#[derive(Clone)]
pub enum Kind {
    Number(Number),
    Name(Ident),
    Call(Ident, Vec<Expr>),
    Negate(Box<Expr>),
    /// Operators of one precedence, left to right. Flat, so that a long sum is not a deep tree.
    Chain(Box<Expr>, Vec<(Operator, Span, Expr)>),
    Power(Box<Expr>, Box<Expr>),
    /// `f(u)_x`, with the letters of the subscript.
    Derivative(Box<Expr>, String),
    /// `lesser < greater`, or with `<=`. This and the rest are conditions, which stand only as the
    /// first argument of `if`.
    Comparison {
        lesser: Box<Expr>,
        greater: Box<Expr>,
        or_equal: bool,
    },
    /// Joined by `and`.
    All(Vec<Expr>),
    /// Joined by `or`.
    Any(Vec<Expr>),
    Not(Box<Expr>),
}

impl Expr {
    pub fn is_condition(&self) -> bool {
        matches!(self.kind, Kind::Comparison { .. } | Kind::All(_) | Kind::Any(_) | Kind::Not(_))
    }

    pub fn children(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Number(_) | Kind::Name(_) => Vec::new(),
            Kind::Call(_, parts) | Kind::All(parts) | Kind::Any(parts) => parts.iter().collect(),
            Kind::Negate(inner) | Kind::Not(inner) | Kind::Derivative(inner, _) => vec![inner],
            Kind::Chain(first, rest) => {
                std::iter::once(&**first).chain(rest.iter().map(|link| &link.2)).collect()
            }
            Kind::Power(base, exponent) => vec![base, exponent],
            Kind::Comparison { lesser, greater, .. } => vec![lesser, greater],
        }
    }

    /// `self` and everything in it, in reading order.
    pub fn walk(&self) -> Vec<&Self> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(next) = pending.pop() {
            found.push(next);
            pending.extend(next.children().into_iter().rev());
        }
        found
    }
}
