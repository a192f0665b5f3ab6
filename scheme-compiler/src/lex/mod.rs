//! Tokens, which come from a text or from the caller of a macro.
//!
//! They are cut as Rust cuts them, so that one parser serves both.

mod spelling;
mod text;
mod written;

use std::fmt;

use crate::error::{Error, Result, Span};
use crate::limits;
pub use spelling::{find_name, nearest_name, plain_symbol};
pub(crate) use spelling::{spelled_out, unify_spellings};
pub use text::{is_name, tokens};
pub(crate) use written::statements_as_written;

/// Where the input was written. That decides its comments, and which remedies are open to the user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// In `corrected_scheme!`, where Rust has cut the tokens, and a function may be Rust.
    Macro,
    /// The same statements as text.
    Text,
    /// One expression in a case file.
    Formula,
}

/// The equations before they are parsed.
#[derive(Clone, Debug)]
pub struct Source {
    pub dialect: Dialect,
    pub parameters: Vec<Ident>,
    pub tokens: Vec<Token>,
}

#[derive(Clone, Debug)]
pub enum Token {
    Ident(Ident),
    Literal(Literal),
    Punct(char, Span),
    Group(Group),
}

#[derive(Clone, Debug)]
pub struct Ident {
    /// With any `r#`.
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Literal {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Group {
    pub delimiter: Delimiter,
    pub tokens: Vec<Token>,
    pub span: Span,
    /// Of the closing bracket alone.
    pub close: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    Parenthesis,
    Brace,
    Bracket,
    /// Around a fragment that a `macro_rules!` has passed on.
    None,
}

impl Token {
    pub fn span(&self) -> Span {
        match self {
            Self::Ident(Ident { span, .. })
            | Self::Literal(Literal { span, .. })
            | Self::Punct(_, span)
            | Self::Group(Group { span, .. }) => *span,
        }
    }

    pub(crate) fn is_punct(&self, wanted: char) -> bool {
        matches!(self, Self::Punct(own, _) if *own == wanted)
    }

    pub(crate) fn is_word(&self, wanted: &str) -> bool {
        matches!(self, Self::Ident(own) if own.text == wanted)
    }

    pub(crate) fn group(&self, delimiter: Delimiter) -> Option<&Group> {
        match self {
            Self::Group(group) if group.delimiter == delimiter => Some(group),
            _ => None,
        }
    }
}

impl Ident {
    /// Without any `r#`.
    pub fn name(&self) -> String {
        self.text.trim_start_matches("r#").to_owned()
    }
}

impl fmt::Display for Ident {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

/// Every token with its depth in brackets, in reading order. It does not recurse, so it is safe on
/// tokens that have not been held to the limits.
pub fn flattened(tokens: &[Token]) -> impl Iterator<Item = (&Token, usize)> {
    let mut open = vec![tokens.iter()];
    std::iter::from_fn(move || {
        loop {
            let depth = open.len().checked_sub(1)?;
            let Some(token) = open[depth].next() else {
                open.pop();
                continue;
            };
            if let Token::Group(group) = token {
                open.push(group.tokens.iter());
            }
            return Some((token, depth));
        }
    })
}

/// Refuses input that is too long or too deeply nested. It must run before anything that recurses.
pub fn within_limits(tokens: &[Token]) -> Result<()> {
    flattened(tokens).enumerate().try_for_each(|(index, (token, depth))| match () {
        () if index >= limits::TOKENS => Err(too_long(token.span())),
        () if depth > limits::NESTING => Err(too_deep(token.span(), Dialect::Macro)),
        () => Ok(()),
    })
}

fn too_long(span: Span) -> Error {
    Error::new(span, format!("a scheme may have at most {} tokens; shorten it", limits::TOKENS))
}

pub(crate) fn too_deep(span: Span, dialect: Dialect) -> Error {
    let most = limits::NESTING;
    let message = match dialect {
        Dialect::Formula => format!("a formula may be nested at most {most} deep; simplify it"),
        Dialect::Macro | Dialect::Text => {
            format!(
                "this is nested more than {most} deep; give inner parts names, as in `w = ...;`"
            )
        }
    };
    Error::new(span, message)
}

/// Doc comments arrive as attributes, which mean nothing here.
fn without_attributes(tokens: &[Token]) -> impl Iterator<Item = &Token> {
    let is_in_attribute = |index: usize| tokens.get(index).is_some_and(|own| own.is_punct('#'));
    let kept = move |&(index, _): &(usize, &Token)| {
        !is_in_attribute(index) && !is_in_attribute(index.wrapping_sub(1))
    };
    tokens.iter().enumerate().filter(kept).map(|(_, token)| token)
}

/// The tokens without spaces or comments. Checkpoints know their equation by this, so it must never
/// change. Assumes [`within_limits`].
pub(crate) fn identity(tokens: &[Token]) -> String {
    let spelled = |token: &Token| match token {
        Token::Ident(Ident { text, .. }) | Token::Literal(Literal { text, .. }) => text.clone(),
        Token::Punct(symbol, _) => symbol.to_string(),
        Token::Group(group) => format!("({})", identity(&group.tokens)),
    };
    without_attributes(tokens).map(spelled).collect()
}

/// A text that gives the same tokens again, but for the insides of Rust bodies. It has a space
/// between any two tokens that are not known to have touched. Assumes [`within_limits`].
pub(crate) fn retyped(tokens: &[Token]) -> String {
    let (mut text, mut last): (String, Option<Span>) = Default::default();
    for token in without_attributes(tokens) {
        match (last.replace(token.span()), token.span()) {
            (Some(Span::Bytes { end, .. }), Span::Bytes { start, .. }) if start <= end => {}
            (Some(_), _) => text.push(' '),
            (None, _) => {}
        }
        match token {
            // A `macro_rules!` can pass on a negative number as one token.
            Token::Literal(own) if own.text.starts_with('-') => text += &format!("({})", own.text),
            Token::Ident(Ident { text: own, .. }) | Token::Literal(Literal { text: own, .. }) => {
                text += own;
            }
            Token::Punct(symbol, _) => text.push(*symbol),
            Token::Group(group) if group.delimiter == Delimiter::Brace => text += "{}",
            Token::Group(group) => text += &format!("({})", retyped(&group.tokens)),
        }
    }
    text
}
