//! The text of `EXPLANATION`.

use crate::algebra::{Graph, Polynomial, Printer};
use crate::check::Model;
use crate::derive::{Balance, Derived};
use crate::discretise::{Method, Update};
use crate::optimise::Optimised;

/// Longer polynomials are written one term to a line.
const TERMS_ON_ONE_LINE: usize = 5;

pub fn explanation(
    graph: &Graph,
    model: &Model,
    derived: &Derived,
    updates: &[Update],
    optimised: &Optimised,
) -> String {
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
    text += "\nThe flux form balances each cell:\n\n";
    for (field, balance) in optimised.balances.iter().enumerate() {
        text += &flux_form(&mut printer, model, field, balance);
    }
    if !printer.definitions.is_empty() {
        text += &format!("\nwhere\n\n    {}\n", printer.definitions.join("\n    "));
    }
    text += "\nMethods:\n\n";
    let available = optimised
        .kernels
        .iter()
        .filter(|kernel| !kernel.square)
        .map(|kernel| (kernel.method, "available".into()));
    let refused =
        optimised.refusals.iter().map(|(method, why)| (*method, format!("not available: {why}")));
    let mut verdicts: Vec<(Method, String)> = available.chain(refused).collect();
    verdicts.sort_by_key(|verdict| verdict.0 as usize);
    for (method, verdict) in verdicts {
        text += &format!("    {:<14}{verdict}\n", method.name());
    }
    text
}

/// The equation as a balance, and then each flux. `-J` is written, so that diffusion is positive.
fn flux_form(printer: &mut Printer<'_>, model: &Model, field: usize, balance: &Balance) -> String {
    let name = &model.names.unknowns[field];
    let (mut terms, mut fluxes): (Vec<String>, String) = Default::default();
    for (index, group) in balance.groups.iter().enumerate() {
        for &axis in &model.axes {
            let (flux, integrand, along) =
                (group.fluxes[axis], group.integrands[axis], &model.names.axes[axis]);
            let mut parts: Vec<String> = Vec::new();
            parts.extend((flux != Graph::ZERO).then(|| printer.expression(flux)));
            parts
                .extend((integrand != Graph::ZERO).then(|| {
                    format!("the integral of {} over {name}", printer.operand(integrand))
                }));
            if parts.is_empty() {
                continue;
            }
            let symbol = format!("J{}[{name}, {along}]", "'".repeat(index));
            let outer = if index == 0 {
                String::new()
            } else {
                format!("{}*", printer.operand(group.outer))
            };
            terms.push(format!("- {outer}({symbol})_{along}"));
            fluxes += &format!("        -{symbol} = {}\n", parts.join(" + "));
        }
    }
    for rest in [balance.plain, balance.source].into_iter().filter(|&rest| rest != Graph::ZERO) {
        terms.push(format!("+ {}", printer.operand(rest)));
    }
    let left = if balance.storage.parts.is_empty() {
        let capacity = balance.storage.capacity;
        if capacity == Graph::ONE {
            format!("{name}_t")
        } else {
            format!("{}*{name}_t", printer.operand(capacity))
        }
    } else {
        let mut parts: Vec<String> = Vec::new();
        for part in &balance.storage.parts {
            let weight = if part.weight == Graph::ONE {
                String::new()
            } else {
                format!("{}*", printer.operand(part.weight))
            };
            parts.extend(
                (part.content != Graph::ZERO)
                    .then(|| format!("{weight}{}", printer.operand(part.content))),
            );
            parts.extend((part.capacity != Graph::ZERO).then(|| {
                format!("{weight}the integral of {} over {name}", printer.operand(part.capacity))
            }));
        }
        fluxes += &format!("        W[{name}] = {}\n", parts.join(" + "));
        format!("W[{name}]_t")
    };
    let right = if terms.is_empty() { "0".into() } else { terms.join(" ") };
    format!("    {left} = {}\n{fluxes}", right.trim_start_matches("+ "))
}
