//! Reads a solution: extremes, integrals, errors, and pieces of it for the first rank. All of these
//! are collective, and give the same bits on any number of ranks.

use super::{Resampler, Selection, System};
use crate::cluster::Message;
use crate::kernel::Line;
use crate::policy::SAMPLED_LINES;
use crate::problem::Problem;
use crate::region::{Index, LANES, Region, Span, nodes, place_in, rows, volume};
use crate::step::{Level, Levels};

#[derive(Clone, Copy, Debug)]
pub struct Difference {
    pub greatest: f64,
    pub mean: f64,
}

/// Cuts `region` into pieces of bounded size that follow each other in storage order.
pub fn pieces(region: Region) -> impl Iterator<Item = Region> {
    const NODES: usize = 1 << 16;
    let inner = |axis: usize| region[axis + 1..].iter().map(|span| span.len()).product::<usize>();
    let sizes: [usize; 3] = std::array::from_fn(|axis| (NODES / inner(axis)).max(1));
    let counts: Region =
        std::array::from_fn(|axis| Span::new(0, region[axis].len().div_ceil(sizes[axis]) as isize));
    nodes(counts).map(move |place| {
        std::array::from_fn(|axis| {
            let start = region[axis].start + place[axis] * sizes[axis] as isize;
            Span::new(start, start + sizes[axis] as isize).overlap(region[axis])
        })
    })
}

/// The first unknown and node of `region`, over all ranks, at which `score` is greatest and
/// above zero.
fn locate(
    problem: &Problem,
    levels: &Levels,
    level: Level,
    region: Region,
    arrays: usize,
    score: impl Fn(f64) -> f64,
) -> Option<(&'static str, Vec<f64>)> {
    let (values, layout) = levels.read(level);
    // Ordered so that the least is the one wanted.
    let keys = (0..arrays).flat_map(|field| nodes(region).map(move |node| (field, node)));
    let keys = keys.map(|(field, node)| {
        let [slab, row, lane] = node.map(|index| index as f64);
        [-score(values[layout.offset(field, node)]), field as f64, slab, row, lane]
    });
    let least = |best: [f64; 5], key: [f64; 5]| if key < best { key } else { best };
    let by_rank = problem.settings.ranks.gather(&[keys.fold([0.0; 5], least)]);
    let [score, field, node @ ..] = by_rank.into_iter().fold([0.0; 5], least);
    let position = problem.domain.in_use(problem.domain.position(node.map(|index| index as isize)));
    (score < 0.0).then(|| (problem.scheme.unknowns[field as usize % problem.fields()], position))
}

pub(super) fn first_non_finite(
    problem: &Problem,
    levels: &Levels,
    level: Level,
    region: Region,
) -> Option<(&'static str, Vec<f64>)> {
    locate(problem, levels, level, region, levels.arrays, |value| f64::from(!value.is_finite()))
}

pub(super) fn largest(problem: &Problem, levels: &Levels) -> Option<(&'static str, Vec<f64>)> {
    locate(problem, levels, Level::Current, levels.subdomain.interior(), problem.fields(), f64::abs)
}

/// Of an unknown that spans this range. It sums in fixed point, where the order does not matter.
fn integral(
    problem: &Problem,
    levels: &Levels,
    level: Level,
    field: usize,
    [least, greatest]: [f64; 2],
) -> f64 {
    let (domain, owned, (values, layout)) =
        (&problem.domain, levels.subdomain.owned(), levels.read(level));
    let unit = 2f64.powi(greatest.max(-least).log2().ceil().clamp(-900.0, 1023.0) as i32 - 61);
    let weight = |axis: usize, node: isize| {
        if domain.axes[axis].interior().nodes().contains(&node) { 2 } else { 1 }
    };
    let (radial, power) = (domain.used()[0], problem.scheme.radial_power);
    let row_sum = |first: Index| {
        let term = |(value, lane): (&f64, isize)| {
            let node = if radial == LANES { lane } else { first[radial] };
            let share = if power == 0 { 1.0 } else { domain.axes[radial].shell_share(node, power) };
            weight(LANES, lane) * i128::from((share * value / unit) as i64)
        };
        let row = values[layout.offset(field, first)..].iter().zip(owned[LANES].nodes());
        row.map(term).sum::<i128>() * weight(0, first[0]) * weight(1, first[1])
    };
    let own: i128 = rows(owned).map(row_sum).sum();
    problem.settings.ranks.gather(&[own]).into_iter().sum::<i128>() as f64 / 8.0
        * domain.spacing().iter().product::<f64>()
        * unit
        * outer_surface(problem)
}

/// In a box it is one.
fn outer_surface(problem: &Problem) -> f64 {
    match problem.scheme.radial_power {
        0 => 1.0,
        power => {
            std::f64::consts::TAU
                * f64::from(power)
                * problem.domain.axes[problem.domain.used()[0]].end.powi(power)
        }
    }
}

pub(super) fn mean(
    problem: &Problem,
    levels: &Levels,
    level: Level,
    field: usize,
    range: [f64; 2],
) -> f64 {
    let (axes, power) = (problem.domain.in_use(problem.domain.axes), problem.scheme.radial_power);
    let inner = axes[0].start / axes[0].end;
    let filled = (0..=power).map(|own| if own == 0 { 1.0 } else { inner.powi(own) }).sum::<f64>()
        / f64::from(power + 1);
    let size = axes.iter().map(|axis| axis.end - axis.start).product::<f64>()
        * filled
        * outer_surface(problem);
    (integral(problem, levels, level, field, range) / size).max(range[0]).min(range[1])
}

impl System {
    fn owned_rows(&self, field: usize) -> impl Iterator<Item = (Index, &[f64])> {
        let (owned, (values, layout)) =
            (self.levels.subdomain.owned(), self.levels.read(self.shown_level));
        rows(owned)
            .map(move |first| (first, &values[layout.offset(field, first)..][..owned[LANES].len()]))
    }

    /// The least and the greatest value.
    pub fn range(&self, field: usize) -> [f64; 2] {
        let values = self.owned_rows(field).flat_map(|row| row.1);
        let mut ends = values
            .fold([f64::NEG_INFINITY; 2], |ends, &value| [ends[0].max(-value), ends[1].max(value)]);
        self.problem.settings.ranks.greatest(&mut ends);
        [0.0 - ends[0], ends[1] + 0.0]
    }

    /// The sum of each value times the volume of its cell, which in a box is the trapezoidal rule.
    pub fn integral(&self, field: usize) -> f64 {
        integral(&self.problem, &self.levels, self.shown_level, field, self.range(field))
    }

    /// Over the true volume.
    pub fn mean(&self, field: usize) -> f64 {
        mean(&self.problem, &self.levels, self.shown_level, field, self.range(field))
    }

    /// Against the exact solution, if there is one. Infinite if that is not finite.
    pub fn max_error(&self, field: usize) -> Option<f64> {
        if !self.problem.has_exact(field) {
            return None;
        }
        let coordinates =
            self.problem.domain.coordinates(LANES, self.levels.subdomain.owned()[LANES]);
        let (mut exact, mut error): (Vec<f64>, [f64; 1]) = (vec![0.0; coordinates.len()], [0.0]);
        for (first, row) in self.owned_rows(field) {
            let line = Line {
                through: self.problem.domain.position(first),
                axis: LANES,
                coordinates: &coordinates,
            };
            self.problem.exact_values(field, &line, self.time(), &mut exact);
            error[0] = error[0].max(greatest_difference(row, &exact));
        }
        self.problem.settings.ranks.greatest(&mut error);
        Some(error[0])
    }

    /// The maximum less the minimum, over the first state and the shown one.
    pub fn spread(&self, field: usize) -> f64 {
        self.spread_with(field, self.range(field))
    }

    /// At this run's nodes, against a run on a grid that is at least as fine. This run may be one
    /// that each rank has all to itself.
    pub fn difference(&self, finer: &Self, field: usize) -> Difference {
        let (domain, points) = (&self.problem.domain, finer.interpolation_points());
        let mut found = [0.0; 2];
        for piece in pieces(domain.nodes()) {
            let own = self.gather(self.shown_level, field, Selection::of(piece));
            let other = finer
                .resampled(field, Resampler::onto(&finer.problem.domain, domain, piece, points));
            found[0] = greatest_difference(&own, &other).max(found[0]);
            found[1] += own.iter().zip(&other).map(|(a, b)| (a - b).abs()).sum::<f64>();
        }
        for run in [self, finer] {
            run.problem.settings.ranks.greatest(&mut found);
        }
        Difference { greatest: found[0], mean: found[1] / volume(domain.nodes()) as f64 }
    }

    /// The cosine between the differences from this run to the first of `finer`, and from there to
    /// the second, at this run's nodes. It is near 1 once the leading term of the error outweighs
    /// the others.
    pub fn likeness(&self, finer: [&Self; 2], field: usize) -> f64 {
        let (domain, unit) = (&self.problem.domain, finer[1].spread(field));
        let mut sums = [0.0; 3];
        for piece in pieces(domain.nodes()) {
            let own = self.gather(self.shown_level, field, Selection::of(piece));
            let [middle, fine] = finer.map(|run| {
                run.resampled(
                    field,
                    Resampler::onto(&run.problem.domain, domain, piece, run.interpolation_points()),
                )
            });
            for ((coarse, middle), fine) in own.iter().zip(middle).zip(fine) {
                let (a, b) = ((coarse - middle) / unit, (middle - fine) / unit);
                sums = [sums[0] + a * b, sums[1] + a * a, sums[2] + b * b];
            }
        }
        // Only the first rank has the values.
        let mut cosine = [(sums[0] / sums[1].sqrt() / sums[2].sqrt()).max(-1.0)];
        [self, finer[0], finer[1]]
            .iter()
            .for_each(|run| run.problem.settings.ranks.greatest(&mut cosine));
        cosine[0]
    }

    /// Whole lines along `axis`, evenly spread, on the first rank. Inner ones keep away from the
    /// other walls, where a corner can have a jump on any grid.
    pub fn sampled_lines(&self, field: usize, axis: usize, are_inner: bool) -> Vec<Vec<f64>> {
        let (mut region, mut most) = (self.problem.domain.nodes(), [SAMPLED_LINES; 3]);
        for other in (0..3).filter(|&other| are_inner && other != axis) {
            let span = self.problem.domain.interior()[other];
            let margin = (span.len() / (2 * SAMPLED_LINES)) as isize;
            region[other] = Span::new(span.start + margin, span.end - margin);
        }
        most[axis] = usize::MAX;
        let selection = Selection::thinned(region, most);
        let apart: usize = selection.counts[axis + 1..].iter().product();
        let line = |from: &[f64]| from.iter().step_by(apart).copied().collect();
        (self.gather(self.shown_level, field, selection).chunks(selection.counts[axis] * apart))
            .flat_map(|block| (0..apart).map(move |first| line(&block[first..])))
            .collect()
    }

    /// The selected values in storage order, on the first rank; nothing on the others.
    pub fn gather(&self, level: Level, field: usize, selection: Selection) -> Vec<f64> {
        let (ranks, (values, layout)) = (&self.problem.settings.ranks, self.levels.read(level));
        let held_by = |rank: usize| selection.within(self.levels.subdomain.of(rank).owned());
        let held = held_by(ranks.rank());
        let mut own: Vec<f64> = Vec::with_capacity(volume(held));
        for first in rows(held) {
            own.extend(
                values[layout.offset(field, selection.node(first))..]
                    .iter()
                    .step_by(selection.stride[LANES])
                    .take(held[LANES].len()),
            );
        }
        if ranks.count() == 1 {
            return own;
        }
        if ranks.rank() > 0 {
            let message = (!own.is_empty()).then_some(Message { rank: 0, values: own });
            ranks.exchange(message.as_slice(), &mut [], &mut |_| {});
            return Vec::new();
        }
        let expected = (1..ranks.count())
            .map(|rank| Message { rank, values: vec![0.0; volume(held_by(rank))] });
        let mut messages: Vec<Message> =
            expected.filter(|message| !message.values.is_empty()).collect();
        ranks.exchange(&[], &mut messages, &mut |_| {});
        messages.push(Message { rank: 0, values: own });
        let whole: Region = selection.counts.map(|count| Span::new(0, count as isize));
        let mut all: Vec<f64> = vec![0.0; volume(whole)];
        for Message { rank, values } in messages {
            nodes(held_by(rank))
                .zip(values)
                .for_each(|(node, own)| all[place_in(whole, node)] = own);
        }
        all
    }
}

fn greatest_difference(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, |greatest, difference| {
        if difference.is_nan() { f64::INFINITY } else { greatest.max(difference) }
    })
}
