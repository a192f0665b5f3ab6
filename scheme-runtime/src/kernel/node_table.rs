//! A function of position, computed once for the nodes of a grid.

use crate::memory::{Buffer, Layout};
use crate::region::Index;

pub(crate) struct NodeTable {
    pub values: Buffer,
    pub layout: Layout,
}

impl NodeTable {
    #[inline(always)]
    pub fn at(&self, node: Index) -> f64 {
        self.values[self.layout.offset(0, node)]
    }
}
