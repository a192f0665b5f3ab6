//! The scheme of order `2p`: the Taylor series in time to `tau^p`, with each derivative in space
//! written as a series in central differences, cut where `tau^k * h^(2m)` has `k + m > p`.

use std::collections::BTreeMap;

use crate::algebra::{Graph, Id, Jet, Number, Polynomial, Symbol};

/// `time_derivatives` holds the first `p`, each for every unknown. `radius` is that of a sphere or
/// a cylinder.
pub fn increments(
    graph: &mut Graph,
    time_derivatives: &[Vec<Polynomial>],
    radius: Option<Id>,
) -> Vec<Polynomial> {
    let mut increments = vec![Polynomial::default(); time_derivatives[0].len()];
    let mut factorial: i64 = 1;
    for (k, derivatives) in (1..).zip(time_derivatives) {
        factorial *= i64::from(k);
        let weight =
            Polynomial::symbol(graph, Symbol::Step, k).scaled(Number::fraction(1, factorial));
        for (increment, derivative) in increments.iter_mut().zip(derivatives) {
            let usual = time_derivatives.len() - k as usize;
            for (corrections, part) in
                by_corrections(graph, derivative, usual, time_derivatives.len(), radius)
            {
                let corrected = in_differences(graph, &part, corrections);
                increment.add_product(graph, &weight, &corrected);
            }
        }
    }
    increments
}

/// Sorts terms by how often their differences are corrected. Near the centre, `1/r^2` is as large
/// as `1/h^2` and would cost two orders, so its terms get as many corrections as the `reach`
/// allows.
fn by_corrections(
    graph: &Graph,
    of: &Polynomial,
    usual: usize,
    reach: usize,
    radius: Option<Id>,
) -> BTreeMap<usize, Polynomial> {
    let mut parts: BTreeMap<usize, Polynomial> = BTreeMap::new();
    for (monomial, weight) in of.terms() {
        let term = Polynomial::term(monomial.clone(), weight);
        let mut corrections = usual;
        if monomial.iter().any(|&(atom, power)| Some(atom) == radius && power < -1) {
            let highest = term.jets(graph).iter().flat_map(|jet| jet.orders).max().unwrap_or(0);
            corrections = reach.saturating_sub(highest.div_ceil(2).into()).min(2).max(usual);
        }
        parts.entry(corrections).or_default().add(&term, Number::ONE);
    }
    parts
}

/// `of`, with its jets read as differences and corrected through `h^(2*corrections)`.
pub fn in_differences(graph: &mut Graph, of: &Polynomial, corrections: usize) -> Polynomial {
    let mut result = of.clone();
    if corrections == 0 {
        return result;
    }
    for jet in of.jets(graph).into_iter().filter(|jet| jet.order() > 0) {
        let slope = of.partial(graph, Symbol::Jet(jet));
        let leading = shortfall(graph, jet, 1);
        result.add_product(graph, &slope, &leading);
        if corrections == 1 {
            continue;
        }
        let next = shortfall(graph, jet, 2);
        result.add_product(graph, &slope, &next);
        for other in slope.jets(graph).into_iter().filter(|other| other.order() > 0) {
            let curvature = slope.partial(graph, Symbol::Jet(other)).scaled(Number::fraction(1, 2));
            let both = shortfall(graph, other, 1).times(graph, &leading);
            result.add_product(graph, &curvature, &both);
        }
    }
    result
}

/// The terms in `h^(2*degree)` of a derivative less its difference quotient.
fn shortfall(graph: &mut Graph, jet: Jet, degree: u8) -> Polynomial {
    let mut terms = Polynomial::default();
    for first in 0..=degree {
        for second in 0..=degree - first {
            let (mut higher, mut weight, mut monomial) = (jet, Number::ONE, Vec::new());
            for (axis, part) in [first, second, degree - first - second].into_iter().enumerate() {
                higher = higher.along(axis, 2 * part);
                weight = weight * series(jet.orders[axis])[usize::from(part)];
                monomial.push((graph.symbol(Symbol::Spacing(axis)), 2 * i32::from(part)));
            }
            monomial.push((graph.jet(higher), 1));
            terms.add(&Polynomial::term(monomial, weight), Number::ONE);
        }
    }
    terms
}

/// The derivative of this order is its difference quotient times `c0 + c1*d^2 + c2*d^4 + ...`,
/// where `d` is the undivided central difference: the series of `(2*asinh(d/2)/d)^order`, over
/// `sqrt(1 + d^2/4)` for an odd order, whose difference holds an average.
fn series(order: u8) -> [Number; 3] {
    let (m, odd) = (i64::from(order), i64::from(order % 2));
    let fraction = Number::fraction;
    let second = fraction(3 * m, 640)
        + fraction(m * (m - 1), 1152)
        + fraction(3 * odd, 128)
        + fraction(m * odd, 192);
    [Number::ONE, fraction(-m, 24) + fraction(-odd, 8), second]
}
