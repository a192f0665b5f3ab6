//! The smallest pieces of generated code: numbers, and calls that ask the runtime for an input.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use scheme_compiler::algebra::{Names, Symbol, WallInput};
use scheme_compiler::optimise::Op;

use super::naming::identifier;

pub fn index(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// `{:?}` keeps large and small numbers short; the plain constructor does not.
pub fn literal(bits: u64) -> Literal {
    let value = f64::from_bits(bits);
    format!("{value:?}").parse().unwrap_or_else(|_| Literal::f64_unsuffixed(value))
}

pub fn offset(by: i8) -> TokenStream {
    let size = index(by.unsigned_abs().into());
    if by < 0 { quote!(-#size) } else { quote!(#size) }
}

/// Stands where an earlier pass has let through what it should not have.
pub fn bug() -> TokenStream {
    quote!(::core::compile_error!(
        "corrected_scheme! has a bug: an operation reached the wrong tier"
    ))
}

/// The constant for one of `names`. Two names can give one identifier, as `in` and `in_` do.
fn constant(names: &[String], place: usize) -> Ident {
    let own = identifier(&names[place]);
    let is_altered = own != names[place];
    if is_altered { format_ident!("{own}{place}_") } else { own }
}

/// The modules `axis` and `unknown`, which give the runtime's numbers the user's names.
pub fn numberings(names: &Names) -> TokenStream {
    let [axes, unknowns] = [&names.axes[..], &names.unknowns].map(|names| {
        let used = (0..names.len()).filter(|&place| !names[place].is_empty());
        let items = used
            .map(|place| (constant(names, place), index(place)))
            .map(|(name, place)| quote!(pub const #name: usize = #place;));
        items.collect::<TokenStream>()
    });
    quote! {
        /// Every grid is stored with three axes. An offset such as `[1, 0, -1]` has them in this
        /// order.
        mod axis { #axes }
        mod unknown { #unknowns }
    }
}

pub fn axis(names: &Names, stored: usize) -> TokenStream {
    if names.axes[stored].is_empty() {
        return index(stored).to_token_stream();
    }
    let name = constant(&names.axes, stored);
    quote!(axis::#name)
}

pub fn unknown(names: &Names, field: usize) -> TokenStream {
    let name = constant(&names.unknowns, field);
    quote!(unknown::#name)
}

/// An operation without operands.
pub fn leaf(op: &Op, names: &Names) -> TokenStream {
    match *op {
        Op::Number(bits) => literal(bits).to_token_stream(),
        Op::Load { field, offset: away } => {
            let (field, away) = (unknown(names, field), away.map(offset));
            quote!(at.load(#field, [#(#away),*]))
        }
        Op::Input(symbol) => input(symbol, names),
        _ => bug(),
    }
}

fn input(symbol: Symbol, names: &Names) -> TokenStream {
    let number = |value: usize| index(value).to_token_stream();
    let (method, arguments): (&str, Vec<TokenStream>) = match symbol {
        Symbol::Step => ("step", vec![]),
        Symbol::Time => ("time", vec![]),
        Symbol::Spacing(along) => ("spacing", vec![axis(names, along)]),
        Symbol::Parameter(parameter) => ("parameter", vec![number(parameter)]),
        Symbol::Peak(peak) => ("peak", vec![number(peak)]),
        Symbol::Coordinate { axis: along, shift } => {
            ("coordinate", vec![axis(names, along), offset(shift)])
        }
        Symbol::Jet(jet) => {
            let orders = jet.orders.map(|order| index(order.into()));
            ("derivative", vec![unknown(names, jet.field), quote!([#(#orders),*])])
        }
        Symbol::Average { index, .. } => ("average", vec![number(index)]),
        Symbol::Blur(field) => ("blur", vec![unknown(names, field)]),
        Symbol::Wall(WallInput::Side { axis: along, is_high }) => {
            ("has_wall", vec![axis(names, along), number(is_high.into())])
        }
        Symbol::Wall(WallInput::HasInflow { field, axis: along }) => {
            ("has_inflow", vec![unknown(names, field), axis(names, along)])
        }
        Symbol::Wall(WallInput::Inflow { field, axis: along }) => {
            ("inflow", vec![unknown(names, field), axis(names, along)])
        }
        Symbol::Pi | Symbol::Difference(_) | Symbol::Rate(_) | Symbol::Argument(_) => return bug(),
    };
    let method = format_ident!("{method}");
    quote!(at.#method(#(#arguments),*))
}
