//! Updates to straight-line code: few operations, each done as rarely as it can be.

mod code;
mod collect;
mod extract;
mod nest;
mod pointwise;
mod separate;
mod stage;
mod stencil;
mod translate;

use syn::{Error, Result};

use crate::algebra::{Graph, Number, Polynomial, Symbol, Trouble};
use crate::check::{Model, untroubled};
use crate::derive::{Derived, Refusal};
use crate::discretise::{Method, Update};
use crate::limits;
pub use code::{Code, Op, Value};
pub use pointwise::{Pointwise, Term};
pub use stage::{Block, Import, Stages};
use translate::Translator;

pub struct Optimised {
    pub code: Code,
    pub kernels: Vec<Kernel>,
    pub refusals: Vec<(Method, Refusal)>,
    pub pointwise: Pointwise,
}

pub struct Kernel {
    pub method: Method,
    /// Valid only where all spacings are equal.
    pub square: bool,
    pub stages: Stages,
}

pub fn optimise(
    graph: &mut Graph,
    model: &Model,
    derived: &Derived,
    updates: &[Update],
) -> Result<Optimised> {
    let mut translator = Translator::new(graph, &model.names);
    let (mut kernels, mut refusals): (Vec<Kernel>, Vec<(Method, Refusal)>) =
        (Vec::new(), Vec::new());
    for Update { method, increments } in updates {
        let increments = match increments {
            Ok(increments) => increments,
            Err(refusal) => {
                refusals.push((*method, refusal));
                continue;
            }
        };
        let general = stages(&mut translator, model, increments, false);
        // Square cells let mirrored terms share a coefficient. A second kernel costs compile
        // time, so only the default method gets one, and only if it saves a twentieth.
        if *method == Method::Compact && model.axes.len() > 1 {
            let square = stages(&mut translator, model, increments, true);
            if 20 * square.cost <= 19 * general.cost {
                kernels.push(Kernel { method: *method, square: true, stages: square });
            }
        }
        if general.size() > limits::OPERATIONS {
            translator
                .graph
                .give_up(Trouble::TooLarge("operations in one kernel", limits::OPERATIONS));
        }
        untroubled(translator.graph, model.equations[0].span)?;
        kernels.push(Kernel { method: *method, square: false, stages: general });
    }
    let pointwise = pointwise::translate(&mut translator, model, derived);
    untroubled(translator.graph, model.equations[0].span)?;
    require_derivatives(&translator, model)?;
    Ok(Optimised { code: translator.code, kernels, refusals, pointwise })
}

fn stages(
    translator: &mut Translator<'_>,
    model: &Model,
    increments: &[Polynomial],
    square: bool,
) -> Stages {
    let mut peaks: Vec<separate::Peak> = Vec::new();
    let mut results: Vec<Value> = Vec::new();
    for (field, increment) in increments.iter().enumerate() {
        let graph = &mut *translator.graph;
        let mut increment = undivided(graph, increment, square.then_some(model.axes[0]));
        increment = separate::exponentials(graph, &increment, &mut peaks);
        if square {
            increment = collect::mirrored(graph, &increment);
        }
        results.push(nest::cheapest(translator, field, &increment));
    }
    let peaks: Vec<(usize, Value)> =
        peaks.into_iter().map(|peak| (peak.axis, translator.expression(peak.of))).collect();
    Stages::new(&translator.code, &results, &peaks, model.axes.len())
}

/// Moves the spacings out of the difference quotients and into the coefficients. With
/// `common_axis`, that axis's spacing stands for all.
fn undivided(graph: &mut Graph, increment: &Polynomial, common_axis: Option<usize>) -> Polynomial {
    let spacing =
        |graph: &mut Graph, axis: usize| graph.symbol(Symbol::Spacing(common_axis.unwrap_or(axis)));
    increment.substitute(graph, |graph, atom| {
        let replaced = graph.substitute(atom, &mut |graph, symbol| match symbol {
            Symbol::Spacing(axis) => Some(spacing(graph, axis)),
            Symbol::Jet(jet) => {
                let mut factors = vec![(graph.symbol(Symbol::Difference(jet)), 1)];
                for (axis, order) in jet.orders.into_iter().map(i32::from).enumerate() {
                    factors
                        .extend([(spacing(graph, axis), -order), (graph.integer(2), -(order % 2))]);
                }
                Some(graph.product(factors))
            }
            _ => None,
        });
        Some(match graph.as_jet(atom) {
            Some(_) => Polynomial::expand(graph, replaced),
            None => Polynomial::term(vec![(replaced, 1)], Number::ONE),
        })
    })
}

fn require_derivatives(translator: &Translator<'_>, model: &Model) -> Result<()> {
    let functions = translator.graph.functions.iter().zip(&model.function_spans).enumerate();
    let verdicts = functions.map(|(index, (function, &span))| {
        let missing = translator.missing.iter().filter(|signature| signature.function == index);
        let calls: Vec<String> = missing
            .map(|signature| {
                format!(
                    "{}({})",
                    function.name_of(&signature.orders),
                    function.arguments.join(", ")
                )
            })
            .collect();
        let Some(first) = calls.first() else { return Ok(()) };
        let message = format!(
            "`{}` is Rust code, so it cannot be differentiated; declare `{}`, as in `{first} = {{ \
             ... }};`",
            function.name,
            calls.join("`, `")
        );
        Err(Error::new(span, message))
    });
    crate::errors::all(verdicts).map(|_| ())
}
