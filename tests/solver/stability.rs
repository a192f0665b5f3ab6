//! The limits on the step, checked against the paper and against the kernels themselves.

use proptest::prelude::*;
use scheme_runtime::{Boundary, Builder, Error, Grid, Method, Scheme, Solver, WarningKind};

use crate::equations::Convection;
use crate::interpreted::interpreted_scheme;
use crate::schemes::{HEAT1, HEAT2, Heat3, Linear1, Linear2};
use crate::support::{cube, noise, seeded, size, warns};

const METHODS: [Method; 5] =
    [Method::Classical, Method::Compact, Method::Conservative, Method::Wide, Method::Sixth];

pub fn stable_step<S: Scheme>(problem: &Builder<'_, S>) -> f64 {
    problem.clone().build().unwrap().plan().stable_step()
}

/// The size of noise after many steps at this share of the stable step.
pub fn growth<S: Scheme>(problem: &Builder<'_, S>, share: f64) -> f64 {
    let step = share * stable_step(problem);
    let mut solver = problem.clone().step(step).allow_unstable(true).build().unwrap();
    match solver.advance_to(3000.0 * step) {
        Ok(()) => size(&solver),
        Err(Error::BlowUp { .. }) => f64::INFINITY,
        Err(error) => panic!("{error}"),
    }
}

#[test]
fn limits_for_pure_diffusion_are_the_known_ones() {
    let known = [
        (Method::Classical, [1.0 / 2.0, 1.0 / 4.0, 1.0 / 6.0]),
        (Method::Compact, [1.0 / 2.0, 1.0 / 2.0, 1.0 / 4.0]),
        (Method::Wide, [2.0 / 3.0, 1.0 / 3.0, 2.0 / 9.0]),
        (Method::Sixth, [1.0, 2.0, 3.0].map(|axes| 0.841_360_228 / axes)),
    ];
    for (method, limits) in known {
        let found = [
            stable_step(
                &Solver::builder(HEAT1, cube(0.0, 8.0, 8))
                    .initial(noise)
                    .boundary(Boundary::periodic())
                    .method(method),
            ),
            stable_step(
                &Solver::builder(HEAT2, cube(0.0, 8.0, 8))
                    .initial(noise)
                    .boundary(Boundary::periodic())
                    .method(method),
            ),
            stable_step(
                &Solver::builder(Heat3, cube(0.0, 8.0, 8))
                    .initial(noise)
                    .boundary(Boundary::periodic())
                    .method(method),
            ),
        ];
        assert!(
            found.iter().zip(limits).all(|(found, limit)| (found / limit - 1.0).abs() < 1e-9),
            "{method}: {found:?}"
        );
    }
}

#[test]
fn the_limit_is_where_the_kernel_starts_to_grow() {
    fn check<S: Scheme<Point = [f64; D]>, const D: usize>(problem: Builder<'_, S>, what: &str) {
        for method in METHODS {
            let problem = problem.clone().boundary(Boundary::periodic()).method(method);
            assert!(growth(&problem, 0.98) < 2.0, "{what}: {method} grows below its limit");
            // Forward Euler fails first in the long waves, which grow slowly.
            assert!(
                growth(&problem, if method == Method::Classical { 2.0 } else { 1.1 }) > 10.0,
                "{what}: {method} is stable above its limit"
            );
        }
    }
    check(Solver::builder(HEAT1, cube(0.0, 16.0, 16)).initial(noise), "heat 1D");
    check(Solver::builder(HEAT2, cube(0.0, 16.0, 16)).initial(noise), "heat 2D");
    check(Solver::builder(Heat3, cube(0.0, 8.0, 8)).initial(noise), "heat 3D");
    check(
        Solver::builder(Linear1 { a: 1.0, c: 12.0, k: 0.0 }, cube(0.0, 64.0, 64)).initial(noise),
        "convection 1D",
    );
    check(
        Solver::builder(Linear1 { a: 1.0, c: 1.0, k: 5.0 }, cube(0.0, 32.0, 32)).initial(noise),
        "decay 1D",
    );
    check(
        Solver::builder(Linear2 { a: 1.0, b: 0.3, c: 4.0, d: -3.0 }, cube(0.0, 32.0, 32))
            .initial(noise),
        "convection 2D",
    );
}

#[test]
fn sixth_order_gives_way_where_a_wall_would_make_it_unstable() {
    let problem = Solver::builder(Linear1 { a: 1.0, c: 40.0, k: 0.0 }, cube(0.0, 30.0, 30))
        .initial(noise)
        .boundary(Boundary::dirichlet(0.0));
    assert_eq!(problem.clone().build().unwrap().plan().method(), Method::Flux);
    let fallen_back =
        problem.clone().initial(|[x]| (x / 30.0 * std::f64::consts::PI).sin()).build().unwrap();
    assert!(
        fallen_back.plan().method() == Method::Wide && warns(&fallen_back, WarningKind::LowerOrder)
    );
    assert!(growth(&problem.clone().method(Method::Wide), 0.99) < 1.0);
    let sixth = problem.method(Method::Sixth);
    assert!(matches!(sixth.clone().build(), Err(Error::Unresolved { least: 150, .. })));
    assert!(growth(&sixth.allow_unstable(true), 0.5) > 1e6);
}

#[test]
fn theorem_1_is_sufficient_and_not_necessary() {
    let problem = Solver::builder(
        Convection { a: 1.0, b: 0.01, c: -1.0, d: 2.0 },
        Grid::new([0.0..=1.0, 0.0..=1.0], [5, 50]).unwrap(),
    );
    let solver = problem.clone().build().unwrap();
    assert_eq!(solver.plan().method(), Method::Compact);
    assert!(
        warns(&solver, WarningKind::NoMaximumPrinciple) && warns(&solver, WarningKind::CellPeclet)
    );
    assert!(problem.method(Method::Compact).ratio(0.2).build().is_err());
}

interpreted_scheme! {
    struct Forced { a: f64, b: f64, c: f64, d: f64, s: f64 }
    unknown u(x, y);
    u_t = a * u_xx + b * u_yy + c * u_x + d * u_y + s * t;
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn no_wall_makes_an_accepted_step_unstable(
        b in 0.01..1.0f64,
        roots in [-2.8..2.8f64, -2.8..2.8f64],
        k in prop_oneof![Just(0.0), 0.0..6.0],
        intervals in 8..20usize,
    ) {
        let ([c, d], end) = (roots.map(|root| root * root.abs()), intervals as f64);
        for (method, (a, slope)) in [Method::Compact, Method::Wide, Method::Sixth]
            .into_iter()
            .flat_map(|method| [(1.0, 0.0), (0.0, 1.0), (3.0, 1.0)].map(|wall| (method, wall)))
        {
            let line = Solver::builder(Linear1 { a: 1.0, c, k }, cube(0.0, end, intervals))
                .initial(noise)
                .boundary(Boundary::robin(a, slope, 0.0));
            let square =
                Solver::builder(Linear2 { a: 1.0, b, c, d: d * b }, cube(0.0, end, intervals))
                    .initial(noise)
                    .boundary(Boundary::robin(a, slope, 0.0));
            let sizes = [growth(&line.method(method), 0.99), growth(&square.method(method), 0.99)];
            prop_assert!(sizes.iter().all(|&size| size < 1e4), "{method}, a = {a}: {sizes:?}");
        }
    }

    #[test]
    fn theorem_1_bounds_every_step(
        a in 0.01..0.5f64,
        b in 0.01..0.5f64,
        shares in [-1.0..1.0f64, -1.0..1.0f64],
        s in -0.01..0.01f64,
    ) {
        // With a unit step and spacing, `a` and `b` are the step ratios.
        let room = ((1.0 - 2.0 * a) * (1.0 - 2.0 * b) / 2.0).sqrt();
        let scheme =
            Forced { a, b, c: shares[0] * room.min(2.0 * a), d: shares[1] * room.min(2.0 * b), s };
        let problem = Solver::builder(scheme, cube(0.0, 12.0, 12))
            .initial(|point| noise(point).signum())
            .boundary(Boundary::dirichlet(0.0));
        let mut solver = problem.method(Method::Compact).step(1.0).build().unwrap();
        prop_assert!(!warns(&solver, WarningKind::NoMaximumPrinciple));
        let mut bound = 1.0;
        for step in 0..20 {
            bound += (s * (f64::from(step) + 0.5)).abs();
            solver.advance_to(f64::from(step + 1)).unwrap();
            prop_assert!(size(&solver) <= bound * (1.0 + 1e-14));
        }
    }
}
