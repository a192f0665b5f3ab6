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

    /// Sets the steps up to the next check, and the switch that one more step then ends on.
    pub fn schedule(&mut self, step: f64, steps: u64, landing: Option<f64>) {
        (self.until_check, self.interval, self.landing) =
            (steps, self.interval.max(steps), landing);
        self.window[1] = landing.map_or(NEVER, |switch| switch - margin(switch, step));
    }

    pub fn is_check_due(&self) -> bool {
        self.until_check == 0 && self.landing.is_none()
    }

    /// Whether a run that started at `start` could have it.
    #[cfg(feature = "cli")]
    pub fn is_sound(&self, start: f64) -> bool {
        self.base >= start
            && self.taken <= self.total
            && self.until_check <= self.interval
            && [self.total, self.checks, self.evaluations].iter().all(|&count| count < 1 << 53)
    }

    pub fn whole_steps(&self, step: f64, steps: u64) -> Stride {
        let (start, end) = (self.time(step, 0), self.time(step, steps));
        let (is_whole, lands, is_aside, needs_ranges) = (true, false, false, true);
        Stride { clock: *self, step, steps, start, end, is_whole, lands, is_aside, needs_ranges }
    }

    /// Two times this close are the same, but for round-off.
    pub fn slack(&self, step: f64, time: f64) -> f64 {
        (1e-9 * step + 4.0 * f64::EPSILON * time.abs().max(self.base.abs())).min(0.25 * step)
    }

    pub fn whole_steps_to(&self, step: f64, time: f64) -> u64 {
        (((time + self.slack(step, time) - self.base) / step) as u64).saturating_sub(self.taken)
    }

    /// Moves past a stride that has been kept. The lattice has this `step`.
    pub fn pass(&mut self, stride: &Stride, step: f64, evaluations: u64) {
        (self.total, self.evaluations) =
            (self.total + stride.steps, self.evaluations + evaluations);
        if stride.lands {
            (self.base, self.taken) = (stride.end, 0);
            self.switch(stride.end, step);
        } else {
            (self.taken, self.until_check) =
                (self.taken + stride.steps, self.until_check - stride.steps);
        }
    }
}

/// Steps that an integrator takes at one go: whole ones, or a single one that is cut short.
#[derive(Clone, Copy)]
pub struct Stride {
    pub clock: Clock,
    pub step: f64,
    pub steps: u64,
    pub start: f64,
    pub end: f64,
    pub is_whole: bool,
    /// Whether it ends on a switch, or at a time that is only to be shown.
    pub lands: bool,
    pub is_aside: bool,
    /// Whether anybody will read the ranges of its result.
    pub needs_ranges: bool,
}

impl Stride {
    pub fn cut_at(&self, end: f64) -> Self {
        Self { step: end - self.start, steps: 1, end, is_whole: false, ..*self }
    }

    /// The time at which data are read for this share of a single step.
    pub fn data_time(&self, share: f64) -> f64 {
        self.clock.on_own_side(if share == 1.0 { self.end } else { self.start + share * self.step })
    }

    /// At which data are read: at the start, and after each step.
    pub fn data_times(&self) -> Vec<f64> {
        if !self.is_whole {
            return vec![self.data_time(0.0), self.data_time(1.0)];
        }
        // The same sums as in `Clock::time`, in a form that the compiler puts on vectors.
        let (Clock { base, taken, window: [earliest, latest], .. }, step) = (self.clock, self.step);
        let time = |ahead: i32| {
            let time = base + (taken as f64 + f64::from(ahead)) * step;
            let time = if time > latest { latest } else { time };
            if time < earliest { earliest } else { time }
        };
        (0..self.steps as i32 + 1).map(time).collect()
    }
}
