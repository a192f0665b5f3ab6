//! The `[fields]` table: each unknown's initial data, boundary conditions and exact solution.

use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

use super::document::{CONDITION_KEYS, Entry, Value};
use super::formula::{Formula, Scope};
use crate::Face;
use crate::cli::failure::Failure;
use crate::cli::stored::{Stored, checksum, open_regular};
use crate::problem::{Condition, Data, Initial, Request};
use crate::text::AXIS_NAMES;

pub struct Reader<'a> {
    pub request: &'a mut Request<'static>,
    pub identity: &'a mut BTreeMap<String, String>,
    /// Without the axes and the time, and with them.
    pub constants: &'a Scope,
    pub variables: Scope,
    /// Of the case file, which names of data files are relative to.
    pub folder: &'a Path,
}

fn says(entry: &Entry<'_>, word: &str) -> bool {
    matches!(entry.value, Value::Text(text) if text.trim() == word)
}

impl Reader<'_> {
    pub fn read(&mut self, fields: &Entry<'_>) -> Result<(), Failure> {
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
                Some(initial) if !says(&initial, "exact") => self.initial(field, &initial)?,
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

    fn require_exact(&self, field: usize, entry: &Entry<'_>) -> Result<(), Failure> {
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
        if !matches!(entry.value, Value::Table(_)) {
            let (formula, start) =
                (entry.formula(&self.variables)?, self.request.settings.start_time);
            let text = formula.text.clone();
            self.request.initial[field] =
                Initial::Function(Rc::new(move |position| formula.evaluate(position, start)));
            return Ok(text);
        }
        let [file] = entry.table(["file"])?;
        let file = entry.require(file, "file", "file = \"u0.npy\"")?;
        let Value::Text(name) = file.value else {
            return Err(file.error("expected the name of a .npy file, in quotes"));
        };
        let path = self.folder.join(name);
        let unreadable =
            |reason: String| file.error(format!("cannot read {}: {reason}", path.display()));
        self.request.initial[field] = Stored::npy(&path).map_err(unreadable)?.into_initial();
        // Only the first rank writes and compares identities, so only it reads the whole file.
        let sum = if self.request.settings.ranks.rank() == 0 {
            open_regular(&path).and_then(checksum).map_err(|error| unreadable(error.to_string()))?
        } else {
            0
        };
        Ok(format!("file {sum:08x}"))
    }

    fn boundary(
        &mut self,
        field: usize,
        parent: &Entry<'_>,
        boundary: Option<Entry<'_>>,
    ) -> Result<(), Failure> {
        let (dimensions, name) =
            (self.request.domain.dimensions, self.request.scheme.unknowns[field]);
        let faces = &Face::ALL[..2 * dimensions];
        let face_names: Vec<String> = faces.iter().map(Face::to_string).collect();
        let keys: Vec<&str> = ["all"]
            .into_iter()
            .chain(AXIS_NAMES[..dimensions].iter().copied())
            .chain(face_names.iter().map(String::as_str))
            .collect();
        let entries = boundary
            .as_ref()
            .map_or_else(|| Ok(vec![None; keys.len()]), |boundary| boundary.members(&keys))?;
        // All are read, so that a mistake in one that is overridden does not lie in wait.
        let conditions: Vec<Option<(Condition, String)>> = entries
            .iter()
            .map(|entry| entry.as_ref().map(|entry| self.condition(field, entry)).transpose())
            .collect::<Result<_, _>>()?;
        for &face in faces {
            let stated = [1 + dimensions + face as usize, 1 + face.axis(), 0]
                .into_iter()
                .find_map(|key| conditions[key].clone());
            if let Some((condition, text)) = stated {
                self.request.conditions[field][face as usize] = Some(condition);
                self.identity.insert(format!("fields.{name}.boundary.{face}"), text);
            } else if self.request.scheme.differentiated[field]
                [self.request.domain.used()[face.axis()]]
            {
                let reason = format!(
                    "the face `{face}` has no condition; add `boundary.{face} = {{ dirichlet = \
                     ... }}`, or `boundary.all`"
                );
                return Err(boundary.as_ref().unwrap_or(parent).error(reason));
            }
        }
        Ok(())
    }

    /// With the text that identifies it.
    fn condition(&self, field: usize, entry: &Entry<'_>) -> Result<(Condition, String), Failure> {
        let advice = "give one condition: { dirichlet = ... }, { neumann = ... }, { robin = { a = \
                      ..., b = ..., value = ... } }, { flux = ... } or \"periodic\"";
        if says(entry, "periodic") {
            return Ok((Condition::Periodic, "periodic".into()));
        }
        if !matches!(entry.value, Value::Table(_)) {
            return Err(entry.error(advice));
        }
        let (a, b, value) = match entry.table(CONDITION_KEYS)? {
            [Some(value), None, None, None] => (1.0, 0.0, value),
            [None, Some(value), None, None] => (0.0, 1.0, value),
            [None, None, None, Some(value)] if says(&value, "exact") => {
                return Err(
                    value.error("a flux is not taken from the exact solution; write its formula")
                );
            }
            [None, None, None, Some(value)] => {
                let (data, text) = self.data(field, &value)?;
                return Ok((Condition::Inflow(data), format!("flux {text}")));
            }
            [None, None, Some(robin), None] => {
                let [a, b, value] = robin.table(["a", "b", "value"])?;
                (
                    robin.require(a, "a", "a = 1")?.real(self.constants)?,
                    robin.require(b, "b", "b = 1")?.real(self.constants)?,
                    robin.require(value, "value", "value = 0")?,
                )
            }
            _ => return Err(entry.error(advice)),
        };
        let (data, text) = self.data(field, &value)?;
        Ok((Condition::Robin { a, b, data }, format!("{a:?} {b:?} {text}")))
    }

    /// With the text that identifies them.
    fn data(&self, field: usize, entry: &Entry<'_>) -> Result<(Data, String), Failure> {
        if says(entry, "exact") {
            return self.require_exact(field, entry).map(|()| (Data::Exact, "exact".into()));
        }
        let Formula { expression, text } = entry.formula(&self.variables)?;
        let data = match expression.as_constant() {
            Some(value) => Data::Constant(value),
            None if expression.uses().time => Data::Varying(expression.into()),
            None => Data::Steady(expression.into()),
        };
        Ok((data, text))
    }
}
