//! A result together with its error.

use std::fmt;

use super::Solver;
use crate::error::Result;
use crate::kernel::Scheme;
use crate::plan::Warning;
use crate::run::Run;
use crate::study::{ErrorEstimate, Search, Stop};
use crate::text::rounded;

/// The result of [`Builder::solve`](crate::Builder::solve). Print it for a summary.
pub struct Solution<S> {
    solver: Solver<S>,
    errors: Vec<ErrorEstimate>,
}

impl<S: Scheme> Solution<S> {
    pub(super) fn new(search: &Search<'_>) -> Result<Self> {
        let mut solve = |run: &mut Run, end: f64| run.advance(end, u64::MAX);
        let Stop::Finished(_, outcome, verdict) =
            search.run(search.first()?, &|_| true, &mut solve)?
        else {
            unreachable!("the search takes every run, and nothing interrupts it")
        };
        let mut run = *outcome?;
        let errors = verdict.pass(&mut run);
        Ok(Self { solver: Solver::new(run), errors })
    }

    /// With [`Builder::stop_when_steady`](crate::Builder::stop_when_steady): whether that state was
    /// reached.
    #[must_use]
    pub fn is_steady(&self) -> bool {
        self.solver.run.is_steady()
    }

    /// The solver at the end time, which has the values.
    #[must_use]
    pub fn solver(&self) -> &Solver<S> {
        &self.solver
    }

    /// The solver, to go on with.
    #[must_use]
    pub fn into_solver(self) -> Solver<S> {
        self.solver
    }

    /// One estimate per unknown. This is empty if none was wanted, or if none could be had; then a
    /// warning says why.
    #[must_use]
    pub fn errors(&self) -> &[ErrorEstimate] {
        &self.errors
    }

    /// Every reason to distrust the result. There is none if it is right.
    #[must_use]
    pub fn warnings(&self) -> &[Warning] {
        self.solver.plan().warnings()
    }
}

impl fmt::Display for ErrorEstimate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (error, share) = (rounded(self.greatest, 2), rounded(100.0 * self.relative(), 2));
        write!(out, "{}: about {error}, or {share}% of its spread", self.unknown)
    }
}

impl<S: Scheme> fmt::Display for Solution<S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.solver.plan())?;
        self.errors.iter().try_for_each(|error| write!(out, "\nestimate  {error}"))
    }
}

impl<S> fmt::Debug for Solution<S> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Solution")
            .field("solver", &self.solver)
            .field("errors", &self.errors)
            .finish()
    }
}
