//! The flux form as code. It is taken as written: its limiters leave nothing to nest.

use super::pointwise::{block, term};
use super::translate::Translator;
use super::{Block, Term, Tiers, Value};
use crate::algebra::{Graph, Id};
use crate::check::Model;
use crate::derive::Balance;
use crate::discretise::{FluxScheme, flux_scheme};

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
    balances: &[Balance],
) -> (Tiers, FluxParts) {
    let scheme = flux_scheme(translator.graph, &model.axes, balances);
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
    (Tiers::new(&translator.code, &rates, &[], model.axes.len()), parts)
}
