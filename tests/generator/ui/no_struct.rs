scheme_runtime::corrected_scheme! {
    unknown u(x, y);
    u_t = mu * u_xx;
}

fn main() {}
