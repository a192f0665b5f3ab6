//! Runs equations that were not compiled into the program.
//!
//! The compiler makes the same operations, in the same tiers, as it does for the macro. Here they
//! become tapes, which stand behind the same [`Description`] as generated code does. So tiles,
//! walls, threads and ranks do not know which of the two they run, and every bit is the same.

mod assemble;
mod describe;
mod exact;
mod machine;
mod pages;
mod scalar;
mod sweep;

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex, PoisonError};

use scheme_compiler::{Program, Source};

use crate::kernel::Description;
pub use pages::{Page, page};

/// The scheme that `text` states, with parameters of these names.
///
/// Errors name the unknowns and axes for as long as they live, so a description is never freed.
/// Each distinct one is therefore made once, and a sweep over its parameters costs no memory.
pub fn interpret(text: &str, parameters: &[&str]) -> scheme_compiler::Result<&'static Description> {
    type Key = (String, Vec<String>);
    static KNOWN: LazyLock<Mutex<HashMap<Key, &'static Description>>> =
        LazyLock::new(Mutex::default);
    let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);

    let key: Key = (text.into(), parameters.iter().map(|&name| name.into()).collect());
    if let Some(description) = known().get(&key) {
        return Ok(description);
    }
    let description = describe::describe(&Program::new(&Source::from_text(text, parameters)?)?);
    Ok(known().entry(key).or_insert_with(|| keep(description)))
}

fn keep<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

/// A power whose base is a number in the equation. In generated code the Rust compiler sees that
/// number, and for these bases calls `exp2` or `exp10`, whose last bit may differ from that of
/// `pow`. Written out like this, they get the same treatment here.
fn power_of_literal(base: f64, exponent: f64) -> f64 {
    macro_rules! rewritten {
        ($($literal:literal)*) => {
            match base {
                $($literal => f64::powf($literal, exponent),)*
                _ => base.powf(exponent),
            }
        };
    }
    rewritten!(0.125 0.25 0.5 2.0 4.0 8.0 10.0 16.0)
}
