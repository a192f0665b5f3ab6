//! The walls of a whole line, which are single nodes. They get the same bits here as from the loops
//! over regions, in a small part of the time.

use super::{Part, Wall, Walls};
use crate::kernel::Pin;
use crate::memory::Surface;
use crate::problem::Problem;
use crate::region::{LANES, SLABS};
use crate::step::wall_data::Patch;

/// By wall: its data at each level of a pass, unless they never change.
pub type Series = Vec<Vec<f64>>;

impl Wall {
    #[inline(always)]
    fn datum(&self, series: &Series, level: usize) -> f64 {
        self.steady.as_ref().map_or_else(|| series[self.slot][level], |patch| patch.values[0])
    }

    #[inline(always)]
    fn offset(&self, surface: &Surface<'_>) -> usize {
        surface.layout.on_line(self.recipe.field, self.node)
    }
}

impl Walls {
    pub fn evaluate_over(&self, problem: &Problem, times: &[f64], series: &mut Series) {
        series.resize(self.walls[LANES].len(), Vec::new());
        for wall in self.walls[LANES].iter().filter(|wall| wall.steady.is_none()) {
            wall.recipe.over_time(
                problem,
                self.domain.position([0, 0, wall.node]),
                times,
                &mut series[wall.slot],
            );
        }
    }

    /// Brings `patches`, which [`Self::evaluate`] has filled once, to one level of a pass.
    #[inline]
    pub fn move_patches(&self, series: &Series, level: usize, time: f64, patches: &mut [Patch]) {
        for wall in self.walls[LANES].iter().filter(|wall| wall.steady.is_none()) {
            (patches[wall.slot].values[0], patches[wall.slot].time) =
                (series[wall.slot][level], time);
        }
    }

    pub fn has_laws(&self) -> bool {
        self.laws.as_flattened().iter().any(|laws| !laws.is_empty())
    }

    /// The walls' values from level number `first` on, if those alone complete a level.
    pub fn pins<'a>(
        &self,
        outputs: [&Surface<'a>; 2],
        series: &Series,
        first: usize,
    ) -> Option<Vec<Pin<'a>>> {
        let walls = &self.walls[LANES];
        let pin = |wall: &Wall| {
            let data = wall
                .steady
                .as_ref()
                .map_or_else(|| &series[wall.slot][first..], |patch| &patch.values);
            let values = data.iter().map(|datum| wall.formula.rise_per_datum() * datum);
            Pin::new(
                outputs,
                self.domain.axes[LANES].interior(),
                wall.recipe.field,
                wall.node,
                values.collect(),
            )
        };
        (self.halo == 1 && !walls.is_empty() && walls.iter().all(Wall::is_dirichlet))
            .then(|| walls.iter().filter_map(pin).collect())
    }

    /// Completes a line that has laws.
    pub fn close_with_patches(&self, surface: &Surface<'_>, part: &Part, patches: &[Patch]) {
        if self.has_cells() {
            self.close_cells(surface, part, part.interior[SLABS], patches);
        } else {
            self.close_sides(surface, part, part.interior[SLABS], patches);
        }
    }

    /// Completes a line that has none.
    #[inline(always)]
    pub fn close_line(&self, surface: &Surface<'_>, series: &Series, level: usize) {
        let (walls, cells) = (&self.walls[LANES], surface.cells);
        for wall in walls.iter().filter(|wall| wall.is_dirichlet() || !self.has_cells()) {
            wall.formula.set(
                cells,
                wall.offset(surface),
                wall.recipe.inward,
                wall.datum(series, level),
            );
        }
        for beyond in 1..self.halo {
            for wall in walls {
                let (at, inward) = (wall.offset(surface), wall.recipe.inward);
                let ghost = at.wrapping_add_signed(-inward * beyond as isize);
                let Some(spacing) = self.cell_sizes else {
                    wall.ghosts[beyond - 1].set(cells, ghost, inward, 0.0);
                    continue;
                };
                let values = [cells[at].get(), cells[at.wrapping_add_signed(inward)].get()];
                let slope =
                    || (wall.datum(series, level) - wall.recipe.a * values[0]) / wall.recipe.b;
                cells[ghost].set(wall.mirrored(values, spacing[LANES], slope));
            }
        }
    }
}
