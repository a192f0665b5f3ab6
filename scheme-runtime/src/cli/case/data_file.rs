//! Data that a case names in place of a formula: a file, or rows written out.

use std::path::{Path, PathBuf};

use super::document::{Entry, Value};
use super::formula::Scope;
use crate::cli::failure::Failure;
use crate::cli::sheet::{self, Column};
use crate::cli::stored::{Stored, checksum, is_npy, open_regular};
use crate::expression::Table;

pub enum Dataset {
    Table(Table),
    Array(Stored),
}

/// Reads the datasets of one case.
#[derive(Clone, Copy)]
pub struct DataFiles<'a> {
    /// The case file's folder. The names of data files are relative to it.
    pub folder: &'a Path,
    pub constants: &'a Scope,
    /// Only the first rank writes and compares identities, so only it reads the whole of an array.
    pub is_first_rank: bool,
}

impl DataFiles<'_> {
    /// With the text that identifies it. That of a table follows its numbers, and not how they were
    /// saved.
    pub fn read(&self, entry: &Entry<'_>) -> Result<(Dataset, String), Failure> {
        let [file, rows, columns, scale] = entry.table(["file", "table", "columns", "scale"])?;
        let table = match (file, rows) {
            (Some(file), None) => match self.path(&file)? {
                path if is_npy(&path) => {
                    return match columns.or(scale) {
                        Some(extra) => {
                            Err(extra.error("this is for a table, not a .npy array; remove it"))
                        }
                        None => self.array(&file, &path),
                    };
                }
                path => {
                    let columns = columns.map(|columns| self.columns(&columns)).transpose()?;
                    sheet::read(&path, columns.as_ref()).map_err(|error| file.error(error))?
                }
            },
            (None, Some(rows)) if columns.is_none() => {
                let pairs: Result<Vec<[f64; 2]>, Failure> =
                    rows.list()?.iter().map(|row| self.pair(row)).collect();
                Table::new(pairs?).map_err(|error| rows.error(error))?
            }
            _ => {
                return Err(entry.error(
                    "give either `file = \"data.csv\"`, or `table = [[0, 50], [100, 44]]`",
                ));
            }
        };
        let table = match scale {
            None => table,
            Some(scale) => {
                let [across, up] = self.pair(&scale)?;
                let rows = table.rows().iter().map(|row| [across * row[0], up * row[1]]);
                Table::new(rows).map_err(|error| scale.error(error))?
            }
        };
        let mut hasher = crc32fast::Hasher::new();
        table.rows().as_flattened().iter().for_each(|number| hasher.update(&number.to_le_bytes()));
        Ok((Dataset::Table(table), format!("table {:08x}", hasher.finalize())))
    }

    /// Where only a table will do. An array of two columns is one too.
    pub fn table(&self, entry: &Entry<'_>) -> Result<(Table, String), Failure> {
        match self.read(entry)? {
            (Dataset::Table(table), text) => Ok((table, text)),
            (Dataset::Array(array), text) => {
                Ok((array.table().map_err(|reason| entry.error(reason))?, text))
            }
        }
    }

    fn path(&self, file: &Entry<'_>) -> Result<PathBuf, Failure> {
        let Value::Text(name) = file.value else {
            return Err(file.error("expected the name of a .npy or .csv file, in quotes"));
        };
        let path = self.folder.join(name);
        match open_regular(&path) {
            Ok(_) => Ok(path),
            Err(error) => Err(file.error(format!(
                "cannot read {}: {error}; check the name, which is relative to the case file",
                path.display()
            ))),
        }
    }

    fn array(&self, file: &Entry<'_>, path: &Path) -> Result<(Dataset, String), Failure> {
        let unreadable =
            |reason: String| file.error(format!("cannot read {}: {reason}", path.display()));
        let array = Stored::npy(path).map_err(unreadable)?;
        let sum = if self.is_first_rank { open_regular(path).and_then(checksum) } else { Ok(0) };
        let sum = sum.map_err(|error| unreadable(error.to_string()))?;
        Ok((Dataset::Array(array), format!("file {sum:08x}")))
    }

    fn pair(&self, entry: &Entry<'_>) -> Result<[f64; 2], Failure> {
        match &entry.list().unwrap_or_default()[..] {
            [argument, value] => Ok([argument.real(self.constants)?, value.real(self.constants)?]),
            _ => Err(entry.error(
                "expected a pair, [argument, value]; if a comma is meant as a decimal point, write \
                 `0.5` for `0,5`",
            )),
        }
    }

    fn columns(&self, entry: &Entry<'_>) -> Result<[Column; 2], Failure> {
        let column = |own: &Entry<'_>| match own.value {
            Value::Text(name) => Ok(Column::Name(name.clone())),
            _ => own.whole(self.constants, 1.0, 1e6).map(|number| Column::Number(number as usize)),
        };
        match &entry.list()?[..] {
            [argument, value] => Ok([column(argument)?, column(value)?]),
            _ => Err(entry.error(
                "name two columns, the argument first, as in `[\"time\", \"load\"]` or `[1, 3]`",
            )),
        }
    }
}
