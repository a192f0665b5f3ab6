//! Reads values that may be numbers or formulas, and the parameters that those can use.

use super::document::{Entry, Value};
use super::formula::{Formula, Scope};
use crate::cli::failure::Failure;
use crate::kernel::Description;

impl Entry<'_> {
    pub fn formula(&self, scope: &Scope) -> Result<Formula, Failure> {
        match self.value {
            Value::Number(number) => Ok(Formula::constant(*number)),
            Value::Text(text) => scope.parse(text).map_err(|error| self.mistakes(&error)),
            _ => Err(self.error("expected a number, or a formula in quotes")),
        }
    }

    /// `scope` has no variables.
    pub fn real(&self, scope: &Scope) -> Result<f64, Failure> {
        let value = self.formula(scope)?.as_constant().unwrap_or(f64::NAN);
        if value.is_finite() {
            Ok(value)
        } else {
            Err(self.error(format!("this is {value}; give a finite number")))
        }
    }

    pub fn flag(&self) -> Result<bool, Failure> {
        match self.value {
            Value::Flag(flag) => Ok(*flag),
            _ => Err(self.error("expected true or false, without quotes")),
        }
    }

    pub fn positive(&self, scope: &Scope) -> Result<f64, Failure> {
        let value = self.real(scope)?;
        if value > 0.0 {
            Ok(value)
        } else {
            Err(self.error(format!("this is {value}; give a number above zero")))
        }
    }

    pub fn whole(&self, scope: &Scope, least: f64, most: f64) -> Result<u64, Failure> {
        let value = self.real(scope)?;
        if value.fract() == 0.0 && (least..=most).contains(&value) {
            Ok(value as u64)
        } else {
            Err(self.error(format!(
                "this is {value:?}; give a whole number from {least} to the limit of {most}"
            )))
        }
    }
}

/// The values of the parameters, and a scope with them. They may use each other, in any order.
pub fn parameters(
    root: &Entry<'_>,
    table: Option<Entry<'_>>,
    scheme: &Description,
) -> Result<(Vec<f64>, Scope), Failure> {
    let names = scheme.parameters;
    let members =
        table.as_ref().map_or_else(|| Ok(vec![None; names.len()]), |table| table.members(names))?;
    let require = |(member, name)| {
        table.as_ref().unwrap_or(root).require(
            member,
            &format!("parameters.{name}"),
            &format!("{name} = ...` under `[parameters]"),
        )
    };
    let entries: Vec<Entry<'_>> =
        members.into_iter().zip(names).map(require).collect::<Result<_, _>>()?;
    // With every name known, what still fails is a mistake and not a matter of order.
    let mut scope = Scope::new(scheme).map_err(|error| root.error(error))?;
    (0..names.len()).for_each(|index| scope.set_parameter(index, 1.0));
    let needs = entries.iter().map(|entry| Ok(entry.formula(&scope)?.parameters));
    let needs: Vec<Vec<usize>> = needs.collect::<Result<_, Failure>>()?;
    let mut values: Vec<Option<f64>> = vec![None; names.len()];
    while let Some(waiting) = values.iter().position(Option::is_none) {
        let is_ready = |&index: &usize| {
            values[index].is_none() && needs[index].iter().all(|&other| values[other].is_some())
        };
        let index = (waiting..names.len()).find(is_ready).ok_or_else(|| {
            entries[waiting].error(
                "the parameters are defined by each other, in a cycle; give one of them as a \
                 number",
            )
        })?;
        let value = entries[index].real(&scope)?;
        values[index] = Some(value);
        scope.set_parameter(index, value);
    }
    Ok((values.into_iter().flatten().collect(), scope.with_rust()))
}
