//! Finds a sum of two terms that occurs with several cofactors, such as the `f_u*u_x + g_u*u_y` of
//! a flux, and makes it a variable. Horner's rule alone never sees these.

use std::collections::BTreeMap;

use super::Value;
use super::product::{Powers, Product, divides, quotient};
use super::translate::Translator;
use crate::algebra::Id;
use crate::random::Random;

/// The search looks at every pair of terms in every round.
pub const MOST_TERMS: usize = 64;

/// `first + ratio*second`
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Binomial {
    first: Powers,
    second: Powers,
    ratio: Id,
}

pub fn binomials(
    translator: &mut Translator<'_>,
    mut terms: Vec<Product>,
    random: &mut Random,
) -> Vec<Product> {
    while let Some((binomial, pairs)) = most_useful(translator, &terms, random) {
        let ratio = translator.expression(binomial.ratio);
        let code = &mut translator.code;
        let [first, second] =
            [&binomial.first, &binomial.second].map(|powers| code.monomial(powers));
        let second = code.multiply(ratio, second);
        let sum = code.add(first, second);
        for &[kept, _] in &pairs {
            let mut variables: BTreeMap<Value, i32> =
                without(&terms[kept].variables, &binomial.first).into_iter().collect();
            *variables.entry(sum).or_default() += 1;
            terms[kept].variables = variables.into_iter().collect();
        }
        terms = terms
            .into_iter()
            .enumerate()
            .filter(|(index, _)| pairs.iter().all(|pair| pair[1] != *index))
            .map(|(_, term)| term)
            .collect();
    }
    terms
}

/// `a` over the greatest common divisor of `a` and `b`.
fn without(a: &Powers, b: &Powers) -> Powers {
    let in_b =
        |variable: Value| b.iter().find(|factor| factor.0 == variable).map_or(0, |factor| factor.1);
    a.iter()
        .map(|&(variable, power)| (variable, power - in_b(variable)))
        .filter(|factor| factor.1 > 0)
        .collect()
}

/// A binomial that occurs at least twice, with the pairs of terms in which it does.
fn most_useful(
    translator: &mut Translator<'_>,
    terms: &[Product],
    random: &mut Random,
) -> Option<(Binomial, Vec<[usize; 2]>)> {
    let graph = &mut *translator.graph;
    let mut by_shape: Vec<([Powers; 2], [usize; 2])> = Vec::new();
    for (a, b) in (0..terms.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let (left, right) = (
            without(&terms[a].variables, &terms[b].variables),
            without(&terms[b].variables, &terms[a].variables),
        );
        by_shape.push(if left < right { ([left, right], [a, b]) } else { ([right, left], [b, a]) });
    }
    by_shape.sort_unstable();

    let mut found: BTreeMap<Binomial, Vec<[usize; 2]>> = BTreeMap::new();
    for ([left, right], [a, b]) in
        by_shape.chunk_by(|x, y| x.0 == y.0).filter(|same| same.len() > 1).flatten()
    {
        let orders = [([left, right], [*a, *b]), ([right, left], [*b, *a])];
        let Some(([first, second], pair)) = orders
            .into_iter()
            .find(|(_, [a, b])| divides(graph, terms[*a].coefficient, terms[*b].coefficient))
        else {
            continue;
        };
        let ratio = quotient(graph, terms[pair[1]].coefficient, terms[pair[0]].coefficient);
        let pairs = found
            .entry(Binomial { first: first.clone(), second: second.clone(), ratio })
            .or_default();
        if !pairs.iter().flatten().any(|used| pair.contains(used)) {
            pairs.push(pair);
        }
    }
    let scored = found.into_iter().filter(|(_, pairs)| pairs.len() > 1).map(|(binomial, pairs)| {
        let size = binomial.first.len() + binomial.second.len();
        (((pairs.len() - 1) * size) as f64 * (0.5 + random.unit()), (binomial, pairs))
    });
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}
