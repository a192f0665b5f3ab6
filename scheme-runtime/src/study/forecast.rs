//! How much work a run will be. Where the step varies only stepping can tell, so the problem is
//! tried for a moment: as it is if it is small, and else on a coarser grid.

use crate::error::Result;
use crate::method::Method;
use crate::policy;
use crate::problem::Request;
use crate::region::volume;
use crate::run::{Run, Steps, spacing_ratio};
use crate::space::halved;
use crate::text::{number, rounded};

/// In words, for a run that has taken no step and was made from `request`. Collective.
pub fn forecast(mut run: Run, request: &Request<'_>, end: f64) -> String {
    let (first, course) = (run.plan().choice, &run.course);
    let whole = course.clock.whole_steps_to(first.step, end);
    let has_rest = end - course.clock.time(first.step, whole) > course.clock.slack(first.step, end);
    let even = format!("{}, to t = {}", whole + u64::from(has_rest), number(end));
    let long = (!first.method.is_controlled()).then(|| run.long_method_that_pays());
    let mut method = long.flatten().unwrap_or(first.method);
    let is_even = !method.is_controlled() && course.signals.is_empty() && !course.changes();
    if !run.problem.settings.seeks_rest && (is_even || !course.chooses_step()) {
        return even;
    }
    if volume(run.problem.domain.nodes()) <= policy::FORECAST_NODES {
        let has_arrived = match try_for_a_moment(&mut run, end) {
            Err(error) => return format!("the run will fail: {error}"),
            Ok(has_arrived) => has_arrived,
        };
        let (steps, evaluations, time) = (run.steps(), run.evaluations(), number(run.time()));
        method = run.method();
        if has_arrived && steps == evaluations {
            return format!("{steps}, to t = {time}");
        } else if has_arrived {
            return format!(
                "{steps}, to t = {time}; {evaluations} evaluations in all, ending with the {method} method"
            );
        }
    }
    match from_coarser_grid(&run, request, method, end) {
        Some(text) => text,
        None if run.plan().choice == first && !method.is_controlled() => {
            format!("{even}, if the step stays as it is")
        }
        None => {
            let ([end, reached], count) = ([end, run.time()].map(number), run.evaluations());
            format!(
                "cannot be foretold to t = {end}, since the step varies; the first {count} evaluations reach t = {reached}"
            )
        }
    }
}

/// True if it got to the end, or to rest.
fn try_for_a_moment(run: &mut Run, end: f64) -> Result<bool> {
    let nodes = (volume(run.problem.domain.nodes()) * run.problem.fields()) as f64;
    while run.evaluations() as f64 * nodes.max(policy::LEAST_NODES) < policy::FORECAST_WORK {
        if run.advance(end, 16)? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn from_coarser_grid(run: &Run, request: &Request<'_>, method: Method, end: f64) -> Option<String> {
    let fine = run.problem.domain.intervals();
    let mut intervals = halved(&fine);
    while intervals.iter().product::<usize>() > policy::FORECAST_NODES / 32
        && intervals.iter().all(|&count| count >= 24)
    {
        intervals = halved(&intervals);
    }
    let mut coarse = run.companion(request, &intervals, method, Steps::Allowed(1.0)).ok()?;
    try_for_a_moment(&mut coarse, end).ok()?.then_some(())?;
    // The stages of a long step go as the root of the spectral radius, and so as the intervals.
    let factor = match method.is_controlled() {
        true if coarse.takes_implicit_steps() => 1.0,
        true => spacing_ratio(&intervals, &fine).recip(),
        false => coarse.course.first_step / run.course.first_step,
    };
    let (count, end) = (rounded(coarse.evaluations() as f64 * factor, 2), number(coarse.time()));
    Some(format!(
        "about {count} evaluations of the {method} method, to t = {end}, judging by a coarser grid"
    ))
}
