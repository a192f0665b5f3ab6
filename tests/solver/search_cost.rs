//! What the search for a grid costs, by a count of the nodes that all its runs update.

use std::cell::Cell;
use std::f64::consts::TAU;

use scheme_runtime::{Boundary, Grid, Solver, corrected_scheme};

thread_local! {
    static UPDATES: Cell<u64> = const { Cell::new(0) };
}

fn count_update() -> f64 {
    UPDATES.set(UPDATES.get() + 1);
    0.0
}

corrected_scheme! {
    struct CountedAllenCahn { a: f64 }
    unknown u(x, y);
    tally(u) = { count_update() };
    tally_u(u) = 0;
    u_t = a * (u_xx + u_yy) + u - u^3 + tally(u);
}

#[test]
fn the_search_and_the_estimate_cost_less_than_the_run_that_they_lead_to() {
    let problem = |grid| {
        Solver::builder(CountedAllenCahn { a: 4e-4 }, grid)
            .initial(|[x, y]| 0.05 + 0.2 * (TAU * x).sin() * (2.0 * TAU * y).cos())
            .boundary(Boundary::periodic())
            .threads(1)
    };
    let tolerance = 1e-3;
    let square = [0.0..=1.0, 0.0..=1.0];
    let found =
        problem(Grid::spanning(square.clone()).unwrap()).solve_within(15.0, tolerance).unwrap();
    let with_search = UPDATES.take();
    assert!(found.warnings().is_empty(), "{found}");

    let grid = Grid::new(square, found.solver().field().dim().into()).unwrap();
    let plain = problem(grid).tolerance(tolerance).estimate(false).solve(15.0).unwrap();
    // The search may have shortened the steps, so a plain run only gives the cost of one sweep.
    let alone = UPDATES.take() / plain.solver().evaluations() * found.solver().evaluations();
    assert!(alone > 10_000_000 && with_search < 2 * alone, "{with_search} against {alone}");
}
