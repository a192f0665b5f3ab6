//! Merges the terms that a polynomial keeps apart, as it takes a product or a sum that holds no
//! derivative for one atom.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::algebra::{Graph, Id, Monomial, Node, Number};

type WeightedMonomial = (Monomial, Number);

/// A bracket is opened if its terms merge with the others, so that the sum gets no longer:
/// `c*(a + b) - c*a` is `c*b`. The other brackets stay, as they may guard digits.
pub fn merged(graph: &Graph, sum: &[WeightedMonomial]) -> Vec<WeightedMonomial> {
    let monomials = |terms: &[WeightedMonomial]| terms.iter().map(|own| own.0.clone()).collect();
    let mut terms = added(sum.iter().map(|own| (flat(graph, &own.0), own.1)));
    let mut present: FxHashSet<Monomial> = monomials(&terms);
    for (monomial, _) in terms.clone() {
        for (place, &(bracket, power)) in monomial.iter().enumerate() {
            if power != 1 || !matches!(*graph.node(bracket), Node::Sum(..)) {
                continue;
            }
            let Some(&(_, weight)) = terms.iter().find(|own| own.0 == monomial) else { break };
            let opened = graph.terms(bracket).into_iter().map(|(inner, own)| {
                let mut factors = monomial.clone();
                factors[place].0 = inner;
                (flat(graph, &factors), own * weight)
            });
            let opened: Vec<WeightedMonomial> = opened.collect();
            if opened.iter().any(|own| present.contains(&own.0)) {
                let rest = terms.iter().filter(|own| own.0 != monomial).cloned();
                let other = added(rest.chain(opened));
                if other.len() <= terms.len() {
                    (present, terms) = (monomials(&other), other);
                }
            }
        }
    }
    terms
}

/// With the products among the factors taken apart, and each factor once.
fn flat(graph: &Graph, factors: &[(Id, i32)]) -> Monomial {
    let mut flat = Monomial::new();
    for &(factor, power) in factors {
        for (inner, own) in graph.factors(factor) {
            match flat.binary_search_by_key(&inner, |known| known.0) {
                Ok(place) => {
                    flat[place].1 = flat[place].1.saturating_add(own.saturating_mul(power))
                }
                Err(place) => flat.insert(place, (inner, own.saturating_mul(power))),
            }
        }
    }
    flat.retain(|factor| factor.1 != 0);
    flat
}

/// Each monomial once, where it first stood.
fn added(terms: impl IntoIterator<Item = WeightedMonomial>) -> Vec<WeightedMonomial> {
    let (mut sum, mut places) = (Vec::<WeightedMonomial>::new(), FxHashMap::default());
    for (monomial, weight) in terms {
        let place = *places.entry(monomial.clone()).or_insert(sum.len());
        match sum.get_mut(place) {
            Some(known) => known.1 = known.1 + weight,
            None => sum.push((monomial, weight)),
        }
    }
    sum.retain(|term| term.1 != Number::ZERO);
    sum
}
