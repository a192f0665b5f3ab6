//! Nests an increment by Horner's rule, in several ways, and keeps the cheapest.
//!
//! Only what differs between lanes is a variable here. Everything else joins the coefficients,
//! which are computed outside the inner loop and cost it nothing.

use std::collections::BTreeMap;

use super::Value;
use super::extract;
use super::tiers::cost;
use super::translate::Translator;
use crate::algebra::{
    Depends, Graph, Id, Jet, LANE_AXIS, Monomial, Node, Number, Polynomial, Symbol,
};
use crate::random::Random;

/// Terms nested in all the tries together; small updates get many tries and large ones few.
const SEARCH_EFFORT: usize = 1600;
const MOST_TRIES: usize = 64;

/// Tries that share one search for binomials.
const TRIES_PER_EXTRACTION: usize = 8;

/// Positive powers of variables, sorted.
pub type Powers = Vec<(Value, i32)>;

#[derive(Clone)]
pub struct Term {
    pub coefficient: Id,
    pub variables: Powers,
}

/// A coefficient, alone or times a value.
type Part = (Id, Option<Value>);

/// `increment`, added to the old value of `field` if there is one.
pub fn cheapest(
    translator: &mut Translator<'_>,
    field: Option<usize>,
    increment: &Polynomial,
) -> Value {
    let by_variables = coefficients(translator.graph, increment);
    let old = field.map(|field| translator.difference(Jet::value(field)));
    let plain = terms(translator, &by_variables);
    let opened = with_linear_atoms_opened(translator.graph, increment).map(|opened| {
        let by_variables = coefficients(translator.graph, &opened);
        terms(translator, &by_variables)
    });
    let merged = with_merged_columns(translator, &by_variables);
    let is_linear = by_variables.keys().all(|monomial| match monomial[..] {
        [(atom, 1)] => matches!(*translator.graph.node(atom), Node::Symbol(_)),
        _ => false,
    });
    let tries = (SEARCH_EFFORT / plain.len().max(1)).clamp(2, MOST_TRIES);
    let mut forms: Vec<Vec<Term>> = merged.into_iter().chain([plain]).chain(opened).collect();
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

/// Multiplies out an atom like `1 - 2*u`, whose numbers then join the coefficients. Only where a
/// term has one such factor: that rounds no worse than `u` itself is rounded.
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

fn coefficients(graph: &mut Graph, increment: &Polynomial) -> BTreeMap<Monomial, Id> {
    let mut grouped: BTreeMap<Monomial, Vec<(Id, Number)>> = BTreeMap::new();
    for (monomial, weight) in increment.terms() {
        let (variables, rest): (Monomial, Monomial) =
            monomial.iter().partition(|factor| graph.depends(factor.0).any(Depends::LANE));
        grouped.entry(variables).or_default().push((graph.product(rest), weight));
    }
    grouped.into_iter().map(|(variables, terms)| (variables, graph.sum(terms))).collect()
}

fn terms(translator: &mut Translator<'_>, by_variables: &BTreeMap<Monomial, Id>) -> Vec<Term> {
    let term = |(monomial, &coefficient): (&Monomial, &Id)| {
        let (mut variables, mut weight): (BTreeMap<Value, i32>, Number) =
            (BTreeMap::new(), Number::ONE);
        for &(atom, power) in monomial {
            let (own_weight, variable) = translator.power(atom, power.signum());
            weight = weight * own_weight.power(power.abs());
            *variables.entry(variable).or_default() += power.abs();
        }
        Term {
            coefficient: translator.graph.scale(coefficient, weight),
            variables: variables.into_iter().collect(),
        }
    };
    by_variables.iter().map(term).collect()
}

/// Linear terms of one order along the row are added up as columns and then differenced once.
fn with_merged_columns(
    translator: &mut Translator<'_>,
    by_variables: &BTreeMap<Monomial, Id>,
) -> Option<Vec<Term>> {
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
    let (mut rest, mut merged): (BTreeMap<Monomial, Id>, Vec<Term>) =
        (by_variables.clone(), Vec::new());
    for (order, members) in by_order.into_iter().filter(|(_, members)| members.len() > 1) {
        let mut parts: Vec<Part> = Vec::new();
        for (monomial, mut jet) in members {
            jet.orders[LANE_AXIS] = 0;
            parts.push((rest.remove(&monomial)?, Some(translator.difference(jet))));
        }
        let (coefficient, column) =
            Nester { translator, random: Random(0), spread: 0.0 }.factored(parts);
        let (column, negative) = translator.code.unsigned(column);
        let difference = translator.along_row(column, order);
        merged.push(Term {
            coefficient,
            variables: vec![(translator.code.signed(difference, negative), 1)],
        });
    }
    (!merged.is_empty()).then(|| [terms(translator, &rest), merged].concat())
}

struct Nester<'a, 'b> {
    translator: &'a mut Translator<'b>,
    random: Random,
    /// How far chance may overrule the greedy choice.
    spread: f64,
}

impl Nester<'_, '_> {
    fn parts(&mut self, mut terms: Vec<Term>) -> Vec<Part> {
        let mut parts: Vec<Part> = Vec::new();
        while let Some(variable) = self.shared_variable(&terms) {
            let power_in = |term: &Term| {
                term.variables.iter().find(|factor| factor.0 == variable).map(|factor| factor.1)
            };
            let (mut inner, outer): (Vec<Term>, Vec<Term>) =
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
            parts.push((coefficient, Some(self.translator.code.multiply(power, inner))));
            terms = outer;
        }
        let code = &mut self.translator.code;
        for Term { coefficient, variables } in terms {
            parts.push((coefficient, (!variables.is_empty()).then(|| code.monomial(&variables))));
        }
        parts
    }

    fn shared_variable(&mut self, terms: &[Term]) -> Option<Value> {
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
    fn grouped(&mut self, parts: Vec<Part>) -> Vec<Part> {
        let Translator { graph, code, .. } = &mut *self.translator;
        let mut groups: Vec<(Id, Vec<Value>)> = Vec::new();
        let mut result: Vec<Part> = Vec::new();
        for (coefficient, value) in parts {
            let Some(value) = value else {
                result.push((coefficient, None));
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
        result.extend(groups.into_iter().map(|(size, values)| (size, Some(code.sum(values)))));
        result
    }

    /// The sum of the parts as a coefficient times a value. Taking one part's coefficient out
    /// saves a multiplication, and lets the caller group the result with others.
    fn factored(&mut self, parts: Vec<Part>) -> (Id, Value) {
        let mut parts = self.grouped(parts);
        let graph = &mut *self.translator.graph;
        let has_free_start = parts.iter().any(|part| part.1.is_none() || part.0 == Graph::ONE);
        let pivots: Vec<Id> = match parts[..] {
            [(only, Some(value))] => return (only, value),
            _ if has_free_start || parts.len() > 8 || self.spread * self.random.unit() > 1.2 => {
                Vec::new()
            }
            _ => parts
                .iter()
                .map(|part| part.0)
                .filter(|&pivot| parts.iter().all(|part| divides(graph, pivot, part.0)))
                .collect(),
        };
        let choice = (self.spread.min(1.0) * self.random.unit() * pivots.len() as f64) as usize;
        let pivot = pivots.get(choice).copied().unwrap_or(Graph::ONE);
        if pivot != Graph::ONE {
            for part in &mut parts {
                part.0 = quotient(graph, part.0, pivot);
            }
        }
        let values = self.weighted(parts);
        (pivot, self.translator.code.sum(values))
    }

    fn weighted(&mut self, parts: Vec<Part>) -> Vec<Value> {
        let weigh = |(coefficient, value): Part| {
            let coefficient = self.translator.expression(coefficient);
            value.map_or(coefficient, |value| self.translator.code.multiply(coefficient, value))
        };
        parts.into_iter().map(weigh).collect()
    }

    /// The old value is added last, so that small terms are not rounded away one by one. Two
    /// linear parts are each of first order, and may as well fuse with it; so may a common factor.
    fn added_to(&mut self, old: Option<Value>, parts: Vec<Part>, is_linear: bool) -> Value {
        let Some(old) = old else {
            let parts = self.grouped(parts);
            let values = self.weighted(parts);
            return self.translator.code.sum(values);
        };
        if !is_linear && self.spread * self.random.unit() > 0.5 {
            let (pivot, sum) = self.factored(parts);
            let increment = self.weighted(vec![(pivot, Some(sum))])[0];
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

/// Term by term, so that common factors cancel.
pub fn quotient(graph: &mut Graph, of: Id, pivot: Id) -> Id {
    let terms: Vec<(Id, Number)> = graph
        .terms(of)
        .into_iter()
        .map(|(term, weight)| (graph.product([(term, 1), (pivot, -1)]), weight))
        .collect();
    graph.sum(terms)
}

/// Whether `other / pivot` divides by nothing new that could be zero.
pub fn divides(graph: &Graph, pivot: Id, other: Id) -> bool {
    let [(single, _)] = graph.terms(pivot)[..] else { return false };
    let may_vanish = |&(factor, power): &(Id, i32)| {
        power > 0
            && !matches!(
                *graph.node(factor),
                Node::Symbol(Symbol::Step | Symbol::Spacing(_) | Symbol::Pi)
            )
    };
    graph.factors(single).into_iter().filter(may_vanish).all(|(factor, power)| {
        graph
            .terms(other)
            .iter()
            .all(|term| graph.factors(term.0).iter().any(|own| own.0 == factor && own.1 >= power))
    })
}
