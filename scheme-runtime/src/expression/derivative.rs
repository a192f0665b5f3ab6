//! The derivative of a formula, as another formula.

use std::collections::HashMap;
use std::f64::consts::FRAC_2_SQRT_PI;

use super::{Binary, Expression, Operation, Unary};

/// Appends to an expression, and finds an operation that it has already.
struct Differentiator {
    expression: Expression,
    known: HashMap<String, usize>,
}

impl Expression {
    /// By a coordinate, the time or an unknown, piece by piece. Assumes a formula that calls no
    /// Rust code and reads no data.
    pub fn derivative(&self, by: Operation) -> Self {
        let mut builder = Differentiator { expression: self.clone(), known: HashMap::new() };
        builder.known.extend(
            self.operations
                .iter()
                .zip(0..)
                .map(|(operation, index)| (format!("{operation:?}"), index)),
        );
        // By operation: its derivative, unless that is zero.
        let mut slopes: Vec<Option<usize>> = Vec::new();
        for (own, &operation) in self.operations.iter().enumerate() {
            slopes.push(match operation {
                Operation::Unary(function, a) => slopes[a].and_then(|inner| {
                    let outer = builder.outer_slope(function, a, own)?;
                    Some(builder.binary(Binary::Multiply, outer, inner))
                }),
                Operation::Binary(function, a, b) => {
                    builder.binary_slope(function, [a, b], [slopes[a], slopes[b]], own)
                }
                Operation::Select(holds, a, b) => builder.select(holds, [slopes[a], slopes[b]]),
                leaf => (leaf == by).then(|| builder.number(1.0)),
            });
        }
        slopes
            .pop()
            .flatten()
            .map_or_else(|| Self::constant(0.0), |result| builder.expression.needed_for(result))
    }

    fn needed_for(&self, result: usize) -> Self {
        let mut is_needed: Vec<bool> = (0..=result).map(|index| index == result).collect();
        for index in (0..=result).rev() {
            if is_needed[index] {
                self.operations[index].for_each_operand(|operand| is_needed[operand] = true);
            }
        }
        let (mut kept, mut places) = (Self::default(), vec![0; result + 1]);
        for index in (0..=result).filter(|&index| is_needed[index]) {
            places[index] = kept.push(match self.operations[index] {
                Operation::Unary(function, a) => Operation::Unary(function, places[a]),
                Operation::Binary(function, a, b) => {
                    Operation::Binary(function, places[a], places[b])
                }
                Operation::Select(holds, a, b) => {
                    Operation::Select(places[holds], places[a], places[b])
                }
                leaf => leaf,
            });
        }
        kept
    }
}

impl Differentiator {
    fn push(&mut self, operation: Operation) -> usize {
        *self
            .known
            .entry(format!("{operation:?}"))
            .or_insert_with(|| self.expression.push(operation))
    }

    fn number(&mut self, value: f64) -> usize {
        self.push(Operation::Number(value))
    }

    fn unary(&mut self, function: Unary, a: usize) -> usize {
        self.push(Operation::Unary(function, a))
    }

    fn binary(&mut self, function: Binary, a: usize, b: usize) -> usize {
        self.push(Operation::Binary(function, a, b))
    }

    fn with_number(&mut self, value: f64, function: Binary, b: usize) -> usize {
        let a = self.number(value);
        self.binary(function, a, b)
    }

    fn select(&mut self, holds: usize, branches: [Option<usize>; 2]) -> Option<usize> {
        let [a, b] = branches.map(|branch| branch.unwrap_or_else(|| self.number(0.0)));
        (branches != [None; 2]).then(|| self.push(Operation::Select(holds, a, b)))
    }

    /// `1 + a^2` or `1 - a^2`.
    fn one_and_square(&mut self, function: Binary, a: usize) -> usize {
        let square = self.binary(Binary::Multiply, a, a);
        self.with_number(1.0, function, square)
    }

    /// Of a function whose argument is `a`, and whose value is `own`.
    fn outer_slope(&mut self, function: Unary, a: usize, own: usize) -> Option<usize> {
        let (factor, combine, part) = match function {
            Unary::Sign | Unary::Step | Unary::Floor => return None,
            Unary::Negate => return Some(self.number(-1.0)),
            Unary::Exp => return Some(own),
            Unary::Abs => return Some(self.unary(Unary::Sign, a)),
            Unary::Sin => return Some(self.unary(Unary::Cos, a)),
            Unary::Sinh => return Some(self.unary(Unary::Cosh, a)),
            Unary::Cosh => return Some(self.unary(Unary::Sinh, a)),
            Unary::Tan => return Some(self.one_and_square(Binary::Add, own)),
            Unary::Tanh => return Some(self.one_and_square(Binary::Subtract, own)),
            Unary::Ln => (1.0, Binary::Divide, a),
            Unary::Sqrt => (0.5, Binary::Divide, own),
            Unary::Cos => (-1.0, Binary::Multiply, self.unary(Unary::Sin, a)),
            Unary::Atan => (1.0, Binary::Divide, self.one_and_square(Binary::Add, a)),
            Unary::Asin | Unary::Acos => {
                let rest = self.one_and_square(Binary::Subtract, a);
                (
                    if function == Unary::Asin { 1.0 } else { -1.0 },
                    Binary::Divide,
                    self.unary(Unary::Sqrt, rest),
                )
            }
            Unary::Sech => {
                let tanh = self.unary(Unary::Tanh, a);
                (-1.0, Binary::Multiply, self.binary(Binary::Multiply, own, tanh))
            }
            Unary::Erf | Unary::Erfc => {
                let square = self.binary(Binary::Multiply, a, a);
                let exponent = self.unary(Unary::Negate, square);
                (
                    if function == Unary::Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI },
                    Binary::Multiply,
                    self.unary(Unary::Exp, exponent),
                )
            }
        };
        Some(self.with_number(factor, combine, part))
    }

    fn binary_slope(
        &mut self,
        function: Binary,
        [a, b]: [usize; 2],
        slopes: [Option<usize>; 2],
        own: usize,
    ) -> Option<usize> {
        if let Binary::Min | Binary::Max = function {
            let lead = self.binary(Binary::Subtract, a, b);
            let is_greater = self.unary(Unary::Step, lead);
            return self.select(
                is_greater,
                if function == Binary::Max { slopes } else { [slopes[1], slopes[0]] },
            );
        }
        let mut terms: Vec<usize> = Vec::new();
        for (is_first, slope) in [true, false].into_iter().zip(slopes) {
            let Some(slope) = slope else { continue };
            let factor = match (function, is_first) {
                (Binary::Add, _) | (Binary::Subtract | Binary::Mod, true) => {
                    terms.push(slope);
                    continue;
                }
                (Binary::Subtract, false) => self.number(-1.0),
                (Binary::Multiply, _) => {
                    if is_first {
                        b
                    } else {
                        a
                    }
                }
                (Binary::Divide, true) => self.with_number(1.0, Binary::Divide, b),
                (Binary::Divide, false) => {
                    let quotient = self.binary(Binary::Divide, own, b);
                    self.unary(Unary::Negate, quotient)
                }
                (Binary::Mod, false) => {
                    let turns = self.binary(Binary::Divide, a, b);
                    let whole = self.unary(Unary::Floor, turns);
                    self.unary(Unary::Negate, whole)
                }
                (Binary::Pow, true) if self.expression.operations[b] == Operation::Number(0.0) => {
                    continue;
                }
                (Binary::Pow, true) => {
                    let lowered = self.with_number(-1.0, Binary::Add, b);
                    let power = self.binary(Binary::Pow, a, lowered);
                    self.binary(Binary::Multiply, b, power)
                }
                (Binary::Pow, false) => {
                    let logarithm = self.unary(Unary::Ln, a);
                    self.binary(Binary::Multiply, own, logarithm)
                }
                (Binary::Min | Binary::Max, _) => unreachable!("those choose a branch"),
            };
            terms.push(self.binary(Binary::Multiply, factor, slope));
        }
        terms.into_iter().reduce(|first, second| self.binary(Binary::Add, first, second))
    }
}
