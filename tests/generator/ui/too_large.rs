use scheme_runtime::{Grid, Solver, corrected_scheme};

corrected_scheme! {
    struct S { mu: f64 }
    unknown u(x, y);
    methods sixth;
    u_t = (u_x / sqrt(1 + u_x^2 + u_y^2))_x + (u_y * exp(u * u_x))_y + sin(u_xy + x * y * t);
}

fn main() {
    let _ = Solver::builder(S { mu: 1.0 }, Grid::new([0.0..=1.0, 0.0..=1.0], [8, 8]).unwrap());
}
