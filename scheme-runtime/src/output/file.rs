//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::cluster::{Ranks, rank_in_job};
use crate::run::Run;
use crate::space::{Selection, pieces};
use crate::step::Level;

/// Writes under a hidden name, and renames once the bytes are on the disk.
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    // A writer that is given no solver runs on every rank, so each has a hidden name of its own.
    let tag = Some(rank_in_job())
        .filter(|&rank| rank > 0)
        .map_or(String::new(), |rank| format!(".{rank}"));
    let partial: PathBuf = path.with_file_name(format!(
        ".{}{tag}.partial",
        path.file_name().unwrap_or_default().display()
    ));
    let write = || {
        let mut file = BufWriter::new(File::create(&partial)?);
        fill(&mut file)?;
        file.into_inner()?.sync_all()?;
        rename_durably(&partial, path)
    };
    write().map_err(|error| {
        let _ = fs::remove_file(&partial);
        io::Error::new(
            error.kind(),
            format!(
                "cannot write {}: {error}; check the folder and the free space",
                path.display()
            ),
        )
    })
}

/// A new name lasts through a loss of power only once its folder is on the disk too.
pub fn rename_durably(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)?;
    let folder =
        to.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Windows and some network disks cannot do this, and the file is whole either way.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Runs `work` on the first rank, and gives its outcome to all.
pub fn on_first_rank(ranks: &Ranks, work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    let outcome = if ranks.rank() == 0 { work() } else { Ok(()) };
    match ranks.first_text(outcome.as_ref().err().map(io::Error::to_string)) {
        Some((_, message)) if outcome.is_ok() => Err(io::Error::other(message)),
        _ => outcome,
    }
}

/// Runs `fill` to its end on every rank, whatever happens to the file: the other ranks are waiting
/// to hand over their pieces.
pub fn write_together(
    ranks: &Ranks,
    path: &Path,
    mut fill: impl FnMut(&mut dyn FnMut(&[u8])),
) -> io::Result<()> {
    let mut has_run = false;
    let outcome = if ranks.rank() > 0 {
        Ok(())
    } else {
        write_atomically(path, |out| {
            let mut outcome = Ok(());
            has_run = true;
            fill(&mut |bytes| {
                if outcome.is_ok() {
                    outcome = out.write_all(bytes);
                }
            });
            outcome
        })
    };
    if !has_run {
        fill(&mut |_| {});
    }
    on_first_rank(ranks, || outcome)
}

pub fn little_endian(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// One field, with the last axis fastest.
pub fn put_field(run: &Run, level: Level, field: usize, put: &mut dyn FnMut(&[u8])) {
    for piece in pieces(run.problem.domain.nodes()) {
        put(&little_endian(&run.gather(level, field, Selection::of(piece))));
    }
}
