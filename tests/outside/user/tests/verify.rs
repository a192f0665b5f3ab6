//! What the tutorial has a user do.

use pde::{Grid, Solver};
use user::Allee;

#[test]
fn converges_at_sixth_order() {
    let grid = Grid::new([0.0..=1.0, 0.0..=1.0], [8, 8]).unwrap();
    let study = Solver::builder(Allee { D: 0.1, threshold: 0.2 }, grid).converge(0.2, 2).unwrap();
    assert!(study.order().unwrap() > 5.5, "{study}");
}

#[test]
fn source() {
    insta::assert_snapshot!(Allee::SOURCE);
}

/// This build is not optimised, and a test's thread has a small stack.
#[test]
fn a_text_runs_in_a_debug_build() -> pde::Result<()> {
    let heat = pde::Equations::new("unknown u(x); u_t = u_xx; exact u = exp(-t)*sin(x);", &[])?;
    let mut solver = pde::Solver::builder(heat, pde::Grid::new([0.0..=3.0], [30])?).build()?;
    solver.advance_to(0.1)?;
    assert!(solver.max_error().is_some_and(|error| error < 1e-6));
    Ok(())
}
