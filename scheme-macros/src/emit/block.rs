//! One block of operations as statements. In them `at` is the runtime's view of the place.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use rustc_hash::{FxHashMap, FxHashSet};
use scheme_compiler::algebra::{Builtin, External, Names};
use scheme_compiler::optimise::{Block, Code, Import, Op, Value};

use super::leaf::{index, leaf, offset};
use super::naming::Namer;

/// Deeper expressions and longer sums are broken up, for the reader and for the compiler's stack.
const DEEPEST: usize = 3;
const MOST_TERMS: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Width {
    /// Plain `f64`. Nothing is fused: without the CPU feature `mul_add` is a slow library call.
    Scalar,
    Vector,
}

/// How tightly an expression holds together, the loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    /// A sum that is right only inside `fused!`.
    FusedSum,
    Sum,
    Product,
    Sign,
    Call,
    Name,
}

#[derive(Clone)]
struct Written {
    tokens: TokenStream,
    binding: Binding,
    depth: usize,
    /// If `fused!` can go on adding to these tokens: the terms that they have.
    terms: Option<usize>,
}

impl Written {
    fn name(name: &Ident) -> Self {
        Self { tokens: quote!(#name), binding: Binding::Name, depth: 0, terms: Some(1) }
    }

    fn at_least(&self, binding: Binding) -> TokenStream {
        let tokens = &self.tokens;
        if self.binding < binding { quote!((#tokens)) } else { quote!(#tokens) }
    }

    fn whole(&self) -> TokenStream {
        let tokens = &self.tokens;
        if self.binding == Binding::FusedSum { quote!(fused!(#tokens)) } else { quote!(#tokens) }
    }
}

/// The statements of one generated function, as they are being written.
pub struct Writer<'a, 'b> {
    namer: &'a mut Namer<'b>,
    code: &'b Code,
    block: &'a Block,
    width: Width,
    written: FxHashMap<Value, Written>,
    pub statements: TokenStream,
}

impl<'a, 'b> Writer<'a, 'b> {
    /// Writes the whole block. Assumes that any coefficients are in scope under their names.
    pub fn new(namer: &'a mut Namer<'b>, block: &'a Block, width: Width) -> Self {
        let (code, statements) = (namer.code, TokenStream::new());
        let mut writer =
            Self { namer, code, block, width, written: FxHashMap::default(), statements };
        let fused: FxHashSet<Value> =
            block.values.iter().filter_map(|&value| writer.fused_operand(value)).collect();
        for &value in &block.values {
            match block.imports.get(&value) {
                Some(&import) => writer.import(value, import),
                None => writer.compute(value, fused.contains(&value)),
            }
        }
        writer
    }

    pub fn expressions(&self) -> Vec<TokenStream> {
        self.block.outputs.iter().map(|output| self.written[output].whole()).collect()
    }

    /// Gives an output a `let` of its own, with its formula as a comment.
    pub fn named_output(&mut self, value: Value, role: &str) -> TokenStream {
        self.bind(value, role, true);
        self.written[&value].tokens.clone()
    }

    /// Gives an output a `let` under this name, unless it has one.
    pub fn output_called(&mut self, value: Value, name: &str) -> TokenStream {
        if self.written[&value].binding != Binding::Name {
            self.namer.assign(value, name);
        }
        self.bind(value, name, false);
        self.written[&value].tokens.clone()
    }

    fn bind(&mut self, value: Value, role: &str, is_explained: bool) {
        if self.written[&value].binding != Binding::Name {
            self.declare(value, role, &self.written[&value].whole(), is_explained);
        }
    }

    fn declare(&mut self, value: Value, role: &str, expression: &TokenStream, is_explained: bool) {
        let name = self.namer.name(value, role);
        let comment = (is_explained || self.code.notes.contains_key(&value))
            .then(|| self.namer.comment(value))
            .flatten();
        let comment = comment.filter(|text| *text != expression.to_string().replace(" * ", "*"));
        let comment = comment.map(|text| format!(" {text}")).map(|text| quote!(#[doc = #text]));
        self.statements.extend(quote!(#comment let #name = #expression;));
        self.written.insert(value, Written::name(&name));
    }

    fn import(&mut self, value: Value, import: Import) {
        let (role, expression) = match import {
            Import::Coefficient => {
                let name = self.namer.name(value, "coefficient");
                self.written.insert(value, Written::name(&name));
                return;
            }
            Import::Row(slot) => {
                let slot = index(slot);
                ("of_row", self.widened(quote!(row[#slot])))
            }
            Import::Table(slot) => {
                let slot = index(slot);
                ("table", quote!(at.table(#slot)))
            }
            Import::Window(slot, by) => {
                let (slot, by) = (index(slot), offset(by));
                ("column", quote!(windows.at(#slot, #by)))
            }
        };
        self.declare(value, role, &expression, true);
    }

    fn compute(&mut self, value: Value, is_fused: bool) {
        let op = self.code.op(value);
        let written = self.expression(value);
        let is_number = matches!(self.code.op(self.code.unsigned(value).0), Op::Number(_));
        let is_long =
            written.depth >= DEEPEST || written.terms.is_some_and(|terms| terms >= MOST_TERMS);
        let needs_name = match op {
            _ if is_fused => false,
            _ if is_number => self.width == Width::Vector && written.binding == Binding::Call,
            Op::Call(..) | Op::Opaque(..) if self.width == Width::Vector => true,
            _ => {
                self.code.names.contains_key(&value)
                    || self.block.is_shared(value)
                    || (is_long && !self.block.outputs.contains(&value))
            }
        };
        self.written.insert(value, written);
        if needs_name {
            let role = match op {
                Op::Call(Builtin::Integral(_), _) => "integral",
                Op::Call(Builtin::Select, _) => "chosen",
                Op::Call(function, _) => function.method(),
                Op::Add(..) | Op::Subtract(..) => "sum",
                _ => "part",
            };
            self.bind(value, role, false);
        }
    }

    fn fused_operand(&self, value: Value) -> Option<Value> {
        self.block.fused_operand(self.code, value).filter(|_| self.width == Width::Vector)
    }

    fn widened(&self, scalar: TokenStream) -> TokenStream {
        if self.width == Width::Vector { quote!(at.splat(#scalar)) } else { scalar }
    }

    /// The value as part of a larger expression. A fused sum gets a line of its own first.
    fn operand(&mut self, value: Value, role: &str) -> Written {
        if self.written[&value].binding == Binding::FusedSum {
            self.bind(value, role, false);
        }
        self.written[&value].clone()
    }

    /// A sum that multiplies a named value is called after that, as Horner's rule suggests.
    fn factors(&mut self, a: Value, b: Value) -> [Written; 2] {
        [(a, b), (b, a)].map(|(own, other)| {
            let role = match &self.written[&other] {
                Written { binding: Binding::Name, tokens, .. }
                    if !tokens.to_string().starts_with("with_") =>
                {
                    format!("with_{tokens}")
                }
                _ => "sum".to_owned(),
            };
            self.operand(own, &role)
        })
    }

    fn expression(&mut self, value: Value) -> Written {
        match *self.code.op(value) {
            Op::Add(a, b) => self.sum(value, [a, b], false),
            Op::Subtract(a, b) => self.sum(value, [a, b], true),
            Op::Multiply(a, b) => {
                let factors = self.factors(a, b);
                infix(&factors, &quote!(*), Binding::Product, Binding::Sign)
            }
            Op::Divide(a, b) => {
                let parts = [self.operand(a, "numerator"), self.operand(b, "denominator")];
                infix(&parts, &quote!(/), Binding::Product, Binding::Sign)
            }
            Op::Negate(a) => {
                let inner = self.operand(a, "sum");
                let (tokens, terms) =
                    (inner.at_least(Binding::Call), (inner.binding != Binding::Call).then_some(1));
                Written {
                    tokens: quote!(-#tokens),
                    binding: Binding::Sign,
                    depth: inner.depth,
                    terms,
                }
            }
            _ => self.call(value),
        }
    }

    fn sum(
        &mut self,
        value: Value,
        [mut first, mut second]: [Value; 2],
        subtracts: bool,
    ) -> Written {
        let product = self.fused_operand(value);
        let is_fused_sum = |own: Value| self.written[&own].binding == Binding::FusedSum;
        let is_reversed = product
            .map_or(!subtracts && is_fused_sum(second) && !is_fused_sum(first), |product| {
                product != second
            });
        if product.is_none() && !is_reversed && !is_fused_sum(first) {
            let terms = [self.operand(first, "sum"), self.operand(second, "sum")];
            return infix(
                &terms,
                &if subtracts { quote!(-) } else { quote!(+) },
                Binding::Sum,
                Binding::Product,
            );
        }
        if is_reversed {
            (first, second) = (second, first);
        }
        let (term, depth) = match *self.code.op(second) {
            Op::Multiply(a, b) if product.is_some() => {
                let factors = self.factors(a, b);
                let [left, right] = factors.each_ref().map(|factor| factor.at_least(Binding::Name));
                (quote!(#left * #right), factors[0].depth.max(factors[1].depth))
            }
            _ => {
                let term = self.operand(second, "sum");
                (term.at_least(Binding::Name), term.depth)
            }
        };
        // A product less a sum is written as minus the sum, plus the product.
        let is_negated = subtracts && is_reversed;
        let start =
            if is_negated { self.operand(first, "sum") } else { self.written[&first].clone() };
        let (tokens, terms) = match (start.terms, start.at_least(Binding::Name)) {
            (_, whole) if is_negated => (quote!(-#whole), 1),
            (Some(terms), _) => (start.tokens, terms),
            (None, whole) => (whole, 1),
        };
        let sign = if subtracts && !is_reversed { quote!(-) } else { quote!(+) };
        Written {
            tokens: quote!(#tokens #sign #term),
            binding: Binding::FusedSum,
            depth: depth.max(start.depth),
            terms: Some(terms + 1),
        }
    }

    /// A function, or what the runtime supplies.
    fn call(&mut self, value: Value) -> Written {
        let op = self.code.op(value);
        let operands: Vec<Written> =
            op.operands().into_iter().map(|operand| self.operand(operand, "argument")).collect();
        let arguments = operands.iter().map(|operand| &operand.tokens);
        let tokens = match *op {
            Op::Call(Builtin::Integral(curve), _) => {
                let curve = index(curve);
                quote!(at.integral(#curve, #(#arguments),*))
            }
            Op::Call(function, _) => {
                let name = format_ident!("{}", function.method());
                quote!(Real::#name(#(#arguments),*))
            }
            Op::Opaque(External::Given { index: given, orders }, _) => {
                let (given, orders) = (index(given), orders.map(|order| index(order.into())));
                quote!(at.given(#given, [#(#orders),*], [#(#arguments),*]))
            }
            Op::Opaque(External::Rust(function), _) => {
                let function = index(function);
                quote!(at.opaque::<S, _>(#function, [#(#arguments),*]))
            }
            Op::Number(_) => self.widened(leaf(op, self.namer.names)),
            _ => leaf(op, self.namer.names),
        };
        let depth = operands.iter().map(|operand| operand.depth + 1).max().unwrap_or(0);
        Written { tokens, binding: Binding::Call, depth, terms: None }
    }
}

/// Brackets go around a left operand that is looser than `own`, and a right one looser than
/// `right`.
fn infix(
    [first, second]: &[Written; 2],
    operator: &TokenStream,
    own: Binding,
    right: Binding,
) -> Written {
    let (left, right) = (first.at_least(own), second.at_least(right));
    // `fused!` would fuse a product that it finds after a sign, so only names may stand there.
    let is_simple =
        second.binding == Binding::Name && (own == Binding::Sum || first.binding == Binding::Name);
    let goes_on = is_simple && first.terms.is_some() && first.binding == own;
    Written {
        tokens: quote!(#left #operator #right),
        binding: own,
        depth: if goes_on { first.depth } else { first.depth.max(second.depth) + 1 },
        terms: first
            .terms
            .filter(|_| is_simple)
            .map(|terms| terms + usize::from(own == Binding::Sum)),
    }
}

/// The statements of a block on plain numbers, and an expression for each output.
pub fn scalar(code: &Code, names: &Names, block: &Block) -> (TokenStream, Vec<TokenStream>) {
    let mut namer = Namer::new(code, names);
    let writer = Writer::new(&mut namer, block, Width::Scalar);
    let outputs = writer.expressions();
    (writer.statements, outputs)
}

/// A function from a `Context` to the block's outputs, as an array or as one number.
pub fn closure(code: &Code, names: &Names, block: &Block) -> TokenStream {
    let (statements, outputs) = scalar(code, names, block);
    match &outputs[..] {
        [only] => quote!(&|at| { #statements #only }),
        several => quote!(&|at| { #statements [#(#several),*] }),
    }
}
