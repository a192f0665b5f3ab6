//! Sets wall nodes from their conditions, and ghost nodes beyond them by extrapolation.
//!
//! Axes are closed last first, so that edges and corners come from values already set. Where a
//! Dirichlet wall meets another kind, its value wins. The *sides* are the walls of the rows and
//! lanes, which each slab has; the *ends* are the first and last slab.

use std::cell::Cell;

use super::patch::{Coordinates, Patch, Source};
use crate::memory::Surface;
use crate::problem::{Condition, Data, Domain, Problem, extrapolation_weight, one_sided_weight};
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

/// `u0 = u1 + sum of weights[k]*(u(k + 2) - u1) + own*u1 + data*g`, counting inward from the node
/// being set. In differences, so that a constant stays exactly constant.
#[derive(Clone, Copy, Default)]
struct Formula {
    /// Interior nodes used; zero for Dirichlet, where `u0 = data*g`.
    count: usize,
    weights: [f64; 6],
    own: f64,
    data: f64,
}

impl Formula {
    fn extrapolation(count: usize) -> Self {
        let weights = std::array::from_fn(|k| {
            if k + 2 <= count { extrapolation_weight(count, k + 2) } else { 0.0 }
        });
        Self { count, weights, own: 0.0, data: 0.0 }
    }

    /// For `a*u + b*du/dn = g`. `None` if that leaves the wall's value undetermined, or nearly so.
    fn robin(a: f64, b: f64, spacing: f64, count: usize) -> Option<Self> {
        let slope_share =
            b / spacing * (1..=count).map(|node| one_sided_weight(count, node)).sum::<f64>();
        let pivot = a + slope_share;
        let weights = std::array::from_fn(|k| {
            if k + 2 <= count { b / spacing * one_sided_weight(count, k + 2) / pivot } else { 0.0 }
        });
        let is_sound = pivot.is_normal() && (b == 0.0 || pivot / slope_share > 0.5);
        is_sound.then_some(Self {
            count: if b == 0.0 { 0 } else { count },
            weights,
            own: -a / pivot,
            data: pivot.recip(),
        })
    }

    #[inline(always)]
    fn value<const COUNT: usize>(&self, inner: impl Fn(usize) -> f64, data: f64) -> f64 {
        if COUNT == 0 {
            return self.data * data;
        }
        let nearest = inner(0);
        nearest
            + (1..COUNT).fold(self.own * nearest + self.data * data, |sum, k| {
                sum + self.weights[k - 1] * (inner(k) - nearest)
            })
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

/// Sets the nodes of `region`, which is one node thick along the wall's axis.
#[inline]
fn apply(surface: &Surface<'_>, source: &Source, region: Region, formula: &Formula, patch: &Patch) {
    match formula.count {
        0 if source.axis == LANES => {
            set_row_ends(surface, source.field, region, formula.data, patch)
        }
        0 => apply_with::<0>(surface, source, region, formula, patch),
        4 => apply_with::<4>(surface, source, region, formula, patch),
        5 => apply_with::<5>(surface, source, region, formula, patch),
        6 => apply_with::<6>(surface, source, region, formula, patch),
        _ => apply_with::<7>(surface, source, region, formula, patch),
    }
}

/// A Dirichlet wall across the rows. It runs for every row of every step, and beside a light
/// kernel the general loop's set-up would show.
#[inline(always)]
fn set_row_ends(surface: &Surface<'_>, field: usize, region: Region, factor: f64, patch: &Patch) {
    let (cells, layout, values) = (surface.cells, surface.layout, &patch.values[..]);
    let [slab_stride, row_stride, _] = patch.strides;
    let first = region.map(|span| span.start);
    let mut in_patch = patch.offset(first);
    for slab in region[SLABS].nodes() {
        let at = layout.offset(field, [slab, first[ROWS], first[LANES]]);
        cells[at].set(factor * values[in_patch]);
        for row in 1..region[ROWS].len() {
            cells[at + row * layout.strides[ROWS]]
                .set(factor * values[in_patch + row * row_stride]);
        }
        in_patch += slab_stride;
    }
}

fn apply_with<const COUNT: usize>(
    surface: &Surface<'_>,
    source: &Source,
    region: Region,
    &formula: &Formula,
    patch: &Patch,
) {
    let (&Source { field, axis, inward, .. }, surface) = (source, *surface);
    let (rows, length) = (region[ROWS].len(), region[LANES].len());
    let mut first = region.map(|span| span.start);
    let mut in_patch = patch.offset(first);
    for slab in region[SLABS].nodes() {
        first[SLABS] = slab;
        let mut at = surface.layout.offset(field, first);
        for row in 0..rows {
            let data = &patch.values[in_patch + row * patch.strides[ROWS]..];
            if axis != LANES {
                let inner: [&[Cell<f64>]; COUNT] = std::array::from_fn(|k| {
                    let mut node = [slab, first[ROWS] + row as isize, first[LANES]];
                    node[axis] += inward * (k as isize + 1);
                    surface.run(field, node, length)
                });
                let cells = &surface.cells[at..][..length];
                if patch.strides[LANES] == 0 {
                    let data = data[0];
                    (0..length).for_each(|lane| {
                        cells[lane].set(formula.value::<COUNT>(|k| inner[k][lane].get(), data))
                    });
                } else {
                    let data = &data[..length];
                    (0..length).for_each(|lane| {
                        cells[lane]
                            .set(formula.value::<COUNT>(|k| inner[k][lane].get(), data[lane]))
                    });
                }
            } else if inward > 0 {
                let cells = &surface.cells[at..][..=COUNT];
                cells[0].set(formula.value::<COUNT>(|k| cells[k + 1].get(), data[0]));
            } else {
                let cells = &surface.cells[at - COUNT..][..=COUNT];
                cells[COUNT].set(formula.value::<COUNT>(|k| cells[COUNT - 1 - k].get(), data[0]));
            }
            at += surface.layout.strides[ROWS];
        }
        in_patch += patch.strides[SLABS];
    }
}
