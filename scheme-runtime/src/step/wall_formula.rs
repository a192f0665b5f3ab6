//! The value of a wall or ghost node, from the nodes inside it and the wall's data.

use std::cell::Cell;

use super::wall_data::{Patch, WallRecipe};
use crate::memory::Surface;
use crate::problem::{extrapolation_weight, one_sided_weight};
use crate::region::{LANES, ROWS, Region, SLABS, rows};

/// `u0 = u1 + sum of weights[k]*(u(k + 2) - u1) + own*u1 + data*g`, counting inward from the node
/// being set. In differences, so that a constant stays exactly constant.
#[derive(Clone, Copy, Default)]
pub struct WallFormula {
    /// Interior nodes used; zero for Dirichlet, where `u0 = data*g`.
    pub count: usize,
    weights: [f64; 6],
    own: f64,
    data: f64,
}

impl WallFormula {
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
    recipe: &WallRecipe,
    region: Region,
    formula: &WallFormula,
    patch: &Patch,
) {
    match formula.count {
        0 => apply_with::<0>(surface, recipe, region, formula, patch),
        4 => apply_with::<4>(surface, recipe, region, formula, patch),
        5 => apply_with::<5>(surface, recipe, region, formula, patch),
        6 => apply_with::<6>(surface, recipe, region, formula, patch),
        7 => apply_with::<7>(surface, recipe, region, formula, patch),
        count => unreachable!("no method closes a wall with {count} nodes"),
    }
}

fn apply_with<const COUNT: usize>(
    surface: &Surface<'_>,
    recipe: &WallRecipe,
    region: Region,
    formula: &WallFormula,
    patch: &Patch,
) {
    if recipe.axis == LANES {
        at_row_ends::<COUNT>(*surface, recipe, region, *formula, patch);
    } else {
        on_whole_rows::<COUNT>(*surface, recipe, region, *formula, patch);
    }
}

/// One node of each row. It is not inlined, since the set-up of the loop over whole rows would
/// then run for each of these nodes too.
#[inline(never)]
fn at_row_ends<const COUNT: usize>(
    surface: Surface<'_>,
    &WallRecipe { field, inward, .. }: &WallRecipe,
    region: Region,
    formula: WallFormula,
    patch: &Patch,
) {
    for slab in region[SLABS].nodes() {
        let first = [slab, region[ROWS].start, region[LANES].start];
        let (mut at, mut in_patch) = (surface.layout.offset(field, first), patch.offset(first));
        for _ in region[ROWS].nodes() {
            let data = patch.values[in_patch];
            if inward > 0 {
                let cells = &surface.cells[at..][..=COUNT];
                cells[0].set(formula.value::<COUNT>(|k| cells[k + 1].get(), data));
            } else {
                let cells = &surface.cells[at - COUNT..][..=COUNT];
                cells[COUNT].set(formula.value::<COUNT>(|k| cells[COUNT - 1 - k].get(), data));
            }
            (at, in_patch) = (at + surface.layout.strides[ROWS], in_patch + patch.strides[ROWS]);
        }
    }
}

fn on_whole_rows<const COUNT: usize>(
    surface: Surface<'_>,
    &WallRecipe { field, axis, inward, .. }: &WallRecipe,
    region: Region,
    formula: WallFormula,
    patch: &Patch,
) {
    let length = region[LANES].len();
    for first in rows(region) {
        let inner: [&[Cell<f64>]; COUNT] = std::array::from_fn(|k| {
            let mut node = first;
            node[axis] += inward * (k as isize + 1);
            surface.run(field, node, length)
        });
        let (cells, data) =
            (surface.run(field, first, length), &patch.values[patch.offset(first)..]);
        let set = |lane: usize, data: f64| {
            cells[lane].set(formula.value::<COUNT>(|k| inner[k][lane].get(), data));
        };
        if patch.strides[LANES] == 0 {
            let data = data[0];
            (0..length).for_each(|lane| set(lane, data));
        } else {
            let data = &data[..length];
            (0..length).for_each(|lane| set(lane, data[lane]));
        }
    }
}
