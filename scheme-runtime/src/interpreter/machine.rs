//! The machine that runs a block on a strip of vectors.
//!
//! It has one accumulator, which is a whole strip of up to 16 vectors and lives in the processor's
//! registers. So one choice of an instruction serves up to 128 nodes, and a result that the next
//! instruction uses never goes to memory. All else is read through *streams*: pointers, of which
//! some move along the row with the strip.

use std::cell::Cell;

use super::power_of_literal;
use crate::expression::{Binary, Parameters, Primitive};
use crate::material::Curve;
use crate::region::Span;
use crate::simd::{Lanes, Real, WIDEST};

/// Vectors in the widest strip. AVX-512 has 32 registers, and half of them are for operands.
pub const WIDEST_STRIP: usize = 16;

/// From one temporary strip to the next. The extra line keeps them off each other's cache sets.
pub const STRIP_STRIDE: usize = (WIDEST_STRIP + 1) * WIDEST;

/// The streams that every tape has. The first three have one number for all lanes, and those from
/// [`COLUMNS`] on move.
pub const CONSTANTS: usize = 0;
pub const COEFFICIENTS: usize = 1;
pub const ROW_VALUES: usize = 2;
pub const TEMPORARIES: usize = 3;
pub const COLUMNS: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Operand {
    pub stream: u32,
    /// In values.
    pub offset: i32,
}

impl Operand {
    pub fn new(stream: usize, offset: isize) -> Self {
        Self { stream: stream as u32, offset: offset as i32 }
    }

    #[inline(always)]
    pub fn is_uniform(self) -> bool {
        (self.stream as usize) < TEMPORARIES
    }
}

/// What becomes of the accumulator `a`, given the operands `x` and `y`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Load,
    /// Writes `a` to `x`.
    Store,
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
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub action: Action,
    pub x: Operand,
    pub y: Operand,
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

/// Lanes are counted from the first vector of the row.
pub struct Machine<'a, L: Lanes> {
    pub token: L::Token,
    pub streams: &'a mut [*mut f64],
    /// The lane that the moving streams point at.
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

impl<L: Lanes> Machine<'_, L> {
    /// Points a moving stream so that `lane` lies at `address`.
    #[inline(always)]
    pub fn aim(&mut self, stream: usize, lane: isize, address: *mut f64) {
        self.streams[stream] = address.wrapping_offset(self.position - lane);
    }

    #[inline(always)]
    fn address(&self, operand: Operand) -> *mut f64 {
        self.streams[operand.stream as usize].wrapping_offset(operand.offset as isize)
    }

    /// Runs `tape` on so many `vectors` from lane `first`. The last strip may overlap the one
    /// before it, so that none reaches past the end.
    ///
    /// # Safety
    ///
    /// At each of those vectors, every operand of the tape must be readable, and every one that it
    /// stores to writable. [`TEMPORARIES`] must have room for the tape's own. What it stores in a
    /// moving stream it must not read through another.
    #[inline(always)]
    pub unsafe fn run(&mut self, tape: &Tape, first: isize, vectors: usize) {
        // A wider strip would not fit the registers, or its temporaries the first-level cache.
        let is_roomy = L::COUNT == WIDEST && tape.temporaries <= 24;
        let widest =
            (if is_roomy { WIDEST_STRIP } else { WIDEST_STRIP / 2 }).min(1 << vectors.ilog2());
        let mut done: usize = 0;
        while done < vectors {
            let left = vectors - done;
            // A few vectors beyond a power of two cost less as a strip of their own.
            let width = (left - left / 5).next_power_of_two().min(widest);
            let start = done.min(vectors - width);
            let lane = first + (start * L::COUNT) as isize;
            if lane != self.position {
                for stream in &mut self.streams[COLUMNS..] {
                    *stream = stream.wrapping_offset(lane - self.position);
                }
                self.position = lane;
            }
            for piece in &tape.pieces {
                // SAFETY: the strip lies within the vectors that the caller has vouched for.
                unsafe {
                    match (piece, width) {
                        (Piece::InRegisters(all), WIDEST_STRIP) if L::COUNT == WIDEST => {
                            self.execute::<WIDEST_STRIP>(all)
                        }
                        (Piece::InRegisters(all), 8) => self.execute::<8>(all),
                        (Piece::InRegisters(all), 4) => self.execute::<4>(all),
                        (Piece::InRegisters(all), 2) => self.execute::<2>(all),
                        (Piece::InRegisters(all), _) => self.execute::<1>(all),
                        (Piece::Call { primitive, operands, result }, _) => {
                            self.call(*primitive, operands, *result, width)
                        }
                        (&Piece::PowerOf { base, exponent, result }, _) => {
                            self.power_of(base, [exponent, result], width)
                        }
                    }
                }
            }
            done = start + width;
        }
    }

    /// # Safety
    ///
    /// As for [`Self::run`], on `N` vectors from the present position.
    #[inline(always)]
    unsafe fn execute<const N: usize>(&self, instructions: &[Instruction]) {
        let token = self.token;
        let mut strip = [L::splat(token, 0.0); N];
        for &Instruction { action, x, y } in instructions {
            // Expands to one unrolled loop for each way in which the operands can be uniform.
            macro_rules! each {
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
                    $(let $uniform = L::splat(token, unsafe { *self.address($uniform) });)*
                    $(let $varying = self.address($varying);)*
                    for (_index, vector) in strip.iter_mut().enumerate() {
                        // SAFETY: the same.
                        $(let $varying: L = unsafe { read(token, $varying.wrapping_add(_index * L::COUNT)) };)*
                        let $a = *vector;
                        *vector = $result;
                    }
                }};
            }
            match action {
                Action::Load => each!(|_a, x| x),
                Action::Store => {
                    let start = self.address(x);
                    for (index, &vector) in strip.iter().enumerate() {
                        // SAFETY: the caller vouches for the operand.
                        unsafe { write(start.wrapping_add(index * L::COUNT), vector) };
                    }
                }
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
        let (token, length, result) = (self.token, vectors * L::COUNT, self.address(result));
        let [first, last] =
            [operands[0], operands[operands.len() - 1]].map(|own| self.address(own));
        // SAFETY: the caller vouches for `length` values at each operand and at the result, and no
        // reference outlives the operation that it is made for.
        unsafe {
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
                            *argument = *self.address(operand).add(lane);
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
        let [exponent, result] = exponent_and_result.map(|own| self.address(own));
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
