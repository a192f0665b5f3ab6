//! The first argument of `if`: comparisons, joined by `or`, `and` and `not`, which bind ever more
//! tightly in that order.

use super::expression::{Parser, word_for};
use super::{CHOICE, Expr, Kind};
use crate::error::{Error, Result};
use crate::lex::{Delimiter, Token, flattened};

fn compares(token: &Token) -> bool {
    token.is_punct('<') || token.is_punct('>')
}

impl Parser<'_> {
    /// A plain expression if nothing is compared: the user may have a function called `if`.
    pub(super) fn first_argument_of_if(self) -> Result<Expr> {
        let is_relation = |(token, _): (&Token, usize)| compares(token) || token.is_punct('=');
        let mut inside = self.rest;
        while let [only] = inside
            && let Some(group) = only.group(Delimiter::Parenthesis)
        {
            inside = &group.tokens;
        }
        // In `if(if(a < b, 1, 0), p, q)` the comparison belongs to the inner call.
        let is_call = matches!(inside, [name, Token::Group(_)] if name.is_word("if"));
        if is_call || !flattened(inside).any(is_relation) { self.whole() } else { self.any_of() }
    }

    fn any_of(self) -> Result<Expr> {
        self.joined("or", Kind::Any, |part| part.joined("and", Kind::All, Self::negation))
    }

    /// Splits at `word` where an operator is due. Anywhere else it is a name of the user's.
    fn joined(
        self,
        word: &str,
        join: fn(Vec<Expr>) -> Kind,
        part: fn(Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let (mut parts, mut start, mut last): (Vec<Expr>, usize, _) = (Vec::new(), 0, self.last);
        let mut follows_operand = false;
        for (index, token) in self.rest.iter().enumerate() {
            let is_joint = follows_operand && (token.is_word("and") || token.is_word("or"));
            if is_joint && token.is_word(word) {
                parts.push(part(self.within(&self.rest[start..index], token.span()))?);
                (start, last) = (index + 1, token.span());
            }
            follows_operand =
                !is_joint && !matches!(token, Token::Punct(..)) && !self.is_not(token);
        }
        let end = part(self.within(&self.rest[start..], last))?;
        if parts.is_empty() {
            return Ok(end);
        }
        parts.push(end);
        Ok(Expr { kind: join(parts), span: last })
    }

    fn is_not(&self, token: &Token) -> bool {
        token.is_word("not") && self.grammar.has_negation()
    }

    fn negation(mut self) -> Result<Expr> {
        self.descend()?;
        match self.rest {
            [word, rest @ ..] if self.is_not(word) => {
                let inner = self.within(rest, word.span()).negation()?;
                Ok(Expr { kind: Kind::Not(Box::new(inner)), span: word.span() })
            }
            [only] if let Some(group) = only.group(Delimiter::Parenthesis) => {
                self.within(&group.tokens, group.span).any_of()
            }
            _ => self.comparison(),
        }
    }

    fn comparison(self) -> Result<Expr> {
        let tokens = self.rest;
        for (index, token) in tokens.iter().enumerate() {
            let is_unequal = tokens.get(index + 1).is_some_and(|next| next.is_punct('='));
            if let Token::Punct(symbol, span) = *token
                && let Some(hint) = word_for(symbol).filter(|_| !is_unequal)
            {
                return Err(Error::new(span, hint));
            }
        }
        let Some(place) = tokens.iter().position(compares) else {
            return Err(match tokens.iter().find(|token| token.is_punct('=')) {
                Some(equals) => {
                    Error::new(equals.span(), format!("equality cannot be tested; {CHOICE}"))
                }
                None => Error::new(
                    tokens.first().map_or(self.last, Token::span),
                    format!("a comparison is missing here; {CHOICE}"),
                ),
            });
        };
        if let Some(second) = tokens[place + 1..].iter().find(|token| compares(token)) {
            let message = "a comparison has two sides; join two with `and` or `or`, in small letters, as in `if(a < x and x < b, p, q)`";
            return Err(Error::new(second.span(), message));
        }
        let or_equal = tokens.get(place + 1).is_some_and(|token| token.is_punct('='));
        let span = tokens[place].span();
        let left = Box::new(self.within(&tokens[..place], span).whole()?);
        let right =
            Box::new(self.within(&tokens[place + 1 + usize::from(or_equal)..], span).whole()?);
        let (lesser, greater) =
            if tokens[place].is_punct('<') { (left, right) } else { (right, left) };
        Ok(Expr { span, kind: Kind::Comparison { lesser, greater, or_equal } })
    }
}
