//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

const EXAMPLE: &str = r#"A case file:

  domain = { x = [0, 1], y = [0, 1] }
  intervals = [40, 40]
  end_time = 1

  [parameters]
  mu = 0.01

  [fields.u]
  initial = "sin(pi*x) * sin(pi*y)"
  boundary.all = { dirichlet = 0 }

  [output]
  frames = 20
  formats = ["npy", "png", "gif", "vtk"]

Exit codes: 0 done, 2 bad input or a refused step, 1 a failed or interrupted run."#;

/// Solves the equation that is compiled into this program.
#[derive(Parser)]
#[command(after_help = EXAMPLE)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a case and write the results to a folder
    Run(RunOptions),
    /// Solve on finer and finer grids, and print the errors and observed orders
    Converge {
        #[command(flatten)]
        case: CaseOptions,
        /// The number of grids; each has the spacing halved and the step quartered
        #[arg(long, value_name = "N", default_value_t = 4)]
        levels: usize,
        /// Also write convergence.png, a log-log plot, and convergence.json to this folder
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        /// Replace an earlier study in that folder
        #[arg(long)]
        force: bool,
    },
    /// Check a case, and print its plan and a forecast of its work
    Check(CaseOptions),
    /// Print the equation and the scheme derived from it
    Explain {
        /// Print the generated Rust instead
        #[arg(long)]
        source: bool,
        /// Print the derivation as a LaTeX document
        #[arg(long, conflicts_with = "source")]
        latex: bool,
    },
}

#[derive(Args)]
pub struct CaseOptions {
    /// The case file, in TOML
    #[arg(value_name = "CASE")]
    pub path: PathBuf,
    /// Override a key of the case, as in --set parameters.mu=0.02; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
    /// The most threads per process [default: all cores]; the result does not depend on it
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
}

#[derive(Args)]
pub struct RunOptions {
    #[command(flatten)]
    pub case: CaseOptions,
    /// The folder for the results; it is created if need be
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Go on from the folder's checkpoint; end_time may have grown since
    #[arg(long, conflicts_with = "force")]
    pub resume: bool,
    /// Replace the results that the folder already holds
    #[arg(long)]
    pub force: bool,
}
