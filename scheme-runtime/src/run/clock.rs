//! Which step comes next, and when the step is next checked.

use crate::signal::{NEVER, margin};

/// Whole steps lie on a lattice, `base + taken*step`, that no request for output ever shifts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Clock {
    pub base: f64,
    /// Steps since `base`, which is when the step last changed.
    pub taken: u64,
    /// Steps since the start.
    pub total: u64,
    /// Steps left before the next check, and the steps between the last check and that one.
    pub until_check: u64,
    pub interval: u64,
    pub checks: u64,
    /// Sweeps over the grid, those of rejected steps included.
    pub evaluations: u64,
    /// Data are read at times between these, which lie just inside the last switch and the next.
    pub window: [f64; 2],
    /// The switch to land on once no steps are left before the next check.
    pub landing: Option<f64>,
    /// Whether the walls still have their data from before a switch.
    pub has_switched: bool,
}

impl Clock {
    pub fn starting_at(base: f64) -> Self {
        Self {
            base,
            taken: 0,
            total: 0,
            until_check: 0,
            interval: 0,
            checks: 0,
            evaluations: 0,
            window: [f64::MIN, NEVER],
            landing: None,
            has_switched: false,
        }
    }

    /// The time at which data are read for `time`.
    pub fn on_own_side(&self, time: f64) -> f64 {
        time.min(self.window[1]).max(self.window[0])
    }

    /// Moves past the switch at `time`.
    pub fn switch(&mut self, time: f64, step: f64) {
        self.window = [time + margin(time, step), NEVER];
        (self.landing, self.has_switched, self.interval) = (None, true, 0);
    }

    pub fn time(&self, step: f64, steps_ahead: u64) -> f64 {
        self.base + (self.taken + steps_ahead) as f64 * step
    }

    /// At which data are read: now, and after each of so many steps.
    pub fn data_times(&self, step: f64, steps: usize) -> Vec<f64> {
        // The same sums as in `time`, in a form that the compiler puts on vectors.
        let ([earliest, latest], taken) = (self.window, self.taken as f64);
        let time = |ahead: i32| {
            let time = self.base + (taken + f64::from(ahead)) * step;
            let time = if time > latest { latest } else { time };
            if time < earliest { earliest } else { time }
        };
        (0..steps as i32 + 1).map(time).collect()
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
        self.evaluations += steps;
        self.until_check -= steps;
    }
}
