//! Keeps a solution that decays to zero fast.
//!
//! Rounding holds it among the subnormal numbers for ever, where many processors are tens of times
//! slower. Rust forbids the mode in which they flush those to zero. So values that are about to get
//! there are cleared, at step numbers that do not depend on tiles or ranks.

use super::Run;
use crate::step::Level;

/// Corrected steps between two clearings, and steps under error control.
const STEPS_PER_CLEARING: [u64; 2] = [256, 16];
/// Above this, differences of neighbouring values are still normal numbers.
const FAINT: f64 = 1e-290;
/// Data that are tiny from the start lose nothing above this share of their size.
const FAINT_SHARE: f64 = 1e-200;

impl Run {
    /// At least one.
    pub(super) fn steps_to_clearing(&self) -> u64 {
        let period = STEPS_PER_CLEARING[usize::from(self.plan.method().is_controlled())];
        period - self.clock.total % period
    }

    /// For the current level, whose ranges must be up to date. Collective.
    pub(super) fn clear_faint_values(&mut self) {
        if self.extent.faintest >= FAINT {
            return;
        }
        for field in 0..self.problem.fields() {
            let least =
                (FAINT_SHARE * self.first_extent.magnitude(field)).clamp(f64::MIN_POSITIVE, FAINT);
            self.levels.clear_below(field, least);
        }
        // A run that resumes from these values must find the same ghosts, rates and ranges.
        self.engine.extend(&mut self.levels);
        (self.extent, self.has_rates) = (self.levels.extent(&self.problem, Level::Current), false);
    }
}
