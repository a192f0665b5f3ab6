//! Opaque functions and declared derivatives: checks them and enters them in the graph.

use super::compare::{Agreement, compare};
use super::lower::Lowering;
use super::scope::derivative_named;
use super::{Opaque, untroubled};
use crate::algebra::{Body, Depends, Function, Id, Names, Notation, Printer, Signature, Symbol};
use crate::error::{Error, Result, Span, all};
use crate::parse::Rhs;

#[derive(Default)]
pub struct Declared {
    pub opaque: Vec<Opaque>,
    pub spans: Vec<Span>,
    pub unchecked: Vec<Signature>,
    pub unproven: Vec<String>,
}

/// A definition, and which derivative of its family's function it gives.
type Member = (usize, Vec<u8>);

/// The functions of one scheme that are opaque or have declared derivatives, with their formulas.
pub struct Families(Vec<(Vec<Member>, Vec<Option<Id>>)>);

pub fn register(lowering: &mut Lowering<'_>) -> Result<(Declared, Families)> {
    let mut declared = Declared::default();
    let families = families(lowering)?;
    // Rust bodies are registered first, so that formulas find them whatever the order of
    // declaration.
    for (function, members) in families.iter().enumerate() {
        let base = &lowering.outline.definitions[members[0].0];
        let mut bodies: Vec<(Signature, Body)> = Vec::new();
        for (index, orders) in members {
            let definition = &lowering.outline.definitions[*index];
            if let Rhs::Rust(block) = definition.body {
                bodies.push((
                    Signature { function, orders: orders.clone() },
                    Body::Opaque(declared.opaque.len()),
                ));
                declared
                    .opaque
                    .push(Opaque { arguments: definition.arguments.clone(), body: block });
            }
        }
        if matches!(base.body, Rhs::Rust(_)) {
            lowering.functions.insert(members[0].0, function);
        }
        let function = Function::new(base.name.clone(), base.argument_names());
        lowering.graph.functions.push(Function { bodies, ..function });
        declared.spans.push(base.span);
    }
    lowering.first_given = lowering.graph.functions.len();
    for (index, given) in lowering.outline.givens.iter().enumerate() {
        let arguments = given.variables.iter().map(|&own| lowering.outline.names.symbol(own));
        let is_curve = matches!(given.variables[0], Symbol::Jet(_));
        lowering.graph.functions.push(Function {
            given: Some(index),
            implied: if is_curve { Vec::new() } else { given.variables.clone() },
            ..Function::new(given.name.clone(), arguments.collect())
        });
        declared.spans.push(given.span);
    }
    let formulas: Vec<Vec<Option<Id>>> =
        families.iter().map(|members| formulas(lowering, members)).collect::<Result<_>>()?;
    for (function, (members, formulas)) in families.iter().zip(&formulas).enumerate() {
        enter(lowering, function, members, formulas)?;
    }
    Ok((declared, Families(families.into_iter().zip(formulas).collect())))
}

/// Refuses each declared derivative that is wrong, and lists those that cannot be judged here.
pub fn verify(
    lowering: &mut Lowering<'_>,
    declared: &mut Declared,
    families: &Families,
) -> Result<()> {
    let mut wrong: Vec<Result<()>> = Vec::new();
    for (function, (members, formulas)) in families.0.iter().enumerate() {
        for position in 1..members.len() {
            let (index, orders) = &members[position];
            let signature = Signature { function, orders: orders.clone() };
            match verdict(lowering, members, formulas, position) {
                Some(Ok(Agreement::Unproven)) => {
                    lowering.graph.functions[function].bodies.retain(|own| own.0 != signature);
                    declared.unproven.push(lowering.outline.definitions[*index].name.clone());
                }
                Some(result) => wrong.push(result.map(drop)),
                None => declared.unchecked.push(signature),
            }
            untroubled(lowering.graph, declared.spans[function])?;
        }
    }
    all(wrong).map(drop)
}

/// Each function that is opaque or has declared derivatives, followed by those, lowest first.
fn families(lowering: &Lowering<'_>) -> Result<Vec<Vec<Member>>> {
    let definitions = &lowering.outline.definitions;
    let mut families: Vec<Vec<Member>> = definitions
        .iter()
        .enumerate()
        .map(|(index, definition)| vec![(index, vec![0; definition.arguments.len()])])
        .collect();
    for (index, definition) in definitions.iter().enumerate() {
        let Some((base, orders)) = derivative_named(lowering.outline, &definition.name) else {
            continue;
        };
        let refuse = |message: String| Err(Error::new(definition.span, message));
        if derivative_named(lowering.outline, &definitions[base].name).is_some() {
            return refuse(
                "write all the subscripts of a derivative together, as in `f_uu`".into(),
            );
        }
        if definition.arguments.len() != orders.len() {
            return refuse(format!(
                "a derivative takes the arguments of its function; write `{}({})`",
                definition.name,
                definitions[base].argument_names().join(", ")
            ));
        }
        if let Some((twin, _)) = families[base].iter().find(|member| member.1 == orders) {
            return refuse(format!(
                "this is the same derivative as `{}`; keep one",
                definitions[*twin].name
            ));
        }
        families[index].clear();
        families[base].push((index, orders));
    }
    families.retain(|members| {
        members.len() > 1
            || members.first().is_some_and(|base| matches!(definitions[base.0].body, Rhs::Rust(_)))
    });
    for members in &mut families {
        members.sort_by_key(|member| member.1.iter().sum::<u8>());
    }
    Ok(families)
}

fn formulas(lowering: &mut Lowering<'_>, members: &[Member]) -> Result<Vec<Option<Id>>> {
    let placeholders = lowering.placeholders(members[0].1.len());
    let formula = |(index, _): &Member| match lowering.outline.definitions[*index].body {
        Rhs::Formula(_) => lowering.body(*index, &placeholders).map(Some),
        Rhs::Rust(_) => Ok(None),
    };
    members.iter().map(formula).collect()
}

fn enter(
    lowering: &mut Lowering<'_>,
    function: usize,
    members: &[Member],
    formulas: &[Option<Id>],
) -> Result<()> {
    let reaches_out = |formula: &Option<Id>| {
        formula.is_some_and(|formula| lowering.graph.depends(formula).any(Depends::VARYING))
    };
    if let Some(position) = formulas.iter().position(reaches_out) {
        // The chain rule sees only a function's arguments. One that also uses the unknowns,
        // position or time directly is therefore written out wherever it is called.
        if formulas.iter().all(Option::is_some) {
            return Ok(());
        }
        let span = lowering.outline.definitions[members[position].0].span;
        return Err(Error::new(
            span,
            "beside Rust bodies a formula may use only its arguments and the parameters; pass the \
             rest as arguments",
        ));
    }
    for ((_, orders), formula) in members.iter().zip(formulas) {
        let signature = Signature { function, orders: orders.clone() };
        lowering.graph.functions[function]
            .bodies
            .extend(formula.map(|formula| (signature, Body::Formula(formula))));
    }
    lowering.functions.insert(members[0].0, function);
    Ok(())
}

/// Compares a declared derivative with the derived one, and refuses it if it is wrong. `None` if
/// Rust code stands in the way.
fn verdict(
    lowering: &mut Lowering<'_>,
    members: &[Member],
    formulas: &[Option<Id>],
    position: usize,
) -> Option<Result<Agreement>> {
    let (index, orders) = &members[position];
    let claimed = formulas[position]?;
    // The comparison starts from the lowest formula, so that one wrong derivative does not condemn
    // those above it.
    let (origin, from) = (0..position).find_map(|lower| {
        let from = &members[lower].1;
        formulas[lower].zip(from.iter().zip(orders).all(|(from, to)| from <= to).then_some(from))
    })?;
    let graph = &mut *lowering.graph;
    let derived = graph.derive_formula(origin, from, orders);
    let agreement = compare(graph, claimed, derived, origin)?;
    if agreement != Agreement::Wrong {
        return Some(Ok(agreement));
    }
    let definition = &lowering.outline.definitions[*index];
    let names = Names { arguments: definition.argument_names(), ..lowering.outline.names.clone() };
    let simplified = graph.simplified(derived);
    let mut printer = Printer::new(graph, &names, Notation::Plain);
    let right = printer.expression(simplified);
    let parts: String =
        printer.definitions.iter().map(|(name, text)| format!(" {name} = {text};")).collect();
    let (name, arguments) = (&definition.name, names.arguments.join(", "));
    let parts =
        if parts.is_empty() { parts } else { format!(" (where{})", parts.trim_end_matches(';')) };
    Some(Err(Error::new(
        definition.span,
        format!(
            "this derivative is wrong; write `{name}({arguments}) = {right};`{parts} or leave it \
             out to have it derived"
        ),
    )))
}
