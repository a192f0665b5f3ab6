//! Reads each equation, as it was written, as a balance over a cell:
//!
//! ```text
//! storage * u_t = sum of outer * (flux)_i  +  plain  +  source
//! ```
//!
//! Nothing of the user's is differentiated here, so a jump anywhere in it keeps its meaning.

use super::storage::{self, Storage};
use crate::algebra::{
    Builtin, Depends, Graph, Id, Jet, Node, Number, Polynomial, Symbol, TIME_AXIS,
};
use crate::check::{Equation, Model, untroubled};
use crate::error::{Error, Result};

pub struct Balance {
    pub storage: Storage,
    /// The first has the outer factor one, and is what a closed wall keeps.
    pub groups: Vec<TermGroup>,
    /// Terms with derivatives that are no divergence.
    pub plain: Id,
    pub source: Id,
    /// Whether the source is more than linear in the unknowns.
    pub has_nonlinear_source: bool,
    /// By axis: whether a flux through a wall has a meaning.
    pub is_divergence: [bool; 3],
    /// What the whole equation has been multiplied by: `r` in a cylinder, `r^2` in a sphere, else
    /// one.
    pub metric: Id,
}

/// `outer * sum of (fluxes[i])_i`. Diffusion is a positive multiple of the gradient here.
pub struct TermGroup {
    pub outer: Id,
    pub fluxes: [Id; 3],
    /// By axis: `g(u)` of a term `g(u)*u_i`, whose flux is the integral of `g`.
    pub integrands: [Id; 3],
}

pub fn balances(graph: &mut Graph, model: &Model) -> Result<Vec<Balance>> {
    graph.renew_budget();
    let radius = graph.symbol(Symbol::coordinate(model.axes[0]));
    let metric = graph.product([(radius, model.radial_power.into())]);
    let equations = model.equations.iter().enumerate();
    let mut balances: Vec<Balance> = equations
        .map(|(field, equation)| balance(graph, field, equation, metric))
        .collect::<Result<_>>()?;
    untroubled(graph, model.equations[0].span)?;
    for balance in &mut balances {
        let degree = graph.attempt(|graph| graph.degree(balance.source, Depends::VALUE));
        balance.has_nonlinear_source = !matches!(degree, Ok(Some(0 | 1)));
    }
    Ok(balances)
}

fn balance(graph: &mut Graph, field: usize, equation: &Equation, metric: Id) -> Result<Balance> {
    let value = graph.jet(Jet::value(field));
    let written = graph.substitute(equation.residual, &mut |graph, symbol| {
        matches!(symbol, Symbol::Rate(_)).then(|| graph.intern(Node::Flux(TIME_AXIS, value)))
    });
    let written = within_domains(graph, written);
    let written = graph.multiply(metric, written);
    let expanded = Polynomial::expand(graph, written).to_expression(graph);
    let mut stored: Vec<(Id, Id)> = Vec::new();
    let mut supplied: Vec<(Id, Number)> = Vec::new();
    for (term, weight) in graph.terms(expanded) {
        let content =
            graph.factors(term).into_iter().find_map(|(factor, _)| match *graph.node(factor) {
                Node::Flux(TIME_AXIS, content) => Some((factor, content)),
                _ => None,
            });
        match content {
            Some((derivative, content)) => {
                let coefficient = graph.product([(term, 1), (derivative, -1)]);
                stored.push((graph.scale(coefficient, weight), content));
            }
            None => supplied.push((term, -weight)),
        }
    }

    // `(k*u_x)_x / c` is a divergence once both sides are multiplied by `c`.
    let divisor = shared_divisor(graph, &supplied);
    let sign = storage::sign(graph, field, &stored, &supplied);
    let factor = graph.scale(divisor, sign);
    stored.iter_mut().for_each(|entry| entry.0 = graph.multiply(entry.0, factor));
    let (storage, explicit) = storage::storage(graph, field, &stored)
        .map_err(|message| Error::new(equation.span, message))?;
    let made_up = graph.multiply(storage.capacity, equation.manufactured);
    let mut balance = Balance {
        storage,
        groups: vec![TermGroup::new(Graph::ONE)],
        plain: Graph::ZERO,
        has_nonlinear_source: false,
        source: graph.subtract(made_up, explicit),
        is_divergence: [divisor == Graph::ONE; 3],
        metric,
    };
    for (term, weight) in supplied {
        let term = graph.multiply(term, divisor);
        balance.add(graph, field, term, weight * sign);
    }
    for jet in graph.jets(balance.plain) {
        (0..3).for_each(|axis| balance.is_divergence[axis] &= jet.orders[axis] == 0);
    }
    Ok(balance)
}

/// A stage may undershoot zero by round-off, where a root would be NaN. So roots take it as zero.
fn within_domains(graph: &mut Graph, id: Id) -> Id {
    graph.rewrite(id, &mut |graph, id| {
        let node = graph.node(id);
        let Node::Call(function @ (Builtin::Sqrt | Builtin::Pow), arguments) = &*node else {
            return None;
        };
        let depends = graph.depends(arguments[0]);
        if !depends.any(Depends::VALUE) || depends.any(Depends::DERIVATIVE) {
            return None;
        }
        let mut arguments: Vec<Id> =
            arguments.iter().map(|&inner| within_domains(graph, inner)).collect();
        let clamped = graph.call(Builtin::Max, vec![arguments[0], Graph::ZERO]);
        arguments[0] = match arguments.get(1) {
            Some(&exponent) => {
                let fraction = graph.call(Builtin::Mod, vec![exponent, Graph::ONE]);
                let is_root = graph.call(Builtin::Step, vec![fraction]);
                graph.select(is_root, clamped, arguments[0])
            }
            None => clamped,
        };
        Some(graph.call(*function, arguments))
    })
}

/// The factors that vary and by which every term of second order is divided.
fn shared_divisor(graph: &mut Graph, terms: &[(Id, Number)]) -> Id {
    let is_second_order = |term: Id| {
        graph.factors(term).iter().any(|&(factor, _)| match *graph.node(factor) {
            Node::Flux(_, flux) => graph.depends(flux).any(Depends::DERIVATIVE),
            _ => graph.depends(factor).any(Depends::CURVATURE),
        })
    };
    let mut all =
        terms.iter().filter(|term| is_second_order(term.0)).map(|term| graph.factors(term.0));
    let mut shared = all.next().unwrap_or_default();
    shared.retain(|&(factor, power)| {
        let depends = graph.depends(factor);
        power < 0
            && depends.any(Depends::POSITION | Depends::VALUE)
            && !depends.any(Depends::DERIVATIVE)
    });
    all.for_each(|factors| shared.retain(|factor| factors.contains(factor)));
    graph.product(shared.into_iter().map(|(factor, power)| (factor, -power)))
}

impl TermGroup {
    fn new(outer: Id) -> Self {
        Self { outer, fluxes: [Graph::ZERO; 3], integrands: [Graph::ZERO; 3] }
    }
}

impl Balance {
    fn add(&mut self, graph: &mut Graph, field: usize, term: Id, weight: Number) {
        let (own_weight, term) = graph.split_weight(term);
        let weight = weight * own_weight;
        let (derivatives, rest): (Vec<_>, Vec<_>) = graph
            .factors(term)
            .into_iter()
            .partition(|factor| graph.depends(factor.0).any(Depends::DERIVATIVE));
        if derivatives.is_empty() {
            self.source = graph.sum([(self.source, Number::ONE), (term, weight)]);
            return;
        }
        let (varying, uniform): (Vec<_>, Vec<_>) = rest
            .into_iter()
            .partition(|factor| graph.depends(factor.0).any(Depends::POSITION | Depends::VALUE));
        let (outer, uniform) = (graph.product(varying), graph.product(uniform));
        let uniform = graph.scale(uniform, weight);
        let added = |graph: &mut Graph, sum: &mut Id, part: Id| {
            let part = graph.multiply(uniform, part);
            *sum = graph.add(*sum, part);
        };
        match derivatives[..]
            .try_into()
            .ok()
            .and_then(|[only]: [(Id, i32); 1]| divergence(graph, only))
        {
            Some((axis, flux))
                if outer == self.metric && !graph.depends(outer).any(Depends::axis(axis)) =>
            {
                let through_face = graph.multiply(outer, flux);
                added(graph, &mut self.groups[0].fluxes[axis], through_face);
            }
            Some((axis, flux))
                if outer == Graph::ONE || graph.as_jet(flux).is_none_or(|jet| jet.order() > 0) =>
            {
                self.is_divergence[axis] &= outer == Graph::ONE;
                added(graph, &mut self.group(outer).fluxes[axis], flux);
            }
            Some((axis, flux))
                if graph.as_jet(flux) == Some(Jet::value(field))
                    && graph.is_function_of(outer, field) =>
            {
                match graph.factors(outer)[..] {
                    [(base, power @ 1..)] if base == flux => {
                        let raised = graph.product([(base, power + 1)]);
                        let integral =
                            graph.scale(raised, Number::fraction(1, i64::from(power) + 1));
                        added(graph, &mut self.groups[0].fluxes[axis], integral);
                    }
                    _ => added(graph, &mut self.groups[0].integrands[axis], outer),
                }
            }
            _ => {
                let expanded = graph.by_chain_rule(term);
                self.plain = graph.sum([(self.plain, Number::ONE), (expanded, weight)]);
            }
        }
    }

    fn group(&mut self, outer: Id) -> &mut TermGroup {
        let known = self.groups.iter().position(|group| group.outer == outer);
        let index = known.unwrap_or_else(|| {
            self.groups.push(TermGroup::new(outer));
            self.groups.len() - 1
        });
        &mut self.groups[index]
    }
}

/// What `factor` is the derivative of, and along which axis.
fn divergence(graph: &mut Graph, (factor, power): (Id, i32)) -> Option<(usize, Id)> {
    match *graph.node(factor) {
        _ if power != 1 => None,
        Node::Flux(axis, flux) => Some((axis, flux)),
        Node::Symbol(Symbol::Jet(mut jet)) => {
            let axis = jet.orders.iter().position(|&order| order > 0)?;
            jet.orders[axis] -= 1;
            Some((axis, graph.jet(jet)))
        }
        _ => None,
    }
}
