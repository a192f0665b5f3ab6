//! Keeps threads that work together off each other's processors.
//!
//! In a virtual machine, Linux often wakes a thread on the processor of the one that woke it, and
//! takes many milliseconds to part them.

use std::sync::atomic::{AtomicUsize, Ordering};

/// The processor of each worker that has begun.
pub struct Affinity(Vec<AtomicUsize>);

impl Affinity {
    pub fn new(workers: usize) -> Self {
        Self((0..workers).map(|_| AtomicUsize::new(usize::MAX)).collect())
    }

    /// Moves this thread if its processor is taken and another is free. It is not pinned there.
    #[cfg(target_os = "linux")]
    pub fn take(&self, worker: usize) {
        use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

        let taken = || self.0.iter().map(|seat| seat.load(Ordering::Relaxed));
        let here = sched_getcpu();
        if taken().any(|seat| seat == here)
            && let Ok(allowed) = sched_getaffinity(None)
        {
            let mut free = allowed;
            taken().filter(|&seat| seat < CpuSet::MAX_CPU).for_each(|seat| free.unset(seat));
            // If the system refuses, the thread stays where it is, which costs only speed.
            if free.count() > 0 && sched_setaffinity(None, &free).is_ok() {
                let _ = sched_setaffinity(None, &allowed);
            }
        }
        self.0[worker].store(sched_getcpu(), Ordering::Relaxed);
    }

    #[cfg(not(target_os = "linux"))]
    pub fn take(&self, worker: usize) {
        self.0[worker].store(worker, Ordering::Relaxed);
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use rustix::thread::sched_getaffinity;

    use super::*;

    #[test]
    fn a_thread_that_moves_may_still_run_wherever_it_could() {
        let (allowed, affinity) = (sched_getaffinity(None).unwrap(), Affinity::new(5));
        for worker in 0..5 {
            affinity.take(worker);
            assert!(sched_getaffinity(None).unwrap() == allowed);
        }
    }

    /// The system may move a thread at any moment, so only most tries need to succeed.
    #[test]
    fn a_second_worker_leaves_the_processor_of_the_first() {
        let has_choice = sched_getaffinity(None).unwrap().count() > 1;
        let parts = |_: &usize| {
            let affinity = Affinity::new(2);
            (0..2).for_each(|worker| affinity.take(worker));
            let [first, second] = [0, 1].map(|worker| affinity.0[worker].load(Ordering::Relaxed));
            second != usize::MAX && (first != second) == has_choice
        };
        assert!((0..20).filter(parts).count() > 10);
    }
}
