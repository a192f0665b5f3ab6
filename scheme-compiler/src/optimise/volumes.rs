//! The flux form as code. It is taken as written: its limiters leave nothing to nest.

use super::pointwise::{block, term};
use super::translate::Translator;
use super::{Block, Op, Term, Tiers, Value, with_offset};
use crate::algebra::{Graph, Id, Symbol};
use crate::check::Model;

use crate::discretise::{FluxScheme, Rule};

/// All of the flux form but its kernel.
pub struct FluxParts {
    pub scheme: FluxScheme,
    /// One output per unknown, and one per coefficient of the linearisation.
    pub wall_rates: Block,
    pub coefficients: Block,
    /// The functions of each of the scheme's averages, and the parts of each of its curves.
    pub averages: Vec<Vec<Term>>,
    pub curves: Vec<Vec<[Option<Term>; 2]>>,
}

pub fn translate(
    translator: &mut Translator<'_>,
    model: &Model,
    scheme: FluxScheme,
) -> (Tiers, FluxParts) {
    let rates: Vec<Value> = scheme.rates.iter().map(|&rate| translator.expression(rate)).collect();
    let coefficients: Vec<Id> =
        scheme.coefficients.iter().map(|coefficient| coefficient.value).collect();
    let averages = (scheme.averages.iter())
        .map(|average| average.functions.iter().map(|&id| term(translator, id)).collect())
        .collect();
    let mut optional = |id: Id| (id != Graph::ZERO).then(|| term(translator, id));
    let curves = (scheme.curves.iter())
        .map(|curve| curve.parts.iter().map(|part| part.map(&mut optional)).collect())
        .collect();
    let parts = FluxParts {
        wall_rates: block(translator, &scheme.wall_rates),
        coefficients: block(translator, &coefficients),
        averages,
        curves,
        scheme,
    };
    name_averages(translator, &parts);
    (Tiers::new(&translator.code, &rates, &[], model.axes.len()), parts)
}

/// Tells the reader of the generated code what each average is of, and where it is taken.
fn name_averages(Translator { code, names, .. }: &mut Translator<'_>, parts: &FluxParts) {
    let mut labels: Vec<(String, String)> = Vec::new();
    for (average, functions) in parts.scheme.averages.iter().zip(&parts.averages) {
        let (mut site, mut place) = (String::new(), "the node's cell".to_owned());
        for (axis, (name, by)) in names.axes.iter().zip(average.site.offset).enumerate() {
            if average.site.edge == Some(axis) {
                site += &format!("_{name}{}", if by < 0 { "m" } else { "p" });
                place = format!("the edge from node {by} to node {} along {name}", by + 1);
            } else if by != 0 {
                site = with_offset(&site, name, by);
                place += &format!(", moved by {by} along {name}");
            }
        }
        let (name, kind) = match average.rule {
            Rule::Mean => ("mean", "The mean"),
            Rule::Midpoint => ("midpoint", "The middle value"),
            Rule::Harmonic => ("harmonic", "The harmonic mean"),
            Rule::Mixture => {
                labels.push((
                    format!("share{site}"),
                    format!("The share of the first of two materials, on {place}."),
                ));
                for (function, material) in
                    functions.iter().flat_map(|own| [(own, "first"), (own, "second")])
                {
                    labels.push((
                        format!("{material}{site}"),
                        format!("{} in the {material} material, on {place}.", function.text),
                    ));
                }
                continue;
            }
        };
        labels.push((
            format!("{name}{site}"),
            format!("{kind} of {} on {place}.", functions[0].text),
        ));
    }
    for value in code.names.keys().copied().collect::<Vec<Value>>() {
        if let Op::Input(Symbol::Average { index, .. }) = *code.op(value) {
            code.names.insert(value, labels[index].0.clone());
            code.notes.insert(value, labels[index].1.clone());
        }
    }
}
