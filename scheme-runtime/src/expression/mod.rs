//! Formulas that the runtime can look into: the factors of an equation, and those of case files.
//!
//! A kernel only gives values. An [`Expression`] also gives an [`Enclosure`] over a whole box of
//! positions, times and values, which is how a pulse or a layer is found without sampling it.

mod batch;
mod datum;

mod enclose;
mod lattice;
mod operation;
mod table;
#[cfg(feature = "text")]
mod translate;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use datum::{Datum, DatumFn, Derivatives, Origin, Parameters};
pub use enclose::{Bounds, Enclosure, Shape};
pub use lattice::{Lattice, Map};
pub use operation::{Binary, Operation, Unary};
pub use table::Table;
#[cfg(feature = "text")]
pub use translate::{Primitive, operations, variable};

/// Calls one of a scheme's Rust functions: its number, the parameters and its arguments.
pub type Opaque = fn(usize, &[f64], &[f64]) -> f64;

/// As many unknowns, and as many arguments of a function, as the macro allows.
pub const MOST_FIELDS: usize = 16;

/// A part of an equation, as the generator writes it down.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// In the macro's language, for messages.
    pub text: &'static str,
    /// The last gives the value.
    pub operations: &'static [Operation],
}

/// Where an expression is evaluated.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub position: [f64; 3],
    pub time: f64,
    /// Of the unknowns. May be empty for an expression that uses none.
    pub values: &'a [f64],
}

impl Place<'_> {
    pub fn new(position: [f64; 3], time: f64) -> Self {
        Self { position, time, values: &[] }
    }
}

/// The variables that something depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Uses {
    pub axes: [bool; 3],
    pub time: bool,
    pub unknowns: bool,
    /// Whether it calls Rust code, of which only samples can be had.
    pub opaque: bool,
}

impl Uses {
    fn with(self, other: Self) -> Self {
        Self {
            axes: std::array::from_fn(|axis| self.axes[axis] || other.axes[axis]),
            time: self.time || other.time,
            unknowns: self.unknowns || other.unknowns,
            opaque: self.opaque || other.opaque,
        }
    }

    fn is_time_alone(self) -> bool {
        self.time && self.axes == [false; 3] && !self.unknowns
    }
}

/// Operations in order, each on the results of earlier ones. The last gives the value.
#[derive(Clone, Default)]
pub struct Expression {
    operations: Vec<Operation>,
    /// By operation.
    uses: Vec<Uses>,
    opaque: Option<(Opaque, Arc<[f64]>)>,
    data: Vec<Arc<Datum>>,
}

/// Results of this many operations are kept on the stack.
const SHORT: usize = 32;

impl Expression {
    pub fn constant(value: f64) -> Self {
        let mut expression = Self::default();
        expression.push(Operation::Number(value));
        expression
    }

    /// The term with its parameters put in.
    pub fn bind(term: &Term, parameters: &Parameters, opaque: Opaque) -> Self {
        let bound = |&operation: &Operation| match operation {
            Operation::Parameter(index) => Operation::Number(parameters[index]),
            Operation::Given(index, orders, _) => parameters.data[index]
                .formula(orders)
                .and_then(Self::as_constant)
                .map_or(operation, Operation::Number),
            other => other,
        };
        Self::new(term.operations.iter().map(bound), parameters, opaque)
    }

    /// `parameters` and `opaque` serve the operations that read data or call Rust.
    pub fn new(
        operations: impl IntoIterator<Item = Operation>,
        parameters: &Parameters,
        opaque: Opaque,
    ) -> Self {
        let opaque = Some((opaque, parameters.numbers[..].into()));
        let mut expression = Self { opaque, data: parameters.data.clone(), ..Self::default() };
        for operation in operations {
            expression.push(operation);
        }
        expression
    }

    /// A table in time.
    pub fn of_table(table: Table) -> Self {
        let datum = Datum::new(&[Operation::Time], Origin::Table(table));
        let mut expression = Self { data: vec![datum.into()], ..Self::default() };
        expression.push(Operation::Time);
        expression.push(Operation::Given(0, [0; 3], &[0]));
        expression
    }

    /// The table that it is, if it is one.
    pub fn as_table(&self) -> Option<&Table> {
        match (&self.operations[..], &self.data.first()?.origin) {
            ([Operation::Time, Operation::Given(..)], Origin::Table(table)) => Some(table),
            _ => None,
        }
    }

    /// Appends an operation, or its value if its operands are numbers, and gives its index.
    pub fn push(&mut self, mut operation: Operation) -> usize {
        let mut uses = Uses::default();
        operation.for_each_operand(|operand| uses = uses.with(self.uses[operand]));
        let is_constant = uses == Uses::default();
        match operation {
            Operation::Coordinate(axis) => uses.axes[axis] = true,
            Operation::Time => uses.time = true,
            Operation::Unknown(_) => uses.unknowns = true,
            _ if is_constant => {
                let number = |operand: usize| match self.operations[operand] {
                    Operation::Number(value) => value,
                    _ => f64::NAN,
                };
                let value = self.apply(operation, &Place::new([0.0; 3], 0.0), number);
                operation = Operation::Number(value);
            }
            Operation::Opaque(..) => uses.opaque = true,
            Operation::Given(index, ..) => {
                uses.opaque |= matches!(self.data[index].origin, Origin::Closure(..))
            }
            _ => {}
        }
        self.operations.push(operation);
        self.uses.push(uses);
        self.operations.len() - 1
    }

    pub fn uses(&self) -> Uses {
        self.uses.last().copied().unwrap_or_default()
    }

    /// The largest parts of it that depend on position alone.
    pub fn parts_in_position(&self) -> Vec<Self> {
        let is_in_position = |uses: &Uses| uses.axes != [false; 3] && !uses.time && !uses.unknowns;
        let mut ends: BTreeSet<usize> = self.operations.len().checked_sub(1).into_iter().collect();
        for (operation, uses) in self.operations.iter().zip(&self.uses) {
            if !is_in_position(uses) {
                operation.for_each_operand(|operand| ends.extend([operand]));
            }
        }
        let ends = ends.into_iter().filter(|&end| is_in_position(&self.uses[end]));
        ends.map(|end| self.part(end)).collect()
    }

    /// What it divides by, as far as that depends on the unknowns.
    pub fn divisors(&self) -> Vec<Self> {
        let is_negative = |index: usize| matches!(self.operations[index], Operation::Number(..0.0));
        let ends = self.operations.iter().filter_map(|&operation| match operation {
            Operation::Binary(Binary::Divide, _, divisor) => Some(divisor),
            Operation::Binary(Binary::Pow, base, exponent) if is_negative(exponent) => Some(base),
            _ => None,
        });
        ends.filter(|&end| self.uses[end].unknowns).map(|end| self.part(end)).collect()
    }

    /// The result of one of its operations.
    fn part(&self, end: usize) -> Self {
        let (operations, uses) = (self.operations[..=end].to_vec(), self.uses[..=end].to_vec());
        Self { operations, uses, ..self.clone() }
    }

    /// Whether it may have a layer at an angle to the axes: some function in it reads several.
    pub fn is_oblique(&self) -> bool {
        let reads_several =
            |index: usize| self.uses[index].axes.iter().filter(|&&own| own).count() > 1;
        self.operations.iter().enumerate().any(|(index, operation)| match *operation {
            Operation::Binary(Binary::Divide, _, divisor) => reads_several(divisor),
            Operation::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, ..)
            | Operation::Unary(Unary::Negate, _)
            | Operation::Select(..)
            | Operation::Given(..) => false,
            _ => reads_several(index),
        })
    }

    pub fn as_constant(&self) -> Option<f64> {
        match self.operations.last() {
            Some(&Operation::Number(value)) => Some(value),
            _ => None,
        }
    }

    pub fn evaluate(&self, at: &Place<'_>) -> f64 {
        self.with_results(at, |results| results.last().copied().unwrap_or(f64::NAN))
    }

    #[inline]
    fn with_results<T>(&self, at: &Place<'_>, read: impl FnOnce(&[f64]) -> T) -> T {
        let (mut short, mut long) = ([0.0; SHORT], Vec::new());
        let results = short.get_mut(..self.operations.len()).unwrap_or_else(|| {
            long.resize(self.operations.len(), 0.0);
            &mut long
        });
        for (index, &operation) in self.operations.iter().enumerate() {
            results[index] = self.apply(operation, at, |operand| results[operand]);
        }
        read(results)
    }

    #[inline]
    fn apply(&self, operation: Operation, at: &Place<'_>, of: impl Fn(usize) -> f64) -> f64 {
        match operation {
            Operation::Number(value) => value,
            // `bind` has replaced every parameter.
            Operation::Parameter(_) => f64::NAN,
            Operation::Coordinate(axis) => at.position[axis],
            Operation::Time => at.time,
            Operation::Unknown(field) => at.values.get(field).copied().unwrap_or(f64::NAN),
            Operation::Unary(function, a) => function.apply(of(a)),
            Operation::Binary(function, a, b) => function.apply(of(a), of(b)),
            Operation::Select(holds, a, b) => crate::simd::Real::select(of(holds), of(a), of(b)),
            Operation::Opaque(function, operands) => {
                let mut arguments = [0.0; MOST_FIELDS];
                for (argument, &operand) in arguments.iter_mut().zip(operands) {
                    *argument = of(operand);
                }
                self.call(function, &arguments[..operands.len()])
            }
            Operation::Given(index, orders, operands) => {
                let arguments: [f64; 3] = std::array::from_fn(|argument| {
                    operands.get(argument).map_or(0.0, |&own| of(own))
                });
                self.data[index].derivative(orders, &arguments, 0.0)
            }
        }
    }

    fn call(&self, function: usize, arguments: &[f64]) -> f64 {
        let opaque = self.opaque.as_ref();
        opaque.map_or(f64::NAN, |(call, parameters)| call(function, parameters, arguments))
    }

    /// Every `step`, `min`, `mod` and the like, in order.
    pub fn switches(&self, at: &Place<'_>) -> Vec<Switch> {
        self.with_results(at, |results| {
            let mut switches: Vec<Switch> = Vec::new();
            for (&operation, uses) in self.operations.iter().zip(&self.uses) {
                let is_in_time = uses.is_time_alone();
                let Operation::Given(index, _, operands) = operation else {
                    switches.extend(operation.switch(results).map(|(argument, branch)| Switch {
                        argument,
                        branch,
                        is_in_time,
                    }));
                    continue;
                };
                let (datum, argument) = (&self.data[index], results[operands[0]]);
                if let Origin::Table(table) = &datum.origin {
                    switches.push(Switch {
                        argument,
                        branch: table.piece(argument) as f64,
                        is_in_time,
                    });
                } else if let Some(formula) = datum.formula([0; 3]) {
                    switches.extend(formula.switches(&Place { values: &[argument], ..*at }));
                }
            }
            switches
        })
    }
}

/// The state of a function that is defined piece by piece.
#[derive(Clone, Copy)]
pub struct Switch {
    /// What decides the piece.
    pub argument: f64,
    /// A number that names the piece.
    pub branch: f64,
    /// Whether time alone decides it.
    pub is_in_time: bool,
}

#[cfg(test)]
mod tests;
