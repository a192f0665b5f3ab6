//! Takes Runge-Kutta steps under error control, over the flux form or over differences.

use std::sync::Arc;

use super::control::{Allowance, Control, ErrorRatios};
use super::{MOST_STEPS, Run, Shown};
use crate::error::{Error, Result};
use crate::method::{Family, Method};
use crate::plan::choice::{Choice, Chooser};
use crate::plan::integrator::{Integrator, Tableau};
use crate::plan::parabolic::require_well_posed;
use crate::plan::spectrum::Spectrum;
use crate::plan::survey::{States, Survey};
use crate::plan::{self, Plan, StepLimit};
use crate::problem::Step;
use crate::region::volume;
use crate::signal::{NEVER, margin};
use crate::step::{Errors, Extent, ImplicitStep, Level, STAGE_TIMES, Stage};

/// A step is at most this share of a signal's time scale. Error control does the rest.
const STEP_PER_TIME_SCALE: f64 = 0.25;
/// Evaluations between two surveys of coefficients that change: with convection or implicit steps,
/// and otherwise.
const SURVEY_EVERY: [u64; 2] = [96, 512];
/// Errors are measured against the spread since the start, or against the present size if that is
/// less, down to this share. So a solution that has decayed is still right, and zero costs nothing.
const LEAST_SPREAD: f64 = 0.02;
/// A step this short, times the spectral radius, is taken whatever its error. A solution that grows
/// from nothing is never right relative to itself at first.
const FREE_STEP: f64 = 1e-5;

/// A step that has been written to the next level.
struct Attempt {
    extent: Extent,
    error_ratios: ErrorRatios,
    is_good: bool,
    /// When its last rates were evaluated.
    data_time: f64,
}

impl Run {
    /// Sets up error control for the engine's method, from the state in the current level.
    pub(super) fn begin_control(&mut self) -> Result<()> {
        let (method, now) = (self.engine.method(), self.now());
        let mut reached = self.extent;
        reached.include(&self.first_extent);
        self.control = Control { data_time: now, ..Control::default() };
        self.fit_curve_ranges(&reached);
        // The initial data stay as they are until a step is asked for.
        self.extent = self.evaluate_rates()?;
        let survey = self.survey(Level::Next, now)?;
        let natural = 1.0 / self.control.spectrum.radius;
        let natural = if natural < NEVER { natural } else { 1.0 };
        self.control.accurate_steps = [natural; 2];
        let (step, limit) = match self.problem.settings.step {
            Step::AtMost(_) => (natural, StepLimit::Accuracy),
            Step::Fixed(step) => (step, StepLimit::Requested),
            Step::Ratio(_) if self.clock.total > 0 => (self.plan.step(), StepLimit::Requested),
            Step::Ratio(ratio) => (ratio / survey.greatest_diffusion(), StepLimit::Requested),
        };
        crate::error::positive("step that this equation needs", step)?;
        let time = self.clock.time(self.plan.step(), 0);
        self.replace_plan(Plan::new(&self.problem, &survey, Choice { method, step, limit }));
        (self.clock.base, self.clock.taken, self.clock.landing) = (time, 0, None);
        (self.clock.until_check, self.clock.window[1], self.has_rates) = (0, NEVER, false);
        if self.clock.total == 0 {
            self.first_step = step;
            self.first_pace =
                if self.chooses_step() { self.control.spectrum.pace(method) } else { 0.0 };
        }
        self.require_stable_step()
    }

    /// The mean over time of the steps under error control. Infinite before the first.
    pub fn usual_step(&self) -> f64 {
        let mean = self.control.squares / self.control.time_covered();
        if mean > 0.0 { mean } else { f64::INFINITY }
    }

    /// Whether error control has taken any step, even if the corrected scheme has come back since.
    pub fn has_controlled_steps(&self) -> bool {
        self.control.time_covered() > 0.0
    }

    pub fn usual_family(&self) -> Option<Family> {
        self.control.usual_family().filter(|_| self.plan.method().is_controlled())
    }

    #[cfg(feature = "cli")]
    pub fn may_take_implicit_steps(&self) -> bool {
        self.problem.settings.allows_implicit()
            && crate::step::BandShape::of(&self.problem, Method::Flux).is_some()
    }

    pub fn takes_implicit_steps(&self) -> bool {
        self.plan.method().is_controlled() && self.control.implicit.was_last
    }

    /// Does the next thing on the way to `target`: at most one step.
    pub(super) fn move_controlled(&mut self, target: f64) -> Result<()> {
        if !self.has_rates {
            self.extent = self.evaluate_rates()?;
            self.levels.commit();
            self.has_rates = true;
        }
        let Some((integrator, switch)) = self.control.next else { return self.plan_step() };
        if integrator.family() == Family::Implicit {
            self.engine.prepare_implicit(&mut self.levels)?;
            self.plan.memory = self.levels.bytes() + self.engine.bytes();
        }
        let (step, now) = (self.plan.step(), self.clock.time(self.plan.step(), 0));
        let end = switch.unwrap_or(self.clock.time(step, 1));
        let is_beyond = end - target > self.clock.slack(step, target);
        if is_beyond {
            let shorter = match integrator {
                Integrator::Chebyshev(_) => {
                    Integrator::chebyshev((target - now) * self.control.spectrum.radius)
                }
                Integrator::Bounded | Integrator::Classical | Integrator::Implicit(_) => integrator,
            };
            let aside = self.attempt(shorter, target);
            if aside.is_good && self.fits_curve_ranges(&aside.extent) {
                return self.show_aside(shorter, target);
            }
            // The whole step is then almost sure to fail too, as it would in a run that goes on.
            let whole = self.attempt(integrator, end);
            if whole.is_good && self.fits_curve_ranges(&whole.extent) {
                let is_finite = self.attempt(shorter, target).extent.is_finite;
                return if is_finite {
                    self.show_aside(shorter, target)
                } else {
                    Err(self.failure(target))
                };
            }
            return self.reject(integrator, end, &whole);
        }
        let attempt = self.attempt(integrator, end);
        if attempt.is_good && self.fits_curve_ranges(&attempt.extent) {
            self.accept(integrator, switch, &attempt);
            Ok(())
        } else {
            self.reject(integrator, end, &attempt)
        }
    }

    fn show_aside(&mut self, integrator: Integrator, target: f64) -> Result<()> {
        (self.shown, self.aside_evaluations) =
            (Shown::between_steps(target), integrator.evaluations());
        Ok(())
    }

    /// Writes the current values to the next level, with the walls' data and with their rates.
    fn evaluate_rates(&mut self) -> Result<Extent> {
        self.levels.forget_rates();
        let (extent, rates) = self.engine.step_in_stages(
            &mut self.levels,
            &Stage::EVALUATION,
            &[self.control.data_time; 3],
        );
        match (0..self.problem.fields()).find(|&field| !rates[field][0].is_finite()) {
            None if extent.is_finite => Ok(extent),
            found => Err(match (self.failure(self.control.data_time), found) {
                (Error::BlowUp { .. }, Some(field)) if self.clock.total == 0 => {
                    Error::NonFiniteCoefficients { field: self.problem.scheme.unknowns[field] }
                }
                (error, _) => error,
            }),
        }
    }

    /// Writes a step to the next level. Gives what it spans, its errors, and when its rates were
    /// found.
    fn take_step(&mut self, integrator: Integrator, end: f64) -> (Extent, Errors, f64) {
        let now = self.clock.time(self.plan.step(), 0);
        let at = |share: f64| {
            self.clock.on_own_side(if share == 1.0 { end } else { now + share * (end - now) })
        };
        let (extent, errors) = match integrator.tableau(end - now) {
            Some(tableau) => {
                let Tableau { stages, times } =
                    if self.chooses_step() { tableau } else { tableau.without_errors() };
                let times: Vec<f64> = times.into_iter().map(at).collect();
                self.engine.step_in_stages(&mut self.levels, &stages, &times)
            }
            None => {
                let step = ImplicitStep {
                    length: end - now,
                    start: self.control.data_time,
                    just_after: self.clock.on_own_side(self.control.data_time + 1e-4 * (end - now)),
                    stage_times: STAGE_TIMES.map(at),
                    extent: &self.extent,
                    negligible_drift: 0.01
                        * Allowance::new(&self.problem, self.plan.method()).global.min(1e-4),
                };
                self.engine.step_implicitly(&mut self.levels, &step)
            }
        };
        (extent, errors, at(1.0))
    }

    fn attempt(&mut self, integrator: Integrator, end: f64) -> Attempt {
        let now = self.clock.time(self.plan.step(), 0);
        let (extent, errors, data_time) = self.take_step(integrator, end);
        // The rates carry round-off that long steps multiply. In an implicit step, diffusion damps
        // it again.
        let mut reach = (end - now) * self.control.spectrum.radius;
        if integrator.family() == Family::Implicit {
            reach = reach.min((volume(self.problem.domain.interior()) as f64).powi(2));
        }

        let (mut recent, mut ever) = (self.extent, self.first_extent);
        recent.include(&extent);
        ever.include(&recent);
        let allowance = Allowance::new(&self.problem, self.plan.method());
        let least = if self.problem.settings.tolerance.is_some() { 1.0 } else { LEAST_SPREAD };
        let mut relative = [0.0f64; 2];
        for (field, errors) in errors.iter().enumerate().take(self.problem.fields()) {
            let size = recent.spread(field).max(recent.magnitude(field));
            let scale = size.min(ever.spread(field)).max(least * ever.spread(field));
            let noise = 8.0 * f64::EPSILON * recent.magnitude(field) * (1.0 + reach);
            for (relative, error) in relative.iter_mut().zip(errors) {
                *relative = relative.max(if extent.is_finite {
                    (error - noise).max(0.0) / scale
                } else {
                    f64::INFINITY
                });
            }
            if !errors[0].is_finite() {
                relative = [f64::INFINITY; 2];
            }
        }
        let error_ratios = allowance.error_ratios(
            relative,
            integrator,
            (end - now) * self.control.spectrum.upwind_speed,
        );
        let is_finite = extent.is_finite && errors.iter().all(|errors| errors[0].is_finite());
        let is_free = !self.chooses_step() || end - now <= self.free_step();
        let is_good = is_finite && (error_ratios.own <= 1.0 || is_free);
        Attempt { extent: Extent { is_finite, ..extent }, error_ratios, is_good, data_time }
    }

    fn free_step(&self) -> f64 {
        FREE_STEP * self.first_step.min(1.0 / self.control.spectrum.radius)
    }

    fn accept(&mut self, integrator: Integrator, switch: Option<f64>, attempt: &Attempt) {
        let (step, method) = (self.plan.step(), self.plan.method());
        self.levels.commit();
        if self.chooses_step() {
            self.control.learn(&self.problem, method, step, integrator, attempt.error_ratios);
            let least = self.free_step();
            self.control.accurate_steps =
                self.control.accurate_steps.map(|accurate| accurate.max(least));
            self.clock.base = switch.unwrap_or(self.clock.time(step, 1));
        } else {
            self.clock.taken += 1;
        }
        self.control.count(step, integrator.family());
        self.watch_tables(attempt.extent);
        let clears = self.steps_to_clearing() == 1;
        self.clock.total += 1;
        self.clock.evaluations += integrator.evaluations();
        (self.extent, self.control.next, self.control.data_time) =
            (attempt.extent, None, attempt.data_time);
        if clears {
            self.clear_faint_values();
        }
        if let Some(switch) = switch {
            self.pass_switch(switch);
        }
    }

    fn pass_switch(&mut self, switch: f64) {
        self.clock.switch(switch, self.plan.step());
        (self.control.data_time, self.has_rates) = (self.now(), false);
        (self.control.surveyed_ranges, self.clock.has_switched) = (Vec::new(), false);
        self.clock.evaluations += 1;
    }

    fn reject(&mut self, integrator: Integrator, end: f64, attempt: &Attempt) -> Result<()> {
        let (step, now) = (self.plan.step(), self.clock.time(self.plan.step(), 0));
        self.clock.evaluations += integrator.evaluations();
        if attempt.is_good {
            // It left the range of the curves, so it is taken again with wider ones.
            let mut reached = self.first_extent;
            reached.include(&self.extent);
            reached.include(&attempt.extent);
            self.fit_curve_ranges(&reached);
            (self.has_rates, self.control.surveyed_ranges, self.control.next) =
                (false, Vec::new(), None);
            return Ok(());
        }
        let is_hopeless = step <= (1e-3 * self.free_step()).max(10.0 * now.abs() / MOST_STEPS);
        if !self.chooses_step() || is_hopeless {
            return Err(if attempt.extent.is_finite {
                self.singularity()
            } else {
                self.failure(end)
            });
        }
        self.control.learn(
            &self.problem,
            self.plan.method(),
            step,
            integrator,
            attempt.error_ratios,
        );
        self.control.next = None;
        // A bound on the spectrum that has become too low is the likeliest cause.
        if attempt.error_ratios.own > 4.0 && plan::changes(&self.problem) {
            self.control.surveyed_ranges.clear();
        }
        Ok(())
    }

    /// Sets the next step and its integrator, unless the method changes first.
    fn plan_step(&mut self) -> Result<()> {
        let now = self.now();
        if self.is_survey_due() {
            let earlier = self.control.surveyed_ranges.clone();
            let survey = self.survey(Level::Current, now)?;
            self.require_stable_step()?;
            self.watch_fronts(&survey);
            if self.reconsider_controlled(&survey, &earlier)? {
                return Ok(());
            }
        }
        if self.review_long_steps()? {
            return Ok(());
        }
        let (method, time) = (self.plan.method(), self.clock.time(self.plan.step(), 0));
        let (mut step, mut limit) = (self.plan.step(), StepLimit::Requested);
        let outlook = if self.chooses_step() {
            let wanted = self.control.cheapest(&self.problem, method, (NEVER, limit)).1;
            // Samples lie further apart as the step grows. A step that is long beside the run so
            // far would thin them out until a pulse could fall between two.
            let age = time - self.problem.settings.start_time;
            let natural = if self.signals.has_sampled() { wanted.min(age / 4.0) } else { wanted };
            self.outlook(wanted, natural.max(self.first_step))
        } else {
            self.watch_fixed_step()
        };
        if outlook.switch - time <= self.clock.slack(step.min(self.first_step), time) {
            self.pass_switch(outlook.switch);
            return Ok(());
        }
        let mut integrator = self.control.integrator_for(method, step);
        if self.chooses_step() {
            let accuracy =
                (Allowance::new(&self.problem, method).global / 1e-5).powf(0.25).min(1.0);
            let by_data = (accuracy * STEP_PER_TIME_SCALE * outlook.time_scale)
                .min(outlook.known_until - now);
            // Two even steps before a switch, and not a whole one and a sliver.
            let left = outlook.switch - time;
            let planned = self
                .control
                .cheapest(
                    &self.problem,
                    method,
                    (by_data.min(self.longest_step()), StepLimit::Data),
                )
                .1;
            let most = if left <= planned {
                left
            } else {
                by_data.min(self.longest_step()).min(left / 2.0)
            };
            (integrator, step, limit) = self.control.cheapest(
                &self.problem,
                method,
                (most.max(4.0 * f64::EPSILON * time.abs()), StepLimit::Data),
            );
            if step < 10.0 * time.abs() / MOST_STEPS && limit != StepLimit::Data {
                return Err(self.singularity());
            }
        }
        self.plan.rescale(Choice { method, step, limit });
        let lands =
            outlook.switch - self.clock.time(step, 1) <= self.clock.slack(step, time + step);
        self.clock.window[1] =
            if lands { outlook.switch - margin(outlook.switch, step) } else { NEVER };
        self.control.next = Some((integrator, lands.then_some(outlook.switch)));
        Ok(())
    }

    /// Where nothing happens at all, a step could grow without end.
    fn longest_step(&self) -> f64 {
        let elapsed = self.clock.base - self.problem.settings.start_time;
        let share = match self.problem.settings.seeks_rest {
            // The search for rest looks at every implicit step, so those may be long until rest is
            // near.
            true if self.control.spectrum.implicit.is_some() && !self.is_steady() => 0.5,
            true => 0.1,
            false => 1e3,
        };
        (share * elapsed.max(10.0 * self.first_step)).min(self.problem.settings.longest_step)
    }

    fn is_survey_due(&self) -> bool {
        let Control { surveyed_at, surveyed_ranges, spectrum, .. } = &self.control;
        let varies = self.problem.scheme.linearisation;
        let has_moved = |(field, earlier): (usize, &[f64; 2])| {
            let [least, greatest] = self.extent.ranges[field];
            let first = self.first_extent.ranges[field];
            let travelled = (earlier[1].max(first[1]) - earlier[0].min(first[0]))
                .min(self.extent.magnitude(field));
            (earlier[0] - least).max(greatest - earlier[1])
                > 0.05 * travelled.max(earlier[1] - earlier[0])
        };
        let every =
            SURVEY_EVERY[usize::from(spectrum.strip_step == NEVER && !self.takes_implicit_steps())];
        let changes = plan::changes(&self.problem)
            || self.watches_roughness
            || self.engine.needs_curve_ranges();
        surveyed_ranges.is_empty()
            || varies.on_time
            || (changes
                && (self.clock.evaluations - surveyed_at >= every
                    || surveyed_ranges.iter().enumerate().any(has_moved)))
    }

    /// Bounds the spectrum anew. Collective.
    fn survey(&mut self, level: Level, now: f64) -> Result<Survey> {
        let (problem, method) = (Arc::clone(&self.problem), self.engine.method());
        let is_start = self.clock.total == 0;
        let survey = if method == Method::Flux {
            let survey = Survey::of_cells(&problem, &self.engine, &mut self.levels, level, now);
            require_well_posed(&problem, &survey, now, is_start)?;
            survey
        } else {
            self.surveyor().thorough(now, is_start)?
        };
        let mut spectrum = Spectrum::new(&problem, method, &survey);
        if spectrum.implicit.is_some() && method != Method::Flux && problem.fields() > 1 {
            // A state that is made up from the ranges of several unknowns may grow where no real
            // one does.
            let real = self.surveyor().at(&[now], States::Real);
            spectrum.implicit = Spectrum::new(&problem, method, &real).implicit;
        }
        if self.engine.needs_curve_ranges() && !self.control.surveyed_ranges.is_empty() {
            // Nodes go in and out of a ramp, whose stiffness then shows in one survey and not the
            // next.
            spectrum.radius = spectrum.radius.max(0.7 * self.control.spectrum.radius);
        }
        self.plan.stable_step = spectrum.stable_step(method);
        self.control.spectrum = spectrum;
        self.control.corrected_step =
            Chooser::new(&problem, &[method], &survey).natural_step().min(NEVER);
        self.control.surveyed_at = self.clock.evaluations;
        self.control.surveyed_ranges = self.extent.ranges[..problem.fields()].to_vec();
        Ok(survey)
    }

    fn require_stable_step(&self) -> Result<()> {
        let (method, step) = (self.plan.method(), self.plan.step());
        let largest = self.control.spectrum.stable_step(method);
        if self.chooses_step()
            || self.problem.settings.allow_unstable
            || step <= largest * (1.0 + 1e-9)
        {
            return Ok(());
        }
        Err(Error::Unstable { method, step, largest, time: self.time() })
    }

    fn fits_curve_ranges(&self, extent: &Extent) -> bool {
        let fits = |(curve_range, range): (&[f64; 2], [f64; 2])| {
            let slack = 1e-4 * (curve_range[1] - curve_range[0]);
            curve_range[0] - slack <= range[0] && range[1] <= curve_range[1] + slack
        };
        self.control.curve_ranges.iter().zip(extent.ranges).all(fits)
    }

    /// Tabulates the curves over `reached` and a quarter more, but not across zero, where many
    /// functions end.
    fn fit_curve_ranges(&mut self, reached: &Extent) {
        if !self.engine.needs_curve_ranges() {
            return;
        }
        let curve_range = |field: usize| {
            let [least, greatest] = reached.ranges[field];
            let room =
                (0.25 * reached.spread(field)).max(1e-7 * reached.magnitude(field)).max(1e-30);
            let low = if least >= -1e-4 * room { (least - room).max(0.0) } else { least - room };
            [low, if greatest < 0.0 { (greatest + room).min(0.0) } else { greatest + room }]
        };
        self.control.curve_ranges = (0..self.problem.fields()).map(curve_range).collect();
        self.engine.set_curve_ranges(&self.control.curve_ranges);
    }
}
