//! Averages of functions of position over the cell of a node, or over an edge between two nodes.

use std::collections::VecDeque;

use super::{Box3, GAUSS};
use crate::expression::{Bounds, Expression, Place, Shape, Term};
use crate::grid::{Axis, Domain};
use crate::region::{Index, Region};

/// How a function counts along an edge. Across it, and over a cell, it is always the mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// The arithmetic mean.
    Mean,
    /// The value at the face, for geometry such as the `r^2` of a sphere.
    Midpoint,
    /// Resistances in series.
    Harmonic,
    /// Sorts the site into two materials. Gives the share of the first, and then the mean of each
    /// function in the first and in the second.
    Mixture,
}

/// One average that the generator asks for at every node.
#[derive(Clone, Copy, Debug)]
pub struct Average {
    /// From that node to the one whose cell is meant, or at which the edge starts.
    pub offset: Index,
    /// The axis that the edge runs along.
    pub edge: Option<usize>,
    /// How the functions count.
    pub rule: Rule,
    /// One, but for a mixture.
    pub functions: &'static [Term],
}

/// How often an interval may be halved along the innermost axis and along the others, by the
/// number of axes. Halving by turns follows one jump far down, and shares out evenly on a slope.
const HALVINGS: [[usize; 2]; 3] = [[240, 0], [12, 16], [6, 4]];
/// Halvings that close in on a feature inside a piece are not counted among those, up to this many.
const MOST_CLOSING_IN: usize = 32;

/// One point of a quadrature.
#[derive(Clone, Copy)]
pub struct WeightedPoint {
    pub position: [f64; 3],
    pub weight: f64,
}

pub struct Averager<'a> {
    pub(super) average: &'a Average,
    pub(super) domain: &'a Domain,
    pub(super) functions: Vec<Expression>,
    /// The axes that the functions use, with that of the edge last.
    pub(super) axes: Vec<usize>,
    /// The axis along which a site is only the node's own coordinate.
    wall: Option<usize>,
}

impl<'a> Averager<'a> {
    pub fn new(average: &'a Average, domain: &'a Domain, functions: Vec<Expression>) -> Self {
        let mut axes: Vec<usize> = (0..3)
            .filter(|&axis| functions.iter().any(|function| function.uses().axes[axis]))
            .collect();
        axes.sort_by_key(|&axis| Some(axis) == average.edge);
        Self { average, domain, functions, axes, wall: None }
    }

    /// For the face of each cell on a wall of `axis`, in place of the whole cell.
    pub fn on_wall(mut self, axis: usize) -> Self {
        self.axes.retain(|&own| own != axis);
        Self { wall: Some(axis), ..self }
    }

    pub fn outputs(&self) -> usize {
        if self.average.rule == Rule::Mixture { 1 + 2 * self.functions.len() } else { 1 }
    }

    pub fn varies(&self) -> [bool; 3] {
        std::array::from_fn(|axis| self.axes.contains(&axis))
    }

    /// The site of `node`, and a box that holds it.
    pub(super) fn site(&self, node: Index) -> (Site<'_>, Box3) {
        let site = Site {
            averager: self,
            stretches: std::array::from_fn(|axis| {
                let is_edge = self.average.edge == Some(axis);
                let stretches = stretches(
                    self.domain.axes[axis],
                    node[axis] + self.average.offset[axis],
                    is_edge,
                );
                match stretches[..] {
                    _ if self.wall == Some(axis) => {
                        vec![[self.domain.axes[axis].coordinate(node[axis]); 2]]
                    }
                    [[from, to]] if is_edge && self.average.rule == Rule::Midpoint => {
                        vec![[from / 2.0 + to / 2.0; 2]]
                    }
                    [first, _] if self.is_at_seam_alone(axis, first) => vec![[first[0]; 2]],
                    _ => stretches,
                }
            }),
        };
        let whole = site.hull();
        (site, whole)
    }

    /// The points whose weighted sum gives the mean over the site of `node`.
    pub fn points(&self, node: Index) -> Vec<WeightedPoint> {
        let (site, whole) = self.site(node);
        site.points(whole)
    }

    pub(super) fn is_constant_over(&self, region: Region) -> bool {
        let reached: Region = std::array::from_fn(|axis| {
            region[axis].grown([self.average.offset[axis].unsigned_abs() + 1; 2])
        });
        let wraps = |&axis: &usize| {
            let line = self.domain.axes[axis];
            line.periodic && reached[axis].overlap(line.nodes()) != reached[axis]
        };
        let bounds = Bounds::in_space(self.domain.bounds(reached));
        let is_constant = |function: &Expression| {
            let found = function.enclose(&bounds);
            found.shape <= Shape::Flat && found.least == found.greatest
        };
        !self.functions.iter().any(|function| function.uses().opaque)
            && !self.axes.iter().any(wraps)
            && self.functions.iter().all(is_constant)
    }

    /// Whether a cell that wraps around counts only at its node. The `x` of `sin(x - t)` has no
    /// mean there, while a material that ends at the seam has one.
    fn is_at_seam_alone(&self, axis: usize, stretch: [f64; 2]) -> bool {
        let mut position = self.domain.bounds(self.domain.nodes());
        position = position.map(|ends| [ends[0] / 2.0 + ends[1] / 2.0; 2]);
        position[axis] = stretch;
        let is_material = |function: &Expression| {
            let bounds = Bounds::in_space(position);
            function.uses().axes[axis] && function.enclose(&bounds).shape <= Shape::Flat
        };
        match self.average.rule {
            Rule::Midpoint => true,
            Rule::Mixture => !self.functions.iter().any(is_material),
            Rule::Mean | Rule::Harmonic => false,
        }
    }

    /// Whether some function goes far beyond what it is at the two ends of the box along `axis`.
    fn hides_feature(&self, position: Box3, axis: usize) -> bool {
        self.functions.iter().any(|function| {
            let [whole, first, last] =
                [position[axis], [position[axis][0]; 2], [position[axis][1]; 2]].map(|stretch| {
                    let mut position = position;
                    position[axis] = stretch;
                    function.enclose(&Bounds::in_space(position))
                });
            whole.width() > 4.0 * (first.greatest.max(last.greatest) - first.least.min(last.least))
        })
    }

    /// A harmonic mean is that of the reciprocal, which is gentle only well away from zero.
    fn shape(&self, position: Box3, is_harmonic: bool) -> Shape {
        let shape = |function: &Expression| {
            let found = function.enclose(&Bounds::in_space(position));
            match found.shape {
                Shape::Gentle if is_harmonic && !found.is_far_from_zero() => Shape::Wild,
                shape => shape,
            }
        };
        self.functions.iter().map(shape).max().unwrap_or(Shape::Flat)
    }
}

/// The coordinates that a cell or an edge covers: two stretches where a cell wraps around.
fn stretches(axis: Axis, node: isize, is_edge: bool) -> Vec<[f64; 2]> {
    let last = axis.intervals as isize;
    if last == 0 {
        return vec![[0.0; 2]];
    }
    let unwrapped = Axis { periodic: false, ..axis };
    let at = |node: isize| unwrapped.coordinate(node);
    let between = |node: isize| at(node) / 2.0 + at(node + 1) / 2.0;
    let inside = 1e-9 * (at(1) - at(0));
    match if axis.periodic { node.rem_euclid(last) } else { node } {
        // The edge beyond a wall stands for the wall itself, as seen from inside.
        node if is_edge && node < 0 => vec![[axis.start + inside; 2]],
        node if is_edge && node >= last => vec![[axis.end - inside; 2]],
        node if is_edge => vec![[at(node), at(node + 1)]],
        0 if axis.periodic => vec![[at(0), between(0)], [between(last - 1), at(last)]],
        node => vec![[between(node.clamp(0, last) - 1), between(node.clamp(0, last))]],
    }
}

pub(super) struct Site<'a> {
    pub averager: &'a Averager<'a>,
    pub stretches: [Vec<[f64; 2]>; 3],
}

impl Site<'_> {
    /// A box that holds it.
    pub fn hull(&self) -> Box3 {
        self.stretches.each_ref().map(|all| {
            all.iter()
                .fold([f64::MAX, f64::MIN], |[from, to], own| [from.min(own[0]), to.max(own[1])])
        })
    }

    pub fn mean(&self, whole: Box3) -> f64 {
        let function = &self.averager.functions[0];
        let mut is_harmonic = self.averager.average.rule == Rule::Harmonic;
        if is_harmonic {
            // A smooth factor that vanishes at the end of an edge, as `sin(x)` may, is geometry
            // too.
            let found = function.enclose(&Bounds::in_space(whole));
            let changes_sign =
                found.least < 0.0 && found.greatest > 0.0 && found.shape <= Shape::Gentle;
            let vanishes = found.least.abs().min(found.greatest.abs()) < 1e-6 * found.magnitude();
            is_harmonic = !(changes_sign || (vanishes && found.shape <= Shape::Gentle));
        }
        let mut value = |position: [f64; 3], _| function.evaluate(&Place::new(position, 0.0));
        self.integrate(
            0,
            whole,
            self.averager.shape(whole, is_harmonic),
            1.0,
            is_harmonic,
            &mut value,
        )
    }

    /// The mean over the axes from number `depth` on. `known` is the shape of the functions on a
    /// box that holds `bounds`, and `weight` is the share of the site that `bounds` stands for.
    fn integrate(
        &self,
        depth: usize,
        bounds: Box3,
        known: Shape,
        weight: f64,
        is_harmonic: bool,
        value: &mut dyn FnMut([f64; 3], f64) -> f64,
    ) -> f64 {
        let axes = &self.averager.axes;
        let Some(&axis) = axes.get(depth) else { return value(bounds.map(|ends| ends[0]), weight) };
        let is_innermost = depth + 1 == axes.len();
        let length: f64 = self.stretches[axis].iter().map(|[from, to]| to - from).sum();
        let (mut sum, mut total) = (0.0, 0.0);
        let extends = |axis: &&usize| self.stretches[**axis][0][0] < self.stretches[**axis][0][1];
        let halvings = HALVINGS[axes.iter().filter(extends).count().max(1) - 1]
            [usize::from(axes[depth + 1..].iter().any(|axis| extends(&axis)))];
        for ([from, to], shape) in self.pieces(axis, bounds, known, is_harmonic, halvings) {
            let points = match shape {
                Shape::Gentle if from < to => 3.min(5 - axes.len()),
                Shape::Wild if from < to => 2,
                Shape::Faint | Shape::Flat | Shape::Gentle | Shape::Wild | Shape::Switching => 1,
            };
            for &(place, own) in GAUSS[points - 1] {
                let (mut inner, share) =
                    (bounds, if length > 0.0 { own * (to - from) / length } else { 1.0 });
                inner[axis] = [from + place * (to - from); 2];
                let found =
                    self.integrate(depth + 1, inner, shape, weight * share, is_harmonic, value);
                sum += if is_harmonic && is_innermost { share / found } else { share * found };
                total += share;
            }
        }
        if is_harmonic && is_innermost { total / sum } else { sum / total }
    }

    /// Cuts the site along `axis` until the functions are gentle on each piece, or `halvings` is
    /// spent.
    fn pieces(
        &self,
        axis: usize,
        mut bounds: Box3,
        known: Shape,
        is_harmonic: bool,
        mut halvings: usize,
    ) -> Vec<([f64; 2], Shape)> {
        let mut pending: VecDeque<[f64; 2]> = self.stretches[axis].iter().copied().collect();
        let shortest = 1e-10 * (pending[0][1] - pending[0][0]);
        let mut done: Vec<([f64; 2], Shape)> = Vec::new();
        let mut closing_in = MOST_CLOSING_IN;
        while let Some([from, to]) = pending.pop_front() {
            // Interfaces often lie on a node or on a face. A jump at the very end of a piece needs
            // no halving.
            bounds[axis] = [from + shortest / 4.0, to - shortest / 4.0];
            let shape = if known <= Shape::Gentle {
                known
            } else {
                self.averager.shape(bounds, is_harmonic)
            };
            if shape <= Shape::Gentle || halvings == 0 || to - from <= shortest {
                done.push(([from, to], shape));
            } else {
                // A well in an aquifer is so small that it would take all the halvings to find it.
                if closing_in > 0 && self.averager.hides_feature(bounds, axis) {
                    // Its edges then decide all of the mean, so they are placed more exactly.
                    halvings *= if closing_in == MOST_CLOSING_IN { 2 } else { 1 };
                    closing_in -= 1;
                } else {
                    (halvings, closing_in) = (halvings - 1, 0);
                }
                let middle = from / 2.0 + to / 2.0;
                pending.extend([[from, middle], [middle, to]]);
            }
        }
        done
    }

    pub fn points(&self, whole: Box3) -> Vec<WeightedPoint> {
        let mut points: Vec<WeightedPoint> = Vec::new();
        self.integrate(
            0,
            whole,
            self.averager.shape(whole, false),
            1.0,
            false,
            &mut |position, weight| {
                points.push(WeightedPoint { position, weight });
                0.0
            },
        );
        points
    }

    pub fn mixture(&self, whole: Box3, out: &mut [f64]) {
        let functions = &self.averager.functions;
        let sample = |point: WeightedPoint| {
            let place = Place::new(point.position, 0.0);
            (point.weight, functions.iter().map(|function| function.evaluate(&place)).collect())
        };
        let samples: Vec<(f64, Vec<f64>)> = self.points(whole).into_iter().map(sample).collect();
        // The function that changes most, for its size, tells the materials apart.
        let range = |index: usize| {
            let values = samples.iter().map(|sample| sample.1[index]);
            values.fold([f64::MAX, f64::MIN], |[least, greatest], value| {
                [least.min(value), greatest.max(value)]
            })
        };
        let contrast = |index: usize| {
            let bounds = Bounds::in_space(whole);
            let [least, greatest] = range(index);
            let is_abrupt =
                least < greatest && functions[index].enclose(&bounds).shape > Shape::Gentle;
            f64::from(is_abrupt) * 3.0
                + (greatest - least) / greatest.max(-least).max(f64::MIN_POSITIVE)
        };
        let telling =
            (0..functions.len()).max_by(|&a, &b| contrast(a).total_cmp(&contrast(b))).unwrap_or(0);
        let threshold = range(telling).iter().sum::<f64>() / 2.0;
        let mut weights = [0.0; 2];
        out.fill(0.0);
        for (weight, values) in &samples {
            let material = usize::from(values[telling] > threshold);
            weights[material] += weight;
            (0..functions.len())
                .for_each(|index| out[1 + 2 * index + material] += weight * values[index]);
        }
        out[0] = weights[0] / (weights[0] + weights[1]);
        for pair in out[1..].chunks_mut(2) {
            let first = pair[0] / weights[0];
            (pair[0], pair[1]) =
                (first, if weights[1] > 0.0 { pair[1] / weights[1] } else { first });
        }
    }
}
