//! `UPDATE`: the corrected update of one node, as a Rust function that compiles by itself.
//!
//! It follows the paper: the quotients, the functions, the Euler step, and the correction. Nothing
//! is regrouped for speed. `tests/generator/update.rs` holds the kernels to it.

mod compose;
mod identifiers;
mod listing;
mod quotients;
mod rust;
mod terms;

use super::functions;
use super::page::WIDTH;
use super::reading::{Reading, geometry};
use crate::algebra::{Graph, Jet, Notation, Polynomial, Printer, Signature, Symbol};
use crate::check::Model;
use crate::method::Method;
use crate::optimise::Optimised;
use compose::Composer;
use identifiers::Identifiers;
use listing::Listing;
use rust::RustWriter;
use terms::Sums;

const METHODS: [Method; 2] = [Method::Compact, Method::Wide];

pub fn page(graph: &mut Graph, model: &Model, reading: &Reading, optimised: &Optimised) -> String {
    let quoted = reading.quoted(graph, model);
    let Some(update) = METHODS.into_iter().find_map(|method| reading.update(method)) else {
        let reason = |method: Method| {
            let why = optimised.refusal(method).unwrap_or_default();
            format!("`{}` is not available: {why}.", method.name())
        };
        return absent(&quoted, &METHODS.map(reason));
    };
    let increments = update.polynomials.iter().flatten();
    let sums = graph.attempt(|graph| increments.map(|own| Sums::new(graph, own)).collect());
    let parts = sums.ok().and_then(|sums: Vec<Sums>| {
        let called = functions::called_by(graph, sums.iter().flat_map(Sums::expressions));
        Some((functions::entries(graph, model, called)?, sums))
    });
    let Some((entries, sums)) = parts else {
        return absent(&quoted, &[format!("`{}` is too large to show.", update.method.name())]);
    };
    let order = match update.method {
        Method::Compact => order_of_compact(graph, model, &reading.time_derivatives[0]),
        _ => "It reads two nodes to each side, and its order is 4.".into(),
    };
    let remarks = geometry(model, |axis| format!("`{axis}`")).into_iter().chain([order]);
    let remarks: Vec<String> = remarks.collect();
    let signatures: Vec<Signature> = entries.iter().map(|own| own.signature.clone()).collect();
    let identifiers = Identifiers::new(graph, &model.names, &model.axes, &signatures);
    let writer = RustWriter::new(graph, identifiers);
    Composer { writer, model, method: update.method, entries: &entries }
        .whole(&quoted, &remarks, &sums)
}

/// Comments alone, so that it still compiles.
fn absent(quoted: &[String], reasons: &[String]) -> String {
    let mut listing = Listing::opening("There is no corrected update to show for", quoted);
    reasons.iter().for_each(|reason| listing.comment(reason));
    listing.comment("`EXPLANATION` has the methods that can run.");
    listing.text
}

fn order_of_compact(graph: &mut Graph, model: &Model, rates: &[Polynomial]) -> String {
    let ratios = graph.attempt(|graph| {
        let pairs =
            (0..rates.len()).flat_map(|own| model.axes.iter().map(move |&axis| (own, axis)));
        let ratio = |(field, axis): (usize, usize)| {
            let slope = rates[field].partial(graph, Symbol::Jet(Jet::value(field).along(axis, 2)));
            let [step, spacing] =
                [Symbol::Step, Symbol::Spacing(axis)].map(|own| graph.symbol(own));
            let diffusion = slope.to_expression(graph);
            graph.product([(diffusion, 1), (step, 1), (spacing, -2)])
        };
        pairs.map(ratio).collect::<Vec<_>>()
    });
    let mut printer = Printer::new(graph, &model.names, Notation::Plain);
    let mut written: Vec<String> = Vec::new();
    for ratio in ratios.unwrap_or_default().into_iter().map(|own| printer.in_full(own, WIDTH)) {
        written.extend((!written.contains(&ratio)).then_some(ratio));
    }
    format!("Its order is 4 if {} = 1/6, and else 2.", written.join(" = "))
}
