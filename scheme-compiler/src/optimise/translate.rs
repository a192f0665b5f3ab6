//! Translates expressions of the graph into operations, in the form in which they were written.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::{Block, Code, Op, Value, with_offset};
use crate::algebra::{
    Builtin, Depends, Graph, Id, Names, Node, Number, Operator, Resolved, Signature, Symbol,
};

pub struct Translator<'a> {
    pub graph: &'a mut Graph,
    pub names: &'a Names,
    pub code: Code,
    /// Differences that stand in for derivatives of opaque functions that were not declared.
    guessed: FxHashMap<Value, Signature>,
    known: FxHashMap<Id, (Number, Value)>,
    /// Each call of a user's function, with its value and the name that this might get.
    calls: Vec<(Id, Value, String)>,
}

impl<'a> Translator<'a> {
    pub fn new(graph: &'a mut Graph, names: &'a Names) -> Self {
        Self {
            graph,
            names,
            code: Code::default(),
            guessed: FxHashMap::default(),
            known: FxHashMap::default(),
            calls: Vec::new(),
        }
    }

    /// Operations are interned, so the `u^2` that is `f_u` may be a part of `r` as well. A value
    /// is named after a function only if it serves as nothing else.
    pub fn finish(mut self) -> Code {
        for (call, value, name) in self.calls {
            if self.code.belongs_to(value, call) {
                self.code.names.entry(value).or_insert(name);
            }
        }
        self.code
    }

    pub fn expression(&mut self, id: Id) -> Value {
        let (weight, value) = self.weighted(id);
        self.code.scale(value, weight.value())
    }

    /// `id` as a number times a value. The number is carried outward until a coefficient absorbs
    /// it, which removes the factorials that repeated derivatives collect.
    fn weighted(&mut self, id: Id) -> (Number, Value) {
        if let Some(&known) = self.known.get(&id) {
            if !matches!(*self.graph.node(id), Node::Apply(..)) {
                self.code.reuse(known.1);
            }
            return known;
        }
        let weighted = match self.graph.literal(id) {
            Some(number) => (Number::ONE, self.code.number(number)),
            None => self.node(id),
        };
        // After trouble the graph gives zero for everything, which the next kernel must not find.
        if self.graph.trouble.is_none() {
            self.known.insert(id, weighted);
        }
        weighted
    }

    pub fn name(&mut self, value: Value, name: String) -> Value {
        if self.graph.trouble.is_none() {
            self.code.names.entry(value).or_insert(name);
        }
        value
    }

    fn node(&mut self, id: Id) -> (Number, Value) {
        let value = match &*self.graph.node(id) {
            Node::Sum(..) => return self.sum(id),
            Node::Product(factors) => return self.product(factors),
            Node::Quotient(top, bottom) => return self.product(&[(*top, 1), (*bottom, -1)]),
            Node::Symbol(Symbol::Difference(jet)) => self.difference(*jet),
            Node::Symbol(symbol) => {
                let input = self.code.push(Op::Input(*symbol));
                let name = match *symbol {
                    Symbol::Coordinate { axis, shift } => {
                        with_offset(&self.names.axes[axis], "", shift)
                    }
                    other => self.names.symbol(other),
                };
                self.name(input, name)
            }
            Node::Call(function, arguments) => self.call(*function, arguments),
            Node::Apply(signature, arguments) => {
                let outer = self.code.call.replace(id);
                let value = self.apply(signature, arguments);
                self.code.call = outer;
                if self.graph.trouble.is_none() {
                    self.calls.push((id, value, self.name_of_call(signature, arguments)));
                }
                value
            }
            Node::Number(number) => self.code.number(number.value()),
            Node::Flux(..) => {
                let derivative = self.graph.by_chain_rule(id);
                self.expression(derivative)
            }
        };
        (Number::ONE, value)
    }

    pub fn power(&mut self, base: Id, exponent: i32) -> (Number, Value) {
        // A high power of the number, or of what is left without it, could overflow.
        let (weight, base) = if exponent.abs() <= 4 {
            self.weighted(base)
        } else {
            (Number::ONE, self.expression(base))
        };
        (weight.power(exponent), self.code.power(base, exponent))
    }

    fn product(&mut self, factors: &[(Id, i32)]) -> (Number, Value) {
        let (weights, powers): (Vec<Number>, Vec<Value>) =
            factors.iter().map(|&(factor, power)| self.power(factor, power)).unzip();
        (
            weights.into_iter().fold(Number::ONE, |product, weight| product * weight),
            self.code.product(powers),
        )
    }

    fn sum(&mut self, id: Id) -> (Number, Value) {
        let mut terms: Vec<(Number, Value)> = Vec::new();
        for (term, outer) in self.graph.terms(id) {
            let (inner, value) = self.weighted(term);
            terms.push((
                (outer * inner).abs(),
                self.code.signed(value, (outer * inner).is_negative()),
            ));
        }
        // A weight on a plain value is free, since it fuses with the addition. On a product it
        // costs an instruction. So the weight that most products have is taken out of the whole
        // sum.
        let is_product = |value: Value| {
            matches!(self.code.op(self.code.unsigned(value).0), Op::Multiply(..))
                && self.code.depends(value).any(Depends::SOLUTION)
        };
        let of_products: Vec<Number> =
            terms.iter().filter(|term| is_product(term.1)).map(|term| term.0).collect();
        let is_small =
            |weight: &&Number| weight.as_integer().is_some_and(|whole| (1..=720).contains(&whole));
        let commonest = of_products.iter().filter(is_small).max_by_key(|&weight| {
            (of_products.iter().filter(|&other| other == weight).count(), *weight == Number::ONE)
        });
        let common = commonest.copied().unwrap_or(Number::ONE);

        // Terms of equal weight share one multiplication.
        let mut groups: Vec<(Number, Vec<Value>)> = Vec::new();
        for (weight, value) in terms {
            match groups.iter_mut().find(|group| group.0 == weight && weight != common) {
                Some(group) => group.1.push(value),
                None => groups.push((weight, vec![value])),
            }
        }
        let weighted = groups.into_iter().map(|(weight, values)| {
            let sum = self.code.sum(values);
            self.code.scale(sum, (weight * common.recip()).value())
        });
        let weighted: Vec<Value> = weighted.collect();
        (common, self.code.sum(weighted))
    }

    fn call(&mut self, function: Builtin, arguments: &[Id]) -> Value {
        let values: Vec<Value> =
            arguments.iter().map(|&argument| self.expression(argument)).collect();
        if function == Builtin::Pow
            && !self.graph.is_verbatim()
            && let Some(Number::Exact(halves, 2)) = self.graph.as_number(arguments[1])
            && let Ok(halves) = i32::try_from(halves)
        {
            let root = self.code.push(Op::Call(Builtin::Sqrt, vec![values[0]]));
            return self.code.power(root, halves);
        }
        self.code.push(match function {
            Builtin::Arithmetic(Operator::Add) => Op::Add(values[0], values[1]),
            Builtin::Arithmetic(Operator::Subtract) => Op::Subtract(values[0], values[1]),
            Builtin::Arithmetic(Operator::Multiply) => Op::Multiply(values[0], values[1]),
            Builtin::Arithmetic(Operator::Divide) => Op::Divide(values[0], values[1]),
            _ => Op::Call(function, values),
        })
    }

    /// The derivatives that `results` need, and that were not declared.
    pub fn missing(&self, results: &[Value]) -> BTreeSet<Signature> {
        let values = Block::whole(&self.code, results).values;
        values.iter().filter_map(|value| self.guessed.get(value).cloned()).collect()
    }

    /// A central difference. It is good enough to bound a speed, and not for the corrected scheme.
    fn guess(&mut self, signature: &Signature, arguments: &[Id]) -> Value {
        let position = signature.orders.iter().position(|&order| order > 0).unwrap_or(0);
        let mut lower = signature.clone();
        lower.orders[position] = lower.orders[position].saturating_sub(1);
        let size = self.graph.call(Builtin::Abs, vec![arguments[position]]);
        let shift = self
            .graph
            .sum([(size, Number::fraction(1, 100_000)), (Graph::ONE, Number::rounded(1e-30))]);
        let [below, above] = [-Number::ONE, Number::ONE].map(|sign| {
            let mut moved = arguments.to_vec();
            moved[position] = self.graph.sum([(moved[position], Number::ONE), (shift, sign)]);
            let call = self.graph.intern(Node::Apply(lower.clone(), moved));
            self.expression(call)
        });
        let (rise, shift) = (self.code.subtract(above, below), self.expression(shift));
        let run = self.code.add(shift, shift);
        let slope = self.code.push(Op::Divide(rise, run));
        self.guessed.insert(slope, signature.clone());
        slope
    }

    pub fn apply(&mut self, signature: &Signature, arguments: &[Id]) -> Value {
        match self.graph.resolve(signature, arguments) {
            Resolved::Formula(formula) => self.expression(formula),
            Resolved::Opaque(index) => {
                let values = arguments.iter().map(|&argument| self.expression(argument)).collect();
                self.code.push(Op::Opaque(index, values))
            }
            Resolved::Missing => self.guess(signature, arguments),
        }
    }

    /// `f_u` is taken at the variables that its arguments are named after, and `f_u_of_v_xp1` at `v`
    /// one node up. `f_u_elsewhere` is taken at some expression.
    fn name_of_call(&self, signature: &Signature, arguments: &[Id]) -> String {
        let function = &self.graph.functions[signature.function];
        let variable = |&argument: &Id| match *self.graph.node(argument) {
            Node::Symbol(Symbol::Jet(jet) | Symbol::Difference(jet)) if jet.order() == 0 => {
                let steps = self.names.axes.iter().zip(jet.offset);
                Some(
                    steps
                        .fold(self.names.jet(jet), |name, (axis, by)| with_offset(&name, axis, by)),
                )
            }
            Node::Symbol(Symbol::Coordinate { axis, shift }) => {
                Some(with_offset(&self.names.axes[axis], "", shift))
            }
            Node::Symbol(own @ (Symbol::Time | Symbol::Parameter(_))) => {
                Some(self.names.symbol(own))
            }
            _ => None,
        };
        let name = function.name_of(&signature.orders);
        match arguments.iter().map(variable).collect::<Option<Vec<String>>>() {
            Some(variables) if variables == function.arguments => name,
            Some(variables) => format!("{name}_of_{}", variables.join("_")),
            None => format!("{name}_elsewhere"),
        }
    }
}
