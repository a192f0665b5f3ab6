//! Chooses the method and the step, and judges them again as the solution changes.

use super::StepLimit;
use super::frozen::Frozen;
use super::stability::{Memo, require_resolved, stable_step};
use super::survey::Survey;
use crate::error::{Error, Result};
use crate::method::Method;
use crate::problem::{Problem, Step};
use crate::signal::STEP_PER_TIME_SCALE;
use crate::step::least_intervals;

/// A chosen step keeps the greatest step ratio, the Courant number (summed over the axes) and the
/// step times the reaction's rate within these, for accuracy.
const RATIO: f64 = 1.0 / 6.0;
const COURANT: f64 = 0.5;
const REACTION: f64 = 0.1;
/// The phase of an oscillation drifts for as long as it lasts. So a step that would turn it by more
/// than the first angle is cut to the second.
const TURN: [f64; 2] = [0.04, 0.01];
/// The error in time that those bounds lead to, where they set the step. A tolerance tightens them.
const USUAL_ERROR: f64 = 2e-3;
/// A chosen step also stays within this share of the stable step.
const MARGIN: f64 = 0.9;
/// A step is kept until the solution has changed enough to move those bounds by this factor.
const PATIENCE: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    pub method: Method,
    pub step: f64,
    pub limit: StepLimit,
}

pub fn require_usable(problem: &Problem, method: Method) -> Result<Method> {
    problem.scheme.kernel(method, false)?;
    if problem.has_inflow() && method != Method::Flux {
        return Err(Error::MethodUnavailable {
            method,
            reason: "a wall gives the flux, which only the flux method has",
        });
    }
    for &axis in problem.domain.used() {
        let (given, least) =
            (problem.domain.axes[axis].intervals, least_intervals(problem, method, axis));
        if given < least {
            return Err(Error::TooFewIntervals {
                axis: problem.domain.axis_name(axis),
                given,
                least,
            });
        }
    }
    Ok(method)
}

/// The methods that a run starts with, the narrowest first. Fails if there is none.
pub fn candidates(problem: &Problem) -> Result<Vec<Method>> {
    let (scheme, usable) = (&problem.scheme, |method: Method| require_usable(problem, method));
    match problem.settings.method {
        Method::Auto if problem.has_inflow() => Ok(vec![usable(Method::Flux)?]),
        // Rust code lacks the derivatives that the corrected scheme needs.
        Method::Auto if !scheme.has(Method::Wide) => {
            Ok(vec![usable(Method::Chebyshev).or_else(|_| usable(Method::Flux))?])
        }
        Method::Auto if scheme.has(Method::Sixth) => {
            usable(Method::Sixth).map(|sixth| vec![Method::Wide, sixth])
        }
        Method::Auto => match (usable(Method::Compact), usable(Method::Wide)) {
            (Err(_), Err(error)) => Err(error),
            (compact, wide) => Ok(compact.into_iter().chain(wide).collect()),
        },
        method => Ok(vec![usable(method)?]),
    }
}

/// The method of long steps that has the highest order here.
pub fn long_method(problem: &Problem, survey: &Survey) -> Option<Method> {
    let is_resolved = require_resolved(problem, Method::Sixth, survey).is_ok();
    let sixth = require_usable(problem, Method::ChebyshevSixth).ok().filter(|_| is_resolved);
    sixth.or(require_usable(problem, Method::Chebyshev).ok())
}

/// A corrected step's bounds on the error in time are multiplied by this.
fn time_strictness(problem: &Problem) -> f64 {
    let settings = &problem.settings;
    let by_tolerance =
        settings.time_tolerance().map_or(1.0, |wanted| (wanted / USUAL_ERROR).sqrt().min(1.0));
    by_tolerance * settings.coarsening.map_or(1.0, |ratio| ratio * ratio)
}

/// The longest corrected step that follows signals of this time scale.
pub fn step_by_signals(problem: &Problem, time_scale: f64) -> f64 {
    time_strictness(problem) * STEP_PER_TIME_SCALE * time_scale
}

/// Whether every unknown has step ratio 1/6 on every axis.
pub fn is_one_sixth(problem: &Problem, survey: &Survey, step: f64) -> bool {
    survey.samples.iter().flatten().all(|sample| {
        problem
            .domain
            .used()
            .iter()
            .all(|&axis| (sample.diffusion[axis] * step / RATIO - 1.0).abs() < 1e-9)
    })
}

/// Chooses among the corrected methods, for one state of the solution.
pub struct Chooser<'a> {
    pub problem: &'a Problem,
    /// The candidates, the narrowest first.
    pub methods: &'a [Method],
    pub survey: &'a Survey,
    /// The time scale of the signals, and how far ahead they are known.
    pub time_scale: f64,
    pub known_for: f64,
}

impl<'a> Chooser<'a> {
    /// As if nothing changed in time.
    pub fn new(problem: &'a Problem, methods: &'a [Method], survey: &'a Survey) -> Self {
        Self { problem, methods, survey, time_scale: f64::INFINITY, known_for: f64::INFINITY }
    }

    /// The choice at the start. A requested step may be unstable.
    pub fn first(&self, memo: &mut Memo) -> Result<Choice> {
        let Self { problem, methods, survey, .. } = *self;
        let step = match problem.settings.step {
            Step::AtMost(_) => return self.best(f64::INFINITY, memo),
            Step::Fixed(step) => step,
            Step::Ratio(ratio) => ratio / survey.greatest_diffusion(),
        };
        let method = if methods[0].needs_one_sixth() && is_one_sixth(problem, survey, step) {
            methods[0]
        } else {
            widest(problem, methods, survey)?
        };
        Ok(Choice { method, step, limit: StepLimit::Requested })
    }

    /// A shorter step, if a chosen one has become too long.
    pub fn shorter(&self, current: Choice, memo: &mut Memo) -> Result<Option<Choice>> {
        let Self { problem, survey, .. } = *self;
        let is_accurate =
            if current.method.needs_one_sixth() && is_one_sixth(problem, survey, current.step) {
                current.step <= PATIENCE * self.longest_at_one_sixth()
            } else {
                current.step <= PATIENCE * self.accurate_step().0
            };
        if is_accurate
            && current.step <= self.known_for * (1.0 + 1e-9)
            && require_resolved(problem, current.method, survey).is_ok()
            && memo.is_stable(problem, current.method, survey, current.step / 0.95)
        {
            return Ok(None);
        }
        self.best(MARGIN * current.step, memo).map(Some)
    }

    /// A longer step, if there is room for one that is worth the change.
    pub fn longer(&self, current: Choice, memo: &mut Memo) -> Result<Option<Choice>> {
        let Self { problem, methods, survey, .. } = *self;
        if let Some(best) = self.at_one_sixth(f64::INFINITY, memo) {
            return Ok((best.method != current.method || best.step > current.step * (1.0 + 1e-9))
                .then_some(best));
        }
        let wanted = PATIENCE * current.step;
        let has_room = wanted
            <= self.accurate_step().0.min(self.known_for).min(self.requested_most())
            && memo.is_stable(problem, widest(problem, methods, survey)?, survey, wanted / MARGIN);
        // The coefficients say little about a step that is many times longer.
        let most =
            if current.limit == StepLimit::Data { f64::INFINITY } else { 4.0 * current.step };
        if has_room { self.best(most, memo).map(Some) } else { Ok(None) }
    }

    /// The step if nothing changed in time and any step were stable.
    pub fn natural_step(&self) -> f64 {
        Self::new(self.problem, self.methods, self.survey)
            .accurate_step()
            .0
            .min(self.requested_most())
    }

    fn requested_most(&self) -> f64 {
        match self.problem.settings.step {
            Step::AtMost(longest) => longest,
            Step::Fixed(_) | Step::Ratio(_) => f64::INFINITY,
        }
    }

    fn at_one_sixth(&self, most: f64, memo: &mut Memo) -> Option<Choice> {
        let Self { problem, methods, survey, .. } = *self;
        let step = RATIO / survey.greatest_diffusion();
        let margin = if super::changes(problem) { MARGIN } else { 1.0 };
        let fits = methods[0].needs_one_sixth()
            && is_one_sixth(problem, survey, step)
            && step <= most.min(self.requested_most()).min(self.known_for) * (1.0 + 1e-9)
            && step <= self.longest_at_one_sixth()
            && memo.is_stable(problem, methods[0], survey, step / margin);
        fits.then_some(Choice { method: methods[0], step, limit: StepLimit::Diffusion })
    }

    /// The longest step that meets every bound, and is at most `most`.
    fn best(&self, most: f64, memo: &mut Memo) -> Result<Choice> {
        let Self { problem, methods, survey, .. } = *self;
        if let Some(choice) = self.at_one_sixth(most, memo) {
            return Ok(choice);
        }
        let method = widest(problem, methods, survey)?;
        let (accurate, known) = (self.accurate_step(), (self.known_for, StepLimit::Data));
        let (step, limit) =
            shortest([accurate, known, (self.requested_most(), StepLimit::Requested)]);
        let (step, limit) = (
            step.min(most),
            if step > most && limit == StepLimit::Diffusion { StepLimit::Stability } else { limit },
        );
        if step.is_finite() && memo.is_stable(problem, method, survey, step / MARGIN) {
            return Ok(Choice { method, step, limit });
        }
        let stable = (MARGIN * stable_step(problem, method, survey), StepLimit::Stability);
        let (step, limit) = shortest([(step, limit), stable]);
        Ok(Choice { method, step, limit })
    }

    /// Ratio 1/6 is worth faster changes than usual, and more so if leaving it costs the order.
    fn longest_at_one_sixth(&self) -> f64 {
        let indulgence = if self.methods.len() > 1 { 2.0 } else { 6.0 };
        let by_reaction = REACTION / self.survey.greatest(|sample| sample.reactivity);
        let by_turning =
            if self.methods.len() > 1 { TURN[0] / self.survey.frequency() } else { f64::INFINITY };
        time_strictness(self.problem)
            * (indulgence * by_reaction.min(STEP_PER_TIME_SCALE * self.time_scale)).min(by_turning)
    }

    fn accurate_step(&self) -> (f64, StepLimit) {
        let (survey, strictness) = (self.survey, time_strictness(self.problem));
        let courant =
            COURANT * self.problem.settings.coarsening.map_or(1.0, |ratio| ratio.max(1.0));
        let by_state = shortest([
            (RATIO / survey.greatest_diffusion(), StepLimit::Diffusion),
            (courant / survey.greatest(Frozen::speed), StepLimit::Convection),
            (
                strictness * REACTION / survey.greatest(|sample| sample.reactivity),
                StepLimit::Reaction,
            ),
        ]);
        let [most, cut] = TURN.map(|angle| strictness * angle / survey.frequency());
        let by_state = if by_state.0 > most { (cut, StepLimit::Reaction) } else { by_state };
        shortest([by_state, (step_by_signals(self.problem, self.time_scale), StepLimit::Data)])
    }
}

/// Refuses a requested step that is unstable, unless that is allowed.
pub fn require_stable(
    problem: &Problem,
    Choice { method, step, .. }: Choice,
    survey: &Survey,
    time: f64,
    memo: &mut Memo,
) -> Result<()> {
    require_resolved(problem, method, survey)?;
    if problem.settings.allow_unstable || memo.is_stable(problem, method, survey, step) {
        return Ok(());
    }
    Err(Error::Unstable { method, step, largest: stable_step(problem, method, survey), time })
}

/// The widest of `methods` that can be stable on this grid.
fn widest(problem: &Problem, methods: &[Method], survey: &Survey) -> Result<Method> {
    let resolved = |&method: &Method| require_resolved(problem, method, survey).map(|()| method);
    methods[1..]
        .iter()
        .rev()
        .find_map(|method| resolved(method).ok())
        .map_or_else(|| resolved(&methods[0]), Ok)
}

/// The first of the shortest.
fn shortest<const N: usize>(bounds: [(f64, StepLimit); N]) -> (f64, StepLimit) {
    bounds.into_iter().fold(bounds[0], |best, other| if other.0 < best.0 { other } else { best })
}

/// A grid close to the problem's on which every ratio can be 1/6, if there is one.
pub fn intervals_for_one_sixth(problem: &Problem, survey: &Survey) -> Option<Vec<usize>> {
    let (used, intervals) = (problem.domain.used(), problem.domain.intervals());
    let rates = |field: usize| {
        used.iter().map(|&axis| survey.diffusion(field, axis)[1]).collect::<Vec<f64>>()
    };
    let first = rates(0);
    let is_shared = (1..problem.fields()).all(|field| {
        rates(field).iter().zip(&first).all(|(own, first)| (own / first - 1.0).abs() < 1e-10)
    });
    // The counts must be in these proportions to the first.
    let proportions: Vec<f64> = first
        .iter()
        .zip(&intervals)
        .map(|(rate, &count)| count as f64 / intervals[0] as f64 * (first[0] / rate).sqrt())
        .collect();
    let nearby = (0..=intervals[0].clamp(100, 10_000))
        .flat_map(|away| [intervals[0] + away, intervals[0].saturating_sub(away)]);
    nearby.filter(|_| is_shared && problem.scheme.has(Method::Compact)).find_map(|count| {
        let whole = |proportion: &f64| {
            Some(count as f64 * proportion)
                .filter(|exact| *exact > 4.5 && (exact / exact.round() - 1.0).abs() < 1e-12)
                .map(|exact| exact.round() as usize)
        };
        proportions.iter().map(whole).collect()
    })
}
