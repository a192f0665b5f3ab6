//! Constants: exact fractions for as long as they fit.

use std::fmt;
use std::ops::{Add, Mul, Neg};

use num_rational::Ratio;
use num_traits::{CheckedAdd, CheckedMul};

/// A fraction in lowest terms, or the bits of the nearest `f64` once that overflows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Number {
    Exact(i64, i64),
    Rounded(u64),
}

impl Number {
    pub const ZERO: Self = Self::Exact(0, 1);
    pub const ONE: Self = Self::Exact(1, 1);
    /// Keeps a divisor from zero. Its square is still a normal number.
    pub const TINY: Self = Self::Rounded(1e-150f64.to_bits());

    pub fn integer(value: i64) -> Self {
        Self::Exact(value, 1)
    }

    pub fn fraction(numerator: i64, denominator: i64) -> Self {
        Self::exact(Ratio::new(numerator, denominator))
    }

    fn exact(ratio: Ratio<i64>) -> Self {
        match ratio.into_raw() {
            // The least integer cannot be negated, so it is not kept exact.
            (i64::MIN, denominator) => Self::rounded(i64::MIN as f64 / denominator as f64),
            (numerator, denominator) => Self::Exact(numerator, denominator),
        }
    }

    pub fn rounded(value: f64) -> Self {
        if value.fract() == 0.0 && value.abs() < 1e9 {
            Self::integer(value as i64)
        } else {
            Self::Rounded(value.to_bits())
        }
    }

    /// Reads `12`, `0.25` or `1e-3`. `None` if it is malformed or outside the range of `f64`.
    pub fn parse(text: &str) -> Option<Self> {
        let value: f64 = text.parse().ok().filter(|value: &f64| value.is_finite())?;
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        if value == 0.0 {
            return (!mantissa.contains(|digit| ('1'..='9').contains(&digit)))
                .then_some(Self::ZERO);
        }
        let (whole, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let exact = || {
            let digits: i64 = format!("{whole}{decimals}").parse().ok()?;
            let shift = exponent.parse::<i64>().ok()?.checked_sub(decimals.len() as i64)?;
            let power = 10i64.checked_pow(u32::try_from(shift.unsigned_abs()).ok()?)?;
            Some(if shift < 0 {
                Self::fraction(digits, power)
            } else {
                Self::integer(digits.checked_mul(power)?)
            })
        };
        Some(exact().unwrap_or(Self::rounded(value)))
    }

    pub fn value(self) -> f64 {
        match self {
            Self::Exact(numerator, denominator) => numerator as f64 / denominator as f64,
            Self::Rounded(bits) => f64::from_bits(bits),
        }
    }

    pub fn as_integer(self) -> Option<i64> {
        match self {
            Self::Exact(numerator, 1) => Some(numerator),
            _ => None,
        }
    }

    pub fn is_negative(self) -> bool {
        self.value() < 0.0
    }

    pub fn abs(self) -> Self {
        if self.is_negative() { -self } else { self }
    }

    /// The reciprocal of zero is infinite, which the graph then reports as trouble.
    pub fn recip(self) -> Self {
        match self {
            Self::Exact(numerator, denominator) if numerator != 0 => {
                Self::fraction(denominator, numerator)
            }
            _ => Self::rounded(self.value().recip()),
        }
    }

    pub fn power(self, exponent: i32) -> Self {
        let base = if exponent < 0 { self.recip() } else { self };
        let count = exponent.unsigned_abs();
        if let Self::Exact(numerator, denominator) = base
            && let (Some(top), Some(bottom)) =
                (numerator.checked_pow(count), denominator.checked_pow(count))
        {
            return Self::fraction(top, bottom);
        }
        Self::rounded(libm::pow(self.value(), f64::from(exponent)))
    }

    fn ratios(self, other: Self) -> Option<(Ratio<i64>, Ratio<i64>)> {
        match (self, other) {
            (Self::Exact(a, b), Self::Exact(c, d)) => {
                Some((Ratio::new_raw(a, b), Ratio::new_raw(c, d)))
            }
            _ => None,
        }
    }
}

impl Add for Number {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if self == Self::ZERO {
            return other;
        }
        let exact = self.ratios(other).and_then(|(a, b)| a.checked_add(&b));
        exact.map_or_else(|| Self::rounded(self.value() + other.value()), Self::exact)
    }
}

impl Mul for Number {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        match (self, other) {
            (Self::ONE, number) | (number, Self::ONE) => number,
            _ => {
                let exact = self.ratios(other).and_then(|(a, b)| a.checked_mul(&b));
                exact.map_or_else(|| Self::rounded(self.value() * other.value()), Self::exact)
            }
        }
    }
}

impl Neg for Number {
    type Output = Self;

    fn neg(self) -> Self {
        match self {
            Self::Exact(numerator, denominator) => Self::Exact(-numerator, denominator),
            Self::Rounded(_) => Self::rounded(-self.value()),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Exact(numerator, 1) => write!(out, "{numerator}"),
            Self::Exact(numerator, denominator)
                if denominator < 100 || 1_000_000_000_000_000_000 % denominator != 0 =>
            {
                write!(out, "{numerator}/{denominator}")
            }
            _ => write!(out, "{:?}", self.value()),
        }
    }
}
