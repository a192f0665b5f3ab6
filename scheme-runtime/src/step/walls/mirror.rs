//! The walls of the flux form, where ghosts bear every condition but a Dirichlet one.

use super::{Part, Wall, Walls};
use crate::memory::Surface;
use crate::region::{LANES, ROWS, Region, SLABS, Span, with_span};
use crate::step::laws::Law;
use crate::step::patch::{Patch, Source};

impl Wall {
    /// From the values on the wall and next to it. Beyond a Robin wall, the central difference is the
    /// condition's `slope`. Beyond one that gives the flux lies a mirror image, so the limiter sees no
    /// slope there.
    #[inline(always)]
    pub(super) fn mirrored(
        &self,
        [own, inner]: [f64; 2],
        spacing: f64,
        slope: impl FnOnce() -> f64,
    ) -> f64 {
        if self.is_dirichlet() {
            2.0 * own - inner
        } else if self.source.b == 0.0 {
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
            let Source { field, inward, a, b, .. } = wall.source;
            let [slabs, rows, lanes] = with_span(region, axis, Span::only(wall.node));
            for slab in slabs.nodes() {
                for row in rows.nodes() {
                    let run = |depth: isize| {
                        let moved = |own: usize| if own == axis { depth * inward } else { 0 };
                        surface.run(
                            field,
                            [slab + moved(0), row + moved(1), lanes.start + moved(2)],
                            lanes.len(),
                        )
                    };
                    let (ghosts, own, inner) = (run(-1), run(0), run(1));
                    for (index, lane) in lanes.nodes().enumerate() {
                        let node = [slab, row, lane];
                        ghosts[index].set(wall.mirrored(
                            [own[index].get(), inner[index].get()],
                            spacing[axis],
                            || {
                                let nearest = std::array::from_fn(|own| {
                                    node[own].clamp(on_walls[own].start, on_walls[own].end - 1)
                                });
                                let by_law = self.with_law(
                                    field,
                                    [axis, wall.side],
                                    nearest,
                                    surface,
                                    patches,
                                    Law::effect,
                                );
                                by_law.unwrap_or_else(|| {
                                    (wall.patch(patches).at(nearest) - a * own[index].get()) / b
                                })
                            },
                        ));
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
