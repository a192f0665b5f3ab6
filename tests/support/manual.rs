//! Makes the manual's Rust code into documentation tests.

#![cfg(doctest)]

#[doc = include_str!("../../README.md")]
mod readme {}

#[doc = include_str!("../../docs/tutorial.md")]
mod tutorial {}

#[doc = include_str!("../../docs/language.md")]
mod language {}

#[doc = include_str!("../../docs/solver.md")]
mod solver {}

#[doc = include_str!("../../docs/output.md")]
mod output {}

#[doc = include_str!("../../docs/accuracy.md")]
mod accuracy {}

#[doc = include_str!("../../docs/flux-form.md")]
mod flux_form {}

#[doc = include_str!("../../docs/data.md")]
mod data {}

#[doc = include_str!("../../docs/generated-code.md")]
mod generated_code {}

#[cfg(feature = "mpi")]
#[doc = include_str!("../../docs/clusters.md")]
mod clusters {}
