//! What the functions on whole vectors are built from.
//!
//! They use `mul_add_precise` throughout, since only that is promised to round once on every
//! processor, which equal bits depend on.

use fearless_simd::prelude::*;

pub trait Floats<S: Simd>: SimdFloat<S, Element = f64, Bits: SimdInt<S, Element = u64>> {}

impl<S: Simd, V: SimdFloat<S, Element = f64, Bits: SimdInt<S, Element = u64>>> Floats<S> for V {}

#[inline(always)]
pub fn constant<S: Simd, V: Floats<S>>(like: V, value: f64) -> V {
    V::splat(like.token(), value)
}

/// The library's `to_bits` and `from_bits` are not always inlined, and a call spills every vector.
#[inline(always)]
pub fn bits_of<S: Simd, V: Floats<S>>(x: V) -> V::Bits {
    x.bitcast()
}

#[inline(always)]
pub fn from_bits<S: Simd, V: Floats<S>>(bits: V::Bits) -> V {
    bits.bitcast()
}

/// Even and odd terms apart, which halves the chain of dependent operations. `N` is even.
#[inline(always)]
pub fn polynomial<S: Simd, V: Floats<S>, const N: usize>(x: V, series: [f64; N]) -> V {
    let square = x * x;
    let (mut even, mut odd) = (constant(x, series[N - 2]), constant(x, series[N - 1]));
    let mut pair = N / 2 - 1;
    while pair > 0 {
        pair -= 1;
        even = even.mul_add_precise(square, series[2 * pair]);
        odd = odd.mul_add_precise(square, series[2 * pair + 1]);
    }
    odd.mul_add_precise(x, even)
}
