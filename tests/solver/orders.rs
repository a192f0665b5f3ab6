//! Manufactured solutions show the stated order for each method, wall, dimension and kind of term.

use std::f64::consts::TAU;

use scheme_runtime::{Boundary, Face, Grid, Method, Point, Scheme, Solver};

use crate::interpreted::interpreted_scheme;
use crate::schemes::{Brusselator, Full1, Full2, Full3, Varying};
use crate::support::{assert_order, cube, solved};

fn every_method_and_wall<S: Scheme<Point = [f64; D]> + Copy, const D: usize>(
    scheme: S,
    intervals: usize,
) where
    [f64; D]: Point,
{
    for (method, ratio, order) in [
        (Method::Classical, 0.15, 2),
        (Method::Compact, 1.0 / 6.0, 4),
        (Method::Compact, 0.1, 2),
        (Method::Conservative, 1.0 / 6.0, 4),
        (Method::Wide, 0.2, 4),
        (Method::Sixth, 0.2, 6),
    ] {
        let walls = [
            ("dirichlet", Boundary::dirichlet_exact()),
            ("neumann", Boundary::neumann_exact()),
            ("robin", Boundary::robin_exact(2.0, 1.0)),
            ("periodic", Boundary::periodic()),
        ];
        for (name, wall) in walls {
            let (start, length) = if name == "periodic" { (0.0, TAU) } else { (0.3, 2.0) };
            // Whole steps, since a short last one adds an error that differs from grid to grid.
            let (grid, end) = (
                cube(start, start + length, intervals),
                8.0 * ratio * (length / intervals as f64).powi(2),
            );
            let problem = Solver::builder(scheme, grid).boundary(wall).method(method).ratio(ratio);
            assert_order(problem, end, order, &format!("{method} at {ratio:.2}, {name}, {D}D"));
        }
    }
}

#[test]
fn every_method_and_wall_in_1d() {
    every_method_and_wall(Full1 { a: 1.0 }, 16);
}

#[test]
fn every_method_and_wall_in_2d() {
    every_method_and_wall(Full2 { a: 1.0 }, 12);
}

#[test]
fn every_method_and_wall_in_3d() {
    every_method_and_wall(Full3 { a: 1.0 }, 10);
}

#[test]
fn mixed_walls_with_their_edges_and_corners() {
    for (method, order) in [(Method::Compact, 4), (Method::Wide, 4), (Method::Sixth, 6)] {
        let problem = Solver::builder(Full3 { a: 1.0 }, cube(0.3, 2.3, 10))
            .boundary_on([Face::XMin, Face::YMax], Boundary::neumann_exact())
            .boundary_on([Face::ZMin], Boundary::robin_exact(1.0, 0.5))
            .method(method);
        assert_order(problem, 0.05, order, method.name());
    }
}

#[test]
fn a_dirichlet_wall_owns_its_edges() {
    let problem =
        Solver::builder(Full3 { a: 1.0 }, cube(0.3, 2.3, 10)).boundary(Boundary::neumann(0.0));
    for (face, axis, node) in [(Face::XMax, 0, 10), (Face::YMin, 1, 0), (Face::ZMin, 2, 0)] {
        let solver = solved(
            problem.clone().boundary_on([face], Boundary::dirichlet_with(|[x, y, z], _| x * y * z)),
            0.01,
        );
        let (nodes, field) = (&solver.coordinates()[0], solver.field());
        for ((i, j, k), &value) in
            field.indexed_iter().filter(|((i, j, k), _)| [*i, *j, *k][axis] == node)
        {
            assert_eq!(value, nodes[i] * nodes[j] * nodes[k]);
        }
    }
}

#[test]
fn three_different_nonlinearities_and_unequal_diffusion() {
    interpreted_scheme! {
        struct Mixed { a: f64, b: f64 }
        unknown u(x, y);
        f(u) = u^3 / 3;
        g(u) = sin(u);
        r(u) = u / (1 + u^2);
        u_t + f(u)_x + g(u)_y = a * u_xx + b * u_yy + r(u);
        manufactured u = sin(x + 2 * y - t);
    }
    let scheme = Mixed { a: 1.0, b: 0.25 };
    for (intervals, method) in [([8, 16], Method::Compact), ([9, 11], Method::Wide)] {
        let problem =
            Solver::builder(scheme, Grid::new([0.0..=1.0, 0.0..=1.0], intervals).unwrap());
        assert_eq!(problem.clone().build().unwrap().plan().method(), method);
        assert_order(problem, 0.1, 4, method.name());
    }
}

#[test]
fn different_nonlinear_fluxes_in_3d() {
    interpreted_scheme! {
        struct Three;
        unknown u(x, y, z);
        u_t + (u^2 / 2)_x + (u^3 / 3)_y - (u^2)_z = u_xx + u_yy / 4 + u_zz + u * (1 - u);
        manufactured u = exp(x / 2 - y + z / 3 - t);
    }
    let grid = Grid::new([0.0..=1.0, 0.0..=1.0, 0.0..=1.0], [10, 20, 10]).unwrap();
    for method in [Method::Compact, Method::Conservative, Method::Wide] {
        assert_order(Solver::builder(Three, grid).method(method), 0.02, 4, method.name());
    }
}

#[test]
fn diffusion_that_varies_in_space_and_time_with_a_mixed_derivative() {
    for wall in [Boundary::dirichlet_exact(), Boundary::neumann_exact(), Boundary::periodic()] {
        assert_order(
            Solver::builder(Varying, cube(0.0, TAU, 20)).boundary(wall),
            0.2,
            4,
            "varying",
        );
    }
}

#[test]
fn diffusion_that_depends_on_the_solution_and_terms_in_the_gradient() {
    interpreted_scheme! {
        struct Porous;
        unknown u(x);
        order 6;
        u_t = (u * u_x)_x - u_x^2 / 2;
        manufactured u = 1 + sin(x - t) / 2;
    }
    interpreted_scheme! {
        struct Curvature;
        unknown u(x);
        u_t = u_xx / (1 + u_x^2);
        exact u = t - ln(cos(x));
    }
    interpreted_scheme! {
        struct Eikonal;
        unknown u(x, y);
        u_t + sqrt(1 + u_x^2 + u_y^2) = u_xx + u_yy;
        manufactured u = exp(x - y / 2 - t);
    }
    for (method, order) in [(Method::Wide, 4), (Method::Sixth, 6)] {
        assert_order(
            Solver::builder(Porous, cube(0.0, 2.0, 12)).method(method),
            0.2,
            order,
            "porous",
        );
    }
    assert_order(Solver::builder(Curvature, cube(-1.0, 1.0, 20)), 0.2, 4, "curvature");
    assert_order(
        Solver::builder(Eikonal, cube(0.0, 1.0, 8)).method(Method::Compact),
        0.1,
        4,
        "eikonal",
    );
}

#[test]
fn systems() {
    interpreted_scheme! {
        struct GrayScott { Du: f64, Dv: f64 }
        unknown u(x, y), v(x, y);
        u_t = Du * (u_xx + u_yy) - u * v^2 + 0.04 * (1 - u);
        v_t = Dv * (v_xx + v_yy) + u * v^2 - 0.1 * v;
        manufactured u = exp(x - t);
        manufactured v = exp(-y + t / 2);
    }
    interpreted_scheme! {
        struct CoupledBurgers { Re: f64 }
        unknown u(x, y), v(x, y);
        u_t + u * u_x + v * u_y = (u_xx + u_yy) / Re;
        v_t + u * v_x + v * v_y = (v_xx + v_yy) / Re;
        front = 1 / (4 * (1 + exp((4 * y - 4 * x - t) * Re / 32)));
        exact u = 3 / 4 - front;
        exact v = 3 / 4 + front;
    }
    interpreted_scheme! {
        struct Cross;
        unknown a(x), b(x), c(x);
        a_t = a_xx + b_xx / 4 - c;
        b_t = b_xx + a_xx / 3 + a * c;
        c_t = c_xx / 2 + b_x;
        manufactured a = sin(x - t);
        manufactured b = cos(x - t);
        manufactured c = exp(-t) * cos(x);
    }
    assert_order(
        Solver::builder(GrayScott { Du: 0.4, Dv: 0.2 }, cube(0.0, 1.0, 10)),
        0.1,
        4,
        "Gray-Scott",
    );
    for method in [Method::Compact, Method::Wide] {
        assert_order(
            Solver::builder(CoupledBurgers { Re: 20.0 }, cube(0.0, 1.0, 16)).method(method),
            0.3,
            4,
            "coupled Burgers",
        );
    }
    assert_order(
        Solver::builder(Brusselator { Du: 0.25, Dv: 0.25 }, cube(0.0, 1.0, 8)).ratio(1.0 / 6.0),
        0.2,
        6,
        "Brusselator",
    );
    assert_order(
        Solver::builder(Cross, cube(0.0, TAU, 16)).boundary(Boundary::periodic()),
        0.5,
        4,
        "cross-diffusion",
    );
}

#[test]
fn a_species_that_does_not_diffuse_needs_no_walls() {
    interpreted_scheme! {
        struct FitzHughNagumo;
        unknown u(x), v(x);
        order 6;
        u_t = u_xx + u - u^3 / 3 - v;
        v_t = 0.08 * (u + 0.7 - 0.8 * v);
    }
    let problem = Solver::builder(FitzHughNagumo, cube(0.0, TAU, 24))
        .initial(|[x]| x.cos())
        .unknown("u")
        .boundary(Boundary::neumann(0.0));
    for (method, order) in [(Method::Wide, 4), (Method::Sixth, 6)] {
        assert_order(problem.clone().method(method), 1.0, order, method.name());
    }
}

#[test]
fn a_short_last_step_keeps_the_order() {
    let end = 0.0123456789 * std::f64::consts::E;
    assert_order(
        Solver::builder(Full2 { a: 1.0 }, cube(0.3, 2.3, 12)).method(Method::Compact),
        end,
        4,
        "short step",
    );
    assert_eq!(solved(Solver::builder(Full2 { a: 1.0 }, cube(0.3, 2.3, 12)), end).time(), end);
}

#[test]
fn stencils_are_exact_on_polynomials() {
    use crate::schemes::HEAT2;

    let quartic = |[x, y]: [f64; 2], t: f64| {
        x.powi(4) + 12.0 * x * x * t + 12.0 * t * t + (x * x + 2.0 * t) * (y * y + 2.0 * t)
    };
    let sextic = |[x, y]: [f64; 2], t: f64| {
        (x.powi(4) + 12.0 * x * x * t + 12.0 * t * t) * (y * y + 2.0 * t)
            + x * (y.powi(3) + 6.0 * y * t)
    };
    let problem = Solver::builder(HEAT2, cube(-1.0, 1.0, 9)).boundary(Boundary::neumann_exact());
    for problem in [
        problem.clone().exact(quartic).method(Method::Compact),
        problem.clone().exact(quartic).method(Method::Wide).ratio(0.25),
        problem.exact(sextic).ratio(0.22),
    ] {
        let error = solved(problem, 1.0 / 0.81 / 15.0).max_error().unwrap();
        assert!(error < 1e-11, "{error:e}");
    }
}
