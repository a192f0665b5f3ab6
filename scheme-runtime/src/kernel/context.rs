//! What scalar generated code can read.

use super::{NodeTable, Scheme};
use crate::expression::Parameters;
use crate::region::Index;

/// One place and time. Each generated function reads only what its caller has set.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub(crate) parameters: &'a Parameters,
    pub(crate) spacing: [f64; 3],
    pub(crate) step: f64,
    pub(crate) time: f64,
    pub(crate) peaks: &'a [f64],
    /// By axis: of the node before, this node and the node after.
    pub(crate) coordinates: [[f64; 3]; 3],
    /// By unknown, then by [`Self::slot`].
    pub(crate) derivatives: &'a [[f64; 27]],
    /// For the flux form: its averages, the node to read them at, and the blur of each unknown.
    pub(crate) averages: &'a [NodeTable],
    pub(crate) node: Index,
    pub(crate) blurs: &'a [f64],
}

impl<'a> Context<'a> {
    pub(crate) fn new(parameters: &'a Parameters, spacing: [f64; 3], time: f64) -> Self {
        Self {
            parameters,
            spacing,
            step: 0.0,
            time,
            peaks: &[],
            coordinates: [[0.0; 3]; 3],
            derivatives: &[],
            averages: &[],
            node: [0; 3],
            blurs: &[],
        }
    }

    pub(crate) fn at(self, position: [f64; 3]) -> Self {
        Self { coordinates: position.map(|coordinate| [coordinate; 3]), ..self }
    }

    /// Where the derivative of these orders, each at most two, is kept.
    #[inline]
    pub(crate) fn slot(orders: [usize; 3]) -> usize {
        9 * orders[0] + 3 * orders[1] + orders[2]
    }

    #[inline]
    pub fn parameter(&self, index: usize) -> f64 {
        self.parameters[index]
    }

    #[inline]
    pub fn spacing(&self, axis: usize) -> f64 {
        self.spacing[axis]
    }

    #[inline]
    pub fn step(&self) -> f64 {
        self.step
    }

    #[inline]
    pub fn time(&self) -> f64 {
        self.time
    }

    #[inline(always)]
    pub fn average(&self, index: usize) -> f64 {
        self.averages[index].at(self.node)
    }

    #[inline]
    pub fn blur(&self, field: usize) -> f64 {
        self.blurs[field]
    }

    #[inline]
    pub fn peak(&self, index: usize) -> f64 {
        self.peaks[index]
    }

    #[inline]
    pub fn coordinate(&self, axis: usize, shift: isize) -> f64 {
        self.coordinates[axis][(1 + shift) as usize]
    }

    #[inline]
    pub fn derivative(&self, field: usize, orders: [usize; 3]) -> f64 {
        self.derivatives[field][Self::slot(orders)]
    }

    #[inline]
    pub fn opaque<S: Scheme, const N: usize>(&self, function: usize, arguments: [f64; N]) -> f64 {
        S::__opaque(function, self.parameters, &arguments)
    }

    #[inline]
    pub fn given<const N: usize>(&self, index: usize, orders: [u8; 3], arguments: [f64; N]) -> f64 {
        self.parameters.data[index].derivative(orders, &arguments, self.step)
    }
}
