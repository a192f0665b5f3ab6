//! One block of operations as statements. In them `at` is the runtime's view of the place.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::algebra::{Builtin, External, Symbol, WallInput};
use crate::optimise::{Block, Code, Import, Op, Value};

/// Deeper expressions are broken up, for the reader and for the compiler's stack.
const DEEPEST: usize = 4;
const RESERVED: [&str; 6] = ["at", "uniforms", "row", "tables", "windows", "out"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Width {
    /// Plain `f64`. Nothing is fused: without the CPU feature `mul_add` is a slow library call.
    Scalar,
    Vector,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Sum,
    Product,
    Sign,
    Atom,
}

#[derive(Clone)]
struct Written {
    tokens: TokenStream,
    binding: Binding,
    depth: usize,
}

impl Written {
    fn at_least(&self, binding: Binding) -> TokenStream {
        let tokens = &self.tokens;
        if self.binding < binding { quote!((#tokens)) } else { quote!(#tokens) }
    }
}

pub fn index(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// `{:?}` keeps large and small numbers short; the plain constructor does not.
pub fn literal(bits: u64) -> Literal {
    let value = f64::from_bits(bits);
    format!("{value:?}").parse().unwrap_or_else(|_| Literal::f64_unsuffixed(value))
}

/// Stands where an earlier pass has let through what it should not have.
pub fn bug() -> TokenStream {
    quote!(::core::compile_error!(
        "corrected_scheme! has a bug: an operation reached the wrong tier"
    ))
}

pub fn offset(by: i8) -> TokenStream {
    let size = index(by.unsigned_abs().into());
    if by < 0 { quote!(-#size) } else { quote!(#size) }
}

/// The statements, and an expression for each output.
pub fn write(code: &Code, block: &Block, width: Width) -> (TokenStream, Vec<TokenStream>) {
    let mut writer = Writer {
        code,
        block,
        width,
        written: FxHashMap::default(),
        taken: RESERVED.map(String::from).into_iter().collect(),
        temporaries: 0,
    };
    let fused: FxHashSet<Value> =
        block.values.iter().filter_map(|&value| writer.fused_operand(value)).collect();
    let mut statements = TokenStream::new();
    for &value in &block.values {
        let mut written = writer.expression(value);
        let is_slot = matches!(
            block.imports.get(&value),
            Some(Import::Uniform(_) | Import::Row(_) | Import::Table(_))
        );
        let name = code.names.get(&value).filter(|_| !is_slot);
        let is_trivial =
            matches!(code.op(code.unsigned(value).0), Op::Number(_)) || fused.contains(&value);
        if !is_trivial && (name.is_some() || block.is_shared(value) || written.depth >= DEEPEST) {
            let (name, tokens) = (writer.fresh(name), &written.tokens);
            statements.extend(quote!(let #name = #tokens;));
            written = Written { tokens: quote!(#name), binding: Binding::Atom, depth: 0 };
        }
        writer.written.insert(value, written);
    }
    (statements, block.outputs.iter().map(|output| writer.written[output].tokens.clone()).collect())
}

struct Writer<'a> {
    code: &'a Code,
    block: &'a Block,
    width: Width,
    written: FxHashMap<Value, Written>,
    taken: FxHashSet<String>,
    temporaries: usize,
}

impl Writer<'_> {
    fn fresh(&mut self, wanted: Option<&String>) -> Ident {
        let wanted = wanted
            .map(|name| name.to_lowercase().replace('\'', "_"))
            .filter(|name| name != "gen" && syn::parse_str::<Ident>(name).is_ok());
        let mut name = wanted.unwrap_or_else(|| {
            self.temporaries += 1;
            format!("v{}", self.temporaries)
        });
        while !self.taken.insert(name.clone()) {
            name.push('_');
        }
        Ident::new(&name, Span::call_site())
    }

    fn fused_operand(&self, value: Value) -> Option<Value> {
        self.block.fused_operand(self.code, value).filter(|_| self.width == Width::Vector)
    }

    fn widened(&self, scalar: TokenStream) -> TokenStream {
        if self.width == Width::Vector { quote!(at.splat(#scalar)) } else { scalar }
    }

    fn expression(&self, value: Value) -> Written {
        if let Some(&import) = self.block.imports.get(&value) {
            return Written { tokens: self.import(import), binding: Binding::Atom, depth: 0 };
        }
        let op = self.code.op(value);
        let operands: Vec<&Written> =
            op.operands().iter().map(|operand| &self.written[operand]).collect();
        let arguments = operands.iter().map(|operand| &operand.tokens);
        let infix = |operator: TokenStream, own: Binding, right: Binding| {
            let (left, right) = (operands[0].at_least(own), operands[1].at_least(right));
            (quote!(#left #operator #right), own)
        };
        let (tokens, binding) = match (op, self.fused_operand(value)) {
            (Op::Add(a, b) | Op::Subtract(a, b), Some(product)) => {
                (self.fused(product, [*a, *b], matches!(op, Op::Subtract(..))), Binding::Atom)
            }
            (Op::Add(..), _) => infix(quote!(+), Binding::Sum, Binding::Product),
            (Op::Subtract(..), _) => infix(quote!(-), Binding::Sum, Binding::Product),
            (Op::Multiply(..), _) => infix(quote!(*), Binding::Product, Binding::Sign),
            (Op::Divide(..), _) => infix(quote!(/), Binding::Product, Binding::Sign),
            (Op::Negate(_), _) => {
                let inner = operands[0].at_least(Binding::Atom);
                (quote!(-#inner), Binding::Sign)
            }
            (Op::Call(Builtin::Integral(curve), _), _) => {
                let curve = index(*curve);
                (quote!(at.integral(#curve, #(#arguments),*)), Binding::Atom)
            }
            (Op::Call(function, _), _) => {
                let name = format_ident!("{}", function.method());
                (quote!(Real::#name(#(#arguments),*)), Binding::Atom)
            }
            (Op::Opaque(External::Given { index: given, orders }, _), _) => {
                let (given, orders) = (index(*given), orders.map(|order| index(order.into())));
                (quote!(at.given(#given, [#(#orders),*], [#(#arguments),*])), Binding::Atom)
            }
            (Op::Opaque(External::Rust(function), _), _) => {
                let function = index(*function);
                (quote!(at.opaque::<S, _>(#function, [#(#arguments),*])), Binding::Atom)
            }
            (leaf, _) => (self.leaf(leaf), Binding::Atom),
        };
        Written {
            tokens,
            binding,
            depth: operands.iter().map(|operand| operand.depth + 1).max().unwrap_or(0),
        }
    }

    fn fused(&self, product: Value, [first, second]: [Value; 2], subtract: bool) -> TokenStream {
        let factors: Vec<&Written> =
            self.code.op(product).operands().iter().map(|factor| &self.written[factor]).collect();
        let (a, b) = (factors[0].at_least(Binding::Atom), &factors[1].tokens);
        let addend = &self.written[if product == second { &first } else { &second }];
        let (plain, tight) = (&addend.tokens, addend.at_least(Binding::Atom));
        match (subtract, product == second) {
            (false, _) => quote!(#a.mul_add(#b, #plain)),
            (true, true) => quote!((-#a).mul_add(#b, #plain)),
            (true, false) => quote!(#a.mul_add(#b, -#tight)),
        }
    }

    fn import(&self, import: Import) -> TokenStream {
        let (Import::Uniform(slot)
        | Import::Row(slot)
        | Import::Table(slot)
        | Import::Window(slot, _)) = import;
        let slot = index(slot);
        match import {
            Import::Uniform(_) => self.widened(quote!(uniforms[#slot])),
            Import::Row(_) => self.widened(quote!(row[#slot])),
            Import::Table(_) => quote!(at.table(#slot)),
            Import::Window(_, by) => {
                let by = offset(by);
                quote!(windows.at(#slot, #by))
            }
        }
    }

    fn leaf(&self, op: &Op) -> TokenStream {
        let call = |method: &str, arguments: &[TokenStream]| {
            let method = format_ident!("{method}");
            quote!(at.#method(#(#arguments),*))
        };
        let number = |value: usize| {
            let literal = index(value);
            quote!(#literal)
        };
        match *op {
            Op::Number(bits) => {
                let literal = literal(bits);
                self.widened(quote!(#literal))
            }
            Op::Load { field, offset: away } => {
                let away = away.map(offset);
                call("load", &[number(field), quote!([#(#away),*])])
            }
            Op::Input(Symbol::Step) => call("step", &[]),
            Op::Input(Symbol::Time) => call("time", &[]),
            Op::Input(Symbol::Spacing(axis)) => call("spacing", &[number(axis)]),
            Op::Input(Symbol::Parameter(parameter)) => call("parameter", &[number(parameter)]),
            Op::Input(Symbol::Peak(peak)) => call("peak", &[number(peak)]),
            Op::Input(Symbol::Coordinate { axis, shift }) => {
                call("coordinate", &[number(axis), offset(shift)])
            }
            Op::Input(Symbol::Jet(jet)) => {
                let orders = jet.orders.map(|order| index(order.into()));
                call("derivative", &[number(jet.field), quote!([#(#orders),*])])
            }
            Op::Input(Symbol::Average { index, .. }) => call("average", &[number(index)]),
            Op::Input(Symbol::Blur(field)) => call("blur", &[number(field)]),
            Op::Input(Symbol::Wall(input)) => match input {
                WallInput::Side { axis, is_high } => {
                    call("has_wall", &[number(axis), number(is_high.into())])
                }
                WallInput::HasInflow { field, axis } => {
                    call("has_inflow", &[number(field), number(axis)])
                }
                WallInput::Inflow { field, axis } => call("inflow", &[number(field), number(axis)]),
            },
            _ => bug(),
        }
    }
}

/// A function from a `Context` to the block's outputs, as an array or as one number.
pub fn closure(code: &Code, block: &Block) -> TokenStream {
    let (statements, outputs) = write(code, block, Width::Scalar);
    match &outputs[..] {
        [only] => quote!(|at| { #statements #only }),
        several => quote!(|at| { #statements [#(#several),*] }),
    }
}
