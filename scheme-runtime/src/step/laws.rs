//! Walls whose condition depends on the solution.
//!
//! The flux form only evaluates such a *law*. The one-sided formulas of the other methods must
//! solve it, together with those of the other unknowns at the node. That takes the wall's stiffness
//! out of the step.

use crate::expression::{MOST_FIELDS, Place};
use crate::linear::Matrix;
use crate::problem::Function;

const MOST_ITERATIONS: usize = 200;
const MOST_HALVINGS: usize = 60;

pub struct Law {
    pub field: usize,
    pub is_inflow: bool,
    /// Of `a*u + b*du/dn = value`.
    pub functions: [Function; 3],
}

impl Law {
    /// What flows in, or else the outward slope.
    pub fn effect(&self, at: &Place<'_>) -> f64 {
        let [a, b, value] = &self.functions;
        if self.is_inflow {
            value.at(at)
        } else {
            (value.at(at) - a.at(at) * at.values[self.field]) / b.at(at)
        }
    }

    /// The derivative of [`Self::effect`] by one unknown. `size` is a change of it that matters.
    pub fn sensitivity(&self, at: &Place<'_>, field: usize, size: f64) -> f64 {
        let (mut values, count) = ([0.0; MOST_FIELDS], at.values.len());
        values[..count].copy_from_slice(at.values);
        values[field] += 1e-7 * at.values[field].abs().max(size).max(1e-100);
        (self.effect(&Place { values: &values[..count], ..*at }) - self.effect(at))
            / (values[field] - at.values[field])
    }
}

/// The laws of one wall, at one node.
pub struct Node<'a> {
    pub laws: &'a [Law],
    pub position: [f64; 3],
    pub time: f64,
    /// By how much the wall's value rises with the outward slope.
    pub rise_per_slope: f64,
}

type Values = [f64; MOST_FIELDS];

impl Node<'_> {
    /// `values` come with a slope of zero, and leave with that of each law, by Newton's method.
    /// They are NaN if there is no solution. `inside` are those of the next node.
    pub fn settle(&self, values: &mut [f64], inside: &[f64]) {
        let (mut level, count) = ([0.0; MOST_FIELDS], values.len());
        level[..count].copy_from_slice(values);
        let misfits = |values: &Values| -> Values {
            let (at, mut found) = (self.place(&values[..count]), [0.0; MOST_FIELDS]);
            for (misfit, law) in found.iter_mut().zip(self.laws) {
                *misfit =
                    values[law.field] - level[law.field] - self.rise_per_slope * law.effect(&at);
            }
            found
        };
        // A law such as `u/(K + u)` has a pole just below zero, and another root beyond it. So the
        // search starts on the side of zero that the node inside is on, and stops at zero on its way.
        let mut current = level;
        for law in self.laws.iter().filter(|law| level[law.field] * inside[law.field] < 0.0) {
            current[law.field] = 0.0;
        }
        let mut misfit = misfits(&current);
        // Each unknown is measured in its own units.
        let mut units = [1.0; MOST_FIELDS];
        for (index, law) in self.laws.iter().enumerate() {
            units[index] = level[law.field].abs().max(misfit[index].abs()).max(f64::MIN_POSITIVE);
        }
        let size = |misfit: &Values| {
            (0..self.laws.len()).map(|index| (misfit[index] / units[index]).abs()).sum::<f64>()
        };
        let mut is_solved = false;
        for _ in 0..MOST_ITERATIONS {
            let change = self.newton_step(&current[..count], &misfit);
            let moved = |share: f64| {
                let mut moved = current;
                self.laws.iter().zip(change).for_each(|(law, change)| {
                    let (old, new) = (moved[law.field], moved[law.field] - share * change);
                    moved[law.field] = if old * new < 0.0 { 0.0 } else { new };
                });
                moved
            };
            let is_tiny = |index: usize| {
                let field = self.laws[index].field;
                change[index].abs() <= 1e-9 * current[field].abs().max(level[field].abs())
            };
            if (0..self.laws.len()).all(is_tiny) {
                (current, is_solved) = (moved(1.0), true);
                break;
            }
            let shorter = (0..MOST_HALVINGS).map(|halvings| moved(0.5f64.powi(halvings as i32)));
            match shorter
                .map(|values| (values, misfits(&values)))
                .find(|(_, own)| size(own) < size(&misfit))
            {
                Some(better) => (current, misfit) = better,
                None => {
                    // A thermostat holds the wall at its jump, where the misfit changes sign.
                    let beyond = misfits(&moved(1e-6));
                    is_solved = (0..self.laws.len())
                        .all(|index| is_tiny(index) || beyond[index] * misfit[index] <= 0.0);
                    break;
                }
            }
        }
        self.laws.iter().for_each(|law| {
            values[law.field] = if is_solved { current[law.field] } else { f64::NAN }
        });
    }

    fn place<'v>(&self, values: &'v [f64]) -> Place<'v> {
        Place { position: self.position, time: self.time, values }
    }

    /// By law: what to take off its unknown.
    fn newton_step(&self, values: &[f64], misfit: &Values) -> Values {
        let (at, count, mut change) =
            (self.place(values), self.laws.len(), [f64::NAN; MOST_FIELDS]);
        let slope = |row: usize, column: usize| {
            let size = if values[self.laws[column].field] == 0.0 {
                1e-6 * misfit[column].abs()
            } else {
                0.0
            };
            f64::from(row == column)
                - self.rise_per_slope
                    * self.laws[row].sensitivity(&at, self.laws[column].field, size)
        };
        if count == 1 {
            change[0] = misfit[0] / slope(0, 0);
        } else {
            change = *misfit;
            Matrix::from_fn(count, slope).solve(&mut change[..count]);
        }
        change
    }
}
