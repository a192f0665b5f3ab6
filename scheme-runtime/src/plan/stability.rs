//! Which steps of the corrected scheme are stable.

use std::collections::HashMap;

use super::fourier;
use super::frozen::Frozen;
use super::matrix::System;
use super::survey::Survey;
use crate::error::{Error, Result};
use crate::method::Method;
use crate::problem::Problem;

/// Diffusion below this share of the greatest counts as vanishing.
pub const VANISHING: f64 = 1e-3;

/// Beside a wall, the sixth-order stencil grows at any step once the cell Péclet number is near 11.
const SIXTH_PECLET: f64 = 8.0;
/// Its mode at a Dirichlet wall has a complex rate already. Diffusion whose eigenvalues have more
/// than this ratio of imaginary to real part turns that further than the bound at walls allows for.
const SIXTH_TURNING: f64 = 0.5;

/// The survey's samples, as the Fourier analysis should see them.
fn analysable(survey: &Survey) -> impl Iterator<Item = Frozen> + '_ {
    survey.samples.iter().enumerate().flat_map(move |(field, samples)| {
        samples.iter().map(move |&sample| {
            let mut sample = sample;
            for axis in 0..3 {
                // Convection with no diffusion at all would have no stable step. But here diffusion
                // vanishes only in a layer too thin to hold a wave.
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
        let direction = std::array::from_fn(|own| f64::from(own == axis));
        let crossing = survey.systems.iter().filter(|system| system.has_cross_transport());
        if crossing
            .flat_map(|system| system.diffusion_eigenvalues(direction))
            .any(|rate| rate.im > SIXTH_TURNING * rate.re.abs())
        {
            let reason = "beside a wall it is unstable for diffusion with complex eigenvalues";
            return Err(Error::MethodUnavailable { method, reason });
        }
        if peclet > SIXTH_PECLET * (1.0 + 1e-9) {
            let least = (domain.axes[axis].intervals as f64 * peclet / SIXTH_PECLET * (1.0 - 1e-9))
                .ceil() as usize;
            return Err(Error::Unresolved { method, axis: domain.axis_name(axis), peclet, least });
        }
    }
    Ok(())
}

pub fn stable_step(problem: &Problem, method: Method, survey: &Survey) -> f64 {
    let by_unknown = || analysable(survey).map(|sample| sample_limit(problem, method, &sample));
    if !survey.systems.iter().any(System::is_coupled) {
        return by_unknown().fold(f64::INFINITY, f64::min);
    }
    let limits =
        analysable_systems(survey).map(|system| system.stable_step(method, problem.domain.used()));
    limits.fold(f64::INFINITY, f64::min) * share_left_by_walls(problem, method, survey)
}

/// As [`analysable`], for the systems.
fn analysable_systems(survey: &Survey) -> impl Iterator<Item = System> + '_ {
    survey.systems.iter().cloned().map(|mut system| {
        for (field, axis) in
            (0..system.size).flat_map(|field| (0..3).map(move |axis| (field, axis)))
        {
            let stands_alone = (0..system.size)
                .all(|other| other == field || system.entry(field, other).diffusion[axis] == 0.0);
            let own = &mut system.entries[field * (system.size + 1)];
            if stands_alone && own.diffusion[axis] < VANISHING * survey.diffusion(field, axis)[1] {
                own.diffusion[axis] =
                    own.diffusion[axis].max(own.velocity[axis].abs() / SIXTH_PECLET);
            }
        }
        system
    })
}

/// The bounds at walls are known for one unknown. A system gives up as large a share of its step.
fn share_left_by_walls(problem: &Problem, method: Method, survey: &Survey) -> f64 {
    if method.halo() == 1 || !problem.domain.axes.iter().any(|axis| axis.has_walls()) {
        return 1.0;
    }
    let (mut inside, mut with_walls) = (f64::INFINITY, f64::INFINITY);
    for sample in analysable(survey) {
        inside = inside.min(fourier::stable_step(method, &sample, problem.domain.used()));
        with_walls = with_walls.min(limit_at_walls(problem, method, &sample));
    }
    (with_walls / inside).min(1.0)
}

fn sample_limit(problem: &Problem, method: Method, sample: &Frozen) -> f64 {
    fourier::stable_step(method, sample, problem.domain.used())
        .min(limit_at_walls(problem, method, sample))
}

fn limit_at_walls(problem: &Problem, method: Method, sample: &Frozen) -> f64 {
    let walled = (0..3).filter(|&axis| problem.domain.axes[axis].has_walls());
    walled.map(|axis| limit_at_wall(method, sample, axis)).fold(f64::INFINITY, f64::min)
}

/// Extrapolated ghost nodes carry a mode of their own, which Fourier analysis cannot see. The
/// weights are a fit from below to the limits measured on random problems, and a property test
/// holds them to that.
fn limit_at_wall(method: Method, sample: &Frozen, axis: usize) -> f64 {
    let weights = match method {
        Method::Wide => [1.5, 1.1, 1.8, 1.0, 0.6],
        Method::Sixth => [2.45, 1.1, 1.3, 0.95, 0.45],
        Method::Classical | Method::Compact | Method::Conservative => return f64::INFINITY,
        Method::Auto | Method::Flux | Method::Chebyshev | Method::ChebyshevSixth => {
            unreachable!("{method} is not a corrected method")
        }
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
pub struct Memo {
    limits: HashMap<(Method, [u64; Frozen::LENGTH]), f64>,
    /// Whether a system is stable with room to spare.
    systems: HashMap<(Method, Vec<u64>), bool>,
}

/// More than the rounding of the coefficients can change a limit.
const ROOM: f64 = 1.15;

impl Memo {
    /// Whether every sample is stable at `step`.
    pub fn is_stable(
        &mut self,
        problem: &Problem,
        method: Method,
        survey: &Survey,
        step: f64,
    ) -> bool {
        if self.limits.len() + self.systems.len() > 10_000 {
            *self = Self::default();
        }
        let holds_by_unknown = analysable(survey).all(|sample| {
            let rounded = rounded(sample.times(step));
            let limit = *self
                .limits
                .entry((method, rounded.to_array().map(f64::to_bits)))
                .or_insert_with(|| sample_limit(problem, method, &rounded));
            limit > ROOM || step <= sample_limit(problem, method, &sample) * (1.0 + 1e-9)
        });
        if !survey.systems.iter().any(System::is_coupled) {
            return holds_by_unknown;
        }
        // A slow reaction only perturbs unknowns that are stable each by itself.
        let is_weakly_coupled = !survey.systems.iter().any(System::has_cross_transport)
            && step * survey.greatest(|sample| sample.reactivity) <= 0.17;
        let has_walls =
            method.halo() > 1 && problem.domain.axes.iter().any(|axis| axis.has_walls());
        // No wall halves a step twice over.
        let room = if has_walls { 2.5 } else { ROOM };
        let mut has_room = |system: System| {
            let rounded = system.mapped(|number| coarse(number * step));
            let key = (method, rounded.numbers().iter().map(|number| number.to_bits()).collect());
            *self
                .systems
                .entry(key)
                .or_insert_with(|| rounded.is_stable(method, problem.domain.used(), room))
        };
        (holds_by_unknown && (is_weakly_coupled || analysable_systems(survey).all(&mut has_room)))
            || step <= stable_step(problem, method, survey) * (1.0 + 1e-9)
    }
}

/// Rounds toward zero, by up to 3%.
fn coarse(value: f64) -> f64 {
    f64::from_bits(value.to_bits() & (u64::MAX << 47))
}

/// Rounds diffusion by up to 3%, and the rest away from zero.
fn rounded(numbers: Frozen) -> Frozen {
    let outward = |value: f64| ((value.abs() * 8.0).ceil() / 8.0).copysign(value);
    let velocity = numbers.velocity.map(|velocity| {
        if numbers.mixed == [0.0; 3] { outward(velocity.abs()) } else { outward(velocity) }
    });
    Frozen {
        diffusion: numbers.diffusion.map(coarse),
        velocity,
        mixed: numbers.mixed.map(coarse),
        decay: outward(numbers.decay),
        reactivity: 0.0,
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
