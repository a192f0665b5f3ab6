//! The `equations` key: the scheme of a program that has none compiled in.

use scheme_compiler::lex::{self, Dialect, Token, find_name, nearest_name};
use scheme_compiler::{Source, Span};

use super::document::{Entry, Value};
use crate::cli::failure::Failure;
use crate::interpreter::interpret;
use crate::kernel::Description;

const EXAMPLE: &str = "equations = \"unknown u(x); u_t = a*u_xx;\"";

/// The scheme that the case under `root` is to be solved with.
pub fn scheme(root: &Entry<'_>, compiled: Option<&Description>) -> Result<Description, Failure> {
    let entry = match (root.member("equations"), compiled) {
        (None, Some(compiled)) => return Ok(compiled.clone()),
        (Some(entry), _) => entry,
        (None, None) => return Err(missing(root)),
    };
    let Value::Text(text) = entry.value else {
        return Err(entry.error(format!(
            "expected the statements as one text, as in `{EXAMPLE}`; three quotes allow several lines"
        )));
    };
    if let Some(compiled) = compiled {
        let source =
            Source::from_text(text, compiled.parameters).map_err(|error| entry.mistakes(&error))?;
        // A last `;` is optional.
        if source.identity().trim_end_matches(';') != compiled.statements.trim_end_matches(';') {
            return Err(entry.error(
                "this program has other equations compiled in; remove this key to solve those, or \
                 run the case with `corrected-scheme`",
            ));
        }
        return Ok(compiled.clone());
    }

    let parameters =
        root.member("parameters").map_or(Ok(Vec::new()), |table| table.all_members())?;
    let tokens = lex::tokens(text, Dialect::Text).map_err(|error| entry.mistakes(&error))?;
    let words =
        |token: &Token| if let Token::Ident(word) = token { Some(word.name()) } else { None };
    let mut written: Vec<String> = lex::flattened(&tokens).filter_map(|own| words(own.0)).collect();
    written.sort_unstable();
    written.dedup();
    // A key may spell a Greek letter otherwise than the equations do.
    let keys: Vec<&str> = parameters.iter().map(|own| own.0).collect();
    let as_written = |key: &'_ str| {
        let twin =
            (keys.len() <= scheme_compiler::limits::PARAMETERS).then(|| find_name(key, &written));
        twin.flatten().map(|index| written[index].as_str()).filter(|twin| !keys.contains(twin))
    };
    let names: Vec<&str> = keys.iter().map(|&key| as_written(key).unwrap_or(key)).collect();
    interpret(text, &names).cloned().map_err(|error| match error.mistakes()[0].span {
        Span::Parameter(index) => parameters[index].1.error(&error),
        _ => entry.mistakes(&error),
    })
}

/// With no struct to list the parameters, any key of `[parameters]` makes one. So a misspelt `--set`
/// would make a new one, and a sweep would repeat one result.
pub fn refuse_idle_settings(root: &Entry<'_>) -> Result<(), Failure> {
    let Some(table) = root.member("parameters") else { return Ok(()) };
    let is_apart =
        |letter: char| !letter.is_alphabetic() && !letter.is_ascii_digit() && letter != '_';
    let words: Vec<&str> =
        root.value.texts().into_iter().flat_map(|text| text.split(is_apart)).collect();
    let parameters = table.all_members()?;
    let is_idle = |(name, entry): &&(&str, Entry<'_>)| {
        entry.is_from_command_line() && find_name(name, &words).is_none()
    };
    let Some((name, entry)) = parameters.iter().find(is_idle) else { return Ok(()) };
    let others: Vec<&str> = parameters.iter().map(|own| own.0).filter(|own| own != name).collect();
    Err(entry.error(format!(
        "neither the equations nor any formula use this; {}",
        nearest_name(name, &others)
    )))
}

/// A key that is written below a `[heading]` belongs to that table, which is easy to miss.
fn missing(root: &Entry<'_>) -> Failure {
    let is_meant = |name: &str| ["equations", "equation"].contains(&name.to_lowercase().as_str());
    let mut pending: Vec<(&str, Entry<'_>)> = root.all_members().unwrap_or_default();
    while let Some((name, entry)) = pending.pop() {
        if is_meant(name) {
            return entry
                .error("write `equations = ...` at the top of the file, above any [heading]");
        }
        pending.extend(entry.all_members().unwrap_or_default());
    }
    root.error(format!("`equations` is missing; add them at the top, as in `{EXAMPLE}`"))
}
