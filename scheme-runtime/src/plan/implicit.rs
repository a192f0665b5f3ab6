//! Whether a problem can take implicit steps, how long they may be, and what one costs.

use crate::method::Method;
use crate::problem::Problem;
use crate::step::BandShape;

/// The integrator damps a mode that grows fast, and error control cannot see that while the mode is
/// small. So a step is at most this share of the time in which any mode grows by a factor of e.
const GROWTH_PER_STEP: f64 = 0.3;
/// Beyond this step times the spectral radius, round-off in the Jacobian would hide the slow modes.
const LONGEST_REACH: f64 = 1e11;

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct ImplicitOffer {
    pub longest_step: f64,
    pub evaluations: usize,
    /// In explicit stages: what one step costs, and what planning a step of any kind does.
    pub cost: f64,
    pub planning_cost: f64,
}

impl ImplicitOffer {
    /// `radius` and `growth` bound the size and the real part of the eigenvalues.
    pub fn new(problem: &Problem, method: Method, radius: f64, growth: f64) -> Option<Self> {
        let shape =
            BandShape::of(problem, method).filter(|_| problem.settings.allows_implicit())?;
        // The rates of an unknown with nonlinear storage are not those of its values.
        let curves = problem.scheme.volumes.iter().flat_map(|volumes| volumes.curves);
        if method == Method::Flux && curves.into_iter().any(|curve| !curve.weights.is_empty()) {
            return None;
        }
        // The numbers below are nanoseconds on one machine, of which only the ratios matter.
        let (nodes, fields) = (shape.nodes as f64, shape.fields as f64);
        let kernel = problem.scheme.kernel(method, false).ok()?.cost as f64;
        let stage = 40.0 + 0.008 * nodes * (kernel + 20.0 * fields);
        // Without upwinding the flux form fills only half its band.
        let width =
            fields * if method == Method::Flux { shape.reach / 2 } else { shape.reach } as f64;
        let algebra = nodes
            * fields
            * (20.0 + 8.0 * width + 0.4 * width * width + 2.0 * shape.evaluations() as f64);
        let by_growth =
            GROWTH_PER_STEP * problem.settings.coarsening.unwrap_or(1.0).min(2.0) / growth;
        Some(Self {
            longest_step: by_growth.min(LONGEST_REACH / radius).min(crate::signal::NEVER),
            evaluations: shape.evaluations(),
            cost: shape.evaluations() as f64 + algebra / stage,
            planning_cost: 1000.0 / stage,
        })
    }
}
