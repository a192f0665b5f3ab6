//! Steps that follow Rust code which changes in time.

use scheme_runtime::{
    Boundary, Builder, Face, Method, Solver, StepLimit, WarningKind, corrected_scheme,
};

use crate::schemes::Linear1;
use crate::support::{bits, cube, solved, warns};

const SLOW: Linear1 = Linear1 { a: 1e-3, c: 0.0, k: 0.0 };

/// An insulated bar that takes in `inflow` at one end, so its integral is that of `inflow`.
fn heated(inflow: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Builder<'static, Linear1> {
    Solver::builder(SLOW, cube(0.0, 1.0, 40))
        .initial(|_| 0.0)
        .boundary(Boundary::flux(0.0))
        .boundary_on([Face::XMin], Boundary::flux_with(move |_, t| inflow(t)))
}

fn integral(problem: Builder<'_, Linear1>, end: f64) -> f64 {
    solved(problem, end).unknown("u").unwrap().integral()
}

#[test]
fn a_closure_s_pulse_is_found_without_help() {
    let square = heated(|t| if (0.5..0.502).contains(&t) { 500.0 } else { 0.0 });
    assert!((integral(square, 1.0) - 1.0).abs() < 1e-8);
    let bell =
        heated(|t| (-((t - 0.5) / 0.002).powi(2)).exp() / 0.002 / std::f64::consts::PI.sqrt());
    assert!((integral(bell, 1.0) - 1.0).abs() < 1e-4);
}

#[test]
fn breaks_name_a_pulse_that_no_sample_would_meet() {
    let (on, off) = (7.0, 7.0 + 1e-7);
    let problem = heated(move |t| if (on..off).contains(&t) { 1e7 } else { 0.0 }).breaks([on, off]);
    assert!((integral(problem, 10.0) - 1.0).abs() < 1e-6);
}

#[test]
fn the_step_follows_a_fast_wall_and_grows_again() {
    let wall = |t: f64| if t < 1.0 { (200.0 * t).sin() } else { 0.0 };
    let problem = Solver::builder(SLOW, cube(0.0, 1.0, 40))
        .initial(|_| 0.0)
        .boundary(Boundary::dirichlet_with(move |_, t| wall(t)));
    let mut solver = solved(problem.clone(), 0.5);
    assert!(solver.plan().step() < 1e-3 && solver.plan().step_limit() == StepLimit::Data);
    solver.advance_to(20.0).unwrap();
    assert_eq!(solver.plan().step_limit(), StepLimit::Diffusion);
    assert!(bits(&solver) == bits(&solved(problem.clone(), 20.0)));
    assert!(warns(&solved(problem.step(0.05), 0.5), WarningKind::MissedChange));
}

corrected_scheme! {
    struct Laser;
    unknown u(x);
    q(t) = { if (0.3..0.304).contains(&t) { 250.0 } else { 0.0 } };
    u_t = 1e-3 * u_xx + q(t);
}

#[test]
fn an_opaque_source_is_followed_by_every_method_that_it_fits() {
    for method in [Method::Auto, Method::Flux, Method::Chebyshev] {
        let problem = Solver::builder(Laser, cube(0.0, 1.0, 20))
            .initial(|_| 0.0)
            .boundary(Boundary::periodic())
            .method(method);
        let found = solved(problem, 1.0).field()[3];
        assert!((found - 1.0).abs() < 1e-8, "{method}: {found}");
    }
}
