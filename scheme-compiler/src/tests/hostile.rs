//! Whatever the input, the macro gives code or an error: no panic, overflow or hang.

use proptest::prelude::*;
use quote::quote;

/// The code, which must be valid Rust, or the error.
fn expand(source: &str) -> Result<(), String> {
    let Ok(tokens) = source.parse() else { return Err("not tokens".into()) };
    let (header, body) = crate::parse::header(tokens).map_err(|error| error.to_string())?;
    let code =
        crate::generate(&quote!(::runtime), &header, &body).map_err(|error| error.to_string())?;
    assert!(
        !code.to_string().contains("compile_error") && syn::parse2::<syn::File>(code).is_ok(),
        "{source}"
    );
    Ok(())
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
            "order 6; u_t = (u_x / sqrt(1 + u_x^2 + u_y^2 + u_z^2))_x + (u_y * exp(u * u_z))_y + \
             u_zz * sin(u_xy + x*y*z*t);"
                .into(),
            "too large",
        ),
    ];
    for (body, limit) in cases {
        let error = expand(&format!("struct S; unknown u(x, y, z); {body}")).unwrap_err();
        assert!(error.contains(limit), "{:.60}: {error}", body);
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

proptest! {
    #![proptest_config(super::seeded())]

    #[test]
    fn a_mangled_scheme_never_panics(
        edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(&WORDS[..])), 1..3),
    ) {
        let mut words: Vec<&str> = SCHEME.split_whitespace().collect();
        edits.into_iter().for_each(|(place, word)| *place.get_mut(&mut words) = word);
        prop_assert!(expand(&words.join(" ")).err().is_none_or(|message| !message.is_empty()));
    }

    #[test]
    fn a_random_equation_never_panics(
        term in terms(),
        solution in prop::option::weighted(0.2, terms()),
    ) {
        let solution = solution
            .map(|solution| {
                format!("manufactured u = {};", solution.replace("u_x", "t").replace("(u", "(x"))
            })
            .unwrap_or_default();
        let outcome = expand(&format!(
            "struct S {{ a: f64 }} unknown u(x, y); given D(x, y), q(t), c(u); w(u) = u / (1 + u^2); u_t = u_xx + u_yy + \
             {term}; {solution}"
        ));
        prop_assert!(outcome.err().is_none_or(|message| !message.is_empty()));
    }
}
