//! Runs a generated kernel over the rows of a region.
//!
//! A bounds check per load would cost more than a light kernel's arithmetic. So [`sweep`] checks
//! the whole region once, and generated code reaches memory only through [`Nodes`].

use std::marker::PhantomData;

use super::windows::{InMemory, InRegisters, Windows};
use super::{Array, Context, Lanes, Nodes, Row};
use crate::expression::Parameters;
use crate::material::Curve;
use crate::memory::{Buffer, Layout, Surface};
use crate::region::{Index, LANES, ROWS, Region, SLABS, Span};
use crate::simd::Task;
use crate::{Method, VectorLevel};

/// One method for one equation, in stages by how often each runs.
pub trait Kernel: Sized {
    const METHOD: Method;
    const FIELDS: usize;
    const DIMENSIONS: usize;
    /// The generator's estimate of the time per node; 20 for the 2D heat equation.
    const COST: usize;
    type Uniforms: Array<f64>;
    type Row;
    type Tables<T: Copy>: Array<T>;
    type PerWindow<T: Copy>: Array<T>;

    /// Once per step size.
    fn constants(at: &Context<'_>, uniforms: &mut [f64]);

    /// Once per step, after `constants`.
    fn instants(_at: &Context<'_>, _uniforms: &mut [f64]) {}

    fn row(at: &Row<'_, Self>, uniforms: &Self::Uniforms) -> Self::Row;

    /// Reduces the column of rows at one vector, ahead of `update`, and pushes each result.
    fn columns<L: Lanes>(
        at: &Nodes<'_, Self, L>,
        uniforms: &Self::Uniforms,
        row: &Self::Row,
        windows: &mut impl Windows<L>,
    );

    /// Stores the new value of every field at one vector.
    fn update<L: Lanes>(
        at: &Nodes<'_, Self, L>,
        uniforms: &Self::Uniforms,
        row: &Self::Row,
        windows: &impl Windows<L>,
    );
}

/// How far a kernel reads along the slabs and along the rows.
pub(super) const fn reach<K: Kernel>() -> [usize; 2] {
    let halo = K::METHOD.halo();
    [if K::DIMENSIONS > 1 { halo } else { 0 }, if K::DIMENSIONS > 2 { halo } else { 0 }]
}

/// A function of position, at the nodes.
pub(crate) struct Table {
    pub values: Buffer,
    pub layout: Layout,
}

impl Table {
    #[inline]
    pub fn at(&self, node: Index) -> f64 {
        self.values[self.layout.offset(0, node)]
    }
}

/// One step on one region. Whole vectors are stored, so lanes of `target` up to the nearest
/// vector boundaries around the region are overwritten too.
pub(crate) struct Sweep<'a> {
    pub source: &'a Surface<'a>,
    pub target: &'a Surface<'a>,
    pub region: Region,
    pub uniforms: &'a [f64],
    pub tables: &'a [Table],
    pub parameters: &'a Parameters,
    pub curves: &'a [Curve],
    pub prefetch: Prefetch,
}

/// Memory to ask for, a few cache lines with each row, so that it arrives while the kernel
/// computes. Any address will do, since a prefetch never faults.
#[derive(Clone, Copy)]
pub(crate) struct Prefetch {
    /// For the region's first row.
    pub start: *const f64,
    /// From slab to slab, and from row to row.
    pub strides: [usize; 2],
    pub lines: usize,
}

impl Prefetch {
    pub const NOTHING: Self = Self { start: std::ptr::null(), strides: [0; 2], lines: 0 };

    #[inline(always)]
    fn request(&self, slab: isize, row: isize) {
        for line in 0..self.lines {
            let _address = self.start.wrapping_add(
                slab as usize * self.strides[0]
                    + row as usize * self.strides[1]
                    + line * crate::simd::WIDEST,
            );
            // SAFETY: every x86-64 processor has the instruction, and it accesses nothing.
            #[cfg(target_arch = "x86_64")]
            unsafe {
                std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(
                    _address.cast(),
                );
            }
        }
    }
}

pub(crate) fn sweep<K: Kernel>(level: VectorLevel, job: &Sweep<'_>) {
    level.run(Rows::<K>(job, PhantomData));
}

impl Sweep<'_> {
    /// The region's lanes, widened to whole vectors of `count`. Panics unless everything that the
    /// sweep will touch is in bounds.
    #[inline(always)]
    fn checked_vectors(&self, count: usize, reach: [usize; 2], fields: usize) -> Span {
        let Self { source, target, region, .. } = self;
        let vectors = Span::new(
            target.layout.vector_start(region[LANES].start, count),
            target.layout.vector_start(region[LANES].end + count as isize - 1, count),
        );
        let written = [region[SLABS], region[ROWS], vectors];
        let read = [region[SLABS].grown([reach[0]; 2]), region[ROWS].grown([reach[1]; 2]), vectors];
        assert!(
            vectors.len() > 0
                && source.layout.strides[LANES] == 1
                && target.layout.strides[LANES] == 1
        );
        assert!(
            source.layout.holds(read, fields, source.cells.len())
                && target.layout.holds(written, fields, target.cells.len())
        );
        vectors
    }
}

struct Rows<'a, K>(&'a Sweep<'a>, PhantomData<K>);

impl<K: Kernel> Task for Rows<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        let job = self.0;
        let vectors = job.checked_vectors(L::COUNT, const { reach::<K>() }, K::FIELDS);
        let (source, target, region) = (*job.source, *job.target, job.region);
        let tables = &job.tables[..K::Tables::<()>::LENGTH];
        for table in tables {
            assert!(table.layout.holds(
                [region[SLABS], region[ROWS], vectors],
                1,
                table.values.len()
            ));
        }
        // A local copy, which stores cannot alias, stays in registers.
        let mut uniforms = K::Uniforms::filled(0.0);
        uniforms.slots().copy_from_slice(job.uniforms);
        let mut strips = if const { InMemory::<K, L>::PAYS } {
            Some(InMemory::<K, L>::new(token))
        } else {
            None
        };

        let slab_reach = const { reach::<K>()[0] };
        let start_of =
            |slab: isize| {
                source.cells.as_ptr().cast::<f64>().wrapping_add(
                    source.layout.offset(0, [slab, region[ROWS].start, vectors.start]),
                )
            };
        let mut slabs = [std::ptr::null::<f64>(); 7];
        for place in 0..2 * slab_reach {
            slabs[4 - slab_reach + place] =
                start_of(region[SLABS].start + place as isize - slab_reach as isize);
        }

        for slab in region[SLABS].nodes() {
            let first = [slab, region[ROWS].start, vectors.start];
            for place in 3 - slab_reach..3 + slab_reach {
                slabs[place] = slabs[place + 1];
            }
            slabs[3 + slab_reach] = start_of(slab + slab_reach as isize);
            let mut sources = slabs;
            let mut out = target
                .cells
                .as_ptr()
                .cast::<f64>()
                .cast_mut()
                .wrapping_add(target.layout.offset(0, first));
            for index in 0..if K::DIMENSIONS > 2 {
                region[ROWS].len() as isize
            } else {
                region[ROWS].len().min(1) as isize
            } {
                let mut row = Row::<K> {
                    tables: K::Tables::filled(std::ptr::null()),
                    parameters: job.parameters,
                    curves: job.curves,
                };
                for (start, table) in row.tables.slots().iter_mut().zip(tables) {
                    *start = table
                        .values
                        .as_ptr()
                        .wrapping_add(table.layout.offset(0, [slab, first[1] + index, first[2]]));
                }
                job.prefetch.request(slab - region[SLABS].start, index);
                let values = K::row(&row, &uniforms);
                let at = Nodes::<K, L> {
                    token,
                    row: &row,
                    sources,
                    target: out,
                    row_stride: source.layout.strides[ROWS] as isize,
                    field_strides: [source.layout.field_stride, target.layout.field_stride],
                    lane: 0,
                    wanted: Span::new(
                        region[LANES].start - vectors.start,
                        region[LANES].end - vectors.start,
                    ),
                    is_inside: false,
                };
                if const { InMemory::<K, L>::PAYS } {
                    if let Some(strips) = &mut strips {
                        strips.run(at, vectors.len(), &uniforms, &values);
                    }
                } else {
                    InRegisters::run(at, vectors.len(), &uniforms, &values);
                }
                for start in &mut sources {
                    *start = start.wrapping_add(source.layout.strides[ROWS]);
                }
                out = out.wrapping_add(target.layout.strides[ROWS]);
            }
        }
    }
}
