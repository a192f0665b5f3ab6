//! Shares numbered jobs among threads that each have a state of their own.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use super::affinity::Affinity;
use super::pool::{Pool, STACK_BYTES};
use crate::cluster::Ranks;
use crate::error::{Error, Result};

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
    states: Vec<Mutex<T>>,
    pool: Pool,
}

impl<T: Send> Workers<T> {
    pub fn new(states: Vec<T>, ranks: &Ranks) -> Result<Self> {
        let is_crowded = states.len() > 1 && states.len() > ranks.cores();
        let pool = Pool::new(states.len() - 1, is_crowded).map_err(|error| Error::CannotStart {
            what: "threads",
            reason: format!("{error}; ask for fewer"),
        })?;
        Ok(Self { states: states.into_iter().map(Mutex::new).collect(), pool })
    }

    pub fn each(&mut self, mut visit: impl FnMut(&mut T)) {
        for state in &mut self.states {
            visit(state.get_mut().unwrap_or_else(PoisonError::into_inner));
        }
    }

    /// Runs each job once. A worker starts on its own run of jobs, whose data its cache may still
    /// hold, and then helps the others.
    pub fn distribute(
        &mut self,
        jobs: usize,
        work: &(dyn Fn(&mut T, usize) + Sync),
        between_jobs: &mut dyn FnMut(),
    ) {
        let state =
            |worker: usize| self.states[worker].lock().unwrap_or_else(PoisonError::into_inner);
        let count = self.states.len();
        if count == 1 || jobs <= 1 {
            for job in 0..jobs {
                work(&mut state(0), job);
                between_jobs();
            }
            return;
        }
        let cursors: Vec<AtomicUsize> =
            (0..count).map(|worker| AtomicUsize::new(jobs * worker / count)).collect();
        let drain = |worker: usize, between_jobs: &mut dyn FnMut()| {
            for owner in (worker..count).chain(0..worker) {
                let taken =
                    std::iter::repeat_with(|| cursors[owner].fetch_add(1, Ordering::Relaxed));
                for job in taken.take_while(|&job| job < jobs * (owner + 1) / count) {
                    work(&mut state(worker), job);
                    between_jobs();
                }
            }
        };
        let affinity = Affinity::new(count);
        affinity.take(0);
        let help = |worker: usize| {
            affinity.take(worker);
            drain(worker, &mut || {});
        };
        self.pool.run(&help, || drain(0, between_jobs));
    }
}
