//! A problem being solved: the time loop, with its checks. Knows no equation and no file.

mod check;
mod clock;
mod control;
mod controlled;
mod corrected;
mod data;
#[cfg(feature = "cli")]
mod forecast;
mod fronts;
mod interpolate;
mod lines;
mod measure;
mod method;
mod regrid;
mod selection;
mod start;
#[cfg(feature = "cli")]
mod state;
mod steady;
mod underflow;
mod verify;

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::method::Method;
use crate::plan::choice::{self, Choice, Chooser};
use crate::plan::parabolic::require_diffusion;
use crate::plan::roughness::{self, BoundMaterial};
use crate::plan::spectrum::Spectrum;
use crate::plan::stability::Memo;
use crate::plan::survey::Survey;
use crate::plan::{Plan, WarningKind};
use crate::problem::{Problem, Request, Step};
use crate::signal::Signals;
use crate::step::{Engine, Extent, Level, Levels};
pub use clock::Clock;
use control::Control;
pub use fronts::MISPLACED;
pub use interpolate::Resampler;
pub use measure::{Difference, pieces};
use method::Trial;
pub use regrid::{common_divisor, halved, on_grid};
pub use selection::Selection;
use steady::Vigil;

#[cfg(feature = "cli")]
pub use state::State;

/// Beyond this, steps can no longer be counted in an `f64`.
const MOST_STEPS: f64 = 1e15;

const NO_DERIVATIVE: &str = "a function in the equation has no finite derivative at some node";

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
    /// The ranges at the check before.
    checked_ranges: Vec<[f64; 2]>,
    memo: Memo,
    materials: Vec<BoundMaterial>,
    /// Whether the problem could become rough.
    watches_roughness: bool,
    trial: Trial,
    vigil: Vigil,
    /// For a Runge-Kutta integrator: its state, and whether the current level holds its rates.
    control: Control,
    has_rates: bool,
    /// Of the step to the time that is shown, if that lies between steps.
    aside_evaluations: u64,
    /// The step that the initial data call for.
    first_step: f64,
    /// The time per evaluation that long steps could reach on the initial data, if they may be
    /// taken.
    first_pace: f64,
    shown: Shown,
}

/// The state that the user sees.
#[derive(Clone, Copy)]
struct Shown {
    time: f64,
    /// If the time lies between two steps, the next level holds the state. Otherwise the current
    /// one does.
    is_between_steps: bool,
}

impl Shown {
    fn whole_step(time: f64) -> Self {
        Self { time, is_between_steps: false }
    }

    fn between_steps(time: f64) -> Self {
        Self { time, is_between_steps: true }
    }
}

impl Run {
    pub fn new(request: &Request<'_>) -> Result<Self> {
        let problem = Arc::new(request.settings.ranks.agree(request.check())?);
        let (methods, time) = (choice::candidates(&problem)?, problem.settings.start_time);
        let mut levels = Levels::new(&problem, &methods)?;
        let extent = start::load(&problem, &mut levels, &request.initial, methods[0])?;
        data::set_scales(&problem, &extent);
        verify::check_derivatives(&problem, &extent)?;
        let mut plan = Plan::blank(&problem, methods[0]);
        plan.notes.extend(start::incompatible_walls(&problem, &levels, &extent));
        plan.warnings.extend(verify::false_solutions(&problem));
        let mut run = Self {
            engine: Engine::new(&problem, &levels, methods[0])?,
            idle_engine: None,
            trial: Trial::first(&problem),
            signals: Signals::new(&problem),
            materials: roughness::materials(&problem),
            checked_ranges: extent.ranges[..problem.fields()].to_vec(),
            problem,
            plan,
            levels,
            clock: Clock::starting_at(time),
            first_extent: extent,
            methods,
            extent,
            memo: Memo::default(),
            watches_roughness: false,
            vigil: Vigil::default(),
            control: Control::default(),
            has_rates: false,
            aside_evaluations: 1,
            first_step: 1.0,
            first_pace: 0.0,
            shown: Shown::whole_step(time),
        };
        run.engine_started();
        run.begin()?;
        run.watch_tables_now();
        Ok(run)
    }

    /// Picks the first method and step. The next level holds the data with their walls imposed.
    fn begin(&mut self) -> Result<()> {
        let (problem, time, method) = (Arc::clone(&self.problem), self.time(), self.methods[0]);
        // The flux form would take a root of a negative number as zero.
        let data = self.levels.extent(&problem, Level::Current);
        let is_defined = problem.fields() > 1
            || !self.materials.iter().any(|material| material.is_undefined_on(&data));
        if !is_defined {
            return Err(Error::NonFiniteCoefficients { field: problem.scheme.unknowns[0] });
        }
        if method == Method::Flux {
            if problem.settings.method == Method::Auto {
                let reason = if problem.has_inflow() {
                    "a wall gives the flux"
                } else {
                    "Rust code in the equation has no declared derivatives"
                };
                self.plan.note(
                    WarningKind::MethodChosen,
                    format!("the flux form is in use, because {reason}"),
                );
            }
            return self.begin_control();
        }
        let may_turn =
            self.is_free_to_change() && choice::require_usable(&problem, Method::Flux).is_ok();
        let surveyed = self.surveyor().well_posed(time, None);
        let mut survey = match surveyed
            .and_then(|survey| require_diffusion(&problem, &survey, time).map(|()| survey))
        {
            Err(Error::DiffusionNotPositive { field, value: 0.0, .. }) if may_turn => {
                return self.turn_rough(&format!("`{field}` does not diffuse"), None).map(drop);
            }
            Err(Error::NonFiniteCoefficients { .. }) if may_turn => {
                return self.turn_rough(NO_DERIVATIVE, None).map(drop);
            }
            other => other?,
        };
        self.watch_fronts(&survey);
        let reason = if problem.settings.coarsening.is_none() {
            self.roughness(Level::Next, &survey, &[])
        } else {
            None
        };
        if method.is_controlled() {
            self.begin_control()?;
            return reason
                .map_or(Ok(false), |reason| self.turn_rough(&reason, Some(&survey)))
                .map(drop);
        }
        let choice = Chooser::new(&problem, &self.methods, &survey).first(&mut self.memo)?;
        self.first_step = crate::error::positive("step that this equation needs", choice.step)?;
        self.plan.choice = choice;
        if reason.map_or(Ok(false), |reason| self.turn_rough(&reason, Some(&survey)))? {
            return Ok(());
        }
        if let Some(long) =
            choice::long_method(&problem, &survey).filter(|_| self.may_take_long_steps())
        {
            self.first_pace = Spectrum::new(&problem, long, &survey).pace(long);
        }
        self.require_stable(&mut survey)?;
        self.adopt(choice, &survey)?;
        self.revise(survey, false)
    }

    fn chooses_step(&self) -> bool {
        matches!(self.problem.settings.step, Step::AtMost(_))
    }

    fn engine_started(&mut self) {
        self.engine.extend(&mut self.levels);
        (self.plan.threads, self.plan.memory) =
            (self.engine.threads(), self.levels.bytes() + self.engine.bytes());
    }

    pub fn time(&self) -> f64 {
        self.shown.time
    }

    /// Counts the short step to a time between whole steps.
    pub fn steps(&self) -> u64 {
        self.clock.total + u64::from(self.shown.is_between_steps)
    }

    /// Sweeps over the grid, those of rejected steps included.
    pub fn evaluations(&self) -> u64 {
        self.clock.evaluations + u64::from(self.shown.is_between_steps) * self.aside_evaluations
    }

    /// The steps to `target`, if the step stays as it is.
    #[cfg(feature = "cli")]
    pub fn steps_to(&self, target: f64) -> u64 {
        let step = self.plan.step();
        let whole = self.clock.whole_steps_to(step, target);
        whole + u64::from(target - self.clock.time(step, whole) > self.clock.slack(step, target))
    }

    pub fn shown_level(&self) -> Level {
        if self.shown.is_between_steps { Level::Next } else { Level::Current }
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
        let last = self.clock.total.saturating_add(budget);
        let was_controlled = self.plan.method().is_controlled();
        loop {
            let step = self.plan.step();
            let now = self.clock.time(step, 0);
            self.shown = Shown::whole_step(now);
            let unseen = observe(self).min(self.keep_vigil()).max(1);
            if self.is_at_rest() {
                return Ok(true);
            }
            if target - now <= self.clock.slack(step, target) {
                self.shown.time = target;
                self.watch_tables_now();
                return Ok(true);
            }
            // A budget that suits corrected steps would be far too much work in long ones.
            let has_turned_long = self.plan.method().is_controlled() && !was_controlled;
            if self.clock.total >= last || (has_turned_long && budget < u64::MAX) {
                return Ok(false);
            }
            let moved = if self.plan.method().is_controlled() {
                self.move_controlled(target)
            } else {
                self.move_corrected(target, unseen.min(last - self.clock.total))
            };
            moved.or_else(|error| self.recover(error))?;
            if self.shown.is_between_steps {
                self.watch_tables_now();
                return Ok(true);
            }
        }
    }

    pub fn require_reachable(&self, target: f64) -> Result<()> {
        let step = self.plan.step();
        let requirement = if !target.is_finite()
            || target < self.time() - self.clock.slack(step, target)
        {
            "finite, and no earlier than the solution's present time"
        } else if target.abs().max(self.time().abs()) / self.longest_likely_step() > MOST_STEPS {
            "within 1e15 steps of zero, or round-off would swallow the step; use a longer step \
                 or a nearer time"
        } else {
            return self.problem.require_tables_until(target);
        };
        Err(Error::InvalidSetting { setting: "end time", value: target, requirement })
    }

    /// The most time that one evaluation is likely to cover. It tells a hopeless run from a long
    /// one.
    pub fn longest_likely_step(&self) -> f64 {
        if self.problem.settings.seeks_rest {
            return f64::INFINITY;
        }
        self.first_step.max(self.first_pace)
    }

    /// The step that the initial data call for, whatever changes in time.
    pub fn first_step(&self) -> f64 {
        self.first_step
    }

    /// Explains why the next level is not finite.
    fn failure(&self, time: f64) -> Error {
        let find =
            |region| measure::first_non_finite(&self.problem, &self.levels, Level::Next, region);
        if let Some((field, position)) = find(self.levels.subdomain.interior()) {
            return Error::BlowUp { field, time, position, axes: self.problem.domain.names };
        }
        let (field, position) = find(self.levels.subdomain.owned()).unwrap_or_default();
        let has_overflowed = self
            .range(self.problem.scheme.field_named(field).unwrap_or(0))
            .iter()
            .any(|end| end.abs() > 1e100);
        if has_overflowed {
            Error::BlowUp { field, time, position, axes: self.problem.domain.names }
        } else {
            Error::NonFiniteData {
                field,
                data: "boundary value",
                time,
                position,
                axes: self.problem.domain.names,
            }
        }
    }

    /// The error for a solution that grows too fast for any step.
    fn singularity(&self) -> Error {
        let (field, position) = measure::largest(&self.problem, &self.levels)
            .unwrap_or((self.problem.scheme.unknowns[0], Vec::new()));
        Error::BlowUp { field, time: self.time(), position, axes: self.problem.domain.names }
    }

    /// Goes on with another step, and perhaps another method.
    fn adopt(&mut self, choice: Choice, survey: &Survey) -> Result<()> {
        if choice.method != self.engine.method() {
            let idle = self.idle_engine.take().filter(|idle| idle.method() == choice.method);
            let engine =
                idle.map_or_else(|| Engine::new(&self.problem, &self.levels, choice.method), Ok)?;
            self.idle_engine = Some(std::mem::replace(&mut self.engine, engine));
        }
        self.replace_plan(Plan::new(&self.problem, survey, choice));
        Ok(())
    }

    /// Keeps the warnings and notes of the plan before.
    fn replace_plan(&mut self, mut plan: Plan) {
        // What was said of a step that was never taken no longer holds.
        if self.clock.total == 0 {
            self.plan.warnings.retain(|warning| !warning.kind.is_forecast());
        }
        plan.warn_once(std::mem::take(&mut self.plan.warnings));
        plan.notes = std::mem::take(&mut self.plan.notes);
        self.plan = plan;
        self.engine_started();
    }
}
