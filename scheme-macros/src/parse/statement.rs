//! The statements between semicolons.

use proc_macro2::{Delimiter, Ident, TokenTree};
use syn::{Error, Result};

use super::{Kind, Rhs, Statement, expression, is_punct};

/// `None` for an empty statement.
pub fn parse(mut tokens: &[TokenTree]) -> Result<Option<Statement>> {
    // Doc comments arrive as attributes.
    while let [hash, TokenTree::Group(group), rest @ ..] = tokens
        && is_punct(hash, '#')
        && group.delimiter() == Delimiter::Bracket
    {
        tokens = rest;
    }
    let statement = match tokens {
        [] => return Ok(None),
        [TokenTree::Ident(word), TokenTree::Ident(_), ..] if word == "unknown" => {
            let advice = "write each unknown with its axes, as in `unknown u(x, y), v(x, y);`";
            Statement::Unknowns(declarations(word, &tokens[1..], advice)?)
        }
        [TokenTree::Ident(word), TokenTree::Ident(_), ..] if word == "given" => {
            let advice = "write each with what it depends on, as in `given D(x, y), q(t), k(T);`; a \
                          number is a field of the struct";
            Statement::Givens(declarations(word, &tokens[1..], advice)?)
        }
        [TokenTree::Ident(word), TokenTree::Ident(kind)] if word == "geometry" => {
            let power =
                ["cartesian", "cylindrical", "spherical"].iter().position(|known| kind == known);
            let advice =
                "write `geometry cylindrical;`, `geometry spherical;` or `geometry cartesian;`";
            Statement::Geometry(
                kind.span(),
                power.ok_or_else(|| Error::new(kind.span(), advice))? as u8,
            )
        }
        [TokenTree::Ident(word), TokenTree::Literal(order)] if word == "order" => {
            match order.to_string().as_str() {
                "4" => Statement::Order(4),
                "6" => Statement::Order(6),
                _ => {
                    return Err(Error::new(
                        order.span(),
                        "the order is 4 (the default) or 6: write `order 6;`",
                    ));
                }
            }
        }
        [TokenTree::Ident(word), TokenTree::Ident(unknown), rest @ ..]
            if word == "exact" || word == "manufactured" =>
        {
            match rest {
                [equals, value @ ..] if is_punct(equals, '=') => Statement::Solution {
                    unknown: unknown.clone(),
                    value: expression::parse(value, equals.span())?,
                    manufactured: word == "manufactured",
                },
                _ => {
                    return Err(Error::new(
                        unknown.span(),
                        format!("write `{word} {unknown} = expression;`"),
                    ));
                }
            }
        }
        _ => equality(tokens)?,
    };
    Ok(Some(statement))
}

/// Names, each with the names in its brackets.
fn declarations(
    keyword: &Ident,
    tokens: &[TokenTree],
    advice: &str,
) -> Result<Vec<(Ident, Vec<Ident>)>> {
    let mut declared: Vec<(Ident, Vec<Ident>)> = Vec::new();
    for entry in tokens.split(|token| is_punct(token, ',')).filter(|entry| !entry.is_empty()) {
        let parsed = expression::parse(entry, keyword.span())?;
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

fn equality(tokens: &[TokenTree]) -> Result<Statement> {
    let Some(equals) = tokens.iter().position(|token| is_punct(token, '=')) else {
        let message = "this statement has no `=`; write an equation `u_t = ...;`, a definition \
                       `f(u) = ...;` or `unknown u(x, y);`";
        return Err(Error::new(tokens[0].span(), message));
    };
    let span = tokens[equals].span();
    let lhs = expression::parse(&tokens[..equals], span)?;
    let rhs = match &tokens[equals + 1..] {
        [TokenTree::Group(group)] if group.delimiter() == Delimiter::Brace => {
            Rhs::Rust(group.clone())
        }
        [TokenTree::Group(group), _, ..] if group.delimiter() == Delimiter::Brace => {
            return Err(Error::new(
                group.span_close(),
                "a Rust block is a whole definition; put `;` after it",
            ));
        }
        formula => Rhs::Formula(expression::parse(formula, span)?),
    };
    Ok(Statement::Equality(lhs, rhs))
}
