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

/// `is_start` holds the data to a strict standard, since no step has touched them yet.
pub fn require_parabolic(problem: &Problem, survey: &Survey, time: f64, is_start: bool) -> Result<()> {
    let (domain, spacing) = (&problem.domain, problem.domain.spacing());
    let allowance = if is_start || !problem.scheme.linearisation.on_values { 1e-12 } else { UNDERSHOOT };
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
                return Err(Error::DiffusionNotPositive { field, direction: domain.axis_name(axis), value: least * spacing[axis].powi(2), time });
            }
        }
        for (sample, axis) in samples.iter().flat_map(|sample| (0..3).map(move |axis| (sample, axis))).filter(|(sample, axis)| sample.mixed[*axis] != 0.0) {
            if sample.least_in_plane(axis) < -allowance * survey.greatest_diffusion() {
                let [a, b] = super::frozen::OTHER_AXES[axis];
                return Err(Error::DiffusionNotPositive { field, direction: "a diagonal", value: sample.least_in_plane(axis) * spacing[a] * spacing[b], time });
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
                    sample.diffusion[axis] = sample.diffusion[axis].max(sample.velocity[axis].abs() / 10.0);
                }
                sample.diffusion[axis] = sample.diffusion[axis].max(0.0);
            }
            sample
        })
    })
}

pub fn stable_step(problem: &Problem, method: Method, survey: &Survey) -> f64 {
    analysable(survey).map(|sample| sample_limit(problem, method, &sample)).fold(f64::INFINITY, f64::min)
}

fn sample_limit(problem: &Problem, method: Method, sample: &Frozen) -> f64 {
    fourier::stable_step(method, sample, problem.domain.used())
}

/// Remembers limits for rounded coefficients, so that a check during a run seldom needs an
/// analysis. Its answers do not depend on what it has seen before.
#[derive(Default)]
pub struct Memo(HashMap<(Method, [u64; Frozen::LENGTH]), f64>);

impl Memo {
    /// Whether every sample is stable at `step`.
    pub fn is_stable(&mut self, problem: &Problem, method: Method, survey: &Survey, step: f64) -> bool {
        if self.0.len() > 10_000 {
            self.0.clear();
        }
        analysable(survey).all(|sample| {
            let rounded = rounded(sample.times(step));
            let limit = *self.0.entry((method, rounded.to_array().map(f64::to_bits))).or_insert_with(|| sample_limit(problem, method, &rounded));
            limit > 1.15 || step <= sample_limit(problem, method, &sample) * (1.0 + 1e-9)
        })
    }
}

/// Rounds diffusion by up to 3%, and the rest away from zero.
fn rounded(numbers: Frozen) -> Frozen {
    let coarse = |value: f64| f64::from_bits(value.to_bits() & (u64::MAX << 47));
    let outward = |value: f64| ((value.abs() * 8.0).ceil() / 8.0).copysign(value);
    let velocity = numbers.velocity.map(|velocity| if numbers.mixed == [0.0; 3] { outward(velocity.abs()) } else { outward(velocity) });
    Frozen { diffusion: numbers.diffusion.map(coarse), velocity, mixed: numbers.mixed.map(coarse), decay: outward(numbers.decay), rate: 0.0 }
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
    let room = (ratios().map(|ratio| (1.0 - 2.0 * ratio).max(0.0)).product::<f64>() / axes.len() as f64).sqrt();
    ratios().all(|ratio| within(ratio, if axes.len() == 3 { 0.25 } else { 0.5 })) && axes.iter().all(|&axis| within(numbers.velocity[axis].abs(), room))
}
