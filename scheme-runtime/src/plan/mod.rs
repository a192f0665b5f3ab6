//! What a user is told of a run: its method and step, and its findings in words. Nothing that
//! decides reads a warning.

pub(crate) mod warning;

use std::fmt;

use crate::diagnose::Survey;
use crate::method::Method;
use crate::problem::Problem;
use crate::simd::VectorLevel;
use crate::space::System;
use crate::text::{at_most, bytes, number, sizes};
pub use warning::{Warning, WarningKind};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    pub method: Method,
    pub step: f64,
    pub limit: StepLimit,
}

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
    threads: usize,
    pub(crate) memory: usize,
}

impl Plan {
    /// Fills in all that follows from its choice and from this survey.
    pub(crate) fn describe(&mut self, system: &System, survey: &Survey, stable_step: f64) {
        let (Choice { method, step, limit }, problem) = (self.choice, &*system.problem);
        let axes = problem.domain.used();
        let ratios = |field: usize| {
            axes.iter().map(|&axis| step * survey.diffusion(field, axis)[1]).collect()
        };
        self.ratios = problem.scheme.unknowns.iter().copied().zip((0..).map(ratios)).collect();
        let has_lost_order = method.needs_one_sixth() && !survey.is_one_sixth(axes, step);
        self.order = if has_lost_order { 2 } else { method.order() };
        let could_be_compact = problem.scheme.has(Method::Compact)
            && method != Method::Sixth
            && !method.is_controlled();
        let grid_suits = survey.is_one_sixth(axes, 1.0 / (6.0 * survey.greatest_diffusion()));
        self.better_grid =
            (could_be_compact && !grid_suits).then(|| intervals_for_one_sixth(problem, survey));
        (self.stable_step, self.threads, self.memory) =
            (stable_step, system.engine.threads(), system.bytes());
        if !method.is_controlled() {
            self.warn_once(warning::of_survey(problem, survey, self.choice));
        }
        if step > stable_step * crate::policy::ROUNDED_ONE && limit == StepLimit::Requested {
            self.warn_once([warning::unstable(stable_step)]);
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
    pub(crate) fn warn_once(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        let known = self.warnings.len();
        for new in warnings {
            if self.warnings[..known].iter().all(|old| old.kind != new.kind) {
                self.warnings.push(new);
            }
        }
    }

    /// Takes back the warnings that only foresaw an error.
    pub(crate) fn withdraw_forecasts(&mut self) {
        self.warnings.retain(|warning| !warning.kind.is_forecast());
    }

    /// Along one of the user's axes, anywhere on the grid.
    pub(crate) fn diffuses(&self, field: usize, axis: usize) -> bool {
        self.ratios[field].1[axis] > 0.0
    }

    /// Replaces any note of its kind.
    pub(crate) fn note(&mut self, new: Warning) {
        self.notes.retain(|note| note.kind != new.kind);
        self.notes.push(new);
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
        let (step, stable) = (number(self.step()), at_most(self.stable_step));
        writeln!(out, "step      {step}, {}; stable up to {stable}", self.step_limit())?;
        for (field, ratios) in self.ratios.iter().filter(|_| !self.method().is_controlled()) {
            let show = |(axis, &ratio): (&&str, &f64)| match (6.0 * ratio - 1.0).abs() < 1e-9 {
                true => format!("1/6 along {axis}"),
                false => format!("{} along {axis}", number(ratio)),
            };
            let parts: Vec<String> = self.axes.iter().zip(ratios).map(show).collect();
            writeln!(out, "ratios    {field}: {}", parts.join(", "))?;
        }
        if let Some(nearby) = &self.better_grid {
            let none = "no grid near this one allows ratio 1/6 for every unknown and axis";
            let note = nearby.as_ref().map_or(none.into(), |own| {
                format!(
                    "this grid does not allow ratio 1/6 on every axis; {} intervals would",
                    sizes(own)
                )
            });
            writeln!(out, "note      {note}")?;
        }
        self.notes.iter().try_for_each(|note| writeln!(out, "note      {note}"))?;
        let Self { vectors, threads, ranks, .. } = *self;
        let (plural, memory) = (if threads == 1 { "" } else { "s" }, bytes(self.memory as f64));
        write!(out, "machine   {vectors}, {threads} thread{plural} and {memory} of memory")?;
        if ranks > 1 {
            write!(out, " on each of {ranks} ranks")?;
        }
        self.warnings.iter().try_for_each(|warning| write!(out, "\nwarning   {warning}"))
    }
}

/// A grid close to the problem's on which every ratio can be 1/6, if there is one.
fn intervals_for_one_sixth(problem: &Problem, survey: &Survey) -> Option<Vec<usize>> {
    let (axes, intervals) = (problem.domain.used(), problem.domain.intervals());
    let rate = |field: usize, axis: usize| survey.diffusion(field, axes[axis])[1];
    let is_shared = |axis: usize| {
        (1..problem.fields()).all(|field| (rate(field, axis) / rate(0, axis) - 1.0).abs() < 1e-10)
    };
    // The counts must be in these proportions to the first.
    let proportion = |axis: usize| {
        intervals[axis] as f64 / intervals[0] as f64 * (rate(0, 0) / rate(0, axis)).sqrt()
    };
    let proportions: Vec<f64> = (0..axes.len())
        .map(|axis| is_shared(axis).then(|| proportion(axis)))
        .collect::<Option<_>>()?;
    let distances = 0..=intervals[0].clamp(100, 10_000);
    distances.flat_map(|away| [intervals[0] + away, intervals[0].saturating_sub(away)]).find_map(
        |count| {
            let whole = |exact: f64| {
                (exact > 4.5 && (exact / exact.round() - 1.0).abs() < 1e-12)
                    .then_some(exact.round() as usize)
            };
            proportions.iter().map(|proportion| whole(count as f64 * proportion)).collect()
        },
    )
}
