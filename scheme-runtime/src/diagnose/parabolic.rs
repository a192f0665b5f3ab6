//! Refuses a problem that no step could solve.

use super::frozen::OTHER_AXES;
use super::matrix::FrozenSystem;
use super::survey::{States, Survey};
use crate::error::{Error, Result};
use crate::policy::{LEAST_DAMPING, UNDERSHOOT};
use crate::problem::Problem;
use crate::space::System;

/// Of likely states; or of the real ones alone, if some that are made up cannot be solved.
pub fn sound_survey(system: &mut System, time: f64, round: Option<u64>, is_start: bool) -> Survey {
    let likely = Survey::new(system, &[time], States::Likely { round });
    match require_well_posed(&system.problem, &likely, time, is_start) {
        Ok(()) => likely,
        Err(_) => Survey::new(system, &[time], States::Real),
    }
}

/// Fails if diffusion runs backward, or makes waves that nothing damps. `is_start` holds the data
/// to a strict standard, since no step has touched them yet.
pub fn require_well_posed(
    problem: &Problem,
    survey: &Survey,
    time: f64,
    is_start: bool,
) -> Result<()> {
    let allowance =
        if is_start || !problem.scheme.linearisation.on_values { 1e-12 } else { UNDERSHOOT };
    for (index, &field) in problem.scheme.unknowns.iter().enumerate() {
        if survey.samples[index].is_empty() && is_start {
            return Err(Error::NonFiniteCoefficients { field });
        }
    }
    let judge = Judge { problem, survey, time, allowance };
    if survey.has_cross_transport() {
        survey.systems.iter().try_for_each(|system| judge.on_system(system))
    } else {
        (0..problem.fields()).try_for_each(|field| judge.on_unknown(field))
    }
}

/// An unknown and an axis that it is carried along with no diffusion, which central differences
/// need.
pub fn missing_diffusion(problem: &Problem, survey: &Survey) -> Option<(usize, usize)> {
    let axes = problem.domain.used();
    let mut all =
        (0..problem.fields()).flat_map(|field| axes.iter().map(move |&axis| (field, axis)));
    all.find(|&(field, axis)| {
        let is_needed = survey.greatest_diffusion() == 0.0
            || (problem.fields() == 1 && problem.scheme.differentiated[field][axis])
            || survey.samples[field].iter().any(|sample| sample.velocity[axis] != 0.0);
        is_needed && survey.diffusion(field, axis)[1] <= 0.0
    })
}

struct Judge<'a> {
    problem: &'a Problem,
    survey: &'a Survey,
    time: f64,
    /// The share of the greatest diffusion by which the least may fall below zero.
    allowance: f64,
}

impl Judge<'_> {
    /// `rate` is in grid units, along one axis or along the diagonal of two.
    fn backward(&self, field: usize, [a, b]: [usize; 2], rate: f64) -> Error {
        let (domain, spacing) = (&self.problem.domain, self.problem.domain.spacing());
        Error::DiffusionNotPositive {
            field: self.problem.scheme.unknowns[field],
            direction: if a == b { domain.axis_name(a) } else { "a diagonal" },
            value: rate * (spacing[a] * spacing[b]),
            time: self.time,
        }
    }

    fn on_unknown(&self, field: usize) -> Result<()> {
        let samples = &self.survey.samples[field];
        for &axis in self.problem.domain.used().iter().filter(|_| !samples.is_empty()) {
            let [least, greatest] = self.survey.diffusion(field, axis);
            if least < -self.allowance * greatest.abs() {
                return Err(self.backward(field, [axis; 2], least));
            }
        }
        for (sample, axis) in
            samples.iter().flat_map(|sample| (0..3).map(move |axis| (sample, axis)))
        {
            let least = sample.least_in_plane(axis);
            if sample.mixed[axis] != 0.0
                && least < -self.allowance * self.survey.greatest_diffusion()
            {
                return Err(self.backward(field, OTHER_AXES[axis], least));
            }
        }
        Ok(())
    }

    fn on_system(&self, system: &FrozenSystem) -> Result<()> {
        let used = self.problem.domain.used();
        let pairs =
            used.iter().flat_map(|&a| used.iter().filter(move |&&b| a <= b).map(move |&b| [a, b]));
        // Eigenvalues that coincide are known only to the root of the round-off.
        let allowed = self.allowance.max(1e-7) * self.survey.greatest_diffusion();
        let mut at_rest = system.clone();
        at_rest.entries.iter_mut().for_each(|entry| entry.velocity = [0.0; 3]);
        let fast = 1.5 * system.frequency() + LEAST_DAMPING * self.survey.greatest_diffusion();
        for ([a, b], slope) in
            pairs.flat_map(|pair| [1.0, -1.0, 3.0, -3.0, 0.3, -0.3].map(|slope| (pair, slope)))
        {
            if a == b && slope != 1.0 {
                continue;
            }
            let mut direction = [0.0; 3];
            let length = if a == b { 1.0 } else { f64::hypot(1.0, slope) };
            (direction[b], direction[a]) = (slope / length, 1.0 / length);
            let own = |field: &usize| system.entry(*field, *field).diffusion[a];
            let field = (0..system.size).min_by(|x, y| own(x).total_cmp(&own(y))).unwrap_or(0);
            if let Some(rate) =
                system.diffusion_eigenvalues(direction).iter().find(|rate| rate.re < -allowed)
            {
                return Err(self.backward(field, [a, b], rate.re));
            }
            // Short waves that oscillate faster than the reaction, and than a mere drift explains.
            let rates = at_rest.rates_at(direction.map(|part| 2.0 * part));
            let is_undamped =
                rates.iter().any(|rate| rate.im > fast && rate.re.abs() <= LEAST_DAMPING * rate.im);
            if is_undamped {
                let fields = self.problem.scheme.unknowns;
                return Err(Error::NoStableStep { fields, time: self.time });
            }
        }
        Ok(())
    }
}
