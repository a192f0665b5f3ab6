//! The `boundary` table of one unknown.

use super::document::{CONDITION_KEYS, Entry, Value};
use super::formula::Formula;
use super::reader::Reader;
use crate::cli::failure::Failure;
use crate::expression::Expression;
use crate::face::Face;
use crate::grid::Domain;
use crate::problem::{Condition, Data};

/// The keys that can state the condition of `face`, the one that wins first.
pub fn keys_for(domain: &Domain, face: Face) -> [String; 3] {
    [domain.face_name(face), domain.names[face.axis()].into(), "all".into()]
}

/// `domain` with the axes marked that some unknown makes periodic. Arrays need that for their
/// shape.
pub fn with_periodic_axes(mut domain: Domain, fields: &Entry<'_>, unknowns: &[&str]) -> Domain {
    for boundary in unknowns.iter().filter_map(|name| fields.member(name)?.member("boundary")) {
        for &face in &Face::ALL[..2 * domain.dimensions] {
            let stated = keys_for(&domain, face).iter().find_map(|key| boundary.member(key));
            domain.axes[domain.used()[face.axis()]].periodic |=
                stated.is_some_and(|own| own.says("periodic"));
        }
    }
    domain
}

impl Reader<'_> {
    pub fn boundary(
        &mut self,
        field: usize,
        parent: &Entry<'_>,
        boundary: Option<Entry<'_>>,
    ) -> Result<(), Failure> {
        let (domain, name) = (self.domain, self.request.scheme.unknowns[field]);
        let (dimensions, faces) = (domain.dimensions, &Face::ALL[..2 * domain.dimensions]);
        let face_names: Vec<String> = faces.iter().map(|&face| domain.face_name(face)).collect();
        let keys: Vec<&str> = ["all"]
            .into_iter()
            .chain(domain.names.iter().copied())
            .chain(face_names.iter().map(String::as_str))
            .collect();
        let entries = boundary
            .as_ref()
            .map_or_else(|| Ok(vec![None; keys.len()]), |boundary| boundary.members(&keys))?;
        // Every entry is read, so that a mistake is reported even in one that another entry
        // overrides.
        let conditions: Vec<Option<(Condition, String)>> = entries
            .iter()
            .map(|entry| entry.as_ref().map(|entry| self.condition(field, entry)).transpose())
            .collect::<Result<_, _>>()?;
        for (&face, wall) in faces.iter().zip(&face_names) {
            let (own, axis) = (1 + dimensions + face as usize, domain.used()[face.axis()]);
            let stated =
                [own, 1 + face.axis(), 0].into_iter().find_map(|key| conditions[key].clone());
            let is_centre = face == Face::XMin
                && self.request.scheme.radial_power > 0
                && domain.axes[axis].start == 0.0;
            match (stated, &entries[own]) {
                (Some((condition, _)), Some(entry)) if is_centre && !is_closed(&condition) => {
                    return Err(entry.error(format!(
                        "this is the centre, where nothing can enter; remove the condition, or start \
                         `domain.{}` above 0",
                        domain.names[0]
                    )));
                }
                (Some((condition, text)), _) => {
                    self.request.conditions[field][face as usize] = Some(condition);
                    self.identity.insert(format!("fields.{name}.boundary.{wall}"), text);
                }
                (None, _) if !is_centre && self.request.scheme.differentiated[field][axis] => {
                    return Err(boundary.as_ref().unwrap_or(parent).error(format!(
                        "the face `{wall}` has no condition; add `boundary.{wall} = {{ dirichlet = \
                         ... }}` for a given value, `{{ neumann = 0 }}` for a closed wall or an outlet, \
                         or `boundary.all`"
                    )));
                }
                (None, _) => {}
            }
        }
        Ok(())
    }

    /// Gives the condition, and the text that identifies it in a checkpoint.
    fn condition(&self, field: usize, entry: &Entry<'_>) -> Result<(Condition, String), Failure> {
        let advice = "give one condition: { dirichlet = ... }, { neumann = ... }, { robin = { a = \
                      ..., b = ..., value = ... } }, { flux = ... } or \"periodic\"";
        if entry.says("periodic") {
            return Ok((Condition::Periodic, "periodic".into()));
        }
        if !matches!(entry.value, Value::Table(_)) {
            return Err(entry.error(advice));
        }
        match entry.table(CONDITION_KEYS)? {
            [Some(value), None, None, None] => {
                self.robin(field, [1.0, 0.0].map(Formula::constant), &value)
            }
            [None, Some(value), None, None] => {
                self.robin(field, [0.0, 1.0].map(Formula::constant), &value)
            }
            [None, None, Some(robin), None] => {
                let [a, b, value] = robin.table(["a", "b", "value"])?;
                let factors = [
                    self.factor(&robin.require(a, "a", "a = 1")?)?,
                    self.factor(&robin.require(b, "b", "b = 1")?)?,
                ];
                self.robin(field, factors, &robin.require(value, "value", "value = 0")?)
            }
            [None, None, None, Some(value)] if value.says("exact") => {
                Err(value.error("a flux is not taken from the exact solution; write its formula"))
            }
            [None, None, None, Some(value)] => {
                let Formula { expression, text, .. } = self.wall_formula(&value)?;
                Ok((Condition::Inflow(data(expression)), format!("flux {text}")))
            }
            _ => Err(entry.error(advice)),
        }
    }

    fn robin(
        &self,
        field: usize,
        [a, b]: [Formula; 2],
        value: &Entry<'_>,
    ) -> Result<(Condition, String), Failure> {
        let (constants, factors) =
            (a.as_constant().zip(b.as_constant()), format!("{} {}", a.text, b.text));
        if value.says("exact") {
            self.require_exact(field, value)?;
            let (a, b) = constants.ok_or_else(|| {
                value.error("this needs numbers for `a` and `b`; write its formula")
            })?;
            return Ok((Condition::Robin { a, b, data: Data::Exact }, format!("{factors} exact")));
        }
        let Formula { expression, text, .. } = self.wall_formula(value)?;
        let condition = match constants {
            Some((a, b)) if !expression.uses().unknowns => {
                Condition::Robin { a, b, data: data(expression) }
            }
            _ if b.as_constant() == Some(0.0) => {
                return Err(value.error(
                    "a wall's own value can depend only on position and time; for one that follows \
                     the unknowns, give the flux that draws it there, as in `flux = \"k*(K*v - u)\"`",
                ));
            }
            _ => Condition::Law([a.expression.into(), b.expression.into(), expression.into()]),
        };
        Ok((condition, format!("{factors} {text}")))
    }

    /// Robin's `a` or `b`. A constant is identified by its value.
    fn factor(&self, entry: &Entry<'_>) -> Result<Formula, Failure> {
        if matches!(entry.value, Value::Table(_)) {
            return Err(entry.error("expected a number or a formula; for a table, declare `given h(t);` in the macro and write `h`"));
        }
        match self.wall_formula(entry)? {
            formula if formula.as_constant().is_none() => Ok(formula),
            _ => entry.real(&self.variables).map(Formula::constant),
        }
    }

    /// A formula that may use the unknowns, or a table in time.
    fn wall_formula(&self, entry: &Entry<'_>) -> Result<Formula, Failure> {
        if !matches!(entry.value, Value::Table(_)) {
            return entry.formula(
                &self.variables.clone().with_unknowns(self.request.scheme.unknowns.len()),
            );
        }
        let ((table, text), settings) = (self.data_files.table(entry)?, &self.request.settings);
        let times = [settings.start_time, settings.end_time.unwrap_or(settings.start_time)];
        table
            .require_cover(|| "this wall".into(), "t", times)
            .map_err(|error| entry.error(error))?;
        Ok(Formula { expression: Expression::of_table(table), text, ..Formula::constant(f64::NAN) })
    }
}

fn data(expression: Expression) -> Data {
    match (expression.as_constant(), expression.uses()) {
        (Some(value), _) => Data::Constant(value),
        (None, uses) if uses.time || uses.unknowns => Data::Varying(expression.into()),
        (None, _) => Data::Steady(expression.into()),
    }
}

/// Whether it says only what symmetry does.
fn is_closed(condition: &Condition) -> bool {
    matches!(
        condition,
        Condition::Robin { a: 0.0, data: Data::Constant(0.0) | Data::Exact, .. }
            | Condition::Inflow(Data::Constant(0.0))
    )
}
