//! Given data as users supply them, and how they are fitted to a problem.

use std::fmt;
use std::sync::Arc;

use ndarray::{ArrayView, Dimension};

use crate::error::{Error, Result};
use crate::expression::{
    Datum, DatumFn, Derivatives, Expression, Lattice, Map, Operation, Origin, Table,
};
use crate::grid::{Axis, Domain};
use crate::kernel::Wanted;
use crate::text::sizes;

/// Data for a name that the macro declares as `given`; see
/// [`Builder::given`](crate::Builder::given).
///
/// ```
/// use scheme_runtime::{Given, Table, ndarray::array};
///
/// let even = Given::constant(0.5);
/// let smooth = Given::function(|[x, y]| 1.0 + x * y);
/// let map = Given::values(array![1.0, 1.0, 9.0, 9.0, 9.0].view());
/// let measured = Given::table(Table::new([[0.0, 50.0], [400.0, 25.0]])?);
/// # Ok::<(), scheme_runtime::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Given(pub(crate) Supply);

#[derive(Clone)]
pub enum Supply {
    Formula(Expression, Derivatives),
    /// With its number of arguments.
    Closure(Arc<DatumFn>, usize),
    Table(Table),
    /// With their shape, and the last axis fastest.
    Values(Arc<[f64]>, Vec<usize>),
}

impl Given {
    /// The same number everywhere.
    pub fn constant(value: f64) -> Self {
        Self(Supply::Formula(Expression::constant(value), Arc::new(|_| Expression::constant(0.0))))
    }

    /// A function of the declared arguments. Its derivatives are taken by differences.
    pub fn function<const N: usize>(
        function: impl Fn([f64; N]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        const { assert!(1 <= N && N <= 3, "given data have one, two or three arguments") };
        Self(Supply::Closure(
            Arc::new(move |arguments| function(std::array::from_fn(|index| arguments[index]))),
            N,
        ))
    }

    /// One value per node along the declared axes. They are copied.
    pub fn values<D: Dimension>(values: ArrayView<'_, f64, D>) -> Self {
        Self(Supply::Values(values.iter().copied().collect(), values.shape().to_vec()))
    }

    /// A table in the one declared argument.
    pub fn table(table: Table) -> Self {
        Self(Supply::Table(table))
    }

    /// An array must match the grid, unless the request has been moved from the grid that it did
    /// match.
    pub(crate) fn fitted(
        &self,
        wanted: &Wanted,
        domain: &Domain,
        has_own_grid: bool,
    ) -> Result<Datum> {
        let refuse = |reason: String| Err(Error::InvalidGiven { name: wanted.name.into(), reason });
        let stored = wanted.variables.iter().filter_map(|variable| {
            if let Operation::Coordinate(axis) = *variable { Some(axis) } else { None }
        });
        let (stored, count): (Vec<usize>, usize) = (stored.collect(), wanted.variables.len());
        let axes: Vec<Axis> = stored.iter().map(|&axis| domain.axes[axis]).collect();
        let origin = match &self.0 {
            Supply::Formula(formula, _)
                if formula.as_constant().is_some_and(|value| !value.is_finite()) =>
            {
                return refuse("give a finite number".into());
            }
            Supply::Formula(formula, derive) => {
                Origin::formula(formula.clone(), Arc::clone(derive))
            }
            Supply::Closure(_, own) if *own != count => {
                return refuse(format!(
                    "the closure takes {own} numbers, and the macro declares {count}"
                ));
            }
            Supply::Closure(closure, _) => {
                // A closure need not wrap around, so it is sampled within the domain only.
                let walled: Vec<Axis> =
                    axes.iter().map(|&axis| Axis { periodic: false, ..axis }).collect();
                Origin::Closure(Arc::clone(closure), lattices(&walled, &shape(&walled)))
            }
            Supply::Table(_) if count > 1 => {
                return refuse(
                    "a table has one argument; give an array with a value per node".into(),
                );
            }
            Supply::Table(table) => {
                for (axis, &stored) in axes.iter().zip(&stored) {
                    table.require_cover(
                        || format!("`{}`", wanted.name),
                        domain.axis_name(stored),
                        [axis.start, axis.end],
                    )?;
                }
                Origin::Table(table.clone())
            }
            Supply::Values(..) if axes.is_empty() => {
                return refuse("an array is a function of position; give a table".into());
            }
            Supply::Values(_, own)
                if own.len() != count
                    || own.iter().any(|&nodes| nodes < 2)
                    || (has_own_grid && *own != shape(&axes)) =>
            {
                return refuse(format!(
                    "the array is {}, but {} is needed; an axis of n intervals has n + 1 nodes, or n if it is periodic",
                    sizes(own),
                    sizes(&shape(&axes))
                ));
            }
            Supply::Values(values, own) => match values.iter().position(|value| !value.is_finite())
            {
                Some(index) => {
                    return refuse(format!(
                        "value number {} of the array is not finite; fill the gap",
                        index + 1
                    ));
                }
                None => Origin::Map(Map::new(lattices(&axes, own), Arc::clone(values))),
            },
        };
        Ok(Datum::new(wanted.variables, origin))
    }
}

impl Table {
    /// Fails unless the rows reach both `ends`, but for round-off.
    pub(crate) fn require_cover(
        &self,
        name: impl Fn() -> String,
        variable: &'static str,
        ends: [f64; 2],
    ) -> Result<()> {
        let covered @ [first, last] = self.span();
        let slack = 1e-9 * (last - first);
        match ends.into_iter().find(|end| !(first - slack..=last + slack).contains(end)) {
            Some(needed) => Err(Error::TableTooShort { name: name(), variable, covered, needed }),
            None => Ok(()),
        }
    }
}

fn shape(axes: &[Axis]) -> Vec<usize> {
    axes.iter().map(|axis| axis.nodes().len()).collect()
}

/// Spreads so many nodes over each axis.
fn lattices(axes: &[Axis], counts: &[usize]) -> [Lattice; 3] {
    let mut lattices = [Lattice::POINT; 3];
    for ((lattice, axis), &count) in lattices.iter_mut().zip(axes).zip(counts) {
        let spacing = (axis.end - axis.start) / (count - usize::from(!axis.periodic)) as f64;
        *lattice = Lattice { start: axis.start, spacing, count, is_periodic: axis.periodic };
    }
    lattices
}

impl fmt::Debug for Given {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Supply::Formula(formula, _) => {
                write!(out, "Given({:?})", formula.as_constant().unwrap_or(f64::NAN))
            }
            Supply::Closure(..) => out.write_str("Given(function)"),
            Supply::Table(table) => write!(out, "Given({table:?})"),
            Supply::Values(_, shape) => write!(out, "Given({} values)", sizes(shape)),
        }
    }
}
