//! What the flux form knows of a material: its averages over cells and edges, and its curves in an
//! unknown. Both are found by quadrature that enclosures steer, so no layer or spike is too thin.

mod average;
mod curve;
mod layers;
mod profile;
mod tabulate;

pub use average::{Average, Averager, Rule, WeightedPoint};
pub use curve::{Curve, CurvePart, CurveRecipe};
pub use profile::{Profile, by_gauss};

/// The least and the greatest coordinate along each stored axis.
pub type Box3 = [[f64; 2]; 3];

/// Gauss's rules of one, two and three points on `[0, 1]`: each place with its weight.
const GAUSS: [&[(f64, f64)]; 3] = [
    &[(0.5, 1.0)],
    &[(0.211_324_865_405_187_13, 0.5), (0.788_675_134_594_812_9, 0.5)],
    &[
        (0.112_701_665_379_258_31, 5.0 / 18.0),
        (0.5, 4.0 / 9.0),
        (0.887_298_334_620_741_7, 5.0 / 18.0),
    ],
];
