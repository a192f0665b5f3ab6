//! Runs a generated kernel over the rows of a region.
//!
//! A bounds check per load would cost more than a light kernel's arithmetic. So [`sweep`] checks
//! the whole region once, and generated code reaches memory only through [`Nodes`].

use std::marker::PhantomData;

use super::relay::{After, Relay};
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
    /// Whether `instants` does anything.
    const CHANGES_IN_TIME: bool = false;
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
    #[inline(always)]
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
    /// For a relay of a kernel that changes in time, one set per step.
    pub uniforms: &'a [f64],
    pub tables: &'a [Table],
    pub parameters: &'a Parameters,
    pub curves: &'a [Curve],
    pub prefetch: Prefetch,
    pub relay: Option<Relay<'a>>,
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

/// The region's lanes, widened to whole vectors. Panics unless everything that a sweep from
/// `source` to `target` will touch is in bounds.
#[inline(always)]
fn checked_vectors<K: Kernel, L: Lanes>(
    [source, target]: [&Surface<'_>; 2],
    region: Region,
) -> Span {
    let (reach, count) = (const { reach::<K>() }, L::COUNT);
    let vectors = Span::new(
        target.layout.vector_start(region[LANES].start, count),
        target.layout.vector_start(region[LANES].end + count as isize - 1, count),
    );
    let written = [region[SLABS], region[ROWS], vectors];
    let read = [region[SLABS].grown([reach[0]; 2]), region[ROWS].grown([reach[1]; 2]), vectors];
    assert!(written.iter().all(|span| span.len() > 0));
    assert!(source.layout.strides[LANES] == 1 && target.layout.strides[LANES] == 1);
    assert!(source.layout.holds(read, K::FIELDS, source.cells.len()));
    assert!(target.layout.holds(written, K::FIELDS, target.cells.len()));
    vectors
}

/// The address of the first unknown at `node`. It comes from cells, so it may be written through.
#[inline(always)]
fn address(surface: &Surface<'_>, node: Index) -> *mut f64 {
    surface.cells.as_ptr().cast::<f64>().cast_mut().wrapping_add(surface.layout.offset(0, node))
}

struct Rows<'a, K>(&'a Sweep<'a>, PhantomData<K>);

impl<K: Kernel> Task for Rows<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        let job = self.0;
        let vectors = checked_vectors::<K, L>([job.source, job.target], job.region);
        let tables = &job.tables[..K::Tables::<()>::LENGTH];
        let mut has_lanes = K::Tables::filled(false);
        for (table, has_lanes) in tables.iter().zip(has_lanes.slots()) {
            assert!(table.layout.holds(
                [job.region[SLABS], job.region[ROWS], vectors],
                1,
                table.values.len()
            ));
            *has_lanes = table.layout.strides[LANES] == 1;
        }
        // A local copy, which stores cannot alias, stays in registers.
        let mut uniforms = K::Uniforms::filled(0.0);
        uniforms.slots().copy_from_slice(&job.uniforms[..K::Uniforms::LENGTH]);
        let mut strips = if const { InMemory::<K, L>::PAYS } {
            Some(InMemory::<K, L>::new(token))
        } else {
            None
        };
        let checked = Checked::<K, L> { job, token, vectors, tables, has_lanes };
        if const { K::DIMENSIONS == 1 } {
            checked.along_line(uniforms, &mut strips);
        } else {
            checked.over_slabs(&uniforms, &mut strips);
        }
    }
}

/// A sweep whose region lies within its source, its target and its tables.
struct Checked<'a, K: Kernel, L: Lanes> {
    job: &'a Sweep<'a>,
    token: L::Token,
    vectors: Span,
    tables: &'a [Table],
    has_lanes: K::Tables<bool>,
}

/// Where one row starts in the source, in each slab from three before to three after, and in the target.
#[derive(Clone, Copy)]
struct Starts {
    sources: [*const f64; 7],
    target: *mut f64,
    row_stride: usize,
    field_strides: [usize; 2],
}

impl Starts {
    #[inline(always)]
    fn new([source, target]: [&Surface<'_>; 2], first: Index) -> Self {
        Self {
            sources: [address(source, first); 7],
            target: address(target, first),
            row_stride: source.layout.strides[ROWS],
            field_strides: [source.layout.field_stride, target.layout.field_stride],
        }
    }
}

impl<K: Kernel, L: Lanes> Checked<'_, K, L> {
    #[inline(always)]
    fn along_line(&self, mut uniforms: K::Uniforms, strips: &mut Option<InMemory<K, L>>) {
        let Sweep { source, target, region, relay, .. } = *self.job;
        let first = [region[SLABS].start, region[ROWS].start, self.vectors.start];
        let others = relay.map_or([source, target], |relay| relay.others);
        assert!(relay.is_none() || checked_vectors::<K, L>(others, region) == self.vectors);
        let starts = [Starts::new([source, target], first), Starts::new(others, first)];
        let row = self.row(first);
        for step in 0..relay.map_or(1, |relay| relay.steps) {
            if K::CHANGES_IN_TIME {
                let count = K::Uniforms::LENGTH;
                uniforms.slots().copy_from_slice(&self.job.uniforms[step * count..][..count]);
            }
            self.update(&row, starts[step % 2], &uniforms, strips);
            match relay.map(|relay| relay.after) {
                Some(After::Call(after)) => after(step),
                Some(After::Set(pins)) => {
                    for pin in pins {
                        pin.set::<L>(self.token, step);
                    }
                }
                None => {}
            }
        }
    }

    #[inline(always)]
    fn over_slabs(&self, uniforms: &K::Uniforms, strips: &mut Option<InMemory<K, L>>) {
        let (source, target, region) = (*self.job.source, *self.job.target, self.job.region);
        let reach = const { reach::<K>()[0] };
        let first_of = |slab: isize| [slab, region[ROWS].start, self.vectors.start];
        let mut slabs = [std::ptr::null::<f64>(); 7];
        for place in 0..2 * reach {
            slabs[4 - reach + place] =
                address(&source, first_of(region[SLABS].start + place as isize - reach as isize));
        }
        for slab in region[SLABS].nodes() {
            for place in 3 - reach..3 + reach {
                slabs[place] = slabs[place + 1];
            }
            slabs[3 + reach] = address(&source, first_of(slab + reach as isize));
            let mut starts =
                Starts { sources: slabs, ..Starts::new([&source, &target], first_of(slab)) };
            for index in 0..if K::DIMENSIONS > 2 { region[ROWS].len() as isize } else { 1 } {
                let row = self.row([slab, region[ROWS].start + index, self.vectors.start]);
                self.job.prefetch.request(slab - region[SLABS].start, index);
                self.update(&row, starts, uniforms, strips);
                for start in &mut starts.sources {
                    *start = start.wrapping_add(starts.row_stride);
                }
                starts.target = starts.target.wrapping_add(target.layout.strides[ROWS]);
            }
        }
    }

    #[inline(always)]
    fn row(&self, first: Index) -> Row<'_, K> {
        let mut tables = K::Tables::filled(std::ptr::null());
        for (start, table) in tables.slots().iter_mut().zip(self.tables) {
            *start = table.values.as_ptr().wrapping_add(table.layout.offset(0, first));
        }
        Row {
            tables,
            has_lanes: self.has_lanes,
            parameters: self.job.parameters,
            curves: self.job.curves,
        }
    }

    #[inline(always)]
    fn update(
        &self,
        row: &Row<'_, K>,
        starts: Starts,
        uniforms: &K::Uniforms,
        strips: &mut Option<InMemory<K, L>>,
    ) {
        let (lanes, vectors, values) =
            (self.job.region[LANES], self.vectors, K::row(row, uniforms));
        let at = Nodes::<K, L> {
            token: self.token,
            row,
            sources: starts.sources,
            target: starts.target,
            row_stride: starts.row_stride as isize,
            field_strides: starts.field_strides,
            lane: 0,
            wanted: Span::new(lanes.start - vectors.start, lanes.end - vectors.start),
            is_inside: false,
        };
        if const { InMemory::<K, L>::PAYS } {
            if let Some(strips) = strips {
                strips.run(at, vectors.len(), uniforms, &values);
            }
        } else {
            InRegisters::run(at, vectors.len(), uniforms, &values);
        }
    }
}
