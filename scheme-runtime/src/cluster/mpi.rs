//! The MPI calls.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::scope;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use super::Message;
use crate::{Error, Result};

/// This process's membership of an MPI job. Hand it to
/// [`Builder::cluster`](crate::Builder::cluster).
///
/// MPI ends when the last clone, and the last solver built with one, is dropped. If that happens
/// in a panic, the whole job is aborted, so that no other rank is left waiting.
///
/// ```no_run
/// let cluster = scheme_runtime::Cluster::join()?;
/// println!("rank {} of {}", cluster.rank(), cluster.ranks());
/// # Ok::<(), scheme_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Cluster {
    session: Arc<Session>,
    rank: usize,
    ranks: usize,
    on_this_machine: usize,
}

/// The lock keeps MPI calls from different threads apart.
struct Session(Mutex<Universe>);

impl Drop for Session {
    fn drop(&mut self) {
        if std::thread::panicking() {
            SimpleCommunicator::world().abort(1);
        }
    }
}

impl Cluster {
    /// Starts MPI. Call it once, on every rank.
    ///
    /// # Errors
    ///
    /// If MPI was started before, or cannot be used in a process that has threads.
    pub fn join() -> Result<Self> {
        let refuse = |reason: &str| Error::CannotStart { what: "MPI", reason: reason.into() };
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or_else(|| refuse("it was started before; join once, and clone the cluster"))?;
        if threading < Threading::Serialized {
            return Err(refuse(
                "this library lacks MPI_THREAD_SERIALIZED; use one built with thread support",
            ));
        }
        let world = universe.world();
        let on_this_machine = world.split_shared(0).size() as usize;
        Ok(Self {
            rank: world.rank() as usize,
            ranks: world.size() as usize,
            on_this_machine,
            session: Arc::new(Session(Mutex::new(universe))),
        })
    }

    /// This process's number, from zero.
    #[must_use]
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of processes.
    #[must_use]
    pub fn ranks(&self) -> usize {
        self.ranks
    }

    pub(super) fn on_this_machine(&self) -> usize {
        self.on_this_machine
    }

    fn world(&self) -> (MutexGuard<'_, Universe>, SimpleCommunicator) {
        let universe = self.session.0.lock().unwrap_or_else(PoisonError::into_inner);
        let world = universe.world();
        (universe, world)
    }

    pub(super) fn greatest(&self, values: &mut [f64]) {
        let ((_lock, world), own) = (self.world(), values.to_vec());
        world.all_reduce_into(&own[..], values, SystemOperation::max());
    }

    pub(super) fn gather<T: bytemuck::Pod>(&self, values: &[T]) -> Vec<T> {
        let (_lock, world) = self.world();
        let mut all = vec![T::zeroed(); values.len() * self.ranks];
        world.all_gather_into(
            bytemuck::cast_slice::<T, u8>(values),
            bytemuck::cast_slice_mut::<T, u8>(&mut all),
        );
        all
    }

    pub(super) fn exchange(
        &self,
        sends: &[Message],
        receives: &mut [Message],
        meanwhile: &mut dyn FnMut(&mut dyn FnMut()),
    ) {
        let (_lock, world) = self.world();
        scope(|scope| {
            let arriving = receives.iter_mut().map(|message| {
                world
                    .process_at_rank(message.rank as i32)
                    .immediate_receive_into(scope, &mut message.values[..])
            });
            let leaving = sends.iter().map(|message| {
                world
                    .process_at_rank(message.rank as i32)
                    .immediate_send(scope, &message.values[..])
            });
            let (mut arriving, leaving): (Vec<_>, Vec<_>) = (arriving.collect(), leaving.collect());
            meanwhile(&mut || {
                arriving = arriving.drain(..).filter_map(|request| request.test().err()).collect()
            });
            for request in arriving.into_iter().chain(leaving) {
                request.wait();
            }
        });
    }

    pub(super) fn first_text(&self, text: Option<String>) -> Option<(usize, String)> {
        let lengths = self.gather(&[text.as_ref().map_or(-1, |text| text.len() as i64)]);
        let rank = lengths.iter().position(|&length| length >= 0)?;
        let mut bytes = text.unwrap_or_default().into_bytes();
        bytes.resize(lengths[rank] as usize, 0);
        let (_lock, world) = self.world();
        world.process_at_rank(rank as i32).broadcast_into(&mut bytes[..]);
        Some((rank, String::from_utf8_lossy(&bytes).into_owned()))
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Cluster")
            .field("rank", &self.rank)
            .field("ranks", &self.ranks)
            .finish_non_exhaustive()
    }
}
