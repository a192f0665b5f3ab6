//! What makes a Runge-Kutta stage of the rates that a kernel has found.

use super::Lanes;
use crate::memory::Surface;

/// A sum over one node: of the input's values less the base's, of what the input carries, of the
/// input's rate, and of the base's rate.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Weights {
    pub change: f64,
    pub carried: f64,
    pub rate: f64,
    pub first_rate: f64,
}

impl Weights {
    pub const ZERO: Self = Self { change: 0.0, carried: 0.0, rate: 0.0, first_rate: 0.0 };
    /// What a Chebyshev stage carries.
    pub const CHANGE: Self = Self { change: 1.0, ..Self::ZERO };

    /// The rate comes last, since it is ready last.
    #[inline(always)]
    pub fn sum<L: Lanes>(&self, token: L::Token, [change, carried, rate, first_rate]: [L; 4]) -> L {
        let sum = L::splat(token, self.carried) * carried;
        let sum = L::splat(token, self.first_rate).mul_add(first_rate, sum);
        let sum = L::splat(token, self.change).mul_add(change, sum);
        L::splat(token, self.rate).mul_add(rate, sum)
    }
}

/// Makes a sweep store a stage in place of the rates, which then never leave the registers. The
/// base, the input and the output each have a second array for every unknown.
#[derive(Clone, Copy)]
pub(crate) struct InKernel<'a> {
    pub base: &'a Surface<'a>,
    pub value: Weights,
    /// If these are all zero, the output's second arrays are left as they are.
    pub carried: Weights,
}

/// The same, for one row.
#[derive(Clone, Copy)]
pub(crate) struct StageRow {
    /// The row's first vector in the base.
    pub base: *const f64,
    pub field_stride: usize,
    /// From a value to its second array, in the base and in the input. Where that array has no
    /// weight this is zero, so that the value, which is in cache, is read instead.
    pub to_first_rate: usize,
    pub to_carried: usize,
    pub value: Weights,
    pub carried: Carried,
}

/// What goes to the output's second arrays. The first two kinds need no arithmetic.
#[derive(Clone, Copy)]
pub(crate) enum Carried {
    Nothing,
    Change,
    Sum(Weights),
}

impl StageRow {
    /// The stage's value at one vector, and what it carries, if anything. `input` is the row's first
    /// vector in this field, and `read` loads the vector in question from such a start.
    #[inline(always)]
    pub fn combine<L: Lanes>(
        &self,
        token: L::Token,
        field: usize,
        input: *const f64,
        rate: L,
        read: impl Fn(*const f64) -> L,
    ) -> (L, Option<L>) {
        let base = self.base.wrapping_add(field * self.field_stride);
        let first = read(base);
        let terms = [
            read(input) - first,
            read(input.wrapping_add(self.to_carried)),
            rate,
            read(base.wrapping_add(self.to_first_rate)),
        ];
        let carried = match &self.carried {
            Carried::Nothing => None,
            Carried::Change => Some(terms[0]),
            Carried::Sum(weights) => Some(weights.sum(token, terms)),
        };
        (first + self.value.sum(token, terms), carried)
    }
}

impl InKernel<'_> {
    #[inline(always)]
    pub fn row(&self, base: *const f64, input: &Surface<'_>, fields: usize) -> StageRow {
        let Self { value, carried, .. } = *self;
        let field_stride = self.base.layout.field_stride;
        let distance =
            |weights: [f64; 2], stride: usize| usize::from(weights != [0.0; 2]) * fields * stride;
        StageRow {
            base,
            field_stride,
            to_first_rate: distance([value.first_rate, carried.first_rate], field_stride),
            to_carried: distance([value.carried, carried.carried], input.layout.field_stride),
            value,
            carried: match carried {
                Weights::ZERO => Carried::Nothing,
                Weights::CHANGE => Carried::Change,
                weights => Carried::Sum(weights),
            },
        }
    }
}
