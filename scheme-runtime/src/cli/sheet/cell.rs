//! What one cell of a table holds.

/// The decimal mark of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    None,
    Point,
    Comma,
    /// As in `1.234` and `1,234`, where the mark could also stand between thousands.
    DoubtfulPoint,
    DoubtfulComma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    Empty,
    /// What spreadsheets and loggers write for a value that they lack.
    Missing,
    Number(f64, Mark),
    Date,
    /// It starts as a number does, and is none.
    Garbled,
    Text,
}

const MISSING: [&str; 14] = [
    "-", "--", "---", "?", "na", "n/a", "nan", "-nan", "null", "none", "inf", "-inf", "#n/a", "#nv",
];
/// Besides the point and the comma, these stand between thousands.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// Without the spaces around it, and the quotes that keep a spreadsheet from reformatting it.
pub fn trimmed(text: &str) -> &str {
    text.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '"' | '\'' | '=' | '\u{feff}' | '\u{200b}')
    })
}

impl Cell {
    /// Of trimmed text.
    pub fn of(text: &str) -> Self {
        let unsigned = text.trim_start_matches(['+', '-', '−', '–']);
        let starts_as_number = unsigned
            .trim_start_matches(['.', ','])
            .starts_with(|first: char| first.is_ascii_digit());
        if text.is_empty() {
            Self::Empty
        } else if !starts_as_number {
            let is_error = text.starts_with("###") && text.trim_matches('#').is_empty()
                || text.starts_with('#') && text.ends_with(['!', '?']) && !text.contains(' ');
            let is_missing = MISSING.iter().any(|word| word.eq_ignore_ascii_case(text));
            if is_error || is_missing { Self::Missing } else { Self::Text }
        } else if let Some((size, mark)) =
            number(unsigned).filter(|_| text[..text.len() - unsigned.len()].chars().count() <= 1)
        {
            let is_negative = unsigned.len() < text.len() && !text.starts_with('+');
            Self::Number(if is_negative { -size } else { size }, mark)
        } else if is_date(text) {
            Self::Date
        } else {
            Self::Garbled
        }
    }

    /// Whether it belongs to the data, and not to a title or a header.
    pub fn is_datum(self) -> bool {
        matches!(self, Self::Number(..) | Self::Date)
    }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `whole` is digits in groups of three, as in `12,345,678`.
fn is_grouped(whole: &str, is_spacer: impl Fn(char) -> bool) -> bool {
    let mut groups = whole.split(is_spacer);
    let first = groups.next().unwrap_or("");
    (1..=3).contains(&first.len())
        && is_digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

fn number(text: &str) -> Option<(f64, Mark)> {
    // Fortran writes `D` for `E`.
    let (mantissa, exponent) = text.split_at(text.find(['e', 'E', 'd', 'D']).unwrap_or(text.len()));
    let last_mark = mantissa.rfind(['.', ',']).map(|at| (at, char::from(mantissa.as_bytes()[at])));
    let (whole, decimals, mark) = match last_mark {
        None => (mantissa, "", Mark::None),
        // A mark that stands twice is between thousands, so the other one would be the decimal
        // mark.
        Some((at, '.')) if mantissa[..at].contains('.') => (mantissa, "", Mark::Comma),
        Some((at, ',')) if mantissa[..at].contains(',') => (mantissa, "", Mark::Point),
        Some((at, written)) => {
            let is_doubtful = exponent.is_empty() && is_grouped(mantissa, |own| own == written);
            let mark = match (written, is_doubtful) {
                ('.', false) => Mark::Point,
                ('.', true) => Mark::DoubtfulPoint,
                (_, false) => Mark::Comma,
                (_, true) => Mark::DoubtfulComma,
            };
            (&mantissa[..at], &mantissa[at + 1..], mark)
        }
    };
    let other_mark = if mark == Mark::Comma { '.' } else { ',' };
    let is_spacer = |letter: char| letter == other_mark || SPACERS.contains(&letter);
    if !is_digits(decimals) || !(is_digits(whole) || is_grouped(whole, is_spacer)) {
        return None;
    }
    let value: f64 = text.parse().ok().or_else(|| {
        let exponent = exponent.get(1..).unwrap_or("0").replace('−', "-");
        format!("{}.{decimals}0e{exponent}", whole.replace(is_spacer, "")).parse().ok()
    })?;
    value.is_finite().then_some((value, mark))
}

/// Such as `2024-01-31`, `31.01.2024`, `1-Jan-24` or `12:30`.
fn is_date(text: &str) -> bool {
    let parts = |separator: char| text.split(separator).filter(|part| !part.is_empty()).count();
    parts(':') >= 2 || ['-', '/', '.'].into_iter().any(|separator| parts(separator) >= 3)
}
