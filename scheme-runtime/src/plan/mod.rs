//! From the equation's coefficients to a method and a step. Takes no step itself.

pub(crate) mod choice;
mod fourier;
mod frozen;
pub mod implicit;
pub(crate) mod integrator;
mod matrix;
pub(crate) mod parabolic;
mod records;
pub(crate) mod roughness;
pub(crate) mod spectrum;
pub(crate) mod stability;
pub(crate) mod survey;
pub(crate) mod warning;

use std::fmt;

use crate::method::Method;
use crate::problem::Problem;
use crate::simd::VectorLevel;
use crate::text::{at_most, bytes, number, sizes};
use choice::Choice;
use survey::Survey;
pub use warning::{Warning, WarningKind};

/// What keeps the step from being longer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StepLimit {
    /// The step or the ratio was given.
    Requested,
    /// The greatest step ratio is 1/6.
    Diffusion,
    /// The Courant number is 1/2.
    Convection,
    /// The step is a tenth of the reaction's time scale.
    Reaction,
    /// A longer step would be unstable, or nearly so.
    Stability,
    /// A source, a coefficient or the data of a wall change quickly.
    Data,
    /// Error control.
    Accuracy,
}

impl fmt::Display for StepLimit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Requested => "as requested",
            Self::Diffusion => "limited by diffusion",
            Self::Convection => "limited by convection",
            Self::Reaction => "limited by the reaction",
            Self::Stability => "limited by stability",
            Self::Data => "limited by what changes in time",
            Self::Accuracy => "set by error control",
        })
    }
}

/// How a solver runs, and what to expect of it. Print it for a summary.
///
/// If the step changes during a run, the plan follows.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub(crate) choice: Choice,
    pub(crate) stable_step: f64,
    order: u32,
    ratios: Vec<(&'static str, Vec<f64>)>,
    intervals: Vec<usize>,
    axes: &'static [&'static str],
    /// It is set if the equation suits the compact method and the grid does not. It then holds a
    /// nearby grid that does, if there is one.
    better_grid: Option<Option<Vec<usize>>>,
    pub(crate) warnings: Vec<Warning>,
    /// What is worth knowing, and no reason to distrust the result.
    pub(crate) notes: Vec<Warning>,
    vectors: VectorLevel,
    ranks: usize,
    pub(crate) threads: usize,
    pub(crate) memory: usize,
}

impl Plan {
    pub(crate) fn new(problem: &Problem, survey: &Survey, choice: Choice) -> Self {
        let Choice { method, step, .. } = choice;
        let ratios = |field: usize| {
            problem
                .domain
                .used()
                .iter()
                .map(|&axis| step * survey.diffusion(field, axis)[1])
                .collect()
        };
        let grid_suits =
            choice::is_one_sixth(problem, survey, 1.0 / (6.0 * survey.greatest_diffusion()));
        let (stable_step, mut warnings) = if method.is_controlled() {
            (spectrum::Spectrum::new(problem, method, survey).stable_step(method), Vec::new())
        } else {
            (
                stability::stable_step(problem, method, survey),
                warning::of_survey(problem, survey, choice),
            )
        };
        if step > stable_step * (1.0 + 1e-9) && choice.limit == StepLimit::Requested {
            let message = format!(
                "the step is unstable, so expect a blow-up; the largest stable step is {}",
                at_most(stable_step)
            );
            warnings.push(Warning { kind: WarningKind::Unstable, message });
        }
        Self {
            choice,
            stable_step,
            order: if method.needs_one_sixth() && !choice::is_one_sixth(problem, survey, step) {
                2
            } else {
                method.order()
            },
            ratios: problem
                .scheme
                .unknowns
                .iter()
                .enumerate()
                .map(|(field, &name)| (name, ratios(field)))
                .collect(),
            better_grid: (problem.scheme.has(Method::Compact)
                && !grid_suits
                && method != Method::Sixth
                && !method.is_controlled())
            .then(|| choice::intervals_for_one_sixth(problem, survey)),
            warnings,
            ..Self::blank(problem, method)
        }
    }

    /// Before the coefficients have been looked at.
    pub(crate) fn blank(problem: &Problem, method: Method) -> Self {
        Self {
            choice: Choice { method, step: 1.0, limit: StepLimit::Requested },
            stable_step: 1.0,
            order: method.order(),
            ratios: Vec::new(),
            intervals: problem.domain.intervals(),
            axes: problem.domain.names,
            better_grid: None,
            warnings: Vec::new(),
            notes: Vec::new(),
            vectors: problem.settings.vectors,
            ranks: problem.settings.ranks.count(),
            threads: 1,
            memory: 0,
        }
    }

    /// Adds the warnings of kinds that the plan does not have yet.
    pub(crate) fn warn_once(&mut self, warnings: Vec<Warning>) {
        let known: Vec<WarningKind> = self.warnings.iter().map(Warning::kind).collect();
        self.warnings.extend(warnings.into_iter().filter(|warning| !known.contains(&warning.kind)));
    }

    /// Along one of the user's axes, anywhere on the grid.
    pub(crate) fn diffuses(&self, field: usize, axis: usize) -> bool {
        self.ratios[field].1[axis] > 0.0
    }

    pub(crate) fn warns_of(&self, kind: WarningKind) -> bool {
        self.warnings.iter().any(|warning| warning.kind == kind)
    }

    /// Replaces any note of this kind.
    pub(crate) fn note(&mut self, kind: WarningKind, message: String) {
        self.notes.retain(|note| note.kind != kind);
        self.notes.push(Warning { kind, message });
    }

    /// The same plan with another step, where stability is not the cause.
    pub(crate) fn rescale(&mut self, choice: Choice) {
        let ratios = self.ratios.iter_mut().flat_map(|entry| &mut entry.1);
        ratios.for_each(|ratio| *ratio *= choice.step / self.choice.step);
        self.choice = choice;
    }

    /// The method in use; never [`Method::Auto`].
    #[must_use]
    pub fn method(&self) -> Method {
        self.choice.method
    }

    /// The length of a step.
    #[must_use]
    pub fn step(&self) -> f64 {
        self.choice.step
    }

    /// What keeps the step from being longer.
    #[must_use]
    pub fn step_limit(&self) -> StepLimit {
        self.choice.limit
    }

    /// The longest stable step, for the solution as it was when the step was set.
    #[must_use]
    pub fn stable_step(&self) -> f64 {
        self.stable_step
    }

    /// The greatest step ratio `a*step/h^2` along each axis, over all unknowns.
    #[must_use]
    pub fn ratios(&self) -> Vec<f64> {
        (0..self.intervals.len())
            .map(|axis| self.ratios.iter().map(|(_, ratios)| ratios[axis]).fold(0.0, f64::max))
            .collect()
    }

    /// The order of convergence to expect for a smooth solution.
    #[must_use]
    pub fn order(&self) -> u32 {
        self.order
    }

    /// If this grid does not allow ratio 1/6 on every axis, a nearby one that does.
    #[must_use]
    pub fn suggested_intervals(&self) -> Option<&[usize]> {
        self.better_grid.as_ref()?.as_deref()
    }

    /// What lowers the accuracy of this run.
    #[must_use]
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What is worth knowing about this run, and no reason to distrust it.
    #[must_use]
    pub fn notes(&self) -> &[Warning] {
        &self.notes
    }

    /// The instructions that the kernel runs on.
    #[must_use]
    pub fn vector_level(&self) -> VectorLevel {
        self.vectors
    }

    /// The threads in use in this process. A small grid gets fewer than were offered.
    #[must_use]
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The bytes of this process's fields, tables and caches.
    #[must_use]
    pub fn memory(&self) -> usize {
        self.memory
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "method    {}, order {}", self.method(), self.order)?;
        writeln!(out, "grid      {} intervals", sizes(&self.intervals))?;
        writeln!(
            out,
            "step      {}, {}; stable up to {}",
            number(self.step()),
            self.step_limit(),
            at_most(self.stable_step)
        )?;
        for (field, ratios) in self.ratios.iter().filter(|_| !self.method().is_controlled()) {
            let show = |ratio: f64| {
                if (6.0 * ratio - 1.0).abs() < 1e-9 { "1/6".into() } else { number(ratio) }
            };
            let parts: Vec<String> = self
                .axes
                .iter()
                .zip(ratios)
                .map(|(axis, &ratio)| format!("{} along {axis}", show(ratio)))
                .collect();
            writeln!(out, "ratios    {field}: {}", parts.join(", "))?;
        }
        match &self.better_grid {
            Some(Some(intervals)) => writeln!(
                out,
                "note      this grid does not allow ratio 1/6 on every axis; {} intervals would",
                sizes(intervals)
            )?,
            Some(None) => writeln!(
                out,
                "note      no grid near this one allows ratio 1/6 for every unknown and axis"
            )?,
            None => {}
        }
        self.notes.iter().try_for_each(|note| writeln!(out, "note      {note}"))?;
        let counted = |count: usize, noun: &str| {
            format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
        };
        let ranks = if self.ranks > 1 {
            format!(" on each of {} ranks", self.ranks)
        } else {
            String::new()
        };
        write!(
            out,
            "machine   {}, {} and {} of memory{ranks}",
            self.vectors,
            counted(self.threads, "thread"),
            bytes(self.memory as f64)
        )?;
        self.warnings.iter().try_for_each(|warning| write!(out, "\nwarning   {warning}"))
    }
}

/// Whether the coefficients can change during a run.
pub(crate) fn changes(problem: &Problem) -> bool {
    let varies = problem.scheme.linearisation;
    varies.on_time || varies.on_values || varies.on_derivatives || problem.has_laws()
}
