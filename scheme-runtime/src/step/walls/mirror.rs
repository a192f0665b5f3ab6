//! The walls of the flux form, where ghosts bear every condition but a Dirichlet one.

use super::{Part, Wall, Walls};
use crate::memory::Surface;
use crate::region::{Index, LANES, ROWS, Region, SLABS, Span, with_span};
use crate::step::laws::Law;
use crate::step::wall_data::{Patch, WallRecipe};

impl Wall {
    /// From the values on the wall and next to it. Beyond a Robin wall, the central difference is
    /// the condition's `slope`. Beyond one that gives the flux lies a mirror image, so the limiter
    /// sees no slope there.
    #[inline(always)]
    pub(super) fn mirrored(
        &self,
        [own, inner]: [f64; 2],
        spacing: f64,
        slope: impl FnOnce() -> f64,
    ) -> f64 {
        if self.is_dirichlet() {
            2.0 * own - inner
        } else if self.recipe.b == 0.0 {
            inner
        } else {
            inner + 2.0 * spacing * slope()
        }
    }
}

impl Walls {
    fn mirror(
        &self,
        surface: &Surface<'_>,
        part: &Part,
        axis: usize,
        sides: [bool; 2],
        region: Region,
        patches: &[Patch],
    ) {
        let (Some(spacing), on_walls) = (self.cell_sizes, part.with_walls()) else { return };
        for wall in self.walls[axis].iter().filter(|wall| sides[wall.side]) {
            let WallRecipe { field, inward, a, b, .. } = wall.recipe;
            let [slabs, rows, lanes] = with_span(region, axis, Span::only(wall.node));
            let slope = |node: Index, value: f64| {
                let nearest = std::array::from_fn(|own| {
                    node[own].clamp(on_walls[own].start, on_walls[own].end - 1)
                });
                let by_law =
                    self.with_law(field, [axis, wall.side], nearest, surface, patches, Law::effect);
                by_law.unwrap_or_else(|| (wall.patch(patches).at(nearest) - a * value) / b)
            };
            for slab in slabs.nodes() {
                for row in rows.nodes() {
                    let first = [slab, row, lanes.start];
                    let own = surface.layout.offset(field, first);
                    // The slabs of a ring are not evenly spaced in memory.
                    let [ghost, inner] = [-inward, inward].map(|by| match axis {
                        SLABS => surface.layout.offset(field, [slab + by, row, lanes.start]),
                        _ => own.wrapping_add_signed(by * surface.layout.strides[axis] as isize),
                    });
                    for (index, lane) in lanes.nodes().enumerate() {
                        let values =
                            [surface.cells[own + index].get(), surface.cells[inner + index].get()];
                        let mirrored = wall.mirrored(values, spacing[axis], || {
                            slope([slab, row, lane], values[0])
                        });
                        surface.cells[ghost + index].set(mirrored);
                    }
                }
            }
        }
    }

    /// Completes slabs of the flux form, ends among them, whose balances are set.
    pub fn close_cells(&self, surface: &Surface<'_>, part: &Part, slabs: Span, patches: &[Patch]) {
        let region = with_span(part.with_walls(), SLABS, slabs);
        let is_end =
            [slabs.start < part.interior[SLABS].start, slabs.end > part.interior[SLABS].end];
        for (axis, sides) in [(LANES, part.walls[LANES]), (ROWS, part.walls[ROWS]), (SLABS, is_end)]
        {
            self.close(surface, axis, sides, region, patches, true);
        }
        self.mirror(surface, part, LANES, part.walls[LANES], region, patches);
        self.mirror(
            surface,
            part,
            ROWS,
            part.walls[ROWS],
            with_span(region, LANES, part.span(LANES, 2)),
            patches,
        );
    }

    /// The ghost slabs of the flux form at the given `ends`, from complete slabs.
    pub fn mirror_ends(
        &self,
        surface: &Surface<'_>,
        part: &Part,
        ends: [bool; 2],
        patches: &[Patch],
    ) {
        self.mirror(
            surface,
            part,
            SLABS,
            ends,
            std::array::from_fn(|axis| part.span(axis, 2)),
            patches,
        );
    }
}
