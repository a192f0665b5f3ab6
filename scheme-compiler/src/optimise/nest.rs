//! Nests an increment by Horner's rule, in several ways, and keeps the cheapest.
//!
//! It assumes a polynomial in undivided differences. The search is random, but its seeds are fixed,
//! so one equation always gives the same code.

use std::collections::BTreeMap;

use super::Value;
use super::extract;
use super::product::{Product, divides, quotient};
use super::tiers::cost;
use super::translate::Translator;
use crate::algebra::{
    Depends, Graph, Id, Jet, LANE_AXIS, Monomial, Node, Number, Polynomial, Symbol,
};
use crate::random::Random;

/// The number of tries is this over the number of terms, so small updates get many and large ones
/// few.
const SEARCH_EFFORT: usize = 1600;
const MOST_TRIES: usize = 64;

/// Tries that share one search for binomials.
const TRIES_PER_EXTRACTION: usize = 8;

/// One term of a sum that has been nested: a coefficient, alone or times a value.
#[derive(Clone, Copy)]
struct Summand {
    coefficient: Id,
    value: Option<Value>,
}

impl Summand {
    fn new(coefficient: Id, value: Value) -> Self {
        Self { coefficient, value: Some(value) }
    }
}

/// `increment`, added to the old value of `field` if there is one.
pub fn cheapest(
    translator: &mut Translator<'_>,
    field: Option<usize>,
    increment: &Polynomial,
) -> Value {
    let by_variables = coefficients(translator.graph, increment);
    let old = field.map(|field| translator.difference(Jet::value(field)));
    let is_linear = by_variables.keys().all(|monomial| match monomial[..] {
        [(atom, 1)] => matches!(*translator.graph.node(atom), Node::Symbol(_)),
        _ => false,
    });
    let tries = (SEARCH_EFFORT / by_variables.len().max(1)).clamp(2, MOST_TRIES);
    let mut forms = starting_forms(translator, increment, &by_variables, tries);
    // The corrected scheme keeps its higher differences, by which a reader checks it.
    if field.is_none() {
        forms.splice(0..0, in_pairs(translator, &by_variables));
    }
    let candidates = (0..tries).map(|seed| {
        let terms = &forms[seed % forms.len()];
        let mut nester = Nester {
            translator,
            random: Random(seed as u64),
            spread: if seed < forms.len() { 0.0 } else { 1.5 },
        };
        let parts = nester.parts(terms.clone());
        let new = nester.added_to(old, parts, is_linear);
        (2 * cost(&translator.code, &[new]) + translator.code.latency(new), new)
    });
    let best = candidates.min_by_key(|candidate| candidate.0);
    best.map_or_else(|| translator.code.number(0.0), |best| best.1)
}

/// The ways of writing the increment as a flat sum, which the tries then take in turn.
fn starting_forms(
    translator: &mut Translator<'_>,
    increment: &Polynomial,
    by_variables: &BTreeMap<Monomial, Id>,
    tries: usize,
) -> Vec<Vec<Product>> {
    let plain = terms(translator, by_variables);
    let opened = with_linear_atoms_opened(translator.graph, increment).map(|opened| {
        let by_variables = coefficients(translator.graph, &opened);
        terms(translator, &by_variables)
    });
    let merged = with_merged_columns(translator, by_variables);
    let mut forms: Vec<Vec<Product>> = merged.into_iter().chain([plain]).chain(opened).collect();
    if forms[0].len() <= extract::MOST_TERMS {
        for seed in 0..tries / TRIES_PER_EXTRACTION {
            let extracted =
                extract::binomials(translator, forms[0].clone(), &mut Random(seed as u64));
            if extracted.len() == forms[0].len() {
                break;
            }
            forms.push(extracted);
        }
    }
    forms
}

/// Multiplies out an atom like `1 - 2*u`, whose numbers then join the coefficients. It does so only
/// where a term has one such factor, because a product of several could lose digits when multiplied
/// out.
fn with_linear_atoms_opened(graph: &mut Graph, increment: &Polynomial) -> Option<Polynomial> {
    let is_value = |term: Id| {
        term == Graph::ONE
            || matches!(*graph.node(term), Node::Symbol(Symbol::Difference(jet)) if jet.order() == 0)
    };
    let is_linear = |atom: Id| match &*graph.node(atom) {
        Node::Sum(_, terms) => matches!(terms[..], [(term, _)] if is_value(term)),
        _ => false,
    };
    let mut opened = Polynomial::default();
    for (monomial, weight) in increment.terms() {
        let (linear, rest): (Monomial, Monomial) =
            monomial.iter().partition(|factor| is_linear(factor.0));
        let [(atom, 1)] = linear[..] else {
            opened.add(&Polynomial::term(monomial.clone(), weight), Number::ONE);
            continue;
        };
        for (term, inner) in graph.terms(atom) {
            opened.add(
                &Polynomial::term([rest.clone(), graph.factors(term)].concat(), weight),
                inner,
            );
        }
    }
    (opened != *increment).then_some(opened)
}

/// The coefficient of each product of variables.
fn coefficients(graph: &mut Graph, increment: &Polynomial) -> BTreeMap<Monomial, Id> {
    let mut grouped: BTreeMap<Monomial, Vec<(Id, Number)>> = BTreeMap::new();
    for (monomial, weight) in increment.terms() {
        let (variables, rest): (Monomial, Monomial) =
            monomial.iter().partition(|factor| graph.depends(factor.0).any(Depends::LANE));
        grouped.entry(variables).or_default().push((graph.product(rest), weight));
    }
    grouped.into_iter().map(|(variables, terms)| (variables, graph.sum(terms))).collect()
}

fn terms(translator: &mut Translator<'_>, by_variables: &BTreeMap<Monomial, Id>) -> Vec<Product> {
    let term = |(monomial, &coefficient): (&Monomial, &Id)| {
        let (mut variables, mut weight): (BTreeMap<Value, i32>, Number) =
            (BTreeMap::new(), Number::ONE);
        for &(atom, power) in monomial {
            let (own_weight, variable) = translator.power(atom, power.signum());
            weight = weight * own_weight.power(power.abs());
            *variables.entry(variable).or_default() += power.abs();
        }
        Product {
            coefficient: translator.graph.scale(coefficient, weight),
            variables: variables.into_iter().collect(),
        }
    };
    by_variables.iter().map(term).collect()
}

/// Linear terms along one axis are regrouped by pairs of opposite neighbours. Each pair then takes
/// one product, however many differences it is part of.
fn in_pairs(
    translator: &mut Translator<'_>,
    by_variables: &BTreeMap<Monomial, Id>,
) -> Option<Vec<Product>> {
    let (mut rest, mut by_pair) = (by_variables.clone(), BTreeMap::<Value, Vec<_>>::new());
    for (monomial, &coefficient) in by_variables {
        if let [(atom, 1)] = monomial[..]
            && let Node::Symbol(Symbol::Difference(jet)) = *translator.graph.node(atom)
            && let Some(axis) = jet.orders.iter().position(|&order| order > 0)
            && jet.order() == u32::from(jet.orders[axis])
        {
            rest.remove(monomial);
            for (pair, weight) in translator.pairs(jet, axis) {
                let weight = Number::fraction(weight as i64, 1);
                by_pair.entry(pair).or_default().push((coefficient, weight));
            }
        }
    }
    let is_shorter = by_pair.values().any(|parts| parts.len() > 1);
    let paired = by_pair.into_iter().map(|(pair, parts)| Product {
        coefficient: translator.graph.sum(parts),
        variables: vec![(pair, 1)],
    });
    let paired: Vec<Product> = paired.collect();
    is_shorter.then(|| [terms(translator, &rest), paired].concat())
}

/// Linear terms of one order along the row are added up as columns and then differenced once.
fn with_merged_columns(
    translator: &mut Translator<'_>,
    by_variables: &BTreeMap<Monomial, Id>,
) -> Option<Vec<Product>> {
    let mut by_order: BTreeMap<u8, Vec<(Monomial, Jet)>> = BTreeMap::new();
    for monomial in by_variables.keys() {
        if let [(atom, 1)] = monomial[..]
            && let Node::Symbol(Symbol::Difference(jet)) = *translator.graph.node(atom)
            && jet.orders[LANE_AXIS] > 0
            && jet.offset == [0; 3]
            && by_variables
                .keys()
                .filter(|other| other.iter().any(|factor| factor.0 == atom))
                .count()
                == 1
        {
            by_order.entry(jet.orders[LANE_AXIS]).or_default().push((monomial.clone(), jet));
        }
    }
    let (mut rest, mut merged): (BTreeMap<Monomial, Id>, Vec<Product>) =
        (by_variables.clone(), Vec::new());
    for (order, members) in by_order.into_iter().filter(|(_, members)| members.len() > 1) {
        let mut parts: Vec<Summand> = Vec::new();
        for (monomial, mut jet) in members {
            jet.orders[LANE_AXIS] = 0;
            parts.push(Summand::new(rest.remove(&monomial)?, translator.difference(jet)));
        }
        let (coefficient, column) =
            Nester { translator, random: Random(0), spread: 0.0 }.factored(parts);
        let (column, negative) = translator.code.unsigned(column);
        let difference = translator.along_row(column, order);
        merged.push(Product {
            coefficient,
            variables: vec![(translator.code.signed(difference, negative), 1)],
        });
    }
    (!merged.is_empty()).then(|| [terms(translator, &rest), merged].concat())
}

struct Nester<'a, 'b> {
    translator: &'a mut Translator<'b>,
    random: Random,
    /// How far chance may overrule the greedy choice. At zero the variable with most uses always
    /// wins.
    spread: f64,
}

impl Nester<'_, '_> {
    /// Takes a shared variable out of the terms that have it, and nests those, until none is
    /// shared.
    fn parts(&mut self, mut terms: Vec<Product>) -> Vec<Summand> {
        let mut parts: Vec<Summand> = Vec::new();
        while let Some(variable) = self.shared_variable(&terms) {
            let power_in = |term: &Product| {
                term.variables.iter().find(|factor| factor.0 == variable).map(|factor| factor.1)
            };
            let (mut inner, outer): (Vec<Product>, Vec<Product>) =
                terms.into_iter().partition(|term| power_in(term).is_some());
            let least = inner.iter().filter_map(power_in).min().unwrap_or(1);
            for term in &mut inner {
                term.variables.retain_mut(|factor| {
                    factor.1 -= if factor.0 == variable { least } else { 0 };
                    factor.1 > 0
                });
            }
            let inner = self.parts(inner);
            let (coefficient, inner) = self.factored(inner);
            let power = self.translator.code.power(variable, least);
            parts.push(Summand::new(coefficient, self.translator.code.multiply(power, inner)));
            terms = outer;
        }
        let code = &mut self.translator.code;
        for Product { coefficient, variables } in terms {
            parts.push(Summand {
                coefficient,
                value: (!variables.is_empty()).then(|| code.monomial(&variables)),
            });
        }
        parts
    }

    fn shared_variable(&mut self, terms: &[Product]) -> Option<Value> {
        let mut variables: Vec<Value> =
            terms.iter().flat_map(|term| &term.variables).map(|factor| factor.0).collect();
        if !self.translator.graph.spend(variables.len() / 8) {
            return None;
        }
        variables.sort_unstable();
        let shared = variables.chunk_by(Value::eq).filter(|uses| uses.len() > 1);
        let scored = shared
            .map(|uses| (uses.len() as f64 * (1.0 + self.spread * self.random.unit()), uses[0]));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// Adds up the parts whose coefficients are equal but for sign.
    fn grouped(&mut self, parts: Vec<Summand>) -> Vec<Summand> {
        let Translator { graph, code, .. } = &mut *self.translator;
        let mut groups: Vec<(Id, Vec<Value>)> = Vec::new();
        let mut result: Vec<Summand> = Vec::new();
        for Summand { coefficient, value } in parts {
            let Some(value) = value else {
                result.push(Summand { coefficient, value: None });
                continue;
            };
            let negative =
                graph.terms(coefficient).first().is_some_and(|term| term.1.is_negative());
            let size = if negative { graph.scale(coefficient, -Number::ONE) } else { coefficient };
            let value = code.signed(value, negative);
            // Unweighted products stay apart, so that each can fuse with an addition.
            match groups.iter_mut().find(|group| group.0 == size && size != Graph::ONE) {
                Some(group) => group.1.push(value),
                None => groups.push((size, vec![value])),
            }
        }
        result
            .extend(groups.into_iter().map(|(size, values)| Summand::new(size, code.sum(values))));
        result
    }

    /// The sum of the parts as a coefficient times a value. Taking one part's coefficient out
    /// saves a multiplication, and lets the caller group the result with others.
    fn factored(&mut self, parts: Vec<Summand>) -> (Id, Value) {
        let mut parts = self.grouped(parts);
        let graph = &mut *self.translator.graph;
        // A sum can start from a summand that needs no multiplication, and then there is none to
        // save.
        let has_free_start =
            parts.iter().any(|part| part.value.is_none() || part.coefficient == Graph::ONE);
        let pivots: Vec<Id> = match parts[..] {
            [Summand { coefficient, value: Some(value) }] => return (coefficient, value),
            _ if has_free_start || parts.len() > 8 || self.spread * self.random.unit() > 1.2 => {
                Vec::new()
            }
            _ => parts
                .iter()
                .map(|part| part.coefficient)
                .filter(|&pivot| parts.iter().all(|part| divides(graph, pivot, part.coefficient)))
                .collect(),
        };
        let choice = (self.spread.min(1.0) * self.random.unit() * pivots.len() as f64) as usize;
        let pivot = pivots.get(choice).copied().unwrap_or(Graph::ONE);
        if pivot != Graph::ONE {
            for part in &mut parts {
                part.coefficient = quotient(graph, part.coefficient, pivot);
            }
        }
        let values = self.weighted(parts);
        (pivot, self.translator.code.sum(values))
    }

    fn weighted(&mut self, parts: Vec<Summand>) -> Vec<Value> {
        let weigh = |Summand { coefficient, value }: Summand| {
            let coefficient = self.translator.expression(coefficient);
            value.map_or(coefficient, |value| self.translator.code.multiply(coefficient, value))
        };
        parts.into_iter().map(weigh).collect()
    }

    /// Adds the old value last, because small terms that were added to it one by one would each be
    /// rounded away. There are two exceptions, which each save an instruction. A linear update of
    /// at most two summands adds them to it in turn, since neither is small beside the other. And a
    /// factor that is common to the whole increment is applied in the same multiply-add as the old
    /// value.
    fn added_to(&mut self, old: Option<Value>, parts: Vec<Summand>, is_linear: bool) -> Value {
        let Some(old) = old else {
            let parts = self.grouped(parts);
            let values = self.weighted(parts);
            return self.translator.code.sum(values);
        };
        if !is_linear && self.spread * self.random.unit() > 0.5 {
            let (pivot, sum) = self.factored(parts);
            let increment = self.weighted(vec![Summand::new(pivot, sum)])[0];
            return self.translator.code.add(old, increment);
        }
        let parts = self.grouped(parts);
        let mut values = self.weighted(parts);
        let code = &mut self.translator.code;
        if !is_linear || values.len() > 2 {
            values = vec![code.sum(values)];
        }
        values.into_iter().fold(old, |sum, value| code.add(sum, value))
    }
}
