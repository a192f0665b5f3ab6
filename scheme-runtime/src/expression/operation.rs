//! The operations of the expression language. Their values are those of generated code.

#![allow(missing_docs, reason = "reachable only through the hidden `kernel` module")]

use crate::simd::Real;

/// Operands are the indices of earlier operations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Number(f64),
    Parameter(usize),
    /// Along a stored axis.
    Coordinate(usize),
    Time,
    Unknown(usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    /// The second operand where the first is 1, and the third where it is 0.
    Select(usize, usize, usize),
    Opaque(usize, &'static [usize]),
    /// Given data, differentiated so often by each argument.
    Given(usize, [u8; 3], &'static [usize]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Exp,
    Ln,
    Sqrt,
    Abs,
    Sign,
    Step,
    Floor,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Sech,
    Erf,
    Erfc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Pow,
    Min,
    Max,
    Mod,
    Atan2,
}

impl Operation {
    pub(super) fn for_each_operand(self, mut visit: impl FnMut(usize)) {
        match self {
            Self::Number(_)
            | Self::Parameter(_)
            | Self::Coordinate(_)
            | Self::Time
            | Self::Unknown(_) => {}
            Self::Unary(_, a) => visit(a),
            Self::Binary(_, a, b) => [a, b].into_iter().for_each(visit),
            Self::Select(a, b, c) => [a, b, c].into_iter().for_each(visit),
            Self::Opaque(_, operands) | Self::Given(_, _, operands) => {
                operands.iter().copied().for_each(visit)
            }
        }
    }

    /// For a function that is defined piece by piece: what decides the piece, and its number.
    pub(super) fn switch(self, results: &[f64]) -> Option<(f64, f64)> {
        let (argument, branch): (f64, fn(f64) -> f64) = match self {
            Self::Unary(Unary::Step | Unary::Abs, a) => (results[a], Real::step),
            Self::Unary(Unary::Sign, a) => (results[a], Real::sign),
            Self::Unary(Unary::Floor, a) => (results[a], f64::floor),
            Self::Binary(Binary::Min | Binary::Max, a, b) => (results[a] - results[b], Real::step),
            Self::Binary(Binary::Atan2, up, _) => (-results[up], Real::step),
            Self::Binary(Binary::Mod, a, b) => (results[a] / results[b], f64::floor),
            _ => return None,
        };
        Some((argument, branch(argument)))
    }
}

impl Unary {
    #[inline(always)]
    pub(crate) fn apply<R: Real>(self, a: R) -> R {
        match self {
            Self::Negate => -a,
            Self::Exp => Real::exp(a),
            Self::Ln => Real::ln(a),
            Self::Sqrt => Real::sqrt(a),
            Self::Abs => Real::abs(a),
            Self::Sign => Real::sign(a),
            Self::Step => Real::step(a),
            Self::Floor => Real::floor(a),
            Self::Sin => Real::sin(a),
            Self::Cos => Real::cos(a),
            Self::Tan => Real::tan(a),
            Self::Asin => Real::asin(a),
            Self::Acos => Real::acos(a),
            Self::Atan => Real::atan(a),
            Self::Sinh => Real::sinh(a),
            Self::Cosh => Real::cosh(a),
            Self::Tanh => Real::tanh(a),
            Self::Sech => Real::sech(a),
            Self::Erf => Real::erf(a),
            Self::Erfc => Real::erfc(a),
        }
    }
}

impl Binary {
    #[inline]
    pub(crate) fn apply(self, a: f64, b: f64) -> f64 {
        if self == Self::Pow && b == 2.0 { a * a } else { self.apply_to_lanes(a, b) }
    }

    #[inline(always)]
    pub(crate) fn apply_to_lanes<R: Real>(self, a: R, b: R) -> R {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Pow => Real::powf(a, b),
            Self::Min => Real::min(a, b),
            Self::Max => Real::max(a, b),
            Self::Mod => Real::modulo(a, b),
            Self::Atan2 => Real::atan2(a, b),
        }
    }
}
