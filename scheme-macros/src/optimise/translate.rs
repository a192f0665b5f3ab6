//! Graph expressions to operations, as written.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::{Code, Op, Value};
use crate::algebra::{Builtin, Graph, Id, Names, Node, Number, Resolved, Signature, Symbol};

pub struct Translator<'a> {
    pub graph: &'a mut Graph,
    pub names: &'a Names,
    pub code: Code,
    /// Derivatives of opaque functions that were needed and not declared.
    pub missing: BTreeSet<Signature>,
    known: FxHashMap<Id, Value>,
}

impl<'a> Translator<'a> {
    pub fn new(graph: &'a mut Graph, names: &'a Names) -> Self {
        Self { graph, names, code: Code::default(), missing: BTreeSet::new(), known: FxHashMap::default() }
    }

    pub fn expression(&mut self, id: Id) -> Value {
        if let Some(&known) = self.known.get(&id) {
            return known;
        }
        let value = match self.graph.literal(id) {
            Some(number) => self.code.number(number),
            None => self.node(id),
        };
        self.known.insert(id, value);
        value
    }

    pub fn name(&mut self, value: Value, name: String) -> Value {
        self.code.names.entry(value).or_insert(name);
        value
    }

    fn node(&mut self, id: Id) -> Value {
        match &*self.graph.node(id) {
            Node::Symbol(Symbol::Difference(jet)) => self.difference(*jet),
            Node::Symbol(symbol) => {
                let input = self.code.push(Op::Input(*symbol));
                self.name(input, self.names.symbol(*symbol))
            }
            Node::Sum(..) => self.sum(id),
            Node::Product(factors) => {
                let powers = factors.iter().map(|&(factor, power)| self.power(factor, power)).collect();
                self.code.product(powers)
            }
            Node::Quotient(top, bottom) => {
                let (top, reciprocal) = (self.expression(*top), self.power(*bottom, -1));
                self.code.multiply(top, reciprocal)
            }
            Node::Call(function, arguments) => self.call(*function, arguments),
            Node::Apply(signature, arguments) => self.apply(signature, arguments),
            // Numbers are literal, and `derive::flux` takes every flux apart.
            Node::Number(_) | Node::Flux(..) => self.code.number(0.0),
        }
    }

    pub fn power(&mut self, base: Id, exponent: i32) -> Value {
        let base = self.expression(base);
        self.code.power(base, exponent)
    }

    /// Terms whose weights are equal but for sign share one multiplication.
    fn sum(&mut self, id: Id) -> Value {
        let mut groups: Vec<(Number, Vec<Value>)> = Vec::new();
        for (term, weight) in self.graph.terms(id) {
            if term == Graph::ONE {
                groups.push((Number::ONE, vec![self.code.number(weight.value())]));
                continue;
            }
            let value = self.expression(term);
            let value = self.code.signed(value, weight.is_negative());
            match groups.iter_mut().find(|group| group.0 == weight.abs() && group.0 != Number::ONE) {
                Some(group) => group.1.push(value),
                None => groups.push((weight.abs(), vec![value])),
            }
        }
        let weighted = groups.into_iter().map(|(weight, values)| {
            let sum = self.code.sum(values);
            self.code.scale(sum, weight.value())
        });
        let weighted: Vec<Value> = weighted.collect();
        self.code.sum(weighted)
    }

    fn call(&mut self, function: Builtin, arguments: &[Id]) -> Value {
        let values: Vec<Value> = arguments.iter().map(|&argument| self.expression(argument)).collect();
        if function == Builtin::Pow
            && let Some(Number::Exact(halves, 2)) = self.graph.as_number(arguments[1])
            && let Ok(halves) = i32::try_from(halves)
        {
            let root = self.code.push(Op::Call(Builtin::Sqrt, vec![values[0]]));
            return self.code.power(root, halves);
        }
        self.code.push(Op::Call(function, values))
    }

    pub fn apply(&mut self, signature: &Signature, arguments: &[Id]) -> Value {
        let value = match self.graph.resolve(signature, arguments) {
            Resolved::Formula(formula) => self.expression(formula),
            Resolved::Opaque(index) => {
                let values = arguments.iter().map(|&argument| self.expression(argument)).collect();
                self.code.push(Op::Opaque(index, values))
            }
            Resolved::Missing => {
                self.missing.insert(signature.clone());
                self.code.number(0.0)
            }
        };
        self.name(value, self.graph.functions[signature.function].name_of(&signature.orders))
    }
}
