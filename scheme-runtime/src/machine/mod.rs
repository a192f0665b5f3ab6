//! What this process has been given: its cores, its memory, and the launcher that started it.

mod cgroup;
#[cfg(feature = "cli")]
mod launcher;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

#[cfg(feature = "cli")]
pub use launcher::Launch;

/// Files and variables, which tests replace with their own.
pub trait Host {
    fn file(&self, path: &str) -> Option<String>;
    fn variable(&self, name: &str) -> Option<String>;

    fn count(&self, name: &str) -> Option<usize> {
        self.variable(name)?.trim().parse().ok()
    }
}

pub struct ThisHost;

impl Host for ThisHost {
    fn file(&self, path: &str) -> Option<String> {
        std::fs::read(path).ok().map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
    }

    fn variable(&self, name: &str) -> Option<String> {
        std::env::var(name).ok()
    }
}

/// In bytes, for all the ranks on this machine together.
pub fn memory_limit() -> f64 {
    static LIMIT: LazyLock<f64> = LazyLock::new(|| memory_of(&ThisHost));
    *LIMIT
}

fn memory_of(host: &dyn Host) -> f64 {
    let installed = host
        .file("/proc/meminfo")
        .and_then(|text| text.split_whitespace().nth(1)?.parse::<f64>().ok());
    installed
        .map_or(f64::INFINITY, |kibibytes| 1024.0 * kibibytes)
        .min(cgroup::memory(host))
        .min(isize::MAX as f64)
}

/// Affinity masks have room for this many processors.
pub const MOST_PROCESSORS: usize = 1024;

/// By processor: 1 if this thread may run there.
pub fn allowed_processors() -> Vec<u8> {
    #[cfg(target_os = "linux")]
    if let Ok(set) = rustix::thread::sched_getaffinity(None) {
        return (0..MOST_PROCESSORS).map(|processor| set.is_set(processor).into()).collect();
    }
    let count = std::thread::available_parallelism().map_or(1, usize::from);
    (0..MOST_PROCESSORS).map(|processor| u8::from(processor < count)).collect()
}

/// For a process that is no rank of a job.
pub fn own_cores() -> usize {
    static CORES: LazyLock<usize> = LazyLock::new(|| {
        let own = allowed_processors();
        share_of_cores(&ThisHost, &own, &own)
    });
    *CORES
}

/// `all` has the masks of every rank on this machine, `own` among them. Each processor is divided
/// among the ranks that may use it, so a rank that is bound to its cores keeps them all.
pub fn share_of_cores(host: &dyn Host, own: &[u8], all: &[u8]) -> usize {
    let users = |processor: usize| all.chunks(own.len()).filter(|mask| mask[processor] > 0).count();
    let share: f64 = (0..own.len())
        .filter(|&processor| own[processor] > 0)
        .map(|processor| 1.0 / users(processor) as f64)
        .sum();
    let by_quota = cgroup::cores(host) / (all.len() / own.len()) as f64;
    // Slurm may be set up not to bind its tasks.
    let granted = host.count("SLURM_CPUS_PER_TASK").unwrap_or(usize::MAX);
    ((share.min(by_quota) + 1e-6) as usize).min(granted).max(1)
}
