//! Where nodes live in memory.

mod buffer;
mod layout;

pub use buffer::{Buffer, require_memory};
pub use layout::{Layout, Surface};
