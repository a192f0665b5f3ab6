use scheme_runtime::{Grid, Solver, corrected_scheme};

corrected_scheme! {
    struct S { mu: f64 }
    unknown u(x, y);
    u_t = u_xx + (x < 1 ? 1 : 0);
}

fn main() {
    let _ = Solver::builder(S { mu: 1.0 }, Grid::new([0.0..=1.0, 0.0..=1.0], [8, 8]).unwrap());
}
