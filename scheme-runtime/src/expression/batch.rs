//! Evaluates an expression for many values of one variable, on vectors.
//!
//! What does not depend on that variable goes through the same vector functions. So a value has the
//! same bits whichever variable runs, and in whichever batch it lies.

use super::{Binary, Expression, Operation, Place, SHORT};
use crate::simd::{Lanes, Task, VectorLevel, WIDEST};

impl Expression {
    /// `values` come as those of `variable`, which is the time or a coordinate, and leave as those
    /// of the expression. The other variables are as in `at`.
    pub fn evaluate_each(
        &self,
        level: VectorLevel,
        at: &Place<'_>,
        variable: Operation,
        values: &mut [f64],
    ) {
        level.run(Batch { expression: self, at, variable, values });
    }
}

struct Batch<'a> {
    expression: &'a Expression,
    at: &'a Place<'a>,
    variable: Operation,
    values: &'a mut [f64],
}

impl Task for Batch<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        let Self { expression, at, variable, values } = self;
        let (count, zero) = (expression.operations.len(), L::splat(token, 0.0));
        let (mut short, mut long) = ([zero; SHORT], Vec::new());
        let results = if count <= SHORT {
            &mut short[..count]
        } else {
            long.resize(count, zero);
            &mut long[..]
        };
        for (round, chunk) in values.chunks_mut(L::COUNT).enumerate() {
            // Spare lanes repeat the first, since data may mean nothing elsewhere.
            let mut lanes = [chunk[0]; WIDEST];
            if chunk.len() == L::COUNT {
                lanes[..L::COUNT].copy_from_slice(chunk);
            } else {
                lanes.iter_mut().zip(&*chunk).for_each(|(lane, &value)| *lane = value);
            }
            for (index, (&operation, uses)) in
                expression.operations.iter().zip(&expression.uses).enumerate()
            {
                let varies = if let Operation::Coordinate(axis) = variable {
                    uses.axes[axis]
                } else {
                    uses.time
                };
                if round > 0 && !varies {
                    continue;
                }
                results[index] = match operation {
                    Operation::Time | Operation::Coordinate(_) if varies => {
                        L::load(token, &lanes[..L::COUNT])
                    }
                    Operation::Number(value) => L::splat(token, value),
                    Operation::Unary(function, a) => function.apply(results[a]),
                    Operation::Binary(Binary::Pow, a, b)
                        if expression.operations[b] == Operation::Number(2.0) =>
                    {
                        results[a] * results[a]
                    }
                    Operation::Binary(function, a, b) => {
                        function.apply_to_lanes(results[a], results[b])
                    }
                    Operation::Select(holds, a, b) => results[holds].select(results[a], results[b]),
                    Operation::Time
                    | Operation::Coordinate(_)
                    | Operation::Unknown(_)
                    | Operation::Parameter(_) => {
                        L::splat(token, expression.apply(operation, at, |_| f64::NAN))
                    }
                    Operation::Opaque(..) | Operation::Given(..) => L::load(
                        token,
                        &by_lane(expression, operation, at, results, chunk.len())[..L::COUNT],
                    ),
                };
            }
            results[count - 1].store(&mut lanes[..L::COUNT]);
            if chunk.len() == L::COUNT {
                chunk.copy_from_slice(&lanes[..L::COUNT]);
            } else {
                chunk.iter_mut().zip(lanes).for_each(|(value, lane)| *value = lane);
            }
        }
    }
}

fn by_lane<L: Lanes>(
    expression: &Expression,
    operation: Operation,
    at: &Place<'_>,
    results: &[L],
    count: usize,
) -> [f64; WIDEST] {
    let mut found = [0.0; WIDEST];
    for (lane, value) in found[..count].iter_mut().enumerate() {
        *value = expression.apply(operation, at, |operand| {
            let mut lanes = [0.0; WIDEST];
            results[operand].store(&mut lanes[..L::COUNT]);
            lanes[lane]
        });
    }
    let first = found[0];
    found[count..].fill(first);
    found
}
