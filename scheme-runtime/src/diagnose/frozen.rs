//! The coefficients of one unknown's linearised equation, at one point.

/// In grid units: each is divided by its spacings, so that it is a rate, and times the step it is
/// a step ratio or a Courant number.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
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
    pub fn total_diffusion(&self) -> f64 {
        self.diffusion.iter().map(|rate| rate.abs()).sum()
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

    pub fn greatest_peclet(&self) -> f64 {
        self.peclet(0).max(self.peclet(1)).max(self.peclet(2))
    }

    /// Speed times Péclet number: the convection that diffusion does not damp.
    pub fn undamped(&self) -> f64 {
        (0..3).map(|axis| self.velocity[axis].abs() * self.peclet(axis)).sum()
    }

    /// The least diffusion in the plane that leaves `axis` out.
    pub fn least_in_plane(&self, axis: usize) -> f64 {
        let [a, b] = OTHER_AXES[axis].map(|other| self.diffusion[other]);
        least_eigenvalue(a, b, self.mixed[axis].powi(2) / 4.0)
    }
}

/// The lesser real part, for a 2 by 2 matrix with diagonal `a`, `b` and this product off it.
pub fn least_eigenvalue(a: f64, b: f64, off_diagonal: f64) -> f64 {
    (a + b) / 2.0 - (((a - b) / 2.0).powi(2) + off_diagonal).max(0.0).sqrt()
}

/// The spectral radius of a matrix without negative entries, less its greatest diagonal entry.
/// Unlike a norm, this does not depend on the units of the unknowns.
pub fn coupling_excess(size: usize, entry: impl Fn(usize, usize) -> f64) -> f64 {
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
