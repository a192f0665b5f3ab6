//! Syntax to graph expressions, with calls written out.

use rustc_hash::FxHashMap;

use super::outline::Outline;
use super::scope::{Callee, Referent, Scope};
use super::untroubled;
use crate::algebra::{Depends, Graph, Id, Node, Number, Operator, Signature, Symbol, TIME_AXIS};
use crate::error::{Error, Result, Span};
use crate::limits;
use crate::parse::{Expr, Kind, Rhs};

/// Which derivatives are left undone, to show what stands under them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Undone {
    None,
    Fluxes,
    FluxesAndContents,
}

/// A definition whose calls stay calls.
#[derive(Clone)]
pub struct Kept {
    pub function: usize,
    /// The variables that its body reads besides its arguments. Each call passes them on, since the
    /// chain rule sees only arguments.
    pub captured: Vec<Id>,
}

pub struct Lowering<'a> {
    pub outline: &'a Outline,
    pub graph: &'a mut Graph,
    /// The graph's function for each definition that has one.
    pub functions: FxHashMap<usize, usize>,
    pub undone: Undone,
    /// Whether a time derivative has been taken of more than an unknown.
    pub has_content: bool,
    /// The graph's function for the first of the given data. The others follow it.
    pub first_given: usize,
    /// For a formula: the values of the parameters that have one, and those that it has read.
    pub constants: &'a [Option<f64>],
    pub constants_read: Vec<usize>,
    /// Inside `div` and `dot`: the axis that `grad` differentiates along.
    pub component: Option<usize>,
    /// Set if definitions are to keep their names: the kept function of each that has been met, if
    /// it can have one.
    pub kept: Option<FxHashMap<usize, Option<Kept>>>,
    calls: FxHashMap<(usize, Vec<Id>, Undone, Option<usize>), Id>,
    depth: usize,
}

impl<'a> Lowering<'a> {
    pub fn new(outline: &'a Outline, graph: &'a mut Graph) -> Self {
        Self {
            outline,
            graph,
            functions: FxHashMap::default(),
            undone: Undone::None,
            has_content: false,
            first_given: 0,
            constants: &[],
            constants_read: Vec::new(),
            component: None,
            kept: None,
            calls: FxHashMap::default(),
            depth: 0,
        }
    }

    pub fn outermost(&mut self, expression: &Expr) -> Result<Id> {
        self.lower(expression, &Scope::new(self.outline, &[]), &[])
    }

    pub fn placeholders(&mut self, count: usize) -> Vec<Id> {
        (0..count).map(|index| self.graph.symbol(Symbol::Argument(index))).collect()
    }

    /// The definition's own formula at `arguments`. Zero for an opaque one.
    pub fn body(&mut self, index: usize, arguments: &[Id]) -> Result<Id> {
        let key = (index, arguments.to_vec(), self.undone, self.component);
        if let Some(&known) = self.calls.get(&key) {
            return Ok(known);
        }
        let definition = &self.outline.definitions[index];
        let Rhs::Formula(body) = &definition.body else { return Ok(Graph::ZERO) };
        let value =
            self.lower(body, &Scope::new(self.outline, &definition.argument_names()), arguments)?;
        self.calls.insert(key, value);
        Ok(value)
    }

    fn call(&mut self, index: usize, orders: Vec<u8>, arguments: Vec<Id>) -> Result<Id> {
        if let Some(call) = self.kept_call(index, &orders, &arguments)? {
            return Ok(call);
        }
        if let Some(&function) = self.functions.get(&index) {
            return Ok(self.graph.apply(Signature { function, orders }, arguments));
        }
        if orders.iter().all(|&order| order == 0) {
            return self.body(index, &arguments);
        }
        let placeholders = self.placeholders(arguments.len());
        let formula = self.body(index, &placeholders)?;
        let derived = self.graph.derive_formula(formula, &vec![0; orders.len()], &orders);
        Ok(self.graph.instantiate(derived, &arguments))
    }

    /// Without `arguments`, at the variables that it was declared with.
    fn given(&mut self, index: usize, arguments: Option<Vec<Id>>, span: Span) -> Result<Id> {
        let given = &self.outline.givens[index];
        let own: Vec<Id> =
            given.variables.iter().map(|&variable| self.graph.symbol(variable)).collect();
        let arguments = arguments.unwrap_or_else(|| own.clone());
        if arguments != own && !matches!(given.variables[0], Symbol::Jet(_)) {
            let message = format!(
                "data in position or time cannot be shifted or scaled here; write `{}` alone",
                given.name
            );
            return Err(Error::new(span, message));
        }
        Ok(self.graph.apply(
            Signature { function: self.first_given + index, orders: vec![0; own.len()] },
            arguments,
        ))
    }

    pub fn lower(&mut self, expression: &Expr, scope: &Scope<'_>, bound: &[Id]) -> Result<Id> {
        let most =
            if self.graph.is_verbatim() { limits::FORMULA_LEVELS } else { limits::INLINED_NESTING };
        if self.depth == most {
            let message = format!(
                "with its calls written out this is nested more than {most} deep; use fewer layers of \
                 functions"
            );
            return Err(Error::new(expression.span, message));
        }
        self.depth += 1;
        self.graph.spend(4);
        let lowered = self.lower_kind(expression, scope, bound);
        self.depth -= 1;
        let lowered = lowered?;
        untroubled(self.graph, expression.span)?;
        Ok(lowered)
    }

    fn lower_kind(&mut self, expression: &Expr, scope: &Scope<'_>, bound: &[Id]) -> Result<Id> {
        Ok(match &expression.kind {
            Kind::Number(number) => self.graph.number(*number),
            Kind::Name(name) => {
                let (value, variables) = scope.value(name)?;
                let value = match value {
                    Referent::Argument(index) => bound[index],
                    Referent::Symbol(Symbol::Parameter(index))
                        if let Some(&Some(value)) = self.constants.get(index) =>
                    {
                        self.constants_read.push(index);
                        self.graph.number(Number::rounded(value))
                    }
                    Referent::Symbol(symbol) => self.graph.symbol(symbol),
                    Referent::Definition(index) => self.call(index, Vec::new(), Vec::new())?,
                    Referent::Given(index) => self.given(index, None, expression.span)?,
                };
                self.differentiate(value, &variables, expression.span)?
            }
            Kind::Call(name, arguments) => {
                let callee = scope.callee(name, arguments)?;
                if let Callee::Vector(operator) = callee {
                    return self.vector_operator(operator, expression, &mut |own, index| {
                        own.lower(&arguments[index], scope, bound)
                    });
                }
                if let Callee::If = callee {
                    let condition = self.condition(&arguments[0], scope, bound)?;
                    let taken = self.lower(&arguments[1], scope, bound)?;
                    let other = self.lower(&arguments[2], scope, bound)?;
                    return Ok(condition.choose(self.graph, taken, other));
                }
                let values: Vec<Id> = arguments
                    .iter()
                    .map(|argument| self.lower(argument, scope, bound))
                    .collect::<Result<_>>()?;
                match callee {
                    Callee::Vector(_) | Callee::If => {
                        unreachable!("their arguments are not values")
                    }
                    Callee::Given(index) => self.given(index, Some(values), expression.span)?,
                    Callee::Builtin(builtin) => self.graph.call(builtin, values),
                    Callee::Definition(index, orders) => self.call(index, orders, values)?,
                }
            }
            Kind::Comparison { .. } | Kind::All(_) | Kind::Any(_) | Kind::Not(_) => {
                unreachable!("the parser makes a condition only for `if`")
            }
            Kind::Negate(inner) => {
                let inner = self.lower(inner, scope, bound)?;
                self.graph.scale(inner, -Number::ONE)
            }
            Kind::Chain(first, links) if self.graph.is_verbatim() => {
                let mut value = self.lower(first, scope, bound)?;
                for (operator, _, operand) in links {
                    let operand = self.lower(operand, scope, bound)?;
                    value = self.graph.arithmetic(*operator, value, operand);
                }
                value
            }
            Kind::Chain(first, links) => {
                let mut terms = vec![(self.lower(first, scope, bound)?, Number::ONE)];
                for (operator, span, operand) in links {
                    let operand = self.lower(operand, scope, bound)?;
                    match operator {
                        Operator::Add => terms.push((operand, Number::ONE)),
                        Operator::Subtract => terms.push((operand, -Number::ONE)),
                        Operator::Multiply => terms[0].0 = self.graph.multiply(terms[0].0, operand),
                        Operator::Divide => terms[0].0 = self.graph.divide(terms[0].0, operand),
                    }
                    untroubled(self.graph, *span)?;
                }
                self.graph.sum(terms)
            }
            Kind::Power(base, exponent) => {
                let (base, power) =
                    (self.lower(base, scope, bound)?, self.lower(exponent, scope, bound)?);
                let is_huge = |power: f64| power.abs() > limits::EXPONENT.into();
                if !self.graph.is_verbatim() && self.graph.literal(power).is_some_and(is_huge) {
                    return Err(Error::new(
                        exponent.span,
                        format!(
                            "an exponent may be at most {} in size; use `exp(n*ln(u))`",
                            limits::EXPONENT
                        ),
                    ));
                }
                let power = self.as_exponent(power);
                self.graph.power(base, power)
            }
            Kind::Derivative(inner, letters) => {
                let inner = self.lower(inner, scope, bound)?;
                self.differentiate(
                    inner,
                    &scope.variables(letters, expression.span)?,
                    expression.span,
                )?
            }
        })
    }

    pub(super) fn differentiate(
        &mut self,
        mut value: Id,
        variables: &[Symbol],
        span: Span,
    ) -> Result<Id> {
        for &variable in variables {
            let depends = self.graph.depends(value);
            if depends.any(Depends::ARGUMENT) {
                return Err(Error::new(
                    span,
                    "a function that is differentiated by name cannot differentiate its \
                     arguments; pass the derivative as an argument",
                ));
            }
            if depends.any(Depends::RATE)
                || (variable == Symbol::Time && depends.any(Depends::DERIVATIVE))
            {
                return Err(Error::new(
                    span,
                    "an equation is first order in time: `u_tt` and `u_xt` are not allowed; add \
                     an unknown `v` with `u_t = v`",
                ));
            }
            let is_compound = self.graph.as_jet(value).is_none() && depends.any(Depends::SOLUTION);
            self.has_content |= is_compound && variable == Symbol::Time;
            value = match variable {
                Symbol::Coordinate { axis, .. } if is_compound && self.undone != Undone::None => {
                    self.graph.intern(Node::Flux(axis, value))
                }
                Symbol::Coordinate { axis, .. } => self.graph.along(value, axis),
                _ if is_compound && self.undone == Undone::FluxesAndContents => {
                    self.graph.intern(Node::Flux(TIME_AXIS, value))
                }
                _ => self.graph.total(value, variable, |jet| Symbol::Rate(jet.field)),
            };
            if self.graph.jets(value).iter().any(|jet| jet.order() > 2) {
                return Err(Error::new(
                    span,
                    "an equation is at most second order in space; this is a third derivative, so \
                     rewrite the equation without it",
                ));
            }
        }
        Ok(value)
    }
}
