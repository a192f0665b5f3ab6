//! Page-aligned arrays whose allocation can fail.

use std::ops::{Deref, DerefMut};
use std::sync::LazyLock;

use memmap2::MmapMut;

use crate::{Error, Result};

/// Zeros at first.
pub struct Buffer(MmapMut);

impl Buffer {
    pub fn new(length: usize) -> Result<Self> {
        let too_large = || Error::TooLarge { needed: 8.0 * length as f64 };
        let map = MmapMut::map_anon(length.checked_mul(8).ok_or_else(too_large)?)
            .map_err(|_| too_large())?;
        // Only a hint, which spares a large grid most of its address-translation misses.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self(map))
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Linux grants more memory than it has and kills the process that touches it, so ask first.
pub fn require_memory(needed: f64) -> Result<()> {
    static INSTALLED: LazyLock<f64> = LazyLock::new(|| {
        let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
        let machine = read("/proc/meminfo")
            .split_whitespace()
            .nth(1)
            .and_then(|kibibytes| kibibytes.parse::<f64>().ok());
        let container = read("/sys/fs/cgroup/memory.max").trim().parse::<f64>().ok();
        machine
            .map_or(f64::INFINITY, |kibibytes| 1024.0 * kibibytes)
            .min(container.unwrap_or(f64::INFINITY))
    });
    if needed > *INSTALLED { Err(Error::TooLarge { needed }) } else { Ok(()) }
}
