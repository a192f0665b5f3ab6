//! Turns a scheme into a program that runs case files. Needs the `cli` feature.
//!
//! ```no_run
//! scheme_runtime::corrected_scheme! {
//!     struct Fisher { a: f64 }
//!     unknown u(x, y);
//!     u_t = a * (u_xx + u_yy) + u * (1 - u);
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     scheme_runtime::cli::run::<Fisher>()
//! }
//! ```
//!
//! The program's `--help` lists its commands; `docs/case-files.md` describes the files.

mod arguments;
mod case;
mod checkpoint;
mod commands;
mod encoding;
mod failure;
mod folder;
mod frames;
mod limits;
mod probes;
mod progress;
mod session;
mod sheet;
mod stored;
mod summary;

use std::process::ExitCode;

use clap::Parser;

use crate::Scheme;
use crate::cluster::Ranks;
use crate::kernel::Description;
use arguments::Arguments;
use failure::{Console, Failure};

/// Carries out the command on the program's command line.
///
/// The exit code is 0 when done, 2 for bad input or a refused step, and 1 for a failed run.
#[must_use]
pub fn run<S: Scheme>() -> ExitCode {
    run_scheme(&S::__description())
}

fn run_scheme(scheme: &Description) -> ExitCode {
    let ranks = match join_ranks() {
        Ok(ranks) => ranks,
        Err(failure) => return Console::of(&Ranks::Alone).fail(&failure),
    };
    let console = Console::of(&ranks);
    match Arguments::try_parse() {
        Ok(arguments) => commands::carry_out(scheme, &arguments.command, &ranks)
            .map_or_else(|failure| console.fail(&failure), |()| ExitCode::SUCCESS),
        Err(help_or_mistake) => {
            if ranks.rank() == 0 {
                let _ = help_or_mistake.print();
            }
            ExitCode::from(help_or_mistake.exit_code() as u8)
        }
    }
}

/// MPI is started only under a launcher, so that the same program also runs alone.
#[cfg(feature = "mpi")]
fn join_ranks() -> Result<Ranks, Failure> {
    if ["OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK"]
        .iter()
        .all(|name| std::env::var_os(name).is_none())
    {
        return Ok(Ranks::Alone);
    }
    crate::Cluster::join().map(Ranks::Mpi).map_err(Failure::run)
}

/// Without MPI, each process would run the whole case into the same folder.
#[cfg(not(feature = "mpi"))]
fn join_ranks() -> Result<Ranks, Failure> {
    if ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
        .iter()
        .any(|name| std::env::var(name).is_ok_and(|size| size != "1"))
    {
        return Err(Failure::input(
            "this program was built without MPI; enable scheme-runtime's `mpi` feature, or start \
             it without mpirun",
        ));
    }
    Ok(Ranks::Alone)
}
