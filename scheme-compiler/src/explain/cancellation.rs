//! Takes the factor `r - 1/6` out of the terms that the compact update leaves out.

use crate::algebra::{Graph, Id, Jet, Number, Polynomial, Symbol};
use crate::check::Model;
use crate::discretise::Update;
use crate::method::Method;

pub struct Cancellations {
    /// By unknown and stored axis: its diffusion coefficient.
    pub diffusions: Vec<[Polynomial; 3]>,
    /// By equation.
    pub terms: Vec<Vec<Vanishing>>,
}

/// `cofactor * (r - 1/6) * quotient`, where `r` is the mean of the step ratios along `axis` of the
/// equation's own unknown and of `field`.
pub struct Vanishing {
    pub cofactor: Polynomial,
    pub quotient: Id,
    pub field: usize,
    pub axis: usize,
}

/// `None` unless those terms add up to exactly what the compact update lacks of the wide one.
pub fn find(
    graph: &mut Graph,
    model: &Model,
    rates: &[Polynomial],
    updates: &[Update],
) -> Option<Cancellations> {
    let increments = |method: Method| {
        updates.iter().find(|update| update.method == method)?.polynomials.as_ref().ok()
    };
    let (wide, compact) = (increments(Method::Wide)?, increments(Method::Compact)?);
    let diffusion = |(field, rate): (usize, &Polynomial)| {
        [0, 1, 2].map(|axis| rate.partial(graph, Symbol::Jet(Jet::value(field).along(axis, 2))))
    };
    let diffusions: Vec<[Polynomial; 3]> = rates.iter().enumerate().map(diffusion).collect();
    let step = graph.symbol(Symbol::Step);
    let mut terms: Vec<Vec<Vanishing>> = Vec::new();
    for equation in 0..model.equations.len() {
        let (mut rest, mut found) = (wide[equation].clone(), Vec::new());
        rest.add(&compact[equation], -Number::ONE);
        for jet in rest.jets(graph) {
            let Some(axis) = jet.orders.iter().position(|&order| order > 2) else { continue };
            // The part that is linear in the step comes from the error of a difference, and is the
            // 1/6.
            let mut cofactor = Polynomial::default();
            for (monomial, weight) in rest
                .partial(graph, Symbol::Jet(jet))
                .terms()
                .filter(|term| term.0.contains(&(step, 1)))
            {
                cofactor.add(&Polynomial::term(monomial.clone(), weight), Number::integer(-6));
            }
            let per_diffusion = Polynomial::term(
                vec![(step, 1), (graph.symbol(Symbol::Spacing(axis)), -2)],
                Number::fraction(1, 2),
            );
            let mut factor = Polynomial::term(Vec::new(), Number::fraction(-1, 6));
            for field in [equation, jet.field] {
                factor.add_product(graph, &per_diffusion, &diffusions[field][axis]);
            }
            let quotient = graph.jet(jet);
            let whole = cofactor
                .times(graph, &factor)
                .times(graph, &Polynomial::term(vec![(quotient, 1)], Number::ONE));
            rest.add(&whole, -Number::ONE);
            found.push(Vanishing { cofactor, quotient, field: jet.field, axis });
        }
        // Weights that are not exact fractions can leave round-off.
        let size = wide[equation].terms().map(|term| term.1.value().abs()).fold(0.0, f64::max);
        if graph.trouble.is_some() || rest.terms().any(|term| term.1.value().abs() > 1e-13 * size) {
            return None;
        }
        found.sort_by_key(|term| term.axis);
        terms.push(found);
    }
    Some(Cancellations { diffusions, terms })
}
