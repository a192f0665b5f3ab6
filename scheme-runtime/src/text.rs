//! Numbers and places as messages show them.

/// Up to five significant digits, without trailing zeros.
pub fn number(value: f64) -> String {
    rounded(value, 5)
}

pub fn rounded(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// A number that, read back, does not exceed `limit`.
pub fn at_most(limit: f64) -> String {
    let fits =
        |text: &String| text.parse::<f64>().is_ok_and(|value| value <= limit * (1.0 + 1e-12));
    Some(number(limit)).filter(fits).unwrap_or_else(|| number(limit * (1.0 - 1e-4)))
}

pub const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];

/// `x = 0.5, y = 1`
pub fn place(axes: &[&str], position: &[f64]) -> String {
    let parts: Vec<String> = axes
        .iter()
        .zip(position)
        .map(|(axis, &value)| format!("{axis} = {}", number(value)))
        .collect();
    parts.join(", ")
}

/// `40 x 20`
pub fn sizes(counts: &[usize]) -> String {
    counts.iter().map(usize::to_string).collect::<Vec<String>>().join(" x ")
}

pub fn bytes(count: f64) -> String {
    let (size, unit) = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB")]
        .into_iter()
        .find(|unit| count >= unit.0)
        .unwrap_or((1e3, "kB"));
    format!("{} {unit}", number((count / size * 10.0).ceil() / 10.0))
}

/// The line of `text` in which `place` starts, counted from 1, and that line quoted with a mark under
/// the place.
#[cfg(feature = "text")]
pub fn marked(text: &str, place: std::ops::Range<usize>) -> (usize, String) {
    /// Letters to each side of the mark's start. More would wrap, and the mark would point nowhere.
    const CONTEXT: usize = 60;
    let (before, after) = text.split_at(text.floor_char_boundary(place.start));
    let line = before.matches('\n').count() + 1;
    let before = before.rsplit('\n').next().unwrap_or("").trim_start();
    let after = after.lines().next().unwrap_or("").trim_end();
    let before = match before.char_indices().nth_back(CONTEXT) {
        Some((cut, _)) => format!("...{}", &before[cut..]),
        None => before.to_owned(),
    };
    let (after, rest) = match after.char_indices().nth(CONTEXT) {
        Some((cut, _)) => (&after[..cut], "..."),
        None => (after, ""),
    };
    let width = after.char_indices().take_while(|letter| letter.0 < place.len()).count();
    let quoted = format!("{before}{after}{rest}").replace('\t', " ");
    let mark = " ".repeat(before.chars().count()) + &"^".repeat(width.max(1));
    (line, format!("    {quoted}\n    {mark}"))
}

/// Of the mistakes in one text, so many are shown. More would push the first off the screen.
#[cfg(feature = "text")]
pub const MOST_MISTAKES: usize = 10;
