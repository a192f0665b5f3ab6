//! Elementary functions on whole vectors: a reduction of the argument, then a Taylor series.
//!
//! They are within 4 units in the last place; `powf` loses a further `2*|y*ln(x)|`. Lanes outside
//! a reduction's range are redone with the scalar function.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

use fearless_simd::prelude::*;

use super::floats::{Floats, bits_of, constant, from_bits, polynomial};

/// What rounding `ln 2` and `pi/2` to `f64` left out.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
const FRAC_PI_2_REST: [f64; 2] = [6.123_233_995_736_766e-17, -1.497_384_904_859_169_8e-33];

/// Adding this rounds to a whole number and leaves that number in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: f64 = 1023.0;

/// `sign^k / (first + stride*k)!`
const fn inverse_factorials<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let mut series = [0.0; N];
    let (mut factorial, mut reached, mut signed, mut k) = (1.0, 0, 1.0, 0);
    while k < N {
        while reached < first + stride * k {
            reached += 1;
            factorial *= reached as f64;
        }
        series[k] = signed / factorial;
        signed *= sign;
        k += 1;
    }
    series
}

const EXP_SERIES: [f64; 12] = inverse_factorials(2, 1, 1.0);
const SIN_SERIES: [f64; 8] = inverse_factorials(3, 2, -1.0);
const COS_SERIES: [f64; 8] = inverse_factorials(2, 2, -1.0);
const ATANH_SERIES: [f64; 10] = {
    let (mut series, mut k) = ([0.0; 10], 0);
    while k < series.len() {
        series[k] = 1.0 / (2 * k + 3) as f64;
        k += 1;
    }
    series
};

#[inline(always)]
fn patched<S: Simd, V: Floats<S>>(
    result: V,
    valid: V::Mask,
    arguments: [V; 2],
    scalar: fn(f64, f64) -> f64,
) -> V {
    #[cold]
    #[inline(never)]
    fn redo(result: &mut [f64], valid: u64, [x, y]: [&[f64]; 2], scalar: fn(f64, f64) -> f64) {
        for lane in (0..result.len()).filter(|lane| valid >> lane & 1 == 0) {
            result[lane] = scalar(x[lane], y[lane]);
        }
    }
    if valid.all_true() {
        return result;
    }
    let (mut mended, [x, y]) = (result, arguments);
    redo(mended.as_mut_slice(), valid.to_bitmask(), [x.as_slice(), y.as_slice()], scalar);
    mended
}

#[inline(always)]
pub fn sign<S: Simd, V: Floats<S>>(x: V) -> V {
    x.abs().simd_gt(0.0).select(constant(x, 1.0).copysign(x), constant(x, 0.0))
}

#[inline(always)]
pub fn step<S: Simd, V: Floats<S>>(x: V) -> V {
    x.simd_gt(0.0).select(constant(x, 1.0), x.simd_le(0.0).select(constant(x, 0.0), x))
}

/// Instruction sets disagree on which of two zeros is the lesser. Adding zero makes it positive.
#[inline(always)]
pub fn min<S: Simd, V: Floats<S>>(x: V, y: V) -> V {
    x.min_precise(y) + 0.0
}

#[inline(always)]
pub fn max<S: Simd, V: Floats<S>>(x: V, y: V) -> V {
    x.max_precise(y) + 0.0
}

/// For a whole `n` in the range of normal exponents.
#[inline(always)]
fn two_to_the<S: Simd, V: Floats<S>>(n: V) -> V {
    from_bits::<S, V>(bits_of(n + (ROUNDER + EXPONENT_BIAS)) << MANTISSA_BITS)
}

/// `n` and `p` such that `exp(x) = 2^n * (1 + p)`.
#[inline(always)]
fn exp_parts<S: Simd, V: Floats<S>>(x: V) -> (V, V) {
    let n = x.mul_add_precise(LOG2_E, ROUNDER) - ROUNDER;
    let r = n.mul_add_precise(-LN_2_REST, n.mul_add_precise(-LN_2, x));
    (n, (r * r).mul_add_precise(polynomial(r, EXP_SERIES), r))
}

#[inline(always)]
pub fn exp<S: Simd, V: Floats<S>>(x: V) -> V {
    // The argument is limited by a comparison, since `min` and `max` would lose a NaN.
    let (n, p) = exp_parts(x.abs().simd_gt(750.0).select(constant(x, 750.0).copysign(x), x));
    // The power of two is applied in two halves, so that overflow and underflow come out right.
    let half = n.mul_add_precise(0.5, ROUNDER) - ROUNDER;
    let first = two_to_the(half);
    p.mul_add_precise(first, first) * two_to_the(n - half)
}

/// `exp(x) - 1`, for `x` from 0 to 700.
#[inline(always)]
fn exp_minus_one<S: Simd, V: Floats<S>>(x: V) -> V {
    let (n, p) = exp_parts(x);
    let scale = two_to_the(n);
    p.mul_add_precise(scale, scale - 1.0)
}

/// The result is right only in the lanes of the mask, which are those that are positive and normal.
#[inline(always)]
fn ln_of_normal<S: Simd, V: Floats<S>>(x: V) -> (V, V::Mask) {
    // x = 2^n * m, with m between sqrt(1/2) and sqrt(2).
    let bits = bits_of(x) + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let n =
        from_bits::<S, V>((bits >> MANTISSA_BITS) | ROUNDER.to_bits()) - (ROUNDER + EXPONENT_BIAS);
    let m = from_bits::<S, V>((bits & ((1u64 << MANTISSA_BITS) - 1)) + FRAC_1_SQRT_2.to_bits());
    // ln(m) = 2*atanh(s), and 2*s = f - f*s keeps the leading term exact.
    let f = m - 1.0;
    let s = f / (m + 1.0);
    let square = s * s;
    let tail = (square + square).mul_sub_precise(polynomial(square, ATANH_SERIES), f);
    let logarithm =
        n.mul_add_precise(LN_2, s.mul_add_precise(tail, n.mul_add_precise(LN_2_REST, f)));
    (logarithm, x.simd_ge(f64::MIN_POSITIVE) & x.simd_le(f64::MAX))
}

#[inline(always)]
pub fn ln<S: Simd, V: Floats<S>>(x: V) -> V {
    let (logarithm, valid) = ln_of_normal(x);
    patched(logarithm, valid, [x, x], |x, _| x.ln())
}

#[inline(always)]
pub fn powf<S: Simd, V: Floats<S>>(x: V, y: V) -> V {
    let (logarithm, valid) = ln_of_normal(x);
    // A power of zero is common ahead of a front, so it is kept off the slow scalar path.
    let vanishes = x.simd_eq(0.0) & y.simd_gt(0.0);
    let power = vanishes.select(constant(x, 0.0), exp(y * logarithm));
    patched(power, (valid & y.is_finite()) | vanishes, [x, y], f64::powf)
}

/// The sine and the cosine. They are right only in the lanes of the mask.
#[inline(always)]
fn sin_cos<S: Simd, V: Floats<S>>(x: V) -> (V, V, V::Mask) {
    let rounded = x.mul_add_precise(FRAC_2_PI, ROUNDER);
    let n = rounded - ROUNDER;
    let r = n.mul_add_precise(
        -FRAC_PI_2_REST[1],
        n.mul_add_precise(-FRAC_PI_2_REST[0], n.mul_add_precise(-FRAC_PI_2, x)),
    );
    let square = r * r;
    let sine = (-r * square).mul_add_precise(polynomial(square, SIN_SERIES), r);
    let cosine = (-square).mul_add_precise(polynomial(square, COS_SERIES), 1.0);
    // The low two bits count quarter turns: one swaps the pair, the other is a sign.
    let quarters = bits_of(rounded);
    let even = from_bits::<S, V>((quarters << 63) | 1f64.to_bits()).simd_gt(0.0);
    let half_turn = (quarters >> 1) << 63;
    let sine_of_x = from_bits::<S, V>(bits_of(even.select(sine, cosine)) ^ half_turn);
    let cosine_of_x = from_bits::<S, V>(bits_of(even.select(cosine, -sine)) ^ half_turn);
    (sine_of_x, cosine_of_x, x.abs().simd_lt(1e9))
}

#[inline(always)]
pub fn sin<S: Simd, V: Floats<S>>(x: V) -> V {
    let (sine, _, valid) = sin_cos(x);
    patched(sine, valid, [x, x], |x, _| x.sin())
}

#[inline(always)]
pub fn cos<S: Simd, V: Floats<S>>(x: V) -> V {
    let (_, cosine, valid) = sin_cos(x);
    patched(cosine, valid, [x, x], |x, _| x.cos())
}

#[inline(always)]
pub fn tan<S: Simd, V: Floats<S>>(x: V) -> V {
    let (sine, cosine, valid) = sin_cos(x);
    patched(sine / cosine, valid, [x, x], |x, _| x.tan())
}

#[inline(always)]
pub fn sinh<S: Simd, V: Floats<S>>(x: V) -> V {
    let grown = exp_minus_one(x.abs());
    let result = ((grown + grown / (grown + 1.0)) * 0.5).copysign(x);
    patched(result, x.abs().simd_lt(700.0), [x, x], |x, _| x.sinh())
}

#[inline(always)]
pub fn cosh<S: Simd, V: Floats<S>>(x: V) -> V {
    let grown = exp(x.abs());
    patched(
        grown.mul_add_precise(0.5, constant(x, 0.5) / grown),
        x.abs().simd_lt(700.0),
        [x, x],
        |x, _| x.cosh(),
    )
}

#[inline(always)]
pub fn tanh<S: Simd, V: Floats<S>>(x: V) -> V {
    // Past 20 the result rounds to one.
    let size = x.abs().simd_gt(20.0).select(constant(x, 20.0), x.abs());
    let grown = exp_minus_one(size + size);
    (grown / (grown + 2.0)).copysign(x)
}

#[inline(always)]
pub fn sech<S: Simd, V: Floats<S>>(x: V) -> V {
    let decayed = exp(-x.abs());
    (decayed + decayed) / decayed.mul_add_precise(decayed, 1.0)
}
