//! Tells the pages which names are taken, so that no name on them stands for two things.

use super::functions::FunctionEntry;
use crate::algebra::{Depends, Graph, Names};
use crate::check::Model;

/// The model's names, with those of its functions and of their derivatives.
pub fn on_pages(graph: &Graph, model: &Model, entries: &[FunctionEntry]) -> Names {
    let derivatives = entries.iter().map(|own| &own.signature).filter(|own| own.order() > 0);
    let derivatives: Vec<String> =
        derivatives.map(|own| graph.functions[own.function].name_of(&own.orders)).collect();
    // To declare a derivative is not to choose its name.
    let defined = model.wording.definitions.iter().map(|own| &own.0);
    let defined = defined.filter(|name| !derivatives.contains(name));
    let functions = graph.functions.iter().map(|own| &own.name).chain(defined).cloned().collect();
    Names { functions, derivatives, ..model.names.clone() }
}

/// The names in one function's formula. An argument gives way to a parameter that the formula reads
/// by way of another definition.
pub fn within(graph: &Graph, names: &Names, entry: &FunctionEntry) -> Names {
    let read = entry.formula.into_iter().flat_map(|own| graph.symbols(own, Depends::PARAMETER));
    let read: Vec<String> = read.map(|symbol| names.symbol(symbol)).collect();
    let arguments = graph.functions[entry.signature.function].arguments.iter();
    let distinct = |own: &String| if read.contains(own) { names.fresh(own) } else { own.clone() };
    Names { arguments: arguments.map(distinct).collect(), ..names.clone() }
}
