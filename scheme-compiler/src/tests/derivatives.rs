//! Symbolic derivatives against dual numbers, which share no code with them.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::algebra::{Graph, Symbol};
use crate::{Source, check, parse};

/// A value and its derivative.
type Dual = (f64, f64);

const AT: f64 = 0.37;

fn apply(name: &str, (v, slope): Dual) -> Dual {
    let bell = std::f64::consts::FRAC_2_SQRT_PI * (-v * v).exp();
    let (value, outer) = match name {
        "exp" => (v.exp(), v.exp()),
        "ln" => (v.ln(), 1.0 / v),
        "sqrt" => (v.sqrt(), 0.5 / v.sqrt()),
        "abs" => (v.abs(), v / v.abs()),
        "sin" => (v.sin(), v.cos()),
        "cos" => (v.cos(), -v.sin()),
        "tan" => (v.tan(), v.cos().powi(-2)),
        "asin" => (v.asin(), 1.0 / v.asin().cos()),
        "acos" => (v.acos(), -1.0 / v.acos().sin()),
        "atan" => (v.atan(), v.atan().cos().powi(2)),
        "sinh" => (v.sinh(), v.cosh()),
        "cosh" => (v.cosh(), v.sinh()),
        "tanh" => (v.tanh(), v.cosh().powi(-2)),
        "sech" => (1.0 / v.cosh(), -v.sinh() / v.cosh().powi(2)),
        "erf" => (libm::erf(v), bell),
        _ => (libm::erfc(v), -bell),
    };
    // Such as `asin` at 1, which has no derivative even where its argument stands still.
    let is_steep = outer.abs() > 1e6;
    (value, if is_steep { f64::NAN } else { outer * slope })
}

/// A function of `x` as text, with its dual at [`AT`]. NaN wherever it is badly conditioned.
fn expressions() -> impl Strategy<Value = (String, Dual)> {
    let names = [
        "exp", "ln", "sqrt", "abs", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh",
        "tanh", "sech", "erf", "erfc",
    ];
    let leaves = prop::sample::select(vec![
        ("x", (AT, 1.0)),
        ("x", (AT, 1.0)),
        ("a", (0.8, 0.0)),
        ("3", (3.0, 0.0)),
        (".3", (0.3, 0.0)),
    ]);
    leaves.prop_map(|(text, dual)| (text.to_owned(), dual)).prop_recursive(5, 24, 2, move |inner| {
        (inner.clone(), inner, prop::sample::select(names.to_vec()), 0..12).prop_map(
            |((a, (p, dp)), (b, (q, dq)), name, form)| {
                let (text, dual) = match form {
                    0 => (format!("({a} + {b})"), (p + q, dp + dq)),
                    1 => (format!("({a} - 2*{b})"), (p - 2.0 * q, dp - 2.0 * dq)),
                    2 => (format!("({a} * {b})"), (p * q, dp * q + p * dq)),
                    3 => (format!("({a} / {b})"), (p / q, (dp * q - p * dq) / (q * q))),
                    4 => (
                        format!("({a} / (1 + {b}))"),
                        (p / (1.0 + q), (dp * (1.0 + q) - p * dq) / (1.0 + q).powi(2)),
                    ),
                    5 => (format!("({a}^-3)"), (p.powi(-3), -3.0 * p.powi(-4) * dp)),
                    6 => {
                        (format!("({a}^{b})"), (p.powf(q), p.powf(q) * (dq * p.ln() + q * dp / p)))
                    }
                    7 if (p - q).abs() > 1e-3 => {
                        (format!("min({a}, {b})"), if p < q { (p, dp) } else { (q, dq) })
                    }
                    8 if (p - q).abs() > 1e-3 => {
                        (format!("max({a}, {b})"), if p > q { (p, dp) } else { (q, dq) })
                    }
                    _ => (format!("{name}({a})"), apply(name, (p, dp))),
                };
                let is_tame =
                    (1e-3..30.0).contains(&dual.0.abs()) && dual.1.abs() < 1e3 && !(p + q).is_nan();
                (text, if is_tame { dual } else { (f64::NAN, f64::NAN) })
            },
        )
    })
}

#[test]
fn derivatives_agree_with_dual_numbers() {
    let config = ProptestConfig { cases: 16 * super::seeded().cases, ..super::seeded() };
    let (cases, compared) = (config.cases, Cell::new(0));
    let outcome = TestRunner::new(config).run(&expressions(), |(text, (value, slope))| {
        if value.is_nan() {
            return Ok(());
        }
        compared.set(compared.get() + 1);
        let text = format!(
            "unknown u(x), v(x); u_t = 0; v_t = 0; exact u = {text}; exact v = ({text})_x;"
        );
        let (source, mut graph) = (Source::from_text(&text, &["a"]).unwrap(), Graph::new());
        let model =
            check::check(&mut graph, &source, &parse::statements(&source).unwrap()).unwrap();
        let point = |symbol: Symbol| if symbol == Symbol::Parameter(0) { 0.8 } else { AT };
        for (id, expected) in model.exact.into_iter().zip([value, slope]) {
            let found = graph.evaluate(id, &point, &mut |value| value);
            prop_assert!(
                (found - expected).abs() <= 1e-7 * (1.0 + expected.abs()),
                "{text}: {found} for {expected}"
            );
        }
        Ok(())
    });
    outcome.unwrap();
    assert!(2 * compared.get() > cases, "only {compared:?} of {cases} had a value");
}
