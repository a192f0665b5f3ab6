//! Writes polynomials as a paper would: by powers of the step, with like terms collected.

use std::collections::BTreeMap;

use super::like_terms;
use super::page::{Page, Pieces, Row};
use crate::algebra::{
    Depends, Graph, Id, Monomial, Node, Number, Polynomial, Printer, Signed, Symbol, with_signs,
};

/// A page, and the printer of the expressions on it.
pub struct Author<'a> {
    pub graph: &'a Graph,
    pub printer: Printer<'a>,
    pub page: Page,
}

/// Lower derivatives come first, then earlier unknowns and axes.
type Rank = (u32, Vec<(u32, usize, [i16; 3], i32)>);

impl Author<'_> {
    pub fn equation(&mut self, left: &str, terms: &[Pieces]) {
        let rows = self.page.rows(terms, 0);
        self.page.equation(left, &rows);
    }

    pub fn polynomial(&mut self, left: &str, polynomial: &Polynomial) {
        let terms = self.collected(polynomial);
        self.equation(left, &terms);
    }

    /// `left = start + tau*(...) + tau^2/2*(...) + ...`, from the terms that each power multiplies.
    pub fn series(&mut self, left: &str, start: &str, step: &str, by_power: &[Vec<Pieces>]) {
        let notation = self.page.notation;
        let (mut rows, mut factorial) = (vec![Row { depth: 0, text: start.to_owned() }], 1);
        for (power, terms) in (1..).zip(by_power) {
            factorial *= power;
            let factor = match power {
                1 => step.to_owned(),
                _ => notation
                    .over(&notation.power(step, &power.to_string()), &[factorial.to_string()]),
            };
            let (opening, closing) = (
                format!("+ {factor}{}", notation.pick("*(", "\\Bigl(")),
                notation.pick(")", "\\Bigr)"),
            );
            if self.page.fits(terms, 24) {
                rows.push(Row {
                    depth: 0,
                    text: format!("{opening}{}{closing}", terms.concat().join(" ")),
                });
            } else {
                rows.push(Row { depth: 0, text: opening });
                rows.extend(self.page.rows(terms, 1));
                rows.push(Row { depth: 0, text: closing.to_owned() });
            }
        }
        self.page.equation(left, &rows);
    }

    /// What multiplies `tau^k/k!` in an increment, for each `k` from one.
    pub fn by_powers(&mut self, increment: &Polynomial) -> Vec<Vec<Pieces>> {
        let mut parts: Vec<Polynomial> = Vec::new();
        for (monomial, weight) in increment.terms() {
            let (step, rest): (Monomial, Monomial) = monomial
                .iter()
                .partition(|factor| *self.graph.node(factor.0) == Node::Symbol(Symbol::Step));
            let power = step.first().map_or(1, |factor| factor.1.max(1) as usize);
            parts.resize(parts.len().max(power), Polynomial::default());
            parts[power - 1].add(
                &Polynomial::term(rest, weight),
                Number::integer((1..=power as i64).product()),
            );
        }
        parts.iter().map(|part| self.collected(part)).collect()
    }

    /// One term for each product of derivatives, with all that multiplies it in one bracket.
    pub fn collected(&mut self, polynomial: &Polynomial) -> Vec<Pieces> {
        let mut groups: BTreeMap<(Rank, Monomial), Vec<(Monomial, Number)>> = BTreeMap::new();
        for (monomial, weight) in polynomial.terms() {
            let (derivatives, rest): (Monomial, Monomial) = monomial
                .iter()
                .partition(|factor| self.graph.depends(factor.0).any(Depends::DERIVATIVE));
            groups.entry((self.rank(&derivatives), derivatives)).or_default().push((rest, weight));
        }
        let mut terms: Vec<(bool, Pieces)> = Vec::new();
        for ((_, derivatives), coefficient) in groups {
            let coefficient = like_terms::merged(self.graph, &coefficient);
            match &coefficient[..] {
                [] => {}
                _ if derivatives.is_empty() => terms.extend(
                    self.plain_terms(&coefficient)
                        .into_iter()
                        .map(|term| (term.is_negative, vec![term.text])),
                ),
                [(rest, weight)] => {
                    let term = self.printer.term(&[&rest[..], &derivatives].concat(), *weight);
                    terms.push((term.is_negative, vec![term.text]));
                }
                _ => {
                    let factor = self.printer.term(&derivatives, Number::ONE).text;
                    terms.push(self.times(&coefficient, &factor));
                }
            }
        }
        signed(terms)
    }

    /// The product of a sum and `factor`: whether it has a minus in front, and the rest of it.
    pub fn times(&mut self, sum: &[(Monomial, Number)], factor: &str) -> (bool, Pieces) {
        let mut terms = self.plain_terms(sum);
        let is_negative = terms.iter().all(|term| term.is_negative);
        terms.iter_mut().for_each(|term| term.is_negative ^= is_negative);
        let (mut pieces, [opening, closing]) =
            (with_signs(&terms), if terms.len() > 1 { ["(", ")"] } else { [""; 2] });
        pieces[0].insert_str(0, opening);
        if let Some(last) = pieces.last_mut() {
            *last += &format!("{closing}{}{factor}", self.page.notation.times());
        }
        (is_negative, pieces)
    }

    /// An atom that is itself a sum, and has no other factor, needs no brackets.
    fn plain_terms(&mut self, sum: &[(Monomial, Number)]) -> Vec<Signed> {
        let mut weights: Vec<(Monomial, Number)> = Vec::new();
        for (monomial, weight) in sum {
            let parts: Vec<(Monomial, Number)> = match monomial[..] {
                [(atom, 1)] => self
                    .graph
                    .terms(atom)
                    .into_iter()
                    .map(|(term, inner)| (self.graph.factors(term), *weight * inner))
                    .collect(),
                _ => vec![(monomial.clone(), *weight)],
            };
            weights.extend(parts);
        }
        let weights = like_terms::merged(self.graph, &weights);
        weights.iter().map(|(monomial, weight)| self.printer.term(monomial, *weight)).collect()
    }

    fn rank(&self, derivatives: &[(Id, i32)]) -> Rank {
        let jets =
            derivatives.iter().filter_map(|&(atom, power)| Some((self.graph.as_jet(atom)?, power)));
        let mut keys: Vec<(u32, usize, [i16; 3], i32)> = jets
            .map(|(jet, power)| {
                (jet.order(), jet.field, jet.orders.map(|order| -i16::from(order)), power)
            })
            .collect();
        keys.sort_unstable();
        (
            keys.iter()
                .map(|key| key.0.saturating_mul(key.3.unsigned_abs()))
                .fold(0, u32::saturating_add),
            keys,
        )
    }
}

/// Puts each term's sign in front of its first piece.
pub fn signed(terms: Vec<(bool, Pieces)>) -> Vec<Pieces> {
    let firsts: Vec<Signed> = terms
        .iter()
        .map(|(is_negative, pieces)| Signed { is_negative: *is_negative, text: pieces[0].clone() })
        .collect();
    let mut rests = terms.into_iter().map(|(_, pieces)| pieces[1..].to_vec());
    with_signs(&firsts)
        .into_iter()
        .map(|first| [vec![first], rests.next().unwrap_or_default()].concat())
        .collect()
}

/// Terms that are each one piece.
pub fn unbroken(terms: &[Signed]) -> Vec<Pieces> {
    with_signs(terms).into_iter().map(|term| vec![term]).collect()
}
