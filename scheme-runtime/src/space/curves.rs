//! Keeps the flux form's tabulated curves wide enough for the solution.

use super::System;
use crate::policy::{CURVE_ROOM, OVERSHOOT};
use crate::step::Extent;

impl System {
    pub fn curves_cover(&self, extent: &Extent) -> bool {
        self.curve_ranges.iter().zip(extent.ranges).all(|(&[low, high], [least, greatest])| {
            let slack = OVERSHOOT * (high - low);
            low - slack <= least && greatest <= high + slack
        })
    }

    /// Tabulates the curves over the values so far and over `reached`, with room to spare; but not
    /// across zero, where many functions end.
    pub fn widen_curves(&mut self, reached: &Extent) {
        let reached = self.extent_so_far().joined(reached);
        let curve_range = |field: usize| {
            let [least, greatest] = reached.ranges[field];
            // A constant has no spread, and its range must still hold many distinct numbers.
            let least_room = (1e-7 * reached.magnitude(field)).max(1e-30);
            let room = (CURVE_ROOM * reached.spread(field)).max(least_room);
            let is_positive = least >= -OVERSHOOT * room;
            let low = if is_positive { (least - room).max(0.0) } else { least - room };
            [low, if greatest < 0.0 { (greatest + room).min(0.0) } else { greatest + room }]
        };
        self.set_curve_ranges((0..self.problem.fields()).map(curve_range).collect());
    }

    pub fn set_curve_ranges(&mut self, ranges: Vec<[f64; 2]>) {
        if self.engine.needs_curve_ranges() {
            self.engine.set_curve_ranges(&ranges);
            (self.curve_ranges, self.has_rates) = (ranges, false);
        }
    }
}
