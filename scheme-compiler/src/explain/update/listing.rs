//! Lays Rust out in lines.

use std::cmp::Reverse;

use super::rust::Closure;
use crate::algebra::{Signed, with_signs};
use crate::explain::page::{WIDTH, filled};

const INDENT: usize = 4;

pub struct Listing {
    pub text: String,
    /// Of statements, in levels.
    pub depth: usize,
}

impl Listing {
    pub fn new(depth: usize) -> Self {
        Self { text: String::new(), depth }
    }

    /// A comment that quotes the statements under a title.
    pub fn opening(title: &str, quoted: &[String]) -> Self {
        let mut listing = Self::new(0);
        listing.comment(title);
        listing.line("//");
        for statement in quoted {
            for (index, line) in filled(statement, WIDTH - 12).iter().enumerate() {
                listing.line(&format!("//     {}{line}", if index > 0 { "    " } else { "" }));
            }
        }
        listing.line("//");
        listing
    }

    pub fn line(&mut self, text: &str) {
        self.line_at(self.depth, text);
    }

    fn line_at(&mut self, depth: usize, text: &str) {
        self.text += &format!("{}{text}\n", " ".repeat(INDENT * depth));
    }

    fn fits(&self, depth: usize, text: &str) -> bool {
        INDENT * depth + text.chars().count() <= WIDTH
    }

    pub fn comment(&mut self, text: &str) {
        for line in filled(text, WIDTH - INDENT * self.depth - 3) {
            self.line(format!("// {line}").trim_end());
        }
    }

    /// An empty line, and a comment.
    pub fn section(&mut self, text: &str) {
        self.text.push('\n');
        self.comment(text);
    }

    /// One expression, on as many lines as it takes. The others are indented further.
    pub fn wrapped(&mut self, depth: usize, text: &str) {
        let (mut rest, mut own) = (text, depth);
        while !self.fits(own, rest)
            && let Some(place) = best_break(rest, WIDTH - INDENT * own)
        {
            self.line_at(own, &rest[..place]);
            (rest, own) = (&rest[place + 1..], depth + 1);
        }
        self.line_at(own, rest);
    }

    /// A definition's formula, in full lines.
    pub fn formula(&mut self, start: &str, terms: &[Signed], end: &str) {
        self.wrapped(self.depth, &format!("{start}{}{end}", with_signs(terms).join(" ")));
    }

    /// A sum that is too long for one line has a line for each term, so that a change to one shows
    /// as one in a diff.
    pub fn sum(&mut self, start: &str, terms: &[Signed], end: &str) {
        let mut terms = if terms.is_empty() { vec!["0.0".to_owned()] } else { with_signs(terms) };
        terms[0].insert_str(0, start);
        terms.last_mut().into_iter().for_each(|last| *last += end);
        if self.fits(self.depth, &terms.join(" ")) {
            return self.line(&terms.join(" "));
        }
        for (index, term) in terms.iter().enumerate() {
            self.wrapped(self.depth + usize::from(index > 0), term);
        }
    }

    pub fn lets(&mut self, lets: &[(String, Vec<Signed>)]) {
        lets.iter().for_each(|(name, terms)| self.formula(&format!("let {name} = "), terms, ";"));
    }

    /// `end` closes the statement.
    pub fn closure(
        &mut self,
        name: &str,
        Closure { parameters, lets, terms }: &Closure,
        end: &str,
    ) {
        let parameters: Vec<String> = parameters.iter().map(|own| format!("{own}: f64")).collect();
        let start = format!("let {name} = |{}|", parameters.join(", "));
        let whole = format!("{start} {}{end}", with_signs(terms).join(" "));
        if lets.is_empty() && self.fits(self.depth, &whole) {
            return self.line(&whole);
        }
        self.line(&format!("{start} {{{}", end.trim_start_matches(';')));
        self.depth += 1;
        self.lets(lets);
        self.formula("", terms, "");
        self.depth -= 1;
        self.line("};");
    }
}

/// The space before an operator, within so many letters if possible. The best is in the fewest
/// brackets and binds most loosely, as long as it leaves a third of a line. A comment is not broken.
fn best_break(text: &str, most: usize) -> Option<usize> {
    const TIGHTNESS: [(&str, u8); 5] =
        [(" else ", 0), (" + ", 1), (" - ", 1), (" * ", 2), (" / ", 2)];
    let (mut depth, mut breaks) = (0, Vec::new());
    for (column, (place, letter)) in text.char_indices().enumerate() {
        depth += i32::from("({".contains(letter)) - i32::from(")}".contains(letter));
        let rest = &text[place..];
        if rest.starts_with(" //") || (column > most && !breaks.is_empty()) {
            break;
        }
        if let Some((_, tightness)) = TIGHTNESS.iter().find(|own| rest.starts_with(own.0)) {
            breaks.push((3 * column < most, depth, tightness, Reverse(place)));
        }
    }
    breaks.into_iter().min().map(|(.., Reverse(place))| place)
}
