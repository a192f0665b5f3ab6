//! Tells from the environment whether this process is one of several that were started together.

use super::Host;

/// The innermost launcher comes first, since `mpirun` inside Slurm inherits Slurm's variables.
/// `SLURM_NTASKS` is not among them: a batch script has it too, and runs only once.
const SIZES: [&str; 4] =
    ["OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
/// PMIx tells a process its rank, and not the size of the job.
const RANKS: [&str; 2] = ["PMIX_RANK", "PMI_RANK"];

/// Several copies of this program, and the variable that says so.
#[derive(Debug, PartialEq, Eq)]
pub struct Launch {
    pub variable: &'static str,
    pub value: usize,
}

impl Launch {
    pub fn of(host: &dyn Host) -> Option<Self> {
        let find = |names: &[&'static str]| {
            names.iter().find_map(|&variable| Some(Self { variable, value: host.count(variable)? }))
        };
        find(&SIZES)
            .filter(|size| size.value > 1)
            .or_else(|| find(&RANKS).filter(|rank| rank.value > 0))
    }

    /// Whether a launcher is there for MPI to talk to.
    #[cfg(feature = "mpi")]
    pub fn offers_mpi(host: &dyn Host) -> bool {
        SIZES[..3].iter().chain(&RANKS).any(|name| host.variable(name).is_some())
    }
}
