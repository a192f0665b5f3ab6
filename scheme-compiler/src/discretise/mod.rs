//! Turns time derivatives into the update of each method.
//!
//! It assumes that the derivatives are polynomials in jets. In an update, a jet stands for its
//! least central difference quotient, which is accurate to second order. The compact method is that
//! of Zhang, Zhang and Sun, and `docs/method.md` derives the others from it.

mod conservative;
mod taylor;
mod volumes;

use crate::algebra::{Graph, Polynomial, Symbol, Trouble};
use crate::check::Model;
use crate::derive::{Balance, Derived};
use crate::method::Method;
pub use conservative::FaceForm;
pub use taylor::in_differences;
pub use volumes::{FluxScheme, Rule};

/// Why a method is not generated.
#[derive(Clone, Debug)]
pub enum LeftOut {
    /// In words for the user.
    Unfit(String),
    Trouble(Trouble),
}

impl LeftOut {
    /// In words for the user.
    pub fn reason(&self) -> String {
        match self {
            Self::Unfit(reason) => reason.clone(),
            Self::Trouble(trouble) => trouble.as_refusal(),
        }
    }
}

#[derive(Clone)]
pub struct Update {
    pub method: Method,
    /// For each unknown: `u_next - u`, or the rate if the method gives rates.
    pub polynomials: Result<Vec<Polynomial>, LeftOut>,
    /// For the conservative method: the same before its fluxes were taken to the faces.
    pub face_form: Option<FaceForm>,
}

fn require_wanted(model: &Model, method: Method) -> Result<(), LeftOut> {
    model.methods.excludes(method).map_or(Ok(()), |reason| Err(LeftOut::Unfit(reason)))
}

/// The Taylor series in time, as far as `method` carries it.
fn series(
    graph: &mut Graph,
    model: &Model,
    derived: &Derived,
    method: Method,
) -> Result<Vec<Polynomial>, LeftOut> {
    let Some(terms) = derived.time_derivatives.get(..method.time_derivatives()) else {
        require_wanted(model, method)?;
        return Err(LeftOut::Trouble(
            derived.trouble.expect("`derive` stops short only for trouble"),
        ));
    };
    let is_curved = model.radial_power > 0 && terms.len() > 1;
    let radius = is_curved.then(|| graph.symbol(Symbol::coordinate(model.axes[0])));
    graph.attempt(|graph| taylor::increments(graph, terms, radius)).map_err(LeftOut::Trouble)
}

/// The methods that take a whole step at once.
pub fn corrected(graph: &mut Graph, model: &Model, derived: &Derived) -> Vec<Update> {
    let wanted = |method: Method| require_wanted(model, method);
    let unfit = |reason: &str| LeftOut::Unfit(reason.into());
    let classical =
        wanted(Method::Classical).and_then(|()| series(graph, model, derived, Method::Classical));

    // The compact update is the wide one without the terms that cancel at step ratio 1/6.
    // That a method does not fit is said first, since to list it would then be no remedy.
    let cancels = derived.cancels.map_err(unfit).and_then(|()| wanted(Method::Compact));
    let wide = cancels.clone().or_else(|_| wanted(Method::Wide)).and_then(|()| {
        series(graph, model, derived, if cancels.is_ok() { Method::Compact } else { Method::Wide })
    });
    let reaches_far =
        |atom| graph.as_jet(atom).is_some_and(|jet| jet.orders.iter().any(|&order| order > 2));
    let compact = cancels.and_then(|()| {
        Ok(wide.clone()?.iter().map(|increment| increment.without(reaches_far)).collect())
    });

    let mut face_form: Option<FaceForm> = None;
    let form = derived.flux_form.as_ref().map_err(|reason| unfit(reason));
    let conservative = form.and_then(|form| {
        wanted(Method::Conservative)?;
        let rates = &derived.time_derivatives[0];
        let made = graph.attempt(|graph| conservative::increment(graph, &model.axes, form, rates));
        let (increment, form) = made.map_err(LeftOut::Trouble)?;
        face_form = Some(form);
        Ok(vec![increment])
    });
    let sixth = wanted(Method::Sixth).and_then(|()| series(graph, model, derived, Method::Sixth));
    let update = |method: Method, polynomials| Update { method, polynomials, face_form: None };
    vec![
        update(Method::Classical, classical),
        update(Method::Compact, compact),
        Update { face_form, ..update(Method::Conservative, conservative) },
        update(Method::Wide, wanted(Method::Wide).and(wide)),
        update(Method::Sixth, sixth),
    ]
}

/// The rates that a Chebyshev method integrates.
pub fn rates(graph: &mut Graph, model: &Model, derived: &Derived, method: Method) -> Update {
    let corrections = if method.is_sixth_order() { 2 } else { 1 };
    let polynomials = require_wanted(model, method).and_then(|()| {
        let rates = derived.time_derivatives[0].iter();
        let made = graph
            .attempt(|graph| rates.map(|rate| in_differences(graph, rate, corrections)).collect());
        made.map_err(LeftOut::Trouble)
    });
    Update { method, polynomials, face_form: None }
}

pub fn flux(graph: &mut Graph, model: &Model, balances: &[Balance]) -> Result<FluxScheme, LeftOut> {
    require_wanted(model, Method::Flux)?;
    graph
        .attempt(|graph| volumes::flux_scheme(graph, &model.axes, balances))
        .map_err(LeftOut::Trouble)
}
