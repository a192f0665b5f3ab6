//! What the user calls the leaves of expressions.

use super::{Jet, Symbol, WallInput};

/// What the user calls things.
#[derive(Clone, Default)]
pub struct Names {
    pub unknowns: Vec<String>,
    pub parameters: Vec<String>,
    /// Empty for an axis that the equation lacks.
    pub axes: [String; 3],
    pub arguments: Vec<String>,
}

impl Names {
    /// Such as `xxy`.
    pub fn subscripts(&self, jet: Jet) -> String {
        self.axes.iter().zip(jet.orders).map(|(axis, order)| axis.repeat(order.into())).collect()
    }

    pub fn jet(&self, jet: Jet) -> String {
        let subscripts = self.subscripts(jet);
        let name = &self.unknowns[jet.field];
        if subscripts.is_empty() { name.clone() } else { format!("{name}_{subscripts}") }
    }

    /// `wanted`, with primes added while the user has a thing of that name.
    pub fn fresh(&self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.parameters.contains(&name)
            || self.axes.contains(&name)
            || self.unknowns.contains(&name)
        {
            name.push('\'');
        }
        name
    }

    pub fn symbol(&self, symbol: Symbol) -> String {
        match symbol {
            Symbol::Pi => self.fresh("pi"),
            Symbol::Step => self.fresh("tau"),
            Symbol::Spacing(axis) => self.fresh(&format!("h_{}", self.axes[axis])),
            Symbol::Parameter(index) => self.parameters[index].clone(),
            Symbol::Peak(index) => format!("peak{index}"),
            Symbol::Time => "t".into(),
            Symbol::Coordinate { axis, .. } => self.axes[axis].clone(),
            Symbol::Jet(jet) | Symbol::Difference(jet) => self.jet(jet),
            Symbol::Rate(field) => format!("{}_t", self.unknowns[field]),
            Symbol::Argument(index) => self.arguments[index].clone(),
            Symbol::Average { index, .. } => format!("average{index}"),
            Symbol::Blur(field) => format!("{}_blur", self.unknowns[field]),
            Symbol::Wall(WallInput::Side { axis, is_high }) => {
                format!("at_{}_{}", self.axes[axis], if is_high { "max" } else { "min" })
            }
            Symbol::Wall(WallInput::HasInflow { field, axis }) => {
                format!("{}_has_inflow_{}", self.unknowns[field], self.axes[axis])
            }
            Symbol::Wall(WallInput::Inflow { field, axis }) => {
                format!("{}_inflow_{}", self.unknowns[field], self.axes[axis])
            }
        }
    }
}
