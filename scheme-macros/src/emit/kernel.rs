//! One method's tiers as an implementation of the runtime's `Kernel`.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use scheme_compiler::Method;
use scheme_compiler::check::Model;
use scheme_compiler::optimise::{Block, Code, Import, Kernel, Tiers, Value};

use super::block::{Width, Writer, closure};
use super::leaf::{axis, index, unknown};
use super::naming::Namer;

pub fn method_path(method: Method) -> TokenStream {
    let name = format_ident!("{}", format!("{method:?}"));
    quote!(Method::#name)
}

fn type_name(kernel: &Kernel) -> Ident {
    format_ident!("{}{}", format!("{:?}", kernel.method), if kernel.square { "Square" } else { "" })
}

/// The definitions of the kernels, and an expression for each that lists it in the description. A
/// kernel that computes the same as an earlier one is not defined again.
pub fn kernels(code: &Code, model: &Model, all: &[Kernel]) -> (TokenStream, Vec<TokenStream>) {
    let (mut definitions, mut entries): (TokenStream, Vec<TokenStream>) = Default::default();
    for kernel in all {
        let first = all.iter().find(|other| other.computes_the_same_as(kernel)).unwrap_or(kernel);
        let (name, method) = (type_name(first), method_path(kernel.method));
        if first.method == kernel.method {
            definitions.extend(definition(code, model, kernel));
            entries.push(quote!(#name::<S>::compiled()));
        } else {
            entries.push(quote!(#name::<S>::compiled().serving(#method)));
        }
    }
    (definitions, entries)
}

fn definition(code: &Code, model: &Model, kernel: &Kernel) -> TokenStream {
    let (name, method, tiers) = (type_name(kernel), method_path(kernel.method), &kernel.tiers);
    let mut functions = Functions::new(Namer::new(code, &model.names), tiers);
    let counts =
        [model.equations.len(), model.axes.len(), tiers.cost, functions.coefficients.len()];
    let [fields, dimensions, cost, coefficients] = counts.map(index);
    let [rows, tables, windows] =
        [tiers.row.outputs.len(), tiers.tables.len(), tiers.columns.outputs.len()].map(index);
    let result = if kernel.method.gives_rates() { "rate" } else { "next" };
    let functions = [
        functions.per_step_size(),
        functions.per_step(),
        functions.row(),
        functions.columns(),
        functions.update(result),
    ];
    let (title, summary) = (title(kernel), operation_counts(code, tiers));
    let compiled = compiled(code, model, kernel);
    quote! {
        #[doc = #title]
        #[doc = #summary]
        struct #name<S>(S);

        impl<S: Scheme> Kernel for #name<S> {
            const METHOD: Method = #method;
            const FIELDS: usize = #fields;
            const DIMENSIONS: usize = #dimensions;
            const COST: usize = #cost;
            type Coefficients = [f64; #coefficients];
            type Row = [f64; #rows];
            type Tables<T: Copy> = [T; #tables];
            type PerWindow<T: Copy> = [T; #windows];

            #(#functions)*
        }

        impl<S: Scheme> #name<S> {
            fn compiled() -> Compiled { #compiled }
        }
    }
}

fn title(kernel: &Kernel) -> String {
    let result = if kernel.method.gives_rates() { "rates" } else { "step" };
    format!(
        " The {result} of the `{}` method{}.",
        kernel.method.name(),
        if kernel.square { ", where all spacings are equal" } else { "" }
    )
}

fn operation_counts(code: &Code, tiers: &Tiers) -> String {
    let [columns, update] = [&tiers.columns, &tiers.update].map(|block| block.instructions(code));
    format!(
        " Per node: {} products or multiply-adds, {} additions, {} lane shifts, {} divisions or functions.",
        columns.products + update.products,
        columns.additions + update.additions,
        columns.shifts + update.shifts,
        columns.calls + update.calls,
    )
}

/// The kernel, with the functions of position that the runtime must tabulate for it.
fn compiled(code: &Code, model: &Model, Kernel { square, tiers, .. }: &Kernel) -> TokenStream {
    let square = square.then(|| quote!(.for_square_cells()));
    let peaks = tiers.peaks.iter().map(|(along, block)| {
        let (along, function) = (axis(&model.names, *along), closure(code, &model.names, block));
        quote!(.peak(#along, #function))
    });
    let tables = tiers.tables.iter().map(|table| {
        let (axes, function) = (table.axes, closure(code, &model.names, &table.block));
        quote!(.table([#(#axes),*], #function))
    });
    quote!(Compiled::new::<Self>() #square #(#peaks)* #(#tables)*)
}

/// Writes the functions of one kernel, in which each value has one name throughout. A function that
/// has nothing to do is left out.
struct Functions<'a> {
    namer: Namer<'a>,
    tiers: &'a Tiers,
    /// In the order of their names, which a new one does not upset.
    coefficients: Vec<(Ident, Value)>,
}

impl<'a> Functions<'a> {
    fn new(mut namer: Namer<'a>, tiers: &'a Tiers) -> Self {
        let values = tiers.per_step_size.outputs.iter().chain(&tiers.per_step.outputs);
        let mut coefficients: Vec<(Ident, Value)> =
            values.map(|&value| (namer.name(value, "coefficient"), value)).collect();
        coefficients.sort_by_cached_key(|(name, _)| name.to_string());
        Self { namer, tiers, coefficients }
    }

    /// Brings the coefficients into scope, if the block reads any.
    fn unpack(&self, block: &Block, width: Width) -> Option<TokenStream> {
        let names = self.coefficients.iter().map(|(name, _)| name);
        block.imports.values().any(|import| matches!(import, Import::Coefficient)).then(|| {
            match width {
                Width::Scalar => quote!(let [#(#names),*] = *coefficients;),
                Width::Vector => quote!(on_all_lanes!(at, coefficients: #(#names),*);),
            }
        })
    }

    fn per_step_size(&mut self) -> TokenStream {
        let block = &self.tiers.per_step_size;
        let mut writer = Writer::new(&mut self.namer, block, Width::Scalar);
        let output = |&(_, value): &(Ident, Value)| match block.outputs.contains(&value) {
            true => writer.named_output(value, "coefficient"),
            false => quote!(0.0),
        };
        let outputs: Vec<TokenStream> = self.coefficients.iter().map(output).collect();
        let statements = writer.statements;
        quote!(fn per_step_size(at: &Context<'_>) -> Self::Coefficients { #statements [#(#outputs),*] })
    }

    fn per_step(&mut self) -> TokenStream {
        let block = &self.tiers.per_step;
        if block.outputs.is_empty() {
            return TokenStream::new();
        }
        let mut writer = Writer::new(&mut self.namer, block, Width::Scalar);
        block.outputs.iter().for_each(|&value| drop(writer.named_output(value, "coefficient")));
        let (statements, names): (TokenStream, Vec<&Ident>) =
            (writer.statements, self.coefficients.iter().map(|(name, _)| name).collect());
        quote! {
            const CHANGES_IN_TIME: bool = true;

            fn per_step(at: &Context<'_>, coefficients: &Self::Coefficients) -> Self::Coefficients {
                let [#(#names),*] = *coefficients;
                #statements
                [#(#names),*]
            }
        }
    }

    fn row(&mut self) -> TokenStream {
        let block = &self.tiers.row;
        if block.outputs.is_empty() {
            return TokenStream::new();
        }
        let unpack = self.unpack(block, Width::Scalar);
        let mut writer = Writer::new(&mut self.namer, block, Width::Scalar);
        let outputs: Vec<TokenStream> =
            block.outputs.iter().map(|&value| writer.named_output(value, "of_row")).collect();
        let statements = writer.statements;
        quote! {
            #[inline(always)]
            fn row(at: &Row<'_, Self>, coefficients: &Self::Coefficients) -> Self::Row {
                #unpack
                #statements
                [#(#outputs),*]
            }
        }
    }

    fn columns(&mut self) -> TokenStream {
        let block = &self.tiers.columns;
        if block.outputs.is_empty() {
            return TokenStream::new();
        }
        let unpack = self.unpack(block, Width::Vector);
        let mut writer = Writer::new(&mut self.namer, block, Width::Vector);
        let outputs: Vec<TokenStream> =
            block.outputs.iter().map(|&value| writer.named_output(value, "column")).collect();
        let (statements, slots) = (writer.statements, (0..outputs.len()).map(index));
        quote! {
            #[inline(always)]
            fn columns<L: Lanes>(at: &Nodes<'_, Self, L>, coefficients: &Self::Coefficients, row: &Self::Row, windows: &mut impl Windows<L>) {
                #unpack
                #statements
                #(windows.push(#slots, #outputs);)*
            }
        }
    }

    /// Each unknown's output is called after it and `result`, as in `u_next`.
    fn update(&mut self, result: &str) -> TokenStream {
        let (block, names) = (&self.tiers.update, self.namer.names);
        let unpack = self.unpack(block, Width::Vector);
        let mut writer = Writer::new(&mut self.namer, block, Width::Vector);
        let output = |(&value, name): (&Value, &String)| {
            writer.output_called(value, &format!("{name}_{result}"))
        };
        let outputs: Vec<TokenStream> =
            block.outputs.iter().zip(&names.unknowns).map(output).collect();
        let (statements, fields) =
            (writer.statements, (0..outputs.len()).map(|field| unknown(names, field)));
        quote! {
            #[inline(always)]
            fn update<L: Lanes>(at: &Nodes<'_, Self, L>, coefficients: &Self::Coefficients, row: &Self::Row, windows: &impl Windows<L>) {
                #unpack
                #statements
                #(at.store(#fields, #outputs);)*
            }
        }
    }
}
