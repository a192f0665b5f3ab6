//! An exact solution along a line of nodes, as `kernel::evaluate_line` gives it for generated code.

use scheme_compiler::algebra::Symbol;
use scheme_compiler::optimise::{Block, Code, Op, Value};

use super::assemble::assemble;
use super::machine::{
    COEFFICIENTS, COLUMNS, CONSTANTS, Machine, Operand, STRIP_STRIDE, Tape, Workspace,
};
use super::scalar::{Inputs, ScalarTape};
use crate::kernel::{Context, Line};
use crate::region::Span;
use crate::simd::{Lanes, Task, VectorLevel, WIDEST};

/// Points that are worked out at a time. The workspace starts with so many of each coordinate and of
/// the value, which the stream of the columns serves. The coefficients and temporaries follow.
const BATCH: usize = STRIP * WIDEST;
/// Solutions spend their time in functions, for which a wide strip gains nothing.
const STRIP: usize = 4;

pub struct InterpretedSolution {
    coefficients: ScalarTape,
    coefficient_count: usize,
    constants: Vec<f64>,
    value: Tape,
}

impl InterpretedSolution {
    pub fn new(code: &Code, coefficients: &Block, value: &Block) -> Self {
        let batch = |index: usize| Operand::new(COLUMNS, (index * BATCH) as isize);
        let locate = |own: Value| match (
            coefficients.outputs.iter().position(|&known| known == own),
            code.op(own),
        ) {
            (Some(index), _) => Operand::new(COEFFICIENTS, index as isize),
            (None, &Op::Input(Symbol::Coordinate { axis: axis @ 0..3, .. })) => batch(axis),
            (None, other) => unreachable!("{other:?} is the same at every position"),
        };
        let mut constants: Vec<f64> = Vec::new();
        Self {
            value: assemble(code, value, &[batch(3)], &mut constants, locate),
            coefficients: ScalarTape::new(code, coefficients, &[]),
            coefficient_count: coefficients.outputs.len(),
            constants,
        }
    }

    pub fn evaluate(&self, level: VectorLevel, at: &Context<'_>, line: &Line<'_>, out: &mut [f64]) {
        let mut workspace = Workspace::take();
        level.run(AlongLine { solution: self, at, line, out, workspace: &mut workspace });
        workspace.put_back();
    }
}

struct AlongLine<'a> {
    solution: &'a InterpretedSolution,
    at: &'a Context<'a>,
    line: &'a Line<'a>,
    out: &'a mut [f64],
    workspace: &'a mut Workspace,
}

impl Task for AlongLine<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, token: L::Token) {
        let Self { solution, at, line, out, workspace } = self;
        let temporaries = 4 * BATCH + solution.coefficient_count.next_multiple_of(WIDEST);
        let (room, streams) =
            workspace.room(temporaries + solution.value.temporaries * STRIP_STRIDE, COLUMNS + 1);
        let coefficients = room.wrapping_add(4 * BATCH);
        // SAFETY: the workspace has a place for each coefficient.
        let put = |index: usize, value: f64| unsafe { *coefficients.add(index) = value };
        solution.coefficients.evaluate(&Inputs::at(at), put);
        streams[CONSTANTS] = solution.constants.as_ptr().cast_mut();
        streams[COEFFICIENTS] = coefficients;

        let wanted = Span::new(0, BATCH as isize);
        let mut machine = Machine::<L, STRIP> {
            token,
            streams,
            temporaries: room.wrapping_add(temporaries),
            position: 0,
            wanted,
            parameters: at.parameters,
            curves: &[],
        };
        let strip = Machine::<L, STRIP>::WIDTH * L::COUNT;
        for (values, coordinates) in out.chunks_mut(strip).zip(line.coordinates.chunks(strip)) {
            let (count, vectors) = (values.len(), values.len().div_ceil(L::COUNT));
            machine.aim(COLUMNS, 0, room);
            // SAFETY: the tape touches only the four batches, the coefficients, the constants and its
            // temporaries. The slices are made and dropped while it does not run.
            unsafe {
                for axis in 0..3 {
                    let batch =
                        std::slice::from_raw_parts_mut(room.add(axis * BATCH), vectors * L::COUNT);
                    // Spare lanes repeat a point, since given data may mean nothing elsewhere.
                    batch.fill(if axis == line.axis { coordinates[0] } else { line.through[axis] });
                    if axis == line.axis {
                        batch[..count].copy_from_slice(&coordinates[..count]);
                    }
                }
                machine.run(&solution.value, 0, vectors);
                values.copy_from_slice(std::slice::from_raw_parts(room.add(3 * BATCH), count));
            }
        }
    }
}
