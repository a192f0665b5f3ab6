//! A problem being solved: the time loop, with its checks. Knows no equation and no file.

mod claims;
mod clock;
mod measure;
mod start;

use std::sync::Arc;

use crate::plan::choice::{self, Choice};
use crate::plan::stability::{Memo, require_parabolic};
use crate::plan::survey::Survey;
use crate::plan::{self, Plan, Warning, WarningKind};
use crate::problem::{Problem, Request, Step};
use crate::region::volume;
use crate::step::{Engine, Extent, Level, Levels};
use crate::text::number;
use crate::{Error, Method, Result};
pub use clock::Clock;
#[cfg(feature = "output")]
pub use measure::{Selection, pieces};

/// Between two checks lie at most this many steps, and this much of the reaction's time scale.
const LONGEST_INTERVAL: u64 = 64;
const REACTION_PER_INTERVAL: f64 = 0.5;
/// Up to this many nodes, checks start at every step and thin out. The steps of a finer grid are
/// so short that the first interval can be a long one.
const SMALL_GRID: usize = 1 << 15;
/// A step that has shrunk by this factor is chasing a singularity.
const MOST_SHRINKAGE: f64 = 1e-12;
/// Beyond this, steps can no longer be counted in an `f64`.
const MOST_STEPS: f64 = 1e15;

pub struct Run {
    pub problem: Arc<Problem>,
    pub plan: Plan,
    pub levels: Levels,
    pub clock: Clock,
    methods: Vec<Method>,
    engine: Engine,
    /// What the current level spans. Its ranges are up to date whenever a check is due.
    extent: Extent,
    memo: Memo,
    first_step: f64,
    /// The time asked for, and whether the next level holds it because it lies between steps.
    shown: (f64, bool),
}

impl Run {
    pub fn new(request: &Request<'_>) -> Result<Self> {
        let problem = Arc::new(request.settings.ranks.agree(request.check())?);
        let (methods, time) = (choice::candidates(&problem)?, problem.settings.start_time);
        let mut levels = Levels::new(&problem, &methods)?;
        let extent = start::load(&problem, &mut levels, &request.initial, methods[0])?;
        claims::check_derivatives(&problem, &extent)?;
        let survey = Survey::new(&problem, &mut levels, &extent, time, None);
        require_parabolic(&problem, &survey, time, true)?;
        let choice = choice::first(&problem, &methods, &survey)?;
        crate::error::positive("step that this equation needs", choice.step)?;

        let mut plan = Plan::new(&problem, &survey, choice);
        plan.warnings.extend(start::incompatible_walls(&problem, &levels, &extent));
        plan.warnings.extend(claims::false_solutions(&problem));
        let engine = Engine::new(&problem, &levels, choice.method)?;
        let clock = Clock { base: time, taken: 0, total: 0, until_check: 0, interval: 0 };
        let mut run = Self {
            problem,
            plan,
            levels,
            clock,
            methods,
            engine,
            extent,
            memo: Memo::default(),
            first_step: choice.step,
            shown: (time, false),
        };
        run.engine_started();
        run.schedule_check(&survey);
        Ok(run)
    }

    fn engine_started(&mut self) {
        self.engine.extend(&mut self.levels);
        (self.plan.threads, self.plan.memory) =
            (self.engine.threads(), self.levels.bytes() + self.engine.bytes());
    }

    pub fn time(&self) -> f64 {
        self.shown.0
    }

    /// Counts the short step to a time between whole steps.
    pub fn steps(&self) -> u64 {
        self.clock.total + u64::from(self.shown.1)
    }

    /// The steps to `target`, if the step stays as it is.
    #[cfg(feature = "cli")]
    pub fn steps_to(&self, target: f64) -> u64 {
        let step = self.plan.step();
        let whole = self.clock.whole_steps_to(step, target);
        whole + u64::from(target - self.clock.time(step, whole) > self.clock.slack(step, target))
    }

    pub fn shown_level(&self) -> Level {
        if self.shown.1 { Level::Next } else { Level::Current }
    }

    /// Moves toward `target` by at most `budget` whole steps. True once it is there.
    ///
    /// A time between whole steps is reached by a short step to the side, which the next call
    /// forgets. So the result never depends on which times were asked for on the way.
    pub fn advance(&mut self, target: f64, mut budget: u64) -> Result<bool> {
        self.require_reachable(target)?;
        loop {
            let step = self.plan.step();
            let now = self.clock.time(step, 0);
            self.shown = (now, false);
            if target - now <= self.clock.slack(step, target) {
                self.shown.0 = target;
                return Ok(true);
            }
            if budget == 0 {
                return Ok(false);
            }
            if self.clock.until_check == 0 {
                self.check()?;
                continue;
            }
            match self
                .clock
                .whole_steps_to(step, target)
                .min(budget)
                .min(self.clock.until_check)
                .min(self.engine.depth() as u64)
            {
                0 => {
                    if !self
                        .engine
                        .pass(&mut self.levels, target - now, &[now, target], false)
                        .is_finite
                    {
                        return Err(self.failure(target));
                    }
                    self.shown = (target, true);
                    return Ok(true);
                }
                steps => {
                    self.take(steps)?;
                    budget -= steps;
                }
            }
        }
    }

    pub fn require_reachable(&self, target: f64) -> Result<()> {
        let step = self.plan.step();
        let requirement =
            if !target.is_finite() || target < self.time() - self.clock.slack(step, target) {
                "finite, and no earlier than the solution's present time"
            } else if target.abs().max(self.time().abs()) / step > MOST_STEPS {
                "within 1e15 steps of zero, or round-off would swallow the step; use a longer step \
                 or a nearer time"
            } else {
                return Ok(());
            };
        Err(Error::InvalidSetting { setting: "end time", value: target, requirement })
    }

    fn take(&mut self, steps: u64) -> Result<()> {
        let step = self.plan.step();
        let times: Vec<f64> = (0..=steps).map(|ahead| self.clock.time(step, ahead)).collect();
        let extent =
            self.engine.pass(&mut self.levels, step, &times, steps == self.clock.until_check);
        if extent.is_finite {
            self.levels.commit();
            self.clock.tick(steps);
            (self.extent, self.shown) = (extent, (times[steps as usize], false));
            Ok(())
        } else if steps == 1 {
            Err(self.failure(times[1]))
        } else {
            // The pass left its source alone, so the first bad step can be found.
            (0..steps).try_for_each(|_| self.take(1))
        }
    }

    /// Explains why the next level is not finite.
    fn failure(&self, time: f64) -> Error {
        let find =
            |region| measure::first_non_finite(&self.problem, &self.levels, Level::Next, region);
        if let Some((field, position)) = find(self.levels.share.interior()) {
            return Error::BlowUp { field, time, position };
        }
        let (field, position) = find(self.levels.share.owned()).unwrap_or_default();
        let has_overflowed = self
            .range(self.problem.scheme.field_named(field).unwrap_or(0))
            .iter()
            .any(|end| end.abs() > 1e100);
        if has_overflowed {
            Error::BlowUp { field, time, position }
        } else {
            Error::NonFiniteData { field, data: "boundary value", time, position }
        }
    }

    /// Checks fall on step numbers that follow from the solution alone, never from the tiling.
    fn check(&mut self) -> Result<()> {
        let (problem, time) = (Arc::clone(&self.problem), self.time());
        let survey = Survey::new(
            &problem,
            &mut self.levels,
            &self.extent,
            time,
            Some(self.clock.total / self.clock.interval),
        );
        require_parabolic(&problem, &survey, time, false)?;
        match choice::revised(
            &problem,
            &self.methods,
            &survey,
            self.plan.choice,
            time,
            &mut self.memo,
        )? {
            Some(shorter)
                if shorter.step
                    < (MOST_SHRINKAGE * self.first_step).max(time.abs() / MOST_STEPS * 10.0) =>
            {
                let (field, position) = measure::largest(&problem, &self.levels)
                    .unwrap_or((problem.scheme.unknowns[0], Vec::new()));
                return Err(Error::BlowUp { field, time, position });
            }
            Some(shorter) => {
                self.adopt(shorter, &survey)?;
                (self.clock.base, self.clock.taken) = (time, 0);
                let (from, to) = (number(self.first_step), number(shorter.step));
                let message = format!(
                    "the step has shrunk from {from} to {to} by t = {}, {}, with the {} method",
                    number(time),
                    shorter.limit,
                    shorter.method
                );
                self.plan.warnings.retain(|warning| warning.kind != WarningKind::StepShrunk);
                self.plan.warnings.push(Warning { kind: WarningKind::StepShrunk, message });
            }
            None => {
                self.plan.warn_once(plan::warning::of_survey(&problem, &survey, self.plan.choice))
            }
        }
        self.schedule_check(&survey);
        Ok(())
    }

    fn adopt(&mut self, choice: Choice, survey: &Survey) -> Result<()> {
        if choice.method != self.plan.method() {
            self.engine = Engine::new(&self.problem, &self.levels, choice.method)?;
        }
        let mut plan = Plan::new(&self.problem, survey, choice);
        plan.warn_once(std::mem::take(&mut self.plan.warnings));
        self.plan = plan;
        self.engine_started();
        Ok(())
    }

    fn schedule_check(&mut self, survey: &Survey) {
        let settings = &self.problem.settings;
        let is_chosen = matches!(settings.step, Step::AtMost(_));
        let interval = if !plan::changes(&self.problem) || (settings.allow_unstable && !is_chosen) {
            u64::MAX
        } else if is_chosen {
            let longest = if volume(self.problem.domain.interior()) <= SMALL_GRID {
                (2 * self.clock.interval).clamp(1, LONGEST_INTERVAL)
            } else {
                LONGEST_INTERVAL
            };
            let by_reaction =
                REACTION_PER_INTERVAL / (self.plan.step() * survey.greatest(|sample| sample.rate));
            1 << (by_reaction as u64).clamp(1, longest).ilog2()
        } else {
            LONGEST_INTERVAL
        };
        (self.clock.interval, self.clock.until_check) = (interval, interval);
    }

    /// Goes back to a stored state: `values` has each unknown at the clock's time.
    #[cfg(feature = "cli")]
    pub fn restore(
        &mut self,
        clock: Clock,
        choice: Choice,
        values: &[crate::problem::Initial<'_>],
    ) -> Result<()> {
        let problem = Arc::clone(&self.problem);
        if !self.methods.contains(&choice.method) {
            return Err(Error::MethodUnavailable {
                method: choice.method,
                reason: "the stored state uses it, and the case does not allow it",
            });
        }
        let loaded = values.iter().enumerate().try_for_each(|(field, values)| {
            start::load_field(&problem, &mut self.levels, field, values)
        });
        problem.settings.ranks.agree(loaded)?;
        (self.clock, self.extent) = (clock, self.levels.extent(&problem, Level::Current));
        self.shown = (clock.time(choice.step, 0), false);
        let survey = Survey::new(&problem, &mut self.levels, &self.extent, self.shown.0, Some(0));
        self.adopt(choice, &survey)
    }
}
