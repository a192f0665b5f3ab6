//! One stage of a Runge-Kutta step: what is made of the rates once the kernel has found them.
//!
//! A level holds two arrays per unknown. The *base* has the step's first values and their rates.
//! The levels in between have a stage's values, and one more array that the formula carries along.

use std::cell::Cell;

use super::Coefficients;
use crate::VectorLevel;
use crate::expression::MOST_FIELDS;
use crate::memory::Surface;
use crate::region::{LANES, Region, nodes, rows};
use crate::simd::{Lanes, Task, WIDEST};

/// A sum over one node: of the source's values less the base's, of what the source carries, of the
/// source's rate, and of the base's rate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Weights {
    pub change: f64,
    pub carried: f64,
    pub rate: f64,
    pub first_rate: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Stage {
    /// The new values are the base's plus one sum, and the other is carried. In differences, so
    /// that a constant stays exactly constant.
    Combine { value: Weights, carried: Weights },
    /// Keeps the values, carries their rates, and measures two estimates of the step's error.
    Close { errors: [Weights; 2] },
}

impl Stage {
    /// Keeps the values, so that the walls get their data.
    pub const KEEP: Self = Self::Combine { value: Weights::ZERO, carried: Weights::ZERO };

    /// Whether it needs the kernel.
    pub fn evaluates(&self) -> bool {
        match self {
            Self::Combine { value, carried } => value.rate != 0.0 || carried.rate != 0.0,
            Self::Close { .. } => true,
        }
    }
}

impl Weights {
    pub const ZERO: Self = Self { change: 0.0, carried: 0.0, rate: 0.0, first_rate: 0.0 };

    /// Nothing is fused, so every vector level and every cut of a row gives the same bits.
    #[inline(always)]
    fn sum<L: Lanes>(&self, token: L::Token, [change, carried, rate, first_rate]: [L; 4]) -> L {
        (L::splat(token, self.change) * change + L::splat(token, self.carried) * carried)
            + (L::splat(token, self.rate) * rate + L::splat(token, self.first_rate) * first_rate)
    }
}

/// By unknown: the greatest of each of the two estimates. Infinite after a NaN.
pub type Errors = [[f64; 2]; MOST_FIELDS];

/// A stage, on some nodes of one unknown.
pub struct Combination<'a> {
    pub stage: &'a Stage,
    pub field: usize,
    pub fields: usize,
    pub region: Region,
    pub base: &'a Surface<'a>,
    pub source: &'a Surface<'a>,
    /// The kernel's result, if the stage needs it.
    pub rates: Option<&'a Surface<'a>>,
    pub target: &'a Surface<'a>,
    pub errors: &'a mut [f64; 2],
    /// For the flux form, the axes in use. Else none.
    pub kinked_axes: &'a [usize],
}

/// No step is of order 2 at a node that a kink or a front is passing, and neither is the flux form
/// itself. So this share of the kink's size is taken off the node's defect.
const FORGIVEN: f64 = 0.004;

/// One row of each array: first, first rate, source, carried, rate; and the two of the target.
struct Row<'a> {
    inputs: [&'a [Cell<f64>]; 5],
    outputs: [&'a [Cell<f64>]; 2],
    /// For each kinked axis of a last stage: the source's rows on either side.
    neighbours: [Option<[&'a [Cell<f64>]; 2]>; 3],
}

impl<'a> Combination<'a> {
    pub fn run(self, vectors: VectorLevel, coefficients: &Coefficients) {
        if coefficients.content(self.field).is_some() {
            self.in_contents(coefficients);
        } else {
            vectors.run(self);
        }
    }

    #[inline(always)]
    fn row(&self, first: [isize; 3], length: usize) -> Row<'a> {
        let (own, second) = (self.field, self.fields + self.field);
        let first_rate = self.base.run(second, first, length);
        let mut neighbours = [None; 3];
        if let Stage::Close { .. } = self.stage {
            for &axis in self.kinked_axes {
                let (mut below, mut above) = (first, first);
                (below[axis], above[axis]) = (first[axis] - 1, first[axis] + 1);
                neighbours[axis] = Some([
                    self.source.run(own, below, length),
                    self.source.run(own, above, length),
                ]);
            }
        }
        Row {
            neighbours,
            inputs: [
                self.base.run(own, first, length),
                first_rate,
                self.source.run(own, first, length),
                self.source.run(second, first, length),
                // With no weight, any finite numbers will do.
                self.rates.map_or(self.base.run(own, first, length), |rates| {
                    rates.run(own, first, length)
                }),
            ],
            outputs: [self.target.run(own, first, length), self.target.run(second, first, length)],
        }
    }

    /// The same stage in the unknown's content, which is what the rates are of. Errors are in the
    /// units of the unknown, by the mean capacity over its range.
    fn in_contents(self, coefficients: &Coefficients) {
        let Some(content) = coefficients.content(self.field) else { return };
        let mut weights = [0.0; MOST_FIELDS];
        for node in nodes(self.region) {
            let (weights, row) = (content.weights_at(node, &mut weights), self.row(node, 1));
            let [first, first_rate, source, carried, rate] = row.inputs.map(|cells| cells[0].get());
            let first_content = content.curve.content(first, weights);
            let terms =
                [content.curve.content(source, weights) - first_content, carried, rate, first_rate];
            let results = match self.stage {
                Stage::Combine { value, carried } => match value.sum((), terms) {
                    0.0 => [first, carried.sum((), terms)],
                    gain => [
                        content.curve.value_of(first_content + gain, weights, source),
                        carried.sum((), terms),
                    ],
                },
                Stage::Close { errors } => {
                    let capacity = content.mean_capacity(weights);
                    let forgiven = row.forgiven((), source, 0);
                    for (greatest, error) in self.errors.iter_mut().zip(errors) {
                        *greatest =
                            worse(*greatest, (error.sum((), terms) / capacity).abs() - forgiven);
                    }
                    [source, rate]
                }
            };
            row.outputs.iter().zip(results).for_each(|(cells, result)| cells[0].set(result));
        }
    }
}

fn worse(greatest: f64, error: f64) -> f64 {
    if error.is_nan() { f64::INFINITY } else { greatest.max(error) }
}

impl Row<'_> {
    /// The size of a kink is the square of the second difference over the first. That is of order 1
    /// at a kink, and of order 3 where the solution is smooth.
    #[inline(always)]
    fn forgiven<L: Lanes>(&self, token: L::Token, own: L, at: usize) -> L {
        let mut sum = L::splat(token, 0.0);
        for [below, above] in self.neighbours.iter().flatten() {
            let (behind, ahead) = (
                own - L::load_cells(token, &below[at..]),
                L::load_cells(token, &above[at..]) - own,
            );
            let bend = (ahead - behind).abs();
            sum = sum
                + bend * (bend / (ahead.abs() + behind.abs() + L::splat(token, f64::MIN_POSITIVE)));
        }
        sum * L::splat(token, FORGIVEN)
    }

    /// `tally` has the two greatest errors, and a sum that stays zero while they are finite.
    #[inline(always)]
    fn close<L: Lanes>(
        &self,
        token: L::Token,
        errors: &[Weights; 2],
        at: usize,
        tally: &mut [L; 3],
    ) {
        let [first, first_rate, source, carried, rate] = self.inputs;
        let (own, rate): (L, L) =
            (L::load_cells(token, &source[at..]), L::load_cells(token, &rate[at..]));
        let terms = [
            own - L::load_cells(token, &first[at..]),
            L::load_cells(token, &carried[at..]),
            rate,
            L::load_cells(token, &first_rate[at..]),
        ];
        let (a, b) = (errors[0].sum(token, terms), errors[1].sum(token, terms));
        if a.abs().exceeds(tally[0]) {
            tally[0] = tally[0].max(a.abs() - self.forgiven(token, own, at));
        }
        if b.abs().exceeds(tally[1]) {
            tally[1] = tally[1].max(b.abs());
        }
        tally[2] = a.mul_add(L::splat(token, 0.0), tally[2]);
        own.store_cells(&self.outputs[0][at..]);
        rate.store_cells(&self.outputs[1][at..]);
    }
}

impl Task for Combination<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        let (length, stage) = (self.region[LANES].len(), *self.stage);
        let mut rest = [self.errors[0], self.errors[1], 0.0];
        let mut tally = [L::splat(token, rest[0]), L::splat(token, rest[1]), L::splat(token, 0.0)];
        for first in rows(self.region) {
            let row = self.row(first, length);
            match stage {
                Stage::Combine { value, carried } => {
                    let weights = [value, carried];
                    let inputs = needed(&weights, row.inputs);
                    if length < L::COUNT {
                        combine_run::<f64>((), &weights, inputs, row.outputs);
                    } else {
                        combine_run::<L>(token, &weights, inputs, row.outputs);
                    }
                }
                Stage::Close { errors } if length < L::COUNT => {
                    (0..length).for_each(|at| row.close((), &errors, at, &mut rest));
                }
                Stage::Close { errors } => {
                    for vector in 0..length.div_ceil(L::COUNT) {
                        row.close(
                            token,
                            &errors,
                            (vector * L::COUNT).min(length - L::COUNT),
                            &mut tally,
                        );
                    }
                }
            }
        }
        if let Stage::Close { .. } = stage {
            for (index, greatest) in self.errors.iter_mut().enumerate() {
                let mut lanes = [rest[index] + rest[2]; WIDEST + 1];
                (tally[index] + tally[2]).store(&mut lanes[..L::COUNT]);
                *greatest = lanes.into_iter().fold(*greatest, worse);
            }
        }
    }
}

/// The loop that most of a long step's time goes to. `inputs` are as in a [`Row`], and at least one
/// vector long.
#[inline(always)]
fn combine_run<L: Lanes>(
    token: L::Token,
    weights: &[Weights; 2],
    inputs: [&[Cell<f64>]; 5],
    outputs: [&[Cell<f64>]; 2],
) {
    let length = outputs[0].len();
    let [first, first_rate, source, carried, rate] = inputs;
    let (first, first_rate, source) = (&first[..length], &first_rate[..length], &source[..length]);
    let (carried, rate, kept) = (&carried[..length], &rate[..length], &outputs[1][..length]);
    let last = length.checked_sub(L::COUNT).unwrap_or_else(|| unreachable!("a run holds a vector"));
    let mut next = 0;
    loop {
        // The last vector overlaps the one before it, which only repeats the same results.
        let at = next.min(last);
        let base: L = L::load_cells(token, &first[at..]);
        let terms = [
            L::load_cells(token, &source[at..]) - base,
            L::load_cells(token, &carried[at..]),
            L::load_cells(token, &rate[at..]),
            L::load_cells(token, &first_rate[at..]),
        ];
        (base + weights[0].sum(token, terms)).store_cells(&outputs[0][at..]);
        weights[1].sum(token, terms).store_cells(&kept[at..]);
        if at == last {
            return;
        }
        next += L::COUNT;
    }
}

/// Puts the first values, which are in cache, in the place of inputs that have no weight.
#[inline(always)]
fn needed<'a>(
    [a, b]: &[Weights; 2],
    [first, first_rate, source, carried, rate]: [&'a [Cell<f64>]; 5],
) -> [&'a [Cell<f64>]; 5] {
    let pick =
        |weights: [f64; 2], own: &'a [Cell<f64>]| if weights == [0.0; 2] { first } else { own };
    [
        first,
        pick([a.first_rate, b.first_rate], first_rate),
        pick([a.change, b.change], source),
        pick([a.carried, b.carried], carried),
        rate,
    ]
}

/// A [`Stage::Combine`] on every unknown of a line, as one aligned run. That takes in the walls, the
/// ghosts and the padding, which are set afterwards or never read.
pub struct WholeLine<'a> {
    /// Of the values, and of what is carried.
    pub weights: [&'a Weights; 2],
    pub fields: usize,
    pub base: &'a Surface<'a>,
    pub source: &'a Surface<'a>,
    pub rates: Option<&'a Surface<'a>>,
    pub target: &'a Surface<'a>,
}

impl Task for WholeLine<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        let length = self.fields * self.base.layout.field_stride / WIDEST * WIDEST;
        let (base, source, target) = (self.base, self.source, self.target);
        let [values, seconds] = [0, self.fields];
        let weights = [*self.weights[0], *self.weights[1]];
        let inputs = [
            base.arrays(values, length),
            base.arrays(seconds, length),
            source.arrays(values, length),
            source.arrays(seconds, length),
            self.rates.unwrap_or(base).arrays(values, length),
        ];
        combine_run::<L>(
            token,
            &weights,
            needed(&weights, inputs),
            [target.arrays(values, length), target.arrays(seconds, length)],
        );
    }
}
