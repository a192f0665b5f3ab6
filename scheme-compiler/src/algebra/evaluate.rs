//! Numerical values of expressions.

use rustc_hash::FxHashMap;

use super::{Graph, Id, Node, Resolved, Symbol};

impl Node {
    /// The value, given those of the operands. NaN for what only the running program knows.
    pub(super) fn evaluate(&self, mut operand: impl FnMut(Id) -> f64) -> f64 {
        match self {
            Self::Number(number) => number.value(),
            Self::Symbol(Symbol::Pi) => std::f64::consts::PI,
            Self::Sum(constant, terms) => {
                terms.iter().fold(constant.value(), |sum, (term, weight)| {
                    sum + weight.value() * operand(*term)
                })
            }
            Self::Product(factors) => factors
                .iter()
                .map(|&(factor, power)| libm::pow(operand(factor), power.into()))
                .product(),
            Self::Quotient(top, bottom) => operand(*top) / operand(*bottom),
            Self::Call(function, arguments) => {
                function.apply(&arguments.iter().map(|&id| operand(id)).collect::<Vec<f64>>())
            }
            Self::Symbol(_) | Self::Apply(..) | Self::Flux(..) => f64::NAN,
        }
    }
}

impl Graph {
    /// `disturb` sees each intermediate value, and may add noise to expose cancellation.
    pub fn evaluate(
        &mut self,
        id: Id,
        point: &dyn Fn(Symbol) -> f64,
        disturb: &mut dyn FnMut(f64) -> f64,
    ) -> f64 {
        self.evaluate_shared(id, point, disturb, &mut FxHashMap::default())
    }

    fn evaluate_shared(
        &mut self,
        id: Id,
        point: &dyn Fn(Symbol) -> f64,
        disturb: &mut dyn FnMut(f64) -> f64,
        known: &mut FxHashMap<Id, f64>,
    ) -> f64 {
        if let Some(value) = self.literal(id).or_else(|| known.get(&id).copied()) {
            return value;
        }
        if !self.spend(1) {
            return f64::NAN;
        }
        let value = match &*self.node(id) {
            Node::Symbol(symbol) => point(*symbol),
            Node::Apply(signature, arguments) => match self.resolve(signature, arguments) {
                Resolved::Formula(formula) => self.evaluate_shared(formula, point, disturb, known),
                Resolved::Opaque(_) | Resolved::Missing => f64::NAN,
            },
            node => node.evaluate(|operand| self.evaluate_shared(operand, point, disturb, known)),
        };
        let value = disturb(value);
        known.insert(id, value);
        value
    }
}
