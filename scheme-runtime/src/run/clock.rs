//! Which step comes next, and when the step is next checked.

/// Whole steps lie on a lattice, `base + taken*step`, that no request for output ever shifts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    pub base: f64,
    /// Steps since `base`, which is when the step last changed.
    pub taken: u64,
    /// Steps since the start.
    pub total: u64,
    /// Steps left before the next check, and the steps between the last check and that one.
    pub until_check: u64,
    pub interval: u64,
}

impl Clock {
    pub fn time(&self, step: f64, steps_ahead: u64) -> f64 {
        self.base + (self.taken + steps_ahead) as f64 * step
    }

    /// Two times this close are the same, but for round-off.
    pub fn slack(&self, step: f64, time: f64) -> f64 {
        (1e-9 * step + 4.0 * f64::EPSILON * time.abs().max(self.base.abs())).min(0.25 * step)
    }

    pub fn whole_steps_to(&self, step: f64, time: f64) -> u64 {
        (((time + self.slack(step, time) - self.base) / step) as u64).saturating_sub(self.taken)
    }

    pub fn tick(&mut self, steps: u64) {
        self.taken += steps;
        self.total += steps;
        self.until_check -= steps;
    }
}
