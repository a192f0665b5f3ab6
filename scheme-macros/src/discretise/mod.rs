//! Time derivatives to updates. In an update, a jet stands for its least central difference
//! quotient, which is second-order accurate.

mod conservative;
mod taylor;
mod volumes;

use syn::Result;

use crate::algebra::{Graph, Polynomial, Symbol};
use crate::check::{Model, untroubled};
use crate::derive::{Derived, Refusal};
pub use taylor::in_differences;
pub use volumes::{FluxScheme, flux_scheme};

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
        .map(|form| vec![conservative::increment(graph, &model.axes, form, &series[0])]);
    let sixth = if series.len() > 2 {
        Ok(taylor::increments(graph, series, radius))
    } else {
        Err(NEEDS_ORDER_6)
    };
    untroubled(graph, model.equations[0].span)?;
    Ok(vec![
        Update { method: Method::Classical, increments: Ok(classical) },
        Update { method: Method::Compact, increments: compact },
        Update {
            method: Method::Conservative,
            increments: conservative.map_err(|&refusal| refusal),
        },
        Update { method: Method::Wide, increments: Ok(wide) },
        Update { method: Method::Sixth, increments: sixth },
    ])
}
