//! From fluxes and a reaction to an update that can be reviewed.
//!
//! `cargo run --example reviewed_update` prints the update and its convergence table.
//! `cargo test --example reviewed_update` holds it to its snapshot and to order 4.

use scheme_runtime::{Convergence, Grid, Method, Result, Solver, corrected_scheme};

corrected_scheme! {
    /// The paper's nonlinear problem.
    struct Transport { a: f64, b: f64, lam: f64 }

    unknown u(x, y);
    methods compact;

    // A derivative that is declared is checked. One that is left out is derived.
    f(u) = u^3 / 3;
    f_u(u) = u^2;
    f_uu(u) = 2 * u;

    g(u) = sin(u);
    g_u(u) = cos(u);
    g_uu(u) = -sin(u);

    r(u) = lam * u / (1 + u^2);
    r_u(u) = lam * (1 - u^2) / (1 + u^2)^2;

    u_t + f(u)_x + g(u)_y = a * u_xx + b * u_yy + r(u);

    // This adds the source that makes it a solution, and supplies the initial data and the walls.
    manufactured u = exp(-t) * sin(x + 2 * y);
}

fn study() -> Result<Convergence> {
    let grid = Grid::new([0.0..=1.0, 0.0..=1.0], [10, 10])?;
    let transport = Transport { a: 0.5, b: 0.5, lam: 2.0 };
    Solver::builder(transport, grid).method(Method::Compact).converge(0.1, 3)
}

fn main() -> Result<()> {
    println!("{}\n{}", Transport::UPDATE, study()?);
    Ok(())
}

#[test]
fn the_update_is_the_one_that_was_reviewed() {
    insta::assert_snapshot!("update", Transport::UPDATE);
}

#[test]
fn its_order_is_four() -> Result<()> {
    let order = study()?.order();
    assert!(order.is_some_and(|order| (order - 4.0).abs() < 0.05), "{order:?}");
    Ok(())
}
