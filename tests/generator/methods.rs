//! Which methods are generated: those that `methods` lists, less any that is too large.

use scheme_compiler::Method as Generated;
use scheme_runtime::{Boundary, Equations, Grid, Method, Solver, Stepper};

use crate::{Transport, compile};

fn generated(statements: &str) -> Vec<String> {
    let program = compile(&format!("unknown u(x); u_t + u*u_x = u_xx; {statements}"), "").unwrap();
    let all = Generated::ALL.into_iter();
    let has_kernel = |own: &Generated| program.optimised.kernels.iter().any(|k| k.method == *own);
    all.filter(has_kernel).map(Generated::name).collect()
}

#[test]
fn only_the_listed_methods_are_generated() {
    let usual = ["classical", "compact", "conservative", "wide", "chebyshev", "flux"];
    assert_eq!(generated(""), usual);
    assert_eq!(generated("methods flux, compact;"), ["compact", "flux"]);
    assert_eq!(generated("methods wide; methods flux, wide; order 6;"), ["wide", "flux"]);
    for name in Generated::ALL.map(Generated::name) {
        assert_eq!(generated(&format!("methods {name};")), [name]);
    }
    assert!(
        Transport::SOURCE.contains("struct Compact<") && !Transport::SOURCE.contains("struct Wide")
    );
}

#[test]
fn asking_for_another_method_names_the_statement() {
    let (scheme, grid) = (
        Transport { a: 1.0, b: 1.0, lam: 1.0 },
        Grid::new([0.0..=1.0, 0.0..=1.0], [8, 8]).unwrap(),
    );
    let builder =
        Solver::builder(scheme, grid).initial(|[x, _]| x).boundary(Boundary::neumann(0.0));
    let errors = [
        (builder.method(Method::Flux).build().err(), "flux"),
        (Stepper::new(scheme, grid, Method::Wide).err(), "wide"),
    ];
    for (error, name) in errors {
        let message = error.unwrap().to_string();
        assert!(
            message.contains(&format!("`methods compact;` leaves it out; add `{name}`")),
            "{message}"
        );
    }
}

#[test]
fn a_listed_method_must_exist_and_fit() {
    for (statement, message) in [
        ("methods compcat;", "`compcat` is not a method; did you mean `compact`?"),
        ("methods compact;", "`compact` does not fit this equation: its diffusion is not constant"),
    ] {
        let error = compile(&format!("unknown u(x); u_t = u*u_xx; {statement}"), "").err().unwrap();
        assert!(error.to_string().starts_with(message), "{error}");
    }
}

#[test]
fn a_thing_called_methods_is_still_a_definition() {
    assert_eq!(generated("methods = 2;"), generated(""));
}

/// Kobayashi's phase field of a dendrite, with sixfold anisotropy.
const DENDRITE: &str = "unknown p(x, y), T(x, y);
    theta = atan2(p_y, p_x);
    eps = 0.01*(1 + 0.04*cos(6*theta));
    slope = -0.01*0.04*6*sin(6*theta);
    m = 0.9/pi*atan(10*(1 - T));
    growth = ((eps^2*p_x - eps*slope*p_y)_x + (eps^2*p_y + eps*slope*p_x)_y
        + p*(1 - p)*(p - 0.5 + m))/0.0003;
    p_t = growth;
    T_t = laplacian(T) + 1.6*growth;";

#[test]
fn a_method_that_is_too_large_is_left_out_with_its_reason() {
    let mut program = compile(DENDRITE, "").unwrap();
    let why = program.optimised.refusal(Generated::Wide).unwrap().to_owned();
    assert!(why.starts_with("it is too large to derive: it needs more than"), "{why}");
    assert_eq!(program.optimised.refusal(Generated::Flux), None);
    let pages = program.explain();
    assert!(pages.text.contains(&why) && pages.update.contains("too large to derive"));

    let error = compile(&format!("{DENDRITE} methods wide, flux;"), "").err().unwrap();
    assert!(error.to_string().contains(&why), "{error}");
}

#[test]
fn so_is_one_whose_time_derivative_passes_the_limit_of_the_algebra() {
    let program = compile(&format!("{DENDRITE} order 6;"), "").unwrap();
    let why = program.optimised.refusal(Generated::Sixth).unwrap();
    assert!(why.ends_with("steps of algebra") || why.ends_with("terms"), "{why}");
    assert_eq!(program.optimised.refusal(Generated::Flux), None);
}

/// Each method is given the whole limit, and finds nothing that a failed one has left behind.
#[test]
fn the_methods_that_remain_are_those_that_would_be_generated_alone() {
    let step = |methods: &str| {
        let equations = Equations::<2>::new(&format!("{DENDRITE} {methods}"), &[]).unwrap();
        let grid = Grid::new([0.0..=0.06, 0.0..=0.06], [2, 2]).unwrap();
        let old: Vec<f64> = (0..18).map(|node| 0.5 + f64::from(node * node).sin() / 3.0).collect();
        let mut new = old.clone();
        Stepper::new(equations, grid, Method::Classical)
            .unwrap()
            .step(0.0, 1e-4, &old, &mut new)
            .unwrap();
        [new[4] - old[4], new[13] - old[13]]
    };
    for (beside, alone) in step("").into_iter().zip(step("methods classical;")) {
        assert!(alone.abs() > 1e-3 && (beside - alone).abs() < 1e-14, "{beside} {alone}");
    }
}

/// The heated part of the line has the length `sqrt(t)`, so the heat in it is `2/3*t^1.5`.
#[test]
fn the_flux_form_is_generated_for_a_front_that_is_curved_in_space_and_time() {
    let equations = Equations::<1>::new("unknown u(x); u_t = u_xx + step(t - x^2);", &[]).unwrap();
    let builder = Solver::builder(equations, Grid::new([0.0..=1.0], [50]).unwrap());
    let builder = builder.initial(|_| 0.0).boundary(Boundary::neumann(0.0)).method(Method::Flux);
    let mut solver = builder.build().unwrap();
    solver.advance_to(0.25).unwrap();
    let heat = solver.unknown("u").unwrap().integral();
    assert!((heat - 1.0 / 12.0).abs() < 1e-4, "{heat}");
}
