//! A precedence parser for mathematics. `syn::Expr` will not do: to Rust `^` is a loose xor, and
//! `f(u)_x` is no expression at all.

use proc_macro2::{Delimiter, Group, Literal, Span, TokenTree};
use syn::{Error, Result};

use super::{Expr, Kind, Operator, is_punct};
use crate::algebra::Number;
use crate::limits;

/// `beside` is blamed if there are no tokens.
pub fn parse(tokens: &[TokenTree], beside: Span) -> Result<Expr> {
    Parser { rest: tokens, last: beside, depth: 0 }.whole()
}

pub fn too_deep(span: Span) -> Error {
    Error::new(
        span,
        format!(
            "this is nested more than {} deep; give inner parts names, as in `w = ...;`",
            limits::NESTING
        ),
    )
}

struct Parser<'a> {
    rest: &'a [TokenTree],
    last: Span,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn whole(mut self) -> Result<Expr> {
        let expression = self.sum()?;
        let Some(extra) = self.rest.first() else {
            return Ok(expression);
        };
        let message = match extra {
            TokenTree::Punct(punct) => match punct.as_char() {
                '=' => "a statement has one `=`; is a `;` missing before it?".into(),
                '.' => "this is mathematics, not Rust: write `sin(x)` for `x.sin()`, or put Rust \
                        in braces, `f(u) = { ... };`"
                    .into(),
                ',' => {
                    "unexpected `,`; a decimal point is `.`, and a statement ends with `;`".into()
                }
                other => {
                    format!("`{other}` is not an operator here; use `+`, `-`, `*`, `/` or `^`")
                }
            },
            _ => "an operator is missing before this; write `*` to multiply, or `;` to end the \
                  statement"
                .to_owned(),
        };
        Err(Error::new(extra.span(), message))
    }

    fn next(&mut self) -> Option<&'a TokenTree> {
        let (first, rest) = self.rest.split_first()?;
        (self.rest, self.last) = (rest, first.span());
        Some(first)
    }

    fn eat(&mut self, wanted: char) -> bool {
        self.rest.first().is_some_and(|token| is_punct(token, wanted)) && self.next().is_some()
    }

    fn sum(&mut self) -> Result<Expr> {
        self.chain([('+', Operator::Add), ('-', Operator::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<Expr> {
        self.chain([('*', Operator::Multiply), ('/', Operator::Divide)], Self::signed)
    }

    fn chain(
        &mut self,
        operators: [(char, Operator); 2],
        operand: fn(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let first = operand(self)?;
        let mut links: Vec<(Operator, Span, Expr)> = Vec::new();
        while let Some((_, operator)) = operators.into_iter().find(|entry| self.eat(entry.0)) {
            links.push((operator, self.last, operand(self)?));
        }
        Ok(if links.is_empty() {
            first
        } else {
            Expr { span: first.span, kind: Kind::Chain(Box::new(first), links) }
        })
    }

    fn signed(&mut self) -> Result<Expr> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(too_deep(self.last));
        }
        let expression = if self.eat('-') {
            Expr { span: self.last, kind: Kind::Negate(Box::new(self.signed()?)) }
        } else if self.eat('+') {
            self.signed()?
        } else {
            self.power()?
        };
        self.depth -= 1;
        Ok(expression)
    }

    fn power(&mut self) -> Result<Expr> {
        let base = self.subscripted()?;
        let stars =
            self.rest.get(..2).is_some_and(|pair| pair.iter().all(|token| is_punct(token, '*')));
        if self.eat('^') || (stars && self.eat('*') && self.eat('*')) {
            return Ok(Expr {
                span: self.last,
                kind: Kind::Power(Box::new(base), Box::new(self.signed()?)),
            });
        }
        Ok(base)
    }

    fn subscripted(&mut self) -> Result<Expr> {
        let operand = self.primary()?;
        if let Some(TokenTree::Ident(subscript)) = self.rest.first()
            && let Some(letters) = subscript.to_string().strip_prefix('_')
        {
            self.next();
            return Ok(Expr {
                span: self.last,
                kind: Kind::Derivative(Box::new(operand), letters.to_owned()),
            });
        }
        Ok(operand)
    }

    fn primary(&mut self) -> Result<Expr> {
        let Some(token) = self.next() else {
            return Err(Error::new(
                self.last,
                "an expression is missing beside this; add a number, a name or `( ... )`",
            ));
        };
        let kind = match (token, self.rest.first()) {
            (TokenTree::Literal(literal), _) => Kind::Number(number("", literal)?),
            (TokenTree::Punct(_), Some(TokenTree::Literal(literal))) if is_punct(token, '.') => {
                self.next();
                Kind::Number(number("0.", literal)?)
            }
            (TokenTree::Ident(name), Some(TokenTree::Group(group)))
                if group.delimiter() == Delimiter::Parenthesis =>
            {
                self.next();
                Kind::Call(name.clone(), self.arguments(group)?)
            }
            (TokenTree::Ident(name), _) => Kind::Name(name.clone()),
            (TokenTree::Group(group), _)
                if matches!(group.delimiter(), Delimiter::Parenthesis | Delimiter::None) =>
            {
                let tokens: Vec<TokenTree> = group.stream().into_iter().collect();
                return self.inner(&tokens, group);
            }
            (TokenTree::Group(_), _) => {
                return Err(Error::new(
                    token.span(),
                    "group with `( )`; braces hold Rust, and only as a whole definition: `f(u) = \
                     { ... };`",
                ));
            }
            (TokenTree::Punct(punct), _) => {
                return Err(Error::new(
                    token.span(),
                    format!("expected a number, a name or `(` in place of `{punct}`"),
                ));
            }
        };
        Ok(Expr { kind, span: token.span() })
    }

    fn inner(&self, tokens: &[TokenTree], group: &Group) -> Result<Expr> {
        Parser { rest: tokens, last: group.span(), depth: self.depth }.whole()
    }

    fn arguments(&self, group: &Group) -> Result<Vec<Expr>> {
        let tokens: Vec<TokenTree> = group.stream().into_iter().collect();
        let mut arguments: Vec<&[TokenTree]> = tokens.split(|token| is_punct(token, ',')).collect();
        arguments.pop_if(|last| last.is_empty());
        arguments.into_iter().map(|argument| self.inner(argument, group)).collect()
    }
}

fn number(prefix: &str, literal: &Literal) -> Result<Number> {
    let written = literal.to_string();
    let refuse = |message: String| Err(Error::new(literal.span(), message));
    let unsigned = written.trim_start_matches('-');
    if !unsigned.starts_with(|first: char| first.is_ascii_digit()) {
        return refuse("expected a number, such as `2`, `0.5` or `1e-3`".into());
    }
    let text = format!("{prefix}{unsigned}");
    let digits_from = |start: usize| {
        text[start..]
            .find(|c: char| !c.is_ascii_digit() && !"._".contains(c))
            .map_or(text.len(), |length| start + length)
    };
    let mut end = digits_from(0);
    if let Some(exponent) =
        text[end..].strip_prefix(['e', 'E']).map(|rest| rest.trim_start_matches(['+', '-']))
        && exponent.starts_with(|first: char| first.is_ascii_digit())
    {
        end = digits_from(text.len() - exponent.len());
    }
    let (digits, suffix) = text.split_at(end);
    if !suffix.is_empty() && suffix != "f64" {
        return refuse(format!("a product needs its `*`: write `{digits}*{suffix}`"));
    }
    match Number::parse(&digits.replace('_', "")) {
        Some(number) if written.starts_with('-') => Ok(-number),
        Some(number) => Ok(number),
        None => refuse(
            "this is not a number that `f64` can hold; keep it between 1e-308 and 1e308".into(),
        ),
    }
}
