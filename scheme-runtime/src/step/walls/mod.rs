//! Sets wall nodes from their conditions, and ghost nodes beyond them by extrapolation.
//!
//! Axes are closed last first, so that edges and corners come from values already set. Where a
//! Dirichlet wall meets another kind, its value wins. The *sides* are the walls of the rows and
//! lanes, which each slab has; the *ends* are the first and last slab.

mod line;
mod mirror;

use super::laws::{Law, Node};
use super::wall_data::{Coordinates, Patch, WallRecipe};
use super::wall_formula::{WallFormula, apply};
use super::wall_means::WallCells;
use crate::error::{Error, Result};
use crate::expression::{MOST_FIELDS, Place};
use crate::face::Face;
use crate::grid::Domain;
use crate::memory::Surface;
use crate::method::Method;
use crate::problem::{Condition, Data, Problem};
use crate::region::{Index, LANES, ROWS, Region, SLABS, Span, nodes, with_span};
pub use line::Series;

/// A Robin wall is as good as a Neumann one while `a*h/b` is below this.
const NEARLY_CLOSED: f64 = 0.1;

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
    recipe: WallRecipe,
    side: usize,
    node: isize,
    /// Whether the data are a flux.
    is_inflow: bool,
    formula: WallFormula,
    /// Of the first ghost and of the second.
    ghosts: [WallFormula; 2],
    /// The data, if they never change.
    steady: Option<Patch>,
    /// Its place among the patches of one step.
    slot: usize,
}

impl Wall {
    fn new(
        problem: &Problem,
        method: Method,
        condition: &Condition,
        field: usize,
        [axis, side]: [usize; 2],
        slot: usize,
    ) -> Result<Self> {
        let domain = &problem.domain;
        let (spacing, has_law, no_data) =
            (domain.spacing()[axis], condition.law().is_some(), Data::Constant(0.0));
        let robin = |a: f64, b: f64| {
            WallFormula::robin(a, b, spacing, method.wall_reach()).ok_or_else(|| {
                Error::InvalidRobin {
                    field: problem.scheme.unknowns[field],
                    face: Face::new(domain.user_axis(axis), side),
                    wall: domain.wall_name(axis, side),
                    a,
                    b,
                }
            })
        };
        let (a, b, data, mut formula) = match condition.clone() {
            Condition::Robin { a, b, data } => (a, b, data, robin(a, b)?),
            // A law is solved from the value that the wall would have without any slope.
            Condition::Law(_) => (0.0, 1.0, no_data, robin(0.0, 1.0)?),
            Condition::Inflow(data) => {
                (0.0, 0.0, if has_law { no_data } else { data }, WallFormula::extrapolation(2))
            }
            Condition::Free | Condition::Periodic => {
                (0.0, 0.0, no_data, WallFormula::extrapolation(method.wall_reach()))
            }
        };
        let is_nearly_closed = !has_law && a.abs() * spacing < NEARLY_CLOSED * b.abs();
        let mut ghosts = [WallFormula::extrapolation(method.ghost_reach(is_nearly_closed)); 2];
        if problem.is_centre(axis, side) && method != Method::Flux {
            (formula, ghosts) = (WallFormula::CENTRE, [1, 2].map(WallFormula::reflection));
        }
        let (node, inward) =
            if side == 0 { (0, 1) } else { (domain.axes[axis].intervals as isize, -1) };
        let (recipe, is_inflow) = (
            WallRecipe { field, axis, inward, a, b, data },
            matches!(condition, Condition::Inflow(_)),
        );
        Ok(Self { recipe, side, node, is_inflow, formula, ghosts, steady: None, slot })
    }

    #[inline]
    fn patch<'a>(&'a self, patches: &'a [Patch]) -> &'a Patch {
        self.steady.as_ref().unwrap_or_else(|| &patches[self.slot])
    }

    fn is_dirichlet(&self) -> bool {
        self.formula.count == 0
    }
}

pub struct Walls {
    /// By axis.
    walls: [Vec<Wall>; 3],
    halo: usize,
    /// Set for the flux form, where only Dirichlet conditions set a wall and ghosts bear the
    /// others.
    cell_sizes: Option<[f64; 3]>,
    fields: usize,
    has_inflow: bool,
    /// By axis and side.
    laws: [[Vec<Law>; 2]; 3],
    domain: Domain,
    no_data: Patch,
    coordinates: Coordinates,
}

/// The fewest intervals along `axis` on which `method` can work.
pub fn least_intervals(problem: &Problem, method: Method, axis: usize) -> usize {
    let needs = |condition: &Condition| match condition {
        _ if method == Method::Flux => 2,
        Condition::Robin { b: 0.0, .. } | Condition::Periodic => 2 * method.halo(),
        Condition::Robin { .. } | Condition::Law(_) | Condition::Inflow(_) | Condition::Free => {
            method.wall_reach() + 1
        }
    };
    problem.conditions.iter().flat_map(|conditions| &conditions[axis]).map(needs).max().unwrap_or(2)
}

impl Walls {
    /// For parts within `reached`.
    pub fn new(problem: &Problem, method: Method, reached: Region) -> Result<Self> {
        let (domain, coordinates) = (&problem.domain, Coordinates::new(problem, reached));
        let whole = Part::new(domain, reached);
        let mut walls: [Vec<Wall>; 3] = Default::default();
        let mut laws: [[Vec<Law>; 2]; 3] = Default::default();
        let faces = (0..3)
            .flat_map(|axis| [(axis, 0), (axis, 1)])
            .filter(|&(axis, _)| domain.axes[axis].has_walls());
        for (slot, (field, (axis, side))) in
            faces.flat_map(|face| (0..problem.fields()).map(move |field| (field, face))).enumerate()
        {
            let condition = WallCells { problem, axis, side }.condition(field);
            let mut wall = Wall::new(problem, method, &condition, field, [axis, side], slot)?;
            if let Some(functions) = condition.law() {
                laws[axis][side].push(Law { field, is_inflow: wall.is_inflow, functions });
            } else if whole.walls[axis][side]
                && matches!(wall.recipe.data, Data::Constant(_) | Data::Steady(_))
            {
                let (face, time) =
                    (with_span(reached, axis, Span::only(wall.node)), problem.settings.start_time);
                wall.steady.insert(Patch::default()).fill(
                    problem,
                    &coordinates,
                    &wall.recipe,
                    face,
                    time,
                );
            }
            walls[axis].push(wall);
        }
        let mut no_data = Patch::default();
        no_data.values.push(0.0);
        Ok(Self {
            walls,
            halo: method.halo(),
            cell_sizes: (method == Method::Flux).then(|| domain.spacing()),
            fields: problem.fields(),
            has_inflow: problem.has_inflow(),
            laws,
            domain: *domain,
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
                    &wall.recipe,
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
        for wall in self.walls[axis].iter().filter(|wall| {
            sides[wall.side]
                && (wall.formula.count == 0 || !(only_dirichlet || self.cell_sizes.is_some()))
        }) {
            apply(
                surface,
                &wall.recipe,
                with_span(region, axis, Span::only(wall.node)),
                &wall.formula,
                wall.patch(patches),
            );
        }
        if !only_dirichlet && self.cell_sizes.is_none() {
            for side in (0..2).filter(|&side| sides[side] && !self.laws[axis][side].is_empty()) {
                self.settle(surface, axis, side, region, patches);
            }
        }
    }

    /// Solves the laws of one wall, whose nodes have been set as if those gave no slope.
    #[inline(never)]
    fn settle(
        &self,
        surface: &Surface<'_>,
        axis: usize,
        side: usize,
        region: Region,
        patches: &[Patch],
    ) {
        let laws = &self.laws[axis][side];
        let wall = self.wall(laws[0].field, axis, side);
        let (time, rise_per_slope) = (wall.patch(patches).time, wall.formula.rise_per_datum());
        for node in nodes(with_span(region, axis, Span::only(wall.node))) {
            let (mut values, mut inner) = (self.values_at(surface, node), node);
            inner[axis] += wall.recipe.inward;
            Node { laws, position: self.domain.position(node), time, rise_per_slope }
                .settle(&mut values[..self.fields], &self.values_at(surface, inner));
            laws.iter().for_each(|law| surface.cell(law.field, node).set(values[law.field]));
        }
    }

    fn values_at(&self, surface: &Surface<'_>, node: Index) -> [f64; MOST_FIELDS] {
        std::array::from_fn(
            |field| if field < self.fields { surface.cell(field, node).get() } else { 0.0 },
        )
    }

    /// Calls `with` on this unknown's law and the state of a node of its wall, if it has a law
    /// there.
    pub fn with_law<T>(
        &self,
        field: usize,
        [axis, side]: [usize; 2],
        node: Index,
        surface: &Surface<'_>,
        patches: &[Patch],
        with: impl FnOnce(&Law, &Place<'_>) -> T,
    ) -> Option<T> {
        let law = self.laws[axis][side].iter().find(|law| law.field == field)?;
        let (time, values) =
            (self.wall(field, axis, side).patch(patches).time, self.values_at(surface, node));
        Some(with(
            law,
            &Place { position: self.domain.position(node), time, values: &values[..self.fields] },
        ))
    }

    #[inline]
    fn extend(&self, surface: &Surface<'_>, axis: usize, sides: [bool; 2], region: Region) {
        for beyond in 1..self.halo as isize {
            for wall in self.walls[axis].iter().filter(|wall| sides[wall.side]) {
                let ghost = Span::only(wall.node - beyond * wall.recipe.inward);
                apply(
                    surface,
                    &wall.recipe,
                    with_span(region, axis, ghost),
                    &wall.ghosts[beyond as usize - 1],
                    &self.no_data,
                );
            }
        }
    }

    #[inline]
    fn wall(&self, field: usize, axis: usize, side: usize) -> &Wall {
        &self.walls[axis][side * self.fields + field]
    }

    /// Whether Dirichlet conditions set every unknown on this wall.
    #[inline]
    pub fn sets_all(&self, axis: usize, side: usize) -> bool {
        (0..self.fields).all(|field| self.wall(field, axis, side).is_dirichlet())
    }

    #[inline]
    pub fn inflow(
        &self,
        field: usize,
        axis: usize,
        side: usize,
        node: Index,
        surface: &Surface<'_>,
        patches: &[Patch],
    ) -> Option<f64> {
        let wall = self.wall(field, axis, side);
        wall.is_inflow.then(|| {
            self.with_law(field, [axis, side], node, surface, patches, Law::effect)
                .unwrap_or_else(|| wall.patch(patches).at(node))
        })
    }

    /// The `a/b` of a Robin condition, by which the wall's own value drains it.
    pub fn leakage(&self, field: usize, axis: usize, side: usize) -> f64 {
        let WallRecipe { a, b, .. } = self.wall(field, axis, side).recipe;
        if b == 0.0 { 0.0 } else { a / b }
    }

    /// The nodes of `part` whose values of this unknown come from its equation.
    #[inline]
    pub fn stepped(&self, field: usize, part: &Part) -> Region {
        std::array::from_fn(|axis| {
            let has_balance = |side: usize| {
                self.cell_sizes.is_some()
                    && part.walls[axis][side]
                    && !self.wall(field, axis, side).is_dirichlet()
            };
            part.interior[axis].grown([0, 1].map(|side| has_balance(side).into()))
        })
    }

    pub fn has_inflow(&self) -> bool {
        self.has_inflow
    }

    pub fn halo(&self) -> usize {
        self.halo
    }

    pub fn has_cells(&self) -> bool {
        self.cell_sizes.is_some()
    }

    /// Whether some node on the sides of a slab has a balance of its own.
    pub fn has_cells_on_sides(&self) -> bool {
        self.has_cells() && !self.walls[ROWS..].iter().flatten().all(Wall::is_dirichlet)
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
