//! Evenly spaced nodes of a grid.

use crate::region::{Index, Region, Span};

/// Every `stride`-th node along each axis, from `first`.
#[derive(Clone, Copy)]
pub struct Selection {
    pub first: Index,
    pub stride: [usize; 3],
    pub counts: [usize; 3],
}

impl Selection {
    pub fn of(region: Region) -> Self {
        Self { first: region.map(|span| span.start), stride: [1; 3], counts: region.map(Span::len) }
    }

    /// At most `most` nodes along each axis, evenly spread over `region`.
    pub fn thinned(region: Region, most: [usize; 3]) -> Self {
        let stride: [usize; 3] =
            std::array::from_fn(|axis| region[axis].len().div_ceil(most[axis]));
        let counts = std::array::from_fn(|axis| region[axis].len().div_ceil(stride[axis]));
        Self { stride, counts, ..Self::of(region) }
    }

    /// Which of the selected nodes lie in `region`, counted within the selection.
    pub(super) fn within(&self, region: Region) -> Region {
        std::array::from_fn(|axis| {
            let count_before = |node: isize| {
                ((node - self.first[axis]).max(0) as usize)
                    .div_ceil(self.stride[axis])
                    .min(self.counts[axis]) as isize
            };
            Span::new(count_before(region[axis].start), count_before(region[axis].end))
        })
    }

    pub fn node(&self, place: Index) -> Index {
        std::array::from_fn(|axis| self.first[axis] + place[axis] * self.stride[axis] as isize)
    }
}
