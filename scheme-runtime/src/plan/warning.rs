//! Puts what a run has found into words: reasons to distrust its result, and notes.

use std::fmt;

use super::Choice;
use crate::diagnose::stability::has_maximum_principle;
use crate::diagnose::{BeyondTable, FalseSolution, FrozenSystem, Roughness, Survey};
use crate::error::Error;
use crate::method::Method;
use crate::policy;
use crate::problem::Problem;
use crate::space::{System, require_usable};
use crate::text::{at_most, number, place, rounded, sizes};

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
    pub(crate) fn says(self, message: impl Into<String>) -> Warning {
        Warning { kind: self, message: message.into() }
    }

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

/// What every warning of a reacting front says.
pub const MISPLACED: &str = "a reaction can hold such a front still or move it at a wrong speed";

/// The warnings that follow from the coefficients.
pub fn of_survey(problem: &Problem, survey: &Survey, choice: Choice) -> Vec<Warning> {
    let (Choice { method, step, .. }, axes) = (choice, problem.domain.used());
    let mut warnings: Vec<Warning> = Vec::new();
    if method.needs_one_sixth() && !survey.is_one_sixth(axes, step) {
        let or_wide =
            if problem.scheme.has(Method::Wide) { ", or use the wide method" } else { "" };
        warnings.push(WarningKind::LowerOrder.says(format!(
            "the {method} method has order 2, not 4, unless every step ratio is 1/6; change the \
             step or the grid{or_wide}"
        )));
    }
    if (problem.settings.method, method) == (Method::Auto, Method::Wide)
        && problem.scheme.has(Method::Sixth)
    {
        warnings.push(WarningKind::LowerOrder.says(
            "beside a wall the sixth-order method would be unstable, so the order is 4; unless the \
             diffusion has complex eigenvalues, a finer grid would restore it",
        ));
    }
    warnings.extend((0..problem.fields()).flat_map(|field| weak_diffusion(problem, survey, field)));
    let has_theorem = method.needs_one_sixth() || method == Method::Classical;
    let mut samples = survey.samples.iter().flatten();
    if has_theorem && !samples.all(|sample| has_maximum_principle(method, sample, step, axes)) {
        warnings.push(WarningKind::NoMaximumPrinciple.says(
            "this grid and step are outside the conditions for a maximum principle, so the \
             solution may overshoot its data; a finer grid or a shorter step meets them",
        ));
    }
    warnings
}

/// Where an unknown's diffusion is too weak for central differences.
fn weak_diffusion(problem: &Problem, survey: &Survey, field: usize) -> Vec<Warning> {
    let (domain, unknown) = (&problem.domain, problem.scheme.unknowns[field]);
    let mut ranges = domain.used().iter().map(|&axis| survey.diffusion(field, axis));
    if ranges.any(|[least, greatest]| least < policy::VANISHING * greatest) {
        return vec![WarningKind::VanishingDiffusion.says(format!(
            "the diffusion of `{unknown}` all but vanishes somewhere; a front there converges at a \
             lower order, so compare with a finer grid"
        ))];
    }
    let along = |&axis: &usize| {
        let peclet = survey.samples[field].iter().map(|own| own.peclet(axis)).fold(0.0, f64::max);
        let enough =
            (domain.axes[axis].intervals as f64 * peclet / 2.0 / policy::ROUNDED_ONE).ceil();
        // The samples of a system also count the convection between other unknowns.
        let is_carried = |own: &FrozenSystem| {
            (0..own.size).any(|other| own.entry(field, other).velocity[axis] != 0.0)
        };
        let is_carried = survey.systems.is_empty() || survey.systems.iter().any(is_carried);
        (peclet > policy::CELL_PECLET && is_carried).then(|| {
            let (name, peclet) = (domain.axis_name(axis), number(peclet));
            WarningKind::CellPeclet.says(format!(
                "the cell Péclet number of `{unknown}` along {name} is {peclet}, above 2, so steep \
                 layers will oscillate; {enough:.0} intervals along {name} would prevent that"
            ))
        })
    };
    domain.used().iter().filter_map(along).collect()
}

pub fn unstable(stable_step: f64) -> Warning {
    let largest = at_most(stable_step);
    WarningKind::Unstable.says(format!(
        "the step is unstable, so expect a blow-up; the largest stable step is {largest}"
    ))
}

pub fn step_shrunk(first_step: f64, Choice { method, step, limit }: Choice, time: f64) -> Warning {
    let [from, to, time] = [first_step, step, time].map(number);
    WarningKind::StepShrunk.says(format!(
        "the step has shrunk from {from} to {to} by t = {time}, {limit}, with the {method} method"
    ))
}

pub fn noise(signal: &str) -> Warning {
    WarningKind::MissedChange.says(format!(
        "{signal} changes at every scale of time, so no step can follow it; smooth it, or hold \
         each value for a while"
    ))
}

pub fn missed_change(step: f64, signal: &str, time: f64) -> Warning {
    let [step, time] = [step, time].map(number);
    WarningKind::MissedChange.says(format!(
        "the fixed step of {step} is too long for {signal}, which changes near t = {time}; leave \
         the step to be chosen"
    ))
}

/// One note for each unknown whose initial data disagree with a wall. Collective.
pub fn incompatible_walls(system: &System) -> impl Iterator<Item = Warning> {
    let domain = &system.problem.domain;
    system.problem.scheme.unknowns.iter().enumerate().filter_map(move |(field, name)| {
        let walls = domain.used().iter().flat_map(|&axis| [(axis, 0), (axis, 1)]);
        let found = walls.filter(|&(axis, side)| system.disagrees_with_wall(field, axis, side));
        let faces =
            found.map(|(axis, side)| domain.wall_name(axis, side)).collect::<Vec<_>>().join(", ");
        (!faces.is_empty()).then(|| {
            WarningKind::IncompatibleData.says(format!(
                "the initial data of `{name}` disagree with the condition on {faces}; that is \
             allowed, but lowers the order of convergence"
            ))
        })
    })
}

pub fn false_solution(problem: &Problem, found: &FalseSolution) -> Warning {
    let (name, residual) = (problem.scheme.unknowns[found.field], number(found.residual));
    let at = place(problem.domain.names, &problem.domain.in_use(found.position));
    WarningKind::NotASolution.says(format!(
        "the exact `{name}` does not solve the equation: it leaves {residual} at {at}; correct it \
         or the parameters, or write `manufactured`"
    ))
}

pub fn beyond_table(BeyondTable { table, argument, reached, span }: BeyondTable) -> Warning {
    let [reached, first, last] = [reached, span[0], span[1]].map(number);
    WarningKind::BeyondTable.says(format!(
        "`{argument}` has reached {reached}, and the table for `{table}` covers only {first} to \
         {last}, so its end value is held; add rows"
    ))
}

/// The front needs `factor` times the intervals.
pub fn thin_front(problem: &Problem, field: usize, factor: f64, time: f64) -> Warning {
    let intervals = problem.domain.intervals().into_iter();
    let finer = sizes(&intervals.map(|count| (count as f64 * factor) as usize).collect::<Vec<_>>());
    let (name, time) = (problem.scheme.unknowns[field], number(time));
    WarningKind::ThinFront.says(format!(
        "`{name}` has a front that is thinner than a cell at t = {time}, and {MISPLACED}; use at \
         least {finer} intervals, or leave them out and give a tolerance"
    ))
}

/// `fastest` is an unknown and its rate.
pub fn not_steady(problem: &Problem, time: f64, fastest: Option<(usize, f64)>) -> Warning {
    let motion = fastest.map_or(String::new(), |(field, rate)| {
        let (name, rate) = (problem.scheme.unknowns[field], rounded(rate, 2));
        format!(", where `{name}` still changes by {rate} per unit of time")
    });
    WarningKind::NotSteady.says(format!(
        "no steady state was reached by the end time, t = {}{motion}; if there is one, go on to a \
         later end time",
        number(time)
    ))
}

pub fn rough(problem: &Problem, method: Method, roughness: Roughness) -> Warning {
    let without_flux_form = require_usable(problem, Method::Flux)
        .err()
        .map(|refusal| format!("use a grid that resolves it, as {refusal}"));
    let remedy = match problem.settings.method {
        _ if let Some(remedy) = &without_flux_form => remedy,
        Method::Auto => "leave the step to be chosen, and the flux form takes over",
        _ if problem.settings.chooses_step() => "leave the method to `auto`",
        _ => "leave the method and the step to be chosen",
    };
    let reason = reason(problem, roughness);
    WarningKind::Rough
        .says(format!("the {method} method needs smooth data, and {reason}; {remedy}"))
}

pub fn flux_form(problem: &Problem, roughness: Roughness, since: Option<f64>) -> Warning {
    let since = since.map_or(String::new(), |time| format!(" since t = {}", number(time)));
    let reason = reason(problem, roughness);
    WarningKind::MethodChosen.says(format!("the flux form is in use{since}, because {reason}"))
}

/// Of a run that could start with no other method.
pub fn flux_form_alone(problem: &Problem) -> Warning {
    let reason = match problem.scheme.kernel(Method::Wide, false) {
        _ if problem.has_inflow() => "a wall gives the flux".into(),
        Ok(_) => "the grid has too few intervals for any other method".into(),
        Err(Error::MethodUnavailable { reason, .. }) => {
            format!("the wide method is not available for this equation: {reason}")
        }
        Err(refusal) => refusal.to_string(),
    };
    WarningKind::MethodChosen.says(format!("the flux form is in use, because {reason}"))
}

pub fn long_steps(time: f64) -> Warning {
    let time = number(time);
    WarningKind::MethodChosen
        .says(format!("long steps are in use since t = {time}, because they cost less"))
}

fn reason(problem: &Problem, roughness: Roughness) -> String {
    let name = |field: usize| problem.scheme.unknowns[field];
    match roughness {
        Roughness::NoDiffusion { field } => format!("`{}` does not diffuse", name(field)),
        Roughness::NoDerivative => {
            "a function in the equation has no finite derivative at some node".into()
        }
        Roughness::KinkInDerivative => "a term has a kink in a derivative of the solution".into(),
        Roughness::Spike { field } => format!(
            "`{}` starts from a narrow spike that the grid takes in by its means",
            name(field)
        ),
        Roughness::WallData { field, axis, side } => {
            let (name, wall) = (name(field), problem.domain.wall_name(axis, side));
            format!("the data of `{name}` at {wall} jump, bend or change steeply within a cell")
        }
        Roughness::Material { text, is_diffusion: true } => {
            format!("the diffusion `{text}` vanishes or changes steeply within a cell")
        }
        Roughness::Material { text, .. } => {
            format!("`{text}` jumps, bends or changes steeply within a cell")
        }
        Roughness::Front { field } => format!(
            "`{}` has a front that the grid does not resolve, at a cell Péclet number above 2",
            name(field)
        ),
    }
}
