//! Which steps of the corrected scheme are stable.

use std::collections::HashMap;

use super::fourier;
use super::frozen::Frozen;
use super::matrix::FrozenSystem;
use super::survey::Survey;
use crate::error::{Error, Result};
use crate::method::Method;
use crate::policy::{self, SIXTH_PECLET};
use crate::problem::Problem;

/// The diffusion of one sample as the analysis should see it. Convection with no diffusion at all
/// has no stable step. But where the diffusion vanishes at some values only, it does so in a layer
/// too thin to hold a wave.
fn felt_diffusion(survey: &Survey, field: usize, axis: usize, [own, speed]: [f64; 2]) -> f64 {
    let vanishes = own < policy::VANISHING * survey.diffusion(field, axis)[1];
    own.max(if vanishes { speed.abs() / SIXTH_PECLET } else { 0.0 })
}

fn single_unknowns(survey: &Survey) -> impl Iterator<Item = Frozen> + '_ {
    survey.samples.iter().enumerate().flat_map(move |(field, samples)| {
        samples.iter().map(move |&sample| {
            let felt = |axis: usize| {
                felt_diffusion(survey, field, axis, [sample.diffusion[axis], sample.velocity[axis]])
            };
            Frozen { diffusion: std::array::from_fn(felt), ..sample }
        })
    })
}

fn whole_systems(survey: &Survey) -> impl Iterator<Item = FrozenSystem> + '_ {
    survey.systems.iter().cloned().map(|mut system| {
        let size = system.size;
        for (field, axis) in (0..size).flat_map(|field| (0..3).map(move |axis| (field, axis))) {
            let row = &mut system.entries[field * size..][..size];
            if (0..size).all(|other| other == field || row[other].diffusion[axis] == 0.0) {
                let own = [row[field].diffusion[axis], row[field].velocity[axis]];
                row[field].diffusion[axis] = felt_diffusion(survey, field, axis, own);
            }
        }
        system
    })
}

/// Fails if no step at all would be stable with this method on this grid.
pub fn require_resolved(problem: &Problem, method: Method, survey: &Survey) -> Result<()> {
    let domain = &problem.domain;
    if method != Method::Sixth || problem.settings.allow_unstable {
        return Ok(());
    }
    for axis in (0..3).filter(|&axis| domain.axes[axis].has_walls()) {
        let direction = std::array::from_fn(|own| f64::from(own == axis));
        let crossing = survey.systems.iter().filter(|system| system.has_cross_transport());
        let mut rates = crossing.flat_map(|system| system.diffusion_eigenvalues(direction));
        if rates.any(|rate| rate.im > policy::SIXTH_TURNING * rate.re.abs()) {
            let reason = "beside a wall it is unstable for diffusion with complex eigenvalues";
            return Err(Error::MethodUnavailable { method, reason, need: None });
        }
        let peclet = single_unknowns(survey).map(|sample| sample.peclet(axis)).fold(0.0, f64::max);
        let excess = peclet / SIXTH_PECLET / policy::ROUNDED_ONE;
        if excess > 1.0 {
            let least = (domain.axes[axis].intervals as f64 * excess).ceil() as usize;
            return Err(Error::Unresolved { method, axis: domain.axis_name(axis), peclet, least });
        }
    }
    Ok(())
}

pub fn stable_step(problem: &Problem, method: Method, survey: &Survey) -> f64 {
    let least = |so_far: f64, system: FrozenSystem| {
        fourier::stable_step(method, &system, problem.domain.used(), so_far)
    };
    let inside = single_unknowns(survey).map(FrozenSystem::from).fold(f64::INFINITY, least);
    let at_walls = limit_at_walls(problem, method, survey);
    if !survey.is_coupled() {
        return inside.min(at_walls);
    }
    // The bounds at walls are known for one unknown. A system gives up as large a share.
    whole_systems(survey).fold(f64::INFINITY, least) * (at_walls / inside).min(1.0)
}

/// Extrapolated ghost nodes carry a mode of their own, which Fourier analysis cannot see. The
/// weights are a fit from below to the limits measured on random problems, and a property test
/// holds them to that. The narrow stencils have no ghosts.
fn limit_at_walls(problem: &Problem, method: Method, survey: &Survey) -> f64 {
    let [diffusion_across, speed_across, diffusion_along, speed_along, decay] = match method {
        Method::Wide => [1.5, 1.1, 1.8, 1.0, 0.6],
        Method::Sixth => [2.45, 1.1, 1.3, 0.95, 0.45],
        _ => return f64::INFINITY,
    };
    let rate = |sample: Frozen, axis: usize| {
        let (diffusion, speed) = (sample.diffusion[axis], sample.velocity[axis].abs());
        diffusion_across * diffusion
            + speed_across * speed
            + diffusion_along * (sample.total_diffusion() - 2.0 * diffusion).max(0.0)
            + speed_along * (sample.speed() - speed)
            + decay * sample.decay
    };
    let walled = (0..3).filter(|&axis| problem.domain.axes[axis].has_walls());
    let rates = walled.flat_map(|axis| single_unknowns(survey).map(move |own| rate(own, axis)));
    rates.fold(0.0, f64::max).recip()
}

/// Remembers which rounded coefficients are stable with room to spare, so that a check during a
/// run seldom needs an analysis. Its answers do not depend on what it has seen before.
#[derive(Default)]
pub struct Memo(HashMap<(Method, Vec<u64>), bool>);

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
        let mut has_room = |system: FrozenSystem, room: f64| {
            // Dropping all but five bits of each number changes it by up to 3%.
            let bits = system.numbers().iter().map(|own| (own * step).to_bits() >> 47 << 47);
            *self.0.entry((method, bits.collect())).or_insert_with_key(|(_, bits)| {
                let rounded = system.with_numbers(bytemuck::cast_slice(bits));
                fourier::stable_step(method, &rounded, problem.domain.used(), room) >= room
            })
        };
        let at_walls = limit_at_walls(problem, method, survey);
        let least = step / policy::ROUNDED_ONE;
        let holds_by_unknown = least <= at_walls
            && single_unknowns(survey).all(|own| {
                has_room(outward(own, step).into(), policy::ROOM)
                    || fourier::stable_step(method, &own.into(), problem.domain.used(), step)
                        >= least
            });
        if !survey.is_coupled() {
            return holds_by_unknown;
        }
        let is_weak =
            !survey.has_cross_transport() && step * survey.reactivity() <= policy::WEAK_COUPLING;
        let room = if at_walls.is_finite() { policy::ROOM_AT_WALLS } else { policy::ROOM };
        (holds_by_unknown && (is_weak || whole_systems(survey).all(|own| has_room(own, room))))
            || least <= stable_step(problem, method, survey)
    }
}

/// Rounds the Courant numbers and the decay per step up to eighths. Small ones take ever new
/// values as a solution changes, and each would cost an analysis.
fn outward(sample: Frozen, step: f64) -> Frozen {
    let up = |rate: f64| (((rate * step).abs() * 8.0).ceil() / 8.0 * 1.001 / step).copysign(rate);
    Frozen { velocity: sample.velocity.map(up), decay: up(sample.decay), ..sample }
}

/// The paper's sufficient condition for a maximum principle (Theorem 1, and its 3D form), or the
/// classical one. The wider stencils have none.
pub fn has_maximum_principle(method: Method, sample: &Frozen, step: f64, axes: &[usize]) -> bool {
    let within = |value: f64, limit: f64| value <= limit * policy::ROUNDED_ONE;
    let ratios = || axes.iter().map(|&axis| step * sample.diffusion[axis]);
    if !within(sample.greatest_peclet(), 2.0) {
        return false;
    }
    if method == Method::Classical {
        return within(ratios().sum(), 0.5);
    }
    let room: f64 = ratios().map(|ratio| (1.0 - 2.0 * ratio).max(0.0)).product();
    let courant = (room / axes.len() as f64).sqrt();
    ratios().all(|ratio| within(ratio, if axes.len() == 3 { 0.25 } else { 0.5 }))
        && axes.iter().all(|&axis| within(step * sample.velocity[axis].abs(), courant))
}
