//! Parses tokens into a syntax tree.
//!
//! It assumes nothing of its input, and knows no names: what an identifier means is left to
//! `check`.

mod expression;
mod statement;
mod syntax;

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use syn::spanned::Spanned;
use syn::{Error, ItemStruct, Result};

use crate::limits;
pub use expression::{CHOICE, COMPLEX};
pub use syntax::{Expr, Header, Kind, Operator, Rhs, Statement, name_of};

/// Splits off the struct. The rest is parsed apart, so that the struct survives a mistake in it.
pub fn header(input: TokenStream) -> Result<(Header, Vec<TokenTree>)> {
    let mut tokens: Vec<TokenTree> = input.into_iter().collect();
    let missing = "a scheme starts with its type: write `pub struct Name { a: f64 }`, or `pub \
                   struct Name;` if it has no parameters";
    let first = tokens.first().map_or_else(Span::call_site, TokenTree::span);
    let ends_item = |token: &TokenTree| {
        is_punct(token, ';')
            || matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
    };
    let end = tokens.iter().position(ends_item).ok_or_else(|| Error::new(first, missing))?;
    let rest = tokens.split_off(end + 1);
    if !tokens.iter().any(|token| matches!(token, TokenTree::Ident(word) if word == "struct")) {
        return Err(Error::new(first, missing));
    }
    within_limits(&tokens)?;
    refuse_long_phrases(&tokens)?;
    let item: ItemStruct = syn::parse2(tokens.into_iter().collect())?;
    if !item.generics.params.is_empty() {
        return Err(Error::new(item.generics.span(), "a scheme is not generic; remove this"));
    }
    Ok((Header { item, statements: spelled(&rest) }, rest))
}

/// The text of the tokens, joined one by one, since the spacing of a printed stream differs between
/// compilers.
fn spelled(tokens: &[TokenTree]) -> String {
    let mut text = String::new();
    let mut pending: Vec<std::result::Result<TokenTree, char>> =
        tokens.iter().rev().cloned().map(Ok).collect();
    while let Some(next) = pending.pop() {
        match next {
            Ok(token) if is_punct(&token, '#') => drop(pending.pop()),
            Ok(TokenTree::Group(group)) => {
                let inner: Vec<TokenTree> = group.stream().into_iter().collect();
                text.push('(');
                pending.push(Err(')'));
                pending.extend(inner.into_iter().rev().map(Ok));
            }
            Ok(leaf) => text += &leaf.to_string(),
            Err(closing) => text.push(closing),
        }
    }
    text
}

/// Protects the stack. `syn` recurses once per token of a type such as `&&&&f64`, and no valid
/// struct has a long run of tokens without a comma.
fn refuse_long_phrases(tokens: &[TokenTree]) -> Result<()> {
    for phrase in tokens.split(|token| is_punct(token, ',') || is_punct(token, '#')) {
        if let Some(excess) = phrase.get(limits::NESTING) {
            return Err(Error::new(
                excess.span(),
                "this is too long for a struct of `f64` parameters; write `{ a: f64, b: f64 }`",
            ));
        }
    }
    tokens.iter().try_for_each(|token| match token {
        TokenTree::Group(group) => {
            refuse_long_phrases(&group.stream().into_iter().collect::<Vec<TokenTree>>())
        }
        _ => Ok(()),
    })
}

/// Reports every statement that is malformed.
pub fn statements(tokens: &[TokenTree]) -> Result<Vec<Statement>> {
    within_limits(tokens)?;
    let parsed = tokens
        .split(|token| is_punct(token, ';'))
        .filter_map(|tokens| statement::parse(tokens).transpose());
    crate::errors::all(parsed)
}

fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

/// Refuses input that is too long or too deeply nested. It must run before anything that recurses.
fn within_limits(tokens: &[TokenTree]) -> Result<()> {
    let mut pending: Vec<(TokenTree, usize)> =
        tokens.iter().rev().map(|token| (token.clone(), 0)).collect();
    let mut count: usize = 0;
    while let Some((token, depth)) = pending.pop() {
        count += 1;
        if count > limits::TOKENS {
            return Err(Error::new(
                token.span(),
                format!("a scheme may have at most {} tokens; shorten it", limits::TOKENS),
            ));
        }
        if depth > limits::NESTING {
            return Err(expression::too_deep(token.span()));
        }
        if let TokenTree::Group(group) = token {
            pending.extend(group.stream().into_iter().map(|inner| (inner, depth + 1)));
        }
    }
    Ok(())
}

/// The number of axes, as well as it can be told from input that has a mistake.
pub fn guess_dimensions(tokens: &[TokenTree]) -> usize {
    let declared = tokens.windows(3).find_map(|window| match window {
        [TokenTree::Ident(word), _, TokenTree::Group(axes)] if word == "unknown" => Some(
            axes.stream()
                .into_iter()
                .filter(|axis| matches!(axis, TokenTree::Ident(name) if name != "t"))
                .count(),
        ),
        _ => None,
    });
    declared.unwrap_or(2).clamp(1, 3)
}
