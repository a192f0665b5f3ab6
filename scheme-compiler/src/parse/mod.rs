//! Parses tokens into a syntax tree.
//!
//! It assumes nothing of its input, and knows no names: what an identifier means is left to
//! `check`.

mod condition;
mod expression;
mod number;
mod statement;
mod syntax;

use crate::error::{Result, Span, all};
use crate::lex::{Delimiter, Dialect, Source, Token, within_limits};
pub(crate) use number::literal_value;
pub use syntax::{Expr, Kind, Rhs, Statement};

/// The one way to write a condition, which is the hint for all others.
pub(crate) const CHOICE: &str = "write `if(a < b, p, q)`, with one of `<`, `<=`, `>` and `>=`, or \
                                 `step(s)`, which is 1 for `s > 0` and else 0";

pub(crate) const COMPLEX: &str =
    "there are no complex numbers: write the real and the imaginary part as two unknowns";

/// What the reading of an expression depends on, besides its own tokens.
#[derive(Clone, Copy)]
pub struct Grammar {
    pub dialect: Dialect,
    /// Whether the user has a thing called `not`, which then hides the word of conditions.
    is_not_a_name: bool,
}

impl Grammar {
    /// Assumes [`within_limits`].
    pub(crate) fn of(source: &Source) -> Self {
        let is_parameter = source.parameters.iter().any(|name| name.name() == "not");
        Self {
            dialect: source.dialect,
            is_not_a_name: is_parameter || declares_not(&source.tokens),
        }
    }

    /// Whether `not` is the word of conditions.
    pub(crate) fn has_negation(self) -> bool {
        !self.is_not_a_name
    }

    pub(crate) fn for_formulas(self) -> Self {
        Self { dialect: Dialect::Formula, ..self }
    }

    /// `beside` is blamed if there are no tokens.
    pub(crate) fn expression(self, tokens: &[Token], beside: Span) -> Result<Expr> {
        expression::Parser { grammar: self, rest: tokens, last: beside, depth: 0 }.whole()
    }
}

/// The word of conditions stands only inside an `if`, and a declaration never does.
fn declares_not(tokens: &[Token]) -> bool {
    tokens.iter().enumerate().any(|(index, token)| match token.group(Delimiter::Parenthesis) {
        Some(_) if index > 0 && tokens[index - 1].is_word("if") => false,
        Some(group) => declares_not(&group.tokens),
        None => token.is_word("not"),
    })
}

/// Reports every statement that is malformed.
pub fn statements(source: &Source) -> Result<Vec<Statement>> {
    within_limits(&source.tokens)?;
    let grammar = Grammar::of(source);
    let pieces = source.tokens.split(|token| token.is_punct(';'));
    all(pieces.filter_map(|tokens| statement::parse(grammar, tokens).transpose()))
}

/// The number of axes, as well as it can be told from input that has a mistake.
pub fn guess_dimensions(tokens: &[Token]) -> usize {
    let is_axis = |axis: &&Token| matches!(axis, Token::Ident(name) if name.text != "t");
    let declared = tokens.windows(3).find_map(|window| match window {
        [word, _, Token::Group(axes)] if word.is_word("unknown") => {
            Some(axes.tokens.iter().filter(is_axis).count())
        }
        _ => None,
    });
    declared.unwrap_or(2).clamp(1, 3)
}
