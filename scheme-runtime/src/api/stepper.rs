//! The generated kernel on a user's own arrays.

use std::fmt;
use std::marker::PhantomData;

use crate::error::{Error, Result, positive};
use crate::expression::Parameters;
use crate::grid::{Domain, Grid};
use crate::kernel::{Prefetch, Scheme};
use crate::memory::{Buffer, Layout, Surface};
use crate::method::Method;
use crate::region::{Index, LANES, Region, SLABS, Span, rows, volume, with_span};
use crate::simd::VectorLevel;
use crate::step::{BoundKernel, with_stack_for};

/// Takes single steps on arrays that the caller owns, on one thread.
///
/// It sets the nodes that are at least [`Method::halo`] from every edge. Walls, and the stability
/// of the step, are the caller's business.
///
/// ```
/// use scheme_runtime::{Grid, Method, Stepper, corrected_scheme};
///
/// corrected_scheme! {
///     struct Heat;
///     unknown u(x);
///     u_t = u_xx;
/// }
///
/// let mut stepper = Stepper::new(Heat, Grid::new([0.0..=4.0], [4])?, Method::Compact)?;
/// let (old, mut new) = ([0.0, 0.0, 6.0, 0.0, 0.0], [0.0; 5]);
/// stepper.step(0.0, 1.0 / 6.0, &old, &mut new)?;
/// assert_eq!(new, [0.0, 1.0, 4.0, 1.0, 0.0]);
/// # Ok::<(), scheme_runtime::Error>(())
/// ```
pub struct Stepper<S> {
    domain: Domain,
    fields: usize,
    /// The nodes that a step sets.
    inside: Region,
    kernel: BoundKernel,
    coefficients: Vec<f64>,
    pub(super) vectors: VectorLevel,
    /// The kernel wants aligned, padded rows, so a few slabs at a time are copied through these.
    rings: [Buffer; 2],
    layout: Layout,
    scheme: PhantomData<fn() -> S>,
}

impl<S: Scheme> Stepper<S> {
    /// Prepares one method's kernel for a grid.
    ///
    /// # Errors
    ///
    /// If the method is not a corrected one or does not fit the equation, a parameter is not
    /// finite, or the grid is narrower than the stencil.
    pub fn new<const D: usize>(scheme: S, Grid(domain): Grid<D>, method: Method) -> Result<Self>
    where
        S: Scheme<Point = [f64; D]>,
    {
        let (description, parameters) = (scheme.__description(), scheme.__parameters());
        description.check_parameters(&parameters)?;
        if let Some(wanted) = description.givens.first() {
            return Err(Error::InvalidGiven {
                name: wanted.name.into(),
                reason: "a `Stepper` takes no given data; use a `Solver`".into(),
            });
        }
        let parameters = Parameters { numbers: parameters, data: Vec::new() };
        let kernel = description.kernel(method, domain.has_square_cells())?;
        if method.is_controlled() {
            let reason = "its steps need error control, which only a solver has";
            return Err(Error::MethodUnavailable { method, reason, need: None });
        }
        let mut inside = domain.nodes();
        for &axis in domain.used() {
            let (given, halo) = (domain.axes[axis].intervals, method.halo());
            if given < 2 * halo {
                return Err(Error::TooFewIntervals {
                    axis: domain.axis_name(axis),
                    given,
                    least: 2 * halo,
                });
            }
            inside[axis] = Span::new(halo as isize, (given + 1 - halo) as isize);
        }
        let (fields, aligned) = (description.unknowns.len(), inside[LANES].start);
        let layout = Layout::ring(domain.nodes(), if D == 1 { 1 } else { 8 }, aligned, fields);
        let rings = [Buffer::new(layout.len())?, Buffer::new(layout.len())?];
        let kernel =
            BoundKernel::new(&description, kernel, &parameters, &domain, domain.nodes(), aligned)?;
        Ok(Self {
            domain,
            fields,
            inside,
            kernel,
            coefficients: Vec::new(),
            vectors: VectorLevel::best(),
            rings,
            layout,
            scheme: PhantomData,
        })
    }

    /// Writes to `new` the solution at `time + step`, given `old` at `time`.
    ///
    /// Each slice holds every node of one unknown after another, with the last axis fastest.
    ///
    /// # Errors
    ///
    /// If a slice has the wrong length, or the step is not finite and positive.
    pub fn step(&mut self, time: f64, step: f64, old: &[f64], new: &mut [f64]) -> Result<()> {
        let expected = self.fields * volume(self.domain.nodes());
        if let Some(given) = [old.len(), new.len()].into_iter().find(|&length| length != expected) {
            return Err(Error::WrongLength { given, expected });
        }
        self.kernel.coefficients(positive("step", step)?, &[time], &mut self.coefficients);
        with_stack_for(self.kernel.cost(), || self.stream(old, new));
        Ok(())
    }

    fn stream(&mut self, old: &[f64], new: &mut [f64]) {
        let (all, inside) = (self.domain.nodes(), self.inside);
        let [source, target] = self.rings.each_mut().map(|ring| Surface::new(ring, self.layout));
        let place = |field: usize, node: Index| {
            (0..3).fold(field, |place, axis| place * all[axis].len() + node[axis] as usize)
        };
        let rows_of = |region: Region, slab: isize| {
            (0..self.fields).flat_map(move |field| {
                rows(with_span(region, SLABS, Span::only(slab))).map(move |first| (field, first))
            })
        };
        for arrived in all[SLABS].nodes() {
            for (field, first) in rows_of(all, arrived) {
                source
                    .run(field, first, all[LANES].len())
                    .iter()
                    .zip(&old[place(field, first)..])
                    .for_each(|(cell, &value)| cell.set(value));
            }
            let slab = arrived - inside[SLABS].start;
            if slab >= inside[SLABS].start {
                let region = with_span(inside, SLABS, Span::only(slab));
                self.kernel.sweep(
                    self.vectors,
                    [&source, &target],
                    region,
                    &self.coefficients,
                    Prefetch::NOTHING,
                );
                for (field, first) in rows_of(inside, slab) {
                    target
                        .run(field, first, inside[LANES].len())
                        .iter()
                        .zip(&mut new[place(field, first)..])
                        .for_each(|(cell, value)| *value = cell.get());
                }
            }
        }
    }
}

impl<S> fmt::Debug for Stepper<S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Stepper")
            .field("intervals", &self.domain.intervals())
            .finish_non_exhaustive()
    }
}
