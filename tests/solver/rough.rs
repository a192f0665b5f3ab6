//! The flux form on random rough problems, and how `auto` comes to take it.

use proptest::prelude::*;
use scheme_runtime::{Boundary, Builder, Error, Face, Method, Scheme, Solver, WarningKind};

use crate::interpreted::interpreted_scheme;
use crate::support::{cube, noise, notes, refusal, seeded, solved, warns};

interpreted_scheme! {
    /// Two materials, a flux that is not convex, and a diffusion that vanishes with the unknown.
    pub struct Mixture { at: f64, k: f64, c: f64, v: f64, m: f64 }
    unknown u(x);
    H = step(x - at);
    (1 + c * H) * u_t + (v * u^2 / (u^2 + (1 - u)^2))_x = (k * (1 + 30 * H) * u^m * u_x)_x;
}

interpreted_scheme! {
    pub struct Inclusion { radius: f64, k: f64, v: f64 }
    unknown u(x, y);
    D = k * if((x - 0.5)^2 + (y - 0.45)^2 < radius^2, 0, 1 + abs(u - 0.5));
    u_t + (v * u^2 / 2)_x + (v * u)_y = (D * u_x)_x + (D * u_y)_y;
}

interpreted_scheme! {
    pub struct Melt { latent: f64 }
    unknown T(x, y, z);
    (T + latent * step(T - 0.5))_t = T_xx + T_yy + (if(z < 0.4, 1, 3) * T_z)_z;
}

/// Blocks of random height between 0 and 1, of which some are exactly 0.
fn blocks<const D: usize>(seed: f64) -> impl Fn([f64; D]) -> f64 + Clone {
    move |point| (1.5 * noise(point.map(|x| (7.0 * x).floor() + seed)).abs() - 0.3).clamp(0.0, 1.0)
}

/// At each of twenty times. Error control may pass the bounds by about its tolerance.
fn assert_within_bounds<S: Scheme>(solver: &mut Solver<S>, end: f64) -> Result<(), TestCaseError> {
    let first = solver.unknowns().next().unwrap().range();
    for frame in 1..=20 {
        solver.advance_to(end * (f64::from(frame) / 20.0).powi(2)).unwrap();
        let range = solver.unknowns().next().unwrap().range();
        prop_assert!(
            first.start() - range.start() < 1e-5 && range.end() - first.end() < 1e-5,
            "{range:?} at t = {}",
            solver.time()
        );
    }
    Ok(())
}

fn strength() -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), (-5.0..-1.0f64).prop_map(|power| 10f64.powf(power))]
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_line_keeps_its_bounds(at in 0.1..0.9f64, k in strength(), c in 0.0..5.0f64, v in -1.0..1.0f64, m in 0.0..3.0f64, seed in 0.0..9.0f64, intervals in 30..150usize, is_periodic: bool) {
        let wall = if is_periodic { Boundary::periodic() } else { Boundary::dirichlet(blocks(seed)([0.5])) };
        let problem = Solver::builder(Mixture { at, k, c, v, m }, cube(0.0, 1.0, intervals)).initial(blocks(seed));
        let mut solver = problem.boundary(wall).build().unwrap();
        prop_assert_eq!(solver.plan().method(), Method::Flux);
        assert_within_bounds(&mut solver, 0.5)?;
    }

    #[test]
    fn a_line_keeps_its_mass(at in 0.1..0.9f64, k in strength(), v in -1.0..1.0f64, m in 0.0..3.0f64, seed in 0.0..9.0f64, intervals in 30..150usize, is_periodic: bool) {
        let wall = if is_periodic { Boundary::periodic() } else { Boundary::flux(0.0) };
        let problem = Solver::builder(Mixture { at, k, c: 0.0, v, m }, cube(0.0, 1.0, intervals)).initial(blocks(seed)).boundary(wall);
        let [before, after] = [0.0, 0.1].map(|end| solved(problem.clone(), end).unknown("u").unwrap().integral());
        prop_assert!((after - before).abs() < 1e-13, "{before} became {after}");
    }

    #[test]
    fn a_plane_keeps_its_bounds_and_its_mass(radius in 0.05..0.4f64, k in strength(), v in -1.0..1.0f64, seed in 0.0..9.0f64, intervals in 16..40usize) {
        let problem = Solver::builder(Inclusion { radius, k, v }, cube(0.0, 1.0, intervals)).initial(blocks(seed));
        let mut solver = problem.boundary(Boundary::periodic()).build().unwrap();
        let before = solver.unknown("u").unwrap().integral();
        assert_within_bounds(&mut solver, 0.3)?;
        prop_assert!((solver.unknown("u").unwrap().integral() - before).abs() < 1e-13);
    }
}

#[test]
fn a_solid_that_melts_keeps_its_bounds_and_reaches_the_mean_of_its_content() {
    // A layer of 3.5 cells in 10 holds 1 + 0.2, and the rest nothing.
    let problem = Solver::builder(Melt { latent: 0.2 }, cube(0.0, 1.0, 10))
        .initial(|[x, _, _]| f64::from(x < 0.35));
    let mut solver = problem.boundary(Boundary::flux(0.0)).build().unwrap();
    assert_within_bounds(&mut solver, 3.0).unwrap();
    assert!(
        solver.field().iter().all(|value| (value - 0.42).abs() < 1e-6),
        "{}",
        solver.field()[[0, 0, 0]]
    );
}

interpreted_scheme! {
    /// The temperature and the flux are continuous at `at`, and the conductivity jumps fourfold.
    struct Interface { at: f64 }
    unknown u(x);
    u_t = (if(x < at, 1, 4) * u_x)_x;
}

#[test]
fn the_order_is_two_across_an_interface_wherever_it_lies() {
    for at in [0.5, 0.4321, 0.618] {
        let exact = move |[x]: [f64; 1], t: f64| {
            let (wave, slope) = if x < at { (4.0, 1.0) } else { (2.0, 0.5) };
            (-16.0 * t).exp() * ((wave * (x - at)).cos() + slope * (wave * (x - at)).sin())
        };
        for intervals in [25, 50, 100, 200, 400] {
            let solver = solved(
                Solver::builder(Interface { at }, cube(0.0, 1.0, intervals)).exact(exact),
                0.05,
            );
            let scaled = solver.max_error().unwrap() * (intervals * intervals) as f64;
            assert!(scaled < 1.0, "{scaled} at {at}, on {intervals} intervals");
        }
    }
}

fn bar<S: Scheme<Point = [f64; 1]>>(scheme: S) -> Builder<'static, S> {
    Solver::builder(scheme, cube(0.0, 1.0, 50))
        .initial(|[x]| 0.2 * x * x)
        .boundary(Boundary::neumann(0.0))
        .boundary_on([Face::XMax], Boundary::dirichlet(0.2))
}

macro_rules! conductivities {
    ($($name:ident: $k:tt,)*) => {
        $(interpreted_scheme! { struct $name; unknown u(x); u_t = ($k * u_x)_x; })*
    };
}

conductivities! {
    BySign: (2 + sign(x - 0.31)),
    ByTanh: (2 + tanh(1e4 * (x - 0.31))),
    ByLogistic: (1 + 2 / (1 + exp((0.31 - x) / 1e-3))),
    ByFloor: (1 + floor(3.3 * x)),
    ByMin: (1 + min(30 * u, 1)),
    ByAbs: (1 + 9 * abs(x - 0.31)),
    ThinLayer: (1 - 0.99 * exp(-((x - 0.311) / 1e-4)^2)),
    Gentle: (2 + tanh(5 * (x - 0.31))),
}

#[test]
fn auto_notices_roughness_however_it_is_spelt() {
    fn check<S: Scheme<Point = [f64; 1]> + Copy>(scheme: S) {
        let solver = solved(bar(scheme), 0.01);
        assert!(
            solver.plan().method() == Method::Flux && notes(&solver, WarningKind::MethodChosen),
            "{solver:?}"
        );
        assert!(warns(&solved(bar(scheme).method(Method::Wide), 1e-5), WarningKind::Rough));
    }
    check(BySign);
    check(ByTanh);
    check(ByLogistic);
    check(ByFloor);
    check(ByMin);
    check(ByAbs);
    check(ThinLayer);
    let smooth = solved(bar(Gentle), 0.01);
    assert!(smooth.plan().order() == 4 && smooth.plan().warnings().is_empty());
}

interpreted_scheme! {
    struct Warming;
    unknown u(x);
    u_t = ((1 + 4 * step(u - 1)) * u_x)_x + 1;
}

#[test]
fn auto_moves_over_when_the_solution_reaches_a_jump() {
    let mut solver = solved(bar(Warming).boundary(Boundary::neumann(0.0)), 0.3);
    assert_eq!(solver.plan().order(), 4);
    solver.advance_to(1.5).unwrap();
    assert!(
        solver.plan().method() == Method::Flux
            && solver.plan().notes().iter().any(|note| note.to_string().contains("since t = 0."))
    );
}

interpreted_scheme! {
    struct NoDivergence;
    unknown u(x);
    u_t = (1 + u) * u_xx;
}

#[test]
fn a_flux_needs_a_divergence_and_the_flux_form() {
    assert!(matches!(
        refusal(bar(NoDivergence).boundary(Boundary::flux(0.0))),
        Error::NotADivergence { .. }
    ));
    let by_name = bar(Gentle).boundary(Boundary::flux(0.0)).method(Method::Wide);
    assert!(matches!(refusal(by_name), Error::MethodUnavailable { .. }));
}
