//! What each name means; unknown names, wrong argument counts and cycles.

use super::outline::Outline;
use crate::algebra::{Builtin, Jet, Symbol};
use crate::error::{Error, Result, Span, all};
use crate::lex::{Dialect, Ident};
use crate::parse::{CHOICE, COMPLEX, Expr, Kind, Rhs};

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
    Dot,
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
    pub outline: &'a Outline,
    pub arguments: &'a [String],
    /// Names that mean the built-in here, though the scheme has its own.
    pub built_in: &'a [String],
}

impl<'a> Scope<'a> {
    pub fn new(outline: &'a Outline, arguments: &'a [String]) -> Self {
        Self { outline, arguments, built_in: &[] }
    }

    fn plain_value(&self, name: &str) -> Option<Referent> {
        let Outline { names, definitions, .. } = self.outline;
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
        self.outline.givens.iter().position(|given| given.name == name)
    }

    /// The value, and the variables it is differentiated by.
    pub fn value(&self, ident: &Ident) -> Result<(Referent, Vec<Symbol>)> {
        let name = ident.name();
        let subscripted = name
            .rsplit_once('_')
            .and_then(|(base, letters)| Some((self.plain_value(base)?, letters)));
        let (value, variables) = match (self.plain_value(&name), subscripted) {
            (Some(value), _) => (value, Vec::new()),
            // `D_x` with a parameter `D` is far more often a misspelling than a derivative.
            (None, Some((value, letters)))
                if !matches!(value, Referent::Symbol(Symbol::Parameter(_) | Symbol::Pi)) =>
            {
                (value, self.variables(letters, ident.span)?)
            }
            _ if Builtin::named(&name).is_some() => {
                return Err(Error::new(
                    ident.span,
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
                self.outline.axis_named(letter).map(Symbol::coordinate)
            }
        };
        match letters.chars().map(variable).collect::<Option<Vec<Symbol>>>() {
            Some(variables) if (1..=MOST_SUBSCRIPTS).contains(&variables.len()) => Ok(variables),
            Some(_) => Err(Error::new(
                span,
                format!("a subscript has 1 to {MOST_SUBSCRIPTS} letters, as in `u_xx`"),
            )),
            None => {
                let axes = self.outline.axis_names();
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
        let (name, count) = (ident.name(), arguments.len());
        if arguments.first().is_some_and(Expr::is_condition) {
            return match count {
                3 => Ok(Callee::If),
                _ => Err(Error::new(ident.span, wrong_count("if", "a < b, p, q", 3, count))),
            };
        }
        let definitions = &self.outline.definitions;
        let own = definitions.iter().position(|definition| definition.name == name);
        let found =
            derivative_named(self.outline, &name).or(own.map(|index| (index, vec![0; count])));
        let may_be_own = !self.built_in.contains(&name);
        if let Some((index, orders)) = found.filter(|_| may_be_own) {
            self.check_arity(index, ident, count)?;
            return Ok(Callee::Definition(index, orders));
        }
        if let Some(index) = self.given(&name).filter(|_| may_be_own) {
            let expected = self.outline.givens[index].variables.len();
            let message = format!(
                "`{name}` was given {expected} argument{}; write `{name}` alone",
                if expected == 1 { "" } else { "s" }
            );
            return if count == expected {
                Ok(Callee::Given(index))
            } else {
                Err(Error::new(ident.span, message))
            };
        }
        let operator = VECTOR_OPERATORS.iter().find(|known| known.0 == name).map(|known| known.1);
        let is_among = |known: &[&str]| known.contains(&name.to_lowercase().as_str());
        let message = match Builtin::named(&name) {
            Some(builtin) if builtin.arity() == count => return Ok(Callee::Builtin(builtin)),
            Some(builtin) => {
                let names = if builtin == Builtin::Atan2 { ["y", "x"] } else { ["a", "b"] };
                let arity = builtin.arity();
                let has_comma_in_number =
                    count > arity && arguments[1..].iter().any(starts_with_number);
                let hint = if has_comma_in_number { DECIMAL_COMMA } else { "" };
                wrong_count(&name, &names[..arity].join(", "), arity, count) + hint
            }
            None if self.plain_value(&name).is_some() => format!(
                "`{name}` is not a function; write it without arguments, or `{name}*( ... )` to \
                 multiply"
            ),
            None if let Some(operator) = operator => match (operator == VectorOperator::Dot, count)
            {
                (false, 1) | (true, 2) => return Ok(Callee::Vector(operator)),
                (false, _) => wrong_count(&name, "u", 1, count),
                (true, _) => wrong_count(&name, "grad(u), grad(v)", 2, count),
            },
            None if let Some(remedy) = written_otherwise(&name) => remedy,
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
        Err(Error::new(ident.span, message))
    }

    fn check_arity(&self, index: usize, ident: &Ident, count: usize) -> Result<()> {
        let arguments = self.outline.definitions[index].argument_names();
        if arguments.len() == count {
            return Ok(());
        }
        Err(Error::new(
            ident.span,
            wrong_count(&ident.name(), &arguments.join(", "), arguments.len(), count),
        ))
    }

    fn unknown_value(&self, ident: &Ident) -> Error {
        let Outline { names, definitions, .. } = self.outline;
        let name = ident.name();
        let message = if name == "y" || name == "z" {
            format!(
                "`{name}` is not an axis of this scheme; add it to `unknown`, or use another axis"
            )
        } else if name
            .strip_prefix('d')
            .is_some_and(|rest| rest == "t" || names.unknowns.iter().any(|own| own == rest))
        {
            format!(
                "unknown name `{name}`; a derivative is a subscript, as in `u_t` for `du/dt`, or `u_xx`"
            )
        } else if name == "e" {
            "unknown name `e`; write `exp(a)` for `e^a`, or define `e = ...;`".into()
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
            let declare = match self.outline.grammar.dialect {
                Dialect::Macro => format!("add `{name}: f64` to the struct"),
                Dialect::Text | Dialect::Formula => format!("add `{name}` to the parameters"),
            };
            format!("unknown name `{name}`; {hint}{declare} or define `{name} = ...;`")
        };
        Error::new(ident.span, message)
    }

    /// The definitions that `expression` uses, or every mistake in it.
    pub fn uses(&self, expression: &Expr) -> Result<Vec<(usize, Span)>> {
        let used = all(expression.walk().into_iter().map(|part| {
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

pub const VECTOR_OPERATORS: [(&str, VectorOperator); 4] = [
    ("laplacian", VectorOperator::Laplacian),
    ("div", VectorOperator::Divergence),
    ("grad", VectorOperator::Gradient),
    ("dot", VectorOperator::Dot),
];

/// The remedy for a name that other tools know. The nearest of ours, such as `log` for `log10`, would
/// give a wrong result.
pub fn written_otherwise(name: &str) -> Option<String> {
    let ours = match name.to_lowercase().as_str() {
        "log10" | "lg" => "ln(a)/ln(10)",
        "log2" => "ln(a)/ln(2)",
        "log1p" => "ln(1 + a)",
        "expm1" => "exp(a) - 1",
        "exp2" => "2^a",
        "pow" | "power" => "a^b",
        "cbrt" => "a^(1/3)",
        "cot" => "1/tan(a)",
        "coth" => "1/tanh(a)",
        "sec" => "1/cos(a)",
        "sinc" => "sin(a)/a",
        "asinh" => "ln(a + sqrt(a^2 + 1))",
        "acosh" => "ln(a + sqrt(a^2 - 1))",
        "atanh" => "ln((1 + a)/(1 - a))/2",
        "erfcx" => "exp(a^2)*erfc(a)",
        _ => return None,
    };
    Some(format!("unknown function `{name}`; write `{ours}`"))
}

/// What other tools call an integral.
const INTEGRALS: [&str; 6] = ["integral", "integrate", "int", "mean", "sum", "convolve"];

/// What other tools call `if` and `step`.
pub const OTHER_CHOICES: [&str; 8] =
    ["if", "heaviside", "heavyside", "unitstep", "piecewise", "where", "ifelse", "conditional"];

const DECIMAL_COMMA: &str = ", or if a comma is meant as a decimal point, `0.5` for `0,5`";

fn starts_with_number(argument: &Expr) -> bool {
    match &argument.kind {
        Kind::Chain(first, _) | Kind::Power(first, _) => starts_with_number(first),
        kind => matches!(kind, Kind::Number(_)),
    }
}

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
pub fn derivative_named(outline: &Outline, name: &str) -> Option<(usize, Vec<u8>)> {
    outline.definitions.iter().enumerate().find_map(|(index, definition)| {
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

pub fn check(outline: &Outline) -> Result<()> {
    let outermost = Scope::new(outline, &[]);
    let in_definitions = outline.definitions.iter().map(|definition| match &definition.body {
        Rhs::Formula(body) => Scope::new(outline, &definition.argument_names()).uses(body),
        Rhs::Rust(_) => Ok(Vec::new()),
    });
    let sides = outline.equations.iter().flat_map(|(lhs, rhs)| [lhs, rhs]);
    let elsewhere = sides
        .chain(outline.solutions.iter().map(|solution| &solution.value))
        .map(|side| outermost.uses(side));
    let mut uses = all(in_definitions.chain(elsewhere)).map_err(Error::once_each)?;
    uses.truncate(outline.definitions.len());
    refuse_cycles(outline, &uses)
}

fn refuse_cycles(outline: &Outline, uses: &[Vec<(usize, Span)>]) -> Result<()> {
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
                    cycle.map(|index| outline.definitions[index].name.as_str()).collect();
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
