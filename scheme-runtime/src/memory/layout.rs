//! From node numbers to addresses.

use std::cell::Cell;

use crate::region::{Index, LANES, ROWS, Region, SLABS, Span};
use crate::simd::WIDEST;

/// Room before the first row and after the last, for the vector that a sweep reads beyond a row.
const SLACK: usize = WIDEST;
/// Values in 4 KiB. Addresses this far apart share a cache set and look alike to the load unit.
const PAGE: usize = 512;

/// Rows are whole cache lines, and all fields share one array.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// The nodes that have a place, padding included.
    stored: Region,
    /// All ones, or one less than the number of slabs in a ring.
    slab_mask: usize,
    /// From a node to its neighbour along each axis.
    pub strides: [usize; 3],
    pub field_stride: usize,
    fields: usize,
    start: usize,
}

impl Layout {
    /// Holds `region`, with the node `aligned` of each row at the start of a cache line.
    pub fn new(mut region: Region, aligned: isize, fields: usize) -> Self {
        let lanes = &mut region[LANES];
        lanes.start -= (lanes.start - aligned).rem_euclid(WIDEST as isize);
        lanes.end += (aligned - lanes.end).rem_euclid(WIDEST as isize);
        let row = unaliased(lanes.len());
        let slab = unaliased(row * region[ROWS].len());
        let field_stride = unaliased(slab * region[SLABS].len());
        Self {
            stored: region,
            slab_mask: usize::MAX,
            strides: [slab, row, 1],
            field_stride,
            fields,
            start: SLACK,
        }
    }

    /// Holds any `slabs` consecutive slabs of `region`, a power of two, at a time.
    pub fn ring(mut region: Region, slabs: usize, aligned: isize, fields: usize) -> Self {
        assert!(slabs.is_power_of_two());
        region[SLABS] = Span::new(0, slabs as isize);
        Self { slab_mask: slabs - 1, ..Self::new(region, aligned, fields) }
    }

    /// The same ring, with each slab in the place of the one `by` before it.
    pub fn turned(mut self, by: usize) -> Self {
        assert!(self.slab_mask != usize::MAX);
        self.stored[SLABS].start += by as isize;
        self
    }

    /// Holds one field that is the same all along the axes that are not `varying`.
    pub fn broadcast(region: Region, varying: [bool; 3], aligned: isize) -> Self {
        let thin: Region =
            std::array::from_fn(
                |axis| if varying[axis] { region[axis] } else { Span::only(aligned) },
            );
        let mut layout = Self::new(thin, aligned, 1);
        if !varying[LANES] {
            layout.strides = [thin[ROWS].len(), 1, 0];
            layout.field_stride = thin[SLABS].len() * thin[ROWS].len();
        }
        for axis in (0..3).filter(|&axis| !varying[axis]) {
            layout.stored[axis] = Span::new(isize::MIN / 4, isize::MAX / 4);
            layout.strides[axis] = 0;
        }
        layout
    }

    /// The same layout begun `lines` cache lines later, to keep it from aliasing with another.
    pub fn staggered(self, lines: usize) -> Self {
        Self { start: SLACK + lines * WIDEST % PAGE, ..self }
    }

    /// Where the values of this field, and of no earlier one, begin.
    pub fn array_start(&self, field: usize) -> usize {
        self.start + field * self.field_stride
    }

    /// The length of the array.
    pub fn len(&self) -> usize {
        self.start + self.fields * self.field_stride + SLACK
    }

    #[inline(always)]
    pub fn offset(&self, field: usize, [slab, row, lane]: Index) -> usize {
        let within = |axis: usize, node: isize| (node - self.stored[axis].start) as usize;
        let slab = within(SLABS, slab) & self.slab_mask;
        self.start
            + field * self.field_stride
            + slab * self.strides[SLABS]
            + within(ROWS, row) * self.strides[ROWS]
            + within(LANES, lane) * self.strides[LANES]
    }

    /// [`Self::offset`] on a grid of one axis.
    #[inline(always)]
    pub fn on_line(&self, field: usize, lane: isize) -> usize {
        self.array_start(field) + (lane - self.stored[LANES].start) as usize
    }

    /// The start of the vector of `count` lanes that holds `lane`.
    #[inline(always)]
    pub fn vector_start(&self, lane: isize, count: usize) -> isize {
        lane - ((lane - self.stored[LANES].start) & (count as isize - 1))
    }

    /// Whether every node of `region` has a place in each of `fields` fields, in an array of
    /// `length`. If so, the [`WIDEST`] values before and after each row are in the array too.
    #[inline(always)]
    pub fn holds(&self, region: Region, fields: usize, length: usize) -> bool {
        let covers = |axis: usize| {
            self.stored[axis].start <= region[axis].start
                && region[axis].end <= self.stored[axis].end
        };
        (self.slab_mask != usize::MAX || covers(SLABS))
            && covers(ROWS)
            && covers(LANES)
            && fields <= self.fields
            && self.len() <= length
    }
}

/// Lengthens a stride that would put neighbours a whole number of pages apart.
fn unaliased(stride: usize) -> usize {
    let past_page = stride % PAGE;
    if stride >= PAGE && past_page < 3 * WIDEST { stride - past_page + 3 * WIDEST } else { stride }
}

/// One time level of all fields.
#[derive(Clone, Copy)]
pub struct Surface<'a> {
    pub cells: &'a [Cell<f64>],
    pub layout: Layout,
}

impl<'a> Surface<'a> {
    pub fn new(values: &'a mut [f64], layout: Layout) -> Self {
        Self { cells: Cell::from_mut(values).as_slice_of_cells(), layout }
    }

    #[inline(always)]
    pub fn cell(&self, field: usize, node: Index) -> &'a Cell<f64> {
        &self.cells[self.layout.offset(field, node)]
    }

    /// `length` values, from the start of this field's array.
    #[inline(always)]
    pub fn arrays(&self, field: usize, length: usize) -> &'a [Cell<f64>] {
        &self.cells[self.layout.array_start(field)..][..length]
    }

    /// `length` nodes along the row, from `first`.
    #[inline(always)]
    pub fn run(&self, field: usize, first: Index, length: usize) -> &'a [Cell<f64>] {
        &self.cells[self.layout.offset(field, first)..][..length]
    }
}
