//! A function of one variable, given by rows.

use std::fmt;
use std::sync::Arc;

use crate::error::{Error, Result};

/// Between more rows than this, the bounds of the whole table will do.
const MOST_ROWS_SCANNED: usize = 64;

/// Rows of an argument and a value. It is linear between them, and a repeated argument is a jump.
///
/// ```
/// let heater = scheme_runtime::Table::new([[0.0, 20.0], [60.0, 80.0], [60.0, 20.0], [90.0, 20.0]])?;
/// assert_eq!([heater.at(30.0), heater.at(75.0)], [50.0, 20.0]);
/// # Ok::<(), scheme_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Table {
    /// With rising arguments.
    rows: Arc<[[f64; 2]]>,
    range: [f64; 2],
}

impl Table {
    /// The arguments may all rise or all fall.
    ///
    /// # Errors
    ///
    /// If a number is not finite, the arguments turn back, or they are all the same.
    pub fn new(rows: impl IntoIterator<Item = [f64; 2]>) -> Result<Self> {
        let mut rows: Vec<[f64; 2]> = rows.into_iter().collect();
        let refuse = |index: usize, reason: &'static str| {
            Err(Error::InvalidTable { row: index + 1, reason })
        };
        if let Some(index) = rows.iter().position(|row| !(row[0].is_finite() && row[1].is_finite()))
        {
            return refuse(index, "a number is not finite; correct it");
        }
        let Some(first_change) = rows.windows(2).find(|pair| pair[0][0] != pair[1][0]) else {
            return refuse(0, "a table needs two different arguments; add a row");
        };
        let falls = first_change[1][0] < first_change[0][0];
        if let Some(index) = rows
            .windows(2)
            .position(|pair| pair[0][0] != pair[1][0] && (pair[1][0] < pair[0][0]) != falls)
        {
            return refuse(index + 1, "the arguments turn back here; sort the rows");
        }
        if falls {
            rows.reverse();
        }
        // A row inside a plateau or a jump changes nothing, and would only stop a step.
        let is_idle = |index: usize| {
            let three = rows.get(index.wrapping_sub(1)..index + 2);
            three.is_some_and(|three| {
                (0..2).any(|column| three.iter().all(|row| row[column] == three[0][column]))
            })
        };
        let rows: Arc<[[f64; 2]]> =
            (0..rows.len()).filter(|&index| !is_idle(index)).map(|index| rows[index]).collect();
        Ok(Self { range: bounds(rows.iter().map(|row| row[1])), rows })
    }

    /// The value at `argument`. Beyond the rows, that of the nearest one.
    #[must_use]
    pub fn at(&self, argument: f64) -> f64 {
        self.derivative(0, argument)
    }

    /// The first argument and the last.
    pub(crate) fn span(&self) -> [f64; 2] {
        [self.rows[0][0], self.rows[self.rows.len() - 1][0]]
    }

    #[cfg(feature = "cli")]
    pub(crate) fn rows(&self) -> &[[f64; 2]] {
        &self.rows
    }

    /// The row that ends the straight piece on which `argument` lies.
    pub(super) fn piece(&self, argument: f64) -> usize {
        match self.rows.partition_point(|row| row[0] < argument) {
            0 if argument == self.rows[0][0] && argument < self.rows[1][0] => 1,
            piece => piece,
        }
    }

    pub(super) fn derivative(&self, order: u8, argument: f64) -> f64 {
        let piece = self.piece(argument);
        let ([from, first], [to, last]) =
            (self.rows[piece.max(1) - 1], self.rows[piece.min(self.rows.len() - 1)]);
        match order {
            _ if argument.is_nan() => f64::NAN,
            0 if from == to || argument == to => last,
            0 => first + (last - first) * ((argument - from) / (to - from)),
            1 if from < to => (last - first) / (to - from),
            _ => 0.0,
        }
    }

    /// The least and the greatest of this derivative between two arguments.
    pub(super) fn bounds(&self, order: u8, ends: [f64; 2]) -> [f64; 2] {
        let (at_ends, inside) = (
            ends.map(|end| self.derivative(order, end)),
            &self.rows[self.piece(ends[0])..self.piece(ends[1]).max(self.piece(ends[0]))],
        );
        match order {
            0 if inside.len() > MOST_ROWS_SCANNED => self.range,
            0 => bounds(inside.iter().map(|row| row[1]).chain(at_ends)),
            _ => bounds(
                inside
                    .iter()
                    .take(MOST_ROWS_SCANNED)
                    .map(|row| self.derivative(order, row[0]))
                    .chain(at_ends),
            ),
        }
    }
}

pub(super) fn bounds(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::NAN; 2], |[least, greatest], value| [least.min(value), greatest.max(value)])
}

impl fmt::Debug for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Table")
            .field("rows", &self.rows.len())
            .field("span", &self.span())
            .finish_non_exhaustive()
    }
}
