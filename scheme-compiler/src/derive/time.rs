//! Time derivatives along solutions: the one rule that every method comes from.

use rustc_hash::FxHashMap;

use crate::algebra::{Graph, Jet, Polynomial, Symbol};

/// Knows the time derivative of every jet: that of `u_xy` is `F_xy`.
pub struct Evolution(FxHashMap<Jet, Polynomial>);

impl Evolution {
    pub fn new(rates: &[Polynomial]) -> Self {
        Self(
            rates
                .iter()
                .enumerate()
                .map(|(field, rate)| (Jet::value(field), rate.clone()))
                .collect(),
        )
    }

    pub fn in_time(&mut self, graph: &mut Graph, of: &Polynomial) -> Polynomial {
        of.total(graph, Symbol::Time, &mut |graph, jet| self.of_jet(graph, jet))
    }

    fn of_jet(&mut self, graph: &mut Graph, jet: Jet) -> Polynomial {
        let Some(axis) =
            jet.orders.iter().rposition(|&order| order > 0).filter(|_| !self.0.contains_key(&jet))
        else {
            return self.0[&jet].clone();
        };
        let mut lower = jet;
        lower.orders[axis] -= 1;
        let derivative = self.of_jet(graph, lower).along(graph, axis);
        self.0.insert(jet, derivative.clone());
        derivative
    }
}
