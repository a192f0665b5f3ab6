//! Changes the method: to the flux form when the problem is rough, and to long steps and back as
//! they pay. It goes by counts, never by a clock, so a run is the same on any machine.

use std::sync::Arc;

use super::{NO_DERIVATIVE, Run, start};
use crate::error::{Error, Result};
use crate::method::Method;
use crate::plan::choice::{self, Chooser};
use crate::plan::roughness::{self, Inspection};
use crate::plan::spectrum::Spectrum;
use crate::plan::survey::Survey;
use crate::plan::{Warning, WarningKind};
use crate::problem::{Problem, Step};
use crate::region::volume;
use crate::signal::NEVER;
use crate::step::{Engine, Level};
use crate::text::number;

/// A run is costly with more corrected steps than the first of these, or with more than the second
/// and this many node updates. With a tolerance, the second is enough.
const COSTLY_STEPS: [f64; 2] = [250_000.0, 2_000.0];
const COSTLY_UPDATES: f64 = 3e9;
/// Long steps are tried if they could be this many times cheaper, and kept while they are the
/// second.
const GAIN: [f64; 2] = [3.0, 1.5];
const STEPS_PER_REVIEW: u64 = 32;

/// When long steps are next tried, and how they have done since they last were.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Trial {
    /// In evaluations.
    pub next: u64,
    /// The time, the steps and the evaluations when the present trial began.
    began: (f64, u64, u64),
}

impl Trial {
    pub const FIRST: Self = Self { next: 256, began: (0.0, 0, 0) };

    /// The first corrected steps let a sharp start smooth out. A large grid can afford fewer of
    /// them.
    pub fn first(problem: &Problem) -> Self {
        let is_large = volume(problem.domain.interior()) * problem.fields() >= 1 << 15;
        Self { next: if is_large { 64 } else { Self::FIRST.next }, ..Self::FIRST }
    }
}

impl Run {
    /// Whether `auto` may leave its family of methods. A run for comparison keeps that of the
    /// other.
    pub(super) fn is_free_to_change(&self) -> bool {
        self.problem.settings.method == Method::Auto && self.problem.settings.coarsening.is_none()
    }

    /// Goes on with a method that error control steps. Collective.
    pub(super) fn enter(&mut self, method: Method) -> Result<()> {
        self.house(method)?;
        if self.clock.total == 0 {
            // The one-sided formulas of another method overshoot at a wall beside rough data.
            self.extent = start::extent_with_walls(&self.problem, &mut self.levels, method)?;
            self.first_extent = self.extent;
        }
        self.begin_control()
    }

    /// Moves the solution into levels that suit `method`, and starts its engine.
    pub(super) fn house(&mut self, method: Method) -> Result<()> {
        let methods =
            if method.is_controlled() { vec![method] } else { choice::candidates(&self.problem)? };
        let levels = self.levels.rehoused(&self.problem, &methods)?;
        self.engine = Engine::new(&self.problem, &levels, method)?;
        (self.levels, self.methods, self.idle_engine) = (levels, methods, None);
        self.engine_started();
        Ok(())
    }

    /// What is rough in this level, if anything. Collective.
    pub(super) fn roughness(
        &mut self,
        level: Level,
        survey: &Survey,
        earlier: &[[f64; 2]],
    ) -> Option<String> {
        let inspection = Inspection {
            problem: &self.problem,
            level,
            extent: &self.extent,
            earlier,
            time: self.now(),
            is_first: level == Level::Next,
        };
        self.watches_roughness = roughness::may_change(&self.materials, survey);
        inspection.find(&mut self.levels, &self.materials, survey)
    }

    /// Moves to the flux form for this `reason` if it may, and else warns. True if it has moved.
    pub(super) fn turn_rough(&mut self, reason: &str, survey: Option<&Survey>) -> Result<bool> {
        let problem = Arc::clone(&self.problem);
        let suits_step = self.chooses_step()
            || survey.is_none_or(|survey| {
                self.plan.step()
                    <= 0.9 * Spectrum::new(&problem, Method::Flux, survey).stable_step(Method::Flux)
            });
        if self.is_free_to_change()
            && choice::require_usable(&problem, Method::Flux).is_ok()
            && suits_step
        {
            let since = if self.clock.total > 0 {
                format!(" since t = {}", number(self.time()))
            } else {
                String::new()
            };
            self.enter(Method::Flux)?;
            self.plan.warnings.retain(|warning| !warning.kind.is_forecast());
            self.plan.note(
                WarningKind::MethodChosen,
                format!("the flux form is in use{since}, because {reason}"),
            );
            return Ok(true);
        }
        let remedy = match problem.settings.method {
            _ if !problem.scheme.has(Method::Flux) => "use a grid that resolves it",
            Method::Auto => "leave the step to be chosen, and the flux form takes over",
            _ if self.chooses_step() => "leave the method to `auto`",
            _ => "leave the method and the step to be chosen",
        };
        let message =
            format!("the {} method needs smooth data, and {reason}; {remedy}", self.plan.method());
        self.plan.warn_once(vec![Warning { kind: WarningKind::Rough, message }]);
        self.watches_roughness = false;
        Ok(false)
    }

    /// Goes on in flux form after a step that has failed, if that can help. A solution of modest
    /// size has not blown up: it has met a root at zero.
    pub(super) fn recover(&mut self, error: Error) -> Result<()> {
        let is_modest = |field: usize| {
            let ([least, greatest], first) =
                (self.range(field), self.first_extent.magnitude(field));
            first == 0.0 && greatest.max(-least) < 1e30 || greatest.max(-least) <= 1e3 * first
        };
        let may_help = matches!(error, Error::BlowUp { .. })
            && self.plan.method() != Method::Flux
            && self.is_free_to_change()
            && (0..self.problem.fields()).all(is_modest);
        if !may_help {
            return Err(error);
        }
        self.extent = self.levels.extent(&self.problem, Level::Current);
        if self.turn_rough(NO_DERIVATIVE, None)? { Ok(()) } else { Err(error) }
    }

    /// Looks for roughness where that is due. True if the method has changed.
    pub(super) fn reconsider(&mut self, survey: &Survey, earlier: &[[f64; 2]]) -> Result<bool> {
        // If the user has named the method, roughness only leads to a warning, so it is looked for
        // less often.
        let is_due = self.is_free_to_change()
            || (self.clock.checks >= 4 && self.clock.checks.is_power_of_two())
            || self.clock.checks % 64 == 63;
        if !is_due
            || self.problem.settings.coarsening.is_some()
            || self.plan.warns_of(WarningKind::Rough)
        {
            return Ok(false);
        }
        match self.roughness(Level::Current, survey, earlier) {
            Some(reason) => self.turn_rough(&reason, Some(survey)),
            None => Ok(false),
        }
    }

    pub(super) fn reconsider_controlled(
        &mut self,
        survey: &Survey,
        earlier: &[[f64; 2]],
    ) -> Result<bool> {
        self.clock.checks += 1;
        if self.plan.method() == Method::Flux {
            Ok(false)
        } else {
            self.reconsider(survey, earlier)
        }
    }

    pub(super) fn may_take_long_steps(&self) -> bool {
        self.is_free_to_change()
            && self.problem.settings.step == Step::AtMost(f64::INFINITY)
            && self.problem.scheme.has(Method::Chebyshev)
            && self.trial.next < u64::MAX
    }

    /// Whether the corrected scheme would take long, so far or to the end time if that is known.
    pub(super) fn is_costly(&self) -> bool {
        let settings = &self.problem.settings;
        let step =
            self.plan.step().max(if self.plan.step_limit() == crate::plan::StepLimit::Data {
                self.first_step
            } else {
                0.0
            });
        let ahead = settings.end_time.map_or(0.0, |end| (end - self.time()) / step);
        let steps = self.clock.evaluations as f64 + ahead;
        let nodes = (volume(self.problem.domain.interior()) * self.problem.fields()) as f64;
        steps > COSTLY_STEPS[0]
            || (steps > COSTLY_STEPS[1]
                && (steps * nodes > COSTLY_UPDATES || settings.tolerance.is_some()))
    }

    /// The cost of a corrected step over that of one stage of `long`.
    fn cost_ratio(&self, long: Method) -> f64 {
        let cost = |method: Method| {
            self.problem.scheme.kernel(method, false).map_or(NEVER, |kernel| kernel.cost as f64)
        };
        let corrected = choice::candidates(&self.problem).map_or(NEVER, |methods| {
            methods
                .into_iter()
                .filter(|&method| method.order() == long.order())
                .map(cost)
                .fold(NEVER, f64::min)
        });
        // A stage also reads and writes its second arrays.
        (corrected / (cost(long) + 20.0 * self.problem.fields() as f64)).clamp(0.5, 4.0)
    }

    /// The method of long steps, if the run is costly and they could be much cheaper.
    pub(super) fn long_method_that_pays(&self, survey: &Survey) -> Option<Method> {
        let long = choice::long_method(&self.problem, survey).filter(|_| self.is_costly())?;
        let best = Spectrum::new(&self.problem, long, survey).pace(long);
        (best / self.plan.step() * self.cost_ratio(long) >= GAIN[0]).then_some(long)
    }

    /// Moves to long steps if the run is costly and they could pay. True if it has moved.
    pub(super) fn try_long_steps(&mut self, survey: &Survey) -> Result<bool> {
        if !self.may_take_long_steps() || self.clock.evaluations < self.trial.next {
            return Ok(false);
        }
        self.trial.next = 2 * self.clock.evaluations;
        let Some(long) = self.long_method_that_pays(survey) else { return Ok(false) };
        let time = self.time();
        match self.house(long) {
            Err(Error::TooLarge { .. } | Error::OtherRank { .. }) => self.trial.next = u64::MAX,
            housed => {
                housed.and_then(|()| self.begin_control())?;
                self.trial.began = (time, self.clock.total, self.clock.evaluations);
                let message = format!(
                    "long steps are in use since t = {}, because they cost less",
                    number(time)
                );
                self.plan.note(WarningKind::MethodChosen, message);
            }
        }
        Ok(self.plan.method().is_controlled())
    }

    /// Goes back to the corrected scheme if long steps have not paid. True if it has gone back.
    pub(super) fn review_long_steps(&mut self) -> Result<bool> {
        let (method, (time, steps, evaluations)) = (self.plan.method(), self.trial.began);
        let taken = self.clock.total.saturating_sub(steps);
        if method == Method::Flux
            || steps == 0
            || taken == 0
            || !taken.is_multiple_of(STEPS_PER_REVIEW)
        {
            return Ok(false);
        }
        let (formula, step, _) =
            self.control.cheapest(&self.problem, method, (NEVER, self.plan.step_limit()));
        let so_far =
            (self.time() - time) / self.clock.evaluations.saturating_sub(evaluations) as f64;
        let by_signals = choice::step_by_signals(&self.problem, self.signals.time_scale());
        let corrected = self.control.corrected_step.min(by_signals);
        if so_far.max(step / formula.evaluations() as f64) / corrected * self.cost_ratio(method)
            >= GAIN[1]
        {
            return Ok(false);
        }
        let (problem, now) = (Arc::clone(&self.problem), self.now());
        let methods = choice::candidates(&problem)?;
        let survey = self.surveyor().thorough(now, false)?;
        let choice = Chooser::new(&problem, &methods, &survey).first(&mut self.memo)?;
        self.house(choice.method)?;
        self.adopt(choice, &survey)?;
        self.plan.notes.retain(|note| note.kind != WarningKind::MethodChosen);
        self.trial = Trial { next: 2 * self.clock.evaluations, ..Trial::FIRST };
        (self.clock.until_check, self.clock.interval, self.clock.landing) = (0, 0, None);
        Ok(true)
    }
}
