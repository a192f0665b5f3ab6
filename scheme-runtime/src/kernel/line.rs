//! Evaluates a generated formula along a line of nodes, on vectors.

use std::marker::PhantomData;

use super::{Context, Lanes, Scheme, by_lane};
use crate::expression::Parameters;
use crate::simd::{Task, VectorLevel, WIDEST};

pub trait ExactSolution {
    type Coefficients;

    fn coefficients(at: &Context<'_>) -> Self::Coefficients;
    fn value<L: Lanes>(at: &Points<'_, L>, coefficients: &Self::Coefficients) -> L;
}

/// The points that differ from `through` only along `axis`.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub(crate) through: [f64; 3],
    pub(crate) axis: usize,
    pub(crate) coordinates: &'a [f64],
}

impl Line<'_> {
    pub(crate) fn fill(&self, out: &mut [f64], mut function: impl FnMut([f64; 3]) -> f64) {
        let mut position = self.through;
        for (value, &coordinate) in out.iter_mut().zip(self.coordinates) {
            position[self.axis] = coordinate;
            *value = function(position);
        }
    }
}

pub struct Points<'a, L: Lanes> {
    token: L::Token,
    position: [L; 3],
    parameters: &'a Parameters,
}

impl<L: Lanes> Points<'_, L> {
    #[inline(always)]
    pub fn splat(&self, value: f64) -> L {
        L::splat(self.token, value)
    }

    #[inline(always)]
    pub fn coordinate(&self, axis: usize, _shift: isize) -> L {
        self.position[axis]
    }

    #[inline(always)]
    pub fn opaque<S: Scheme, const N: usize>(&self, function: usize, arguments: [L; N]) -> L {
        by_lane(self.token, arguments, 0..L::COUNT as isize, |own| {
            S::__opaque(function, self.parameters, own)
        })
    }

    #[inline(always)]
    pub fn given<const N: usize>(&self, index: usize, orders: [u8; 3], arguments: [L; N]) -> L {
        let datum = &self.parameters.data[index];
        by_lane(self.token, arguments, 0..L::COUNT as isize, |own| {
            datum.derivative(orders, own, 0.0)
        })
    }
}

pub fn evaluate_line<F: ExactSolution>(
    level: VectorLevel,
    at: &Context<'_>,
    line: &Line<'_>,
    out: &mut [f64],
) {
    level.run(Evaluate::<F> {
        coefficients: &F::coefficients(at),
        parameters: at.parameters,
        line,
        out,
        formula: PhantomData,
    });
}

struct Evaluate<'a, F: ExactSolution> {
    coefficients: &'a F::Coefficients,
    parameters: &'a Parameters,
    line: &'a Line<'a>,
    out: &'a mut [f64],
    formula: PhantomData<F>,
}

impl<F: ExactSolution> Task for Evaluate<'_, F> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        let (Line { through: [x, y, z], axis, coordinates }, length) = (*self.line, self.out.len());
        let fixed = [L::splat(token, x), L::splat(token, y), L::splat(token, z)];
        // A line shorter than a vector repeats its points; a longer one ends on an overlapping
        // vector.
        let (mut short_in, mut short_out) = ([0.0; WIDEST], [0.0; WIDEST]);
        let is_short = length < L::COUNT;
        if is_short {
            short_in
                .iter_mut()
                .zip(coordinates.iter().cycle())
                .for_each(|(lane, &coordinate)| *lane = coordinate);
        }
        let (from, to) = if is_short {
            (&short_in[..L::COUNT], &mut short_out[..L::COUNT])
        } else {
            (coordinates, &mut *self.out)
        };
        for start in (0..length).step_by(L::COUNT) {
            let start = start.min(to.len() - L::COUNT);
            let mut position = fixed;
            position[axis] = L::load(token, &from[start..][..L::COUNT]);
            F::value(&Points { token, position, parameters: self.parameters }, self.coefficients)
                .store(&mut to[start..][..L::COUNT]);
        }
        if is_short {
            self.out.copy_from_slice(&short_out[..length]);
        }
    }
}
