//! Integrates data of any shape over a box, by halving the parts of it that are most in doubt.

use std::collections::BinaryHeap;

use super::{Box3, GAUSS};
use crate::expression::{Bounds, Expression, Place, Shape};
use crate::region::{Span, nodes};

/// A jump is placed to this share of the box that is integrated over.
const NARROWEST: f64 = 1e-10;

/// A function of position.
#[derive(Clone, Copy)]
pub enum Profile<'a> {
    /// The argument of `exp` or `sin` may move by the `allowance` on a part that is in no doubt.
    Formula { formula: &'a Expression, time: f64, allowance: f64 },
    /// It can only be sampled. A bend below this size counts as none.
    Code(&'a dyn Fn([f64; 3]) -> f64, f64),
}

pub struct Integral {
    pub value: f64,
    /// The greatest doubt of any part. Only a jump keeps it from falling with the part's size.
    pub doubt: f64,
}

impl Profile<'_> {
    pub fn at(&self, position: [f64; 3]) -> f64 {
        match *self {
            Self::Formula { formula, time, .. } => formula.evaluate(&Place::new(position, time)),
            Self::Code(function, _) => function(position),
        }
    }

    /// How far the values on `part` may be from what a few samples tell.
    pub fn doubt(&self, part: Box3) -> f64 {
        match *self {
            Self::Formula { formula, time, allowance } => {
                let found = formula.enclose(&Bounds {
                    time: [time; 2],
                    allowance,
                    ..Bounds::in_space(part)
                });
                if found.shape > Shape::Gentle { found.width() } else { 0.0 }
            }
            Self::Code(function, least) => {
                let centre = function(part.map(|[from, to]| from / 2.0 + to / 2.0));
                let corners = lattice(part, [(0.0, 0.5), (1.0, 0.5)]);
                let bend: f64 = corners.map(|(at, share)| share * (function(at) - centre)).sum();
                if bend.abs() > least { bend.abs() } else { 0.0 }
            }
        }
    }

    /// Of `integrand`, which is smooth wherever the profile is, with at most so many `halvings`.
    pub fn integrate(
        &self,
        boxes: &[Box3],
        halvings: usize,
        integrand: &dyn Fn([f64; 3]) -> f64,
    ) -> Integral {
        let mut parts: Vec<(Box3, f64)> = boxes.iter().map(|&own| (own, self.doubt(own))).collect();
        // The bits of positive numbers are in the order of those numbers.
        let urgency = |(part, doubt): (Box3, f64)| (doubt.min(1e200) * size(part)).to_bits();
        let mut queue: BinaryHeap<(u64, usize)> =
            parts.iter().copied().map(urgency).zip(0..).collect();
        for _ in 0..halvings {
            let Some((1.., index)) = queue.pop() else { break };
            let Some(halves) = self.best_halves(parts[index].0, boxes[0]) else { continue };
            queue.extend([(urgency(halves[0]), index), (urgency(halves[1]), parts.len())]);
            parts[index] = halves[0];
            parts.push(halves[1]);
        }
        let doubt = parts.iter().map(|part| part.1).fold(0.0, f64::max);
        Integral { value: parts.iter().map(|part| by_gauss(part.0, integrand)).sum(), doubt }
    }

    /// Along the longest axis, unless another frees a half of all doubt and that one does not.
    fn best_halves(&self, part: Box3, whole: Box3) -> Option<[(Box3, f64); 2]> {
        let share =
            |axis: usize| (part[axis][1] - part[axis][0]) / (whole[axis][1] - whole[axis][0]);
        let mut axes: Vec<usize> = (0..3).filter(|&axis| share(axis) > NARROWEST).collect();
        axes.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
        let mut longest = None;
        for axis in axes {
            let (mut halves, [from, to]) = ([part; 2], part[axis]);
            (halves[0][axis][1], halves[1][axis][0]) =
                (from / 2.0 + to / 2.0, from / 2.0 + to / 2.0);
            let halves = halves.map(|half| (half, self.doubt(half)));
            if halves.iter().any(|half| half.1 == 0.0) {
                return Some(halves);
            }
            longest = longest.or(Some(halves));
        }
        longest
    }
}

/// The integral over `part`, which is exact for cubics.
pub fn by_gauss(part: Box3, integrand: &dyn Fn([f64; 3]) -> f64) -> f64 {
    let points = lattice(part, [GAUSS[1][0], GAUSS[1][1]]);
    size(part) * points.map(|(at, share)| share * integrand(at)).sum::<f64>()
}

/// Over the axes along which it extends.
fn size(part: Box3) -> f64 {
    part.iter().map(|[from, to]| to - from).filter(|&width| width > 0.0).product()
}

/// The product of a `rule` of two places and their weights, over the axes that `part` extends along.
fn lattice(part: Box3, rule: [(f64, f64); 2]) -> impl Iterator<Item = ([f64; 3], f64)> {
    nodes(part.map(|[from, to]| Span::new(0, 1 + isize::from(from < to)))).map(move |choice| {
        let (mut position, mut weight) = (part.map(|ends| ends[0]), 1.0);
        for axis in (0..3).filter(|&axis| part[axis][0] < part[axis][1]) {
            let ((place, share), [from, to]) = (rule[choice[axis] as usize], part[axis]);
            (position[axis], weight) = ((from + place * (to - from)).min(to), weight * share);
        }
        (position, weight)
    })
}
