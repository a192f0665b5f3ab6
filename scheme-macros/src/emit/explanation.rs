//! The text of `EXPLANATION`.

use crate::algebra::{Graph, Polynomial, Printer};
use crate::check::Model;
use crate::derive::Derived;
use crate::discretise::{Method, Update};

/// Longer polynomials are written one term to a line.
const TERMS_ON_ONE_LINE: usize = 5;

pub fn explanation(graph: &Graph, model: &Model, derived: &Derived, updates: &[Update]) -> String {
    let mut printer = Printer::new(graph, &model.names);
    let mut equations = |left: &str, polynomials: &[Polynomial]| -> String {
        let line = |(name, polynomial): (&String, &Polynomial)| {
            let separator = if polynomial.len() > TERMS_ON_ONE_LINE { "\n        " } else { " " };
            format!(
                "    {} = {}\n",
                left.replace('u', name),
                printer.polynomial(polynomial, separator)
            )
        };
        model.names.unknowns.iter().zip(polynomials).map(line).collect()
    };
    let mut text = format!("The equation:\n\n{}", equations("u_t", &derived.time_derivatives[0]));
    text += &format!(
        "\nIts second time derivative:\n\n{}",
        equations("u_tt", &derived.time_derivatives[1])
    );

    let available = |method: Method| {
        updates.iter().find(|update| update.method == method)?.increments.as_ref().ok()
    };
    let compact = available(Method::Compact)
        .map(|increments| ("compact update, of order 4 when every step ratio is 1/6", increments));
    if let Some((title, increments)) = compact.or(available(Method::Wide)
        .map(|increments| ("wide update, of order 4 at any stable step", increments)))
    {
        let step = model.names.fresh("tau");
        text += &format!(
            "\nThe {title}.\n{step} is the step, and each derivative stands for its least central \
             difference quotient:\n\n"
        );
        text += &equations("u_next - u", increments);
    }
    if !printer.definitions.is_empty() {
        text += &format!("\nwhere\n\n    {}\n", printer.definitions.join("\n    "));
    }
    text += "\nMethods:\n\n";
    for update in updates {
        let verdict = update
            .increments
            .as_ref()
            .map_or_else(|why| format!("not available: {why}"), |_| "available".into());
        text += &format!("    {:<14}{verdict}\n", format!("{:?}", update.method).to_lowercase());
    }
    text
}
