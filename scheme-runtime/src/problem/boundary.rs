//! Boundary conditions as users state them.

use std::fmt;

use std::sync::Arc;

use super::Function;
use crate::expression::{Expression, Table};

#[derive(Clone)]
pub enum Data {
    Constant(f64),
    /// A function that ignores time, and so is evaluated only once.
    Steady(Function),
    Varying(Function),
    Exact,
}

#[derive(Clone)]
pub enum Condition {
    /// `a*u + b*du/dn = data`, which covers Dirichlet and Neumann.
    Robin {
        a: f64,
        b: f64,
        data: Data,
    },
    /// `a*u + b*du/dn = value`, where each of the three may depend on position, time and the
    /// unknowns.
    Law([Function; 3]),
    /// All that flows in, per area.
    Inflow(Data),
    Periodic,
    /// No condition, for an unknown that nothing carries across this face: it is extrapolated.
    Free,
}

impl Condition {
    /// Its `a`, `b` and value, if they must be evaluated node by node with the solution.
    pub fn law(&self) -> Option<[Function; 3]> {
        match self {
            Self::Law(functions) => Some(functions.clone()),
            Self::Inflow(Data::Varying(value)) if value.uses().unknowns => {
                Some([Function::constant(0.0), Function::constant(0.0), value.clone()])
            }
            Self::Robin { .. } | Self::Inflow(_) | Self::Periodic | Self::Free => None,
        }
    }

    /// Its data, and the coefficients of a law, as far as they are functions.
    pub fn functions(&self) -> &[Function] {
        match self {
            Self::Robin { data, .. } | Self::Inflow(data) => match data {
                Data::Steady(function) | Data::Varying(function) => std::slice::from_ref(function),
                Data::Constant(_) | Data::Exact => &[],
            },
            Self::Law(functions) => functions,
            Self::Periodic | Self::Free => &[],
        }
    }

    /// Whether its data act per area all over the wall, and nowhere set the value at a point. A law
    /// whose `b` changes along the wall may do either.
    pub fn is_by_area(&self) -> bool {
        match self {
            Self::Robin { b, .. } => *b != 0.0,
            Self::Law([_, b, _]) => b.uses().axes == [false; 3],
            Self::Inflow(_) => true,
            Self::Periodic | Self::Free => false,
        }
    }

    /// Its data, if they are a table in time.
    pub fn table(&self) -> Option<&Table> {
        match self {
            Self::Robin { data: Data::Varying(Function::Formula(value)), .. }
            | Self::Inflow(Data::Varying(Function::Formula(value)))
            | Self::Law([_, _, Function::Formula(value)]) => value.as_table(),
            Self::Robin { .. } | Self::Inflow(_) | Self::Law(_) | Self::Periodic | Self::Free => {
                None
            }
        }
    }
}

/// A boundary condition, for an equation of `D` axes. `du/dn` is the outward normal derivative.
///
/// ```
/// use scheme_runtime::Boundary;
///
/// let cold = Boundary::<2>::dirichlet(0.0);
/// let heated = Boundary::neumann_with(|[_, y], t| y * t.sin());
/// let profile = Boundary::dirichlet_with(|[x, _], _| x * x).steady();
/// ```
#[derive(Clone)]
#[must_use]
pub struct Boundary<const D: usize>(pub(crate) Condition);

impl<const D: usize> Boundary<D> {
    fn new(a: f64, b: f64, data: Data) -> Self {
        Self(Condition::Robin { a, b, data })
    }

    /// `u = value`.
    pub fn dirichlet(value: f64) -> Self {
        Self::robin(1.0, 0.0, value)
    }

    /// `u = value(position, time)`.
    pub fn dirichlet_with(value: impl Fn([f64; D], f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::robin_with(1.0, 0.0, value)
    }

    /// `u` is that of the exact solution.
    pub fn dirichlet_exact() -> Self {
        Self::robin_exact(1.0, 0.0)
    }

    /// `du/dn = value`.
    pub fn neumann(value: f64) -> Self {
        Self::robin(0.0, 1.0, value)
    }

    /// `du/dn = value(position, time)`.
    pub fn neumann_with(value: impl Fn([f64; D], f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::robin_with(0.0, 1.0, value)
    }

    /// `du/dn` is that of the exact solution.
    pub fn neumann_exact() -> Self {
        Self::robin_exact(0.0, 1.0)
    }

    /// `a*u + b*du/dn = value`.
    pub fn robin(a: f64, b: f64, value: f64) -> Self {
        Self::new(a, b, Data::Constant(value))
    }

    /// `a*u + b*du/dn = value(position, time)`.
    pub fn robin_with(
        a: f64,
        b: f64,
        value: impl Fn([f64; D], f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self::new(a, b, Data::Varying(Function::of_closure(value)))
    }

    /// `a*u + b*du/dn` is that of the exact solution.
    pub fn robin_exact(a: f64, b: f64) -> Self {
        Self::new(a, b, Data::Exact)
    }

    /// All that flows in through the wall, per area, convection included, is `value`. For
    /// `rho*c*T_t = (k*T_x)_x` that is `k*dT/dn`, and `flux(0.0)` keeps the integral.
    pub fn flux(value: f64) -> Self {
        Self(Condition::Inflow(Data::Constant(value)))
    }

    /// What flows in is `value(position, time)`.
    pub fn flux_with(value: impl Fn([f64; D], f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Condition::Inflow(Data::Varying(Function::of_closure(value))))
    }

    /// `u` follows a table in time.
    pub fn dirichlet_table(table: Table) -> Self {
        Self::robin_table(1.0, 0.0, table)
    }

    /// `a*u + b*du/dn` follows a table in time.
    pub fn robin_table(a: f64, b: f64, table: Table) -> Self {
        Self::new(a, b, Data::Varying(Expression::of_table(table).into()))
    }

    /// What flows in follows a table in time.
    pub fn flux_table(table: Table) -> Self {
        Self(Condition::Inflow(Data::Varying(Expression::of_table(table).into())))
    }

    /// `du/dn = value(position, time, values)`, with the value of every unknown at the wall.
    pub fn neumann_of(
        value: impl Fn([f64; D], f64, &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self(Condition::Law([
            Function::constant(0.0),
            Function::constant(1.0),
            Function::of_values(value),
        ]))
    }

    /// `a*u + b*du/dn = g`, where `[a, b, g] = law(position, time, values)` and `b` is never zero.
    pub fn robin_of(
        law: impl Fn([f64; D], f64, &[f64]) -> [f64; 3] + Send + Sync + 'static,
    ) -> Self {
        let law = Arc::new(law);
        Self(Condition::Law(std::array::from_fn(|part| {
            let law = Arc::clone(&law);
            Function::of_values(move |position, time, values| law(position, time, values)[part])
        })))
    }

    /// What flows in is `value(position, time, values)`.
    pub fn flux_of(value: impl Fn([f64; D], f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self(Condition::Inflow(Data::Varying(Function::of_values(value))))
    }

    /// The axis wraps around. Both of its faces must say so, for every unknown.
    pub fn periodic() -> Self {
        Self(Condition::Periodic)
    }

    /// Promises that the closure ignores time, so that it is evaluated once, at the start time.
    pub fn steady(self) -> Self {
        match self.0 {
            Condition::Robin { a, b, data: Data::Varying(function) } => {
                Self::new(a, b, Data::Steady(function))
            }
            Condition::Inflow(Data::Varying(function)) if !function.uses().unknowns => {
                Self(Condition::Inflow(Data::Steady(function)))
            }
            Condition::Robin { .. }
            | Condition::Law(_)
            | Condition::Inflow(_)
            | Condition::Periodic
            | Condition::Free => self,
        }
    }
}

impl<const D: usize> fmt::Debug for Boundary<D> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Condition::Robin { a, b, .. } => write!(out, "Boundary({a}*u + {b}*du/dn = ..)"),
            Condition::Law(_) => out.write_str("Boundary(a*u + b*du/dn = .., by a closure)"),
            Condition::Inflow(_) => out.write_str("Boundary(flux = ..)"),
            Condition::Periodic => out.write_str("Boundary(periodic)"),
            Condition::Free => out.write_str("Boundary(free)"),
        }
    }
}
