//! The coefficients of one unknown's linearised equation, at one point.

use crate::kernel::Coupling;

/// In grid units: each is divided by its spacings, so that it is a rate, and times the step it is
/// a step ratio or a Courant number.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Frozen {
    pub diffusion: [f64; 3],
    pub velocity: [f64; 3],
    /// Of the mixed derivative that leaves each axis out.
    pub mixed: [f64; 3],
    /// How fast the reaction damps. Growth is left out, since it is no instability.
    pub decay: f64,
    /// How fast the reaction acts, either way.
    pub reactivity: f64,
}

/// The two axes besides each axis.
pub const OTHER_AXES: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];

impl Frozen {
    pub const LENGTH: usize = 11;

    pub fn to_array(self) -> [f64; Self::LENGTH] {
        let Self { diffusion: [a, b, c], velocity: [d, e, f], mixed: [g, h, i], decay, reactivity } =
            self;
        [a, b, c, d, e, f, g, h, i, decay, reactivity]
    }

    pub fn from_array([a, b, c, d, e, f, g, h, i, decay, reactivity]: [f64; Self::LENGTH]) -> Self {
        Self { diffusion: [a, b, c], velocity: [d, e, f], mixed: [g, h, i], decay, reactivity }
    }

    pub fn times(self, step: f64) -> Self {
        Self::from_array(self.to_array().map(|value| value * step))
    }

    pub fn speed(&self) -> f64 {
        self.velocity.iter().map(|velocity| velocity.abs()).sum()
    }

    /// How fast the unknown's own reaction makes it grow; zero if it does not.
    pub fn growth(&self) -> f64 {
        self.reactivity - self.decay
    }

    /// `|c|*h/a`; huge where there is convection and no diffusion.
    pub fn peclet(&self, axis: usize) -> f64 {
        self.velocity[axis].abs() / self.diffusion[axis].max(1e-200)
    }

    /// The least diffusion in the plane that leaves `axis` out.
    pub fn least_in_plane(&self, axis: usize) -> f64 {
        let [a, b] = OTHER_AXES[axis].map(|other| self.diffusion[other]);
        least_eigenvalue(a, b, self.mixed[axis].powi(2) / 4.0)
    }

    /// Calls `each` with every unknown's coefficients, given the matrix of couplings. What the
    /// coupling adds to a spectral radius is added to each unknown's own coefficient, which errs
    /// on the safe side.
    pub fn each(
        matrix: &[Coupling],
        fields: usize,
        spacing: [f64; 3],
        mut each: impl FnMut(usize, Self),
    ) {
        let excess = |entry: &dyn Fn(&Coupling) -> f64| {
            if fields == 1 {
                0.0
            } else {
                coupling_excess(fields, |row, column| entry(&matrix[row * fields + column]).abs())
            }
        };
        let reaction = excess(&|coupling| coupling.reaction);
        let velocity = [0, 1, 2].map(|axis| excess(&|coupling| coupling.velocity[axis]));
        let diffusion = [0, 1, 2].map(|axis| excess(&|coupling| coupling.diffusion[axis]));
        for field in 0..fields {
            let own = &matrix[field * fields + field];
            let with_diffusion = |of_axis: &dyn Fn(usize) -> f64| Self {
                diffusion: std::array::from_fn(|axis| of_axis(axis) / spacing[axis].powi(2)),
                velocity: std::array::from_fn(|axis| {
                    (own.velocity[axis] + velocity[axis].copysign(own.velocity[axis]))
                        / spacing[axis]
                }),
                mixed: std::array::from_fn(|axis| {
                    own.mixed[axis] / (spacing[OTHER_AXES[axis][0]] * spacing[OTHER_AXES[axis][1]])
                }),
                decay: (-own.reaction).max(0.0) + reaction,
                reactivity: own.reaction.abs() + reaction,
            };
            each(field, with_diffusion(&|axis| own.diffusion[axis] + diffusion[axis]));
            if diffusion != [0.0; 3] {
                // Cross-diffusion also lowers the least diffusion, perhaps below zero.
                let least = |axis: usize| {
                    let entry =
                        |row: usize, column: usize| matrix[row * fields + column].diffusion[axis];
                    let pairs = (0..fields).filter(|&other| other != field);
                    pairs
                        .map(|other| {
                            least_eigenvalue(
                                entry(field, field),
                                entry(other, other),
                                entry(field, other) * entry(other, field),
                            )
                        })
                        .fold(f64::INFINITY, f64::min)
                };
                each(field, with_diffusion(&least));
            }
        }
    }
}

/// The lesser real part, for a 2 by 2 matrix with diagonal `a`, `b` and this product off it.
pub fn least_eigenvalue(a: f64, b: f64, off_diagonal: f64) -> f64 {
    (a + b) / 2.0 - (((a - b) / 2.0).powi(2) + off_diagonal).max(0.0).sqrt()
}

/// The spectral radius of a matrix without negative entries, less its greatest diagonal entry.
/// Unlike a norm, this does not depend on the units of the unknowns.
fn coupling_excess(size: usize, entry: impl Fn(usize, usize) -> f64) -> f64 {
    let pairs = || (0..size).flat_map(|row| (0..size).map(move |column| (row, column)));
    if pairs().all(|(row, column)| row == column || entry(row, column) == 0.0) {
        return 0.0;
    }
    let diagonal = (0..size).map(|index| entry(index, index)).fold(0.0, f64::max);
    if size == 2 {
        let product = entry(0, 1) * entry(1, 0);
        return if product == 0.0 {
            0.0
        } else {
            (-least_eigenvalue(-entry(0, 0), -entry(1, 1), product) - diagonal).max(0.0)
        };
    }
    // Gelfand's formula, by repeated squaring.
    let mut both: Vec<f64> = pairs().map(|(row, column)| entry(row, column)).collect();
    both.resize(2 * size * size, 0.0);
    let (power, square) = both.split_at_mut(size * size);
    let mut norms = [0.0; 12];
    for norm in &mut norms {
        *norm = power.iter().copied().fold(0.0, f64::max);
        if *norm == 0.0 {
            return 0.0;
        }
        power.iter_mut().for_each(|own| *own /= *norm);
        for (row, out) in power.chunks_exact(size).zip(square.chunks_exact_mut(size)) {
            out.fill(0.0);
            for (left, inner) in row.iter().zip(power.chunks_exact(size)) {
                out.iter_mut().zip(inner).for_each(|(sum, right)| *sum += left * right);
            }
        }
        power.copy_from_slice(square);
    }
    let radius = norms.iter().rev().fold(1.0, |root: f64, norm| norm * root.sqrt());
    // The estimate is good to about a hundredth, so less than that is no coupling.
    Some(radius - diagonal).filter(|&excess| excess > 0.02 * diagonal).unwrap_or(0.0)
}
