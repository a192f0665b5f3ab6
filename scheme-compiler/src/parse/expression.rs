//! A precedence parser for mathematics. Rust's own will not do: to Rust `^` is a loose xor, and
//! `f(u)_x` is no expression at all.

use super::number::number;
use super::{CHOICE, Expr, Grammar, Kind};
use crate::algebra::{Builtin, Operator};
use crate::error::{Error, Result, Span};
use crate::lex::{Delimiter, Dialect, Group, Token, too_deep};
use crate::limits;

/// The word for an operator of conditions that other languages have.
pub fn word_for(symbol: char) -> Option<String> {
    let (written, word) = match symbol {
        '&' => ("&&", "and"),
        '|' => ("||", "or"),
        '!' => ("!", "not"),
        _ => return None,
    };
    Some(format!(
        "`{symbol}` is not an operator here; in a condition write `{word}` for `{written}`, as in \
         `if(a < b and not (c > d or e > f), p, q)`"
    ))
}

/// What to write for a symbol of printed mathematics.
fn notation_for(symbol: char) -> Option<String> {
    let remedy = match symbol {
        '∂' | '\'' | '′' => "a derivative is a subscript, as in `u_t`, `u_xx` or `f_u(u)`",
        '∇' | '∆' => "write `laplacian(u)`, or `div(k*grad(u))`",
        '√' => "write `sqrt(a)`",
        _ => return None,
    };
    Some(format!("`{symbol}` is not understood; {remedy}"))
}

#[derive(Clone, Copy)]
pub struct Parser<'a> {
    pub grammar: Grammar,
    pub rest: &'a [Token],
    /// What to blame if the tokens run out.
    pub last: Span,
    pub depth: usize,
}

impl<'a> Parser<'a> {
    pub fn within(&self, rest: &'a [Token], last: Span) -> Self {
        Self { rest, last, ..*self }
    }

    /// Counts a level of recursion against the limit.
    pub fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        let dialect = self.grammar.dialect;
        let most =
            if dialect == Dialect::Formula { limits::FORMULA_LEVELS } else { limits::NESTING };
        if self.depth > most { Err(too_deep(self.last, dialect)) } else { Ok(()) }
    }

    pub fn whole(mut self) -> Result<Expr> {
        let expression = self.sum()?;
        let Some(extra) = self.rest.first() else {
            return Ok(expression);
        };
        let message = match extra {
            Token::Punct(symbol, _) => match symbol {
                '=' | ';' if self.grammar.dialect == Dialect::Formula => {
                    format!("a formula is one expression; leave out `{symbol}`")
                }
                '=' => "a statement has one `=`; is a `;` missing before it?".into(),
                '.' => "this is mathematics, not Rust: write `sin(x)` for `x.sin()`, or put Rust \
                        in braces, `f(u) = { ... };`"
                    .into(),
                ',' => {
                    "unexpected `,`; a decimal point is `.`, and a statement ends with `;`".into()
                }
                '<' | '>' | '?' | ':' => format!("to choose between two values, {CHOICE}"),
                &other => word_for(other).or(notation_for(other)).unwrap_or_else(|| {
                    format!("`{other}` is not an operator here; use `+`, `-`, `*`, `/` or `^`")
                }),
            },
            _ if extra.is_word("and") || extra.is_word("or") => {
                format!("this joins comparisons, which stand only inside `if`; {CHOICE}")
            }
            Token::Group(group) if group.delimiter == Delimiter::Brace => {
                "this cannot follow an expression; a subscript has no braces, as in `u_xx`"
                    .to_owned()
            }
            _ if matches!(&expression.kind, Kind::Name(name) if Builtin::named(&name.text).is_some()) => {
                "a function's argument stands in brackets, as in `sin(x)`".to_owned()
            }
            _ if self.grammar.dialect == Dialect::Formula => {
                "an operator is missing before this; write `*` to multiply".to_owned()
            }
            _ => "an operator is missing before this; write `*` to multiply, or `;` to end the \
                  statement"
                .to_owned(),
        };
        Err(Error::new(extra.span(), message))
    }

    fn next(&mut self) -> Option<&'a Token> {
        let (first, rest) = self.rest.split_first()?;
        (self.rest, self.last) = (rest, first.span());
        Some(first)
    }

    fn eat(&mut self, wanted: char) -> bool {
        self.rest.first().is_some_and(|token| token.is_punct(wanted)) && self.next().is_some()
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
        self.descend()?;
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
            self.rest.get(..2).is_some_and(|pair| pair.iter().all(|token| token.is_punct('*')));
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
        if let Some(Token::Ident(subscript)) = self.rest.first()
            && let Some(letters) = subscript.text.strip_prefix('_')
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
        let dialect = self.grammar.dialect;
        let kind = match (token, self.rest.first()) {
            (Token::Literal(literal), _) => Kind::Number(number("", literal, dialect)?),
            (Token::Punct(..), Some(Token::Literal(literal))) if token.is_punct('.') => {
                self.next();
                Kind::Number(number("0.", literal, dialect)?)
            }
            (Token::Ident(name), Some(Token::Group(group)))
                if group.delimiter == Delimiter::Parenthesis =>
            {
                self.next();
                let is_rust =
                    self.rest.first().and_then(|next| next.group(Delimiter::Brace)).is_some();
                if name.text == "if" && is_rust {
                    return Err(Error::new(name.span, format!("this is Rust's `if`; {CHOICE}")));
                }
                Kind::Call(name.clone(), self.arguments(group, name.text == "if")?)
            }
            (Token::Ident(name), Some(Token::Ident(_) | Token::Literal(_)))
                if name.text == "if" =>
            {
                return Err(Error::new(name.span, format!("this is Rust's `if`; {CHOICE}")));
            }
            (Token::Ident(name), _) => Kind::Name(name.clone()),
            (Token::Group(group), _)
                if matches!(group.delimiter, Delimiter::Parenthesis | Delimiter::None) =>
            {
                return self.within(&group.tokens, group.span).whole();
            }
            (Token::Group(group), _) if group.delimiter == Delimiter::Bracket => {
                return Err(Error::new(token.span(), "group with `( )`, at every level"));
            }
            (Token::Group(_), _) => {
                return Err(Error::new(
                    token.span(),
                    "group with `( )`; braces hold Rust, and only as a whole definition: `f(u) = \
                     { ... };`",
                ));
            }
            (Token::Punct(punct, _), _) => {
                return Err(Error::new(
                    token.span(),
                    match punct {
                        '|' => "write `abs(a)` for `|a|`".into(),
                        &other => notation_for(other).unwrap_or_else(|| {
                            format!("expected a number, a name or `(` in place of `{other}`")
                        }),
                    },
                ));
            }
        };
        Ok(Expr { kind, span: token.span() })
    }

    fn arguments(&self, group: &'a Group, may_compare: bool) -> Result<Vec<Expr>> {
        let mut arguments: Vec<&[Token]> =
            group.tokens.split(|token| token.is_punct(',')).collect();
        arguments.pop_if(|last| last.is_empty());
        let parse =
            |(index, argument): (usize, &'a [Token])| match self.within(argument, group.span) {
                parser if index == 0 && may_compare => parser.first_argument_of_if(),
                parser => parser.whole(),
            };
        arguments.into_iter().enumerate().map(parse).collect()
    }
}
