scheme_runtime::corrected_scheme! {
    struct S<T> { mu: T }
    unknown u(x, y);
    u_t = mu * u_xx;
}

fn main() {}
