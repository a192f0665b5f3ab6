//! Several case-file programs in one; the variable `SCHEME` picks which. Without it, this is
//! `corrected-scheme`.

#[cfg(feature = "mpi")]
mod mishaps;

use std::process::ExitCode;

use scheme_runtime::{cli, corrected_scheme};

corrected_scheme! {
    struct Plane { mu: f64, c: f64 }
    unknown u(x, y);
    order 6;
    u_t + (c * u^2 / 2)_x = mu * (u_xx + u_yy);
}

corrected_scheme! {
    struct Conductivity;
    unknown T(x);
    k(T) = { if T < 273.0 { 2.0 } else { 1.0 } };
    T_t = (k(T) * T_x)_x;
}

corrected_scheme! {
    struct Wire;
    unknown T(x);
    q(x) = { if (x - 0.413).abs() < 5e-4 { 1e3 } else { 0.0 } };
    T_t = T_xx + q(x);
}

fn main() -> ExitCode {
    match std::env::var("SCHEME").as_deref() {
        Ok("plane") => cli::run::<Plane>(),
        Ok("conductivity_in_rust") => cli::run::<Conductivity>(),
        Ok("wire_in_rust") => cli::run::<Wire>(),
        #[cfg(feature = "mpi")]
        Ok("library") => through_the_library().map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS),
        #[cfg(feature = "mpi")]
        Ok("mishap") => mishaps::main(),
        _ => cli::run_equations(),
    }
}

/// Prints the whole grid's figures, and the size of the first rank's share.
#[cfg(feature = "mpi")]
fn through_the_library() -> scheme_runtime::Result<()> {
    use scheme_runtime::{Boundary, Cluster, Grid, Solver};

    let cluster = Cluster::join()?;
    let problem =
        Solver::builder(Plane { mu: 0.1, c: 1.0 }, Grid::new([0.0..=1.0, 0.0..=1.0], [33, 20])?)
            .initial(|[x, y]| (std::f64::consts::TAU * (x + y)).sin() + 0.5)
            .boundary(Boundary::periodic())
            .cluster(&cluster);
    let (study, mut solver) = (problem.clone().converge(0.02, 2)?, problem.build()?);
    solver.advance_to(0.1)?;
    let (integral, range) = (solver.unknown("u")?.integral(), solver.unknown("u")?.range());
    if cluster.rank() == 0 {
        println!("{study}\n{integral:?} {range:?}\n{}", solver.field().len());
    }
    Ok(())
}
