//! Vectors of `f64`, chosen at run time.

mod elementary;
mod floats;
mod lanes;
mod special;
mod vector;

use std::fmt;

use fearless_simd::Level;

pub use lanes::{Lanes, Real, WIDEST, Window};

/// The instructions that kernels run on. All vector levels give the same bits; `Scalar` fuses no
/// multiply-adds, so it differs from them by round-off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum VectorLevel {
    /// One node at a time, on any processor.
    Scalar,
    /// Pairs of 128-bit vectors, on 64-bit Arm.
    Neon,
    /// 256-bit vectors with fused multiply-add, on x86.
    Avx2,
    /// 512-bit vectors, on x86 from Ice Lake and Zen 4 on.
    Avx512,
}

impl VectorLevel {
    /// The levels that this processor has, slowest first.
    #[must_use]
    pub fn available() -> Vec<Self> {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let found = [
            Level::new().as_avx2().map(|_| Self::Avx2),
            Level::new().as_avx512().map(|_| Self::Avx512),
        ];
        #[cfg(target_arch = "aarch64")]
        let found = [Level::new().as_neon().map(|_| Self::Neon)];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64", target_arch = "aarch64")))]
        let found: [Option<Self>; 0] = [];
        std::iter::once(Self::Scalar).chain(found.into_iter().flatten()).collect()
    }

    pub(crate) fn best() -> Self {
        Self::available().pop().unwrap_or(Self::Scalar)
    }

    /// Runs `task` as compiled for this level.
    #[inline(always)]
    pub(crate) fn run<T: Task>(self, task: T) -> T::Output {
        macro_rules! try_level {
            ($level:ident, $token:ident, $vector:ident) => {
                if self == Self::$level
                    && let Some(simd) = Level::new().$token()
                {
                    return fearless_simd::Simd::vectorize(
                        simd,
                        #[inline(always)]
                        || task.run::<vector::Vector<_, fearless_simd::$vector<_>>>(simd),
                    );
                }
            };
        }
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        try_level!(Avx512, as_avx512, f64x8);
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        try_level!(Avx2, as_avx2, f64x4);
        #[cfg(target_arch = "aarch64")]
        try_level!(Neon, as_neon, f64x4);
        run_scalar(task)
    }
}

/// This is not inlined, or every call of the dispatch would set up the stack frame of a whole
/// scalar kernel.
#[inline(never)]
fn run_scalar<T: Task>(task: T) -> T::Output {
    task.run::<f64>(())
}

impl fmt::Display for VectorLevel {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Scalar => "scalar",
            Self::Neon => "NEON",
            Self::Avx2 => "AVX2",
            Self::Avx512 => "AVX-512",
        })
    }
}

/// Work that is compiled once per level. `run` must be `#[inline(always)]` to get the level's
/// instructions, and so must all that it calls on vectors.
pub trait Task {
    type Output;

    fn run<L: Lanes>(self, token: L::Token) -> Self::Output;
}
