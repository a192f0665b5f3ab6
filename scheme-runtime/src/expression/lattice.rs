//! Values and derivatives from evenly spaced samples, and maps that have one value per node.

use std::sync::Arc;

use super::table::bounds;
use crate::region::{Index, Region, Span, nodes};

/// The samples of one polynomial. Eight keep the order of the sixth-order method.
const POINTS: usize = 8;

/// Evenly spaced points along one argument.
#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    pub start: f64,
    pub spacing: f64,
    pub count: usize,
    pub is_periodic: bool,
}

impl Lattice {
    /// For an argument that a function does not have.
    pub const POINT: Self = Self { start: 0.0, spacing: 1.0, count: 1, is_periodic: false };

    pub fn coordinate(&self, point: isize) -> f64 {
        self.start + point as f64 * self.spacing
    }

    fn place(&self, coordinate: f64) -> f64 {
        (coordinate - self.start) / self.spacing
    }

    /// The points that give this derivative at `coordinate`, and their weights by Lagrange's
    /// formula.
    fn weights(&self, order: u8, coordinate: f64) -> (Span, [f64; POINTS]) {
        let (place, count, order) =
            (self.place(coordinate), POINTS.min(self.count) as isize, usize::from(order));
        if order == 0 && (place - place.round()).abs() < 1e-9 {
            return (Span::only(place.round() as isize), [1.0; POINTS]);
        }
        let centred = place.floor() as isize + 1 - count / 2;
        let first =
            if self.is_periodic { centred } else { centred.clamp(0, self.count as isize - count) };
        let scale: f64 = (1..=order).map(|factor| factor as f64 / self.spacing).product();
        let weight = |own: isize| {
            // The basis polynomial of this point, in powers of the distance from `place`.
            let (mut powers, mut divisor) = ([0.0; POINTS + 1], 1.0);
            powers[0] = 1.0;
            for other in (first..first + count).filter(|&other| other != own) {
                for power in (0..=order.min(POINTS)).rev() {
                    powers[power] = powers[power] * (place - other as f64)
                        + if power > 0 { powers[power - 1] } else { 0.0 };
                }
                divisor *= (own - other) as f64;
            }
            scale * powers[order.min(POINTS)] / divisor
        };
        (
            Span::new(first, first + count),
            std::array::from_fn(|index| weight(first + index as isize)),
        )
    }

    fn wrapped(&self, point: isize) -> usize {
        let count = self.count as isize;
        (if self.is_periodic { point.rem_euclid(count) } else { point.clamp(0, count - 1) })
            as usize
    }
}

/// A derivative of the polynomial through the nearest samples. In differences, so that a constant
/// has no slope at all.
pub fn differentiate(
    lattices: &[Lattice; 3],
    orders: [u8; 3],
    at: [f64; 3],
    sample: impl Fn(Index) -> f64,
) -> f64 {
    let all: [(Span, [f64; POINTS]); 3] =
        std::array::from_fn(|axis| lattices[axis].weights(orders[axis], at[axis]));
    let region = all.map(|own| own.0);
    let base = sample(region.map(|span| span.start));
    let terms = nodes(region).map(|point| {
        let weight: f64 =
            (0..3).map(|axis| all[axis].1[(point[axis] - region[axis].start) as usize]).product();
        weight * (sample(point) - base)
    });
    terms.sum::<f64>() + if orders == [0; 3] { base } else { 0.0 }
}

/// One value per node of a grid. A smooth map is interpolated by polynomials. A rough one is taken
/// as constant on the cell of each node, so that its jumps stay sharp.
pub struct Map {
    lattices: [Lattice; 3],
    /// With the last argument fastest.
    values: Arc<[f64]>,
    pub is_rough: bool,
}

impl Map {
    pub fn new(lattices: [Lattice; 3], values: Arc<[f64]>) -> Self {
        let mut map = Self { lattices, values, is_rough: false };
        map.is_rough = (0..3).any(|axis| map.is_rough_along(axis));
        map
    }

    fn sample(&self, point: Index) -> f64 {
        self.values[(0..3).fold(0, |place, axis| {
            place * self.lattices[axis].count + self.lattices[axis].wrapped(point[axis])
        })]
    }

    /// At a jump or a kink the fourth differences are as large as the second. The floor allows for
    /// values that were saved in single precision.
    fn is_rough_along(&self, axis: usize) -> bool {
        let mut region: Region = self.lattices.map(|lattice| Span::new(0, lattice.count as isize));
        if !self.lattices[axis].is_periodic {
            region[axis] = Span::new(2, (region[axis].end - 2).max(2));
        }
        let mut greatest = [0.0f64; 3];
        for point in nodes(region) {
            let u: [f64; 5] = std::array::from_fn(|index| {
                let mut moved = point;
                moved[axis] += index as isize - 2;
                self.sample(moved)
            });
            let sizes =
                [u[2], u[1] + u[3] - 2.0 * u[2], u[0] + u[4] - 4.0 * (u[1] + u[3]) + 6.0 * u[2]];
            greatest = std::array::from_fn(|index| greatest[index].max(sizes[index].abs()));
        }
        greatest[2] > (0.5 * greatest[1]).max(2e-6 * greatest[0])
    }

    pub fn derivative(&self, orders: [u8; 3], at: [f64; 3]) -> f64 {
        match (self.is_rough, orders) {
            (false, _) => differentiate(&self.lattices, orders, at, |point| self.sample(point)),
            (true, [0, 0, 0]) => self.sample(std::array::from_fn(|axis| {
                self.lattices[axis].place(at[axis]).round() as isize
            })),
            (true, _) => 0.0,
        }
    }

    /// The least and the greatest value of the cells that a box overlaps.
    pub fn bounds(&self, ends: [[f64; 2]; 3]) -> [f64; 2] {
        let region: Region = std::array::from_fn(|axis| {
            let lattice = &self.lattices[axis];
            let [from, to] =
                ends[axis].map(|end| lattice.place(end).clamp(-1.0, lattice.count as f64));
            let first = (from + 1e-7).round() as isize;
            Span::new(first, ((to - 1e-7).round() as isize).max(first) + 1)
        });
        bounds(nodes(region).map(|point| self.sample(point)))
    }
}
