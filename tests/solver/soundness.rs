//! Safe code, hidden items included, meets neither undefined behaviour nor altered arithmetic.

#![forbid(unsafe_code)]

use std::hint::black_box;

use scheme_runtime::kernel::{Compiled, Context, Description, Kernel, Lanes, Nodes, Windows};
use scheme_runtime::{Boundary, Method, Scheme, Solver, corrected_scheme};

use crate::schemes::{HEAT1, HEAT2, Linear1};
use crate::support::{bits, cube, solved};

#[test]
fn a_user_s_function_sees_subnormal_numbers() {
    corrected_scheme! {
        struct Faint;
        unknown u(x);
        f(u) = { black_box(1e-310f64).ln() + (black_box(1e-300) * 1e-10 * 1e300 * 1e10) + 0.0 * u };
        f_u(u) = 0;
        u_t = u_xx + f(u);
    }
    let problem =
        Solver::builder(Faint, cube(0.0, 1.0, 10)).initial(|_| 0.0).boundary(Boundary::periodic());
    let found = solved(problem, 1.0).field()[3];
    assert!((found - (1.0 - 310.0 * std::f64::consts::LN_10)).abs() < 1e-8, "{found}");
}

#[test]
fn a_solution_that_decays_ends_at_zero_and_not_among_the_subnormal_numbers() {
    let plane = Solver::builder(HEAT2, cube(0.0, 1.0, 8))
        .initial(|_| 1.0)
        .boundary(Boundary::dirichlet(0.0));
    let mut stepwise = plane.clone().method(Method::Compact).build().unwrap();
    while !stepwise.advance_toward(34.2, 7).unwrap() {}
    assert!(bits(&stepwise) == bits(&solved(plane.clone().method(Method::Compact), 34.2)));
    assert!(solved(plane.clone().method(Method::Compact), 30.0).field()[[4, 4]] > 1e-260);
    assert!(solved(plane.method(Method::Compact), 40.0).field().iter().all(|&value| value == 0.0));

    let line = Solver::builder(Linear1 { a: 1.0, c: 0.0, k: 0.0 }, cube(0.0, 1.0, 8))
        .method(Method::Flux)
        .step(0.005);
    let line = solved(line.initial(|_| 1.0).boundary(Boundary::dirichlet(0.0)), 90.0);
    assert!(line.field().iter().all(|&value| value == 0.0));
}

/// Reads a whole vector from a table that has one value for the row.
struct Forged;

impl Kernel for Forged {
    const METHOD: Method = Method::Classical;
    const FIELDS: usize = 1;
    const DIMENSIONS: usize = 1;
    const COST: usize = 20;
    type Coefficients = [f64; 0];
    type Row = [f64; 0];
    type Tables<T: Copy> = [T; 1];
    type PerWindow<T: Copy> = [T; 0];

    fn per_step_size(_: &Context<'_>) -> [f64; 0] {
        []
    }

    fn update<L: Lanes>(at: &Nodes<'_, Self, L>, _: &[f64; 0], _: &[f64; 0], _: &impl Windows<L>) {
        at.store(0, at.table(0));
    }
}

impl Scheme for Forged {
    type Point = [f64; 1];

    fn __description(&self) -> Description {
        Description {
            kernels: vec![Compiled::new::<Self>().table([false; 3], &|_| 1.0)],
            ..HEAT1.__description()
        }
    }

    fn __parameters(&self) -> Vec<f64> {
        HEAT1.__parameters()
    }
}

#[test]
#[should_panic(expected = "has_lanes")]
fn a_hand_written_kernel_cannot_read_past_a_table() {
    let problem = Solver::builder(Forged, cube(0.0, 1.0, 2000)).method(Method::Classical);
    solved(problem.initial(|_| 0.0).boundary(Boundary::periodic()), 1e-6);
}
