//! A user's own MPI program, to which its first argument makes something happen.

use std::error::Error;
use std::process::ExitCode;

use scheme_runtime::output::{write_convergence_plot, write_npy_list, write_pvd};
use scheme_runtime::{Boundary, Cluster, Grid, Solver};

use crate::Plane;

pub fn main() -> ExitCode {
    let mishap = std::env::args().nth(1).unwrap();
    let outcome = if mishap == "thread" {
        std::thread::spawn(Cluster::join).join().unwrap()
    } else {
        Cluster::join()
    };
    match run(&outcome.unwrap(), &mishap) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("Error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(cluster: &Cluster, mishap: &str) -> Result<(), Box<dyn Error>> {
    let (is_guilty, fails_in_step) = (cluster.rank() == 1, mishap == "wall");
    let wall = Boundary::dirichlet_with(move |_, t| {
        assert!(!(is_guilty && fails_in_step && t > 0.005), "the logger has ended");
        0.0
    });
    let problem =
        Solver::builder(Plane { mu: 0.1, c: 1.0 }, Grid::new([0.0..=1.0, 0.0..=1.0], [150, 20])?);
    let problem = problem.initial(|[x, y]| x * y).boundary(wall).cluster(cluster);
    let mut solver = problem.clone().build()?;
    match mishap {
        "error" | "error_beside_sleep" if is_guilty => return Err("no such file".into()),
        "error_beside_sleep" => std::thread::sleep(std::time::Duration::from_secs(1000)),
        "panic" if is_guilty => panic!("out of coffee"),
        "return" if is_guilty => return Ok(()),
        "writers" => {
            write_convergence_plot("study.png", &problem.converge(1e-4, 2)?)?;
            for _ in 0..50 {
                write_pvd("all.pvd", [(0.0, "first.vti")])?;
                write_npy_list("times.npy", &[1.0, 2.0])?;
            }
        }
        _ => {}
    }
    Ok(solver.advance_to(0.01)?)
}
