//! Advances a problem and shows its solution.

use std::fmt;
use std::marker::PhantomData;

use ndarray::{ArrayView, Dimension, ShapeBuilder};

use crate::error::Result;
use crate::kernel::Scheme;
use crate::plan::Plan;
use crate::point::Point;
use crate::run::Run;

/// A problem and its solution at one time.
///
/// ```
/// use scheme_runtime::{Boundary, Grid, Solver, corrected_scheme};
/// use std::f64::consts::PI;
///
/// corrected_scheme! {
///     struct Heat { a: f64 }
///     unknown u(x);
///     u_t = a * u_xx;
/// }
///
/// let mut solver = Solver::builder(Heat { a: 0.5 }, Grid::new([0.0..=1.0], [20])?)
///     .initial(|[x]| (PI * x).sin())
///     .boundary(Boundary::dirichlet(0.0))
///     .build()?;
/// solver.advance_to(0.1)?;
/// assert!((solver.field()[10] - (-0.05 * PI * PI).exp()).abs() < 1e-6);
/// # Ok::<(), scheme_runtime::Error>(())
/// ```
pub struct Solver<S> {
    pub(crate) run: Run,
    scheme: PhantomData<fn() -> S>,
}

impl<S: Scheme> Solver<S> {
    pub(super) fn new(run: Run) -> Self {
        Self { run, scheme: PhantomData }
    }

    /// Advances to exactly `time`. The result there is the same, bit for bit, whichever earlier
    /// times were visited. For that, the next call goes on from the last whole step before `time`.
    /// So every closure must be a pure function of its arguments: to switch a wall or a source, let it
    /// read the time, or build a new solver from this one's values.
    ///
    /// # Errors
    ///
    /// If `time` is in the past, the solution blows up, the data stop being finite or a fixed step
    /// becomes unstable. The solver then holds the last good state.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.run.advance(time, u64::MAX).map(drop)
    }

    /// Advances toward `time` by at most `steps` steps, and tells whether it has arrived. Call it
    /// in a loop to show progress or to look at every step.
    ///
    /// # Errors
    ///
    /// As [`Solver::advance_to`].
    pub fn advance_toward(&mut self, time: f64, steps: u64) -> Result<bool> {
        self.run.advance(time, steps)
    }

    /// The time of the solution.
    #[must_use]
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// The steps from the start to [`Solver::time`], counting a shorter last one.
    #[must_use]
    pub fn steps(&self) -> u64 {
        self.run.steps()
    }

    /// The sweeps over the grid so far: one per corrected step, and one per stage of any other.
    #[must_use]
    pub fn evaluations(&self) -> u64 {
        self.run.evaluations()
    }

    /// The method, the step, the order to expect, and any warnings.
    #[must_use]
    pub fn plan(&self) -> &Plan {
        self.run.plan()
    }

    /// The values of the first unknown; see [`Field::values`].
    #[must_use]
    pub fn field(&self) -> ArrayView<'_, f64, <S::Point as Point>::Dim> {
        self.at(0).values()
    }

    /// One unknown, by name.
    ///
    /// # Errors
    ///
    /// If the scheme has no such unknown.
    pub fn unknown(&self, name: &str) -> Result<Field<'_, S::Point>> {
        self.run.problem.scheme.field_named(name).map(|index| self.at(index))
    }

    /// Every unknown, in the order of their declaration.
    pub fn unknowns(&self) -> impl ExactSizeIterator<Item = Field<'_, S::Point>> {
        (0..self.run.problem.fields()).map(|index| self.at(index))
    }

    fn at(&self, index: usize) -> Field<'_, S::Point> {
        Field { run: &self.run, index, point: PhantomData }
    }

    /// The coordinates of the nodes of [`Solver::field`], for each axis.
    #[must_use]
    pub fn coordinates(&self) -> Vec<Vec<f64>> {
        let (domain, owned) = (&self.run.problem.domain, self.run.levels.subdomain.owned());
        domain.used().iter().map(|&axis| domain.coordinates(axis, owned[axis])).collect()
    }

    /// The greatest error of any unknown, if all have an exact solution.
    #[must_use]
    pub fn max_error(&self) -> Option<f64> {
        self.unknowns().try_fold(0.0, |greatest: f64, field| Some(greatest.max(field.max_error()?)))
    }
}

impl<S> fmt::Debug for Solver<S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Solver")
            .field("scheme", &self.run.problem.scheme.name)
            .field("time", &self.run.time())
            .field("plan", self.run.plan())
            .finish_non_exhaustive()
    }
}

/// One unknown of a [`Solver`], at the solver's time.
#[derive(Clone, Copy)]
pub struct Field<'a, P> {
    pub(crate) run: &'a Run,
    pub(crate) index: usize,
    point: PhantomData<P>,
}

impl<'a, P: Point> Field<'a, P> {
    /// As the macro declares it.
    #[must_use]
    pub fn name(&self) -> &'static str {
        self.run.problem.scheme.unknowns[self.index]
    }

    /// The value at each node, walls included, indexed x first. Under MPI, this rank's nodes.
    #[must_use]
    pub fn values(&self) -> ArrayView<'a, f64, P::Dim> {
        let (owned, used) = (self.run.levels.subdomain.owned(), self.run.problem.domain.used());
        let (values, layout) = self.run.levels.read(self.run.shown_level);
        let [mut shape, mut strides] = [(); 2].map(|()| P::Dim::zeros(used.len()));
        for (axis, &stored) in used.iter().enumerate() {
            (shape[axis], strides[axis]) = (owned[stored].len(), layout.strides[stored]);
        }
        let values = &values[layout.offset(self.index, owned.map(|span| span.start))..];
        ArrayView::from_shape(shape.strides(strides), values)
            .unwrap_or_else(|_| unreachable!("a layout holds the nodes it owns"))
    }

    /// The least and the greatest value on the whole grid.
    #[must_use]
    pub fn range(&self) -> std::ops::RangeInclusive<f64> {
        let [least, greatest] = self.run.range(self.index);
        least..=greatest
    }

    /// The value at any point of the domain, interpolated at the order of the method. `None`
    /// outside the domain.
    #[must_use]
    pub fn at<const D: usize>(&self, point: [f64; D]) -> Option<f64>
    where
        P: From<[f64; D]>,
    {
        self.run
            .problem
            .domain
            .contains(&point)
            .then(|| self.run.values_at(self.index, &[point.to_vec()])[0])
    }

    /// The integral over the domain, by the trapezoidal rule. With a `geometry` it is over the true
    /// volume, cell by cell.
    #[must_use]
    pub fn integral(&self) -> f64 {
        self.run.integral(self.index)
    }

    /// The greatest difference from the exact solution, if there is one.
    #[must_use]
    pub fn max_error(&self) -> Option<f64> {
        self.run.max_error(self.index)
    }
}

impl<P: Point> fmt::Debug for Field<'_, P> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Field")
            .field("name", &self.name())
            .field("time", &self.run.time())
            .finish_non_exhaustive()
    }
}
