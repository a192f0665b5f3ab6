//! Makes a derivative short enough to read. The kernels never use this.
//!
//! The rules of differentiation leave sums of products that have most factors in common, and
//! quotients within quotients. So each sum is put over one denominator and its common factors are
//! taken out. What remains is multiplied out only if that shortens it, since `(u - 300)^4` would
//! lose its digits.

use std::collections::BTreeMap;

use num_rational::Ratio;
use rustc_hash::FxHashMap;

use super::{Builtin, Graph, Id, Monomial, Node, Number, Polynomial};

/// A larger sum is not multiplied out, and nor is a higher power of one.
const MOST_TERMS: usize = 200;
const HIGHEST_POWER: i32 = 8;

impl Graph {
    /// An expression of the same value that is no longer than `id`.
    pub fn simplified(&mut self, id: Id) -> Id {
        if self.trouble.is_some() {
            return id;
        }
        let shorter = self.attempt(|graph| {
            let (done, lengths) = Default::default();
            Simplifier { graph, done, lengths }.shortest(id)
        });
        shorter.unwrap_or(id)
    }
}

struct Simplifier<'a> {
    graph: &'a mut Graph,
    done: FxHashMap<Id, Id>,
    lengths: FxHashMap<Id, usize>,
}

impl Simplifier<'_> {
    fn shortest(&mut self, id: Id) -> Id {
        let factored = self.factored(id);
        // Terms that have little in common are shorter apart than over one denominator.
        let terms = self.graph.terms(id).into_iter();
        let terms: Vec<(Id, Number)> = terms.map(|own| (self.factored(own.0), own.1)).collect();
        let apart = self.graph.sum(terms);
        [id, factored, apart].into_iter().min_by_key(|&own| self.length(own)).unwrap_or(id)
    }

    /// As a product of powers, in which no sum has a denominator.
    fn factored(&mut self, id: Id) -> Id {
        if let Some(&known) = self.done.get(&id) {
            return known;
        }
        let factored = match &*self.graph.node(id) {
            Node::Sum(..) => self.sum(id),
            Node::Product(factors) => self.product(factors),
            Node::Quotient(top, bottom) => self.product(&[(*top, 1), (*bottom, -1)]),
            Node::Call(Builtin::Select, parts) => {
                let [taken, other] = [1, 2].map(|branch| self.shortest(parts[branch]));
                self.graph.select(parts[0], taken, other)
            }
            _ => id,
        };
        self.done.insert(id, factored);
        factored
    }

    fn product(&mut self, factors: &[(Id, i32)]) -> Id {
        let factors: Monomial = factors.iter().map(|own| (self.factored(own.0), own.1)).collect();
        self.graph.product(factors)
    }

    fn sum(&mut self, id: Id) -> Id {
        let terms = self.graph.terms(id).into_iter();
        let terms: Vec<(Id, Number)> = terms.map(|own| (self.factored(own.0), own.1)).collect();
        let whole = self.graph.sum(terms);
        let (common, rest) = self.take_out_common(whole);
        let mut best = self.graph.multiply(common, rest);
        if let Some(expanded) = self.expanded(rest) {
            let expanded = expanded.to_expression(self.graph);
            let (more, rest) = self.take_out_common(expanded);
            let other = self.graph.product([(common, 1), (more, 1), (rest, 1)]);
            if self.length(other) < self.length(best) {
                best = other;
            }
        }
        best
    }

    /// The least power of each factor in any term, with their common weight; and the sum without it.
    fn take_out_common(&mut self, sum: Id) -> (Id, Id) {
        let terms = self.graph.terms(sum);
        let powers: Vec<BTreeMap<Id, i32>> =
            terms.iter().map(|term| self.graph.factors(term.0).into_iter().collect()).collect();
        let mut least: BTreeMap<Id, i32> = powers.iter().flatten().map(|own| (*own.0, 0)).collect();
        if !self.graph.spend(least.len() * terms.len()) {
            return (Graph::ONE, sum);
        }
        for (factor, power) in &mut least {
            *power = powers.iter().map(|own| *own.get(factor).unwrap_or(&0)).min().unwrap_or(0);
        }
        let common = self.graph.product(least);
        let weight = common_weight(&terms);
        let rest = terms.into_iter().map(|(term, own)| {
            (self.graph.product([(term, 1), (common, -1)]), own * weight.recip())
        });
        let rest: Vec<(Id, Number)> = rest.collect();
        (self.graph.scale(common, weight), self.graph.sum(rest))
    }

    fn expanded(&mut self, id: Id) -> Option<Polynomial> {
        let mut sum = Polynomial::default();
        for (term, weight) in self.graph.terms(id) {
            let mut product = Polynomial::term(Vec::new(), weight);
            for (factor, power) in self.graph.factors(term) {
                let is_sum = matches!(*self.graph.node(factor), Node::Sum(..));
                let (factor, times) = match is_sum && (1..=HIGHEST_POWER).contains(&power) {
                    true => (self.expanded(factor)?, power),
                    false => (Polynomial::term(vec![(factor, power)], Number::ONE), 1),
                };
                for _ in 0..times {
                    product = product.times(self.graph, &factor);
                    (product.len() <= MOST_TERMS && self.graph.trouble.is_none()).then_some(())?;
                }
            }
            sum.add(&product, Number::ONE);
        }
        (sum.len() <= MOST_TERMS).then_some(sum)
    }

    /// About how many numbers and names it takes to write.
    fn length(&mut self, id: Id) -> usize {
        if let Some(&known) = self.lengths.get(&id) {
            return known;
        }
        let node = self.graph.node(id);
        let own = match &*node {
            Node::Sum(constant, terms) => {
                let weights = terms.iter().filter(|term| term.1.abs() != Number::ONE);
                usize::from(*constant != Number::ZERO) + weights.count()
            }
            Node::Product(factors) => factors.iter().filter(|own| own.1.abs() > 1).count(),
            Node::Quotient(..) => 0,
            _ => 1,
        };
        let operands = node.operands().into_iter();
        let length = operands.fold(own, |sum, operand| sum.saturating_add(self.length(operand)));
        self.lengths.insert(id, length);
        length
    }
}

/// The greatest whole number that divides all the weights, negative if they all are.
fn common_weight(terms: &[(Id, Number)]) -> Number {
    // A fraction in lowest terms has lost the greatest divisor of its two parts.
    let divisor = |a: i64, b: i64| b / Ratio::new(a, b).denom();
    let size = terms.iter().try_fold(0, |common, term| {
        Some(divisor(common, term.1.abs().as_integer().filter(|&whole| whole > 0)?))
    });
    let size = Number::integer(size.unwrap_or(1).max(1));
    if terms.iter().all(|term| term.1.is_negative()) { -size } else { size }
}
