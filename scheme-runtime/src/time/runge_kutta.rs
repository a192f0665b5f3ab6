//! The explicit Runge-Kutta integrators, as lists of stages.

use super::Integrator;
use super::clock::Stride;
use crate::error::Result;
use crate::kernel::Weights;
use crate::policy::MOST_STAGES;
use crate::space::System;
use crate::step::{Errors, Extent, Stage};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub enum RungeKutta {
    /// Runge-Kutta-Chebyshev of order 2, with this many stages: Sommeijer, Shampine and Verwer,
    /// J. Comput. Appl. Math. 88, 1997.
    Chebyshev(usize),
    /// Of order 3, and a convex sum of Euler steps, so it keeps the bounds that those keep: Shu and
    /// Osher, J. Comput. Phys. 77, 1988.
    Bounded,
    /// The classical integrator of order 4.
    Classical,
}

/// `s` Chebyshev stages are stable up to a step of `(s^2 - 1)/1.54` over the spectral radius.
const STAGES_SQUARED_PER_REACH: f64 = 1.54;
/// Pulls the Chebyshev polynomial away from 1, which widens its stable strip.
const DAMPING: f64 = 2.0 / 13.0;
/// The Chebyshev integrators hold every `z` with `Im(z)^2 <= STRIP*|Re(z)|` along their reach.
pub const STRIP: f64 = 0.12;

impl Integrator for RungeKutta {
    fn evaluations(&self) -> u64 {
        match *self {
            Self::Chebyshev(stages) => stages as u64,
            Self::Bounded => 3,
            Self::Classical => 4,
        }
    }

    fn take(&self, system: &mut System, stride: &Stride) -> Result<(Extent, Errors)> {
        let (mut stages, mut times) = self.tableau(stride.step);
        times.iter_mut().for_each(|share| *share = stride.data_time(*share));
        if !system.problem.settings.chooses_step() {
            // The step is taken whatever its errors, which then only tell of a NaN.
            stages[self.evaluations() as usize] = Stage::Close { errors: [Weights::ZERO; 2] };
        }
        Ok(system.engine.step_in_stages(&mut system.levels, &stages, &times))
    }
}

impl RungeKutta {
    /// With the fewest stages that cover `reach`, which is the step times the spectral radius.
    pub fn chebyshev(reach: f64) -> Self {
        Self::Chebyshev(
            ((1.0 + STAGES_SQUARED_PER_REACH * reach).sqrt().ceil() as usize).clamp(2, MOST_STAGES),
        )
    }

    pub fn reach_of(stages: usize) -> f64 {
        (stages * stages - 1) as f64 / STAGES_SQUARED_PER_REACH * (1.0 - 1e-12)
    }

    /// The stages of one step, and the share of the step at which each level holds.
    ///
    /// The last stage measures two errors: the defect of the trapezoidal rule, which any integrator
    /// of order 2 has about as large, and for the classical integrator its embedded one of order 3.
    fn tableau(self, step: f64) -> (Vec<Stage>, Vec<f64>) {
        let zero = Weights::ZERO;
        let of_first = |share: f64| Weights { first_rate: share * step, ..zero };
        let sum = |change: f64, carried: f64, rate: f64| Weights {
            change,
            carried,
            rate: rate * step,
            ..zero
        };
        let combinations: Vec<(f64, Weights, Weights)> = match self {
            Self::Chebyshev(stages) => chebyshev(stages, step),
            Self::Bounded => vec![
                (1.0, of_first(1.0), zero),
                (0.5, sum(0.25, 0.0, 0.25), zero),
                (1.0, sum(2.0 / 3.0, 0.0, 2.0 / 3.0), zero),
            ],
            Self::Classical => vec![
                (0.5, of_first(0.5), of_first(1.0 / 6.0)),
                (0.5, sum(0.0, 0.0, 0.5), sum(0.0, 1.0, 1.0 / 3.0)),
                (1.0, sum(0.0, 0.0, 1.0), sum(0.0, 1.0, 1.0 / 3.0)),
                (1.0, sum(0.0, 1.0, 1.0 / 6.0), sum(0.0, 0.0, 1.0 / 6.0)),
            ],
        };
        let defect = Weights { first_rate: 0.4 * step, ..sum(-0.8, 0.0, 0.4) };
        let embedded = if self == Self::Classical { sum(0.0, 1.0, -1.0 / 6.0) } else { zero };
        let close = Stage::Close { errors: [defect, embedded] };
        let stages =
            combinations.iter().map(|&(_, value, carried)| Stage::Combine { value, carried });
        let times = combinations.iter().map(|combination| combination.0);
        (stages.chain([close]).collect(), [0.0].into_iter().chain(times).chain([1.0]).collect())
    }
}

/// Each stage's time, its value and what it carries, which is the stage before it.
fn chebyshev(stages: usize, step: f64) -> Vec<(f64, Weights, Weights)> {
    let centre = 1.0 + DAMPING / (stages * stages) as f64;
    // The Chebyshev polynomials at `centre`, each with its first two derivatives.
    let mut polynomials: Vec<[f64; 3]> = Vec::with_capacity(stages + 1);
    polynomials.extend([[1.0, 0.0, 0.0], [centre, 1.0, 0.0]]);
    for degree in 2..=stages {
        let ([t, dt, ddt], older) = (polynomials[degree - 1], polynomials[degree - 2]);
        let next = [centre * t, centre * dt + t, centre * ddt + 2.0 * dt];
        polynomials.push(std::array::from_fn(|order| 2.0 * next[order] - older[order]));
    }
    let stretch = polynomials[stages][1] / polynomials[stages][2];
    let scales: Vec<f64> = polynomials[2..].iter().map(|[_, dt, ddt]| ddt / (dt * dt)).collect();
    let scale = |degree: usize| scales[degree.saturating_sub(2)];
    let first = scale(1) * stretch;
    let later = (2..=stages).map(|j| {
        let rate = 2.0 * scale(j) * stretch / scale(j - 1) * step;
        let value = Weights {
            change: 2.0 * scale(j) * centre / scale(j - 1),
            carried: -scale(j) / scale(j - 2),
            rate,
            first_rate: -(1.0 - scale(j - 1) * polynomials[j - 1][0]) * rate,
        };
        let time = if j == stages { 1.0 } else { stretch * polynomials[j][2] / polynomials[j][1] };
        (time, value, Weights::CHANGE)
    });
    [(first, Weights { first_rate: first * step, ..Weights::ZERO }, Weights::ZERO)]
        .into_iter()
        .chain(later)
        .collect()
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    /// One step of length one from `y = 1`, for `y' = rate(y, t)`.
    fn stepped(integrator: RungeKutta, rate: impl Fn(Complex64, f64) -> Complex64) -> Complex64 {
        let ((stages, times), first) = (integrator.tableau(1.0), Complex64::ONE);
        let (mut value, mut held) = (first, Complex64::ZERO);
        for (stage, time) in stages.iter().zip(times) {
            let sum = |of: &Weights| {
                of.change * (value - first)
                    + of.carried * held
                    + of.rate * rate(value, time)
                    + of.first_rate * rate(first, 0.0)
            };
            if let Stage::Combine { value: own, carried } = stage {
                (value, held) = (first + sum(own), sum(carried));
            }
        }
        value
    }

    #[test]
    fn each_integrator_has_its_order() {
        let all = [
            (RungeKutta::Chebyshev(2), 2),
            (RungeKutta::Chebyshev(37), 2),
            (RungeKutta::Bounded, 3),
            (RungeKutta::Classical, 4),
        ];
        for (integrator, order) in all {
            // `y = exp(h*t + (h*t)^2)`
            let error = |h: f64| {
                (stepped(integrator, |y, t| y * h * (1.0 + 2.0 * h * t)) - (h + h * h).exp()).norm()
            };
            let found = (error(0.008) / error(0.004)).log2();
            assert!((found - f64::from(order + 1)).abs() < 0.1, "{integrator:?}: {found}");
        }
    }

    #[test]
    fn chebyshev_stages_cover_their_reach_and_the_strip_around_it() {
        for stages in [2, 3, 4, 5, 9, 20, 101, MOST_STAGES] {
            let (reach, integrator) = (RungeKutta::reach_of(stages), RungeKutta::Chebyshev(stages));
            assert_eq!(RungeKutta::chebyshev(reach), integrator);
            for index in 1..=2000 {
                let share = (f64::from(index) / 2000.0).powi(3);
                // As for central differences, whose symbol lies on an ellipse.
                let z =
                    Complex64::new(-reach * share, (STRIP * reach * share * (1.0 - share)).sqrt());
                assert!(
                    stepped(integrator, |y, _| z * y).norm() <= 1.0 + 1e-9,
                    "{stages} stages at {z}"
                );
            }
        }
    }
}
