//! The solution in memory: two time levels, with room for ghosts and halos.

use super::Extent;
use super::halo::{self, Halo};
use super::tiling::Tiling;
use super::walls::{Part, Walls};
use crate::memory::{Buffer, Layout, Surface, require_memory};
use crate::problem::{Problem, Share};
use crate::region::{LANES, SLABS};
use crate::simd::flushing_subnormals;
use crate::{Method, Result};

/// The two time levels of one rank's share.
pub struct Levels {
    pub share: Share,
    buffers: [Buffer; 2],
    layouts: [Layout; 2],
    current: usize,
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
        let share = Share::new(problem.domain, ranks.rank(), ranks.count())?;
        let (mut halo, mut margin): (usize, usize) = (1, 1);
        for &method in methods {
            halo = halo.max(method.halo());
            margin =
                margin.max(method.halo() * Tiling::new(problem, &share, method, usize::MAX)?.depth);
        }
        let layout = Layout::new(
            share.with_margins(halo, margin),
            share.interior()[LANES].start,
            problem.fields(),
        );
        let layouts = [layout, layout.staggered(29)];
        let allocate = || {
            require_memory(16.0 * layout.len() as f64 * ranks.on_this_machine() as f64)?;
            Ok([Buffer::new(layouts[0].len())?, Buffer::new(layouts[1].len())?])
        };
        Ok(Self { share, buffers: ranks.agree(allocate())?, layouts, current: 0, margin })
    }

    fn index(&self, level: Level) -> usize {
        self.current ^ usize::from(level == Level::Next)
    }

    pub fn read(&self, level: Level) -> (&[f64], &Layout) {
        (&self.buffers[self.index(level)], &self.layouts[self.index(level)])
    }

    /// The current level and the next.
    pub fn surfaces(&mut self) -> [Surface<'_>; 2] {
        let [first, second] = &mut self.buffers;
        let mut surfaces =
            [Surface::new(first, self.layouts[0]), Surface::new(second, self.layouts[1])];
        surfaces.rotate_left(self.current);
        surfaces
    }

    /// Makes the next level the current one.
    pub fn commit(&mut self) {
        self.current ^= 1;
    }

    /// Fills the current level's nearest nodes of other shares. Collective.
    pub fn refresh_nearest(&mut self, problem: &Problem) {
        let ranks = &problem.settings.ranks;
        let mut halo = Halo::new(self.share, ranks.rank(), 1);
        halo.refresh(ranks, &self.surfaces()[0], problem.fields(), 1, &mut |_| {});
    }

    /// Writes the current level to the next, with the boundary conditions imposed at `time`.
    pub fn impose_walls(&mut self, problem: &Problem, method: Method, time: f64) -> Result<()> {
        let walls = Walls::new(problem, method, self.share.owned())?;
        let part = Part::new(&problem.domain, self.share.interior());
        let [current, next] = self.surfaces();
        for field in 0..problem.fields() {
            halo::copy(field, &current, part.interior, &next, part.interior);
        }
        let mut patches = Vec::new();
        walls.evaluate(problem, &part, time, &mut patches);
        walls.close_sides(&next, &part, part.interior[SLABS], &patches);
        walls.close_ends(&next, &part, part.walls[SLABS], &patches);
        Ok(())
    }

    /// What one level spans over all ranks. Collective.
    pub fn extent(&mut self, problem: &Problem, level: Level) -> Extent {
        let (mut extent, owned) = (Extent::EMPTY, self.share.owned());
        let surface = self.surfaces()[usize::from(level == Level::Next)];
        flushing_subnormals(|| {
            extent.scan(problem.settings.vectors, &surface, problem.fields(), owned, true)
        });
        extent.over(&problem.settings.ranks)
    }

    pub fn bytes(&self) -> usize {
        8 * (self.layouts[0].len() + self.layouts[1].len())
    }
}
