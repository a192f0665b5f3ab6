//! Values between the nodes of a grid, by Lagrange's formula along one axis after another. It is
//! limited where it would overshoot beside a jump.

use std::collections::BTreeMap;

use super::{Selection, System};
use crate::grid::{Axis, Domain};
use crate::region::{Region, Span, nodes, place_in, volume};

/// The nodes from `first` on, with their weights. On a periodic axis they may wrap around.
struct Stencil {
    first: isize,
    weights: Vec<f64>,
    /// For a value inside an interval: how many intervals it lies after the first node.
    place: Option<f64>,
}

impl Stencil {
    fn new(axis: Axis, coordinate: f64, points: usize) -> Self {
        let place = match axis.intervals {
            0 => 0.0,
            count => (coordinate - axis.start) / (axis.end - axis.start) * count as f64,
        };
        Self::at_place(axis, place, points)
    }

    /// At a place that is counted in intervals from the start.
    fn at_place(axis: Axis, place: f64, points: usize) -> Self {
        if (place - place.round()).abs() < 1e-9 {
            return Self { first: place.round() as isize, weights: vec![1.0], place: None };
        }
        let count = points.min(axis.nodes().len()) as isize;
        let centred = place.floor() as isize + 1 - count / 2;
        let first =
            if axis.periodic { centred } else { centred.clamp(0, axis.nodes().end - count) };
        let weight = |own: isize| {
            let others = (first..first + count).filter(|&other| other != own);
            others.map(|other| (place - other as f64) / (own - other) as f64).product()
        };
        let weights = (first..first + count).map(weight).collect();
        Self { first, weights, place: Some(place - first as f64) }
    }

    /// `value` gives those of its nodes.
    fn apply(&self, value: impl Fn(usize) -> f64, limiter: Limiter) -> f64 {
        let count = self.weights.len();
        // In differences, so that a constant stays exactly constant.
        let terms =
            self.weights.iter().enumerate().map(|(node, weight)| weight * (value(node) - value(0)));
        let plain = value(0) + terms.sum::<f64>();
        let Some(place) = self.place.filter(|_| count > 2) else { return plain };
        let (low, rise) =
            ((place as usize).min(count - 2), |node: usize| value(node + 1) - value(node));
        let ends = [value(low).min(value(low + 1)), value(low).max(value(low + 1))];
        let steepest = (0..count - 1).map(|node| rise(node).abs()).fold(0.0, f64::max);
        let is_monotone =
            [1.0, -1.0].into_iter().any(|sign| (0..count - 1).all(|node| sign * rise(node) >= 0.0));
        let found = match limiter {
            Limiter::Off => return plain,
            Limiter::Jumps => {
                // No smooth wave has one rise that outweighs all the others together.
                let has_jump =
                    2.0 * steepest > (0..count - 1).map(|node| rise(node).abs()).sum::<f64>();
                if has_jump { plain.max(ends[0]).min(ends[1]) } else { plain }
            }
            Limiter::Kinks => {
                // The bend that the polynomial gives the interval must be borne out on both sides.
                let bends = [low, low + 1]
                    .map(|node| node.clamp(1, count - 2))
                    .map(|node| rise(node) - rise(node - 1));
                let share = place - low as f64;
                let (straight, sag) = (value(low) + share * rise(low), share * (1.0 - share) / 2.0);
                let most = if bends[0] * bends[1] > 0.0 {
                    2.0 * sag * bends[0].abs().min(bends[1].abs())
                } else {
                    0.0
                };
                straight + (plain - straight).max(-most).min(most)
            }
        };
        // Data that only rise or only fall have no extreme between the nodes, but beside a wall.
        let is_inside = low > 0 && low + 2 < count;
        if is_monotone && (is_inside || limiter == Limiter::Kinks) {
            found.max(ends[0]).min(ends[1])
        } else {
            found
        }
    }

    fn terms(self) -> impl Iterator<Item = (isize, f64)> {
        (self.first..).zip(self.weights)
    }

    /// For a node of a coarser axis: the value there, plus its share of all that the coarse values
    /// leave out between them. That adds nothing to smooth data, and keeps the local means of
    /// noise.
    fn gathering(fine: Axis, coarse: Axis, node: isize, points: usize) -> Self {
        let ratio = fine.intervals as f64 / coarse.intervals as f64;
        let sample = |node: isize| Self::at_place(fine, node as f64 * ratio, points).terms();
        let [start, end] =
            [-1.0, 1.0].map(|side| ((node as f64 + side * points as f64) * ratio) as isize);
        let near = (start..=end).filter(|own| fine.periodic || fine.nodes().nodes().contains(own));
        let (mut left_out, mut total): (BTreeMap<isize, f64>, f64) = Default::default();
        for own in near {
            let spread: Vec<(isize, f64)> =
                Self::at_place(coarse, own as f64 / ratio, points).terms().collect();
            let Some(&(_, share)) = spread.iter().find(|term| term.0 == node) else { continue };
            let is_wall = fine.has_walls() && !fine.interior().nodes().contains(&own);
            let share = if is_wall { share / 2.0 } else { share };
            total += share;
            *left_out.entry(own).or_default() += share;
            for (other, weight) in spread {
                sample(other).for_each(|term| {
                    *left_out.entry(term.0).or_default() -= share * weight * term.1
                });
            }
        }
        sample(node).for_each(|term| *left_out.entry(term.0).or_default() += total * term.1);
        let [first, last] =
            [left_out.keys().min(), left_out.keys().max()].map(|end| *end.unwrap_or(&0));
        Self {
            first,
            weights: (first..=last).map(|own| left_out.get(&own).unwrap_or(&0.0) / total).collect(),
            place: None,
        }
    }
}

/// What the data may have that a polynomial cannot follow.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Limiter {
    Off,
    Jumps,
    /// And jumps. The order then falls to 3.
    Kinks,
}

/// From the nodes of one grid to all the combinations of some coordinates.
pub struct Resampler {
    domain: Domain,
    axes: [Vec<Stencil>; 3],
    limiter: Limiter,
}

impl Resampler {
    /// `points` is the number of nodes per axis that a value comes from.
    pub fn new(domain: &Domain, coordinates: [Vec<f64>; 3], points: usize) -> Self {
        let along = |axis: usize| {
            coordinates[axis]
                .iter()
                .map(|&at| Stencil::new(domain.axes[axis], at, points))
                .collect()
        };
        Self { domain: *domain, axes: std::array::from_fn(along), limiter: Limiter::Off }
    }

    /// To the nodes of `region` in the grid `to`.
    pub fn onto(domain: &Domain, to: &Domain, region: Region, points: usize) -> Self {
        Self::new(domain, std::array::from_fn(|axis| to.coordinates(axis, region[axis])), points)
    }

    /// As [`Self::onto`], for data that need not be smooth: a coarser grid keeps their local means.
    pub fn keeping_means(domain: &Domain, to: &Domain, region: Region, points: usize) -> Self {
        let mut resampler = Self::onto(domain, to, region, points);
        for axis in (0..3).filter(|&axis| to.axes[axis].intervals < domain.axes[axis].intervals) {
            let gathering =
                |node: isize| Stencil::gathering(domain.axes[axis], to.axes[axis], node, points);
            resampler.axes[axis] = region[axis].nodes().map(gathering).collect();
        }
        resampler
    }

    /// The values in storage order. `fetch` gives those of a region of the grid; where it gives
    /// none, as on all ranks but the first, so does this.
    pub fn apply(&self, fetch: &mut dyn FnMut(Region) -> Vec<f64>) -> Vec<f64> {
        let block: Region = self.axes.each_ref().map(|all| {
            let ends = all.iter().map(|own| (own.first, own.first + own.weights.len() as isize));
            let (start, end) =
                ends.fold((isize::MAX, isize::MIN), |a, b| (a.0.min(b.0), a.1.max(b.1)));
            Span::new(start, end)
        });
        let (mut values, mut shape) = (self.unwrapped(block, fetch), block.map(Span::len));
        for (axis, all) in self.axes.iter().enumerate() {
            let inner: usize = shape[axis + 1..].iter().product();
            let mut reduced: Vec<f64> = Vec::with_capacity(values.len() / shape[axis] * all.len());
            for lines in values.chunks(shape[axis] * inner) {
                for stencil in all {
                    let from = &lines[(stencil.first - block[axis].start) as usize * inner..];
                    let at = |place: usize| {
                        stencil.apply(|node| from[place + node * inner], self.limiter)
                    };
                    reduced.extend((0..inner).map(at));
                }
            }
            (values, shape[axis]) = (reduced, all.len());
        }
        values
    }

    /// The values of `block`, which may reach past the ends of periodic axes.
    fn unwrapped(&self, block: Region, fetch: &mut dyn FnMut(Region) -> Vec<f64>) -> Vec<f64> {
        let periods = self.domain.nodes().map(|span| span.end);
        let turns: Region = std::array::from_fn(|axis| {
            let turn = |node: isize| node.div_euclid(periods[axis]);
            Span::new(turn(block[axis].start), turn(block[axis].end - 1) + 1)
        });
        if turns == [Span::only(0); 3] {
            return fetch(block);
        }
        let mut values: Vec<f64> = Vec::new();
        for turn in nodes(turns) {
            let shift = |axis: usize| turn[axis] * periods[axis];
            let part: Region = std::array::from_fn(|axis| {
                Span::new(block[axis].start - shift(axis), block[axis].end - shift(axis))
                    .overlap(Span::new(0, periods[axis]))
            });
            for (node, value) in nodes(part).zip(fetch(part)) {
                values.resize(volume(block), 0.0);
                values[place_in(block, std::array::from_fn(|axis| node[axis] + shift(axis)))] =
                    value;
            }
        }
        values
    }
}

impl System {
    /// Enough nodes per axis that interpolation adds nothing to the error of the method.
    pub fn interpolation_points(&self) -> usize {
        self.method().order() as usize + 2
    }

    /// At points of the domain, which are given along the user's axes. Collective.
    pub fn values_at(&self, field: usize, points: &[Vec<f64>]) -> Vec<f64> {
        let domain = &self.problem.domain;
        let value = |point: &Vec<f64>| {
            let mut coordinates: [Vec<f64>; 3] = std::array::from_fn(|_| vec![0.0]);
            domain.used().iter().zip(point).for_each(|(&axis, &own)| coordinates[axis][0] = own);
            let resampler = Resampler::new(domain, coordinates, self.interpolation_points());
            self.resampled(field, resampler).first().copied().unwrap_or(f64::MIN)
        };
        let mut values: Vec<f64> = points.iter().map(value).collect();
        self.problem.settings.ranks.greatest(&mut values);
        values
    }

    /// The shown solution as `resampler` sees it, on the first rank. Collective.
    pub fn resampled(&self, field: usize, mut resampler: Resampler) -> Vec<f64> {
        let is_flux = self.method() == crate::method::Method::Flux;
        resampler.limiter = if is_flux { Limiter::Kinks } else { Limiter::Jumps };
        resampler.apply(&mut |region| self.gather(self.shown_level, field, Selection::of(region)))
    }
}
