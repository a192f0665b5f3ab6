//! The `[fields]` table: each unknown's initial data and exact solution.

use std::rc::Rc;

use super::data_file::Dataset;
use super::document::{Entry, Value};
use super::reader::Reader;
use crate::cli::failure::Failure;
use crate::problem::{Initial, Noise};
use crate::region::LANES;

impl Reader<'_> {
    pub fn fields(&mut self, fields: &Entry<'_>) -> Result<(), Failure> {
        let names = self.request.scheme.unknowns;
        for (field, (entry, name)) in fields.members(names)?.into_iter().zip(names).enumerate() {
            let entry =
                fields.require(entry, &format!("fields.{name}"), &format!("[fields.{name}]"))?;
            let [initial, boundary, exact] = entry.table(["initial", "boundary", "exact"])?;
            if let Some(exact) = exact {
                let formula = exact.formula(&self.variables)?;
                self.identity.insert(format!("fields.{name}.exact"), formula.text.clone());
                self.request.exact[field] = Some(formula.expression.into());
            }
            let text = match initial {
                Some(initial) if !initial.says("exact") => self.initial(field, &initial)?,
                None if !self.has_exact(field) => {
                    return Err(entry.error("`initial` is missing; add `initial = \"...\"`"));
                }
                initial => self
                    .require_exact(field, initial.as_ref().unwrap_or(&entry))
                    .map(|()| "exact".into())?,
            };
            self.identity.insert(format!("fields.{name}.initial"), text);
            self.boundary(field, &entry, boundary)?;
        }
        Ok(())
    }

    fn has_exact(&self, field: usize) -> bool {
        self.request.exact[field].is_some() || !self.request.scheme.exact.is_empty()
    }

    pub fn require_exact(&self, field: usize, entry: &Entry<'_>) -> Result<(), Failure> {
        let name = self.request.scheme.unknowns[field];
        if self.has_exact(field) {
            Ok(())
        } else {
            Err(entry.error(format!(
                "`{name}` has no exact solution; add `exact = \"...\"` under [fields.{name}], or \
                 give the data here"
            )))
        }
    }

    /// Gives the text that identifies the data.
    fn initial(&mut self, field: usize, entry: &Entry<'_>) -> Result<String, Failure> {
        let (name, start) = (self.request.scheme.unknowns[field], self.request.settings.start_time);
        if !matches!(entry.value, Value::Table(_)) {
            let formula = entry.formula(&self.variables.clone().with_noise())?;
            let text = formula.text.clone();
            self.request.initial[field] = if formula.draws.is_empty() {
                Initial::Formula(formula.expression.into())
            } else {
                let value = move |position, noise: &mut Noise| {
                    formula.evaluate_with(noise, position, start)
                };
                Initial::noisy(self.domain, self.seed_for(entry)?, name, Rc::new(value))
            };
            return Ok(text);
        }
        let (dataset, text) = self.data_files.read(entry)?;
        self.request.initial[field] = match dataset {
            Dataset::Array(array) if self.request.has_own_grid => array.into_initial(),
            Dataset::Array(_) => {
                return Err(entry.error(
                    "an array of initial values belongs to one grid; give its `intervals`",
                ));
            }
            Dataset::Table(table) if self.domain.dimensions == 1 => {
                let axis = self.domain.axes[LANES];
                let covered = table.require_cover(
                    || format!("`{name}`"),
                    self.domain.names[0],
                    [axis.start, axis.end],
                );
                covered.map_err(|error| entry.error(error))?;
                Initial::Function(Rc::new(move |position| table.at(position[LANES])))
            }
            Dataset::Table(_) => {
                return Err(entry.error("a table has one argument, so it suits a line only; give a .npy array with a value per node"));
            }
        };
        Ok(text)
    }
}
