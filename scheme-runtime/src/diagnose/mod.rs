//! Looks at a discretised problem, and tells what it finds: which steps are stable, and what the
//! grid does not resolve. It decides nothing, and its findings are data and never text.

mod fourier;
mod frozen;
mod matrix;
mod parabolic;
mod poles;
mod records;
mod resolution;
mod roughness;
pub mod stability;
mod survey;
mod unseen;
mod verify;

pub use frozen::Frozen;
pub use matrix::FrozenSystem;
pub use parabolic::{missing_diffusion, require_well_posed, sound_survey};
pub use poles::Poles;
pub use resolution::{greatest_difference, ripples, thin_front, thin_layers};
pub use roughness::Materials;
pub use survey::{ROUNDS, States, Survey};
pub use unseen::{unseen_data, unseen_start};
pub use verify::{BeyondTable, FalseSolution, beyond_table, check_derivatives, false_solutions};

/// Why the chain rule and central differences cannot be trusted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Roughness {
    NoDiffusion {
        field: usize,
    },
    NoDerivative,
    KinkInDerivative,
    /// In the initial data, and too narrow for the nodes.
    Spike {
        field: usize,
    },
    WallData {
        field: usize,
        axis: usize,
        side: usize,
    },
    Material {
        text: &'static str,
        is_diffusion: bool,
    },
    /// A front at a cell Péclet number above 2.
    Front {
        field: usize,
    },
}

/// Something that is narrower than a cell. All grids on which it is can agree at every node, so no
/// comparison of grids could tell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unresolved {
    pub field: usize,
    /// The stored axis that it lies across, if that is known.
    pub axis: Option<usize>,
    /// By how much the unknown may be off for it, if that is known.
    pub height: Option<f64>,
    pub feature: Feature,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Feature {
    InitialData,
    WallData {
        axis: usize,
        side: usize,
    },
    Term(&'static str),
    /// Between a wall and the first node.
    WallLayer {
        axis: usize,
        side: usize,
    },
    /// In an unknown with a nonlinear reaction, which can pin it to the grid or move it wrongly.
    ReactingFront,
    /// The balance of the cells keeps it in its right place, so the nodes are right.
    PassiveJump,
}

/// What a run has met on its way and could not mend. Its last state need not show it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Findings {
    /// The data are rough, and the method needs them smooth.
    pub is_rough: bool,
    /// Something changes in time faster than the steps follow.
    pub misses_change: bool,
    /// A reacting front has been thinner than a cell.
    pub has_thin_front: bool,
}
