//! Lithium leaves a graphite particle at a constant current for half an hour, and then evens out.
//!
//! `cargo run --release --example battery_particle` draws `out/battery_particle.png`.

use scheme_runtime::output::Plot;
use scheme_runtime::{Boundary, Grid, Solver, Table, corrected_scheme};

corrected_scheme! {
    /// Diffusion in a sphere, faster where there is more lithium. SI units.
    pub struct Particle { D0: f64, full: f64 }

    unknown c(r);
    geometry spherical;

    c_t = div(D0 * (1 + 3 * c / full) * grad(c));
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    const RADIUS: f64 = 1e-5;
    const FARADAY: f64 = 96_485.0;
    let inflow = -2.8 / FARADAY; // 2.8 A per square metre
    let current = Table::new([[0.0, inflow], [1800.0, inflow], [1800.0, 0.0], [1900.0, 0.0]])?;

    let solution =
        Solver::builder(Particle { D0: 1e-14, full: 30_000.0 }, Grid::spanning([0.0..=RADIUS])?)
            .initial(|_| 25_000.0)
            .boundary(Boundary::flux_table(current))
            .solve_within(1900.0, 1e-4)?;

    let c = solution.solver().unknown("c")?;
    let volume = 4.0 / 3.0 * std::f64::consts::PI * RADIUS.powi(3);
    println!("{solution}\nthe mean concentration is {:.1} mol/m^3", c.integral() / volume);
    std::fs::create_dir_all("out")?;
    Ok(Plot::solution(&c).save("out/battery_particle.png")?)
}
