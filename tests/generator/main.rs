//! What the macro generates, and what it says about mistakes.

use scheme_runtime::corrected_scheme;

#[path = "../../examples/paper/equations.rs"]
mod equations;

mod layers;
mod readability;

use equations::{BuckleyLeverett, Burgers, Diffusion, Diffusion3d, Fisher};

corrected_scheme! {
    struct Heat { a: f64 }
    unknown u(x, y);
    u_t = a * (u_xx + u_yy);
}

corrected_scheme! {
    struct Staged { k: f64 }
    unknown u(x), v(x);
    rate(v) = { k * v.cbrt() };
    rate_v(v) = { k / (3.0 * v.cbrt().powi(2)) };
    rate_vv(v) = { -2.0 * k / (9.0 * v.cbrt().powi(5)) };
    u_t = ((1 + x^2) * u_x)_x + rate(v);
    v_t = cos(t) - v;
}

#[test]
fn generated_code() {
    insta::assert_snapshot!("heat_source", Heat::SOURCE);
    insta::assert_snapshot!("burgers_source", Burgers::SOURCE);
    insta::assert_snapshot!("staged_source", Staged::SOURCE);
}

#[test]
fn explanations() {
    insta::assert_snapshot!("burgers_explanation", Burgers::EXPLANATION);
    insta::assert_snapshot!("staged_explanation", Staged::EXPLANATION);
    insta::assert_snapshot!("burgers_latex", readability::latex::<Burgers>());
}

/// Products or multiply-adds, additions, lane shifts, and divisions or functions, per node.
fn operations(source: &str, kernel: &str) -> Vec<usize> {
    let before = source.split_once(&format!("struct {kernel}<S>")).unwrap().0;
    before
        .rsplit_once("Per node:")
        .unwrap()
        .1
        .split_whitespace()
        .filter_map(|word| word.parse().ok())
        .collect()
}

#[test]
fn operation_counts() {
    assert_eq!(operations(Heat::SOURCE, "Compact"), [4, 2, 2, 0]);
    assert_eq!(operations(Diffusion::SOURCE, "Compact"), [6, 3, 2, 0]);
    assert_eq!(operations(Diffusion3d::SOURCE, "Compact"), [13, 7, 2, 0]);
    assert_eq!(operations(Fisher::SOURCE, "CompactSquare"), [12, 8, 2, 0]);
    assert_eq!(operations(Burgers::SOURCE, "CompactSquare"), [18, 11, 4, 0]);
    assert_eq!(operations(BuckleyLeverett::SOURCE, "Compact"), [63, 11, 4, 1]);
}

#[test]
fn each_mistake_has_one_message_at_its_token() {
    trybuild::TestCases::new().compile_fail("tests/generator/ui/*.rs");
}
