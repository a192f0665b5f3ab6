//! Chooses the method and the step, and judges them again as the solution changes.

use super::StepLimit;
use super::frozen::Frozen;
use super::stability::{Memo, require_resolved, stable_step};
use super::survey::Survey;
use crate::problem::{Problem, Step};
use crate::step::least_intervals;
use crate::{Error, Method, Result};

/// A chosen step keeps the greatest step ratio, the Courant number (summed over the axes) and the
/// step times the reaction's rate within these, for accuracy.
const RATIO: f64 = 1.0 / 6.0;
const COURANT: f64 = 0.5;
const REACTION: f64 = 0.1;
/// And within this share of the stable step.
const MARGIN: f64 = 0.9;
/// A step is kept until the solution has changed enough to pass those bounds by this factor.
const PATIENCE: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice {
    pub method: Method,
    pub step: f64,
    pub limit: StepLimit,
}

/// Every method that the run might use. Fails if there is none.
pub fn candidates(problem: &Problem) -> Result<Vec<Method>> {
    let usable = |method: Method| {
        problem.scheme.kernel(method, false)?;
        problem.domain.used().iter().try_for_each(|&axis| {
            match (problem.domain.axes[axis].intervals, least_intervals(problem, method, axis)) {
                (given, least) if given < least => Err(Error::TooFewIntervals {
                    axis: problem.domain.axis_name(axis),
                    given,
                    least,
                }),
                _ => Ok(()),
            }
        })?;
        Ok(method)
    };
    match problem.settings.method {
        Method::Auto if problem.scheme.has(Method::Sixth) => {
            usable(Method::Sixth).map(|sixth| vec![Method::Wide, sixth])
        }
        Method::Auto => match (usable(Method::Compact), usable(Method::Wide)) {
            (Err(_), Err(error)) => Err(error),
            (compact, wide) => Ok(compact.into_iter().chain(wide).collect()),
        },
        method => Ok(vec![usable(method)?]),
    }
}

/// Whether every unknown has step ratio 1/6 on every axis.
pub fn is_one_sixth(problem: &Problem, survey: &Survey, step: f64) -> bool {
    survey.0.iter().flatten().all(|sample| {
        problem
            .domain
            .used()
            .iter()
            .all(|&axis| (sample.diffusion[axis] * step / RATIO - 1.0).abs() < 1e-9)
    })
}

/// `methods` are the candidates, the narrowest first.
pub fn first(problem: &Problem, methods: &[Method], survey: &Survey) -> Result<Choice> {
    let step = match problem.settings.step {
        Step::AtMost(longest) => return automatic(problem, methods, survey, longest),
        Step::Fixed(step) => step,
        Step::Ratio(ratio) => ratio / survey.greatest_diffusion(),
    };
    let method = if methods[0].needs_one_sixth() && is_one_sixth(problem, survey, step) {
        methods[0]
    } else {
        widest(problem, methods, survey)?
    };
    let choice = Choice { method, step, limit: StepLimit::Requested };
    require_stable(problem, choice, survey, problem.settings.start_time, &mut Memo::default())?;
    Ok(choice)
}

/// A shorter step, if a chosen one has become too long. A requested one is refused instead.
pub fn revised(
    problem: &Problem,
    methods: &[Method],
    survey: &Survey,
    current: Choice,
    time: f64,
    memo: &mut Memo,
) -> Result<Option<Choice>> {
    if !matches!(problem.settings.step, Step::AtMost(_)) {
        return require_stable(problem, current, survey, time, memo).map(|()| None);
    }
    let is_accurate =
        if current.method.needs_one_sixth() && is_one_sixth(problem, survey, current.step) {
            current.step * survey.greatest(|sample| sample.rate)
                <= PATIENCE * reaction_at_one_sixth(methods)
        } else {
            current.step <= PATIENCE * accurate_step(survey).0
        };
    if is_accurate
        && require_resolved(problem, current.method, survey).is_ok()
        && memo.is_stable(problem, current.method, survey, current.step / 0.95)
    {
        return Ok(None);
    }
    automatic(problem, methods, survey, MARGIN * current.step).map(Some)
}

fn require_stable(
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

/// Ratio 1/6 is worth a faster reaction than usual, and more so if leaving it costs the order.
fn reaction_at_one_sixth(methods: &[Method]) -> f64 {
    if methods.len() > 1 { 2.0 * REACTION } else { 6.0 * REACTION }
}

fn automatic(
    problem: &Problem,
    methods: &[Method],
    survey: &Survey,
    longest: f64,
) -> Result<Choice> {
    let step = RATIO / survey.greatest_diffusion();
    let margin = if super::changes(problem) { MARGIN } else { 1.0 + 1e-9 };
    if methods[0].needs_one_sixth()
        && is_one_sixth(problem, survey, step)
        && step <= longest * (1.0 + 1e-9)
        && step * survey.greatest(|sample| sample.rate) <= reaction_at_one_sixth(methods)
        && step <= margin * stable_step(problem, methods[0], survey)
    {
        return Ok(Choice { method: methods[0], step, limit: StepLimit::Diffusion });
    }
    let method = widest(problem, methods, survey)?;
    let bounds = [
        accurate_step(survey),
        (MARGIN * stable_step(problem, method, survey), StepLimit::Stability),
        (longest, StepLimit::Stability),
    ];
    let (step, limit) = shortest(bounds);
    Ok(Choice { method, step, limit })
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

fn accurate_step(survey: &Survey) -> (f64, StepLimit) {
    shortest([
        (RATIO / survey.greatest_diffusion(), StepLimit::Diffusion),
        (COURANT / survey.greatest(Frozen::speed), StepLimit::Convection),
        (REACTION / survey.greatest(|sample| sample.rate), StepLimit::Reaction),
    ])
}

fn shortest([first, others @ ..]: [(f64, StepLimit); 3]) -> (f64, StepLimit) {
    others.into_iter().fold(first, |best, other| if other.0 < best.0 { other } else { best })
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
