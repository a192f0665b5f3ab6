//! The verdict on a system, against the growth of its own kernel.

use proptest::prelude::*;
use scheme_runtime::{Boundary, Error, Method, Solver};

use crate::interpreted::interpreted_scheme;
use crate::stability::growth;
use crate::support::{cube, noise, refusal, seeded, size, solved};

interpreted_scheme! {
    /// With `b = -c` and `p = -q` its eigenvalues are complex.
    struct Coupled { a: f64, b: f64, c: f64, d: f64, p: f64, q: f64, k: f64, w: f64 }
    unknown u(x), v(x);
    order 6;
    u_t = a * u_xx + b * v_xx + w * v_x - k * u + p * v;
    v_t = c * u_xx + d * v_xx + w * u_x + q * u - k * v;
}

interpreted_scheme! {
    struct Ring { a: f64, b: f64, k: f64 }
    unknown u(x, y), v(x, y), w(x, y);
    u_t = a * (u_xx + u_yy) + b * (v_xx + v_yy) + k * (v - u);
    v_t = a * (v_xx + v_yy) + b * (w_xx + w_yy) + k * (w - v);
    w_t = a * (w_xx + w_yy) + b * (u_xx + u_yy) + k * (u - w);
}

const APART: Coupled = Coupled { a: 1.0, b: 0.0, c: 0.0, d: 1.0, p: 0.0, q: 0.0, k: 0.0, w: 0.0 };

/// None of these grows: the symmetric part of each matrix is definite.
fn coupled() -> impl Strategy<Value = Coupled> {
    (
        [0.1..1.0f64, 0.1..1.0f64],
        -0.9..0.9f64,
        -2.0..2.0f64,
        0.0..2.0f64,
        -3.0..3.0f64,
        -1.0..1.0f64,
    )
        .prop_map(|([a, d], shared, turning, k, spin, w)| {
            let shared = shared * (a * d).sqrt();
            Coupled {
                a,
                b: shared + turning,
                c: shared - turning,
                d,
                p: spin * k,
                q: -spin * k,
                k,
                w,
            }
        })
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_stable_step_is_where_the_kernel_starts_to_grow(scheme in coupled()) {
        for method in [Method::Classical, Method::Wide, Method::Sixth] {
            let problem = Solver::builder(scheme, cube(0.0, 48.0, 48)).initial(noise).boundary(Boundary::periodic()).method(method);
            prop_assert!(growth(&problem, 0.97) < 10.0, "{method} grows below its limit");
            // Forward Euler fails first in the long waves, which grow slowly.
            let share = if method == Method::Classical { 2.0 } else { 1.25 };
            prop_assert!(growth(&problem, share) > 10.0, "{method} is stable above its limit");
        }
    }

    #[test]
    fn a_chosen_step_is_stable_with_any_method_and_wall(scheme in coupled()) {
        for method in [Method::Auto, Method::Wide, Method::Chebyshev, Method::ChebyshevSixth, Method::Flux] {
            for wall in [Boundary::periodic(), Boundary::dirichlet(0.0), Boundary::neumann(0.0)] {
                let what = format!("{method}, {wall:?}");
                let problem = Solver::builder(Coupled { w: 0.0, ..scheme }, cube(0.0, 24.0, 24)).initial(noise).boundary(wall).method(method);
                prop_assert!(size(&solved(problem, 200.0)) < 10.0, "{what}");
            }
        }
    }

    #[test]
    fn three_unknowns_in_a_ring(b in -0.9..1.9f64, k in 0.0..5.0f64) {
        let problem = Solver::builder(Ring { a: 1.0, b, k }, cube(0.0, 16.0, 16))
            .boundary(Boundary::periodic())
            .initial(noise)
            .unknown("v")
            .initial(|[x, y]| noise([y, x]))
            .method(Method::Wide);
        prop_assert!(growth(&problem, 0.97) < 10.0 && growth(&problem, 1.25) > 10.0);
    }
}

#[test]
fn a_system_with_no_stable_step_is_refused_by_name() {
    let refused = |scheme| {
        refusal(
            Solver::builder(scheme, cube(0.0, 1.0, 16))
                .initial(noise)
                .boundary(Boundary::periodic()),
        )
    };
    assert!(matches!(
        refused(Coupled { a: 0.0, d: 0.0, b: 1.0, c: -1.0, ..APART }),
        Error::NoStableStep { .. }
    ));
    assert!(matches!(
        refused(Coupled { b: 2.0, c: 2.0, ..APART }),
        Error::DiffusionNotPositive { .. }
    ));
}
