//! The writers, called from Rust. `tests/readers.py` opens the same formats with NumPy and VTK.

use std::fs::File;
use std::io::BufReader;

use scheme_runtime::output::{
    Plot, write_convergence_plot, write_gif, write_npy, write_pvd, write_vti,
};
use scheme_runtime::{Boundary, Solver};

use crate::equations::Fisher;
use crate::schemes::{HEAT1, HEAT2, Heat3};
use crate::support::cube;

#[test]
fn pictures_of_any_values_can_be_drawn() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plot.png");
    let save = |plot: Plot| {
        plot.with_contours().save(&path).unwrap();
        assert!(
            png::Decoder::new(BufReader::new(File::open(&path).unwrap()))
                .read_info()
                .unwrap()
                .info()
                .width
                > 300
        );
    };
    for (offset, height, length) in [
        (0.0, 0.0, 1.0),
        (300.0, 1e-13, 1e-9),
        (300.0, 1e-5, 1.0),
        (0.0, 1e-300, 1e9),
        (0.0, 1e305, 1.0),
    ] {
        let profile = move |x: f64| offset + height * x / length;
        let line = Solver::builder(HEAT1, cube(0.0, length, 8))
            .initial(|[x]| profile(x))
            .boundary(Boundary::periodic())
            .build()
            .unwrap();
        save(Plot::solution(&line.unknown("u").unwrap()));
        let map = Solver::builder(HEAT2, cube(0.0, length, 8))
            .initial(|[x, _]| profile(x))
            .boundary(Boundary::periodic())
            .build()
            .unwrap();
        save(Plot::solution(&map.unknown("u").unwrap()));
    }
    let solid = Solver::builder(Heat3, cube(0.0, 1.0, 8)).exact(|[x, _, _], _| x).build().unwrap();
    save(Plot::error(&solid.unknown("u").unwrap()).unwrap());
    for study in [
        Solver::builder(Fisher, cube(0.0, 1.0, 4)).converge(0.1, 3),
        Solver::builder(HEAT2, cube(0.0, 1.0, 8)).exact(|_, _| 0.0).converge(0.1, 2),
    ] {
        write_convergence_plot(&path, &study.unwrap()).unwrap();
    }
}

#[test]
fn an_animation_has_a_frame_for_each_plot() {
    let folder = tempfile::tempdir().unwrap();
    let mut solver = Solver::builder(Fisher, cube(0.0, 4.0, 12)).build().unwrap();
    let plots = [0.0, 0.5, 1.0].map(|time| {
        solver.advance_to(time).unwrap();
        Plot::solution(&solver.unknown("u").unwrap())
    });
    write_gif(folder.path().join("u.gif"), &plots).unwrap();
    assert_eq!(
        gif::Decoder::new(File::open(folder.path().join("u.gif")).unwrap())
            .unwrap()
            .into_iter()
            .flatten()
            .count(),
        3
    );
    assert!(write_gif(folder.path().join("none.gif"), &[]).is_err());
}

#[test]
fn a_file_name_stays_text_and_a_failure_names_the_file() {
    let folder = tempfile::tempdir().unwrap();
    write_pvd(folder.path().join("index.pvd"), [(0.5, "a\"/><b&.vti")]).unwrap();
    assert!(
        std::fs::read_to_string(folder.path().join("index.pvd"))
            .unwrap()
            .contains("file=\"a&#34;/&#62;&#60;b&#38;.vti\"/>")
    );

    let (solver, nowhere) = (
        Solver::builder(Fisher, cube(0.0, 4.0, 12)).build().unwrap(),
        folder.path().join("missing/u"),
    );
    for outcome in
        [write_npy(&nowhere, &solver.unknown("u").unwrap()), write_vti(&nowhere, &solver)]
    {
        assert!(outcome.unwrap_err().to_string().contains("missing"));
    }
}
