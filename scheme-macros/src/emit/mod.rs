//! Writes straight-line code as Rust tokens, and makes no decision about the mathematics.
//!
//! It assumes that every operation has been given a tier, so nothing here can fail for a user's
//! reason.

mod block;
mod description;
mod item;
mod kernel;
mod leaf;
mod meaning;
mod naming;
mod source;
mod term;

use scheme_compiler::Program;
use scheme_compiler::explain::Explanation;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{Error, Result};

use crate::header::Header;
use crate::tokens::Origins;

/// `origins` has the user's own tokens, which the functions in Rust are made of.
pub fn scheme(
    runtime: &TokenStream,
    header: &Header,
    origins: &Origins,
    program: &Program,
    explanation: &Explanation,
) -> Result<TokenStream> {
    let Program { model, optimised, .. } = program;
    let (kernels, entries) = kernel::kernels(&optimised.code, model, &optimised.kernels);
    let description = description::description(header, program, &entries);
    let (arguments, bodies): (Vec<Vec<Ident>>, Vec<TokenStream>) = model
        .opaque
        .iter()
        .map(|function| {
            let arguments = function.arguments.iter().map(|argument| origins.ident(argument));
            (arguments.collect(), origins.tokens(function.body))
        })
        .unzip();
    let preamble = source::preamble(&model.names);
    // The module keeps the user's constants from being read as patterns in generated `let`s.
    // Clippy would refuse the digits of `pi`, and the brackets that `fused!` adds.
    let assemble = |runtime: &TokenStream, bodies: Vec<TokenStream>| {
        let implementation = item::implementation(
            runtime,
            header,
            model.axes.len(),
            &arguments,
            &bodies,
            &quote!(generated::description::<Self>([
                Self::SOURCE,
                Self::EXPLANATION,
                Self::__LATEX,
                Self::UPDATE
            ])),
        );
        quote! {
            const _: () = {
                #implementation
                #[allow(unused, nonstandard_style, clippy::all)]
                mod generated {
                    #preamble
                    use #runtime::kernel::*;
                    #kernels
                    #description
                }
            };
        }
    };

    // The formatter sees a placeholder for each of the user's Rust bodies, which it might reject.
    let placeholders: Vec<TokenStream> = (0..model.opaque.len())
        .map(|index| format_ident!("__body{index}__"))
        .map(|name| quote!(#name))
        .collect();
    let mut source = source::formatted(assemble(&quote!(::scheme_runtime), placeholders))?;
    for (index, body) in bodies.iter().enumerate().rev() {
        source = source.replacen(&format!("__body{index}__"), &body.to_string(), 1);
    }

    let declaration = item::declaration(header, &source, explanation);
    let generated = assemble(runtime, bodies);
    Ok(quote!(#declaration #generated))
}

/// The error, and a type that can be used wherever the real one could.
pub fn stub(
    runtime: &TokenStream,
    header: &Header,
    dimensions: usize,
    error: &Error,
) -> TokenStream {
    let (message, declaration) =
        (error.to_compile_error(), item::declaration(header, "", &Explanation::default()));
    let implementation = item::placeholder(runtime, header, dimensions);
    quote!(#message #declaration #implementation)
}
