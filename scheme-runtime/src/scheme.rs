//! The trait that `corrected_scheme!` implements.

use ndarray::{Dimension, Ix1, Ix2, Ix3};

use crate::kernel::Description;

/// An equation with its generated kernels. Implemented by
/// [`corrected_scheme!`](crate::corrected_scheme) alone: its hidden items may change in any
/// release.
pub trait Scheme: 'static {
    /// `[f64; 1]`, `[f64; 2]` or `[f64; 3]`.
    type Point: Point;

    #[doc(hidden)]
    fn __description() -> Description;

    #[doc(hidden)]
    fn __parameters(&self) -> Vec<f64>;

    #[doc(hidden)]
    fn __opaque(_index: usize, _parameters: &[f64], _arguments: &[f64]) -> f64 {
        f64::NAN
    }
}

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
