//! The equations once more, with every definition that can keep its name as a function of the graph.
//!
//! The kernels write most calls out, so that their terms can merge and cancel. People want
//! `f_uu(u)` instead. The same passes derive both, and differentiation commutes with writing a call
//! out, so the two are one update.

use std::ops::Range;

use super::lower::{Kept, Lowering, Undone};
use super::outline::Outline;
use super::scope::derivative_named;
use super::{Model, equation, untroubled};
use crate::algebra::{Body, Depends, Function, Graph, Id, Node, Resolved, Signature, Symbol};
use crate::error::Result;
use crate::lex::Source;
use crate::parse::{self, Rhs};

pub struct NamedModel {
    /// Fit for `derive` and `discretise`.
    pub model: Model,
    /// The two sides of each equation, with their derivatives left undone.
    pub sides: Vec<[Id; 2]>,
    /// The graph's functions that were made for it.
    pub functions: Range<usize>,
}

/// Assumes that `model` was checked from `source` into this graph.
pub fn with_names(graph: &mut Graph, source: &Source, model: &Model) -> Result<NamedModel> {
    let mut outline = Outline::gather(source, &parse::statements(source)?)?;
    // No call refers to the definition of a derivative, so to blank its name is to drop it.
    for definition in &mut outline.definitions {
        if model.unproven.contains(&definition.name) {
            definition.name.clear();
        }
    }
    let first = graph.functions.len();
    let first_given = graph.functions.iter().position(|own| own.given.is_some()).unwrap_or(0);
    let mut lowering = Lowering::new(&outline, graph);
    (lowering.first_given, lowering.kept) = (first_given, Some(Default::default()));
    for (index, definition) in outline.definitions.iter().enumerate() {
        if !definition.name.is_empty() && derivative_named(&outline, &definition.name).is_none() {
            lowering.keep(index)?;
        }
    }
    let (equations, exact) = equation::solve(&mut lowering)?;
    lowering.undone = Undone::FluxesAndContents;
    let sides = outline.equations.iter();
    let sides =
        sides.map(|(left, right)| Ok([lowering.outermost(left)?, lowering.outermost(right)?]));
    let sides = sides.collect::<Result<_>>()?;
    let model = Model { equations, exact, ..model.clone() };
    Ok(NamedModel { model, sides, functions: first..graph.functions.len() })
}

impl Lowering<'_> {
    /// `None` if the call is to be written out.
    pub(super) fn kept_call(
        &mut self,
        index: usize,
        orders: &[u8],
        arguments: &[Id],
    ) -> Result<Option<Id>> {
        // An equation must show that it is linear in `u_t`, and `div` that it is in `grad`.
        let must_show = |&own: &Id| self.graph.depends(own).any(Depends::RATE | Depends::STEP);
        let is_formula = matches!(self.outline.definitions[index].body, Rhs::Formula(_));
        if self.kept.is_none() || (is_formula && arguments.iter().any(must_show)) {
            return Ok(None);
        }
        Ok(self.keep(index)?.map(|kept| self.call_of(&kept, orders, arguments)))
    }

    fn call_of(&mut self, kept: &Kept, orders: &[u8], arguments: &[Id]) -> Id {
        let orders = [orders, &vec![0; kept.captured.len()]].concat();
        let signature = Signature { function: kept.function, orders };
        self.graph.apply(signature, [arguments, &kept.captured].concat())
    }

    /// A named number is that number here, since only then do the derivatives of a power end.
    pub(super) fn as_exponent(&mut self, exponent: Id) -> Id {
        fn written_out(graph: &mut Graph, id: Id) -> Id {
            graph.rewrite(id, &mut |graph, part| match &*graph.node(part) {
                Node::Apply(signature, arguments) if arguments.is_empty() => {
                    match graph.body(signature) {
                        Resolved::Formula(formula) => Some(written_out(graph, formula)),
                        Resolved::Opaque(_) | Resolved::Missing => None,
                    }
                }
                _ => None,
            })
        }
        if self.kept.is_none() {
            return exponent;
        }
        let value = written_out(self.graph, exponent);
        if self.graph.as_number(value).is_some() { value } else { exponent }
    }

    /// If names are kept, gives one to `value`, which plays this `role` for an unknown.
    pub(super) fn under_name(&mut self, role: &str, field: usize, value: Id) -> Id {
        let Outline { names, definitions, givens, .. } = self.outline;
        if self.kept.is_none() {
            return value;
        }
        let mut name = match &names.unknowns[..] {
            [_] => role.to_owned(),
            several => format!("{}_{role}", several[field]),
        };
        while names.fresh(&name) != name
            || definitions.iter().any(|own| own.name == name)
            || givens.iter().any(|own| own.name == name)
        {
            name.push('_');
        }
        self.enter(name, Vec::new(), value).map_or(value, |kept| self.call_of(&kept, &[], &[]))
    }

    fn keep(&mut self, index: usize) -> Result<Option<Kept>> {
        if let Some(known) = self.kept.as_ref().and_then(|all| all.get(&index)) {
            return Ok(known.clone());
        }
        let outer = (std::mem::replace(&mut self.undone, Undone::None), self.component.take());
        let kept = self.keep_afresh(index);
        (self.undone, self.component) = outer;
        kept
    }

    fn keep_afresh(&mut self, index: usize) -> Result<Option<Kept>> {
        let outline = self.outline;
        let definition = &outline.definitions[index];
        let placeholders = self.placeholders(definition.arguments.len());
        // An operator such as `L(w) = w_xx` has no formula in the values of its arguments.
        let formula = self.body(index, &placeholders).ok();
        untroubled(self.graph, definition.span)?;
        let kept = formula
            .and_then(|own| self.enter(definition.name.clone(), definition.argument_names(), own));
        self.kept.get_or_insert_default().insert(index, kept.clone());
        let Some(Kept { function, captured }) = &kept else { return Ok(None) };

        let checked = self.graph.functions.iter().find(|own| own.name == definition.name);
        let in_rust = checked.into_iter().flat_map(|own| &own.bodies).filter_map(|(own, body)| {
            let signature = Signature { function: *function, orders: own.orders.clone() };
            matches!(body, Body::Opaque(_)).then_some((signature, *body))
        });
        let in_rust: Vec<(Signature, Body)> = in_rust.collect();
        let bodies = &mut self.graph.functions[*function].bodies;
        bodies.retain(|_| matches!(definition.body, Rhs::Formula(_)));
        bodies.extend(in_rust);

        for (member, own) in outline.definitions.iter().enumerate() {
            let Some((base, mut orders)) = derivative_named(outline, &own.name) else { continue };
            if base != index || matches!(own.body, Rhs::Rust(_)) {
                continue;
            }
            let formula = self.body(member, &placeholders)?;
            let formula = self.over_arguments(formula, placeholders.len(), captured);
            orders.resize(placeholders.len() + captured.len(), 0);
            if !self.graph.depends(formula).any(Depends::VARYING) {
                let signature = Signature { function: *function, orders };
                self.graph.functions[*function].bodies.push((signature, Body::Formula(formula)));
            }
        }
        Ok(kept)
    }

    /// `None` if a subscript could not say what a derivative is by: if the formula reads a
    /// derivative of an unknown, or a variable that one of its arguments is named after.
    fn enter(&mut self, name: String, mut arguments: Vec<String>, formula: Id) -> Option<Kept> {
        let mut variables = self.graph.symbols(formula, Depends::VARYING);
        variables.sort_by_key(|own| (!matches!(own, Symbol::Jet(_)), *own == Symbol::Time));
        let names: Vec<String> =
            variables.iter().map(|&variable| self.outline.names.symbol(variable)).collect();
        if self.graph.depends(formula).any(Depends::DERIVATIVE | Depends::RATE)
            || names.iter().any(|name| arguments.contains(name))
        {
            return None;
        }
        let captured: Vec<Id> = variables.iter().map(|&own| self.graph.symbol(own)).collect();
        let formula = self.over_arguments(formula, arguments.len(), &captured);
        arguments.extend(names);
        variables.retain(|variable| !matches!(variable, Symbol::Jet(_)));
        let function = self.graph.functions.len();
        let signature = Signature { function, orders: vec![0; arguments.len()] };
        self.graph.functions.push(Function {
            bodies: vec![(signature, Body::Formula(formula))],
            is_kept: true,
            implied: variables,
            ..Function::new(name, arguments)
        });
        Some(Kept { function, captured })
    }

    /// Makes the `captured` variables the arguments from number `first` on.
    fn over_arguments(&mut self, formula: Id, first: usize, captured: &[Id]) -> Id {
        self.graph.rewrite(formula, &mut |graph, part| {
            let place = captured.iter().position(|&own| own == part)?;
            Some(graph.symbol(Symbol::Argument(first + place)))
        })
    }
}
