//! Chooses among the corrected methods and their steps, for one survey of the solution.

use super::course::Course;
use crate::diagnose::stability::{Memo, require_resolved, stable_step};
use crate::diagnose::{Frozen, Survey};
use crate::error::Result;
use crate::method::Method;
use crate::plan::{Choice, StepLimit};
use crate::policy::{self, PATIENCE, REACTION_PER_STEP, ROUNDED_ONE, STABLE_SHARE};
use crate::problem::Step;
use crate::signal::STEP_PER_TIME_SCALE;

/// A corrected step's bounds on the error in time are multiplied by this.
fn strictness(course: &Course) -> f64 {
    let wanted = course.problem().settings.time_tolerance().unwrap_or(1.0);
    (wanted / policy::USUAL_STEP_ERROR).sqrt().min(1.0) * course.pacing.scale.powi(2)
}

/// The longest corrected step that follows signals of this time scale.
pub fn step_by_signals(course: &Course, time_scale: f64) -> f64 {
    strictness(course) * STEP_PER_TIME_SCALE * time_scale
}

/// The first of the shortest.
pub fn shortest<const N: usize>(bounds: [(f64, StepLimit); N]) -> (f64, StepLimit) {
    bounds.into_iter().fold(bounds[0], |best, other| if other.0 < best.0 { other } else { best })
}

pub struct Chooser<'a> {
    pub course: &'a Course,
    pub survey: &'a Survey,
    /// The time scale of the signals, and how far ahead they are known.
    pub time_scale: f64,
    pub known_for: f64,
}

impl<'a> Chooser<'a> {
    /// For the course's own survey, as if nothing changed in time.
    pub fn new(course: &'a Course) -> Self {
        Self { course, survey: &course.survey, time_scale: f64::INFINITY, known_for: f64::INFINITY }
    }

    /// The choice at the start. A requested step may be unstable.
    pub fn first(&self, memo: &mut Memo) -> Result<Choice> {
        let Some(step) = self.course.requested_step() else {
            return self.best(f64::INFINITY, memo);
        };
        let narrowest = self.course.system.methods[0];
        let method = if self.is_one_sixth(narrowest, step) { narrowest } else { self.widest()? };
        Ok(Choice { method, step, limit: StepLimit::Requested })
    }

    /// A shorter step if `current` has become too long, or else a longer one if it `may_grow` and
    /// that is worth the change.
    pub fn revised(&self, current: Choice, may_grow: bool, memo: &mut Memo) -> Result<Choice> {
        let (Choice { method, step, limit }, problem) = (current, self.course.problem());
        let accurate = match self.is_one_sixth(method, step) {
            true => self.longest_at_one_sixth(),
            false => self.accurate_step().0,
        };
        if step > (PATIENCE * accurate).min(self.known_for * ROUNDED_ONE)
            || require_resolved(problem, method, self.survey).is_err()
            || !memo.is_stable(problem, method, self.survey, step / policy::KEPT_STABLE_SHARE)
        {
            return self.best(STABLE_SHARE * step, memo);
        }
        if !may_grow {
            return Ok(current);
        }
        if let Some(best) = self.at_one_sixth(f64::INFINITY, memo) {
            let is_new = best.method != method || best.step > step * ROUNDED_ONE;
            return Ok(if is_new { best } else { current });
        }
        let wanted = PATIENCE * step;
        let has_room = wanted <= self.accurate_step().0.min(self.known_for)
            && memo.is_stable(problem, self.widest()?, self.survey, wanted / STABLE_SHARE);
        let most =
            if limit == StepLimit::Data { f64::INFINITY } else { policy::STEP_GROWTH * step };
        if has_room { self.best(most, memo) } else { Ok(current) }
    }

    fn requested_most(&self) -> f64 {
        match self.course.problem().settings.step {
            Step::AtMost(longest) => longest,
            Step::Fixed(_) | Step::Ratio(_) => f64::INFINITY,
        }
    }

    fn is_one_sixth(&self, method: Method, step: f64) -> bool {
        let axes = self.course.problem().domain.used();
        method.needs_one_sixth() && self.survey.is_one_sixth(axes, step)
    }

    fn at_one_sixth(&self, most: f64, memo: &mut Memo) -> Option<Choice> {
        let (problem, method) = (self.course.problem(), self.course.system.methods[0]);
        let step = 1.0 / 6.0 / self.survey.greatest_diffusion();
        let share = if problem.changes() { STABLE_SHARE } else { 1.0 };
        let fits = self.is_one_sixth(method, step)
            && step <= most.min(self.requested_most()).min(self.known_for) * ROUNDED_ONE
            && step <= self.longest_at_one_sixth()
            && memo.is_stable(problem, method, self.survey, step / share);
        fits.then_some(Choice { method, step, limit: StepLimit::Diffusion })
    }

    /// The longest step that meets every bound, and is at most `most`.
    fn best(&self, most: f64, memo: &mut Memo) -> Result<Choice> {
        if let Some(choice) = self.at_one_sixth(most, memo) {
            return Ok(choice);
        }
        let (problem, method) = (self.course.problem(), self.widest()?);
        let (mut step, mut limit) =
            shortest([self.accurate_step(), (self.known_for, StepLimit::Data)]);
        if step > most {
            (step, limit) =
                (most, if limit == StepLimit::Diffusion { StepLimit::Stability } else { limit });
        }
        if !(step.is_finite() && memo.is_stable(problem, method, self.survey, step / STABLE_SHARE))
        {
            let stable = STABLE_SHARE * stable_step(problem, method, self.survey);
            (step, limit) = shortest([(step, limit), (stable, StepLimit::Stability)]);
        }
        Ok(Choice { method, step, limit })
    }

    /// The widest of the system's methods that can be stable on this grid.
    fn widest(&self) -> Result<Method> {
        let resolved =
            |&own: &Method| require_resolved(self.course.problem(), own, self.survey).map(|()| own);
        let methods = &self.course.system.methods;
        methods
            .iter()
            .rev()
            .find_map(|own| resolved(own).ok())
            .map_or_else(|| resolved(&methods[0]), Ok)
    }

    fn longest_at_one_sixth(&self) -> f64 {
        let (leeway, by_turning) = match self.course.system.methods.len() {
            1 => (policy::LEEWAY_FOR_ORDER, f64::INFINITY),
            _ => (policy::LEEWAY_FOR_SPEED, policy::MOST_TURN / self.survey.frequency()),
        };
        let by_reaction = REACTION_PER_STEP / self.survey.reactivity();
        strictness(self.course)
            * (leeway * by_reaction.min(STEP_PER_TIME_SCALE * self.time_scale)).min(by_turning)
    }

    /// The step if any were stable.
    pub fn accurate_step(&self) -> (f64, StepLimit) {
        let (survey, strictness) = (self.survey, strictness(self.course));
        let courant = policy::COURANT * self.course.pacing.scale.max(1.0);
        let mut by_state = shortest([
            (1.0 / 6.0 / survey.greatest_diffusion(), StepLimit::Diffusion),
            (courant / survey.greatest(Frozen::speed), StepLimit::Convection),
            (strictness * REACTION_PER_STEP / survey.reactivity(), StepLimit::Reaction),
        ]);
        if by_state.0 > strictness * policy::MOST_TURN / survey.frequency() {
            by_state = (strictness * policy::CUT_TURN / survey.frequency(), StepLimit::Reaction);
        }
        let by_signals = (step_by_signals(self.course, self.time_scale), StepLimit::Data);
        shortest([by_state, by_signals, (self.requested_most(), StepLimit::Requested)])
    }
}
