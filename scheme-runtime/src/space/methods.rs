//! Which methods a problem can use. A scheme may have the kernels of any of them.

use crate::error::{Error, Result};
use crate::method::Method::{self, *};
use crate::problem::Problem;
use crate::step::least_intervals;

/// What `auto` starts with: the first group of which the problem can use any. The steps of a run
/// choose within a group.
const PREFERENCE: [&[Method]; 6] =
    [&[Compact, Wide], &[Conservative], &[Chebyshev], &[ChebyshevSixth], &[Flux], &[Classical]];

pub fn require_usable(problem: &Problem, method: Method) -> Result<Method> {
    problem.scheme.kernel(method, false)?;
    if problem.has_inflow() && method != Flux {
        let reason = "a wall gives the flux, which only the flux method has";
        return Err(Error::MethodUnavailable { method, reason, need: None });
    }
    for &axis in problem.domain.used() {
        let (given, least) =
            (problem.domain.axes[axis].intervals, least_intervals(problem, method, axis));
        if given < least {
            let axis = problem.domain.axis_name(axis);
            return Err(Error::TooFewIntervals { axis, given, least });
        }
    }
    Ok(method)
}

/// The flux form, which nothing else can stand for because of this `need`.
pub fn require_flux_form(problem: &Problem, need: &'static str) -> Result<Method> {
    require_usable(problem, Flux).map_err(|refusal| match refusal {
        Error::MethodUnavailable { method, reason, .. } => {
            Error::MethodUnavailable { method, reason, need: Some(need) }
        }
        other => other,
    })
}

/// What `auto` takes if the corrected scheme of order 6 is absent, or unstable on this grid.
pub fn preferred(problem: &Problem) -> Option<Vec<Method>> {
    let usable = |&method: &Method| require_usable(problem, method).ok();
    let mut groups = PREFERENCE.iter().map(|all| all.iter().filter_map(usable).collect());
    groups.find(|group: &Vec<Method>| !group.is_empty())
}

/// The methods that a run starts with, the narrowest first. Fails if there is none.
pub fn candidates(problem: &Problem) -> Result<Vec<Method>> {
    let usable = |&method: &Method| require_usable(problem, method).ok();
    let last_resort = match problem.settings.method {
        Auto if problem.has_inflow() => {
            return Ok(vec![require_flux_form(
                problem,
                "a wall gives the flux, which needs the flux form",
            )?]);
        }
        // The macro has asked for this order, so a grid that is too small for it is refused.
        Auto if problem.scheme.has(Sixth) => {
            let sixth = require_usable(problem, Sixth)?;
            return Ok(usable(&Wide).into_iter().chain([sixth]).collect());
        }
        Auto => {
            if let Some(group) = preferred(problem) {
                return Ok(group);
            }
            // Its refusal names the fewest intervals that would do.
            let present = PREFERENCE.concat().into_iter().filter(|&own| problem.scheme.has(own));
            present.min_by_key(|method| method.wall_reach()).unwrap_or(Flux)
        }
        named => named,
    };
    Ok(vec![require_usable(problem, last_resort)?])
}
