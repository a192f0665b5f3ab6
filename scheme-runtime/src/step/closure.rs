//! The value of a wall or ghost node, from the nodes inside it and the wall's data.

use std::cell::Cell;

use super::patch::{Patch, Source};
use crate::memory::Surface;
use crate::problem::{extrapolation_weight, one_sided_weight};
use crate::region::{LANES, ROWS, Region, SLABS};

/// `u0 = u1 + sum of weights[k]*(u(k + 2) - u1) + own*u1 + data*g`, counting inward from the node
/// being set. In differences, so that a constant stays exactly constant.
#[derive(Clone, Copy, Default)]
pub struct Closure {
    /// Interior nodes used; zero for Dirichlet, where `u0 = data*g`.
    pub count: usize,
    weights: [f64; 6],
    own: f64,
    data: f64,
}

impl Closure {
    pub fn extrapolation(count: usize) -> Self {
        let weights = std::array::from_fn(|k| {
            if k + 2 <= count { extrapolation_weight(count, k + 2) } else { 0.0 }
        });
        Self { count, weights, own: 0.0, data: 0.0 }
    }

    /// At the centre of a sphere or a cylinder: the even polynomial through four nodes.
    pub const CENTRE: Self = Self {
        count: 4,
        weights: [-28.0 / 35.0, 8.0 / 35.0, -1.0 / 35.0, 0.0, 0.0, 0.0],
        own: 0.0,
        data: 0.0,
    };

    /// The mirror image, for the ghost that lies so many nodes `beyond` the centre.
    pub fn reflection(beyond: usize) -> Self {
        Self {
            count: 4,
            weights: std::array::from_fn(|k| f64::from(k + 2 == 2 * beyond)),
            own: 0.0,
            data: 0.0,
        }
    }

    /// By how much the node's value rises with the data.
    pub fn rise_per_datum(&self) -> f64 {
        self.data
    }

    /// For `a*u + b*du/dn = g`. `None` if that leaves the wall's value undetermined, or nearly so.
    pub fn robin(a: f64, b: f64, spacing: f64, count: usize) -> Option<Self> {
        let slope_share =
            b / spacing * (1..=count).map(|node| one_sided_weight(count, node)).sum::<f64>();
        let pivot = a + slope_share;
        let weights = std::array::from_fn(|k| {
            if k + 2 <= count { b / spacing * one_sided_weight(count, k + 2) / pivot } else { 0.0 }
        });
        let is_sound = pivot.is_normal() && (b == 0.0 || pivot / slope_share > 0.5);
        is_sound.then_some(Self {
            count: if b == 0.0 { 0 } else { count },
            weights,
            own: -a / pivot,
            data: pivot.recip(),
        })
    }

    /// Sets the cell `at`, on a line whose inside lies toward `inward`.
    #[inline(always)]
    pub fn set(&self, cells: &[Cell<f64>], at: usize, inward: isize, data: f64) {
        let inner = |k: usize| cells[at.wrapping_add_signed(inward * (k as isize + 1))].get();
        let value = match self.count {
            0 => self.value::<0>(inner, data),
            4 => self.value::<4>(inner, data),
            5 => self.value::<5>(inner, data),
            6 => self.value::<6>(inner, data),
            7 => self.value::<7>(inner, data),
            count => unreachable!("no method closes a wall with {count} nodes"),
        };
        // A needless store would hold up the next load of the vector around it.
        if cells[at].get().to_bits() != value.to_bits() {
            cells[at].set(value);
        }
    }

    #[inline(always)]
    fn value<const COUNT: usize>(&self, inner: impl Fn(usize) -> f64, data: f64) -> f64 {
        if COUNT == 0 {
            return self.data * data;
        }
        let nearest = inner(0);
        nearest
            + (1..COUNT).fold(self.own * nearest + self.data * data, |sum, k| {
                sum + self.weights[k - 1] * (inner(k) - nearest)
            })
    }
}

/// Sets the nodes of `region`, which is one node thick along the wall's axis.
#[inline]
pub fn apply(
    surface: &Surface<'_>,
    source: &Source,
    region: Region,
    closure: &Closure,
    patch: &Patch,
) {
    match closure.count {
        0 if source.axis == LANES => {
            set_row_ends(surface, source.field, region, closure.data, patch)
        }
        0 => apply_with::<0>(surface, source, region, closure, patch),
        4 => apply_with::<4>(surface, source, region, closure, patch),
        5 => apply_with::<5>(surface, source, region, closure, patch),
        6 => apply_with::<6>(surface, source, region, closure, patch),
        7 => apply_with::<7>(surface, source, region, closure, patch),
        count => unreachable!("no method closes a wall with {count} nodes"),
    }
}

/// A Dirichlet wall across the rows. It runs for every row of every step, and beside a light
/// kernel the general loop's set-up would show.
#[inline(always)]
fn set_row_ends(surface: &Surface<'_>, field: usize, region: Region, factor: f64, patch: &Patch) {
    let (cells, layout, values) = (surface.cells, surface.layout, &patch.values[..]);
    let [slab_stride, row_stride, _] = patch.strides;
    let first = region.map(|span| span.start);
    let mut in_patch = patch.offset(first);
    for slab in region[SLABS].nodes() {
        let at = layout.offset(field, [slab, first[ROWS], first[LANES]]);
        cells[at].set(factor * values[in_patch]);
        for row in 1..region[ROWS].len() {
            cells[at + row * layout.strides[ROWS]]
                .set(factor * values[in_patch + row * row_stride]);
        }
        in_patch += slab_stride;
    }
}

fn apply_with<const COUNT: usize>(
    surface: &Surface<'_>,
    source: &Source,
    region: Region,
    &closure: &Closure,
    patch: &Patch,
) {
    let (&Source { field, axis, inward, .. }, surface) = (source, *surface);
    let (rows, length) = (region[ROWS].len(), region[LANES].len());
    let mut first = region.map(|span| span.start);
    let mut in_patch = patch.offset(first);
    for slab in region[SLABS].nodes() {
        first[SLABS] = slab;
        let mut at = surface.layout.offset(field, first);
        for row in 0..rows {
            let data = &patch.values[in_patch + row * patch.strides[ROWS]..];
            if axis != LANES {
                let inner: [&[Cell<f64>]; COUNT] = std::array::from_fn(|k| {
                    let mut node = [slab, first[ROWS] + row as isize, first[LANES]];
                    node[axis] += inward * (k as isize + 1);
                    surface.run(field, node, length)
                });
                let cells = &surface.cells[at..][..length];
                if patch.strides[LANES] == 0 {
                    let data = data[0];
                    (0..length).for_each(|lane| {
                        cells[lane].set(closure.value::<COUNT>(|k| inner[k][lane].get(), data))
                    });
                } else {
                    let data = &data[..length];
                    (0..length).for_each(|lane| {
                        cells[lane]
                            .set(closure.value::<COUNT>(|k| inner[k][lane].get(), data[lane]))
                    });
                }
            } else if inward > 0 {
                let cells = &surface.cells[at..][..=COUNT];
                cells[0].set(closure.value::<COUNT>(|k| cells[k + 1].get(), data[0]));
            } else {
                let cells = &surface.cells[at - COUNT..][..=COUNT];
                cells[COUNT].set(closure.value::<COUNT>(|k| cells[COUNT - 1 - k].get(), data[0]));
            }
            at += surface.layout.strides[ROWS];
        }
        in_patch += patch.strides[SLABS];
    }
}
