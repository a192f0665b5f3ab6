//! Mistakes, each with the place to blame. One run reports as many as it can.

use std::fmt;

/// A place in the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Span {
    /// The scheme as a whole.
    Whole,
    /// The name of a parameter, which is stated apart from the statements.
    Parameter(usize),
    /// Bytes of a text.
    Bytes { start: usize, end: usize },
    /// A number that the caller gave to one of its own tokens.
    Token(usize),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mistake {
    pub span: Span,
    /// The cause, and then the remedy.
    pub message: String,
}

/// One mistake or more.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Vec<Mistake>);

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn new(span: Span, message: impl fmt::Display) -> Self {
        Self(vec![Mistake { span, message: message.to_string() }])
    }

    pub fn mistakes(&self) -> &[Mistake] {
        &self.0
    }

    /// A name misspelt ten times is one mistake.
    pub(crate) fn once_each(mut self) -> Self {
        let mut seen = rustc_hash::FxHashSet::<String>::default();
        self.0.retain(|mistake| seen.insert(mistake.message.clone()));
        self
    }
}

/// Shows the first mistake.
impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0[0].message)
    }
}

impl std::error::Error for Error {}

/// Every value, or else every mistake.
pub(crate) fn all<T>(results: impl IntoIterator<Item = Result<T>>) -> Result<Vec<T>> {
    let (mut values, mut mistakes): (Vec<T>, Vec<Mistake>) = Default::default();
    for result in results {
        match result {
            Ok(value) => values.push(value),
            Err(error) => mistakes.extend(error.0),
        }
    }
    if mistakes.is_empty() { Ok(values) } else { Err(Error(mistakes)) }
}
