//! All that a run needs, besides its case and its values, to go on.

use serde::{Deserialize, Serialize};

use super::Run;
use super::rest::RestWatch;
use super::switching::LongSteps;
use crate::diagnose::{Findings, States, Survey};
use crate::error::{Error, Result};
use crate::method::Method;
use crate::plan::Choice;
use crate::problem::Initial;
use crate::signal::Piece;
use crate::space::{candidates, preferred, require_usable};
use crate::time::{Clock, ErrorControl, StepRules};

pub struct State {
    pub clock: Clock,
    pub choice: Choice,
    pub findings: Findings,
    /// With them a run goes on with the same bits. Without, it chooses its steps afresh.
    pub heuristics: Option<Heuristics>,
}

/// What the rules that choose the steps and the method remember.
#[derive(Serialize, Deserialize)]
pub struct Heuristics {
    /// By signal.
    pieces: Vec<Piece>,
    surveyed_ranges: Vec<[f64; 2]>,
    curve_ranges: Vec<[f64; 2]>,
    rates_time: f64,
    may_turn_rough: bool,
    long_steps: LongSteps,
    control: ErrorControl,
    rest: RestWatch,
}

impl Heuristics {
    /// It changes whenever one of them changes its meaning.
    pub const VERSION: u32 = 1;

    /// Whether `run` could have stored them, after so many evaluations.
    fn fit(&self, run: &Run, evaluations: u64) -> bool {
        let fields = run.problem.fields();
        let is_range = |&[low, high]: &[f64; 2]| (high - low).is_normal() && low < high;
        self.control.is_sound(evaluations)
            && self.pieces.len() == run.course.signals.pieces.len()
            && self.surveyed_ranges.len() == fields
            && self.curve_ranges.iter().all(is_range)
            && (self.curve_ranges.len() == fields || !run.engine.needs_curve_ranges())
    }
}

impl Run {
    pub fn state(&self) -> State {
        let course = &self.course;
        let heuristics = Some(Heuristics {
            pieces: course.signals.pieces.clone(),
            surveyed_ranges: course.surveyed_ranges.clone(),
            curve_ranges: self.curve_ranges.clone(),
            rates_time: self.rates_time,
            may_turn_rough: course.may_turn_rough,
            long_steps: self.long_steps,
            control: self.control.clone(),
            rest: self.rest.clone(),
        });
        State {
            clock: course.clock,
            choice: course.plan.choice,
            findings: course.findings,
            heuristics,
        }
    }

    /// Goes back to a stored state: `values` has each unknown at the clock's time.
    pub fn restore(&mut self, state: State, values: &[Initial<'_>]) -> Result<()> {
        let (State { clock, choice, findings, heuristics }, problem) = (state, &self.problem);
        let method = choice.method;
        let methods = match candidates(problem)? {
            _ if method.is_controlled() => vec![method],
            first if first.contains(&method) => first,
            _ => preferred(problem).unwrap_or_default(),
        };
        if !methods.contains(&method)
            || ![Method::Auto, method].contains(&problem.settings.method)
            || require_usable(problem, method).is_err()
        {
            let reason = "the stored state uses it, and the case does not allow it";
            return Err(Error::MethodUnavailable { method, reason, need: None });
        }
        let course = &mut self.course;
        if methods != course.system.methods {
            course.system.rediscretise(methods.clone(), false)?;
        }
        course.system.load(values)?;
        course.plan.rescale(choice);
        (course.clock, course.findings) = (clock, findings);
        self.show_current();
        let heuristics = heuristics.filter(|own| own.fit(self, clock.evaluations));
        let (time, course) = (self.time(), &mut self.course);
        course.survey = Survey::new(&mut course.system, &[time], States::Likely { round: Some(0) });
        let Some(stored) = heuristics else {
            course.clock.schedule(choice.step, 0, None);
            return if method.is_controlled() {
                self.enter(methods)
            } else {
                StepRules::adopt(course, choice)
            };
        };
        (course.signals.pieces, course.surveyed_ranges) = (stored.pieces, stored.surveyed_ranges);
        (course.system.rates_time, course.may_turn_rough) =
            (stored.rates_time, stored.may_turn_rough);
        course.system.set_curve_ranges(stored.curve_ranges);
        course.nears_rest = stored.rest.is_calm();
        (self.long_steps, self.control, self.rest) =
            (stored.long_steps, stored.control, stored.rest);
        match method.is_controlled() {
            true => course.adopt(choice, self.control.spectrum.stable_step(method)),
            false => StepRules::adopt(course, choice),
        }
    }
}
