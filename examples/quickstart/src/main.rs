//! Example 5 II of the paper: the viscous Burgers equation, solved on five grids.

use scheme_runtime::{Grid, Solver, corrected_scheme};

corrected_scheme! {
    struct Burgers { mu: f64 }
    unknown u(x, y);

    f(u) = u^2 / 2;
    u_t + f(u)_x + f(u)_y = mu * (u_xx + u_yy);

    // The exact solution supplies the initial data and the walls, and gives the errors.
    decay = exp(-2 * mu * pi^2 * t);
    exact u = 2 * mu * pi * sin(pi * (x + y)) * decay / (2 + cos(pi * (x + y)) * decay);
}

fn main() -> scheme_runtime::Result<()> {
    let coarsest = Grid::new([0.0..=1.0, 0.0..=1.0], [10, 10])?;
    let study = Solver::builder(Burgers { mu: 0.01 }, coarsest).converge(1.0, 5)?;
    println!("{study}\n");
    if let Some(finest) = study.levels().last() {
        let millions = finest.updates_per_second / 1e6;
        println!("{}\nspeed     {millions:.0} million node updates per second", finest.plan);
    }
    Ok(())
}
