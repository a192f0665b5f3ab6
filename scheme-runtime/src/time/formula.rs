//! The integrators that error control chooses among, and the errors that each may make.

use super::Integrator;
use super::course::Course;
use super::rosenbrock::Rosenbrock;
use super::runge_kutta::RungeKutta;
use crate::method::Method;
use crate::policy;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub enum IntegratorKind {
    Explicit(RungeKutta),
    /// With this many evaluations.
    Implicit(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Explicit, with three or four stages.
    Short,
    Chebyshev,
    Implicit,
}

impl Default for IntegratorKind {
    fn default() -> Self {
        Self::Explicit(RungeKutta::Classical)
    }
}

impl IntegratorKind {
    pub fn family(self) -> Family {
        match self {
            Self::Explicit(RungeKutta::Chebyshev(_)) => Family::Chebyshev,
            Self::Explicit(RungeKutta::Bounded | RungeKutta::Classical) => Family::Short,
            Self::Implicit(_) => Family::Implicit,
        }
    }

    pub fn integrator(self) -> Box<dyn Integrator> {
        match self {
            Self::Explicit(explicit) => Box::new(explicit),
            Self::Implicit(evaluations) => Box::new(Rosenbrock { evaluations }),
        }
    }
}

/// The errors that one step may make, over the spread.
pub struct Allowance {
    /// The error at the end that they lead to.
    pub global: f64,
    defect: f64,
    implicit: f64,
}

/// The estimated error of a step over what is allowed. Above 1 the step is too long.
#[derive(Clone, Copy, Debug, Default)]
pub struct ErrorRatios {
    /// For the integrator that took the step. The next two are for the explicit families.
    pub own: f64,
    pub chebyshev: f64,
    pub short: f64,
}

impl Allowance {
    pub fn new(course: &Course) -> Self {
        let (method, pacing) = (course.system.method(), &course.pacing);
        let own = course.problem().settings.time_tolerance().unwrap_or(match method {
            Method::Flux => (policy::FLUX_ERROR / pacing.intervals.powi(2))
                .clamp(policy::LEAST_FLUX_ERROR, policy::MOST_FLUX_ERROR),
            _ => policy::HIGH_ORDER_ERROR,
        });
        let wanted = (own * pacing.scale.powi(method.order() as i32)).min(policy::MOST_ERROR);
        let global = wanted.max(policy::LEAST_ERROR);
        // Errors of order 3 per step add up to one of order 2.
        let (defect, implicit) = (2.0 * global * global.sqrt(), 0.5 * wanted);
        Self { global, defect: defect.max(1e-14), implicit: implicit.max(2.0 * f64::EPSILON) }
    }

    /// How many times longer an implicit step can be than a Chebyshev step, on a smooth solution.
    /// Both estimates go as the cube of the step, and that of the implicit integrator is about a
    /// third as large.
    pub fn implicit_gain(&self) -> f64 {
        (3.0 * self.implicit / self.defect).cbrt()
    }

    /// For a step with this Courant number, and with these two estimates of its error.
    pub fn ratios(
        &self,
        formula: IntegratorKind,
        courant: f64,
        [defect, embedded]: [f64; 2],
    ) -> ErrorRatios {
        let short = match formula {
            IntegratorKind::Explicit(RungeKutta::Classical) => {
                embedded / (policy::EMBEDDED_SHARE * self.global)
            }
            _ => defect / (self.defect + policy::SHOCK_DEFECT * courant),
        };
        let own = match formula.family() {
            Family::Short => short,
            Family::Chebyshev => defect / self.defect,
            Family::Implicit => embedded / self.implicit,
        };
        ErrorRatios { own, chebyshev: defect / self.defect, short }
    }
}
