//! A case file as people save it, to plain TOML with the same line numbers.

use scheme_compiler::lex::plain_symbol;

use crate::cli::encoding::decode;

/// A reason, and the line that it is about.
pub type Unreadable = (usize, &'static str);

pub fn to_toml(bytes: &[u8]) -> Result<String, Unreadable> {
    tidy(&decode(bytes.to_vec(), |bytes| String::from_utf8_lossy(bytes).into_owned()))
}

/// Drops comments, so that their encoding does not matter, and respells what TOML would reject.
pub fn tidy(text: &str) -> Result<String, Unreadable> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let (mut rest, mut tidied) = (text.as_str(), String::new());
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '#' => rest.find('\n').unwrap_or(rest.len()),
            '"' | '\'' => {
                let length = string_length(rest, first);
                tidied += &rest[..length];
                length
            }
            '“' | '”' | '„' | '‘' | '’' => {
                let inner = &rest[first.len_utf8()..];
                let end = inner.find(['“', '”', '‘', '’', '"', '\n']).unwrap_or(inner.len());
                tidied += &format!("'{}'", &inner[..end]);
                first.len_utf8()
                    + end
                    + inner[end..]
                        .chars()
                        .next()
                        .filter(|&closing| closing != '\n')
                        .map_or(0, char::len_utf8)
            }
            _ if is_in_word(first) => {
                let length = rest.find(|letter| !is_in_word(letter)).unwrap_or(rest.len());
                tidied += &respelled(&rest[..length]);
                length
            }
            _ => {
                tidied.push(plain_symbol(first));
                first.len_utf8()
            }
        };
        rest = &rest[length..];
    }
    match tidied.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER)) {
        Some(line) => Err((
            line + 1,
            "this line has a character in an unknown encoding; save the file as UTF-8",
        )),
        None => Ok(tidied),
    }
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_' || letter == '.'
}

/// Up to the closing quote, or to the end of the line if there is none.
fn string_length(text: &str, quote: char) -> usize {
    let triple = quote.to_string().repeat(3);
    let delimiter = if text.starts_with(&triple) { &triple[..] } else { &triple[..1] };
    let mut letters = text.char_indices().skip(delimiter.len());
    while let Some((at, letter)) = letters.next() {
        match letter {
            '\\' if quote == '"' => drop(letters.next()),
            '\n' if delimiter.len() == 1 => return at,
            _ if text[at..].starts_with(delimiter) => return at + delimiter.len(),
            _ => {}
        }
    }
    text.len()
}

/// `.5` and `2.` get their zeros, and a key such as `μ` its quotes.
fn respelled(word: &str) -> String {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let (mantissa, exponent) = word.split_at(word.find(['e', 'E']).unwrap_or(word.len()));
    match mantissa.split_once('.') {
        Some((whole, decimals))
            if mantissa.len() > 1 && is_digits(whole) && is_digits(decimals) =>
        {
            format!("{whole:0>1}.{decimals:0>1}{exponent}")
        }
        _ => word
            .split('.')
            .map(|part| if part.is_ascii() { part.into() } else { format!("\"{part}\"") })
            .collect::<Vec<String>>()
            .join("."),
    }
}
