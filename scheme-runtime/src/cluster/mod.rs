//! Talk between ranks. One process is a cluster of one rank, so the rest of the runtime has a
//! single path.

#[cfg(feature = "mpi")]
mod job;
#[cfg(feature = "mpi")]
mod mpi;

#[cfg(feature = "mpi")]
pub use mpi::Cluster;

use crate::error::{Error, Result};

/// Values to or from another rank. Both sides list their messages for each other in one order.
pub struct Message {
    pub rank: usize,
    pub values: Vec<f64>,
}

/// Every method that takes values is collective: all ranks must call it, in the same order.
#[derive(Clone)]
pub enum Ranks {
    Alone,
    #[cfg(feature = "mpi")]
    Mpi(Cluster),
}

/// This process's rank in its MPI job, whether or not a solver has been told of that; else zero.
#[cfg(feature = "output")]
pub fn rank_in_job() -> usize {
    #[cfg(feature = "mpi")]
    if let Some(job) = job::Job::joined() {
        return job.rank;
    }
    0
}

/// Gives `$alone` for one process, and otherwise asks the cluster.
macro_rules! by_kind {
    ($ranks:expr, $alone:expr, $($call:tt)*) => {
        match $ranks {
            Ranks::Alone => $alone,
            #[cfg(feature = "mpi")]
            Ranks::Mpi(cluster) => cluster.$($call)*,
        }
    };
}

impl Ranks {
    pub fn rank(&self) -> usize {
        by_kind!(self, 0, rank())
    }

    pub fn count(&self) -> usize {
        by_kind!(self, 1, ranks())
    }

    /// The ranks on this machine, which share its cores and memory.
    pub fn on_this_machine(&self) -> usize {
        by_kind!(self, 1, on_this_machine())
    }

    /// The cores that this rank has to itself; at least one.
    pub fn cores(&self) -> usize {
        by_kind!(self, crate::machine::own_cores(), cores())
    }

    /// Replaces each value with its greatest over the ranks.
    pub fn greatest(&self, values: &mut [f64]) {
        by_kind!(self, drop(values.len()), greatest(values));
    }

    /// Every rank's values, in the order of the ranks. All give the same number.
    pub fn gather<T: bytemuck::Pod>(&self, values: &[T]) -> Vec<T> {
        by_kind!(self, values.to_vec(), gather(values))
    }

    /// Sends and receives while `meanwhile` runs, which should call its argument now and then to
    /// keep the messages moving. Only the ranks named wait for each other.
    pub fn exchange(
        &self,
        sends: &[Message],
        receives: &mut [Message],
        meanwhile: &mut dyn FnMut(&mut dyn FnMut()),
    ) {
        debug_assert!(self.count() > 1 || (sends.is_empty() && receives.is_empty()));
        by_kind!(self, meanwhile(&mut || {}), exchange(sends, receives, meanwhile));
    }

    /// The lowest rank that has a text, with that text.
    pub fn first_text(&self, text: Option<String>) -> Option<(usize, String)> {
        by_kind!(self, text.map(|text| (0, text)), first_text(text))
    }

    /// Makes one rank's failure everyone's, so that none is left waiting.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        match self.first_text(result.as_ref().err().map(Error::to_string)) {
            Some((rank, message)) if result.is_ok() => Err(Error::OtherRank { rank, message }),
            _ => result,
        }
    }
}
