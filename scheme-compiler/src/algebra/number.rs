//! Constants: exact fractions for as long as they fit.

use std::fmt;
use std::ops::{Add, Mul, Neg};

use num_rational::Ratio;
use num_traits::{CheckedAdd, CheckedMul};

/// A fraction with a divisor up to this can be read as it is.
const SHORT_DIVISOR: i64 = 100;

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

    /// Whether people would write it with a point: `0.1` and `12.5`, but not `3/4` or `1/6`.
    pub fn reads_as_decimal(self) -> bool {
        match self {
            Self::Exact(_, 1) => false,
            Self::Exact(above, below) => {
                10i64.pow(18) % below == 0 && (below % 5 == 0 || below > 100 || above.abs() > 9)
            }
            Self::Rounded(_) => true,
        }
    }

    /// Whether to divide by it leaves a fraction in which nobody would know it again.
    pub(super) fn is_long_decimal(self) -> bool {
        matches!(self, Self::Exact(above, below)
            if above > 0 && prime_to_ten(below) == 1 && prime_to_ten(above) > SHORT_DIVISOR)
    }

    /// As a number over some of the `decimals`: `25000000/4157` is `50000` over `8.314`.
    pub(super) fn over(mut self, decimals: &[Self]) -> (Self, Vec<Self>) {
        let mut divisors: Vec<Self> = Vec::new();
        // Short numerators tie, so that the constant that was met first is taken.
        let digits = |number: Self| match number {
            Self::Exact(above, below) if above != 0 => {
                (prime_to_ten(below), prime_to_ten(above.abs()).max(SHORT_DIVISOR))
            }
            _ => (i64::MAX, i64::MAX),
        };
        while matches!(self, Self::Exact(_, below) if prime_to_ten(below) > SHORT_DIVISOR)
            && let Some(&divisor) = decimals.iter().min_by_key(|&&own| digits(self * own))
            && digits(self).0 / digits(self * divisor).0 > SHORT_DIVISOR
        {
            self = self * divisor;
            divisors.push(divisor);
        }
        (self, divisors)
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

/// Assumes a positive number. Factors 2 and 5 only move a decimal point, or come from doing so.
fn prime_to_ten(whole: i64) -> i64 {
    let mut rest = whole >> whole.trailing_zeros();
    while rest % 5 == 0 {
        rest /= 5;
    }
    rest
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
