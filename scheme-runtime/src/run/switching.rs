//! Changes the method: to the flux form when the problem is rough, and to long steps and back as
//! they pay. It goes by counts, never by a clock, so a run is the same on any machine.

use super::Run;
use crate::diagnose::stability::require_resolved;
use crate::diagnose::{Roughness, missing_diffusion, require_well_posed, sound_survey};
use crate::error::{Error, Result};
use crate::method::Method;
use crate::plan::{StepLimit, WarningKind, warning};
use crate::policy;
use crate::problem::{Problem, Step};
use crate::region::volume;
use crate::signal::NEVER;
use crate::space::{candidates, preferred, require_flux_form, require_usable};
use crate::step::Level;
use crate::time::{Course, Spectrum, step_by_signals};

/// When long steps are next tried, and since when they have been in use.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct LongSteps {
    /// In evaluations.
    next: u64,
    began: Milestone,
    /// The corrected step before they began, if stability limited it.
    stable_step: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
struct Milestone {
    time: f64,
    steps: u64,
    evaluations: u64,
}

impl LongSteps {
    pub fn new(problem: &Problem) -> Self {
        let is_large = volume(problem.domain.interior()) * problem.fields() >= policy::SMALL_GRID;
        let next = if is_large { policy::CHECK_INTERVAL } else { policy::STEPS_BEFORE_LONG };
        Self { next, ..Self::default() }
    }
}

impl Run {
    /// Whether `auto` may leave its family of methods.
    fn is_free(&self) -> bool {
        self.problem.settings.method == Method::Auto && self.materials.is_some()
    }

    fn may_take_flux_form(&self) -> bool {
        self.is_free() && require_usable(&self.problem, Method::Flux).is_ok()
    }

    /// Assumes the levels as a new system leaves them.
    pub(super) fn choose_first_method(&mut self) -> Result<()> {
        let Course { system, plan, .. } = &mut self.course;
        let (problem, time) = (&std::sync::Arc::clone(&system.problem), system.time());
        // The flux form would take a root of a negative number as zero.
        let data = system.levels.extent(problem, Level::Current);
        if problem.fields() == 1
            && self.materials.as_ref().is_some_and(|own| own.are_undefined_on(&data))
        {
            return Err(Error::NonFiniteCoefficients { field: problem.scheme.unknowns[0] });
        }
        if system.method() == Method::Flux {
            if problem.settings.method == Method::Auto {
                plan.note(warning::flux_form_alone(problem));
            }
            return self.start_controller();
        }
        self.course.survey = sound_survey(system, time, None, true);
        if self.may_take_flux_form() && self.course.survey.samples.iter().any(Vec::is_empty) {
            return self.take_flux_form(Roughness::NoDerivative);
        }
        require_well_posed(problem, &self.course.survey, time, true)?;
        if let Some((field, axis)) = missing_diffusion(problem, &self.course.survey) {
            if self.is_free() {
                require_flux_form(problem, "an unknown that does not diffuse needs the flux form")?;
                return self.take_flux_form(Roughness::NoDiffusion { field });
            }
            let (field, direction) =
                (problem.scheme.unknowns[field], problem.domain.axis_name(axis));
            return Err(Error::DiffusionNotPositive { field, direction, value: 0.0, time });
        }
        self.watch_fronts();
        let roughness = self.roughness(true);
        self.start_controller().or_else(|refusal| self.lower_order(refusal))?;
        if roughness.map_or(Ok(false), |own| self.turn_rough(own))? || self.method().is_controlled()
        {
            return Ok(());
        }
        self.first_pace = self.long_method().map_or(0.0, |(_, pace)| pace);
        self.plan_steps(true)
    }

    fn start_controller(&mut self) -> Result<()> {
        let (controller, course) = self.controller();
        controller.start(course)?;
        if course.system.method().is_controlled() {
            course.count_survey();
        }
        if course.is_start() {
            course.first_step = course.plan.step();
            let has_pace = course.chooses_step() && self.method().is_controlled();
            self.first_pace =
                if has_pace { self.control.spectrum.pace(self.method()) } else { 0.0 };
        }
        Ok(())
    }

    /// Goes on from the present state with these methods. Collective.
    pub(super) fn enter(&mut self, methods: Vec<Method>) -> Result<()> {
        let (now, is_start) = (self.course.now(), self.course.is_start());
        self.course.system.rediscretise(methods, is_start)?;
        if self.method().is_controlled() {
            return self.start_controller();
        }
        self.course.survey = sound_survey(&mut self.course.system, now, None, is_start);
        require_well_posed(&self.problem, &self.course.survey, now, is_start)?;
        self.start_controller().and_then(|()| self.plan_steps(true))
    }

    fn roughness(&mut self, is_first: bool) -> Option<Roughness> {
        let (materials, now, course) =
            (self.materials.as_ref()?, self.course.now(), &mut self.course);
        course.may_turn_rough = materials.may_turn_rough(&course.survey);
        let earlier = (!is_first).then_some(&course.surveyed_ranges[..]);
        materials.roughness(&mut course.system, &course.survey, earlier, now)
    }

    /// True if the method has changed.
    pub(super) fn leave_if_rough(&mut self) -> Result<bool> {
        // If the user has named the method, roughness only leads to a warning, so it is looked for
        // less often.
        let checks = self.course.clock.checks;
        let is_due =
            self.is_free() || (checks >= 4 && checks.is_power_of_two()) || checks % 64 == 63;
        if !is_due || self.method() == Method::Flux || self.course.findings.is_rough {
            return Ok(false);
        }
        self.roughness(false).map_or(Ok(false), |roughness| self.turn_rough(roughness))
    }

    /// Moves to the flux form if it may, and else warns. True if it has moved.
    fn turn_rough(&mut self, roughness: Roughness) -> Result<bool> {
        let course = &self.course;
        let stable =
            || Spectrum::new(course, Method::Flux, &course.survey).stable_step(Method::Flux);
        let suits_step =
            course.chooses_step() || course.plan.step() <= policy::STABLE_SHARE * stable();
        if self.may_take_flux_form() && suits_step {
            return self.take_flux_form(roughness).map(|()| true);
        }
        let warning = warning::rough(&self.problem, self.plan().method(), roughness);
        self.course.plan.warn_once([warning]);
        (self.course.findings.is_rough, self.course.may_turn_rough) = (true, false);
        Ok(false)
    }

    fn take_flux_form(&mut self, roughness: Roughness) -> Result<()> {
        let since = (!self.course.is_start()).then(|| self.time());
        self.enter(vec![Method::Flux])?;
        self.course.plan.withdraw_forecasts();
        self.course.plan.note(warning::flux_form(&self.course.system.problem, roughness, since));
        Ok(())
    }

    /// Goes on with any other method, if the `refusal` is of order 6 and that was not asked for.
    fn lower_order(&mut self, refusal: Error) -> Result<()> {
        let is_of_sixth = matches!(
            refusal,
            Error::Unresolved { method: Method::Sixth, .. }
                | Error::MethodUnavailable { method: Method::Sixth, .. }
        );
        let may_change = is_of_sixth
            && self.problem.settings.method == Method::Auto
            && self.methods == [Method::Sixth];
        preferred(&self.problem).filter(|_| may_change).map_or(Err(refusal), |all| self.enter(all))
    }

    /// Goes on in flux form after a step that has failed, if that can help. A solution of modest
    /// size has not blown up: it has met a root at zero.
    pub(super) fn recover(&mut self, error: Error) -> Result<()> {
        if !matches!(error, Error::BlowUp { .. })
            || self.method() == Method::Flux
            || !self.may_take_flux_form()
        {
            return self.lower_order(error);
        }
        let system = &mut self.course.system;
        system.extent = system.levels.extent(&system.problem, Level::Current);
        let is_modest = |field: usize| match system.first_extent.magnitude(field) {
            0.0 => system.extent.magnitude(field) < policy::MODEST_SIZE,
            first => system.extent.magnitude(field) <= policy::MODEST_GROWTH * first,
        };
        match (0..system.problem.fields()).all(is_modest) {
            true => self.take_flux_form(Roughness::NoDerivative),
            false => Err(error),
        }
    }

    /// Takes up long steps or gives them up, if that is due and pays. True if it has.
    pub(super) fn leave_if_costly(&mut self) -> Result<bool> {
        let clock = self.course.clock;
        if self.method().is_controlled() {
            let have_failed = self.have_long_steps_failed();
            if have_failed {
                self.long_steps = LongSteps { next: 2 * clock.evaluations, ..LongSteps::default() };
                self.course.plan.notes.retain(|note| note.kind != WarningKind::MethodChosen);
                self.enter(candidates(&self.problem)?)?;
            }
            return Ok(have_failed);
        }
        if self.evaluations_to_long_steps() > 0 {
            return Ok(false);
        }
        self.long_steps.next = 2 * clock.evaluations;
        let Some(long) = self.long_method_that_pays() else { return Ok(false) };
        let (time, steps, evaluations) = (self.time(), clock.total, clock.evaluations);
        let is_at_limit = self.plan().step_limit() == StepLimit::Stability;
        self.long_steps.stable_step = is_at_limit.then_some(self.plan().step());
        match self.enter(vec![long]) {
            Err(Error::TooLarge { .. } | Error::OtherRank { .. }) => {
                self.long_steps.next = u64::MAX
            }
            entered => {
                entered?;
                self.long_steps.began = Milestone { time, steps, evaluations };
                self.course.plan.note(warning::long_steps(time));
            }
        }
        Ok(self.method().is_controlled())
    }

    fn may_take_long_steps(&self) -> bool {
        self.is_free() && self.problem.settings.step == Step::AtMost(f64::INFINITY)
    }

    pub(super) fn evaluations_to_long_steps(&self) -> u64 {
        match self.may_take_long_steps() && self.long_steps.next < u64::MAX {
            true => self.long_steps.next.saturating_sub(self.course.clock.evaluations),
            false => u64::MAX,
        }
    }

    /// The method of long steps that has the highest order here, and its best pace.
    fn long_method(&self) -> Option<(Method, f64)> {
        let (problem, survey) = (&self.problem, &self.course.survey);
        let usable = |method: Method| {
            require_usable(problem, method).ok().filter(|_| self.may_take_long_steps())
        };
        let sixth = usable(Method::ChebyshevSixth)
            .filter(|_| require_resolved(problem, Method::Sixth, survey).is_ok());
        let long = sixth.or_else(|| usable(Method::Chebyshev))?;
        Some((long, Spectrum::new(&self.course, long, survey).pace(long)))
    }

    /// The method of long steps, if the run is costly and they could be much cheaper.
    pub fn long_method_that_pays(&self) -> Option<Method> {
        let (settings, step) = (&self.problem.settings, self.plan().step());
        // A step that the data cut short says nothing of the rest of the run.
        let follows_data = self.plan().step_limit() == StepLimit::Data;
        let usual = if follows_data { step.max(self.course.first_step) } else { step };
        let ahead = settings.end_time.map_or(0.0, |end| (end - self.time()) / usual);
        let steps = self.course.clock.evaluations as f64 + ahead;
        let updates =
            steps * (volume(self.problem.domain.interior()) * self.problem.fields()) as f64;
        let is_costly = steps > policy::COSTLY_STEPS
            || (steps > policy::CHEAP_STEPS
                && (updates > policy::COSTLY_UPDATES
                    || settings.tolerance.is_some()
                    || self.course.survey.is_convective()));
        let (long, pace) = is_costly.then(|| self.long_method())??;
        (pace / step * self.cost_ratio(long) >= policy::GAIN_TO_TRY).then_some(long)
    }

    /// The cost of a corrected step over that of one stage of `long`.
    fn cost_ratio(&self, long: Method) -> f64 {
        let cost = |own: Method| {
            self.problem.scheme.kernel(own, false).map_or(NEVER, |own| own.cost as f64)
        };
        let alike = candidates(&self.problem)
            .into_iter()
            .flatten()
            .filter(|own| own.order() == long.order());
        let stage = cost(long) + policy::STAGE_COST * self.problem.fields() as f64;
        (alike.map(cost).fold(NEVER, f64::min) / stage).clamp(0.5, 4.0)
    }

    /// Whether long steps are due for review, and have not paid since they began.
    fn have_long_steps_failed(&self) -> bool {
        let (course, Milestone { time, steps, evaluations }) =
            (&self.course, self.long_steps.began);
        let taken = course.clock.total.saturating_sub(steps);
        if self.method() == Method::Flux
            || steps == 0
            || taken == 0
            || !taken.is_multiple_of(policy::STEPS_PER_REVIEW)
        {
            return false;
        }
        let (formula, next) = self.control.cheapest(course, NEVER);
        // The change of method leaves a ripple that explicit steps damp slowly, and that hides how
        // long an implicit one could be. They get as much work for it as the run has cost before.
        let awaits_implicit =
            next.limit == StepLimit::Stability && self.control.spectrum.implicit.is_some();
        if awaits_implicit && course.clock.evaluations < evaluations.saturating_mul(2) {
            return false;
        }
        let so_far =
            (self.time() - time) / course.clock.evaluations.saturating_sub(evaluations) as f64;
        let pace = so_far.max(next.step / formula.integrator().evaluations() as f64);
        let corrected =
            self.control.corrected_step.min(step_by_signals(course, course.signals.time_scale()));
        let corrected = corrected.min(self.long_steps.stable_step.unwrap_or(NEVER));
        pace / corrected * self.cost_ratio(self.method()) < policy::GAIN_TO_KEEP
    }
}
