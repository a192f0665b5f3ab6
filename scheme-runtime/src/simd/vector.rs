//! [`Lanes`] on the vectors of `fearless_simd`, of four or eight lanes.

use std::marker::PhantomData;
use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::prelude::*;

use super::floats::Floats;
use super::{Lanes, Real, Window, elementary, special};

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

impl<S: Simd, V: Floats<S>> Real for Vector<S, V> {
    on_floats! {
        sqrt() = V::sqrt;
        abs() = V::abs;
        floor() = V::floor;
        min(other) = elementary::min;
        max(other) = elementary::max;
        step() = elementary::step;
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
        asin() = special::asin;
        acos() = special::acos;
        atan() = special::atan;
        atan2(across) = special::atan2;
        erf() = special::erf;
        erfc() = special::erfc;
    }

    #[inline(always)]
    fn select(self, taken: Self, other: Self) -> Self {
        let unless_taken = self.0.simd_le(0.5).select(other.0, self.0);
        Self(self.0.simd_gt(0.5).select(taken.0, unless_taken), PhantomData)
    }
}

impl<S: Simd, V: Floats<S>> Lanes for Vector<S, V> {
    type Token = S;
    type Window = Latest<S, V>;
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
        Self(self.0.mul_add_precise(factor.0, addend.0), PhantomData)
    }

    #[inline(always)]
    fn exceeds(self, other: Self) -> bool {
        self.0.simd_le(other.0).any_false()
    }
}

/// The latest three vectors of a column.
#[derive(Clone, Copy)]
pub struct Latest<S, V> {
    vectors: [Vector<S, V>; 3],
    /// With four lanes: the centre, two nodes back and two ahead. To cross the halves of a vector
    /// is the slow part of a shift, and this way it is done once for both directions.
    halfway: [V; 2],
}

impl<S: Simd, V: Floats<S>> Window<Vector<S, V>> for Latest<S, V> {
    const AHEAD: usize = 1;

    #[inline(always)]
    fn filled(value: Vector<S, V>) -> Self {
        Self { vectors: [value; 3], halfway: [value.0; 2] }
    }

    #[inline(always)]
    fn push(&mut self, newest: Vector<S, V>) {
        self.vectors = [self.vectors[1], self.vectors[2], newest];
        if V::LEN == 4 {
            self.halfway = [self.halfway[1], self.vectors[1].0.slide::<2>(newest.0)];
        }
    }

    #[inline(always)]
    fn at(&self, nodes_along: isize) -> Vector<S, V> {
        let [Vector(before, _), Vector(centre, _), Vector(after, _)] = self.vectors;
        let shifted = if V::LEN == 4 {
            let even = [before, self.halfway[0], centre, self.halfway[1], after];
            let below = (4 + nodes_along) as usize / 2;
            if nodes_along % 2 == 0 {
                even[below]
            } else {
                even[below].slide_within_blocks::<1>(even[below + 1])
            }
        } else {
            match nodes_along {
                -3 => slide::<S, V, 5>(before, centre),
                -2 => slide::<S, V, 6>(before, centre),
                -1 => slide::<S, V, 7>(before, centre),
                0 => centre,
                1 => slide::<S, V, 1>(centre, after),
                2 => slide::<S, V, 2>(centre, after),
                _ => slide::<S, V, 3>(centre, after),
            }
        };
        Vector(shifted, PhantomData)
    }
}

/// The lanes of `first` and then `second`, from lane `BY` on.
#[inline(always)]
fn slide<S: Simd, V: Floats<S>, const BY: usize>(first: V, second: V) -> V {
    #[cfg(target_arch = "x86_64")]
    if let (Some(simd), 8) = (first.token().level().as_avx512(), V::LEN) {
        use std::arch::x86_64::__m512d;

        use fearless_simd::f64x8;

        // LLVM would pick `vpermt2pd`, which overwrites an operand and so costs a copy as well.
        fearless_simd::kernel!(
            #[inline(always)]
            fn align<const BY: usize>(_simd: Avx512, first: __m512d, second: __m512d) -> __m512d {
                let shifted: __m512d;
                // SAFETY: the token proves that the instruction exists. It touches only registers.
                unsafe {
                    std::arch::asm!(
                        "valignq {}, {}, {}, {}",
                        lateout(zmm_reg) shifted,
                        in(zmm_reg) second,
                        in(zmm_reg) first,
                        const BY,
                        options(pure, nomem, nostack, preserves_flags),
                    );
                }
                shifted
            }
        );
        let shifted = align::<BY>(
            simd,
            f64x8::from_slice(simd, first.as_slice()).into(),
            f64x8::from_slice(simd, second.as_slice()).into(),
        );
        return V::from_slice(first.token(), f64x8::simd_from(simd, shifted).as_slice());
    }
    first.slide::<BY>(second)
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch, f64x4, f64x8};

    use super::*;

    fn assert_neighbours<L: Lanes>(token: L::Token) {
        let row: Vec<f64> = (0..40).map(f64::from).collect();
        let mut window = L::Window::filled(L::splat(token, 0.0));
        row.chunks(L::COUNT).for_each(|vector| window.push(L::load(token, vector)));
        for along in -3..=3 {
            let mut found = vec![0.0; L::COUNT];
            window.at(along).store(&mut found);
            assert_eq!(found, row[(40 - 2 * L::COUNT).wrapping_add_signed(along)..][..L::COUNT]);
        }
    }

    /// Both widths on any processor, since few have both natively.
    #[test]
    fn a_window_has_three_neighbours_on_each_side() {
        dispatch!(Level::new(), simd => assert_neighbours::<Vector<_, f64x4<_>>>(simd));
        dispatch!(Level::new(), simd => assert_neighbours::<Vector<_, f64x8<_>>>(simd));
    }
}
