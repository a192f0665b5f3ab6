//! The generator behind `corrected_scheme!`. Depend on `scheme-runtime`, which exports and
//! documents the macro; this crate has no interface of its own.

#![forbid(unsafe_code)]

mod algebra;
mod check;
mod derive;
mod discretise;
mod emit;
mod errors;
mod explain;
mod limits;
mod optimise;
mod parse;
mod random;
#[cfg(test)]
mod tests;

use proc_macro2::{TokenStream, TokenTree};

/// Takes the path of the runtime as one token, then what the user wrote.
#[doc(hidden)]
#[proc_macro]
pub fn expand_scheme(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut tokens = TokenStream::from(input).into_iter();
    let runtime: TokenStream = tokens.next().into_iter().collect();
    expand(&runtime, tokens.collect()).into()
}

/// After a mistake the type is still declared, so that its uses raise no errors of their own.
fn expand(runtime: &TokenStream, input: TokenStream) -> TokenStream {
    match parse::header(input) {
        Ok((header, body)) => generate(runtime, &header, &body).unwrap_or_else(|error| {
            emit::stub(runtime, &header, parse::guess_dimensions(&body), &error)
        }),
        Err(error) => error.to_compile_error(),
    }
}

fn generate(
    runtime: &TokenStream,
    header: &parse::Header,
    body: &[TokenTree],
) -> syn::Result<TokenStream> {
    let graph = &mut algebra::Graph::new();
    let statements = parse::statements(body)?;
    let model = check::check(graph, header, &statements)?;
    let derived = derive::derive(graph, &model)?;
    let updates = discretise::discretise(graph, &model, &derived)?;
    let optimised = optimise::optimise(graph, &model, &derived, &updates)?;
    let explanation = explain::explain(graph, &model, &derived, &updates, &optimised);
    emit::scheme(runtime, header, &model, &derived, &optimised, &explanation)
}
