//! Boundary conditions as users state them.

use std::fmt;

use super::Function;

#[derive(Clone)]
pub enum Data {
    Constant(f64),
    /// Evaluated once.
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
    /// All that flows in, per area.
    Inflow(Data),
    Periodic,
    /// No condition, for an unknown that nothing carries across this face: it is extrapolated.
    Free,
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
            Condition::Inflow(Data::Varying(function)) => {
                Self(Condition::Inflow(Data::Steady(function)))
            }
            Condition::Robin { .. }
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
            Condition::Inflow(_) => out.write_str("Boundary(flux = ..)"),
            Condition::Periodic => out.write_str("Boundary(periodic)"),
            Condition::Free => out.write_str("Boundary(free)"),
        }
    }
}
