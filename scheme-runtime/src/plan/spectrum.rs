//! Where the eigenvalues of the rates lie, and what that asks of a Runge-Kutta step.

use super::frozen::Frozen;
use super::implicit::ImplicitOffer;
use super::integrator::{Integrator, MOST_STAGES};
use super::matrix::modes;
use super::survey::Survey;
use crate::method::Method;
use crate::problem::Problem;
use crate::signal::NEVER;

/// The Chebyshev integrators hold every `z` with `Im(z)^2 <= STRIP*|Re(z)|` along their reach.
pub const STRIP: f64 = 0.12;
/// Within this distance of zero any integrator is as good as stable, even on the imaginary axis.
const NEAR_ZERO: f64 = 0.4;
/// The coefficients change between two surveys.
const SAFETY: f64 = 1.12;
/// The classical integrator holds the left half of a disc of this radius.
const CLASSICAL_RADIUS: f64 = 2.6;
/// Where a limiter leaves error control blind, a step is at most this share of the reaction's time.
const REACTION: f64 = 0.15;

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
    pub fn new(problem: &Problem, method: Method, survey: &Survey) -> Self {
        // What the second and the first difference can multiply a wave by.
        let [curvature, slope] = match method.order() {
            2 => [4.0, 2.0],
            4 => [16.0 / 3.0, 1.38],
            _ => [272.0 / 45.0, 1.59],
        };
        let diffusion =
            |sample: &Frozen| sample.diffusion.iter().map(|rate| rate.abs()).sum::<f64>();
        let mixed = |sample: &Frozen| sample.mixed.iter().map(|rate| rate.abs()).sum::<f64>();
        let mut radius = survey.greatest(|sample| {
            curvature * diffusion(sample)
                + slope * (slope * mixed(sample) / 2.0 + sample.speed())
                + sample.decay
        });
        let within_strip = |sample: &Frozen| {
            let undamped: f64 =
                (0..3).map(|axis| sample.velocity[axis].abs() * sample.peclet(axis)).sum();
            (STRIP / undamped).max(NEAR_ZERO / sample.speed())
        };
        let mut strip_step =
            survey.samples.iter().flatten().map(within_strip).fold(NEVER, f64::min);
        // In a coupled system, an unknown's own growth says nothing until the others are counted
        // in.
        let is_coupled = survey.systems.iter().any(|system| system.is_coupled());
        let mut growth = if is_coupled { 0.0 } else { survey.greatest(Frozen::growth) };
        for system in survey.systems.iter().filter(|_| is_coupled) {
            let is_symmetric = system
                .entries
                .iter()
                .all(|entry| entry.velocity == [0.0; 3] && entry.mixed == [0.0; 3]);
            for wave in modes(problem.domain.used(), is_symmetric) {
                for rate in system
                    .eigenvalues_at(wave.map(|part| part * curvature.sqrt() / std::f64::consts::PI))
                {
                    (radius, growth) = (radius.max(rate.norm()), growth.max(rate.re));
                    if rate.im.abs() > 1e-7 * rate.norm() {
                        strip_step = strip_step.min(
                            (STRIP * rate.re.abs() / rate.im.powi(2)).max(NEAR_ZERO / rate.norm()),
                        );
                    }
                }
            }
        }
        let is_upwinded = survey
            .greatest(|sample| (0..3).map(|axis| sample.peclet(axis)).fold(0.0, f64::max))
            > 2.0;
        let load = survey.greatest(|sample| {
            2.0 * (diffusion(sample) + mixed(sample) + sample.speed()) + sample.decay
        });
        let by_reaction = REACTION * problem.settings.coarsening.unwrap_or(1.0)
            / survey.greatest(|sample| sample.reactivity);
        Self {
            radius: (SAFETY * radius).min(NEVER),
            strip_step,
            // A limiter has no Jacobian to speak of.
            implicit: ImplicitOffer::new(problem, method, radius, growth)
                .filter(|_| !(is_upwinded && method == Method::Flux)),
            bounded_step: (1.04 * load)
                .max(radius / 2.0)
                .recip()
                .min(if is_upwinded { by_reaction } else { NEVER })
                .min(NEVER),
            upwind_speed: if is_upwinded { survey.greatest(Frozen::speed) } else { 0.0 },
        }
    }

    /// The longest stable step of the Chebyshev integrators.
    pub fn chebyshev_step(&self) -> f64 {
        self.strip_step.min(Integrator::reach_of(MOST_STAGES) / self.radius)
    }

    /// The integrator of few stages that goes with `method`, and its longest stable step.
    pub fn short_integrator(&self, method: Method) -> (Integrator, f64) {
        if method == Method::Flux {
            (Integrator::Bounded, self.bounded_step)
        } else {
            (Integrator::Classical, (CLASSICAL_RADIUS / self.radius).min(NEVER))
        }
    }

    /// The most time that stability lets one evaluation cover.
    pub fn pace(&self, method: Method) -> f64 {
        let (step, (short, short_step)) = (self.chebyshev_step(), self.short_integrator(method));
        let long = Integrator::chebyshev(step * self.radius);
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
