//! Water from a ditch soaks into dry ground, around a lens of clay. The front stays sharp, because
//! nothing flows where there is no water yet.
//!
//! `cargo run --release --example porous_front` draws `out/porous_front.png`.

use scheme_runtime::output::Plot;
use scheme_runtime::{Boundary, Face, Given, Grid, Solver, corrected_scheme};

corrected_scheme! {
    /// Boussinesq's equation for the height of the water table, in metres and days.
    pub struct Aquifer { porosity: f64 }

    unknown h(x, y);
    given K(x, y);

    porosity * h_t = div(K * h * grad(h));
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let conductivity = |[x, y]: [f64; 2]| if (x - 12.0).hypot(y - 12.0) < 5.0 { 0.5 } else { 10.0 };
    let solution =
        Solver::builder(Aquifer { porosity: 0.3 }, Grid::new([0.0..=40.0, 0.0..=30.0], [120, 90])?)
            .given("K", Given::function(conductivity))
            .initial(|_| 0.0)
            .boundary(Boundary::flux(0.0))
            .boundary_on([Face::XMin], Boundary::dirichlet(2.0))
            .solve(5.0)?;

    let h = solution.solver().unknown("h")?;
    println!("{solution}\n{:.1} m^3 have soaked in", 0.3 * h.integral());
    std::fs::create_dir_all("out")?;
    Ok(Plot::solution(&h).with_contours().save("out/porous_front.png")?)
}
