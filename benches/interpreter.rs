//! The interpreter against the macro, in cache and on one thread: `cargo bench --bench interpreter`.
//! With `VECTORS=AVX2` both run on that level.

use std::time::Instant;

use scheme_runtime::{
    Boundary, Equations, Grid, Method, Point, Result, Scheme, Solver, VectorLevel, corrected_scheme,
};

/// The two sides take turns this often, and each is given its best time.
const ROUNDS: usize = 25;
const UPDATES_PER_ROUND: usize = 4_000_000;

/// Anisotropic growth of a crystal, after Kobayashi (1993). It is too large for the corrected scheme,
/// and to find that out is the slowest way to get an equation ready.
const DENDRITE: &str = "unknown p(x, y), T(x, y);
    angle = atan2(p_y, p_x); e = 0.01*(1 + 0.02*cos(6*angle)); de = -0.0012*sin(6*angle);
    growth = (-(e*de*p_y)_x + (e*de*p_x)_y + div(e^2*grad(p))
        + p*(1 - p)*(p - 0.5 + 0.9/pi*atan(10*(1 - T))))/3e-4;
    p_t = growth; T_t = laplacian(T) + 1.6*growth;";

macro_rules! row {
    ($name:literal, $intervals:expr, $method:ident, $wall:expr; $($statements:tt)*) => {{
        corrected_scheme! { struct Compiled; $($statements)* }
        row($name, Compiled, stringify!($($statements)*), $intervals, Method::$method, $wall)?
    }};
}

fn main() -> Result<()> {
    println!(
        "| Kernel | Intervals | Macro | Text | Ratio | Ready, ms |\n|---|---|---|---|---|---|"
    );
    let wall = || Boundary::dirichlet(0.5);
    row!("heat2d", [256; 2], Compact, wall(); unknown u(x, y); u_t = laplacian(u););
    row!("fisher2d", [256; 2], Compact, wall(); unknown u(x, y); u_t = laplacian(u) + u*(1 - u););
    row!("burgers2d", [256; 2], Compact, wall();
        unknown u(x, y); u_t + (u^2/2)_x + (u^2/2)_y = laplacian(u););
    row!("buckley2d", [256; 2], Compact, wall();
        unknown u(x, y); g(u) = u^2/(u^2 + (1 - u)^2);
        u_t + (g(u)*(1 - 5*(1 - u)^2))_x + g(u)_y = laplacian(u););
    row!("heat3d", [40; 3], Compact, Boundary::dirichlet(0.5); unknown u(x, y, z); u_t = laplacian(u););
    row!("grayscott2d", [256; 2], Wide, wall();
        unknown u(x, y), v(x, y);
        u_t = laplacian(u) - u*v^2 + 0.037*(1 - u); v_t = laplacian(v)/2 + u*v^2 - 0.097*v;);
    row!("porous2d", [256; 2], Flux, wall(); unknown u(x, y); u_t = laplacian(u^2););
    row!("porous2d, closed walls", [256; 2], Flux, Boundary::flux(0.0);
        unknown u(x, y); u_t = div(2*u*grad(u)););
    row!("Fisher on a line", [100], Compact, Boundary::dirichlet(0.5);
        unknown u(x); u_t = u_xx + u*(1 - u););
    row!("The same", [2000], Compact, Boundary::dirichlet(0.5); unknown u(x); u_t = u_xx + (1 - u)*u;);

    let start = Instant::now();
    Equations::<2>::new(DENDRITE, &[])?;
    println!(
        "\nKobayashi's dendrite is ready after {:.0} ms.",
        1e3 * start.elapsed().as_secs_f64()
    );
    Ok(())
}

/// Rates are in millions of node updates per second.
fn row<S: Scheme<Point = [f64; D]>, const D: usize>(
    name: &str,
    compiled: S,
    text: &str,
    intervals: [usize; D],
    method: Method,
    wall: Boundary<D>,
) -> Result<()>
where
    [f64; D]: Point,
{
    let start = Instant::now();
    let interpreted = Equations::<D>::new(text, &[])?;
    let ready = 1e3 * start.elapsed().as_secs_f64();

    let mut compiled = solver(compiled, intervals, method, wall.clone())?;
    let mut interpreted = solver(interpreted, intervals, method, wall)?;
    let mut best = [0.0f64; 2];
    for _ in 0..ROUNDS {
        best = [best[0].max(rate(&mut compiled)?), best[1].max(rate(&mut interpreted)?)];
    }
    let ([by_macro, by_text], size) = (best, intervals[0]);
    println!(
        "| {name} | {size} | {by_macro:.0} | {by_text:.0} | {:.2} | {ready:.1} |",
        by_text / by_macro
    );
    Ok(())
}

fn solver<S: Scheme<Point = [f64; D]>, const D: usize>(
    scheme: S,
    intervals: [usize; D],
    method: Method,
    wall: Boundary<D>,
) -> Result<Solver<S>>
where
    [f64; D]: Point,
{
    let wanted = std::env::var("VECTORS").ok();
    let mut levels = VectorLevel::available().into_iter();
    let level = levels.rfind(|level| wanted.as_ref().is_none_or(|name| *name == level.to_string()));
    let bump = |x: f64| (std::f64::consts::PI * x).sin().powi(2);
    Solver::builder(scheme, Grid::new(std::array::from_fn(|_| 0.0..=1.0), intervals)?)
        .initial(|point: [f64; D]| 0.5 + 0.3 * point.map(bump).iter().product::<f64>())
        .boundary(wall)
        .method(method)
        .ratio(1.0 / 6.0)
        .threads(1)
        .vector_level(level.expect("this processor has that level"))
        .build()
}

fn rate<S: Scheme>(solver: &mut Solver<S>) -> Result<f64> {
    let (nodes, before) = (solver.field().len(), solver.evaluations());
    let end = solver.time() + (UPDATES_PER_ROUND / nodes) as f64 * solver.plan().step();
    let start = Instant::now();
    solver.advance_to(end)?;
    Ok(1e-6 * (nodes as u64 * (solver.evaluations() - before)) as f64
        / start.elapsed().as_secs_f64())
}
