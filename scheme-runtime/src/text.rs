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
