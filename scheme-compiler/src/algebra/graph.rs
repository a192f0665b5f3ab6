//! The interned expression graph and its simplifying constructors.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Builtin, Depends, Function, Id, Jet, Number, Operator, Signature, Symbol};
use crate::limits;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Number(Number),
    Symbol(Symbol),
    /// A constant plus weighted terms, sorted, none of them a number or a sum.
    Sum(Number, Vec<(Id, Number)>),
    /// Whole powers of factors, sorted, none of them a number or a product. Never multiplied
    /// out: `(u - 300)^4` would lose its digits.
    Product(Vec<(Id, i32)>),
    /// A quotient is kept whole, so that each derivative can reuse the one before it.
    Quotient(Id, Id),
    Call(Builtin, Vec<Id>),
    /// A user's function that has declared derivatives or is opaque.
    Apply(Signature, Vec<Id>),
    /// A derivative along an axis that is left undone, to show the flux under it.
    Flux(usize, Id),
}

impl Node {
    pub fn operands(&self) -> Vec<Id> {
        match self {
            Self::Number(_) | Self::Symbol(_) => Vec::new(),
            Self::Sum(_, terms) => terms.iter().map(|term| term.0).collect(),
            Self::Product(factors) => factors.iter().map(|factor| factor.0).collect(),
            Self::Quotient(top, bottom) => vec![*top, *bottom],
            Self::Call(_, arguments) | Self::Apply(_, arguments) => arguments.clone(),
            Self::Flux(_, flux) => vec![*flux],
        }
    }
}

/// Why the graph's results can no longer be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    NotFinite,
    /// A limit was passed: what was counted, and the most allowed.
    TooLarge(&'static str, usize),
}

impl Trouble {
    /// Why a method that met this trouble is left out.
    pub fn as_refusal(self) -> String {
        match self {
            Self::NotFinite => "its derivation gives a number that is not finite".into(),
            Self::TooLarge(what, most) => {
                format!("it is too large to derive: it needs more than {most} {what}")
            }
        }
    }
}

struct Entry {
    node: Arc<Node>,
    depends: Depends,
    depth: u16,
    /// The value, if it involves no run-time quantity.
    literal: Option<f64>,
}

/// Constructors never fail. After [`Trouble`] they give zero, so every pass ends quickly, and
/// the pass's caller reports it.
pub struct Graph {
    entries: Vec<Entry>,
    ids: FxHashMap<Arc<Node>, Id>,
    /// The constants of many digits, as they were met. So those that the user wrote come first.
    decimals: Vec<Number>,
    work: usize,
    is_verbatim: bool,
    pub(super) partials: FxHashMap<(Id, Symbol), Id>,
    /// How many kept calls are being looked into, one inside the other.
    pub(super) open_calls: usize,
    pub functions: Vec<Function>,
    pub trouble: Option<Trouble>,
}

impl Default for Graph {
    fn default() -> Self {
        Self::new()
    }
}

impl Graph {
    pub const ZERO: Id = Id(0);
    pub const ONE: Id = Id(1);

    pub fn new() -> Self {
        let mut graph = Self {
            entries: Vec::new(),
            ids: FxHashMap::default(),
            decimals: Vec::new(),
            work: 0,
            is_verbatim: false,
            partials: FxHashMap::default(),
            open_calls: 0,
            functions: Vec::new(),
            trouble: None,
        };
        graph.integer(0);
        graph.integer(1);
        graph
    }

    /// A graph for formulas, whose values are those of their operations in the order written.
    ///
    /// Data are read at nodes that often lie exactly on a jump. There the last bit decides the
    /// side, so `floor(x/0.1)` must not become `floor(10*x)`. Nor is `1/0` a mistake in a branch
    /// that is not taken. So such a graph regroups nothing that was written, and leaves functions
    /// of numbers to the runtime. A long sum is then as deep as it is long.
    pub fn verbatim() -> Self {
        Self { is_verbatim: true, ..Self::new() }
    }

    pub fn is_verbatim(&self) -> bool {
        self.is_verbatim
    }

    /// `a` and `b` joined by `operator`, in a verbatim graph. Two numbers give a number, as an
    /// exponent must be one for a power's derivatives to end at zero.
    pub fn arithmetic(&mut self, operator: Operator, a: Id, b: Id) -> Id {
        let function = Builtin::Arithmetic(operator);
        let numbers = self.as_number(a).zip(self.as_number(b));
        match numbers.map(|(a, b)| function.apply(&[a.value(), b.value()])) {
            Some(value) if value.is_finite() => self.number(Number::rounded(value)),
            _ => self.intern(Node::Call(function, vec![a, b])),
        }
    }

    pub fn node(&self, id: Id) -> Arc<Node> {
        Arc::clone(&self.entries[id.0 as usize].node)
    }

    pub fn depends(&self, id: Id) -> Depends {
        self.entries[id.0 as usize].depends
    }

    pub fn literal(&self, id: Id) -> Option<f64> {
        self.entries[id.0 as usize].literal
    }

    pub fn as_number(&self, id: Id) -> Option<Number> {
        match *self.entries[id.0 as usize].node {
            Node::Number(number) => Some(number),
            _ => None,
        }
    }

    /// For printing: a weight as a number over the constants that it was divided by.
    pub fn unfolded(&self, weight: Number) -> (Number, Vec<Number>) {
        weight.over(&self.decimals)
    }

    pub fn as_jet(&self, id: Id) -> Option<Jet> {
        match *self.entries[id.0 as usize].node {
            Node::Symbol(Symbol::Jet(jet)) => Some(jet),
            _ => None,
        }
    }

    pub fn give_up(&mut self, trouble: Trouble) -> Id {
        self.trouble.get_or_insert(trouble);
        Self::ZERO
    }

    /// Runs `work` with the whole limit. If that meets trouble, the graph can still be used for
    /// other work.
    pub fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Result<T, Trouble> {
        self.renew_budget();
        let result = work(self);
        self.trouble.take().map_or(Ok(result), Err)
    }

    /// Gives the next pass the whole limit, so that it cannot fail for what others have spent.
    pub fn renew_budget(&mut self) {
        self.work = 0;
    }

    /// Counts work against the limit. False once there is trouble.
    pub fn spend(&mut self, work: usize) -> bool {
        self.work += work;
        if self.work > limits::WORK {
            self.give_up(Trouble::TooLarge("steps of algebra", limits::WORK));
        }
        self.trouble.is_none()
    }

    pub fn intern(&mut self, node: Node) -> Id {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let (mut depends, mut depth) = match node {
            Node::Symbol(symbol) => (symbol.depends(), 0),
            Node::Apply(..) => (Depends::PARAMETER, 0),
            Node::Flux(..) => (Depends::GRADIENT, 0),
            _ => (Depends::NOTHING, 0),
        };
        for operand in node.operands() {
            let entry = &self.entries[operand.0 as usize];
            depends = depends | entry.depends;
            depth = depth.max(entry.depth + 1);
        }
        let deepest =
            if self.is_verbatim { limits::FORMULA_DEPTH } else { limits::DERIVED_NESTING };
        if depth > deepest {
            return self.give_up(Trouble::TooLarge("levels of nesting", deepest.into()));
        }
        let literal = (depends == Depends::NOTHING && (depth == 0 || !self.is_verbatim))
            .then(|| node.evaluate(|id| self.literal(id).unwrap_or(f64::NAN)));
        let finite_weights = match &node {
            Node::Sum(constant, terms) => {
                terms.iter().all(|term| term.1.value().is_finite()) && constant.value().is_finite()
            }
            _ => true,
        };
        if !finite_weights || literal.is_some_and(|value| !value.is_finite()) {
            return self.give_up(Trouble::NotFinite);
        }
        if let Node::Apply(signature, arguments) = &node
            && !depends.any(Depends::ARGUMENT | Depends::RATE)
        {
            self.functions[signature.function].first_call.get_or_insert_with(|| arguments.clone());
        }
        if let Node::Number(number) = node
            && number.is_long_decimal()
        {
            self.decimals.push(number);
        }
        let (id, node) = (Id(self.entries.len() as u32), Arc::new(node));
        self.ids.insert(Arc::clone(&node), id);
        self.entries.push(Entry { node, depends, depth, literal });
        id
    }

    pub fn number(&mut self, number: Number) -> Id {
        self.intern(Node::Number(number))
    }

    pub fn integer(&mut self, value: i64) -> Id {
        self.number(Number::integer(value))
    }

    pub fn symbol(&mut self, symbol: Symbol) -> Id {
        self.intern(Node::Symbol(symbol))
    }

    pub fn jet(&mut self, jet: Jet) -> Id {
        self.symbol(Symbol::Jet(jet))
    }

    /// `id` as a number times an expression that has no numeric factor.
    pub fn split_weight(&self, id: Id) -> (Number, Id) {
        match &*self.entries[id.0 as usize].node {
            Node::Number(number) => (*number, Self::ONE),
            Node::Sum(Number::ZERO, terms) if terms.len() == 1 => (terms[0].1, terms[0].0),
            _ => (Number::ONE, id),
        }
    }

    /// `id` as weighted terms; a constant is a multiple of [`Self::ONE`].
    pub fn terms(&self, id: Id) -> Vec<(Id, Number)> {
        match &*self.entries[id.0 as usize].node {
            Node::Number(Number::ZERO) => Vec::new(),
            Node::Number(number) => vec![(Self::ONE, *number)],
            Node::Sum(Number::ZERO, terms) => terms.clone(),
            Node::Sum(constant, terms) => [&[(Self::ONE, *constant)], &terms[..]].concat(),
            _ => vec![(id, Number::ONE)],
        }
    }

    /// `id` as powers of factors.
    pub fn factors(&self, id: Id) -> Vec<(Id, i32)> {
        match &*self.entries[id.0 as usize].node {
            Node::Number(Number::ONE) => Vec::new(),
            Node::Product(factors) => factors.clone(),
            _ => vec![(id, 1)],
        }
    }

    pub fn sum(&mut self, parts: impl IntoIterator<Item = (Id, Number)>) -> Id {
        let mut flat: Vec<(Id, Number)> = Vec::new();
        for (part, weight) in parts {
            flat.extend(self.terms(part).into_iter().map(|(term, inner)| (term, inner * weight)));
        }
        if !self.spend(flat.len()) {
            return Self::ZERO;
        }
        let mut terms = merge(flat, |a, b| a + b, Number::ZERO);
        let constant = match terms.first() {
            Some(&(Self::ONE, _)) => terms.remove(0).1,
            _ => Number::ZERO,
        };
        match (constant, &terms[..]) {
            (_, []) => self.number(constant),
            (Number::ZERO, [(only, Number::ONE)]) => *only,
            _ => self.intern(Node::Sum(constant, terms)),
        }
    }

    pub fn product(&mut self, parts: impl IntoIterator<Item = (Id, i32)>) -> Id {
        let mut weight = Number::ONE;
        let mut flat: Vec<(Id, i32)> = Vec::new();
        for (part, power) in parts {
            let (number, rest) = self.split_weight(part);
            if number != Number::ONE {
                weight = weight * number.power(power);
            }
            flat.extend(
                self.factors(rest)
                    .into_iter()
                    .map(|(factor, inner)| (factor, inner.saturating_mul(power))),
            );
        }
        if !self.spend(flat.len()) {
            return Self::ZERO;
        }
        let factors = merge(flat, i32::saturating_add, 0);
        let most = 8 * limits::EXPONENT.unsigned_abs();
        if factors.iter().any(|factor| factor.1.unsigned_abs() > most) {
            return self.give_up(Trouble::TooLarge("as an exponent", most as usize));
        }
        let rest = match factors[..] {
            [] => Self::ONE,
            [(only, 1)] => only,
            _ => self.intern(Node::Product(factors)),
        };
        self.scale(rest, weight)
    }

    pub fn scale(&mut self, id: Id, by: Number) -> Id {
        if by == Number::ONE { id } else { self.sum([(id, by)]) }
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.sum([(a, Number::ONE), (b, Number::ONE)])
    }

    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        self.sum([(a, Number::ONE), (b, -Number::ONE)])
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        if a == Self::ZERO || b == Self::ZERO { Self::ZERO } else { self.product([(a, 1), (b, 1)]) }
    }

    pub fn divide(&mut self, top: Id, bottom: Id) -> Id {
        let changing = Depends::VARYING | Depends::ARGUMENT;
        let (weight, rest) = self.split_weight(top);
        let keep_whole = top != bottom
            && self.depends(top).any(changing)
            && self.depends(bottom).any(changing)
            && !self.depends(top).any(Depends::DERIVATIVE | Depends::RATE)
            && matches!(*self.node(self.split_weight(bottom).1), Node::Sum(..));
        if keep_whole {
            let quotient = self.intern(Node::Quotient(rest, bottom));
            self.scale(quotient, weight)
        } else {
            self.product([(top, 1), (bottom, -1)])
        }
    }

    pub fn power(&mut self, base: Id, exponent: Id) -> Id {
        match self.as_number(exponent).and_then(Number::as_integer) {
            Some(whole) if !self.is_verbatim => {
                self.product([(base, whole.clamp(i32::MIN.into(), i32::MAX.into()) as i32)])
            }
            _ if base == Self::ONE => Self::ONE,
            _ => self.intern(Node::Call(Builtin::Pow, vec![base, exponent])),
        }
    }

    pub fn call(&mut self, function: Builtin, arguments: Vec<Id>) -> Id {
        if function == Builtin::Pow {
            return self.power(arguments[0], arguments[1]);
        }
        if function == Builtin::Select {
            return self.select(arguments[0], arguments[1], arguments[2]);
        }
        let call = self.intern(Node::Call(function, arguments));
        match self.literal(call) {
            Some(0.0) => Self::ZERO,
            Some(1.0) => Self::ONE,
            _ => call,
        }
    }

    pub fn greater(&mut self, a: Id, b: Id) -> Id {
        if a == b { a } else { self.call(Builtin::Max, vec![a, b]) }
    }

    pub fn integral(&mut self, curve: usize, value: Id) -> Id {
        self.intern(Node::Call(Builtin::Integral(curve), vec![value]))
    }

    /// `taken` where `holds` is 1, and `other` where it is 0.
    pub fn select(&mut self, holds: Id, taken: Id, other: Id) -> Id {
        match self.literal(holds) {
            _ if taken == other => taken,
            Some(value) if value > 0.5 => taken,
            Some(_) => other,
            None => self.intern(Node::Call(Builtin::Select, vec![holds, taken, other])),
        }
    }

    /// The symbols of the given kinds in `id`, sorted.
    pub fn symbols(&self, id: Id, kinds: Depends) -> Vec<Symbol> {
        let mut found: Vec<Symbol> = Vec::new();
        self.visit(id, kinds, |_, node| {
            if let Node::Symbol(symbol) = node {
                found.push(*symbol);
            }
        });
        found.sort_unstable();
        found
    }

    /// Calls `each` once on every subexpression that depends on one of `kinds`.
    pub fn visit(&self, id: Id, kinds: Depends, mut each: impl FnMut(Id, &Node)) {
        let (mut pending, mut seen) = (vec![id], FxHashSet::default());
        while let Some(next) = pending.pop() {
            if self.depends(next).any(kinds) && seen.insert(next) {
                let node = self.node(next);
                each(next, &node);
                pending.extend(node.operands());
            }
        }
    }

    /// Replaces each symbol for which `image` gives an expression.
    pub fn substitute(
        &mut self,
        id: Id,
        image: &mut dyn FnMut(&mut Self, Symbol) -> Option<Id>,
    ) -> Id {
        self.rewrite(id, &mut |graph, part| match *graph.node(part) {
            Node::Symbol(symbol) => image(graph, symbol),
            _ => None,
        })
    }

    /// Replaces each outermost part for which `image` gives an expression.
    pub fn rewrite(&mut self, id: Id, image: &mut dyn FnMut(&mut Self, Id) -> Option<Id>) -> Id {
        self.rebuild(id, image, &mut FxHashMap::default())
    }

    fn rebuild(
        &mut self,
        id: Id,
        image: &mut dyn FnMut(&mut Self, Id) -> Option<Id>,
        done: &mut FxHashMap<Id, Id>,
    ) -> Id {
        if let Some(&known) = done.get(&id) {
            return known;
        }
        if let Some(replacement) = image(self, id) {
            done.insert(id, replacement);
            return replacement;
        }
        let node = self.node(id);
        let operands: Vec<Id> =
            node.operands().into_iter().map(|operand| self.rebuild(operand, image, done)).collect();
        let rebuilt = match &*node {
            Node::Number(_) | Node::Symbol(_) => id,
            Node::Sum(constant, terms) => {
                let weights = terms.iter().map(|term| term.1);
                self.sum(operands.into_iter().zip(weights).chain([(Self::ONE, *constant)]))
            }
            Node::Product(factors) => {
                self.product(operands.into_iter().zip(factors.iter().map(|factor| factor.1)))
            }
            Node::Quotient(..) => self.divide(operands[0], operands[1]),
            Node::Call(function, _) => self.call(*function, operands),
            Node::Apply(signature, _) => self.intern(Node::Apply(signature.clone(), operands)),
            Node::Flux(axis, _) => self.intern(Node::Flux(*axis, operands[0])),
        };
        done.insert(id, rebuilt);
        rebuilt
    }
}

/// Sorts by id, combines what belongs to one id, and drops what combines to `nothing`.
pub(super) fn merge<T: Copy + PartialEq>(
    mut items: Vec<(Id, T)>,
    combine: impl Fn(T, T) -> T,
    nothing: T,
) -> Vec<(Id, T)> {
    items.sort_by_key(|item| item.0);
    items.dedup_by(|later, kept| {
        let same = later.0 == kept.0;
        if same {
            kept.1 = combine(kept.1, later.1);
        }
        same
    });
    items.retain(|item| item.1 != nothing);
    items
}
