use proptest::test_runner::{Config, RngSeed};
use scheme_runtime::{Builder, Error, Grid, Scheme, Solver, WarningKind};

pub fn cube<const D: usize>(start: f64, end: f64, intervals: usize) -> Grid<D> {
    Grid::new(std::array::from_fn(|_| start..=end), [intervals; D]).unwrap()
}

/// Takes all of the `cases` only with `THOROUGH` set, as in `.ci/run`. That also tries a `TEST_SEED`
/// which no threshold was fitted to.
pub fn seeded(cases: u32) -> Config {
    let cases = if std::env::var_os("THOROUGH").is_some() { cases } else { cases.div_ceil(6) };
    let seed = std::env::var("TEST_SEED").map_or(7, |seed| seed.parse().unwrap());
    Config { cases, rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() }
}

pub fn solved<S: Scheme>(problem: Builder<'_, S>, end: f64) -> Solver<S> {
    let mut solver = problem.build().unwrap();
    solver.advance_to(end).unwrap();
    solver
}

pub fn refusal<S: Scheme>(problem: Builder<'_, S>) -> Error {
    problem.build().unwrap_err()
}

/// The order on the finest pair of three grids, which a wall can raise by nearly one; and an error
/// there that is small for that order.
#[track_caller]
pub fn assert_order<S: Scheme>(problem: Builder<'_, S>, end: f64, expected: u32, what: &str) {
    let study = problem.converge(end, 3).unwrap_or_else(|error| panic!("{what}: {error}"));
    assert_eq!(study.levels()[2].plan.order(), expected, "{what}");
    let (order, error) = (
        study.order().unwrap(),
        study.levels().iter().rev().find_map(|level| level.error).unwrap(),
    );
    let (expected, most) = (f64::from(expected), [1e-3, 3e-4, 1e-5][expected as usize / 2 - 1]);
    assert!((expected - 0.3..expected + 0.95).contains(&order) && error < most, "{what}\n{study}");
}

pub fn warns<S: Scheme>(solver: &Solver<S>, kind: WarningKind) -> bool {
    solver.plan().warnings().iter().any(|warning| warning.kind() == kind)
}

pub fn notes<S: Scheme>(solver: &Solver<S>, kind: WarningKind) -> bool {
    solver.plan().notes().iter().any(|note| note.kind() == kind)
}

pub fn bits<S: Scheme>(solver: &Solver<S>) -> Vec<u64> {
    solver
        .unknowns()
        .flat_map(|field| field.values().into_iter())
        .map(|value| value.to_bits())
        .collect()
}

pub fn size<S: Scheme>(solver: &Solver<S>) -> f64 {
    solver.field().fold(0.0, |size: f64, value| size.max(value.abs()))
}

/// From -1 to 1, with no relation between neighbouring nodes.
pub fn noise<const D: usize>(point: [f64; D]) -> f64 {
    let phase: f64 = point.iter().zip([12.9898, 78.233, 37.719]).map(|(x, k)| x * k).sum();
    ((phase + 0.3).sin() * 43758.5453).fract()
}
