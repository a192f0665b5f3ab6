//! What generated code may do with a number or a vector, and the scalar implementation.

#![allow(missing_docs, reason = "reachable only through the hidden `kernel` module")]

use std::cell::Cell;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// Lanes in the widest vector, which is also a cache line.
pub const WIDEST: usize = 8;

/// The built-in functions.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    fn exp(self) -> Self;
    fn ln(self) -> Self;
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// -1, 0 or 1.
    fn sign(self) -> Self;
    /// 1 above zero, else 0. It passes a NaN on.
    fn step(self) -> Self;
    fn floor(self) -> Self;
    /// `taken` where `self` is 1, and `other` where it is 0. It passes on a NaN in `self` alone.
    fn select(self, taken: Self, other: Self) -> Self;
    /// These two pass over a NaN, and never give a negative zero.
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn powf(self, exponent: Self) -> Self;
    fn sin(self) -> Self;
    fn cos(self) -> Self;
    fn tan(self) -> Self;
    fn asin(self) -> Self;
    fn acos(self) -> Self;
    fn atan(self) -> Self;
    /// The angle of the point `(across, self)`, above -π and up to π. Zeros have no sign.
    fn atan2(self, across: Self) -> Self;
    fn sinh(self) -> Self;
    fn cosh(self) -> Self;
    fn tanh(self) -> Self;
    fn sech(self) -> Self;
    fn erf(self) -> Self;
    fn erfc(self) -> Self;

    /// The remainder that has the sign of `divisor`.
    #[inline(always)]
    fn modulo(self, divisor: Self) -> Self {
        self - divisor * (self / divisor).floor()
    }
}

/// Consecutive nodes of a row. No lane's result depends on another lane, so the way that a row is
/// cut into vectors never changes a bit.
pub trait Lanes: Real {
    /// Proof that the processor has the instructions.
    type Token: Copy;
    type Window: Window<Self>;
    const COUNT: usize;

    fn splat(token: Self::Token, value: f64) -> Self;
    /// From exactly `COUNT` values.
    fn load(token: Self::Token, values: &[f64]) -> Self;
    fn store(self, values: &mut [f64]);
    /// `self * factor + addend`, with one rounding where that is fast.
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    /// Whether any lane is greater than that of `other`, or either is NaN.
    fn exceeds(self, other: Self) -> bool;

    /// From the first `COUNT` cells.
    #[inline(always)]
    fn load_cells(token: Self::Token, cells: &[Cell<f64>]) -> Self {
        let (mut values, cells) = ([0.0; WIDEST], &cells[..Self::COUNT]);
        for lane in 0..Self::COUNT {
            values[lane] = cells[lane].get();
        }
        Self::load(token, &values[..Self::COUNT])
    }

    #[inline(always)]
    fn store_cells(self, cells: &[Cell<f64>]) {
        let (mut values, cells) = ([0.0; WIDEST], &cells[..Self::COUNT]);
        self.store(&mut values[..Self::COUNT]);
        for lane in 0..Self::COUNT {
            cells[lane].set(values[lane]);
        }
    }
}

/// The latest vectors of one column, from which neighbours up to three nodes away are had
/// without touching memory.
pub trait Window<L>: Copy {
    /// How many vectors the newest is ahead of the centre.
    const AHEAD: usize;

    fn filled(value: L) -> Self;
    fn push(&mut self, newest: L);
    fn at(&self, nodes_along: isize) -> L;
}

macro_rules! forward {
    ($($name:ident($($argument:ident)?) = $to:path;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $argument: Self)?) -> Self {
            $to(self $(, $argument)?)
        }
    )*};
}

impl Real for f64 {
    forward! {
        exp() = f64::exp;
        ln() = f64::ln;
        sqrt() = f64::sqrt;
        abs() = f64::abs;
        floor() = f64::floor;
        powf(exponent) = f64::powf;
        sin() = f64::sin;
        cos() = f64::cos;
        tan() = f64::tan;
        asin() = f64::asin;
        acos() = f64::acos;
        atan() = f64::atan;
        sinh() = f64::sinh;
        cosh() = f64::cosh;
        tanh() = f64::tanh;
        erf() = libm::erf;
        erfc() = libm::erfc;
    }

    #[inline(always)]
    fn sign(self) -> Self {
        f64::from(i8::from(self > 0.0) - i8::from(self < 0.0))
    }

    #[inline(always)]
    fn step(self) -> Self {
        if self.is_nan() { self } else { f64::from(self > 0.0) }
    }

    #[inline(always)]
    fn select(self, taken: Self, other: Self) -> Self {
        match self {
            _ if self > 0.5 => taken,
            _ if self <= 0.5 => other,
            _ => self,
        }
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        f64::min(self, other) + 0.0
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        f64::max(self, other) + 0.0
    }

    #[inline(always)]
    fn atan2(self, across: Self) -> Self {
        f64::atan2(self + 0.0, across + 0.0)
    }

    #[inline(always)]
    fn sech(self) -> Self {
        self.cosh().recip()
    }
}

impl Lanes for f64 {
    type Token = ();
    type Window = [f64; 7];
    const COUNT: usize = 1;

    #[inline(always)]
    fn splat((): (), value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn load((): (), values: &[f64]) -> Self {
        values[0]
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        values[0] = self;
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }

    #[inline(always)]
    fn exceeds(self, other: Self) -> bool {
        self.partial_cmp(&other).is_none_or(std::cmp::Ordering::is_gt)
    }
}

impl Window<f64> for [f64; 7] {
    const AHEAD: usize = 3;

    #[inline(always)]
    fn filled(value: f64) -> Self {
        [value; 7]
    }

    #[inline(always)]
    fn push(&mut self, newest: f64) {
        *self = [self[1], self[2], self[3], self[4], self[5], self[6], newest];
    }

    #[inline(always)]
    fn at(&self, nodes_along: isize) -> f64 {
        self[(3 + nodes_along) as usize]
    }
}
