//! An outer wall of brick, mineral wool and plaster, under a day of logged air temperatures.
//!
//! `cargo run --release --example layered_wall -- run examples/layered_wall.toml --out out/wall`

scheme_runtime::corrected_scheme! {
    /// Heat conduction through layers. The case file has the materials and the weather.
    pub struct Wall;

    unknown T(x);
    given k(x), capacity(x), air(t);

    capacity * T_t = (k * T_x)_x;
}

fn main() -> std::process::ExitCode {
    scheme_runtime::cli::run::<Wall>()
}
