//! The seam between generated code and the runtime. Not a public interface: it changes together
//! with `scheme-macros`.
//!
//! Generated code knows one vector of one row of one equation. Everything above that (rows, tiles,
//! threads, ranks, walls) is the runtime's, which knows no equation.

#![allow(missing_docs, missing_debug_implementations)]

mod context;
mod coupling;
mod description;
mod line;
mod node_table;
mod nodes;
mod relay;
mod stage;
mod sweep;
mod volume;
mod windows;

pub use context::Context;
pub use coupling::Coupling;
pub use description::{
    Compiled, DerivativeCheck, Description, Exact, Linearisation, Material, Pages, Scalar, Wanted,
};
pub use line::{ExactSolution, Line, Points, evaluate_line};
pub(crate) use node_table::NodeTable;
pub use nodes::{Nodes, Row};
pub(crate) use relay::{After, Pin, Relay};
pub use scheme_macros::expand_scheme;
pub(crate) use stage::{InKernel, Weights};
pub(crate) use sweep::{Prefetch, Sweep};
#[cfg(feature = "text")]
pub(crate) use sweep::{address, checked_vectors};
pub use volume::{Volume, Volumes};

pub use crate::expression::{Binary, Operation, Term, Unary};
pub use crate::material::{Average, CurvePart, CurveRecipe, Rule};
pub use crate::method::Method;
use crate::point::Point;
pub use crate::simd::{Lanes, Real};

/// An equation with its kernels. Implemented by [`corrected_scheme!`](crate::corrected_scheme) and
/// by `Equations` alone: its hidden items may change in any release.
pub trait Scheme: 'static {
    /// `[f64; 1]`, `[f64; 2]` or `[f64; 3]`.
    type Point: Point;

    /// `None` for a type whose values each bring their own equations.
    #[doc(hidden)]
    fn __compiled() -> Option<Description> {
        None
    }

    #[doc(hidden)]
    fn __description(&self) -> Description {
        Self::__compiled().expect("a scheme that is not compiled describes itself")
    }

    #[doc(hidden)]
    fn __parameters(&self) -> Vec<f64>;

    #[doc(hidden)]
    fn __opaque(_index: usize, _parameters: &[f64], _arguments: &[f64]) -> f64 {
        f64::NAN
    }
}

/// One method for one equation, split into functions by how often each runs.
pub trait Kernel: Sized + 'static {
    const METHOD: Method;
    const FIELDS: usize;
    const DIMENSIONS: usize;
    /// The generator's estimate of the time per node; 20 for the 2D heat equation.
    const COST: usize;
    /// Whether `per_step` does anything.
    const CHANGES_IN_TIME: bool = false;
    type Coefficients: Array<f64>;
    type Row: Array<f64>;
    type Tables<T: Copy>: Array<T>;
    type PerWindow<T: Copy>: Array<T>;

    /// The coefficients, of which those that change in time are left to `per_step`.
    fn per_step_size(at: &Context<'_>) -> Self::Coefficients;

    fn per_step(_at: &Context<'_>, coefficients: &Self::Coefficients) -> Self::Coefficients {
        *coefficients
    }

    /// The numbers that are the same all along one row.
    #[inline(always)]
    fn row(_at: &Row<'_, Self>, _coefficients: &Self::Coefficients) -> Self::Row {
        Self::Row::filled(0.0)
    }

    /// Reduces the column of rows at one vector, ahead of `update`, and pushes each result.
    #[inline(always)]
    fn columns<L: Lanes>(
        _at: &Nodes<'_, Self, L>,
        _coefficients: &Self::Coefficients,
        _row: &Self::Row,
        _windows: &mut impl Windows<L>,
    ) {
    }

    /// Stores the new value of every field at one vector.
    fn update<L: Lanes>(
        at: &Nodes<'_, Self, L>,
        coefficients: &Self::Coefficients,
        row: &Self::Row,
        windows: &impl Windows<L>,
    );
}

/// How far a kernel reads along the slabs and along the rows.
pub(crate) const fn reach(method: Method, dimensions: usize) -> [usize; 2] {
    let halo = method.halo();
    [if dimensions > 1 { halo } else { 0 }, if dimensions > 2 { halo } else { 0 }]
}

/// Whether the kernel is compiled with the code that makes a stage of its rates.
const fn may_combine<K: Kernel>() -> bool {
    K::METHOD.is_controlled() && K::DIMENSIONS > 1
}

/// Whether a kernel on a line finds a node's neighbours by shifting whole vectors, and not by
/// unaligned loads. A load that spans two recent stores must wait until both have reached the
/// cache, and a short line has few of the widest vectors, so its stores are all recent. Narrower
/// vectors need two instructions for a shift, which costs more than the wait.
const fn shifts_on_lines<L: Lanes>() -> bool {
    L::COUNT == crate::simd::WIDEST
}

/// Each column at the nodes around the present vector.
pub trait Windows<L> {
    fn push(&mut self, column: usize, newest: L);
    fn at(&self, column: usize, nodes_along: isize) -> L;
}

mod sealed {
    pub trait Sealed {}

    impl<T, const N: usize> Sealed for [T; N] {}
}

/// A fixed-size array, whose length generated code chooses. The sweep keeps pointers in one, so no
/// other type may claim to be one.
///
/// ```compile_fail,E0277
/// #[derive(Clone, Copy)]
/// struct Forged;
/// impl AsRef<[f64]> for Forged {
///     fn as_ref(&self) -> &[f64] { &[] }
/// }
/// impl scheme_runtime::kernel::Array<f64> for Forged {
///     const LENGTH: usize = 1;
///     fn filled(_: f64) -> Self { Self }
///     fn slots(&mut self) -> &mut [f64] { &mut [] }
/// }
/// ```
pub trait Array<T>: sealed::Sealed + Copy + AsRef<[T]> {
    const LENGTH: usize;

    fn filled(value: T) -> Self;
    fn slots(&mut self) -> &mut [T];
}

impl<T: Copy, const N: usize> Array<T> for [T; N] {
    const LENGTH: usize = N;

    #[inline(always)]
    fn filled(value: T) -> Self {
        [value; N]
    }

    #[inline(always)]
    fn slots(&mut self) -> &mut [T] {
        self
    }
}

/// Calls a scalar function on the `wanted` lanes only. The others hold padding, on which a user's
/// table look-up might panic.
#[inline(always)]
fn by_lane<L: Lanes, const N: usize>(
    token: L::Token,
    arguments: [L; N],
    wanted: std::ops::Range<isize>,
    function: impl Fn(&[f64]) -> f64,
) -> L {
    let mut lanes = [[0.0; crate::simd::WIDEST]; N];
    for (argument, lanes) in arguments.into_iter().zip(&mut lanes) {
        argument.store(&mut lanes[..L::COUNT]);
    }
    let mut results = [0.0; crate::simd::WIDEST];
    for lane in wanted.start.max(0) as usize..wanted.end.clamp(0, L::COUNT as isize) as usize {
        results[lane] = function(&lanes.each_ref().map(|argument| argument[lane]));
    }
    L::load(token, &results[..L::COUNT])
}
