//! Arrays on disk, read a share at a time: `.npy` files, and the body of a checkpoint.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::limits;
use crate::error::Error;
use crate::expression::Table;
use crate::memory::require_memory;
use crate::output::npy::MAGIC;
use crate::problem::Initial;
use crate::region::{Index, Region, Span, nodes, used_axes, volume, with_span};
use crate::text::sizes;

const LETTERS: [(&str, &str); 11] = [
    ("d", "f8"),
    ("f", "f4"),
    ("?", "b1"),
    ("b", "i1"),
    ("h", "i2"),
    ("i", "i4"),
    ("q", "i8"),
    ("B", "u1"),
    ("H", "u2"),
    ("I", "u4"),
    ("Q", "u8"),
];

#[derive(Clone, Copy)]
enum Kind {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone)]
pub struct Stored {
    path: PathBuf,
    /// Of the first value, in bytes.
    offset: u64,
    shape: Vec<usize>,
    first_axis_fastest: bool,
    kind: Kind,
    width: usize,
    big_endian: bool,
}

impl Stored {
    /// Little-endian `f64`, with the last axis fastest.
    pub fn plain(path: &Path, offset: u64, shape: Vec<usize>) -> Self {
        Self {
            path: path.into(),
            offset,
            shape,
            first_axis_fastest: false,
            kind: Kind::Float,
            width: 8,
            big_endian: false,
        }
    }

    /// Reads the header alone. The error is a reason, with its remedy.
    pub fn npy(path: &Path) -> Result<Self, String> {
        let mut file = open_regular(path).map_err(|error| {
            format!("{error}; check the name, which is relative to the case file")
        })?;
        let (header, offset) = read_npy_header(&mut file)?;
        let after =
            |key: &str| header.split_once(&format!("'{key}':")).map(|parts| parts.1).ok_or(NOT_NPY);

        let lengths = after("shape")?
            .strip_prefix('(')
            .and_then(|rest| rest.split_once(')'))
            .ok_or(NOT_NPY)?
            .0;
        let shape = lengths
            .split_terminator(',')
            .map(|length| length.trim_end_matches('L').parse().map_err(|_| NOT_NPY))
            .collect::<Result<Vec<usize>, _>>()?;
        if shape.is_empty() || shape.contains(&0) {
            return Err("it holds a single number or none, not an array; write a number in the case file itself".into());
        }
        let descr = after("descr")?.split('\'').nth(1).ok_or(NOT_NPY)?;
        if after("descr")?.starts_with('[') {
            return Err("it holds records; save one field of them".into());
        }
        let (kind, width) = number_type(descr)?;
        let needed =
            shape.iter().fold(width as f64, |bytes, &length| bytes * length as f64) + offset as f64;
        if file.metadata().is_ok_and(|metadata| (metadata.len() as f64) < needed) {
            return Err(
                "it is shorter than its header says, so it was cut off; save it again".into()
            );
        }
        Ok(Self {
            path: path.into(),
            offset,
            shape,
            first_axis_fastest: after("fortran_order")?.starts_with("True"),
            kind,
            width,
            big_endian: descr.starts_with('>'),
        })
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub fn into_initial(self) -> Initial<'static> {
        let shape = Some(self.shape.clone());
        let read = move |region: Region, put: &mut dyn FnMut(Index, f64)| {
            self.read(region, put).map_err(|error| self.unreadable(error.to_string()))
        };
        Initial::Nodes { shape, read: Rc::new(read) }
    }

    fn unreadable(&self, reason: String) -> Error {
        Error::Unreadable { source_name: self.path.display().to_string(), reason }
    }

    /// All of them, with the last axis fastest.
    pub fn values(&self) -> Result<Vec<f64>, Error> {
        if self.shape.len() > 3 {
            return Err(self.unreadable(format!(
                "the array is {}; give one axis per argument",
                sizes(&self.shape)
            )));
        }
        let mut region: Region = [Span::only(0); 3];
        for (&axis, &length) in used_axes(self.shape.len()).iter().zip(&self.shape) {
            region[axis] = Span::new(0, length as isize);
        }
        require_memory(16.0 * volume(region) as f64)?;
        let mut values: Vec<f64> = vec![0.0; volume(region)];
        let place = |node: Index| {
            (0..3).fold(0, |place, axis| place * region[axis].len() + node[axis] as usize)
        };
        self.read(region, &mut |node, value| values[place(node)] = value)
            .map_err(|error| self.unreadable(error.to_string()))?;
        Ok(values)
    }

    /// For an array with a row for each pair of an argument and a value.
    pub fn table(&self) -> Result<Table, Error> {
        let [_, 2] = self.shape[..] else {
            return Err(self.unreadable(format!(
                "the array is {}, and a table is n x 2; save numpy.column_stack([arguments, values])",
                sizes(&self.shape)
            )));
        };
        Table::new(self.values()?.as_chunks().0.iter().copied())
            .map_err(|error| self.unreadable(error.to_string()))
    }

    /// In the order of the file, skipping what lies outside `region`.
    fn read(&self, region: Region, put: &mut dyn FnMut(Index, f64)) -> io::Result<()> {
        // Stored axes and their lengths, slowest first.
        let mut order: Vec<(usize, usize)> =
            used_axes(self.shape.len()).iter().copied().zip(self.shape.iter().copied()).collect();
        if self.first_axis_fastest {
            order.reverse();
        }
        let Some(&(fastest, _)) = order.last() else { return Ok(()) };
        let in_file_order = |mut each: [Span; 3]| {
            if self.first_axis_fastest {
                each.reverse();
            }
            each
        };
        let (mut file, mut position) = (BufReader::new(File::open(&self.path)?), 0);
        let mut bytes: Vec<u8> = vec![0; region[fastest].len() * self.width];
        for mut node in
            nodes(in_file_order(with_span(region, fastest, Span::only(region[fastest].start))))
        {
            if self.first_axis_fastest {
                node.reverse();
            }
            let start = self.offset as i64
                + order
                    .iter()
                    .fold(0, |place, &(axis, length)| place * length as i64 + node[axis] as i64)
                    * self.width as i64;
            file.seek_relative(start - position)?;
            file.read_exact(&mut bytes)?;
            position = start + bytes.len() as i64;
            for value in bytes.chunks_exact(self.width) {
                put(node, self.decode(value));
                node[fastest] += 1;
            }
        }
        Ok(())
    }

    fn decode(&self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        };
        let unused = 64 - 8 * self.width;
        match self.kind {
            Kind::Float if self.width == 4 => f32::from_bits(bits as u32).into(),
            Kind::Float => f64::from_bits(bits),
            Kind::Signed => ((bits << unused) as i64 >> unused) as f64,
            Kind::Unsigned => bits as f64,
        }
    }
}

/// By its name or its first bytes.
pub fn is_npy(path: &Path) -> bool {
    let mut start = [0u8; 6];
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npy"))
        || open_regular(path)
            .and_then(|mut file| file.read_exact(&mut start))
            .is_ok_and(|()| start.starts_with(MAGIC))
}

const NOT_NPY: &str = "it is not a NumPy .npy file; write it with numpy.save";

/// The header's text, without spaces and with single quotes, and the offset of the first value.
fn read_npy_header(file: &mut File) -> Result<(String, u64), String> {
    let mut start = [0u8; 12];
    file.read_exact(&mut start).ok().filter(|()| start.starts_with(MAGIC)).ok_or(NOT_NPY)?;
    let (prefix, length) = match start[6] {
        1 => (10, u16::from_le_bytes([start[8], start[9]]).into()),
        2 | 3 => (12, u32::from_le_bytes([start[8], start[9], start[10], start[11]]) as usize),
        version => {
            return Err(format!(
                "it is of .npy version {version}, and 1 to 3 are known; write it with numpy.save"
            ));
        }
    };
    if !(2..=limits::NPY_HEADER_BYTES).contains(&length) {
        return Err(NOT_NPY.into());
    }
    let mut header: Vec<u8> = vec![0; prefix + length - start.len()];
    file.read_exact(&mut header).map_err(|_| NOT_NPY)?;
    let header: String = String::from_utf8_lossy(&[&start[prefix..], &header].concat())
        .replace('"', "'")
        .replace(char::is_whitespace, "");
    Ok((header, (prefix + length) as u64))
}

/// The kind of number that a NumPy type code names, and its bytes.
fn number_type(descr: &str) -> Result<(Kind, usize), String> {
    let code = match descr.trim_start_matches(['<', '>', '|', '=']) {
        // NumPy also reads the letters of C's types. That of `long` has no fixed size.
        letter if letter.len() == 1 => {
            LETTERS.iter().find(|pair| pair.0 == letter).map_or("", |pair| pair.1)
        }
        code => code,
    };
    let (kind, width) = match code
        .split_at_checked(1)
        .and_then(|(kind, width)| Some((kind, width.parse().ok()?)))
    {
        Some(("f", width @ (4 | 8))) => (Kind::Float, width),
        Some(("i", width @ (1 | 2 | 4 | 8))) => (Kind::Signed, width),
        Some(("u" | "b", width @ (1 | 2 | 4 | 8))) => (Kind::Unsigned, width),
        _ => {
            return Err(format!(
                "its values are of type `{descr}`; save real numbers, as with \
                     array.astype(float)"
            ));
        }
    };
    Ok((kind, width))
}

/// Refuses a pipe or a device, which could not be read twice and might never end.
pub fn open_regular(path: &Path) -> io::Result<File> {
    if std::fs::metadata(path)?.is_file() {
        File::open(path)
    } else {
        Err(io::Error::other("it is not a plain file"))
    }
}

/// The CRC-32 of all that is left in `reader`.
pub fn checksum(mut reader: impl Read) -> io::Result<u32> {
    let (mut hasher, mut buffer) = (crc32fast::Hasher::new(), vec![0u8; 1 << 16]);
    loop {
        match reader.read(&mut buffer) {
            Ok(0) => return Ok(hasher.finalize()),
            Ok(count) => hasher.update(&buffer[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
