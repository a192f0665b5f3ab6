//! Carries a kernel's columns to its update along one row, in registers or through memory. The
//! values are the same either way.

use super::{Array, Kernel, Lanes, Nodes, Windows};
use crate::simd::{WIDEST, Window};

/// How many nodes the columns run ahead of the update.
const fn lead<L: Lanes>() -> usize {
    L::COUNT * L::Window::AHEAD
}

/// One loop computes both the columns and the update, and neighbours come from lane shifts.
pub struct InRegisters<K: Kernel, L: Lanes>(K::PerWindow<L::Window>);

impl<K: Kernel, L: Lanes> Windows<L> for InRegisters<K, L> {
    #[inline(always)]
    fn push(&mut self, column: usize, newest: L) {
        self.0.slots()[column].push(newest);
    }

    #[inline(always)]
    fn at(&self, column: usize, nodes_along: isize) -> L {
        self.0.as_ref()[column].at(nodes_along)
    }
}

impl<K: Kernel, L: Lanes> InRegisters<K, L> {
    /// A window holds three vectors, and each round of the loop moves them along by copying
    /// registers. If the loop does three rounds at a time, each vector ends where it began and the
    /// compiler needs no copies. The longer code pays only for a small kernel on the widest
    /// vectors.
    const IS_UNROLLED: bool = L::COUNT == WIDEST && K::COST < 150;

    /// `length` is at least one vector.
    #[inline(always)]
    pub fn run(
        mut at: Nodes<'_, K, L>,
        length: usize,
        coefficients: &K::Coefficients,
        row: &K::Row,
    ) {
        let (count, lead) = (L::COUNT as isize, lead::<L>() as isize);
        let mut windows = Self(K::PerWindow::filled(L::Window::filled(at.splat(0.0))));
        (at.lane, at.is_inside) = (-lead, false);
        while at.lane < lead {
            K::columns(&at, coefficients, row, &mut windows);
            at.lane += count;
        }
        at.lane = -count;
        let last = length as isize - count;
        loop {
            windows.advance(&mut at, coefficients, row);
            if const { Self::IS_UNROLLED } {
                if at.lane >= last {
                    return;
                }
                windows.advance(&mut at, coefficients, row);
                if at.lane >= last {
                    return;
                }
                windows.advance(&mut at, coefficients, row);
            }
            if at.lane >= last {
                return;
            }
        }
    }

    /// Moves `at` to the next vector, and updates that.
    #[inline(always)]
    fn advance(&mut self, at: &mut Nodes<'_, K, L>, coefficients: &K::Coefficients, row: &K::Row) {
        let lane = at.lane + L::COUNT as isize;
        (at.lane, at.is_inside) = (lane + lead::<L>() as isize, false);
        K::columns(at, coefficients, row, self);
        (at.lane, at.is_inside) = (lane, true);
        K::update(at, coefficients, row, self);
    }
}

/// Nodes per strip. The strips of all columns should stay in the first-level cache.
const STRIP: usize = 128;

/// One column, from [`WIDEST`] nodes before a strip to as many after it.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Strip([f64; STRIP + 2 * WIDEST]);

/// The columns and the update each have a loop of their own over a strip of the row, and neighbours
/// come from loads.
pub struct InMemory<K: Kernel, L: Lanes> {
    token: L::Token,
    strips: K::PerWindow<Strip>,
}

/// The strips at one vector.
struct StripView<'a, L: Lanes> {
    token: L::Token,
    strips: &'a mut [Strip],
    place: usize,
}

impl<L: Lanes> Windows<L> for StripView<'_, L> {
    #[inline(always)]
    fn push(&mut self, column: usize, newest: L) {
        newest.store(&mut self.strips[column].0[self.place..][..L::COUNT]);
    }

    #[inline(always)]
    fn at(&self, column: usize, nodes_along: isize) -> L {
        let first = self.place.wrapping_add_signed(nodes_along);
        L::load(self.token, &self.strips[column].0[first..][..L::COUNT])
    }
}

impl<K: Kernel, L: Lanes> InMemory<K, L> {
    /// Whether strips are faster than registers. Narrow vectors take two instructions for a lane
    /// shift, and AVX2 has too few registers for a large kernel. In a small kernel the extra stores
    /// cost more than that.
    pub const PAYS: bool = L::COUNT < WIDEST && K::COST >= 80;

    #[inline(always)]
    pub fn new(token: L::Token) -> Self {
        Self { token, strips: K::PerWindow::filled(Strip([0.0; STRIP + 2 * WIDEST])) }
    }

    #[inline(always)]
    pub fn run(
        &mut self,
        mut at: Nodes<'_, K, L>,
        length: usize,
        coefficients: &K::Coefficients,
        row: &K::Row,
    ) {
        let mut view = StripView { token: self.token, strips: self.strips.slots(), place: 0 };
        let (lead, mut start): (usize, usize) = (lead::<L>(), 0);
        let mut first_missing = WIDEST - lead;
        loop {
            let end = WIDEST + (length - start).min(STRIP);
            let origin = start as isize - WIDEST as isize;
            for vector in first_missing / L::COUNT..(end + lead) / L::COUNT {
                view.place = vector * L::COUNT;
                (at.lane, at.is_inside) = (origin + view.place as isize, false);
                K::columns(&at, coefficients, row, &mut view);
            }
            for vector in WIDEST / L::COUNT..end / L::COUNT {
                view.place = vector * L::COUNT;
                (at.lane, at.is_inside) = (origin + view.place as isize, true);
                K::update(&at, coefficients, row, &view);
            }
            start += STRIP;
            if start >= length {
                return;
            }
            for Strip(values) in view.strips.iter_mut() {
                values.copy_within(STRIP + WIDEST - lead..STRIP + WIDEST + lead, WIDEST - lead);
            }
            first_missing = WIDEST + lead;
        }
    }
}
