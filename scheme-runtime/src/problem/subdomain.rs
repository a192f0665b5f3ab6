//! Divides the interior nodes among the ranks.

use crate::error::{Error, Result};
use crate::grid::Domain;
use crate::region::{LANES, Region};

/// A subdomain or a tile is no thinner than this, so that the one beside a wall holds all the nodes
/// of that wall's formula.
pub const THINNEST: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Subdomain {
    domain: Domain,
    /// Ranks along each axis.
    pub splits: [usize; 3],
    place: [usize; 3],
}

impl Subdomain {
    /// Splits so that the least surface lies between ranks.
    pub fn new(domain: Domain, rank: usize, ranks: usize) -> Result<Self> {
        let lengths = domain.interior().map(|span| span.len());
        let divisors = |of: usize| (1..=of).filter(move |divisor| of.is_multiple_of(*divisor));
        let options = divisors(ranks).flat_map(|slabs| {
            divisors(ranks / slabs).map(move |rows| [slabs, rows, ranks / slabs / rows])
        });
        let fits = |splits: &[usize; 3]| {
            (0..3).all(|axis| splits[axis] == 1 || lengths[axis] / splits[axis] >= THINNEST)
        };
        // A cut across the rows costs more: it shortens them, and its halo is scattered in memory.
        let surface = |splits: &[usize; 3]| {
            (0..3)
                .map(|axis| {
                    (splits[axis] - 1) as f64 / lengths[axis] as f64
                        * if axis == LANES { 1.5 } else { 1.0 }
                })
                .sum::<f64>()
        };
        match options.filter(fits).min_by(|a, b| surface(a).total_cmp(&surface(b))) {
            Some(splits) => Ok(Self { domain, splits, place: [0; 3] }.of(rank)),
            None => {
                Err(Error::ShareTooThin { intervals: domain.intervals(), ranks, least: THINNEST })
            }
        }
    }

    /// Another rank's subdomain.
    pub fn of(self, rank: usize) -> Self {
        let [_, rows, lanes] = self.splits;
        Self { place: [rank / (rows * lanes), rank / lanes % rows, rank % lanes], ..self }
    }

    /// The nodes that this rank's kernel updates.
    pub fn interior(&self) -> Region {
        std::array::from_fn(|axis| {
            self.domain.axes[axis].interior().piece(self.place[axis], self.splits[axis], 1)
        })
    }

    /// Whether the subdomain ends at a wall, on the low and on the high side.
    pub fn walls(&self, axis: usize) -> [bool; 2] {
        [self.place[axis] == 0, self.place[axis] + 1 == self.splits[axis]]
            .map(|outermost| outermost && self.domain.axes[axis].has_walls())
    }

    /// The interior, with `at_walls` more nodes toward each wall and `elsewhere` on other sides.
    pub fn with_margins(&self, at_walls: usize, elsewhere: usize) -> Region {
        let mut region = self.interior();
        for &axis in self.domain.used() {
            region[axis] = region[axis]
                .grown(self.walls(axis).map(|is_wall| if is_wall { at_walls } else { elsewhere }));
        }
        region
    }

    /// The interior and the walls: the nodes that this rank answers for.
    pub fn owned(&self) -> Region {
        self.with_margins(1, 0)
    }

    /// The rank whose subdomain lies one step in `direction`, wrapping around periodic axes.
    pub fn neighbour(&self, direction: [isize; 3]) -> Option<usize> {
        (0..3).try_fold(0, |rank, axis| {
            let (count, place) =
                (self.splits[axis] as isize, self.place[axis] as isize + direction[axis]);
            (self.domain.axes[axis].periodic || (0..count).contains(&place))
                .then(|| rank * count as usize + place.rem_euclid(count) as usize)
        })
    }

    /// The deepest halo that every rank can fill from its nearest neighbours alone.
    pub fn deepest_halo(&self) -> usize {
        let open = (0..3).filter(|&axis| self.splits[axis] > 1 || self.domain.axes[axis].periodic);
        open.map(|axis| self.domain.axes[axis].interior().len() / self.splits[axis])
            .min()
            .unwrap_or(usize::MAX)
    }
}
