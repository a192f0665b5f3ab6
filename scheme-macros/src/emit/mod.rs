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

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Error, Result};

use crate::check::Model;
use crate::derive::Derived;
use crate::explain::Explanation;
use crate::optimise::Optimised;
use crate::parse::Header;

pub fn scheme(
    runtime: &TokenStream,
    header: &Header,
    model: &Model,
    derived: &Derived,
    optimised: &Optimised,
    explanation: &Explanation,
) -> Result<TokenStream> {
    let (kernels, entries) = kernel::kernels(&optimised.code, model, &optimised.kernels);
    let description = description::description(header, model, derived, optimised, &entries);
    let preamble = source::preamble(&model.names);
    // The module keeps the user's constants from being read as patterns in generated `let`s.
    // Clippy would refuse the digits of `pi`, and the brackets that `fused!` adds.
    let assemble = |runtime: &TokenStream, bodies: Vec<TokenStream>| {
        let implementation = item::implementation(
            runtime,
            header,
            model.axes.len(),
            &model.opaque,
            &bodies,
            &quote!(generated::description::<Self>(Self::SOURCE, Self::EXPLANATION, Self::__LATEX)),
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
    for (index, opaque) in model.opaque.iter().enumerate().rev() {
        source = source.replacen(&format!("__body{index}__"), &opaque.body.to_string(), 1);
    }

    let declaration = item::declaration(header, &source, explanation);
    let generated = assemble(
        runtime,
        model.opaque.iter().map(|opaque| opaque.body.clone()).map(|body| quote!(#body)).collect(),
    );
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
