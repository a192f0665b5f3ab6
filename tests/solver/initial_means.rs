//! Initial data from Rust, which can only be sampled.

use scheme_runtime::{Boundary, Grid, Solver};

use crate::interpreted::interpreted_scheme;

interpreted_scheme! {
    struct Rod;
    unknown u(x);
    u_t = u_xx;
}

interpreted_scheme! {
    struct Sheet;
    unknown u(x, y);
    u_t = u_xx + u_yy;
}

fn rod(initial: impl Fn([f64; 1]) -> f64) -> Solver<Rod> {
    let problem = Solver::builder(Rod, Grid::new([0.0..=1.0], [50]).unwrap());
    problem.initial(initial).boundary(Boundary::neumann(0.0)).build().unwrap()
}

#[test]
fn a_jump_or_a_spike_that_a_node_sees_keeps_its_integral() {
    let step = rod(|[x]| f64::from(x < 0.333));
    let spike = rod(|[x]| if (x - 0.401).abs() < 0.002 { 250.0 } else { 0.0 });
    for (solver, right) in [(step, 0.333), (spike, 1.0)] {
        let found = solver.unknown("u").unwrap().integral();
        assert!((found - right).abs() < 1e-8, "{found}");
    }
    let disc = Solver::builder(Sheet, Grid::new([0.0..=1.0, 0.0..=1.0], [20, 20]).unwrap())
        .initial(|[x, y]| f64::from((x - 0.5).hypot(y - 0.5) < 0.11))
        .boundary(Boundary::periodic());
    let found = disc.build().unwrap().unknown("u").unwrap().integral();
    assert!((found / (0.0121 * std::f64::consts::PI) - 1.0).abs() < 5e-3, "{found}");
}

#[test]
fn smooth_data_noise_and_a_discrete_delta_keep_their_values_at_the_nodes() {
    let all: [fn([f64; 1]) -> f64; 3] = [
        |[x]| (20.0 * x).sin(),
        |[x]| ((1e3 * x).sin() * 43_758.5).rem_euclid(1.0),
        |[x]| if (x - 0.5).abs() < 1e-9 { 50.0 } else { 0.0 },
    ];
    for initial in all {
        let solver = rod(initial);
        let at_nodes: Vec<f64> = solver.coordinates()[0].iter().map(|&x| initial([x])).collect();
        assert_eq!(solver.field().to_vec(), at_nodes);
    }
}

#[test]
fn a_value_between_the_nodes_does_not_overshoot_at_a_jump() {
    let solver = rod(|[x]| f64::from(x < 0.33));
    let field = solver.unknown("u").unwrap();
    assert!((0..=1000).all(|at| (0.0..=1.0).contains(&field.at([f64::from(at) / 1e3]).unwrap())));
}
