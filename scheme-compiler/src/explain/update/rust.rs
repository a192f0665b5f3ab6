//! Expressions as plain Rust on `f64`.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::identifiers::{Identifiers, Thing, free};
use crate::algebra::{Builtin, Depends, Graph, Id, Node, Number, Signed, Symbol, with_signs};

/// A longer operand gets a `let`; written out, shared operands could grow exponentially.
const LONGEST_OPERAND: usize = 72;

/// The operands of the function's body, or of one closure in it.
#[derive(Default)]
struct Locals {
    arguments: Vec<String>,
    /// The text of each, and whether that is the name of a `let`.
    operands: FxHashMap<Id, (String, bool)>,
    count: usize,
    /// The `let`s that have yet to be written.
    pending: Vec<(String, Vec<Signed>)>,
}

pub struct RustWriter<'a> {
    pub graph: &'a Graph,
    pub identifiers: Identifiers<'a>,
    locals: Locals,
}

/// The parameters of a closure, the `let`s in it, and its value.
pub struct Closure {
    pub parameters: Vec<String>,
    pub lets: Vec<(String, Vec<Signed>)>,
    pub terms: Vec<Signed>,
}

impl<'a> RustWriter<'a> {
    pub fn new(graph: &'a Graph, identifiers: Identifiers<'a>) -> Self {
        Self { graph, identifiers, locals: Locals::default() }
    }

    /// The `let`s that what has been written since the last call relies on.
    pub fn take_lets(&mut self) -> Vec<(String, Vec<Signed>)> {
        std::mem::take(&mut self.locals.pending)
    }

    /// An argument keeps its name unless that would hide something that the formula reads. A first
    /// draft shows what it reads.
    pub fn closure(&mut self, arguments: &[String], formula: Id) -> Closure {
        let draft = Locals { arguments: arguments.to_vec(), ..Locals::default() };
        let outer = std::mem::replace(&mut self.locals, draft);
        let used = std::mem::take(&mut self.identifiers.used);
        self.value(formula);
        let mut taken: BTreeSet<String> = self.identifiers.all().cloned().collect();
        self.identifiers.used.extend(used);

        let read = self.graph.symbols(formula, Depends::ARGUMENT);
        let parameter = |(index, wanted): (usize, &String)| {
            let name = free(wanted, &taken);
            taken.insert(name.clone());
            if read.contains(&Symbol::Argument(index)) { name } else { "_".into() }
        };
        let arguments = arguments.iter().enumerate().map(parameter).collect();
        self.locals = Locals { arguments, ..Locals::default() };
        let terms = self.value(formula);
        let Locals { arguments, pending, .. } = std::mem::replace(&mut self.locals, outer);
        Closure { parameters: arguments, lets: pending, terms }
    }

    /// The terms of an expression whose type Rust must know. A lone literal does not tell it, and so
    /// gets a suffix.
    pub fn value(&mut self, id: Id) -> Vec<Signed> {
        // Rust warns of brackets around an `if` that stands alone.
        if let Node::Call(Builtin::Select, arguments) = &*self.graph.node(id) {
            return vec![Signed {
                is_negative: false,
                text: self.builtin(Builtin::Select, arguments),
            }];
        }
        let mut terms = self.terms(id);
        if self.graph.as_number(id).is_some() {
            terms[0].text = terms[0].text.replacen(' ', "_f64 ", 1);
            if !terms[0].text.contains(' ') {
                terms[0].text += "_f64";
            }
        }
        terms
    }

    fn terms(&mut self, id: Id) -> Vec<Signed> {
        let mut terms = self.graph.terms(id);
        if terms.is_empty() {
            terms.push((Graph::ONE, Number::ZERO));
        }
        // `u - 1` reads better than `-1 + u`.
        if terms[0].0 == Graph::ONE && terms[0].1.is_negative() {
            terms.rotate_left(1);
        }
        if let Some(positive) = terms.iter().position(|term| !term.1.is_negative()) {
            terms[..=positive].rotate_right(1);
        }
        terms
            .into_iter()
            .map(|(term, weight)| self.term(&self.graph.factors(term), weight))
            .collect()
    }

    pub fn term(&mut self, factors: &[(Id, i32)], weight: Number) -> Signed {
        let (mut above, mut below): (Vec<String>, Vec<String>) = Default::default();
        let (size, constants) = self.graph.unfolded(weight.abs());
        let (numerator, denominator) = fraction(size, factors.is_empty());
        below.extend(denominator);
        below.extend(constants.iter().map(|constant| format!("{:?}", constant.value())));
        for (factor, power) in in_order(self.graph, factors) {
            let text = match power.unsigned_abs() {
                1 => self.operand(factor),
                size => format!("{}.powi({size})", self.operand(factor)),
            };
            if power > 0 { &mut above } else { &mut below }.push(text);
        }
        if numerator != "1.0" || above.is_empty() {
            above.insert(0, numerator);
        }
        let text = match &below[..] {
            [] => above.join(" * "),
            [only] => format!("{} / {only}", above.join(" * ")),
            _ => format!("{} / ({})", above.join(" * "), below.join(" * ")),
        };
        Signed { is_negative: weight.is_negative(), text }
    }

    /// Fit to have a method called on it.
    fn operand(&mut self, id: Id) -> String {
        let (text, is_name) = self.argument(id);
        let binds_tightly = match &*self.graph.node(id) {
            Node::Number(_) => return self.number_as_operand(id),
            Node::Call(function, _) => *function != Builtin::Select,
            Node::Symbol(_) | Node::Apply(..) => true,
            Node::Product(factors) => matches!(factors[..], [(_, 2..)]),
            _ => false,
        };
        if is_name || binds_tightly { text } else { format!("({text})") }
    }

    fn number_as_operand(&mut self, id: Id) -> String {
        let text = with_signs(&self.value(id)).concat();
        if text.starts_with('-') || text.contains(' ') { format!("({text})") } else { text }
    }

    /// Without brackets; and whether a `let` stands for it.
    fn argument(&mut self, id: Id) -> (String, bool) {
        if let Some(known) = self.locals.operands.get(&id) {
            return known.clone();
        }
        let terms = match self.atom(id) {
            Some(text) => vec![Signed { is_negative: false, text }],
            None => self.terms(id),
        };
        let mut written = (with_signs(&terms).join(" "), false);
        let has_operands = !self.graph.node(id).operands().is_empty();
        if has_operands && written.0.chars().count() > LONGEST_OPERAND {
            self.locals.count += 1;
            written = (self.identifiers.own(&format!("w{}", self.locals.count)), true);
            self.locals.pending.push((written.0.clone(), terms));
        }
        self.locals.operands.insert(id, written.clone());
        written
    }

    fn atom(&mut self, id: Id) -> Option<String> {
        Some(match &*self.graph.node(id) {
            Node::Symbol(Symbol::Argument(index)) => self.locals.arguments[*index].clone(),
            Node::Symbol(symbol) => self.identifiers.symbol(*symbol),
            Node::Call(function, arguments) => self.builtin(*function, arguments),
            Node::Apply(signature, arguments) => {
                let name = self.identifiers.of(Thing::Function(signature.clone()));
                self.call(name, &arguments[..self.graph.functions[signature.function].shown()])
            }
            Node::Flux(..) => unreachable!("an update has every derivative carried out"),
            Node::Number(_) | Node::Sum(..) | Node::Product(_) | Node::Quotient(..) => return None,
        })
    }

    fn call(&mut self, name: String, arguments: &[Id]) -> String {
        let arguments: Vec<String> = arguments.iter().map(|&own| self.argument(own).0).collect();
        if arguments.is_empty() { name } else { format!("{name}({})", arguments.join(", ")) }
    }

    fn builtin(&mut self, function: Builtin, arguments: &[Id]) -> String {
        match function {
            Builtin::Select => {
                let condition = self.condition(arguments[0]);
                let taken = match self.graph.as_number(arguments[1]) {
                    Some(_) => with_signs(&self.value(arguments[1])).concat(),
                    None => self.argument(arguments[1]).0,
                };
                let (other, is_name) = self.argument(arguments[2]);
                match &*self.graph.node(arguments[2]) {
                    Node::Call(Builtin::Select, _) if !is_name => {
                        format!("if {condition} {{ {taken} }} else {other}")
                    }
                    _ => format!("if {condition} {{ {taken} }} else {{ {other} }}"),
                }
            }
            _ if HELPERS.iter().any(|helper| helper.0 == function) => {
                let name = self.identifiers.own(function.method());
                self.call(name, arguments)
            }
            _ => {
                let method = format!("{}.{}", self.operand(arguments[0]), function.method());
                let call = self.call(method, &arguments[1..]);
                if arguments.len() == 1 { call + "()" } else { call }
            }
        }
    }

    /// As a comparison of what is added with what is subtracted.
    fn condition(&mut self, holds: Id) -> String {
        let Node::Call(Builtin::Step, lead) = &*self.graph.node(holds) else {
            return format!("{} > 0.5", self.operand(holds));
        };
        let (lesser, greater): (Vec<Signed>, Vec<Signed>) =
            self.terms(lead[0]).into_iter().partition(|term| term.is_negative);
        let [lesser, greater] = [lesser, greater].map(|terms| match terms.is_empty() {
            true => "0.0".to_owned(),
            false => terms.into_iter().map(|term| term.text).collect::<Vec<String>>().join(" + "),
        });
        match greater.parse::<f64>() {
            Ok(_) => format!("{lesser} < {greater}"),
            Err(_) => format!("{greater} > {lesser}"),
        }
    }
}

/// The built-in functions that `f64` has no method for, with the closure that the page defines for
/// each. The caller supplies those that have none.
pub const HELPERS: [(Builtin, Option<&str>); 7] = [
    (Builtin::Step, Some("|s: f64| f64::from(s > 0.0)")),
    (Builtin::Sign, Some("|s: f64| f64::from(s > 0.0) - f64::from(s < 0.0)")),
    (Builtin::Mod, Some("|a: f64, b: f64| a - b * (a / b).floor()")),
    (Builtin::Sech, Some("|s: f64| s.cosh().recip()")),
    // Adding zero takes the sign off a zero, which would decide between -π and π.
    (Builtin::Atan2, Some("|y: f64, x: f64| (y + 0.0).atan2(x + 0.0)")),
    (Builtin::Erf, None),
    (Builtin::Erfc, None),
];

/// The literal above the line, and any below it. A tenth is `0.1`, and a third `1.0 / 3.0`. A half
/// is `0.5` if it stands alone, and else a division by two.
fn fraction(size: Number, is_alone: bool) -> (String, Option<String>) {
    let literal = |value: f64| format!("{value:?}");
    let is_decimal =
        |below: i64| size.reads_as_decimal() || (is_alone && 10i64.pow(18) % below == 0);
    match size {
        Number::Exact(above, below) if below > 1 && !is_decimal(below) => {
            (literal(above as f64), Some(literal(below as f64)))
        }
        _ => (literal(size.value()), None),
    }
}

/// Where a factor stands in its product: constants and variables, then the user's functions, then
/// other expressions, and the derivatives last. It does not depend on when the graph met the factor.
pub fn place(graph: &Graph, factor: Id) -> (u8, Option<Symbol>, Vec<i64>) {
    let lower_first = |head: [usize; 2], orders: &[u8]| {
        let orders = orders.iter().map(|&order| -i64::from(order));
        head.into_iter().map(|own| own as i64).chain(orders).collect()
    };
    match &*graph.node(factor) {
        Node::Symbol(Symbol::Jet(jet)) if jet.order() > 0 => {
            (3, None, lower_first([jet.order() as usize, jet.field], &jet.orders))
        }
        Node::Symbol(symbol) => (0, Some(*symbol), Vec::new()),
        Node::Apply(own, _) => {
            (1, None, lower_first([own.function, own.order() as usize], &own.orders))
        }
        _ => {
            let variables = graph.symbols(factor, Depends::POSITION | Depends::TIME);
            (2, variables.first().copied(), Vec::new())
        }
    }
}

/// With each quotient and product among them taken apart.
pub fn in_order(graph: &Graph, factors: &[(Id, i32)]) -> Vec<(Id, i32)> {
    let (mut pending, mut flat) = (factors.to_vec(), Vec::new());
    pending.reverse();
    while let Some((factor, power)) = pending.pop() {
        match &*graph.node(factor) {
            Node::Quotient(top, bottom) if power.abs() == 1 => {
                pending.extend([(*bottom, -power), (*top, power)]);
            }
            Node::Product(inner) if power.abs() == 1 => {
                pending.extend(inner.iter().rev().map(|own| (own.0, own.1 * power)));
            }
            _ => flat.push((factor, power)),
        }
    }
    flat.sort_by_cached_key(|factor| place(graph, factor.0));
    flat
}
