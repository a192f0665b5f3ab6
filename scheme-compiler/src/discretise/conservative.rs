//! The compact scheme in flux form. For `u_t + sum (f_i)_i = L u + s` with `L = sum a_i*D_i^2`:
//!
//! ```text
//! u_next = u + tau*(L u - sum (f_i)_i + s)
//!            + tau^2/2*(sum over i != j: a_i*a_j*u_iijj + L s + s_t + sum (G_i)_i)
//! G_i    = 2*a_i*(f_i)_ii - L f_i - (f_i)_t
//! ```
//!
//! The first term of `G_i` undoes the error of the central difference of `f_i` at ratio 1/6. The
//! `u_ii` in `G_i` cancel, so a face needs only its two nodes.

use crate::algebra::{Graph, Jet, Number, Polynomial, Symbol};
use crate::derive::{ConservedForm, Evolution};

/// `u_next - u = tau*(first - sum (f_i)_i) + tau^2/2*(second + sum (G_i)_i)`
#[derive(Clone, Default)]
pub struct FaceForm {
    pub first: Polynomial,
    pub second: Polynomial,
    /// `f_i` and `G_i`, by axis.
    pub fluxes: [Polynomial; 3],
    pub corrections: [Polynomial; 3],
}

/// Assumes one unknown with constant diffusion.
pub fn increment(
    graph: &mut Graph,
    axes: &[usize],
    form: &ConservedForm,
    rates: &[Polynomial],
) -> (Polynomial, FaceForm) {
    let half = Number::fraction(1, 2);
    let mut evolution = Evolution::new(rates);
    let diffused = |graph: &mut Graph, of: &Polynomial, axis: usize| {
        of.along(graph, axis).along(graph, axis).times(graph, &form.diffusion[axis])
    };
    let value = Polynomial::symbol(graph, Symbol::Jet(Jet::value(0)), 1);

    let second = evolution.in_time(graph, &form.source);
    let mut parts = FaceForm {
        first: form.source.clone(),
        second,
        fluxes: form.flux.clone(),
        ..FaceForm::default()
    };
    let (mut first, mut second) = (Polynomial::default(), Polynomial::default());
    for &axis in axes {
        let (flux, spread) = (&form.flux[axis], diffused(graph, &value, axis));
        parts.first.add(&spread, Number::ONE);
        parts.second.add(&diffused(graph, &form.source, axis), Number::ONE);
        let mut correction = diffused(graph, flux, axis);
        correction.add(&evolution.in_time(graph, flux), -Number::ONE);
        for &other in axes.iter().filter(|&&other| other != axis) {
            parts.second.add(&diffused(graph, &spread, other), Number::ONE);
            correction.add(&diffused(graph, flux, other), -Number::ONE);
        }
        parts.corrections[axis] =
            correction.without(|atom| graph.as_jet(atom).is_some_and(|jet| jet.orders[axis] > 1));
        first.add(&across_faces(graph, flux, axis), -Number::ONE);
        second.add(&across_faces(graph, &parts.corrections[axis], axis), Number::ONE);
    }
    first.add(&parts.first, Number::ONE);
    second.add(&parts.second, Number::ONE);
    let step = Polynomial::symbol(graph, Symbol::Step, 1);
    first.add_product(graph, &step, &second.scaled(half));
    (first.times(graph, &step), parts)
}

/// The difference quotient of `flux` between a node's two faces. A face takes the mean of its
/// nodes, so both of them see the same value there, and sums over the grid telescope.
fn across_faces(graph: &mut Graph, flux: &Polynomial, axis: usize) -> Polynomial {
    let per_spacing = Polynomial::symbol(graph, Symbol::Spacing(axis), -1);
    let normal = graph.jet(Jet::value(0).along(axis, 1));
    let mut difference = Polynomial::default();
    for (low, sign) in [(0, 1), (-1, -1)] {
        let [below, above] = [low, low + 1].map(|by| graph.jet(Jet::value(0).shifted(axis, by)));
        let jump = Polynomial::term(vec![(graph.subtract(above, below), 1)], Number::ONE);
        let slope = jump.times(graph, &per_spacing);
        for by in [low, low + 1] {
            let at_node = flux.substitute(graph, |graph, atom| {
                if atom == normal {
                    return Some(slope.clone());
                }
                let moved = graph.substitute(atom, &mut |graph, symbol| match symbol {
                    Symbol::Jet(jet) => Some(graph.jet(jet.shifted(axis, by))),
                    Symbol::Coordinate { axis: own, .. } if own == axis => {
                        Some(graph.symbol(Symbol::Coordinate { axis, shift: by }))
                    }
                    _ => None,
                });
                Some(Polynomial::term(vec![(moved, 1)], Number::ONE))
            });
            difference.add(&at_node, Number::fraction(sign, 2));
        }
    }
    difference.times(graph, &per_spacing)
}
