//! On square cells, rewrites `m*u_x + m*u_y` as `m*(u_x + u_y)` with the sum as one new atom.

use std::collections::BTreeMap;

use crate::algebra::{Graph, Id, Jet, Monomial, Node, Number, Polynomial, Symbol};

pub fn mirrored(graph: &mut Graph, increment: &Polynomial) -> Polynomial {
    let mut images: BTreeMap<Jet, Vec<Id>> = BTreeMap::new();
    for atom in increment.atoms() {
        if let Node::Symbol(Symbol::Difference(mut jet)) = *graph.node(atom) {
            jet.orders.sort_unstable();
            images.entry(jet).or_default().push(atom);
        }
    }
    let mut result = increment.clone();
    for atoms in images.values().filter(|atoms| atoms.len() > 1) {
        let sum = graph.sum(atoms.iter().map(|&atom| (atom, Number::ONE)));
        // Each round removes a term, so this ends.
        while let Some((cofactor, weight)) =
            shared_cofactor(&result, atoms).filter(|_| graph.spend(result.len()))
        {
            for (atom, sign) in
                atoms.iter().map(|&atom| (atom, -Number::ONE)).chain([(sum, Number::ONE)])
            {
                result.add(&Polynomial::term([&cofactor[..], &[(atom, 1)]].concat(), weight), sign);
            }
        }
    }
    result
}

/// A monomial that multiplies each of `atoms` with one sign, and the least of those weights.
fn shared_cofactor(polynomial: &Polynomial, atoms: &[Id]) -> Option<(Monomial, Number)> {
    let mut holding_first = polynomial.terms().filter(|(monomial, _)| {
        monomial.iter().any(|&(atom, power)| atom == atoms[0] && power > 0)
    });
    holding_first.find_map(|(monomial, first)| {
        let cofactor: Monomial = [&monomial[..], &[(atoms[0], -1)]].concat();
        let least = atoms[1..].iter().try_fold(first, |least, &atom| {
            let weight = polynomial.weight([&cofactor[..], &[(atom, 1)]].concat())?;
            (weight.is_negative() == first.is_negative())
                .then(|| if weight.value().abs() < least.value().abs() { weight } else { least })
        })?;
        Some((cofactor, least))
    })
}
