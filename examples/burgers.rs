//! Example 5 II of the paper: the viscous Burgers equation, and its convergence table.
//!
//! With arguments this is a case-file program. Try
//! `run examples/burgers.toml --out out/burgers`.

use std::error::Error;
use std::process::ExitCode;

use scheme_runtime::{Grid, Solver, cli, corrected_scheme};

corrected_scheme! {
    /// The viscous Burgers equation.
    pub struct Burgers { mu: f64 }

    unknown u(x, y);

    f(u) = u^2 / 2;
    u_t + f(u)_x + f(u)_y = mu * (u_xx + u_yy);

    decay = exp(-2 * mu * pi^2 * t);
    exact u = 2 * mu * pi * sin(pi * (x + y)) * decay / (2 + cos(pi * (x + y)) * decay);
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    if std::env::args_os().len() > 1 {
        return Ok(cli::run::<Burgers>());
    }
    // The exact solution supplies the initial data and the walls.
    let grid = Grid::new([0.0..=1.0, 0.0..=1.0], [10, 10])?;
    let study = Solver::builder(Burgers { mu: 0.01 }, grid).converge(1.0, 5)?;
    println!("{study}\n");
    if let Some(finest) = study.levels().last() {
        println!("{}", finest.plan);
        println!(
            "speed     {:.0} million node updates per second",
            finest.updates_per_second / 1e6
        );
    }
    Ok(ExitCode::SUCCESS)
}
