//! Shares numbered jobs among threads that each have a state of their own.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

/// Unoptimised kernels keep every temporary on the stack.
const STACK_BYTES: usize = 64 << 20;
/// Waking from sleep takes about as long as a pass over a small grid, so a thread that finishes
/// early stays awake this long for the others.
const SPIN: Duration = Duration::from_millis(1);

/// Runs `work`, which calls a kernel of this cost. In a debug build a large kernel would overflow
/// the 2 MB that a test's thread has, so there it gets a thread of its own.
pub fn with_stack_for(cost: usize, mut work: impl FnMut() + Send) {
    const LARGE: usize = 1000;
    let has_run = cfg!(debug_assertions)
        && cost > LARGE
        && std::thread::scope(|scope| {
            let thread =
                std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &mut work);
            thread
                .map(|thread| {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
                .is_ok()
        });
    if !has_run {
        work();
    }
}

/// The calling thread is the first worker.
pub struct Workers<T> {
    states: Vec<T>,
    pool: Option<ThreadPool>,
}

impl<T: Send> Workers<T> {
    pub fn new(states: Vec<T>) -> Result<Self> {
        let pool = (states.len() > 1).then(|| {
            ThreadPoolBuilder::new().num_threads(states.len() - 1).stack_size(STACK_BYTES).build()
        });
        let pool = pool.transpose().map_err(|error| Error::CannotStart {
            what: "threads",
            reason: format!("{error}; ask for fewer"),
        })?;
        Ok(Self { states, pool })
    }

    pub fn each(&mut self, visit: impl FnMut(&mut T)) {
        self.states.iter_mut().for_each(visit);
    }

    /// Runs each job once. A worker starts on its own run of jobs, whose data its cache may still
    /// hold, and then helps the others.
    pub fn share(
        &mut self,
        jobs: usize,
        work: &(dyn Fn(&mut T, usize) + Sync),
        between_jobs: &mut dyn FnMut(),
    ) {
        let count = self.states.len();
        let Some((first, others)) = self.states.split_first_mut() else { return };
        let Some(pool) = self.pool.as_ref().filter(|_| jobs > 1) else {
            for job in 0..jobs {
                work(first, job);
                between_jobs();
            }
            return;
        };
        let cursors: Vec<AtomicUsize> =
            (0..count).map(|worker| AtomicUsize::new(jobs * worker / count)).collect();
        let busy = AtomicUsize::new(count);
        let drain = &|worker: usize, state: &mut T, between_jobs: &mut dyn FnMut()| {
            for owner in (worker..count).chain(0..worker) {
                let taken =
                    std::iter::repeat_with(|| cursors[owner].fetch_add(1, Ordering::Relaxed));
                for job in taken.take_while(|&job| job < jobs * (owner + 1) / count) {
                    work(state, job);
                    between_jobs();
                }
            }
            busy.fetch_sub(1, Ordering::Relaxed);
            let start = Instant::now();
            while busy.load(Ordering::Relaxed) > 0 && start.elapsed() < SPIN {
                std::thread::yield_now();
            }
        };
        let finished = AtomicUsize::new(1);
        pool.in_place_scope(|scope| {
            for (worker, state) in (1..).zip(others) {
                let finished = &finished;
                scope.spawn(move |_| {
                    drain(worker, state, &mut || {});
                    finished.fetch_add(1, Ordering::Relaxed);
                });
            }
            drain(0, first, between_jobs);
            // Or the scope would put this thread to sleep while the others are leaving.
            while busy.load(Ordering::Relaxed) == 0 && finished.load(Ordering::Relaxed) < count {
                std::thread::yield_now();
            }
        });
    }
}
