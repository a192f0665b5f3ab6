//! Runs one method's tapes over the rows of a region, as `kernel::sweep` runs generated code.

use scheme_compiler::optimise::{Code, Import, Op, Tiers, Value};

use super::assemble::assemble;
use super::machine::{
    COEFFICIENTS, COLUMNS, CONSTANTS, Machine, Operand, ROW_VALUES, STRIP_STRIDE, Tape, Workspace,
    read, write,
};
use super::scalar::{Inputs, ScalarTape};
use crate::kernel::{Context, InKernel, Sweep, address, checked_vectors, reach};
use crate::memory::Surface;
use crate::method::Method;
use crate::region::{Index, LANES, ROWS, SLABS, Span};
use crate::simd::{Lanes, Task, VectorLevel, WIDEST, Window};

/// The streams after [`COLUMNS`]: one for each unknown's result, and then the kernel's sources.
const RESULTS: usize = COLUMNS + 1;

/// A row of memory that a kernel reads.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    /// An unknown, so many slabs and rows away.
    Field {
        field: usize,
        slab: isize,
        row: isize,
    },
    Table(usize),
}

pub struct InterpretedKernel {
    fields: usize,
    reach: [usize; 2],
    coefficients: usize,
    tables: usize,
    constants: Vec<f64>,
    sources: Vec<Source>,
    row: ScalarTape,
    columns: Tape,
    update: Tape,
    /// Whether the update reads a column at another node than its own.
    shifts: bool,
    /// Where these begin in the workspace, after the temporaries, and where it ends.
    columns_start: usize,
    rates_start: usize,
    row_start: usize,
    end: usize,
}

impl InterpretedKernel {
    /// `coefficients` are the values that a sweep will be handed.
    pub fn new(
        code: &Code,
        tiers: &Tiers,
        coefficients: &[Value],
        method: Method,
        dimensions: usize,
    ) -> Self {
        let (fields, reach) = (tiers.update.outputs.len(), reach(method, dimensions));
        let column_count = tiers.columns.outputs.len();
        let column = |index: usize, by: i8| {
            Operand::new(COLUMNS, (index * STRIP_STRIDE) as isize + isize::from(by))
        };
        let (mut constants, mut sources): (Vec<f64>, Vec<Source>) = Default::default();
        let mut stream = |source: Source| {
            let known = sources.iter().position(|&own| own == source);
            sources.extend(known.is_none().then_some(source));
            RESULTS + fields + known.unwrap_or(sources.len() - 1)
        };

        // A sweep checks only what a kernel of this reach may touch, so the tapes are held to that.
        // The columns run a vector beyond the region, where neither tables nor neighbours exist.
        let columns: Vec<Operand> = (0..column_count).map(|index| column(index, 0)).collect();
        let results: Vec<Operand> =
            (0..fields).map(|field| Operand::new(RESULTS + field, 0)).collect();
        let blocks = [(&tiers.columns, columns, false), (&tiers.update, results, true)];
        let [columns, update] = blocks.map(|(block, outputs, is_inside)| {
            let locate = |value: Value| match (block.imports.get(&value), code.op(value)) {
                (Some(Import::Coefficient), _) => {
                    let index = coefficients.iter().position(|&own| own == value);
                    Operand::new(COEFFICIENTS, index.expect("a tier provides it") as isize)
                }
                (Some(&Import::Row(index)), _) => {
                    assert!(index < tiers.row.outputs.len());
                    Operand::new(ROW_VALUES, index as isize)
                }
                (Some(&Import::Table(index)), _) => {
                    assert!(is_inside && tiers.tables[index].axes[LANES]);
                    Operand::new(stream(Source::Table(index)), 0)
                }
                (Some(&Import::Window(index, by)), _) => {
                    assert!(is_inside && index < column_count && by.unsigned_abs() <= 3);
                    column(index, by)
                }
                (None, &Op::Load { field, offset }) => {
                    let [slab, row, lane] = offset.map(isize::from);
                    assert!(
                        field < fields
                            && slab.unsigned_abs() <= reach[0]
                            && row.unsigned_abs() <= reach[1]
                    );
                    assert!(lane == 0 || (is_inside && lane.unsigned_abs() <= method.halo()));
                    Operand::new(stream(Source::Field { field, slab, row }), lane)
                }
                (None, other) => unreachable!("{other:?} belongs to an earlier tier"),
            };
            assemble(code, block, &outputs, &mut constants, locate)
        });

        let columns_start = columns.temporaries.max(update.temporaries) * STRIP_STRIDE;
        let rates_start = columns_start + column_count * STRIP_STRIDE;
        let row_start = rates_start + fields * STRIP_STRIDE;
        Self {
            fields,
            reach,
            coefficients: coefficients.len(),
            tables: tiers.tables.len(),
            constants,
            sources,
            row: ScalarTape::new(code, &tiers.row, coefficients),
            columns,
            update,
            shifts: tiers
                .update
                .imports
                .values()
                .any(|own| matches!(own, Import::Window(_, by) if *by != 0)),
            columns_start,
            rates_start,
            row_start,
            end: row_start + tiers.row.outputs.len(),
        }
    }

    /// With `changes_in_time`, a relay brings one set of coefficients for each step.
    pub fn sweep(&self, level: VectorLevel, job: &Sweep<'_>, changes_in_time: bool) {
        let mut workspace = Workspace::take();
        level.run(InterpretedSweep {
            kernel: self,
            job,
            changes_in_time,
            workspace: &mut workspace,
        });
        workspace.put_back();
    }
}

struct InterpretedSweep<'a> {
    kernel: &'a InterpretedKernel,
    job: &'a Sweep<'a>,
    changes_in_time: bool,
    workspace: &'a mut Workspace,
}

impl Task for InterpretedSweep<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        let Self { kernel, job, changes_in_time, workspace } = self;
        let vectors = checked_vectors(job, kernel.reach, kernel.fields, kernel.tables, L::COUNT);
        let (room, streams) =
            workspace.room(kernel.end, RESULTS + kernel.fields + kernel.sources.len());
        streams[CONSTANTS] = kernel.constants.as_ptr().cast_mut();
        streams[ROW_VALUES] = room.wrapping_add(kernel.row_start);

        let lanes = job.region[LANES];
        let wanted = Span::new(lanes.start - vectors.start, lanes.end - vectors.start);
        let machine = Machine {
            token,
            streams,
            temporaries: room,
            position: 0,
            wanted,
            parameters: job.parameters,
            curves: job.curves,
        };
        // Strips of equal width, since a narrow one costs nearly as much as a wide one. The columns need
        // `lead` more vectors at each end.
        let lead = if kernel.shifts { L::Window::AHEAD } else { 0 };
        let count = vectors.len() / L::COUNT;
        let strip = count.div_ceil(count.div_ceil(Machine::<L>::WIDTH - 2 * lead)) * L::COUNT;
        let mut rows =
            CheckedRows::<L> { kernel, job, machine, room, length: vectors.len(), strip, lead };

        for step in 0..job.relay.map_or(1, |relay| relay.steps) {
            let surfaces = match job.relay {
                Some(relay) if step % 2 == 1 => relay.others,
                _ => [job.input, job.output],
            };
            let first = if changes_in_time { step * kernel.coefficients } else { 0 };
            let coefficients = &job.coefficients[first..][..kernel.coefficients];
            rows.machine.streams[COEFFICIENTS] = coefficients.as_ptr().cast_mut();
            for slab in job.region[SLABS].nodes() {
                for row in job.region[ROWS].nodes() {
                    job.prefetch
                        .request(slab - job.region[SLABS].start, row - job.region[ROWS].start);
                    let first = [slab, row, vectors.start];
                    if row == job.region[ROWS].start {
                        rows.aim(surfaces, first);
                    } else {
                        rows.aim_at_next(surfaces);
                    }
                    rows.update(surfaces, first, coefficients);
                }
            }
            if let Some(relay) = job.relay {
                relay.complete::<L>(token, step);
            }
        }
    }
}

/// A sweep whose region lies within its input, its output and its tables.
struct CheckedRows<'a, L: Lanes> {
    kernel: &'a InterpretedKernel,
    job: &'a Sweep<'a>,
    machine: Machine<'a, L>,
    /// As many values as the kernel's `end`.
    room: *mut f64,
    /// Of each row, in whole vectors' lanes.
    length: usize,
    /// The lanes of a strip, and the vectors by which the columns pass each end of it.
    strip: usize,
    lead: usize,
}

impl<L: Lanes> CheckedRows<'_, L> {
    /// Points the streams at the row whose first vector starts at `first`.
    #[inline(always)]
    fn aim(&mut self, [input, output]: [&Surface<'_>; 2], first: Index) {
        let (kernel, job) = (self.kernel, self.job);

        let streams = &mut self.machine.streams[RESULTS..];
        let (results, sources) = streams.split_at_mut(kernel.fields);
        for (field, stream) in results.iter_mut().enumerate() {
            *stream = address(output, first).wrapping_add(field * output.layout.field_stride);
        }
        for (stream, &source) in sources.iter_mut().zip(&kernel.sources) {
            *stream = match source {
                Source::Field { field, slab, row } => {
                    let start =
                        address(input, [first[SLABS] + slab, first[ROWS] + row, first[LANES]]);
                    start.wrapping_add(field * input.layout.field_stride)
                }
                Source::Table(index) => {
                    let table = &job.tables[index];
                    assert!(table.layout.strides[LANES] == 1);
                    table.values.as_ptr().wrapping_add(table.layout.offset(0, first)).cast_mut()
                }
            };
        }
    }

    /// The same for the next row of the slab, at a part of the cost.
    #[inline(always)]
    fn aim_at_next(&mut self, [input, output]: [&Surface<'_>; 2]) {
        let (results, sources) = self.machine.streams[RESULTS..].split_at_mut(self.kernel.fields);
        for stream in results {
            *stream = stream.wrapping_add(output.layout.strides[ROWS]);
        }
        for (stream, &source) in sources.iter_mut().zip(&self.kernel.sources) {
            let layout = match source {
                Source::Field { .. } => &input.layout,
                Source::Table(index) => &self.job.tables[index].layout,
            };
            *stream = stream.wrapping_add(layout.strides[ROWS]);
        }
    }

    /// Assumes that the streams are aimed at `first`.
    #[inline(always)]
    fn update(&mut self, [input, output]: [&Surface<'_>; 2], first: Index, coefficients: &[f64]) {
        let (kernel, job, room) = (self.kernel, self.job, self.room);
        if !kernel.row.is_empty() {
            self.set_row_values(first, coefficients);
        }
        let (lead, mut start): (usize, usize) = (self.lead, 0);
        while start < self.length {
            let (lane, length) = (start as isize, self.strip.min(self.length - start));
            self.machine.aim(COLUMNS, lane, room.wrapping_add(kernel.columns_start + WIDEST));
            if job.stage.is_some() {
                for field in 0..kernel.fields {
                    self.machine.aim(RESULTS + field, lane, self.rates(field));
                }
            }
            // One call serves both tapes, so that the machine is inlined once.
            for pass in usize::from(kernel.columns.pieces.is_empty())..2 {
                let (tape, lead) =
                    if pass == 0 { (&kernel.columns, lead) } else { (&kernel.update, 0) };
                let (from, vectors) =
                    (lane - (lead * L::COUNT) as isize, length / L::COUNT + 2 * lead);
                // SAFETY: `new` has held the tapes to the kernel's reach, for which `checked_vectors`
                // has vouched, with `WIDEST` values beyond each end of a row. The workspace has as
                // many beyond each column. The output comes from cells, and is not the input.
                unsafe { self.machine.run(tape, from, vectors) };
            }
            if let Some(stage) = job.stage {
                self.finish_stage(
                    stage,
                    [input, output],
                    [first[SLABS], first[ROWS], first[LANES] + lane],
                    length,
                );
            }
            start += length;
        }
    }

    fn set_row_values(&self, first: Index, coefficients: &[f64]) {
        let context = Context { node: first, ..Context::new(self.job.parameters, [0.0; 3], 0.0) };
        let inputs = Inputs { coefficients, tables: self.job.tables, ..Inputs::at(&context) };
        let values = self.room.wrapping_add(self.kernel.row_start);
        // SAFETY: the workspace has a place for each output of the row's tape.
        self.kernel.row.evaluate(&inputs, |index, value| unsafe { *values.add(index) = value });
    }

    /// Where one strip of an unknown's rates waits to be made into a stage.
    #[inline(always)]
    fn rates(&self, field: usize) -> *mut f64 {
        self.room.wrapping_add(self.kernel.rates_start + field * STRIP_STRIDE)
    }

    #[inline(always)]
    fn finish_stage(
        &self,
        stage: InKernel<'_>,
        [input, output]: [&Surface<'_>; 2],
        first: Index,
        length: usize,
    ) {
        let (token, fields) = (self.machine.token, self.kernel.fields);
        let stage = stage.row(address(stage.base, first), input, fields);
        for field in 0..fields {
            let from = address(input, first).wrapping_add(field * input.layout.field_stride);
            let [to, carried_to] = [field, fields + field].map(|array| {
                address(output, first).wrapping_add(array * output.layout.field_stride)
            });
            for lane in (0..length).step_by(L::COUNT) {
                // SAFETY: `checked_vectors` has vouched for both arrays of every unknown in the base,
                // the input and the output, and the rates of a strip fit the workspace.
                unsafe {
                    let rate: L = read(token, self.rates(field).add(lane));
                    let (value, carried) = stage.combine(
                        token,
                        field,
                        from,
                        rate,
                        #[inline(always)]
                        |start| read(token, start.add(lane)),
                    );
                    write(to.add(lane), value);
                    if let Some(carried) = carried {
                        write(carried_to.add(lane), carried);
                    }
                }
            }
        }
    }
}
