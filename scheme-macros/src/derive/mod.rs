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

use syn::Result;

use crate::algebra::{Graph, Polynomial};
use crate::check::{Model, untroubled};
pub use balance::{Balance, Group, balances};
pub use flux::ConservedForm;
pub use linearise::{LinearTerm, Role};
pub use terms::{given_arguments, materials, signals};
pub use time::Evolution;

/// Why an equation does not fit a method, in words for the user.
pub type Refusal = &'static str;

pub struct Derived {
    /// `u_t`, `u_tt` and, for order 6, `u_ttt`; each for every unknown.
    pub time_derivatives: Vec<Vec<Polynomial>>,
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

    let mut evolution = Evolution::new(&rates);
    let mut time_derivatives = vec![rates.clone()];
    for lower in 0..usize::from(model.order / 2 - 1) {
        let mut higher: Vec<Polynomial> = Vec::new();
        for (derivative, equation) in time_derivatives[lower].iter().zip(&model.equations) {
            higher.push(evolution.in_time(graph, derivative));
            untroubled(graph, equation.span)?;
        }
        time_derivatives.push(higher);
    }
    Ok(Derived { time_derivatives, coefficients, cancels, flux_form })
}
