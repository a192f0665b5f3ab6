//! Turns what is known of the error into a warning with its remedy, or into silence.

use super::estimate::{Assessment, ErrorEstimate, Trend};
use super::refine::Obstacle;
use super::threshold;
use crate::diagnose::{Feature, Unresolved};
use crate::method::Method;
use crate::plan::warning::MISPLACED;
use crate::plan::{StepLimit, WarningKind};
use crate::policy::{self, FAR_OFF};
use crate::problem::Step;
use crate::run::Run;
use crate::space::require_usable;
use crate::text::{number, rounded, sizes};

const OUT_OF_REACH: &str = "no grid within reach resolves it, so shorten the domain";

/// Of a run that stands. The default is that of one which nobody has judged.
#[derive(Default)]
pub struct Verdict {
    estimates: Vec<ErrorEstimate>,
    warnings: Vec<String>,
    is_accurate: bool,
}

impl Verdict {
    pub(super) fn new(run: &Run, found: Assessment, obstacle: Option<Obstacle>) -> Self {
        let (unseen, is_small) = (
            found.unresolved.iter().find(|own| own.height.is_none()),
            found.error() <= threshold(run),
        );
        let of_error = match (found.worst(), &found.estimates) {
            // The run's own warning names the cause, and a grid that is foretold from such a run
            // would not do.
            _ if run.course.findings.has_thin_front => {
                obstacle.map(|_| format!("the tolerance is not met at that front: {OUT_OF_REACH}"))
            }
            (_, Err(error)) => Some(format!(
                "the error cannot be estimated, since the same problem fails on another grid \
                 ({error}); do not trust this result until a finer grid confirms it"
            )),
            (Some(ErrorEstimate { cause: Some(cause), .. }), _) if !is_small => {
                Some(of_feature(run, cause, obstacle))
            }
            (Some(worst), _) if !is_small => {
                Some(format!("{}; {}", size(run, worst), remedy(run, worst, obstacle)))
            }
            _ => None,
        };
        let warnings =
            unseen.map(|own| of_feature(run, own, obstacle)).into_iter().chain(of_error).collect();
        // A small estimate would only mislead, if the grids have all missed something.
        let estimates =
            found.estimates.ok().filter(|_| unseen.is_none() || !is_small).unwrap_or_default();
        Self { estimates, warnings, is_accurate: is_small && unseen.is_none() }
    }

    /// Adds its warnings to the run's, or takes back those that foresaw an error. Without any
    /// estimates, a warning says why there are none. Collective.
    pub fn pass(self, run: &mut Run) -> Vec<ErrorEstimate> {
        run.warn_unless_steady();
        let plan = &mut run.course.plan;
        if self.is_accurate {
            plan.withdraw_forecasts();
        }
        plan.warn_once(self.warnings.into_iter().map(|text| WarningKind::Inaccurate.says(text)));
        self.estimates
    }
}

fn of_feature(run: &Run, found: &Unresolved, obstacle: Option<Obstacle>) -> String {
    let (name, height) =
        (run.problem.scheme.unknowns[found.field], rounded(found.height.unwrap_or(0.0), 2));
    let wall = |axis: usize, side: usize| run.problem.domain.wall_name(axis, side);
    let remedy = obstacle.map_or("leave out the intervals and give a tolerance", |_| OUT_OF_REACH);
    let missed = "have a feature between the nodes, so the grid misses them, and the error may be far \
                  larger than any estimate; use a grid with several nodes across it";
    match found.feature {
        Feature::InitialData => format!(
            "the initial data of `{name}` reach {height} beyond their values at the nodes, so the \
             grid misses them; use a grid with several nodes across their narrowest feature"
        ),
        Feature::WallData { axis, side } => {
            format!("the data of `{name}` at {} {missed}", wall(axis, side))
        }
        Feature::Term(text) => format!("the values of `{text}` {missed}"),
        Feature::WallLayer { axis, side } => format!(
            "`{name}` changes by {height} in a layer at {} that is thinner than the first cell, so \
             the values near that wall and the slope at it are not to be trusted; {remedy}, or \
             give an outflow a Neumann condition",
            wall(axis, side)
        ),
        Feature::ReactingFront | Feature::PassiveJump => format!(
            "`{name}` changes by {height} in a front that is thinner than a cell, and {MISPLACED}; \
             {remedy}"
        ),
    }
}

fn size(run: &Run, worst: &ErrorEstimate) -> String {
    let (name, error) = (worst.unknown, rounded(worst.greatest, 2));
    match run.problem.settings.tolerance {
        _ if worst.trend == Trend::Lost => format!(
            "the error of `{name}` is unknown, and may be its whole spread: the grid smears it, \
             and finer grids keep more of it"
        ),
        Some(tolerance) => format!(
            "the tolerance of {} is not met: the error of `{name}` is about {error}, or {} of its spread",
            number(tolerance),
            rounded(worst.relative(), 2)
        ),
        None => format!(
            "the error of `{name}` is about {error}, which is {}% of its spread",
            rounded(100.0 * worst.relative(), 2)
        ),
    }
}

fn remedy(run: &Run, worst: &ErrorEstimate, obstacle: Option<Obstacle>) -> String {
    let (findings, is_stalled) = (run.course.findings, obstacle == Some(Obstacle::Stalled));
    let is_local =
        worst.trend == Trend::Narrows || (is_stalled && worst.mean < FAR_OFF * worst.greatest);
    let text = match obstacle {
        _ if findings.misses_change => "leave the step to be chosen",
        _ if findings.is_rough && require_usable(&run.problem, Method::Flux).is_ok() => {
            "leave the method and the step to be chosen"
        }
        Some(Obstacle::RoundOff) => "round-off allows no better, so ask for less",
        Some(Obstacle::Memory) => {
            "a finer grid would not fit in memory; ask for less, or use more machines"
        }
        Some(Obstacle::Work) => {
            return format!(
                "the search has stopped, since the grid would be very costly; {}",
                finer_grid(run, worst)
            );
        }
        _ if is_local && run.method() == Method::Flux => {
            let rest = match run.problem.scheme.has_nonlinear_source.contains(&true) {
                true => {
                    format!("{MISPLACED}, so do not trust its place until finer grids confirm it")
                }
                false => format!(
                    "the mean error is about {}; compare the values that you need with those of a finer grid",
                    rounded(worst.mean, 2)
                ),
            };
            return format!(
                "it is confined to a few nodes and has not fallen with the spacing, as at a shock, \
                 or at a front or a source thinner than a cell; {rest}"
            );
        }
        Some(Obstacle::Stalled) => {
            "finer grids have not agreed any better, as when the solution is chaotic or has a \
             feature that is too thin for them; an earlier end time may be within reach"
        }
        None => return finer_grid(run, worst),
    };
    text.into()
}

fn finer_grid(run: &Run, worst: &ErrorEstimate) -> String {
    let (nominal, settings) = (f64::from(run.plan().order()), &run.problem.settings);
    // Grids that are all far off show no order. The method's will return on finer ones.
    let is_far_off = worst.relative() > FAR_OFF && run.method() != Method::Flux;
    let order = if is_far_off { nominal } else { worst.order.clamp(1.0, nominal) };
    let factor = (4.0 * worst.relative().min(1e3) / threshold(run)).powf(order.recip());
    if worst.trend == Trend::Lost
        || (worst.trend != Trend::Converges && factor > policy::MOST_GROWTH.powi(2))
    {
        return "the grids so far do not converge, so none can be named that would do; try finer ones".into();
    }
    let factor = (4.0 * factor).ceil() / 4.0;
    let intervals = run.problem.domain.intervals().into_iter();
    let counts: Vec<usize> =
        intervals.map(|count| (count as f64 * factor).ceil() as usize).collect();
    let step = match (settings.step, run.plan().step_limit(), settings.tolerance) {
        (Step::Fixed(_), ..) | (Step::AtMost(_), StepLimit::Reaction, None) => {
            let step = run.plan().step().min(run.course.first_step);
            format!(" with a step of {}", number(step / (factor * factor)))
        }
        _ => String::new(),
    };
    let goal = if settings.tolerance.is_some() { "meet it" } else { "bring it below 1%" };
    format!("{} intervals{step} should {goal}", sizes(&counts))
}
