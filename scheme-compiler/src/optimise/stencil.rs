//! Builds undivided central differences, one axis after another.
//!
//! The lane axis comes last. So the difference across the rows, a *column*, is computed once for
//! each node, and its neighbours along the row are had by shifting lanes.

use super::translate::Translator;
use super::{Code, Op, Value, with_offset};
use crate::algebra::{Jet, LANE_AXIS};

impl Translator<'_> {
    pub fn difference(&mut self, jet: Jet) -> Value {
        let Some(axis) = jet.orders.iter().rposition(|&order| order > 0) else {
            return self.sample(jet);
        };
        let mut inner = jet;
        inner.orders[axis] = 0;
        let value = if axis != LANE_AXIS && jet.offset[LANE_AXIS] != 0 {
            self.shifted_column(jet)
        } else {
            let reach = jet.orders[axis].div_ceil(2) as i8;
            let neighbours: Vec<Value> =
                (-reach..=reach).map(|by| self.difference(inner.shifted(axis, by))).collect();
            central(&mut self.code, jet.orders[axis], &neighbours)
        };
        self.name(value, self.name_of(jet))
    }

    /// The difference of a column, of the given order along the row.
    pub fn along_row(&mut self, column: Value, order: u8) -> Value {
        let reach = order.div_ceil(2) as i8;
        let neighbours: Vec<Value> = (-reach..=reach)
            .map(|by| if by == 0 { column } else { self.code.push(Op::Shift(column, by)) })
            .collect();
        central(&mut self.code, order, &neighbours)
    }

    /// A difference along `axis` alone, as the pairs of opposite neighbours that it adds up, each
    /// with its weight.
    pub fn pairs(&mut self, jet: Jet, axis: usize) -> Vec<(Value, f64)> {
        let (order, node) = (jet.orders[axis], Jet { orders: [0; 3], ..jet });
        let reach = order.div_ceil(2) as i8;
        let neighbours: Vec<Value> =
            (-reach..=reach).map(|by| self.sample(node.shifted(axis, by))).collect();
        let pairs = pairs(&mut self.code, order, &neighbours);
        let lowest = self.name_of(node.along(axis, 2 - order % 2));
        for (&(pair, _), distance) in pairs.iter().rev().zip(1..) {
            self.name(
                pair,
                if distance > 1 { format!("{lowest}_at_{distance}h") } else { lowest.clone() },
            );
        }
        pairs
    }

    /// An unaligned load is cheaper than a lane shift, which competes with the arithmetic.
    fn sample(&mut self, jet: Jet) -> Value {
        let value = self.code.push(Op::Load { field: jet.field, offset: jet.offset });
        self.name(value, self.name_of(jet))
    }

    fn shifted_column(&mut self, jet: Jet) -> Value {
        let by = jet.offset[LANE_AXIS];
        let column = self.difference(jet.shifted(LANE_AXIS, -by));
        self.code.push(Op::Shift(column, by))
    }

    /// `dxx_u_ym1` is the second difference of `u` along x, one node back along y.
    fn name_of(&self, jet: Jet) -> String {
        let (unknown, axes) = (&self.names.unknowns[jet.field], &self.names.axes);
        let name = if jet.order() == 0 {
            unknown.clone()
        } else {
            format!("d{}_{unknown}", self.names.subscripts(jet))
        };
        axes.iter().zip(jet.offset).fold(name, |name, (axis, by)| with_offset(&name, axis, by))
    }
}

fn central(code: &mut Code, order: u8, neighbours: &[Value]) -> Value {
    let pairs = pairs(code, order, neighbours);
    let weighted = pairs.into_iter().map(|(pair, weight)| code.scale(pair, weight)).collect();
    code.sum(weighted)
}

/// Opposite neighbours, the farthest first, with their weights. They are paired before they are
/// weighted, so that a constant gives exactly zero: weights that cancel only to round-off would
/// make long runs drift.
fn pairs(code: &mut Code, order: u8, neighbours: &[Value]) -> Vec<(Value, f64)> {
    let reach = neighbours.len() / 2;
    let mut weights: Vec<f64> = if order % 2 == 1 { vec![-1.0, 0.0, 1.0] } else { vec![1.0] };
    for _ in 0..order / 2 {
        let padded = [&[0.0; 2], &weights[..], &[0.0; 2]].concat();
        weights = padded.windows(3).map(|three| three[0] - 2.0 * three[1] + three[2]).collect();
    }
    let pairs = (1..=reach).rev().map(|distance| {
        let (below, above) = (neighbours[reach - distance], neighbours[reach + distance]);
        let pair = if order % 2 == 1 {
            code.subtract(above, below)
        } else {
            let (sum, twice) = (code.add(above, below), code.scale(neighbours[reach], 2.0));
            code.subtract(sum, twice)
        };
        (pair, weights[reach + distance])
    });
    pairs.collect()
}
