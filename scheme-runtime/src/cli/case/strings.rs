//! Finds a place of a TOML string in the file, where quotes and escapes have moved it.

/// Where byte `offset` of `decoded` stands in `source`, which starts at the key of that string.
/// `None` unless the value of the key is that string.
pub fn place_in_source(source: &str, decoded: &str, offset: usize) -> Option<usize> {
    let value = source.split_once('=')?.1.trim_start();
    let quote = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| value.starts_with(quote))?;
    let has_escapes = quote.starts_with('"');
    let mut rest = &value[quote.len()..];
    rest = rest.strip_prefix('\n').unwrap_or(rest);
    for (at, letter) in decoded.char_indices() {
        // A backslash at the end of a line joins it to the next.
        while has_escapes
            && let Some(after) =
                rest.strip_prefix('\\').filter(|own| own.starts_with(char::is_whitespace))
        {
            rest = after.trim_start();
        }
        if at >= offset {
            break;
        }
        rest = match rest.strip_prefix('\\').filter(|_| has_escapes) {
            Some(escape) if escape.starts_with('x') => escape.get(3..)?,
            Some(escape) if escape.starts_with('u') => escape.get(5..)?,
            Some(escape) if escape.starts_with('U') => escape.get(9..)?,
            Some(escape) => escape.get(1..)?,
            None => rest.strip_prefix(letter)?,
        };
    }
    Some(source.len() - rest.len())
}
