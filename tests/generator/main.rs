//! What the macro generates, and what it says about mistakes.
//!
//! A compiled scheme is slow to build, so there are three. Other equations come as text, and the
//! tests that only read `SOURCE` are in `scheme-macros`.

use scheme_compiler::explain::Explanation;
use scheme_compiler::{Program, Source};
use scheme_runtime::corrected_scheme;

mod declared;
mod layers;
mod methods;
mod random;
mod readability;
mod update;

corrected_scheme! {
    /// The paper's nonlinear problem.
    struct Transport { a: f64, b: f64, lam: f64 }
    unknown u(x, y);
    methods compact;
    f(u) = u^3 / 3;
    f_u(u) = u^2;
    f_uu(u) = 2 * u;
    g(u) = sin(u);
    g_u(u) = cos(u);
    g_uu(u) = -sin(u);
    r(u) = lam * u / (1 + u^2);
    r_u(u) = lam * (1 - u^2) / (1 + u^2)^2;
    u_t + f(u)_x + g(u)_y = a * u_xx + b * u_yy + r(u);
}

/// The same as text, for every method.
const TRANSPORT: &str = "unknown u(x, y);
    f(u) = u^3/3; f_u(u) = u^2; f_uu(u) = 2*u;
    g(u) = sin(u); g_u(u) = cos(u); g_uu(u) = -sin(u);
    r(u) = lam*u/(1+u^2); r_u(u) = lam*(1-u^2)/(1+u^2)^2;
    u_t+f(u)_x+g(u)_y = a*u_xx + b*u_yy + r(u)";

corrected_scheme! {
    struct Staged { k: f64 }
    unknown u(x), v(x);
    methods wide, flux;
    rate(v) = { k * v.cbrt() };
    rate_v(v) = { k / (3.0 * v.cbrt().powi(2)) };
    rate_vv(v) = { -2.0 * k / (9.0 * v.cbrt().powi(5)) };
    u_t = ((1 + x^2) * u_x)_x + rate(v);
    v_t = cos(t) - v;
}

corrected_scheme! {
    /// Names that Rust, LaTeX or the generated code itself could take for something else.
    struct Awkward { tau: f64, two: f64, k_on_2: f64, ξ: f64, скорость: f64, Compact: f64 }
    unknown r#in(x), u2(x), at(x);
    methods compact, flux;
    given source_term(t);
    in_t = tau * in_xx + 3 * u2_x + k_on_2 * r#in^2 / (1 + sqrt(at)) + source_term;
    u2_t = ξ * u2_xx + скорость * if(u2 < 1e-25, two, at^1.5);
    at_t = Compact * at_xx - at;
}

/// As the macro would read it, so a function may be `{}`. The parameters are separated by spaces.
fn compile(text: &str, parameters: &str) -> scheme_compiler::Result<Program> {
    let parameters: Vec<&str> = parameters.split_whitespace().collect();
    Program::new(&Source::retyped(text, &parameters)?)
}

fn pages(text: &str, parameters: &str) -> Explanation {
    compile(text, parameters).unwrap_or_else(|error| panic!("{text}: {error}")).explain()
}

#[test]
fn generated_code() {
    insta::assert_snapshot!("transport_source", Transport::SOURCE);
    insta::assert_snapshot!("staged_source", Staged::SOURCE);
}

#[test]
fn updates() {
    insta::assert_snapshot!("transport_update", Transport::UPDATE);
    insta::assert_snapshot!("staged_update", Staged::UPDATE);
}

#[test]
fn explanations() {
    let transport = pages(TRANSPORT, "a b lam");
    insta::assert_snapshot!("transport_explanation", transport.text);
    insta::assert_snapshot!("transport_latex", transport.latex);
    insta::assert_snapshot!("staged_explanation", Staged::EXPLANATION);
}

#[test]
#[ignore = "heavy"]
fn each_mistake_has_one_message_at_its_token() {
    trybuild::TestCases::new().compile_fail("tests/generator/ui/*.rs");
}
