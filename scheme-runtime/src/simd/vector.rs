//! [`Lanes`] on the vectors of `fearless_simd`, of four or eight lanes.

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::prelude::*;

use super::elementary;
use super::{Lanes, Real, Window};

/// What the elementary functions need of a vector type.
pub trait Floats<S: Simd>: SimdFloat<S, Element = f64, Bits: SimdInt<S, Element = u64>> {}

impl<S: Simd, V: SimdFloat<S, Element = f64, Bits: SimdInt<S, Element = u64>>> Floats<S> for V {}

#[derive(Clone, Copy, Debug)]
pub struct Vector<S, V>(V, PhantomData<S>);

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<S: Simd, V: Floats<S>> $operator for Vector<S, V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), PhantomData)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd, V: Floats<S>> Neg for Vector<S, V> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0, PhantomData)
    }
}

macro_rules! on_floats {
    ($($name:ident($($argument:ident)?) = $to:path;)*) => {$(
        #[inline(always)]
        fn $name(self $(, $argument: Self)?) -> Self {
            Self($to(self.0 $(, $argument.0)?), PhantomData)
        }
    )*};
}

macro_rules! lane_by_lane {
    ($($name:ident),*) => {$(
        #[inline(always)]
        fn $name(mut self) -> Self {
            self.0.as_mut_slice().iter_mut().for_each(|lane| *lane = Real::$name(*lane));
            self
        }
    )*};
}

impl<S: Simd, V: Floats<S>> Real for Vector<S, V> {
    on_floats! {
        sqrt() = V::sqrt;
        abs() = V::abs;
        min(other) = V::min_precise;
        max(other) = V::max_precise;
        sign() = elementary::sign;
        exp() = elementary::exp;
        ln() = elementary::ln;
        powf(exponent) = elementary::powf;
        sin() = elementary::sin;
        cos() = elementary::cos;
        tan() = elementary::tan;
        sinh() = elementary::sinh;
        cosh() = elementary::cosh;
        tanh() = elementary::tanh;
        sech() = elementary::sech;
    }

    lane_by_lane!(asin, acos, atan, erf, erfc);
}

impl<S: Simd, V: Floats<S>> Lanes for Vector<S, V> {
    type Token = S;
    type Window = [Self; 3];
    const COUNT: usize = V::LEN;

    #[inline(always)]
    fn splat(simd: S, value: f64) -> Self {
        Self(V::splat(simd, value), PhantomData)
    }

    #[inline(always)]
    fn load(simd: S, values: &[f64]) -> Self {
        Self(V::from_slice(simd, values), PhantomData)
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        self.0.store_slice(values);
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(self.0.mul_add(factor.0, addend.0), PhantomData)
    }
}

impl<S: Simd, V: Floats<S>> Window<Vector<S, V>> for [Vector<S, V>; 3] {
    const AHEAD: usize = 1;

    #[inline(always)]
    fn filled(value: Vector<S, V>) -> Self {
        [value; 3]
    }

    #[inline(always)]
    fn push(&mut self, newest: Vector<S, V>) {
        *self = [self[1], self[2], newest];
    }

    #[inline(always)]
    fn at(&self, nodes_along: isize) -> Vector<S, V> {
        let (low, high) =
            if nodes_along < 0 { (self[0].0, self[1].0) } else { (self[1].0, self[2].0) };
        let shifted = match nodes_along.rem_euclid(V::LEN as isize) {
            0 => low,
            1 => low.slide::<1>(high),
            2 => low.slide::<2>(high),
            3 => low.slide::<3>(high),
            5 => low.slide::<5>(high),
            6 => low.slide::<6>(high),
            _ => low.slide::<7>(high),
        };
        Vector(shifted, PhantomData)
    }
}
