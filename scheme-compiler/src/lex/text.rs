//! Cuts a text into tokens.

use super::{Delimiter, Dialect, Group, Ident, Literal, Token, plain_symbol, too_deep, too_long};
use crate::error::{Error, Result, Span};
use crate::limits;

const BRACKETS: [(char, char, Delimiter); 3] = [
    ('(', ')', Delimiter::Parenthesis),
    ('{', '}', Delimiter::Brace),
    ('[', ']', Delimiter::Bracket),
];

const RAISED_DIGITS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/// The result is within the limits of [`super::within_limits`]. With [`Dialect::Macro`], the text
/// is one that [`super::retyped`] made.
pub fn tokens(text: &str, dialect: Dialect) -> Result<Vec<Token>> {
    let mut lexer = Lexer { text, dialect, at: 0, count: 0, tokens: Vec::new(), open: Vec::new() };
    while let Some(first) = lexer.rest().chars().next() {
        lexer.token(first)?;
    }
    match lexer.open.pop() {
        None => Ok(lexer.tokens),
        Some(Open { start, brackets: (opening, closing, _), .. }) => Err(Error::new(
            Span::Bytes { start, end: start + 1 },
            format!("a `{opening}` is never closed; add its `{closing}`"),
        )),
    }
}

/// Whether `text` is one name, with nothing around it.
pub fn is_name(text: &str) -> bool {
    matches!(tokens(text, Dialect::Text).as_deref(), Ok([Token::Ident(only)]) if only.name() == text)
}

/// A bracket that has not been closed yet.
struct Open {
    start: usize,
    brackets: (char, char, Delimiter),
    /// The tokens before it.
    outer: Vec<Token>,
}

struct Lexer<'a> {
    text: &'a str,
    dialect: Dialect,
    at: usize,
    count: usize,
    /// Of the innermost open bracket.
    tokens: Vec<Token>,
    open: Vec<Open>,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn take(&mut self, length: usize) -> (String, Span) {
        let start = self.at;
        self.at += length;
        (self.text[start..self.at].to_owned(), Span::Bytes { start, end: self.at })
    }

    fn push(&mut self, token: Token) -> Result<()> {
        self.count += 1;
        if self.count > limits::TOKENS {
            return Err(too_long(token.span()));
        }
        self.tokens.push(token);
        Ok(())
    }

    /// Rust has already judged the names of a macro, and allows some letters that are operators
    /// here, such as `·`.
    fn is_in_name(&self, letter: char) -> bool {
        let is_accent = ('\u{300}'..='\u{36f}').contains(&letter);
        match self.dialect {
            Dialect::Macro if !letter.is_ascii() => true,
            _ if RAISED_DIGITS.contains(letter) => false,
            _ => letter.is_alphanumeric() || letter == '_' || is_accent,
        }
    }

    fn name_length(&self, text: &str) -> usize {
        text.find(|letter: char| !self.is_in_name(letter)).unwrap_or(text.len())
    }

    fn token(&mut self, first: char) -> Result<()> {
        let (rest, has_comments) = (self.rest(), self.dialect == Dialect::Text);
        if has_comments && (first == '#' || rest.starts_with("//")) {
            self.at += rest.find(['\n', '\r']).unwrap_or(rest.len());
            Ok(())
        } else if has_comments && rest.starts_with("/*") {
            self.block_comment()
        } else if let (Dialect::Text, Some(inside)) = (self.dialect, rest.strip_prefix('"')) {
            // As in Rust, a text in quotes is one literal, which the parser refuses.
            let (text, span) = self.take(inside.find('"').map_or(1, |end| end + 2));
            self.push(Token::Literal(Literal { text, span }))
        } else if let length @ 1.. = number_length(rest) {
            // Letters that touch a number belong to it, as in Rust, and the parser refuses them.
            let (text, span) = self.take(length + self.name_length(&rest[length..]));
            self.push(Token::Literal(Literal { text, span }))
        } else if self.is_in_name(first) {
            self.name()
        } else if first == '⁻' || RAISED_DIGITS.contains(first) {
            self.raised(first)
        } else {
            self.symbol(first)
        }
    }

    /// Such comments nest, as Rust's do.
    fn block_comment(&mut self) -> Result<()> {
        let (bytes, mut depth, mut length): (&[u8], usize, usize) = (self.rest().as_bytes(), 1, 2);
        while depth > 0 {
            (depth, length) = match bytes.get(length..length + 2) {
                Some(b"/*") => (depth + 1, length + 2),
                Some(b"*/") => (depth - 1, length + 2),
                Some(_) => (depth, length + 1),
                None => return Err(Error::new(self.take(2).1, "a `/*` is never closed; add `*/`")),
            };
        }
        self.at += length;
        Ok(())
    }

    fn name(&mut self) -> Result<()> {
        let rest = self.rest();
        let is_raw = rest.strip_prefix("r#").is_some_and(|name| self.name_length(name) > 0);
        let prefix = if is_raw { 2 } else { 0 };
        let (text, span) = self.take(prefix + self.name_length(&rest[prefix..]));
        if self.dialect == Dialect::Text && text.chars().count() > limits::NAME {
            let message = format!("a name has at most {} letters; shorten it", limits::NAME);
            return Err(Error::new(span, message));
        }
        self.push(Token::Ident(Ident { text, span }))
    }

    /// `⁻²³` is `^-23`.
    fn raised(&mut self, first: char) -> Result<()> {
        let rest = self.rest();
        let is_raised = |letter: char| letter == '⁻' || RAISED_DIGITS.contains(letter);
        let (written, span) = self.take(rest.find(|own| !is_raised(own)).unwrap_or(rest.len()));
        let lowered =
            |letter: char| RAISED_DIGITS.chars().zip('0'..='9').find(|own| own.0 == letter);
        let digits = written.strip_prefix('⁻').unwrap_or(&written).chars().map(lowered);
        let text: String =
            digits.map(|pair| Some(pair?.1)).collect::<Option<_>>().ok_or_else(|| {
                Error::new(
                    span,
                    "a raised exponent is one whole number; write others as `^( ... )`",
                )
            })?;
        self.push(Token::Punct('^', span))?;
        if first == '⁻' {
            self.push(Token::Punct('-', span))?;
        }
        if text.is_empty() { Ok(()) } else { self.push(Token::Literal(Literal { text, span })) }
    }

    fn symbol(&mut self, written: char) -> Result<()> {
        let (start, span) = (self.at, self.take(written.len_utf8()).1);
        let symbol = plain_symbol(written);
        match BRACKETS.into_iter().find(|own| own.0 == symbol || own.1 == symbol) {
            Some(brackets) if brackets.0 == symbol => {
                if self.open.len() == limits::NESTING {
                    return Err(too_deep(span, self.dialect));
                }
                self.open.push(Open { start, brackets, outer: std::mem::take(&mut self.tokens) });
                Ok(())
            }
            Some(brackets @ (opening, closing, delimiter)) => {
                let open =
                    self.open.pop().filter(|open| open.brackets == brackets).ok_or_else(|| {
                        Error::new(span, format!("a `{closing}` has no `{opening}`; remove it"))
                    })?;
                let tokens = std::mem::replace(&mut self.tokens, open.outer);
                let whole = Span::Bytes { start: open.start, end: self.at };
                self.push(Token::Group(Group { delimiter, tokens, span: whole, close: span }))
            }
            None if symbol.is_whitespace() => Ok(()),
            None if symbol == '≤' || symbol == '≥' => {
                self.push(Token::Punct(if symbol == '≤' { '<' } else { '>' }, span))?;
                self.push(Token::Punct('=', span))
            }
            None => self.push(Token::Punct(symbol, span)),
        }
    }
}

/// Zero unless `text` starts with a number.
fn number_length(text: &str) -> usize {
    let starts_with_digit = |text: &str| text.starts_with(|first: char| first.is_ascii_digit());
    let digits = |text: &str| {
        text.find(|own: char| !own.is_ascii_digit() && !"._".contains(own)).unwrap_or(text.len())
    };
    if !starts_with_digit(text.strip_prefix('.').unwrap_or(text)) {
        return 0;
    }
    let mantissa = digits(text);
    let exponent = text[mantissa..].strip_prefix(['e', 'E']);
    // A typeset minus in an exponent stays in the token, and the parser reads it as a plain one.
    let is_sign = |letter: char| ['+', '-'].contains(&plain_symbol(letter));
    exponent
        .map(|rest| rest.strip_prefix(is_sign).unwrap_or(rest))
        .filter(|rest| starts_with_digit(rest.trim_start_matches('_')))
        .map_or(mantissa, |rest| text.len() - rest.len() + digits(rest))
}
