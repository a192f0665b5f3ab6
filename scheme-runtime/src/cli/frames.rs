//! Frames, their index, and the animations made of them.

use std::io;
use std::path::PathBuf;

use super::case::{Format, Output};
use super::folder::{FRAME_TIMES, Folder, VTK_INDEX, frame_name};
use crate::output::file::{on_first_rank, write_atomically};
use crate::output::{Plot, npy, picture, vtk, write_npy_list, write_pvd};
use crate::run::Run;
use crate::text::number;

/// Past this many frames, the index is rewritten only now and then.
const INDEX_EVERY: usize = 200;

/// An animation has one colour scale, which is known only at the end. Until then its samples wait
/// in hidden files, where a resumed run finds them too.
fn samples_path(folder: &Folder, name: &str, index: usize) -> PathBuf {
    folder.frame(&format!(".{name}"), index, "samples")
}

/// Writes the run's present state as the next frame, and adds its time to `times`. Collective.
pub fn write(folder: &Folder, run: &Run, output: &Output, times: &mut Vec<f64>) -> io::Result<()> {
    let (ranks, index) = (&run.problem.settings.ranks, times.len());
    on_first_rank(ranks, || folder.create_frames())?;
    for (field, name) in folder.stems.iter().enumerate() {
        for format in &output.formats {
            match format {
                Format::Npy => npy::write_field(&folder.frame(name, index, "npy"), run, field)?,
                Format::Png => {
                    Plot::of(run, field, false).save(folder.frame(name, index, "png"))?
                }
                Format::Gif => {
                    let values: Vec<f64> = Plot::of(run, field, false)
                        .panels
                        .into_iter()
                        .flat_map(|panel| panel.values)
                        .collect();
                    on_first_rank(ranks, || {
                        write_atomically(&samples_path(folder, name, index), |out| {
                            out.write_all(&crate::output::file::little_endian(&values))
                        })
                    })?;
                }
                Format::Vtk if field == 0 => {
                    vtk::write_image(&folder.frame("solution", index, "vti"), run)?
                }
                Format::Vtk => {}
            }
        }
    }
    times.push(run.time());
    if index < INDEX_EVERY || index % INDEX_EVERY == 0 {
        write_index(folder, run, output, times)
    } else {
        Ok(())
    }
}

pub fn write_index(folder: &Folder, run: &Run, output: &Output, times: &[f64]) -> io::Result<()> {
    if times.is_empty() {
        return Ok(());
    }
    on_first_rank(&run.problem.settings.ranks, || {
        folder.create_frames()?;
        if output.formats.contains(&Format::Vtk) {
            let named = times
                .iter()
                .enumerate()
                .map(|(index, &time)| (time, frame_name("solution", index, "vti")));
            write_pvd(
                folder.path(VTK_INDEX),
                named.filter(|frame| folder.path(&frame.1).exists()),
            )?;
        }
        write_npy_list(folder.path(FRAME_TIMES), times)
    })
}

pub fn write_animations(
    folder: &Folder,
    run: &Run,
    output: &Output,
    times: &[f64],
) -> io::Result<()> {
    for (field, stem) in
        folder.stems.iter().enumerate().filter(|_| output.formats.contains(&Format::Gif))
    {
        let (name, template) = (run.problem.scheme.unknowns[field], Plot::of(run, field, false));
        let load = |(index, &time): (usize, &f64)| {
            let bytes = std::fs::read(samples_path(folder, stem, index)).ok()?;
            let mut values = bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
            let mut plot = template.clone().with_title(format!("{name} at t = {}", number(time)));
            for value in plot.panels.iter_mut().flat_map(|panel| &mut panel.values) {
                *value = values.next()?;
            }
            plot.range = plot.range_of_values();
            Some(plot)
        };
        let path = folder.path(&format!("{stem}.gif"));
        on_first_rank(&run.problem.settings.ranks, || {
            picture::write_animation(&path, &|| Box::new(times.iter().enumerate().filter_map(load)))
        })?;
    }
    Ok(())
}
