//! Whether the problem is parabolic, and which steps are stable.

use std::collections::HashMap;

use super::fourier;
use super::frozen::Frozen;
use super::survey::Survey;
use crate::problem::Problem;
use crate::{Error, Method, Result};

/// At a front where the diffusion vanishes, the solution undershoots by a little, and so does the
/// diffusion. More than this share of the greatest is no longer an undershoot.
const UNDERSHOOT: f64 = 0.05;
/// Diffusion below this share of the greatest counts as vanishing.
pub const VANISHING: f64 = 1e-3;

/// Beside a wall, the sixth-order stencil grows at any step once the cell Péclet number is near 11.
const SIXTH_PECLET: f64 = 8.0;

/// `is_start` holds the data to a strict standard, since no step has touched them yet.
pub fn require_parabolic(
    problem: &Problem,
    survey: &Survey,
    time: f64,
    is_start: bool,
) -> Result<()> {
    let (domain, spacing) = (&problem.domain, problem.domain.spacing());
    let allowance =
        if is_start || !problem.scheme.linearisation.on_values { 1e-12 } else { UNDERSHOOT };
    for (index, (&field, samples)) in problem.scheme.unknowns.iter().zip(&survey.0).enumerate() {
        if samples.is_empty() && is_start {
            return Err(Error::NonFiniteCoefficients { field });
        }
        for &axis in domain.used().iter().filter(|_| !samples.is_empty()) {
            let [least, greatest] = survey.diffusion(index, axis);
            // An unknown may do without diffusion along an axis if nothing carries it there.
            let is_needed = survey.greatest_diffusion() == 0.0
                || (problem.fields() == 1 && problem.scheme.differentiated[index][axis])
                || samples.iter().any(|sample| sample.velocity[axis] != 0.0);
            if least < -allowance * greatest.abs() || (greatest <= 0.0 && is_needed && is_start) {
                return Err(Error::DiffusionNotPositive {
                    field,
                    direction: domain.axis_name(axis),
                    value: least * spacing[axis].powi(2),
                    time,
                });
            }
        }
        for (sample, axis) in samples
            .iter()
            .flat_map(|sample| (0..3).map(move |axis| (sample, axis)))
            .filter(|(sample, axis)| sample.mixed[*axis] != 0.0)
        {
            if sample.least_in_plane(axis) < -allowance * survey.greatest_diffusion() {
                let [a, b] = super::frozen::OTHER_AXES[axis];
                return Err(Error::DiffusionNotPositive {
                    field,
                    direction: "a diagonal",
                    value: sample.least_in_plane(axis) * spacing[a] * spacing[b],
                    time,
                });
            }
        }
    }
    Ok(())
}

/// The survey's samples, as the Fourier analysis should see them.
fn analysable(survey: &Survey) -> impl Iterator<Item = Frozen> + '_ {
    survey.0.iter().enumerate().flat_map(move |(field, samples)| {
        samples.iter().map(move |&sample| {
            let mut sample = sample;
            for axis in 0..3 {
                // With none at all, no step would be stable. But the diffusion vanishes only in a
                // layer too thin to hold a wave.
                if sample.diffusion[axis] < VANISHING * survey.diffusion(field, axis)[1] {
                    sample.diffusion[axis] =
                        sample.diffusion[axis].max(sample.velocity[axis].abs() / SIXTH_PECLET);
                }
                sample.diffusion[axis] = sample.diffusion[axis].max(0.0);
            }
            sample
        })
    })
}

/// Fails if no step at all would be stable with this method on this grid.
pub fn require_resolved(problem: &Problem, method: Method, survey: &Survey) -> Result<()> {
    let domain = &problem.domain;
    for axis in (0..3).filter(|&axis| {
        method == Method::Sixth && domain.axes[axis].has_walls() && !problem.settings.allow_unstable
    }) {
        let peclet = analysable(survey).map(|sample| sample.peclet(axis)).fold(0.0, f64::max);
        if peclet > SIXTH_PECLET * (1.0 + 1e-9) {
            let least = (domain.axes[axis].intervals as f64 * peclet / SIXTH_PECLET * (1.0 - 1e-9))
                .ceil() as usize;
            return Err(Error::Unresolved { method, axis: domain.axis_name(axis), peclet, least });
        }
    }
    Ok(())
}

pub fn stable_step(problem: &Problem, method: Method, survey: &Survey) -> f64 {
    analysable(survey)
        .map(|sample| sample_limit(problem, method, &sample))
        .fold(f64::INFINITY, f64::min)
}

fn sample_limit(problem: &Problem, method: Method, sample: &Frozen) -> f64 {
    let walled = (0..3).filter(|&axis| problem.domain.axes[axis].has_walls());
    walled
        .map(|axis| limit_at_wall(method, sample, axis))
        .fold(fourier::stable_step(method, sample, problem.domain.used()), f64::min)
}

/// Extrapolated ghost nodes carry a mode of their own, which Fourier analysis cannot see. The
/// weights are a fit from below to the limits measured on random problems, and a property test
/// holds them to that.
fn limit_at_wall(method: Method, sample: &Frozen, axis: usize) -> f64 {
    let weights = match method {
        Method::Wide => [1.5, 1.1, 1.8, 1.0, 0.6],
        Method::Sixth => [2.45, 1.1, 1.3, 0.95, 0.45],
        _ => return f64::INFINITY,
    };
    let (diffusion, speed) = (sample.diffusion[axis], sample.velocity[axis].abs());
    let rates = [
        diffusion,
        speed,
        (sample.diffusion.iter().sum::<f64>() - 2.0 * diffusion).max(0.0),
        sample.speed() - speed,
        sample.decay,
    ];
    weights.iter().zip(rates).map(|(weight, rate)| weight * rate).sum::<f64>().recip()
}

/// Remembers limits for rounded coefficients, so that a check during a run seldom needs an
/// analysis. Its answers do not depend on what it has seen before.
#[derive(Default)]
pub struct Memo(HashMap<(Method, [u64; Frozen::LENGTH]), f64>);

impl Memo {
    /// Whether every sample is stable at `step`.
    pub fn is_stable(
        &mut self,
        problem: &Problem,
        method: Method,
        survey: &Survey,
        step: f64,
    ) -> bool {
        if self.0.len() > 10_000 {
            self.0.clear();
        }
        analysable(survey).all(|sample| {
            let rounded = rounded(sample.times(step));
            let limit = *self
                .0
                .entry((method, rounded.to_array().map(f64::to_bits)))
                .or_insert_with(|| sample_limit(problem, method, &rounded));
            limit > 1.15 || step <= sample_limit(problem, method, &sample) * (1.0 + 1e-9)
        })
    }
}

/// Rounds diffusion by up to 3%, and the rest away from zero.
fn rounded(numbers: Frozen) -> Frozen {
    let coarse = |value: f64| f64::from_bits(value.to_bits() & (u64::MAX << 47));
    let outward = |value: f64| ((value.abs() * 8.0).ceil() / 8.0).copysign(value);
    let velocity = numbers.velocity.map(|velocity| {
        if numbers.mixed == [0.0; 3] { outward(velocity.abs()) } else { outward(velocity) }
    });
    Frozen {
        diffusion: numbers.diffusion.map(coarse),
        velocity,
        mixed: numbers.mixed.map(coarse),
        decay: outward(numbers.decay),
        rate: 0.0,
    }
}

/// The paper's sufficient condition for a maximum principle (Theorem 1, and its 3D form), or the
/// classical one. The wider stencils have none.
pub fn has_maximum_principle(method: Method, numbers: &Frozen, axes: &[usize]) -> bool {
    let within = |value: f64, limit: f64| value <= limit * (1.0 + 1e-9);
    let ratios = || axes.iter().map(|&axis| numbers.diffusion[axis]);
    if !axes.iter().all(|&axis| within(numbers.peclet(axis), 2.0)) {
        return false;
    }
    if method == Method::Classical {
        return within(ratios().sum(), 0.5);
    }
    let room = (ratios().map(|ratio| (1.0 - 2.0 * ratio).max(0.0)).product::<f64>()
        / axes.len() as f64)
        .sqrt();
    ratios().all(|ratio| within(ratio, if axes.len() == 3 { 0.25 } else { 0.5 }))
        && axes.iter().all(|&axis| within(numbers.velocity[axis].abs(), room))
}
