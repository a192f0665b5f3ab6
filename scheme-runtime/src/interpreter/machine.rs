//! The machine that runs a block on a strip of vectors.
//!
//! It has one accumulator, which is a whole strip of up to 20 vectors and lives in the processor's
//! registers. So one choice of an instruction serves up to 160 nodes, and a result that the next
//! instruction uses never goes to memory. All else is read through *streams*: pointers to lane 0
//! of a row, or to numbers that are the same for all lanes.

use std::cell::Cell;

use super::power_of_literal;
use crate::expression::{Binary, Parameters, Primitive};
use crate::material::Curve;
use crate::region::Span;
use crate::simd::{Lanes, Real, WIDEST};

/// Vectors in the widest strip. AVX-512 has registers for more, but more gain nothing.
pub const WIDEST_STRIP: usize = 20;
/// The same for the levels with half as many registers.
const NARROW_STRIP: usize = 12;
/// From one temporary strip to the next. The extra line keeps them off each other's cache sets.
pub const STRIP_STRIDE: usize = (WIDEST_STRIP + 1) * WIDEST;

/// The streams that every tape has. The first three have one number for all lanes.
pub const CONSTANTS: usize = 0;
pub const COEFFICIENTS: usize = 1;
pub const ROW_VALUES: usize = 2;
pub const TEMPORARIES: usize = 3;
pub const COLUMNS: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Operand {
    pub stream: u32,
    pub bytes: i32,
}

impl Operand {
    pub fn new(stream: usize, offset: isize) -> Self {
        Self { stream: stream as u32, bytes: (offset * size_of::<f64>() as isize) as i32 }
    }

    #[inline(always)]
    pub fn is_uniform(self) -> bool {
        (self.stream as usize) < TEMPORARIES
    }
}

/// What becomes of the accumulator `a`, given the operands `x`, `y` and `z`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Load,

    Add,
    /// `a - x`
    Subtract,
    /// `x - a`
    SubtractFrom,
    Multiply,
    /// `a / x`
    Divide,
    /// `x / a`
    DivideInto,
    Min,
    Max,
    Square,
    Negate,
    Abs,
    Sqrt,
    Step,
    Sign,
    /// `x` where `a` holds, and else `y`.
    Select,
    /// These six round once. `a + x*y`
    AddProduct,
    /// `a - x*y`
    SubtractProduct,
    /// `x*y - a`
    SubtractFromProduct,
    /// `a*x + y`
    ScaleAndAdd,
    /// `y - a*x`
    ScaleAndSubtractFrom,
    /// `a*x - y`
    ScaleAndSubtract,
    /// `a*a + x`, rounded once.
    SquareAndAdd,
    /// A load and one of the above in one, with `z` in place of `a`. `z + x`
    LoadAdd,
    LoadSubtract,
    LoadSubtractFrom,
    LoadMultiply,
    LoadScaleAndAdd,
    LoadScaleAndSubtractFrom,
    LoadScaleAndSubtract,
    /// `z + x - 2*y`, of which nearly every kernel has several.
    SecondDifference,
}

impl Action {
    /// The action that does a load and then this one.
    pub fn after_load(self) -> Option<Self> {
        Some(match self {
            Self::Add => Self::LoadAdd,
            Self::Subtract => Self::LoadSubtract,
            Self::SubtractFrom => Self::LoadSubtractFrom,
            Self::Multiply => Self::LoadMultiply,
            Self::ScaleAndAdd => Self::LoadScaleAndAdd,
            Self::ScaleAndSubtractFrom => Self::LoadScaleAndSubtractFrom,
            Self::ScaleAndSubtract => Self::LoadScaleAndSubtract,
            _ => return None,
        })
    }
}

/// To choose an action costs as much as to do it on a whole strip. So the loads and stores, which are
/// half of all work, ride along with the actions.
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub action: Action,
    pub x: Operand,
    pub y: Operand,
    /// It is never uniform.
    pub z: Operand,
    /// Gets the result. It is none of the operands, since a vector may be worked out twice.
    pub to: Option<Operand>,
}

#[derive(Debug)]
pub enum Piece {
    /// The accumulator starts undefined, and is dropped at the end.
    InRegisters(Vec<Instruction>),
    /// A function that needs the registers for itself. None of its operands is uniform.
    Call { primitive: Primitive, operands: Vec<Operand>, result: Operand },
    /// `base^exponent`, for a number in the equation.
    PowerOf { base: f64, exponent: Operand, result: Operand },
}

#[derive(Debug, Default)]
pub struct Tape {
    pub pieces: Vec<Piece>,
    /// How many strips of [`TEMPORARIES`] it uses.
    pub temporaries: usize,
}

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CacheLine([f64; WIDEST]);

/// A thread's memory for running tapes.
#[derive(Default)]
pub struct Workspace {
    lines: Vec<CacheLine>,
    streams: Vec<*mut f64>,
}

thread_local!(static WORKSPACE: Cell<Option<Box<Workspace>>> = const { Cell::new(None) });

impl Workspace {
    /// It is taken and not borrowed, since a wall or given data may run another tape in between.
    #[inline]
    pub fn take() -> Box<Self> {
        WORKSPACE.take().unwrap_or_default()
    }

    #[inline]
    pub fn put_back(self: Box<Self>) {
        WORKSPACE.set(Some(self));
    }

    /// Room for so many `values`, from the start of a cache line, and for so many `streams`.
    #[inline]
    pub fn room(&mut self, values: usize, streams: usize) -> (*mut f64, &mut [*mut f64]) {
        if self.lines.len() * WIDEST < values || self.streams.len() < streams {
            self.grow(values, streams);
        }
        (self.lines.as_mut_ptr().cast(), &mut self.streams[..streams])
    }

    #[cold]
    fn grow(&mut self, values: usize, streams: usize) {
        self.lines.resize(self.lines.len().max(values.div_ceil(WIDEST)), CacheLine([0.0; WIDEST]));
        self.streams.resize(self.streams.len().max(streams), std::ptr::null_mut());
    }
}

/// Lanes are counted from the first vector of the row. Its code, and the time to compile it, grow
/// with `MOST`: the most vectors that its user wants in a strip.
pub struct Machine<'a, L: Lanes, const MOST: usize = WIDEST_STRIP> {
    pub token: L::Token,
    pub streams: &'a mut [*mut f64],
    /// Room for the temporaries, wherever the strip lies.
    pub temporaries: *mut f64,
    /// The first lane of the strip.
    pub position: isize,
    /// The other lanes hold padding, on which a user's closure might panic.
    pub wanted: Span,
    pub parameters: &'a Parameters,
    pub curves: &'a [Curve],
}

/// # Safety
///
/// `L::COUNT` values must be readable there.
#[inline(always)]
pub unsafe fn read<L: Lanes>(token: L::Token, start: *const f64) -> L {
    // SAFETY: the caller's promise. The slice is gone before any store.
    L::load(token, unsafe { std::slice::from_raw_parts(start, L::COUNT) })
}

/// # Safety
///
/// `L::COUNT` values must be writable there, with no reference to them live but to cells.
#[inline(always)]
pub unsafe fn write<L: Lanes>(start: *mut f64, value: L) {
    // SAFETY: the caller's promise.
    value.store(unsafe { std::slice::from_raw_parts_mut(start, L::COUNT) });
}

impl<L: Lanes, const MOST: usize> Machine<'_, L, MOST> {
    /// Points a stream so that `lane` lies at `address`.
    #[inline(always)]
    pub fn aim(&mut self, stream: usize, lane: isize, address: *mut f64) {
        self.streams[stream] = address.wrapping_offset(-lane);
    }

    /// # Safety
    ///
    /// The operand's stream must exist, and the operand lie in memory.
    #[inline(always)]
    unsafe fn address(&self, operand: Operand, lane: isize) -> *mut f64 {
        // SAFETY: the caller's promise. Without the hint, each load would test its address for null.
        unsafe {
            let address = self
                .streams
                .get_unchecked(operand.stream as usize)
                .wrapping_byte_offset(operand.bytes as isize)
                .wrapping_offset(lane);
            std::hint::assert_unchecked(!address.is_null());
            address
        }
    }

    /// The most vectors that a strip can have.
    pub const WIDTH: usize =
        if L::COUNT == WIDEST || MOST < NARROW_STRIP { MOST } else { NARROW_STRIP };

    /// Runs `tape` on one strip of so many `vectors`, from lane `first`.
    ///
    /// # Safety
    ///
    /// At each of those vectors, every operand of the tape must be readable, and every one that it
    /// stores to writable. The temporaries must have room for the tape's own. What it stores in a
    /// stream it must not read through another.
    #[inline(always)]
    pub unsafe fn run(&mut self, tape: &Tape, first: isize, vectors: usize) {
        assert!((1..=Self::WIDTH).contains(&vectors));
        self.aim(TEMPORARIES, first, self.temporaries);
        self.position = first;
        for piece in &tape.pieces {
            // SAFETY: the caller's promise.
            unsafe {
                match piece {
                    Piece::InRegisters(all) => self.execute(all, vectors),
                    Piece::Call { primitive, operands, result } => {
                        self.call(*primitive, operands, *result, vectors)
                    }
                    &Piece::PowerOf { base, exponent, result } => {
                        self.power_of(base, [exponent, result], vectors)
                    }
                }
            }
        }
    }

    /// Calls `visit` with each place in the accumulator that is in use, and the lane that it holds.
    ///
    /// A loop of unknown length would keep the accumulator in memory. So this is written out, in pairs,
    /// with an exit before each. The first pair holds the `last` two vectors, so for an odd count one
    /// vector is worked out twice.
    #[cfg(not(unoptimised))]
    #[inline(always)]
    fn along_strip(vectors: usize, last: [usize; 2], mut visit: impl FnMut(usize, usize)) {
        visit(0, last[0]);
        visit(1, last[1]);
        macro_rules! pairs {
        ($($place:literal)*) => {$(
            if const { $place >= Self::WIDTH } || vectors <= $place {
                return;
            }
            visit($place, ($place - 2) * L::COUNT);
            visit($place + 1, ($place - 1) * L::COUNT);
        )*};
    }
        pairs!(2 4 6 8 10 12 14 16 18);
        const { assert!(Self::WIDTH <= 20 && Self::WIDTH.is_multiple_of(2)) };
    }

    /// Without optimisation each copy of `visit` has its own room on the stack, and twenty of them would
    /// overflow a thread of 2 MB.
    #[cfg(unoptimised)]
    #[inline(always)]
    fn along_strip(vectors: usize, _: [usize; 2], mut visit: impl FnMut(usize, usize)) {
        for place in 0..vectors {
            visit(place, place * L::COUNT);
        }
    }

    /// # Safety
    ///
    /// As for [`Self::run`], on so many `vectors` from the present position.
    #[inline(always)]
    unsafe fn execute(&self, instructions: &[Instruction], vectors: usize) {
        let (token, position) = (self.token, self.position);
        let mut strip = [L::splat(token, 0.0); WIDEST_STRIP];
        let last = [1, 2].map(|back| vectors.saturating_sub(back) * L::COUNT);
        for instruction in instructions {
            let Instruction { action, x, y, z, to } = instruction;
            // Expands to one unrolled loop for each way in which the operands can be uniform. Those
            // after a `;` never are.
            macro_rules! each {
                (|$($operand:ident),*; $($varying:ident),*| $result:expr) => {
                    each!(@ _a, $result, [$($operand)*] [] [$($varying)*])
                };
                (|$a:ident $(, $operand:ident)*| $result:expr) => { each!(@ $a, $result, [$($operand)*] [] []) };
                (@ $a:ident, $result:expr, [$next:ident $($rest:ident)*] [$($uniform:ident)*] [$($varying:ident)*]) => {
                    if $next.is_uniform() {
                        each!(@ $a, $result, [$($rest)*] [$($uniform)* $next] [$($varying)*])
                    } else {
                        each!(@ $a, $result, [$($rest)*] [$($uniform)*] [$($varying)* $next])
                    }
                };
                (@ $a:ident, $result:expr, [] [$($uniform:ident)*] [$($varying:ident)*]) => {{
                    // SAFETY: the caller vouches for the operands.
                    $(let $uniform = L::splat(token, unsafe { *self.address(*$uniform, 0) });)*
                    // SAFETY: the same.
                    $(let $varying = unsafe { self.address(*$varying, position) };)*
                    let mut compute = {
                        #[inline(always)]
                        |index: usize, _lane: usize| {
                            // SAFETY: the same.
                            $(let $varying: L = unsafe { read(token, $varying.add(_lane)) };)*
                            let $a = strip[index];
                            strip[index] = $result;
                            strip[index]
                        }
                    };
                    if let Some(to) = to {
                        // SAFETY: the same.
                        let start = unsafe { self.address(*to, position) };
                        Self::along_strip(vectors, last, #[inline(always)] |index, lane| {
                            let result = compute(index, lane);
                            // SAFETY: the same.
                            unsafe { write(start.add(lane), result) };
                        });
                    } else {
                        Self::along_strip(vectors, last, #[inline(always)] |index, lane| {
                            compute(index, lane);
                        });
                    }
                }};
            }
            match action {
                Action::Load => each!(|_a, x| x),
                Action::Add => each!(|a, x| a + x),
                Action::Subtract => each!(|a, x| a - x),
                Action::SubtractFrom => each!(|a, x| x - a),
                Action::Multiply => each!(|a, x| a * x),
                Action::Divide => each!(|a, x| a / x),
                Action::DivideInto => each!(|a, x| x / a),
                Action::Min => each!(|a, x| Real::min(a, x)),
                Action::Max => each!(|a, x| Real::max(a, x)),
                Action::Square => each!(|a| a * a),
                Action::Negate => each!(|a| -a),
                Action::Abs => each!(|a| Real::abs(a)),
                Action::Sqrt => each!(|a| Real::sqrt(a)),
                Action::Step => each!(|a| Real::step(a)),
                Action::Sign => each!(|a| Real::sign(a)),
                Action::Select => each!(|a, x, y| a.select(x, y)),
                Action::AddProduct => each!(|a, x, y| x.mul_add(y, a)),
                Action::SubtractProduct => each!(|a, x, y| (-x).mul_add(y, a)),
                Action::SubtractFromProduct => each!(|a, x, y| x.mul_add(y, -a)),
                Action::ScaleAndAdd => each!(|a, x, y| a.mul_add(x, y)),
                Action::ScaleAndSubtractFrom => each!(|a, x, y| (-a).mul_add(x, y)),
                Action::ScaleAndSubtract => each!(|a, x, y| a.mul_add(x, -y)),
                Action::SquareAndAdd => each!(|a, x| a.mul_add(a, x)),
                Action::LoadAdd => each!(|x; z| z + x),
                Action::LoadSubtract => each!(|x; z| z - x),
                Action::LoadSubtractFrom => each!(|x; z| x - z),
                Action::LoadMultiply => each!(|x; z| z * x),
                Action::LoadScaleAndAdd => each!(|x, y; z| z.mul_add(x, y)),
                Action::LoadScaleAndSubtractFrom => each!(|x, y; z| (-z).mul_add(x, y)),
                Action::LoadScaleAndSubtract => each!(|x, y; z| z.mul_add(x, -y)),
                Action::SecondDifference => {
                    each!(|; x, y, z| (-y).mul_add(L::splat(token, 2.0), z + x))
                }
            }
        }
    }

    /// # Safety
    ///
    /// As for [`Self::run`], on so many `vectors` from the present position.
    #[inline(always)]
    unsafe fn call(
        &self,
        primitive: Primitive,
        operands: &[Operand],
        result: Operand,
        vectors: usize,
    ) {
        let (token, length) = (self.token, vectors * L::COUNT);
        // SAFETY: the caller vouches for `length` values at each operand and at the result, and no
        // reference outlives the operation that it is made for.
        unsafe {
            let [first, last, result] = [operands[0], operands[operands.len() - 1], result]
                .map(|own| self.address(own, self.position));
            match primitive {
                Primitive::Unary(function) => {
                    for lane in (0..length).step_by(L::COUNT) {
                        write(result.add(lane), function.apply(read::<L>(token, first.add(lane))));
                    }
                }
                Primitive::Binary(function) => {
                    for lane in (0..length).step_by(L::COUNT) {
                        let (a, b): (L, L) =
                            (read(token, first.add(lane)), read(token, last.add(lane)));
                        write(result.add(lane), function.apply_to_lanes(a, b));
                    }
                }
                Primitive::Integral(curve) => {
                    std::ptr::copy(first, result, length);
                    self.curves[curve].replace_each(std::slice::from_raw_parts_mut(result, length));
                }
                Primitive::Given(index, orders) => {
                    let (datum, mut arguments) = (&self.parameters.data[index], [0.0; 3]);
                    for lane in 0..length {
                        for (argument, &operand) in arguments.iter_mut().zip(operands) {
                            *argument = *self.address(operand, self.position).add(lane);
                        }
                        let is_wanted =
                            self.wanted.nodes().contains(&(self.position + lane as isize));
                        let arguments = &arguments[..operands.len()];
                        *result.add(lane) =
                            if is_wanted { datum.derivative(orders, arguments, 0.0) } else { 0.0 };
                    }
                }
                Primitive::Select | Primitive::Rust(_) => {
                    unreachable!("neither is assembled as a call")
                }
            }
        }
    }

    /// # Safety
    ///
    /// As for [`Self::call`].
    #[inline(always)]
    unsafe fn power_of(&self, base: f64, exponent_and_result: [Operand; 2], vectors: usize) {
        // SAFETY: the caller vouches for both operands.
        let [exponent, result] =
            exponent_and_result.map(|own| unsafe { self.address(own, self.position) });
        for lane in (0..vectors * L::COUNT).step_by(L::COUNT) {
            // SAFETY: the caller vouches for both operands.
            unsafe {
                if L::COUNT == 1 {
                    *result.add(lane) = power_of_literal(base, *exponent.add(lane));
                } else {
                    let exponent: L = read(self.token, exponent.add(lane));
                    write(
                        result.add(lane),
                        Binary::Pow.apply_to_lanes(L::splat(self.token, base), exponent),
                    );
                }
            }
        }
    }
}
