//! The methods, and what each needs of a grid.

use std::fmt;

/// How the equation is discretised. `docs/method.md` derives them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// `Sixth` if the macro says `order 6;`, else `Compact` where every step ratio can be 1/6,
    /// else `Wide`. It moves to `Flux` on rough problems, and to long steps where those pay.
    #[default]
    Auto,
    /// The corrected scheme of Zhang, Zhang and Sun, on nearest neighbours. Order 4 when every
    /// step ratio is 1/6, else 2. Needs constant diffusion.
    Compact,
    /// Order 4 at any stable step, on five points per axis.
    Wide,
    /// Order 6 at any stable step, on seven points per axis. Needs `order 6;` in the macro.
    Sixth,
    /// `Compact` in flux form, which keeps the mass on a periodic domain. Needs one unknown.
    Conservative,
    /// Forward Euler with central differences, of order 2: the baseline.
    Classical,
    /// Finite volumes of order 2 with error control, for layers, fronts and closed walls. It
    /// differentiates nothing of the equation.
    Flux,
    /// Differences of order 4 with long steps and error control, for stiff and long runs.
    Chebyshev,
    /// The same at order 6. Needs `order 6;` in the macro.
    ChebyshevSixth,
}

impl Method {
    #[cfg(feature = "text")]
    pub(crate) const ALL: [Self; 9] = [
        Self::Auto,
        Self::Compact,
        Self::Wide,
        Self::Sixth,
        Self::Conservative,
        Self::Classical,
        Self::Flux,
        Self::Chebyshev,
        Self::ChebyshevSixth,
    ];

    /// As case files spell it.
    #[must_use]
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Compact => "compact",
            Self::Wide => "wide",
            Self::Sixth => "sixth",
            Self::Conservative => "conservative",
            Self::Classical => "classical",
            Self::Flux => "flux",
            Self::Chebyshev => "chebyshev",
            Self::ChebyshevSixth => "chebyshev6",
        }
    }

    /// How many nodes a step reads on each side of the one it updates.
    #[must_use]
    #[inline]
    pub const fn halo(self) -> usize {
        match self {
            Self::Sixth | Self::ChebyshevSixth | Self::Auto => 3,
            Self::Wide | Self::Chebyshev | Self::Flux => 2,
            Self::Compact | Self::Conservative | Self::Classical => 1,
        }
    }

    /// How many time derivatives the Taylor series of a corrected step has.
    pub(crate) fn time_derivatives(self) -> usize {
        match self {
            Self::Classical | Self::Flux | Self::Chebyshev | Self::ChebyshevSixth => 1,
            Self::Compact | Self::Conservative | Self::Wide => 2,
            Self::Sixth | Self::Auto => 3,
        }
    }

    pub(crate) fn needs_one_sixth(self) -> bool {
        matches!(self, Self::Compact | Self::Conservative)
    }

    /// Whether its kernel gives rates, which a Runge-Kutta integrator steps under error control.
    #[inline]
    pub(crate) const fn is_controlled(self) -> bool {
        matches!(self, Self::Flux | Self::Chebyshev | Self::ChebyshevSixth)
    }

    /// At its best.
    pub(crate) fn order(self) -> u32 {
        match self {
            Self::Classical | Self::Flux => 2,
            Self::Compact | Self::Conservative | Self::Wide | Self::Chebyshev => 4,
            Self::Sixth | Self::ChebyshevSixth | Self::Auto => 6,
        }
    }

    /// The interior nodes in the one-sided formula at a wall, which is also that formula's order.
    pub(crate) fn wall_reach(self) -> usize {
        if self == Self::Flux { 2 } else { self.order().max(4) as usize }
    }

    /// The nodes that a ghost is extrapolated from. With seven, differences of order 6 have complex
    /// eigenvalues unless the wall is nearly closed, and long steps cannot hold those. Six keep the
    /// order at a Dirichlet wall.
    pub(crate) fn ghost_reach(self, is_nearly_closed: bool) -> usize {
        2 * self.halo() + usize::from(self != Self::ChebyshevSixth || is_nearly_closed)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}
