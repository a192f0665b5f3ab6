//! How a program ends badly, and how it speaks. Only the first rank speaks.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use crate::cluster::Ranks;

#[derive(Debug)]
pub struct Failure {
    is_input: bool,
    pub message: String,
}

impl Failure {
    pub fn input(message: impl Display) -> Self {
        Self { is_input: true, message: message.to_string() }
    }

    pub fn run(message: impl Display) -> Self {
        Self { is_input: false, message: message.to_string() }
    }

    /// Makes one rank's bad input everyone's. Collective.
    pub fn agree<T>(ranks: &Ranks, result: Result<T, Self>) -> Result<T, Self> {
        match ranks.first_text(result.as_ref().err().map(|failure| failure.message.clone())) {
            Some((rank, message)) if result.is_ok() => Err(Self::input(if rank == 0 {
                message
            } else {
                format!("on rank {rank}: {message}")
            })),
            _ => result,
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::run(error)
    }
}

/// A closed pipe is no reason to stop a run, so failures to print are ignored.
#[derive(Clone, Copy)]
pub struct Console {
    pub speaks: bool,
    /// Of the whole job.
    pub ranks: usize,
}

impl Console {
    pub fn of(ranks: &Ranks) -> Self {
        Self { speaks: ranks.rank() == 0, ranks: ranks.count() }
    }

    /// What was asked for, on standard output.
    pub fn answer(self, text: impl Display) {
        if self.speaks {
            let _ = writeln!(io::stdout(), "{text}");
        }
    }

    pub fn remark(self, text: impl Display) {
        if self.speaks {
            let _ = writeln!(io::stderr(), "{text}");
        }
    }

    pub fn fail(self, failure: &Failure) -> ExitCode {
        // The message may quote a file, which must not get to steer the terminal.
        self.remark(format!(
            "error: {}",
            failure.message.replace(
                |letter: char| letter.is_control() && !"\n\t".contains(letter),
                "\u{fffd}"
            )
        ));
        ExitCode::from(if failure.is_input { 2 } else { 1 })
    }
}
