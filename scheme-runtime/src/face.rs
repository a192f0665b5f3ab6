//! The sides of the box.

use std::fmt;

use crate::text::AXIS_NAMES;

/// One side of the box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Face {
    XMin,
    XMax,
    YMin,
    YMax,
    ZMin,
    ZMax,
}

impl Face {
    pub(crate) const ALL: [Self; 6] =
        [Self::XMin, Self::XMax, Self::YMin, Self::YMax, Self::ZMin, Self::ZMax];

    /// `side` is 0 for the low face of the user's axis and 1 for the high one.
    pub(crate) fn new(axis: usize, side: usize) -> Self {
        Self::ALL[2 * axis + side]
    }

    pub(crate) fn axis(self) -> usize {
        self as usize / 2
    }

    pub(crate) fn side(self) -> usize {
        self as usize % 2
    }
}

impl fmt::Display for Face {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}_{}", AXIS_NAMES[self.axis()], ["min", "max"][self.side()])
    }
}
