//! The solution in memory: its time levels, with room for ghosts and halos.

use super::Extent;
use super::halo::{self, Halo};
use super::tiling::Tiling;
use super::walls::{Part, Walls};
use crate::error::Result;
use crate::memory::{Buffer, Layout, Surface, require_memory};
use crate::method::Method;
use crate::problem::{Problem, Subdomain};
use crate::region::{LANES, SLABS};

/// The time levels of one rank's subdomain: two for the corrected scheme, and three of two arrays
/// per unknown for a Runge-Kutta integrator.
pub struct Levels {
    pub subdomain: Subdomain,
    /// The current level, the next, and any spare one.
    stores: Vec<(Buffer, Layout)>,
    /// The arrays in each.
    pub arrays: usize,
    /// Nodes stored beyond each side that is not a wall.
    pub(super) margin: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Current,
    /// What the last pass wrote, until it is committed.
    Next,
}

impl Levels {
    /// Has room for any of `methods`.
    pub fn new(problem: &Problem, methods: &[Method]) -> Result<Self> {
        let ranks = &problem.settings.ranks;
        let subdomain = Subdomain::new(problem.domain, ranks.rank(), ranks.count())?;
        // Before any count of nodes is multiplied, which on 32 bits could overflow.
        let nodes: f64 = subdomain.interior().iter().map(|span| span.len() as f64).product();
        ranks.agree(require_memory(
            16.0 * problem.fields() as f64 * nodes * ranks.on_this_machine() as f64,
        ))?;
        let (mut halo, mut margin): (usize, usize) = (1, 2);
        for &method in methods {
            halo = halo.max(method.halo());
            margin = margin
                .max(method.halo() * Tiling::new(problem, &subdomain, method, usize::MAX)?.depth);
        }
        let is_controlled = methods.iter().any(|method| method.is_controlled());
        let (count, arrays) =
            if is_controlled { (3, 2 * problem.fields()) } else { (2, problem.fields()) };
        let layout = Layout::new(
            subdomain.with_margins(halo, margin),
            subdomain.interior()[LANES].start,
            arrays,
        );
        let allocate = || {
            require_memory(
                8.0 * (count as f64) * layout.len() as f64 * ranks.on_this_machine() as f64,
            )?;
            let layouts = (0..count).map(|index| layout.staggered(29 * index));
            layouts.map(|layout| Ok((Buffer::new(layout.len())?, layout))).collect()
        };
        Ok(Self { subdomain, stores: ranks.agree(allocate())?, arrays, margin })
    }

    /// The current values, in levels that have room for `methods`. Collective.
    pub fn rehoused(&mut self, problem: &Problem, methods: &[Method]) -> Result<Self> {
        let (mut other, owned) = (Self::new(problem, methods)?, self.subdomain.owned());
        let ([from, _], [to, _]) = (self.surfaces(), other.surfaces());
        (0..problem.fields()).for_each(|field| halo::copy(field, &from, owned, &to, owned));
        Ok(other)
    }

    pub fn read(&self, level: Level) -> (&[f64], &Layout) {
        let (values, layout) = &self.stores[level as usize];
        (values, layout)
    }

    /// The first `N` of the current level, the next and the spare one.
    pub fn surfaces<const N: usize>(&mut self) -> [Surface<'_>; N] {
        let mut all = self.stores.iter_mut().map(|(values, layout)| Surface::new(values, *layout));
        std::array::from_fn(|_| {
            all.next().unwrap_or_else(|| unreachable!("the method has its levels"))
        })
    }

    /// Makes the next level the current one.
    pub fn commit(&mut self) {
        self.stores.swap(0, 1);
    }

    /// Makes the next level the spare one, for a further pass to read.
    pub(super) fn hand_on(&mut self) {
        self.stores.swap(1, 2);
    }

    /// Adds a fourth level, for the states that an implicit step tries.
    pub(super) fn add_stage_level(&mut self) -> Result<()> {
        let layout = self.stores[0].1.staggered(13);
        self.stores.truncate(3);
        self.stores.push((Buffer::new(layout.len())?, layout));
        Ok(())
    }

    /// Lets the stage level stand in for the current one, which stays as it is.
    pub(super) fn with_stage_level<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        self.stores.swap(0, 3);
        let outcome = work(self);
        self.stores.swap(0, 3);
        outcome
    }

    pub(super) fn current_mut(&mut self) -> (&mut [f64], &Layout) {
        let (values, layout) = &mut self.stores[0];
        (values, layout)
    }

    /// Zeroes the current level's rates, which may be stale and need not be finite.
    pub fn forget_rates(&mut self) {
        let (fields, (values, layout)) = (self.arrays / 2, &mut self.stores[0]);
        values[layout.array_start(fields)..].fill(0.0);
    }

    /// Zeroes the current values of one unknown that are smaller than `least`.
    pub fn clear_below(&mut self, field: usize, least: f64) {
        let (values, layout) = &mut self.stores[0];
        for value in &mut values[layout.array_start(field)..layout.array_start(field + 1)] {
            *value = if value.abs() < least { 0.0 } else { *value };
        }
    }

    /// Sets all the current values of one unknown.
    pub fn fill(&mut self, field: usize, value: f64) {
        let (values, layout) = &mut self.stores[0];
        values[layout.array_start(field)..layout.array_start(field + 1)].fill(value);
    }

    /// Fills the nodes of other subdomains that lie within `depth` of this one. Collective.
    pub fn refresh_nearest(&mut self, problem: &Problem, level: Level, depth: usize) {
        let (ranks, surface) = (&problem.settings.ranks, level as usize);
        let mut halo = Halo::new(self.subdomain, ranks.rank(), 1);
        halo.refresh(ranks, &self.surfaces::<2>()[surface], problem.fields(), depth, &mut |_| {});
    }

    /// Writes the current level to the next, with the boundary conditions imposed at `time`.
    pub fn impose_walls(&mut self, problem: &Problem, method: Method, time: f64) -> Result<()> {
        let walls = Walls::new(problem, method, self.subdomain.owned())?;
        let part = Part::new(&problem.domain, self.subdomain.interior());
        let [current, next] = self.surfaces();
        for field in 0..problem.fields() {
            halo::copy(field, &current, part.with_walls(), &next, part.with_walls());
        }
        let mut patches = Vec::new();
        walls.evaluate(problem, &part, time, &mut patches);
        if walls.has_cells() {
            walls.close_cells(&next, &part, part.with_walls()[SLABS], &patches);
            return Ok(());
        }
        walls.close_sides(&next, &part, part.interior[SLABS], &patches);
        walls.close_ends(&next, &part, part.walls[SLABS], &patches);
        Ok(())
    }

    /// What one level spans over all ranks. Collective.
    pub fn extent(&mut self, problem: &Problem, level: Level) -> Extent {
        self.scanned(problem, level, true)
    }

    pub(super) fn scanned(&mut self, problem: &Problem, level: Level, with_ranges: bool) -> Extent {
        let (mut extent, owned) = (Extent::EMPTY, self.subdomain.owned());
        let surface = self.surfaces::<2>()[level as usize];
        extent.scan(problem.settings.vectors, &surface, problem.fields(), owned, with_ranges);
        extent.over(&problem.settings.ranks)
    }

    pub fn bytes(&self) -> usize {
        self.stores.iter().map(|store| 8 * store.1.len()).sum()
    }
}
