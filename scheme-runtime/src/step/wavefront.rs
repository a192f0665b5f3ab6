//! Takes one tile through all the steps of a pass, a few slabs at a time.

use super::patch::Patch;
use super::tiling::{DEEPEST, Tiling};
use super::walls::{Part, Walls};
use super::workers::{Workers, with_stack_for};
use super::{Coefficients, Extent};
use crate::Result;
use crate::kernel::Prefetch;
use crate::memory::{Buffer, Surface};
use crate::problem::Problem;
use crate::region::{LANES, ROWS, Region, SLABS, Span, with_span};
use crate::simd::{WIDEST, flushing_subnormals};

/// One thread's own memory.
pub struct Scratch {
    ring: Buffer,
    /// By step: the wall data that change with time.
    patches: Vec<Vec<Patch>>,
    pub extent: Extent,
}

impl Scratch {
    pub fn new(tiling: &Tiling, fields: usize) -> Result<Self> {
        let mut ring = Buffer::new(tiling.scratch_length(fields).max(1))?;
        // Takes the page faults now, and not in the first pass.
        ring.fill(0.0);
        Ok(Self { ring, patches: vec![Vec::new(); tiling.depth], extent: Extent::EMPTY })
    }
}

pub struct Pass<'a> {
    pub problem: &'a Problem,
    pub coefficients: &'a Coefficients,
    pub walls: &'a Walls,
    pub tiling: &'a Tiling,
    pub uniforms: &'a [f64],
    /// Of the source, and after each step.
    pub times: &'a [f64],
    pub with_ranges: bool,
}

/// The source and the target of a pass.
struct Shared<'a>([Surface<'a>; 2]);

// SAFETY: only `Pass::tile` sees this. Nothing writes to the source during a pass. Of the target,
// a tile touches only its own nodes and the walls, ghosts and padding beside them; tiles do not
// overlap, are cut on vector boundaries, and each is run once.
unsafe impl Sync for Shared<'_> {}

impl Pass<'_> {
    /// `poll` is called on this thread between its tiles.
    pub fn run(
        &self,
        workers: &mut Workers<Scratch>,
        tiles: &[Region],
        source: Surface<'_>,
        target: Surface<'_>,
        poll: &mut dyn FnMut(),
    ) {
        let shared = &Shared([source, target]);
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

    fn tile(&self, tile: Region, &Shared([source, target]): &Shared<'_>, scratch: &mut Scratch) {
        let (depth, domain) = (self.times.len() - 1, &self.problem.domain);
        let bounds = std::array::from_fn(|axis| match domain.axes[axis] {
            line if line.has_walls() => line.interior().grown([self.tiling.reach[axis]; 2]),
            _ => Span::new(isize::MIN, isize::MAX),
        });
        let mut fronts =
            [Front { surface: source, part: Part::default(), next: isize::MAX }; DEEPEST + 1];
        let ring = Surface::new(
            &mut scratch.ring,
            self.tiling.ring_layout(tile, bounds, self.problem.fields()),
        );
        for (step, front) in (1..=depth).zip(&mut fronts[1..]) {
            let part = Part::new(domain, self.tiling.grown(tile, depth - step));
            let surface = if step == depth {
                target
            } else {
                Surface { layout: ring.layout.turned(step * self.tiling.turn), ..ring }
            };
            *front = Front { surface, part, next: part.interior[SLABS].start };
            self.walls.evaluate(
                self.problem,
                &part,
                self.times[step],
                &mut scratch.patches[step - 1],
            );
        }
        let mut wave = Wave {
            pass: self,
            fronts: &mut fronts[..=depth],
            patches: &scratch.patches,
            extent: &mut scratch.extent,
        };
        flushing_subnormals(|| wave.advance(depth, isize::MAX));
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
    extent: &'a mut Extent,
}

impl Wave<'_, '_> {
    /// Completes the slabs before `goal` at the level after `step` steps. It asks the level below
    /// for no more than the next chunk needs, which is what lets all levels share a ring.
    fn advance(&mut self, step: usize, mut goal: isize) {
        let Pass { problem, coefficients, walls, tiling, uniforms, .. } = *self.pass;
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
                let (source, Front { surface, part, .. }) =
                    (&self.fronts[step - 1].surface, &self.fronts[step]);
                let region = with_span(part.interior, SLABS, chunk);
                coefficients.sweep(
                    problem.settings.vectors,
                    [source, surface],
                    region,
                    coefficients.of_step(uniforms, step - 1),
                    self.prefetch(step, region),
                );
                walls.close_sides(surface, part, chunk, &self.patches[step - 1]);
                self.scan(step, chunk);
            }
            let is_last = chunk.end == slabs.end && goal > slabs.end;
            let ends = [low_pending && (chunk.end >= low_ready || is_last), has_high && is_last];
            if ends != [false; 2] {
                let Front { surface, part, .. } = &self.fronts[step];
                walls.close_ends(surface, part, ends, &self.patches[step - 1]);
                for (slab, _) in
                    [slabs.start - 1, slabs.end].into_iter().zip(ends).filter(|end| end.1)
                {
                    self.scan(step, Span::only(slab));
                }
                low_pending = false;
            }
            self.fronts[step].next = if is_last { isize::MAX } else { chunk.end };
            if self.fronts[step].next >= goal {
                return;
            }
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
        let (fields, turn) = (self.pass.problem.fields(), (step - 1) / 2);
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
        if step + 1 == self.fronts.len() {
            let (Front { surface, part, .. }, problem) = (&self.fronts[step], self.pass.problem);
            self.extent.scan(
                problem.settings.vectors,
                surface,
                problem.fields(),
                with_span(part.with_walls(), SLABS, slabs),
                self.pass.with_ranges,
            );
        }
    }
}
