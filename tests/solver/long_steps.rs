//! Error control over differences, and when `auto` takes it.

use std::f64::consts::{PI, TAU};

use scheme_runtime::{Boundary, Method, Solver, WarningKind};

use crate::schemes::{Full1, Full2, HEAT1, Linear1, Wave};
use crate::support::{bits, cube, notes, solved, warns};

#[test]
#[ignore = "heavy"]
fn each_method_has_its_order_in_space_with_every_wall() {
    for (method, expected) in
        [(Method::Flux, 2.0), (Method::Chebyshev, 4.0), (Method::ChebyshevSixth, 6.0)]
    {
        for (wall, length) in [
            (Boundary::dirichlet_exact(), 3.0),
            (Boundary::neumann_exact(), 3.0),
            (Boundary::robin_exact(0.8, 1.0), 3.0),
            (Boundary::periodic(), TAU),
        ] {
            let error = |intervals: usize| {
                let problem = Solver::builder(Full2 { a: 1.0 }, cube(0.3, 0.3 + length, intervals));
                solved(problem.boundary(wall.clone()).method(method).tolerance(1e-10), 0.05)
                    .max_error()
                    .unwrap()
            };
            let order = (error(28) / error(56)).log2();
            assert!(
                (expected - 0.3..expected + 1.1).contains(&order),
                "{method}, {wall:?}: {order}"
            );
        }
    }
}

#[test]
fn a_cheap_run_keeps_the_corrected_scheme_and_a_costly_one_does_not() {
    let bar = |intervals: usize| {
        let problem = Solver::builder(HEAT1, cube(0.0, 1.0, intervals))
            .exact(|[x], t| (PI * x).sin() * (-PI * PI * t).exp());
        problem.boundary(Boundary::dirichlet(0.0)).solve(0.3).unwrap().into_solver()
    };
    let (cheap, costly) = (bar(100), bar(2000));
    assert_eq!(cheap.plan().method(), Method::Sixth);
    assert_eq!(costly.plan().method(), Method::ChebyshevSixth);
    assert!(notes(&costly, WarningKind::MethodChosen));
    // The corrected scheme would take 7,200,000.
    assert!(
        costly.evaluations() < 7_200_000 / 50 && costly.max_error().unwrap() < 2e-6,
        "{}",
        costly.evaluations()
    );
}

#[test]
fn long_steps_stay_where_a_tolerance_would_shorten_the_corrected_ones() {
    let problem =
        Solver::builder(Wave { a: 0.02, c: 0.8, r: 2.0, k: 11.0, w: 6.0 }, cube(0.0, 1.0, 156))
            .boundary(Boundary::dirichlet_exact());
    let solver = problem.tolerance(3e-8).estimate(false).solve(0.3).unwrap().into_solver();
    // The corrected scheme would take 29,000.
    assert_eq!(solver.plan().method(), Method::Chebyshev);
    assert!(solver.evaluations() < 6000, "{}", solver.evaluations());
}

#[test]
fn looking_on_the_way_changes_no_bit_and_no_count() {
    for method in [Method::Flux, Method::Chebyshev] {
        let problem = Solver::builder(Full1 { a: 1.0 }, cube(0.0, 3.0, 200)).method(method);
        let mut watched = problem.clone().build().unwrap();
        (0..=77).for_each(|frame| watched.advance_to(f64::from(frame) / 77.0).unwrap());
        let plain = solved(problem, 1.0);
        assert!(bits(&watched) == bits(&plain) && watched.evaluations() == plain.evaluations());
    }
}

#[test]
fn long_steps_need_six_arrays_per_unknown() {
    let solver = Solver::builder(Full2 { a: 1.0 }, cube(0.0, 1.0, 1000))
        .method(Method::Chebyshev)
        .threads(1)
        .build()
        .unwrap();
    // The source has two tables of its own.
    assert!(
        solver.plan().memory() < (6 + 2) * 8 * 1001 * 1001 * 107 / 100,
        "{}",
        solver.plan().memory()
    );
}

#[test]
fn a_slow_transient_is_not_taken_for_rest() {
    let leaking = |k: f64, limit: f64| {
        let problem = Solver::builder(Linear1 { a: 1.0, c: 0.0, k }, cube(0.0, 1.0, 12));
        problem
            .initial(|[x]| 2.0 + (PI * x).cos())
            .boundary(Boundary::neumann(0.0))
            .stop_when_steady(true)
            .solve(limit)
            .unwrap()
    };
    let tight = leaking(0.0, 1e4);
    assert!(
        tight.is_steady() && tight.solver().time() < 6.0 && tight.warnings().is_empty(),
        "{tight:?}"
    );
    // Over the whole run it moves by less than the tolerance, and it still has all the way to go.
    let slow = leaking(1e-8, 40.0);
    assert!(
        !slow.is_steady()
            && slow.solver().time() == 40.0
            && warns(slow.solver(), WarningKind::NotSteady)
    );
}

#[test]
fn values_between_the_nodes_have_the_method_s_order() {
    let solver = solved(Solver::builder(Full1 { a: 1.0 }, cube(0.0, 3.0, 40)), 0.5);
    let u = solver.unknown("u").unwrap();
    for x in [0.0, 0.01, 1.234, 2.999, 3.0] {
        assert!(
            (u.at([x]).unwrap() - (0.5 + 0.3 * (x - 0.5f64).sin())).abs()
                < 2.0 * solver.max_error().unwrap()
        );
    }
    assert_eq!(u.at([3.1]), None);
}
