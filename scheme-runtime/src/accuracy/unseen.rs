//! Finds initial data that lie between the nodes. Every grid that misses them agrees with every
//! other, so no comparison of grids could tell.

use crate::problem::{Initial, Request};
use crate::run::Run;

const SAMPLES: usize = 1 << 14;
/// Data are unseen if they pass the range of the nodes by this share of its width.
const MARGIN: f64 = 0.5;

/// How far the unknown's initial data pass the range that the nodes have, if that is far.
pub fn unseen_data(request: &Request<'_>, run: &Run, field: usize) -> Option<f64> {
    let Initial::Function(initial) = &request.initial[field] else { return None };
    let (axes, [least, greatest]) = (run.problem.domain.axes, run.first_extent.ranges[field]);
    // Irrational strides fill the box evenly, and keep off the nodes of any grid.
    let position = |index: usize| {
        std::array::from_fn(|axis| {
            let share = (index as f64 * [2f64, 3.0, 5.0][axis].sqrt()).fract();
            axes[axis].start + share * (axes[axis].end - axes[axis].start)
        })
    };
    let values =
        (1..=SAMPLES).map(|index| initial(position(index))).filter(|value| value.is_finite());
    let excess = values.map(|value| (value - greatest).max(least - value)).fold(0.0, f64::max);
    let round_off = 1e-12 * run.first_extent.magnitude(field);
    (excess > MARGIN * run.spread(field) + round_off).then_some(excess)
}
