//! The function that hands everything generated to the runtime.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

use super::block::{Width, closure, index, offset, write};
use super::kernel::entry;
use super::term::{term, variable};
use crate::algebra::Depends;
use crate::check::Model;
use crate::derive::{Coefficient, Derived, Role};
use crate::optimise::{Block, Code, FluxParts, Optimised};
use crate::parse::{Header, name_of};

pub fn description(
    header: &Header,
    model: &Model,
    derived: &Derived,
    optimised: &Optimised,
) -> TokenStream {
    let Optimised { code, pointwise, .. } = optimised;
    let (name, unknowns, parameters) =
        (name_of(&header.item.ident), &model.names.unknowns, &model.names.parameters);
    let statements = &header.statements;
    let kernels = optimised.kernels.iter().map(|kernel| entry(code, kernel));
    let refusals = optimised.refusals.iter().map(|(method, why)| {
        let method = format_ident!("{}", format!("{method:?}"));
        quote!((Method::#method, #why))
    });
    let differentiated = pointwise.differentiated.iter().map(|axes| quote!([#(#axes),*]));
    let linearisation = linearisation(model, derived, optimised);
    let checks = pointwise.checks.iter().map(|check| {
        let (derivative, function) = (&check.derivative, &check.function);
        let evaluate = closure(code, &check.block);
        quote!(DerivativeCheck { derivative: #derivative, function: #function, evaluate: #evaluate })
    });
    let (formulas, exact): (Vec<TokenStream>, Vec<TokenStream>) =
        (0..pointwise.exact.len()).map(|field| exact(optimised, field)).unzip();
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
    let volumes =
        optimised.flux.as_ref().map_or_else(|| quote!(None), |parts| volumes(code, parts));
    quote! {
        #(#formulas)*

        pub fn description<S: Scheme>(source: &'static str, explanation: &'static str) -> Description {
            Description {
                name: #name,
                statements: #statements,
                unknowns: &[#(#unknowns),*],
                parameters: &[#(#parameters),*],
                axes: &[#(#axes),*],
                radial_power: #radial_power,
                givens: &[#(#givens),*],
                differentiated: &[#(#differentiated),*],
                source,
                explanation,
                kernels: Vec::from([#(#kernels),*]),
                refusals: &[#(#refusals),*],
                linearisation: #linearisation,
                exact: Vec::from([#(#exact),*]),
                checks: Vec::from([#(#checks),*]),
                opaque: S::__opaque,
                signals: &[#(#signals),*],
                materials: &[#(#materials),*],
                has_kink_in_derivative: #has_kink,
                volumes: #volumes,
            }
        }
    }
}

/// A function that sets each coefficient in a matrix of couplings.
fn couplings(
    code: &Code,
    block: &Block,
    coefficients: &[Coefficient],
    fields: usize,
) -> TokenStream {
    let (statements, values) = write(code, block, Width::Scalar);
    let places = coefficients.iter().map(|coefficient| {
        let pair = index(coefficient.equation * fields + coefficient.field);
        let (name, axis) = match coefficient.role {
            Role::Reaction => return quote!(out[#pair].reaction),
            Role::Velocity(axis) => (quote!(velocity), index(axis)),
            Role::Diffusion(axis) => (quote!(diffusion), index(axis)),
            Role::Mixed(axis) => (quote!(mixed), index(axis)),
        };
        quote!(out[#pair].#name[#axis])
    });
    quote!(|at, out| { #statements #(#places = #values;)* })
}

/// What the flux form needs besides its kernel.
fn volumes(code: &Code, parts: &FluxParts) -> TokenStream {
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
    let (statements, rates) = write(code, &parts.wall_rates, Width::Scalar);
    let (fields, blurs) = ((0..rates.len()).map(index), scheme.blurs);
    let linearise = couplings(code, &parts.coefficients, &scheme.coefficients, rates.len());
    let is_divergence = scheme.is_divergence.iter().map(|axes| quote!([#(#axes),*]));
    quote! {
        Some(Volumes {
            averages: &[#(#averages),*],
            curves: &[#(#curves),*],
            blurs: #blurs,
            is_divergence: &[#(#is_divergence),*],
            wall_rates: |at, out| { #statements #(out[#fields] = #rates;)* },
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
        &optimised.pointwise.coefficients,
        &derived.coefficients,
        model.equations.len(),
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
fn exact(optimised: &Optimised, field: usize) -> (TokenStream, TokenStream) {
    let (code, exact) = (&optimised.code, &optimised.pointwise.exact[field]);
    let name = format_ident!("Solution{field}");
    let (scalars, uniforms) = write(code, &exact.uniforms, Width::Scalar);
    let (statements, value) = write(code, &exact.value, Width::Vector);
    let (count, gradient, residual) =
        (index(uniforms.len()), closure(code, &exact.gradient), closure(code, &exact.residual));
    let formula = quote! {
        struct #name<S>(S);

        impl<S: Scheme> Formula for #name<S> {
            type Uniforms = [f64; #count];

            fn uniforms(at: &Context<'_>) -> Self::Uniforms { #scalars [#(#uniforms),*] }

            #[inline(always)]
            fn value<L: Lanes>(at: &Points<'_, L>, uniforms: &Self::Uniforms) -> L {
                #statements
                #(#value)*
            }
        }
    };
    let term = term(code, &exact.term);
    (
        formula,
        quote!(Exact { values: evaluate_line::<#name<S>>, gradient: #gradient, residual: #residual, term: #term }),
    )
}
