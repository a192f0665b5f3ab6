//! A sample of the lines of a solution, which is enough to tell how well the grid resolves it.

use super::{Run, Selection};
use crate::region::{Region, Span, with_span};

const LINES_PER_AXIS: usize = 24;

impl Run {
    /// Whole lines along `axis`, evenly spread over the nodes of `across`. Collective; only the
    /// first rank gets them.
    pub fn sampled_lines(&self, field: usize, axis: usize, across: Region) -> Vec<Vec<f64>> {
        let region = with_span(across, axis, self.problem.domain.nodes()[axis]);
        let mut stride = region.map(|span| span.len().div_ceil(LINES_PER_AXIS));
        stride[axis] = 1;
        let counts: [usize; 3] = std::array::from_fn(|own| region[own].len().div_ceil(stride[own]));
        let selection = Selection { first: region.map(|span| span.start), stride, counts };
        let values = self.gather(self.shown_level(), field, selection);
        let apart: usize = counts[axis + 1..].iter().product();
        let line =
            |block: &[f64], first: usize| block[first..].iter().step_by(apart).copied().collect();
        (values.chunks(counts[axis] * apart))
            .flat_map(|block| (0..apart).map(move |first| line(block, first)))
            .collect()
    }

    /// The same, away from the other walls, where a corner can have a jump on any grid.
    pub fn inner_lines(&self, field: usize, axis: usize) -> Vec<Vec<f64>> {
        let across = self.problem.domain.interior().map(|span| {
            let margin = (span.len() / (2 * LINES_PER_AXIS)) as isize;
            Span::new(span.start + margin, span.end - margin)
        });
        self.sampled_lines(field, axis, across)
    }
}
