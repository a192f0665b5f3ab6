//! The command line.

use std::path::PathBuf;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::interpreter::Page;

const EQUATIONS: &str = r#"  equations = "unknown u(x, y); u_t + u*u_x = mu*laplacian(u);"
"#;

const EXAMPLE: &str = r#"  domain = { x = [0, 1], y = [0, 1] }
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

#[derive(Parser)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

impl Arguments {
    /// `is_compiled` tells whether the program has its own equations.
    pub fn read(is_compiled: bool) -> Result<Self, clap::Error> {
        let (about, equations) = match is_compiled {
            true => ("Solves the equation that is compiled into this program", ""),
            false => {
                ("Solves the convection-diffusion-reaction equations of a case file", EQUATIONS)
            }
        };
        let name = if is_compiled { "scheme-runtime" } else { "corrected-scheme" };
        let command = Self::command().name(name).version(env!("CARGO_PKG_VERSION")).about(about);
        let command = command.after_help(format!("A case file:\n\n{equations}{EXAMPLE}"));
        Self::from_arg_matches(&command.try_get_matches()?)
    }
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
    Explain(ExplainOptions),
}

#[derive(Args)]
pub struct ExplainOptions {
    /// The case file that holds the equations, unless they are compiled into this program
    #[arg(value_name = "CASE")]
    pub case: Option<PathBuf>,
    /// Override a key of the case; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE", requires = "case")]
    pub overrides: Vec<String>,
    /// Print the corrected update of one node instead, as a plain Rust function
    #[arg(long, group = "page")]
    update: bool,
    /// Print the generated Rust instead; for equations in a case file, the program that compiles them
    #[arg(long, group = "page")]
    source: bool,
    /// Print the derivation as a LaTeX document
    #[arg(long, group = "page")]
    latex: bool,
}

impl ExplainOptions {
    pub fn page(&self) -> Page {
        let flags =
            [(self.update, Page::Update), (self.source, Page::Source), (self.latex, Page::Latex)];
        flags.into_iter().find(|flag| flag.0).map_or(Page::Explanation, |flag| flag.1)
    }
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
