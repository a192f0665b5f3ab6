//! Chooses the tiles, the steps per pass and the number of threads. Only speed depends on them.

use crate::cluster::{Share, THINNEST};
use crate::memory::Layout;
use crate::problem::Problem;
use crate::region::{LANES, ROWS, Region, SLABS, Span, volume};
use crate::simd::WIDEST;
use crate::{Method, Result};

fn knob(name: &str, default: usize) -> usize { std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default) }

/// Times are per node, in the units of the kernel's cost.
/// What a pass costs besides its steps, for each field: from cache, and from main memory.
const PASS_COST: [f64; 2] = [14.0, 100.0];
/// Two levels larger than this do not stay in cache.
const CACHED_BYTES: usize = 12 << 20;
/// Nodes times cost below which a further thread loses more in waiting than it gains.
const WORK_PER_THREAD: usize = 300_000;
pub const DEEPEST: usize = 16;

pub struct Tiling {
    /// The most steps in one pass.
    pub depth: usize,
    /// Slabs per call of the kernel.
    pub chunk: usize,
    /// Slabs in a ring.
    pub ring: usize,
    pub threads: usize,
    /// How far a step reads along each axis.
    pub reach: [usize; 3],
    /// Slabs that must be done before the first wall slab can be.
    pub wall_reach: usize,
    /// Tiles that read nothing from other ranks, and those that do.
    pub inner: Vec<Region>,
    pub outer: Vec<Region>,
}

/// What the choice depends on.
struct Load {
    lengths: [usize; 3],
    /// Whether a tile that spans the axis still has a fringe there.
    open: [bool; 3],
    reach: [usize; 3],
    fields: usize,
    cost: f64,
    threads: usize,
}

impl Tiling {
    /// Collective, since all ranks must take the same steps per pass.
    pub fn new(problem: &Problem, share: &Share, method: Method, deepest: usize) -> Result<Self> {
        let (domain, settings) = (&problem.domain, &problem.settings);
        let cost = problem.scheme.kernel(method, domain.has_square_cells())?.cost.max(10);
        let cores = || std::thread::available_parallelism().map_or(1, |cores| cores.get()) / settings.ranks.on_this_machine();
        let worthwhile = volume(share.interior()).saturating_mul(cost) / knob("K_WORK", WORK_PER_THREAD);
        let load = Load {
            lengths: share.interior().map(Span::len),
            open: std::array::from_fn(|axis| domain.axes[axis].periodic || share.splits[axis] > 1),
            reach: domain.axes.map(|axis| if axis.intervals > 0 { method.halo() } else { 0 }),
            fields: problem.fields(),
            cost: cost as f64,
            threads: if worthwhile < 2 { 1 } else { settings.threads.unwrap_or_else(cores).clamp(1, worthwhile) },
        };
        let wall_reach = method.wall_reach().max(2 * method.halo());
        let ring = load.ring(wall_reach, problem);
        let deepest = deepest.min(share.deepest_halo() / method.halo()).clamp(1, DEEPEST);
        let depths = [1, 2, 4, 8, 16].into_iter().filter(|&depth| depth <= deepest);
        let time = |&depth: &usize| load.time(depth, load.counts(depth, ring));
        let mut depth = [-(knob("K_DEPTH", depths.min_by(|a, b| time(a).total_cmp(&time(b))).unwrap_or(1)) as f64)];
        settings.ranks.greatest(&mut depth);
        let depth = -depth[0] as usize;

        let counts = load.counts(depth, ring);
        let cuts: [Vec<(Span, bool)>; 3] = std::array::from_fn(|axis| cut(share, axis, counts[axis], depth * load.reach[axis]));
        let (mut inner, mut outer): (Vec<Region>, Vec<Region>) = (Vec::new(), Vec::new());
        for place in crate::region::nodes(cuts.each_ref().map(|pieces| Span::new(0, pieces.len() as isize))) {
            let pieces: [(Span, bool); 3] = std::array::from_fn(|axis| cuts[axis][place[axis] as usize]);
            if pieces.iter().any(|piece| piece.1) { &mut outer } else { &mut inner }.push(pieces.map(|piece| piece.0));
        }
        let threads = load.threads.min(inner.len().max(outer.len()));
        if knob("K_SHOW", 0) > 0 { eprintln!("{method} depth {depth} ring {ring} counts {counts:?} threads {threads} cost {cost}"); }
        let chunk = ring - (3 * load.reach[SLABS]).saturating_sub(1);
        Ok(Self { depth, chunk, ring, threads, reach: load.reach, wall_reach: if needs_inner_slabs(problem, &load) { wall_reach } else { 0 }, inner, outer })
    }

    /// `tile` with the fringe that `steps` more steps will read.
    pub fn grown(&self, tile: Region, steps: usize) -> Region {
        std::array::from_fn(|axis| tile[axis].grown([steps * self.reach[axis]; 2]))
    }

    /// Ring number `index` for `tile`, whose fringe ends at `bounds`.
    pub fn ring_layout(&self, tile: Region, bounds: Region, fields: usize, index: usize) -> Layout {
        let grown = self.grown(tile, self.depth);
        let region = std::array::from_fn(|axis| grown[axis].overlap(bounds[axis]));
        Layout::ring(region, self.ring, tile[LANES].start, fields).staggered(knob_stagger() * index)
    }

    /// Values in all the rings of one thread.
    pub fn scratch_length(&self, fields: usize) -> usize {
        let rings = |&tile: &Region| (1..self.depth).map(|index| self.ring_layout(tile, self.grown(tile, self.depth), fields, index).len()).sum::<usize>();
        self.inner.iter().chain(&self.outer).map(rings).max().unwrap_or(0)
    }
}
fn knob_stagger() -> usize { static K: std::sync::LazyLock<usize> = std::sync::LazyLock::new(|| knob("K_STAG", 0)); *K }

/// Whether the first wall slab or its ghosts are computed from the slabs inside.
fn needs_inner_slabs(problem: &Problem, load: &Load) -> bool {
    let is_given = |condition: &crate::problem::Condition| matches!(condition, crate::problem::Condition::Robin { b: 0.0, .. });
    problem.domain.axes[SLABS].has_walls() && (load.reach[SLABS] > 1 || !problem.conditions.iter().flat_map(|conditions| &conditions[SLABS]).all(is_given))
}

impl Load {
    /// Short slabs are taken many at a time, to spread the cost of a call.
    fn ring(&self, wall_reach: usize, problem: &Problem) -> usize {
        let reach = self.reach[SLABS];
        if reach == 0 {
            return 1;
        }
        let slab = self.lengths[ROWS] * self.lengths[LANES].min(knob("K_WIDTH", 512));
        let chunk = (knob("K_CHUNK", 1500) / slab).clamp(1, self.lengths[SLABS]);
        let for_walls = if needs_inner_slabs(problem, self) { wall_reach + 2 * reach } else { 0 };
        (chunk + 3 * reach - 1).max(for_walls).next_power_of_two()
    }

    /// Tiles along each axis: enough for the rings to fit in cache, and for every thread.
    fn counts(&self, depth: usize, ring: usize) -> [usize; 3] {
        let slab = (knob("K_RING", 600_000) / (8 * self.fields * ring * depth)).max(WIDEST * THINNEST);
        let most = self.lengths.map(|length| (length / THINNEST).max(1));
        let width = if self.reach[SLABS] == 0 { slab.min(1024) } else { slab.min(knob("K_WIDTH", 512)) };
        let mut counts = [1, 1, self.lengths[LANES].div_ceil(width).min(most[LANES])];
        counts[ROWS] = (self.lengths[ROWS] * (self.lengths[LANES] / counts[LANES])).div_ceil(slab).min(most[ROWS]);
        let unevenness = |counts: [usize; 3]| {
            let tiles: usize = counts.iter().product();
            tiles.next_multiple_of(self.threads) as f64 / tiles as f64
        };
        while unevenness(counts) > 1.1 {
            let thickness = |axis: &usize| self.lengths[*axis] / counts[*axis] / if *axis == LANES { 4 } else { 1 };
            let Some(axis) = (0..3).rev().filter(|&axis| counts[axis] < most[axis]).max_by_key(thickness) else { break };
            counts[axis] += 1;
        }
        counts
    }

    /// Per node and step.
    fn time(&self, depth: usize, counts: [usize; 3]) -> f64 {
        let repeated = |axis: usize| {
            let sides = 2 * (counts[axis] - usize::from(!self.open[axis]));
            let grain = if axis == LANES { WIDEST } else { 1 };
            let fringe: usize = (0..depth).map(|steps| (steps * self.reach[axis]).next_multiple_of(grain)).sum();
            1.0 + (sides * fringe) as f64 / (depth * self.lengths[axis]) as f64
        };
        let is_cached = 16 * self.fields * self.lengths.iter().product::<usize>() <= CACHED_BYTES;
        self.cost * (0..3).map(repeated).product::<f64>() + self.fields as f64 * PASS_COST[usize::from(!is_cached)] / depth as f64
    }
}

/// About `count` pieces of the share along `axis`, each with whether it reads another rank's nodes.
/// Those that do are made thin, so that most work can go on while messages travel.
fn cut(share: &Share, axis: usize, count: usize, fringe: usize) -> Vec<(Span, bool)> {
    let (whole, grain) = (share.interior()[axis], if axis == LANES { WIDEST } else { 1 });
    let [low, high] = share.walls(axis).map(|is_wall| !is_wall && share.splits[axis] > 1);
    let strip = fringe.max(THINNEST).next_multiple_of(grain);
    let end = if high { whole.len().saturating_sub(strip) / grain * grain } else { whole.len() };
    let middle = Span::new(whole.start + if low { strip as isize } else { 0 }, whole.start + end as isize);
    if (low || high) && middle.len() < 2 * strip {
        return vec![(whole, true)];
    }
    let count = count.clamp(1, (middle.len() / THINNEST).max(1));
    let pieces = (0..count).map(|index| (middle.piece(index, count, grain), false));
    let strips = [Span::new(whole.start, middle.start), Span::new(middle.end, whole.end)];
    pieces.chain(strips.into_iter().filter(|strip| strip.len() > 0).map(|strip| (strip, true))).collect()
}
