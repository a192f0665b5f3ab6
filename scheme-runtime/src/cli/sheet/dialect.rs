//! Finds how a table's text is divided into cells, and reads its rows.

use std::collections::BTreeMap;

use super::cell::{Cell, trimmed};

/// In the order in which they win a tie. A space stands for any run of spaces and tabs.
const SEPARATORS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// The last lines of a file tell its dialect, since titles and headers come first.
const SAMPLE_LINES: usize = 200;

pub struct Dialect {
    pub separator: u8,
    /// The columns that hold numbers or dates in most rows.
    pub data_columns: Vec<usize>,
}

/// One row of the file.
#[derive(Clone, Default)]
pub struct SheetRow {
    record: csv::StringRecord,
    is_spaced: bool,
}

pub struct SheetRows<'a> {
    reader: csv::Reader<&'a [u8]>,
    is_spaced: bool,
}

impl Dialect {
    /// `None` if no separator gives rows of several cells with a number among them.
    pub fn of(text: &str) -> Option<Self> {
        let lines =
            text.lines().rev().filter(|line| line.contains(|own: char| own.is_ascii_digit()));
        let sample: Vec<&str> = lines.take(SAMPLE_LINES).collect();
        // Excel reads and writes such a first line.
        let declared =
            text.lines().next().and_then(|line| line.trim_matches('"').strip_prefix("sep="));
        let separators: &[u8] =
            declared.filter(|own| own.len() == 1).map_or(&SEPARATORS, str::as_bytes);
        let judged =
            separators.iter().rev().filter_map(|&separator| Self::judged(&sample, separator));
        judged.max_by_key(|(score, _)| *score).map(|(_, dialect)| dialect)
    }

    /// The score counts the rows of the commonest pattern: without a garbled cell, and in all.
    fn judged(sample: &[&str], separator: u8) -> Option<([usize; 2], Self)> {
        let mut patterns: BTreeMap<Vec<usize>, [usize; 2]> = BTreeMap::new();
        let mut row = SheetRow::default();
        for line in sample {
            let line = if separator == b' ' { line.replace('\t', " ") } else { line.to_string() };
            if !SheetRows::new(&line, separator).read(&mut row) || row.is_comment() {
                continue;
            }
            let cells: Vec<Cell> = row.cells().map(Cell::of).collect();
            let is_clean = !cells.contains(&Cell::Garbled)
                && !row.cells().any(|text| text.ends_with(',') || text.starts_with(','));
            if cells.len() >= 2 && cells.iter().any(|cell| matches!(cell, Cell::Number(..))) {
                let pattern = (0..cells.len()).filter(|&column| cells[column].is_datum());
                let score = patterns.entry(pattern.collect()).or_default();
                *score = [score[0] + usize::from(is_clean), score[1] + 1];
            }
        }
        let commonest = patterns.into_iter().max_by_key(|(columns, score)| (*score, columns.len()));
        commonest.map(|(data_columns, score)| (score, Self { separator, data_columns }))
    }
}

impl<'a> SheetRows<'a> {
    /// With a space as the separator, `text` has no tabs.
    pub fn new(text: &'a str, separator: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).flexible(true).delimiter(separator);
        Self { reader: builder.from_reader(text.as_bytes()), is_spaced: separator == b' ' }
    }

    /// False at the end. Valid text in memory cannot fail to be read.
    pub fn read(&mut self, row: &mut SheetRow) -> bool {
        row.is_spaced = self.is_spaced;
        self.reader.read_record(&mut row.record).unwrap_or(false)
    }
}

impl SheetRow {
    /// Trimmed, and up to a remark at the end of the line.
    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        let all = self.record.iter().filter(|text| !(self.is_spaced && text.is_empty()));
        all.scan(false, |has_ended, text| {
            let remark = text.find(" # ").or((text == "#" && self.is_spaced).then_some(0));
            let is_beyond = std::mem::replace(has_ended, *has_ended || remark.is_some());
            (!is_beyond).then(|| trimmed(&text[..remark.unwrap_or(text.len())]))
        })
    }

    /// The cells as names of columns. Between spaces, a unit in brackets belongs to the name before
    /// it.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = Vec::new();
        for (index, text) in self.record.iter().enumerate() {
            let text =
                trimmed(if index == 0 { text.trim_start_matches(['#', '%', '/']) } else { text });
            match names.last_mut() {
                _ if self.is_spaced && text.is_empty() => {}
                Some(last) if self.is_spaced && text.starts_with(['(', '[']) => {
                    *last += &format!(" {text}")
                }
                _ => names.push(text.into()),
            }
        }
        names
    }

    pub fn is_comment(&self) -> bool {
        let first = self.record.iter().map(trimmed).find(|text| !text.is_empty()).unwrap_or("");
        (first.starts_with(['#', '%']) || first.starts_with("//"))
            && Cell::of(first) != Cell::Missing
    }

    /// Up to the last cell that is not empty.
    pub fn width(&self) -> usize {
        self.cells()
            .enumerate()
            .filter(|(_, text)| !text.is_empty())
            .last()
            .map_or(0, |last| last.0 + 1)
    }

    /// Where it starts in the text, or where the empty lines before it do.
    pub fn byte(&self) -> usize {
        self.record.position().map_or(0, |position| position.byte() as usize)
    }
}
