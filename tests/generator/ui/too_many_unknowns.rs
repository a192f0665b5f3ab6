use scheme_runtime::{Grid, Solver, corrected_scheme};

corrected_scheme! {
    struct S { mu: f64 }
    unknown u0(x, y), u1(x, y), u2(x, y), u3(x, y), u4(x, y), u5(x, y), u6(x, y), u7(x, y), u8(x, y), u9(x, y), u10(x, y), u11(x, y), u12(x, y), u13(x, y), u14(x, y), u15(x, y), u16(x, y);
}

fn main() {
    let _ = Solver::builder(S { mu: 1.0 }, Grid::new([0.0..=1.0, 0.0..=1.0], [8, 8]).unwrap());
}
