//! A problem being solved: the time loop, with its checks. Knows no equation and no file.

mod check;
mod claims;
mod clock;
mod corrected;
mod interpolate;
mod measure;
mod start;
#[cfg(feature = "cli")]
mod state;

use std::sync::Arc;

use crate::plan::Plan;
use crate::plan::choice::{self, Choice, Chooser};
use crate::plan::parabolic::require_diffusion;
use crate::plan::stability::Memo;
use crate::plan::survey::Survey;
use crate::problem::{Problem, Request};
use crate::signal::Signals;
use crate::step::{Engine, Extent, Level, Levels};
use crate::{Error, Method, Result};
use check::Surveyor;
pub use clock::Clock;
pub use interpolate::Resampler;
pub use measure::{Difference, Selection, pieces};
#[cfg(feature = "cli")]
pub use state::State;

/// Beyond this, steps can no longer be counted in an `f64`.
const MOST_STEPS: f64 = 1e15;

pub struct Run {
    pub problem: Arc<Problem>,
    pub plan: Plan,
    pub levels: Levels,
    pub clock: Clock,
    /// What the initial data span, with the conditions at the walls and without.
    pub first_extent: Extent,
    methods: Vec<Method>,
    engine: Engine,
    /// That of the method before, since a pulse makes `auto` go back and forth between two.
    idle_engine: Option<Engine>,
    signals: Signals,
    /// What the current level spans. Its ranges are up to date whenever a check is due.
    extent: Extent,
    memo: Memo,
    /// The step that the initial data call for.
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
        let mut memo = Memo::default();
        let mut surveyor = Surveyor { problem: &problem, levels: &mut levels, extent: &extent };
        let mut survey = surveyor.well_posed(time, None)?;
        require_diffusion(&problem, &survey, time)?;
        let choice = Chooser::new(&problem, &methods, &survey).first(&mut memo)?;
        crate::error::positive("step that this equation needs", choice.step)?;
        surveyor.require_stable(choice, &mut survey, time, &mut memo)?;

        let mut plan = Plan::new(&problem, &survey, choice);
        plan.notes.extend(start::incompatible_walls(&problem, &levels, &extent));
        plan.warnings.extend(claims::false_solutions(&problem));
        let mut run = Self {
            engine: Engine::new(&problem, &levels, choice.method)?,
            idle_engine: None,
            signals: Signals::new(&problem),
            problem,
            plan,
            levels,
            clock: Clock::starting_at(time),
            first_extent: extent,
            methods,
            extent,
            memo,
            first_step: choice.step,
            shown: (time, false),
        };
        run.engine_started();
        run.revise(survey)?;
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

    /// Sweeps over the grid, those of rejected steps included.
    pub fn evaluations(&self) -> u64 {
        self.clock.evaluations + u64::from(self.shown.1)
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
    pub fn advance(&mut self, target: f64, budget: u64) -> Result<bool> {
        self.require_reachable(target)?;
        let last = self.clock.total.saturating_add(budget);
        loop {
            let step = self.plan.step();
            let now = self.clock.time(step, 0);
            self.shown = (now, false);
            if target - now <= self.clock.slack(step, target) {
                self.shown.0 = target;
                return Ok(true);
            }
            if self.clock.total >= last {
                return Ok(false);
            }
            self.move_corrected(target, last - self.clock.total)?;
            if self.shown.1 {
                return Ok(true);
            }
        }
    }

    pub fn require_reachable(&self, target: f64) -> Result<()> {
        let step = self.plan.step();
        let requirement =
            if !target.is_finite() || target < self.time() - self.clock.slack(step, target) {
                "finite, and no earlier than the solution's present time"
            } else if target.abs().max(self.time().abs()) / self.first_step > MOST_STEPS {
                "within 1e15 steps of zero, or round-off would swallow the step; use a longer step \
                 or a nearer time"
            } else {
                return Ok(());
            };
        Err(Error::InvalidSetting { setting: "end time", value: target, requirement })
    }

    /// The step that the initial data call for, whatever changes in time.
    pub fn first_step(&self) -> f64 {
        self.first_step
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

    /// The error for a solution that grows too fast for any step.
    fn singularity(&self) -> Error {
        let (field, position) = measure::largest(&self.problem, &self.levels)
            .unwrap_or((self.problem.scheme.unknowns[0], Vec::new()));
        Error::BlowUp { field, time: self.time(), position }
    }

    /// Goes on with another step, and perhaps another method.
    fn adopt(&mut self, choice: Choice, survey: &Survey) -> Result<()> {
        if choice.method != self.engine.method() {
            let idle = self.idle_engine.take().filter(|idle| idle.method() == choice.method);
            let engine =
                idle.map_or_else(|| Engine::new(&self.problem, &self.levels, choice.method), Ok)?;
            self.idle_engine = Some(std::mem::replace(&mut self.engine, engine));
        }
        let mut plan = Plan::new(&self.problem, survey, choice);
        // What was said of a step that was never taken no longer holds.
        if self.clock.total == 0 {
            self.plan.warnings.retain(|warning| !warning.kind.is_forecast());
        }
        plan.warn_once(std::mem::take(&mut self.plan.warnings));
        plan.notes = std::mem::take(&mut self.plan.notes);
        self.plan = plan;
        self.engine_started();
        Ok(())
    }
}
