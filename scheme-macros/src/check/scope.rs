//! What each name means; unknown names, wrong argument counts and cycles.

use proc_macro2::{Ident, Span};
use syn::{Error, Result};

use super::program::Program;
use crate::algebra::{Builtin, Jet, Symbol};
use crate::parse::{CHOICE, COMPLEX, Expr, Kind, Rhs, name_of};

/// What a name stands for.
#[derive(Clone, Copy)]
pub enum Referent {
    Argument(usize),
    Symbol(Symbol),
    Definition(usize),
    Given(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum VectorOperator {
    Laplacian,
    Divergence,
    Gradient,
}

pub enum Callee {
    Builtin(Builtin),
    If,
    Given(usize),
    Vector(VectorOperator),
    /// A definition, and how often it is differentiated by each argument.
    Definition(usize, Vec<u8>),
}

/// The names visible in one expression.
pub struct Scope<'a> {
    pub program: &'a Program<'a>,
    pub arguments: &'a [String],
}

impl Scope<'_> {
    fn plain_value(&self, name: &str) -> Option<Referent> {
        let Program { names, definitions, .. } = self.program;
        let find = |list: &[String]| list.iter().position(|entry| entry == name);
        let symbol = find(&names.parameters)
            .map(Symbol::Parameter)
            .or_else(|| find(&names.unknowns).map(|field| Symbol::Jet(Jet::value(field))))
            .or_else(|| names.axes.iter().position(|axis| *axis == name).map(Symbol::coordinate))
            .or((name == "t").then_some(Symbol::Time));
        find(self.arguments)
            .map(Referent::Argument)
            .or(symbol.map(Referent::Symbol))
            .or_else(|| {
                definitions
                    .iter()
                    .position(|definition| definition.name == name)
                    .map(Referent::Definition)
            })
            .or_else(|| self.given(name).map(Referent::Given))
            .or((name == "pi").then_some(Referent::Symbol(Symbol::Pi)))
    }

    fn given(&self, name: &str) -> Option<usize> {
        self.program.givens.iter().position(|given| given.name == name)
    }

    /// The value, and the variables it is differentiated by.
    pub fn value(&self, ident: &Ident) -> Result<(Referent, Vec<Symbol>)> {
        let name = name_of(ident);
        let subscripted = name
            .rsplit_once('_')
            .and_then(|(base, letters)| Some((self.plain_value(base)?, letters)));
        let (value, variables) = match (self.plain_value(&name), subscripted) {
            (Some(value), _) => (value, Vec::new()),
            // `D_x` with a parameter `D` is far more often a misspelling than a derivative.
            (None, Some((value, letters)))
                if !matches!(value, Referent::Symbol(Symbol::Parameter(_) | Symbol::Pi)) =>
            {
                (value, self.variables(letters, ident.span())?)
            }
            _ if Builtin::named(&name).is_some() => {
                return Err(Error::new(
                    ident.span(),
                    format!("`{name}` is a function; call it, as in `{name}(x)`"),
                ));
            }
            _ => return Err(self.unknown_value(ident)),
        };
        if let Referent::Definition(index) = value {
            self.check_arity(index, ident, 0)?;
        }
        Ok((value, variables))
    }

    /// The variables that a subscript such as `xx` names.
    pub fn variables(&self, letters: &str, span: Span) -> Result<Vec<Symbol>> {
        let variable = |letter: char| {
            if letter == 't' {
                Some(Symbol::Time)
            } else {
                self.program.axis_named(letter).map(Symbol::coordinate)
            }
        };
        match letters.chars().map(variable).collect::<Option<Vec<Symbol>>>() {
            Some(variables) if (1..=MOST_SUBSCRIPTS).contains(&variables.len()) => Ok(variables),
            Some(_) => Err(Error::new(
                span,
                format!("a subscript has 1 to {MOST_SUBSCRIPTS} letters, as in `u_xx`"),
            )),
            None => {
                let axes = self.program.axis_names();
                Err(Error::new(
                    span,
                    format!(
                        "the subscript `_{letters}` names an axis that this scheme lacks; use \
                         `{}` or `t`, or add the axis to `unknown`",
                        axes.join("`, `")
                    ),
                ))
            }
        }
    }

    pub fn callee(&self, ident: &Ident, arguments: &[Expr]) -> Result<Callee> {
        let (name, count) = (name_of(ident), arguments.len());
        if let Some(Expr { kind: Kind::Comparison { .. }, .. }) = arguments.first() {
            return match count {
                3 => Ok(Callee::If),
                _ => Err(Error::new(ident.span(), wrong_count("if", "a < b, p, q", 3, count))),
            };
        }
        let definitions = &self.program.definitions;
        let own = definitions.iter().position(|definition| definition.name == name);
        let found =
            derivative_named(self.program, &name).or(own.map(|index| (index, vec![0; count])));
        if let Some((index, orders)) = found {
            self.check_arity(index, ident, count)?;
            return Ok(Callee::Definition(index, orders));
        }
        if let Some(index) = self.given(&name) {
            let expected = self.program.givens[index].variables.len();
            let message = format!(
                "`{name}` was given {expected} argument{}; write `{name}` alone",
                if expected == 1 { "" } else { "s" }
            );
            return if count == expected {
                Ok(Callee::Given(index))
            } else {
                Err(Error::new(ident.span(), message))
            };
        }
        let operator = VECTOR_OPERATORS.iter().find(|known| known.0 == name).map(|known| known.1);
        let is_among = |known: &[&str]| known.contains(&name.to_lowercase().as_str());
        let message = match Builtin::named(&name) {
            Some(builtin) if builtin.arity() == count => return Ok(Callee::Builtin(builtin)),
            Some(builtin) => wrong_count(
                &name,
                &["a", "b"][..builtin.arity()].join(", "),
                builtin.arity(),
                count,
            ),
            None if self.plain_value(&name).is_some() => format!(
                "`{name}` is not a function; write it without arguments, or `{name}*( ... )` to \
                 multiply"
            ),
            None if let Some(operator) = operator => match count {
                1 => return Ok(Callee::Vector(operator)),
                _ => wrong_count(&name, "u", 1, count),
            },
            None if is_among(&INTEGRALS) => format!(
                "`{name}` is not understood, and an equation cannot hold an integral over space; for one \
                 over time, add an unknown `w` with `w_t` as the integrand"
            ),
            None if is_among(&["conj", "re", "im", "real", "imag", "complex"]) => COMPLEX.into(),
            None if is_among(&["rand", "randn"]) => {
                "an equation cannot hold noise; initial and given data in a case file can".into()
            }
            None if is_among(&OTHER_CHOICES) => {
                format!("`{name}` is not understood like this; {CHOICE}")
            }
            None => {
                let known = Builtin::CALLABLE
                    .iter()
                    .map(|entry| entry.0)
                    .chain(VECTOR_OPERATORS.map(|entry| entry.0))
                    .chain(definitions.iter().map(|definition| definition.name.as_str()));
                format!(
                    "unknown function `{name}`; {}define it as `{name}(u) = ...;`",
                    suggestion(&name, known)
                )
            }
        };
        Err(Error::new(ident.span(), message))
    }

    fn check_arity(&self, index: usize, ident: &Ident, count: usize) -> Result<()> {
        let arguments = self.program.definitions[index].argument_names();
        if arguments.len() == count {
            return Ok(());
        }
        Err(Error::new(
            ident.span(),
            wrong_count(&name_of(ident), &arguments.join(", "), arguments.len(), count),
        ))
    }

    fn unknown_value(&self, ident: &Ident) -> Error {
        let Program { names, definitions, .. } = self.program;
        let name = name_of(ident);
        let message = if name == "y" || name == "z" {
            format!(
                "`{name}` is not an axis of this scheme; add it to `unknown`, or use another axis"
            )
        } else if ["i", "I", "j"].contains(&name.as_str()) {
            format!("unknown name `{name}`; if it is the imaginary unit, {COMPLEX}")
        } else {
            let known = self
                .arguments
                .iter()
                .chain(&names.parameters)
                .chain(&names.unknowns)
                .chain(definitions.iter().map(|definition| &definition.name));
            let hint = suggestion(&name, known.map(String::as_str).chain(["pi"]));
            format!(
                "unknown name `{name}`; {hint}add `{name}: f64` to the struct or define `{name} = \
                 ...;`"
            )
        };
        Error::new(ident.span(), message)
    }

    /// The definitions that `expression` uses, or every mistake in it.
    fn uses(&self, expression: &Expr) -> Result<Vec<(usize, Span)>> {
        let used = crate::errors::all(expression.walk().into_iter().map(|part| {
            Ok(match &part.kind {
                Kind::Name(name) => match self.value(name)?.0 {
                    Referent::Definition(index) => Some((index, part.span)),
                    _ => None,
                },
                Kind::Call(name, arguments) => match self.callee(name, arguments)? {
                    Callee::Definition(index, _) => Some((index, part.span)),
                    Callee::Builtin(_) | Callee::If | Callee::Given(_) | Callee::Vector(_) => None,
                },
                Kind::Derivative(_, letters) => self.variables(letters, part.span).map(|_| None)?,
                _ => None,
            })
        }))?;
        Ok(used.into_iter().flatten().collect())
    }
}

const MOST_SUBSCRIPTS: usize = 8;

const VECTOR_OPERATORS: [(&str, VectorOperator); 3] = [
    ("laplacian", VectorOperator::Laplacian),
    ("div", VectorOperator::Divergence),
    ("grad", VectorOperator::Gradient),
];

/// What other tools call an integral.
const INTEGRALS: [&str; 6] = ["integral", "integrate", "int", "mean", "sum", "convolve"];

/// What other tools call `if` and `step`.
const OTHER_CHOICES: [&str; 8] =
    ["if", "heaviside", "heavyside", "unitstep", "piecewise", "where", "ifelse", "conditional"];

fn wrong_count(name: &str, arguments: &str, expected: usize, given: usize) -> String {
    let call = if expected == 0 { name.to_owned() } else { format!("{name}({arguments})") };
    format!(
        "`{name}` takes {expected} argument{}, not {given}; write `{call}`",
        if expected == 1 { "" } else { "s" }
    )
}

fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let distance =
        |candidate: &str| strsim::osa_distance(&name.to_lowercase(), &candidate.to_lowercase());
    let nearest = known
        .min_by_key(|candidate| distance(candidate))
        .filter(|candidate| 2 * distance(candidate) <= name.chars().count());
    nearest.map_or_else(String::new, |candidate| format!("did you mean `{candidate}`? If not, "))
}

/// Reads `f_uu` as the definition `f` and an order for each of its arguments.
pub fn derivative_named(program: &Program<'_>, name: &str) -> Option<(usize, Vec<u8>)> {
    program.definitions.iter().enumerate().find_map(|(index, definition)| {
        let mut rest = name
            .strip_prefix(&definition.name)?
            .strip_prefix('_')
            .filter(|rest| !rest.is_empty())?;
        let arguments = definition.argument_names();
        let mut orders: Vec<u8> = vec![0; arguments.len()];
        for _ in 0..MOST_SUBSCRIPTS {
            let matching =
                arguments.iter().enumerate().filter(|(_, argument)| rest.starts_with(*argument));
            let Some((position, argument)) = matching.max_by_key(|(_, argument)| argument.len())
            else {
                break;
            };
            orders[position] += 1;
            rest = &rest[argument.len()..];
        }
        rest.is_empty().then_some((index, orders))
    })
}

pub fn check(program: &Program<'_>) -> Result<()> {
    let outermost = Scope { program, arguments: &[] };
    let in_definitions = program.definitions.iter().map(|definition| match definition.body {
        Rhs::Formula(body) => Scope { program, arguments: &definition.argument_names() }.uses(body),
        Rhs::Rust(_) => Ok(Vec::new()),
    });
    let sides = program.equations.iter().flat_map(|&(lhs, rhs)| [lhs, rhs]);
    let elsewhere = sides
        .chain(program.solutions.iter().map(|solution| solution.value))
        .map(|side| outermost.uses(side));
    let mut uses = crate::errors::all(in_definitions.chain(elsewhere)).map_err(once_each)?;
    uses.truncate(program.definitions.len());
    refuse_cycles(program, &uses)
}

/// A name misspelt ten times is one mistake.
fn once_each(errors: Error) -> Error {
    let mut seen = rustc_hash::FxHashSet::<String>::default();
    let distinct = errors.clone().into_iter().filter(|error| seen.insert(error.to_string()));
    crate::errors::all(distinct.map(Err::<(), Error>)).err().unwrap_or(errors)
}

fn refuse_cycles(program: &Program<'_>, uses: &[Vec<(usize, Span)>]) -> Result<()> {
    let mut visited: Vec<bool> = vec![false; uses.len()];
    for start in 0..uses.len() {
        // Each entry is a definition and how many of its uses have been followed.
        let mut path: Vec<(usize, usize)> = vec![(start, 0)];
        while let Some((current, followed)) = path.pop() {
            visited[current] = true;
            let Some(&(next, span)) = uses[current].get(followed) else { continue };
            path.push((current, followed + 1));
            if let Some(first) = path.iter().position(|entry| entry.0 == next) {
                let cycle = path[first..].iter().map(|entry| entry.0).chain([next]);
                let names: Vec<&str> =
                    cycle.map(|index| program.definitions[index].name.as_str()).collect();
                return Err(Error::new(
                    span,
                    format!(
                        "these definitions form a cycle, {}; write one of them without the others",
                        names.join(" -> ")
                    ),
                ));
            }
            if !visited[next] {
                path.push((next, 0));
            }
        }
    }
    Ok(())
}
