//! An expression as data: the runtime's `Term`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use rustc_hash::FxHashMap;
use scheme_compiler::algebra::{Builtin, External, Symbol};
use scheme_compiler::optimise::{Code, Op, Term, Value};

use super::leaf::{bug, index, literal};

pub fn term(code: &Code, Term { text, block }: &Term) -> TokenStream {
    let places: FxHashMap<Value, usize> = block.values.iter().copied().zip(0..).collect();
    let operations = block.values.iter().map(|&value| {
        let op = code.op(value);
        let operands = op.operands().into_iter().map(|operand| index(places[&operand]));
        let function = match *op {
            Op::Number(bits) => {
                let number = literal(bits);
                return quote!(Operation::Number(#number));
            }
            Op::Input(symbol) => return variable(symbol),
            Op::Call(Builtin::Select, _) => return quote!(Operation::Select(#(#operands),*)),
            Op::Opaque(External::Given { index: given, orders }, _) => {
                let (given, orders) = (index(given), orders.map(|order| index(order.into())));
                return quote!(Operation::Given(#given, [#(#orders),*], &[#(#operands),*]));
            }
            Op::Opaque(External::Rust(function), _) => {
                let function = index(function);
                return quote!(Operation::Opaque(#function, &[#(#operands),*]));
            }
            Op::Call(Builtin::Integral(_), _) => return bug(),
            Op::Call(function, _) => format_ident!("{}", format!("{function:?}")),
            Op::Negate(_) => format_ident!("Negate"),
            Op::Add(..) => format_ident!("Add"),
            Op::Subtract(..) => format_ident!("Subtract"),
            Op::Multiply(..) => format_ident!("Multiply"),
            Op::Divide(..) => format_ident!("Divide"),
            Op::Load { .. } | Op::Shift(..) => return bug(),
        };
        let kind = if operands.len() == 1 { quote!(Unary) } else { quote!(Binary) };
        quote!(Operation::#kind(#kind::#function, #(#operands),*))
    });
    quote!(Term { text: #text, operations: &[#(#operations),*] })
}

pub fn variable(symbol: Symbol) -> TokenStream {
    let (name, number) = match symbol {
        Symbol::Time => return quote!(Operation::Time),
        Symbol::Parameter(parameter) => (quote!(Parameter), index(parameter)),
        Symbol::Coordinate { axis, .. } => (quote!(Coordinate), index(axis)),
        Symbol::Jet(jet) if jet.order() == 0 => (quote!(Unknown), index(jet.field)),
        _ => return bug(),
    };
    quote!(Operation::#name(#number))
}
