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
    /// The functions, named expressions and given data. Only the pages for people fill this in.
    pub functions: Vec<String>,
    /// The derivatives of those that the pages show.
    pub derivatives: Vec<String>,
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

    /// The name for a derivative, which gives way to the names that the user chose.
    pub fn derivative(&self, wanted: &str) -> String {
        marked_while(wanted, |name| self.is_chosen(name))
    }

    /// The name for a built-in function, which gives way to a function of the user's.
    pub fn builtin(&self, wanted: &str) -> String {
        marked_while(wanted, |name| self.functions.iter().any(|own| own == name))
    }

    /// The name for a thing of the generator's own, which gives way to derivatives too.
    pub fn fresh(&self, wanted: &str) -> String {
        marked_while(wanted, |name| {
            // None of the generator's names has two subscripts, so of the jets only slopes matter.
            let slopes = self.unknowns.iter().filter(|unknown| name.starts_with(*unknown));
            let slopes =
                slopes.flat_map(|unknown| self.axes.iter().map(move |axis| (unknown, axis)));
            let slopes = slopes.filter(|own| !own.1.is_empty());
            let slopes = slopes.map(|(unknown, axis)| format!("{unknown}_{axis}"));
            let shown = self.derivatives.iter().filter(|own| name.starts_with(*own)).cloned();
            self.is_chosen(name) || slopes.chain(shown).any(|own| self.derivative(&own) == name)
        })
    }

    fn is_chosen(&self, name: &str) -> bool {
        let lists = [&self.parameters[..], &self.axes, &self.unknowns, &self.functions];
        lists.into_iter().flatten().any(|own| own == name)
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

fn marked_while(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name = wanted.to_owned();
    while is_taken(&name) {
        name.push('_');
    }
    name
}
