//! Bounds on a program's input, far above real use. `docs/case-files.md` lists them.

pub const CASE_BYTES: usize = 1 << 20;
pub const FRAMES: usize = 100_000;
pub const PROBES: usize = 100;
pub const STEPS: f64 = 1e12;
pub const NPY_HEADER_BYTES: usize = 1 << 16;
pub const CHECKPOINT_HEADER_BYTES: usize = 1 << 30;
pub const TABLE_BYTES: u64 = 1 << 30;
pub const TABLE_ROWS: usize = 20_000_000;
