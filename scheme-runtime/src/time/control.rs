//! Sets each step from the errors of those before it, and gives it to the cheapest integrator.

use super::choice::{Chooser, shortest};
use super::clock::Stride;
use super::course::Course;
use super::formula::{Allowance, ErrorRatios, Family, IntegratorKind};
use super::runge_kutta::RungeKutta;
use super::spectrum::Spectrum;
use super::{Controller, Integrator};
use crate::diagnose::{States, Survey, require_well_posed, sound_survey};
use crate::error::{Error, Result, positive};
use crate::method::Method;
use crate::plan::{Choice, StepLimit};
use crate::policy::{self, CAUTION, ROUNDED_ONE};
use crate::region::volume;
use crate::signal::NEVER;
use crate::step::{Errors, Extent, Level};

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub struct ErrorControl {
    pub spectrum: Spectrum,
    /// The evaluations when the spectrum was found, and whether something has outdated it since.
    surveyed_at: u64,
    pub is_stale: bool,
    accurate_steps: AccurateSteps,
    /// Of the next step, once that is planned.
    formula: IntegratorKind,
    #[cfg_attr(feature = "cli", serde(skip))]
    last_errors: ErrorRatios,
    /// The step that the corrected scheme would take.
    pub corrected_step: f64,
    covered: Covered,
    /// The sum of the squares of the steps.
    squares: f64,
    /// By how many times their own length implicit steps have fallen short of what their order
    /// promises, as they do at a front.
    implicit_shortfall: f64,
    pub was_implicit: bool,
}

/// The longest steps that the last errors allow. That of the implicit integrator is kept as a
/// multiple of the first, so that either kind of step keeps both up to date.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
struct AccurateSteps {
    chebyshev: f64,
    short: f64,
}

/// The time that each family has covered.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize), serde(default))]
struct Covered {
    short: f64,
    chebyshev: f64,
    implicit: f64,
}

impl Controller for ErrorControl {
    fn start(&mut self, course: &mut Course) -> Result<()> {
        let (method, now, system) = (course.system.method(), course.now(), &mut course.system);
        system.widen_curves(&Extent::EMPTY);
        // The initial data stay as they are until a step is asked for.
        (system.rates_time, system.has_rates) = (now, false);
        system.extent = system.evaluate_rates()?;
        *self = Self::default();
        self.find_spectrum(course, Level::Next)?;
        let natural = Some(self.spectrum.radius.recip()).filter(|&own| own < NEVER).unwrap_or(1.0);
        self.accurate_steps = AccurateSteps { chebyshev: natural, short: natural };
        let requested = course.requested_step().map(|step| (step, StepLimit::Requested));
        let (step, limit) = requested.unwrap_or((natural, StepLimit::Accuracy));
        positive("step that this equation needs", step)?;
        course.adopt(Choice { method, step, limit }, self.spectrum.stable_step(method))?;
        course.clock.schedule(step, 0, None);
        self.require_stable(course)
    }

    fn survey(&mut self, course: &mut Course) -> Result<bool> {
        let is_due = self.is_survey_due(course);
        if is_due {
            self.find_spectrum(course, Level::Current)?;
            self.require_stable(course)?;
        }
        Ok(is_due)
    }

    fn plan(&mut self, course: &mut Course, _: u64) -> Result<()> {
        let (mut choice, time) = (course.plan.choice, course.time());
        let outlook = if course.chooses_step() {
            let wanted = self.cheapest(course, NEVER).1.step;
            // Samples lie further apart as the step grows. A step that is long beside the run so
            // far would thin them out until a pulse could fall between two.
            let natural =
                if course.signals.has_sampled() { wanted.min(course.age() / 4.0) } else { wanted };
            course.outlook(wanted, natural.max(course.first_step))
        } else {
            course.outlook_of_fixed_step()
        };
        let left = outlook.switch - time;
        if left <= course.clock.slack(choice.step.min(course.first_step), time) {
            course.clock.schedule(choice.step, 0, Some(outlook.switch));
            return Ok(());
        }
        if course.chooses_step() {
            let accuracy = (Allowance::new(course).global / policy::USUAL_SIGNAL_ERROR).powf(0.25);
            let most = (accuracy.min(1.0) * policy::STEP_PER_TIME_SCALE * outlook.time_scale)
                .min(outlook.known_until - course.now())
                .min(self.longest_step(course));
            // Two even steps before a switch, and not a whole one and a sliver.
            let most = if left <= self.cheapest(course, most).1.step {
                left
            } else {
                most.min(left / 2.0)
            };
            (self.formula, choice) = self.cheapest(course, most.max(course.shortest_step()));
            course.require_progress(choice, 0.0)?;
            course.set_step(choice);
        } else {
            self.formula = IntegratorKind::Explicit(
                self.spectrum.stable_integrator(choice.method, choice.step),
            );
        }
        let clock = &mut course.clock;
        let lands = outlook.switch - clock.time(choice.step, 1)
            <= clock.slack(choice.step, time + choice.step);
        clock.schedule(choice.step, u64::from(!lands), lands.then_some(outlook.switch));
        Ok(())
    }

    fn integrator(&self, stride: &Stride) -> Box<dyn Integrator> {
        match self.formula.family() {
            // A step that is cut short needs fewer stages.
            Family::Chebyshev if stride.is_aside => {
                Box::new(RungeKutta::chebyshev(stride.step * self.spectrum.radius))
            }
            _ => self.formula.integrator(),
        }
    }

    fn accepts(
        &mut self,
        course: &Course,
        stride: &Stride,
        extent: &Extent,
        errors: &Errors,
    ) -> bool {
        let (problem, recent) = (course.problem(), course.system.extent.joined(extent));
        let errors = &errors[..problem.fields()];
        // The rates carry round-off that long steps multiply. In an implicit step, diffusion damps
        // it again.
        let mut reach = stride.step * self.spectrum.radius;
        if self.formula.family() == Family::Implicit {
            reach = reach.min((volume(problem.domain.interior()) as f64).powi(2));
        }
        let least = if problem.settings.tolerance.is_some() { 1.0 } else { policy::LEAST_SPREAD };
        let is_finite = extent.is_finite && errors.iter().all(|own| own[0].is_finite());
        let mut relative = [if is_finite { 0.0 } else { f64::INFINITY }; 2];
        for (field, errors) in errors.iter().enumerate() {
            let size = recent.spread(field).max(recent.magnitude(field));
            let spread = course.system.spread_with(field, recent.ranges[field]).min(f64::MAX);
            let scale = size.min(spread).max(least * spread);
            let noise = 8.0 * f64::EPSILON * recent.magnitude(field) * (1.0 + reach);
            relative = [0, 1].map(|own| relative[own].max((errors[own] - noise).max(0.0) / scale));
        }
        let courant = stride.step * self.spectrum.upwind_speed;
        self.last_errors = Allowance::new(course).ratios(self.formula, courant, relative);
        let is_free = !course.chooses_step() || stride.step <= self.free_step(course);
        is_finite && (self.last_errors.own <= 1.0 || is_free)
    }

    fn learn(&mut self, course: &Course) {
        let (step, family, least) =
            (course.plan.step(), self.formula.family(), self.free_step(course));
        if course.chooses_step() {
            self.fit_steps(course);
            let AccurateSteps { chebyshev, short } = &mut self.accurate_steps;
            (*chebyshev, *short) = (chebyshev.max(least), short.max(least));
        }
        *match family {
            Family::Short => &mut self.covered.short,
            Family::Chebyshev => &mut self.covered.chebyshev,
            Family::Implicit => &mut self.covered.implicit,
        } += step;
        self.squares = (self.squares + step * step).min(NEVER);
        self.was_implicit = family == Family::Implicit;
    }

    fn shorten(&mut self, course: &Course) -> bool {
        self.fit_steps(course);
        // A bound on the spectrum that has become too low is the likeliest cause.
        self.is_stale |=
            self.last_errors.own > policy::SURPRISING_ERROR && course.problem().changes();
        let choice = Choice { limit: StepLimit::Accuracy, ..course.plan.choice };
        course.chooses_step()
            && course.require_progress(choice, 1e-3 * self.free_step(course)).is_ok()
    }
}

impl ErrorControl {
    /// Whether a run could have stored it.
    #[cfg(feature = "cli")]
    pub fn is_sound(&self, evaluations: u64) -> bool {
        (2..=policy::MOST_STAGES as u64).contains(&self.formula.integrator().evaluations())
            && self.surveyed_at <= evaluations
    }

    /// By error control, even if the corrected scheme has come back since.
    pub fn time_covered(&self) -> f64 {
        self.covered.short + self.covered.chebyshev + self.covered.implicit
    }

    /// The mean of the steps over time. Infinite before the first.
    pub fn usual_step(&self) -> f64 {
        Some(self.squares / self.time_covered()).filter(|&mean| mean > 0.0).unwrap_or(f64::INFINITY)
    }

    /// The family that has covered nearly all the time, if one has.
    pub fn usual_family(&self) -> Option<Family> {
        let Covered { short, chebyshev, implicit } = self.covered;
        let all =
            [(Family::Short, short), (Family::Chebyshev, chebyshev), (Family::Implicit, implicit)];
        let least = policy::USUAL_FAMILY_SHARE * self.time_covered();
        all.into_iter().find(|&(_, time)| time > least).map(|(family, _)| family)
    }

    /// The integrator that covers most time for its cost, with a step of at most `most`.
    pub fn cheapest(&self, course: &Course, most: f64) -> (IntegratorKind, Choice) {
        let (method, family) = (course.plan.method(), course.pacing.family);
        let bounded = |accurate: f64, stable: f64| {
            use StepLimit::{Accuracy, Data, Stability};
            let (step, limit) = shortest([(most, Data), (accurate, Accuracy), (stable, Stability)]);
            Choice { method, step, limit }
        };
        let (short, stable) = self.spectrum.short_integrator(method);
        let by_short = bounded(self.accurate_steps.short, stable);
        let by_long = bounded(self.accurate_steps.chebyshev, self.spectrum.chebyshev_step());
        let long = RungeKutta::chebyshev(by_long.step * self.spectrum.radius);
        let pace = |own: RungeKutta, choice: Choice| choice.step / own.evaluations() as f64;
        let is_short = match family {
            Some(Family::Short) => true,
            Some(_) if self.spectrum.chebyshev_step() > by_short.step => false,
            _ => policy::SHORT_PREFERENCE * pace(short, by_short) >= pace(long, by_long),
        };
        let (explicit, by_explicit) = if is_short { (short, by_short) } else { (long, by_long) };
        if let (Some(offer), None | Some(Family::Implicit)) = (self.spectrum.implicit, family) {
            let accurate = self.implicit_gain(course) * self.accurate_steps.chebyshev;
            let by_implicit = bounded(accurate, offer.longest_step);
            let preference = if family.is_some() { policy::FAMILY_PREFERENCE } else { 1.0 };
            if preference * by_implicit.step / (offer.cost + offer.planning_cost)
                > by_explicit.step / (explicit.evaluations() as f64 + offer.planning_cost)
            {
                return (IntegratorKind::Implicit(offer.evaluations), by_implicit);
            }
        }
        (IntegratorKind::Explicit(explicit), by_explicit)
    }

    fn implicit_gain(&self, course: &Course) -> f64 {
        Allowance::new(course).implicit_gain() / (1.0 + self.implicit_shortfall)
    }

    /// Sets the accurate steps from the errors of the planned one.
    fn fit_steps(&mut self, course: &Course) {
        let (step, errors, earlier) = (course.plan.step(), self.last_errors, self.accurate_steps);
        let next = |ratio: f64, power: f64, earlier: f64| {
            let wanted = step * (CAUTION * ratio.powf(-power.recip())).max(policy::STEP_SHRINKAGE);
            // A step that was cut short says nothing against a longer one.
            let known = match course.plan.step_limit() {
                // Or an explicit step at its limit would never show that an implicit one pays.
                StepLimit::Stability => policy::STEP_GROWTH * earlier,
                _ if ratio < (CAUTION / policy::STEP_GROWTH).powi(3) => earlier,
                _ => 0.0,
            };
            wanted.min((policy::STEP_GROWTH * step).max(known)).min(NEVER)
        };
        let is_good = errors.own <= 1.0;
        self.implicit_shortfall *= if is_good { policy::SHORTFALL_KEPT } else { 1.0 };
        let (chebyshev, short);
        if self.formula.family() == Family::Implicit {
            let promised = self.implicit_gain(course) * earlier.chebyshev;
            let accurate = next(errors.own, 3.0, promised);
            if !self.was_implicit && accurate < promised {
                let shortfall = (1.0 + self.implicit_shortfall) * promised / accurate - 1.0;
                self.implicit_shortfall = shortfall.min(policy::MOST_SHORTFALL);
            }
            chebyshev = (accurate / self.implicit_gain(course)).min(NEVER);
            short = if is_good { chebyshev } else { earlier.short.min(chebyshev) };
        } else {
            let most = if is_good { NEVER } else { CAUTION * step };
            let is_classical = self.formula == IntegratorKind::Explicit(RungeKutta::Classical);
            // After a Chebyshev step the classical one's error is not known, but it is of higher order.
            let is_unknown = is_good && !is_classical && course.plan.method() != Method::Flux;
            let gain = if is_unknown { policy::CLASSICAL_GAIN } else { 1.0 };
            chebyshev = next(errors.chebyshev, 3.0, earlier.chebyshev).min(most);
            short =
                (gain * next(errors.short, 3.0 + f64::from(is_classical), earlier.short)).min(most);
        }
        self.accurate_steps = AccurateSteps { chebyshev, short };
    }

    fn free_step(&self, course: &Course) -> f64 {
        policy::FREE_STEP * course.first_step.min(self.spectrum.radius.recip())
    }

    /// Where nothing happens at all, a step could grow without end.
    fn longest_step(&self, course: &Course) -> f64 {
        let per_age = match course.problem().settings.seeks_rest {
            false => policy::STEP_PER_AGE,
            // Every implicit step is looked at, so those may be long until rest is near.
            true if self.spectrum.implicit.is_some() && !course.nears_rest => {
                policy::STEP_PER_AGE_BEFORE_REST
            }
            true => policy::STEP_PER_AGE_NEAR_REST,
        };
        (per_age * course.age().max(10.0 * course.first_step)).min(course.pacing.longest_step)
    }

    fn is_survey_due(&self, course: &Course) -> bool {
        let system = &course.system;
        let has_moved = |(field, &[low, high]): (usize, &[f64; 2])| {
            let ([least, greatest], first) =
                (system.extent.ranges[field], system.first_extent.ranges[field]);
            let travelled =
                (high.max(first[1]) - low.min(first[0])).min(system.extent.magnitude(field));
            (low - least).max(greatest - high) > policy::MOTION * travelled.max(high - low)
        };
        let every = match self.spectrum.strip_step < NEVER || self.was_implicit {
            true => policy::EVALUATIONS_PER_SURVEY,
            false => policy::DIFFUSIVE_EVALUATIONS_PER_SURVEY,
        };
        self.is_stale
            || course.clock.has_switched
            || course.problem().scheme.linearisation.on_time
            || ((course.changes() || system.engine.needs_curve_ranges())
                && (course.clock.evaluations - self.surveyed_at >= every
                    || course.surveyed_ranges.iter().enumerate().any(has_moved)))
    }

    fn find_spectrum(&mut self, course: &mut Course, level: Level) -> Result<()> {
        let (method, now, is_start) = (course.system.method(), course.now(), course.is_start());
        course.survey = match method {
            Method::Flux => Survey::of_cells(&mut course.system, level, now),
            _ => sound_survey(&mut course.system, now, None, is_start),
        };
        if let Err(refusal) = require_well_posed(course.problem(), &course.survey, now, is_start) {
            // The flux form has its diffusions from the faces and its mixed terms from the node, so
            // they need not make a positive tensor where those of every node do.
            let real = Survey::new(&mut course.system, &[now], States::Real);
            let is_mixed =
                course.survey.greatest(|own| own.mixed.iter().map(|rate| rate.abs()).sum()) > 0.0;
            if !is_mixed || require_well_posed(course.problem(), &real, now, is_start).is_err() {
                return Err(refusal);
            }
        }
        let mut spectrum = Spectrum::new(course, method, &course.survey);
        if spectrum.implicit.is_some() && method != Method::Flux && course.problem().fields() > 1 {
            // A state that is made up from the ranges of several unknowns may grow where no real
            // one does.
            let real = Survey::new(&mut course.system, &[now], States::Real);
            spectrum.implicit = Spectrum::new(course, method, &real).implicit;
        }
        if course.system.engine.needs_curve_ranges() && !self.is_stale {
            spectrum.radius = spectrum.radius.max(policy::RADIUS_KEPT * self.spectrum.radius);
        }
        (self.spectrum, course.plan.stable_step) = (spectrum, spectrum.stable_step(method));
        self.corrected_step = Chooser::new(course).accurate_step().0.min(NEVER);
        (self.surveyed_at, self.is_stale) = (course.clock.evaluations, false);
        Ok(())
    }

    fn require_stable(&self, course: &Course) -> Result<()> {
        let (Choice { method, step, .. }, largest) = (course.plan.choice, course.plan.stable_step);
        let may_pass = course.chooses_step() || course.problem().settings.allow_unstable;
        match may_pass || step <= largest * ROUNDED_ONE {
            true => Ok(()),
            false => Err(Error::Unstable { method, step, largest, time: course.time() }),
        }
    }
}
