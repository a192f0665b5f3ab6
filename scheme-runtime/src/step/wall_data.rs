//! Boundary data at the nodes of part of a wall.

use crate::expression::{Operation, Place};
use crate::kernel::Line;
use crate::problem::{Data, Function, Problem};
use crate::region::{Index, Region, Span, nodes, volume, with_span};

#[derive(Clone, Default)]
pub struct Patch {
    pub values: Vec<f64>,
    pub time: f64,
    origin: Index,
    /// Zero along an axis on which the data do not change.
    pub strides: [usize; 3],
}

/// Says what one unknown's data on one wall are: the value of `a*u + b*du/dn` there.
pub struct WallRecipe {
    pub field: usize,
    pub axis: usize,
    /// 1 at the low wall and -1 at the high one.
    pub inward: isize,
    pub a: f64,
    pub b: f64,
    pub data: Data,
}

/// The coordinates of a region's nodes, worked out once.
pub struct Coordinates([(isize, Vec<f64>); 3]);

impl Coordinates {
    pub fn new(problem: &Problem, region: Region) -> Self {
        // A wall of a 1D grid is a point, which needs no list.
        let span =
            |axis: usize| if problem.domain.dimensions > 1 { region[axis] } else { Span::only(0) };
        Self(std::array::from_fn(|axis| {
            (span(axis).start, problem.domain.coordinates(axis, span(axis)))
        }))
    }

    fn along(&self, axis: usize, span: Span) -> &[f64] {
        let (first, values) = &self.0[axis];
        &values[(span.start - first) as usize..][..span.len()]
    }
}

impl Patch {
    #[inline(always)]
    pub fn offset(&self, node: Index) -> usize {
        (0..3).map(|axis| (node[axis] - self.origin[axis]) as usize * self.strides[axis]).sum()
    }

    #[inline]
    pub fn at(&self, node: Index) -> f64 {
        self.values[self.offset(node)]
    }

    /// `region` is one node thick along the wall's axis.
    pub fn fill(
        &mut self,
        problem: &Problem,
        coordinates: &Coordinates,
        recipe: &WallRecipe,
        region: Region,
        time: f64,
    ) {
        self.origin = region.map(|span| span.start);
        (self.strides, self.time) = ([0; 3], time);
        if let Data::Constant(value) = recipe.data {
            self.values.clear();
            self.values.push(value);
            return;
        }
        self.strides = [region[1].len() * region[2].len(), region[2].len(), 1];
        self.strides[recipe.axis] = 0;
        self.values.resize(volume(region), 0.0);
        let axis =
            problem.domain.used().iter().copied().rfind(|&axis| axis != recipe.axis).unwrap_or(0);
        let starts = nodes(with_span(region, axis, Span::only(region[axis].start)));
        for (start, out) in starts.zip(self.values.chunks_mut(region[axis].len())) {
            let line = Line {
                through: problem.domain.position(start),
                axis,
                coordinates: coordinates.along(axis, region[axis]),
            };
            match &recipe.data {
                Data::Steady(Function::Formula(formula))
                | Data::Varying(Function::Formula(formula)) => {
                    out.copy_from_slice(line.coordinates);
                    let at = Place::new(line.through, time);
                    formula.evaluate_each(
                        problem.settings.vectors,
                        &at,
                        Operation::Coordinate(axis),
                        out,
                    );
                }
                Data::Steady(function) | Data::Varying(function) => {
                    line.fill(out, |position| function.value(position, time))
                }
                Data::Constant(value) => out.fill(*value),
                Data::Exact => exact(problem, recipe, &line, time, out),
            }
        }
    }
}

impl WallRecipe {
    /// The data of the one node of a line's wall, at each of `times`.
    pub fn over_time(
        &self,
        problem: &Problem,
        position: [f64; 3],
        times: &[f64],
        out: &mut Vec<f64>,
    ) {
        out.clear();
        out.extend_from_slice(times);
        match &self.data {
            Data::Constant(value) => out.fill(*value),
            Data::Steady(Function::Formula(formula))
            | Data::Varying(Function::Formula(formula)) => {
                formula.evaluate_each(
                    problem.settings.vectors,
                    &Place::new(position, 0.0),
                    Operation::Time,
                    out,
                );
            }
            Data::Steady(function) | Data::Varying(function) => {
                out.iter_mut().for_each(|value| *value = function.value(position, *value));
            }
            Data::Exact => {
                let line = Line { through: position, axis: 0, coordinates: &position[..1] };
                out.chunks_mut(1).for_each(|value| exact(problem, self, &line, value[0], value));
            }
        }
    }
}

fn exact(
    problem: &Problem,
    &WallRecipe { field, axis, inward, a, b, .. }: &WallRecipe,
    line: &Line<'_>,
    time: f64,
    out: &mut [f64],
) {
    if a == 0.0 {
        out.fill(0.0);
    } else {
        problem.exact_values(field, line, time, out);
    }
    if (a, b) != (1.0, 0.0) {
        let mut position = line.through;
        for (value, &coordinate) in out.iter_mut().zip(line.coordinates) {
            position[line.axis] = coordinate;
            let outward = if b == 0.0 {
                0.0
            } else {
                -(inward as f64) * problem.exact_slope(field, axis, inward as f64, position, time)
            };
            *value = a * *value + b * outward;
        }
    }
}
