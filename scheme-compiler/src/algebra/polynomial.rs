//! Expressions multiplied out in the derivatives of the solution.
//!
//! The variables are *atoms*: symbols, and whole subexpressions such as `1 - 2*u` or `sin(x)`.
//! In this form like terms meet and cancel, while the user's functions keep the shape, and so the
//! rounding, that they were written with.

use std::collections::BTreeMap;

use super::graph::merge;
use super::{Depends, Graph, Id, Jet, Node, Number, Symbol, Trouble};
use crate::limits;

/// Powers of atoms, sorted.
pub type Monomial = Vec<(Id, i32)>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Polynomial(BTreeMap<Monomial, Number>);

/// Higher powers of a sum stay atoms.
const HIGHEST_EXPANDED_POWER: i32 = 3;

impl Polynomial {
    pub fn term(monomial: Monomial, weight: Number) -> Self {
        let mut polynomial = Self::default();
        polynomial.insert(merge(monomial, i32::saturating_add, 0), weight);
        polynomial
    }

    pub fn symbol(graph: &mut Graph, symbol: Symbol, power: i32) -> Self {
        Self::term(vec![(graph.symbol(symbol), power)], Number::ONE)
    }

    pub fn expand(graph: &mut Graph, id: Id) -> Self {
        let depends = graph.depends(id);
        let (weight, bare) = graph.split_weight(id);
        if weight != Number::ONE || bare == Graph::ONE {
            let inner = if bare == Graph::ONE {
                Self::term(Vec::new(), Number::ONE)
            } else {
                Self::expand(graph, bare)
            };
            return inner.scaled(weight);
        }
        // A source is split into terms too, so that its factors in space and in time come apart.
        let is_source = !depends.any(Depends::SOLUTION)
            && depends.any(Depends::POSITION)
            && depends.any(Depends::TIME);
        match &*graph.node(id) {
            Node::Sum(..) if depends.any(Depends::DERIVATIVE) || is_source => {
                let mut sum = Self::default();
                for (term, weight) in graph.terms(id) {
                    sum.add(&Self::expand(graph, term), weight);
                }
                sum
            }
            Node::Product(factors) => Self::expand_product(graph, factors),
            _ => Self::term(vec![(id, 1)], Number::ONE),
        }
    }

    fn expand_product(graph: &mut Graph, factors: &[(Id, i32)]) -> Self {
        let mut product = Self::term(Vec::new(), Number::ONE);
        let (mut atoms, mut of_values): (Monomial, Monomial) = (Vec::new(), Vec::new());
        for &(factor, power) in factors {
            let depends = graph.depends(factor);
            if !depends.any(Depends::DERIVATIVE) {
                if depends.any(Depends::VALUE) { &mut of_values } else { &mut atoms }
                    .push((factor, power));
            } else if (1..=HIGHEST_EXPANDED_POWER).contains(&power) {
                let expanded = Self::expand(graph, factor);
                for _ in 0..power {
                    product = product.times(graph, &expanded);
                }
            } else {
                atoms.push((factor, power));
            }
        }
        // `u*(1 - u)` is one atom, so that its derivative is one too.
        if of_values.len() > 1 && of_values.iter().any(|factor| graph.as_jet(factor.0).is_none()) {
            of_values = vec![(graph.product(of_values), 1)];
        }
        product.times(graph, &Self::term([atoms, of_values].concat(), Number::ONE))
    }

    pub fn to_expression(&self, graph: &mut Graph) -> Id {
        let terms: Vec<(Id, Number)> = self
            .terms()
            .map(|(monomial, weight)| (graph.product(monomial.clone()), weight))
            .collect();
        graph.sum(terms)
    }

    pub fn terms(&self) -> impl Iterator<Item = (&Monomial, Number)> {
        self.0.iter().map(|(monomial, weight)| (monomial, *weight))
    }

    pub fn weight(&self, monomial: Monomial) -> Option<Number> {
        self.0.get(&merge(monomial, i32::saturating_add, 0)).copied()
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn atoms(&self) -> Vec<Id> {
        let mut atoms: Vec<Id> = self.0.keys().flatten().map(|factor| factor.0).collect();
        atoms.sort_unstable();
        atoms.dedup();
        atoms
    }

    pub fn depends(&self, graph: &Graph) -> Depends {
        self.atoms().into_iter().fold(Depends::NOTHING, |all, atom| all | graph.depends(atom))
    }

    pub fn jets(&self, graph: &Graph) -> Vec<Jet> {
        let mut jets: Vec<Jet> =
            self.atoms().into_iter().flat_map(|atom| graph.jets(atom)).collect();
        jets.sort_unstable();
        jets.dedup();
        jets
    }

    fn insert(&mut self, monomial: Monomial, weight: Number) {
        let total = self.0.remove(&monomial).unwrap_or(Number::ZERO) + weight;
        if total != Number::ZERO {
            self.0.insert(monomial, total);
        }
    }

    /// Adds `weight * other`.
    pub fn add(&mut self, other: &Self, weight: Number) {
        for (monomial, own) in other.terms() {
            self.insert(monomial.clone(), own * weight);
        }
    }

    /// Adds `a * b`.
    pub fn add_product(&mut self, graph: &mut Graph, a: &Self, b: &Self) {
        for (left, left_weight) in a.terms() {
            if !graph.spend(b.len() * (left.len() + 2)) {
                return self.0.clear();
            }
            for (right, right_weight) in b.terms() {
                self.insert(
                    merge([&left[..], right].concat(), i32::saturating_add, 0),
                    left_weight * right_weight,
                );
            }
            if self.len() > limits::TERMS {
                graph.give_up(Trouble::TooLarge("terms", limits::TERMS));
            }
        }
    }

    pub fn scaled(&self, by: Number) -> Self {
        let mut scaled = Self::default();
        scaled.add(self, by);
        scaled
    }

    pub fn times(&self, graph: &mut Graph, other: &Self) -> Self {
        let mut product = Self::default();
        product.add_product(graph, self, other);
        product
    }

    /// The terms none of whose atoms is `unwanted`.
    pub fn without(&self, unwanted: impl Fn(Id) -> bool) -> Self {
        let kept =
            self.terms().filter(|(monomial, _)| !monomial.iter().any(|factor| unwanted(factor.0)));
        Self(kept.map(|(monomial, weight)| (monomial.clone(), weight)).collect())
    }

    /// Replaces each atom for which `image` gives a polynomial; negative powers need a monomial.
    pub fn substitute(
        &self,
        graph: &mut Graph,
        mut image: impl FnMut(&mut Graph, Id) -> Option<Self>,
    ) -> Self {
        let images: BTreeMap<Id, Self> =
            self.atoms().into_iter().filter_map(|atom| Some((atom, image(graph, atom)?))).collect();
        let mut result = Self::default();
        for (monomial, weight) in self.terms() {
            let (replaced, kept): (Monomial, Monomial) =
                monomial.iter().partition(|factor| images.contains_key(&factor.0));
            let mut term = Self::term(kept, weight);
            for (atom, power) in replaced {
                let factor = images[&atom].power(graph, power);
                term = term.times(graph, &factor);
            }
            result.add(&term, Number::ONE);
        }
        result
    }

    fn power(&self, graph: &mut Graph, power: i32) -> Self {
        match self.terms().next() {
            Some((monomial, weight)) if self.len() == 1 => Self::term(
                monomial.iter().map(|&(atom, own)| (atom, own.saturating_mul(power))).collect(),
                weight.power(power),
            ),
            _ if (1..=HIGHEST_EXPANDED_POWER).contains(&power) => {
                (1..power).fold(self.clone(), |product, _| product.times(graph, self))
            }
            _ => {
                let whole = self.to_expression(graph);
                Self::term(vec![(whole, power)], Number::ONE)
            }
        }
    }

    pub fn partial(&self, graph: &mut Graph, by: Symbol) -> Self {
        self.chain_rule(graph, |graph, atom| {
            let slope = graph.partial(atom, by);
            Self::expand(graph, slope)
        })
    }

    /// The total derivative by `variable`, given that of each jet.
    pub fn total(
        &self,
        graph: &mut Graph,
        variable: Symbol,
        of_jet: &mut dyn FnMut(&mut Graph, Jet) -> Self,
    ) -> Self {
        self.chain_rule(graph, |graph, atom| {
            let explicit = graph.partial(atom, variable);
            let mut total = Self::expand(graph, explicit);
            for jet in graph.jets(atom) {
                let outer = graph.partial(atom, Symbol::Jet(jet));
                let (outer, inner) = (Self::expand(graph, outer), of_jet(graph, jet));
                total.add_product(graph, &outer, &inner);
            }
            total
        })
    }

    pub fn along(&self, graph: &mut Graph, axis: usize) -> Self {
        self.total(graph, Symbol::coordinate(axis), &mut |graph, jet| {
            Self::symbol(graph, Symbol::Jet(jet.along(axis, 1)), 1)
        })
    }

    fn chain_rule(
        &self,
        graph: &mut Graph,
        mut of_atom: impl FnMut(&mut Graph, Id) -> Self,
    ) -> Self {
        let slopes: BTreeMap<Id, Self> =
            self.atoms().into_iter().map(|atom| (atom, of_atom(graph, atom))).collect();
        let mut derivative = Self::default();
        for (monomial, weight) in self.terms() {
            for &(atom, power) in monomial.iter().filter(|factor| !slopes[&factor.0].is_zero()) {
                let rest = Self::term(
                    [&monomial[..], &[(atom, -1)]].concat(),
                    weight * Number::integer(power.into()),
                );
                derivative.add_product(graph, &rest, &slopes[&atom]);
            }
        }
        derivative
    }
}
