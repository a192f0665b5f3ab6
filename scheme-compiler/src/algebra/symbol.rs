//! The leaves of expressions, and what an expression can depend on.
//!
//! Axes are numbered as the runtime stores them: the last axis of the equation is always
//! [`LANE_AXIS`], so `(x)` is `[2]`, `(x, y)` is `[0, 2]` and `(x, y, z)` is `[0, 1, 2]`.

use std::ops::{BitAnd, BitOr};

/// The axis that is contiguous in memory, and so runs along a vector's lanes.
pub const LANE_AXIS: usize = 2;
/// Stands for time in a derivative that is left undone.
pub const TIME_AXIS: usize = 3;

/// An unknown or one of its derivatives in space, such as `u_xy`, taken as a symbol of its own. It
/// stands at the node that is `offset` away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Jet {
    pub field: usize,
    pub orders: [u8; 3],
    pub offset: [i8; 3],
}

impl Jet {
    pub fn value(field: usize) -> Self {
        Self { field, orders: [0; 3], offset: [0; 3] }
    }

    pub fn order(self) -> u32 {
        self.orders.iter().map(|&order| u32::from(order)).sum()
    }

    pub fn along(mut self, axis: usize, times: u8) -> Self {
        self.orders[axis] = self.orders[axis].saturating_add(times);
        self
    }

    pub fn shifted(mut self, axis: usize, by: i8) -> Self {
        self.offset[axis] += by;
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    Pi,
    Step,
    Spacing(usize),
    Parameter(usize),
    /// The greatest value of a function of one coordinate; see `optimise::separate`.
    Peak(usize),
    Time,
    /// A coordinate of the node `shift` away along that axis.
    Coordinate {
        axis: usize,
        shift: i8,
    },
    Jet(Jet),
    /// The least central difference for the jet, with whole weights and not divided by spacings.
    Difference(Jet),
    /// `u_t`, until the equation is solved for it.
    Rate(usize),
    /// A placeholder in the body of a [`super::Function`].
    Argument(usize),
    /// A function of position, averaged over a cell or an edge; see `discretise::volumes`.
    Average {
        index: usize,
        axes: Depends,
    },
    /// The width of the ramp that stands for a jump in this unknown.
    Blur(usize),
    Wall(WallInput),
}

/// What the runtime tells the balance of a cell that may lie at a wall.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum WallInput {
    /// 1 if the cell ends at a wall on this side, else 0.
    Side {
        axis: usize,
        is_high: bool,
    },
    /// 1 if that wall's condition gives what flows in, else 0.
    HasInflow {
        field: usize,
        axis: usize,
    },
    Inflow {
        field: usize,
        axis: usize,
    },
}

impl Symbol {
    pub fn coordinate(axis: usize) -> Self {
        Self::Coordinate { axis, shift: 0 }
    }

    pub fn depends(self) -> Depends {
        match self {
            Self::Pi => Depends::NOTHING,
            Self::Step => Depends::STEP,
            Self::Spacing(_) | Self::Parameter(_) | Self::Peak(_) | Self::Blur(_) => {
                Depends::PARAMETER
            }
            Self::Average { axes, .. } => axes,
            Self::Wall(_) => Depends::VALUE,
            Self::Time => Depends::TIME,
            Self::Coordinate { axis, .. } => Depends::axis(axis),
            Self::Jet(jet) | Self::Difference(jet) => match jet.order() {
                0 => Depends::VALUE,
                1 => Depends::GRADIENT,
                _ => Depends::CURVATURE,
            },
            Self::Rate(_) => Depends::RATE,
            Self::Argument(_) => Depends::ARGUMENT,
        }
    }
}

/// A set of kinds of symbol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Depends(u16);

impl Depends {
    pub const NOTHING: Self = Self(0);
    pub const POSITION: Self = Self(0b111);
    pub const TIME: Self = Self(1 << 3);
    pub const VALUE: Self = Self(1 << 4);
    pub const GRADIENT: Self = Self(1 << 5);
    /// Derivatives of order two and above.
    pub const CURVATURE: Self = Self(1 << 6);
    pub const STEP: Self = Self(1 << 7);
    pub const PARAMETER: Self = Self(1 << 8);
    pub const RATE: Self = Self(1 << 9);
    pub const ARGUMENT: Self = Self(1 << 10);

    pub const DERIVATIVE: Self = Self(Self::GRADIENT.0 | Self::CURVATURE.0);
    pub const SOLUTION: Self = Self(Self::VALUE.0 | Self::DERIVATIVE.0 | Self::RATE.0);
    /// Whatever changes from node to node or from step to step.
    pub const VARYING: Self = Self(Self::POSITION.0 | Self::TIME.0 | Self::SOLUTION.0);
    /// Whatever differs between the lanes of a vector.
    pub const LANE: Self = Self(1 << LANE_AXIS | Self::SOLUTION.0);

    pub fn axis(axis: usize) -> Self {
        Self(1 << axis)
    }

    pub fn any(self, kinds: Self) -> bool {
        self.0 & kinds.0 != 0
    }

    pub fn count(self) -> usize {
        self.0.count_ones() as usize
    }
}

impl BitOr for Depends {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Depends {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}
