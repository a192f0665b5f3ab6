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
