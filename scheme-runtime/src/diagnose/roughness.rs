//! Tells whether the chain rule and central differences can be trusted on this grid and state.
//!
//! They cannot where a material jumps, bends or changes steeply within one cell, or where
//! convection outweighs diffusion at a front. The verdict is the same on any number of ranks: boxes
//! of nodes are only ever passed over when nothing in them could be rough.

use super::Roughness;
use super::survey::Survey;
use crate::expression::{Bounds, Expression, MOST_FIELDS, Place, Shape};
use crate::policy::{self, MOST_CONTRAST};
use crate::problem::Problem;
use crate::region::{Index, LANES, Region, Span, halves, rows, scattered, volume};
use crate::space::System;
use crate::step::{Extent, Level, WallCells};

type Ranges = [[f64; 2]; MOST_FIELDS];

struct BoundMaterial {
    text: &'static str,
    function: Expression,
    is_diffusion: bool,
}

impl BoundMaterial {
    fn changes(&self) -> bool {
        self.function.uses().unknowns || self.function.uses().time
    }
}

/// The functions that the chain rule is applied to, but for the constant ones.
pub struct Materials(Vec<BoundMaterial>);

impl Materials {
    pub fn new(problem: &Problem) -> Self {
        let all = problem.scheme.materials.iter().map(|material| BoundMaterial {
            text: material.function.text,
            function: problem.bind(&material.function),
            is_diffusion: material.is_diffusion,
        });
        Self(all.filter(|material| material.function.as_constant().is_none()).collect())
    }

    /// Whether a run that is smooth now could become rough.
    pub fn may_turn_rough(&self, survey: &Survey) -> bool {
        survey.is_convective() || self.0.iter().any(BoundMaterial::changes)
    }

    /// Whether one has no value at the least or the greatest value of a single unknown.
    pub fn are_undefined_on(&self, extent: &Extent) -> bool {
        self.0.iter().any(|BoundMaterial { function, is_diffusion, .. }| {
            let at = |own: f64| {
                function.evaluate(&Place { values: &[own], ..Place::new([0.0; 3], 0.0) })
            };
            let is_of_value = function.uses().axes == [false; 3] && !function.uses().time;
            is_of_value && !is_diffusion && extent.ranges[0].into_iter().any(|end| at(end).is_nan())
        })
    }

    /// What is rough. The solution has spanned `earlier` at the look before, and is taken to go on
    /// as far again. The first look has none, and is at the data with their walls. Collective.
    pub fn roughness(
        &self,
        system: &mut System,
        survey: &Survey,
        earlier: Option<&[[f64; 2]]>,
        time: f64,
    ) -> Option<Roughness> {
        let (is_first, problem) = (earlier.is_none(), &system.problem);
        if let Some(found) = is_first.then(|| rough_from_the_start(system)).flatten() {
            return Some(found);
        }
        let level = if is_first { Level::Next } else { Level::Current };
        let search = CellSearch::new(system, level, earlier.unwrap_or_default(), time);
        let everywhere = search.position(problem.domain.nodes());
        let doubtful: Vec<&BoundMaterial> = (self.0.iter())
            .filter(|own| is_first || own.changes())
            .filter(|own| {
                own.function.uses().opaque
                    || !search.is_plainly_smooth(own, everywhere, &search.ranges)
            })
            .collect();
        if doubtful.is_empty() && !survey.is_convective() {
            return None;
        }
        let CellSearch { ranges, growth, .. } = search;
        system.levels.refresh_nearest(&system.problem, level, 2);
        let search = CellSearch { system, level, time, ranges, growth };
        let differences = search.differences(survey.is_convective());
        let rough = doubtful.into_iter().find(|material| {
            !search.is_smooth_at_any_node(material, everywhere, &differences) && {
                let mut found = [f64::from(search.is_rough(material))];
                system.problem.settings.ranks.greatest(&mut found);
                found[0] > 0.0
            }
        });
        if let Some(&BoundMaterial { text, is_diffusion, .. }) = rough {
            return Some(Roughness::Material { text, is_diffusion });
        }
        let is_steep = |&field: &usize| {
            let ([_, second, fourth], extent) = (differences[field], &system.extent);
            let least = policy::FRONT_HEIGHT * extent.spread(field)
                + policy::FLAT * extent.magnitude(field);
            survey.samples[field].iter().any(|own| own.greatest_peclet() > policy::CELL_PECLET)
                && fourth > (policy::STEEP_FRONT * second).max(least)
        };
        (0..differences.len()).find(is_steep).map(|field| Roughness::Front { field })
    }
}

/// The one-sided formulas of the other methods lose their order where a wall's data are rough, and
/// lose what a spike has put in the cell at a wall.
fn rough_from_the_start(system: &System) -> Option<Roughness> {
    let problem = &*system.problem;
    if let Some(field) = system.intakes.iter().position(|own| own.has_means && own.spike.is_some())
    {
        return Some(Roughness::Spike { field });
    }
    if problem.scheme.has_kink_in_derivative {
        return Some(Roughness::KinkInDerivative);
    }
    let (field, wall) = WallCells::of_each_unknown(problem).find(|&(field, wall)| {
        wall.given(field).functions().iter().any(|function| wall.takes_means_of(field, function))
    })?;
    Some(Roughness::WallData { field, axis: wall.axis, side: wall.side })
}

/// The search of one level for a cell on which a material is rough.
struct CellSearch<'a> {
    system: &'a System,
    level: Level,
    time: f64,
    /// What the unknowns span, and may soon; and how far that reaches past what they span now.
    ranges: Ranges,
    growth: Ranges,
}

impl<'a> CellSearch<'a> {
    fn new(system: &'a System, level: Level, earlier: &[[f64; 2]], time: f64) -> Self {
        let (mut ranges, mut growth) = (system.extent.ranges, [[0.0; 2]; MOST_FIELDS]);
        // What decays toward zero does not pass it.
        let keeps_sign = |end: f64, by: f64| {
            if end * by < 0.0 { by.abs().min(end.abs() / 2.0).copysign(by) } else { by }
        };
        for (([low, high], growth), earlier) in ranges.iter_mut().zip(&mut growth).zip(earlier) {
            let [down, up] = [(*low - earlier[0]).min(0.0), (*high - earlier[1]).max(0.0)];
            *growth = [keeps_sign(*low, down), keeps_sign(*high, up)];
            (*low, *high) = (*low + growth[0], *high + growth[1]);
        }
        Self { system, level, time, ranges, growth }
    }

    /// By unknown: its greatest change across a cell, and if `with_higher` its greatest second and
    /// fourth differences. Collective.
    fn differences(&self, with_higher: bool) -> Vec<[f64; 3]> {
        let System { problem, levels, .. } = self.system;
        let (domain, (values, layout)) = (&problem.domain, levels.read(self.level));
        let mut found: Vec<[f64; 3]> = vec![[0.0; 3]; problem.fields() * 3];
        for (field, &axis) in (0..problem.fields())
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
        problem.settings.ranks.greatest(found.as_flattened_mut());
        let over_axes = |axes: &[[f64; 3]]| {
            axes.iter().fold([0.0f64; 3], |all, own| {
                [all[0] + own[0], all[1].max(own[1]), all[2].max(own[2])]
            })
        };
        found.chunks(3).map(over_axes).collect()
    }

    fn bounds<'v>(&self, position: [[f64; 2]; 3], values: &'v Ranges) -> Bounds<'v> {
        let allowance =
            1.0 + policy::GENTLE_PER_AXIS * self.system.problem.domain.dimensions as f64;
        Bounds { position, time: [self.time; 2], values, allowance }
    }

    /// Of the nodes of `region` and a hair more, so that a kink on a node lies inside some cell.
    fn position(&self, region: Region) -> [[f64; 2]; 3] {
        std::array::from_fn(|axis| {
            let line = self.system.problem.domain.axes[axis];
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
        for _ in 0..policy::BOXES_OF_VALUES {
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
    fn is_rough(&self, material: &BoundMaterial) -> bool {
        let levels = &self.system.levels;
        let (domain, uses) = (&self.system.problem.domain, material.function.uses());
        let cells: Region = std::array::from_fn(|axis| {
            let own = levels.subdomain.owned()[axis]
                .overlap(Span::new(0, domain.axes[axis].intervals.max(1) as isize));
            if uses.unknowns || uses.axes[axis] { own } else { Span::only(own.start) }
        });
        let size = self.size(material);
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
            let ranges = if uses.unknowns { self.ranges_over(corners) } else { self.ranges };
            let position = self.position(corners);
            let first = region.map(|span| span.start);
            if is_cell && self.is_rough_on_cell(material, first, position, &ranges, size) {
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
        let (domain, uses) = (&self.system.problem.domain, material.function.uses());
        // The corrected scheme never looks at a wall, so a `1/r` may be singular there.
        let is_at_wall = (0..3).any(|axis| {
            uses.axes[axis]
                && domain.axes[axis].has_walls()
                && [0, domain.axes[axis].intervals as isize - 1].contains(&cell[axis])
        });
        if is_at_wall && !uses.unknowns {
            // What is finite there hardly changes when a hair is taken off the cell.
            let inner =
                position.map(|[from, to]| [from + 1e-6 * (to - from), to - 1e-6 * (to - from)]);
            if found.magnitude()
                > 1e3 * material.function.enclose(&self.bounds(inner, ranges)).magnitude()
                && found.shape < Shape::Switching
            {
                return false;
            }
        }
        if material.is_diffusion {
            return !self.is_plainly_smooth(material, position, ranges);
        }
        match found.shape {
            Shape::Faint | Shape::Flat | Shape::Gentle => false,
            Shape::Wild => found.width() > policy::WILD_SHARE * size,
            Shape::Switching => found.width() > 0.0,
        }
    }

    /// How far the function moves in all. Enclosures can be far too wide, and samples too narrow;
    /// a function such as `tanh` that they miss altogether is of size one.
    fn size(&self, material: &BoundMaterial) -> f64 {
        let (problem, time) = (&self.system.problem, self.time);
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

    fn ranges_over(&self, region: Region) -> Ranges {
        let (mut ranges, (values, layout)) = (self.ranges, self.system.levels.read(self.level));
        for (field, range) in ranges.iter_mut().enumerate().take(self.system.problem.fields()) {
            let all = rows(region)
                .flat_map(|first| &values[layout.offset(field, first)..][..region[LANES].len()]);
            let [negated, greatest] = all.fold([f64::MIN; 2], |ends, &value| {
                [larger(ends[0], -value), larger(ends[1], value)]
            });
            // Only the nodes near an end of the range are about to pass it.
            let now = self.system.extent.ranges[field];
            let [down, up] = self.growth[field];
            *range = [
                if -negated + down <= now[0] { (-negated + down).max(range[0]) } else { -negated },
                if greatest + up >= now[1] { (greatest + up).min(range[1]) } else { greatest },
            ];
        }
        ranges
    }
}

/// As `f64::max` for numbers, but one instruction, so that loops over it run on vectors.
#[inline]
fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}
