//! A flux that is Rust code, with its derivatives declared.
//!
//! With arguments this is a case-file program. Try
//! `run examples/opaque_flux.toml --out out/opaque_flux`.

use std::error::Error;
use std::f64::consts::TAU;
use std::process::ExitCode;

use scheme_runtime::{Boundary, Grid, Solver, cli, corrected_scheme};

/// The Bessel function `J_n` for small `x`: any function that the macro does not know.
fn bessel(n: i32, x: f64) -> f64 {
    let first = (1..=n).fold(1.0, |term, k| term * x / f64::from(2 * k));
    let next = |term: &mut f64, k: i32| {
        Some(std::mem::replace(term, -*term * x * x / f64::from(4 * k * (k + n))))
    };
    (1..12).scan(first, next).sum()
}

corrected_scheme! {
    /// Convection by a Bessel flux.
    pub struct BesselFlux { a: f64, strength: f64 }

    unknown u(x, y);

    // The derivatives are checked by differences when the solver is built.
    f(u) = { strength * bessel(0, u) };
    f_u(u) = { -strength * bessel(1, u) };
    f_uu(u) = { strength * (bessel(2, u) - bessel(0, u)) / 2.0 };
    f_uuu(u) = { strength * (3.0 * bessel(1, u) - bessel(3, u)) / 4.0 };

    u_t + f(u)_x = a * (u_xx + u_yy);
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    if std::env::args_os().len() > 1 {
        return Ok(cli::run::<BesselFlux>());
    }
    // With no exact solution, each grid is compared with the next finer one.
    let grid = Grid::new([0.0..=TAU, 0.0..=TAU], [32, 32])?;
    let study = Solver::builder(BesselFlux { a: 0.2, strength: 1.0 }, grid)
        .initial(|[x, y]| 1.0 + x.sin() * y.cos())
        .boundary(Boundary::periodic())
        .converge(1.0, 3)?;
    println!("{study}");
    Ok(ExitCode::SUCCESS)
}
