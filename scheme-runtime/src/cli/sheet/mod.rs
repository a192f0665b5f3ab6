//! Tables in text files, as spreadsheets and loggers save them. What could be read in two ways is
//! an error, never a guess.

mod cell;
mod columns;
mod dialect;
#[cfg(test)]
mod tests;

use std::io::Read;
use std::path::Path;

use super::encoding::{decode, latin1};
use super::limits::{TABLE_BYTES, TABLE_ROWS};
use super::stored::open_regular;
use crate::error::{Error, Result};
use crate::expression::Table;
use cell::{Cell, Mark};
pub use columns::Column;
use columns::Heading;
use dialect::{Dialect, SheetRow, SheetRows};

/// So many lines may stand above the data.
const MOST_HEADING_LINES: usize = 10_000;

/// A line of the file, and what is wrong there with its remedy.
type Fault = (usize, String);

impl Table {
    /// Reads a file of two columns, such as a spreadsheet or a logger saves. Needs the `cli`
    /// feature; `docs/data.md` says what is understood.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is broken, or could be read in two ways.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        read(path.as_ref(), None)
    }

    /// Reads the two columns that have these names in the file's header.
    ///
    /// # Errors
    ///
    /// As [`Table::read`], and if no column or several have one of the names.
    pub fn read_columns(path: impl AsRef<Path>, argument: &str, value: &str) -> Result<Self> {
        read(path.as_ref(), Some(&[argument, value].map(|name| Column::Name(name.into()))))
    }
}

pub fn read(path: &Path, columns: Option<&[Column; 2]>) -> Result<Table> {
    let unreadable = |line: String, reason: String| Error::Unreadable {
        source_name: format!("{}{line}", path.display()),
        reason,
    };
    let bytes = load(path).map_err(|reason| unreadable(String::new(), reason))?;
    parse(bytes, columns).map_err(|(line, reason)| unreadable(format!(":{line}"), reason))
}

fn load(path: &Path) -> Result<Vec<u8>, String> {
    let file = open_regular(path).map_err(|error| format!("{error}; check the name"))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > TABLE_BYTES) {
        return Err(
            "it is larger than the limit of 1 GiB for a table; keep fewer rows or columns".into()
        );
    }
    let mut bytes: Vec<u8> = Vec::new();
    file.take(TABLE_BYTES).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    match bytes[..] {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Err("it is a workbook or an archive; save the sheet as CSV".into())
        }
        [0x1f, 0x8b, ..] => Err("it is compressed; unpack it".into()),
        _ => Ok(bytes),
    }
}

fn parse(bytes: Vec<u8>, columns: Option<&[Column; 2]>) -> Result<Table, Fault> {
    let mut text = decode(bytes, latin1);
    let dialect = Dialect::of(&text).ok_or((
        1,
        "there are no rows of two numbers; write the argument and the value in each line, with a \
         comma, a semicolon, a tab or spaces between them"
            .to_owned(),
    ))?;
    if dialect.separator == b' ' {
        text = text.replace('\t', " ");
    }
    let sheet = Sheet { text: &text, dialect };
    let (heading, start) = sheet.heading()?;
    let picked = heading.pick(columns).map_err(|reason| sheet.fault(start, reason))?;
    sheet.table(start, picked, heading.width)
}

fn shortened(text: &str) -> String {
    text.char_indices()
        .nth(40)
        .map_or_else(|| text.into(), |(end, _)| format!("{}...", &text[..end]))
}

struct Sheet<'a> {
    text: &'a str,
    dialect: Dialect,
}

/// For one column, the first number that has each decimal mark: where its row starts, and its text.
type Marks = [Option<(usize, String)>; 5];

impl Sheet<'_> {
    fn rows(&self) -> SheetRows<'_> {
        SheetRows::new(self.text, self.dialect.separator)
    }

    /// At the row that starts at `byte`.
    fn fault(&self, byte: usize, reason: String) -> Fault {
        let (before, rest) = self.text.as_bytes().split_at(byte.min(self.text.len()));
        let is_end = |own: &&u8| **own == b'\n';
        (1 + before.iter().filter(is_end).count() + rest.iter().take_while(is_end).count(), reason)
    }

    /// With the byte at which the data start. That is just after the last line of words above the
    /// first sound row, so that a broken first row is not taken for a title.
    fn heading(&self) -> Result<(Heading, usize), Fault> {
        let (mut rows, mut row) = (self.rows(), SheetRow::default());
        let (mut above, mut start): (Vec<SheetRow>, Option<usize>) = (Vec::new(), None);
        while rows.read(&mut row) && above.len() < MOST_HEADING_LINES {
            let cells: Vec<Cell> = row.cells().map(Cell::of).collect();
            let holds_data =
                |column: &usize| cells.get(*column).is_some_and(|cell| cell.is_datum());
            let is_words =
                cells.contains(&Cell::Text) && !self.dialect.data_columns.iter().any(holds_data);
            if row.is_comment() {
                above.push(row.clone());
            } else if self.dialect.data_columns.iter().take(2).all(holds_data) {
                let heading = Heading::new(&above, &row, self.dialect.separator == b' ');
                return Ok((heading, start.unwrap_or(row.byte())));
            } else if is_words || self.is_title(&cells) {
                above.push(row.clone());
                start = None;
            } else if row.width() > 0 {
                start.get_or_insert(row.byte());
            }
        }
        Err(self.fault(
            row.byte(),
            "no row of numbers has begun; look for a quote that is never closed".into(),
        ))
    }

    /// Whether a row that has a number among its words is no row of data all the same.
    fn is_title(&self, cells: &[Cell]) -> bool {
        let last = self.dialect.data_columns.last().map_or(0, |last| last + 1);
        let words = cells.iter().filter(|&&cell| cell == Cell::Text).count();
        words >= 2 && cells.len() > last && !cells[0].is_datum()
    }

    fn table(&self, start: usize, picked: [usize; 2], width: usize) -> Result<Table, Fault> {
        let (mut rows, mut row, mut marks) =
            (self.rows(), SheetRow::default(), [Marks::default(), Marks::default()]);
        let (mut pairs, mut bytes): (Vec<[f64; 2]>, Vec<u32>) = Default::default();
        while rows.read(&mut row) {
            let own_width = row.width();
            if row.byte() < start || own_width == 0 || row.is_comment() {
                continue;
            }
            let refuse = |reason: String| self.fault(row.byte(), reason);
            let [argument, value] =
                [0, 1].map(|own| number(&row, picked[own], &mut marks[own]).map_err(refuse));
            pairs.push([argument?, value?]);
            bytes.push(row.byte() as u32);
            // Between spaces, a gap shifts all the cells after it.
            if own_width > width || (own_width < width && self.dialect.separator == b' ') {
                return Err(refuse(format!(
                    "this row has {own_width} cells, and the first has {width}; give every row the same \
                     columns. Decimal commas need another separator, such as `;`"
                )));
            }
            if pairs.len() > TABLE_ROWS {
                return Err(refuse(format!("the limit is {TABLE_ROWS} rows; keep fewer")));
            }
        }
        self.require_one_mark(&marks)?;
        Table::new(pairs).map_err(|error| match error {
            Error::InvalidTable { row, reason } => {
                self.fault(bytes.get(row - 1).map_or(start, |&byte| byte as usize), reason.into())
            }
            other => self.fault(start, other.to_string()),
        })
    }

    /// A doubtful mark is a decimal one only if the rest of the table agrees.
    fn require_one_mark(&self, marks: &[Marks; 2]) -> Result<(), Fault> {
        let first = |mark: Mark| marks.iter().find_map(|column| column[mark as usize].as_ref());
        let has = |mark: Mark| first(mark).is_some();
        // As in `500` and `1.300`. A column that is saved with three decimals has them in every
        // row.
        let looks_grouped = |column: &Marks| {
            column[Mark::None as usize].is_some() && column[Mark::DoubtfulPoint as usize].is_some()
        };
        let is_comma_usual = has(Mark::Comma) || self.dialect.separator == b';';
        let doubtful = match () {
            _ if has(Mark::DoubtfulComma)
                && (has(Mark::Point) || has(Mark::DoubtfulPoint) || !is_comma_usual) =>
            {
                Mark::DoubtfulComma
            }
            _ if has(Mark::Comma) => Mark::DoubtfulPoint,
            _ if is_comma_usual && !has(Mark::Point) && marks.iter().any(looks_grouped) => {
                Mark::DoubtfulPoint
            }
            _ => return Ok(()),
        };
        first(doubtful).map_or(Ok(()), |(byte, text)| {
            Err(self.fault(*byte, format!(
                "`{text}` could have three decimals, or be {}; save the numbers with one kind of \
                 decimal mark and nothing between thousands",
                text.replace(['.', ','], "")
            )))
        })
    }
}

/// The error is a reason, with its remedy.
fn number(row: &SheetRow, column: usize, marks: &mut Marks) -> Result<f64, String> {
    let text = row.cells().nth(column).unwrap_or("");
    let (finding, remedy) = match Cell::of(text) {
        Cell::Number(value, mark) => {
            marks[mark as usize].get_or_insert_with(|| (row.byte(), text.into()));
            return Ok(value);
        }
        Cell::Empty => {
            return Err(format!("column {} has a gap; fill it, or remove the row", column + 1));
        }
        Cell::Missing => ("a gap", "fill it, or remove the row"),
        Cell::Date => (
            "a date or a time of day",
            "give the time since the start as a number, in the units of the equation",
        ),
        Cell::Garbled | Cell::Text => {
            ("not a number", "keep units in the header, and start a line that is no data with `#`")
        }
    };
    Err(format!("`{}` in column {} is {finding}; {remedy}", shortened(text), column + 1))
}
