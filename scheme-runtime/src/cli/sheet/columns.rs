//! Picks the two columns of a table, by their names or numbers or by being the only ones.

use super::dialect::SheetRow;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Column {
    Name(String),
    /// From 1.
    Number(usize),
}

/// What stands above the data.
pub struct Heading {
    /// The names in each line that has no numbers, the nearest to the data first.
    pub lines: Vec<Vec<String>>,
    /// The columns of the first row of data that have a name or a value.
    pub filled: Vec<usize>,
    /// No row of data may be wider.
    pub width: usize,
}

impl Heading {
    /// `above` are the rows before `first`, which is a row of data.
    pub fn new(above: &[SheetRow], first: &SheetRow, is_spaced: bool) -> Self {
        let lines: Vec<Vec<String>> = above.iter().rev().map(SheetRow::names).collect();
        let mut filled: Vec<usize> = first
            .cells()
            .enumerate()
            .filter(|cell| !cell.1.is_empty())
            .map(|cell| cell.0)
            .collect();
        // A title may have separators in its words, so only as many names as there are cells count.
        let count = first.cells().count();
        let header = lines.iter().take(2).find(|names| !is_spaced && names.len() == count);
        filled.extend(
            header.iter().flat_map(|names| (0..count).filter(|&own| !names[own].is_empty())),
        );
        filled.sort_unstable();
        filled.dedup();
        Self { width: filled.last().map_or(0, |last| last + 1), lines, filled }
    }

    /// Counted from 0. The error is a reason, with its remedy.
    pub fn pick(&self, wanted: Option<&[Column; 2]>) -> Result<[usize; 2], String> {
        let Some([argument, value]) = wanted else { return self.only_two() };
        match [self.find(argument)?, self.find(value)?] {
            [first, second] if first == second => {
                Err("both columns are the same one; pick two".into())
            }
            picked => Ok(picked),
        }
    }

    /// The line of names that fits the data.
    fn header(&self) -> Option<&Vec<String>> {
        self.headers().next()
    }

    fn headers(&self) -> impl Iterator<Item = &Vec<String>> {
        self.lines.iter().filter(|names| {
            names
                .iter()
                .rposition(|name| !name.is_empty())
                .is_some_and(|last| last + 1 == self.width)
        })
    }

    fn only_two(&self) -> Result<[usize; 2], String> {
        let is_time = |column: usize| {
            let mut names = self.headers().map(|names| without_unit(&names[column]));
            names.any(|name| name.eq_ignore_ascii_case("time"))
        };
        match self.filled[..] {
            [first, second] if is_time(second) && !is_time(first) => Err(format!(
                "the time is in the second column, where the values belong; add `columns = [{}, {}]`",
                second + 1,
                first + 1
            )),
            [first, second] => Ok([first, second]),
            _ => Err(format!(
                "there are {} columns{}, and a table has two, one row under the other; pick them by \
                 name or number, as in `columns = [1, 2]`. Decimal commas need another separator, \
                 such as `;`",
                self.filled.len(),
                self.listed()
            )),
        }
    }

    fn listed(&self) -> String {
        let shown = |names: &Vec<String>| {
            let short = names.iter().take(self.width.min(12)).map(|name| super::shortened(name));
            format!(" (`{}`)", short.collect::<Vec<String>>().join("`, `"))
        };
        self.header().map_or(String::new(), shown)
    }

    fn find(&self, column: &Column) -> Result<usize, String> {
        let name = match column {
            Column::Number(number) if (1..=self.width).contains(number) => return Ok(number - 1),
            Column::Number(number) => {
                return Err(format!(
                    "there is no column {number}; give one from 1 to {}",
                    self.width
                ));
            }
            Column::Name(name) => name.trim(),
        };
        let spellings: [fn(&str) -> String; 4] = [
            str::to_owned,
            |text| without_unit(text).to_owned(),
            str::to_lowercase,
            |text| without_unit(text).to_lowercase(),
        ];
        for (index, spelled) in spellings.into_iter().enumerate() {
            // A unit that the user has written must be the column's own.
            let wanted = if index < 2 { name.to_owned() } else { name.to_lowercase() };
            for names in self.headers() {
                let found: Vec<usize> =
                    (0..self.width).filter(|&own| spelled(&names[own]) == wanted).collect();
                match found[..] {
                    [] => {}
                    [only] => return Ok(only),
                    _ => {
                        return Err(format!(
                            "several columns are called `{name}`; pick one by its number"
                        ));
                    }
                }
            }
        }
        Err(format!(
            "no column is called `{name}`{}; use one of the header's names, or a number from 1 to {}",
            self.listed(),
            self.width
        ))
    }
}

/// `time (s)`, `time [s]`, `time/s` and `time in s` are all `time`.
fn without_unit(name: &str) -> &str {
    let end = [name.find(['(', '[', '/', ',']), name.find(" in ")].into_iter().flatten().min();
    name[..end.unwrap_or(name.len())].trim()
}
