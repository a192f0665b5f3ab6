//! Where a search stands. Checkpoints store it, so a search resumes with the run that it was in.

use super::advice::Studied;
use super::verdict::Obstacle;

/// What a search chooses.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Resolution {
    pub intervals: Vec<usize>,
    /// The share of the tolerance that error control aims at.
    pub(super) time_share: f64,
    /// The whole runs that have fallen short before this one.
    pub(super) repeats: u32,
    /// Why the search has ended short of the tolerance.
    pub(super) obstacle: Option<Obstacle>,
    /// Present while the run is only a pilot.
    pub(super) pilot: Option<Pilot>,
}

/// What the pilots before this one have shown.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Pilot {
    pub before: Option<Studied>,
    /// Those that have failed on a grid that was too coarse.
    pub failures: u32,
    /// The work that this one is likely to be, in node updates of the heat equation in 2D.
    pub work: f64,
}

impl Resolution {
    /// Whether the two lead to the same run.
    pub fn runs_like(&self, other: &Self) -> bool {
        (&self.intervals, self.time_share) == (&other.intervals, other.time_share)
    }

    #[cfg(feature = "cli")]
    pub fn is_pilot(&self) -> bool {
        self.pilot.is_some()
    }
}
