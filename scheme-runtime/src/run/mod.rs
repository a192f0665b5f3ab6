//! The driver: one loop for every method, which checks, steps, and keeps or drops each step. It
//! knows no equation and no file.

mod companion;
mod rest;
#[cfg(feature = "cli")]
mod state;
mod switching;

use crate::diagnose::{
    Materials, Poles, beyond_table, check_derivatives, false_solutions, thin_front,
};
use crate::error::{Error, Result};
use crate::plan::{Plan, warning};
use crate::policy;
use crate::problem::{Problem, Request};
use crate::space::{System, candidates};
use crate::step::{Extent, Level};
use crate::time::{Controller, Course, ErrorControl, Pacing, StepRules, Stride};
pub use companion::{Steps, spacing_ratio};
use rest::RestWatch;
#[cfg(feature = "cli")]
pub use state::{Heuristics, State};
use switching::LongSteps;

/// A problem being solved. It reads as its [`System`], at the time that it shows.
pub struct Run {
    pub course: Course,
    rules: StepRules,
    control: ErrorControl,
    long_steps: LongSteps,
    rest: RestWatch,
    poles: Poles,
    /// `None` in a companion, which keeps to its method and looks for no fault of its grid.
    materials: Option<Materials>,
    /// The most time that one evaluation could cover on the initial data.
    first_pace: f64,
    /// Of the step to the time that is shown, if that lies between steps.
    aside_evaluations: u64,
}

impl std::ops::Deref for Run {
    type Target = System;

    fn deref(&self) -> &System {
        &self.course.system
    }
}

/// A stride that has been written to the next level.
struct Attempt {
    extent: Extent,
    evaluations: u64,
    is_accurate: bool,
    /// Whether it is accurate, and has stayed where the equations are tabulated.
    is_good: bool,
}

impl Run {
    pub fn new(request: &Request<'_>) -> Result<Self> {
        Self::paced(request, None)
    }

    /// With a `pacing`, it is a companion.
    fn paced(request: &Request<'_>, pacing: Option<Pacing>) -> Result<Self> {
        let problem = request.settings.ranks.agree(request.check())?;
        let (methods, own_pacing) = (candidates(&problem)?, Pacing::of(&problem));
        let system = System::new(problem, &request.initial, methods)?;
        let problem = &system.problem;
        check_derivatives(problem, &system.extent)?;
        let mut run = Self {
            rules: StepRules::default(),
            control: ErrorControl::default(),
            long_steps: LongSteps::new(problem),
            rest: RestWatch::default(),
            poles: Poles::new(problem),
            materials: pacing.is_none().then(|| Materials::new(problem)),
            first_pace: 0.0,
            aside_evaluations: 0,
            course: Course::new(system, pacing.unwrap_or(own_pacing)),
        };
        let Course { system, plan, .. } = &mut run.course;
        plan.notes.extend(warning::incompatible_walls(system));
        let problem: &Problem = &system.problem;
        plan.warn_once(false_solutions(problem).map(|own| warning::false_solution(problem, &own)));
        run.choose_first_method()?;
        run.watch_tables(true);
        Ok(run)
    }

    pub fn plan(&self) -> &Plan {
        &self.course.plan
    }

    /// Counts the short step to a time between whole steps.
    pub fn steps(&self) -> u64 {
        self.course.clock.total + u64::from(self.shown_level == Level::Next)
    }

    /// Sweeps over the grid, those of rejected steps included.
    pub fn evaluations(&self) -> u64 {
        self.course.clock.evaluations + self.aside_evaluations
    }

    /// The error that round-off alone would leave. Collective.
    pub fn round_off(&self, field: usize) -> f64 {
        let [least, greatest] = self.range(field);
        f64::EPSILON * greatest.max(-least) * (self.evaluations() as f64).sqrt() / 4.0
    }

    /// Whether error control has taken any step, even if the corrected scheme has come back since.
    pub fn has_controlled_steps(&self) -> bool {
        self.control.time_covered() > 0.0
    }

    pub fn takes_implicit_steps(&self) -> bool {
        self.method().is_controlled() && self.control.was_implicit
    }

    /// The most time that one evaluation is likely to cover. It tells a hopeless run from a long
    /// one.
    pub fn longest_likely_step(&self) -> f64 {
        let seeks_rest = self.problem.settings.seeks_rest;
        if seeks_rest { f64::INFINITY } else { self.course.first_step.max(self.first_pace) }
    }

    pub fn require_reachable(&self, target: f64) -> Result<()> {
        let (time, slack) = (self.time(), self.course.clock.slack(self.plan().step(), target));
        let requirement = if !target.is_finite() || target < time - slack {
            "finite, and no earlier than the solution's present time"
        } else if target.abs().max(time.abs()) / self.longest_likely_step() > policy::MOST_STEPS {
            "within 1e15 steps of zero, or round-off would swallow the step; use a longer step or \
             a nearer time"
        } else {
            return self.problem.require_tables_until(target);
        };
        Err(Error::InvalidSetting { setting: "end time", value: target, requirement })
    }

    /// Moves toward `target` by at most `budget` whole steps. True once it is there, or at rest.
    ///
    /// If `target` lies between two whole steps, one shorter step reaches it, and its result is
    /// shown but not kept. The next call goes on from the last whole step. So the result never
    /// depends on which times were asked for on the way.
    pub fn advance(&mut self, target: f64, budget: u64) -> Result<bool> {
        self.advance_observed(target, budget, &mut |_| u64::MAX)
    }

    /// `observe` is shown whole steps, some more than once. It gives the steps that may pass unseen
    /// while the step stays as it is.
    pub fn advance_observed(
        &mut self,
        target: f64,
        budget: u64,
        observe: &mut dyn FnMut(&Self) -> u64,
    ) -> Result<bool> {
        self.require_reachable(target)?;
        let last = self.course.clock.total.saturating_add(budget);
        let was_controlled = self.method().is_controlled();
        self.show_current();
        while self.shown_level == Level::Current {
            let unseen = observe(self).min(self.watch_for_rest()).max(1);
            let clock = &self.course.clock;
            if self.is_at_rest() {
                return Ok(true);
            } else if target - self.time() <= clock.slack(self.plan().step(), target) {
                break;
            }
            // A budget that suits corrected steps would be far too much work in long ones.
            let has_turned_long = self.method().is_controlled() && !was_controlled;
            if clock.total >= last || (has_turned_long && budget < u64::MAX) {
                return Ok(false);
            }
            self.move_on(target, unseen.min(last - clock.total))
                .or_else(|error| self.recover(error))?;
        }
        self.course.system.shown_time = target;
        self.watch_tables(true);
        Ok(true)
    }

    fn show_current(&mut self) {
        self.course.system.shown_time = self.course.time();
        (self.course.system.shown_level, self.aside_evaluations) = (Level::Current, 0);
    }

    fn controller(&mut self) -> (&mut dyn Controller, &mut Course) {
        let is_controlled = self.method().is_controlled();
        (if is_controlled { &mut self.control } else { &mut self.rules }, &mut self.course)
    }

    /// Does the next thing on the way to `target`: a check, or at most `budget` steps.
    fn move_on(&mut self, target: f64, budget: u64) -> Result<()> {
        if self.course.clock.is_check_due() {
            return self.check();
        }
        self.course.system.ensure_rates()?;
        let (mut stride, step) = (self.course.next_stride(target, budget), self.plan().step());
        stride.needs_ranges |= self.poles.are_possible();
        let clock = &mut self.course.clock;
        if stride.lands && stride.step <= clock.slack(step, stride.end) {
            clock.switch(stride.end, step);
            return Ok(());
        }
        let overshoots = stride.steps == 1 && stride.end - target > clock.slack(step, target);
        let aside = overshoots.then(|| Stride { is_aside: true, ..stride.cut_at(target) });
        if aside.map_or(Ok(false), |aside| self.show_aside(&aside, |own| own.is_good))? {
            return Ok(());
        }
        // If the short step has failed, the whole one decides, as it would in a run that goes on.
        let attempt = self.attempt(&stride)?;
        match aside {
            _ if !attempt.is_good => self.drop_stride(&stride, &attempt),
            Some(aside) if self.show_aside(&aside, |own| own.extent.is_finite)? => Ok(()),
            Some(_) => Err(self.failure(target)),
            None => {
                self.keep_stride(&stride, &attempt);
                Ok(())
            }
        }
    }

    fn attempt(&mut self, stride: &Stride) -> Result<Attempt> {
        let (controller, course) = self.controller();
        let integrator = controller.integrator(stride);
        let (extent, errors) = integrator.take(&mut course.system, stride)?;
        let time = stride.data_time(1.0);
        // A result beyond a pole is of no more use than one that is not finite.
        let is_valid =
            extent.is_finite && !self.poles.are_passed(&self.course.system, &extent, time);
        let (controller, course) = self.controller();
        let is_accurate =
            controller.accepts(course, stride, &Extent { is_finite: is_valid, ..extent }, &errors);
        let is_finite = extent.is_finite && errors.iter().all(|own| own[0].is_finite());
        Ok(Attempt {
            extent: Extent { is_finite, ..extent },
            evaluations: stride.steps * integrator.evaluations(),
            is_accurate,
            is_good: is_accurate && course.system.curves_cover(&extent),
        })
    }

    /// True if the step to the side `will_do`, and is shown.
    fn show_aside(&mut self, aside: &Stride, will_do: fn(&Attempt) -> bool) -> Result<bool> {
        let attempt = self.attempt(aside)?;
        if will_do(&attempt) {
            (self.course.system.shown_level, self.aside_evaluations) =
                (Level::Next, attempt.evaluations);
        }
        Ok(will_do(&attempt))
    }

    fn keep_stride(&mut self, stride: &Stride, attempt: &Attempt) {
        let (controller, course) = self.controller();
        controller.learn(course);
        course.system.commit(attempt.extent);
        course.system.rates_time = stride.data_time(1.0);
        course.clock.pass(stride, course.plan.step(), attempt.evaluations);
        if course.clock.total.is_multiple_of(course.steps_per_clearing()) {
            course.system.clear_faint_values();
        }
        if course.system.method().is_controlled() && !course.survey.may_grow() {
            course.system.level_round_off();
        }
        self.show_current();
    }

    fn drop_stride(&mut self, stride: &Stride, attempt: &Attempt) -> Result<()> {
        if stride.steps > 1 {
            // The pass left its input alone, so the first bad step can be found.
            return (0..stride.steps).try_for_each(|_| self.move_on(stride.end, 1));
        }
        let (controller, course) = self.controller();
        course.clock.evaluations += attempt.evaluations;
        if attempt.is_accurate {
            course.system.widen_curves(&attempt.extent);
            self.control.is_stale = true;
        } else if !controller.shorten(course) {
            let is_finite = attempt.extent.is_finite;
            return Err(if is_finite { self.singularity() } else { self.failure(stride.end) });
        }
        self.course.clock.schedule(stride.step, 0, None);
        Ok(())
    }

    /// Surveys the solution if that is due, changes the method if it must or if that pays, and
    /// plans the steps up to the next check.
    fn check(&mut self) -> Result<()> {
        let (now, course) = (self.course.now(), &mut self.course);
        if course.clock.has_switched {
            course.system.renew_data(now)?;
            course.clock.evaluations += u64::from(course.system.method().is_controlled());
        }
        course.system.ensure_rates()?;
        self.watch_tables(false);
        let (controller, course) = self.controller();
        let is_surveyed = controller.survey(course)?;
        course.clock.has_switched = false;
        if is_surveyed {
            self.watch_fronts();
        }
        if (is_surveyed && self.leave_if_rough()?) || self.leave_if_costly()? {
            return Ok(());
        }
        self.plan_steps(is_surveyed)
    }

    fn plan_steps(&mut self, is_surveyed: bool) -> Result<()> {
        let patience = self.evaluations_to_long_steps();
        let (controller, course) = self.controller();
        controller.plan(course, patience)?;
        course.plan.memory = course.system.bytes();
        if is_surveyed {
            course.count_survey();
        }
        Ok(())
    }

    fn watch_fronts(&mut self) {
        let (now, course) = (self.course.now(), &mut self.course);
        if self.materials.is_some()
            && !course.findings.has_thin_front
            && let Some((field, factor)) = thin_front(&mut course.system, &course.survey, now)
        {
            course.findings.has_thin_front = true;
            course.plan.warn_once([warning::thin_front(
                &course.system.problem,
                field,
                factor,
                now,
            )]);
        }
    }

    /// Warns if the solution has left a table in an unknown: as it is shown, or at a check.
    fn watch_tables(&mut self, is_shown: bool) {
        let Course { system, plan, .. } = &mut self.course;
        if system.problem.scheme.givens.iter().any(|wanted| !wanted.arguments.is_empty()) {
            let (problem, level) = (&system.problem, system.shown_level);
            let extent =
                if is_shown { system.levels.extent(problem, level) } else { system.extent };
            plan.warn_once(
                beyond_table(problem, &extent, system.shown_time).map(warning::beyond_table),
            );
        }
    }
}
