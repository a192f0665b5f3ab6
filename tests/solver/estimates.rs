//! Estimates of the error, and tolerances, against the true error of manufactured solutions.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use scheme_runtime::{Boundary, Face, Grid, Method, Solver, WarningKind};

use crate::interpreted::interpreted_scheme;
use crate::schemes::{Full1, Full2, Varying, Wave};
use crate::support::{cube, seeded, warns};

interpreted_scheme! {
    struct Sheet { a: f64, k: f64, l: f64, w: f64 }
    unknown u(x, y);
    order 6;
    u_t + u_y = a * (u_xx + u_yy) - u^3;
    manufactured u = sin(k * x + w * t) * cos(l * y);
}

interpreted_scheme! {
    struct Spot { w: f64 }
    unknown u(x, y);
    u_t = u_xx + u_yy + exp(-((x - 0.5)^2 + (y - 0.5)^2) / w^2) / (pi * w^2);
}

interpreted_scheme! {
    struct Plate;
    unknown u(x, y);
    u_t = u_xx + u_yy;
}

interpreted_scheme! {
    struct Outflow;
    unknown u(x);
    u_t + u_x = 1e-3 * u_xx;
    exact u = exp((x - 1) / 1e-3);
}

/// An estimate over the true error, where the solution is smooth and resolved.
const NEAR: std::ops::Range<f64> = 0.9..4.0;

fn waves() -> impl Strategy<Value = Wave> {
    (-2.0..0.0f64, -1.0..1.0f64, -3.0..3.0f64, 1.0..12.0f64, -8.0..8.0f64)
        .prop_map(|(power, c, r, k, w)| Wave { a: 10f64.powf(power), c, r, k, w })
}

fn wall<const D: usize>(kind: u8) -> Boundary<D> {
    match kind {
        0 => Boundary::dirichlet_exact(),
        1 => Boundary::neumann_exact(),
        _ => Boundary::robin_exact(2.0, 1.0),
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn an_estimate_is_near_the_true_error(scheme in waves(), kind in 0..3u8, intervals in 50..130usize, method in 0..3usize) {
        let method = [Method::Auto, Method::Chebyshev, Method::Flux][method];
        let solution = Solver::builder(scheme, cube(0.0, 1.0, intervals)).boundary(wall(kind)).method(method).solve(0.3).unwrap();
        let ratio = solution.errors()[0].greatest / solution.solver().max_error().unwrap();
        prop_assert!(NEAR.contains(&ratio), "{ratio}\n{solution}");
    }

    #[test]
    fn a_tolerance_is_met_on_a_line(scheme in waves(), kind in 0..3u8, digits in 2.0..8.0f64) {
        let tolerance = 10f64.powf(-digits);
        let problem = Solver::builder(scheme, Grid::spanning([0.0..=1.0]).unwrap()).boundary(wall(kind));
        let solution = problem.solve_within(0.3, tolerance).unwrap();
        let error = solution.solver().max_error().unwrap() / solution.errors()[0].spread;
        prop_assert!(error <= tolerance && solution.warnings().is_empty(), "{error:e}\n{solution}");
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_tolerance_is_met_in_a_plane(a in 0.03..0.5f64, k in 1.0..15.0f64, l in 1.0..15.0f64, w in 0.0..5.0f64, kind in 0..3u8, digits in 3.0..7.0f64) {
        let tolerance = 10f64.powf(-digits);
        let problem = Solver::builder(Sheet { a, k, l, w }, Grid::spanning([0.0..=1.0, 0.0..=1.0]).unwrap());
        let solution = problem.boundary(wall(kind)).solve_within(0.05, tolerance).unwrap();
        let error = solution.solver().max_error().unwrap() / solution.errors()[0].spread;
        prop_assert!(error <= tolerance && solution.warnings().is_empty(), "{error:e}\n{solution}");
    }
}

#[test]
fn a_tolerance_is_met_where_the_coarser_grid_is_right_by_chance() {
    let scheme = Wave { a: 0.209_833_445, c: 0.0, r: 0.0, k: 7.755_724_78, w: -2.043_452_79 };
    let problem = Solver::builder(scheme, Grid::spanning([0.0..=1.0]).unwrap()).boundary(wall(1));
    let solution = problem.solve_within(0.3, 4.65e-5).unwrap();
    assert!(solution.solver().max_error().unwrap() <= 4.65e-5 * solution.errors()[0].spread);
}

#[test]
fn the_search_refines_only_the_axis_that_needs_it() {
    let scheme = Sheet { a: 0.1, k: 25.0, l: 1.0, w: 1.0 };
    let problem = Solver::builder(scheme, Grid::spanning([0.0..=1.0, 0.0..=1.0]).unwrap());
    let (across, along) = problem.solve_within(0.02, 1e-6).unwrap().solver().field().dim();
    assert!(across > 4 * along, "{across} x {along}");
}

/// The first pilot is in flux form, the next tries long steps and goes back, and the last keeps them.
#[test]
#[ignore = "heavy"]
fn a_tolerance_is_met_when_the_pilots_change_their_method() {
    let (w, end, tolerance) = (0.03, 0.5, 1e-5);
    let problem = Solver::builder(Spot { w }, Grid::spanning([0.0..=1.0, 0.0..=1.0]).unwrap());
    let problem = problem.initial(|_| 0.0).boundary(Boundary::dirichlet(0.0));
    let solution = problem.solve_within(end, tolerance).unwrap();
    assert!(
        solution.warnings().is_empty() && solution.solver().evaluations() < 40_000,
        "{solution}"
    );

    let odd = || (1..200).step_by(2).map(f64::from);
    let rates = odd().flat_map(|m| odd().map(move |n| PI * PI * (m * m + n * n)));
    let mode = |rate: f64| 4.0 * (-rate * w * w / 4.0).exp() * -(-rate * end).exp_m1() / rate;
    let series: f64 = rates.map(mode).sum();
    let centre = solution.solver().unknown("u").unwrap().at([0.5, 0.5]).unwrap();
    assert!((centre / series - 1.0).abs() < tolerance, "{centre} against {series}");
}

#[test]
fn estimates_hold_in_a_plane_and_at_every_order() {
    for method in [Method::Classical, Method::Compact, Method::Wide, Method::Sixth, Method::Flux] {
        let problem =
            Solver::builder(Full2 { a: 1.0 }, cube(0.0, TAU, 48)).boundary(Boundary::periodic());
        let solution = problem.method(method).solve(1.0).unwrap();
        let ratio = solution.errors()[0].greatest / solution.solver().max_error().unwrap();
        assert!(NEAR.contains(&ratio) && solution.warnings().is_empty(), "{ratio}\n{solution}");
    }
    let solution = Solver::builder(Varying, cube(0.0, 3.0, 45)).solve(0.3).unwrap();
    assert!(
        NEAR.contains(&(solution.errors()[0].greatest / solution.solver().max_error().unwrap()))
    );
}

#[test]
fn the_grid_that_a_warning_names_is_good_enough() {
    let on = |intervals: usize| {
        Solver::builder(Full1 { a: 0.5 }, cube(0.0, 60.0, intervals)).solve(3.0).unwrap()
    };
    let coarse = on(24);
    assert!(warns(coarse.solver(), WarningKind::Inaccurate), "{coarse}");
    let message = coarse.warnings().last().unwrap().to_string();
    let named = message.split(" intervals").next().unwrap().rsplit(' ').next().unwrap();
    let fine = on(named.parse().unwrap());
    assert!(fine.warnings().is_empty() && fine.solver().max_error().unwrap() < 0.006, "{fine}");
}

#[test]
#[ignore = "heavy"]
fn a_closure_that_heats_between_the_nodes_draws_a_warning_or_a_finer_grid() {
    let beam = |[_, y]: [f64; 2], _| (-((y - 0.52) / 0.004).powi(2)).exp() / 0.004 / PI.sqrt();
    let problem = |grid| {
        Solver::builder(Plate, grid)
            .initial(|_| 0.0)
            .boundary(Boundary::neumann(0.0))
            .boundary_on([Face::XMin], Boundary::flux_with(beam))
    };
    let coarse =
        problem(Grid::new([0.0..=0.05, 0.0..=1.0], [10, 20]).unwrap()).solve(1e-3).unwrap();
    assert!(coarse.warnings()[0].to_string().contains("at x_min have a feature between the nodes"));

    let grid = Grid::spanning([0.0..=0.05, 0.0..=1.0]).unwrap();
    let found = problem(grid).solve_within(1e-3, 0.02).unwrap();
    assert!(found.warnings().is_empty());
    assert!((found.solver().unknown("u").unwrap().integral() - 1e-3).abs() < 1e-7);
}

#[test]
fn an_estimate_covers_the_last_short_step() {
    let intervals = 1404;
    let step = 1.0 / (6e-3 * (intervals * intervals) as f64);
    for share in [0.2, 0.45, 0.7] {
        let solution = Solver::builder(Outflow, Grid::new([0.0..=1.0], [intervals]).unwrap())
            .boundary(Boundary::dirichlet_exact())
            .solve((12_000.0 + share) * step)
            .unwrap();
        let ratio = solution.errors()[0].greatest / solution.solver().max_error().unwrap();
        assert!(NEAR.contains(&ratio), "{ratio} at {share}");
    }
}
