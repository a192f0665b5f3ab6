//! Turns time derivatives into the update of each method.
//!
//! It assumes that the derivatives are polynomials in jets. In an update, a jet stands for its
//! least central difference quotient, which is accurate to second order. The compact method is that
//! of Zhang, Zhang and Sun, and `docs/method.md` derives the others from it.

mod conservative;
mod taylor;
mod volumes;

use syn::Result;

use crate::algebra::{Graph, Polynomial, Symbol};
use crate::check::{Model, untroubled};
use crate::derive::{Derived, Refusal};
pub use conservative::FaceForm;
pub use taylor::in_differences;
pub use volumes::{FluxScheme, Rule, flux_scheme};

/// Named as the runtime's `Method`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Classical,
    Compact,
    Conservative,
    Wide,
    Sixth,
    Chebyshev,
    ChebyshevSixth,
    Flux,
}

impl Method {
    /// Whether its kernel gives rates, for the runtime to integrate, and not the next values.
    pub fn gives_rates(self) -> bool {
        matches!(self, Self::Flux | Self::Chebyshev | Self::ChebyshevSixth)
    }

    /// As case files spell it.
    pub fn name(self) -> String {
        format!("{self:?}").replace("vSixth", "v6").to_lowercase()
    }
}

pub const NEEDS_ORDER_6: Refusal = "its macro does not say `order 6;`";

pub struct Update {
    pub method: Method,
    /// `u_next - u` for each unknown.
    pub increments: std::result::Result<Vec<Polynomial>, Refusal>,
    /// For the conservative method: the same before its fluxes were taken to the faces.
    pub face_form: Option<FaceForm>,
}

pub fn discretise(graph: &mut Graph, model: &Model, derived: &Derived) -> Result<Vec<Update>> {
    let series = &derived.time_derivatives;
    let radius = (model.radial_power > 0).then(|| graph.symbol(Symbol::coordinate(model.axes[0])));
    let classical = taylor::increments(graph, &series[..1], None);
    let wide = taylor::increments(graph, &series[..2], radius);
    let reaches_far =
        |atom| graph.as_jet(atom).is_some_and(|jet| jet.orders.iter().any(|&order| order > 2));
    let compact = derived
        .cancels
        .map(|()| wide.iter().map(|increment| increment.without(reaches_far)).collect());
    let conservative = derived
        .flux_form
        .as_ref()
        .map(|form| conservative::increment(graph, &model.axes, form, &series[0]));
    let (conservative, face_form) = match conservative {
        Ok((increment, form)) => (Ok(vec![increment]), Some(form)),
        Err(&refusal) => (Err(refusal), None),
    };
    let sixth = if series.len() > 2 {
        Ok(taylor::increments(graph, series, radius))
    } else {
        Err(NEEDS_ORDER_6)
    };
    untroubled(graph, model.equations[0].span)?;
    let update = |method: Method, increments| Update { method, increments, face_form: None };
    Ok(vec![
        update(Method::Classical, Ok(classical)),
        update(Method::Compact, compact),
        Update { face_form, ..update(Method::Conservative, conservative) },
        update(Method::Wide, Ok(wide)),
        update(Method::Sixth, sixth),
    ])
}
