//! Runs a generated kernel over the rows of a region.
//!
//! A bounds check per load would cost more than a light kernel's arithmetic. So [`sweep`] checks
//! the whole region once, and generated code reaches memory only through [`Nodes`].

use std::marker::PhantomData;

use super::relay::Relay;
use super::stage::{InKernel, StageRow};
use super::windows::{InMemory, InRegisters};
use super::{Array, Kernel, Lanes, NodeTable, Nodes, Row, may_combine, reach};
use crate::expression::Parameters;
use crate::material::Curve;
use crate::memory::Surface;
use crate::region::{Index, LANES, ROWS, Region, SLABS, Span};
use crate::simd::{Task, VectorLevel};

/// One step on one region. Whole vectors are stored, so lanes of `output` up to the nearest
/// vector boundaries around the region are overwritten too.
pub(crate) struct Sweep<'a> {
    pub input: &'a Surface<'a>,
    pub output: &'a Surface<'a>,
    pub region: Region,
    /// For a relay of a kernel that changes in time, one set per step.
    pub coefficients: &'a [f64],
    pub tables: &'a [NodeTable],
    pub parameters: &'a Parameters,
    pub curves: &'a [Curve],
    pub prefetch: Prefetch,
    pub relay: Option<Relay<'a>>,
    pub stage: Option<InKernel<'a>>,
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
    pub fn request(&self, slab: isize, row: isize) {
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
    level.run(SweepTask::<K>(job, PhantomData));
}

/// The region's lanes, widened to whole vectors of `count` lanes. Panics unless everything that a
/// kernel of this `reach` will touch, in so many `fields` and `tables`, is in bounds.
#[inline(always)]
pub(crate) fn checked_vectors(
    job: &Sweep<'_>,
    reach: [usize; 2],
    fields: usize,
    tables: usize,
    count: usize,
) -> Span {
    let region = job.region;
    let widened = |output: &Surface<'_>| {
        Span::new(
            output.layout.vector_start(region[LANES].start, count),
            output.layout.vector_start(region[LANES].end + count as isize - 1, count),
        )
    };
    let vectors = widened(job.output);
    let written = [region[SLABS], region[ROWS], vectors];
    let read = [region[SLABS].grown([reach[0]; 2]), region[ROWS].grown([reach[1]; 2]), vectors];
    let holds = |surface: &Surface<'_>, region: Region, arrays: usize| {
        surface.layout.strides[LANES] == 1
            && surface.layout.holds(region, arrays, surface.cells.len())
    };
    assert!(written.iter().all(|span| span.len() > 0));
    assert!(holds(job.input, read, fields) && holds(job.output, written, fields));
    if let Some(Relay { others: [input, output], .. }) = job.relay {
        assert!(
            holds(input, read, fields)
                && holds(output, written, fields)
                && widened(output) == vectors
        );
    }
    if let Some(InKernel { base, .. }) = job.stage {
        for surface in [base, job.input, job.output] {
            assert!(holds(surface, written, 2 * fields));
        }
    }
    for table in &job.tables[..tables] {
        assert!(table.layout.holds(written, 1, table.values.len()));
    }
    vectors
}

/// The address of the first unknown at `node`. It comes from cells, so it may be written through.
#[inline(always)]
pub(crate) fn address(surface: &Surface<'_>, node: Index) -> *mut f64 {
    surface.cells.as_ptr().cast::<f64>().cast_mut().wrapping_add(surface.layout.offset(0, node))
}

struct SweepTask<'a, K>(&'a Sweep<'a>, PhantomData<K>);

impl<K: Kernel> Task for SweepTask<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        let job = self.0;
        let (reach, tables) = (const { reach(K::METHOD, K::DIMENSIONS) }, K::Tables::<()>::LENGTH);
        let vectors = checked_vectors(job, reach, K::FIELDS, tables, L::COUNT);
        assert!(job.stage.is_none() || const { may_combine::<K>() });
        let tables = &job.tables[..tables];
        let mut has_lanes = K::Tables::filled(false);
        for (table, has_lanes) in tables.iter().zip(has_lanes.slots()) {
            *has_lanes = table.layout.strides[LANES] == 1;
        }
        // The compiler can keep a local copy in registers, since it knows that no store changes it.
        let mut coefficients = K::Coefficients::filled(0.0);
        coefficients.slots().copy_from_slice(&job.coefficients[..K::Coefficients::LENGTH]);
        let mut strips = if const { InMemory::<K, L>::PAYS } {
            Some(InMemory::<K, L>::new(token))
        } else {
            None
        };
        let checked = Checked::<K, L> { job, token, vectors, tables, has_lanes };
        if const { K::DIMENSIONS == 1 } {
            checked.along_line(coefficients, &mut strips);
        } else {
            checked.over_slabs(&coefficients, &mut strips);
        }
    }
}

/// A sweep whose region lies within its input, its output and its tables.
struct Checked<'a, K: Kernel, L: Lanes> {
    job: &'a Sweep<'a>,
    token: L::Token,
    vectors: Span,
    tables: &'a [NodeTable],
    has_lanes: K::Tables<bool>,
}

/// Where one row starts in the input, in each slab from three before to three after, and in the
/// output.
#[derive(Clone, Copy)]
struct Starts {
    input_slabs: [*const f64; 7],
    output: *mut f64,
    row_stride: usize,
    field_strides: [usize; 2],
}

impl Starts {
    #[inline(always)]
    fn new([input, output]: [&Surface<'_>; 2], first: Index) -> Self {
        Self {
            input_slabs: [address(input, first); 7],
            output: address(output, first),
            row_stride: input.layout.strides[ROWS],
            field_strides: [input.layout.field_stride, output.layout.field_stride],
        }
    }
}

impl<K: Kernel, L: Lanes> Checked<'_, K, L> {
    #[inline(always)]
    fn along_line(&self, mut coefficients: K::Coefficients, strips: &mut Option<InMemory<K, L>>) {
        let Sweep { input, output, region, relay, .. } = *self.job;
        let first = [region[SLABS].start, region[ROWS].start, self.vectors.start];
        let others = relay.map_or([input, output], |relay| relay.others);

        let starts = [Starts::new([input, output], first), Starts::new(others, first)];
        let row = self.row(first);
        for step in 0..relay.map_or(1, |relay| relay.steps) {
            if K::CHANGES_IN_TIME {
                let count = K::Coefficients::LENGTH;
                coefficients
                    .slots()
                    .copy_from_slice(&self.job.coefficients[step * count..][..count]);
            }
            self.update(&row, starts[step % 2], None, &coefficients, strips);
            if let Some(relay) = relay {
                relay.complete::<L>(self.token, step);
            }
        }
    }

    #[inline(always)]
    fn over_slabs(&self, coefficients: &K::Coefficients, strips: &mut Option<InMemory<K, L>>) {
        let (input, output, region) = (*self.job.input, *self.job.output, self.job.region);
        let reach = const { reach(K::METHOD, K::DIMENSIONS)[0] };
        let first_of = |slab: isize| [slab, region[ROWS].start, self.vectors.start];
        let mut slabs = [std::ptr::null::<f64>(); 7];
        for place in 0..2 * reach {
            slabs[4 - reach + place] =
                address(&input, first_of(region[SLABS].start + place as isize - reach as isize));
        }
        for slab in region[SLABS].nodes() {
            for place in 3 - reach..3 + reach {
                slabs[place] = slabs[place + 1];
            }
            slabs[3 + reach] = address(&input, first_of(slab + reach as isize));
            let mut starts =
                Starts { input_slabs: slabs, ..Starts::new([&input, &output], first_of(slab)) };
            for index in 0..if K::DIMENSIONS > 2 { region[ROWS].len() as isize } else { 1 } {
                let first = [slab, region[ROWS].start + index, self.vectors.start];
                let (row, stage) =
                    (self.row(first), self.job.stage.filter(|_| const { may_combine::<K>() }));
                let stage =
                    stage.map(|stage| stage.row(address(stage.base, first), &input, K::FIELDS));
                self.job.prefetch.request(slab - region[SLABS].start, index);
                self.update(&row, starts, stage, coefficients, strips);
                for start in &mut starts.input_slabs {
                    *start = start.wrapping_add(starts.row_stride);
                }
                starts.output = starts.output.wrapping_add(output.layout.strides[ROWS]);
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
        stage: Option<StageRow>,
        coefficients: &K::Coefficients,
        strips: &mut Option<InMemory<K, L>>,
    ) {
        let (lanes, vectors, values) =
            (self.job.region[LANES], self.vectors, K::row(row, coefficients));
        let at = Nodes::<K, L> {
            token: self.token,
            row,
            input_slabs: starts.input_slabs,
            output: starts.output,
            row_stride: starts.row_stride as isize,
            field_strides: starts.field_strides,
            lane: 0,
            wanted: Span::new(lanes.start - vectors.start, lanes.end - vectors.start),
            is_inside: false,
            stage,
        };
        if const { InMemory::<K, L>::PAYS } {
            if let Some(strips) = strips {
                strips.run(at, vectors.len(), coefficients, &values);
            }
        } else {
            InRegisters::run(at, vectors.len(), coefficients, &values);
        }
    }
}
