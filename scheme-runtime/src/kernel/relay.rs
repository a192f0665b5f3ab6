//! Many steps along a line in one call of a kernel.

use std::cell::Cell;

use super::Lanes;
use crate::memory::Surface;
use crate::simd::WIDEST;

/// Makes a sweep along a line take many steps in one call, since the call and its checks cost as
/// much as a step on a short line does.
#[derive(Clone, Copy)]
pub(crate) struct Relay<'a> {
    pub steps: usize,
    /// The source and the target of the odd steps. The even ones have those of the sweep.
    pub others: [&'a Surface<'a>; 2],
    pub after: After<'a>,
}

/// What completes each step of a relay.
#[derive(Clone, Copy)]
pub(crate) enum After<'a> {
    /// Gets the number of the step.
    Call(&'a dyn Fn(usize)),
    /// Enough for Dirichlet walls. Unlike a call, it leaves the kernel's registers alone.
    Set(&'a [Pin<'a>]),
}

/// A node whose values are known beforehand.
pub(crate) struct Pin<'a> {
    /// The cache line that holds it: in the target of the even steps, and of the odd ones.
    lines: [&'a [Cell<f64>]; 2],
    lane: usize,
    /// 1 in that lane, and 0 in the others.
    mask: [f64; WIDEST],
    /// By step. The last one lasts.
    values: Vec<f64>,
}

impl<'a> Pin<'a> {
    pub fn new(targets: [&Surface<'a>; 2], field: usize, node: isize, values: Vec<f64>) -> Self {
        let first = targets[0].layout.vector_start(node, WIDEST);
        let lane = (node - first) as usize;
        Self {
            lines: targets.map(|surface| surface.run(field, [0, 0, first], WIDEST)),
            lane,
            mask: std::array::from_fn(|own| f64::from(own == lane)),
            values,
        }
    }

    /// Stores a whole vector. The next step could not load one that a single value had been stored
    /// into until that had reached the cache, and steps would no longer overlap.
    #[inline(always)]
    pub(super) fn set<L: Lanes>(&self, token: L::Token, step: usize) {
        let (first, value) =
            (self.lane / L::COUNT * L::COUNT, self.values[step.min(self.values.len() - 1)]);
        let (cells, mask) =
            (&self.lines[step % 2][first..], L::load(token, &self.mask[first..][..L::COUNT]));
        mask.select(L::splat(token, value), L::load_cells(token, cells)).store_cells(cells);
    }
}
