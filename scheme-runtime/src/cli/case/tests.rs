//! Hostile case files and formulas. `PROPTEST_CASES` turns these into a longer fuzzing run.

use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::formula_tests::scope;
use super::{Case, Document};
use crate::cluster::Ranks;

const CASE: &str = r#"equations = """unknown u(x); given q(t), D(x), k(u);
u_t + (u^2/2)_x = mu*(D*k(u)*u_x)_x + q"""
domain = { x = [ 0 , 1 ] }
intervals = [ 12 ]
start_time = 0
end_time = 0.01
ratio = "1/6"
method = "auto"
tolerance = 1e-3
stop_when_steady = false
[parameters]
mu = 0.5
[given]
q = { table = [ [ 0 , 1 ] , [ 0.005 , 2 ] , [ 1 , 0 ] ] , scale = [ 1 , 2 ] }
D = "if( x < 2 , 1 , x )"
k = "1 + u ^ 2"
[fields.u]
initial = "sin( pi * x )"
exact = "x * t"
boundary.all = { dirichlet = "exact" }
boundary.x_max = { robin = { a = "1 + q" , b = 2 , value = "t - k( u )" } }
[output]
times = [ 0 , 0.01 ]
formats = [ "npy" ]
probes = [ [ 0.5 ] , 1 ]
"#;

#[rustfmt::skip]
const WORDS: [&str; 50] = [
    "if(", "<", ">=", "rand()", "u", "mod(",
    "x", "t", "mu", "μ", "pi", "sin(", "max(", "step(", "(", ")", ",", "+", "-", "−", "*", "**",
    "/", "^", "²", ".", "0", ".5", "2.", "1e308", "1e-320", "-1", "1e", "nan", "inf", "\"", "'",
    "“", "[", "]", "{", "}", "=", "#", "\n", "\\", " ", "\"periodic\"", "\"exact\"", "true",
];

fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        cases: 8 * Config::default().cases,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_formula_panics(
        words in prop::collection::vec(prop::sample::select(&WORDS[..33]), 0..12),
    ) {
        match scope().with_noise().parse(&words.concat()) {
            Ok(formula) => {
                prop_assert!(formula.as_constant().is_none_or(
                    |value| value.to_bits() == formula.evaluate([1.0; 3], 1.0).to_bits()
                ))
            }
            Err(reason) => prop_assert!(!reason.to_string().is_empty()),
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
            Case::read(None, document, Path::new(""), &Ranks::Alone)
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
