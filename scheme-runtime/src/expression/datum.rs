//! What a scheme is `given` at run time, with every derivative that its kernels may ask for.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use super::lattice::{Lattice, Map, differentiate};
use super::{Expression, Operation, Place, Table};

/// No kernel differentiates more often than this by one argument.
const MOST_ORDER: usize = 7;

pub type DatumFn = dyn Fn([f64; 3]) -> f64 + Send + Sync;

/// Gives a formula, differentiated so often by each argument.
pub type Derivatives = Arc<dyn Fn([u8; 3]) -> Expression + Send + Sync>;

pub enum Origin {
    /// With its derivatives, which are found when they are first asked for. An unknown is number 0.
    Formula(Derivatives, Vec<OnceLock<Expression>>),
    /// With the grid along each argument that is an axis.
    Closure(Arc<DatumFn>, [Lattice; 3]),
    Table(Table),
    Map(Map),
}

pub struct Datum {
    /// What each argument stands for.
    pub variables: &'static [Operation],
    pub origin: Origin,
    /// For Rust code in an unknown or in time: the range of that argument, to choose differences
    /// by.
    pub scale: OnceLock<f64>,
}

/// The numbers of a scheme's struct, and its given data.
#[derive(Clone, Default)]
pub struct Parameters {
    pub numbers: Vec<f64>,
    pub data: Vec<Arc<Datum>>,
}

impl Deref for Parameters {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.numbers
    }
}

impl Origin {
    pub fn formula(expression: Expression, derive: Derivatives) -> Self {
        let derivatives = (1..(MOST_ORDER + 1).pow(3)).map(|_| OnceLock::new());
        Self::Formula(derive, [OnceLock::from(expression)].into_iter().chain(derivatives).collect())
    }
}

impl Datum {
    pub fn new(variables: &'static [Operation], origin: Origin) -> Self {
        Self { variables, origin, scale: OnceLock::new() }
    }

    /// This derivative of a formula, or `None` for any other source.
    pub(super) fn formula(&self, orders: [u8; 3]) -> Option<&Expression> {
        let Origin::Formula(derive, known) = &self.origin else { return None };
        let place = orders
            .iter()
            .fold(0, |place, &order| place * (MOST_ORDER + 1) + usize::from(order).min(MOST_ORDER));
        Some(known[place].get_or_init(|| derive(orders)))
    }

    /// Gives each argument its place among the three axes, and the first to the time and the
    /// unknown.
    pub(super) fn spread<T: Copy + Default>(&self, arguments: [T; 3]) -> [T; 3] {
        let mut position = [T::default(); 3];
        for (variable, argument) in self.variables.iter().zip(arguments) {
            if let Operation::Coordinate(axis) = *variable {
                position[axis] = argument;
            }
        }
        position
    }

    /// `step` is that of the corrected scheme, if one is being taken. No switch lies within it.
    pub fn derivative(&self, orders: [u8; 3], arguments: &[f64], step: f64) -> f64 {
        let at: [f64; 3] =
            std::array::from_fn(|index| arguments.get(index).copied().unwrap_or(0.0));
        match &self.origin {
            Origin::Formula(..) => self.formula(orders).map_or(f64::NAN, |formula| {
                formula.evaluate(&Place {
                    position: self.spread(at),
                    time: at[0],
                    values: &at[..1],
                })
            }),
            Origin::Table(table) => table.derivative(orders[0], at[0]),
            Origin::Map(map) => map.derivative(orders, at),
            Origin::Closure(closure, _) if orders == [0; 3] => closure(at),
            Origin::Closure(closure, grid) => {
                let lattices = self.around(at, step, *grid);
                let coordinate = |axis: usize, point: isize| {
                    if orders[axis] > 0 { lattices[axis].coordinate(point) } else { at[axis] }
                };
                // Along an argument that is not differentiated by, the closure is called at the
                // very point.
                let thinned = std::array::from_fn(|axis| {
                    if orders[axis] > 0 {
                        lattices[axis]
                    } else {
                        Lattice { start: at[axis], ..Lattice::POINT }
                    }
                });
                differentiate(&thinned, orders, at, |point| {
                    closure(std::array::from_fn(|axis| coordinate(axis, point[axis])))
                })
            }
        }
    }

    /// Where Rust code is sampled for its derivatives.
    fn around(&self, at: [f64; 3], step: f64, grid: [Lattice; 3]) -> [Lattice; 3] {
        let scale = self.scale.get().copied().unwrap_or(1.0);
        let (start, spacing, count) = match self.variables[0] {
            Operation::Time => (at[0], if step > 0.0 { step / 4.0 } else { 1e-7 * scale }, 4),
            Operation::Unknown(_) => {
                let spacing = (4e-3 * scale).max(1e-4 * at[0].abs());
                (at[0] - 3.0 * spacing, spacing, 7)
            }
            _ => return grid,
        };
        [Lattice { start, spacing, count, is_periodic: false }; 3]
    }
}
