//! Tests of the generator that need no compiler. `PROPTEST_CASES` turns the property tests into a
//! longer fuzzing run.

mod derivatives;
#[path = "../../../tests/support/formulas.rs"]
mod formulas;
mod hostile;
mod language;
mod oracle;

use proptest::test_runner::{Config, RngSeed};

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}
