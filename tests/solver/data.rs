//! Given data, walls that follow the unknowns, geometries and noise.

use std::f64::consts::PI;

use scheme_runtime::ndarray::{Array1, Array2};
use scheme_runtime::{Boundary, Builder, Error, Face, Given, Method, Scheme, Solver, Table};

use crate::interpreted::interpreted_scheme;
use crate::schemes::HEAT1;
use crate::support::{bits, cube, refusal, solved};

/// From a grid to one of twice the intervals.
fn order<'a, S: Scheme>(on: impl Fn(usize) -> Builder<'a, S>, intervals: usize, end: f64) -> f64 {
    let error = |intervals: usize| solved(on(intervals), end).max_error().unwrap();
    (error(intervals) / error(2 * intervals)).log2()
}

#[test]
fn a_sphere_and_a_cylinder_keep_their_order_at_the_centre() {
    interpreted_scheme! {
        struct Ball;
        unknown c(r);
        geometry spherical;
        c_t = laplacian(c);
        exact c = exp(-r^2 / (4 * t + 1)) / (4 * t + 1)^1.5;
    }
    interpreted_scheme! {
        struct Can;
        unknown c(r, z);
        geometry cylindrical;
        c_t = div((1 + c) * grad(c));
        manufactured c = cos(2 * r) * sin(z + t) / 2;
    }
    for (method, expected) in [(Method::Auto, 4.0), (Method::Chebyshev, 4.0), (Method::Flux, 2.0)] {
        let ball =
            |n: usize| Solver::builder(Ball, cube(0.0, 2.0, n)).method(method).tolerance(1e-10);
        let can =
            |n: usize| Solver::builder(Can, cube(0.0, 1.5, n)).method(method).tolerance(1e-10);
        for found in [order(ball, 24, 0.1), order(can, 16, 0.02)] {
            assert!((expected - 0.3..expected + 1.0).contains(&found), "{method}: {found}");
        }
    }
    let even = Solver::builder(Ball, cube(0.0, 2.0, 10)).initial(|_| 3.0).build().unwrap();
    assert!((even.unknown("c").unwrap().integral() - 32.0 * PI).abs() < 1e-12);
    assert!(matches!(
        refusal(Solver::builder(Ball, cube(-1.0, 1.0, 10))),
        Error::InvalidRadius { .. }
    ));
}

#[test]
fn nonlinear_and_coupled_walls_have_the_order_of_the_method() {
    interpreted_scheme! {
        struct Species;
        unknown a(x), b(x);
        a_t = a_xx;
        b_t = b_xx;
        exact a = exp(t + x);
        exact b = exp(4 * t + 2 * x);
    }
    for (method, expected) in
        [(Method::Compact, 4.0), (Method::Wide, 4.0), (Method::Chebyshev, 4.0), (Method::Flux, 2.0)]
    {
        // The solution has `b = a^2*exp(2*t)`, and each wall draws its unknown toward that.
        let on = |intervals: usize| {
            let gap = |t: f64, values: &[f64]| values[1] - values[0].powi(2) * (2.0 * t).exp();
            let problem = Solver::builder(Species, cube(0.0, 1.0, intervals)).method(method);
            // A tolerance would take `compact` off its ratio.
            let problem =
                if method == Method::Compact { problem } else { problem.tolerance(1e-10) };
            problem
                .unknown("a")
                .boundary_on(
                    [Face::XMin],
                    Boundary::neumann_of(move |_, t, values| 30.0 * gap(t, values) - values[0]),
                )
                .unknown("b")
                .boundary_on(
                    [Face::XMin],
                    Boundary::robin_of(move |_, t, values| {
                        [2.0 * values[0], values[0], -5.0 * gap(t, values)]
                    }),
                )
        };
        let found = order(on, 40, 0.1);
        assert!((expected - 0.3..expected + 1.0).contains(&found), "{method}: {found}");
    }
}

interpreted_scheme! {
    struct Supplied;
    unknown u(x);
    given D(x), q(t), k(u);
    u_t = div(D * k(u) * grad(u)) + q;
}

interpreted_scheme! {
    struct Written;
    unknown u(x);
    u_t = ((2 + sin(3 * x)) * exp(u / 2) * u_x)_x + 1 + 20 * t;
}

#[test]
fn smooth_data_cost_no_order_in_any_form() {
    fn start<S: Scheme<Point = [f64; 1]>>(scheme: S, intervals: usize) -> Builder<'static, S> {
        let problem = Solver::builder(scheme, cube(0.0, 1.0, intervals));
        problem.initial(|[x]| (PI * x).sin().powi(8)).boundary(Boundary::neumann(0.0))
    }
    let diffusion = |x: f64| 2.0 + (3.0 * x).sin();
    let (written, truth) = (solved(start(Written, 80), 0.005), solved(start(Written, 320), 0.005));
    let error = |values: Array1<f64>| {
        (0..=80).map(|node| (values[node] - truth.field()[4 * node]).abs()).fold(0.0, f64::max)
    };
    let map = Array1::linspace(0.0, 1.0, 81).mapv(diffusion);
    let ramp = Table::new([[0.0, 1.0], [1.0, 21.0]]).unwrap();
    for (in_position, in_time) in [
        (Given::values(map.view()), Given::table(ramp)),
        (Given::function(move |[x]| diffusion(x)), Given::function(|[t]| 1.0 + 20.0 * t)),
    ] {
        let problem = start(Supplied, 80).given("D", in_position).given("q", in_time);
        let supplied = solved(problem.given("k", Given::function(|[u]| (u / 2.0).exp())), 0.005);
        assert_eq!(supplied.plan().order(), 4, "{}", supplied.plan());
        assert!(error(supplied.field().to_owned()) < 1.05 * error(written.field().to_owned()));
    }
}

#[test]
fn data_that_do_not_fit_are_refused_by_name() {
    let problem = Solver::builder(Supplied, cube(0.0, 1.0, 10))
        .initial(|_| 0.0)
        .boundary(Boundary::neumann(0.0));
    let whole = ["D", "q", "k"]
        .into_iter()
        .fold(problem.clone(), |own, name| own.given(name, Given::constant(1.0)));
    let short = Given::table(Table::new([[0.0, 1.0], [0.5, 2.0]]).unwrap());
    for (problem, words) in [
        (problem, "`D`"),
        (whole.clone().given("E", Given::constant(1.0)), "`E`"),
        (whole.clone().given("D", Given::values(Array1::ones(10).view())), "is 10, but 11"),
        (whole.clone().given("D", Given::values(Array2::ones((11, 2)).view())), "11 x 2"),
        (whole.clone().given("D", Given::function(|[x, y]| x + y)), "takes 2"),
        (whole.clone().given("D", short.clone()), "covers x from 0 to 0.5"),
    ] {
        let message = refusal(problem).to_string();
        assert!(message.contains(words), "{message}");
    }
    let mut solver = solved(whole.given("q", short), 0.5);
    assert!((solver.field()[3] - 0.75).abs() < 1e-12);
    assert!(matches!(solver.advance_to(0.6), Err(Error::TableTooShort { .. })));
}

#[test]
fn noise_follows_its_seed_and_has_its_moments() {
    let drawn = |seed: u64| {
        let problem = Solver::builder(HEAT1, cube(0.0, 1.0, 40_000)).boundary(Boundary::periodic());
        problem
            .initial_with_noise(seed, |_, noise| noise.uniform() + noise.normal())
            .build()
            .unwrap()
    };
    assert!(bits(&drawn(1)) == bits(&drawn(1)) && bits(&drawn(1)) != bits(&drawn(2)));
    let values = drawn(1).field().mapv(|value| value - 0.5);
    let neighbours: f64 = values.windows(2).into_iter().map(|pair| pair[0] * pair[1]).sum();
    // Each is within three standard deviations.
    assert!(values.mean().unwrap().abs() < 0.016 && (values.var(0.0) - 13.0 / 12.0).abs() < 0.023);
    assert!((neighbours / 40_000.0).abs() < 0.017);
}

#[test]
fn the_names_of_the_first_release_stay_free() {
    interpreted_scheme! {
        struct Old { given: f64, geometry: f64 }
        unknown u(x);
        div(a, b) = a / b;
        laplacian = u_xx;
        step(s) = 2 * s;
        u_t = div(step(given), geometry) * laplacian;
        exact u = exp(-t) * sin(x);
    }
    let solver =
        solved(Solver::builder(Old { given: 1.5, geometry: 3.0 }, cube(0.0, 3.0, 30)), 0.5);
    assert!(solver.max_error().unwrap() < 1e-6);
}
