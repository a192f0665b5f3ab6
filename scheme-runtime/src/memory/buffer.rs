//! Page-aligned arrays whose allocation can fail.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use crate::error::{Error, Result};
use crate::machine::memory_limit;

/// Values in a page.
const PAGE: usize = 512;
/// Below this many values, asking the system for pages would take longer than a short run does.
const LEAST_MAPPED: usize = 1 << 15;

/// Zeros at first.
pub enum Buffer {
    /// With the place at which a page begins.
    Heap(Vec<f64>, usize),
    Mapped(MmapMut),
}

impl Buffer {
    pub fn new(length: usize) -> Result<Self> {
        if length < LEAST_MAPPED {
            let mut values: Vec<f64> = vec![0.0; length + PAGE];
            let start = (values.as_ptr().addr() / 8).wrapping_neg() % PAGE;
            values.truncate(start + length);
            return Ok(Self::Heap(values, start));
        }
        let too_large = || Error::TooLarge { needed: 8.0 * length as f64 };
        let map = MmapMut::map_anon(length.checked_mul(8).ok_or_else(too_large)?)
            .map_err(|_| too_large())?;
        // Only a hint, which spares a large grid most of its address-translation misses.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self::Mapped(map))
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        match self {
            Self::Heap(values, start) => &values[*start..],
            Self::Mapped(map) => bytemuck::cast_slice(map),
        }
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        match self {
            Self::Heap(values, start) => &mut values[*start..],
            Self::Mapped(map) => bytemuck::cast_slice_mut(map),
        }
    }
}

/// Linux grants more memory than it has and kills the process that touches it, so ask first.
pub fn require_memory(needed: f64) -> Result<()> {
    // No job has less, and reading the limits takes longer than a short run does.
    const SURELY_THERE: f64 = 1e6;
    if needed > SURELY_THERE && needed > memory_limit() {
        Err(Error::TooLarge { needed })
    } else {
        Ok(())
    }
}
