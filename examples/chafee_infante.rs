//! The Chafee-Infante equation between Neumann walls: Example 4 II of the paper.
//!
//! With arguments this is a case-file program. Try
//! `run examples/chafee_infante.toml --out out/chafee_infante`.

use std::error::Error;
use std::process::ExitCode;

use scheme_runtime::{Boundary, Grid, Solver, cli, corrected_scheme};

corrected_scheme! {
    /// The Chafee-Infante equation.
    pub struct ChafeeInfante;

    unknown u(x, y);

    r(u) = u * (1 - u^2);
    r_u(u) = 1 - 3 * u^2; // Optional. A wrong one would not compile.

    u_t = u_xx + u_yy + r(u);
    exact u = (tanh((x + y + 3 * t) / 4) + 1) / 2;
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    if std::env::args_os().len() > 1 {
        return Ok(cli::run::<ChafeeInfante>());
    }
    let grid = Grid::new([0.0..=1.0, 0.0..=1.0], [10, 10])?;
    let problem = Solver::builder(ChafeeInfante, grid).boundary(Boundary::neumann_exact());
    println!("{}", problem.converge(1.0, 3)?);
    Ok(ExitCode::SUCCESS)
}
