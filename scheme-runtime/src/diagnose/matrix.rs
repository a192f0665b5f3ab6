//! The linearised equations of a system at one point, and their eigenvalues.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::frozen::{Frozen, OTHER_AXES, coupling_excess, least_eigenvalue};
use crate::kernel::Coupling;
use crate::linear::{Matrix, eigenvalues};

/// By equation and then unknown, in grid units as [`Frozen`] is.
#[derive(Clone, Debug, PartialEq)]
pub struct FrozenSystem {
    pub size: usize,
    pub entries: Vec<Coupling>,
}

/// Wave numbers over pi, by the number of axes. Too little diffusion shows in the long waves. A
/// mode of a system costs an eigenvalue problem, so it gets fewer where one unknown gets the first.
const WAVES: [&[f64]; 3] = [
    &[1.0, 0.875, 0.8125, 0.75, 0.625, 0.5, 0.375, 0.25, 0.125, 0.05, 0.01, 0.0],
    &[1.0, 0.75, 0.625, 0.5, 0.25, 0.125, 0.03, 0.0],
    &[1.0, 0.75, 0.5, 0.25, 0.05, 0.0],
];

impl From<Frozen> for FrozenSystem {
    fn from(Frozen { diffusion, velocity, mixed, decay, .. }: Frozen) -> Self {
        Self { size: 1, entries: vec![Coupling { reaction: -decay, velocity, diffusion, mixed }] }
    }
}

impl FrozenSystem {
    /// `matrix` is in the units of the equation.
    pub fn assign(&mut self, matrix: &[Coupling], spacing: [f64; 3]) {
        let areas = OTHER_AXES.map(|[a, b]| spacing[a] * spacing[b]);
        for (entry, own) in self.entries.iter_mut().zip(matrix) {
            *entry = Coupling {
                reaction: own.reaction,
                velocity: std::array::from_fn(|axis| own.velocity[axis] / spacing[axis]),
                diffusion: std::array::from_fn(|axis| own.diffusion[axis] / spacing[axis].powi(2)),
                mixed: std::array::from_fn(|axis| own.mixed[axis] / areas[axis]),
            };
        }
    }

    pub fn numbers(&self) -> &[f64] {
        bytemuck::cast_slice(&self.entries)
    }

    pub fn with_numbers(&self, numbers: &[f64]) -> Self {
        Self { size: self.size, entries: bytemuck::cast_slice(numbers).to_vec() }
    }

    pub fn entry(&self, equation: usize, field: usize) -> &Coupling {
        &self.entries[equation * self.size + field]
    }

    pub fn matrix<T>(&self, of: impl Fn(&Coupling) -> T) -> Matrix<T> {
        Matrix { size: self.size, entries: self.entries.iter().map(of).collect() }
    }

    /// Calls `each` with every unknown's coefficients. What the coupling adds to a spectral radius
    /// is added to each unknown's own coefficient, which errs on the safe side.
    pub fn each_unknown(&self, mut each: impl FnMut(usize, Frozen)) {
        let excess = |of: &dyn Fn(&Coupling) -> f64| match self.size {
            1 => 0.0,
            size => coupling_excess(size, |row, column| of(self.entry(row, column)).abs()),
        };
        let reaction = excess(&|entry| entry.reaction);
        let velocity = [0, 1, 2].map(|axis| excess(&|entry| entry.velocity[axis]));
        let diffusion = [0, 1, 2].map(|axis| excess(&|entry| entry.diffusion[axis]));
        for field in 0..self.size {
            let own = self.entry(field, field);
            let faster = |axis: usize| velocity[axis].copysign(own.velocity[axis]);
            let sample = Frozen {
                diffusion: std::array::from_fn(|axis| own.diffusion[axis] + diffusion[axis]),
                velocity: std::array::from_fn(|axis| own.velocity[axis] + faster(axis)),
                mixed: own.mixed,
                decay: (-own.reaction).max(0.0) + reaction,
                reactivity: own.reaction.abs() + reaction,
            };
            each(field, sample);
            if diffusion != [0.0; 3] {
                // Cross-diffusion also lowers the least diffusion, perhaps below zero.
                let least = |axis: usize| {
                    let at = |row: usize, column: usize| self.entry(row, column).diffusion[axis];
                    let with = |other: usize| {
                        let across = at(field, other) * at(other, field);
                        least_eigenvalue(at(field, field), at(other, other), across)
                    };
                    (0..self.size).filter(|&own| own != field).map(with).fold(f64::MAX, f64::min)
                };
                each(field, Frozen { diffusion: std::array::from_fn(least), ..sample });
            }
        }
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

    /// Of the reaction's fastest oscillation.
    pub fn frequency(&self) -> f64 {
        self.rates_at([0.0; 3]).iter().map(|rate| rate.im.abs()).fold(0.0, f64::max)
    }

    /// The eigenvalues of the diffusion across waves that run in `direction`.
    pub fn diffusion_eigenvalues(&self, direction: [f64; 3]) -> Vec<Complex64> {
        eigenvalues(&self.matrix(|entry| diffusion_along(entry, direction).into()))
    }

    /// How the equations themselves treat a wave, in radians per node along each axis.
    pub fn rates_at(&self, wave: [f64; 3]) -> Vec<Complex64> {
        eigenvalues(&self.matrix(|entry| {
            let carried: f64 = (0..3).map(|axis| entry.velocity[axis] * wave[axis]).sum();
            Complex64::new(entry.reaction - diffusion_along(entry, wave), carried)
        }))
    }

    /// By stored axis: the waves to try, the shortest first. A mode and its mirror image grow
    /// alike, so the first axis needs no negative ones, and without a drift no axis does.
    pub fn waves(&self, axes: &[usize]) -> [Vec<f64>; 3] {
        let drifts = self.entries.iter().any(|own| [own.velocity, own.mixed] != [[0.0; 3]; 2]);
        let shares = WAVES[if self.size == 1 { 0 } else { axes.len() - 1 }];
        std::array::from_fn(|axis| match axes.iter().position(|&own| own == axis) {
            None => vec![0.0],
            Some(1..) if drifts => shares.iter().flat_map(|own| [PI * own, -PI * own]).collect(),
            Some(_) => shares.iter().map(|own| PI * own).collect(),
        })
    }

    /// The rates of all those waves, each `stretch` times as short.
    pub fn rates(&self, axes: &[usize], stretch: f64) -> Vec<Complex64> {
        let [slabs, rows, lanes] = self.waves(axes);
        let pairs = slabs.iter().flat_map(|&slab| rows.iter().map(move |&row| (slab, row)));
        let modes = pairs.flat_map(|(slab, row)| lanes.iter().map(move |&lane| [slab, row, lane]));
        modes.flat_map(|mode| self.rates_at(mode.map(|wave| stretch * wave))).collect()
    }
}

fn diffusion_along(entry: &Coupling, direction: [f64; 3]) -> f64 {
    let terms = OTHER_AXES.iter().enumerate().map(|(axis, &[a, b])| {
        entry.diffusion[axis] * direction[axis].powi(2)
            + entry.mixed[axis] * direction[a] * direction[b]
    });
    terms.sum()
}
