//! What the generated flux form reads at one cell, where it cannot run on vectors.

use std::ops::Deref;

use super::{Context, Coupling};
use crate::material::{Average, Curve, CurveRecipe};
use crate::memory::Surface;
use crate::region::Index;

type OfVolume<T> = &'static (dyn Fn(&Volume<'_>, &mut [T]) + Sync);

/// The flux form, besides its kernel.
#[derive(Clone, Copy)]
pub struct Volumes {
    pub averages: &'static [Average],
    pub curves: &'static [CurveRecipe],
    /// Whether it turns a jump in an unknown into a ramp.
    pub blurs: bool,
    /// By unknown and stored axis: whether a flux through a wall has a meaning.
    pub is_divergence: &'static [[bool; 3]],
    /// Sets the rate of each unknown, as the kernel does in the interior.
    pub wall_rates: OfVolume<f64>,
    /// As [`super::Linearisation::evaluate`], with the cell's own averages and neighbours.
    pub linearise: OfVolume<Coupling>,
}

/// The cell of one node, which may lie on walls.
pub struct Volume<'a> {
    pub(crate) context: Context<'a>,
    pub(crate) surface: &'a Surface<'a>,
    pub(crate) curves: &'a [Curve],
    /// By axis and side.
    pub(crate) walls: [[bool; 2]; 3],
    /// By unknown and axis: what the wall there lets in, if its condition says. Empty if none does.
    pub(crate) inflows: &'a [[Option<f64>; 3]],
}

impl<'a> Deref for Volume<'a> {
    type Target = Context<'a>;

    fn deref(&self) -> &Context<'a> {
        &self.context
    }
}

impl Volume<'_> {
    #[inline(always)]
    pub fn load(&self, field: usize, offset: Index) -> f64 {
        let (node, surface) = (self.context.node, self.surface);
        let stored = |offset: Index| {
            surface
                .cell(field, [node[0] + offset[0], node[1] + offset[1], node[2] + offset[2]])
                .get()
        };
        let is_beyond = (0..3)
            .any(|axis| offset[axis].abs() == 2 && self.walls[axis][usize::from(offset[axis] > 0)]);
        if is_beyond {
            // Only one ghost is stored. The second is the mirror image with the same slope.
            let half = offset.map(|by| by / 2);
            stored(offset.map(|by| -by)) + 2.0 * (stored(half) - stored(half.map(|by| -by)))
        } else {
            stored(offset)
        }
    }

    #[inline]
    pub fn has_wall(&self, axis: usize, side: usize) -> f64 {
        self.walls[axis][side].into()
    }

    #[inline]
    pub fn has_inflow(&self, field: usize, axis: usize) -> f64 {
        self.inflows.get(field).is_some_and(|own| own[axis].is_some()).into()
    }

    #[inline]
    pub fn inflow(&self, field: usize, axis: usize) -> f64 {
        self.inflows.get(field).and_then(|own| own[axis]).unwrap_or(0.0)
    }

    #[inline]
    pub fn integral(&self, curve: usize, value: f64) -> f64 {
        self.curves[curve].at(value)
    }
}
