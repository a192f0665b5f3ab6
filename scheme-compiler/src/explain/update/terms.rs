//! Sorts an increment into the sums of the paper, and writes each with like terms collected.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::rust::{RustWriter, in_order, place};
use crate::algebra::{
    Depends, Graph, Id, Monomial, Node, Number, Polynomial, Signed, Symbol, with_signs,
};
use crate::explain::like_terms;

/// Each product of derivatives, with the sum that multiplies it.
pub type Collected = Vec<(Monomial, Id)>;

/// `u_next = u + tau*(rate + defect) + tau^2/2*second`
pub struct Sums {
    pub rate: Collected,
    /// What the quotients in the rate lack of the derivatives. Its terms have a spacing.
    pub defect: Collected,
    pub second: Collected,
}

impl Sums {
    /// Assumes terms in `tau` and `tau^2` alone.
    pub fn new(graph: &mut Graph, increment: &Polynomial) -> Self {
        let step = graph.symbol(Symbol::Step);
        let mut parts: [BTreeMap<Monomial, Vec<(Monomial, Number)>>; 3] = Default::default();
        for (monomial, weight) in increment.terms() {
            let is_spacing =
                |own: &(Id, i32)| matches!(*graph.node(own.0), Node::Symbol(Symbol::Spacing(_)));
            let (part, factorial) = match monomial.contains(&(step, 2)) {
                true => (2, 2),
                false => (usize::from(monomial.iter().any(is_spacing)), 1),
            };
            let (derivatives, rest): (Monomial, Monomial) = (monomial.iter())
                .filter(|factor| factor.0 != step)
                .partition(|factor| graph.depends(factor.0).any(Depends::DERIVATIVE));
            let term = (rest, weight * Number::integer(factorial));
            parts[part].entry(derivatives).or_default().push(term);
        }
        let [rate, defect, second] = parts.map(|part| {
            let sums = part.into_iter().map(|(derivatives, terms)| {
                let terms = like_terms::merged(graph, &terms).into_iter();
                let terms: Vec<(Id, Number)> =
                    terms.map(|own| (graph.product(own.0), own.1)).collect();
                (derivatives, graph.sum(terms))
            });
            sums.filter(|own| own.1 != Graph::ZERO).collect()
        });
        Self { rate, defect, second }
    }

    pub fn expressions(&self) -> impl Iterator<Item = Id> {
        let all = self.rate.iter().chain(&self.defect).chain(&self.second);
        all.flat_map(|(derivatives, sum)| derivatives.iter().map(|own| own.0).chain([*sum]))
    }
}

impl RustWriter<'_> {
    /// The order depends on the terms alone, so one that is added moves no other. As in the paper,
    /// the terms without a derivative come last.
    pub fn collected(&mut self, sum: &Collected, has_highest_first: bool) -> Vec<Signed> {
        let (graph, mut sorted) = (self.graph, sum.clone());
        sorted.sort_by_cached_key(|(derivatives, _)| {
            let jets = derivatives.iter().flat_map(|own| graph.jets(own.0));
            let highest = jets.map(|jet| i64::from(jet.order())).max().unwrap_or(0);
            let degree: i64 = derivatives.iter().map(|own| i64::from(own.1)).sum();
            let sign = if has_highest_first { -1 } else { 1 };
            (derivatives.is_empty(), sign * highest, sign * degree, order_of(graph, derivatives))
        });
        if let [(derivatives, only)] = &sorted[..]
            && let [(term, weight)] = graph.terms(*only)[..]
        {
            match derivatives[..] {
                [] => return self.value(*only),
                [(factor, 1)] if (term, weight) == (Graph::ONE, Number::ONE) => {
                    return self.value(factor);
                }
                _ => {}
            }
        }
        let mut written: Vec<Signed> = Vec::new();
        for (derivatives, coefficient) in sorted {
            let terms = graph.terms(coefficient).into_iter();
            let mut terms: Vec<(Monomial, Number)> =
                terms.map(|(term, weight)| (graph.factors(term), weight)).collect();
            terms.sort_by_cached_key(|(factors, _)| {
                let varies = |own: &(Id, i32)| graph.depends(own.0).any(Depends::VARYING);
                let (varying, constant): (Monomial, Monomial) =
                    factors.iter().partition(|own| varies(own));
                (order_of(graph, &varying), order_of(graph, &constant))
            });
            if derivatives.is_empty() || terms.len() == 1 {
                for (factors, weight) in terms {
                    written.push(self.term(&[&factors[..], &derivatives].concat(), weight));
                }
            } else {
                written.push(self.bracketed(&terms, &derivatives));
            }
        }
        written
    }

    /// What all the terms have in common stands outside the bracket: a sign, a whole weight and
    /// constants before it, and the rest behind.
    fn bracketed(&mut self, terms: &[(Monomial, Number)], derivatives: &[(Id, i32)]) -> Signed {
        let is_negative = terms.iter().all(|term| term.1.is_negative());
        let size = terms[0].1.abs();
        let is_common = size.as_integer().is_some() && terms.iter().all(|own| own.1.abs() == size);
        let size = if is_common { size } else { Number::ONE };
        let outer = if is_negative { -size } else { size };
        let common = common_factors(terms);
        let mut inner: Vec<Signed> = Vec::new();
        for (factors, weight) in terms {
            let rest = factors.iter().map(|&(factor, power)| {
                (factor, power - common.iter().find(|own| own.0 == factor).map_or(0, |own| own.1))
            });
            let rest: Monomial = rest.filter(|own| own.1 != 0).collect();
            inner.push(self.term(&rest, *weight * outer.recip()));
        }
        inner.sort_by_key(|term| term.is_negative);
        let (front, back): (Monomial, Monomial) = common
            .iter()
            .partition(|own| own.1 > 0 && !self.graph.depends(own.0).any(Depends::VARYING));
        let front = match self.term(&front, size).text {
            one if one == "1.0" => String::new(),
            text => text + " * ",
        };
        let back = self.term(&[&back[..], derivatives].concat(), Number::ONE).text;
        let back =
            back.strip_prefix("1.0 / ").map_or(format!("* {back}"), |own| format!("/ {own}"));
        Signed { is_negative, text: format!("{front}({}) {back}", with_signs(&inner).join(" ")) }
    }
}

/// Each factor that is above the line in every term, or below it in every term, to its least power.
fn common_factors(terms: &[(Monomial, Number)]) -> Monomial {
    let in_all = |&(factor, first): &(Id, i32)| {
        let least = terms.iter().try_fold(first, |least, (factors, _)| {
            let own = factors.iter().find(|own| own.0 == factor && (own.1 > 0) == (first > 0))?.1;
            Some(if own.abs() < least.abs() { own } else { least })
        });
        Some((factor, least?))
    };
    terms[0].0.iter().filter_map(in_all).collect()
}

fn order_of(graph: &Graph, factors: &[(Id, i32)]) -> Vec<impl Ord + use<>> {
    let factors = in_order(graph, factors).into_iter();
    factors.map(|(factor, power)| (place(graph, factor), Reverse(power))).collect()
}
