//! Values between the nodes of a grid, by Lagrange's formula along one axis after another.

use std::collections::BTreeMap;

use super::{Selection, System};
use crate::grid::{Axis, Domain};
use crate::region::{Region, Span, nodes, place_in, volume};

/// The nodes from `first` on, with their weights. On a periodic axis they may wrap around.
struct Stencil {
    first: isize,
    weights: Vec<f64>,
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
            return Self { first: place.round() as isize, weights: vec![1.0] };
        }
        let count = points.min(axis.nodes().len()) as isize;
        let centred = place.floor() as isize + 1 - count / 2;
        let first =
            if axis.periodic { centred } else { centred.clamp(0, axis.nodes().end - count) };
        let weight = |own: isize| {
            let others = (first..first + count).filter(|&other| other != own);
            others.map(|other| (place - other as f64) / (own - other) as f64).product()
        };
        Self { first, weights: (first..first + count).map(weight).collect() }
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
        }
    }
}

/// From the nodes of one grid to all the combinations of some coordinates.
pub struct Resampler {
    domain: Domain,
    axes: [Vec<Stencil>; 3],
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
        Self { domain: *domain, axes: std::array::from_fn(along) }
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
                for Stencil { first, weights } in all {
                    let from = &lines[(first - block[axis].start) as usize * inner..];
                    // In differences, so that a constant stays exactly constant.
                    reduced.extend((0..inner).map(|place| {
                        let others =
                            weights.iter().zip(from[place..].iter().step_by(inner)).skip(1);
                        from[place]
                            + others
                                .map(|(weight, value)| weight * (value - from[place]))
                                .sum::<f64>()
                    }));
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
            self.resampled(field, &resampler).first().copied().unwrap_or(f64::MIN)
        };
        let mut values: Vec<f64> = points.iter().map(value).collect();
        self.problem.settings.ranks.greatest(&mut values);
        if self.method() == crate::method::Method::Flux {
            // Beside a front a polynomial overshoots, which the flux form never does.
            let [least, greatest] = self.range(field);
            values.iter_mut().for_each(|value| *value = value.max(least).min(greatest));
        }
        values
    }

    /// The shown solution as `resampler` sees it, on the first rank. Collective.
    pub fn resampled(&self, field: usize, resampler: &Resampler) -> Vec<f64> {
        resampler.apply(&mut |region| self.gather(self.shown_level, field, Selection::of(region)))
    }
}
