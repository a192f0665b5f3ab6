//! Takes steps. Knows neither why the step is what it is, nor what time it is.
//!
//! A *pass* reads one time level and writes the other, several steps later. Each tile of the grid
//! does this alone: it recomputes the fringe of its neighbours that it needs, and keeps the levels
//! in between in a small ring that stays in cache. Every node's value comes from the same
//! operations wherever it is computed, so tiles, threads and ranks change no bit.

mod coefficients;
mod extent;
mod formula;
mod halo;
mod levels;
mod patch;
mod pool;
mod seats;
mod tiling;
mod walls;
mod wavefront;
mod workers;

use std::sync::Arc;

use crate::memory::require_memory;
use crate::problem::Problem;
use crate::region::{LANES, Region, SLABS, volume};
use crate::simd::flushing_subnormals;
use crate::{Method, Result};
pub use coefficients::Coefficients;
pub use extent::Extent;
use halo::Halo;
pub use levels::{Level, Levels};
use tiling::Tiling;
pub use walls::least_intervals;
use walls::{Part, Walls};
use wavefront::{Pass, Scratch};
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
            let scratch = (0..tiling.threads).map(|_| Scratch::new(&tiling, problem.fields()));
            Ok(Self {
                problem: Arc::clone(problem),
                method,
                coefficients: Coefficients::new(
                    kernel,
                    &problem.parameters,
                    &problem.domain,
                    reached,
                    levels.share.interior()[LANES].start,
                )?,
                walls: Walls::new(problem, method, reached)?,
                halo: Halo::new(levels.share, problem.settings.ranks.rank(), method.halo()),
                workers: Workers::new(scratch.collect::<Result<_>>()?)?,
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
        self.tiling.depth
    }

    pub fn threads(&self) -> usize {
        self.tiling.threads
    }

    /// Memory in use besides the two levels.
    pub fn bytes(&self) -> usize {
        self.coefficients.bytes()
            + 8 * self.tiling.threads * self.tiling.scratch_length(self.problem.fields())
    }

    /// Fills the ghost nodes of the current level from its other nodes.
    pub fn extend(&self, levels: &mut Levels) {
        let part = Part::new(&self.problem.domain, levels.share.interior());
        let [current, _] = levels.surfaces();
        flushing_subnormals(|| {
            self.walls.extend_sides(&current, &part, part.with_walls()[SLABS]);
            self.walls.extend_ends(&current, &part, part.walls[SLABS]);
        });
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
        let Self { problem, coefficients, walls, tiling, halo, workers, uniforms, .. } = self;
        let depth = times.len() - 1;
        coefficients.uniforms(step, &times[..depth], uniforms);
        let [source, target] = levels.surfaces();
        let pass = Pass { problem, coefficients, walls, tiling, uniforms, times, with_ranges };
        let ranks = &problem.settings.ranks;

        workers.each(|scratch| scratch.extent = Extent::EMPTY);
        halo.refresh(ranks, &source, problem.fields(), depth, &mut |poll| {
            pass.run(workers, &tiling.inner, source, target, poll)
        });
        pass.run(workers, &tiling.outer, source, target, &mut || {});
        let mut extent = Extent::EMPTY;
        workers.each(|scratch| extent.include(&scratch.extent));
        extent.over(ranks)
    }
}
