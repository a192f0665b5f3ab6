//! Starts and ends MPI, and sees to it that no rank waits for one that has gone.
//!
//! MPI must end on the thread that started it, and ending it waits for all ranks. So it has a
//! thread of its own, and ends only when the process does, after any error has been printed.
//!
//! All ranks make the same calls. One that ends tells the next in a ring how many it has made. If
//! that one finds itself in a later call, it could wait for ever, and aborts the job.

use std::ffi::c_int;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use mpi::Threading;
use mpi::request::{Request, Scope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use crate::machine::{ThisHost, allowed_processors, share_of_cores};

const FAREWELL_TAG: i32 = 32_001;
/// A rank that has failed waits this long for the others to end too, before it leaves them to the
/// launcher.
const GRACE: Duration = Duration::from_secs(5);
const TESTS_PER_LOOK: usize = 256;

static JOB: OnceLock<Job> = OnceLock::new();

pub struct Job {
    pub rank: usize,
    pub ranks: usize,
    pub on_this_machine: usize,
    pub cores: usize,
    /// The lock also keeps MPI calls from different threads apart.
    tally: Mutex<Farewells>,
    /// Asks MPI's thread to end it, and hears when that is done.
    ending: Mutex<(Sender<()>, Receiver<()>)>,
}

#[derive(Default)]
struct Farewells {
    calls: u64,
    /// Those of the rank before this one, once it has ended.
    calls_of_previous: Option<u64>,
}

/// The right to use MPI, for one call that all ranks make.
pub struct Call<'a> {
    pub world: SimpleCommunicator,
    job: &'a Job,
    tally: MutexGuard<'a, Farewells>,
}

impl Job {
    pub fn joined() -> Option<&'static Self> {
        JOB.get()
    }

    /// The error is a reason, with its remedy.
    pub fn join() -> Result<&'static Self, String> {
        let (report, outcome) = mpsc::channel();
        std::thread::Builder::new()
            .name("mpi".into())
            .stack_size(8 << 20)
            .spawn(move || Self::keep(&report))
            .map_err(|error| error.to_string())?;
        let job = outcome.recv().unwrap_or(Err("the library has failed"))?;
        call_at_exit();
        Ok(job)
    }

    /// The whole life of MPI's thread.
    fn keep(report: &Sender<Result<&'static Self, &'static str>>) {
        let started = match mpi::initialize_with_threading(Threading::Serialized) {
            None => Err("it was started before; join once, and clone the cluster"),
            Some((_, threading)) if threading < Threading::Serialized => {
                Err("this library lacks MPI_THREAD_SERIALIZED; use one built with thread support")
            }
            Some((universe, _)) => Ok(universe),
        };
        let universe = match started {
            Ok(universe) => universe,
            Err(reason) => return report.send(Err(reason)).unwrap_or(()),
        };
        let ((ask, asked), (tell, told)) = (mpsc::channel(), mpsc::channel());
        let job = JOB.get_or_init(|| Self::new(&universe.world(), (ask, told)));
        if report.send(Ok(job)).is_ok() && asked.recv().is_ok() {
            let call = job.take_leave();
            drop(universe);
            // No other thread may call MPI from now on.
            std::mem::forget(call);
            let _ = tell.send(());
        }
    }

    fn new(world: &SimpleCommunicator, ending: (Sender<()>, Receiver<()>)) -> Self {
        let (machine, own) = (world.split_shared(0), allowed_processors());
        let mut masks: Vec<u8> = vec![0; own.len() * machine.size() as usize];
        machine.all_gather_into(&own[..], &mut masks[..]);
        Self {
            rank: world.rank() as usize,
            ranks: world.size() as usize,
            on_this_machine: machine.size() as usize,
            cores: share_of_cores(&ThisHost, &own, &masks),
            tally: Mutex::default(),
            ending: ending.into(),
        }
    }

    fn lock(&self) -> Call<'_> {
        let tally = self.tally.lock().unwrap_or_else(PoisonError::into_inner);
        Call { world: SimpleCommunicator::world(), job: self, tally }
    }

    pub fn call(&self) -> Call<'_> {
        let mut call = self.lock();
        call.tally.calls += 1;
        call
    }

    fn take_leave(&self) -> Call<'_> {
        let mut call = self.lock();
        let (calls, next) = (call.tally.calls, ((self.rank + 1) % self.ranks) as i32);
        scope(|scope| {
            let world = SimpleCommunicator::world();
            let farewell =
                world.process_at_rank(next).immediate_send_with_tag(scope, &calls, FAREWELL_TAG);
            // The others may have work of their own for a long while yet, so this does not spin.
            while !call.has_previous_left() {
                std::thread::sleep(Duration::from_millis(1));
            }
            farewell.wait();
        });
        call
    }
}

impl Call<'_> {
    pub fn wait<'a, D: ?Sized, S: Scope<'a>>(&mut self, mut request: Request<'a, D, S>) {
        for round in 1usize.. {
            let Err(pending) = request.test() else { return };
            request = pending;
            if round.is_multiple_of(TESTS_PER_LOOK) {
                self.has_previous_left();
            }
        }
    }

    /// Aborts the job if it has left too soon.
    fn has_previous_left(&mut self) -> bool {
        let previous = (self.job.rank + self.job.ranks - 1) % self.job.ranks;
        let process = self.world.process_at_rank(previous as i32);
        if self.tally.calls_of_previous.is_none()
            && process.immediate_probe_with_tag(FAREWELL_TAG).is_some()
        {
            self.tally.calls_of_previous = Some(process.receive_with_tag(FAREWELL_TAG).0);
        }
        if self.tally.calls_of_previous.is_some_and(|calls| calls < self.tally.calls) {
            eprintln!(
                "error: rank {previous} has ended while the others still need it; mend the cause that it \
                 has printed, and let every rank make the same calls on a solver and its fields"
            );
            self.world.abort(1);
        }
        self.tally.calls_of_previous.is_some()
    }
}

/// Runs when the process ends with this status.
fn end_job(status: c_int) {
    unsafe extern "C" {
        safe fn _exit(status: c_int) -> !;
    }
    let Some(job) = Job::joined() else { return };
    let (ask, told) = &*job.ending.lock().unwrap_or_else(PoisonError::into_inner);
    let _ = ask.send(());
    if status == 0 {
        let _ = told.recv();
    } else if told.recv_timeout(GRACE).is_err() {
        // A launcher ends the whole job when a rank fails without ending MPI.
        _exit(status);
    }
}

/// Only this C library tells the status.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn call_at_exit() {
    use std::ffi::c_void;

    unsafe extern "C" {
        safe fn on_exit(
            function: extern "C" fn(c_int, *mut c_void),
            argument: *mut c_void,
        ) -> c_int;
    }
    extern "C" fn ended(status: c_int, _: *mut c_void) {
        end_job(status);
    }
    on_exit(ended, std::ptr::null_mut());
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn call_at_exit() {
    unsafe extern "C" {
        safe fn atexit(function: extern "C" fn()) -> c_int;
    }
    extern "C" fn ended() {
        end_job(0);
    }
    atexit(ended);
}
