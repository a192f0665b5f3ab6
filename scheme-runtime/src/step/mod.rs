//! Takes steps. Knows neither why the step is what it is, nor what time it is.
//!
//! A *pass* reads one time level and writes the other, several steps later. Each tile of the grid
//! does this alone: it recomputes the fringe of its neighbours that it needs, and keeps the levels
//! in between in a small ring that stays in cache. Every node's value comes from the same
//! operations wherever it is computed, so tiles, threads and ranks change no bit.

mod affinity;
mod bound_kernel;
mod cells;
mod extent;
mod halo;
mod implicit;
mod laws;
mod levels;
mod line;
mod pool;
mod stage;
mod tiling;
mod wall_data;
mod wall_formula;
mod wall_means;
mod walls;
mod wavefront;
mod workers;

use std::sync::Arc;

use crate::error::Result;
use crate::kernel::Coupling;
use crate::memory::{Surface, require_memory};
use crate::method::Method;
use crate::problem::Problem;
use crate::region::{LANES, Region, SLABS, volume};
pub use bound_kernel::BoundKernel;
use cells::Cells;
pub use extent::Extent;
use halo::Halo;
use implicit::ImplicitWorkspace;
pub use implicit::{BandShape, ImplicitStep, STAGE_TIMES};
pub use levels::{Level, Levels};
use line::{LINE_DEPTH, LinePass, ShortLine};
pub use stage::{Errors, Stage};
use tiling::Tiling;
pub use wall_means::WallCells;
pub use walls::least_intervals;
use walls::{Part, Walls};
use wavefront::{Pass, Scan, Scratch};
use workers::Workers;
pub use workers::with_stack_for;

/// Everything needed to step with one method.
pub struct Engine {
    problem: Arc<Problem>,
    method: Method,
    kernel: BoundKernel,
    walls: Walls,
    tiling: Tiling,
    halo: Halo,
    workers: Workers<Scratch>,
    coefficients: Vec<f64>,
    /// If the grid is one, it takes the place of the tiles.
    line: Option<ShortLine>,
    /// Set once implicit steps have been prepared for.
    implicit: Option<Box<ImplicitWorkspace>>,
}

impl Engine {
    pub fn new(problem: &Arc<Problem>, levels: &Levels, method: Method) -> Result<Self> {
        let tiling =
            Tiling::new(problem, &levels.subdomain, method, levels.margin / method.halo())?;
        let assemble = || {
            let reached: Region = levels.subdomain.with_margins(1, levels.margin);
            let kernel = problem.scheme.kernel(method, problem.domain.has_square_cells())?;
            let tabled = kernel
                .tables
                .iter()
                .filter(|table| problem.domain.used().iter().all(|&axis| table.0[axis]))
                .count();
            require_memory(
                (levels.bytes() as f64 + 8.0 * (tabled * volume(reached)) as f64)
                    * problem.settings.ranks.on_this_machine() as f64,
            )?;
            let walls = Walls::new(problem, method, reached)?;
            let line = ShortLine::new(problem, levels, &walls, tiling.threads)?;
            let is_tiled = line.is_none();
            let scratch = (0..tiling.threads)
                .map(|_| Scratch::new(&tiling, is_tiled, method.is_controlled()));
            Ok(Self {
                line,
                problem: Arc::clone(problem),
                method,
                kernel: BoundKernel::new(
                    &problem.scheme,
                    kernel,
                    &problem.parameters,
                    &problem.domain,
                    reached,
                    levels.subdomain.interior()[LANES].start,
                )?,
                walls,
                halo: Halo::new(levels.subdomain, problem.settings.ranks.rank(), method.halo()),
                workers: Workers::new(scratch.collect::<Result<_>>()?, &problem.settings.ranks)?,
                tiling,
                coefficients: Vec::new(),
                implicit: None,
            })
        };
        problem.settings.ranks.agree(assemble())
    }

    pub fn method(&self) -> Method {
        self.method
    }

    /// The most steps that one pass can take.
    pub fn depth(&self) -> usize {
        if self.line.is_some() { LINE_DEPTH } else { self.tiling.depth }
    }

    pub fn threads(&self) -> usize {
        self.tiling.threads
    }

    /// Memory in use besides the two levels.
    pub fn bytes(&self) -> usize {
        self.implicit.as_ref().map_or(0, |workspace| workspace.bytes())
            + self.kernel.bytes()
            + 8 * self.tiling.threads * self.tiling.ring_length()
    }

    /// Fills the ghost nodes of the current level from its other nodes. A Runge-Kutta integrator
    /// does that in its first stage.
    pub fn extend(&self, levels: &mut Levels) {
        if self.method.is_controlled() {
            return;
        }
        let part = Part::new(&self.problem.domain, levels.subdomain.interior());
        let [current, _] = levels.surfaces();
        self.walls.extend_sides(&current, &part, part.with_walls()[SLABS]);
        self.walls.extend_ends(&current, &part, part.walls[SLABS]);
    }

    /// Steps from the current level at `times[0]` to the next level at the last of `times`, and
    /// returns what the result spans over all ranks. The ranges are found only if `with_ranges`.
    pub fn pass(
        &mut self,
        levels: &mut Levels,
        step: f64,
        times: &[f64],
        with_ranges: bool,
    ) -> Extent {
        if let Some((line, pass)) = self.on_line(step, times) {
            with_stack_for(pass.kernel.cost(), || line.take_steps(&pass, levels.surfaces()));
            return levels.scanned(&self.problem, Level::Next, with_ranges);
        }
        let [input, output] = levels.surfaces();
        let scan = if with_ranges { Scan::Ranges } else { Scan::Finiteness };
        self.run_pass([input, input, output], step, times, &[], scan);
        self.extent()
    }

    /// Takes one step of a Runge-Kutta integrator from the current level to the next. `times` has
    /// that of the current level and that after each stage. Returns what the result spans, and the
    /// errors that the last stage has measured, over all ranks.
    pub fn step_in_stages(
        &mut self,
        levels: &mut Levels,
        stages: &[Stage],
        times: &[f64],
    ) -> (Extent, Errors) {
        if let Some((line, pass)) = self.on_line(0.0, times) {
            let mut errors = Errors::default();
            with_stack_for(pass.kernel.cost(), || {
                errors = line.take_stages(&pass, stages, levels.surfaces())
            });
            return (levels.extent(&self.problem, Level::Next), errors);
        }
        // The first pass is the deepest, so its halo of the base serves the later ones too.
        for first in (0..stages.len()).step_by(self.depth()) {
            let end = (first + self.depth()).min(stages.len());
            if first > 0 {
                levels.hand_on();
            }
            let [base, output, spare] = levels.surfaces();
            let scan = if end == stages.len() { Scan::Ranges } else { Scan::Nothing };
            self.run_pass(
                [base, if first > 0 { spare } else { base }, output],
                0.0,
                &times[first..=end],
                &stages[first..end],
                scan,
            );
        }
        let mut errors = Errors::default();
        self.workers.each(|scratch| {
            let own = std::mem::take(&mut scratch.errors);
            errors
                .as_flattened_mut()
                .iter_mut()
                .zip(own.as_flattened())
                .for_each(|(all, &own)| *all = all.max(own));
        });
        self.problem.settings.ranks.greatest(errors[..self.problem.fields()].as_flattened_mut());
        (self.extent(), errors)
    }

    fn on_line<'a>(
        &'a mut self,
        step: f64,
        times: &'a [f64],
    ) -> Option<(&'a mut ShortLine, LinePass<'a>)> {
        let Self { problem, kernel, walls, coefficients, line, .. } = self;
        let line = line.as_mut()?;
        kernel.coefficients(step, &times[..times.len() - 1], coefficients);
        Some((line, LinePass { problem, kernel, walls, coefficients, times }))
    }

    /// `surfaces` are the base, the input and the output.
    fn run_pass(
        &mut self,
        surfaces: [Surface<'_>; 3],
        step: f64,
        times: &[f64],
        stages: &[Stage],
        scan: Scan,
    ) {
        let Self { problem, kernel, walls, tiling, halo, workers, coefficients, .. } = self;
        let depth = times.len() - 1;
        kernel.coefficients(step, &times[..depth], coefficients);
        let kernel_combines = problem.domain.dimensions > 1
            && !walls.has_cells_on_sides()
            && (0..problem.fields()).all(|field| kernel.content(field).is_none());
        let pass = Pass {
            problem,
            kernel,
            walls,
            tiling,
            coefficients,
            times,
            stages,
            kernel_combines,
            scan,
        };
        if scan != Scan::Nothing {
            workers.each(|scratch| scratch.extent = Extent::EMPTY);
        }
        halo.refresh(&problem.settings.ranks, &surfaces[1], tiling.arrays, depth, &mut |poll| {
            pass.run(workers, &tiling.inner, surfaces, poll)
        });
        pass.run(workers, &tiling.outer, surfaces, &mut || {});
    }

    /// What the last pass found, over all ranks.
    fn extent(&mut self) -> Extent {
        let mut extent = Extent::EMPTY;
        self.workers.each(|scratch| extent.include(&scratch.extent));
        extent.over(&self.problem.settings.ranks)
    }

    /// Whether the flux form has curves or blurs, which need the range of each unknown.
    pub fn needs_curve_ranges(&self) -> bool {
        let volumes = self.problem.scheme.volumes.filter(|_| self.method == Method::Flux);
        volumes.is_some_and(|volumes| volumes.blurs || !volumes.curves.is_empty())
    }

    pub fn set_curve_ranges(&mut self, curve_ranges: &[[f64; 2]]) {
        self.kernel.set_curve_ranges(curve_ranges);
    }

    /// Hands the linearised flux form at each of this rank's cells to `take`. Collective.
    pub fn linearise(
        &self,
        levels: &mut Levels,
        level: Level,
        time: f64,
        take: &mut dyn FnMut(&[Coupling]),
    ) {
        let Self { problem, kernel, walls, .. } = self;
        let (subdomain, mut patches) = (levels.subdomain, Vec::new());
        let (part, ranks) =
            (Part::new(&problem.domain, subdomain.interior()), &problem.settings.ranks);
        let surface = levels.surfaces::<2>()[level as usize];
        Halo::new(subdomain, ranks.rank(), self.method.halo()).refresh(
            ranks,
            &surface,
            problem.fields(),
            1,
            &mut |_| {},
        );
        walls.evaluate(problem, &part, time, &mut patches);
        let cells = Cells { problem, kernel, walls, surface: &surface, patches: &patches, time };
        cells.linearise(subdomain.owned(), take);
    }
}
