//! Chooses the tiles, the steps per pass and the number of threads. Only speed depends on them.

use crate::error::Result;
use crate::memory::Layout;
use crate::method::Method;
use crate::problem::{Condition, Problem, Subdomain, THINNEST};
use crate::region::{LANES, ROWS, Region, SLABS, Span, nodes, volume};
use crate::simd::WIDEST;

/// What a pass costs besides its steps, per node and field and in the units of the kernel's cost:
/// from cache, and from main memory.
const PASS_COST: [f64; 2] = [14.0, 100.0];
/// Two levels larger than this do not stay in cache.
const CACHED_BYTES: usize = 12 << 20;
/// About half of a ring is in use at a time, and that should stay in the second-level cache.
const RING_BYTES: usize = 1_200_000;
/// The size of a chunk. A smaller one would suit the first-level cache better, but the extra calls
/// of the kernel would cost more than that gains.
const CHUNK_BYTES: usize = 56_000;
const LONGEST_ROW: usize = 512;
/// A thread must have this much work per step, as nodes times the kernel's cost. With less, waiting
/// for it takes longer than it saves.
const WORK_PER_THREAD: usize = 300_000;
pub const DEEPEST: usize = 16;

pub struct Tiling {
    /// The most steps in one pass.
    pub depth: usize,
    /// Slabs per call of the kernel.
    pub chunk: usize,
    /// Slabs in the ring.
    ring: usize,
    /// In the ring, a level's slab takes the place of the slab this far before it in the level
    /// below. That one has just been read for the last time, so its memory is still in cache.
    pub turn: usize,
    pub threads: usize,
    /// Whether the levels are out of cache.
    pub prefetches: bool,
    /// How far a step reads along each axis.
    pub reach: [usize; 3],
    /// The interior slabs that a wall slab and its ghosts are computed from.
    pub wall_reach: usize,
    /// The arrays of a level.
    pub arrays: usize,
    /// Tiles that read nothing from other ranks, and those that do.
    pub inner: Vec<Region>,
    pub outer: Vec<Region>,
}

/// All that the choice of tiles depends on.
struct Load {
    lengths: [usize; 3],
    /// Whether a tile that spans the axis still has a fringe there.
    open: [bool; 3],
    reach: [usize; 3],
    wall_reach: usize,
    fields: usize,
    cost: f64,
    threads: usize,
}

impl Tiling {
    /// Collective, since all ranks must take the same steps per pass.
    pub fn new(
        problem: &Problem,
        subdomain: &Subdomain,
        method: Method,
        deepest: usize,
    ) -> Result<Self> {
        let load = Load::new(problem, subdomain, method)?;
        let deepest = deepest.min(subdomain.deepest_halo() / method.halo()).clamp(1, DEEPEST);
        let times = (0..=deepest.ilog2()).map(|power| (load.time(1 << power), 1usize << power));
        let mut depth =
            [-(times.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(1, |best| best.1) as f64)];
        problem.settings.ranks.greatest(&mut depth);
        let depth = -depth[0] as usize;

        let counts = load.counts(depth);
        let cuts: [Vec<Cut>; 3] = std::array::from_fn(|axis| {
            cut(subdomain, axis, counts[axis], depth * load.reach[axis])
        });
        let (mut inner, mut outer): (Vec<Region>, Vec<Region>) = (Vec::new(), Vec::new());
        for place in nodes(cuts.each_ref().map(|pieces| Span::new(0, pieces.len() as isize))) {
            let pieces: [Cut; 3] = std::array::from_fn(|axis| cuts[axis][place[axis] as usize]);
            if pieces.iter().any(|piece| piece.reads_other_ranks) {
                &mut outer
            } else {
                &mut inner
            }
            .push(pieces.map(|piece| piece.span));
        }
        let (threads, chunk) = (load.threads.min(inner.len().max(outer.len())), load.chunk());
        Ok(Self {
            depth,
            chunk,
            ring: load.ring(depth),
            turn: load.turn(),
            threads,
            prefetches: !load.is_cached() && load.reach[SLABS] > 0,
            reach: load.reach,
            wall_reach: load.wall_reach,
            arrays: load.fields,
            inner,
            outer,
        })
    }

    /// `tile` with the fringe that `steps` more steps will read.
    pub fn grown(&self, tile: Region, steps: usize) -> Region {
        std::array::from_fn(|axis| tile[axis].grown([steps * self.reach[axis]; 2]))
    }

    /// The ring for `tile`, whose fringe ends at `bounds`.
    pub fn ring_layout(&self, tile: Region, bounds: Region) -> Layout {
        self.slabs_layout(tile, bounds, self.ring, self.arrays)
    }

    /// Room for the rates of one chunk of `tile`, at any step of a pass.
    pub fn rates_layout(&self, tile: Region, bounds: Region) -> Layout {
        self.slabs_layout(tile, bounds, self.chunk.next_power_of_two(), self.arrays / 2)
    }

    fn slabs_layout(&self, tile: Region, bounds: Region, slabs: usize, fields: usize) -> Layout {
        let grown = self.grown(tile, self.depth);
        Layout::ring(
            std::array::from_fn(|axis| grown[axis].overlap(bounds[axis])),
            slabs,
            tile[LANES].start,
            fields,
        )
    }

    /// Values in the largest ring. A single step needs none.
    pub fn ring_length(&self) -> usize {
        if self.depth > 1 { self.longest(Self::ring_layout) } else { 0 }
    }

    pub fn longest(&self, layout: fn(&Self, Region, Region) -> Layout) -> usize {
        let tiles = self.inner.iter().chain(&self.outer);
        tiles.map(|&tile| layout(self, tile, self.grown(tile, self.depth)).len()).max().unwrap_or(0)
    }
}

impl Load {
    fn new(problem: &Problem, subdomain: &Subdomain, method: Method) -> Result<Self> {
        let (domain, settings) = (&problem.domain, &problem.settings);
        let cost = problem.scheme.kernel(method, domain.has_square_cells())?.cost.max(10);
        let fields = problem.fields() * if method.is_controlled() { 2 } else { 1 };
        let cost = cost + if method.is_controlled() { 10 * fields } else { 0 };
        let worthwhile = volume(subdomain.interior()).saturating_mul(cost) / WORK_PER_THREAD;
        let all_dirichlet = problem
            .conditions
            .iter()
            .flat_map(|conditions| &conditions[SLABS])
            .all(|condition| matches!(condition, Condition::Robin { b: 0.0, .. }));
        let reads_inner_slabs =
            domain.axes[SLABS].has_walls() && (method.halo() > 1 || !all_dirichlet);
        Ok(Self {
            lengths: subdomain.interior().map(Span::len),
            open: std::array::from_fn(|axis| {
                domain.axes[axis].periodic || subdomain.splits[axis] > 1
            }),
            reach: domain.axes.map(|axis| if axis.intervals > 0 { method.halo() } else { 0 }),
            wall_reach: if reads_inner_slabs { method.wall_reach() } else { 0 },
            fields,
            cost: cost as f64,
            threads: if worthwhile < 2 {
                1
            } else {
                settings.threads.unwrap_or_else(|| settings.ranks.cores()).clamp(1, worthwhile)
            },
        })
    }

    fn is_cached(&self) -> bool {
        16 * self.fields * self.lengths.iter().product::<usize>() <= CACHED_BYTES
    }

    /// Short slabs are taken many at a time, to spread the cost of a call.
    fn chunk(&self) -> usize {
        let slab = self.lengths[ROWS] * self.lengths[LANES].min(LONGEST_ROW);
        (CHUNK_BYTES / (8 * self.fields * slab)).clamp(1, self.lengths[SLABS])
    }

    /// Slab `s` of a level overwrites slab `s - turn` of the level before. The kernel at `s` still
    /// reads back to `s - reach`, so the turn must exceed the reach. Beside the last wall, that
    /// wall's formula reads `wall_reach` slabs of its own level, while the next level has come to
    /// within `reach` of it.
    fn turn(&self) -> usize {
        (self.reach[SLABS] + 1).max(self.wall_reach.saturating_sub(self.reach[SLABS]))
    }

    /// The ring must span all slabs that are alive at once. A wrong size would corrupt results, so
    /// here is the count.
    ///
    /// The levels 1 to `depth - 1` live in the ring. When the last level works on a chunk from slab
    /// `s`, it reads level `depth - 1` from `s - reach`. Each earlier level must be `reach` further
    /// ahead, so level 1 has got to `s + chunk + (depth - 1)*reach`. That spans
    /// `chunk + depth*reach` slabs. Each level is stored `turn` places before the one that it came
    /// from, which adds `(depth - 2)*turn`. At the first wall a level may run `wall_reach` ahead,
    /// to have what the wall's formula needs. At the last wall it keeps as many, and adds up to
    /// `reach` slabs for the wall and its ghosts.
    fn ring(&self, depth: usize) -> usize {
        (self.chunk()
            + (depth + 1) * self.reach[SLABS]
            + depth.saturating_sub(2) * self.turn()
            + 2 * self.wall_reach)
            .next_power_of_two()
    }

    /// Tiles along each axis: enough for the ring to fit in cache, and for every thread.
    fn counts(&self, depth: usize) -> [usize; 3] {
        let slab = (RING_BYTES / (8 * self.fields * self.ring(depth))).max(WIDEST * THINNEST);
        let most = self.lengths.map(|length| (length / THINNEST).max(1));
        let width = slab.min(if self.reach[SLABS] == 0 { 4 * LONGEST_ROW } else { LONGEST_ROW });
        let mut counts = [1, 1, self.lengths[LANES].div_ceil(width).min(most[LANES])];
        counts[ROWS] = (self.lengths[ROWS] * (self.lengths[LANES] / counts[LANES]))
            .div_ceil(slab)
            .min(most[ROWS]);
        let unevenness = |counts: [usize; 3]| {
            let tiles: usize = counts.iter().product();
            tiles.next_multiple_of(self.threads) as f64 / tiles as f64
        };
        while unevenness(counts) > 1.1 {
            let thickness = |axis: &usize| {
                self.lengths[*axis] / counts[*axis] / if *axis == LANES { 4 } else { 1 }
            };
            let Some(axis) =
                (0..3).rev().filter(|&axis| counts[axis] < most[axis]).max_by_key(thickness)
            else {
                break;
            };
            counts[axis] += 1;
        }
        counts
    }

    /// The estimated time per node and step: the kernel, on the tiles and their fringes, and the
    /// pass itself.
    fn time(&self, depth: usize) -> f64 {
        let counts = self.counts(depth);
        let repeated = |axis: usize| {
            let sides = 2 * (counts[axis] - usize::from(!self.open[axis]));
            let grain = if axis == LANES { WIDEST } else { 1 };
            let fringe: usize =
                (0..depth).map(|steps| (steps * self.reach[axis]).next_multiple_of(grain)).sum();
            1.0 + (sides * fringe) as f64 / (depth * self.lengths[axis]) as f64
        };
        self.cost * (0..3).map(repeated).product::<f64>()
            + self.fields as f64 * PASS_COST[usize::from(!self.is_cached())] / depth as f64
    }
}

/// What some tiles span along one axis.
#[derive(Clone, Copy)]
struct Cut {
    span: Span,
    reads_other_ranks: bool,
}

/// About `count` pieces of the subdomain along `axis`. Those that read another rank's nodes are
/// made thin, so that most work can go on while messages travel.
fn cut(subdomain: &Subdomain, axis: usize, count: usize, fringe: usize) -> Vec<Cut> {
    let (whole, grain) = (subdomain.interior()[axis], if axis == LANES { WIDEST } else { 1 });
    let [low, high] = subdomain.walls(axis).map(|is_wall| !is_wall && subdomain.splits[axis] > 1);
    let strip = fringe.max(THINNEST).next_multiple_of(grain);
    let end = if high { whole.len().saturating_sub(strip) / grain * grain } else { whole.len() };
    let middle =
        Span::new(whole.start + if low { strip as isize } else { 0 }, whole.start + end as isize);
    if (low || high) && middle.len() < 2 * strip {
        return vec![Cut { span: whole, reads_other_ranks: true }];
    }
    let count = count.clamp(1, (middle.len() / THINNEST).max(1));
    let pieces = (0..count)
        .map(|index| Cut { span: middle.piece(index, count, grain), reads_other_ranks: false });
    let strips = [Span::new(whole.start, middle.start), Span::new(middle.end, whole.end)];
    pieces
        .chain(
            strips
                .into_iter()
                .filter(|strip| strip.len() > 0)
                .map(|span| Cut { span, reads_other_ranks: true }),
        )
        .collect()
}
