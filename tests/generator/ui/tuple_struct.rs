scheme_runtime::corrected_scheme! {
    struct S(f64);
    unknown u(x, y);
    u_t = mu * u_xx;
}

fn main() {}
