//! Random formulas with their values, worked out apart from any parser. The macro and the reader of
//! case files cannot be called from one program, so each crate holds its own to these.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

/// The values of `x` and of the parameter `mu`.
pub const X: f64 = 0.7;
pub const MU: f64 = 3.0;

type Function = fn(f64) -> f64;

const FUNCTIONS: [(&str, Function); 20] = [
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::ln),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("sech", |a| 1.0 / a.cosh()),
    ("erf", libm::erf),
    ("erfc", libm::erfc),
    ("floor", f64::floor),
    ("step", |a| f64::from(a > 0.0)),
    ("sign", |a| f64::from(a > 0.0) - f64::from(a < 0.0)),
];

/// NaN marks a formula with a part that is undefined or of an extreme size.
fn formulas() -> impl Strategy<Value = (String, f64)> {
    let leaves = prop::sample::select(vec![
        ("x", X),
        ("x", X),
        ("mu", MU),
        (".5", 0.5),
        ("2.", 2.0),
        ("125e-3", 0.125),
        ("(x - x)", 0.0),
        ("(-x)", -X),
    ]);
    leaves.prop_map(|(text, value)| (text.to_owned(), value)).prop_recursive(3, 16, 3, |inner| {
        (inner.clone(), inner.clone(), inner, 0..34usize).prop_map(
            |((a, p), (b, q), (c, r), form)| {
                let (text, value) = match form {
                    0 => (format!("({a} - {b} - {c})"), p - q - r),
                    1 => (format!("({a} / {b} * -{c})"), p / q * -r),
                    2 => (format!("(-{a}^2 + {b}*{c})"), -(p * p) + q * r),
                    3 => (format!("(2**-cos({a})^2 * +{b})"), 2f64.powf(-(p.cos() * p.cos())) * q),
                    4 => (format!("(3^.5^sin({a}))"), 3f64.powf(0.5f64.powf(p.sin()))),
                    5 => (format!("({a}^{b})"), p.powf(q)),
                    6 => (format!("min({a}, {b})"), p.min(q)),
                    7 => (format!("max({a}, {b})"), p.max(q)),
                    8 => (format!("mod({a}, {b})"), p - q * (p / q).floor()),
                    9 => (format!("if({a} < {b}, {c}, 1/4)"), if p < q { r } else { 0.25 }),
                    10 => (
                        format!("if({a} <= {b}, {c}, pi)"),
                        if p <= q { r } else { std::f64::consts::PI },
                    ),
                    11 => (format!("if({a} > {b}, {c}, x)"), if p > q { r } else { X }),
                    12 => (format!("if({a} >= {b}, {c}, mu)"), if p >= q { r } else { MU }),
                    13 => (format!("if(x > 1, ln(-x), {a})"), p),
                    _ => (format!("{}({a})", FUNCTIONS[form - 14].0), FUNCTIONS[form - 14].1(p)),
                };
                let is_tame = value == 0.0 || (1e-4..1e3).contains(&value.abs());
                (text, if is_tame && !(p + q + r).is_nan() { value } else { f64::NAN })
            },
        )
    })
}

pub fn assert_read_as_mathematics(value_of: impl Fn(&str) -> f64) {
    let cases = 16 * Config::default().cases;
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    };
    let compared = std::cell::Cell::new(0);
    let outcome = TestRunner::new(config).run(&formulas(), |(text, expected)| {
        if !expected.is_nan() {
            let value = value_of(&text);
            prop_assert!(
                (value - expected).abs() <= 1e-10 * (1.0 + expected.abs()),
                "{text} = {value}, not {expected}"
            );
            compared.set(compared.get() + 1);
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(2 * compared.get() > cases, "only {compared:?} of {cases} had a value");
}
