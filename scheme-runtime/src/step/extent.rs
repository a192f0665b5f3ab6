//! The least and greatest value of each field, and whether all values are finite.

use std::cell::Cell;

use crate::cluster::Ranks;
use crate::expression::MOST_FIELDS;
use crate::memory::Surface;
use crate::region::{LANES, ROWS, Region, SLABS};
use crate::simd::{Lanes, Task, VectorLevel, WIDEST};

#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub is_finite: bool,
    /// By field.
    pub ranges: [[f64; 2]; MOST_FIELDS],
    /// The least size of any value but zero. It is found with the ranges.
    pub faintest: f64,
}

impl Extent {
    pub const EMPTY: Self = Self {
        is_finite: true,
        ranges: [[f64::INFINITY, f64::NEG_INFINITY]; MOST_FIELDS],
        faintest: f64::INFINITY,
    };

    /// The greatest value less the least.
    pub fn spread(&self, field: usize) -> f64 {
        (self.ranges[field][1] - self.ranges[field][0]).clamp(0.0, f64::MAX)
    }

    pub fn magnitude(&self, field: usize) -> f64 {
        self.ranges[field][1].max(-self.ranges[field][0])
    }

    pub fn include(&mut self, other: &Self) {
        self.is_finite &= other.is_finite;
        self.faintest = self.faintest.min(other.faintest);
        for (range, other) in self.ranges.iter_mut().zip(other.ranges) {
            *range = [range[0].min(other[0]), range[1].max(other[1])];
        }
    }

    pub fn joined(mut self, other: &Self) -> Self {
        self.include(other);
        self
    }

    pub fn over(mut self, ranks: &Ranks) -> Self {
        if ranks.count() > 1 {
            let ends = self.ranges.iter().flat_map(|&[least, greatest]| [-least, greatest]);
            let mut values: Vec<f64> =
                ends.chain([f64::from(!self.is_finite), -self.faintest]).collect();
            ranks.greatest(&mut values);
            self.is_finite = values[2 * MOST_FIELDS] == 0.0;
            self.faintest = -values[2 * MOST_FIELDS + 1];
            self.ranges = std::array::from_fn(|field| [-values[2 * field], values[2 * field + 1]]);
        }
        self
    }

    /// Takes in every field over `region`.
    pub fn scan(
        &mut self,
        vectors: VectorLevel,
        surface: &Surface<'_>,
        fields: usize,
        region: Region,
        with_ranges: bool,
    ) {
        let level = if region[LANES].len() < WIDEST { VectorLevel::Scalar } else { vectors };
        for field in 0..fields {
            if with_ranges {
                level.run(Scanner::<true> { extent: self, surface, field, region });
            } else {
                level.run(Scanner::<false> { extent: self, surface, field, region });
            }
        }
    }
}

struct Scanner<'a, const RANGES: bool> {
    extent: &'a mut Extent,
    surface: &'a Surface<'a>,
    field: usize,
    region: Region,
}

/// What a scan has found so far, lane by lane. `poison` stays zero for as long as all values are
/// finite.
#[derive(Clone, Copy)]
struct Tally<L> {
    poison: L,
    least: L,
    greatest: L,
    faintest: L,
}

impl<L: Lanes> Tally<L> {
    #[inline(always)]
    fn take<const RANGES: bool>(&mut self, token: L::Token, cells: &[Cell<f64>]) {
        let values = L::load_cells(token, cells);
        // Most vectors set no record, and to see that takes far less than to update the records.
        if RANGES
            && !(self.least.exceeds(values)
                || values.exceeds(self.greatest)
                || self.faintest.exceeds(values.abs()))
        {
            return;
        }
        self.poison = values.mul_add(L::splat(token, 0.0), self.poison);
        if RANGES {
            (self.least, self.greatest) = (self.least.min(values), self.greatest.max(values));
            self.faintest =
                values.abs().step().select(self.faintest.min(values.abs()), self.faintest);
        }
    }
}

impl<const RANGES: bool> Task for Scanner<'_, RANGES> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        let (range, length) = (&mut self.extent.ranges[self.field], self.region[LANES].len());
        // Several tallies, so that each addition need not wait for the one before.
        let mut tallies = [Tally {
            poison: L::splat(token, 0.0),
            least: L::splat(token, range[0]),
            greatest: L::splat(token, range[1]),
            faintest: L::splat(token, self.extent.faintest),
        }; 4];
        for slab in self.region[SLABS].nodes() {
            for row in self.region[ROWS].nodes() {
                let run =
                    self.surface.run(self.field, [slab, row, self.region[LANES].start], length);
                // Beside a wall it is a row's second node that starts a vector, so the first is
                // taken in apart. To look at a node twice does no harm.
                tallies[0].take::<RANGES>(token, run);
                tallies[1].take::<RANGES>(token, &run[length - L::COUNT..]);
                let aligned = &run[(self
                    .surface
                    .layout
                    .vector_start(self.region[LANES].start + L::COUNT as isize - 1, L::COUNT)
                    - self.region[LANES].start) as usize..];
                let groups = aligned.chunks_exact(4 * L::COUNT);
                for cells in groups.remainder().chunks_exact(L::COUNT) {
                    tallies[2].take::<RANGES>(token, cells);
                }
                for group in groups {
                    for (index, tally) in tallies.iter_mut().enumerate() {
                        tally.take::<RANGES>(token, &group[index * L::COUNT..]);
                    }
                }
            }
        }
        let [a, b, c, d] = tallies;
        let mut lanes = [0.0; WIDEST];
        let lanes = &mut lanes[..L::COUNT];
        (a.poison + b.poison + c.poison + d.poison).store(lanes);
        self.extent.is_finite &= lanes.iter().all(|&poison| poison == 0.0);
        if RANGES {
            a.least.min(b.least).min(c.least.min(d.least)).store(lanes);
            range[0] = lanes.iter().copied().fold(range[0], f64::min);
            a.greatest.max(b.greatest).max(c.greatest.max(d.greatest)).store(lanes);
            range[1] = lanes.iter().copied().fold(range[1], f64::max);
            a.faintest.min(b.faintest).min(c.faintest.min(d.faintest)).store(lanes);
            self.extent.faintest = lanes.iter().copied().fold(self.extent.faintest, f64::min);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::{Buffer, Layout};
    use crate::region::Span;

    fn scanned(values: &[f64], vectors: VectorLevel) -> Extent {
        let region = [Span::only(0), Span::only(0), Span::new(0, values.len() as isize)];
        let (layout, mut extent) = (Layout::new(region, 1, 1), Extent::EMPTY);
        let mut stored = Buffer::new(layout.len()).unwrap();
        stored[layout.on_line(0, 0)..][..values.len()].copy_from_slice(values);
        extent.scan(vectors, &Surface::new(&mut stored, layout), 1, region, true);
        extent
    }

    #[test]
    fn one_odd_value_is_found_wherever_it_stands() {
        for vectors in VectorLevel::available() {
            for place in 0..101 {
                let with = |odd: f64| {
                    let mut values: Vec<f64> = (0..101).map(|node| [1.0, -1.0][node % 2]).collect();
                    values[place] = odd;
                    scanned(&values, vectors)
                };
                assert_eq!(with(3.0).ranges[0], [-1.0, 3.0]);
                assert_eq!(with(-3.0).ranges[0], [-3.0, 1.0]);
                assert_eq!([with(-1e-300).faintest, with(0.0).faintest], [1e-300, 1.0]);
                assert!(with(0.0).is_finite);
                for odd in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
                    assert!(!with(odd).is_finite, "{odd} at {place} on {vectors}");
                }
            }
        }
    }
}
