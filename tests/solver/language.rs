//! What the macro's language means, seen through solutions.

use scheme_runtime::{Boundary, Method, Solver, WarningKind, corrected_scheme};

use crate::interpreted::interpreted_scheme;
use crate::support::{assert_order, bits, cube, solved, warns};

#[test]
fn expressions_are_mathematics() {
    interpreted_scheme! {
        struct Sums { a: f64 }
        unknown p(x), q(x), r(x), s(x);
        p_t = p_xx; q_t = q_xx; r_t = r_xx; s_t = s_xx;
        exact p = -2^2 + 2**3**2 + 2^-1 + 1/2 + .5 + 2. + 1e-3 + .25e1 + 1_000;
        exact q = 24 / a / 2 * 3 - a - -1 + +a^2^0;
        exact r = later(pi) + log(exp(3)) + min(a, 1) + max(a, 1) + erf(a) + erfc(a);
        exact s = later_w(a) + (a * x)_x;
        // Definitions may come in any order.
        later(w) = half * w^2;
        half = 1 / 2;
    }
    let solver = Solver::builder(Sums { a: 4.0 }, cube(0.0, 1.0, 4)).build().unwrap();
    let values: Vec<f64> = solver.unknowns().map(|field| field.values()[1]).collect();
    let expected = [1514.001, 10.0, std::f64::consts::PI.powi(2) / 2.0 + 9.0, 8.0];
    assert!(
        values.iter().zip(expected).all(|(value, expected)| (value - expected).abs() < 1e-12),
        "{values:?}"
    );
}

#[test]
fn terms_stand_on_either_side_and_the_rate_may_have_a_factor() {
    interpreted_scheme! {
        struct Conduction { rho: f64, c: f64, k: f64 }
        unknown T(x);
        k * T_xx - rho * c * T_t = 0;
        exact T = exp(-k / (rho * c) * t) * sin(x);
    }
    interpreted_scheme! {
        struct Capacity;
        unknown u(x);
        flux(w) = -w_x;
        (u + u^3)_t + flux(u)_x = 0;
        manufactured u = sin(x + t);
    }
    let problem = Solver::builder(Conduction { rho: 2.0, c: 3.0, k: 1.5 }, cube(0.0, 2.0, 8));
    assert_eq!(problem.clone().build().unwrap().plan().method(), Method::Compact);
    assert_order(problem, 1.0, 4, "constant factor");
    assert_order(Solver::builder(Capacity, cube(0.0, 1.0, 10)), 0.2, 4, "nonlinear factor");
}

interpreted_scheme! {
    struct Derived;
    unknown u(x);
    u_t + (sin(u) * x)_x = u_xx;
}

corrected_scheme! {
    struct Declared { slip: f64 }
    unknown u(x);
    f(u, x) = { assert!((0.5..2.5).contains(&u) && (0.0..=1.0).contains(&x)); u.sin() * x };
    f_u(u, x) = { u.cos() * x * slip };
    f_uu(u, x) = -sin(u) * x;
    f_ux(u, x) = cos(u);
    f_x(u, x) = sin(u);
    u_t + f(u, x)_x = u_xx;
}

#[test]
fn an_opaque_function_is_used_only_on_real_nodes_and_agrees_with_a_formula() {
    let (grid, initial) = (cube(0.0, 1.0, 21), |[x]: [f64; 1]| 1.0 + x * (1.0 - x));
    for method in [Method::Compact, Method::Conservative, Method::Wide] {
        let derived = solved(
            Solver::builder(Derived, grid)
                .initial(initial)
                .boundary(Boundary::dirichlet(1.0))
                .method(method),
            0.05,
        );
        let declared = solved(
            Solver::builder(Declared { slip: 1.0 }, grid)
                .initial(initial)
                .boundary(Boundary::dirichlet(1.0))
                .method(method),
            0.05,
        );
        assert!(
            (&derived.field() - &declared.field())
                .iter()
                .all(|difference| difference.abs() < 1e-14)
        );
    }
    for initial in [initial, |_| 1.0] {
        let error = Solver::builder(Declared { slip: 1.1 }, grid)
            .initial(initial)
            .boundary(Boundary::dirichlet(1.0))
            .build()
            .unwrap_err();
        assert!(error.to_string().starts_with("`f_u` is not the derivative of `f`"), "{error}");
    }
}

#[test]
fn an_exponential_source_is_split_without_overflow() {
    interpreted_scheme! {
        struct FarAway;
        unknown u(x, y);
        u_t = u_xx + u_yy;
        manufactured u = exp(x + y - 2 * t) + exp(x - y - 3 * (t - 1000));
    }
    assert_order(
        Solver::builder(FarAway, cube(1000.0, 1001.0, 6)).start_time(1000.0),
        1000.1,
        4,
        "far from the origin",
    );
}

#[test]
fn a_solution_that_is_none_draws_a_warning() {
    interpreted_scheme! {
        struct Guess { a: f64 }
        unknown u(x);
        u_t = a * u_xx;
        exact u = exp(-t) * sin(x);
    }
    let warned = |a| {
        warns(
            &Solver::builder(Guess { a }, cube(0.0, 1.0, 8)).build().unwrap(),
            WarningKind::NotASolution,
        )
    };
    assert_eq!([warned(1.0), warned(1.001)], [false, true]);
}

#[test]
fn a_scheme_can_come_from_another_macro_and_keep_its_attributes() {
    macro_rules! heat {
        ($name:ident, $kind:ty, $factor:expr) => {
            corrected_scheme! {
                #[derive(Debug, Default, PartialEq)]
                struct $name { a: $kind }
                unknown u(x);
                u_t = $factor * a * u_xx
            }
        };
    }
    heat!(Doubled, f64, 1 + 1);
    interpreted_scheme! { struct Single { a: f64 } unknown u(x); u_t = a * u_xx }
    assert_eq!(Doubled::default(), Doubled { a: 0.0 });
    let grid = cube(0.0, 1.0, 8);
    let doubled = solved(
        Solver::builder(Doubled { a: 1.0 }, grid).initial(|[x]| x).boundary(Boundary::periodic()),
        0.1,
    );
    assert_eq!(
        bits(&doubled),
        bits(&solved(
            Solver::builder(Single { a: 2.0 }, grid)
                .initial(|[x]| x)
                .boundary(Boundary::periodic()),
            0.1
        ))
    );
}
