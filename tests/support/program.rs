//! Several case-file programs in one; the variable `SCHEME` picks which.

#[cfg(feature = "mpi")]
mod mishaps;

use std::process::ExitCode;

use scheme_runtime::{cli, corrected_scheme};

corrected_scheme! {
    struct Line { a: f64, growth: f64 }
    unknown u(x);
    u_t + (u^2 / 2)_x = a * u_xx + growth * u^2;
}

corrected_scheme! {
    struct Plane { mu: f64, c: f64 }
    unknown u(x, y);
    order 6;
    u_t + (c * u^2 / 2)_x = mu * (u_xx + u_yy);
}

corrected_scheme! {
    struct Impostor { mu: f64, c: f64 }
    unknown u(x, y);
    u_t + (c * u^2 / 2)_y = mu * (u_xx + u_yy);
}

corrected_scheme! {
    struct Solid;
    unknown u(x, y, z);
    order 6;
    u_t = u_xx + u_yy + u_zz - u^2;
}

corrected_scheme! {
    struct Pair;
    unknown u(x, y), v(x, y);
    u_t = ((1 + v^2) * u_x)_x + u_yy + sin(x + y) * v;
    v_t = (v_xx + v_yy) / 2 + u * v + exp(x - y - t);
}

corrected_scheme! {
    struct Can;
    unknown T(r, z);
    geometry cylindrical;
    given D(r, z), q(t);
    T_t = div(D * grad(T)) + q;
}

corrected_scheme! {
    struct Biomass;
    unknown X(x);
    X_t = X_xx;
}

fn main() -> ExitCode {
    match std::env::var("SCHEME").as_deref() {
        Ok("line") => cli::run::<Line>(),
        Ok("impostor") => cli::run::<Impostor>(),
        Ok("solid") => cli::run::<Solid>(),
        Ok("can") => cli::run::<Can>(),
        Ok("biomass") => cli::run::<Biomass>(),
        Ok("pair") => cli::run::<Pair>(),
        #[cfg(feature = "mpi")]
        Ok("library") => through_the_library().map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS),
        #[cfg(feature = "mpi")]
        Ok("mishap") => mishaps::main(),
        _ => cli::run::<Plane>(),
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
