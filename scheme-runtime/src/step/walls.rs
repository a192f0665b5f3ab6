//! Sets wall nodes from their conditions, and ghost nodes beyond them by extrapolation.
//!
//! Axes are closed last first, so that edges and corners come from values already set. Where a
//! Dirichlet wall meets another kind, its value wins. The *sides* are the walls of the rows and
//! lanes, which each slab has; the *ends* are the first and last slab.

use super::formula::{Formula, apply};
use super::patch::{Coordinates, Patch, Source};
use crate::memory::Surface;
use crate::problem::{Condition, Data, Domain, Problem};
use crate::region::{LANES, ROWS, Region, SLABS, Span, with_span};
use crate::{Error, Face, Method, Result};

/// Some interior nodes, and the walls that they touch.
#[derive(Clone, Copy, Default)]
pub struct Part {
    pub interior: Region,
    pub walls: [[bool; 2]; 3],
}

impl Part {
    /// `region` may reach past walls; it is cut off there.
    pub fn new(domain: &Domain, region: Region) -> Self {
        let mut part = Self { interior: region, walls: [[false; 2]; 3] };
        for (axis, line) in domain.axes.iter().enumerate().filter(|(_, line)| line.has_walls()) {
            let (span, whole) = (region[axis].overlap(line.interior()), line.interior());
            (part.interior[axis], part.walls[axis]) =
                (span, [span.start == whole.start, span.end == whole.end]);
        }
        part
    }

    #[inline]
    fn span(&self, axis: usize, beyond: usize) -> Span {
        self.interior[axis].grown(self.walls[axis].map(|is_wall| beyond * usize::from(is_wall)))
    }

    #[inline]
    pub fn with_walls(&self) -> Region {
        std::array::from_fn(|axis| self.span(axis, 1))
    }
}

struct Wall {
    source: Source,
    side: usize,
    node: isize,
    formula: Formula,
    /// The data, if they never change.
    steady: Option<Patch>,
    /// Its place among the patches of one step.
    slot: usize,
}

pub struct Walls {
    /// By axis.
    walls: [Vec<Wall>; 3],
    halo: usize,
    ghost: Formula,
    no_data: Patch,
    coordinates: Coordinates,
}

/// The fewest intervals along `axis` on which `method` can work.
pub fn least_intervals(problem: &Problem, method: Method, axis: usize) -> usize {
    let needs = |condition: &Condition| match condition {
        Condition::Robin { b: 0.0, .. } | Condition::Periodic => 2 * method.halo(),
        Condition::Robin { .. } | Condition::Free => method.wall_reach() + 1,
    };
    problem.conditions.iter().flat_map(|conditions| &conditions[axis]).map(needs).max().unwrap_or(2)
}

impl Walls {
    /// For parts within `reached`.
    pub fn new(problem: &Problem, method: Method, reached: Region) -> Result<Self> {
        let (domain, coordinates) = (&problem.domain, Coordinates::new(problem, reached));
        let whole = Part::new(domain, reached);
        let mut walls: [Vec<Wall>; 3] = Default::default();
        let faces = (0..3)
            .flat_map(|axis| [(axis, 0), (axis, 1)])
            .filter(|&(axis, _)| domain.axes[axis].has_walls());
        for (slot, (field, (axis, side))) in
            faces.flat_map(|face| (0..problem.fields()).map(move |field| (field, face))).enumerate()
        {
            let (a, b, data, formula) = match problem.conditions[field][axis][side].clone() {
                Condition::Robin { a, b, data } => {
                    let invalid = Error::InvalidRobin {
                        field: problem.scheme.unknowns[field],
                        face: Face::new(domain.user_axis(axis), side),
                        a,
                        b,
                    };
                    (
                        a,
                        b,
                        data,
                        Formula::robin(a, b, domain.spacing()[axis], method.wall_reach())
                            .ok_or(invalid)?,
                    )
                }
                Condition::Free | Condition::Periodic => {
                    (0.0, 0.0, Data::Constant(0.0), Formula::extrapolation(method.wall_reach()))
                }
            };
            let (node, inward) =
                if side == 0 { (0, 1) } else { (domain.axes[axis].intervals as isize, -1) };
            let source = Source { field, axis, inward, a, b, data };
            let is_steady = matches!(source.data, Data::Constant(_) | Data::Steady(_));
            let steady = (is_steady && whole.walls[axis][side]).then(|| {
                let mut patch = Patch::default();
                patch.fill(
                    problem,
                    &coordinates,
                    &source,
                    with_span(reached, axis, Span::only(node)),
                    problem.settings.start_time,
                );
                patch
            });
            walls[axis].push(Wall { source, side, node, formula, steady, slot });
        }
        let mut no_data = Patch::default();
        no_data.values.push(0.0);
        Ok(Self {
            walls,
            halo: method.halo(),
            ghost: Formula::extrapolation(2 * method.halo() + 1),
            no_data,
            coordinates,
        })
    }

    /// Evaluates the data that change with time, on the walls of `part`.
    pub fn evaluate(&self, problem: &Problem, part: &Part, time: f64, patches: &mut Vec<Patch>) {
        patches.resize_with(self.walls.iter().map(Vec::len).sum(), Patch::default);
        for (axis, walls) in self.walls.iter().enumerate() {
            for wall in
                walls.iter().filter(|wall| wall.steady.is_none() && part.walls[axis][wall.side])
            {
                patches[wall.slot].fill(
                    problem,
                    &self.coordinates,
                    &wall.source,
                    with_span(part.with_walls(), axis, Span::only(wall.node)),
                    time,
                );
            }
        }
    }

    /// Sets the walls of `axis` on the given `sides`, across `region`.
    #[inline]
    fn close(
        &self,
        surface: &Surface<'_>,
        axis: usize,
        sides: [bool; 2],
        region: Region,
        patches: &[Patch],
        only_dirichlet: bool,
    ) {
        for wall in self.walls[axis]
            .iter()
            .filter(|wall| sides[wall.side] && (wall.formula.count == 0 || !only_dirichlet))
        {
            let patch = wall.steady.as_ref().unwrap_or_else(|| &patches[wall.slot]);
            apply(
                surface,
                &wall.source,
                with_span(region, axis, Span::only(wall.node)),
                &wall.formula,
                patch,
            );
        }
    }

    #[inline]
    fn extend(&self, surface: &Surface<'_>, axis: usize, sides: [bool; 2], region: Region) {
        for beyond in 1..self.halo as isize {
            for wall in self.walls[axis].iter().filter(|wall| sides[wall.side]) {
                let ghost = Span::only(wall.node - beyond * wall.source.inward);
                apply(
                    surface,
                    &wall.source,
                    with_span(region, axis, ghost),
                    &self.ghost,
                    &self.no_data,
                );
            }
        }
    }

    /// Completes interior slabs whose interior nodes are set.
    pub fn close_sides(&self, surface: &Surface<'_>, part: &Part, slabs: Span, patches: &[Patch]) {
        self.close(
            surface,
            LANES,
            part.walls[LANES],
            with_span(part.interior, SLABS, slabs),
            patches,
            false,
        );
        if part.walls[ROWS] != [false; 2] {
            let region = with_span(part.with_walls(), SLABS, slabs);
            self.close(surface, ROWS, part.walls[ROWS], region, patches, false);
            for wall in self.walls[ROWS]
                .iter()
                .filter(|wall| part.walls[ROWS][wall.side] && wall.formula.count > 0)
            {
                self.close(
                    surface,
                    LANES,
                    part.walls[LANES],
                    with_span(region, ROWS, Span::only(wall.node)),
                    patches,
                    true,
                );
            }
        }
        self.extend_sides(surface, part, slabs);
    }

    #[inline]
    pub fn extend_sides(&self, surface: &Surface<'_>, part: &Part, slabs: Span) {
        if self.halo > 1 {
            self.extend(
                surface,
                LANES,
                part.walls[LANES],
                [slabs, part.span(ROWS, 1), part.interior[LANES]],
            );
            self.extend(
                surface,
                ROWS,
                part.walls[ROWS],
                [slabs, part.interior[ROWS], part.span(LANES, self.halo)],
            );
        }
    }

    /// Sets the wall slabs at the given `ends`, and their ghosts, from complete interior slabs.
    pub fn close_ends(
        &self,
        surface: &Surface<'_>,
        part: &Part,
        ends: [bool; 2],
        patches: &[Patch],
    ) {
        self.close(surface, SLABS, ends, part.with_walls(), patches, false);
        for side in (0..2).filter(|&side| ends[side]) {
            let mut walls = self.walls[SLABS].iter().filter(|wall| wall.side == side).peekable();
            let Some(slab) = walls.peek().map(|wall| Span::only(wall.node)) else { continue };
            if walls.any(|wall| wall.formula.count > 0) {
                for axis in [LANES, ROWS] {
                    self.close(
                        surface,
                        axis,
                        part.walls[axis],
                        with_span(part.with_walls(), SLABS, slab),
                        patches,
                        true,
                    );
                }
            }
            self.extend_sides(surface, part, slab);
        }
        self.extend_ends(surface, part, ends);
    }

    pub fn extend_ends(&self, surface: &Surface<'_>, part: &Part, ends: [bool; 2]) {
        self.extend(surface, SLABS, ends, std::array::from_fn(|axis| part.span(axis, self.halo)));
    }
}
