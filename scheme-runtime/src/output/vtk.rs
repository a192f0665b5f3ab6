//! VTK image data (`.vti`), and the index (`.pvd`) that makes frames a time series.

use std::io;
use std::path::Path;

use super::file::{little_endian, write_atomically, write_together};
use crate::api::Solver;
use crate::region::{Region, volume};
use crate::run::Run;
use crate::space::{Selection, pieces};

/// Writes every unknown as point data, for ParaView.
///
/// # Errors
///
/// If the file cannot be written.
pub fn write_vti<S>(path: impl AsRef<Path>, solver: &Solver<S>) -> io::Result<()> {
    write_image(path.as_ref(), &solver.run)
}

/// Lists `.vti` files with their times. The names are relative to the index's folder.
///
/// # Errors
///
/// If the file cannot be written.
pub fn write_pvd(
    path: impl AsRef<Path>,
    frames: impl IntoIterator<Item = (f64, impl AsRef<str>)>,
) -> io::Result<()> {
    write_atomically(path.as_ref(), |out| {
        writeln!(
            out,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n  \
             <Collection>"
        )?;
        for (time, file) in frames {
            writeln!(
                out,
                "    <DataSet timestep=\"{time:?}\" file=\"{}\"/>",
                escaped(file.as_ref())
            )?;
        }
        writeln!(out, "  </Collection>\n</VTKFile>")
    })
}

fn escaped(text: &str) -> String {
    text.chars()
        .map(|letter| {
            if "<>&\"'".contains(letter) || letter.is_control() {
                format!("&#{};", u32::from(letter))
            } else {
                letter.into()
            }
        })
        .collect()
}

pub fn write_image(path: &Path, run: &Run) -> io::Result<()> {
    let (domain, names) = (&run.problem.domain, run.problem.scheme.unknowns);
    let in_three = |values: Vec<String>, unused: &str| {
        values
            .into_iter()
            .chain(std::iter::repeat(unused.to_owned()))
            .take(3)
            .collect::<Vec<String>>()
            .join(" ")
    };
    let extent =
        in_three(domain.shape().iter().map(|nodes| format!("0 {}", nodes - 1)).collect(), "0 0");
    let origin = in_three(
        domain.in_use(domain.axes).iter().map(|axis| format!("{:?}", axis.start)).collect(),
        "0",
    );
    let spacing = in_three(
        domain.in_use(domain.spacing()).iter().map(|spacing| format!("{spacing:?}")).collect(),
        "1",
    );
    let bytes = 8 * volume(domain.nodes()) as u64;
    let array = |(index, name): (u64, &&str)| {
        format!(
            "        <DataArray type=\"Float64\" Name=\"{}\" format=\"appended\" offset=\"{}\"/>\n",
            escaped(name),
            index * (8 + bytes)
        )
    };
    let (arrays, first, time): (String, String, f64) =
        ((0..).zip(names).map(array).collect(), escaped(names[0]), run.time());
    let head = format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
  <ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">
    <FieldData>
      <DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{time:?}</DataArray>
    </FieldData>
    <Piece Extent="{extent}">
      <PointData Scalars="{first}">
{arrays}      </PointData>
    </Piece>
  </ImageData>
  <AppendedData encoding="raw">
    _"#
    );
    write_together(&run.problem.settings.ranks, path, |put| {
        put(head.as_bytes());
        for field in 0..names.len() {
            put(&bytes.to_le_bytes());
            put_transposed(run, field, put);
        }
        put(b"\n  </AppendedData>\n</VTKFile>\n");
    })
}

/// VTK has x fastest, the reverse of the storage order.
fn put_transposed(run: &Run, field: usize, put: &mut dyn FnMut(&[u8])) {
    let reversed = |[a, b, c]: Region| [c, b, a];
    for piece in pieces(reversed(run.problem.domain.nodes())).map(reversed).map(Selection::of) {
        if let Ok(values) =
            ndarray::Array3::from_shape_vec(piece.counts, run.gather(run.shown_level, field, piece))
        {
            put(&little_endian(&values.t().iter().copied().collect::<Vec<f64>>()));
        }
    }
}
