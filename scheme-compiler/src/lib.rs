//! Derives the corrected Euler scheme, and the methods beside it, from equations.
//!
//! Depend on `scheme-runtime` instead. This crate serves that and `scheme-macros`, which pin its
//! version, and any item here may change in any release.
//!
//! ```
//! use scheme_compiler::{Method, Program, Source};
//!
//! let source = Source::from_text("unknown u(x); u_t = a*u_xx;", &["a"])?;
//! let mut program = Program::new(&source)?;
//! assert_eq!(program.optimised.refusal(Method::Compact), None);
//! assert!(program.explain().text.contains("u_tt = "));
//! # Ok::<(), scheme_compiler::Error>(())
//! ```

#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "the interface is private to this project's crates")]

pub mod algebra;
pub mod check;
pub mod derive;
pub mod discretise;
mod error;
pub mod explain;
mod formula;
pub mod lex;
pub mod limits;
mod method;
pub mod optimise;
pub mod parse;
mod program;
mod random;
mod stack;
#[cfg(test)]
mod tests;

pub use error::{Error, Mistake, Result, Span};
pub use formula::{Definitions, Formula};
pub use lex::Source;
pub use method::Method;
pub use program::Program;
