//! Positions, as users see them.

use ndarray::{Dimension, Ix1, Ix2, Ix3};

/// A position: `[x]`, `[x, y]` or `[x, y, z]`.
pub trait Point: sealed::Sealed + Copy + 'static {
    /// The `ndarray` dimension of a field.
    type Dim: Dimension;
}

pub(crate) mod sealed {
    pub trait Sealed {
        /// Picks the axes in use from all three stored ones.
        fn from_stored(position: [f64; 3]) -> Self;
    }
}

impl<const D: usize> sealed::Sealed for [f64; D] {
    fn from_stored(position: [f64; 3]) -> Self {
        std::array::from_fn(|axis| position[crate::region::used_axes(D)[axis]])
    }
}

impl Point for [f64; 1] {
    type Dim = Ix1;
}

impl Point for [f64; 2] {
    type Dim = Ix2;
}

impl Point for [f64; 3] {
    type Dim = Ix3;
}
