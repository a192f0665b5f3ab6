//! Hostile case files and formulas. `PROPTEST_CASES` turns these into a longer fuzzing run.

use std::cell::Cell;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::formula::{Formula, Scope};
use super::{Case, Document};
use crate::Scheme;
use crate::cluster::Ranks;

crate::corrected_scheme! {
    struct Drift { mu: f64 }
    unknown u(x);
    u_t + (u^2 / 2)_x = mu * u_xx;
}

const CASE: &str = r#"domain = { x = [ 0 , 1 ] }
intervals = [ 12 ]
start_time = 0
end_time = 0.01
ratio = "1/6"
method = "auto"
tolerance = 1e-3
stop_when_steady = false
[parameters]
mu = 0.5
[fields.u]
initial = "sin( pi * x )"
exact = "x * t"
boundary.all = { dirichlet = "exact" }
boundary.x_max = { robin = { a = 1 , b = 2 , value = "t" } }
[output]
times = [ 0 , 0.01 ]
formats = [ "npy" ]
probes = [ [ 0.5 ] , 1 ]
"#;

#[rustfmt::skip]
const WORDS: [&str; 44] = [
    "x", "t", "mu", "μ", "pi", "sin(", "max(", "step(", "(", ")", ",", "+", "-", "−", "*", "**",
    "/", "^", "²", ".", "0", ".5", "2.", "1e308", "1e-320", "-1", "1e", "nan", "inf", "\"", "'",
    "“", "[", "]", "{", "}", "=", "#", "\n", "\\", " ", "\"periodic\"", "\"exact\"", "true",
];

fn scope() -> Scope {
    Scope::default().with_number("mu", 3.0).with_variable("x", crate::expression::Operation::Coordinate(2))
}

/// Text with its value at x = 0.7, worked out apart from any parser.
fn expressions() -> impl Strategy<Value = (String, f64)> {
    let leaves = prop::sample::select(vec![
        ("x", 0.7f64),
        ("μ", 3.0),
        (".5", 0.5),
        ("2.", 2.0),
        ("1e-1", 0.1),
    ]);
    leaves.prop_map(|(text, value)| (text.to_owned(), value)).prop_recursive(5, 30, 3, |inner| {
        (inner.clone(), inner.clone(), inner, 0..6).prop_map(|((a, p), (b, q), (c, r), form)| {
            match form {
                0 => (format!("({a} - {b} - {c})"), p - q - r),
                1 => (format!("({a} / {b} * -{c})"), p / q * -r),
                2 => (format!("(-{a}^2 + {b}*{c})"), -(p * p) + q * r),
                3 => (format!("(2**-cos({a})^2 * {b})"), 2f64.powf(-(p.cos() * p.cos())) * q),
                4 => (
                    format!("(step({a}) - +tanh({b}))"),
                    if p.is_nan() { p } else { f64::from(p > 0.0) - q.tanh() },
                ),
                _ => (format!("(3^.5^sin({a}))"), 3f64.powf(0.5f64.powf(p.sin()))),
            }
        })
    })
}

fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        cases: 8 * Config::default().cases,
        ..Config::default()
    }
}

#[test]
fn formulas_read_as_mathematics() {
    let compared = Cell::new(0);
    let outcome = TestRunner::new(seeded()).run(&expressions(), |(text, expected)| {
        let value = Formula::parse(&text, &scope()).unwrap().evaluate([0.0, 0.0, 0.7], 0.0);
        if !expected.is_nan() {
            prop_assert!(
                value == expected || (value - expected).abs() <= 1e-12 * expected.abs(),
                "{text} = {value}"
            );
            compared.set(compared.get() + 1);
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(10 * compared.get() > 9 * seeded().cases, "only {compared:?} had a value");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_formula_panics(
        words in prop::collection::vec(prop::sample::select(&WORDS[..27]), 0..12),
    ) {
        match Formula::parse(&words.concat(), &scope()) {
            Ok(formula) => {
                prop_assert!(formula.as_constant().is_none_or(
                    |value| value.to_bits() == formula.evaluate([1.0; 3], 1.0).to_bits()
                ))
            }
            Err(reason) => prop_assert!(!reason.is_empty()),
        }
    }

    #[test]
    fn no_case_panics(
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&WORDS[..])), 1..3),
        byte in prop::option::weighted(0.2, any::<(prop::sample::Index, u8)>()),
    ) {
        let mut words: Vec<&str> = CASE
            .split_inclusive([' ', '\n'])
            .flat_map(|word| [&word[..word.len() - 1], &word[word.len() - 1..]])
            .collect();
        for (place, word) in edits {
            words[2 * place.index(CASE.matches([' ', '\n']).count())] = word;
        }
        let mut bytes = words.concat().into_bytes();
        if let Some((place, value)) = byte {
            *place.get_mut(&mut bytes) = value;
        }
        let case = Document::parse("case.toml", &bytes, &[]).and_then(|document| {
            Case::read(&Drift::__description(), document, Path::new(""), &Ranks::Alone)
        });
        match case.and_then(|case| Ok((case.start(&case.search().given())?.1, case.end_time))) {
            Ok((mut run, end)) => prop_assert!(
                run.advance(end, 50).is_err() || run.range(0).iter().all(|end| end.is_finite())
            ),
            Err(failure) => {
                prop_assert!(failure.message.starts_with("case.toml:"), "{}", failure.message)
            }
        }
    }
}
