//! Steps a [`System`] through time. An [`Integrator`] takes a step, and a [`Controller`] says which
//! one takes the next and how long that is.

mod choice;
mod clock;
mod control;
mod corrected;
mod course;
mod formula;
mod rosenbrock;
mod rules;
mod runge_kutta;
mod spectrum;

use crate::error::Result;
use crate::problem::Problem;
use crate::space::System;
use crate::step::{Errors, Extent};
pub use choice::step_by_signals;
#[cfg(feature = "cli")]
pub use clock::Clock;
pub use clock::Stride;
pub use control::ErrorControl;
pub use course::Course;
pub use formula::Family;
pub use rules::StepRules;
pub use spectrum::Spectrum;

pub trait Integrator {
    /// The sweeps over the grid that one step takes.
    fn evaluations(&self) -> u64;

    /// Writes the end of `stride` to the next level, and leaves the current one as it is. Gives
    /// what the result spans, and what is known of its errors. Collective.
    fn take(&self, system: &mut System, stride: &Stride) -> Result<(Extent, Errors)>;
}

/// All of this is collective.
pub trait Controller {
    /// Takes over the course from its present state, and sets a first step.
    fn start(&mut self, course: &mut Course) -> Result<()>;

    /// Renews the course's survey if that is due. True if it was.
    fn survey(&mut self, course: &mut Course) -> Result<bool>;

    /// Sets the step, and the clock's next check. Where nothing else calls for one, that falls
    /// after `patience` steps.
    fn plan(&mut self, course: &mut Course, patience: u64) -> Result<()>;

    fn integrator(&self, stride: &Stride) -> Box<dyn Integrator>;

    /// Whether the result of a stride, which spans `extent`, is finite and accurate enough.
    fn accepts(&mut self, _: &Course, _: &Stride, extent: &Extent, _: &Errors) -> bool {
        extent.is_finite
    }

    /// Learns from the last stride that it has judged, which is kept.
    fn learn(&mut self, _: &Course) {}

    /// Learns from the last stride that it has judged, which is dropped. False if no shorter step
    /// can be tried.
    fn shorten(&mut self, _: &Course) -> bool {
        false
    }
}

/// How a run's steps stand to those that its settings call for. Two runs can be compared only if
/// their errors in time are in a known ratio, so a companion takes this from the run that it serves.
#[derive(Clone, Copy, Debug)]
pub struct Pacing {
    /// The error in time is to be that of a grid with this many times the spacing of the first run.
    pub scale: f64,
    /// Along that run's longest axis.
    pub intervals: f64,
    /// Errors in time scale only within one family of integrators.
    pub family: Option<Family>,
    pub allows_implicit: bool,
    /// The errors of single steps need not scale as that at the end does, so this caps them.
    pub longest_step: f64,
}

impl Pacing {
    pub fn of(problem: &Problem) -> Self {
        use crate::method::Method::{Auto, Flux};
        let settings = &problem.settings;
        Self {
            scale: 1.0,
            intervals: problem.domain.intervals().into_iter().max().unwrap_or(1) as f64,
            family: None,
            // A user who names a Chebyshev method gets explicit steps.
            allows_implicit: settings.chooses_step() && matches!(settings.method, Auto | Flux),
            longest_step: f64::INFINITY,
        }
    }
}
