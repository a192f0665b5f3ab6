//! Takes the steps of a pass on a short line, which is one tile that stays in cache.
//!
//! There a step takes some tens of nanoseconds, so the wavefront's bookkeeping would be most of the
//! cost. Here two levels take turns, and one call of the kernel takes all the steps. The bits are
//! the same as the wavefront's.

use std::cell::RefCell;

use super::cells::Cells;
use super::stage::{Combination, Errors, Stage, WholeLine};
use super::wall_data::Patch;
use super::walls::{Part, Series, Walls};
use super::{BoundKernel, Levels};
use crate::error::Result;
use crate::kernel::{After, Prefetch, Relay, Volume};
use crate::memory::{Buffer, Layout, Surface};
use crate::problem::Problem;
use crate::region::{LANES, volume};

/// Beyond this many values in a level, tiles pay.
const MOST_VALUES: usize = 8192;
/// The most corrected steps in one pass.
pub const LINE_DEPTH: usize = 256;

/// The memory that a line needs besides its levels.
pub struct ShortLine {
    part: Part,
    /// A third level for the corrected scheme, and the rates for a stage.
    spare: (Buffer, Layout),
    series: Series,
    patches: Vec<Patch>,
}

pub struct LinePass<'a> {
    pub problem: &'a Problem,
    pub kernel: &'a BoundKernel,
    pub walls: &'a Walls,
    pub coefficients: &'a [f64],
    /// Of the current level, and after each step.
    pub times: &'a [f64],
}

impl ShortLine {
    /// `None` for any other grid.
    pub fn new(
        problem: &Problem,
        levels: &Levels,
        walls: &Walls,
        threads: usize,
    ) -> Result<Option<Self>> {
        let interior = levels.subdomain.interior();
        let is_alone = threads == 1 && problem.settings.ranks.count() == 1;
        if problem.domain.dimensions > 1
            || !is_alone
            || volume(interior) * levels.arrays > MOST_VALUES
        {
            return Ok(None);
        }
        let (part, mut patches) = (Part::new(&problem.domain, interior), Vec::new());
        walls.evaluate(problem, &part, problem.settings.start_time, &mut patches);
        let layout = levels.read(super::Level::Current).1.staggered(47);
        let spare = (Buffer::new(layout.len())?, layout);
        Ok(Some(Self { part, spare, series: Series::new(), patches }))
    }

    /// Corrected steps from `input`, which stays as it is, to `output`.
    pub fn take_steps(&mut self, pass: &LinePass<'_>, [input, output]: [Surface<'_>; 2]) {
        pass.walls.evaluate_over(pass.problem, pass.times, &mut self.series);
        let (steps, spare) = (pass.times.len() - 1, Surface::new(&mut self.spare.0, self.spare.1));
        let ends = Ends::new(pass, &self.part, &self.series, &mut self.patches);
        // By the level's number, so that the last is the output.
        let turns = if steps % 2 == 0 { [&output, &spare] } else { [&spare, &output] };
        let (vectors, region) = (pass.problem.settings.vectors, self.part.interior);
        ends.wrap(&input);
        pass.kernel.sweep(
            vectors,
            [&input, turns[1]],
            region,
            pass.coefficients,
            Prefetch::NOTHING,
        );
        ends.close(turns[1], 1);
        if steps > 1 {
            let close = |step: usize| ends.close(turns[step % 2], step + 2);
            let pins = pass.walls.pins(turns, &self.series, 2);
            let after = pins.as_deref().map_or(After::Call(&close), After::Set);
            let relay = Relay { steps: steps - 1, others: turns, after };
            let coefficients = pass.kernel.of_step(pass.coefficients, 1);
            pass.kernel.relay(vectors, [turns[1], turns[0]], region, coefficients, relay);
        }
    }

    /// The rates of `state` at the pass's first time. Its walls and ghosts are set on the way.
    pub fn rates(&mut self, pass: &LinePass<'_>, state: &Surface<'_>) -> (&[f64], &Layout) {
        pass.walls.evaluate_over(pass.problem, &pass.times[..1], &mut self.series);
        let rates = Surface::new(&mut self.spare.0, self.spare.1);
        let ends = Ends::new(pass, &self.part, &self.series, &mut self.patches);
        ends.close(state, 0);
        let (vectors, region) = (pass.problem.settings.vectors, self.part.interior);
        pass.kernel.sweep(vectors, [state, &rates], region, pass.coefficients, Prefetch::NOTHING);
        Stager::new(&ends, state, &rates).set_wall_rates(state, pass.times[0]);
        (&self.spare.0, &self.spare.1)
    }

    /// One Runge-Kutta step from `base` to `output`. Only the first stage needs no rates of its
    /// own.
    pub fn take_stages(
        &mut self,
        pass: &LinePass<'_>,
        stages: &[Stage],
        [base, output, other]: [Surface<'_>; 3],
    ) -> Errors {
        debug_assert!(!stages[0].evaluates() && stages[1..].iter().all(Stage::evaluates));
        pass.walls.evaluate_over(pass.problem, pass.times, &mut self.series);
        let rates = Surface::new(&mut self.spare.0, self.spare.1);
        let ends = Ends::new(pass, &self.part, &self.series, &mut self.patches);
        let turns =
            if stages.len().is_multiple_of(2) { [&output, &other] } else { [&other, &output] };
        let stager = Stager::new(&ends, &base, &rates);
        stager.combine(&stages[0], [&base, turns[1]]);
        ends.close(turns[1], 1);
        let after = |step: usize| {
            let level = step + 1;
            stager.set_wall_rates(turns[level % 2], pass.times[level]);
            stager.combine(&stages[level], [turns[level % 2], turns[step % 2]]);
            ends.close(turns[step % 2], level + 1);
        };
        let relay = Relay {
            steps: stages.len() - 1,
            others: [turns[0], &rates],
            after: After::Call(&after),
        };
        let coefficients = pass.kernel.of_step(pass.coefficients, 1);
        pass.kernel.relay(
            pass.problem.settings.vectors,
            [turns[1], &rates],
            self.part.interior,
            coefficients,
            relay,
        );
        stager.errors.into_inner()
    }
}

/// Completes the levels of one pass at the two ends of the line.
struct Ends<'a> {
    pass: &'a LinePass<'a>,
    part: &'a Part,
    series: &'a Series,
    patches: RefCell<&'a mut [Patch]>,
    /// Whether the two walls are all that there is to do.
    is_plain: bool,
}

impl<'a> Ends<'a> {
    fn new(
        pass: &'a LinePass<'a>,
        part: &'a Part,
        series: &'a Series,
        patches: &'a mut [Patch],
    ) -> Self {
        let is_plain = !(pass.walls.has_laws()
            || pass.walls.has_inflow()
            || pass.problem.domain.axes[LANES].periodic);
        Self { pass, part, series, patches: patches.into(), is_plain }
    }

    #[inline(always)]
    fn close(&self, surface: &Surface<'_>, level: usize) {
        if self.is_plain {
            self.pass.walls.close_line(surface, self.series, level);
        } else {
            self.close_in_general(surface, level);
        }
    }

    #[inline(never)]
    fn close_in_general(&self, surface: &Surface<'_>, level: usize) {
        let (walls, patches) = (self.pass.walls, &mut self.patches.borrow_mut());
        walls.move_patches(self.series, level, self.pass.times[level], patches);
        if walls.has_laws() {
            walls.close_with_patches(surface, self.part, patches);
        } else {
            walls.close_line(surface, self.series, level);
        }
        self.wrap(surface);
    }

    /// Gives each end of a periodic line the nodes of the other.
    fn wrap(&self, surface: &Surface<'_>) {
        let axis = self.pass.problem.domain.axes[LANES];
        for field in (0..self.pass.problem.fields()).filter(|_| axis.periodic) {
            let (first, reach) = (surface.layout.on_line(field, 0), self.pass.walls.halo());
            let cells = &surface.cells[first - reach..first + axis.intervals + reach];
            for index in 0..reach {
                cells[index].set(cells[index + axis.intervals].get());
                cells[index + reach + axis.intervals].set(cells[index + reach].get());
            }
        }
    }
}

/// Makes stages of the rates.
struct Stager<'a, 'b> {
    ends: &'a Ends<'b>,
    base: &'a Surface<'a>,
    rates: &'a Surface<'a>,
    /// Of the wall nodes that have a balance of their own.
    half_cells: RefCell<[Option<Volume<'a>>; 2]>,
    has_contents: bool,
    errors: RefCell<Errors>,
}

impl<'a, 'b> Stager<'a, 'b> {
    fn new(ends: &'a Ends<'b>, base: &'a Surface<'a>, rates: &'a Surface<'a>) -> Self {
        let LinePass { problem, kernel, walls, .. } = *ends.pass;
        let cells = Cells { problem, kernel, walls, surface: base, patches: &[], time: 0.0 };
        let axis = problem.domain.axes[LANES];
        let half_cell = |lane: usize| cells.volume([0, 0, lane as isize]);
        let has_half_cells = walls.has_cells() && axis.has_walls();
        let half_cells = RefCell::new(if has_half_cells {
            [half_cell(0), half_cell(axis.intervals)]
        } else {
            [None, None]
        });
        let has_contents = (0..problem.fields()).any(|field| kernel.content(field).is_some());
        Self { ends, base, rates, half_cells, has_contents, errors: RefCell::default() }
    }

    #[inline]
    fn set_wall_rates(&self, surface: &'a Surface<'a>, time: f64) {
        let (LinePass { problem, kernel, walls, .. }, patches) =
            (self.ends.pass, &self.ends.patches.borrow());
        let cells = Cells { problem, kernel, walls, surface, patches, time };
        for volume in self.half_cells.borrow_mut().iter_mut().flatten() {
            (volume.surface, volume.context.time) = (surface, time);
            cells.set_rates(volume, self.rates);
        }
    }

    #[inline]
    fn combine(&self, stage: &Stage, [input, output]: [&Surface<'_>; 2]) {
        let LinePass { problem, kernel, walls, .. } = *self.ends.pass;
        let (fields, rates) = (problem.fields(), stage.evaluates().then_some(self.rates));
        if let (Stage::Combine { value, carried }, false) = (stage, self.has_contents) {
            let whole = WholeLine {
                weights: [value, carried],
                fields,
                base: self.base,
                input,
                rates,
                output,
            };
            return problem.settings.vectors.run(whole);
        }
        for (field, errors) in self.errors.borrow_mut()[..fields].iter_mut().enumerate() {
            let region = walls.stepped(field, self.ends.part);
            let kinked_axes = if walls.has_cells() { problem.domain.used() } else { &[] };
            Combination {
                stage,
                field,
                fields,
                region,
                base: self.base,
                input,
                rates,
                output,
                errors,
                kinked_axes,
            }
            .run(problem.settings.vectors, kernel);
        }
    }
}
