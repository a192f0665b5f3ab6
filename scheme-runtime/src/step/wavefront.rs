//! Takes one tile through all the steps of a pass, a few slabs at a time.

use super::cells::Cells;
use super::stage::{Combination, Errors, Stage};
use super::tiling::{DEEPEST, Tiling};
use super::wall_data::Patch;
use super::walls::{Part, Walls};
use super::workers::{Workers, with_stack_for};
use super::{BoundKernel, Extent};
use crate::error::Result;
use crate::kernel::{InKernel, Prefetch};
use crate::memory::{Buffer, Surface};
use crate::problem::Problem;
use crate::region::{LANES, ROWS, Region, SLABS, Span, with_span};
use crate::simd::WIDEST;

/// One thread's own memory.
pub struct Scratch {
    ring: Buffer,
    /// The kernel's result for one chunk, where that is a rate.
    rates: Buffer,
    /// By level: the wall data that change with time.
    patches: Vec<Vec<Patch>>,
    pub extent: Extent,
    pub errors: Errors,
}

impl Scratch {
    /// A short line is not tiled, and needs no memory here.
    pub fn new(tiling: &Tiling, is_tiled: bool, has_stages: bool) -> Result<Self> {
        let mut ring = Buffer::new(if is_tiled { tiling.ring_length().max(1) } else { 1 })?;
        // Takes the page faults now, and not in the first pass.
        ring.fill(0.0);
        Ok(Self {
            ring,
            rates: Buffer::new(if is_tiled && has_stages {
                tiling.longest(Tiling::rates_layout)
            } else {
                1
            })?,
            patches: vec![Vec::new(); tiling.depth + 1],
            extent: Extent::EMPTY,
            errors: Errors::default(),
        })
    }
}

/// What is found out about the last level of a pass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scan {
    Nothing,
    Finiteness,
    Ranges,
}

pub struct Pass<'a> {
    pub problem: &'a Problem,
    pub kernel: &'a BoundKernel,
    pub walls: &'a Walls,
    pub tiling: &'a Tiling,
    pub coefficients: &'a [f64],
    /// Of the input, and after each step.
    pub times: &'a [f64],
    /// One for each step of a Runge-Kutta integrator. None for the corrected scheme.
    pub stages: &'a [Stage],
    /// Whether the kernel can make the stages of interior slabs by itself.
    pub kernel_combines: bool,
    pub scan: Scan,
}

/// The base, the input and the output of a pass.
struct Shared<'a>([Surface<'a>; 3]);

// SAFETY: only `Pass::tile` sees this. Nothing writes to the base or the input. Of the output,
// a tile touches only its own nodes and the walls, ghosts and padding beside them; tiles do not
// overlap, are cut on vector boundaries, and each is run once.
unsafe impl Sync for Shared<'_> {}

impl Pass<'_> {
    /// `poll` is called on this thread between its tiles.
    pub fn run(
        &self,
        workers: &mut Workers<Scratch>,
        tiles: &[Region],
        surfaces: [Surface<'_>; 3],
        poll: &mut dyn FnMut(),
    ) {
        let shared = &Shared(surfaces);
        workers.distribute(
            tiles.len(),
            &|scratch, index| {
                with_stack_for(self.kernel.cost(), || self.tile(tiles[index], shared, scratch))
            },
            poll,
        );
    }

    fn tile(
        &self,
        tile: Region,
        &Shared([base, input, output]): &Shared<'_>,
        scratch: &mut Scratch,
    ) {
        let (depth, domain) = (self.times.len() - 1, &self.problem.domain);
        let bounds = std::array::from_fn(|axis| match domain.axes[axis] {
            line if line.has_walls() => line.interior().grown([self.tiling.reach[axis]; 2]),
            _ => Span::new(isize::MIN, isize::MAX),
        });
        let mut cursors =
            [Cursor { surface: input, part: Part::default(), next: isize::MAX }; DEEPEST + 1];
        let ring = Surface::new(&mut scratch.ring, self.tiling.ring_layout(tile, bounds));
        for (step, cursor) in (1..=depth).zip(&mut cursors[1..]) {
            let part = Part::new(domain, self.tiling.grown(tile, depth - step));
            let surface = if step == depth {
                output
            } else {
                Surface { layout: ring.layout.turned(step * self.tiling.turn), ..ring }
            };
            *cursor = Cursor { surface, part, next: part.interior[SLABS].start };
            self.walls.evaluate(self.problem, &part, self.times[step], &mut scratch.patches[step]);
        }
        if self.walls.has_cells() {
            self.walls.evaluate(
                self.problem,
                &cursors[1].part,
                self.times[0],
                &mut scratch.patches[0],
            );
        }
        let rates = match self.stages {
            [] => output,
            _ => Surface::new(&mut scratch.rates, self.tiling.rates_layout(tile, bounds)),
        };
        let mut wave = TileWave {
            pass: self,
            cursors: &mut cursors[..=depth],
            patches: &scratch.patches,
            base,
            rates,
            extent: &mut scratch.extent,
            errors: &mut scratch.errors,
        };
        wave.advance(depth, isize::MAX);
    }
}

/// How far one time level has got.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    surface: Surface<'a>,
    part: Part,
    /// The first slab that is not done; `isize::MAX` when all are, walls included.
    next: isize,
}

struct TileWave<'a, 'b> {
    pass: &'a Pass<'a>,
    cursors: &'a mut [Cursor<'b>],
    patches: &'a [Vec<Patch>],
    base: Surface<'b>,
    rates: Surface<'b>,
    extent: &'a mut Extent,
    errors: &'a mut Errors,
}

impl TileWave<'_, '_> {
    /// Completes the slabs before `goal` at the level after `step` steps, one chunk at a time.
    fn advance(&mut self, step: usize, mut goal: isize) {
        let cursor = &self.cursors[step];
        let (slabs, [has_low, has_high]) = (cursor.part.interior[SLABS], cursor.part.walls[SLABS]);
        if cursor.next >= goal {
            return;
        }
        // The formula of the first wall reads interior slabs, so a level that starts there must get
        // at least that far before the next level can read the wall.
        let mut is_low_wall_due = has_low && cursor.next == slabs.start;
        let low_wall_needs = slabs.start + self.pass.tiling.wall_reach as isize;
        if is_low_wall_due {
            goal = goal.max(low_wall_needs);
        }
        while self.cursors[step].next < goal {
            let reached = self.complete_chunk(step, goal.min(slabs.end));
            let is_last = reached == slabs.end && goal > slabs.end;
            let ends =
                [is_low_wall_due && (reached >= low_wall_needs || is_last), has_high && is_last];
            if ends != [false; 2] {
                self.complete_ends(step, ends);
                is_low_wall_due = false;
            }
            self.cursors[step].next = if is_last { isize::MAX } else { reached };
        }
    }

    /// Completes the level's next chunk, but no slab from `limit` on, and gives the slab after it.
    /// It asks the level before for no more than this chunk reads, which is what lets all levels
    /// share a ring.
    #[inline]
    fn complete_chunk(&mut self, step: usize, limit: isize) -> isize {
        let Pass { walls, tiling, .. } = *self.pass;
        let Cursor { next, ref part, .. } = self.cursors[step];
        let is_at_wall = part.walls[SLABS][0] && next == part.interior[SLABS].start;
        let chunk = Span::new(next, limit.min(next + tiling.chunk as isize));
        if chunk.len() > 0 {
            if step > 1 {
                self.advance(step - 1, chunk.end + tiling.reach[SLABS] as isize);
            }
            // In the ring, the first chunk overwrites slabs that the wall's own balance reads.
            if walls.has_cells() && is_at_wall {
                self.complete(step, Span::only(next - 1));
            }
            self.complete(step, chunk);
        }
        chunk.end
    }

    /// Works out these slabs, with the walls and ghosts at their sides.
    #[inline]
    fn complete(&mut self, step: usize, slabs: Span) {
        let Pass { problem, kernel, walls, coefficients, stages, .. } = *self.pass;
        let (input, Cursor { surface, part, .. }) =
            (self.cursors[step - 1].surface, self.cursors[step]);
        let (region, stage) = (
            with_span(part.interior, SLABS, slabs.overlap(part.interior[SLABS])),
            stages.get(step - 1),
        );
        let (vectors, coefficients) =
            (problem.settings.vectors, kernel.of_step(coefficients, step - 1));
        let sweeps = stage.is_none_or(Stage::evaluates) && region[SLABS].len() > 0;
        let prefetch = self.prefetch(step, region);
        match stage {
            None if sweeps => {
                kernel.sweep(vectors, [&input, &surface], region, coefficients, prefetch)
            }
            None => {}
            Some(&Stage::Combine { value, carried }) if sweeps && self.pass.kernel_combines => {
                let stage = InKernel { base: &self.base, value, carried };
                kernel.sweep_stage(
                    vectors,
                    [&input, &surface],
                    region,
                    coefficients,
                    prefetch,
                    stage,
                );
            }
            Some(stage) => {
                if sweeps {
                    kernel.sweep(vectors, [&input, &self.rates], region, coefficients, prefetch);
                }
                self.combine(step, stage, slabs);
            }
        }
        if walls.has_cells() {
            walls.close_cells(&surface, &part, slabs, &self.patches[step]);
        } else {
            walls.close_sides(&surface, &part, slabs, &self.patches[step]);
        }
        self.scan(step, slabs);
    }

    /// Makes a stage of the rates. In the ring a slab of the output takes the place of an earlier
    /// one of the input, so whatever reads neighbours comes first.
    fn combine(&mut self, step: usize, stage: &Stage, slabs: Span) {
        let Pass { problem, kernel, walls, times, .. } = *self.pass;
        let (input, Cursor { surface, part, .. }) =
            (&self.cursors[step - 1].surface, &self.cursors[step]);
        if walls.has_cells() && stage.evaluates() {
            let cells = Cells {
                problem,
                kernel,
                walls,
                surface: input,
                patches: &self.patches[step - 1],
                time: times[step - 1],
            };
            cells.set_wall_rates(part, with_span(part.with_walls(), SLABS, slabs), &self.rates);
        }
        for field in 0..problem.fields() {
            let stepped = walls.stepped(field, part);
            let combination = Combination {
                stage,
                field,
                fields: problem.fields(),
                region: with_span(stepped, SLABS, slabs.overlap(stepped[SLABS])),
                base: &self.base,
                input,
                rates: stage.evaluates().then_some(&self.rates),
                output: surface,
                errors: &mut self.errors[field],
                kinked_axes: if walls.has_cells() { problem.domain.used() } else { &[] },
            };
            combination.run(problem.settings.vectors, kernel);
        }
    }

    /// Works out the wall slabs at these `ends`, and their ghosts.
    fn complete_ends(&mut self, step: usize, ends: [bool; 2]) {
        let (walls, Cursor { surface, part, .. }) = (self.pass.walls, self.cursors[step]);
        let [low, high] =
            [part.interior[SLABS].start - 1, part.interior[SLABS].end].map(Span::only);
        if walls.has_cells() {
            if ends[1] {
                self.complete(step, high);
            }
            return walls.mirror_ends(&surface, &part, ends, &self.patches[step]);
        }
        walls.close_ends(&surface, &part, ends, &self.patches[step]);
        for (slab, _) in [low, high].into_iter().zip(ends).filter(|end| end.1) {
            self.scan(step, slab);
        }
    }

    /// Only the first step reads main memory and only the last writes it. So that neither has to
    /// wait, the odd steps each fetch a part of the next chunk of the input, and the even ones of
    /// the output.
    #[inline]
    fn prefetch(&self, step: usize, region: Region) -> Prefetch {
        let (tiling, depth) = (self.pass.tiling, self.cursors.len() - 1);
        if !tiling.prefetches || depth < 2 {
            return Prefetch::NOTHING;
        }
        let (chunk, reach) = (tiling.chunk as isize, tiling.reach[SLABS] as isize);
        let (Cursor { surface, .. }, ahead) = if step % 2 == 1 {
            (&self.cursors[0], chunk + step as isize * reach)
        } else {
            (&self.cursors[depth], chunk - (depth - step) as isize * reach)
        };
        let (fields, turn) = (tiling.arrays, (step - 1) / 2);
        let lines = (region[LANES].len() / WIDEST + 2).div_ceil((depth / 2 / fields).max(1));
        let first = [
            (region[SLABS].start + ahead).max(self.cursors[1].part.interior[SLABS].start),
            region[ROWS].start,
            region[LANES].start + (turn / fields * lines * WIDEST) as isize,
        ];
        let start = surface
            .cells
            .as_ptr()
            .cast::<f64>()
            .wrapping_add(surface.layout.offset(turn % fields, first));
        Prefetch {
            start,
            strides: [surface.layout.strides[SLABS], surface.layout.strides[ROWS]],
            lines,
        }
    }

    /// Looks over slabs of the last level while they are still in cache.
    #[inline]
    fn scan(&mut self, step: usize, slabs: Span) {
        if step + 1 == self.cursors.len() && self.pass.scan != Scan::Nothing {
            let (Cursor { surface, part, .. }, problem) = (&self.cursors[step], self.pass.problem);
            self.extent.scan(
                problem.settings.vectors,
                surface,
                problem.fields(),
                with_span(part.with_walls(), SLABS, slabs),
                self.pass.scan == Scan::Ranges,
            );
        }
    }
}
