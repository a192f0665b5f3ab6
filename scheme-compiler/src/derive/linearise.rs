//! The coefficients of the linearised equations, from which the runtime judges stability.

use super::Refusal;
use crate::algebra::{Depends, Graph, Id, Jet, Polynomial, Symbol};
use crate::check::Model;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Reaction,
    Velocity(usize),
    Diffusion(usize),
    /// Of the mixed derivative that leaves this axis out.
    Mixed(usize),
}

/// The derivative of one equation's `F` by one jet. Never zero.
pub struct LinearTerm {
    pub equation: usize,
    pub field: usize,
    pub role: Role,
    pub value: Id,
}

pub fn coefficients(graph: &mut Graph, rates: &[Polynomial]) -> Vec<LinearTerm> {
    let mut coefficients: Vec<LinearTerm> = Vec::new();
    for (equation, rate) in rates.iter().enumerate() {
        for jet in rate.jets(graph) {
            // A term with a higher derivative belongs to that derivative's coefficient: the
            // `u*u_x` of Burgers' equation is convection, and no reaction of rate `u_x`.
            let (role, higher) = role_of(jet);
            let slope = rate
                .partial(graph, Symbol::Jet(jet))
                .without(|atom| graph.as_jet(atom).is_some() && graph.depends(atom).any(higher));
            if !slope.is_zero() {
                coefficients.push(LinearTerm {
                    equation,
                    field: jet.field,
                    role,
                    value: slope.to_expression(graph),
                });
            }
        }
    }
    coefficients
}

fn role_of(jet: Jet) -> (Role, Depends) {
    let axis_with = |order: u8| jet.orders.iter().position(|&own| own == order);
    match (jet.order(), axis_with(2), axis_with(1), axis_with(0)) {
        (_, Some(axis), ..) => (Role::Diffusion(axis), Depends::NOTHING),
        (1, _, Some(axis), _) => (Role::Velocity(axis), Depends::CURVATURE),
        (2, .., Some(axis)) => (Role::Mixed(axis), Depends::NOTHING),
        (0, ..) => (Role::Reaction, Depends::DERIVATIVE),
        _ => unreachable!("`check` refuses a derivative of third order"),
    }
}

/// The paper's cancellation needs one constant step ratio for each unknown and axis.
pub fn constant_diffusion(
    graph: &Graph,
    model: &Model,
    coefficients: &[LinearTerm],
) -> Result<(), Refusal> {
    if model.radial_power > 0 {
        return Err("its geometry is curved");
    }
    let mut count: usize = 0;
    for coefficient in coefficients {
        match coefficient.role {
            Role::Mixed(_) => return Err("it has a mixed derivative"),
            Role::Diffusion(_) if coefficient.equation != coefficient.field => {
                return Err("one unknown diffuses by the curvature of another");
            }
            Role::Diffusion(_) if graph.depends(coefficient.value).any(Depends::VARYING) => {
                return Err("its diffusion is not constant");
            }
            Role::Diffusion(_) => count += 1,
            Role::Reaction | Role::Velocity(_) => {}
        }
    }
    if count < model.equations.len() * model.axes.len() {
        Err("not every unknown diffuses along every axis")
    } else {
        Ok(())
    }
}
