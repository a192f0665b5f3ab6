//! Steps and grids of the kinds that trip users of other tools.

use std::f64::consts::{PI, TAU};

use scheme_runtime::{Boundary, Error, Face, Grid, Method, Solver, StepLimit, WarningKind};

use crate::equations::{BuckleyLeverett, Burgers, Diffusion};
use crate::interpreted::interpreted_scheme;
use crate::schemes::{HEAT1, HEAT2, Linear1};
use crate::support::{bits, cube, notes, refusal, size, solved, warns};

interpreted_scheme! {
    struct Viscous { a: f64 }
    unknown u(x);
    u_t + (u^2 / 2)_x = a * u_xx;
}

#[test]
fn a_step_far_too_large() {
    let problem = Solver::builder(HEAT2, cube(0.0, 10.0, 10))
        .initial(|_| 0.0)
        .boundary(Boundary::dirichlet(0.0))
        .method(Method::Compact);
    let error = refusal(problem.clone().step(10.0));
    assert!(error.to_string().contains("the largest stable step is 0.5;"), "{error}");
    assert!(problem.clone().step(0.5).build().is_ok());
    assert!(warns(
        &problem.step(10.0).allow_unstable(true).build().unwrap(),
        WarningKind::Unstable
    ));
}

#[test]
fn a_true_blow_up() {
    interpreted_scheme! { struct Explosion; unknown u(x); u_t = u_xx + u^2; }
    let problem = Solver::builder(Explosion, cube(0.0, 1.0, 16))
        .initial(|_| 1.0)
        .boundary(Boundary::periodic());
    for problem in [problem.clone(), problem.ratio(1.0 / 6.0)] {
        let mut solver = problem.build().unwrap();
        let error = solver.advance_to(2.0).unwrap_err();
        let Error::BlowUp { time, ref position, .. } = error else { panic!("{error}") };
        assert!((time - 1.0).abs() < 0.01 && position.len() == 1, "{error}");
        assert!(solver.time() <= time && time - solver.time() <= 1.001 * solver.plan().step());
        assert!(solver.field().iter().all(|u| u.is_finite() && *u > 100.0));
    }
}

#[test]
fn a_stiff_reaction() {
    let problem = Solver::builder(Linear1 { a: 1e-3, c: 0.0, k: 1e6 }, cube(0.0, 1.0, 10))
        .initial(|_| 1.0)
        .boundary(Boundary::periodic());
    let solver = solved(problem.method(Method::Wide), 1e-5);
    assert_eq!(solver.plan().step_limit(), StepLimit::Reaction);
    assert!(solver.plan().to_string().contains("limited by the reaction"));
    assert!((solver.field()[3] / (-10f64).exp() - 1.0).abs() < 0.02);
}

#[test]
fn too_little_diffusion() {
    interpreted_scheme! { struct Drift { a: f64 } unknown u(x); u_t + u_x = a * u_xx; }
    let problem = |a| {
        Solver::builder(Drift { a }, cube(0.0, 1.0, 64))
            .initial(|[x]| (TAU * x).sin())
            .boundary(Boundary::periodic())
    };
    for a in [1e-2, 1e-4] {
        let solver = solved(problem(a), 1.0);
        assert!((size(&solver) - (-4.0 * PI * PI * a).exp()).abs() < 1e-3);
        assert_eq!(warns(&solver, WarningKind::CellPeclet), a < 1e-3);
    }
    assert_eq!(problem(0.0).build().unwrap().plan().method(), Method::Flux);
    for (a, method) in [(0.0, Method::Wide), (-1.0, Method::Auto), (-1.0, Method::Flux)] {
        assert!(
            matches!(refusal(problem(a).method(method)), Error::DiffusionNotPositive { value, .. } if value == a)
        );
    }
}

#[test]
fn the_conservative_method_keeps_the_mass() {
    let problem = Solver::builder(Viscous { a: 0.02 }, cube(0.0, 1.0, 128))
        .initial(|[x]| 1.0 + (TAU * x).sin())
        .boundary(Boundary::periodic());
    let drift = |method| {
        (solved(problem.clone().method(method), 0.5).unknown("u").unwrap().integral() - 1.0).abs()
    };
    assert!(drift(Method::Conservative) < 1e-14, "{:e}", drift(Method::Conservative));
    assert!(drift(Method::Compact) > 1e-9);

    let disc = Solver::builder(BuckleyLeverett { epsilon: 0.01 }, cube(-0.3, 0.3, 120))
        .initial(|[x, y]| f64::from(x * x + y * y < 0.02));
    let mut solver =
        disc.boundary(Boundary::periodic()).method(Method::Conservative).build().unwrap();
    let before = solver.unknown("u").unwrap().integral();
    solver.advance_to(0.03).unwrap();
    assert!((solver.unknown("u").unwrap().integral() / before - 1.0).abs() < 1e-14);
}

#[test]
fn awkward_sizes() {
    interpreted_scheme! { struct Plain; unknown u(x, y); u_t = u_xx + u_yy; exact u = x * y; }
    for intervals in (1..=13).flat_map(|across| (1..=13).map(move |up| [across, up])) {
        for (wall, least) in [(Boundary::dirichlet_exact(), 2), (Boundary::neumann_exact(), 5)] {
            match Grid::new([0.0..=1.8, 0.0..=0.01], intervals)
                .and_then(|grid| Solver::builder(Plain, grid).boundary(wall).build())
            {
                Ok(mut solver) => {
                    solver.advance_to(20.5 * solver.plan().step()).unwrap();
                    assert!(solver.max_error().unwrap() < 1e-15, "{intervals:?}");
                    assert_eq!(
                        [
                            solver.coordinates()[0][intervals[0]],
                            solver.coordinates()[1][intervals[1]]
                        ],
                        [1.8, 0.01]
                    );
                }
                Err(error) => assert!(
                    matches!(error, Error::TooFewIntervals { given, least: named, .. } if given < named && named <= least),
                    "{intervals:?}: {error}"
                ),
            }
        }
    }
}

#[test]
fn units_do_not_matter() {
    let relative_error = |length: f64, a: f64, height: f64| {
        let (rate, speed) = (a / (length * length), a / length);
        let exact = move |[x]: [f64; 1], t: f64| {
            height * (-10.0 * rate * t).exp() * (3.0 * (x - speed * t) / length).sin()
        };
        let problem = Solver::builder(Linear1 { a, c: speed, k: rate }, cube(0.0, length, 20))
            .exact(exact)
            .method(Method::Wide);
        let solver = solved(
            problem.boundary_on([Face::XMax], Boundary::robin_exact(1.0, length)),
            0.1234 / rate,
        );
        assert!(solver.plan().warnings().is_empty(), "{}", solver.plan());
        (solver.max_error().unwrap() / height, solver.steps())
    };
    let (error, steps) = relative_error(1.0, 1.0, 1.0);
    for (length, a, height) in [(1e-6, 1e-12, 1e-20), (1e-9, 1e-3, 1.0), (1e7, 1e-3, 1e23)] {
        let (scaled, scaled_steps) = relative_error(length, a, height);
        assert!(
            (scaled / error - 1.0).abs() < 1e-5 && scaled_steps == steps,
            "{scaled:e} {error:e}"
        );
    }
}

#[test]
fn data_that_disagree_at_the_start() {
    let insulated = Solver::builder(HEAT1, cube(0.0, 0.01, 20))
        .initial(|_| 300.0)
        .boundary(Boundary::neumann(0.0));
    let solver =
        insulated.clone().boundary_on([Face::XMax], Boundary::neumann(5e4)).build().unwrap();
    assert!(solver.field().iter().all(|&u| u == 300.0));
    assert!(
        notes(&solver, WarningKind::IncompatibleData)
            && solver.plan().warnings().is_empty()
            && solver.plan().to_string().contains("on x_max;")
    );
    let at_rest = solved(insulated, 1e-4);
    assert!(at_rest.field().iter().all(|&u| u == 300.0) && at_rest.plan().warnings().is_empty());
}

#[test]
fn the_plan_suggests_a_grid_for_one_sixth() {
    let plan = |b: f64, intervals| {
        Solver::builder(
            Diffusion { a: 4.0, b },
            Grid::new([0.0..=1.0, 0.0..=1.0], intervals).unwrap(),
        )
        .build()
        .unwrap()
        .plan()
        .clone()
    };
    assert_eq!((plan(1.0, [20, 20]).method(), plan(1.0, [20, 20]).order()), (Method::Wide, 4));
    assert_eq!(plan(1.0, [20, 20]).suggested_intervals(), Some(&[20, 40][..]));
    assert!(
        plan(1.0, [20, 20]).to_string().contains("does not allow ratio 1/6 on every axis; 20 x 40")
    );
    assert_eq!(
        (plan(1.0, [20, 40]).method(), plan(1.0, [20, 40]).suggested_intervals()),
        (Method::Compact, None)
    );
    assert!(plan(2.0, [20, 20]).to_string().contains("no grid near this one"));
}

#[test]
fn the_step_shrinks_as_the_solution_grows() {
    let problem = Solver::builder(Viscous { a: 0.05 }, cube(0.0, 1.0, 40))
        .initial(|_| 0.0)
        .boundary_on([Face::XMin], Boundary::dirichlet_with(|_, t| 4.0 * t * t))
        .boundary_on([Face::XMax], Boundary::neumann(0.0));
    let mut fixed = problem.clone().ratio(1.0 / 6.0).build().unwrap();
    let error = fixed.advance_to(2.0).unwrap_err();
    assert!(matches!(error, Error::Unstable { time, .. } if time > 1.0), "{error}");

    let (direct, mut piecewise) = (solved(problem.clone(), 2.0), problem.clone().build().unwrap());
    assert!(notes(&solved(problem.method(Method::Wide), 2.0), WarningKind::StepShrunk));
    assert!(direct.plan().step() < fixed.plan().step());
    // The inflow has filled the domain, with a lag of its length over its speed.
    assert!((direct.field()[40] - 4.0 * (2.0 - 1.0 / direct.field()[40]).powi(2)).abs() < 0.05);
    for stop in 1..=37 {
        piecewise.advance_to(2.0 * f64::from(stop) / 37.0).unwrap();
    }
    assert_eq!(bits(&piecewise), bits(&direct));
}

#[test]
fn discontinuous_data_are_judged_on_the_whole_range() {
    // The flux has no slope at 0 or at 1, the only values that the data take.
    let problem = Solver::builder(BuckleyLeverett { epsilon: 0.01 }, cube(-3.0, 3.0, 400))
        .initial(|[x, y]| f64::from(x * x + y * y < 0.5));
    let error = refusal(problem.boundary(Boundary::dirichlet(0.0)).ratio(1.0 / 6.0));
    assert!(matches!(error, Error::Unstable { method: Method::Compact, .. }), "{error}");
}

#[test]
fn looking_on_the_way_changes_nothing() {
    let problem = Solver::builder(Burgers { mu: 0.01 }, cube(0.0, 1.0, 23));
    let mut watched = problem.clone().build().unwrap();
    for time in [0.0, 0.001, 0.002, 0.1, 0.1, 0.777, 1.0] {
        watched.advance_to(time).unwrap();
        assert_eq!((watched.time(), bits(&watched)), (time, bits(&solved(problem.clone(), time))));
    }
    assert!(matches!(watched.advance_to(0.5), Err(Error::InvalidSetting { .. })));
}
