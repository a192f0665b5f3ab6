//! Mistakes at run time are typed errors.

use scheme_runtime::ndarray::Array2;
use scheme_runtime::{Boundary, Builder, Error, Face, Grid, Method, Solver, Stepper};

use crate::equations::{BuckleyLeverett, Fisher};
use crate::interpreted::interpreted_scheme;
use crate::schemes::{Brusselator, HEAT2, Linear2, Varying};
use crate::support::{cube, refusal};

fn heat(scheme: Linear2, intervals: usize) -> Builder<'static, Linear2> {
    Solver::builder(scheme, cube(0.0, 1.0, intervals))
        .initial(|_| 0.0)
        .boundary(Boundary::dirichlet(0.0))
}

#[test]
fn bad_grids() {
    for (start, end) in [
        (1.0, 1.0),
        (1.0, 0.0),
        (0.0, f64::NAN),
        (0.0, f64::INFINITY),
        (1e16, 1e16 + 2.0),
        (-1e308, 1e308),
    ] {
        assert!(matches!(
            Grid::new([0.0..=1.0, start..=end], [8, 8]),
            Err(Error::EmptyDomain { axis: "y", .. })
        ));
    }
    assert!(matches!(Grid::new([0.0..=1.0], [0]), Err(Error::TooFewIntervals { least: 2, .. })));
    assert!(matches!(
        Grid::new([0.0..=1.0, 0.0..=1.0], [usize::MAX; 2]),
        Err(Error::TooLarge { .. })
    ));
    assert!(matches!(refusal(heat(HEAT2, 30_000_000)), Error::TooLarge { .. }));
    assert!(matches!(heat(HEAT2, 100).converge(1.0, 18), Err(Error::TooLarge { .. })));
    assert!(matches!(refusal(heat(HEAT2, 5)), Error::TooFewIntervals { least: 6, .. }));
}

#[test]
fn bad_parameters_and_settings() {
    assert!(matches!(
        refusal(heat(Linear2 { c: f64::NAN, ..HEAT2 }, 8)),
        Error::NonFiniteParameter { name: "c", .. }
    ));
    for b in [0.0, -1.0] {
        assert!(matches!(
            refusal(heat(Linear2 { b, ..HEAT2 }, 8).method(if b == 0.0 {
                Method::Wide
            } else {
                Method::Auto
            })),
            Error::DiffusionNotPositive { direction: "y", .. }
        ));
    }
    for problem in [
        heat(HEAT2, 8).step(0.0),
        heat(HEAT2, 8).ratio(f64::NAN),
        heat(HEAT2, 8).threads(0),
        heat(HEAT2, 8).start_time(f64::INFINITY),
    ] {
        assert!(matches!(refusal(problem), Error::InvalidSetting { .. }));
    }
    for end in [f64::NAN, -1.0, f64::INFINITY, 1e300] {
        assert!(matches!(
            heat(HEAT2, 8).build().unwrap().advance_to(end),
            Err(Error::InvalidSetting { .. })
        ));
    }
}

#[test]
fn an_equation_that_is_not_parabolic() {
    interpreted_scheme! {
        struct Skew { m: f64 }
        unknown u(x, y);
        u_t = u_xx + m * u_xy + u_yy;
        exact u = x;
    }
    interpreted_scheme! {
        struct Cross { m: f64 }
        unknown u(x), v(x);
        u_t = u_xx + m * v_xx;
        v_t = v_xx + m * u_xx;
        exact u = x;
        exact v = x;
    }
    interpreted_scheme! { struct Fading; unknown u(x); u_t = (1 - t) * u_xx; exact u = x; }
    assert!(
        Solver::builder(Skew { m: 1.9 }, cube(0.0, 1.0, 8)).build().is_ok()
            && Solver::builder(Cross { m: 0.9 }, cube(0.0, 1.0, 8)).build().is_ok()
    );
    assert!(matches!(
        refusal(Solver::builder(Skew { m: 2.1 }, cube(0.0, 1.0, 8))),
        Error::DiffusionNotPositive { .. }
    ));
    assert!(matches!(
        refusal(Solver::builder(Cross { m: 1.1 }, cube(0.0, 1.0, 8))),
        Error::DiffusionNotPositive { .. }
    ));
    let error =
        Solver::builder(Fading, cube(0.0, 1.0, 40)).build().unwrap().advance_to(2.0).unwrap_err();
    assert!(
        matches!(error, Error::DiffusionNotPositive { time, .. } if (1.0..1.01).contains(&time)),
        "{error}"
    );
}

#[test]
fn data_that_are_not_finite_are_placed() {
    let error = refusal(heat(HEAT2, 8).initial(|[x, y]| 1.0 / (x - 0.25).hypot(y - 0.5)));
    assert_eq!(
        error.to_string(),
        "the initial value of `u` is not finite at x = 0.25, y = 0.5, t = 0; correct it there"
    );
    assert!(matches!(
        refusal(heat(HEAT2, 8).boundary_on([Face::YMax], Boundary::neumann(f64::NAN))),
        Error::NonFiniteData { data: "boundary value", .. }
    ));

    let mut solver = heat(HEAT2, 8)
        .boundary_on([Face::XMax], Boundary::dirichlet_with(|_, t| (0.1 - t).sqrt()))
        .build()
        .unwrap();
    let error = solver.advance_to(1.0).unwrap_err();
    assert!(
        matches!(&error, Error::NonFiniteData { time, position, .. } if (0.1..0.103).contains(time) && position[0] == 1.0),
        "{error}"
    );
    assert!(solver.time() <= 0.1 && solver.field().iter().all(|value| value.is_finite()));
}

#[test]
fn missing_and_misplaced_data() {
    let bare = || Solver::builder(HEAT2, cube(0.0, 1.0, 8));
    assert!(matches!(
        refusal(bare().boundary(Boundary::dirichlet(0.0))),
        Error::MissingInitial { .. }
    ));
    assert!(matches!(
        refusal(bare().initial(|_| 0.0).boundary_on([Face::XMin], Boundary::dirichlet(0.0))),
        Error::MissingBoundary { face: Face::XMax, .. }
    ));
    assert!(matches!(
        refusal(heat(HEAT2, 8).boundary(Boundary::dirichlet_exact())),
        Error::MissingExact { .. }
    ));
    assert!(matches!(
        refusal(heat(HEAT2, 8).boundary_on([Face::ZMin], Boundary::dirichlet(0.0))),
        Error::UnknownFace { .. }
    ));
    assert!(matches!(refusal(heat(HEAT2, 8).unknown("w")), Error::UnknownField { .. }));
    assert!(matches!(
        refusal(heat(HEAT2, 8).boundary(Boundary::robin(0.0, 0.0, 1.0))),
        Error::InvalidRobin { .. }
    ));

    let values = Array2::from_shape_fn((9, 9), |(i, j)| (i + 10 * j) as f64);
    assert_eq!(
        bare()
            .boundary(Boundary::dirichlet(0.0))
            .initial_values(values.view())
            .build()
            .unwrap()
            .field(),
        values
    );
    assert!(matches!(
        refusal(bare().boundary(Boundary::periodic()).initial_values(values.view())),
        Error::WrongShape { .. }
    ));
    let mut stepper = Stepper::new(HEAT2, cube(0.0, 1.0, 8), Method::Compact).unwrap();
    assert!(matches!(
        stepper.step(0.0, 0.001, &[0.0; 81], &mut [0.0; 80]),
        Err(Error::WrongLength { expected: 81, .. })
    ));
}

#[test]
fn a_method_that_does_not_fit_says_why() {
    interpreted_scheme! { struct NoFlux; unknown u(x); u_t + x * u_x = u_xx; exact u = 1; }
    let grid = cube(0.0, 1.0, 8);
    let reasons = [
        (
            refusal(Solver::builder(Varying, grid).method(Method::Compact)),
            "its diffusion is not constant",
        ),
        (
            refusal(
                Solver::builder(Brusselator { Du: 1.0, Dv: 1.0 }, grid)
                    .method(Method::Conservative),
            ),
            "it is a system",
        ),
        (
            refusal(Solver::builder(NoFlux, cube(0.0, 1.0, 8)).method(Method::Conservative)),
            "not written as a flux",
        ),
        (refusal(Solver::builder(Fisher, grid).method(Method::Sixth)), "`order 6;`"),
        (
            Stepper::new(BuckleyLeverett { epsilon: 1.0 }, grid, Method::Auto).unwrap_err(),
            "only a solver",
        ),
    ];
    for (error, reason) in reasons {
        assert!(
            matches!(error, Error::MethodUnavailable { .. }) && error.to_string().contains(reason),
            "{error}"
        );
    }
}

const _: () = {
    const fn can_cross_threads<T: Send + Sync>() {}
    can_cross_threads::<(Solver<Fisher>, Stepper<Fisher>, Error)>();
};
