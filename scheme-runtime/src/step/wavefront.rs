//! Takes one tile through all the steps of a pass, a few slabs at a time.

use super::cells::Cells;
use super::patch::Patch;
use super::stage::{Combination, Errors, Stage};
use super::tiling::{DEEPEST, Tiling};
use super::walls::{Part, Walls};
use super::workers::{Workers, with_stack_for};
use super::{Coefficients, Extent};
use crate::Result;
use crate::kernel::Prefetch;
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
    pub fn new(tiling: &Tiling, has_stages: bool) -> Result<Self> {
        let mut ring = Buffer::new(tiling.ring_length().max(1))?;
        // Takes the page faults now, and not in the first pass.
        ring.fill(0.0);
        Ok(Self {
            ring,
            rates: Buffer::new(if has_stages { tiling.longest(Tiling::rates_layout) } else { 1 })?,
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
    pub coefficients: &'a Coefficients,
    pub walls: &'a Walls,
    pub tiling: &'a Tiling,
    pub uniforms: &'a [f64],
    /// Of the source, and after each step.
    pub times: &'a [f64],
    /// One for each step of a Runge-Kutta formula. None for the corrected scheme.
    pub stages: &'a [Stage],
    pub scan: Scan,
}

/// The base, the source and the target of a pass.
struct Shared<'a>([Surface<'a>; 3]);

// SAFETY: only `Pass::tile` sees this. Nothing writes to the base or the source. Of the target,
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
        workers.share(
            tiles.len(),
            &|scratch, index| {
                with_stack_for(self.coefficients.cost(), || {
                    self.tile(tiles[index], shared, scratch)
                })
            },
            poll,
        );
    }

    fn tile(
        &self,
        tile: Region,
        &Shared([base, source, target]): &Shared<'_>,
        scratch: &mut Scratch,
    ) {
        let (depth, domain) = (self.times.len() - 1, &self.problem.domain);
        let bounds = std::array::from_fn(|axis| match domain.axes[axis] {
            line if line.has_walls() => line.interior().grown([self.tiling.reach[axis]; 2]),
            _ => Span::new(isize::MIN, isize::MAX),
        });
        let mut fronts =
            [Front { surface: source, part: Part::default(), next: isize::MAX }; DEEPEST + 1];
        let ring = Surface::new(&mut scratch.ring, self.tiling.ring_layout(tile, bounds));
        for (step, front) in (1..=depth).zip(&mut fronts[1..]) {
            let part = Part::new(domain, self.tiling.grown(tile, depth - step));
            let surface = if step == depth {
                target
            } else {
                Surface { layout: ring.layout.turned(step * self.tiling.turn), ..ring }
            };
            *front = Front { surface, part, next: part.interior[SLABS].start };
            self.walls.evaluate(self.problem, &part, self.times[step], &mut scratch.patches[step]);
        }
        if self.walls.has_cells() {
            self.walls.evaluate(
                self.problem,
                &fronts[1].part,
                self.times[0],
                &mut scratch.patches[0],
            );
        }
        let rates = match self.stages {
            [] => target,
            _ => Surface::new(&mut scratch.rates, self.tiling.rates_layout(tile, bounds)),
        };
        let mut wave = Wave {
            pass: self,
            fronts: &mut fronts[..=depth],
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
struct Front<'a> {
    surface: Surface<'a>,
    part: Part,
    /// The first slab that is not done; `isize::MAX` when all are, walls included.
    next: isize,
}

struct Wave<'a, 'b> {
    pass: &'a Pass<'a>,
    fronts: &'a mut [Front<'b>],
    patches: &'a [Vec<Patch>],
    base: Surface<'b>,
    rates: Surface<'b>,
    extent: &'a mut Extent,
    errors: &'a mut Errors,
}

impl Wave<'_, '_> {
    /// Completes the slabs before `goal` at the level after `step` steps. It asks the level below
    /// for no more than the next chunk needs, which is what lets all levels share a ring.
    fn advance(&mut self, step: usize, mut goal: isize) {
        let Pass { walls, tiling, .. } = *self.pass;
        let front = &self.fronts[step];
        let (slabs, [has_low, has_high]) = (front.part.interior[SLABS], front.part.walls[SLABS]);
        if front.next >= goal {
            return;
        }
        let mut low_pending = has_low && front.next == slabs.start;
        let low_ready = slabs.start + tiling.wall_reach as isize;
        if low_pending {
            goal = goal.max(low_ready);
        }
        loop {
            let next = self.fronts[step].next;
            let chunk = Span::new(next, (next + tiling.chunk as isize).min(goal).min(slabs.end));
            if chunk.len() > 0 {
                if step > 1 {
                    self.advance(step - 1, chunk.end + tiling.reach[SLABS] as isize);
                }
                // The first chunk takes the place of slabs that the wall's balance reads.
                if walls.has_cells() && has_low && next == slabs.start {
                    self.complete(step, Span::only(slabs.start - 1));
                }
                self.complete(step, chunk);
            }
            let is_last = chunk.end == slabs.end && goal > slabs.end;
            let ends = [low_pending && (chunk.end >= low_ready || is_last), has_high && is_last];
            if ends != [false; 2] {
                self.complete_ends(step, ends);
                low_pending = false;
            }
            self.fronts[step].next = if is_last { isize::MAX } else { chunk.end };
            if self.fronts[step].next >= goal {
                return;
            }
        }
    }

    /// Works out these slabs, with the walls and ghosts at their sides.
    #[inline]
    fn complete(&mut self, step: usize, slabs: Span) {
        let Pass { problem, coefficients, walls, uniforms, stages, .. } = *self.pass;
        let (source, Front { surface, part, .. }) =
            (self.fronts[step - 1].surface, self.fronts[step]);
        let (region, stage) = (
            with_span(part.interior, SLABS, slabs.overlap(part.interior[SLABS])),
            stages.get(step - 1),
        );
        if stage.is_none_or(Stage::evaluates) && region[SLABS].len() > 0 {
            coefficients.sweep(
                problem.settings.vectors,
                [&source, if stage.is_some() { &self.rates } else { &surface }],
                region,
                coefficients.of_step(uniforms, step - 1),
                self.prefetch(step, region),
            );
        }
        if let Some(stage) = stage {
            self.combine(step, stage, slabs);
        }
        if walls.has_cells() {
            walls.close_cells(&surface, &part, slabs, &self.patches[step]);
        } else {
            walls.close_sides(&surface, &part, slabs, &self.patches[step]);
        }
        self.scan(step, slabs);
    }

    /// Makes a stage of the rates. In the ring a slab of the target takes the place of an earlier one
    /// of the source, so whatever reads neighbours comes first.
    fn combine(&mut self, step: usize, stage: &Stage, slabs: Span) {
        let Pass { problem, coefficients, walls, times, .. } = *self.pass;
        let (source, Front { surface, part, .. }) =
            (&self.fronts[step - 1].surface, &self.fronts[step]);
        if walls.has_cells() && stage.evaluates() {
            let cells = Cells {
                problem,
                coefficients,
                walls,
                surface: source,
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
                source,
                rates: stage.evaluates().then_some(&self.rates),
                target: surface,
                errors: &mut self.errors[field],
                kinked_axes: if walls.has_cells() { problem.domain.used() } else { &[] },
            };
            combination.run(problem.settings.vectors, coefficients);
        }
    }

    /// Works out the wall slabs at these `ends`, and their ghosts.
    fn complete_ends(&mut self, step: usize, ends: [bool; 2]) {
        let (walls, Front { surface, part, .. }) = (self.pass.walls, self.fronts[step]);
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
    /// wait, the odd steps each fetch a part of the next chunk of the source, and the even ones of
    /// the target.
    #[inline]
    fn prefetch(&self, step: usize, region: Region) -> Prefetch {
        let (tiling, depth) = (self.pass.tiling, self.fronts.len() - 1);
        if !tiling.prefetches || depth < 2 {
            return Prefetch::NOTHING;
        }
        let (chunk, reach) = (tiling.chunk as isize, tiling.reach[SLABS] as isize);
        let (Front { surface, .. }, ahead) = if step % 2 == 1 {
            (&self.fronts[0], chunk + step as isize * reach)
        } else {
            (&self.fronts[depth], chunk - (depth - step) as isize * reach)
        };
        let (fields, turn) = (tiling.arrays, (step - 1) / 2);
        let lines = (region[LANES].len() / WIDEST + 2).div_ceil((depth / 2 / fields).max(1));
        let first = [
            (region[SLABS].start + ahead).max(self.fronts[1].part.interior[SLABS].start),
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
        if step + 1 == self.fronts.len() && self.pass.scan != Scan::Nothing {
            let (Front { surface, part, .. }, problem) = (&self.fronts[step], self.pass.problem);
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
