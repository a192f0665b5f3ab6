//! Wall data that the nodes would get wrong: a heater whose edge lies between two of them, or a
//! beam that is narrower than a cell. Such a cell gets the mean of the data over its piece of the
//! wall, so that the right amount flows in.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::expression::{Bounds, Expression, Place, Shape};
use crate::material::{Average, Averager, Rule, WeightedPoint};
use crate::problem::{Condition, Data, Function, Problem};
use crate::region::{Index, Region, Span, halves, nodes, volume, with_span};

/// The cells on one wall.
#[derive(Clone, Copy)]
pub struct WallCells<'a> {
    pub problem: &'a Problem,
    pub axis: usize,
    pub side: usize,
}

/// A cell on which some part of the data varies.
struct RoughCell {
    position: [f64; 3],
    is_cut: bool,
    points: Vec<WeightedPoint>,
}

impl<'a> WallCells<'a> {
    /// Every wall, once for each unknown.
    pub fn of_each_unknown(problem: &'a Problem) -> impl Iterator<Item = (usize, Self)> {
        let walls = problem.domain.used().iter().flat_map(|&axis| [(axis, 0), (axis, 1)]);
        walls.flat_map(move |(axis, side)| {
            (0..problem.fields()).map(move |field| (field, Self { problem, axis, side }))
        })
    }

    /// The unknown's condition on this wall, as the user gave it.
    pub fn given(&self, field: usize) -> &'a Condition {
        &self.problem.conditions[field][self.axis][self.side]
    }

    pub fn varies_along(&self, function: &Function) -> bool {
        self.problem
            .domain
            .used()
            .iter()
            .any(|&axis| axis != self.axis && function.uses().axes[axis])
    }

    /// For one of the functions of the unknown's condition.
    pub fn takes_means_of(&self, field: usize, function: &Function) -> bool {
        self.given(field).is_by_area() && self.rough_formula(function).is_some()
    }

    /// The unknown's condition, with means in the place of data that need them.
    pub fn condition(&self, field: usize) -> Condition {
        let averaged = |function: Function| self.averaged(&function).unwrap_or(function);
        let of_data = |data: Data| match data {
            Data::Steady(function) => Data::Steady(averaged(function)),
            Data::Varying(function) => Data::Varying(averaged(function)),
            Data::Constant(_) | Data::Exact => data,
        };
        match self.given(field).clone() {
            condition if !condition.is_by_area() => condition,
            Condition::Robin { a, b, data } => Condition::Robin { a, b, data: of_data(data) },
            Condition::Inflow(data) => Condition::Inflow(of_data(data)),
            Condition::Law(functions) => Condition::Law(functions.map(averaged)),
            condition @ (Condition::Periodic | Condition::Free) => condition,
        }
    }

    /// `None` if the nodes resolve `function`, or if it is Rust code, which cannot be looked into.
    fn rough_formula<'f>(&self, function: &'f Function) -> Option<&'f Arc<Expression>> {
        let Function::Formula(formula) = function else { return None };
        if formula.uses().opaque || !self.varies_along(function) {
            return None;
        }
        let parts = formula.parts_in_position();
        let cells = self.cells(&parts, Shape::Wild);
        let is_rough = cells.iter().any(|cell| cell.is_cut)
            || parts.iter().any(|part| self.is_unresolved(part, &cells));
        is_rough.then_some(formula)
    }

    /// A function that gives the means at the nodes, if `function` needs them. It is the same on
    /// every rank.
    fn averaged(&self, function: &Function) -> Option<Function> {
        let formula = self.rough_formula(function)?;
        let uses = formula.uses();
        let parts = formula.parts_in_position();
        // The nodes of the smooth cells beside the means of the rough ones would not add up to the
        // integral of the data.
        let cells = self.cells(&parts, Shape::Gentle).into_iter();
        let by_node: BTreeMap<[u64; 3], Vec<WeightedPoint>> =
            cells.map(|cell| (cell.position.map(f64::to_bits), cell.points)).collect();
        let formula = Arc::clone(formula);
        let value = move |at: &Place<'_>| match by_node.get(&at.position.map(f64::to_bits)) {
            Some(points) => mean(&formula, points, at),
            None => formula.evaluate(at),
        };
        Some(match uses.unknowns {
            true => Function::Coupled(Arc::new(value)),
            false => Function::Closure(Arc::new(move |position, time| {
                value(&Place::new(position, time))
            })),
        })
    }

    fn is_unresolved(&self, part: &Expression, cells: &[RoughCell]) -> bool {
        let at = |position: [f64; 3]| Place::new(position, 0.0);
        let misfit = |own: &RoughCell| {
            mean(part, &own.points, &at(own.position)) - part.evaluate(&at(own.position))
        };
        let misfit = cells.iter().map(|own| misfit(own).abs()).fold(0.0, f64::max);
        let mut values =
            nodes(self.nodes()).map(|node| part.evaluate(&at(self.problem.domain.position(node))));
        misfit > 0.0 && values.all(|value| misfit > crate::policy::UNRESOLVED_DATA * value.abs())
    }

    pub fn nodes(&self) -> Region {
        let domain = &self.problem.domain;
        let wall = self.side * domain.axes[self.axis].intervals;
        with_span(domain.nodes(), self.axis, Span::only(wall as isize))
    }

    /// Those on which some part has at least this `shape`.
    fn cells(&self, parts: &[Expression], least: Shape) -> Vec<RoughCell> {
        let (mut pending, mut found): (Vec<Region>, Vec<RoughCell>) =
            (vec![self.nodes()], Vec::new());
        while let Some(region) = pending.pop() {
            let bounds = self.bounds(region);
            let shapes: Vec<Shape> = parts.iter().map(|part| part.enclose(&bounds).shape).collect();
            let rough: Vec<&Expression> = (parts.iter().zip(&shapes))
                .filter_map(|(part, &shape)| (shape >= least).then_some(part))
                .collect();
            match (rough.len(), volume(region)) {
                (0, _) => {}
                (_, 1) => {
                    let node = region.map(|span| span.start);
                    found.push(RoughCell {
                        position: self.problem.domain.position(node),
                        is_cut: shapes.contains(&Shape::Switching),
                        points: merged(self.points(node, parts), &rough),
                    });
                }
                _ => pending.extend(halves(region)),
            }
        }
        found
    }

    /// Of the cells of `region`. Where they wrap around, it is all of that axis.
    fn bounds(&self, region: Region) -> Bounds<'static> {
        let domain = &self.problem.domain;
        let mut position = domain.bounds(region);
        for &axis in domain.used().iter().filter(|&&axis| axis != self.axis) {
            let (line, half) = (domain.axes[axis], domain.spacing()[axis] / 2.0);
            let [from, to] = position[axis];
            position[axis] = match line.periodic && region[axis].start == 0 {
                true => [line.start, line.end],
                false => [(from - half).max(line.start), (to + half).min(line.end)],
            };
        }
        Bounds::in_space(position)
    }

    /// Their weights add up to one, and in a cylinder they go with the radius.
    fn points(&self, node: Index, parts: &[Expression]) -> Vec<WeightedPoint> {
        let domain = &self.problem.domain;
        let average = Average { offset: [0; 3], edge: None, rule: Rule::Mean, functions: &[] };
        let averager = Averager::new(&average, domain, parts.to_vec()).on_wall(self.axis);
        let (radial, mut points) = (domain.used()[0], averager.points(node));
        if averager.varies()[radial] {
            for point in &mut points {
                point.weight *= point.position[radial].powi(self.problem.scheme.radial_power);
            }
        }
        let total: f64 = points.iter().map(|point| point.weight).sum();
        points.iter_mut().for_each(|point| point.weight /= total);
        points
    }
}

fn mean(function: &Expression, points: &[WeightedPoint], at: &Place<'_>) -> f64 {
    let value = |position: [f64; 3]| function.evaluate(&Place { position, ..*at });
    points.iter().map(|point| point.weight * value(point.position)).sum()
}

/// Where the `rough` parts are alike, the heaviest point stands for all. So a cell that an edge
/// cuts costs two evaluations per step.
fn merged(mut points: Vec<WeightedPoint>, rough: &[&Expression]) -> Vec<WeightedPoint> {
    points.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    let mut by_values: BTreeMap<Vec<u64>, WeightedPoint> = BTreeMap::new();
    for point in points {
        let at = Place::new(point.position, 0.0);
        by_values
            .entry(rough.iter().map(|part| part.evaluate(&at).to_bits()).collect())
            .and_modify(|heaviest| heaviest.weight += point.weight)
            .or_insert(point);
    }
    by_values.into_values().collect()
}
