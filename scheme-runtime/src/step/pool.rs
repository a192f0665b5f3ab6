//! Threads that help the caller with one job at a time.
//!
//! A pass over a small grid takes a tenth of a millisecond. A fork and join would wait for every
//! thread, and so for a whole time slice whenever another program has one of their processors.
//! Here a helper that comes too late is not waited for.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// The stack is this large because an unoptimised kernel keeps every temporary on it.
pub const STACK_BYTES: usize = 64 << 20;
/// Waking takes about as long as a pass over a small grid, so a thread waits awake at first.
const SPIN: Duration = Duration::from_micros(300);

/// What each helper is to run. Its argument is the helper's number, from 1.
type Errand<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Clone, Copy, Default)]
enum Notice {
    #[default]
    Wait,
    Do(Errand<'static>),
    Leave,
}

#[derive(Default)]
struct Board {
    /// A helper holds this lock for as long as it is in the job.
    notice: RwLock<Notice>,
    /// Counts the notices that call for the helpers. It changes only under the write lock.
    round: AtomicUsize,
    arrivals: AtomicUsize,
    /// With more threads than processors, one that waits must not hold on to its own.
    is_crowded: bool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

pub struct Pool {
    board: Arc<Board>,
    helpers: Vec<JoinHandle<()>>,
}

impl Pool {
    pub fn new(helpers: usize, is_crowded: bool) -> std::io::Result<Self> {
        let board = Arc::new(Board { is_crowded, ..Board::default() });
        let mut pool = Self { board, helpers: Vec::new() };
        for number in 1..=helpers {
            let (board, builder) =
                (Arc::clone(&pool.board), thread::Builder::new().stack_size(STACK_BYTES));
            pool.helpers.push(builder.spawn(move || board.serve(number))?);
        }
        Ok(pool)
    }

    /// Runs `own`, and meanwhile lets each helper call `job` once. A helper's panic is passed on.
    pub fn run(&mut self, job: Errand<'_>, own: impl FnOnce()) {
        let board = &*self.board;
        let all_came = board.arrivals.swap(0, Ordering::Relaxed) >= self.helpers.len();
        // SAFETY: this only lengthens the lifetime. Helpers use the job only under the read lock,
        // and it is withdrawn under the write lock below, even if `own` panics.
        self.post(Notice::Do(unsafe { std::mem::transmute::<Errand<'_>, Errand<'static>>(job) }));
        if !all_came && !board.is_crowded {
            // The system may have queued a helper on this very processor, so this lets it start and
            // move away.
            thread::yield_now();
        }
        let outcome = catch_unwind(AssertUnwindSafe(own));
        self.post(Notice::Wait);
        let of_helper = board.panic.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(panic) = outcome.err().or(of_helper) {
            resume_unwind(panic);
        }
    }

    /// Waits until no helper is in a job, and replaces the notice.
    fn post(&self, notice: Notice) {
        let Board { notice: lock, round, .. } = &*self.board;
        let mut posted = self
            .board
            .spin(|| lock.try_write().ok())
            .unwrap_or_else(|| lock.write().unwrap_or_else(PoisonError::into_inner));
        *posted = notice;
        if !matches!(notice, Notice::Wait) {
            round.fetch_add(1, Ordering::Relaxed);
            drop(posted);
            self.helpers.iter().for_each(|helper| helper.thread().unpark());
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.post(Notice::Leave);
        for helper in self.helpers.drain(..) {
            let _ = helper.join();
        }
    }
}

impl Board {
    fn serve(&self, number: usize) {
        let mut seen: usize = 0;
        loop {
            while self.spin(|| (self.round.load(Ordering::Relaxed) != seen).then_some(())).is_none()
            {
                thread::park();
            }
            let notice = self.notice.read().unwrap_or_else(PoisonError::into_inner);
            seen = self.round.load(Ordering::Relaxed);
            match *notice {
                Notice::Wait => {}
                Notice::Leave => return,
                Notice::Do(job) => {
                    self.arrivals.fetch_add(1, Ordering::Relaxed);
                    if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(number))) {
                        *self.panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(panic);
                    }
                }
            }
        }
    }

    /// Tries for a short while. It does not yield, which on a busy machine gives away a time slice.
    fn spin<T>(&self, mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
        let start = Instant::now();
        loop {
            match attempt() {
                None if !self.is_crowded && start.elapsed() < SPIN => std::hint::spin_loop(),
                outcome => return outcome,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn no_helper_outlasts_its_job() {
        let mut pool = Pool::new(3, true).unwrap();
        for round in 0..300 {
            let (entered, left) = (AtomicUsize::new(0), AtomicUsize::new(0));
            let job = |_| {
                entered.fetch_add(1, Ordering::Relaxed);
                thread::sleep(SPIN * (round % 3));
                left.fetch_add(1, Ordering::Relaxed);
            };
            pool.run(&job, || thread::sleep(SPIN * (round % 2)));
            assert_eq!(entered.into_inner(), left.into_inner());
        }
    }

    #[test]
    fn a_panic_on_either_side_reaches_the_caller() {
        let mut pool = Pool::new(1, false).unwrap();
        for guilty in [0, 1, 0] {
            let both = Barrier::new(2);
            let job = |number: usize| {
                both.wait();
                assert!(number != guilty, "number {number}");
            };
            let panic = catch_unwind(AssertUnwindSafe(|| pool.run(&job, || job(0)))).unwrap_err();
            assert_eq!(panic.downcast_ref(), Some(&format!("number {guilty}")));
        }
    }
}
