//! Bounds on the input and on the work done for it. They count, and never time, so that an
//! expansion succeeds or fails alike on every machine. `docs/language.md` lists them.

/// Tokens in one invocation.
pub const TOKENS: usize = 20_000;
/// Levels of brackets, signs and powers in one expression.
pub const NESTING: usize = 64;
/// Levels of an expression once the functions it calls are written out.
pub const INLINED_NESTING: usize = 200;
/// Size of a literal exponent.
pub const EXPONENT: i32 = 1000;
pub const UNKNOWNS: usize = 16;
pub const ARGUMENTS: usize = 16;
/// Levels of a derived expression; bounds the recursion of every pass over the graph.
pub const DERIVED_NESTING: u16 = 600;
/// Operands handled while deriving.
pub const WORK: usize = 1_500_000;
/// Terms in one expanded derivative.
pub const TERMS: usize = 6_000;
/// Operations in one generated function.
pub const OPERATIONS: usize = 8_000;
