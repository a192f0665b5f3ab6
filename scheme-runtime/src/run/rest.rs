//! Stops a run once the distance that it still has to go is within the tolerance.
//!
//! The solution is looked at each time the run has grown a quarter older. Two changes give a rate
//! and the power of time at which that rate falls, and the rate's integral from now on is the
//! distance. A slow transient has a rate that does not fall, so it is never taken for rest.

use super::Run;
use crate::plan::warning;
use crate::policy;
use crate::space::{Selection, System};
use crate::step::Level;
use crate::time::Course;

/// What the looks so far have found.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct RestWatch {
    /// The age of the run and its steps, at the last look.
    age: f64,
    steps: u64,
    /// By unknown: its range, its mean and, on the first rank, its values at some nodes.
    samples: Vec<Vec<f64>>,
    /// By unknown: the greatest rate between the last two looks, and the age halfway between them.
    rates: Vec<f64>,
    rates_age: f64,
    /// The last looks in a row at which the distance was within the tolerance.
    calm_looks: u32,
    /// Set once the run has stopped: the end time until which the solution would stay as it is.
    rests_until: Option<f64>,
}

impl RestWatch {
    pub fn is_calm(&self) -> bool {
        self.calm_looks > 0
    }

    fn steps_to_look(&self, course: &Course, least: u64) -> u64 {
        let due = course.problem().settings.start_time + policy::AGE_PER_LOOK * self.age;
        let by_count = self.steps.saturating_add(least).saturating_sub(course.clock.total);
        by_count.max(course.clock.whole_steps_to(course.plan.step(), due))
    }

    /// What is known after one more look. Collective.
    fn looked(&self, course: &mut Course) -> Self {
        let (age, time, system) = (course.age(), course.time(), &mut course.system);
        let (settings, fields) = (&system.problem.settings, system.problem.fields());
        let tolerance =
            settings.tolerance.map_or(policy::REST_DISTANCE, |own| policy::REST_SHARE * own);
        let samples: Vec<Vec<f64>> = (0..fields).map(|field| sampled(system, field)).collect();
        let change = |(now, earlier): (&Vec<f64>, &Vec<f64>)| {
            now.iter().zip(earlier).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
        };
        let mut changes: Vec<f64> = samples.iter().zip(&self.samples).map(change).collect();
        settings.ranks.greatest(&mut changes);

        let (span, rates_age, end) = (age - self.age, age / 2.0 + self.age / 2.0, end_time(system));
        let horizon = (end - time).min(policy::FAR_HORIZON * age).max(policy::NEAR_HORIZON * age);
        let (mut is_calm, mut is_harmless) = (self.rates.len() == fields, true);
        for (field, (&change, earlier_rate)) in changes.iter().zip(&self.rates).enumerate() {
            let [low, high] = [0, 1].map(|end| samples[field][end]);
            let allowed = tolerance * system.spread_with(field, [low, high]);
            let (rate, round_off) = (change / span, policy::REST_ROUND_OFF * high.max(-low));
            let power = (earlier_rate / rate).log(rates_age / self.rates_age);
            // Error control leaves a noise whose rate falls only as the steps grow.
            let is_noise =
                change <= round_off || (change <= policy::REST_NOISE * allowed && power > 0.5);
            is_calm &= is_noise || (power > 1.0 && rate * rates_age / (power - 1.0) <= allowed);
            is_harmless &= rate.max(round_off / span) * horizon <= allowed
                || (change <= round_off && course.clock.total >= policy::STEPS_TO_TRUST_ROUND_OFF);
        }
        let calm_looks = if is_calm { self.calm_looks.saturating_add(1) } else { 0 };
        // Where something can grow, a mode of it may hide under a transient that is all but gone. It
        // shows as a rate that no longer falls, once that transient has fallen much further.
        let may_grow = course.survey.may_grow() || system.problem.has_laws();
        let stops = calm_looks >= if may_grow { policy::CALM_LOOKS_BESIDE_GROWTH } else { 2 }
            && is_harmless
            && {
                // A switch that the run has only just reached has not moved the solution yet.
                let times = [settings.start_time + self.age, end];
                let extent = system.levels.extent(&system.problem, Level::Current);
                course.signals.stay_still(&system.problem, &extent, times, tolerance)
            };
        let rates = changes.iter().map(|change| (change / span).min(f64::MAX)).collect();
        let (steps, rests_until) = (course.clock.total, stops.then_some(end));
        Self { age, steps, samples, rates, rates_age, calm_looks, rests_until }
    }
}

fn end_time(system: &System) -> f64 {
    system.problem.settings.end_time.unwrap_or(f64::MAX)
}

/// The range and the mean show what moves between the nodes that are sampled.
fn sampled(system: &System, field: usize) -> Vec<f64> {
    let domain = &system.problem.domain;
    let most = policy::REST_SAMPLES.powf(1.0 / domain.dimensions as f64).round() as usize;
    let mut samples = system.range(field).to_vec();
    samples.push(system.mean(field));
    samples.extend(system.gather(
        Level::Current,
        field,
        Selection::thinned(domain.nodes(), [most; 3]),
    ));
    samples
}

impl Run {
    /// Whether the run has stopped before its end time.
    pub fn is_at_rest(&self) -> bool {
        self.rest.rests_until.is_some_and(|until| until >= end_time(self))
    }

    /// Whether it has stopped, or was steady by the time it reached its end.
    pub fn is_steady(&self) -> bool {
        self.is_at_rest() || self.rest.is_calm()
    }

    /// Takes a look if one is due, and gives the steps until the next. Collective.
    pub(super) fn watch_for_rest(&mut self) -> u64 {
        if !self.problem.settings.seeks_rest {
            return u64::MAX;
        }
        let least = if self.takes_implicit_steps() { 1 } else { policy::STEPS_PER_LOOK };
        if self.rest.steps_to_look(&self.course, least) == 0 {
            self.rest = self.rest.looked(&mut self.course);
            self.course.nears_rest = self.rest.is_calm();
        }
        self.rest.steps_to_look(&self.course, least)
    }

    /// Warns if the run was to stop once steady, and has reached its end time first. Collective.
    pub fn warn_unless_steady(&mut self) {
        if self.problem.settings.seeks_rest && !self.is_steady() {
            let rates = self.rest.rates.iter().copied().zip(0..self.problem.fields());
            let relative = rates.map(|(rate, field)| {
                (rate / self.spread(field).max(f64::MIN_POSITIVE), field, rate)
            });
            let fastest =
                relative.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, field, rate)| (field, rate));
            let warning = warning::not_steady(&self.problem, self.time(), fastest);
            self.course.plan.warn_once([warning]);
        }
    }
}
