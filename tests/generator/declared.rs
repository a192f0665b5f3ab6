//! A declared derivative is refused if it is wrong anywhere, and else it is accepted.

use scheme_compiler::Program;
use scheme_runtime::{Equations, Grid, Method, Stepper};

use crate::compile;
use crate::random::Dice;

fn declare(function: &str, derivative: &str) -> Result<Program, String> {
    let text = format!(
        "unknown u(x); given k(u); methods classical;
         f(u, v) = {function}; f_u(u, v) = {derivative}; u_t = u_xx + f(u, x);"
    );
    compile(&text, "a b").map_err(|error| error.to_string())
}

/// The formula that the message says to write, with any parts that it names written out.
fn suggestion(function: &str, wrong: &str) -> String {
    let message = declare(function, wrong).err();
    let message = message.unwrap_or_else(|| panic!("`{wrong}` passes for `{function}`"));
    let rest = message.split_once("is wrong; write `f_u(u, v) = ").expect(&message).1;
    let (formula, rest) = rest.split_once(";`").unwrap();
    let parts = rest.strip_prefix(" (where ").and_then(|own| own.rsplit_once(") or leave"));
    let parts = parts.into_iter().flat_map(|own| own.0.rsplit("; "));
    parts.fold(formula.into(), |formula: String, part| {
        let (name, value) = part.split_once(" = ").unwrap();
        formula.replace(name, &format!("({value})"))
    })
}

fn assert_accepted(function: &str, derivative: &str) {
    match declare(function, derivative) {
        Ok(program) => assert!(program.model.unproven.is_empty(), "{function}: {derivative}"),
        Err(message) => panic!("{function}: {derivative}: {message}"),
    }
}

#[test]
fn a_wrong_one_is_caught_wherever_it_is_wrong() {
    for (function, right, wrong) in [
        // Domains that do not meet, or only at a point or on one branch.
        ("(u - 1)^1.5", "1.5*sqrt(u - 1)", "1.5*sqrt(1 - u)"),
        ("u*ln(u)", "ln(u) + 1", "ln(-u) + 1"),
        ("asin(u)", "(1 - u^2)^-0.5", "1/sqrt(u^2 - 1)"),
        ("if(u > 1, (u - 1)^1.5, 0)", "1.5*sqrt(max(u - 1, 0))", "if(u > 1, sqrt(1 - u), 0)"),
        // Narrow and remote domains.
        ("(u - 1e7)^1.5", "1.5*sqrt(u - 1e7)", "sqrt(u - 1e7)"),
        ("(1e-24 - u^2)^1.5", "-3*u*sqrt(1e-24 - u^2)", "3*u*sqrt(1e-24 - u^2)"),
        ("asin(1e3*(u - 300))", "1e3/sqrt(1 - 1e6*(u - 300)^2)", "1/sqrt(1 - 1e6*(u - 300)^2)"),
        ("ln((u - 300)*(301 - u))", "1/(u - 300) - 1/(301 - u)", "1/(u - 300) + 1/(301 - u)"),
        ("ln(601*u - u^2 - 90300)", "(601 - 2*u)/(u - 300)/(301 - u)", "1/(601*u - u^2 - 90300)"),
        ("ln(1 - (u - 40)^2 - (v + 70)^2)", "(80 - 2*u)/(1 - (u - 40)^2 - (v + 70)^2)", "0"),
        ("u + exp(-1e4*(u - 273)^2)", "1 + 2e4*(273 - u)/exp(1e4*(u - 273)^2)", "1"),
        // Parameters.
        ("a*u^2 + b*u", "u*a + u*a + b*(sin(u)^2 + cos(u)^2)", "2*b*u + a"),
        ("u^a", "a*u^a/u", "a*u"),
        ("sqrt(-a)*u^2", "sqrt(-4*a)*u", "sqrt(-a)*u"),
        ("(u - 1e5*a)^1.5", "1.5*sqrt(u - 1e5*a)", "1.5*sqrt(u)"),
        ("u*max(a, 1e6)", "if(a > 1e6, a, 1e6)", "1e6"),
        ("u*(1 + step(a - 5)*step(5.01 - a))", "if(a > 5 and a < 5.01, 2, 1)", "1"),
        // Kinks.
        ("abs(u)", "2*step(u) - 1", "1"),
        ("abs(u + 1e9)", "if(u < -1e9, -1, 1)", "1"),
        ("max(u - 273.15, 0)^2", "2*max(u - 273.15, 0)", "2*max(u - 273.16, 0)"),
        ("min(max(u, 1500), 1500.5)", "step(u - 1500)*step(1500.5 - u)", "0"),
        ("min(u^2, 1e3*u)", "if(u > 0 and u < 1e3, 2*u, 1e3)", "if(u > 0 and u < 999, 2*u, 1e3)"),
        (
            "u*step(u - 9)*step(9.1 - u)*step(v - 50)*step(51 - v)",
            "if(u > 9 and u < 9.1 and v > 50 and v < 51, 1, 0)",
            "0",
        ),
        ("if(min(u, 1) < 1, u, u^2)", "if(u < 1, 1, 2*u)", "1"),
        ("mod(u, 3)^2", "2*(u - 3*floor(u/3))", "2*u"),
        // Small terms, and data.
        ("u + 1e-14*u^3", "1 + 3e-14*u^2*cos(0*u)", "1"),
        ("u*k(v)", "k(v)*(sin(u)^2 + cos(u)^2)", "k(u)"),
    ] {
        assert_accepted(function, right);
        suggestion(function, wrong);
    }
}

#[test]
fn a_right_one_may_round_overflow_or_end_in_another_way() {
    for (function, right) in [
        ("tanh(u)", "sech(u)^2"),
        ("1/(1 + exp(-u))", "exp(u)/(1 + exp(u))^2"),
        ("u^12/(1 + u^12)", "12*u^11/(1 + u^12)^2"),
        ("ln(u)", "1/abs(u)"),
        ("u*ln(u/v)", "ln(u) - ln(v) + 1"),
        ("(u - 300)^4", "4*u^3 - 3600*u^2 + 1080000*u - 108000000"),
        ("sin(pi*u)", "3.14159265358979*cos(3.14159265358979*u)"),
        ("max(10*u, 1)", "10*step(u - 0.1)"),
        ("a*exp(-b/u)", "a*b*exp(-b/u - 2*ln(u))"),
    ] {
        assert_accepted(function, right);
    }
}

/// `a` for `sqrt(a^2)` has always been accepted. It must not be believed where `a` is negative.
#[test]
fn one_that_holds_only_for_positive_parameters_gives_way_to_the_derived_one() {
    let step = |declared: &str| {
        let text = format!("unknown u(x); f(u) = sqrt(a^2)*u; {declared} u_t + f(u)_x = u_xx;");
        let equations = Equations::<1>::new(&text, &[("a", -2.0)]).unwrap();
        let grid = Grid::new([0.0..=2.0], [2]).unwrap();
        let (mut stepper, mut new) =
            (Stepper::new(equations, grid, Method::Classical).unwrap(), [0.0; 3]);
        stepper.step(0.0, 0.25, &[0.0, 1.0, 2.0], &mut new).unwrap();
        new[1]
    };
    assert_eq!([step(""), step("f_u(u) = a;")], [0.5; 2]);
}

#[test]
fn the_suggested_one_is_simplified() {
    for (function, simplest) in [
        ("u^2/(1 + u^2)", "2*u/(1 + u^2)^2"),
        ("a*u/(1 + u^2)", "a*(1 - u^2)/(1 + u^2)^2"),
        ("a*u/(b + u)", "a*b/(u + b)^2"),
        ("u^2/(u^2 + (1 - u)^2)", "2*u*(1 - u)/(u^2 + (1 - u)^2)^2"),
        ("u*(1 - u)", "1 - 2*u"),
        ("u*exp(-u)", "exp(-u)*(1 - u)"),
        ("(u - 300)^4", "4*(u - 300)^3"),
        ("ln(u) + sin(u)", "1/u + cos(u)"),
    ] {
        assert_eq!(suggestion(function, "7"), simplest);
    }
}

#[test]
fn for_a_random_function_the_suggested_one_is_accepted_and_a_near_miss_is_not() {
    let mut dice = Dice::new(3);
    for _ in 0..proptest::test_runner::Config::default().cases / 2 {
        let function = format!("u + {}", dice.formula(&["u", "u", "v", "a"], 2));
        let right = suggestion(&function, "7.7");
        assert_accepted(&function, &right);
        let place = dice.between(-20.0, 20.0);
        let blip = format!("step(u - ({place}))*step({place} + 0.001 - u)");
        suggestion(&function, &format!("({right})*(1 + {blip}) + {blip}"));
    }
}
