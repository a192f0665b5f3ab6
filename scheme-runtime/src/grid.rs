//! Uniform grids on boxes.

use std::ops::RangeInclusive;

use crate::error::{Error, Result};
use crate::face::Face;
use crate::region::{Index, Region, Span, used_axes};
use crate::text::AXIS_NAMES;

/// A uniform grid on a box of `D` axes.
///
/// An axis of `n` intervals has `n + 1` nodes, walls included; a periodic one has `n`.
///
/// ```
/// let grid = scheme_runtime::Grid::new([0.0..=1.0, 0.0..=2.0], [10, 40])?;
/// assert_eq!(grid.spacing(), [0.1, 0.05]);
/// # Ok::<(), scheme_runtime::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid<const D: usize>(pub(crate) Domain);

impl<const D: usize> Grid<D> {
    /// Divides each range into its number of intervals.
    ///
    /// # Errors
    ///
    /// If a range is empty, reversed or not finite, has fewer than two intervals, or the grid has
    /// more nodes than any machine could hold.
    pub fn new(domain: [RangeInclusive<f64>; D], intervals: [usize; D]) -> Result<Self> {
        const { assert!(1 <= D && D <= 3, "a grid has one, two or three axes") };
        Domain::new(&AXIS_NAMES[..D], &domain.map(RangeInclusive::into_inner), &intervals).map(Self)
    }

    /// A coarse grid on this box, for [`Builder::solve_within`](crate::Builder::solve_within) to
    /// refine.
    ///
    /// # Errors
    ///
    /// If a range is empty, reversed or not finite.
    pub fn spanning(domain: [RangeInclusive<f64>; D]) -> Result<Self> {
        Self::new(domain, [FIRST_INTERVALS; D])
    }

    /// The number of intervals along each axis.
    #[must_use]
    pub fn intervals(&self) -> [usize; D] {
        std::array::from_fn(|axis| self.0.axes[used_axes(D)[axis]].intervals)
    }

    /// The distance between nodes along each axis.
    #[must_use]
    pub fn spacing(&self) -> [f64; D] {
        std::array::from_fn(|axis| self.0.spacing()[used_axes(D)[axis]])
    }
}

/// Along each axis of the first grid that a search tries. Half of it still holds the widest
/// stencil.
pub const FIRST_INTERVALS: usize = 16;

/// Keeps every product of node counts far from overflow.
const MOST_NODES: f64 = ((usize::MAX / 16) as f64).min(1e15);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Axis {
    pub start: f64,
    pub end: f64,
    /// Zero for an axis that is not in use.
    pub intervals: usize,
    pub periodic: bool,
}

impl Axis {
    pub fn has_walls(&self) -> bool {
        self.intervals > 0 && !self.periodic
    }

    /// The nodes that the kernel updates.
    pub fn interior(&self) -> Span {
        Span::new(self.has_walls().into(), self.intervals.max(1) as isize)
    }

    pub fn nodes(&self) -> Span {
        self.interior().grown([self.has_walls().into(); 2])
    }

    /// If this axis is a radius: the mean of its `power` over the node's cell, as a share of the
    /// greatest value. It is 1 in a box, where the power is 0.
    pub fn shell_share(&self, node: isize, power: i32) -> f64 {
        let between =
            |other: isize| (self.coordinate(node) + self.coordinate(other)) / 2.0 / self.end;
        if power == 0 {
            return 1.0;
        }
        let (a, b) = (between(node - 1), between(node + 1));
        if power == 1 { (a + b) / 2.0 } else { (a * a + a * b + b * b) / 3.0 }
    }

    /// Wraps a periodic axis and stops at a wall, so nothing is evaluated outside the domain.
    pub fn coordinate(&self, node: isize) -> f64 {
        let last = self.intervals as isize;
        match if self.periodic { node.rem_euclid(last) } else { node.clamp(0, last) } {
            node if node == last => self.end,
            node => self.start + (self.end - self.start) * node as f64 / last as f64,
        }
    }
}

/// A grid with its three stored axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Domain {
    pub axes: [Axis; 3],
    pub dimensions: usize,
    /// Of the user's axes.
    pub names: &'static [&'static str],
}

impl Domain {
    pub fn new(
        names: &'static [&'static str],
        ranges: &[(f64, f64)],
        intervals: &[usize],
    ) -> Result<Self> {
        let nodes: f64 = intervals.iter().map(|&count| count as f64 + 1.0).product();
        if nodes > MOST_NODES {
            return Err(Error::TooLarge { needed: 16.0 * nodes });
        }
        let mut domain = Self { axes: [Axis::default(); 3], dimensions: ranges.len(), names };
        for (((&(start, end), &given), axis), &stored) in
            ranges.iter().zip(intervals).zip(names.iter().copied()).zip(domain.used())
        {
            if given < 2 {
                return Err(Error::TooFewIntervals { axis, given, least: 2 });
            }
            let spacing = (end - start) / given as f64;
            if !(spacing.is_normal() && spacing > f64::EPSILON * start.abs().max(end.abs())) {
                return Err(Error::EmptyDomain { axis, start, end });
            }
            domain.axes[stored] = Axis { start, end, intervals: given, periodic: false };
        }
        Ok(domain)
    }

    /// The same box with each interval halved.
    pub fn refined(&self) -> Result<Self> {
        let doubled: Vec<usize> = self.intervals().into_iter().map(|count| 2 * count).collect();
        self.with_intervals(&doubled)
    }

    pub fn with_intervals(&self, intervals: &[usize]) -> Result<Self> {
        Self::new(self.names, &self.in_use(self.axes.map(|axis| (axis.start, axis.end))), intervals)
    }

    /// The least and the greatest coordinate of the nodes of `region`.
    pub fn bounds(&self, region: Region) -> [[f64; 2]; 3] {
        std::array::from_fn(|axis| {
            [region[axis].start, region[axis].end - 1].map(|node| self.axes[axis].coordinate(node))
        })
    }

    /// The part of the box that is nearest to `node`. It does not wrap around.
    pub fn cell(&self, node: Index) -> [[f64; 2]; 3] {
        std::array::from_fn(|axis| {
            let (line, half) = (self.axes[axis], self.spacing()[axis] / 2.0);
            [-half, half].map(|by| (line.coordinate(node[axis]) + by).clamp(line.start, line.end))
        })
    }

    /// Whether a point, given along the user's axes, lies in the box but for round-off.
    pub fn contains(&self, point: &[f64]) -> bool {
        self.in_use(self.axes).iter().zip(point).all(|(axis, coordinate)| {
            let slack = 1e-12 * (axis.end - axis.start);
            (axis.start - slack..=axis.end + slack).contains(coordinate)
        })
    }

    pub fn used(&self) -> &'static [usize] {
        used_axes(self.dimensions)
    }

    /// The entries for the user's axes.
    pub fn in_use<T: Copy>(&self, stored: [T; 3]) -> Vec<T> {
        self.used().iter().map(|&axis| stored[axis]).collect()
    }

    /// Which of the user's axes a stored axis is.
    pub fn user_axis(&self, stored: usize) -> usize {
        self.used().iter().position(|&axis| axis == stored).unwrap_or(0)
    }

    pub fn axis_name(&self, stored: usize) -> &'static str {
        self.names[self.user_axis(stored)]
    }

    /// As case files spell it: `r_max`.
    pub fn face_name(&self, face: Face) -> String {
        format!("{}_{}", self.names[face.axis()], ["min", "max"][face.side()])
    }

    pub fn wall_name(&self, stored: usize, side: usize) -> String {
        self.face_name(Face::new(self.user_axis(stored), side))
    }

    pub fn intervals(&self) -> Vec<usize> {
        self.in_use(self.axes.map(|axis| axis.intervals))
    }

    /// One for an axis that is not in use.
    pub fn spacing(&self) -> [f64; 3] {
        self.axes.map(|axis| {
            if axis.intervals == 0 { 1.0 } else { (axis.end - axis.start) / axis.intervals as f64 }
        })
    }

    pub fn has_square_cells(&self) -> bool {
        let spacing = self.in_use(self.spacing());
        spacing.iter().all(|other| (other - spacing[0]).abs() <= 2.0 * f64::EPSILON * spacing[0])
    }

    pub fn interior(&self) -> Region {
        self.axes.map(|axis| axis.interior())
    }

    pub fn nodes(&self) -> Region {
        self.axes.map(|axis| axis.nodes())
    }

    /// The node count along each of the user's axes.
    pub fn shape(&self) -> Vec<usize> {
        self.in_use(self.nodes().map(Span::len))
    }

    pub fn position(&self, node: Index) -> [f64; 3] {
        std::array::from_fn(|axis| self.axes[axis].coordinate(node[axis]))
    }

    pub fn coordinates(&self, axis: usize, span: Span) -> Vec<f64> {
        span.nodes().map(|node| self.axes[axis].coordinate(node)).collect()
    }
}
