//! Implicit steps on lines: stiffness costs nothing, and nothing else is lost.

use std::f64::consts::{PI, TAU};

use scheme_runtime::{Boundary, Face, Method, Solver};

use crate::interpreted::interpreted_scheme;
use crate::schemes::Full1;
use crate::support::{bits, cube, solved};

interpreted_scheme! {
    /// Robertson's kinetics, whose rates span eleven orders of magnitude, with slow diffusion.
    struct Robertson;
    unknown a(x), b(x), c(x);
    a_t = 1e-3 * a_xx - 0.04 * a + 1e4 * b * c;
    b_t = 1e-3 * b_xx + 0.04 * a - 1e4 * b * c - 3e7 * b^2;
    c_t = 1e-3 * c_xx + 3e7 * b^2;
}

interpreted_scheme! {
    struct Bistable { rate: f64 }
    unknown u(x);
    u_t = u_xx + rate * (u - u^3);
}

interpreted_scheme! {
    struct Shell;
    unknown u(r);
    geometry spherical;
    u_t = div((1 + 30 * step(r - 0.43)) * (1 + u^2) * grad(u));
}

/// The values at t = 1e5 are those of SciPy's Radau on the three ordinary equations.
#[test]
fn extreme_stiffness_takes_few_evaluations() {
    let problem = Solver::builder(Robertson, cube(0.0, 1.0, 20)).boundary(Boundary::neumann(0.0));
    let problem = problem.initial(|_| 0.0).unknown("a").initial(|_| 1.0);
    let solution = problem.solve(1e5).unwrap();
    for (name, right, within) in
        [("a", 1.786592e-2, 3e-6), ("b", 7.274751e-8, 1e-10), ("c", 0.9821340, 3e-6)]
    {
        let found = solution.solver().unknown(name).unwrap().at([0.3]).unwrap();
        assert!((found - right).abs() < within, "{name} = {found}");
    }
    // Chebyshev steps would take over a million.
    assert!(solution.solver().evaluations() < 50_000, "{}", solution.solver().evaluations());
    assert!(solution.warnings().is_empty(), "{solution}");
}

#[test]
fn a_fine_line_meets_its_tolerance_with_every_wall() {
    for (wall, length) in [
        (Boundary::dirichlet_exact(), 3.0),
        (Boundary::neumann_exact(), 3.0),
        (Boundary::robin_exact(0.8, 1.0), 3.0),
        (Boundary::periodic(), TAU),
    ] {
        for method in [Method::Auto, Method::Flux] {
            let problem = Solver::builder(Full1 { a: 1.0 }, cube(0.3, 0.3 + length, 3000));
            let problem =
                problem.boundary(wall.clone()).method(method).tolerance(1e-5).estimate(false);
            let solver = problem.solve(2.0).unwrap().into_solver();
            let (error, evaluations) = (solver.max_error().unwrap(), solver.evaluations());
            assert!(
                error < 0.6 * 1e-5 && evaluations < 4000,
                "{method}, {wall:?}: {error:e} after {evaluations}"
            );
        }
    }
}

/// A long implicit step would damp the mode, and report a steady state at zero.
#[test]
fn a_mode_that_grows_from_nearly_nothing_is_followed() {
    let problem = Solver::builder(Bistable { rate: PI * PI + 1.0 }, cube(0.0, 1.0, 1000));
    let problem = problem.initial(|[x]| 1e-12 * (PI * x).sin() + 1e-3 * (2.0 * PI * x).sin());
    let solver = problem.boundary(Boundary::dirichlet(0.0)).solve(15.0).unwrap().into_solver();
    let middle = solver.unknown("u").unwrap().at([0.5]).unwrap();
    assert!((middle / (1e-12 * 15f64.exp()) - 1.0).abs() < 1e-2, "{middle:e}");
    assert!(solver.evaluations() < 30_000, "{}", solver.evaluations());
}

#[test]
fn a_closed_body_keeps_its_integral() {
    let problem =
        Solver::builder(Shell, cube(0.0, 1.0, 2000)).initial(|[r]| 2.0 * (-9.0 * r * r).exp());
    let mut solver = problem.boundary_on([Face::XMax], Boundary::flux(0.0)).build().unwrap();
    let first = solver.unknown("u").unwrap().integral();
    solver.advance_to(1e4).unwrap();
    let u = solver.unknown("u").unwrap();
    assert!((u.integral() / first - 1.0).abs() < 1e-13, "{:e}", u.integral() / first - 1.0);
    assert!((u.at([0.0]).unwrap() / (first / (4.0 / 3.0 * PI)) - 1.0).abs() < 1e-9);
    assert!(solver.evaluations() < 20_000, "{}", solver.evaluations());
}

#[test]
fn threads_and_looks_on_the_way_change_no_bit() {
    let problem = Solver::builder(Full1 { a: 1.0 }, cube(0.0, 3.0, 6000))
        .method(Method::Flux)
        .tolerance(1e-4);
    let mut watched = problem.clone().threads(3).build().unwrap();
    (0..=7).for_each(|frame| watched.advance_to(f64::from(frame) / 7.0).unwrap());
    let plain = solved(problem.threads(1), 1.0);
    assert!(plain.evaluations() < 3000, "{}", plain.evaluations());
    assert!(bits(&watched) == bits(&plain) && watched.evaluations() == plain.evaluations());
}
