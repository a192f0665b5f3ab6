//! Turns an estimate of the error into a warning with its remedy, or into silence.

use super::ErrorEstimate;
use crate::problem::Step;
use crate::run::Run;
use crate::text::{number, rounded, sizes};
use crate::{Error, StepLimit, Warning, WarningKind};

/// A relative error above this draws a warning.
pub const NOTICEABLE: f64 = 0.01;

/// Adds a warning if the error is large or unknown, and else takes back those that foresaw one.
pub fn pass_verdict(run: &mut Run, estimates: Result<&[ErrorEstimate], &Error>) {
    let worst =
        estimates.map(|all| all.iter().max_by(|a, b| a.relative().total_cmp(&b.relative())));
    let message = match worst {
        Err(error) => format!(
            "the error cannot be estimated, since the same problem fails on another grid ({error}); \
             do not trust this result until a finer grid confirms it"
        ),
        Ok(Some(worst)) if worst.relative() > NOTICEABLE => format!(
            "the error of `{}` is about {}, which is {}% of its spread; {}",
            worst.unknown,
            rounded(worst.greatest, 2),
            rounded(100.0 * worst.relative(), 2),
            remedy(run, worst, NOTICEABLE)
        ),
        Ok(_) => return run.plan.warnings.retain(|warning| !warning.kind.is_forecast()),
    };
    run.plan.warnings.push(Warning { kind: WarningKind::Inaccurate, message });
}

/// By what the spacing must be divided for a relative error of `wanted`.
pub fn refinement(run: &Run, estimate: &ErrorEstimate, wanted: f64) -> f64 {
    let nominal = f64::from(run.plan.order());
    // Grids that are all far off show no order. The method's will return on finer ones.
    let order =
        if estimate.relative() > 0.1 { nominal } else { estimate.order.clamp(1.0, nominal) };
    (estimate.relative().min(1e3) / wanted).powf(order.recip())
}

fn remedy(run: &Run, worst: &ErrorEstimate, wanted: f64) -> String {
    if run.plan.warns_of(WarningKind::MissedChange) {
        return "leave the step to be chosen".into();
    }
    let factor = (4.0 * refinement(run, worst, wanted / 4.0)).ceil() / 4.0;
    let counts: Vec<usize> = run
        .problem
        .domain
        .intervals()
        .iter()
        .map(|&count| (count as f64 * factor).ceil() as usize)
        .collect();
    let shorter = number(run.plan.step().min(run.first_step()) / (factor * factor));
    let step = match (run.problem.settings.step, run.plan.step_limit()) {
        (Step::Fixed(_), _) | (Step::AtMost(_), StepLimit::Reaction) => {
            format!(" with a step of {shorter}")
        }
        _ => String::new(),
    };
    format!("{} intervals{step} should bring it below {}%", sizes(&counts), number(100.0 * wanted))
}
