//! Linearly implicit steps: whether a problem can take them, how long they may be, and their cost.

use super::Integrator;
use super::clock::Stride;
use super::course::Course;
use crate::error::Result;
use crate::method::Method;
use crate::policy;
use crate::space::System;
use crate::step::{BandShape, Errors, Extent, ImplicitStep, STAGE_TIMES};

/// Of order 3. See `step::implicit`.
pub struct Rosenbrock {
    pub evaluations: usize,
}

impl Integrator for Rosenbrock {
    fn evaluations(&self) -> u64 {
        self.evaluations as u64
    }

    fn take(&self, system: &mut System, stride: &Stride) -> Result<(Extent, Errors)> {
        let System { problem, engine, levels, extent, rates_time, .. } = system;
        let wanted = problem.settings.time_tolerance().unwrap_or(policy::HIGH_ORDER_ERROR);
        let step = ImplicitStep {
            length: stride.step,
            start: *rates_time,
            just_after: stride.clock.on_own_side(*rates_time + 1e-4 * stride.step),
            stage_times: STAGE_TIMES.map(|share| stride.data_time(share)),
            extent,
            negligible_drift: policy::DRIFT_SHARE * wanted.clamp(policy::LEAST_ERROR, 1e-4),
        };
        engine.prepare_implicit(levels)?;
        Ok(engine.step_implicitly(levels, &step))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct ImplicitOffer {
    pub longest_step: f64,
    pub evaluations: usize,
    /// In explicit stages: what one step costs, and what planning a step of any kind does.
    pub cost: f64,
    pub planning_cost: f64,
}

impl ImplicitOffer {
    /// `radius` and `growth` bound the size and the real part of the eigenvalues.
    pub fn new(course: &Course, method: Method, radius: f64, growth: f64) -> Option<Self> {
        let problem = course.problem();
        let shape = BandShape::of(problem, method).filter(|_| course.pacing.allows_implicit)?;
        // The rates of an unknown with nonlinear storage are not those of its values.
        let mut curves = problem.scheme.volumes.iter().flat_map(|volumes| volumes.curves);
        if method == Method::Flux && curves.any(|curve| !curve.weights.is_empty()) {
            return None;
        }
        // The numbers below are nanoseconds on one machine, of which only the ratios matter.
        let (nodes, fields) = (shape.nodes as f64, shape.fields as f64);
        let kernel = problem.scheme.kernel(method, false).ok()?.cost as f64;
        let stage = 40.0 + 0.008 * nodes * (kernel + policy::STAGE_COST * fields);
        // Without upwinding the flux form fills only half its band.
        let width = fields * (shape.reach / if method == Method::Flux { 2 } else { 1 }) as f64;
        let evaluations = shape.evaluations();
        let per_value = 20.0 + 8.0 * width + 0.4 * width * width + 2.0 * evaluations as f64;
        let wanted = problem.settings.time_tolerance().unwrap_or(policy::USUAL_GROWTH_ERROR);
        let strictness = (wanted / policy::USUAL_GROWTH_ERROR).cbrt() * course.pacing.scale;
        let by_growth = policy::GROWTH_PER_IMPLICIT_STEP * strictness.min(2.0) / growth;
        Some(Self {
            longest_step: by_growth.min(policy::LONGEST_REACH / radius).min(crate::signal::NEVER),
            evaluations,
            cost: evaluations as f64 + nodes * fields * per_value / stage,
            planning_cost: 1000.0 / stage,
        })
    }
}
