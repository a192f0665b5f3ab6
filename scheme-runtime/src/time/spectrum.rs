//! Where the eigenvalues of the rates lie, and what that asks of a Runge-Kutta step.

use super::Integrator;
use super::course::Course;
use super::rosenbrock::ImplicitOffer;
use super::runge_kutta::{RungeKutta, STRIP};
use crate::diagnose::{Frozen, Survey};
use crate::method::Method;
use crate::policy::{self, MOST_STAGES, NEAR_ZERO};
use crate::signal::NEVER;

/// The classical integrator holds the left half of a disc of this radius.
const CLASSICAL_RADIUS: f64 = 2.6;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Spectrum {
    pub radius: f64,
    /// The longest step that keeps complex eigenvalues inside the Chebyshev integrators' strip.
    pub strip_step: f64,
    /// The longest step at which Euler's method keeps the flux form within its bounds.
    pub bounded_step: f64,
    /// The Courant number of a step of length one, if some cell Péclet number is above 2. Else
    /// zero.
    pub upwind_speed: f64,
    #[cfg_attr(feature = "cli", serde(default))]
    pub implicit: Option<ImplicitOffer>,
}

impl Spectrum {
    pub fn new(course: &Course, method: Method, survey: &Survey) -> Self {
        // What the second and the first difference can multiply a wave by.
        let [curvature, slope] = match method.order() {
            2 => [4.0, 2.0],
            4 => [16.0 / 3.0, 1.38],
            _ => [272.0 / 45.0, 1.59],
        };
        let mixed = |sample: &Frozen| sample.mixed.iter().map(|rate| rate.abs()).sum::<f64>();
        let mut radius = survey.greatest(|sample| {
            curvature * sample.total_diffusion()
                + slope * (slope * mixed(sample) / 2.0 + sample.speed())
                + sample.decay
        });
        let within_strip = |own: &Frozen| (STRIP / own.undamped()).max(NEAR_ZERO / own.speed());
        let mut strip_step =
            survey.samples.iter().flatten().map(within_strip).fold(NEVER, f64::min);
        // In a coupled system, an unknown's own growth says nothing until the others count too.
        let mut growth = if survey.is_coupled() { 0.0 } else { survey.greatest(Frozen::growth) };
        let (axes, stretch) =
            (course.problem().domain.used(), curvature.sqrt() / std::f64::consts::PI);
        let coupled = survey.systems.iter().filter(|_| survey.is_coupled());
        for rate in coupled.flat_map(|system| system.rates(axes, stretch)) {
            (radius, growth) = (radius.max(rate.norm()), growth.max(rate.re));
            if rate.im.abs() > 1e-7 * rate.norm() {
                let own = (STRIP * rate.re.abs() / rate.im.powi(2)).max(NEAR_ZERO / rate.norm());
                strip_step = strip_step.min(own);
            }
        }
        let is_upwinded = survey.greatest(Frozen::greatest_peclet) > 2.0;
        let load = survey.greatest(|sample| {
            2.0 * (sample.total_diffusion() + mixed(sample) + sample.speed()) + sample.decay
        });
        let by_reaction =
            policy::REACTION_PER_LIMITED_STEP * course.pacing.scale / survey.reactivity();
        Self {
            radius: (policy::RADIUS_SAFETY * radius).min(NEVER),
            strip_step,
            // A limiter has no Jacobian to speak of.
            implicit: ImplicitOffer::new(course, method, radius, growth)
                .filter(|_| !(is_upwinded && method == Method::Flux)),
            bounded_step: (policy::LOAD_SAFETY * load)
                .max(radius / 2.0)
                .recip()
                .min(if is_upwinded { by_reaction } else { NEVER })
                .min(NEVER),
            upwind_speed: if is_upwinded { survey.greatest(Frozen::speed) } else { 0.0 },
        }
    }

    /// The longest stable step of the Chebyshev integrators.
    pub fn chebyshev_step(&self) -> f64 {
        self.strip_step.min(RungeKutta::reach_of(MOST_STAGES) / self.radius)
    }

    /// The integrator of few stages that goes with `method`, and its longest stable step.
    pub fn short_integrator(&self, method: Method) -> (RungeKutta, f64) {
        if method == Method::Flux {
            (RungeKutta::Bounded, self.bounded_step)
        } else {
            (RungeKutta::Classical, (CLASSICAL_RADIUS / self.radius).min(NEVER))
        }
    }

    /// An integrator that is stable for a step that was not chosen for it.
    pub fn stable_integrator(&self, method: Method, step: f64) -> RungeKutta {
        match self.short_integrator(method) {
            (short, stable) if step <= stable * policy::ROUNDED_ONE => short,
            _ => RungeKutta::chebyshev(step * self.radius),
        }
    }

    /// The most time that stability lets one evaluation cover.
    pub fn pace(&self, method: Method) -> f64 {
        let (step, (short, short_step)) = (self.chebyshev_step(), self.short_integrator(method));
        let long = RungeKutta::chebyshev(step * self.radius);
        let implicit = self.implicit.map_or(0.0, |offer| offer.longest_step / offer.cost);
        (step / long.evaluations() as f64)
            .max(short_step / short.evaluations() as f64)
            .max(implicit)
    }

    pub fn stable_step(&self, method: Method) -> f64 {
        let implicit = self.implicit.map_or(0.0, |offer| offer.longest_step);
        self.chebyshev_step().max(self.short_integrator(method).1).max(implicit)
    }
}
