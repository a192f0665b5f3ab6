//! Turns updates into straight-line code, with few operations and each done as rarely as it can be.
//!
//! It assumes that sums and products may be reordered. Once it has ordered them, no later pass
//! does, so every vector level rounds alike.

mod code;
mod collect;
mod extract;
mod nest;
mod pointwise;
mod product;
mod separate;
mod stencil;
mod tiers;
mod translate;
mod volumes;

use std::collections::BTreeSet;

use syn::{Error, Result};

use crate::algebra::{Depends, Graph, Number, Polynomial, Signature, Symbol, Trouble};
use crate::check::{Model, untroubled};
use crate::derive::{Balance, Derived, balances};
use crate::discretise::{Method, NEEDS_ORDER_6, Update, in_differences};
use crate::limits;
pub use code::{Code, Op, Value, with_offset};
pub use pointwise::{Pointwise, Term};
pub use tiers::{Block, Import, Tiers};
use translate::Translator;
pub use volumes::FluxParts;

pub struct Optimised {
    pub code: Code,
    pub kernels: Vec<Kernel>,
    /// Why each method without a kernel has none.
    pub refusals: Vec<(Method, String)>,
    pub pointwise: Pointwise,
    /// The equations as the flux form reads them, and what its kernel needs around it.
    pub balances: Vec<Balance>,
    pub flux: Option<FluxParts>,
    /// By unknown.
    pub has_nonlinear_source: Vec<bool>,
}

pub struct Kernel {
    pub method: Method,
    /// Valid only where all spacings are equal.
    pub square: bool,
    pub tiers: Tiers,
}

impl Kernel {
    /// Operations are interned, so equal results are the same values.
    pub fn computes_the_same_as(&self, other: &Self) -> bool {
        let outputs = |kernel: &Self| {
            let peaks = kernel.tiers.peaks.iter().flat_map(|(_, block)| &block.outputs);
            kernel.tiers.update.outputs.iter().chain(peaks).copied().collect::<Vec<Value>>()
        };
        (self.square, self.method.gives_rates(), outputs(self))
            == (other.square, other.method.gives_rates(), outputs(other))
    }
}

pub fn optimise(
    graph: &mut Graph,
    model: &Model,
    derived: &Derived,
    updates: &[Update],
) -> Result<Optimised> {
    let translator = Translator::new(graph, &model.names);
    let mut all = Kernels { translator, model, kernels: Vec::new(), refusals: Vec::new() };
    for Update { method, increments, .. } in updates {
        match increments {
            Ok(increments) => all.add_polynomials(*method, increments, true),
            Err(refusal) => all.refusals.push((*method, (*refusal).into())),
        }
        untroubled(all.translator.graph, model.equations[0].span)?;
    }
    all.translator.graph.renew_budget();
    let pointwise = pointwise::translate(&mut all.translator, model, derived);
    require_manufactured_derivatives(&mut all.translator, model)?;
    let balances = balances(all.translator.graph, model)?;
    untroubled(all.translator.graph, model.equations[0].span)?;

    // From here on, a method that is too large is left out. The others make a whole scheme.
    all.translator.graph.renew_budget();
    let flux = volumes::translate(&mut all.translator, model, &balances);
    all.add(Method::Flux, false, flux.0, &BTreeSet::new());
    let flux =
        all.kernels.last().is_some_and(|kernel| kernel.method == Method::Flux).then_some(flux.1);
    for (method, order) in [(Method::Chebyshev, 4), (Method::ChebyshevSixth, 6)] {
        if order > model.order {
            all.refusals.push((method, NEEDS_ORDER_6.into()));
            continue;
        }
        let graph = &mut *all.translator.graph;
        graph.renew_budget();
        let rates = derived.time_derivatives[0]
            .iter()
            .map(|rate| in_differences(graph, rate, usize::from(order / 2 - 1)));
        let rates: Vec<Polynomial> = rates.collect();
        all.add_polynomials(method, &rates, false);
    }
    let Kernels { translator, kernels, refusals, .. } = all;
    translator.graph.renew_budget();
    let degree = |balance: &Balance| translator.graph.degree(balance.source, Depends::VALUE);
    let has_nonlinear_source: Vec<bool> =
        balances.iter().map(degree).map(|degree| degree.is_none_or(|own| own > 1)).collect();
    Ok(Optimised {
        code: translator.code,
        kernels,
        refusals,
        pointwise,
        balances,
        flux,
        has_nonlinear_source,
    })
}

struct Kernels<'a> {
    translator: Translator<'a>,
    model: &'a Model,
    kernels: Vec<Kernel>,
    refusals: Vec<(Method, String)>,
}

impl Kernels<'_> {
    /// Each polynomial is an increment to add to the old value, or else a rate.
    fn add_polynomials(
        &mut self,
        method: Method,
        polynomials: &[Polynomial],
        are_increments: bool,
    ) {
        let (general, missing) = self.tiers(polynomials, are_increments, false);
        // Square cells let mirrored terms share a coefficient. A second kernel costs compile
        // time, so only the methods that `auto` is likely to take get one, and only if it saves a
        // twentieth. The unknowns of a system seldom diffuse alike, and then need `wide`.
        let is_likely =
            method == Method::Compact || (method == Method::Wide && polynomials.len() > 1);
        if is_likely && self.model.axes.len() > 1 && missing.is_empty() {
            let (square, _) = self.tiers(polynomials, are_increments, true);
            if 20 * square.cost <= 19 * general.cost {
                self.add(method, true, square, &missing);
            }
        }
        self.add(method, false, general, &missing);
    }

    fn add(&mut self, method: Method, square: bool, tiers: Tiers, missing: &BTreeSet<Signature>) {
        let graph = &mut *self.translator.graph;
        if tiers.size() > limits::OPERATIONS {
            graph.give_up(Trouble::TooLarge("operations in one kernel", limits::OPERATIONS));
        }
        if graph.trouble.is_some() {
            self.refusals.push((method, "its kernel would pass the macro's limits".into()));
        } else if missing.is_empty() {
            self.kernels.push(Kernel { method, square, tiers });
        } else {
            self.refusals.push((method, undeclared(graph, missing)));
        }
    }

    /// With the derivatives that it needs and lacks.
    fn tiers(
        &mut self,
        polynomials: &[Polynomial],
        are_increments: bool,
        square: bool,
    ) -> (Tiers, BTreeSet<Signature>) {
        let (translator, axes) = (&mut self.translator, &self.model.axes);
        let mut peaks: Vec<separate::Peak> = Vec::new();
        let mut results: Vec<Value> = Vec::new();
        for (field, polynomial) in polynomials.iter().enumerate() {
            let graph = &mut *translator.graph;
            let mut polynomial = undivided(graph, polynomial, square.then_some(axes[0]));
            polynomial = separate::exponentials(graph, &polynomial, &mut peaks);
            if square {
                polynomial = collect::mirrored(graph, &polynomial);
            }
            results.push(nest::cheapest(translator, are_increments.then_some(field), &polynomial));
        }
        let peaks: Vec<(usize, Value)> =
            peaks.into_iter().map(|peak| (peak.axis, translator.expression(peak.of))).collect();
        (Tiers::new(&translator.code, &results, &peaks, axes.len()), translator.missing(&results))
    }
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

fn undeclared(graph: &Graph, missing: &BTreeSet<Signature>) -> String {
    let call = |signature: &Signature| {
        let function = &graph.functions[signature.function];
        format!("{}({})", function.name_of(&signature.orders), function.arguments.join(", "))
    };
    let calls: Vec<String> = missing.iter().map(call).collect();
    format!(
        "Rust code cannot be differentiated, so it needs `{}` declared, as in `{} = {{ ... }};`",
        calls.join("`, `"),
        calls[0]
    )
}

/// A source from guessed derivatives would make the solution only nearly exact.
fn require_manufactured_derivatives(translator: &mut Translator<'_>, model: &Model) -> Result<()> {
    let sources: Vec<Value> = model
        .equations
        .iter()
        .map(|equation| translator.expression(equation.manufactured))
        .collect();
    let missing = translator.missing(&sources);
    missing.first().map_or(Ok(()), |first| {
        let message =
            format!("`manufactured` takes derivatives; {}", undeclared(translator.graph, &missing));
        Err(Error::new(model.function_spans[first.function], message))
    })
}
