//! Rust's tokens as the compiler's own, and the way back from the places that it names.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::ToTokens;
use scheme_compiler::lex::{self, Dialect, Group, Ident, Literal, Token};
use scheme_compiler::{Error, Source, Span, limits};

use crate::header::Header;

/// The user's tokens, by the numbers that the compiler knows them by.
pub struct Origins {
    /// Of the struct's name, which stands for the whole scheme.
    whole: proc_macro2::Span,
    tokens: Vec<(proc_macro2::Span, TokenTree)>,
}

impl Origins {
    pub fn source(header: &Header, statements: Vec<TokenTree>) -> (Source, Self) {
        let mut origins = Self { whole: header.item.ident.span(), tokens: Vec::new() };
        let parameters = header.parameters().map(|name| Ident {
            text: name.to_string(),
            span: origins.number(name.span(), &name.clone().into()),
        });
        let parameters: Vec<Ident> = parameters.collect();
        let tokens = statements.iter().map(|tree| origins.convert(tree, 0)).collect();
        (Source { dialect: Dialect::Macro, parameters, tokens }, origins)
    }

    fn number(&mut self, span: proc_macro2::Span, tree: &TokenTree) -> Span {
        self.tokens.push((span, tree.clone()));
        Span::Token(self.tokens.len() - 1)
    }

    /// Goes only as deep as it takes for the compiler to see that its limit is passed.
    fn convert(&mut self, tree: &TokenTree, depth: usize) -> Token {
        let span = self.number(tree.span(), tree);
        match tree {
            TokenTree::Ident(ident) => Token::Ident(Ident { text: ident.to_string(), span }),
            TokenTree::Literal(own) => Token::Literal(Literal { text: own.to_string(), span }),
            TokenTree::Punct(punct) => Token::Punct(punct.as_char(), span),
            TokenTree::Group(group) => {
                let delimiter = match group.delimiter() {
                    Delimiter::Parenthesis => lex::Delimiter::Parenthesis,
                    Delimiter::Brace => lex::Delimiter::Brace,
                    Delimiter::Bracket => lex::Delimiter::Bracket,
                    Delimiter::None => lex::Delimiter::None,
                };
                let inside = group.stream().into_iter().take_while(|_| depth <= limits::NESTING);
                let tokens = inside.map(|inner| self.convert(&inner, depth + 1)).collect();
                let close = self.number(group.span_close(), tree);
                Token::Group(Group { delimiter, tokens, span, close })
            }
        }
    }

    fn origin(&self, span: Span) -> Option<&(proc_macro2::Span, TokenTree)> {
        match span {
            Span::Token(number) => self.tokens.get(number),
            Span::Whole | Span::Parameter(_) | Span::Bytes { .. } => None,
        }
    }

    /// The very tokens that the user wrote there, so that their hygiene is kept.
    pub fn tokens(&self, span: Span) -> TokenStream {
        self.origin(span).map(|origin| &origin.1).to_token_stream()
    }

    pub fn ident(&self, ident: &Ident) -> proc_macro2::Ident {
        match self.origin(ident.span) {
            Some((_, TokenTree::Ident(own))) => own.clone(),
            _ => unreachable!("the compiler makes no names of its own"),
        }
    }

    pub fn blame(&self, error: &Error) -> syn::Error {
        let each = error.mistakes().iter().map(|mistake| {
            let span = self.origin(mistake.span).map_or(self.whole, |origin| origin.0);
            syn::Error::new(span, &mistake.message)
        });
        let combined = each.reduce(|mut all, next| {
            all.combine(next);
            all
        });
        combined.unwrap_or_else(|| syn::Error::new(self.whole, error))
    }
}
