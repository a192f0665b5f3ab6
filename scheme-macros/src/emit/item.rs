//! The user's struct and its `Scheme` implementation.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use scheme_compiler::explain::Explanation;
use syn::{Attribute, ItemStruct, parse_quote};

use crate::header::{Header, name_of};

pub fn declaration(
    header: &Header,
    source: &str,
    Explanation { text, latex, update }: &Explanation,
) -> TokenStream {
    let mut item: ItemStruct = header.item.clone();
    let has = |attributes: &[Attribute], name: &str| {
        attributes.iter().any(|attribute| attribute.path().is_ident(name))
    };
    for field in &mut item.fields {
        field.vis = item.vis.clone();
        if !has(&field.attrs, "doc") {
            field.attrs.push(parse_quote!(#[doc = "A parameter of the equation."]));
        }
    }
    let derived: String = item
        .attrs
        .iter()
        .filter(|attribute| attribute.path().is_ident("derive"))
        .map(|attribute| attribute.to_token_stream().to_string())
        .collect();
    let is_derived = |name: &&str| {
        derived.split(|letter: char| !letter.is_alphanumeric()).any(|word| word == *name)
    };
    let traits = ["Clone", "Copy", "Debug"]
        .into_iter()
        .filter(|name| !is_derived(name))
        .map(|name| format_ident!("{name}"));
    let (name, visibility) = (&item.ident, &item.vis);
    quote! {
        #[derive(#(#traits),*)]
        #[allow(non_snake_case)]
        #item

        impl #name {
            /// The generated Rust, formatted.
            #visibility const SOURCE: &'static str = #source;
            /// The derivation, from the equation to the update of each method.
            #visibility const EXPLANATION: &'static str = #text;
            /// The corrected update of one node, as a Rust function that compiles by itself.
            #visibility const UPDATE: &'static str = #update;
            #[allow(dead_code)]
            const __LATEX: &'static str = #latex;
        }
    }
}

/// `opaque` has the arguments of each function in Rust, and `bodies` its tokens.
pub fn implementation(
    runtime: &TokenStream,
    header: &Header,
    dimensions: usize,
    opaque: &[Vec<Ident>],
    bodies: &[TokenStream],
    description: &TokenStream,
) -> TokenStream {
    let (name, dimensions) = (&header.item.ident, Literal::usize_unsuffixed(dimensions));
    let parameters: Vec<&Ident> =
        header.item.fields.iter().filter_map(|field| field.ident.as_ref()).collect();
    let indices: Vec<Literal> = (0..parameters.len()).map(Literal::usize_unsuffixed).collect();
    let arms = opaque.iter().zip(bodies).enumerate().map(|(index, (arguments, body))| {
        let index = Literal::usize_unsuffixed(index);
        let positions = (0..arguments.len()).map(Literal::usize_unsuffixed);
        let unshadowed = parameters.iter().zip(&indices).filter(|(parameter, _)| {
            !arguments.iter().any(|argument| name_of(argument) == name_of(parameter))
        });
        let bindings = unshadowed
            .map(|(parameter, index)| quote!(let #parameter: f64 = __parameters[#index];));
        quote!(#index => { #(#bindings)* #(let #arguments: f64 = __arguments[#positions];)* #body })
    });
    let opaque = (!opaque.is_empty()).then(|| {
        quote! {
            #[inline]
            #[allow(unused_variables, unused_braces, non_snake_case)]
            fn __opaque(__index: usize, __parameters: &[f64], __arguments: &[f64]) -> f64 {
                match __index { #(#arms)* _ => f64::NAN }
            }
        }
    });
    quote! {
        impl #runtime::Scheme for #name {
            type Point = [f64; #dimensions];

            fn __compiled() -> ::core::option::Option<#runtime::kernel::Description> {
                ::core::option::Option::Some(#description)
            }

            fn __parameters(&self) -> ::std::vec::Vec<f64> { ::std::vec![#(self.#parameters),*] }

            #opaque
        }
    }
}

/// Compiles whatever the fields are; it never runs, since it comes with an error.
pub fn placeholder(runtime: &TokenStream, header: &Header, dimensions: usize) -> TokenStream {
    let name = &header.item.ident;
    quote! {
        impl #runtime::Scheme for #name {
            type Point = [f64; #dimensions];



            fn __parameters(&self) -> ::std::vec::Vec<f64> { ::core::unreachable!() }
        }
    }
}
