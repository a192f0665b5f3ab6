//! Flushes subnormal numbers (below 2.2e-308) to zero while a kernel runs. Data that decay to zero
//! pass through them, and many processors are tens of times slower there.

/// Runs `work` with this thread flushing subnormals, and then restores its mode.
#[inline(never)]
pub fn flushing_subnormals<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(mode::Word);

    impl Drop for Restore {
        fn drop(&mut self) {
            mode::set(self.0);
        }
    }

    let original = Restore(mode::get());
    mode::set(original.0 | mode::FLUSH);
    // Keeps the compiler from moving arithmetic across the two changes of mode.
    std::hint::black_box(std::hint::black_box(work)())
}

// Rust's model assumes the default mode, so the compiler may fold an operation on a subnormal
// constant differently from the processor. Only values depend on that here: no index, length or
// pointer under `flushing_subnormals` is computed from a float.
#[cfg(target_arch = "x86_64")]
mod mode {
    use std::arch::asm;

    pub type Word = u32;
    /// Flush-to-zero and denormals-are-zero, in MXCSR.
    pub const FLUSH: Word = 1 << 15 | 1 << 6;

    pub fn get() -> Word {
        let mut word: Word = 0;
        // SAFETY: writes four bytes to a local; every x86-64 processor has the instruction.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack, preserves_flags)) };
        word
    }

    pub fn set(word: Word) {
        // SAFETY: `word` came from `get`, with at most the two flush bits added.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod mode {
    use std::arch::asm;

    pub type Word = u64;
    /// Flush-to-zero, in FPCR.
    pub const FLUSH: Word = 1 << 24;

    pub fn get() -> Word {
        let word: Word;
        // SAFETY: reads a register that user code may read.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack, preserves_flags)) };
        word
    }

    pub fn set(word: Word) {
        // SAFETY: `word` came from `get`, with at most the flush bit added.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod mode {
    pub type Word = u32;
    pub const FLUSH: Word = 0;

    pub fn get() -> Word {
        0
    }

    pub fn set(_: Word) {}
}
