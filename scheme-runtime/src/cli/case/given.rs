//! The `[given]` table: the data that the macro declares and leaves open.

use super::data_file::Dataset;
use super::document::{Entry, Value};
use super::formula::Formula;
use super::reader::Reader;
use crate::cli::failure::Failure;
use crate::expression::Operation;
use crate::kernel::Wanted;
use crate::memory::require_memory;
use crate::problem::{Given, Noise, Supply};
use crate::region::{Region, Span, nodes, volume};

impl Reader<'_> {
    /// Also lets the formulas of the fields use them.
    pub fn givens(&mut self, root: &Entry<'_>, table: Option<Entry<'_>>) -> Result<(), Failure> {
        let wanted = self.request.scheme.givens;
        let names: Vec<&str> = wanted.iter().map(|own| own.name).collect();
        if let Some(table) =
            table.as_ref().filter(|table| names.is_empty() && table.members(&[]).is_err())
        {
            return Err(table.error(
                "the equations declare no given data; declare them there, as in `given q(t);`",
            ));
        }
        let entries = table
            .as_ref()
            .map_or_else(|| Ok(vec![None; names.len()]), |table| table.members(&names))?;
        for (index, (entry, wanted)) in entries.into_iter().zip(wanted).enumerate() {
            let key = format!("given.{}", wanted.name);
            let example = format!("{} = ...` under `[given]", wanted.name);
            let entry = table.as_ref().unwrap_or(root).require(entry, &key, &example)?;
            let (supply, text) = self.supply(wanted, &entry)?;
            let given = Given(supply);
            let datum = given.fitted(wanted, &self.domain, self.request.has_own_grid);
            let datum = datum.map_err(|error| entry.error(error))?;
            self.variables.add_datum(datum);
            self.request.givens[index] = Some(given);
            self.identity.insert(key, text);
        }
        Ok(())
    }

    fn supply(&mut self, wanted: &Wanted, entry: &Entry<'_>) -> Result<(Supply, String), Failure> {
        let is_of_position = matches!(wanted.variables[0], Operation::Coordinate(_));
        if !matches!(entry.value, Value::Table(_)) {
            let scope = self.data_files.constants.clone().with_arguments(wanted.variables);
            let scope = if is_of_position { scope.with_noise() } else { scope };
            let formula = entry.formula(&scope)?;
            let written = if let Value::Text(text) = entry.value { text } else { &formula.text };
            let supply = match formula.draws[..] {
                [] => Supply::Formula(formula.expression, scope.derivatives(written.clone())),
                _ => self.random_map(wanted, &formula, entry)?,
            };
            return Ok((supply, formula.text));
        }
        if !is_of_position {
            return self.data_files.table(entry).map(|(table, text)| (Supply::Table(table), text));
        }
        Ok(match self.data_files.read(entry)? {
            (Dataset::Table(table), text) => (Supply::Table(table), text),
            (Dataset::Array(array), text) => {
                let values = array.values().map_err(|error| entry.error(error))?;
                (Supply::Values(values.into(), array.shape().to_vec()), text)
            }
        })
    }

    fn random_map(
        &mut self,
        wanted: &Wanted,
        formula: &Formula,
        entry: &Entry<'_>,
    ) -> Result<Supply, Failure> {
        let seed = self.seed_for(entry)?;
        let has_axis = |axis: &usize| wanted.variables.contains(&Operation::Coordinate(*axis));
        let region: Region = std::array::from_fn(|axis| {
            if has_axis(&axis) { self.domain.nodes()[axis] } else { Span::only(0) }
        });
        require_memory(8.0 * volume(region) as f64).map_err(|error| entry.error(error))?;
        let values = nodes(region).map(|node| {
            formula.evaluate_with(
                &mut Noise::new(seed, wanted.name, node),
                self.domain.position(node),
                0.0,
            )
        });
        Ok(Supply::Values(
            values.collect(),
            (0..3).filter(has_axis).map(|axis| region[axis].len()).collect(),
        ))
    }
}
