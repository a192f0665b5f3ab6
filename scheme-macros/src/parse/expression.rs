//! A precedence parser for mathematics. `syn::Expr` will not do: to Rust `^` is a loose xor, and
//! `f(u)_x` is no expression at all.

use proc_macro2::{Delimiter, Group, Literal, Span, TokenTree};
use syn::{Error, Result};

use super::{Expr, Kind, Operator, is_punct};
use crate::algebra::Number;
use crate::limits;

/// The one way to write a condition, which is the hint for all others.
pub const CHOICE: &str = "write `if(a < b, p, q)`, with one of `<`, `<=`, `>` and `>=`, or \
                          `step(s)`, which is 1 for `s > 0` and else 0";

pub const COMPLEX: &str =
    "there are no complex numbers: write the real and the imaginary part as two unknowns";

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
                '<' | '>' | '?' | ':' => format!("to choose between two values, {CHOICE}"),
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
                let is_rust = matches!(self.rest.first(), Some(TokenTree::Group(block)) if block.delimiter() == Delimiter::Brace);
                if name == "if" && is_rust {
                    return Err(Error::new(name.span(), format!("this is Rust's `if`; {CHOICE}")));
                }
                Kind::Call(name.clone(), self.arguments(group, name == "if")?)
            }
            (TokenTree::Ident(name), Some(TokenTree::Ident(_) | TokenTree::Literal(_)))
                if name == "if" =>
            {
                return Err(Error::new(name.span(), format!("this is Rust's `if`; {CHOICE}")));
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

    fn arguments(&self, group: &Group, may_compare: bool) -> Result<Vec<Expr>> {
        let tokens: Vec<TokenTree> = group.stream().into_iter().collect();
        let mut arguments: Vec<&[TokenTree]> = tokens.split(|token| is_punct(token, ',')).collect();
        arguments.pop_if(|last| last.is_empty());
        let parse = |(index, argument): (usize, &[TokenTree])| match index {
            0 if may_compare => self.comparison(argument, group),
            _ => self.inner(argument, group),
        };
        arguments.into_iter().enumerate().map(parse).collect()
    }

    /// A plain expression if there is no `<` or `>`: the user may have a function called `if`.
    fn comparison(&self, tokens: &[TokenTree], group: &Group) -> Result<Expr> {
        let compares = |token: &TokenTree| is_punct(token, '<') || is_punct(token, '>');
        let Some(place) = tokens.iter().position(compares) else {
            return match tokens {
                _ if tokens.iter().any(|token| is_punct(token, '=')) => {
                    Err(Error::new(group.span(), format!("equality cannot be tested; {CHOICE}")))
                }
                [TokenTree::Group(inner)] if inner.delimiter() == Delimiter::Parenthesis => {
                    self.comparison(&inner.stream().into_iter().collect::<Vec<TokenTree>>(), inner)
                }
                _ => self.inner(tokens, group),
            };
        };
        if let Some(second) = tokens[place + 1..].iter().find(|token| compares(token)) {
            let message = "an `if` makes one comparison; nest two, as in `if(a < x, if(x < b, p, \
                           q), q)`";
            return Err(Error::new(second.span(), message));
        }
        let or_equal = tokens.get(place + 1).is_some_and(|token| is_punct(token, '='));
        let left = Box::new(self.inner(&tokens[..place], group)?);
        let right = Box::new(self.inner(&tokens[place + 1 + usize::from(or_equal)..], group)?);
        let (lesser, greater) =
            if is_punct(&tokens[place], '<') { (left, right) } else { (right, left) };
        Ok(Expr {
            span: tokens[place].span(),
            kind: Kind::Comparison { lesser, greater, or_equal },
        })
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
    if ["i", "j"].contains(&suffix) {
        return refuse(format!("{COMPLEX}; or, for a product, write `{digits}*{suffix}`"));
    }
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
