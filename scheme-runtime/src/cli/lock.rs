//! Keeps a second run out of an output folder.
//!
//! The system's lock is freed when a run is killed, but some cluster disks have none, or one that
//! holds on a single machine only. So a run also leaves a marker with its machine and process, and
//! keeps that fresh.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;

use crate::machine::{Host, ThisHost};

pub const LOCK: &str = ".lock";
const MARKER: &str = ".running";
const REFRESH_EVERY: Duration = Duration::from_secs(10);
/// A marker this old was left by a run that is dead.
const STALE_AFTER: Duration = Duration::from_secs(60);

pub struct Lock {
    marker: PathBuf,
    _file: File,
    /// Dropping it stops the thread that refreshes the marker.
    _alive: Sender<()>,
}

impl Lock {
    pub fn take(root: &Path) -> io::Result<Self> {
        Self::take_with(root, File::try_lock)
    }

    fn take_with(root: &Path, try_lock: fn(&File) -> Result<(), TryLockError>) -> io::Result<Self> {
        let unwritable = |error: io::Error| {
            io::Error::other(format!(
                "cannot write in {}: {error}; choose another folder with --out",
                root.display()
            ))
        };
        let taken = |wait: &str| {
            io::Error::other(format!(
                "another run is writing to {}; wait for it{wait}, or choose another folder with --out",
                root.display()
            ))
        };
        let (file, marker) =
            (File::create(root.join(LOCK)).map_err(unwritable)?, root.join(MARKER));
        let is_locked = match try_lock(&file) {
            Err(TryLockError::WouldBlock) => return Err(taken("")),
            outcome => outcome.is_ok(),
        };
        if is_stale(&marker, &file, is_locked) {
            let _ = fs::remove_file(&marker);
        }
        let mut own = match OpenOptions::new().write(true).create_new(true).open(&marker) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                return Err(taken(" (a minute, if it was killed)"));
            }
            opened => opened.map_err(unwritable)?,
        };
        let (alive, ended) = mpsc::channel::<()>();
        let lock = Self { marker, _file: file, _alive: alive };
        writeln!(own, "{}\n{}", machine_name(), std::process::id())
            .and_then(|()| own.sync_all())
            .map_err(unwritable)?;
        // A write takes its time from the disk's clock, which is the one that other machines see.
        let refresh = move || {
            while ended.recv_timeout(REFRESH_EVERY) == Err(RecvTimeoutError::Timeout) {
                let _ = own.write_all(b" ").and_then(|()| own.sync_all());
            }
        };
        std::thread::Builder::new().spawn(refresh)?;
        Ok(lock)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.marker);
    }
}

fn machine_name() -> String {
    let name =
        ThisHost.file("/proc/sys/kernel/hostname").or_else(|| ThisHost.variable("COMPUTERNAME"));
    name.unwrap_or_default().trim().into()
}

/// `lock` has just been written, so it tells the time.
fn is_stale(marker: &Path, lock: &File, is_locked: bool) -> bool {
    let text = fs::read_to_string(marker).unwrap_or_default();
    let has_died_here = match text.lines().collect::<Vec<&str>>()[..] {
        [machine, process, ..] if machine == machine_name() => {
            is_locked
                || (Path::new("/proc/self").exists() && !Path::new("/proc").join(process).exists())
        }
        _ => false,
    };
    let age = || {
        lock.metadata()
            .ok()?
            .modified()
            .ok()?
            .duration_since(fs::metadata(marker).ok()?.modified().ok()?)
            .ok()
    };
    has_died_here || age().is_some_and(|age| age > STALE_AFTER)
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    fn unsupported(_: &File) -> Result<(), TryLockError> {
        Err(TryLockError::Error(io::ErrorKind::Unsupported.into()))
    }

    #[test]
    fn a_disk_without_locks_still_keeps_a_second_run_out() {
        let folder = tempfile::tempdir().unwrap();
        let first = Lock::take_with(folder.path(), unsupported).unwrap();
        let refusal = Lock::take_with(folder.path(), unsupported).err().unwrap();
        assert!(refusal.to_string().contains("another run"));
        drop(first);
        assert!(Lock::take_with(folder.path(), unsupported).is_ok());
    }

    #[test]
    fn a_run_on_another_machine_counts_until_its_marker_is_old() {
        let folder = tempfile::tempdir().unwrap();
        let mut marker = File::create(folder.path().join(MARKER)).unwrap();
        writeln!(marker, "another-node\n17").unwrap();
        assert!(Lock::take(folder.path()).is_err());
        marker.set_modified(SystemTime::now() - 2 * STALE_AFTER).unwrap();
        assert!(Lock::take(folder.path()).is_ok());
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_run_that_was_killed_here_is_not_waited_for() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(MARKER), format!("{}\n999999999\n", machine_name())).unwrap();
        assert!(Lock::take_with(folder.path(), unsupported).is_ok());
    }
}
