//! A front of Fisher's equation, at orders 4 and 6.
//!
//! With arguments this is a case-file program. Try
//! `run examples/fisher.toml --out out/fisher`.

use std::error::Error;
use std::process::ExitCode;

use scheme_runtime::{Grid, Method, Solver, cli, corrected_scheme};

corrected_scheme! {
    /// Fisher's equation, with the travelling wave of the paper's Example 4 I.
    pub struct Fisher;

    unknown u(x, y);
    order 6;

    u_t = u_xx + u_yy + u * (1 - u);
    exact u = (1 + exp(-5 * t / 6 + sqrt(3) * (x + y) / 6))^-2;
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    if std::env::args_os().len() > 1 {
        return Ok(cli::run::<Fisher>());
    }
    let problem = Solver::builder(Fisher, Grid::new([-10.0..=10.0, -10.0..=10.0], [30, 30])?);
    for method in [Method::Compact, Method::Sixth] {
        println!("{method}\n{}\n", problem.clone().method(method).converge(2.0, 4)?);
    }
    Ok(ExitCode::SUCCESS)
}
