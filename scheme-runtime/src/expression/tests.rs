//! Enclosures against plain evaluation, on random expressions.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::{Binary, Bounds, Expression, Operation, Place, Shape, Unary};

#[rustfmt::skip]
const UNARY: [Unary; 20] = [
    Unary::Negate, Unary::Exp, Unary::Ln, Unary::Sqrt, Unary::Abs, Unary::Sign, Unary::Step,
    Unary::Floor, Unary::Sin, Unary::Cos, Unary::Tan, Unary::Asin, Unary::Acos, Unary::Atan,
    Unary::Sinh, Unary::Cosh, Unary::Tanh, Unary::Sech, Unary::Erf, Unary::Erfc,
];
#[rustfmt::skip]
const BINARY: [Binary; 8] = [
    Binary::Add, Binary::Subtract, Binary::Multiply, Binary::Divide, Binary::Min, Binary::Max,
    Binary::Mod,
    Binary::Atan2,
];

/// Every prefix of a random program, so that a NaN on the way can be told from a fault.
fn prefixes(choices: &[(usize, usize, usize)]) -> Vec<Expression> {
    let mut expression = Expression::default();
    for leaf in [Operation::Time, Operation::Coordinate(2), Operation::Number(0.7)] {
        expression.push(leaf);
    }
    let extend = |&(kind, a, b): &(usize, usize, usize)| {
        let count = expression.operations.len();
        let (a, b) = (count - 1 - a % 2, b % count);
        let operation = match kind {
            0..20 => Operation::Unary(UNARY[kind], a),
            20..34 => Operation::Binary(BINARY[kind % 8], a, b),
            34..39 => {
                let exponent = [-2.0, -1.0, 1.5, 3.0, 8.0][kind - 34];
                Operation::Binary(Binary::Pow, a, expression.push(Operation::Number(exponent)))
            }
            _ => Operation::Select(expression.push(Operation::Unary(Unary::Step, b)), a, 0),
        };
        expression.push(operation);
        expression.clone()
    };
    choices.iter().map(extend).collect()
}

#[test]
fn an_enclosure_holds_every_value_and_misses_no_jump() {
    let config = Config {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        cases: 16 * Config::default().cases,
        ..Config::default()
    };
    let (cases, judged) = (config.cases, std::cell::Cell::new(0));
    let programs = prop::collection::vec((0..41usize, 0..2usize, 0..9usize), 1..5);
    let boxes = ([-3.0..3.0f64, -3.0..3.0f64], [0.01..2.0f64, 0.01..2.0f64]);
    let outcome = TestRunner::new(config).run(&(programs, boxes), |(choices, (start, width))| {
        let at = |share: f64| {
            Place::new([0.0, 0.0, start[0] + share * width[0]], start[1] + share * width[1])
        };
        let (position, time) = ([[start[0], start[0] + width[0]]; 3], [start[1], at(1.0).time]);
        let bounds = Bounds { position, time, values: &[], allowance: 2.0 };
        for expression in prefixes(&choices) {
            let values: Vec<f64> =
                (0..=256).map(|index| expression.evaluate(&at(f64::from(index) / 256.0))).collect();
            if !values.iter().all(|value| value.abs() < 1e12) {
                return Ok(());
            }
            let found = expression.enclose(&bounds);
            let slack = 1e-12 * found.magnitude() + 1e-300;
            let is_inside =
                |value: &f64| found.least - slack <= *value && *value <= found.greatest + slack;
            prop_assert!(values.iter().all(is_inside), "{:?}: {found:?}", expression.operations);
            if found.shape == Shape::Gentle && !found.switches_in_time {
                let is_continuous = values
                    .windows(2)
                    .all(|pair| (pair[1] - pair[0]).abs() <= 0.2 * found.width() + slack);
                prop_assert!(is_continuous, "{:?}: {found:?}", expression.operations);
            }
        }
        judged.set(judged.get() + 1);
        Ok(())
    });
    outcome.unwrap();
    assert!(judged.get() > cases / 2, "only {} of {cases} were finite", judged.get());
}
