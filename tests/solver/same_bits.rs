//! Tiles, threads and vectors change no bit.

use std::f64::consts::TAU;

use proptest::prelude::*;
use scheme_runtime::{
    Boundary, Builder, Face, Grid, Method, Point, Scheme, Solver, Stepper, VectorLevel,
};

use crate::equations::BuckleyLeverett;
use crate::rough::{Inclusion, Melt, Mixture};
use crate::schemes::{Brusselator, Full1, Full2, Full3, HEAT2, Linear2, Varying};
use crate::support::{bits, cube, noise, seeded, solved};

const FACES: [Face; 6] = [Face::XMin, Face::XMax, Face::YMin, Face::YMax, Face::ZMin, Face::ZMax];
const METHODS: [Method; 5] =
    [Method::Classical, Method::Compact, Method::Conservative, Method::Wide, Method::Sixth];

/// A kind of wall for each face; kind 4 on a low face makes its axis periodic.
fn with_walls<S: Scheme<Point = [f64; D]>, const D: usize>(
    scheme: S,
    intervals: [usize; D],
    kinds: [u8; 6],
) -> Builder<'static, S>
where
    [f64; D]: Point,
{
    let grid = Grid::new(intervals.map(|count| 0.0..=count as f64 / 1000.0), intervals).unwrap();
    let problem = Solver::builder(scheme, grid).initial(|point| 0.5 + 0.1 * noise(point));
    (0..2 * D).fold(problem, |problem, face| {
        let wall = match kinds[face] {
            _ if kinds[face / 2 * 2] == 4 => Boundary::periodic(),
            0 => Boundary::dirichlet_exact(),
            1 => Boundary::neumann_with(|point: [f64; D], t| noise(point) + 1e6 * t),
            2 => Boundary::robin(100.0, 1.0, 50.0),
            _ => Boundary::dirichlet_with(|point: [f64; D], _| noise(point)).steady(),
        };
        problem.boundary_on([FACES[face]], wall)
    })
}

/// Many steps per pass on several threads, against one step at a time on one.
fn assert_tiling_is_invisible<S: Scheme>(
    problem: Builder<'_, S>,
    threads: usize,
) -> Result<(), TestCaseError> {
    let mut plain = problem.clone().ratio(0.15).threads(1).build().unwrap();
    let end = 21.5 * plain.plan().step();
    while !plain.advance_toward(end, 1).unwrap() {}
    prop_assert!(bits(&plain) == bits(&solved(problem.ratio(0.15).threads(threads), end)));
    Ok(())
}

/// Error control on several threads, against one. Tiles and the stages per pass differ with them.
fn assert_threads_are_invisible<S: Scheme>(
    problem: Builder<'_, S>,
    threads: usize,
) -> Result<(), TestCaseError> {
    let [one, many] = [1, threads].map(|threads| {
        let mut solver = problem.clone().ratio(6.0).threads(threads).build().unwrap();
        solver.advance_to(2.5 * solver.plan().step()).unwrap();
        let mut controlled = problem.clone().threads(threads).build().unwrap();
        controlled.advance_toward(1e-3, 4).unwrap();
        (bits(&solver), bits(&controlled), controlled.time())
    });
    prop_assert!(one == many);
    Ok(())
}

const CONTROLLED: [Method; 3] = [Method::Flux, Method::Chebyshev, Method::ChebyshevSixth];

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn tiling_of_stages(lengths in [7..150usize, 300..900usize, 7..60usize], kinds in kinds(), method in 0..3usize, threads in 2..6usize) {
        let ([slabs, lanes, rows], method) = (lengths, CONTROLLED[method]);
        assert_threads_are_invisible(with_walls(Full1 { a: 1.0 }, [slabs * lanes / 4], kinds).method(method), threads)?;
        assert_threads_are_invisible(with_walls(Full2 { a: 1.0 }, [slabs, lanes], kinds).method(method), threads)?;
        assert_threads_are_invisible(with_walls(Full3 { a: 1.0 }, [7 + slabs / 5, rows, lanes / 12], kinds).method(method), threads)?;
        assert_threads_are_invisible(with_walls(Brusselator { Du: 0.25, Dv: 0.1 }, [rows, lanes], kinds).method(method), threads)?;
    }
}

#[test]
fn rough_problems_have_the_same_bits_on_any_vectors_and_threads() {
    fn check<S: Scheme>(problem: Builder<'_, S>, end: f64) {
        let levels = VectorLevel::available().into_iter().skip(1).cycle().take(3);
        let all: Vec<_> = levels
            .zip(1..)
            .map(|(level, threads)| {
                bits(&solved(problem.clone().vector_level(level).threads(threads), end))
            })
            .collect();
        assert!(all.iter().all(|own| *own == all[0]));
    }
    let line = Mixture { at: 0.37, k: 1e-3, c: 2.0, v: 1.0, m: 1.5 };
    check(
        Solver::builder(line, cube(0.0, 1.0, 101))
            .initial(|point| noise(point).abs())
            .boundary(Boundary::neumann(0.0)),
        0.1,
    );
    let plane = Inclusion { radius: 0.3, k: 0.01, v: 1.0 };
    check(
        Solver::builder(plane, cube(0.0, 1.0, 131))
            .initial(|point| noise(point).abs())
            .boundary(Boundary::flux(0.1)),
        0.01,
    );
    check(
        Solver::builder(Melt { latent: 1.0 }, cube(0.0, 1.0, 27))
            .initial(|point| noise(point).abs())
            .boundary(Boundary::robin(1.0, 1.0, 0.0)),
        2e-5,
    );
}

fn kinds() -> impl Strategy<Value = [u8; 6]> {
    prop::array::uniform6(0..5u8)
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn tiling_in_1d(
        nodes in prop_oneof![7..40usize, 2000..30_000usize],
        kinds in kinds(),
        method in 0..5usize,
        threads in 1..6usize,
    ) {
        assert_tiling_is_invisible(
            with_walls(Full1 { a: 1.0 }, [nodes], kinds).method(METHODS[method]),
            threads,
        )?;
    }

    #[test]
    fn tiling_in_2d(
        slabs in prop_oneof![7..20usize, 20..200usize],
        lanes in prop_oneof![7..40usize, 300..1300usize],
        kinds in kinds(),
        method in 0..5usize,
        threads in 1..6usize,
    ) {
        assert_tiling_is_invisible(
            with_walls(Full2 { a: 1.0 }, [slabs, lanes], kinds).method(METHODS[method]),
            threads,
        )?;
    }

    #[test]
    fn tiling_in_3d(
        intervals in [7..45usize, 7..70usize, 7..90usize],
        kinds in kinds(),
        method in 0..5usize,
        threads in 1..6usize,
    ) {
        assert_tiling_is_invisible(
            with_walls(Full3 { a: 1.0 }, intervals, kinds).method(METHODS[method]),
            threads,
        )?;
    }

    #[test]
    fn tiling_of_systems_and_tables(
        intervals in [7..90usize, 7..700usize],
        kinds in kinds(),
        method in 3..5usize,
        threads in 1..6usize,
    ) {
        assert_tiling_is_invisible(
            with_walls(Brusselator { Du: 0.25, Dv: 0.1 }, intervals, kinds).method(METHODS[method]),
            threads,
        )?;
        assert_tiling_is_invisible(with_walls(Varying, intervals, kinds), threads)?;
    }
}

#[test]
fn a_grid_out_of_cache_uses_its_threads() {
    let problem = Solver::builder(HEAT2, cube(0.0, 1.0, 1100))
        .initial(noise)
        .boundary(Boundary::neumann(0.0))
        .method(Method::Compact);
    assert_eq!(problem.clone().threads(3).build().unwrap().plan().threads(), 3);
    assert_tiling_is_invisible(problem.clone(), 3).unwrap();
    let memory = problem.threads(1).build().unwrap().plan().memory();
    assert!(memory < 16 * 1101 * 1101 * 105 / 100, "{memory}");
}

#[test]
fn every_vector_level_agrees_with_the_scalar_one() {
    fn check<S: Scheme>(problem: Builder<'_, S>) {
        let end = 9.0 * problem.clone().build().unwrap().plan().step();
        let solvers: Vec<_> = VectorLevel::available()
            .into_iter()
            .map(|level| solved(problem.clone().vector_level(level), end))
            .collect();
        assert_eq!(solvers[0].plan().vector_level(), VectorLevel::Scalar);
        for solver in &solvers[1..] {
            assert!(
                solver.field().iter().zip(solvers[0].field()).all(|(a, b)| (a - b).abs() < 1e-13)
            );
        }
        assert!(solvers[1..].windows(2).all(|pair| bits(&pair[0]) == bits(&pair[1])));
    }
    for (size, method) in
        [7, 9, 13, 17, 31].into_iter().flat_map(|size| METHODS.map(|method| (size, method)))
    {
        check(Solver::builder(Full1 { a: 1.0 }, cube(0.0, 1.0, size)).method(method));
        check(
            Solver::builder(Full2 { a: 1.0 }, cube(0.0, TAU, size))
                .method(method)
                .boundary(Boundary::periodic()),
        );
        check(
            Solver::builder(Full3 { a: 1.0 }, cube(0.0, 1.0, size))
                .method(method)
                .boundary(Boundary::neumann_exact()),
        );
    }
    check(Solver::builder(Varying, cube(0.0, 1.0, 11)));
    check(
        Solver::builder(BuckleyLeverett { epsilon: 0.1 }, cube(0.0, 1.0, 37))
            .initial(|point| noise(point).abs())
            .boundary(Boundary::dirichlet(0.0)),
    );
}

/// A processor may have one vector level only, and then nothing to compare it with. So each is held
/// to the checksums that release f8acc85 gives on AVX-512. The data are polynomials, since each system
/// has a mathematics library of its own.
#[test]
fn every_vector_level_gives_the_released_bits() {
    let problem = Solver::builder(Linear2 { a: 1.0, b: 1.0, c: 0.7, d: -0.4 }, cube(0.0, 1.0, 37))
        .initial(|[x, y]| x * (1.0 - x) * y * (1.0 - y * y))
        .boundary(Boundary::dirichlet(0.0))
        .step(1.0 / 8192.0);
    for level in VectorLevel::available().into_iter().skip(1) {
        let checksums = METHODS.map(|method| {
            let solver = solved(problem.clone().method(method).vector_level(level), 1.0 / 256.0);
            let bytes: Vec<u8> = bits(&solver).into_iter().flat_map(u64::to_le_bytes).collect();
            crc32fast::hash(&bytes)
        });
        assert_eq!(
            checksums,
            [3315169999, 292861526, 791436932, 3238451830, 3567150039],
            "{level}"
        );
    }
}

#[test]
fn a_stepper_takes_the_solver_s_step() {
    fn check<S: Scheme<Point = [f64; D]> + Copy, const D: usize>(
        scheme: S,
        intervals: [usize; D],
        method: Method,
    ) where
        [f64; D]: Point,
    {
        let grid = Grid::new(std::array::from_fn(|_| 0.0..=1.0), intervals).unwrap();
        let values = |solver: &Solver<S>| {
            solver
                .unknowns()
                .flat_map(|field| field.values().into_iter().copied())
                .collect::<Vec<f64>>()
        };
        let mut solver = Solver::builder(scheme, grid)
            .method(method)
            .start_time(0.25)
            .step(1.0 / 8192.0)
            .build()
            .unwrap();
        let old = values(&solver);
        let mut new = vec![f64::NAN; old.len()];
        Stepper::new(scheme, grid, method)
            .unwrap()
            .step(0.25, 1.0 / 8192.0, &old, &mut new)
            .unwrap();
        solver.advance_to(0.25 + 1.0 / 8192.0).unwrap();
        let set: Vec<_> = new.iter().zip(values(&solver)).filter(|pair| !pair.0.is_nan()).collect();
        assert_eq!(
            set.len(),
            solver.unknowns().len()
                * intervals.iter().map(|count| count + 1 - 2 * method.halo()).product::<usize>()
        );
        assert!(set.iter().all(|(own, theirs)| *own == theirs));
    }
    check(Full1 { a: 1.0 }, [19], Method::Sixth);
    check(Brusselator { Du: 0.25, Dv: 0.25 }, [21, 13], Method::Compact);
    check(Varying, [12, 21], Method::Wide);
    check(Full3 { a: 1.0 }, [14, 9, 11], Method::Sixth);
}
