//! The derivation as the pages show it: under the user's names wherever that is possible.

use std::ops::Range;

use super::cancellation::{self, Cancellations};
use super::functions::{self, FunctionEntry};
use crate::algebra::{Graph, Id, Polynomial};
use crate::check::{Model, NamedModel, are_equal, with_names};
use crate::derive::{self, Derived};
use crate::discretise::{self, Update};
use crate::lex::{Ident, Source};
use crate::method::Method;
use crate::optimise::Optimised;

pub struct Reading {
    /// The two sides of each equation. Empty if the names could not be kept.
    pub sides: Vec<[Id; 2]>,
    /// `u_t` and any `u_tt`, each for every unknown.
    pub time_derivatives: Vec<Vec<Polynomial>>,
    /// Those of the methods that can run.
    pub updates: Vec<Update>,
    pub cancellations: Option<Cancellations>,
    /// Every function, with the derivatives that are declared or that the rest uses.
    pub entries: Vec<FunctionEntry>,
}

impl Reading {
    pub fn new(
        graph: &mut Graph,
        source: &Source,
        model: &Model,
        derived: &Derived,
        updates: &[Update],
        optimised: &Optimised,
    ) -> Self {
        let can_run = |update: &&Update| optimised.refusal(update.method).is_none();
        let running: Vec<Update> = updates.iter().filter(can_run).cloned().collect();
        let checked = 0..graph.functions.len();
        if let Some(named) = Self::with_names(graph, source, model, derived, &running) {
            return named;
        }
        let time_derivatives: Vec<_> = derived.time_derivatives.iter().take(2).cloned().collect();
        let cancellations = cancellations(graph, model, &time_derivatives[0], updates);
        let (sides, entries) = Default::default();
        let bare = Self { sides, time_derivatives, updates: running, cancellations, entries };
        let entries = bare.entries(graph, model, checked).unwrap_or_default();
        Self { entries, ..bare }
    }

    /// `None` if that passes a limit, or if declared derivatives define each other in a circle.
    fn with_names(
        graph: &mut Graph,
        source: &Source,
        model: &Model,
        derived: &Derived,
        running: &[Update],
    ) -> Option<Self> {
        let NamedModel { model: mut named, sides, functions } =
            graph.attempt(|graph| with_names(graph, source, model)).ok()?.ok()?;
        // Only what runs is shown, but the wide update tells what the compact one leaves out.
        let wanted = running.iter().map(|update| update.method);
        let wide = wanted.clone().any(|own| own == Method::Compact).then_some(Method::Wide);
        let listed = |own: Method| (own, Ident { text: own.name(), span: named.equations[0].span });
        named.methods.listed = Some(wanted.chain(wide).map(listed).collect());

        // That a function is constant or linear shows only once it is written out.
        let own = graph.attempt(|graph| derive::derive(graph, &named)).ok()?.ok()?;
        let own = Derived { cancels: derived.cancels, ..own };
        let mut all = discretise::corrected(graph, &named, &own);
        for method in [Method::Chebyshev, Method::ChebyshevSixth] {
            all.push(discretise::rates(graph, &named, &own, method));
        }
        let updates = running.iter().map(|real| {
            let named = all.iter().find(|own| own.method == real.method);
            named.filter(|named| is_same_update(graph, model, named, real)).unwrap_or(real).clone()
        });
        let updates = updates.collect();
        let time_derivatives: Vec<_> = own.time_derivatives.into_iter().take(2).collect();
        let cancellations = cancellations(graph, model, &time_derivatives[0], &all);
        let bare = Self { sides, time_derivatives, updates, cancellations, entries: Vec::new() };
        Some(Self { entries: bare.entries(graph, model, functions)?, ..bare })
    }

    fn entries(
        &self,
        graph: &mut Graph,
        model: &Model,
        own: Range<usize>,
    ) -> Option<Vec<FunctionEntry>> {
        let increments = self.updates.iter().filter(|update| update.face_form.is_none());
        let increments = increments.flat_map(|update| update.polynomials.iter().flatten());
        let forms = self.updates.iter().flat_map(|update| &update.face_form);
        let forms = forms.flat_map(|form| form.corrections.iter().chain([&form.second]));
        let shown = self.time_derivatives.iter().flatten().chain(increments).chain(forms);
        let mut wanted = functions::called_by(graph, shown.flat_map(Polynomial::atoms));
        let bodies = graph.functions[own].iter().flat_map(|function| &function.bodies);
        wanted.extend(bodies.map(|body| body.0.clone()));
        let mut entries = functions::entries(graph, model, wanted)?;
        entries.sort_by_key(|entry| functions::rank(&entry.signature));
        // An update that is shown written out has its own copy of a function.
        let mut seen = Vec::new();
        entries.reverse();
        entries.retain(|FunctionEntry { signature, .. }| {
            let name = graph.functions[signature.function].name_of(&signature.orders);
            let is_new = !seen.contains(&name);
            seen.push(name);
            is_new
        });
        entries.reverse();
        Some(entries)
    }

    pub fn update(&self, method: Method) -> Option<&Update> {
        self.updates.iter().find(|update| update.method == method)
    }

    /// The equations as written, and the definitions that have no entry to show them.
    pub fn quoted(&self, graph: &Graph, model: &Model) -> Vec<String> {
        let has_entry = |name: &str| {
            self.entries.iter().any(|FunctionEntry { signature, .. }| {
                graph.functions[signature.function].name_of(&signature.orders) == name
            })
        };
        let rest = model.wording.definitions.iter().filter(|own| !has_entry(&own.0));
        model.wording.equations.iter().chain(rest.map(|own| &own.1)).cloned().collect()
    }
}

/// A sentence on what the equation as written does not show, unless its space is flat.
pub fn geometry(model: &Model, written: impl Fn(&str) -> String) -> Option<String> {
    let (name, centre) = match model.radial_power {
        0 => return None,
        1 => ("cylindrical", "axis"),
        _ => ("spherical", "centre"),
    };
    let radius = written(&model.names.axes[model.axes[0]]);
    Some(format!("The geometry is {name}: {radius} is the distance from the {centre}."))
}

fn cancellations(
    graph: &mut Graph,
    model: &Model,
    rates: &[Polynomial],
    updates: &[Update],
) -> Option<Cancellations> {
    graph.attempt(|graph| cancellation::find(graph, model, rates, updates)).ok()?
}

/// In a sphere or a cylinder, how often a term is corrected depends on the power of the radius that
/// it shows, and a name can hide one. Every other update follows from the equation's value alone.
fn is_same_update(graph: &mut Graph, model: &Model, named: &Update, real: &Update) -> bool {
    let (Ok(named), Ok(real)) = (&named.polynomials, &real.polynomials) else { return false };
    model.radial_power == 0
        || named.iter().zip(real).all(|(named, real)| {
            graph.attempt(|graph| {
                let [named, real] = [named, real].map(|own| own.to_expression(graph));
                named == real || are_equal(graph, named, real)
            }) == Ok(true)
        })
}
