//! One method's tiers as an implementation of the runtime's `Kernel`.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::block::{Width, closure, index, write};
use crate::check::Model;
use crate::optimise::{Block, Code, Kernel};

fn type_name(kernel: &Kernel) -> Ident {
    format_ident!("{}{}", format!("{:?}", kernel.method), if kernel.square { "Square" } else { "" })
}

pub fn kernel(code: &Code, model: &Model, kernel: &Kernel) -> TokenStream {
    let (name, method, tiers) =
        (type_name(kernel), format_ident!("{}", format!("{:?}", kernel.method)), &kernel.tiers);
    let [fields, dimensions, uniforms, rows, tables, windows] = [
        model.equations.len(),
        model.axes.len(),
        tiers.constants.1.len() + tiers.instants.1.len(),
        tiers.row.outputs.len(),
        tiers.tables.len(),
        tiers.columns.outputs.len(),
    ]
    .map(index);
    let fill = |(block, slots): &(Block, Vec<usize>)| {
        let (statements, outputs) = write(code, block, Width::Scalar);
        let slots = slots.iter().copied().map(index);
        quote!(#statements #(uniforms[#slots] = #outputs;)*)
    };
    let (constants, instants) = (fill(&tiers.constants), fill(&tiers.instants));
    let instants = (!instants.is_empty())
        .then(|| quote!(const CHANGES_IN_TIME: bool = true; fn instants(at: &Context<'_>, uniforms: &mut [f64]) { #instants }));
    let (row, row_outputs) = write(code, &tiers.row, Width::Scalar);
    let (columns, column_outputs) = write(code, &tiers.columns, Width::Vector);
    let (update, results) = write(code, &tiers.update, Width::Vector);
    let (window_indices, field_indices) =
        ((0..column_outputs.len()).map(index), (0..results.len()).map(index));
    let counts = [&tiers.columns, &tiers.update].map(|block| block.instructions(code));
    let cost = index(tiers.cost);
    let summary = format!(
        " Per node: {} products or multiply-adds, {} additions, {} lane shifts, {} divisions or \
         functions.",
        counts[0].products + counts[1].products,
        counts[0].additions + counts[1].additions,
        counts[0].shifts + counts[1].shifts,
        counts[0].calls + counts[1].calls,
    );
    quote! {
        #[doc = #summary]
        struct #name<S>(S);

        impl<S: Scheme> Kernel for #name<S> {
            const METHOD: Method = Method::#method;
            const FIELDS: usize = #fields;
            const DIMENSIONS: usize = #dimensions;
            const COST: usize = #cost;
            type Uniforms = [f64; #uniforms];
            type Row = [f64; #rows];
            type Tables<T: Copy> = [T; #tables];
            type PerWindow<T: Copy> = [T; #windows];

            fn constants(at: &Context<'_>, uniforms: &mut [f64]) { #constants }

            #instants

            #[inline(always)]
            fn row(at: &Row<'_, Self>, uniforms: &Self::Uniforms) -> Self::Row {
                #row
                [#(#row_outputs),*]
            }

            #[inline(always)]
            fn columns<L: Lanes>(
                at: &Nodes<'_, Self, L>,
                uniforms: &Self::Uniforms,
                row: &Self::Row,
                windows: &mut impl Windows<L>,
            ) {
                #columns
                #(windows.push(#window_indices, #column_outputs);)*
            }

            #[inline(always)]
            fn update<L: Lanes>(
                at: &Nodes<'_, Self, L>,
                uniforms: &Self::Uniforms,
                row: &Self::Row,
                windows: &impl Windows<L>,
            ) {
                #update
                #(at.store(#field_indices, #results);)*
            }
        }
    }
}

/// The expression that lists the kernel in the scheme's description.
pub fn entry(code: &Code, kernel: &Kernel) -> TokenStream {
    let (name, tiers) = (type_name(kernel), &kernel.tiers);
    let square = kernel.square.then(|| quote!(.for_square_cells()));
    let peaks = tiers.peaks.iter().map(|(axis, block)| {
        let (axis, function) = (index(*axis), closure(code, block));
        quote!(.peak(#axis, #function))
    });
    let tables = tiers.tables.iter().map(|table| {
        let (axes, function) = (table.axes, closure(code, &table.block));
        quote!(.table([#(#axes),*], #function))
    });
    quote!(Compiled::new::<#name<S>>() #square #(#peaks)* #(#tables)*)
}
