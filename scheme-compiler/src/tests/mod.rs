//! Tests that need no generated code. `PROPTEST_CASES` turns the property tests into a
//! longer fuzzing run.

mod derivatives;

mod hostile;
mod oracle;
mod pages;

use proptest::test_runner::{Config, RngSeed};

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}
