//! Does the calculus: higher time derivatives, the linearised equations, and each equation as a
//! balance.
//!
//! It assumes a [`Model`], in which no derivative is above second order. It knows nothing of grids.

mod balance;
mod flux;
mod linearise;
mod storage;
mod terms;
mod time;

use crate::algebra::{Graph, Polynomial, Trouble};
use crate::check::{Model, untroubled};
use crate::error::Result;
use crate::method::Method;
pub use balance::{Balance, TermGroup, balances};
pub use flux::ConservedForm;
pub use linearise::{LinearTerm, Role};
pub use terms::{given_arguments, materials, signals};
pub use time::Evolution;

/// Why an equation does not fit a method, in words for the user.
pub type Refusal = &'static str;

pub struct Derived {
    /// `u_t`, then `u_tt` and `u_ttt` as far as a method wants them; each for every unknown.
    pub time_derivatives: Vec<Vec<Polynomial>>,
    /// What kept the next of those from being derived.
    pub trouble: Option<Trouble>,
    pub coefficients: Vec<LinearTerm>,
    /// Whether third and fourth derivatives cancel at step ratio 1/6.
    pub cancels: std::result::Result<(), Refusal>,
    pub flux_form: std::result::Result<ConservedForm, Refusal>,
}

pub fn derive(graph: &mut Graph, model: &Model) -> Result<Derived> {
    let rates: Vec<Polynomial> =
        model.equations.iter().map(|equation| Polynomial::expand(graph, equation.rate)).collect();
    let coefficients = linearise::coefficients(graph, &rates);
    let cancels = linearise::constant_diffusion(graph, model, &coefficients);
    let flux_form = cancels.and_then(|()| flux::flux_form(graph, model, &coefficients));

    untroubled(graph, model.equations[0].span)?;

    let wanted = Method::ALL.into_iter().filter(|&method| model.methods.wants(method));
    let highest = wanted.map(Method::time_derivatives).max().unwrap_or(1);
    let mut evolution = Evolution::new(&rates);
    let (mut time_derivatives, mut trouble) = (vec![rates], None);
    while time_derivatives.len() < highest && trouble.is_none() {
        let lower = &time_derivatives[time_derivatives.len() - 1];
        let higher =
            graph.attempt(|graph| lower.iter().map(|own| evolution.in_time(graph, own)).collect());
        trouble = higher.map(|higher| time_derivatives.push(higher)).err();
    }
    Ok(Derived { time_derivatives, trouble, coefficients, cancels, flux_form })
}
