//! How `EXPLANATION`, `UPDATE` and a suggested derivative are worded.

use crate::explain::Explanation;
use crate::{Method, Program, Result, Source};

fn compile(text: &str, parameters: &str) -> Result<Program> {
    Program::new(&Source::from_text(text, &parameters.split_whitespace().collect::<Vec<_>>())?)
}

fn pages(text: &str, parameters: &str) -> Explanation {
    compile(text, parameters).unwrap_or_else(|error| panic!("{text}: {error}")).explain()
}

fn suggestion(formula: &str) -> String {
    let text = format!("unknown u(x); f(u) = {formula}; f_u(u) = 7; u_t = u_xx + f(u);");
    compile(&text, "a").err().unwrap().to_string()
}

#[track_caller]
fn assert_has(page: &str, parts: &[&str]) {
    for part in parts {
        assert!(page.contains(part), "`{part}` is not in\n{page}");
    }
}

#[test]
fn a_spacing_gives_way_to_a_slope() {
    let film = pages("unknown h(x); h_t = a*h_xx - h*h_x;", "a");
    assert_has(&film.text, &["h_x = D_x[h] - h_x_^2/6*D_xxx[h]"]);
    assert_has(&film.update, &["tau*a/h_x_^2 = 1/6", "h_x_: f64", "let h_x = "]);
    assert_has(&film.latex, &["\\underline{{h_{x}}}^{2}"]);
}

#[test]
fn the_names_of_the_pages_give_way_to_those_of_the_user() {
    let own = pages("unknown u(x); u_t = tau*u_xx + r_x*h_x*u_next*u;", "tau r_x h_x u_next");
    assert_has(&own.text, &["r_x_ = tau*tau_/h_x_^2", "(r_x_ - 1/6)", "u_next_ = u"]);
    assert_has(&own.update, &["if tau_*tau/h_x_^2 = 1/6", "tau_: f64", "h_x_: f64"]);

    let named = pages("unknown u(x); tau = 2*a; r = x^2; u_t = tau*u_xx + r*u;", "a");
    assert_has(&named.text, &["r_x = 2*x", "r_x_ = tau*tau_/h_x^2"]);
    assert_has(&named.update, &["tau_: f64", "let tau = "]);
}

#[test]
fn derivatives_built_in_functions_and_arguments_give_way_too() {
    let slope = pages("unknown u(x); f(u) = u^3; u_t = u_xx + f_u*f(u);", "f_u");
    assert_has(&slope.text, &["f_u_(u) = 3*u^2", "f_u*f_u_(u)"]);
    assert_has(&slope.update, &["let f_u_ = "]);
    let sine = pages("unknown u(x); sin(u) = u^2; u_t = u_xx + sin(u) + cos(u);", "");
    assert_has(&sine.text, &["sin(u) = u^2", "sin_(u)"]);
    let hidden = pages("unknown u(x); L(w) = a*w_xx; m(a) = a*L(x^3); u_t = u_xx + m(u);", "a");
    assert_has(&hidden.text, &["m(a_) = 6*a*"]);
}

#[test]
fn decimals_stay_decimals() {
    let vapour = "unknown u(x); p(u) = 611.2*exp(17.62*u/(243.12 + u)); u_t = u_xx/6 + 100.5*p(u);";
    let vapour = pages(vapour, "");
    assert_has(&vapour.text, &["611.2*exp(17.62*u/(243.12 + u))", "1/6*u_xx", "100.5*p(u)"]);
    assert_has(&vapour.update, &["100.5 * p(u)", "u_xx / 6.0"]);
    assert_has(&suggestion("ln(u + 273.15)"), &["1/(273.15 + u)"]);
    assert_has(&suggestion("u^1.3"), &["1.3*u^0.3;"]);
}

#[test]
fn a_decimal_divisor_stays_below_the_line() {
    let text = "unknown u(x); k(u) = exp(-5e4/(8.314*u)); f(u) = u^3/2478.8191;
        f_u(u) = 3*u^2/2478.8191; g(u) = 3*u/9.81; u_t = u_xx + k(u) + f(u) + g(u);";
    let own = pages(text, "");
    assert_has(&own.text, &["exp(-50000/8.314/u)", "3*u^2/2478.8191", "3*u/9.81"]);
    assert_has(&own.update, &["(-50000.0 / (8.314 * u)).exp()", "3.0 * u.powi(2) / 2478.8191"]);
    assert_has(&own.latex, &["\\frac{50000}{8.314\\,u}"]);
}

#[test]
fn only_a_method_that_fits_is_offered_for_the_list() {
    for equation in ["(u*u_x)_x", "u_xx + sin(u_x)", "u_xx - u*u_x"] {
        let listing = |methods: &str| {
            compile(&format!("unknown u(x); methods {methods}; u_t = {equation};"), "")
        };
        let program = listing("flux").unwrap();
        for method in [Method::Compact, Method::Conservative, Method::Wide] {
            let is_offered = program.optimised.refusal(method).unwrap().contains("; add `");
            let fits = listing(&format!("flux, {}", method.name())).is_ok();
            assert_eq!(is_offered, fits, "{equation}, {method:?}");
        }
    }
}

#[test]
fn the_pages_state_the_geometry_and_only_the_corrections_that_they_have() {
    let ball =
        "unknown c(r); geometry spherical; D(c) = D0*(1 + c); c_t = div(D(c)*grad(c)) - k*c;";
    let ball = pages(ball, "D0 k");
    for page in [&ball.text, &ball.latex, &ball.update] {
        assert_has(page, &["The geometry is spherical"]);
    }
    let rod = pages("unknown c(r); geometry cylindrical; c_t = laplacian(c);", "");
    assert_has(&rod.text, &["cylindrical: r is the distance from the axis"]);
    let plain = pages("unknown c(r); geometry spherical; c_t = laplacian(c);", "");
    assert_has(&rod.update, &["corrected too"]);
    assert!(!plain.update.contains("corrected too"));
    for page in [ball.update, rod.update, plain.update] {
        let correction = page.split_once("let c_tt").unwrap().1;
        assert_eq!(page.contains("corrected too"), correction.contains("h_r"), "{page}");
    }
    assert!(!pages("unknown u(x); u_t = u_xx;", "").text.contains("geometry"));
}

#[test]
fn no_bracket_or_sign_is_idle() {
    assert_has(&suggestion("u^a"), &["= a*u^(a - 1);"]);
    assert_has(&suggestion("(1 - (1 - u^(1/a))^a)^2"), &["(1 - (1 - u^(1/a))^a)"]);
    let burgers = pages("unknown u(x); u_t + (u^2/2)_x = a*u_xx;", "a");
    assert_has(&burgers.text, &["tau^2/2*((G[x])_x)"]);
}

#[test]
fn terms_cancel_across_brackets() {
    let soil = "unknown p(z); w(p) = 1/sqrt(1 + p^2); K(s) = s^3; w(p)_t = (K(w(p))*(p_z - 1))_z;";
    let page = pages(soil, "");
    assert_has(&page.update, &["+ 2.0 * w_p(p) * K_s(w(p)) * K_ss(w(p)) * p_z.powi(2);"]);
    assert_has(
        &page.text,
        &["p_t = -K_s(w(p))*p_z + K_s(w(p))*p_z^2", "p_tt = 2*w_p(p)*K_s(w(p))*K_ss(w(p))*p_z^2"],
    );
}
