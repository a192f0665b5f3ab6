//! Sorts the statements into declarations, definitions and equations.

use crate::algebra::{Jet, Names, Symbol};
use crate::error::{Error, Result, Span, all};
use crate::lex::{Ident, Source};
use crate::limits;
use crate::parse::{Expr, Grammar, Kind, Rhs, Statement};

pub struct Definition {
    pub name: String,
    pub span: Span,
    pub arguments: Vec<Ident>,
    pub body: Rhs,
}

impl Definition {
    pub fn argument_names(&self) -> Vec<String> {
        self.arguments.iter().map(Ident::name).collect()
    }
}

/// Data that are supplied at run time.
#[derive(Clone)]
pub struct Given {
    pub name: String,
    pub span: Span,
    /// Some axes in their order, the time, or the value of one unknown.
    pub variables: Vec<Symbol>,
}

pub struct Solution {
    pub value: Expr,
    pub manufactured: bool,
}

/// The statements by kind, with every declared name known.
pub struct Outline {
    pub grammar: Grammar,
    /// The names in a `methods` statement, if there is one.
    pub methods: Option<Vec<Ident>>,
    pub names: Names,
    pub axes: Vec<usize>,
    pub unknown_spans: Vec<Span>,
    pub order: u8,
    /// With a `geometry`: the power of the first axis in the volume.
    pub radial_power: Option<u8>,
    pub givens: Vec<Given>,
    pub definitions: Vec<Definition>,
    pub equations: Vec<(Expr, Expr)>,
    /// Empty, or one per unknown.
    pub solutions: Vec<Solution>,
}

pub const NO_RATE: &str = "every unknown needs an equation with its time derivative. Give a formula in the \
                           others a name of its own, outside `unknown`; to relax a constraint `0 = F`, write `eps*v_t = F` \
                           with a small `eps`";

/// Whether the left side of a statement such as `div(k*grad(u))` cannot be a definition of `div`.
fn is_operator(name: &Ident, arguments: &[Expr]) -> bool {
    let is_plain = |argument: &Expr| matches!(&argument.kind, Kind::Name(_));
    ["div", "laplacian"].contains(&name.text.as_str()) && !arguments.iter().all(is_plain)
}

impl Outline {
    pub fn gather(source: &Source, statements: &[Statement]) -> Result<Self> {
        let mut outline = Self {
            grammar: Grammar::of(source),
            methods: None,
            names: Names::default(),
            axes: Vec::new(),
            unknown_spans: Vec::new(),
            order: 4,
            radial_power: None,
            givens: Vec::new(),
            definitions: Vec::new(),
            equations: Vec::new(),
            solutions: Vec::new(),
        };
        for statement in statements {
            match statement {
                Statement::Unknowns(unknowns) => {
                    unknowns.iter().try_for_each(|(name, axes)| outline.add_unknown(name, axes))?
                }
                Statement::Methods(names) => {
                    outline.methods.get_or_insert_default().extend_from_slice(names)
                }
                Statement::Order(order) => outline.order = outline.order.max(*order),
                _ => {}
            }
        }
        if outline.axes.is_empty() {
            return Err(Error::new(
                Span::Whole,
                "this scheme has no unknown; declare one, as in `unknown u(x, y);`",
            ));
        }
        for name in &source.parameters {
            let fresh = outline.fresh_name(name)?;
            outline.names.parameters.push(fresh);
        }
        all(statements.iter().map(|statement| match statement {
            Statement::Equality(lhs, rhs) => outline.add_equality(lhs, rhs),
            Statement::Givens(givens) => {
                givens.iter().try_for_each(|(name, variables)| outline.add_given(name, variables))
            }
            Statement::Geometry(span, power) => outline.set_geometry(*span, *power),
            _ => Ok(()),
        }))?;
        outline.add_solutions(statements)?;
        Ok(outline)
    }

    fn add_unknown(&mut self, name: &Ident, axes: &[Ident]) -> Result<()> {
        let advice = "the axes are one to three different letters, as in `(x, y)` or `(r)`; time is always `t` and is not listed";
        let letters: Vec<String> = axes.iter().map(Ident::name).collect();
        let is_wrong = |&index: &usize| {
            let letter = &letters[index];
            index > 2
                || letter.chars().count() > 1
                || ["t", "_"].contains(&letter.as_str())
                || letters[..index].contains(letter)
        };
        if let Some(wrong) = (0..axes.len()).find(is_wrong) {
            return Err(Error::new(axes[wrong].span, advice));
        }
        let numbers: &[usize] = match axes.len() {
            0 => return Err(Error::new(name.span, advice)),
            1 => &[2],
            2 => &[0, 2],
            _ => &[0, 1, 2],
        };
        if !self.axes.is_empty() && self.axis_names() != letters {
            let first = self.axis_names().join(", ");
            return Err(Error::new(
                name.span,
                format!("all unknowns share their axes; write `{name}({first})`"),
            ));
        }
        if self.names.unknowns.len() == limits::UNKNOWNS {
            return Err(Error::new(
                name.span,
                format!(
                    "a scheme may have at most {} unknowns; split the system",
                    limits::UNKNOWNS
                ),
            ));
        }
        self.axes = numbers.to_vec();
        for (&axis, name) in numbers.iter().zip(letters) {
            self.names.axes[axis] = name;
        }
        let fresh = self.fresh_name(name)?;
        self.names.unknowns.push(fresh);
        self.unknown_spans.push(name.span);
        Ok(())
    }

    pub fn axis_names(&self) -> Vec<String> {
        self.axes.iter().map(|&axis| self.names.axes[axis].clone()).collect()
    }

    fn set_geometry(&mut self, span: Span, power: u8) -> Result<()> {
        if self.radial_power.replace(power).is_some() {
            return Err(Error::new(span, "a scheme has one geometry; keep one"));
        }
        if self.axes.len() + usize::from(power) > 3 {
            return Err(Error::new(
                span,
                "a sphere has the axes `(r)`, and a cylinder `(r)` or `(r, z)`; nothing may depend on an angle",
            ));
        }
        Ok(())
    }

    fn add_given(&mut self, name: &Ident, arguments: &[Ident]) -> Result<()> {
        let variable = |argument: &Ident| {
            let (name, names) = (argument.name(), &self.names);
            let axis = names.axes.iter().position(|axis| *axis == name).map(Symbol::coordinate);
            let unknown = names
                .unknowns
                .iter()
                .position(|unknown| *unknown == name)
                .map(|field| Symbol::Jet(Jet::value(field)));
            axis.or(unknown).or((name == "t").then_some(Symbol::Time))
        };
        let are_axes = |all: &[Symbol]| {
            all.iter().all(|own| matches!(own, Symbol::Coordinate { .. }))
                && all.is_sorted_by(|a, b| a < b)
        };
        match arguments.iter().map(variable).collect::<Option<Vec<Symbol>>>() {
            Some(variables)
                if variables.len() == 1 || (variables.len() > 1 && are_axes(&variables)) =>
            {
                self.givens.push(Given {
                    name: self.fresh_name(name)?,
                    span: name.span,
                    variables,
                });
                Ok(())
            }
            _ => Err(Error::new(
                name.span,
                "given data depend on some of the axes, in their order, on `t`, or on one unknown; for \
                 more, multiply two of them, as in `given D(x), q(t);`",
            )),
        }
    }

    fn fresh_name(&self, ident: &Ident) -> Result<String> {
        let name = ident.name();
        let meaning = if name == "t" {
            "the time"
        } else if self.names.axes.contains(&name) {
            "an axis"
        } else if self.names.unknowns.contains(&name) {
            "an unknown"
        } else if self.subscript_of_unknown(&name).is_some() {
            "a derivative of an unknown"
        } else if self.names.parameters.contains(&name) {
            "a parameter"
        } else if self.definitions.iter().any(|definition| definition.name == name) {
            "defined"
        } else if self.givens.iter().any(|given| given.name == name) {
            "given"
        } else {
            return Ok(name);
        };
        Err(Error::new(ident.span, format!("`{name}` is already {meaning}; choose another name")))
    }

    /// The `xt` of `u_xt`.
    fn subscript_of_unknown<'n>(&self, name: &'n str) -> Option<&'n str> {
        let (base, letters) = name.rsplit_once('_')?;
        let known = self.names.unknowns.iter().any(|unknown| unknown == base);
        let is_variable = |letter: char| letter == 't' || self.axis_named(letter).is_some();
        (known && !letters.is_empty() && letters.chars().all(is_variable)).then_some(letters)
    }

    pub fn axis_named(&self, letter: char) -> Option<usize> {
        self.names.axes.iter().position(|axis| axis.starts_with(letter))
    }

    fn add_equality(&mut self, lhs: &Expr, rhs: &Rhs) -> Result<()> {
        let holds_rate = |side: &Expr| {
            side.walk().iter().any(|part| match &part.kind {
                Kind::Name(name) => self
                    .subscript_of_unknown(&name.name())
                    .is_some_and(|letters| letters.contains('t')),
                _ => false,
            })
        };
        let is_equation = holds_rate(lhs) || matches!(rhs, Rhs::Formula(rhs) if holds_rate(rhs));
        let (name, arguments) = match (&lhs.kind, rhs) {
            (Kind::Name(name), _) if !is_equation && self.names.unknowns.contains(&name.name()) => {
                return Err(Error::new(
                    name.span,
                    format!("`{name}` is an unknown, and {NO_RATE}"),
                ));
            }
            (Kind::Call(name, arguments), Rhs::Formula(rhs)) if is_operator(name, arguments) => {
                self.equations.push((lhs.clone(), rhs.clone()));
                return Ok(());
            }
            (Kind::Name(name), _)
                if !is_equation && self.subscript_of_unknown(&name.name()).is_none() =>
            {
                (name, &[][..])
            }
            (Kind::Call(name, arguments), _) if !is_equation => (name, &arguments[..]),
            (_, Rhs::Formula(rhs)) => {
                self.equations.push((lhs.clone(), rhs.clone()));
                return Ok(());
            }
            (_, Rhs::Rust(block)) => {
                return Err(Error::new(
                    *block,
                    "an equation cannot hold Rust; define `f(u) = { ... };` and call `f(u)` here",
                ));
            }
        };
        let mut names: Vec<Ident> = Vec::new();
        for argument in arguments {
            match &argument.kind {
                Kind::Name(name)
                    if !names.iter().any(|own| own.text == name.text)
                        && names.len() < limits::ARGUMENTS =>
                {
                    names.push(name.clone())
                }
                _ => {
                    let message = format!(
                        "the arguments of a definition are distinct names, at most {}, as in \
                         `f(u, x) = ...;`",
                        limits::ARGUMENTS
                    );
                    return Err(Error::new(argument.span, message));
                }
            }
        }
        self.definitions.push(Definition {
            name: self.fresh_name(name)?,
            span: name.span,
            arguments: names,
            body: rhs.clone(),
        });
        Ok(())
    }

    fn add_solutions(&mut self, statements: &[Statement]) -> Result<()> {
        let mut solutions: Vec<Option<Solution>> =
            self.names.unknowns.iter().map(|_| None).collect();
        let mut last: Option<Span> = None;
        for statement in statements {
            let Statement::Solution { unknown, value, manufactured } = statement else { continue };
            let Some(field) = self.names.unknowns.iter().position(|name| *name == unknown.name())
            else {
                return Err(Error::new(
                    unknown.span,
                    format!(
                        "`{unknown}` is not an unknown; use `{}`",
                        self.names.unknowns.join("` or `")
                    ),
                ));
            };
            if solutions[field]
                .replace(Solution { value: value.clone(), manufactured: *manufactured })
                .is_some()
            {
                return Err(Error::new(
                    unknown.span,
                    format!("`{unknown}` already has a solution; keep one"),
                ));
            }
            last = Some(unknown.span);
        }
        if let (Some(span), Some(field)) = (last, solutions.iter().position(Option::is_none)) {
            let name = &self.names.unknowns[field];
            return Err(Error::new(
                span,
                format!("a solution covers every unknown; give one for `{name}` too"),
            ));
        }
        self.solutions = solutions.into_iter().flatten().collect();
        Ok(())
    }
}
