//! Finds an average at every node of a region.

use super::average::{Averager, Rule};
use super::layers::{gain_from_neighbours, oblique_conductance};
use crate::region::{Index, Region, halves, nodes, volume};

impl Averager<'_> {
    /// Hands the outputs of each node of `region` to `put`. Where one material fills many cells,
    /// one of them tells all.
    pub fn over(&self, region: Region, out: &mut [f64], put: &mut dyn FnMut(Index, &[f64])) {
        const FEWEST_HALVED: usize = 4;
        if self.is_constant_over(region) {
            self.at(region.map(|span| span.start), out);
            nodes(region).for_each(|node| put(node, out));
        } else if volume(region) >= FEWEST_HALVED {
            halves(region).for_each(|half| self.over(half, out, put));
        } else {
            for node in nodes(region) {
                self.at(node, out);
                put(node, out);
            }
        }
    }

    /// Fills `out` with the outputs for `node`.
    fn at(&self, node: Index, out: &mut [f64]) {
        let (site, whole) = self.site(node);
        out[0] = match self.average.rule {
            Rule::Mixture => return site.mixture(whole, out),
            Rule::Midpoint => site.mean(whole),
            Rule::Mean => site.mean(whole) + gain_from_neighbours(&site, whole, node),
            Rule::Harmonic => {
                oblique_conductance(&site, whole, node).unwrap_or_else(|| site.mean(whole))
            }
        }
    }
}
