//! Recognises `u_t + sum f_i(u, x, t)_i = sum a_i*u_ii + s(u, x, t)`.

use super::{LinearTerm, Refusal, Role};
use crate::algebra::{Depends, Graph, Jet, Monomial, Node, Number, Polynomial, Symbol};
use crate::check::Model;

#[derive(Default)]
pub struct ConservedForm {
    pub diffusion: [Polynomial; 3],
    pub flux: [Polynomial; 3],
    pub source: Polynomial,
}

const NOT_A_FLUX: Refusal =
    "it has a term with a derivative that is not written as a flux, like `f(u)_x`";

/// Assumes constant diffusion.
pub fn flux_form(
    graph: &mut Graph,
    model: &Model,
    coefficients: &[LinearTerm],
) -> Result<ConservedForm, Refusal> {
    let [equation] = &model.equations[..] else {
        return Err("it is a system, and the method is for one unknown");
    };
    let mut form = ConservedForm::default();
    for coefficient in coefficients {
        if let Role::Diffusion(axis) = coefficient.role {
            form.diffusion[axis] = Polynomial::expand(graph, coefficient.value);
        }
    }
    for (monomial, weight) in Polynomial::expand(graph, equation.flux_form).terms() {
        if !monomial.iter().any(|factor| graph.depends(factor.0).any(Depends::DERIVATIVE)) {
            form.source.add(&Polynomial::term(monomial.clone(), weight), Number::ONE);
            continue;
        }
        let (varying, uniform): (Monomial, Monomial) = monomial
            .iter()
            .partition(|factor| graph.depends(factor.0).any(Depends::POSITION | Depends::SOLUTION));
        if let Some((axis, flux)) = antiderivative(graph, &varying)? {
            form.flux[axis].add_product(graph, &Polynomial::term(uniform, -weight), &flux);
        }
    }
    Ok(form)
}

/// Finds the axis and the flux whose derivative `term` is. Diffusion is left out of the flux.
fn antiderivative(
    graph: &mut Graph,
    term: &Monomial,
) -> Result<Option<(usize, Polynomial)>, Refusal> {
    let value = graph.jet(Jet::value(0));
    let power = term.iter().find(|factor| factor.0 == value).map_or(0, |factor| factor.1);
    let rest: Monomial = term.iter().copied().filter(|factor| factor.0 != value).collect();
    let [(derivative, 1)] = rest[..] else { return Err(NOT_A_FLUX) };
    match *graph.node(derivative) {
        Node::Symbol(Symbol::Jet(jet)) if jet.order() == 2 && power == 0 => Ok(None),
        Node::Symbol(Symbol::Jet(jet)) if jet.order() == 1 && power >= 0 => {
            let axis = jet.orders.iter().position(|&order| order == 1).ok_or(NOT_A_FLUX)?;
            Ok(Some((
                axis,
                Polynomial::term(
                    vec![(value, power + 1)],
                    Number::fraction(1, i64::from(power) + 1),
                ),
            )))
        }
        Node::Flux(axis, flux) if power == 0 => {
            let gradient = graph.jet(Jet::value(0).along(axis, 1));
            let convective = Polynomial::expand(graph, flux).without(|atom| atom == gradient);
            if convective.depends(graph).any(Depends::DERIVATIVE) {
                Err(NOT_A_FLUX)
            } else {
                Ok(Some((axis, convective)))
            }
        }
        _ => Err(NOT_A_FLUX),
    }
}
