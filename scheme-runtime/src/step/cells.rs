//! The half cells of the flux form. A node on a wall has a balance of its own, unless a Dirichlet
//! condition sets it.

use super::BoundKernel;
use super::wall_data::Patch;
use super::walls::{Part, Walls};
use crate::expression::MOST_FIELDS;
use crate::kernel::{Coupling, Volume};
use crate::memory::Surface;
use crate::problem::Problem;
use crate::region::{Index, LANES, Region, nodes, rows};

/// The cells of one time level.
pub struct Cells<'a> {
    pub problem: &'a Problem,
    pub kernel: &'a BoundKernel,
    pub walls: &'a Walls,
    /// With its ghosts, and the wall data at its `time`.
    pub surface: &'a Surface<'a>,
    pub patches: &'a [Patch],
    pub time: f64,
}

impl<'a> Cells<'a> {
    /// The cell of `node`, without what flows in; `None` if conditions set every unknown there.
    #[inline]
    pub fn volume(&self, node: Index) -> Option<Volume<'a>> {
        let (axes, mut walls) = (&self.problem.domain.axes, [[false; 2]; 3]);
        for axis in (0..3).filter(|&axis| axes[axis].has_walls()) {
            walls[axis] = [node[axis] == 0, node[axis] == axes[axis].intervals as isize];
            if walls[axis] != [false; 2] && self.walls.sets_all(axis, usize::from(walls[axis][1])) {
                return None;
            }
        }
        let (context, curves) = (self.kernel.context(node, self.time), self.kernel.curves());
        Some(Volume { context, surface: self.surface, curves, walls, inflows: &[] })
    }

    /// Calls `with` on the cell, with what flows in.
    #[inline]
    fn with_inflows(&self, volume: &Volume<'_>, with: impl FnOnce(&Volume<'_>)) {
        if !self.walls.has_inflow() || volume.walls == [[false; 2]; 3] {
            return with(volume);
        }
        let mut inflows = [[None; 3]; MOST_FIELDS];
        for axis in (0..3).filter(|&axis| volume.walls[axis] != [false; 2]) {
            let side = usize::from(volume.walls[axis][1]);
            for (field, inflows) in inflows[..self.problem.fields()].iter_mut().enumerate() {
                inflows[axis] =
                    self.walls.inflow(field, axis, side, volume.node, self.surface, self.patches);
            }
        }
        with(&Volume { inflows: &inflows, ..*volume });
    }

    #[inline]
    fn visit(&self, node: Index, with: impl FnOnce(&Volume<'_>)) {
        if let Some(volume) = self.volume(node) {
            self.with_inflows(&volume, with);
        }
    }

    /// Sets the rates of one cell at a wall.
    #[inline]
    pub fn set_rates(&self, volume: &Volume<'_>, rates: &Surface<'_>) {
        let Some(volumes) = &self.problem.scheme.volumes else { return };
        let mut found = [0.0; MOST_FIELDS];
        self.with_inflows(volume, |volume| (volumes.wall_rates)(volume, &mut found));
        (0..self.problem.fields())
            .for_each(|field| rates.cell(field, volume.node).set(found[field]));
    }

    /// Sets the rates of the wall nodes in `region`, whose other nodes are `part`'s interior.
    pub fn set_wall_rates(&self, part: &Part, region: Region, rates: &Surface<'_>) {
        let set =
            |node: Index| self.volume(node).iter().for_each(|volume| self.set_rates(volume, rates));
        for [slab, row, _] in rows(region) {
            if part.interior[0].nodes().contains(&slab) && part.interior[1].nodes().contains(&row) {
                let ends =
                    [region[LANES].start, region[LANES].end - 1].into_iter().zip(part.walls[LANES]);
                ends.filter(|end| end.1).for_each(|(lane, _)| set([slab, row, lane]));
            } else {
                region[LANES].nodes().for_each(|lane| set([slab, row, lane]));
            }
        }
    }

    /// Adds to the reaction how the laws of the cell's walls answer to each unknown.
    fn add_laws(&self, volume: &Volume<'_>, matrix: &mut [Coupling]) {
        let (node, fields) = (volume.context.node, self.problem.fields());
        let sides = (0..3)
            .flat_map(|axis| [[axis, 0], [axis, 1]])
            .filter(|&[axis, side]| volume.walls[axis][side]);
        for (wall @ [axis, _], field) in
            sides.flat_map(|wall| (0..fields).map(move |field| (wall, field)))
        {
            self.walls.with_law(field, wall, node, self.surface, self.patches, |law, at| {
                let rate_per_effect = match law.is_inflow {
                    true => self.rate_per_inflow(volume, field, axis),
                    false => {
                        2.0 * matrix[field * (fields + 1)].diffusion[axis] / volume.spacing[axis]
                    }
                };
                for other in 0..fields {
                    let answer = rate_per_effect * law.sensitivity(at, other, 0.0);
                    matrix[field * fields + other].reaction +=
                        if answer.is_finite() { answer } else { 0.0 };
                }
            });
        }
    }

    /// How fast the unknown rises per unit that flows in. Its rate is linear in that.
    fn rate_per_inflow(&self, volume: &Volume<'_>, field: usize, axis: usize) -> f64 {
        // So large that the other terms of the rate are lost beside it, whatever the units.
        const FLOOD: f64 = 1e100;
        let (Some(volumes), mut inflows, mut rates) =
            (&self.problem.scheme.volumes, volume.inflows.to_vec(), [0.0; MOST_FIELDS])
        else {
            return 0.0;
        };
        inflows[field][axis] = Some(FLOOD);
        (volumes.wall_rates)(&Volume { inflows: &inflows, ..*volume }, &mut rates);
        let capacity = self.kernel.content(field).map_or(1.0, |content| {
            content.capacity(volume.context.node, volume.load(field, [0; 3]))
        });
        rates[field] / FLOOD / capacity
    }

    /// Hands the linearised balance of each cell of `region` to `take`.
    pub fn linearise(&self, region: Region, take: &mut dyn FnMut(&[Coupling])) {
        let (Some(volumes), fields) = (&self.problem.scheme.volumes, self.problem.fields()) else {
            return;
        };
        let mut matrix = vec![Coupling::default(); fields * fields];
        let mut previous = matrix.clone();
        for node in nodes(region) {
            self.visit(node, |volume| {
                matrix.fill(Coupling::default());
                (volumes.linearise)(volume, &mut matrix);
                // Such as the slope of a root at zero. The cell next to it tells how stiff it is.
                let numbers: &mut [f64] = bytemuck::cast_slice_mut(&mut matrix);
                numbers
                    .iter_mut()
                    .filter(|number| !number.is_finite())
                    .for_each(|number| *number = 0.0);
                for (axis, side) in (0..3)
                    .flat_map(|axis| [(axis, 0), (axis, 1)])
                    .filter(|&(axis, side)| volume.walls[axis][side])
                {
                    for field in 0..fields {
                        let (own, spacing) =
                            (&mut matrix[field * (fields + 1)], volume.spacing[axis]);
                        own.reaction -= 2.0 * own.diffusion[axis] / spacing
                            * self.walls.leakage(field, axis, side);
                    }
                }
                if volume.walls != [[false; 2]; 3] && self.walls.has_laws() {
                    self.add_laws(volume, &mut matrix);
                }
                if matrix != previous || node == region.map(|span| span.start) {
                    take(&matrix);
                    previous.copy_from_slice(&matrix);
                }
            });
        }
        // A cell without any coefficient is a sample too.
        if previous.iter().all(|entry| *entry == Coupling::default()) {
            take(&previous);
        }
    }
}
