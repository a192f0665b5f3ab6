//! A system on its way through time: all that a controller reads and sets.

use super::Pacing;
use super::clock::{Clock, Stride};
use crate::diagnose::{Findings, Survey};
use crate::error::Result;
use crate::plan::{Choice, Plan, StepLimit, warning};
use crate::policy;
use crate::problem::{Problem, Step};
use crate::signal::{NEVER, Outlook, Signals};
use crate::space::System;

pub struct Course {
    pub system: System,
    pub clock: Clock,
    pub plan: Plan,
    pub pacing: Pacing,
    pub signals: Signals,
    pub findings: Findings,
    /// The latest. While a check is under way the ranges are those of the survey before it.
    pub survey: Survey,
    pub surveyed_ranges: Vec<[f64; 2]>,
    /// Whether the solution needs watching even if its coefficients never change.
    pub may_turn_rough: bool,
    /// Whether a run that is to stop once steady has all but got there.
    pub nears_rest: bool,
    /// The step that the initial data call for, whatever changes in time.
    pub first_step: f64,
}

impl Course {
    pub fn new(system: System, pacing: Pacing) -> Self {
        let problem = &system.problem;
        Self {
            clock: Clock::starting_at(problem.settings.start_time),
            plan: Plan::blank(problem, system.method()),
            pacing,
            signals: Signals::new(problem),
            findings: Findings::default(),
            survey: Survey::default(),
            surveyed_ranges: Vec::new(),
            may_turn_rough: false,
            nears_rest: false,
            first_step: 1.0,
            system,
        }
    }

    pub fn problem(&self) -> &Problem {
        &self.system.problem
    }

    pub fn chooses_step(&self) -> bool {
        self.problem().settings.chooses_step()
    }

    pub fn is_start(&self) -> bool {
        self.clock.total == 0
    }

    /// Of the current level.
    pub fn time(&self) -> f64 {
        self.clock.time(self.plan.step(), 0)
    }

    /// The same, on this side of the last switch.
    pub fn now(&self) -> f64 {
        self.time().max(self.clock.window[0])
    }

    pub fn age(&self) -> f64 {
        self.time() - self.problem().settings.start_time
    }

    /// Whether a later survey could find something new.
    pub fn changes(&self) -> bool {
        self.problem().changes() || self.may_turn_rough
    }

    /// Ends a check that has made a survey.
    pub fn count_survey(&mut self) {
        self.surveyed_ranges = self.system.extent.ranges[..self.problem().fields()].to_vec();
        self.clock.checks += 1;
    }

    /// The step that the user has fixed. A ratio fixes it at the start.
    pub fn requested_step(&self) -> Option<f64> {
        match self.problem().settings.step {
            Step::AtMost(_) => None,
            Step::Fixed(step) => Some(step),
            Step::Ratio(ratio) if self.is_start() => Some(ratio / self.survey.greatest_diffusion()),
            Step::Ratio(_) => Some(self.plan.step()),
        }
    }

    /// Goes on with another step, where that says nothing new of stability.
    pub fn set_step(&mut self, choice: Choice) {
        if choice.step != self.plan.step() {
            (self.clock.base, self.clock.taken) = (self.time(), 0);
        }
        self.plan.rescale(choice);
    }

    /// Goes on with another step, and perhaps another of the system's methods.
    pub fn adopt(&mut self, choice: Choice, stable_step: f64) -> Result<()> {
        self.set_step(choice);
        self.system.use_method(choice.method)?;
        if self.is_start() {
            // What was said of a step that was never taken no longer holds.
            self.plan.withdraw_forecasts();
        }
        self.plan.describe(&self.system, &self.survey, stable_step);
        Ok(())
    }

    /// Fails if a step that the solution calls for is too short for time to move on.
    pub fn require_progress(&self, choice: Choice, least: f64) -> Result<()> {
        let least = least.max(10.0 * self.time().abs() / policy::MOST_STEPS);
        match choice.step < least && choice.limit != StepLimit::Data {
            true => Err(self.system.singularity()),
            false => Ok(()),
        }
    }

    /// Data may be as sharp as they like, but a step is no shorter than this.
    pub fn shortest_step(&self) -> f64 {
        4.0 * f64::EPSILON * self.time().abs()
    }

    /// What is next: the step to a switch, or up to `budget` whole steps toward `target`.
    pub fn next_stride(&self, target: f64, budget: u64) -> Stride {
        let (clock, step) = (&self.clock, self.plan.step());
        if let (0, Some(switch)) = (clock.until_check, clock.landing) {
            return Stride { lands: true, ..clock.whole_steps(step, 1).cut_at(switch) };
        }
        let period = self.steps_per_clearing();
        let to_ranges = clock.until_check.min(period - clock.total % period);
        let most = budget.min(to_ranges).min(self.system.engine.depth() as u64);
        let steps = clock.whole_steps_to(step, target).clamp(1, most);
        Stride { needs_ranges: steps == to_ranges, ..clock.whole_steps(step, steps) }
    }

    pub fn steps_per_clearing(&self) -> u64 {
        match self.plan.method().is_controlled() {
            true => policy::CONTROLLED_STEPS_PER_CLEARING,
            false => policy::CORRECTED_STEPS_PER_CLEARING,
        }
    }

    /// Looks at the signals for at least `step` from now.
    pub fn outlook(&mut self, step: f64, natural_step: f64) -> Outlook {
        let (now, System { problem, extent, .. }) = (self.now(), &self.system);
        let outlook = self.signals.outlook(problem, extent, now, step, natural_step);
        if let Some(name) = self.signals.noisy() {
            self.findings.misses_change = true;
            self.plan.warn_once([warning::noise(name)]);
        }
        outlook
    }

    /// Finds what a requested step cannot follow. It lands only on switches that it meets anyway.
    pub fn outlook_of_fixed_step(&mut self) -> Outlook {
        let (step, now) = (self.plan.step(), self.now());
        let blind = Outlook { time_scale: NEVER, known_until: NEVER, switch: NEVER };
        if self.signals.is_empty() || self.findings.misses_change {
            return blind;
        }
        let at_once = self.outlook(0.0, step).switch;
        if at_once - now <= self.clock.slack(step, now) {
            return Outlook { switch: at_once, ..blind };
        }
        let System { problem, extent, .. } = &self.system;
        if let Some(missed) = self.signals.missed_by(problem, extent, now, step) {
            self.findings.misses_change = true;
            self.plan.warn_once([warning::missed_change(step, missed.name, missed.time)]);
            return blind;
        }
        let outlook = self.outlook(0.0, step);
        let steps = self.clock.whole_steps_to(step, outlook.switch).min(1 << 52);
        let nearest = self.clock.time(step, steps);
        if (outlook.switch - nearest).abs() <= self.clock.slack(step, nearest) {
            outlook
        } else {
            Outlook { known_until: outlook.known_until.min(outlook.switch), ..blind }
        }
    }
}
