//! How generated code reaches memory. The sweep has checked the whole region, so the checks here
//! are on constants and compile away.

use super::stage::StageRow;
use super::{Kernel, Lanes, Scheme, by_lane, may_combine, reach, shifts_on_lines};
use crate::expression::Parameters;
use crate::material::Curve;
use crate::region::Span;
use crate::simd::{WIDEST, Window};

/// The start of one row in each table.
pub struct Row<'a, K: Kernel> {
    pub(super) tables: K::Tables<*const f64>,
    /// Whether each has a value per lane. Otherwise it has one for the whole row.
    pub(super) has_lanes: K::Tables<bool>,
    pub(super) parameters: &'a Parameters,
    pub(super) curves: &'a [Curve],
}

impl<K: Kernel> Row<'_, K> {
    #[inline(always)]
    pub fn table(&self, index: usize) -> f64 {
        // SAFETY: `sweep` has checked that the table holds this row.
        unsafe { *self.tables.as_ref()[index] }
    }

    #[inline(always)]
    pub fn opaque<S: Scheme, const N: usize>(&self, function: usize, arguments: [f64; N]) -> f64 {
        S::__opaque(function, self.parameters, &arguments)
    }

    #[inline]
    pub fn given<const N: usize>(&self, index: usize, orders: [u8; 3], arguments: [f64; N]) -> f64 {
        self.parameters.data[index].derivative(orders, &arguments, 0.0)
    }
}

/// One vector of one row, with its neighbours in other rows.
pub struct Nodes<'a, K: Kernel, L: Lanes> {
    pub(super) token: L::Token,
    pub(super) row: &'a Row<'a, K>,
    /// The row's first vector in the input, in each slab from three before to three after.
    pub(super) input_slabs: [*const f64; 7],
    pub(super) output: *mut f64,
    pub(super) row_stride: isize,
    pub(super) field_strides: [usize; 2],
    /// From the row's first vector to this one.
    pub(super) lane: isize,
    /// The lanes that lie in the region, counted from the row's first vector.
    pub(super) wanted: Span,
    /// False in `columns`, which also runs beyond the region.
    pub(super) is_inside: bool,
    pub(super) stage: Option<StageRow>,
}

impl<K: Kernel, L: Lanes> Nodes<'_, K, L> {
    #[inline(always)]
    pub fn splat(&self, value: f64) -> L {
        L::splat(self.token, value)
    }

    #[inline(always)]
    pub fn load(&self, field: usize, [slab, row, lane]: [isize; 3]) -> L {
        let [slabs, rows] = const { reach(K::METHOD, K::DIMENSIONS) };
        assert!(field < K::FIELDS && slab.unsigned_abs() <= slabs && row.unsigned_abs() <= rows);
        assert!(lane == 0 || (self.is_inside && lane.unsigned_abs() <= K::METHOD.halo()));
        let start = self.input_slabs[(3 + slab) as usize]
            .wrapping_add(field * self.field_strides[0])
            .wrapping_offset(row * self.row_stride + self.lane);
        if const { K::DIMENSIONS > 1 || !shifts_on_lines::<L>() } || lane == 0 {
            return self.vector(start, lane);
        }
        let mut window = L::Window::filled(self.vector(start, -(L::COUNT as isize)));
        window.push(self.vector(start, 0));
        window.push(self.vector(start, L::COUNT as isize));
        window.at(lane)
    }

    #[inline(always)]
    fn vector(&self, start: *const f64, lanes_along: isize) -> L {
        // SAFETY: `sweep` has checked that the input holds every row within reach, and that a
        // stage's arrays hold this vector. `load` goes at most `WIDEST` values outside the row's
        // vectors. The slice is gone before any store.
        L::load(self.token, unsafe {
            std::slice::from_raw_parts(start.wrapping_offset(lanes_along), L::COUNT)
        })
    }

    #[inline(always)]
    pub fn table(&self, index: usize) -> L {
        assert!(self.is_inside && self.row.has_lanes.as_ref()[index]);
        // SAFETY: `sweep` has checked that a table with a value per lane holds this vector.
        L::load(self.token, unsafe {
            std::slice::from_raw_parts(
                self.row.tables.as_ref()[index].wrapping_offset(self.lane),
                L::COUNT,
            )
        })
    }

    #[inline(always)]
    pub fn integral(&self, curve: usize, value: L) -> L {
        let mut lanes = [0.0; WIDEST];
        value.store(&mut lanes[..L::COUNT]);
        self.row.curves[curve].replace_each(&mut lanes[..L::COUNT]);
        L::load(self.token, &lanes[..L::COUNT])
    }

    /// Takes a new value from the corrected scheme, and a rate from the other methods.
    #[inline(always)]
    pub fn store(&self, field: usize, result: L) {
        assert!(field < K::FIELDS && self.is_inside);
        let (true, Some(stage)) = (const { may_combine::<K>() }, &self.stage) else {
            return self.store_in_array(field, result);
        };
        let input = self.input_slabs[3].wrapping_add(field * self.field_strides[0]);
        let (value, carried) = stage.combine(
            self.token,
            field,
            input,
            result,
            #[inline(always)]
            |start| self.vector(start, self.lane),
        );
        self.store_in_array(field, value);
        if let Some(carried) = carried {
            self.store_in_array(K::FIELDS + field, carried);
        }
    }

    #[inline(always)]
    fn store_in_array(&self, array: usize, value: L) {
        let start =
            self.output.wrapping_add(array * self.field_strides[1]).wrapping_offset(self.lane);
        // SAFETY: `sweep` has checked that the output holds this vector. The pointer comes from
        // cells, so it may be written through, and no other reference to these values is live.
        value.store(unsafe { std::slice::from_raw_parts_mut(start, L::COUNT) });
    }

    #[inline(always)]
    pub fn opaque<S: Scheme, const N: usize>(&self, function: usize, arguments: [L; N]) -> L {
        by_lane(
            self.token,
            arguments,
            self.wanted.start - self.lane..self.wanted.end - self.lane,
            |own| S::__opaque(function, self.row.parameters, own),
        )
    }

    #[inline(always)]
    pub fn given<const N: usize>(&self, index: usize, orders: [u8; 3], arguments: [L; N]) -> L {
        let datum = &self.row.parameters.data[index];
        by_lane(
            self.token,
            arguments,
            self.wanted.start - self.lane..self.wanted.end - self.lane,
            |own| datum.derivative(orders, own, 0.0),
        )
    }
}
