//! The struct that a scheme starts with. It is Rust, so `syn` reads it.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use scheme_compiler::limits;
use syn::spanned::Spanned;
use syn::{Error, Fields, ItemStruct, Result, Type};

pub struct Header {
    pub item: ItemStruct,
}

impl Header {
    /// The statements are parsed apart, so that the struct survives a mistake in them.
    pub fn split_off(input: TokenStream) -> Result<(Self, Vec<TokenTree>)> {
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
        refuse_long_phrases(&tokens, 0)?;
        let item: ItemStruct = syn::parse2(tokens.into_iter().collect())?;
        if !item.generics.params.is_empty() {
            return Err(Error::new(item.generics.span(), "a scheme is not generic; remove this"));
        }
        Ok((Self { item }, rest))
    }

    pub fn parameters(&self) -> impl Iterator<Item = &Ident> {
        self.item.fields.iter().filter_map(|field| field.ident.as_ref())
    }

    pub fn require_named_numbers(&self) -> Result<()> {
        if let Fields::Unnamed(fields) = &self.item.fields {
            return Err(Error::new(fields.span(), "parameters have names: write `{ a: f64 }`"));
        }
        for field in &self.item.fields {
            let mut ty: &Type = &field.ty;
            while let Type::Group(group) = ty {
                ty = &group.elem;
            }
            if !matches!(ty, Type::Path(path) if path.path.is_ident("f64")) {
                return Err(Error::new(ty.span(), "a parameter is an `f64`; change its type"));
            }
        }
        Ok(())
    }
}

/// The identifier without any `r#`.
pub fn name_of(ident: &Ident) -> String {
    ident.to_string().trim_start_matches("r#").to_owned()
}

fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

/// Protects the stack. `syn` recurses once per token of a type such as `&&&&f64`, and no valid
/// struct has deep brackets, or a long run of tokens without a comma.
fn refuse_long_phrases(tokens: &[TokenTree], depth: usize) -> Result<()> {
    let mut phrases = tokens.split(|token| is_punct(token, ',') || is_punct(token, '#'));
    let too_long = phrases.find_map(|phrase| phrase.get(limits::NESTING));
    let too_deep = tokens.first().filter(|_| depth > limits::NESTING);
    if let Some(excess) = too_long.or(too_deep).or(tokens.get(limits::TOKENS)) {
        return Err(Error::new(
            excess.span(),
            "this is too long for a struct of `f64` parameters; write `{ a: f64, b: f64 }`",
        ));
    }
    tokens.iter().try_for_each(|token| match token {
        TokenTree::Group(group) => {
            refuse_long_phrases(&group.stream().into_iter().collect::<Vec<TokenTree>>(), depth + 1)
        }
        _ => Ok(()),
    })
}
