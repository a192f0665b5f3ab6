//! The generated functions that look at one point: everything but the kernels.

use super::translate::Translator;
use super::{Block, Import, Value};
use crate::algebra::{
    Builtin, Depends, Graph, Id, Notation, Number, Printer, Resolved, Signature, Symbol,
};
use crate::check::Model;
use crate::derive::{Derived, given_arguments, materials, signals};

pub struct Pointwise {
    /// One output per coefficient of the linearisation.
    pub coefficients: Block,
    pub coefficients_depend: Depends,
    /// For each unknown and axis, whether the walls there need a condition.
    pub differentiated: Vec<[bool; 3]>,
    pub exact: Vec<Exact>,
    pub checks: Vec<Check>,
    pub signals: Vec<Term>,
    /// For each of the given data in an unknown: the arguments that the equations call it with.
    pub given_arguments: Vec<Vec<Term>>,
    /// Each with whether it is a diffusion coefficient.
    pub materials: Vec<(Term, bool)>,
    pub has_kink_in_derivative: bool,
}

/// An expression that the runtime gets as data, so that it can look into it.
pub struct Term {
    pub text: String,
    pub block: Block,
}

/// Longer text would drown the message that quotes it.
const LONGEST_TEXT: usize = 60;

pub fn term(translator: &mut Translator<'_>, id: Id) -> Term {
    let text =
        Printer::new(translator.graph, translator.names, Notation::Plain).in_full(id, LONGEST_TEXT);
    Term { text, block: block(translator, &[id]) }
}

pub struct Exact {
    /// The parts of the value that are the same at every position, then the rest.
    pub coefficients: Block,
    pub value: Block,
    /// Its derivative along each of the three axes.
    pub gradient: Block,
    /// How far it is from solving the equation, and the size of the equation's terms.
    pub residual: Block,
    pub term: Term,
}

/// Lets the runtime compare a declared derivative with differences of the function below it.
pub struct Check {
    pub derivative: String,
    pub function: String,
    /// The argument, moved by [`Symbol::Step`]; then the function and the derivative there.
    pub block: Block,
}

pub fn translate(translator: &mut Translator<'_>, model: &Model, derived: &Derived) -> Pointwise {
    let values: Vec<Id> =
        derived.coefficients.iter().map(|coefficient| coefficient.value).collect();
    let mut differentiated = vec![[false; 3]; model.equations.len()];
    for (equation, rate) in derived.time_derivatives[0].iter().enumerate() {
        // The slope of an unknown in another's coefficient carries nothing of it across a wall.
        for jet in rate
            .jets(translator.graph)
            .into_iter()
            .filter(|jet| jet.field == equation || jet.order() > 1)
        {
            for (along_axis, order) in differentiated[jet.field].iter_mut().zip(jet.orders) {
                *along_axis |= order > 0;
            }
        }
    }
    let (materials, has_kink_in_derivative) = materials(translator.graph, model, derived);
    Pointwise {
        given_arguments: (0..model.givens.len())
            .map(|index| {
                given_arguments(translator.graph, model, index)
                    .into_iter()
                    .map(|id| term(translator, id))
                    .collect()
            })
            .collect(),
        has_kink_in_derivative,
        materials: (materials.into_iter())
            .map(|material| (term(translator, material.function), material.is_diffusion))
            .collect(),
        coefficients: block(translator, &values),
        coefficients_depend: values
            .iter()
            .fold(Depends::NOTHING, |all, &value| all | translator.graph.depends(value)),
        differentiated,
        exact: (0..model.exact.len()).map(|field| exact(translator, model, field)).collect(),
        checks: model
            .unchecked
            .iter()
            .filter_map(|signature| check(translator, signature))
            .collect(),
        signals: (signals(translator.graph, model).into_iter())
            .map(|signal| term(translator, signal))
            .collect(),
    }
}

pub fn block(translator: &mut Translator<'_>, outputs: &[Id]) -> Block {
    let values: Vec<Value> = outputs.iter().map(|&output| translator.expression(output)).collect();
    Block::whole(&translator.code, &values)
}

fn exact(translator: &mut Translator<'_>, model: &Model, field: usize) -> Exact {
    let (graph, solution) = (&mut *translator.graph, model.exact[field]);
    let gradient = [0, 1, 2].map(|axis| graph.along(solution, axis));
    let (wanted, given) = (
        graph.partial(solution, Symbol::Time),
        graph.on_solution(model.equations[field].rate, &model.exact),
    );
    let residual = graph.subtract(wanted, given);
    let sizes = graph
        .terms(residual)
        .into_iter()
        .map(|(term, weight)| (graph.call(Builtin::Abs, vec![term]), weight.abs()));
    let sizes: Vec<(Id, Number)> = sizes.collect();
    let size = graph.sum(sizes);

    let whole = translator.expression(solution);
    let mut coefficients: Vec<Value> = Vec::new();
    let value = Block::new(&translator.code, &[whole], |value| {
        (!translator.code.depends(value).any(Depends::POSITION)).then(|| {
            coefficients.push(value);
            Import::Coefficient
        })
    });
    Exact {
        coefficients: Block::whole(&translator.code, &coefficients),
        value,
        gradient: block(translator, &gradient),
        residual: block(translator, &[residual, size]),
        term: term(translator, solution),
    }
}

fn check(translator: &mut Translator<'_>, derivative: &Signature) -> Option<Check> {
    let graph: &mut Graph = translator.graph;
    let mut arguments = graph.functions[derivative.function].first_call.clone()?;
    let (position, lower) = (0..arguments.len()).find_map(|position| {
        let mut lower = derivative.clone();
        lower.orders[position] = lower.orders[position].checked_sub(1)?;
        (!matches!(graph.resolve(&lower, &arguments), Resolved::Missing))
            .then_some((position, lower))
    })?;
    let shift = graph.symbol(Symbol::Step);
    arguments[position] = graph.add(arguments[position], shift);
    let outputs = [
        translator.expression(arguments[position]),
        translator.apply(&lower, &arguments),
        translator.apply(derivative, &arguments),
    ];
    let function = &translator.graph.functions[derivative.function];
    Some(Check {
        derivative: function.name_of(&derivative.orders),
        function: function.name_of(&lower.orders),
        block: Block::whole(&translator.code, &outputs),
    })
}
