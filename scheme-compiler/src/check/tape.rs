//! Expressions as a list of operations, to be evaluated at many points.

use rustc_hash::FxHashMap;

use crate::algebra::{Builtin, External, Graph, Id, Node, Resolved, Symbol};
use crate::random::Random;

/// Each operand is the place of an earlier operation.
pub enum Instruction {
    Constant(f64),
    /// The place of a symbol in [`Tape::symbols`].
    Variable(usize),
    Sum(f64, Vec<(usize, f64)>),
    Product(Vec<(usize, i32)>),
    Call(Builtin, Vec<usize>),
    /// Given data, with the phase that tells which. They may be any function, so a sine stands in.
    Data(f64, Vec<usize>),
}

#[derive(Default)]
pub struct Tape {
    pub operations: Vec<Instruction>,
    pub symbols: Vec<Symbol>,
    /// Whether a value has been made up for a function in Rust.
    pub calls_rust: bool,
    places: FxHashMap<Id, usize>,
}

impl Tape {
    /// The place of the value of `id`.
    pub fn record(&mut self, graph: &mut Graph, id: Id) -> usize {
        if let Some(&known) = self.places.get(&id) {
            return known;
        }
        let node = graph.node(id);
        let operands: Vec<usize> =
            node.operands().into_iter().map(|operand| self.record(graph, operand)).collect();
        let operation = match &*node {
            _ if !graph.spend(1) => Instruction::Constant(f64::NAN),
            _ if let Some(value) = graph.literal(id) => Instruction::Constant(value),
            Node::Symbol(symbol) => {
                self.symbols.push(*symbol);
                Instruction::Variable(self.symbols.len() - 1)
            }
            Node::Sum(constant, terms) => {
                let weights = terms.iter().map(|term| term.1.value());
                Instruction::Sum(constant.value(), operands.into_iter().zip(weights).collect())
            }
            Node::Product(factors) => {
                let powers = factors.iter().map(|factor| factor.1);
                Instruction::Product(operands.into_iter().zip(powers).collect())
            }
            Node::Quotient(..) => Instruction::Product(operands.into_iter().zip([1, -1]).collect()),
            Node::Call(function, _) => Instruction::Call(*function, operands),
            Node::Apply(signature, arguments) => match graph.resolve(signature, arguments) {
                Resolved::Formula(formula) => {
                    Instruction::Product(vec![(self.record(graph, formula), 1)])
                }
                Resolved::Opaque(External::Given { index, orders }) => {
                    let phase = orders.iter().fold(index, |all, &own| 5 * all + usize::from(own));
                    Instruction::Data(phase as f64, operands)
                }
                Resolved::Opaque(External::Rust(index)) => {
                    self.calls_rust = true;
                    Instruction::Data(-1.0 - index as f64, operands)
                }
                Resolved::Missing => {
                    self.calls_rust = true;
                    Instruction::Constant(f64::NAN)
                }
            },
            Node::Number(_) | Node::Flux(..) => Instruction::Constant(f64::NAN),
        };
        self.operations.push(operation);
        self.places.insert(id, self.operations.len() - 1);
        self.operations.len() - 1
    }

    /// The values of the first `count` operations. With `noise`, each is off by far more than its
    /// rounding, underflow or overflow could make it, which shows how much those matter.
    pub fn run(&self, point: &[f64], count: usize, mut noise: Option<&mut Random>) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(count);
        for operation in &self.operations[..count] {
            let mut value = match operation {
                Instruction::Constant(value) => *value,
                Instruction::Variable(index) => point[*index],
                Instruction::Sum(constant, terms) => {
                    terms.iter().fold(*constant, |sum, &(term, weight)| sum + weight * values[term])
                }
                Instruction::Product(factors) => {
                    factors.iter().map(|&(factor, power)| raised(values[factor], power)).product()
                }
                Instruction::Call(function, operands) => function
                    .apply(&[0, 1, 2].map(|own| operands.get(own).map_or(0.0, |&at| values[at]))),
                Instruction::Data(phase, operands) => {
                    2.0 + libm::sin(
                        operands.iter().fold(*phase, |sum, &own| 0.7 * sum + values[own]),
                    )
                }
            };
            if let Some(random) = noise.as_deref_mut() {
                value = disturbed(operation, value, random.unit());
            }
            values.push(value);
        }
        values
    }
}

fn disturbed(operation: &Instruction, value: f64, unit: f64) -> f64 {
    use Builtin::{Abs, Erfc, Exp, Floor, Max, Min, Pow, Sech, Select, Sign, Step};
    match operation {
        // These do not round. Noise would take `min(u, 1)` off the 1 that it equals for large `u`.
        Instruction::Constant(_)
        | Instruction::Call(Abs | Min | Max | Select | Sign | Step | Floor, _) => value,
        _ if value.is_infinite() => value.signum() * f64::MAX * unit,
        Instruction::Product(_) | Instruction::Call(Exp | Pow | Erfc | Sech, _)
            if value.abs() < 1e-290 =>
        {
            1e-290 * unit
        }
        _ => value * (1.0 + 1e-12 * (unit - 0.5)),
    }
}

/// `powi` may round differently from one host to the next.
fn raised(base: f64, power: i32) -> f64 {
    match power {
        ..0 => raised(base, -power).recip(),
        0 => 1.0,
        1 => base,
        _ => raised(base * base, power / 2) * raised(base, power % 2),
    }
}
