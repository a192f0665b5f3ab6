//! Undivided central differences, one axis after another. The lane axis comes last, so a column
//! is reduced once and its neighbours are had by shifting lanes.

use super::translate::Translator;
use super::{Code, Op, Value};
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

    /// `u_xx_ym1` is `u_xx` one node back along y.
    fn name_of(&self, jet: Jet) -> String {
        let away = self.names.axes.iter().zip(jet.offset).filter(|(_, by)| *by != 0);
        away.fold(self.names.jet(jet), |name, (axis, by)| {
            format!("{name}_{axis}{}{}", if by < 0 { 'm' } else { 'p' }, by.abs())
        })
    }
}

/// Pairs opposite neighbours first, so that a constant gives exactly zero: weights that cancel
/// only to round-off would make long runs drift.
fn central(code: &mut Code, order: u8, neighbours: &[Value]) -> Value {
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
        code.scale(pair, weights[reach + distance])
    });
    let pairs: Vec<Value> = pairs.collect();
    code.sum(pairs)
}
