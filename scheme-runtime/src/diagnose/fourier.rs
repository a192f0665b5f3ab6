//! Von Neumann analysis of a method's stencil, for frozen coefficients.
//!
//! A mode is stable if one step does not amplify it; see Hundsdorfer and Verwer, Numerical Solution
//! of Time-Dependent Advection-Diffusion-Reaction Equations, chapter I. Coupling can make the
//! rates of a system complex, and the corrected scheme holds nothing of the imaginary axis. So a
//! system is judged by its matrix symbol, and one unknown is a system of size one.
//!
//! The stencil is built by the generator's rule, applied to a linear equation: the powers of its
//! operator, with each derivative written as a series in central differences.

use std::collections::BTreeMap;

use num_complex::Complex64;

use super::frozen::OTHER_AXES;
use super::matrix::FrozenSystem;
use crate::kernel::Coupling;
use crate::linear::{Matrix, eigenvalues};
use crate::method::Method;
use crate::policy;

/// Coefficients by the order of derivative, or of difference, along each axis.
type Operator = BTreeMap<[usize; 3], Matrix<f64>>;

/// The longest step, up to `most`, at which no mode grows faster than the equations let any grow.
pub fn stable_step(method: Method, system: &FrozenSystem, axes: &[usize], most: f64) -> f64 {
    // An eigenvalue of a matrix is known only to the root of the round-off, where two coincide.
    let (round_off, precision) = if system.size == 1 { (1e-13, 1e-13) } else { (1e-7, 1e-6) };
    // The sizes of all rates, and the fastest growth. One unknown comes without any growth.
    let (load, growth) = match system.size {
        1 => (system.numbers().iter().map(|rate| rate.abs()).sum(), 0.0),
        _ => system.rates(axes, 1.0).iter().fold((0f64, 0f64), |(load, growth), rate| {
            (load.max(rate.norm() / 2.0), growth.max(rate.re))
        }),
    };
    if load == 0.0 {
        return most;
    }
    let (stencils, waves) = (stencils(method, system), system.waves(axes));
    let entries: Vec<Vec<[Complex64; 3]>> =
        (0..system.size.pow(2)).map(|entry| symbols(&stencils, entry, &waves)).collect();
    let frequency = system.frequency();
    let grows = |mode: usize, step: f64| {
        let allowed = (policy::GROWTH_ALLOWED * growth * step).exp_m1()
            + (frequency * step).powi(2).min(policy::SPURIOUS_GROWTH)
            + round_off * load * step;
        // The change over one step, since adding the identity first would round it away.
        let change = |row: usize, column: usize| {
            let [first, second, third] = entries[row * system.size + column][mode];
            step * (first + step * (second + step * third))
        };
        let is_gain = |own: Complex64| 2.0 * own.re + own.norm_sqr() > allowed * (2.0 + allowed);
        match system.size {
            1 => is_gain(change(0, 0)),
            size => eigenvalues(&Matrix::from_fn(size, change)).into_iter().any(is_gain),
        }
    };
    // No method is stable at sixteen times the time of the fastest rate.
    let mut step = most.min(16.0 / load);
    for mode in 0..entries[0].len() {
        let mut stable = if grows(mode, step) { 0.0 } else { step };
        while step - stable > precision * step && step * load > 1e-30 {
            let middle = (stable + step) / 2.0;
            *(if grows(mode, middle) { &mut step } else { &mut stable }) = middle;
        }
        step = stable;
    }
    step
}

/// For each mode, what multiplies the first three powers of the step in one entry of the matrix.
fn symbols(stencils: &[Operator], entry: usize, waves: &[Vec<f64>; 3]) -> Vec<[Complex64; 3]> {
    let [slabs, rows, lanes]: [Vec<[Complex64; 7]>; 3] =
        waves.each_ref().map(|all| all.iter().map(|&wave| difference_symbols(wave)).collect());
    let mut symbols: Vec<[Complex64; 3]> = Vec::new();
    for (slab, row) in slabs.iter().flat_map(|slab| rows.iter().map(move |row| (slab, row))) {
        let mut by_lane_order = [[Complex64::ZERO; 7]; 3];
        for (sums, stencil) in by_lane_order.iter_mut().zip(stencils) {
            for (orders, weight) in stencil {
                sums[orders[2]] += weight.entries[entry] * slab[orders[0]] * row[orders[1]];
            }
        }
        symbols.extend(lanes.iter().map(|lane| {
            by_lane_order.map(|sums| sums.iter().zip(lane).map(|(sum, own)| sum * own).sum())
        }));
    }
    symbols
}

/// What the least central difference of each order multiplies a wave by.
fn difference_symbols(wave: f64) -> [Complex64; 7] {
    let (first, second) = (Complex64::new(0.0, wave.sin()), -4.0 * (wave / 2.0).sin().powi(2));
    std::array::from_fn(|order| second.powi(order as i32 / 2) * first.powi(order as i32 % 2))
}

/// The stencil that multiplies each power of the step.
fn stencils(method: Method, system: &FrozenSystem) -> Vec<Operator> {
    let mut operator = Operator::new();
    let mut add = |axes: &[usize], of: &dyn Fn(&Coupling) -> f64| {
        if system.entries.iter().any(|entry| of(entry) != 0.0) {
            let orders = [0, 1, 2].map(|axis| axes.iter().filter(|&&own| own == axis).count());
            operator.insert(orders, system.matrix(of));
        }
    };
    add(&[], &|entry| entry.reaction);
    for (axis, others) in OTHER_AXES.iter().enumerate() {
        add(&[axis], &|entry| entry.velocity[axis]);
        add(&[axis, axis], &|entry| entry.diffusion[axis]);
        add(others, &|entry| entry.mixed[axis]);
    }
    let powers = method.time_derivatives();
    let mut power = Operator::from([([0; 3], Matrix::identity(system.size))]);
    let stencil = |k: usize| {
        for (left, a) in std::mem::take(&mut power) {
            for (right, b) in &operator {
                let orders = std::array::from_fn(|axis| left[axis] + right[axis]);
                accumulate(&mut power, orders, a.clone() * b.clone() / k as f64);
            }
        }
        let mut stencil = in_differences(&power, powers - k);
        stencil.retain(|orders, _| orders.iter().all(|&order| order <= 2 * method.halo()));
        stencil
    };
    (1..=powers).map(stencil).collect()
}

fn accumulate(operator: &mut Operator, orders: [usize; 3], weight: Matrix<f64>) {
    match operator.get_mut(&orders) {
        Some(sum) => *sum += weight,
        None => drop(operator.insert(orders, weight)),
    }
}

fn in_differences(derivatives: &Operator, corrections: usize) -> Operator {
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
    let all_terms = (0..27).map(|digits| [digits / 9, digits / 3 % 3, digits % 3]);
    let mut stencil = Operator::new();
    for terms in all_terms.filter(|terms| terms.iter().sum::<usize>() <= corrections) {
        for (orders, weight) in derivatives {
            let factor: f64 = (0..3).map(|axis| SERIES[orders[axis]][terms[axis]]).product();
            if factor != 0.0 {
                let orders = std::array::from_fn(|axis| orders[axis] + 2 * terms[axis]);
                accumulate(&mut stencil, orders, weight.clone() * factor);
            }
        }
    }
    stencil
}
