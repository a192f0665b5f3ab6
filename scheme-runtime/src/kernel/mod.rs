//! The seam between generated code and the runtime. Not a public interface: it changes together
//! with `scheme-macros`.
//!
//! Generated code knows one vector of one row of one equation. Everything above that (rows, tiles,
//! threads, ranks, walls) is the runtime's, which knows no equation.

#![allow(missing_docs, missing_debug_implementations)]

mod context;
mod description;
mod line;
mod nodes;
mod relay;
mod sweep;
mod volume;
mod windows;

pub use context::Context;
pub use description::{
    Compiled, Coupling, DerivativeCheck, Description, Exact, Linearisation, Material, Wanted,
};
pub use line::{Formula, Line, Points, evaluate_line};
pub use nodes::{Nodes, Row};
pub(crate) use relay::{After, Pin, Relay};
pub use scheme_macros::expand_scheme;
pub use sweep::Kernel;
pub(crate) use sweep::{Prefetch, Sweep, Table};
pub use volume::{Volume, Volumes};
pub use windows::Windows;

pub use crate::expression::{Binary, Operation, Term, Unary};
pub use crate::material::{Average, CurvePart, CurveRecipe, Rule};
pub use crate::simd::{Lanes, Real};
pub use crate::{Method, Scheme};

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
