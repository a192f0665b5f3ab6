//! The inverse trigonometric functions and the error functions on whole vectors, within 4 units in
//! the last place.

use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, FRAC_PI_4, PI};

use fearless_simd::prelude::*;

use super::elementary::exp;
use super::floats::{Floats, constant, polynomial};

/// The arctangents of 1/4, 1/2, 3/4 and 1.
const KNOWN_ANGLES: [f64; 4] =
    [0.24497866312686414, 0.4636476090008061, 0.6435011087932844, FRAC_PI_4];

/// `(atan(t)/t - 1)/t^2` in powers of `t^2`.
const ATAN_SERIES: [f64; 8] = {
    let (mut series, mut k) = ([0.0; 8], 0);
    while k < series.len() {
        series[k] = if k % 2 == 0 { -1.0 } else { 1.0 } / (2 * k + 3) as f64;
        k += 1;
    }
    series
};

/// `erf(x)/x` in powers of `x^2`.
const ERF_SERIES: [f64; 18] = {
    let (mut series, mut term, mut k) = ([0.0; 18], FRAC_2_SQRT_PI, 0);
    while k < series.len() {
        series[k] = term / (2 * k + 1) as f64;
        k += 1;
        term /= -(k as f64);
    }
    series
};

/// `(1 + 2*x) * exp(x^2) * erfc(x)` in powers of `(x - 4)/(x + 4)`, for `x` from 0 to 28. It comes
/// from `tests/references/erfc_series.py`.
#[rustfmt::skip]
const ERFC_FIT: [f64; 24] = [
    1.2329951186255526, -0.13962111684056253, 0.015379652102619558, 0.06809705425469323,
    -0.10103906603629459, 0.09373283499833023, -0.0663303658124095, 0.03716751553777026,
    -0.01619773405599449, 0.005031969975753176, -0.0007577732973669146, -0.00019925668432389153,
    0.00015062169704678355, -2.439924428312988e-05, -1.1222046316669005e-05, 5.709784760966506e-06,
    2.9377854943443786e-07, -8.254699744871162e-07, 7.471952780500971e-08, 1.1005996198640057e-07,
    -1.799947545903142e-08, -1.4091982822555755e-08, 1.868487385473519e-09, 1.263782858042137e-09,
];

/// The angle of a point in the first quadrant. It is measured from the nearest of a few known
/// angles, so that a short series will do.
#[inline(always)]
fn angle<S: Simd, V: Floats<S>>(across: V, up: V) -> V {
    let is_steep = up.simd_gt(across);
    let (long, short) = (is_steep.select(up, across), is_steep.select(across, up));
    let (mut slope, mut known) = (constant(up, 0.0), constant(up, 0.0));
    for (index, own) in KNOWN_ANGLES.into_iter().enumerate() {
        let own_slope = (index + 1) as f64 / 4.0;
        let is_nearer = short.simd_gt(long * (own_slope - 0.125));
        slope = is_nearer.select(constant(up, own_slope), slope);
        known = is_nearer.select(constant(up, own), known);
    }
    let rest = (-slope).mul_add_precise(long, short) / slope.mul_add_precise(short, long);
    let square = rest * rest;
    let gentle = known + (rest * square).mul_add_precise(polynomial(square, ATAN_SERIES), rest);
    is_steep.select(constant(up, FRAC_PI_2) - gentle, gentle)
}

/// `|x|`, but at most `most`. By a comparison, since `min` would lose a NaN.
#[inline(always)]
fn size_up_to<S: Simd, V: Floats<S>>(x: V, most: f64) -> V {
    x.abs().simd_gt(most).select(constant(x, most), x.abs())
}

/// `sqrt(1 - x^2)`
#[inline(always)]
fn other_side<S: Simd, V: Floats<S>>(x: V) -> V {
    (-x).mul_add_precise(x, 1.0).sqrt()
}

#[inline(always)]
pub fn atan<S: Simd, V: Floats<S>>(x: V) -> V {
    angle(constant(x, 1.0), size_up_to(x, 1e100)).copysign(x)
}

/// Works from the slope, which is safe from overflow whatever the sizes of the two sides.
#[inline(always)]
pub fn atan2<S: Simd, V: Floats<S>>(up: V, across: V) -> V {
    // Equal sides may be two zeros or two infinities, whose quotient is NaN.
    let diagonal = up.simd_eq(0.0).select(constant(up, 0.0), constant(up, 1.0));
    let slope = up.abs().simd_eq(across.abs()).select(diagonal, (up / across).abs());
    let acute = atan(slope);
    let size = across.simd_lt(0.0).select(constant(up, PI) - acute, acute);
    up.simd_lt(0.0).select(-size, size)
}

#[inline(always)]
pub fn asin<S: Simd, V: Floats<S>>(x: V) -> V {
    angle(other_side(x), x.abs()).copysign(x)
}

#[inline(always)]
pub fn acos<S: Simd, V: Floats<S>>(x: V) -> V {
    let acute = angle(x.abs(), other_side(x));
    x.simd_lt(0.0).select(constant(x, PI) - acute, acute)
}

/// `erfc(|x|)`
#[inline(always)]
fn tail<S: Simd, V: Floats<S>>(x: V) -> V {
    let size = size_up_to(x, 28.0);
    // Rounding the square would cost hundreds of units, so what that leaves out is put back.
    let square = size * size;
    let bell = exp(-square);
    let bell = (-size).mul_add_precise(size, square).mul_add_precise(bell, bell);
    bell * (polynomial((size - 4.0) / (size + 4.0), ERFC_FIT) / size.mul_add_precise(2.0, 1.0))
}

#[inline(always)]
pub fn erfc<S: Simd, V: Floats<S>>(x: V) -> V {
    let tail = tail(x);
    x.simd_lt(0.0).select(constant(x, 2.0) - tail, tail)
}

#[inline(always)]
pub fn erf<S: Simd, V: Floats<S>>(x: V) -> V {
    let (is_small, near) = (x.abs().simd_lt(1.0), x * polynomial(x * x, ERF_SERIES));
    if is_small.all_true() {
        return near;
    }
    is_small.select(near, (constant(x, 1.0) - tail(x)).copysign(x))
}
