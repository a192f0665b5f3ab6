//! A Gaussian that spreads while a velocity field carries it once around the origin.
//!
//! With arguments this is a case-file program. Try
//! `run examples/rotating_gaussian.toml --out out/rotating_gaussian`.

use std::error::Error;
use std::process::ExitCode;

use scheme_runtime::{Grid, Solver, cli, corrected_scheme};

corrected_scheme! {
    /// Diffusion in a rigid rotation.
    pub struct Rotation { a: f64, omega: f64 }

    unknown u(x, y);

    u_t + (-omega * y * u)_x + (omega * x * u)_y = a * (u_xx + u_yy);

    X = x * cos(omega * t) + y * sin(omega * t) + 0.2;
    Y = y * cos(omega * t) - x * sin(omega * t) - 0.1;
    variance = 0.01 + 2 * a * t;
    exact u = 0.01 / variance * exp(-(X^2 + Y^2) / (2 * variance));
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    if std::env::args_os().len() > 1 {
        return Ok(cli::run::<Rotation>());
    }
    let scheme = Rotation { a: 0.01, omega: 4.0 };
    let grid = Grid::new([-0.5..=0.5, -0.5..=0.5], [64, 64])?;
    let one_turn = std::f64::consts::TAU / scheme.omega;
    println!("{}", Solver::builder(scheme, grid).converge(one_turn, 3)?);
    Ok(ExitCode::SUCCESS)
}
