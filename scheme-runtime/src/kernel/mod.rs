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
mod sweep;
mod volume;
mod windows;

pub use context::Context;
pub use description::{
    Compiled, Coupling, DerivativeCheck, Description, Exact, Linearisation, Material, Wanted,
};
pub use line::{Formula, Line, Points, evaluate_line};
pub use nodes::{Nodes, Row};
pub use scheme_macros::expand_scheme;
pub use sweep::Kernel;
pub(crate) use sweep::{Prefetch, Sweep, Table};
pub use volume::{Volume, Volumes};
pub use windows::Windows;

pub use crate::expression::{Binary, Operation, Term, Unary};
pub use crate::material::{Average, CurvePart, CurveRecipe, Rule};
pub use crate::simd::{Lanes, Real};
pub use crate::{Method, Scheme};

/// A fixed-size array, whose length generated code chooses.
pub trait Array<T>: Copy + AsRef<[T]> {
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
