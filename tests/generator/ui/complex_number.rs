use scheme_runtime::{Grid, Solver, corrected_scheme};

corrected_scheme! {
    struct S { mu: f64 }
    unknown u(x, y);
    u_t = i * u_xx;
}

fn main() {
    let _ = Solver::builder(S { mu: 1.0 }, Grid::new([0.0..=1.0, 0.0..=1.0], [8, 8]).unwrap());
}
