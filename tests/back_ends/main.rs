//! The macro and the interpreter give the same bits: for every method, vector level and wall.

use scheme_runtime::{
    Boundary, Builder, Equations, Face, Given, Grid, Method, Point, Scheme, Solver, VectorLevel,
};

const METHODS: [Method; 9] = [
    Method::Auto,
    Method::Classical,
    Method::Compact,
    Method::Conservative,
    Method::Wide,
    Method::Sixth,
    Method::Flux,
    Method::Chebyshev,
    Method::ChebyshevSixth,
];

macro_rules! same_bits {
    ($test:ident: $($statements:tt)*) => {
        #[test]
        fn $test() {
            scheme_runtime::corrected_scheme! { struct Compiled { a: f64, b: f64 } $($statements)* }
            compare(Compiled { a: 0.7, b: 0.9 }, stringify!($($statements)*));
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/random.rs"));

same_bits!(every_method_with_a_manufactured_solution:
    unknown u(x, y);
    given D(x, y), q(t), k(u);
    order 6;
    u_t + (a * u^2 / 2)_x = b * (u_xx + u_yy);
    manufactured u = 0.5 + 0.3 * sin(x - y - t);
);

same_bits!(materials_that_jump_in_a_sphere:
    unknown u(x);
    given D(x), q(t), k(u);
    geometry spherical;
    methods flux;
    (u + a * step(u - 0.5))_t + (u^2 / (u^2 + (1 - u)^2))_x = div(if(x < 0.43, b, D) * k(u) * grad(u)) + q;
);

fn problem<S: Scheme<Point = [f64; D]>, const D: usize>(
    scheme: S,
    intervals: [usize; D],
    walls: usize,
) -> Builder<'static, S>
where
    [f64; D]: Point,
{
    let wave =
        |point: [f64; D]| point.iter().zip([3.0, 2.0, 1.0]).map(|(x, k)| k * x).sum::<f64>().sin();
    let start = move |point: [f64; D]| 0.5 + 0.2 * wave(point);
    let grid = Grid::new(std::array::from_fn(|_| 0.25..=1.25), intervals).unwrap();
    let problem = Solver::builder(scheme, grid)
        .initial_with_noise(7, move |point, noise| start(point) + 0.01 * noise.uniform())
        .given("D", Given::function(move |point: [f64; D]| 1.0 + start(point)))
        .given("q", Given::function(|[t]| 1.0 + 20.0 * t))
        .given("k", Given::function(|[u]| (u / 2.0).exp()));
    match walls {
        0 => problem.boundary(Boundary::dirichlet_with(move |point, t| start(point) + t)),
        1 => problem
            .boundary(Boundary::robin(2.0, 1.0, 1.0))
            .boundary_on([Face::XMin], Boundary::neumann(0.0)),
        _ => problem.boundary(Boundary::periodic()),
    }
}

/// The bits after a few steps, with the plan; or the reason why there are none.
fn outcome<S: Scheme>(problem: Builder<'_, S>) -> Result<(Vec<u64>, u64, String), String> {
    let mut solver = problem.build().map_err(|error| error.to_string())?;
    solver.advance_toward(1.0, 5).map_err(|error| error.to_string())?;
    let values = solver.unknowns().flat_map(|field| field.values().into_iter());
    let bits = values.map(|value| value.to_bits()).collect();
    Ok((bits, solver.time().to_bits(), solver.plan().to_string()))
}

fn compare<S: Scheme<Point = [f64; D]> + Copy, const D: usize>(compiled: S, text: &str)
where
    [f64; D]: Point,
{
    let interpreted = Equations::<D>::new(text, &[("a", 0.7), ("b", 0.9)]).unwrap();
    // Square cells have kernels of their own. Long rows take several strips, and a remainder.
    let long_rows = std::array::from_fn(|axis| if axis + 1 == D { 301 } else { 9 + axis });
    let mut solved = 0;
    for (intervals, walls) in [([13; D], 0), ([13; D], 1), (long_rows, 1), (long_rows, 2)] {
        for (method, level) in METHODS.into_iter().flat_map(|method| {
            VectorLevel::available().into_iter().map(move |level| (method, level))
        }) {
            let threads = 1 + walls;
            let ours = problem(compiled, intervals, walls).method(method).vector_level(level);
            let theirs =
                problem(interpreted.clone(), intervals, walls).method(method).vector_level(level);
            let (ours, theirs) = (outcome(ours.threads(threads)), outcome(theirs.threads(threads)));
            assert!(
                ours == theirs,
                "{text}\n{method} at {level:?} on {intervals:?}, walls {walls}"
            );
            solved += usize::from(ours.is_ok());
        }
    }
    assert!(
        solved >= 2 * VectorLevel::available().len(),
        "{text}\nonly {solved} runs were not refused"
    );
}
