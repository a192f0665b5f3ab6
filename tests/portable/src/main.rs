//! Prints a fingerprint of each of some results, which must be the same on every processor that has
//! vectors. The data are polynomials, since each system has a mathematics library of its own.

use scheme_runtime::{
    Boundary, Builder, Face, Grid, Method, Scheme, Solver, VectorLevel, corrected_scheme,
};

corrected_scheme! {
    struct Plane;
    unknown u(x, y);
    order 6;
    u_t + (u^2 / 2)_x = 0.1 * laplacian(u) + x * u * (1 - u);
}

corrected_scheme! {
    struct Functions;
    unknown u(x), v(x);
    u_t = u_xx + exp(-u) + ln(2 + v) + sin(u) * cos(v) + tan(u / 4) + tanh(v) + (2 + u)^1.3 + erf(u) - erfc(v);
    v_t = v_xx + atan(u) + asin(v / 9) * acos(u / 9) + sinh(u) / cosh(v) + sech(u) + min(u, 0) + max(-v, 0) + floor(v);
}

/// After 40 steps of this ratio, on one thread and on three.
fn report<S: Scheme>(name: &str, problem: Builder<'_, S>, method: Method, ratio: f64) {
    let [one, three] = [1, 3].map(|threads| {
        let mut solver =
            problem.clone().method(method).ratio(ratio).threads(threads).build().unwrap();
        solver.advance_to(40.0 * solver.plan().step()).unwrap();
        let values = solver.unknowns().flat_map(|field| field.values().into_iter());
        values.fold(0u64, |sum, value| sum.wrapping_mul(1_000_003).wrapping_add(value.to_bits()))
    });
    assert_eq!(one, three, "{name}, {method}");
    println!("{name} {method} {one:016x}");
}

fn main() {
    let grid = |intervals: [usize; 2]| Grid::new([0.0..=1.0, 0.0..=1.0], intervals).unwrap();
    if cfg!(target_pointer_width = "32") {
        assert!(Grid::new([0.0..=1.0, 0.0..=1.0, 0.0..=1.0], [1622; 3]).is_err());
        let large = Solver::builder(Plane, grid([16_000; 2]))
            .initial(|_| 0.0)
            .boundary(Boundary::periodic());
        return println!("{}", large.build().unwrap_err());
    }
    assert!(VectorLevel::available().len() > 1, "this processor has no vectors");
    let plane = Solver::builder(Plane, grid([90, 131]))
        .initial(|[x, y]| x * (1.0 - y * y))
        .boundary(Boundary::robin(2.0, 1.0, 0.5))
        .boundary_on([Face::XMin], Boundary::dirichlet_with(|[_, y], t| y * t));
    for method in
        [Method::Classical, Method::Compact, Method::Conservative, Method::Wide, Method::Sixth]
    {
        report("plane", plane.clone(), method, 0.15);
    }
    for method in [Method::Flux, Method::Chebyshev, Method::ChebyshevSixth] {
        report("plane", plane.clone(), method, 1.0);
    }
    let line = Solver::builder(Functions, Grid::new([0.0..=1.0], [61]).unwrap())
        .initial(|[x]| 3.0 * x * x - 1.0);
    for method in [Method::Classical, Method::Wide, Method::Flux] {
        report("functions", line.clone().boundary(Boundary::neumann(0.0)), method, 0.15);
    }
}
