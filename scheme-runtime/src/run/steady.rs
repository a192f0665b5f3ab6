//! Stops a run once the distance that it still has to go is within the tolerance.
//!
//! The solution is looked at each time the run has grown a quarter older. Two changes give a rate
//! and the power of time at which that rate falls, and the rate's integral from now on is the
//! distance. A slow transient has a rate that does not fall, so it is never taken for rest.

use super::{Run, Selection};
use crate::plan::{Warning, WarningKind};
use crate::region::Span;
use crate::step::Level;
use crate::text::{number, rounded};

/// Without a tolerance, the distance that counts as rest, over the spread.
const USUAL_TOLERANCE: f64 = 1e-6;
/// With one, this share of it. The grid needs the rest.
const SHARE_OF_TOLERANCE: f64 = 0.1;
const AGE_PER_LOOK: f64 = 1.25;
const LEAST_STEPS_PER_LOOK: u64 = 4;
/// A fast transient can hide a slow one. So the present rate must also be harmless if it went on to
/// the end time, taken as between these multiples of the run's age.
const HORIZON: [f64; 2] = [1e3, 1e6];
/// A change that round-off could explain says nothing before the run has taken this many steps.
const STEPS_TO_TRUST_ROUND_OFF: u64 = 400;
const MOST_SAMPLES: f64 = 4096.0;

/// What the looks so far have found.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Vigil {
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

impl Run {
    fn age(&self) -> f64 {
        self.clock.time(self.plan.step(), 0) - self.problem.settings.start_time
    }

    fn end_time(&self) -> f64 {
        self.problem.settings.end_time.unwrap_or(f64::MAX)
    }

    /// Whether the run has stopped before its end time.
    pub fn is_at_rest(&self) -> bool {
        self.problem.settings.seeks_rest
            && self.vigil.rests_until.is_some_and(|until| until >= self.end_time())
    }

    /// Whether it has stopped, or was steady by the time it reached its end.
    pub fn is_steady(&self) -> bool {
        self.is_at_rest() || self.vigil.calm_looks > 0
    }

    /// Takes a look if one is due, and gives the steps until the next. Collective.
    pub(super) fn keep_vigil(&mut self) -> u64 {
        if !self.problem.settings.seeks_rest {
            return u64::MAX;
        }
        if self.steps_to_look() == 0 {
            self.look();
        }
        self.steps_to_look()
    }

    fn steps_to_look(&self) -> u64 {
        let due = self.problem.settings.start_time + AGE_PER_LOOK * self.vigil.age;
        let least = if self.takes_implicit_steps() { 1 } else { LEAST_STEPS_PER_LOOK };
        let by_count = self.vigil.steps.saturating_add(least).saturating_sub(self.clock.total);
        let by_age = self.clock.whole_steps_to(self.plan.step(), due);
        by_count.max(by_age)
    }

    fn look(&mut self) {
        let (settings, fields) = (&self.problem.settings, 0..self.problem.fields());
        let tolerance = settings.tolerance.map_or(USUAL_TOLERANCE, |own| SHARE_OF_TOLERANCE * own);
        let (age, before) = (self.age(), &self.vigil);
        let samples: Vec<Vec<f64>> = fields.clone().map(|field| self.sampled(field)).collect();
        let mut changes: Vec<f64> = vec![0.0; fields.len()];
        for (change, (now, earlier)) in changes.iter_mut().zip(samples.iter().zip(&before.samples))
        {
            *change = now.iter().zip(earlier).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        }
        settings.ranks.greatest(&mut changes);

        let (span, rates_age) = (age - before.age, age / 2.0 + before.age / 2.0);
        let horizon = (self.end_time() - self.time()).min(HORIZON[1] * age).max(HORIZON[0] * age);
        let (mut is_calm, mut is_harmless) = (before.rates.len() == fields.len(), true);
        for ((change, earlier_rate), (field, own)) in
            changes.iter().zip(&before.rates).zip(samples.iter().enumerate())
        {
            let first = self.first_extent.ranges[field];
            let allowed = tolerance * (own[1].max(first[1]) - own[0].min(first[0]));
            let (rate, round_off) = (change / span, 256.0 * f64::EPSILON * own[1].max(-own[0]));
            let power = (earlier_rate / rate).log(rates_age / before.rates_age);
            // Error control leaves a noise whose rate falls only as the steps grow.
            let is_noise = *change <= round_off || (*change <= 1e-3 * allowed && power > 0.5);
            is_calm &= is_noise || (power > 1.0 && rate * rates_age / (power - 1.0) <= allowed);
            is_harmless &= rate.max(round_off / span) * horizon <= allowed
                || (*change <= round_off && self.clock.total >= STEPS_TO_TRUST_ROUND_OFF);
        }
        let calm_looks = if is_calm { before.calm_looks.saturating_add(1) } else { 0 };
        let stops = calm_looks >= 2 && is_harmless && {
            // A switch that the run has only just reached has not moved the solution yet.
            let previous_look = settings.start_time + before.age;
            let extent = self.levels.extent(&self.problem, Level::Current);
            self.signals.stay_still(
                &self.problem,
                &extent,
                [previous_look, self.end_time()],
                tolerance,
            )
        };
        let has_rates = !self.vigil.samples.is_empty();
        self.vigil = Vigil {
            age,
            steps: self.clock.total,
            samples,
            rates: changes
                .iter()
                .filter(|_| has_rates)
                .map(|change| (change / span).min(f64::MAX))
                .collect(),
            rates_age,
            calm_looks,
            rests_until: stops.then(|| self.end_time()),
        };
    }

    /// The range and the mean show what moves between the nodes that are sampled.
    fn sampled(&self, field: usize) -> Vec<f64> {
        let domain = &self.problem.domain;
        let most = MOST_SAMPLES.powf(1.0 / domain.dimensions as f64).round() as usize;
        let lengths = domain.nodes().map(Span::len);
        let stride = lengths.map(|length| length.div_ceil(most));
        let counts = std::array::from_fn(|axis| lengths[axis].div_ceil(stride[axis]));
        let size: f64 = domain
            .used()
            .iter()
            .map(|&axis| domain.axes[axis].end - domain.axes[axis].start)
            .product();
        let size = size * domain.axes[domain.used()[0]].end.powi(self.problem.scheme.radial_power);
        let mut samples = self.range(field).to_vec();
        samples.push((self.integral(field) / size).clamp(f64::MIN, f64::MAX));
        samples.extend(self.gather(
            Level::Current,
            field,
            Selection { first: [0; 3], stride, counts },
        ));
        samples
    }

    /// Warns if the run was to stop once steady, and has reached its end time first. Collective.
    pub fn warn_unless_steady(&mut self) {
        if !self.problem.settings.seeks_rest || self.is_steady() {
            return;
        }
        let relative = |(field, rate): (usize, &f64)| {
            (field, *rate, rate / self.spread(field).max(f64::MIN_POSITIVE))
        };
        let fastest =
            self.vigil.rates.iter().enumerate().map(relative).max_by(|a, b| a.2.total_cmp(&b.2));
        let motion = fastest.map_or(String::new(), |(field, rate, _)| {
            format!(
                ", where `{}` still changes by {} per unit of time",
                self.problem.scheme.unknowns[field],
                rounded(rate, 2)
            )
        });
        let message = format!(
            "no steady state was reached by the end time, t = {}{motion}; if there is one, go on to a later end time",
            number(self.time())
        );
        self.plan.warn_once(vec![Warning { kind: WarningKind::NotSteady, message }]);
    }
}
