//! Whatever the input, the macro gives code or an error: no panic, overflow or hang.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use quote::quote;

use crate::header::Header;
use crate::tokens::Origins;

/// The code, which must be valid Rust, or the error.
fn expand(source: &str) -> Result<(), String> {
    let Ok(tokens) = source.parse() else { return Err("not tokens".into()) };
    let (header, body) = Header::split_off(tokens).map_err(|error| error.to_string())?;
    let (statements, origins) = Origins::source(&header, body);
    let code = crate::generate(&quote!(::runtime), &header, &statements, &origins)
        .map_err(|error| error.to_string())?;
    assert!(
        !code.to_string().contains("compile_error") && syn::parse2::<syn::File>(code).is_ok(),
        "{source}"
    );
    Ok(())
}

#[test]
fn excess_meets_a_limit() {
    for (body, limit) in [
        (format!("u_t = {}u{};", "(".repeat(500), ")".repeat(500)), "nested more than 64"),
        (format!("u_t = {}u;", "u + ".repeat(15_000)), "at most 20000 tokens"),
        (format!("u_t = {} * u;", "9".repeat(400)), "`f64` can hold"),
    ] {
        let error = expand(&format!("struct S; unknown u(x); {body}")).unwrap_err();
        assert!(error.contains(limit), "{error}");
    }
    assert!(
        expand(&format!("struct S {{ a: {}f64 }}", "&".repeat(9000)))
            .unwrap_err()
            .contains("too long")
    );
}

/// The Rust block is one word: its inside goes to the compiler as it is, mistakes and all.
const SCHEME: &str = "pub struct S { a : f64 , b : f64 } unknown u ( x ) , v ( x ) ;
    f ( u ) = u ^ 2 / 2 ; f_u ( u ) = u ; k = a * 3 ; g ( u ) = {u} ; g_u ( u ) = 1 ;
    given D ( x ) , q ( t ) , c ( v ) ; geometry spherical ;
    u_t + f ( u ) _x = div ( D * c ( v ) * grad ( u ) ) + if ( x < k , v , q ) ; b * v_t = v_xx - g ( u ) ;
    exact u = sin ( x - t ) ; manufactured v = 1 ;";

#[rustfmt::skip]
const WORDS: [&str; 43] = [
    "given", "D", "q", "div", "grad", "laplacian", "if", "<", "r",
    "u", "v", "x", "t", "a", "k", "f", "g", "f_u", "g_uu", "u_t", "v_x", "u_xx", "_x", "_t", "_",
    "0", "1e308", ".5", "+", "-", "/", "^", "=", ";", ",", "", "order 6 ;", "r#fn", "pi", "ln",
    "( u )", "{ }", "#",
];

fn terms() -> impl Strategy<Value = String> {
    let leaves = prop::sample::select(vec![
        "u", "u", "u_x", "u_y", "u_xx", "u_xy", "x", "y", "t", "a", "0", "1", "-2.5", "1e-200",
        "w(u)", "w_u(x)", "D", "q", "c(u)",
    ]);
    leaves.prop_map(String::from).prop_recursive(4, 10, 2, |inner| {
        let forms = prop::sample::select(vec![
            "(A + B)",
            "(A - B)",
            "A * B",
            "A / B",
            "(A)^(B)",
            "(A)^3",
            "(A)^1.5",
            "exp(A)",
            "abs(A)",
            "max(A, B)",
            "erf(A)",
            "if(A < 1, B, u)",
            "mod(A, B)",
            "div(A * grad(B))",
            "((A)_x)",
            "((A)_t)",
        ]);
        (forms, inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

/// A test that everything fails would show nothing, so a share of the inputs must give code.
fn assert_never_panics(sources: impl Strategy<Value = String>, least_share: f64) {
    let config =
        Config { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() };
    let (cases, accepted) = (config.cases, Cell::new(0u32));
    let outcome = TestRunner::new(config).run(&sources, |source| {
        match expand(&source) {
            Ok(()) => accepted.set(accepted.get() + 1),
            Err(message) => prop_assert!(!message.is_empty()),
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(f64::from(accepted.get()) >= least_share * f64::from(cases), "{accepted:?} of {cases}");
}

#[test]
fn a_mangled_scheme_never_panics() {
    expand(SCHEME).unwrap();
    let edit = (any::<prop::sample::Index>(), prop::sample::select(&WORDS[..]));
    let sources = prop::collection::vec(edit, 1..3).prop_map(|edits| {
        let mut words: Vec<&str> = SCHEME.split_whitespace().collect();
        edits.into_iter().for_each(|(place, word)| *place.get_mut(&mut words) = word);
        words.join(" ")
    });
    assert_never_panics(sources, 0.01);
}

#[test]
fn a_random_equation_never_panics() {
    let sources = (terms(), prop::option::weighted(0.2, terms())).prop_map(|(term, solution)| {
        let solution = solution.map(|own| own.replace("u_x", "t").replace("(u", "(x"));
        let solution = solution.map(|own| format!("manufactured u = {own};")).unwrap_or_default();
        format!(
            "struct S {{ a: f64 }} unknown u(x, y); given D(x, y), q(t), c(u); w(u) = u / (1 + u^2); \
             u_t = u_xx + u_yy + {term}; {solution}"
        )
    });
    assert_never_panics(sources, 0.4);
}
