//! The central difference quotients that stand for the derivatives.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::identifiers::{Identifiers, Thing};
use crate::algebra::{Jet, Symbol};

/// The name and the value of a `let` for each jet that has been used, and of what those are made
/// from. Each quotient is a first or a second difference of a lower one.
pub fn quotients(identifiers: &mut Identifiers<'_>, axes: &[usize]) -> Vec<(String, String)> {
    let jets = identifiers.used.iter().filter_map(|thing| match thing {
        Thing::Symbol(Symbol::Jet(jet)) => Some(*jet),
        _ => None,
    });
    let here: BTreeSet<Jet> = jets.collect();
    let lower = |jet: &Jet| Some(made_from(*jet)?.0);
    let around: BTreeSet<Jet> =
        here.iter().flat_map(|jet| std::iter::successors(lower(jet), lower)).collect();
    let mut all: Vec<Jet> = here.union(&around).copied().collect();
    all.sort_by_key(|jet| (jet.field, jet.order(), Reverse(jet.orders)));

    let mut lets: Vec<(String, String)> = Vec::new();
    for &jet in all.iter().filter(|jet| around.contains(jet) && jet.order() > 0) {
        let body = difference(identifiers, axes, jet, true);
        let closure = format!("|{}| {body}", indices(axes.len()).join(", "));
        lets.push((identifiers.of(Thing::Around(jet)), closure));
    }
    for &jet in all.iter().filter(|jet| here.contains(jet)) {
        let value = match around.contains(&jet) || jet.order() == 0 {
            true => {
                let zeros = vec!["0"; axes.len()].join(", ");
                format!("{}({zeros})", identifiers.of(Thing::Around(jet)))
            }
            false => difference(identifiers, axes, jet, false),
        };
        lets.push((identifiers.symbol(Symbol::Jet(jet)), value));
    }
    lets
}

pub fn indices(dimensions: usize) -> &'static [&'static str] {
    &["i", "j", "k"][..dimensions]
}

/// The lower jet, the axis along which it is differenced, and whether twice.
fn made_from(jet: Jet) -> Option<(Jet, usize, bool)> {
    let axis = jet.orders.iter().rposition(|&order| order > 0)?;
    let (mut lower, is_second) = (jet, jet.orders[axis] > 1);
    lower.orders[axis] -= 1 + u8::from(is_second);
    Some((lower, axis, is_second))
}

/// At this node, or else at the one that the indices give.
fn difference(
    identifiers: &mut Identifiers<'_>,
    axes: &[usize],
    jet: Jet,
    is_anywhere: bool,
) -> String {
    let (lower, along, is_second) = made_from(jet).expect("a value is no difference");
    let name = identifiers.of(Thing::Around(lower));
    let [below, middle, above] = [-1, 0, 1].map(|by: i32| {
        let offsets = axes.iter().zip(indices(axes.len())).map(|(&axis, &index)| {
            match (is_anywhere, if axis == along { by } else { 0 }) {
                (false, by) => by.to_string(),
                (true, 0) => index.to_owned(),
                (true, by) => format!("{index} {} 1", if by < 0 { '-' } else { '+' }),
            }
        });
        format!("{name}({})", offsets.collect::<Vec<String>>().join(", "))
    });
    let spacing = identifiers.symbol(Symbol::Spacing(along));
    match is_second {
        true => format!("({above} - 2.0 * {middle} + {below}) / {spacing}.powi(2)"),
        false => format!("({above} - {below}) / (2.0 * {spacing})"),
    }
}
