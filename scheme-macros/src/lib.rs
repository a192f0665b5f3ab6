//! The macro behind `corrected_scheme!`: it hands the user's tokens to `scheme-compiler`, and
//! writes the program that comes back as Rust. Depend on `scheme-runtime`, which exports and
//! documents the macro; this crate has no interface of its own.

#![forbid(unsafe_code)]

mod emit;
mod header;
#[cfg(test)]
mod source_tests;
#[cfg(test)]
mod tests;
mod tokens;

use proc_macro2::TokenStream;
use scheme_compiler::parse::guess_dimensions;
use scheme_compiler::{Program, Source};

use header::Header;
use tokens::Origins;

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
    let (header, body) = match Header::split_off(input) {
        Ok(parts) => parts,
        Err(error) => return error.to_compile_error(),
    };
    let (source, origins) = Origins::source(&header, body);
    generate(runtime, &header, &source, &origins).unwrap_or_else(|error| {
        emit::stub(runtime, &header, guess_dimensions(&source.tokens), &error)
    })
}

fn generate(
    runtime: &TokenStream,
    header: &Header,
    source: &Source,
    origins: &Origins,
) -> syn::Result<TokenStream> {
    header.require_named_numbers()?;
    let mut program = Program::new(source).map_err(|error| origins.blame(&error))?;
    let explanation = program.explain();
    emit::scheme(runtime, header, origins, &program, &explanation)
}
