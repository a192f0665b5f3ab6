//! Equations and walls of the kinds that trip users of other tools.

use std::f64::consts::{PI, TAU};

use scheme_runtime::{Boundary, Error, Face, Grid, Method, Solver, WarningKind, corrected_scheme};

use crate::interpreted::interpreted_scheme;
use crate::schemes::{Brusselator, HEAT1, Heat3, Linear1, Linear2};
use crate::support::{assert_order, cube, refusal, solved, warns};

#[test]
fn wall_data_that_change_in_time() {
    let exact = |[x]: [f64; 1], t: f64| (-x).exp() * (2.0 * t - x).sin();
    let problem = |intervals| {
        Solver::builder(HEAT1, cube(0.0, 1.0, intervals))
            .exact(exact)
            .boundary(Boundary::dirichlet_with(exact))
            .method(Method::Compact)
    };
    assert_order(problem(10), 1.0, 4, "everywhere");
    let beside_wall = |intervals: usize| {
        (solved(problem(intervals), 1.0).field()[1] - exact([1.0 / intervals as f64], 1.0)).abs()
    };
    assert!(beside_wall(20) / beside_wall(40) > 15.0);
}

#[test]
fn robin_has_the_right_sign_on_the_low_side_of_every_axis() {
    let (a, faces) = (
        1f64.tan(),
        [[Face::XMin, Face::XMax], [Face::YMin, Face::YMax], [Face::ZMin, Face::ZMax]],
    );
    let line = Solver::builder(HEAT1, cube(-1.0, 1.0, 16))
        .exact(|[x], t| (-t).exp() * x.cos())
        .boundary(Boundary::robin(a, 1.0, 0.0));
    assert_order(line.method(Method::Compact), 0.5, 4, "1D");
    for (axis, faces) in faces.into_iter().enumerate() {
        let problem = Solver::builder(Heat3, cube(-1.0, 1.0, 10))
            .exact(move |point, t| (-t).exp() * point[axis].cos())
            .boundary(Boundary::neumann(0.0))
            .boundary_on(faces, Boundary::robin(a, 1.0, 0.0))
            .method(Method::Compact);
        assert_order(problem.clone(), 0.2, 4, "3D");
        let solver = solved(problem, 0.2);
        let mut mirrored = solver.field();
        mirrored.invert_axis(scheme_runtime::ndarray::Axis(axis));
        assert!((&mirrored - &solver.field()).iter().all(|difference| difference.abs() < 1e-14));
    }
}

#[test]
fn outflow() {
    let problem = Solver::builder(Linear1 { a: 0.1, c: 0.1, k: 0.0 }, cube(0.0, 1.0, 20))
        .initial(|_| 0.0)
        .boundary_on([Face::XMin], Boundary::dirichlet(1.0))
        .boundary_on([Face::XMax], Boundary::neumann(0.0));
    for method in [Method::Compact, Method::Wide, Method::Sixth] {
        assert!(
            solved(problem.clone().method(method), 60.0)
                .field()
                .iter()
                .all(|u| (u - 1.0).abs() < 1e-6)
        );
    }
}

#[test]
fn periodic() {
    let exact = |[x, y]: [f64; 2], t: f64| {
        (-8.0 * PI * PI * t / 100.0).exp() * (TAU * (x - t)).sin() * (TAU * (y - t / 2.0)).sin()
    };
    let grid = Grid::new([0.0..=1.0, 0.0..=1.0], [32, 48]).unwrap();
    let problem = Solver::builder(Linear2 { a: 0.01, b: 0.01, c: 1.0, d: 0.5 }, grid)
        .exact(exact)
        .boundary(Boundary::periodic());
    assert_eq!(problem.clone().build().unwrap().field().dim(), (32, 48));
    assert_order(problem.clone().method(Method::Wide), 0.5, 4, "periodic");
    let error = refusal(problem.boundary_on([Face::YMax], Boundary::dirichlet(0.0)));
    assert!(matches!(error, Error::HalfPeriodic { face: Face::YMax, .. }), "{error}");
}

#[test]
fn a_coefficient_inside_or_outside_the_derivative() {
    interpreted_scheme! { struct Inside; unknown u(x); u_t = ((1 + x) * u_x)_x; }
    interpreted_scheme! { struct Outside; unknown u(x); u_t = (1 + x) * u_xx; }
    let (grid, walls) = (cube(0.0, 1.0, 20), Boundary::dirichlet_with(|[x], _| x).steady());
    let inside = Solver::builder(Inside, grid)
        .exact(|[x], _| x.ln_1p() / 2f64.ln())
        .initial(|[x]| x * x)
        .boundary(walls.clone());
    assert!(solved(inside, 3.0).max_error().unwrap() < 1e-6);
    let outside =
        Solver::builder(Outside, grid).exact(|[x], _| x).initial(|[x]| x * x).boundary(walls);
    assert!(solved(outside, 3.0).max_error().unwrap() < 1e-12);
}

#[test]
fn a_velocity_field() {
    interpreted_scheme! {
        struct Rotation;
        unknown u(x, y);
        u_t + (-4 * y * u)_x + (4 * x * u)_y = 0.01 * (u_xx + u_yy);
        X = x * cos(4 * t) + y * sin(4 * t) + 0.2;
        Y = y * cos(4 * t) - x * sin(4 * t) - 0.1;
        exact u = 0.01 / (0.01 + 0.02 * t) * exp(-(X^2 + Y^2) / (0.02 + 0.04 * t));
    }
    assert_order(Solver::builder(Rotation, cube(-0.5, 0.5, 32)), PI / 2.0, 4, "auto");
    assert_order(
        Solver::builder(Rotation, cube(-0.5, 0.5, 72)).method(Method::Conservative),
        0.2,
        4,
        "conservative",
    );
}

#[test]
fn walls_per_field() {
    let problem = Solver::builder(Brusselator { Du: 0.25, Dv: 0.25 }, cube(0.0, 1.0, 12))
        .unknown("u")
        .boundary_on([Face::XMin, Face::YMax], Boundary::neumann_exact())
        .unknown("v")
        .boundary_on([Face::XMax, Face::YMax], Boundary::neumann_exact());
    for method in [Method::Compact, Method::Wide] {
        assert_order(problem.clone().method(method), 0.2, 4, method.name());
    }
}

#[test]
fn degenerate_diffusion_gives_a_converging_front() {
    interpreted_scheme! {
        struct Porous;
        unknown u(x, y);
        u_t = (u * u_x)_x + (u * u_y)_y;
        exact u = max(0, 0.25 - (x^2 + y^2) / (8 * sqrt(t))) / sqrt(t);
    }
    let problem = |intervals| Solver::builder(Porous, cube(-3.0, 3.0, intervals)).start_time(1.0);
    let [coarse, fine] = [40, 160].map(|intervals| solved(problem(intervals), 2.0));
    assert_eq!(fine.plan().method(), Method::Flux);
    assert!(warns(&solved(problem(40).method(Method::Wide), 1.1), WarningKind::VanishingDiffusion));
    let errors = [coarse.max_error().unwrap(), fine.max_error().unwrap()];
    assert!(errors[1] < errors[0] / 2.0 && errors[1] < 5e-3, "{errors:?}");
}

#[test]
fn special_functions() {
    interpreted_scheme! {
        struct OgataBanks;
        unknown u(x);
        u_t + u_x = 0.1 * u_xx;
        width = 2 * sqrt(0.1 * t);
        exact u = (erfc((x - t) / width) + exp(10 * x) * erfc((x + t) / width)) / 2;
    }
    let problem =
        |intervals| Solver::builder(OgataBanks, cube(0.0, 4.0, intervals)).start_time(0.1);
    assert_order(problem(80), 1.4, 4, "Ogata-Banks");
    let solver = solved(problem(800), 1.4);
    assert!((solver.field()[200] - 0.83842195).abs() < 1e-8 && solver.plan().warnings().is_empty());
}

#[test]
fn time_is_time() {
    interpreted_scheme! { struct Clock; unknown u(x); u_t = u_xx + t; }
    let solver = solved(
        Solver::builder(Clock, cube(0.0, 1.0, 8)).initial(|_| 1.0).boundary(Boundary::periodic()),
        1.0,
    );
    assert!(solver.field().iter().all(|u| (u - 1.5).abs() < 1e-13));
}

#[test]
fn names_never_collide_with_generated_ones() {
    #[allow(non_upper_case_globals, dead_code)]
    const v1: u8 = 0;
    corrected_scheme! {
        struct Names {
            E: f64, beta: f64, h: f64, dt: f64, e: f64,
            tau: f64, at: f64, h_x: f64, r#type: f64, ψ: f64,
        }
        unknown uniforms(x);
        S(row) = { row * at };
        S_row(row) = at;
        uniforms_t = E * uniforms_xx - beta * h * dt * e * tau * h_x * r#type * ψ * S(uniforms);
        exact uniforms = exp(-(E + 24 * beta) * t) * sin(x);
    }
    let scheme = Names {
        E: 0.5,
        beta: 0.01,
        h: 2.0,
        dt: 3.0,
        e: 4.0,
        tau: 0.5,
        at: 2.0,
        h_x: 0.25,
        r#type: 8.0,
        ψ: 0.5,
    };
    assert_order(Solver::builder(scheme, cube(0.0, 1.0, 8)), 0.5, 4, "names");
}
