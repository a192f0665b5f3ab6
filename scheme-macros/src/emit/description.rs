//! The function that hands everything generated to the runtime.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use scheme_compiler::Program;
use scheme_compiler::algebra::{Depends, Names};
use scheme_compiler::check::Model;
use scheme_compiler::derive::{Derived, LinearTerm, Role};
use scheme_compiler::optimise::{Block, Code, FluxParts, Optimised};

use super::block::{Width, Writer, closure, scalar};
use super::kernel::method_path;
use super::leaf::{axis, index, offset};
use super::naming::Namer;
use super::term::{term, variable};
use crate::header::{Header, name_of};

pub fn description(header: &Header, program: &Program, kernels: &[TokenStream]) -> TokenStream {
    let Program { identity: statements, text, model, derived, balances, optimised, .. } = program;
    let Optimised { code, pointwise, .. } = optimised;
    let (name, unknowns, parameters) =
        (name_of(&header.item.ident), &model.names.unknowns, &model.names.parameters);

    let refusals = optimised.refusals.iter().map(|(method, why)| {
        let method = method_path(*method);
        quote!((#method, #why))
    });
    let differentiated = pointwise.differentiated.iter().map(|axes| quote!([#(#axes),*]));
    let linearisation = linearisation(model, derived, optimised);
    let checks = pointwise.checks.iter().map(|check| {
        let (derivative, function) = (&check.derivative, &check.function);
        let evaluate = closure(code, &model.names, &check.block);
        quote!(DerivativeCheck { derivative: #derivative, function: #function, evaluate: #evaluate })
    });
    let (formulas, exact): (Vec<TokenStream>, Vec<TokenStream>) =
        (0..pointwise.exact.len()).map(|field| exact(optimised, &model.names, field)).unzip();
    let signals = pointwise.signals.iter().map(|signal| term(code, signal));
    let materials = pointwise.materials.iter().map(|(function, is_diffusion)| {
        let function = term(code, function);
        quote!(Material { function: #function, is_diffusion: #is_diffusion })
    });
    let axes = model.axes.iter().map(|&axis| &model.names.axes[axis]);
    let radial_power = index(model.radial_power.into());
    let givens = model.givens.iter().zip(&pointwise.given_arguments).map(|(given, arguments)| {
        let (name, arguments) =
            (&given.name, arguments.iter().map(|argument| term(code, argument)));
        let variables = given.variables.iter().map(|&symbol| variable(symbol));
        quote!(Wanted { name: #name, variables: &[#(#variables),*], arguments: &[#(#arguments),*] })
    });
    let has_kink = pointwise.has_kink_in_derivative;
    let has_nonlinear_source = balances.iter().map(|balance| balance.has_nonlinear_source);
    let volumes = optimised
        .flux
        .as_ref()
        .map_or_else(|| quote!(None), |parts| volumes(code, &model.names, parts));
    quote! {
        #(#formulas)*

        pub fn description<S: Scheme>([source, explanation, latex, update]: [&'static str; 4]) -> Description {
            Description {
                name: #name,
                statements: #statements,
                text: #text,
                unknowns: &[#(#unknowns),*],
                parameters: &[#(#parameters),*],
                axes: &[#(#axes),*],
                radial_power: #radial_power,
                givens: &[#(#givens),*],
                differentiated: &[#(#differentiated),*],
                pages: Some(Pages { source, explanation, latex, update }),
                kernels: Vec::from([#(#kernels),*]),
                refusals: &[#(#refusals),*],
                linearisation: #linearisation,
                exact: Vec::from([#(#exact),*]),
                checks: Vec::from([#(#checks),*]),
                opaque: S::__opaque,
                signals: &[#(#signals),*],
                materials: &[#(#materials),*],
                has_kink_in_derivative: #has_kink,
                has_nonlinear_source: &[#(#has_nonlinear_source),*],
                volumes: #volumes,
            }
        }
    }
}

/// A function that sets each coefficient in a matrix of couplings.
fn couplings(
    code: &Code,
    names: &Names,
    block: &Block,
    coefficients: &[LinearTerm],
) -> TokenStream {
    let ((statements, values), fields) = (scalar(code, names, block), names.unknowns.len());
    let places = coefficients.iter().map(|coefficient| {
        let pair = index(coefficient.equation * fields + coefficient.field);
        let (name, along) = match coefficient.role {
            Role::Reaction => return quote!(out[#pair].reaction),
            Role::Velocity(along) => (quote!(velocity), axis(names, along)),
            Role::Diffusion(along) => (quote!(diffusion), axis(names, along)),
            Role::Mixed(along) => (quote!(mixed), axis(names, along)),
        };
        quote!(out[#pair].#name[#along])
    });
    quote!(&|at, out| { #statements #(#places = #values;)* })
}

/// What the flux form needs besides its kernel.
fn volumes(code: &Code, names: &Names, parts: &FluxParts) -> TokenStream {
    let scheme = &parts.scheme;
    let averages = scheme.averages.iter().zip(&parts.averages).map(|(average, functions)| {
        let (offset, rule) = (average.site.offset.map(offset), format_ident!("{}", format!("{:?}", average.rule)));
        let edge = optional(average.site.edge.map(index));
        let functions = functions.iter().map(|function| term(code, function));
        quote!(Average { offset: [#(#offset),*], edge: #edge, rule: Rule::#rule, functions: &[#(#functions),*] })
    });
    let curves = scheme.curves.iter().zip(&parts.curves).map(|(curve, parts)| {
        let parts = parts.iter().map(|part| {
            let [function, integrand] =
                part.each_ref().map(|own| optional(own.as_ref().map(|own| term(code, own))));
            quote!(CurvePart { function: #function, integrand: #integrand })
        });
        let (field, weights) =
            (index(curve.field), curve.weights.iter().flatten().copied().map(index));
        quote!(CurveRecipe { field: #field, parts: &[#(#parts),*], weights: &[#(#weights),*] })
    });
    let (statements, rates) = scalar(code, names, &parts.wall_rates);
    let (fields, blurs) = ((0..rates.len()).map(index), scheme.blurs);
    let linearise = couplings(code, names, &parts.coefficients, &scheme.coefficients);
    let is_divergence = scheme.is_divergence.iter().map(|axes| quote!([#(#axes),*]));
    quote! {
        Some(Volumes {
            averages: &[#(#averages),*],
            curves: &[#(#curves),*],
            blurs: #blurs,
            is_divergence: &[#(#is_divergence),*],
            wall_rates: &|at, out| { #statements #(out[#fields] = #rates;)* },
            linearise: #linearise,
        })
    }
}

fn optional(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or_else(|| quote!(None), |value| quote!(Some(#value)))
}

fn linearisation(model: &Model, derived: &Derived, optimised: &Optimised) -> TokenStream {
    let evaluate = couplings(
        &optimised.code,
        &model.names,
        &optimised.pointwise.coefficients,
        &derived.coefficients,
    );
    let [position, time, value, derivatives] =
        [Depends::POSITION, Depends::TIME, Depends::VALUE, Depends::DERIVATIVE]
            .map(|kinds| optimised.pointwise.coefficients_depend.any(kinds));
    quote! {
        Linearisation {
            on_position: #position,
            on_time: #time,
            on_values: #value,
            on_derivatives: #derivatives,
            evaluate: #evaluate,
        }
    }
}

/// The vectorised formula for one unknown's exact solution, and its entry in the description.
fn exact(optimised: &Optimised, names: &Names, field: usize) -> (TokenStream, TokenStream) {
    let (code, exact) = (&optimised.code, &optimised.pointwise.exact[field]);
    let (name, mut namer) = (format_ident!("Solution{field}"), Namer::new(code, names));
    let shared = &exact.coefficients.outputs;
    let mut writer = Writer::new(&mut namer, &exact.coefficients, Width::Scalar);
    let coefficients: Vec<TokenStream> =
        shared.iter().map(|&value| writer.named_output(value, "coefficient")).collect();
    let scalars = writer.statements;
    let writer = Writer::new(&mut namer, &exact.value, Width::Vector);
    let (value, statements) = (writer.expressions(), writer.statements);
    let [gradient, residual] =
        [&exact.gradient, &exact.residual].map(|block| closure(code, names, block));
    let (count, title) =
        (index(shared.len()), format!(" The exact solution for `{}`.", names.unknowns[field]));
    let definition = quote! {
        #[doc = #title]
        struct #name<S>(S);

        impl<S: Scheme> ExactSolution for #name<S> {
            type Coefficients = [f64; #count];

            fn coefficients(at: &Context<'_>) -> Self::Coefficients { #scalars [#(#coefficients),*] }

            #[inline(always)]
            fn value<L: Lanes>(at: &Points<'_, L>, coefficients: &Self::Coefficients) -> L {
                on_all_lanes!(at, coefficients: #(#coefficients),*);
                #statements
                #(#value)*
            }
        }
    };
    let term = term(code, &exact.term);
    (
        definition,
        quote!(Exact { values: &evaluate_line::<#name<S>>, gradient: #gradient, residual: #residual, term: #term }),
    )
}
