//! Takes steps. Knows neither why the step is what it is, nor what time it is.
//!
//! A *pass* reads one time level and writes the other, several steps later. Each tile of the grid
//! does this alone: it recomputes the fringe of its neighbours that it needs, and keeps the levels
//! in between in a small ring that stays in cache. Every node's value comes from the same
//! operations wherever it is computed, so tiles, threads and ranks change no bit.

mod cells;
mod closure;
mod coefficients;
mod extent;
mod halo;
mod laws;
mod levels;
mod line;
mod patch;
mod pool;
mod seats;
mod stage;
mod tiling;
mod walls;
mod wavefront;
mod workers;

use std::sync::Arc;

use crate::kernel::Coupling;
use crate::memory::{Surface, require_memory};
use crate::problem::Problem;
use crate::region::{LANES, Region, SLABS, volume};
use crate::{Method, Result};
use cells::Cells;
pub use coefficients::Coefficients;
pub use extent::Extent;
use halo::Halo;
pub use levels::{Level, Levels};
use line::{LINE_DEPTH, LinePass, ShortLine};
pub use stage::{Errors, Stage, Weights};
use tiling::Tiling;
pub use walls::least_intervals;
use walls::{Part, Walls};
use wavefront::{Pass, Scan, Scratch};
use workers::Workers;
pub use workers::with_stack_for;

/// Everything needed to step with one method.
pub struct Engine {
    problem: Arc<Problem>,
    method: Method,
    coefficients: Coefficients,
    walls: Walls,
    tiling: Tiling,
    halo: Halo,
    workers: Workers<Scratch>,
    uniforms: Vec<f64>,
    /// If the grid is one, it takes the place of the tiles.
    line: Option<ShortLine>,
}

impl Engine {
    pub fn new(problem: &Arc<Problem>, levels: &Levels, method: Method) -> Result<Self> {
        let tiling = Tiling::new(problem, &levels.share, method, levels.margin / method.halo())?;
        let assemble = || {
            let reached: Region = levels.share.with_margins(1, levels.margin);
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
            let scratch =
                (0..tiling.threads).map(|_| Scratch::new(&tiling, method.is_controlled()));
            let walls = Walls::new(problem, method, reached)?;
            Ok(Self {
                line: ShortLine::new(problem, levels, &walls, tiling.threads)?,
                problem: Arc::clone(problem),
                method,
                coefficients: Coefficients::new(
                    &problem.scheme,
                    kernel,
                    &problem.parameters,
                    &problem.domain,
                    reached,
                    levels.share.interior()[LANES].start,
                )?,
                walls,
                halo: Halo::new(levels.share, problem.settings.ranks.rank(), method.halo()),
                workers: Workers::new(scratch.collect::<Result<_>>()?, &problem.settings.ranks)?,
                tiling,
                uniforms: Vec::new(),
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
        self.coefficients.bytes() + 8 * self.tiling.threads * self.tiling.ring_length()
    }

    /// Fills the ghost nodes of the current level from its other nodes. A Runge-Kutta formula
    /// does that in its first stage.
    pub fn extend(&self, levels: &mut Levels) {
        if self.method.is_controlled() {
            return;
        }
        let part = Part::new(&self.problem.domain, levels.share.interior());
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
            with_stack_for(pass.coefficients.cost(), || line.take_steps(&pass, levels.surfaces()));
            return levels.scanned(&self.problem, Level::Next, with_ranges);
        }
        let [source, target] = levels.surfaces();
        let scan = if with_ranges { Scan::Ranges } else { Scan::Finiteness };
        self.run_pass([source, source, target], step, times, &[], scan);
        self.extent()
    }

    /// Takes one step of a Runge-Kutta formula from the current level to the next. `times` has that
    /// of the current level and that after each stage. Returns what the result spans, and the
    /// errors that the last stage has measured, over all ranks.
    pub fn step_in_stages(
        &mut self,
        levels: &mut Levels,
        stages: &[Stage],
        times: &[f64],
    ) -> (Extent, Errors) {
        if let Some((line, pass)) = self.on_line(0.0, times) {
            let mut errors = Errors::default();
            with_stack_for(pass.coefficients.cost(), || {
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
            let [base, target, spare] = levels.surfaces();
            let scan = if end == stages.len() { Scan::Ranges } else { Scan::Nothing };
            self.run_pass(
                [base, if first > 0 { spare } else { base }, target],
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
        let Self { problem, coefficients, walls, uniforms, line, .. } = self;
        let line = line.as_mut()?;
        coefficients.uniforms(step, &times[..times.len() - 1], uniforms);
        Some((line, LinePass { problem, coefficients, walls, uniforms, times }))
    }

    /// `surfaces` are the base, the source and the target.
    fn run_pass(
        &mut self,
        surfaces: [Surface<'_>; 3],
        step: f64,
        times: &[f64],
        stages: &[Stage],
        scan: Scan,
    ) {
        let Self { problem, coefficients, walls, tiling, halo, workers, uniforms, .. } = self;
        let depth = times.len() - 1;
        coefficients.uniforms(step, &times[..depth], uniforms);
        let pass = Pass { problem, coefficients, walls, tiling, uniforms, times, stages, scan };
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
    pub fn needs_frames(&self) -> bool {
        let volumes = self.problem.scheme.volumes.filter(|_| self.method == Method::Flux);
        volumes.is_some_and(|volumes| volumes.blurs || !volumes.curves.is_empty())
    }

    pub fn set_frames(&mut self, frames: &[[f64; 2]]) {
        self.coefficients.set_frames(frames);
    }

    /// Hands the linearised flux form at each of this rank's cells to `take`. Collective.
    pub fn linearise(
        &self,
        levels: &mut Levels,
        level: Level,
        time: f64,
        take: &mut dyn FnMut(&[Coupling]),
    ) {
        let Self { problem, coefficients, walls, .. } = self;
        let (share, mut patches) = (levels.share, Vec::new());
        let (part, ranks) = (Part::new(&problem.domain, share.interior()), &problem.settings.ranks);
        let surface = levels.surfaces::<2>()[level as usize];
        Halo::new(share, ranks.rank(), self.method.halo()).refresh(
            ranks,
            &surface,
            problem.fields(),
            1,
            &mut |_| {},
        );
        walls.evaluate(problem, &part, time, &mut patches);
        let cells =
            Cells { problem, coefficients, walls, surface: &surface, patches: &patches, time };
        cells.linearise(share.owned(), take);
    }
}
