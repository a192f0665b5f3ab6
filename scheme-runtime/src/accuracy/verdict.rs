//! Turns an estimate of the error into a warning with its remedy, or into silence.

use super::estimate::Overlooked;
use super::layer::{Layer, LayerKind};
use super::{ErrorEstimate, threshold};
use crate::error::Error;
use crate::method::Method;
use crate::plan::{StepLimit, Warning, WarningKind};
use crate::problem::Step;
use crate::run::{MISPLACED, Run};
use crate::text::{number, rounded, sizes};

const OUT_OF_REACH: &str = "no grid within reach resolves it, so shorten the domain";

/// Why no grid within reach meets a tolerance. Checkpoints store these by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub enum Obstacle {
    Jump,
    Sensitivity,
    RoundOff,
    Memory,
    Work,
}

/// Adds a warning if the error is large or unknown, and else takes back those that foresaw one.
pub fn pass_verdict(
    run: &mut Run,
    estimates: Result<&[ErrorEstimate], &Error>,
    obstacle: Option<Obstacle>,
) {
    let worst =
        estimates.map(|all| all.iter().max_by(|a, b| a.relative().total_cmp(&b.relative())));
    let message = match worst {
        // That warning names the cause, and a grid that is foretold from such a run would not do.
        Ok(_) if run.plan.warns_of(WarningKind::ThinFront) => match obstacle {
            Some(_) => format!("the tolerance is not met at that front: {OUT_OF_REACH}"),
            None => return,
        },
        Err(error) => format!(
            "the error cannot be estimated, since the same problem fails on another grid ({error}); \
             do not trust this result until a finer grid confirms it"
        ),
        Ok(Some(worst @ ErrorEstimate { overlooked: Some(Overlooked::Layer(layer)), .. }))
            if worst.relative() > threshold(run) =>
        {
            thin_layer(run, worst.unknown, layer, obstacle)
        }
        Ok(Some(worst @ ErrorEstimate { overlooked: Some(Overlooked::InitialData), .. })) => {
            format!(
                "the initial data of `{}` reach {} beyond their values at the nodes, so the grid misses \
             them; use a grid with several nodes across their narrowest feature",
                worst.unknown,
                rounded(worst.greatest, 2)
            )
        }
        Ok(Some(worst)) if worst.relative() > threshold(run) => {
            let (name, error) = (worst.unknown, rounded(worst.greatest, 2));
            let finding = match run.problem.settings.tolerance {
                Some(tolerance) => format!(
                    "the tolerance of {} is not met: the error of `{name}` is about {error}, or {} of its spread",
                    number(tolerance),
                    rounded(worst.relative(), 2)
                ),
                None => format!(
                    "the error of `{name}` is about {error}, which is {}% of its spread",
                    rounded(100.0 * worst.relative(), 2)
                ),
            };
            format!("{finding}; {}", explanation(run, worst, obstacle))
        }
        Ok(_) => return run.plan.warnings.retain(|warning| !warning.kind.is_forecast()),
    };
    run.plan.warnings.push(Warning { kind: WarningKind::Inaccurate, message });
}

pub fn warn_of_unseen(run: &mut Run, what: &str) {
    let message = format!(
        "{what} have a feature between the nodes, so the grid misses them, and the error may be far \
         larger than any estimate; use a grid with several nodes across it"
    );
    run.plan.warnings.push(Warning { kind: WarningKind::Inaccurate, message });
}

fn thin_layer(run: &Run, unknown: &str, layer: &Layer, obstacle: Option<Obstacle>) -> String {
    let height = rounded(layer.height, 2);
    let remedy = match obstacle {
        Some(_) => OUT_OF_REACH,
        None => "leave out the intervals and give a tolerance",
    };
    match layer.kind {
        LayerKind::AtWall(side) => format!(
            "`{unknown}` changes by {height} in a layer at {} that is thinner than the first cell, \
             so the values near that wall and the slope at it are not to be trusted; \
             {remedy}, or give an outflow a Neumann condition",
            run.problem.domain.wall_name(layer.axis, side)
        ),
        LayerKind::Reacting | LayerKind::Passive => format!(
            "`{unknown}` changes by {height} in a front that is thinner than a cell, and {MISPLACED}; \
             {remedy}"
        ),
    }
}

fn explanation(run: &Run, worst: &ErrorEstimate, obstacle: Option<Obstacle>) -> String {
    let is_local = worst.mean < 0.1 * worst.greatest;
    let is_at_jump = run.plan.method() == Method::Flux && is_local && worst.order < 0.7;
    match obstacle {
        _ if run.plan.warns_of(WarningKind::MissedChange) => "leave the step to be chosen".into(),
        _ if run.plan.warns_of(WarningKind::Rough) && run.problem.scheme.has(Method::Flux) => {
            "leave the method and the step to be chosen".into()
        }
        Some(Obstacle::RoundOff) => "round-off allows no better, so ask for less".into(),
        Some(Obstacle::Memory) => {
            "a finer grid would not fit in memory; ask for less, or use more machines".into()
        }
        Some(Obstacle::Work) => format!(
            "the search has stopped, since the grid would be very costly; {}",
            finer_grid(run, worst)
        ),
        Some(Obstacle::Jump | Obstacle::Sensitivity) | None
            if is_at_jump || (obstacle == Some(Obstacle::Jump) && is_local) =>
        {
            if run.problem.scheme.has_nonlinear_source.contains(&true) {
                return format!(
                    "it lies at a shock or at a front thinner than a cell, and {MISPLACED}; do not \
                     trust its place until finer grids confirm it"
                );
            }
            format!(
                "it lies at a shock, or at a front or a source thinner than a cell, which finer \
                 grids only narrow, and the mean error is about {}; trust the values a few cells \
                 away from it",
                rounded(worst.mean, 2)
            )
        }
        Some(Obstacle::Jump | Obstacle::Sensitivity) => {
            "finer grids do not agree any better, as when the solution is chaotic or a front is \
             too thin for them; an earlier end time may be within reach"
                .into()
        }
        None => finer_grid(run, worst),
    }
}

fn finer_grid(run: &Run, worst: &ErrorEstimate) -> String {
    let nominal = f64::from(run.plan.order());
    // Grids that are all far off show no order. The method's will return on finer ones.
    let order = if worst.relative() > 0.1 && run.plan.method() != Method::Flux {
        nominal
    } else {
        worst.order.clamp(1.0, nominal)
    };
    let factor = (4.0 * worst.relative().min(1e3) / threshold(run)).powf(order.recip());
    let factor = (4.0 * factor).ceil() / 4.0;
    let intervals = run.problem.domain.intervals();
    let counts: Vec<usize> =
        intervals.iter().map(|&count| (count as f64 * factor).ceil() as usize).collect();
    let settings = &run.problem.settings;
    let step = match (settings.step, run.plan.step_limit(), settings.tolerance) {
        (Step::Fixed(_), ..) | (Step::AtMost(_), StepLimit::Reaction, None) => {
            format!(
                " with a step of {}",
                number(run.plan.step().min(run.first_step()) / (factor * factor))
            )
        }
        _ => String::new(),
    };
    let goal = if settings.tolerance.is_some() { "meet it" } else { "bring it below 1%" };
    format!("{} intervals{step} should {goal}", sizes(&counts))
}
