//! One stage of a Runge-Kutta step: what is made of the rates once the kernel has found them.
//!
//! A level holds two arrays per unknown. The *base* has the step's first values and their rates.
//! The levels in between have a stage's values, and one more array that the formula carries along.

use std::cell::Cell;
use std::marker::PhantomData;

use super::BoundKernel;
use crate::expression::MOST_FIELDS;
use crate::kernel::Weights;
use crate::memory::Surface;
use crate::region::{LANES, Region, nodes, rows};
use crate::simd::{Lanes, Task, VectorLevel, WIDEST};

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

    /// Keeps the values, and finds their rates. The greatest rate takes the place of the errors.
    pub const EVALUATION: [Self; 2] =
        [Self::KEEP, Self::Close { errors: [Weights { rate: 1.0, ..Weights::ZERO }; 2] }];

    /// Whether it needs the kernel.
    pub fn evaluates(&self) -> bool {
        match self {
            Self::Combine { value, carried } => value.rate != 0.0 || carried.rate != 0.0,
            Self::Close { .. } => true,
        }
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
    pub input: &'a Surface<'a>,
    /// The kernel's result, if the stage needs it.
    pub rates: Option<&'a Surface<'a>>,
    pub output: &'a Surface<'a>,
    pub errors: &'a mut [f64; 2],
    /// For the flux form, the axes in use. Else none.
    pub kinked_axes: &'a [usize],
}

/// No step is of order 2 at a node that a kink or a front is passing, and neither is the flux form
/// itself. So this share of the kink's size is taken off the node's defect.
const FORGIVEN: f64 = 0.004;

/// One row of each array: first, first rate, input, carried, rate; and the two of the output.
struct StageArrays<'a> {
    inputs: [&'a [Cell<f64>]; 5],
    outputs: [&'a [Cell<f64>]; 2],
    /// For each kinked axis of a last stage: the input's rows on either side.
    neighbours: [Option<[&'a [Cell<f64>]; 2]>; 3],
}

impl<'a> Combination<'a> {
    pub fn run(self, vectors: VectorLevel, kernel: &BoundKernel) {
        if kernel.content(self.field).is_some() {
            self.in_contents(kernel);
        } else {
            vectors.run(self);
        }
    }

    #[inline(always)]
    fn row(&self, first: [isize; 3], length: usize) -> StageArrays<'a> {
        let (own, second) = (self.field, self.fields + self.field);
        let first_rate = self.base.run(second, first, length);
        let mut neighbours = [None; 3];
        if let Stage::Close { .. } = self.stage {
            for &axis in self.kinked_axes {
                let (mut below, mut above) = (first, first);
                (below[axis], above[axis]) = (first[axis] - 1, first[axis] + 1);
                neighbours[axis] =
                    Some([self.input.run(own, below, length), self.input.run(own, above, length)]);
            }
        }
        StageArrays {
            neighbours,
            inputs: [
                self.base.run(own, first, length),
                first_rate,
                self.input.run(own, first, length),
                self.input.run(second, first, length),
                // With no weight, any finite numbers will do.
                self.rates.map_or(self.base.run(own, first, length), |rates| {
                    rates.run(own, first, length)
                }),
            ],
            outputs: [self.output.run(own, first, length), self.output.run(second, first, length)],
        }
    }

    /// The same stage in the unknown's content, which is what the rates are of. Errors are in the
    /// units of the unknown, by the mean capacity over its range.
    fn in_contents(self, kernel: &BoundKernel) {
        let Some(content) = kernel.content(self.field) else { return };
        let mut weights = [0.0; MOST_FIELDS];
        for node in nodes(self.region) {
            let (weights, row) = (content.weights_at(node, &mut weights), self.row(node, 1));
            let [first, first_rate, input, carried, rate] = row.inputs.map(|cells| cells[0].get());
            let first_content = content.curve.content(first, weights);
            let terms =
                [content.curve.content(input, weights) - first_content, carried, rate, first_rate];
            let results = match self.stage {
                Stage::Combine { value, carried } => match value.sum((), terms) {
                    0.0 => [first, carried.sum((), terms)],
                    gain => [
                        content.curve.value_of(first_content + gain, weights, input),
                        carried.sum((), terms),
                    ],
                },
                Stage::Close { errors } => {
                    let capacity = content.mean_capacity(weights);
                    let forgiven = RowLoop::<f64, true>::forgiven((), &row, input, 0);
                    for (greatest, error) in self.errors.iter_mut().zip(errors) {
                        *greatest =
                            worse(*greatest, (error.sum((), terms) / capacity).abs() - forgiven);
                    }
                    [input, rate]
                }
            };
            row.outputs.iter().zip(results).for_each(|(cells, result)| cells[0].set(result));
        }
    }
}

fn worse(greatest: f64, error: f64) -> f64 {
    if error.is_nan() { f64::INFINITY } else { greatest.max(error) }
}

/// How a loop takes the nodes of a row. A row that is shorter than a vector is taken node by node,
/// with each node in every lane, so that it is rounded as a longer row would be.
struct RowLoop<L, const IS_SINGLE: bool>(PhantomData<L>);

impl<L: Lanes, const IS_SINGLE: bool> RowLoop<L, IS_SINGLE> {
    const NODES: usize = if IS_SINGLE { 1 } else { L::COUNT };

    /// The last vector overlaps the one before it, which only repeats the same results.
    #[inline(always)]
    fn starts(length: usize) -> impl Iterator<Item = usize> {
        let last = length.checked_sub(Self::NODES);
        let last = last.unwrap_or_else(|| unreachable!("a run holds a vector"));
        (0..length.div_ceil(Self::NODES)).map(move |index| (index * Self::NODES).min(last))
    }

    #[inline(always)]
    fn load(token: L::Token, cells: &[Cell<f64>], at: usize) -> L {
        if IS_SINGLE {
            L::splat(token, cells[at].get())
        } else {
            L::load_cells(token, &cells[at..])
        }
    }

    #[inline(always)]
    fn store(values: L, cells: &[Cell<f64>], at: usize) {
        if IS_SINGLE {
            let mut lanes = [0.0; WIDEST];
            values.store(&mut lanes[..L::COUNT]);
            cells[at].set(lanes[0]);
        } else {
            values.store_cells(&cells[at..]);
        }
    }

    /// The size of a kink is the square of the second difference over the first. That is of order 1
    /// at a kink, and of order 3 where the solution is smooth.
    #[inline(always)]
    fn forgiven(token: L::Token, row: &StageArrays<'_>, own: L, at: usize) -> L {
        let mut sum = L::splat(token, 0.0);
        for [below, above] in row.neighbours.iter().flatten() {
            let (behind, ahead) =
                (own - Self::load(token, below, at), Self::load(token, above, at) - own);
            let bend = (ahead - behind).abs();
            sum = sum
                + bend * (bend / (ahead.abs() + behind.abs() + L::splat(token, f64::MIN_POSITIVE)));
        }
        sum * L::splat(token, FORGIVEN)
    }

    /// `tally` has the two greatest errors, and a sum that stays zero while they are finite.
    #[inline(always)]
    fn close(token: L::Token, errors: &[Weights; 2], row: &StageArrays<'_>, tally: &mut [L; 3]) {
        let (length, has_second) = (row.outputs[0].len(), errors[1] != Weights::ZERO);
        let ([first, first_rate, input, carried, rate], [values, rates]) =
            (row.inputs, row.outputs);
        let (first, first_rate, input) =
            (&first[..length], &first_rate[..length], &input[..length]);
        let (carried, rate, rates) = (&carried[..length], &rate[..length], &rates[..length]);
        for at in Self::starts(length) {
            let (own, rate) = (Self::load(token, input, at), Self::load(token, rate, at));
            let terms = [
                own - Self::load(token, first, at),
                Self::load(token, carried, at),
                rate,
                Self::load(token, first_rate, at),
            ];
            let defect = errors[0].sum(token, terms);
            if defect.abs().exceeds(tally[0]) {
                tally[0] = tally[0].max(defect.abs() - Self::forgiven(token, row, own, at));
                tally[2] = defect.mul_add(L::splat(token, 0.0), tally[2]);
            }
            if has_second {
                let embedded = errors[1].sum(token, terms).abs();
                if embedded.exceeds(tally[1]) {
                    tally[1] = tally[1].max(embedded);
                }
            }
            Self::store(own, values, at);
            Self::store(rate, rates, at);
        }
    }

    /// `inputs` are as in a [`StageArrays`].
    #[inline(always)]
    fn combine(
        token: L::Token,
        weights: &[Weights; 2],
        inputs: [&[Cell<f64>]; 5],
        [values, kept]: [&[Cell<f64>]; 2],
    ) {
        let length = values.len();
        let [first, first_rate, input, carried, rate] = needed(weights, inputs);
        let (first, first_rate, input) =
            (&first[..length], &first_rate[..length], &input[..length]);
        let (carried, rate, kept) = (&carried[..length], &rate[..length], &kept[..length]);
        for at in Self::starts(length) {
            let base = Self::load(token, first, at);
            let terms = [
                Self::load(token, input, at) - base,
                Self::load(token, carried, at),
                Self::load(token, rate, at),
                Self::load(token, first_rate, at),
            ];
            Self::store(base + weights[0].sum(token, terms), values, at);
            Self::store(weights[1].sum(token, terms), kept, at);
        }
    }

    #[inline(always)]
    fn run(token: L::Token, job: Combination<'_>) {
        let (length, stage) = (job.region[LANES].len(), *job.stage);
        let mut tally =
            [L::splat(token, job.errors[0]), L::splat(token, job.errors[1]), L::splat(token, 0.0)];
        for first in rows(job.region) {
            let mut row = job.row(first, length);
            match stage {
                Stage::Combine { value, carried } => {
                    Self::combine(token, &[value, carried], row.inputs, row.outputs);
                }
                Stage::Close { errors } => {
                    // The stage before has not written what nobody needs, so it could be a stale
                    // NaN.
                    if errors.iter().all(|error| error.carried == 0.0) {
                        row.inputs[3] = row.inputs[0];
                    }
                    Self::close(token, &errors, &row, &mut tally);
                }
            }
        }
        if let Stage::Close { .. } = stage {
            for (index, greatest) in job.errors.iter_mut().enumerate() {
                let mut lanes = [0.0; WIDEST];
                (tally[index] + tally[2]).store(&mut lanes[..L::COUNT]);
                *greatest = lanes.into_iter().fold(*greatest, worse);
            }
        }
    }
}

impl Task for Combination<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        match self.region[LANES].len() {
            0 => {}
            length if length < L::COUNT => RowLoop::<L, true>::run(token, self),
            _ => RowLoop::<L, false>::run(token, self),
        }
    }
}

/// Puts the first values, which are in cache, in the place of inputs that have no weight.
#[inline(always)]
fn needed<'a>(
    [a, b]: &[Weights; 2],
    [first, first_rate, input, carried, rate]: [&'a [Cell<f64>]; 5],
) -> [&'a [Cell<f64>]; 5] {
    let pick =
        |weights: [f64; 2], own: &'a [Cell<f64>]| if weights == [0.0; 2] { first } else { own };
    [
        first,
        pick([a.first_rate, b.first_rate], first_rate),
        pick([a.change, b.change], input),
        pick([a.carried, b.carried], carried),
        rate,
    ]
}

/// A [`Stage::Combine`] on every unknown of a line, as one aligned run. That takes in the walls,
/// the ghosts and the padding, which are set afterwards or never read.
pub struct WholeLine<'a> {
    /// Of the values, and of what is carried.
    pub weights: [&'a Weights; 2],
    pub fields: usize,
    pub base: &'a Surface<'a>,
    pub input: &'a Surface<'a>,
    pub rates: Option<&'a Surface<'a>>,
    pub output: &'a Surface<'a>,
}

impl Task for WholeLine<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        let length = self.fields * self.base.layout.field_stride / WIDEST * WIDEST;
        let (base, input, output) = (self.base, self.input, self.output);
        let [values, seconds] = [0, self.fields];
        let weights = [*self.weights[0], *self.weights[1]];
        let inputs = [
            base.arrays(values, length),
            base.arrays(seconds, length),
            input.arrays(values, length),
            input.arrays(seconds, length),
            self.rates.unwrap_or(base).arrays(values, length),
        ];
        RowLoop::<L, false>::combine(
            token,
            &weights,
            inputs,
            [output.arrays(values, length), output.arrays(seconds, length)],
        );
    }
}
