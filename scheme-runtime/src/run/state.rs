//! All that a run needs, besides its case and its values, to go on with the same bits.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Clock, Control, Run, Shown, Trial, Vigil, start};
use crate::error::{Error, Result};
use crate::method::Method;
use crate::plan::choice::{Choice, candidates, require_usable};
use crate::plan::survey::States;
use crate::problem::Initial;
use crate::signal::Piece;
use crate::step::Level;

#[derive(Serialize, Deserialize)]
pub struct State {
    pub clock: Clock,
    /// By signal. Empty in a checkpoint of format 1.
    pieces: Vec<Piece>,
    checked_ranges: Vec<[f64; 2]>,
    watches_roughness: bool,
    trial: Trial,
    control: Control,
    vigil: Vigil,
}

impl From<Clock> for State {
    /// All that format 1 has.
    fn from(clock: Clock) -> Self {
        Self {
            clock,
            pieces: Vec::new(),
            checked_ranges: Vec::new(),
            watches_roughness: false,
            trial: Trial::FIRST,
            control: Control::default(),
            vigil: Vigil::default(),
        }
    }
}

impl State {
    pub fn is_sound(&self, run: &Run) -> bool {
        let clock = &self.clock;
        clock.base >= run.problem.settings.start_time
            && clock.taken <= clock.total
            && [clock.total, clock.checks, clock.evaluations].iter().all(|&count| count < 1 << 53)
            && clock.interval >= clock.until_check
            && self.control.is_sound(run.problem.fields(), clock.evaluations)
            && [0, run.problem.fields()].contains(&self.checked_ranges.len())
            && [0, run.signals.pieces.len()].contains(&self.pieces.len())
    }
}

impl Run {
    pub fn state(&self) -> State {
        State {
            clock: self.clock,
            pieces: self.signals.pieces.clone(),
            checked_ranges: self.checked_ranges.clone(),
            watches_roughness: self.watches_roughness,
            trial: self.trial,
            control: self.control.clone(),
            vigil: self.vigil.clone(),
        }
    }

    /// Goes back to a stored state: `values` has each unknown at the clock's time.
    pub fn restore(&mut self, state: State, choice: Choice, values: &[Initial<'_>]) -> Result<()> {
        let problem = Arc::clone(&self.problem);
        let is_allowed = if choice.method.is_controlled() {
            [Method::Auto, choice.method].contains(&problem.settings.method)
                && require_usable(&problem, choice.method).is_ok()
        } else {
            candidates(&problem)?.contains(&choice.method)
        };
        let has_curve_ranges = state.control.curve_ranges.len() == problem.fields();
        if is_allowed && !self.methods.contains(&choice.method) {
            self.house(choice.method)?;
        }
        if !is_allowed || (self.engine.needs_curve_ranges() && !has_curve_ranges) {
            return Err(Error::MethodUnavailable {
                method: choice.method,
                reason: "the stored state uses it, and the case does not allow it",
            });
        }
        let loaded = values.iter().enumerate().try_for_each(|(field, values)| {
            start::load_field(&problem, &mut self.levels, field, values)
        });
        problem.settings.ranks.agree(loaded)?;
        (self.clock, self.extent) = (state.clock, self.levels.extent(&problem, Level::Current));
        if state.pieces.len() == self.signals.pieces.len() {
            self.signals.pieces = state.pieces;
        } else {
            // The release that wrote it did not look ahead.
            self.clock.until_check = 0;
        }
        let time = self.clock.time(choice.step, 0);
        self.shown = Shown::whole_step(time);
        (self.checked_ranges, self.trial, self.control) =
            (state.checked_ranges, state.trial, state.control);
        (self.has_rates, self.vigil) = (false, state.vigil);
        if self.engine.needs_curve_ranges() {
            self.engine.set_curve_ranges(&self.control.curve_ranges);
        }
        let survey = self.surveyor().at(&[time], States::Likely { round: Some(0) });
        self.watches_roughness = state.watches_roughness;
        self.adopt(choice, &survey)
    }
}
