//! A scheme may lack any of the methods.

use std::f64::consts::PI;

use scheme_runtime::{Boundary, Equations, Grid, Method, Solver};

const METHODS: [&str; 6] = ["compact", "conservative", "wide", "classical", "chebyshev", "flux"];

fn scheme(methods: &str, equation: &str) -> Equations<1> {
    Equations::new(&format!("unknown u(x); methods {methods}; {equation};"), &[]).unwrap()
}

#[test]
fn any_subset_of_the_methods_meets_a_tolerance() {
    for subset in 1..1 << METHODS.len() {
        let chosen = METHODS.iter().enumerate().filter(|(bit, _)| subset >> bit & 1 == 1);
        let methods = chosen.map(|own| *own.1).collect::<Vec<_>>().join(", ");
        let grid = Grid::spanning([0.0..=1.0]).unwrap();
        let solution = Solver::builder(scheme(&methods, "u_t = u_xx"), grid)
            .initial(|[x]| (PI * x).sin())
            .boundary(Boundary::dirichlet(0.0))
            .solve_within(0.1, 1e-4)
            .unwrap_or_else(|error| panic!("{methods}: {error}"));
        let middle = solution.solver().unknown("u").unwrap().at([0.5]).unwrap();
        let is_right = (middle - (-0.1 * PI * PI).exp()).abs() < 1e-4;
        assert!(is_right && solution.warnings().is_empty(), "{methods}: {solution}");
    }
}

#[test]
fn a_problem_that_needs_an_absent_method_is_told_why_it_is_absent() {
    let problem = |equation: &str, wall: Boundary<1>| {
        Solver::builder(scheme("wide", equation), Grid::new([0.0..=1.0], [20]).unwrap())
            .initial(|[x]| x)
            .boundary(wall)
            .solve(0.01)
    };
    let rough = problem("u_t = u_xx + step(x - 0.33)", Boundary::neumann(0.0)).unwrap();
    let told = [
        problem("u_t = u_xx", Boundary::flux(1.0)).unwrap_err().to_string(),
        problem("u_t + u_x = 0", Boundary::neumann(0.0)).unwrap_err().to_string(),
        rough.warnings()[0].to_string(),
    ];
    assert!(
        told.iter().all(|own| own.contains("flux") && own.contains("`methods wide;`")),
        "{told:#?}"
    );
}

#[test]
fn auto_falls_back_on_any_method_where_the_sixth_is_unstable() {
    for other in [Method::Classical, Method::Chebyshev, Method::Flux] {
        let scheme = scheme(&format!("sixth, {other}"), "u_t + u_x = 0.001*u_xx");
        let solution = Solver::builder(scheme, Grid::new([0.0..=1.0], [40]).unwrap())
            .initial(|[x]| (-((x - 0.5) / 0.1).powi(2)).exp())
            .boundary(Boundary::dirichlet(0.0))
            .solve(0.02)
            .unwrap();
        let peak = solution.solver().unknown("u").unwrap().at([0.52]).unwrap();
        assert!((peak - 1.008f64.powf(-0.5)).abs() < 0.03, "{solution}");
        assert_eq!(solution.solver().plan().method(), other);
    }
}

#[test]
fn a_study_of_convergence_needs_no_other_method() {
    let text = "unknown u(x, y); methods compact; u_t + (u^2/2)_x = laplacian(u) + u/(1 + u^2); \
                manufactured u = sin(2*x - y + t);";
    let grid = Grid::new([0.0..=1.0, 0.0..=1.0], [10, 10]).unwrap();
    let problem = Solver::builder(Equations::<2>::new(text, &[]).unwrap(), grid);
    let study = problem.converge(0.05, 3).unwrap();
    assert!(study.order().is_some_and(|order| order > 3.8), "{study}");
}
