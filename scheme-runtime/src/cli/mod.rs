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
mod lock;
mod pilots;
mod probes;
mod progress;
mod session;
mod sheet;
mod stems;
mod stored;
mod stored_names;
mod stored_state;
mod summary;

use std::process::ExitCode;

use crate::cluster::Ranks;
use crate::kernel::{Description, Scheme};
use crate::machine::{Launch, ThisHost};
use arguments::Arguments;
use failure::{Console, Failure};

/// Carries out the command on the program's command line.
///
/// The exit code is 0 when done, 2 for bad input or a refused step, and 1 for a failed run.
#[must_use]
pub fn run<S: Scheme>() -> ExitCode {
    run_program(S::__compiled().as_ref())
}

/// The same as [`run`], for case files that bring their own `equations`. This is all of the program
/// `corrected-scheme`.
#[must_use]
pub fn run_equations() -> ExitCode {
    run_program(None)
}

fn run_program(compiled: Option<&Description>) -> ExitCode {
    let ranks = match join_ranks() {
        Ok(ranks) => ranks,
        Err(failure) => return Console::of(&Ranks::Alone).fail(&failure),
    };
    let console = Console::of(&ranks);
    match Arguments::read(compiled.is_some()) {
        Ok(arguments) => commands::carry_out(compiled, &arguments.command, &ranks)
            .map_or_else(|failure| console.fail(&failure), |()| ExitCode::SUCCESS),
        Err(help_or_mistake) => {
            if ranks.rank() == 0 {
                let _ = help_or_mistake.print();
            }
            ExitCode::from(help_or_mistake.exit_code() as u8)
        }
    }
}

/// MPI is started only under a launcher, so that the same program also runs alone. Copies that MPI
/// does not join would each run the whole case, into the same folder.
fn join_ranks() -> Result<Ranks, Failure> {
    #[cfg(feature = "mpi")]
    let ranks = match Launch::offers_mpi(&ThisHost) {
        true => Ranks::Mpi(crate::cluster::Cluster::join().map_err(Failure::run)?),
        false => Ranks::Alone,
    };
    #[cfg(not(feature = "mpi"))]
    let ranks = Ranks::Alone;
    let Some(Launch { variable, value }) = Launch::of(&ThisHost).filter(|_| ranks.count() == 1)
    else {
        return Ok(ranks);
    };
    let remedy = if cfg!(feature = "mpi") {
        "MPI has not joined them; start it with `srun --mpi=pmix`, or the mpirun of its own library"
    } else {
        "this program was built without MPI; enable scheme-runtime's `mpi` feature, or start it as one task"
    };
    Err(Failure::input(format!(
        "several copies were started as one job ({variable} is {value}), but {remedy}. If each copy has a \
         case of its own, unset that variable"
    )))
}
