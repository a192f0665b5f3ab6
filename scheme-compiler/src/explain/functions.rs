//! The user's functions and their derivatives, each with its formula and where that comes from.

use std::cmp::Reverse;
use std::collections::{BTreeMap, btree_map};

use rustc_hash::FxHashSet;

use crate::algebra::{Depends, External, Graph, Id, Node, Resolved, Signature, Symbol};
use crate::check::Model;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Defined,
    Declared,
    Derived,
    /// Derived, though it was declared.
    Replaced,
    Rust,
    DeclaredInRust,
    Given,
    /// A derivative of Rust code that was not declared.
    Missing,
}

impl Origin {
    pub fn remark(self) -> &'static str {
        match self {
            Self::Defined => "",
            Self::Declared => "declared",
            Self::Derived => "derived",
            Self::Replaced => "derived, as the declared one could not be confirmed",
            Self::Rust => "written in Rust",
            Self::DeclaredInRust => "declared in Rust",
            Self::Given => "given data",
            Self::Missing => "not declared",
        }
    }
}

#[derive(Clone)]
pub struct FunctionEntry {
    pub signature: Signature,
    pub origin: Origin,
    /// In the arguments that a call shows.
    pub formula: Option<Id>,
}

/// By function, then by order, with `f_uu` before `f_uv`.
pub fn rank(signature: &Signature) -> (usize, u32, Reverse<Vec<u8>>) {
    (signature.function, signature.order(), Reverse(signature.orders.clone()))
}

/// What the expressions call directly, in the order of [`rank`].
pub fn called_by(graph: &Graph, ids: impl IntoIterator<Item = Id>) -> Vec<Signature> {
    let (mut pending, mut seen): (Vec<Id>, _) = (ids.into_iter().collect(), FxHashSet::default());
    let mut calls: Vec<Signature> = Vec::new();
    while let Some(id) = pending.pop() {
        if graph.depends(id).any(Depends::PARAMETER) && seen.insert(id) {
            let node = graph.node(id);
            if let Node::Apply(signature, _) = &*node {
                calls.push(signature.clone());
            }
            pending.extend(node.operands());
        }
    }
    calls.sort_by_key(rank);
    calls.dedup();
    calls
}

/// An entry for each of `wanted` and for all that those call, each after the ones that it calls.
/// `None` if there is no such order, or if a limit is passed.
pub fn entries(
    graph: &mut Graph,
    model: &Model,
    mut wanted: Vec<Signature>,
) -> Option<Vec<FunctionEntry>> {
    let mut unlisted: BTreeMap<_, (FunctionEntry, Vec<Signature>)> = BTreeMap::new();
    while let Some(signature) = wanted.pop() {
        if let btree_map::Entry::Vacant(place) = unlisted.entry(rank(&signature)) {
            let entry = entry(graph, model, &signature)?;
            let calls = called_by(graph, entry.formula);
            wanted.extend_from_slice(&calls);
            place.insert((entry, calls));
        }
    }
    let mut listed: Vec<FunctionEntry> = Vec::new();
    while !unlisted.is_empty() {
        let is_ready =
            |calls: &[Signature]| calls.iter().all(|own| !unlisted.contains_key(&rank(own)));
        let first = unlisted.iter().find(|(_, (_, calls))| is_ready(calls))?.0.clone();
        listed.extend(unlisted.remove(&first).map(|own| own.0));
    }
    Some(listed)
}

fn entry(graph: &mut Graph, model: &Model, signature: &Signature) -> Option<FunctionEntry> {
    let function = &graph.functions[signature.function];
    let is_stated = function.bodies.iter().any(|body| body.0 == *signature);
    let is_unproven = model.unproven.contains(&function.name_of(&signature.orders));
    let shown = (0..function.shown()).map(Symbol::Argument);
    let arguments: Vec<Symbol> = shown.chain(function.implied.iter().copied()).collect();
    let resolved = graph.attempt(|graph| {
        let arguments: Vec<Id> = arguments.into_iter().map(|own| graph.symbol(own)).collect();
        graph.resolve(signature, &arguments)
    });
    let (origin, formula) = match (resolved.ok()?, signature.order()) {
        (Resolved::Formula(formula), 0) => (Origin::Defined, Some(formula)),
        (Resolved::Formula(formula), _) if is_stated => (Origin::Declared, Some(formula)),
        (Resolved::Formula(formula), _) => {
            let origin = if is_unproven { Origin::Replaced } else { Origin::Derived };
            (origin, Some(graph.simplified(formula)))
        }
        (Resolved::Opaque(External::Rust(_)), 0) => (Origin::Rust, None),
        (Resolved::Opaque(External::Rust(_)), _) => (Origin::DeclaredInRust, None),
        (Resolved::Opaque(External::Given { .. }), _) => (Origin::Given, None),
        (Resolved::Missing, _) => (Origin::Missing, None),
    };
    Some(FunctionEntry { signature: signature.clone(), origin, formula })
}
