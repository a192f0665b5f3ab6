//! Takes steps of the corrected scheme: whole ones, and short ones to a switch or to the side.

use super::{Run, Shown};
use crate::error::Result;
use crate::step::Extent;

impl Run {
    /// Does the next thing on the way to `target`, which is at most `budget` steps.
    pub(super) fn move_corrected(&mut self, target: f64, budget: u64) -> Result<()> {
        let step = self.plan.step();
        match (self.clock.until_check, self.clock.landing) {
            (0, None) => return self.check(),
            (0, Some(switch)) if switch <= target + self.clock.slack(step, target) => {
                return self.land(switch);
            }
            _ => {}
        }
        let most = budget
            .min(self.clock.until_check)
            .min(self.engine.depth() as u64)
            .min(self.steps_to_clearing());
        match self.clock.whole_steps_to(step, target).min(most) {
            0 => {
                self.short_step(target, false)?;
                (self.shown, self.aside_evaluations) = (Shown::between_steps(target), 1);
                Ok(())
            }
            steps => self.take(steps),
        }
    }

    fn take(&mut self, steps: u64) -> Result<()> {
        let (step, clock) = (self.plan.step(), self.clock);
        let times = clock.data_times(step, steps as usize);
        let clears = steps == self.steps_to_clearing();
        let extent =
            self.engine.pass(&mut self.levels, step, &times, clears || steps == clock.until_check);
        if extent.is_finite {
            self.levels.commit();
            self.clock.tick(steps);
            (self.extent, self.shown) = (extent, Shown::whole_step(clock.time(step, steps)));
            if clears {
                self.clear_faint_values();
            }
            Ok(())
        } else if steps == 1 {
            Err(self.failure(clock.time(step, 1)))
        } else {
            // The pass left its input alone, so the first bad step can be found.
            (0..steps).try_for_each(|_| self.take(1))
        }
    }

    /// Writes the solution at `end` to the next level.
    pub(super) fn short_step(&mut self, end: f64, with_ranges: bool) -> Result<Extent> {
        let now = self.clock.time(self.plan.step(), 0);
        let times = [now, end].map(|time| self.clock.on_own_side(time));
        let extent = self.engine.pass(&mut self.levels, end - now, &times, with_ranges);
        if extent.is_finite { Ok(extent) } else { Err(self.failure(end)) }
    }

    /// Steps to a switch, unless the last whole step has ended on it.
    fn land(&mut self, switch: f64) -> Result<()> {
        let step = self.plan.step();
        if switch - self.clock.time(step, 0) > self.clock.slack(step, switch) {
            self.extent = self.short_step(switch, true)?;
            self.levels.commit();
            (self.clock.base, self.clock.taken) = (switch, 0);
            (self.clock.total, self.clock.evaluations) =
                (self.clock.total + 1, self.clock.evaluations + 1);
        }
        self.clock.switch(switch, step);
        Ok(())
    }
}
