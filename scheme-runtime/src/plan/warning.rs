//! Reasons to distrust a result that are no reason to refuse the run.

use std::fmt;

use super::choice::{Choice, is_one_sixth};
use super::stability::{VANISHING, has_maximum_principle};
use super::survey::Survey;
use crate::method::Method;
use crate::problem::Problem;
use crate::text::number;

/// Something that lowers the accuracy of a run. Its text names the remedy.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    pub(crate) kind: WarningKind,
    pub(crate) message: String,
}

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// The order is lower than the method or the macro suggests, as when a ratio is not 1/6.
    LowerOrder,
    /// A cell Péclet number is above 2, so steep layers will oscillate.
    CellPeclet,
    /// The step is stable, but outside the conditions for a maximum principle.
    NoMaximumPrinciple,
    /// The diffusion vanishes somewhere, where the solution need not be smooth.
    VanishingDiffusion,
    /// The initial data disagree with a boundary condition. It is a [note](crate::Plan::notes).
    IncompatibleData,
    /// The exact solution does not solve the equation.
    NotASolution,
    /// The step is unstable, and was allowed.
    Unstable,
    /// The step had to shrink during the run. It is a [note](crate::Plan::notes).
    StepShrunk,
    /// A source, a coefficient or the data of a wall change faster than the step can follow.
    MissedChange,
    /// The estimated error is too large, or there is no estimate.
    Inaccurate,
    /// A method that needs smooth data was asked for, and the data are rough.
    Rough,
    /// Why `auto` has left the corrected scheme. It is a [note](crate::Plan::notes).
    MethodChosen,
    /// The run was to stop once steady, and reached its end time first.
    NotSteady,
    /// An unknown has left the range of a table, whose end value is held.
    BeyondTable,
    /// A reacting front has been thinner than a cell, so it may have stalled or moved wrongly.
    ThinFront,
}

impl WarningKind {
    /// Whether it only foresees an error, so that a small estimate of the error settles it.
    pub(crate) fn is_forecast(self) -> bool {
        matches!(self, Self::CellPeclet | Self::NoMaximumPrinciple | Self::VanishingDiffusion)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn is_note(self) -> bool {
        matches!(self, Self::IncompatibleData | Self::StepShrunk | Self::MethodChosen)
    }
}

impl Warning {
    /// What it is about.
    #[must_use]
    pub fn kind(&self) -> WarningKind {
        self.kind
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

/// The warnings that follow from the coefficients.
pub fn of_survey(
    problem: &Problem,
    survey: &Survey,
    Choice { method, step, .. }: Choice,
) -> Vec<Warning> {
    let mut warnings: Vec<Warning> = Vec::new();
    let mut warn = |kind: WarningKind, message: String| warnings.push(Warning { kind, message });
    let domain = &problem.domain;
    if method.needs_one_sixth() && !is_one_sixth(problem, survey, step) {
        warn(
            WarningKind::LowerOrder,
            format!(
                "the {method} method has order 2, not 4, unless every step ratio is 1/6; change \
                 the step or the grid, or use the wide method"
            ),
        );
    }
    if problem.settings.method == Method::Auto
        && method == Method::Wide
        && problem.scheme.has(Method::Sixth)
    {
        warn(
            WarningKind::LowerOrder,
            "beside a wall the sixth-order method would be unstable, so the order is 4; unless the \
             diffusion has complex eigenvalues, a finer grid would restore it"
                .into(),
        );
    }
    (0..problem.fields()).for_each(|field| judge_diffusion(problem, survey, field, &mut warn));
    let has_theorem = method.needs_one_sixth() || method == Method::Classical;
    if has_theorem
        && !survey
            .samples
            .iter()
            .flatten()
            .all(|sample| has_maximum_principle(method, &sample.times(step), domain.used()))
    {
        warn(
            WarningKind::NoMaximumPrinciple,
            "this grid and step are outside the conditions for a maximum principle, so the \
             solution may overshoot its data; a finer grid or a shorter step meets them"
                .into(),
        );
    }
    warnings
}

/// Warns where an unknown's diffusion is too weak for central differences.
fn judge_diffusion(
    problem: &Problem,
    survey: &Survey,
    field: usize,
    warn: &mut impl FnMut(WarningKind, String),
) {
    let (domain, unknown) = (&problem.domain, problem.scheme.unknowns[field]);
    let vanishes = |&axis: &usize| {
        let [least, greatest] = survey.diffusion(field, axis);
        least < VANISHING * greatest
    };
    if domain.used().iter().any(vanishes) {
        let message = format!(
            "the diffusion of `{unknown}` all but vanishes somewhere; a front there converges at a \
             lower order, so compare with a finer grid"
        );
        return warn(WarningKind::VanishingDiffusion, message);
    }
    for &axis in domain.used() {
        let peclet =
            survey.samples[field].iter().map(|sample| sample.peclet(axis)).fold(0.0, f64::max);
        // A number any nearer to 2 would be printed as 2, and the message would make no sense.
        if peclet > 2.001 {
            let enough = (domain.axes[axis].intervals as f64 * peclet / 2.0 * (1.0 - 1e-9)).ceil();
            let (name, peclet) = (domain.axis_name(axis), number(peclet));
            let message = format!(
                "the cell Péclet number of `{unknown}` along {name} is {peclet}, above 2, so steep \
                 layers will oscillate; {enough:.0} intervals along {name} would prevent that"
            );
            warn(WarningKind::CellPeclet, message);
        }
    }
}
