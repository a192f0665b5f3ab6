//! Von Neumann analysis of a method's stencil, for frozen coefficients.
//!
//! A mode is stable if one step does not amplify it; see Hundsdorfer and Verwer, Numerical Solution
//! of Time-Dependent Advection-Diffusion-Reaction Equations, chapter I.
//!
//! The stencil is built by the generator's rule, applied to a linear equation: the powers of its
//! operator, with each derivative written as a series in central differences.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::ops::{AddAssign, Div, Mul};

use num_complex::Complex64;

use super::frozen::{Frozen, OTHER_AXES};
use crate::kernel::Coupling;
use crate::method::Method;

/// Coefficients by the order of derivative, or of difference, along each axis.
pub type Operator<W = f64> = BTreeMap<[usize; 3], W>;

/// A coefficient of an operator: a number for one equation, and a matrix for a system.
pub trait Weight:
    Clone + AddAssign + Mul<f64, Output = Self> + Div<f64, Output = Self> + Mul<Output = Self>
{
}

impl<W: Clone + AddAssign + Mul<f64, Output = W> + Div<f64, Output = W> + Mul<Output = W>> Weight
    for W
{
}

/// One term of a linearised equation.
#[derive(Clone, Copy)]
pub enum LinearTerm {
    Reaction,
    Velocity(usize),
    Diffusion(usize),
    Mixed(usize),
}

impl LinearTerm {
    pub fn of(self, coupling: &Coupling) -> f64 {
        match self {
            Self::Reaction => coupling.reaction,
            Self::Velocity(axis) => coupling.velocity[axis],
            Self::Diffusion(axis) => coupling.diffusion[axis],
            Self::Mixed(axis) => coupling.mixed[axis],
        }
    }
}

/// Each term, with the orders of its derivative.
pub fn parts() -> impl Iterator<Item = ([usize; 3], LinearTerm)> {
    let along = |axes: &[usize]| {
        std::array::from_fn(|axis| axes.iter().filter(|&&own| own == axis).count())
    };
    let derivatives = (0..3).flat_map(move |axis| {
        [
            (along(&[axis, axis]), LinearTerm::Diffusion(axis)),
            (along(&[axis]), LinearTerm::Velocity(axis)),
            (along(&OTHER_AXES[axis]), LinearTerm::Mixed(axis)),
        ]
    });
    derivatives.chain([([0; 3], LinearTerm::Reaction)])
}

/// Wave numbers over pi. Too little diffusion shows in the long waves.
const WAVES: [f64; 12] =
    [0.0, 0.01, 0.05, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.8125, 0.875, 1.0];
/// A mode that grows by less than this per step does not grow.
const ROUND_OFF: f64 = 1e-12;

/// The longest step at which no mode grows; infinite if nothing happens at all.
pub fn stable_step(method: Method, sample: &Frozen, axes: &[usize]) -> f64 {
    let load = 4.0 * sample.diffusion.iter().sum::<f64>() + sample.speed() + sample.decay;
    if load == 0.0 {
        return f64::INFINITY;
    }
    // In units in which the load is one, no method is stable at this step.
    let mut step: f64 = 16.0;
    for terms in symbols(method, &sample.times(load.recip()), axes) {
        let grows = |step: f64| amplification(&terms, step).norm_sqr() > 1.0 + ROUND_OFF;
        if grows(step) {
            step = last_stable(step, 1e-13, grows);
        }
    }
    step / load
}

/// By halving, from a step that grows, to this share of the result.
pub fn last_stable(mut unstable: f64, precision: f64, grows: impl Fn(f64) -> bool) -> f64 {
    let (mut stable, least) = (0.0, 1e-30 * unstable);
    while unstable - stable > precision * unstable && unstable > least {
        let middle = (stable + unstable) / 2.0;
        if grows(middle) { unstable = middle } else { stable = middle }
    }
    stable
}

fn amplification(terms: &[Complex64; 3], step: f64) -> Complex64 {
    1.0 + step * (terms[0] + step * (terms[1] + step * terms[2]))
}

/// For each mode, the coefficients of the first three powers of the step.
fn symbols(method: Method, sample: &Frozen, axes: &[usize]) -> Vec<[Complex64; 3]> {
    let &Frozen { diffusion, velocity, mixed, decay, .. } = sample;
    let coupling = Coupling { reaction: -decay, velocity, diffusion, mixed };
    let terms = parts().map(|(orders, part)| (orders, part.of(&coupling)));
    let stencils = stencils(method, &terms.filter(|term| term.1 != 0.0).collect(), 1.0);
    // A mode and its mirror image grow alike, so the first axis needs no negative waves.
    let differences = |axis: usize| -> Vec<[Complex64; 7]> {
        let signs: &[f64] = if axis == axes[0] { &[PI] } else { &[PI, -PI] };
        let waves = signs.iter().flat_map(|sign| WAVES.map(|wave| sign * wave));
        waves
            .take(if axes.contains(&axis) { usize::MAX } else { 1 })
            .map(difference_symbols)
            .collect()
    };
    let [slabs, rows, lanes] = [0, 1, 2].map(differences);
    let mut symbols: Vec<[Complex64; 3]> =
        Vec::with_capacity(slabs.len() * rows.len() * lanes.len());
    for (slab, row) in slabs.iter().flat_map(|slab| rows.iter().map(move |row| (slab, row))) {
        let mut by_lane_order = [[Complex64::ZERO; 7]; 3];
        for (sums, stencil) in by_lane_order.iter_mut().zip(&stencils) {
            for (orders, weight) in stencil {
                sums[orders[2]] += weight * slab[orders[0]] * row[orders[1]];
            }
        }
        symbols.extend(lanes.iter().map(|lane| {
            by_lane_order
                .map(|sums| sums.iter().zip(lane).map(|(sum, difference)| sum * difference).sum())
        }));
    }
    symbols
}

/// What the least central difference of each order multiplies a wave by.
pub fn difference_symbols(wave: f64) -> [Complex64; 7] {
    let second = -4.0 * (wave / 2.0).sin().powi(2);
    std::array::from_fn(|order| {
        second.powi(order as i32 / 2)
            * if order % 2 == 1 { Complex64::new(0.0, wave.sin()) } else { Complex64::ONE }
    })
}

/// The stencil that multiplies each power of the step.
pub fn stencils<W: Weight>(method: Method, operator: &Operator<W>, one: W) -> Vec<Operator<W>> {
    let powers = method.time_derivatives();
    let mut power = Operator::from([([0; 3], one)]);
    let stencil = |k: usize| {
        let mut product = Operator::new();
        for ((left, a), (right, b)) in
            power.iter().flat_map(|left| operator.iter().map(move |right| (left, right)))
        {
            let orders = std::array::from_fn(|axis| left[axis] + right[axis]);
            accumulate(&mut product, orders, a.clone() * b.clone() / k as f64);
        }
        power = product;
        let mut stencil = in_differences(&power, powers - k);
        stencil.retain(|orders, _| orders.iter().all(|&order| order <= 2 * method.halo()));
        stencil
    };
    (1..=powers).map(stencil).collect()
}

fn accumulate<W: Weight>(operator: &mut Operator<W>, orders: [usize; 3], weight: W) {
    match operator.get_mut(&orders) {
        Some(sum) => *sum += weight,
        None => drop(operator.insert(orders, weight)),
    }
}

fn in_differences<W: Weight>(derivatives: &Operator<W>, corrections: usize) -> Operator<W> {
    /// By order: the derivative is its difference times `c0 + c1*d^2 + c2*d^4`, as far as needed.
    const SERIES: [[f64; 3]; 7] = [
        [1.0, 0.0, 0.0],
        [1.0, -1.0 / 6.0, 1.0 / 30.0],
        [1.0, -1.0 / 12.0, 1.0 / 90.0],
        [1.0, -0.25, 0.0],
        [1.0, -1.0 / 6.0, 0.0],
        [1.0, 0.0, 0.0],
        [1.0, 0.0, 0.0],
    ];
    let shares = (0..27)
        .map(|digits| [digits / 9, digits / 3 % 3, digits % 3])
        .filter(|shares| shares.iter().sum::<usize>() <= corrections);
    let mut stencil = Operator::new();
    for (shares, (orders, weight)) in
        shares.flat_map(|shares| derivatives.iter().map(move |term| (shares, term)))
    {
        let factor: f64 = (0..3).map(|axis| SERIES[orders[axis]][shares[axis]]).product();
        if factor != 0.0 {
            let orders = std::array::from_fn(|axis| orders[axis] + 2 * shares[axis]);
            accumulate(&mut stencil, orders, weight.clone() * factor);
        }
    }
    stencil
}
