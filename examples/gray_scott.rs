//! Gray-Scott patterns: two species that diffuse at different rates.
//!
//! With arguments this is a case-file program. Try
//! `run examples/gray_scott.toml --out out/gray_scott`.

use std::error::Error;
use std::process::ExitCode;

use scheme_runtime::output::Plot;
use scheme_runtime::{Boundary, Grid, Solver, cli, corrected_scheme};

corrected_scheme! {
    /// The Gray-Scott system.
    pub struct GrayScott { Du: f64, Dv: f64, feed: f64, kill: f64 }

    unknown u(x, y), v(x, y);

    u_t = Du * (u_xx + u_yy) - u * v^2 + feed * (1 - u);
    v_t = Dv * (v_xx + v_yy) + u * v^2 - (feed + kill) * v;
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    if std::env::args_os().len() > 1 {
        return Ok(cli::run::<GrayScott>());
    }
    let scheme = GrayScott { Du: 2e-5, Dv: 1e-5, feed: 0.037, kill: 0.06 };
    let spot = |x: f64, y: f64| (-(x * x + y * y) / 0.002).exp();
    let seeds = |[x, y]: [f64; 2]| spot(x - 0.6, y - 0.7) + spot(x - 0.85, y - 0.9);
    let mut solver = Solver::builder(scheme, Grid::new([0.0..=1.5, 0.0..=1.5], [256, 256])?)
        .boundary(Boundary::periodic())
        .unknown("u")
        .initial(|point| 1.0 - 0.5 * seeds(point))
        .unknown("v")
        .initial(|point| 0.4 * seeds(point))
        .build()?;
    solver.advance_to(6000.0)?;
    println!("{}", solver.plan());

    std::fs::create_dir_all("out")?;
    Plot::solution(&solver.unknown("v")?).save("out/gray_scott.png")?;
    println!("wrote out/gray_scott.png");
    Ok(ExitCode::SUCCESS)
}
