//! Whatever the text, the result is a program or mistakes that lie within it: no panic, overflow or
//! hang. The macro's crate does the same with tokens.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::{Program, Source, Span};

fn compile(text: &str) -> Result<(), String> {
    let program = Source::from_text(text, &["a", "μ"]).and_then(|source| Program::new(&source));
    let error = match program {
        Ok(program) => {
            // Formulas and pages of a running program start again from this text.
            let again = Source::retyped(&program.text, &["a", "μ"]).expect(&program.text);
            assert_eq!(again.identity(), program.identity, "{text}");
            return Ok(());
        }
        Err(error) => error,
    };
    for mistake in error.mistakes() {
        assert!(!mistake.message.is_empty());
        if let Span::Bytes { start, end } = mistake.span {
            assert!(text.get(start..end).is_some(), "{start}..{end} is not a part of {text:?}");
        }
    }
    Err(error.to_string())
}

#[test]
fn excess_meets_a_limit() {
    let chain = |count: usize, step: &dyn Fn(usize) -> String| {
        (1..=count).map(|k| format!("f{k}(u) = {};", step(k - 1))).collect::<String>()
            + &format!("f0(u) = sin(u); u_t = u_xx + f{count}(u);")
    };
    let cases = [
        (format!("u_t = {}u{};", "(".repeat(500), ")".repeat(500)), "nested more than 64"),
        (format!("u_t = {}u;", "-".repeat(5000)), "nested more than 64"),
        (format!("u_t = {}u;", "u^".repeat(5000)), "nested more than 64"),
        (format!("u_t = {}u;", "u + ".repeat(15_000)), "at most 20000 tokens"),
        (format!("u_t = {}u;", "u / (1 + x) * sin(u) / (2 + u) * ".repeat(900)), "too large"),
        ("u_t = u^1e300;".into(), "at most 1000"),
        ("u_t = (((u^1000)^1000)^1000)^1000;".into(), "as an exponent"),
        ("u_t = 9^9^9^9;".into(), "at most 1000"),
        ("u_t = 1e300 * 1e300 * u;".into(), "not finite"),
        (format!("u_t = {} * u;", "9".repeat(400)), "`f64` can hold"),
        (chain(900, &|k| format!("f{k}(u)")), "nested more than 200"),
        (chain(40, &|k| format!("f{k}(u + 1) * f{k}(2 * u)")), "too large"),
        (chain(30, &|k| format!("f{k}(f{k}(u))")), "too large"),
        (
            "methods sixth; u_t = (u_x / sqrt(1 + u_x^2 + u_y^2 + u_z^2))_x + (u_y * exp(u * u_z))_y + \
             u_zz * sin(u_xy + x*y*z*t);"
                .into(),
            "too large",
        ),
    ];
    for (body, limit) in cases {
        let error = compile(&format!("unknown u(x, y, z); {body}")).unwrap_err();
        assert!(error.contains(limit), "{:.60}: {error}", body);
    }
}

const SCHEME: &str = "unknown u(x), v(x); given D(x), q(t); methods wide, flux; f(u) = u^2/2; f_u(u) = u;
    k = μ*3; // note
    u_t + f(u)_x = div(D*grad(u)) + if(x < k and not v > 1, v, q); a*v_t = v_xx - dot(grad(u), grad(v));";

#[rustfmt::skip]
const PIECES: [&str; 72] = [
    "u", "v", "x", "t", "a", "μ", "µ", "π", "_", "_x", "_t", "u_xx", "f", "sin", "atan2", "dot", "grad", "if",
    "and", "or", "not", "unknown", "given", "methods", "order", "exact", "geometry", "r#", "0", "1", "2.", ".5",
    "1e", "1e308", "1_0", "0x1", "²", "⁻", "+", "-", "−", "*", "**", "×", "/", "^", "=", "<", ">=", "&&", "!", ";",
    ",", ".", "(", ")", "[", "]", "{", "}", "//", "/*", "*/", "#", "\"", "'", "\\", " ", "\n", "\u{a0}", "\0",
    "e\u{301}",
];

fn pieces() -> impl Strategy<Value = String> {
    prop_oneof![
        9 => prop::sample::select(&PIECES[..]).prop_map(String::from),
        1 => any::<char>().prop_map(String::from),
    ]
}

fn fuzz(texts: impl Strategy<Value = String>) {
    let config = ProptestConfig { cases: 16 * super::seeded().cases, ..super::seeded() };
    let (cases, accepted) = (config.cases, Cell::new(0u32));
    let outcome = TestRunner::new(config).run(&texts, |text| {
        accepted.set(accepted.get() + u32::from(compile(&text).is_ok()));
        Ok(())
    });
    outcome.unwrap();
    assert!(50 * accepted.get() > cases, "only {accepted:?} of {cases} got past the parser");
}

#[test]
fn a_mangled_text_never_panics() {
    compile(SCHEME).unwrap();
    let edit = (any::<prop::sample::Index>(), 0..3usize, pieces());
    fuzz(prop::collection::vec(edit, 1..4).prop_map(|edits| {
        let mut letters: Vec<char> = SCHEME.chars().collect();
        for (place, removed, piece) in edits {
            let start = place.index(letters.len() - removed);
            letters.splice(start..start + removed, piece.chars());
        }
        letters.into_iter().collect()
    }));
}

#[test]
fn any_run_of_pieces_never_panics() {
    let runs = prop::collection::vec(pieces(), 0..8);
    fuzz(runs.prop_map(|run| format!("unknown u(x); u_t = u_xx + u{}", run.concat())));
}
