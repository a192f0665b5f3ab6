//! The statements between semicolons.

use super::{Grammar, Kind, Rhs, Statement};
use crate::error::{Error, Result};
use crate::lex::{Delimiter, Dialect, Ident, Token};

/// `None` for an empty statement.
pub fn parse(grammar: Grammar, mut tokens: &[Token]) -> Result<Option<Statement>> {
    // Doc comments arrive as attributes.
    while let [hash, Token::Group(group), rest @ ..] = tokens
        && hash.is_punct('#')
        && group.delimiter == Delimiter::Bracket
    {
        tokens = rest;
    }
    let statement = match tokens {
        [] => return Ok(None),
        [Token::Ident(word), Token::Ident(_), ..] if word.text == "unknown" => {
            let advice = "write each unknown with its axes, as in `unknown u(x, y), v(x, y);`";
            Statement::Unknowns(declarations(grammar, word, &tokens[1..], advice)?)
        }
        [Token::Ident(word), Token::Ident(_), ..] if word.text == "given" => {
            let advice = "write each with what it depends on, as in `given D(x, y), q(t), k(T);`; a \
                          number is a parameter";
            Statement::Givens(declarations(grammar, word, &tokens[1..], advice)?)
        }
        [Token::Ident(word), Token::Ident(kind)] if word.text == "geometry" => {
            let power = ["cartesian", "cylindrical", "spherical"]
                .iter()
                .position(|known| kind.text == *known);
            let advice =
                "write `geometry cylindrical;`, `geometry spherical;` or `geometry cartesian;`";
            Statement::Geometry(
                kind.span,
                power.ok_or_else(|| Error::new(kind.span, advice))? as u8,
            )
        }
        [Token::Ident(word), Token::Ident(_), ..] if word.text == "methods" => {
            Statement::Methods(method_names(&tokens[1..])?)
        }
        [Token::Ident(word), Token::Literal(order)] if word.text == "order" => {
            match order.text.as_str() {
                "4" => Statement::Order(4),
                "6" => Statement::Order(6),
                _ => {
                    return Err(Error::new(
                        order.span,
                        "the order is 4 (the default) or 6: write `order 6;`",
                    ));
                }
            }
        }
        [Token::Ident(word), Token::Ident(unknown), rest @ ..]
            if word.text == "exact" || word.text == "manufactured" =>
        {
            match rest {
                [equals, value @ ..] if equals.is_punct('=') => Statement::Solution {
                    unknown: unknown.clone(),
                    value: grammar.expression(value, equals.span())?,
                    manufactured: word.text == "manufactured",
                },
                _ => {
                    return Err(Error::new(
                        unknown.span,
                        format!("write `{word} {unknown} = expression;`"),
                    ));
                }
            }
        }
        _ => equality(grammar, tokens)?,
    };
    Ok(Some(statement))
}

fn method_names(tokens: &[Token]) -> Result<Vec<Ident>> {
    let name = |entry: &[Token]| match entry {
        [Token::Ident(name)] => Ok(name.clone()),
        _ => Err(Error::new(
            entry[entry.len() - 1].span(),
            "list the methods with commas, and end with `;`, as in `methods compact, flux;`",
        )),
    };
    tokens.split(|token| token.is_punct(',')).filter(|entry| !entry.is_empty()).map(name).collect()
}

/// Names, each with the names in its brackets.
fn declarations(
    grammar: Grammar,
    keyword: &Ident,
    tokens: &[Token],
    advice: &str,
) -> Result<Vec<(Ident, Vec<Ident>)>> {
    let mut declared: Vec<(Ident, Vec<Ident>)> = Vec::new();
    for entry in tokens.split(|token| token.is_punct(',')).filter(|entry| !entry.is_empty()) {
        let parsed = grammar.expression(entry, keyword.span)?;
        let Kind::Call(name, axes) = parsed.kind else {
            return Err(Error::new(parsed.span, advice));
        };
        let axes = axes.into_iter().map(|axis| match axis.kind {
            Kind::Name(name) => Ok(name),
            _ => Err(Error::new(axis.span, advice)),
        });
        declared.push((name, axes.collect::<Result<_>>()?));
    }
    Ok(declared)
}

fn equality(grammar: Grammar, tokens: &[Token]) -> Result<Statement> {
    let Some(equals) = tokens.iter().position(|token| token.is_punct('=')) else {
        let message = "this statement has no `=`; write an equation `u_t = ...;`, a definition \
                       `f(u) = ...;` or `unknown u(x, y);`";
        return Err(Error::new(tokens[0].span(), message));
    };
    let span = tokens[equals].span();
    let lhs = grammar.expression(&tokens[..equals], span)?;
    let rhs = match &tokens[equals + 1..] {
        [Token::Group(group), ..]
            if group.delimiter == Delimiter::Brace && grammar.dialect == Dialect::Text =>
        {
            let message = "braces hold Rust, which only `corrected_scheme!` can compile; write a \
                           formula, or supply the function as data, as in `given k(T);`";
            return Err(Error::new(group.span, message));
        }
        [Token::Group(group)] if group.delimiter == Delimiter::Brace => Rhs::Rust(group.span),
        [Token::Group(group), _, ..] if group.delimiter == Delimiter::Brace => {
            return Err(Error::new(
                group.close,
                "a Rust block is a whole definition; put `;` after it",
            ));
        }
        formula => Rhs::Formula(grammar.expression(formula, span)?),
    };
    Ok(Statement::Equality(lhs, rhs))
}
