//! NumPy's `.npy` format, version 1. Written here because array libraries want the whole array in
//! one place, which no rank has.

use std::io;
use std::path::Path;

use super::file::{little_endian, put_field, write_atomically, write_together};
use crate::api::Field;
use crate::run::Run;

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// Writes a field as an array of `f64`, indexed x first.
///
/// # Errors
///
/// If the file cannot be written.
pub fn write_npy<P>(path: impl AsRef<Path>, field: &Field<'_, P>) -> io::Result<()> {
    write_field(path.as_ref(), field.run, field.index)
}

/// Writes a one-dimensional array, such as coordinates or times.
///
/// # Errors
///
/// If the file cannot be written.
pub fn write_npy_list(path: impl AsRef<Path>, values: &[f64]) -> io::Result<()> {
    write_atomically(path.as_ref(), |out| {
        out.write_all(&[header(&[values.len()]), little_endian(values)].concat())
    })
}

pub fn write_field(path: &Path, run: &Run, field: usize) -> io::Result<()> {
    write_together(&run.problem.settings.ranks, path, |put| {
        put(&header(&run.problem.domain.shape()));
        put_field(run, run.shown_level, field, put);
    })
}

fn header(shape: &[usize]) -> Vec<u8> {
    let shape: String = shape.iter().map(|length| format!("{length},")).collect();
    let text = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape}), }}");
    // The data start on a multiple of 64 bytes.
    let width = (MAGIC.len() + 4 + text.len() + 1).next_multiple_of(64) - MAGIC.len() - 4;
    [MAGIC, &[1, 0], &(width as u16).to_le_bytes(), format!("{text:0$}\n", width - 1).as_bytes()]
        .concat()
}
