//! All that a run needs, besides its case and its values, to go on with the same bits.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Clock, Run, start};
use crate::plan::choice::Choice;
use crate::plan::survey::States;
use crate::problem::Initial;
use crate::signal::Piece;
use crate::step::Level;
use crate::{Error, Result};

#[derive(Serialize, Deserialize)]
pub struct State {
    pub clock: Clock,
    /// By signal. Empty in a checkpoint of format 1.
    pub pieces: Vec<Piece>,
}

impl From<Clock> for State {
    /// All that format 1 has.
    fn from(clock: Clock) -> Self {
        Self { clock, pieces: Vec::new() }
    }
}

impl State {
    pub fn is_sound(&self, run: &Run) -> bool {
        let clock = &self.clock;
        clock.base >= run.problem.settings.start_time
            && clock.taken <= clock.total
            && [clock.total, clock.checks, clock.evaluations].iter().all(|&count| count < 1 << 53)
            && clock.interval >= clock.until_check
            && [0, run.signals.pieces.len()].contains(&self.pieces.len())
    }
}

impl Run {
    pub fn state(&self) -> State {
        State { clock: self.clock, pieces: self.signals.pieces.clone() }
    }

    /// Goes back to a stored state: `values` has each unknown at the clock's time.
    pub fn restore(&mut self, state: State, choice: Choice, values: &[Initial<'_>]) -> Result<()> {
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
        (self.clock, self.extent) = (state.clock, self.levels.extent(&problem, Level::Current));
        if state.pieces.len() == self.signals.pieces.len() {
            self.signals.pieces = state.pieces;
        } else {
            // The release that wrote it did not look ahead.
            self.clock.until_check = 0;
        }
        let time = self.clock.time(choice.step, 0);
        self.shown = (time, false);
        let survey = self.surveyor().at(&[time], States::Likely { round: Some(0) });
        self.adopt(choice, &survey)
    }
}
