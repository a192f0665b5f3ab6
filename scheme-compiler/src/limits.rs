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
/// Letters of a name in a text. To suggest a name costs the product of two lengths.
pub const NAME: usize = 200;
/// Parameters of equations in a text.
pub const PARAMETERS: usize = 1_000;
/// Bytes of a formula in a case file.
pub const FORMULA_LENGTH: usize = 10_000;
/// Levels of a formula's syntax tree. Only its brackets count toward [`NESTING`], and each bracket
/// may hold a sum, a product, some signs and a power.
pub const FORMULA_LEVELS: usize = 10 * NESTING;
/// Levels of a formula's expression or its derivatives, where each operator of a long sum is one.
pub const FORMULA_DEPTH: u16 = 20_000;
