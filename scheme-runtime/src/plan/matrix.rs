//! The linearised equations of a system at one point, and their eigenvalues.
//!
//! Coupling can make these complex, and the corrected scheme holds nothing of the imaginary axis.
//! So a system is judged by its matrix symbol, and not unknown by unknown.

use num_complex::Complex64;

use super::fourier::{self, Operator};
use super::frozen::OTHER_AXES;
use crate::kernel::Coupling;
use crate::linear::{Matrix, eigenvalues};
use crate::method::Method;

/// By equation and then unknown, in grid units as [`super::frozen::Frozen`] is.
#[derive(Clone, Debug, PartialEq)]
pub struct System {
    pub size: usize,
    pub entries: Vec<Coupling>,
}

/// Wave numbers over pi, by the number of axes. Each mode costs an eigenvalue problem.
const WAVES: [&[f64]; 3] = [
    &[0.0, 0.01, 0.05, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1.0],
    &[0.0, 0.03, 0.125, 0.25, 0.5, 0.625, 0.75, 1.0],
    &[0.0, 0.05, 0.25, 0.5, 0.75, 1.0],
];
/// Eigenvalues that nearly coincide are known only to about this share of the greatest.
const ROUND_OFF: f64 = 1e-7;
/// An undamped oscillation of the reaction grows a little at any step. This much per step is an
/// error of the method, and no instability.
const MOST_SPURIOUS_GROWTH: f64 = 1e-4;

impl System {
    /// `matrix` is in the units of the equation.
    pub fn assign(&mut self, matrix: &[Coupling], spacing: [f64; 3]) {
        for (entry, own) in self.entries.iter_mut().zip(matrix) {
            *entry = Coupling {
                reaction: own.reaction,
                velocity: std::array::from_fn(|axis| own.velocity[axis] / spacing[axis]),
                diffusion: std::array::from_fn(|axis| own.diffusion[axis] / spacing[axis].powi(2)),
                mixed: std::array::from_fn(|axis| {
                    own.mixed[axis] / (spacing[OTHER_AXES[axis][0]] * spacing[OTHER_AXES[axis][1]])
                }),
            };
        }
    }

    pub fn numbers(&self) -> &[f64] {
        bytemuck::cast_slice(&self.entries)
    }

    pub fn mapped(&self, change: impl Fn(f64) -> f64) -> Self {
        let numbers: Vec<f64> = self.numbers().iter().map(|&number| change(number)).collect();
        Self { size: self.size, entries: bytemuck::cast_slice(&numbers).to_vec() }
    }

    pub fn entry(&self, equation: usize, field: usize) -> &Coupling {
        &self.entries[equation * self.size + field]
    }

    fn off_diagonal(&self) -> impl Iterator<Item = &Coupling> {
        let all = self.entries.iter().enumerate();
        all.filter(|(index, _)| index % (self.size + 1) != 0).map(|entry| entry.1)
    }

    /// Whether one unknown's equation has a derivative of another.
    pub fn has_cross_transport(&self) -> bool {
        self.off_diagonal().any(|entry| Coupling { reaction: 0.0, ..*entry } != Coupling::default())
    }

    pub fn is_coupled(&self) -> bool {
        self.off_diagonal().any(|entry| *entry != Coupling::default())
    }

    fn spectrum_of(&self, part: impl Fn(&Coupling) -> Complex64) -> Vec<Complex64> {
        eigenvalues(&Matrix::from_fn(self.size, |row, column| part(self.entry(row, column))))
    }

    pub fn reaction_eigenvalues(&self) -> Vec<Complex64> {
        self.spectrum_of(|entry| entry.reaction.into())
    }

    /// The eigenvalues of the diffusion across waves that run in `direction`.
    pub fn diffusion_eigenvalues(&self, direction: [f64; 3]) -> Vec<Complex64> {
        self.spectrum_of(|entry| entry.diffusion_along(direction).into())
    }

    /// How the equations themselves treat a wave, in radians per node along each axis.
    pub fn eigenvalues_at(&self, wave: [f64; 3]) -> Vec<Complex64> {
        self.spectrum_of(|entry| {
            let carried: f64 = (0..3).map(|axis| entry.velocity[axis] * wave[axis]).sum();
            Complex64::new(entry.reaction - entry.diffusion_along(wave), carried)
        })
    }

    /// The longest step at which no mode grows faster than the equations let any mode grow.
    pub fn stable_step(&self, method: Method, axes: &[usize]) -> f64 {
        let analysis = Analysis::new(self, method, axes);
        if analysis.load == 0.0 {
            return f64::INFINITY;
        }
        let mut step = 16.0 / analysis.load;
        for terms in &analysis.symbols {
            if analysis.grows(terms, step) {
                step = fourier::last_stable(step, 1e-6, |step| analysis.grows(terms, step));
            }
        }
        step
    }

    pub fn is_stable(&self, method: Method, axes: &[usize], step: f64) -> bool {
        let analysis = Analysis::new(self, method, axes);
        !analysis.symbols.iter().any(|terms| analysis.grows(terms, step))
    }
}

impl Coupling {
    fn diffusion_along(&self, direction: [f64; 3]) -> f64 {
        let terms = (0..3).map(|axis| {
            let [a, b] = OTHER_AXES[axis];
            self.diffusion[axis] * direction[axis].powi(2)
                + self.mixed[axis] * direction[a] * direction[b]
        });
        terms.sum()
    }
}

/// The symbol of one method for one system.
struct Analysis {
    /// For each mode, the matrix that multiplies each power of the step.
    symbols: Vec<Vec<Matrix<Complex64>>>,
    /// The size of the greatest eigenvalue of the equations.
    load: f64,
    /// The fastest growth that the equations have themselves, and the reaction's frequency.
    growth: f64,
    frequency: f64,
}

impl Analysis {
    fn new(system: &System, method: Method, axes: &[usize]) -> Self {
        let size = system.size;
        let operator: Operator<Matrix<f64>> = fourier::parts()
            .map(|(orders, part)| {
                (orders, Matrix::from_fn(size, |row, column| part.of(system.entry(row, column))))
            })
            .filter(|(_, matrix)| matrix.entries.iter().any(|&entry| entry != 0.0))
            .collect();
        let stencils = fourier::stencils(method, &operator, Matrix::identity(size));
        let is_symmetric = system
            .entries
            .iter()
            .all(|entry| entry.velocity == [0.0; 3] && entry.mixed == [0.0; 3]);
        let mut analysis = Self { symbols: Vec::new(), load: 0.0, growth: 0.0, frequency: 0.0 };
        for wave in modes(axes, is_symmetric) {
            let differences = wave.map(fourier::difference_symbols);
            let symbol = |stencil: &Operator<Matrix<f64>>| {
                let mut sum = Matrix::from_fn(size, |_, _| Complex64::ZERO);
                for (orders, weights) in stencil {
                    let factor: Complex64 =
                        (0..3).map(|axis| differences[axis][orders[axis]]).product();
                    sum.entries
                        .iter_mut()
                        .zip(&weights.entries)
                        .for_each(|(sum, weight)| *sum += factor * weight);
                }
                sum
            };
            analysis.symbols.push(stencils.iter().map(symbol).collect());
            for rate in system.eigenvalues_at(wave) {
                analysis.load = analysis.load.max(rate.norm() / 2.0);
                analysis.growth = analysis.growth.max(rate.re);
            }
        }
        analysis.frequency =
            system.reaction_eigenvalues().iter().map(|rate| rate.im.abs()).fold(0.0, f64::max);
        analysis
    }

    fn grows(&self, terms: &[Matrix<Complex64>], step: f64) -> bool {
        let size = terms[0].size;
        // The change over one step, since adding the identity first would round it away.
        let change = Matrix::from_fn(size, |row, column| {
            terms.iter().rev().fold(Complex64::ZERO, |sum, term| (sum + term[(row, column)]) * step)
        });
        let allowed = (1.5 * self.growth * step).exp_m1()
            + (self.frequency * step).powi(2).min(MOST_SPURIOUS_GROWTH)
            + ROUND_OFF * self.load * step;
        let grows =
            |change: &Complex64| 2.0 * change.re + change.norm_sqr() > allowed * (2.0 + allowed);
        eigenvalues(&change).iter().any(grows)
    }
}

/// The waves to try, the shortest first. A mode and its mirror image grow alike.
pub fn modes(axes: &[usize], is_symmetric: bool) -> Vec<[f64; 3]> {
    let mut modes: Vec<[f64; 3]> = vec![[0.0; 3]];
    for &axis in axes {
        let signs: &[f64] = if axis == axes[0] || is_symmetric { &[1.0] } else { &[1.0, -1.0] };
        let waves = WAVES[axes.len() - 1]
            .iter()
            .rev()
            .flat_map(|wave| signs.iter().map(move |sign| sign * wave));
        let extended = waves.flat_map(|wave| {
            modes.iter().map(move |&mode| {
                let mut mode = mode;
                mode[axis] = std::f64::consts::PI * wave;
                mode
            })
        });
        modes = extended.collect();
    }
    modes
}
