//! The value of a literal.

use super::COMPLEX;
use crate::algebra::Number;
use crate::error::{Error, Result};
use crate::lex::{Dialect, Literal, plain_symbol};

/// As a formula reads it.
pub fn literal_value(literal: &Literal) -> Result<f64> {
    number("", literal, Dialect::Formula).map(Number::value)
}

/// `prefix` is the `0.` of a number whose point came as a token of its own.
pub fn number(prefix: &str, literal: &Literal, dialect: Dialect) -> Result<Number> {
    let written: String = literal.text.chars().map(plain_symbol).collect();
    let refuse = |message: String| Err(Error::new(literal.span, message));
    let unsigned = written.trim_start_matches('-');
    if !unsigned.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
        return refuse("expected a number, such as `2`, `0.5` or `1e-3`".into());
    }
    let text = format!("{prefix}{unsigned}");
    let digits_from = |start: usize| {
        text[start..]
            .find(|c: char| !c.is_ascii_digit() && !"._".contains(c))
            .map_or(text.len(), |length| start + length)
    };
    let mut end = digits_from(0);
    if let Some(exponent) =
        text[end..].strip_prefix(['e', 'E']).map(|rest| rest.trim_start_matches(['+', '-']))
        && exponent.trim_start_matches('_').starts_with(|first: char| first.is_ascii_digit())
    {
        end = digits_from(text.len() - exponent.len());
    }
    let (digits, suffix) = text.split_at(end);
    if ["i", "j"].contains(&suffix) {
        return refuse(format!("{COMPLEX}; or, for a product, write `{digits}*{suffix}`"));
    }
    if ["d", "D"].contains(&suffix.trim_end_matches(|own: char| own.is_ascii_digit())) {
        return refuse(format!(
            "a product needs its `*`: write `{digits}*{suffix}`; or, for a power of ten as Fortran has it, `1.5e-3` for `1.5D-3`"
        ));
    }
    if !suffix.is_empty() && suffix != "f64" {
        return refuse(format!("a product needs its `*`: write `{digits}*{suffix}`"));
    }
    let digits = digits.replace('_', "");
    // A formula is evaluated as written, so it has no use for exact fractions.
    let value = match dialect {
        Dialect::Formula => {
            digits.parse().ok().filter(|own: &f64| own.is_finite()).map(Number::rounded)
        }
        Dialect::Macro | Dialect::Text => Number::parse(&digits),
    };
    match value {
        Some(number) if written.starts_with('-') => Ok(-number),
        Some(number) => Ok(number),
        None => refuse(
            "this is not a number that `f64` can hold; keep it between 1e-308 and 1e308".into(),
        ),
    }
}
