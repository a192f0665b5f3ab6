//! Carries a kernel's columns to its update along one row, in registers or through memory. The
//! values are the same either way.

use super::{Array, Kernel, Lanes, Nodes};
use crate::simd::{WIDEST, Window};

/// Each column at the nodes around the present vector.
pub trait Windows<L> {
    fn push(&mut self, column: usize, newest: L);
    fn at(&self, column: usize, nodes_along: isize) -> L;
}

/// How many nodes the columns run ahead of the update.
const fn lead<L: Lanes>() -> usize {
    L::COUNT * L::Window::AHEAD
}

/// One loop does both stages, and neighbours come from lane shifts.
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
    /// A window is three vectors, so three rounds rename what one round has to copy. That pays
    /// only in a small kernel on the widest vectors.
    const IS_UNROLLED: bool = L::COUNT == WIDEST && K::COST < 150;

    /// `length` is at least one vector.
    #[inline(always)]
    pub fn run(mut at: Nodes<'_, K, L>, length: usize, uniforms: &K::Uniforms, row: &K::Row) {
        let (count, lead) = (L::COUNT as isize, lead::<L>() as isize);
        let mut windows = Self(K::PerWindow::filled(L::Window::filled(at.splat(0.0))));
        (at.lane, at.is_inside) = (-lead, false);
        while at.lane < lead {
            K::columns(&at, uniforms, row, &mut windows);
            at.lane += count;
        }
        at.lane = -count;
        let last = length as isize - count;
        loop {
            windows.advance(&mut at, uniforms, row);
            if const { Self::IS_UNROLLED } {
                if at.lane >= last {
                    return;
                }
                windows.advance(&mut at, uniforms, row);
                if at.lane >= last {
                    return;
                }
                windows.advance(&mut at, uniforms, row);
            }
            if at.lane >= last {
                return;
            }
        }
    }

    /// Moves `at` to the next vector, and updates that.
    #[inline(always)]
    fn advance(&mut self, at: &mut Nodes<'_, K, L>, uniforms: &K::Uniforms, row: &K::Row) {
        let lane = at.lane + L::COUNT as isize;
        (at.lane, at.is_inside) = (lane + lead::<L>() as isize, false);
        K::columns(at, uniforms, row, self);
        (at.lane, at.is_inside) = (lane, true);
        K::update(at, uniforms, row, self);
    }
}

/// Nodes per strip. The strips of all columns should stay in the first-level cache.
const STRIP: usize = 128;

/// One column, from [`WIDEST`] nodes before a strip to as many after it.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Strip([f64; STRIP + 2 * WIDEST]);

/// Each stage has a loop of its own over a strip of the row, and neighbours come from loads.
pub struct InMemory<K: Kernel, L: Lanes> {
    token: L::Token,
    strips: K::PerWindow<Strip>,
}

/// The strips at one vector.
struct Cursor<'a, L: Lanes> {
    token: L::Token,
    strips: &'a mut [Strip],
    place: usize,
}

impl<L: Lanes> Windows<L> for Cursor<'_, L> {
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
    /// Narrow vectors take two instructions for a lane shift, and AVX2 has too few registers for a
    /// large kernel. A small one loses more by the stores.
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
        uniforms: &K::Uniforms,
        row: &K::Row,
    ) {
        let mut cursor = Cursor { token: self.token, strips: self.strips.slots(), place: 0 };
        let (lead, mut start): (usize, usize) = (lead::<L>(), 0);
        let mut first_missing = WIDEST - lead;
        loop {
            let end = WIDEST + (length - start).min(STRIP);
            let origin = start as isize - WIDEST as isize;
            for vector in first_missing / L::COUNT..(end + lead) / L::COUNT {
                cursor.place = vector * L::COUNT;
                (at.lane, at.is_inside) = (origin + cursor.place as isize, false);
                K::columns(&at, uniforms, row, &mut cursor);
            }
            for vector in WIDEST / L::COUNT..end / L::COUNT {
                cursor.place = vector * L::COUNT;
                (at.lane, at.is_inside) = (origin + cursor.place as isize, true);
                K::update(&at, uniforms, row, &cursor);
            }
            start += STRIP;
            if start >= length {
                return;
            }
            for Strip(values) in cursor.strips.iter_mut() {
                values.copy_within(STRIP + WIDEST - lead..STRIP + WIDEST + lead, WIDEST - lead);
            }
            first_missing = WIDEST + lead;
        }
    }
}
