//! The MPI calls.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use mpi::collective::SystemOperation;
use mpi::request::scope;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use super::Message;
use super::job::Job;
use crate::error::{Error, Result};

const EXCHANGE_TAG: i32 = 32_000;

/// This process's membership of an MPI job. Hand it to
/// [`Builder::cluster`](crate::Builder::cluster).
///
/// MPI ends with the process. If one rank ends by an error or a panic, or in any other way while
/// the others still need it, the whole job ends after its message.
///
/// ```no_run
/// let cluster = scheme_runtime::Cluster::join()?;
/// println!("rank {} of {}", cluster.rank(), cluster.ranks());
/// # Ok::<(), scheme_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Cluster(&'static Job);

impl Cluster {
    /// Starts MPI. Call it once, on every rank.
    ///
    /// # Errors
    ///
    /// If MPI was started before, or cannot be used in a process that has threads.
    pub fn join() -> Result<Self> {
        Job::join().map(Self).map_err(|reason| Error::CannotStart { what: "MPI", reason })
    }

    /// This process's number, from zero.
    #[must_use]
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// The number of processes.
    #[must_use]
    pub fn ranks(&self) -> usize {
        self.0.ranks
    }

    pub(super) fn on_this_machine(&self) -> usize {
        self.0.on_this_machine
    }

    pub(super) fn cores(&self) -> usize {
        self.0.cores
    }

    pub(super) fn greatest(&self, values: &mut [f64]) {
        let (mut call, own) = (self.0.call(), values.to_vec());
        scope(|scope| {
            let request = call.world.immediate_all_reduce_into(
                scope,
                &own[..],
                values,
                SystemOperation::max(),
            );
            call.wait(request);
        });
    }

    pub(super) fn gather<T: bytemuck::Pod>(&self, values: &[T]) -> Vec<T> {
        let (mut call, mut all) = (self.0.call(), vec![T::zeroed(); values.len() * self.ranks()]);
        let (own, room): (&[u8], &mut [u8]) =
            (bytemuck::cast_slice(values), bytemuck::cast_slice_mut(&mut all));
        scope(|scope| {
            let request = call.world.immediate_all_gather_into(scope, own, room);
            call.wait(request);
        });
        all
    }

    pub(super) fn exchange(
        &self,
        sends: &[Message],
        receives: &mut [Message],
        meanwhile: &mut dyn FnMut(&mut dyn FnMut()),
    ) {
        let (mut call, world) = (self.0.call(), SimpleCommunicator::world());
        scope(|scope| {
            let arriving = receives.iter_mut().map(|message| {
                let process = world.process_at_rank(message.rank as i32);
                process.immediate_receive_into_with_tag(
                    scope,
                    &mut message.values[..],
                    EXCHANGE_TAG,
                )
            });
            let leaving = sends.iter().map(|message| {
                let process = world.process_at_rank(message.rank as i32);
                process.immediate_send_with_tag(scope, &message.values[..], EXCHANGE_TAG)
            });
            let (mut arriving, leaving): (Vec<_>, Vec<_>) = (arriving.collect(), leaving.collect());
            let mut poll = || {
                arriving = arriving.drain(..).filter_map(|request| request.test().err()).collect()
            };
            // Messages are under way to these buffers, so a panic must not unwind past them. It has
            // printed its message by now.
            if catch_unwind(AssertUnwindSafe(|| meanwhile(&mut poll))).is_err() {
                world.abort(101);
            }
            arriving.into_iter().chain(leaving).for_each(|request| call.wait(request));
        });
    }

    pub(super) fn first_text(&self, text: Option<String>) -> Option<(usize, String)> {
        let lengths = self.gather(&[text.as_ref().map_or(-1, |text| text.len() as i64)]);
        let rank = lengths.iter().position(|&length| length >= 0)?;
        let mut bytes = text.unwrap_or_default().into_bytes();
        bytes.resize(lengths[rank] as usize, 0);
        let mut call = self.0.call();
        scope(|scope| {
            let request = call
                .world
                .process_at_rank(rank as i32)
                .immediate_broadcast_into(scope, &mut bytes[..]);
            call.wait(request);
        });
        Some((rank, String::from_utf8_lossy(&bytes).into_owned()))
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Cluster")
            .field("rank", &self.0.rank)
            .field("ranks", &self.0.ranks)
            .finish_non_exhaustive()
    }
}
