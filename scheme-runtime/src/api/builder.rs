//! States a problem.

use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;

use ndarray::{ArrayView, IxDyn};

use super::{Convergence, Solution, Solver};
use crate::error::{Error, Result};
use crate::face::Face;
use crate::grid::{Domain, Grid};
use crate::kernel::Scheme;
use crate::method::Method;
use crate::point::Point;
use crate::point::sealed::Sealed;
use crate::problem::{Boundary, Function, Given, Initial, Noise, Request, Step};
use crate::region::{Index, Region, nodes};
use crate::run::Run;
use crate::simd::VectorLevel;
use crate::study::Search;

/// Collects the data and settings of a problem; see [`Solver::builder`].
///
/// If the scheme has an exact solution, that supplies any initial data and Dirichlet walls that
/// are not given. In a system, data apply to every unknown until [`Builder::unknown`] picks one.
/// Mistakes are reported by [`Builder::build`].
#[must_use]
pub struct Builder<'a, S> {
    request: Request<'a>,
    /// The unknowns that data now apply to.
    selected: std::ops::Range<usize>,
    mistake: Option<Error>,
    wants_estimate: bool,
    scheme: PhantomData<fn() -> S>,
}

impl<S: Scheme> Solver<S> {
    /// Starts to state a problem: the equation with its parameters, on a grid.
    pub fn builder<'a, const D: usize>(scheme: S, grid: Grid<D>) -> Builder<'a, S>
    where
        S: Scheme<Point = [f64; D]>,
    {
        Builder::new(&scheme, grid.0)
    }
}

impl<'a, S: Scheme> Builder<'a, S> {
    pub(super) fn new(scheme: &S, domain: Domain) -> Self {
        let request = Request::new(scheme.__description(), scheme.__parameters(), domain);
        Self {
            selected: 0..request.initial.len(),
            request,
            mistake: None,
            wants_estimate: true,
            scheme: PhantomData,
        }
    }

    /// Makes the initial data, boundaries and exact solution that follow apply to this unknown.
    pub fn unknown(mut self, name: &str) -> Self {
        match self.request.scheme.field_named(name) {
            Ok(field) => self.selected = field..field + 1,
            Err(error) => drop(self.mistake.get_or_insert(error)),
        }
        self
    }

    /// The initial data, as a function of position. They hold on the walls too, at the start.
    pub fn initial(mut self, value: impl Fn(S::Point) -> f64 + 'a) -> Self {
        self.request.initial[self.selected.clone()]
            .fill(Initial::Function(Rc::new(move |position| value(Sealed::from_stored(position)))));
        self
    }

    /// The initial data, as a value for every node of the whole grid, indexed x first.
    pub fn initial_values(mut self, values: ArrayView<'a, f64, <S::Point as Point>::Dim>) -> Self {
        let (values, used) = (values.into_dyn(), self.request.domain.used());
        let shape = values.shape().to_vec();
        let read = move |region: Region, put: &mut dyn FnMut(Index, f64)| {
            let mut index = IxDyn::zeros(used.len());
            for node in nodes(region) {
                used.iter()
                    .enumerate()
                    .for_each(|(axis, &stored)| index[axis] = node[stored] as usize);
                put(node, values[&index]);
            }
            Ok(())
        };
        self.request.initial[self.selected.clone()]
            .fill(Initial::Nodes { shape: Some(shape), read: Rc::new(read) });
        self
    }

    /// The initial data, as a function of position and of random numbers. Those depend only on the
    /// `seed`, the unknown, the node and how many have been drawn there.
    pub fn initial_with_noise(
        mut self,
        seed: u64,
        value: impl Fn(S::Point, &mut Noise) -> f64 + 'a,
    ) -> Self {
        let value =
            Rc::new(move |position, noise: &mut Noise| value(Sealed::from_stored(position), noise));
        for field in self.selected.clone() {
            let (domain, name) = (self.request.domain, self.request.scheme.unknowns[field]);
            self.request.initial[field] = Initial::noisy(domain, seed, name, value.clone());
        }
        self
    }

    /// Supplies data that the macro declares as `given`.
    pub fn given(mut self, name: &str, data: Given) -> Self {
        match self.request.scheme.givens.iter().position(|wanted| wanted.name == name) {
            Some(index) => self.request.givens[index] = Some(data),
            None => {
                let reason = "the macro declares none of that name".into();
                self.mistake.get_or_insert(Error::InvalidGiven { name: name.into(), reason });
            }
        }
        self
    }

    /// The condition on every face. Later calls override earlier ones.
    pub fn boundary<const D: usize>(self, condition: Boundary<D>) -> Self
    where
        S: Scheme<Point = [f64; D]>,
    {
        self.boundary_on(Face::ALL.into_iter().take(2 * D), condition)
    }

    /// The condition on some faces, such as `[Face::XMin, Face::XMax]`.
    pub fn boundary_on<const D: usize>(
        mut self,
        faces: impl IntoIterator<Item = Face>,
        condition: Boundary<D>,
    ) -> Self
    where
        S: Scheme<Point = [f64; D]>,
    {
        for face in faces {
            if face.axis() >= D {
                self.mistake.get_or_insert(Error::UnknownFace { face });
            }
            for conditions in &mut self.request.conditions[self.selected.clone()] {
                conditions[face as usize] = Some(condition.0.clone());
            }
        }
        self
    }

    /// An exact solution, as a function of position and time, in place of any in the macro.
    pub fn exact(mut self, value: impl Fn(S::Point, f64) -> f64 + Send + Sync + 'static) -> Self {
        self.request.exact[self.selected.clone()].fill(Some(Function::of_closure(value)));
        self
    }

    /// The method; [`Method::Auto`] unless given.
    pub fn method(mut self, method: Method) -> Self {
        self.request.settings.method = method;
        self
    }

    /// Fixes the step. Left alone, it is chosen from the equation and follows the run; a fixed
    /// step that is or becomes unstable is an error.
    pub fn step(mut self, step: f64) -> Self {
        self.request.settings.step = Step::Fixed(step);
        self
    }

    /// Fixes the step so that the greatest step ratio `a*step/h^2` is `ratio` at the start.
    pub fn ratio(mut self, ratio: f64) -> Self {
        self.request.settings.step = Step::Ratio(ratio);
        self
    }

    /// The time of the initial data; zero unless given.
    pub fn start_time(mut self, time: f64) -> Self {
        self.request.settings.start_time = time;
        self
    }

    /// Names times at which a closure or an opaque function jumps or bends. Rust code can only be
    /// sampled, so without them a pulse far shorter than a step may go unseen. Steps land on them.
    pub fn breaks(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        self.request.settings.breaks.extend(times);
        self.request.settings.breaks.sort_by(f64::total_cmp);
        self
    }

    /// The greatest error wanted at the end, over each unknown's spread. It governs the steps and
    /// the choice of method, and [`Builder::solve`] warns if the grid cannot meet it.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.request.settings.tolerance = Some(tolerance);
        self
    }

    /// Makes [`Builder::solve`] and [`Builder::solve_within`] stop once the solution is within the
    /// tolerance of a steady state. Their end time is then the limit.
    pub fn stop_when_steady(mut self, stops: bool) -> Self {
        self.request.settings.seeks_rest = stops;
        self
    }

    /// Whether [`Builder::solve`] and [`Builder::solve_within`] estimate the error, as they do
    /// unless told. Without that, nothing confirms a tolerance.
    pub fn estimate(mut self, wanted: bool) -> Self {
        self.wants_estimate = wanted;
        self
    }

    /// Runs a fixed step even if it is unstable.
    pub fn allow_unstable(mut self, allow: bool) -> Self {
        self.request.settings.allow_unstable = allow;
        self
    }

    /// The most threads to use; all cores unless given. It changes no bit of the result.
    pub fn threads(mut self, threads: usize) -> Self {
        self.request.settings.threads = Some(threads);
        self
    }

    /// The instructions to run on; the best that the processor has unless given.
    pub fn vector_level(mut self, level: VectorLevel) -> Self {
        self.request.settings.vectors = level;
        self
    }

    /// Shares the grid among the ranks of an MPI job. Every rank must state the same problem, and
    /// then make the same calls on the solver and its fields in the same order.
    #[cfg(feature = "mpi")]
    pub fn cluster(mut self, cluster: &crate::cluster::Cluster) -> Self {
        self.request.settings.ranks = crate::cluster::Ranks::Mpi(cluster.clone());
        self
    }

    fn finish(self) -> Result<Request<'a>> {
        self.mistake.map_or(Ok(self.request), Err)
    }

    /// Checks the problem, loads the data, and picks the method and the step.
    ///
    /// # Errors
    ///
    /// If anything is missing, not finite or out of range, the diffusion is not positive, a fixed
    /// step is unstable, or the grid does not fit in memory.
    pub fn build(self) -> Result<Solver<S>> {
        Run::new(&self.stop_when_steady(false).finish()?).map(Solver::new)
    }

    /// Solves to `end_time`, and estimates the error by solving on coarser grids too.
    ///
    /// # Errors
    ///
    /// As [`Builder::build`] and [`Solver::advance_to`].
    pub fn solve(self, end_time: f64) -> Result<Solution<S>> {
        self.solution(end_time, false)
    }

    /// Solves to `end_time`, with the grid, the method and the steps that meet a
    /// [tolerance](Builder::tolerance). The builder's grid is only the coarsest that is tried; see
    /// [`Grid::spanning`](crate::Grid::spanning). If no grid within reach will do, the solution is
    /// the best that was found, and a warning says why.
    ///
    /// # Errors
    ///
    /// As [`Builder::solve`], and if the step is fixed.
    pub fn solve_within(self, end_time: f64, tolerance: f64) -> Result<Solution<S>> {
        self.tolerance(tolerance).solution(end_time, true)
    }

    fn solution(self, end_time: f64, is_grid_free: bool) -> Result<Solution<S>> {
        let wants_estimate = self.wants_estimate;
        let mut request = self.finish()?;
        request.settings.end_time = Some(end_time);
        Solution::new(&Search { request: &request, is_grid_free, end_time, wants_estimate })
    }

    /// Solves to `end_time` on `levels` grids, each with the spacing halved and the step quartered.
    /// Errors are against the exact solution, or else against the next finer grid.
    ///
    /// # Errors
    ///
    /// As [`Builder::build`] and [`Solver::advance_to`], on any of the grids.
    pub fn converge(self, end_time: f64, levels: usize) -> Result<Convergence> {
        Convergence::study(self.finish()?, levels, &mut |run| {
            run.advance(end_time, u64::MAX).map(drop)
        })
    }
}

impl<S> Clone for Builder<'_, S> {
    fn clone(&self) -> Self {
        Self {
            request: self.request.clone(),
            selected: self.selected.clone(),
            mistake: self.mistake.clone(),
            wants_estimate: self.wants_estimate,
            scheme: PhantomData,
        }
    }
}

impl<S> fmt::Debug for Builder<'_, S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Builder")
            .field("scheme", &self.request.scheme.name)
            .field("intervals", &self.request.domain.intervals())
            .finish_non_exhaustive()
    }
}
