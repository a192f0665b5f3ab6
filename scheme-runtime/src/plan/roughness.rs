//! Tells whether the chain rule and central differences can be trusted on this grid and state.
//!
//! They cannot where a material jumps, bends or changes steeply within one cell, or where
//! convection outweighs diffusion at a front. The verdict is the same on any number of ranks: boxes
//! of nodes are only ever passed over when nothing in them could be rough.

use super::survey::Survey;
use crate::expression::{Bounds, Expression, MOST_FIELDS, Place, Shape};
use crate::memory::Layout;
use crate::problem::Problem;
use crate::region::{Index, LANES, Region, Span, halves, rows, scattered, volume};
use crate::step::{Extent, Level, Levels, WallCells};

/// A function that is wild on a cell matters if it moves by this share of its size there.
const NOTICEABLE: f64 = 0.03;
/// A diffusion may change by this factor from one side of a cell to the other.
const MOST_CONTRAST: f64 = 3.0;
/// A front is steep if the fourth differences are this share of the second, which for `tanh` is a
/// width of 2.7 cells, and the second share of the spread.
const STEEP: [f64; 2] = [0.75, 1e-3];

type Ranges = [[f64; 2]; MOST_FIELDS];

pub struct BoundMaterial {
    text: &'static str,
    function: Expression,
    is_diffusion: bool,
}

pub fn materials(problem: &Problem) -> Vec<BoundMaterial> {
    let all = problem.scheme.materials.iter().map(|material| BoundMaterial {
        text: material.function.text,
        function: problem.bind(&material.function),
        is_diffusion: material.is_diffusion,
    });
    all.filter(|material| material.function.as_constant().is_none()).collect()
}

/// Whether a run that is smooth now could become rough.
pub fn may_change(materials: &[BoundMaterial], survey: &Survey) -> bool {
    is_convective(survey) || materials.iter().any(BoundMaterial::changes)
}

fn is_convective(survey: &Survey) -> bool {
    survey.greatest(|sample| (0..3).map(|axis| sample.peclet(axis)).fold(0.0, f64::max)) > 2.001
}

impl BoundMaterial {
    fn changes(&self) -> bool {
        self.function.uses().unknowns || self.function.uses().time
    }

    /// Whether it has no value at the least or the greatest value of a single unknown.
    pub fn is_undefined_on(&self, extent: &Extent) -> bool {
        let uses = self.function.uses();
        let is_nan = |value: f64| {
            self.function
                .evaluate(&Place { position: [0.0; 3], time: 0.0, values: &[value] })
                .is_nan()
        };
        uses.axes == [false; 3]
            && !uses.time
            && !self.is_diffusion
            && extent.ranges[0].into_iter().any(is_nan)
    }
}

/// The one-sided formulas of the other methods lose their order where a wall's data are rough.
fn rough_wall(problem: &Problem) -> Option<String> {
    let (field, wall) = WallCells::of_each_unknown(problem).find(|&(field, wall)| {
        wall.given(field).functions().iter().any(|function| wall.takes_means_of(field, function))
    })?;
    Some(format!(
        "the data of `{}` at {} jump, bend or change steeply within a cell",
        problem.scheme.unknowns[field],
        wall.name()
    ))
}

/// One look at one level.
pub struct Inspection<'a> {
    pub problem: &'a Problem,
    pub level: Level,
    pub extent: &'a Extent,
    /// What the level spanned at the look before. It is taken to go on as far again.
    pub earlier: &'a [[f64; 2]],
    pub time: f64,
    /// Whether to look at the materials that never change, too.
    pub is_first: bool,
}

impl Inspection<'_> {
    /// What is rough, in words for the user. Collective.
    pub fn find(
        &self,
        levels: &mut Levels,
        materials: &[BoundMaterial],
        survey: &Survey,
    ) -> Option<String> {
        if self.is_first && self.problem.scheme.has_kink_in_derivative {
            return Some("a term has a kink in a derivative of the solution".into());
        }
        if let Some(reason) = self.is_first.then(|| rough_wall(self.problem)).flatten() {
            return Some(reason);
        }
        let mut ranges = self.extent.ranges;
        let mut growth: Ranges = [[0.0; 2]; MOST_FIELDS];
        for ((range, growth), earlier) in ranges.iter_mut().zip(&mut growth).zip(self.earlier) {
            *growth = [(range[0] - earlier[0]).min(0.0), (range[1] - earlier[1]).max(0.0)];
            // What decays toward zero does not pass it.
            let keeps_sign = |end: f64, by: f64| {
                if end * by < 0.0 { by.abs().min(end.abs() / 2.0).copysign(by) } else { by }
            };
            *growth = [keeps_sign(range[0], growth[0]), keeps_sign(range[1], growth[1])];
            *range = [range[0] + growth[0], range[1] + growth[1]];
        }
        let whole = Hunt { inspection: self, ranges, growth };
        let everywhere = whole.position(self.problem.domain.nodes());
        let mut doubtful: Vec<&BoundMaterial> = (materials.iter())
            .filter(|material| self.is_first || material.changes())
            .filter(|material| {
                material.function.uses().opaque
                    || !whole.is_plainly_smooth(material, everywhere, &ranges)
            })
            .collect();
        if doubtful.is_empty() && !is_convective(survey) {
            return None;
        }
        levels.refresh_nearest(self.problem, self.level, 2);
        let differences = self.differences(levels, is_convective(survey));
        doubtful
            .retain(|material| !whole.is_smooth_at_any_node(material, everywhere, &differences));

        let mut is_rough: Vec<f64> =
            doubtful.iter().map(|material| whole.is_rough(material, levels).into()).collect();
        if !is_rough.is_empty() {
            self.problem.settings.ranks.greatest(&mut is_rough);
        }
        if let Some((material, _)) = doubtful.iter().zip(is_rough).find(|entry| entry.1 > 0.0) {
            return Some(match material.is_diffusion {
                true => format!(
                    "the diffusion `{}` vanishes or changes steeply within a cell",
                    material.text
                ),
                false => {
                    format!("`{}` jumps, bends or changes steeply within a cell", material.text)
                }
            });
        }
        let is_steep = |&field: &usize| {
            let [_, second, fourth] = differences[field];
            let peclet =
                |sample: &super::frozen::Frozen| (0..3).any(|axis| sample.peclet(axis) > 2.001);
            let least = STEEP[1] * self.extent.spread(field) + 1e-12 * self.extent.magnitude(field);
            survey.samples[field].iter().any(peclet) && fourth > (STEEP[0] * second).max(least)
        };
        let name = self.problem.scheme.unknowns[(0..self.problem.fields()).find(is_steep)?];
        Some(format!(
            "`{name}` has a front that the grid does not resolve, at a cell Péclet number above 2"
        ))
    }

    /// By unknown: its greatest change across a cell, and if `with_higher` its greatest second and
    /// fourth differences. Collective.
    fn differences(&self, levels: &Levels, with_higher: bool) -> Vec<[f64; 3]> {
        let (domain, (values, layout)) = (&self.problem.domain, levels.read(self.level));
        let mut found: Vec<[f64; 3]> = vec![[0.0; 3]; self.problem.fields() * 3];
        for (field, &axis) in (0..self.problem.fields())
            .flat_map(|field| domain.used().iter().map(move |axis| (field, axis)))
        {
            let (line, stride, greatest) =
                (domain.axes[axis], layout.strides[axis], &mut found[3 * field + axis]);
            // The nodes that have so many neighbours on each side.
            let inner = |below: isize, above: isize| {
                let mut region = levels.subdomain.owned();
                if line.has_walls() {
                    region[axis] =
                        region[axis].overlap(Span::new(below, line.intervals as isize + 1 - above));
                }
                rows(region).map(move |first| (layout.offset(field, first), region[LANES].len()))
            };
            for (at, length) in inner(0, 1) {
                let pairs = values[at..][..length].iter().zip(&values[at + stride..]);
                greatest[0] = pairs.map(|(a, b)| (b - a).abs()).fold(greatest[0], larger);
            }
            for (at, length) in inner(2, 2).filter(|_| with_higher) {
                for at in at..at + length {
                    let second =
                        |at: usize| values[at - stride] + values[at + stride] - 2.0 * values[at];
                    let [before, own, after] = [at - stride, at, at + stride].map(second);
                    greatest[1] =
                        larger(greatest[1], larger(own.abs(), larger(before.abs(), after.abs())));
                    greatest[2] = larger(greatest[2], (before + after - 2.0 * own).abs());
                }
            }
        }
        self.problem.settings.ranks.greatest(found.as_flattened_mut());
        let over_axes = |axes: &[[f64; 3]]| {
            axes.iter().fold([0.0f64; 3], |all, own| {
                [all[0] + own[0], all[1].max(own[1]), all[2].max(own[2])]
            })
        };
        found.chunks(3).map(over_axes).collect()
    }
}

/// As `f64::max` for numbers, but one instruction, so that loops over it run on vectors.
#[inline]
fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// The search for a cell on which one material is rough.
struct Hunt<'a> {
    inspection: &'a Inspection<'a>,
    /// What the unknowns span, and may soon; and how far that reaches past what they span now.
    ranges: Ranges,
    growth: Ranges,
}

impl Hunt<'_> {
    fn bounds<'a>(&self, position: [[f64; 2]; 3], values: &'a Ranges) -> Bounds<'a> {
        let allowance = 1.0 + 1.2 * self.inspection.problem.domain.dimensions as f64;
        Bounds { position, time: [self.inspection.time; 2], values, allowance }
    }

    /// Of the nodes of `region` and a hair more, so that a kink on a node lies inside some cell.
    fn position(&self, region: Region) -> [[f64; 2]; 3] {
        std::array::from_fn(|axis| {
            let line = self.inspection.problem.domain.axes[axis];
            let at = |node: f64| {
                line.start
                    + (line.end - line.start)
                        * (node / line.intervals.max(1) as f64).clamp(0.0, 1.0)
            };
            let end = region[axis].end + isize::from(line.periodic && region[axis] == line.nodes());
            [at(region[axis].start as f64 - 1e-6), at((end - 1) as f64 + 1e-6)]
        })
    }

    fn is_plainly_smooth(
        &self,
        material: &BoundMaterial,
        position: [[f64; 2]; 3],
        values: &Ranges,
    ) -> bool {
        let found = material.function.enclose(&self.bounds(position, values));
        let is_even = found.least.abs().min(found.greatest.abs()) * MOST_CONTRAST
            >= found.magnitude()
            && found.least * found.greatest >= 0.0;
        if material.is_diffusion {
            is_even || found.least.is_nan()
        } else {
            found.shape <= Shape::Gentle
        }
    }

    /// Whether it is smooth on every box of values as wide as a cell's, wherever that may be.
    fn is_smooth_at_any_node(
        &self,
        material: &BoundMaterial,
        position: [[f64; 2]; 3],
        differences: &[[f64; 3]],
    ) -> bool {
        // Rust code shows nothing but on the cells themselves.
        if material.function.uses().opaque {
            return false;
        }
        let mut pending: Vec<Ranges> = vec![self.ranges];
        let per_cell =
            |field: usize| differences[field][0] + self.growth[field][1] - self.growth[field][0];
        for _ in 0..300 {
            let Some(ranges) = pending.pop() else { return true };
            let mut overlapping = ranges;
            for (field, range) in overlapping.iter_mut().enumerate().take(differences.len()) {
                *range = [range[0], (range[1] + per_cell(field)).min(self.ranges[field][1])];
            }
            if self.is_plainly_smooth(material, position, &overlapping) {
                continue;
            }
            let cells =
                |field: usize| ((ranges[field][1] - ranges[field][0]) / per_cell(field)).max(0.0);
            let widest =
                (0..differences.len()).max_by(|&a, &b| cells(a).total_cmp(&cells(b))).unwrap_or(0);
            if cells(widest) < 1.0 || !material.function.uses().unknowns {
                return false;
            }
            let (mut lower, mut upper) = (ranges, ranges);
            let middle = ranges[widest][0] / 2.0 + ranges[widest][1] / 2.0;
            (lower[widest][1], upper[widest][0]) = (middle, middle);
            pending.extend([lower, upper]);
        }
        false
    }

    /// Over this rank's cells. A cell is named by its first node.
    fn is_rough(&self, material: &BoundMaterial, levels: &Levels) -> bool {
        let (domain, uses) = (&self.inspection.problem.domain, material.function.uses());
        let cells: Region = std::array::from_fn(|axis| {
            let own = levels.subdomain.owned()[axis]
                .overlap(Span::new(0, domain.axes[axis].intervals.max(1) as isize));
            if uses.unknowns || uses.axes[axis] { own } else { Span::only(own.start) }
        });
        let (size, (values, layout)) = (self.size(material), levels.read(self.inspection.level));
        let mut pending: Vec<Region> = vec![cells];
        while let Some(region) = pending.pop() {
            let corners: Region = std::array::from_fn(|axis| {
                region[axis].grown([0, usize::from(domain.axes[axis].intervals > 0)])
            });
            let is_cell = volume(region) == 1;
            if uses.opaque && !is_cell {
                pending.extend(halves(region));
                continue;
            }
            let ranges =
                if uses.unknowns { self.ranges_over(corners, values, layout) } else { self.ranges };
            let position = self.position(corners);
            if is_cell
                && self.is_rough_on_cell(
                    material,
                    region.map(|span| span.start),
                    position,
                    &ranges,
                    size,
                )
            {
                return true;
            }
            if !is_cell && !self.is_plainly_smooth(material, position, &ranges) {
                pending.extend(halves(region));
            }
        }
        false
    }

    fn is_rough_on_cell(
        &self,
        material: &BoundMaterial,
        cell: Index,
        position: [[f64; 2]; 3],
        ranges: &Ranges,
        size: f64,
    ) -> bool {
        let found = material.function.enclose(&self.bounds(position, ranges));
        let (domain, uses) = (&self.inspection.problem.domain, material.function.uses());
        // The corrected scheme never looks at a wall, so a `1/r` may be singular there.
        let is_at_wall = (0..3).any(|axis| {
            uses.axes[axis]
                && domain.axes[axis].has_walls()
                && [0, domain.axes[axis].intervals as isize - 1].contains(&cell[axis])
        });
        if is_at_wall && !uses.unknowns && found.magnitude() > 1e4 * size {
            return false;
        }
        if material.is_diffusion {
            return !self.is_plainly_smooth(material, position, ranges);
        }
        match found.shape {
            Shape::Faint | Shape::Flat | Shape::Gentle => false,
            Shape::Wild => found.width() > NOTICEABLE * size,
            Shape::Switching => found.width() > 0.0,
        }
    }

    /// How far the function moves in all. Enclosures can be far too wide, and samples too narrow;
    /// a function such as `tanh` that they miss altogether is of size one.
    fn size(&self, material: &BoundMaterial) -> f64 {
        let Inspection { problem, time, .. } = *self.inspection;
        let mut sampled = [f64::NAN; 2];
        for (index, node) in scattered(problem.domain.interior(), 64).enumerate() {
            let values: [f64; MOST_FIELDS] = std::array::from_fn(|field| {
                let share = (index as f64 * (0.618_034 + 0.414_214 * field as f64)).fract();
                self.ranges[field][0] + share * (self.ranges[field][1] - self.ranges[field][0])
            });
            let value = material.function.evaluate(&Place {
                position: problem.domain.position(node),
                time,
                values: &values,
            });
            if value.is_finite() {
                sampled = [sampled[0].min(value), sampled[1].max(value)];
            }
        }
        let spread = (sampled[1] - sampled[0]).max(0.0);
        if material.function.uses().opaque {
            return spread;
        }
        let whole = material
            .function
            .enclose(&self.bounds(self.position(problem.domain.nodes()), &self.ranges));
        whole.width().min((2.0 * spread).max(1.0))
    }

    fn ranges_over(&self, region: Region, values: &[f64], layout: &Layout) -> Ranges {
        let mut ranges = self.ranges;
        for (field, range) in ranges.iter_mut().enumerate().take(self.inspection.problem.fields()) {
            let all = rows(region)
                .flat_map(|first| &values[layout.offset(field, first)..][..region[LANES].len()]);
            let [negated, greatest] = all.fold([f64::MIN; 2], |ends, &value| {
                [larger(ends[0], -value), larger(ends[1], value)]
            });
            // Only the nodes near an end of the range are about to pass it.
            let now = self.inspection.extent.ranges[field];
            let [down, up] = self.growth[field];
            *range = [
                if -negated + down <= now[0] { (-negated + down).max(range[0]) } else { -negated },
                if greatest + up >= now[1] { (greatest + up).min(range[1]) } else { greatest },
            ];
        }
        ranges
    }
}
