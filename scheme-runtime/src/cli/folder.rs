//! The output folder: what counts as a result in it, and who may replace that.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::failure::Failure;
use super::lock::{LOCK, Lock};
use super::stems::stems;
use crate::output::file::on_first_rank;
use crate::problem::Request;

pub const SUMMARY: &str = "summary.json";
pub const CHECKPOINT: &str = "checkpoint.bin";
pub const PREVIOUS_CHECKPOINT: &str = "checkpoint.previous.bin";
pub const FRAMES: &str = "frames";
pub const FRAME_TIMES: &str = "frames/times.npy";
pub const PROBE_TABLE: &str = "probes.csv";
pub const PROBE_PLOT: &str = "probes.png";
pub const VTK_INDEX: &str = "solution.pvd";

pub struct Folder {
    root: PathBuf,
    /// By unknown: what its files are called. Only the first rank, which writes them, has looked at
    /// the disk.
    pub stems: Vec<String>,
    /// The same for the axes' coordinates.
    pub axis_stems: Vec<String>,
    /// Held by the first rank.
    _lock: Option<Lock>,
}

fn create(root: &Path) -> io::Result<()> {
    fs::create_dir_all(root).map_err(|error| {
        io::Error::other(format!(
            "cannot create the folder {}: {error}; choose another with --out",
            root.display()
        ))
    })
}

fn already_holds(root: &Path, result: &Path, remedy: &str) -> io::Error {
    io::Error::other(format!(
        "{} already holds results, such as {}; choose another folder with --out, {remedy}",
        root.display(),
        result.display()
    ))
}

/// Creates `root`, in which none of `names` may exist unless `force`.
pub fn prepare_for(root: &Path, names: &[&str], force: bool) -> io::Result<()> {
    match names.iter().map(|name| root.join(name)).find(|path| path.exists() && !force) {
        Some(result) => Err(already_holds(root, &result, "or replace them with --force")),
        None => create(root),
    }
}

impl Folder {
    /// Collective.
    pub fn open(
        root: &Path,
        request: &Request<'_>,
        may_hold_results: bool,
    ) -> Result<Self, Failure> {
        let named = |ignores_case: bool, lock: Option<Lock>| {
            let axis_stems = stems(request.scheme.axes, &[], ignores_case);
            let axes: Vec<&str> = axis_stems.iter().map(String::as_str).collect();
            Self {
                root: root.into(),
                stems: stems(request.scheme.unknowns, &axes, ignores_case),
                axis_stems,
                _lock: lock,
            }
        };
        let mut folder = named(false, None);
        let claim = || {
            create(root)?;
            if let Some(result) = folder.results().first().filter(|_| !may_hold_results) {
                return Err(already_holds(
                    root,
                    result,
                    "go on with --resume, or replace them with --force",
                ));
            }
            let lock = Lock::take(root)?;
            folder = named(root.join(LOCK.to_uppercase()).exists(), Some(lock));
            Ok(())
        };
        on_first_rank(&request.settings.ranks, claim).map_err(Failure::input)?;
        Ok(folder)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.join(name)
    }

    pub fn frame(&self, stem: &str, index: usize, extension: &str) -> PathBuf {
        self.path(&frame_name(stem, index, extension))
    }

    /// The files here that a run of this scheme writes. Anything else is left alone.
    pub fn results(&self) -> Vec<PathBuf> {
        let stems = || self.stems.iter().map(String::as_str).chain(["solution"]);
        let states = stems().flat_map(|stem| {
            ["", "_last_good"].into_iter().flat_map(move |suffix| {
                ["npy", "png", "gif", "vti"].map(|extension| format!("{stem}{suffix}.{extension}"))
            })
        });
        let fixed = [
            SUMMARY,
            CHECKPOINT,
            PREVIOUS_CHECKPOINT,
            FRAME_TIMES,
            VTK_INDEX,
            PROBE_TABLE,
            PROBE_PLOT,
        ]
        .map(String::from);
        let is_frame = |path: &PathBuf| {
            let parts = path
                .file_stem()
                .and_then(|name| name.to_str()?.trim_start_matches('.').rsplit_once('_'));
            parts.is_some_and(|(stem, index)| {
                stems().any(|known| known == stem)
                    && index.len() == 6
                    && index.parse::<u32>().is_ok()
            })
        };
        let frames = fs::read_dir(self.path(FRAMES))
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
            .filter(is_frame);
        fixed
            .into_iter()
            .chain(states)
            .chain(self.axis_stems.iter().map(|axis| format!("{axis}.npy")))
            .map(|name| self.path(&name))
            .chain(frames)
            .filter(|path| path.is_file())
            .collect()
    }

    /// Removes earlier results, so that none can be mistaken for this run's. Collective.
    pub fn clear(&self, request: &Request<'_>) -> io::Result<()> {
        let remove = |path: &PathBuf| {
            fs::remove_file(path).map_err(|error| {
                io::Error::other(format!("cannot remove {}: {error}", path.display()))
            })
        };
        on_first_rank(&request.settings.ranks, || self.results().iter().try_for_each(remove))
    }

    pub fn create_frames(&self) -> io::Result<()> {
        create(&self.path(FRAMES))
    }
}

/// Relative to the folder.
pub fn frame_name(stem: &str, index: usize, extension: &str) -> String {
    format!("{FRAMES}/{stem}_{index:06}.{extension}")
}
