//! Random formulas, in a case file and in equations, against values that owe nothing to the compiler.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use scheme_compiler::algebra::{Graph, Symbol};
use scheme_compiler::{Source, check, parse};

use super::formula::Scope;
use crate::grid::Domain;
use crate::interpreter::interpret;

/// The values of `x` and of the parameter `mu`.
const X: f64 = 0.7;
const MU: f64 = 3.0;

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

/// Operators without brackets, so that their precedence decides. `meval` gives the values.
fn unbracketed() -> impl Strategy<Value = (String, f64)> {
    let pick = prop::sample::select::<&str>;
    let atoms = pick(vec!["x", "mu", "2", "0.5", "1.5e-1", "pi"]).prop_map(String::from);
    let texts = atoms.prop_recursive(3, 12, 4, move |inner| {
        let wrappers = vec![
            "@",
            "@",
            "@",
            "-@",
            "(@)",
            "sin(@)",
            "exp(@)",
            "abs(@)",
            "atan2(@, x)",
            "max(@, x)",
        ];
        let link = (pick(vec!["+", "-", "*", "/", "^"]), pick(wrappers), inner.clone());
        (inner, prop::collection::vec(link, 1..4)).prop_map(|(first, links)| {
            links.iter().fold(first, |text, (operator, wrapper, operand)| {
                text + operator + &wrapper.replace('@', operand)
            })
        })
    });
    texts.prop_map(|text| {
        let at = |x: f64, mu: f64| {
            meval::eval_str_with_context(&text, meval::Context::new().var("x", x).var("mu", mu))
                .unwrap()
        };
        // Where round-off is much amplified, two right evaluators need not agree.
        let (value, nearby) = (at(X, MU), at(X + 1e-13, MU + 1e-13));
        let is_tame = (1e-3..1e3).contains(&value.abs()) && (value - nearby).abs() < 1e-10;
        (text, if is_tame { value } else { f64::NAN })
    })
}

pub fn scope() -> Scope {
    let scheme = interpret("unknown u(x); u_t = mu*u_xx;", &["mu"]).unwrap();
    let mut scope = Scope::new(scheme).unwrap();
    scope.set_parameter(0, MU);
    scope.with_coordinates(&Domain::new(scheme.axes, &[(0.0, 1.0)], &[8]).unwrap())
}

#[test]
fn formulas_of_a_case_read_as_mathematics() {
    let scope = scope();
    let value_of = |text: &str| scope.parse(text).expect(text).evaluate([0.0, 0.0, X], 0.0);
    assert_read_as(formulas(), value_of);
    assert_read_as(unbracketed(), value_of);
}

#[test]
fn the_same_formulas_read_alike_in_equations() {
    let value_of = |text: &str| {
        let equations = format!("unknown u(x); u_t = 0; exact u = {text};");
        let (source, mut graph) =
            (Source::from_text(&equations, &["mu"]).expect(text), Graph::new());
        let model = check::check(&mut graph, &source, &parse::statements(&source).expect(text));
        let point = |symbol: Symbol| if symbol == Symbol::Parameter(0) { MU } else { X };
        graph.evaluate(model.expect(text).exact[0], &point, &mut |value| value)
    };
    assert_read_as(formulas(), value_of);
}

fn assert_read_as(formulas: impl Strategy<Value = (String, f64)>, value_of: impl Fn(&str) -> f64) {
    let cases = 16 * Config::default().cases;
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    };
    let compared = std::cell::Cell::new(0);
    let outcome = TestRunner::new(config).run(&formulas, |(text, expected)| {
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
