//! A scheme as plain data and references to functions, so that the rest of the runtime is compiled once
//! and not once per equation.

use super::sweep::{Sweep, sweep};
use super::{Array, Context, Coupling, Kernel, Line, Volumes};
use crate::error::{Error, Result};
use crate::expression::{Opaque, Operation, Term};
use crate::method::Method;
use crate::simd::VectorLevel;

/// A function of one place and time. Compiled ones are constants, and the interpreter keeps its own
/// for as long as the process runs.
pub type Pointwise<T> = &'static (dyn Fn(&Context<'_>) -> T + Sync);
pub type Scalar = Pointwise<f64>;
/// The same with many results, which it writes to the slice.
pub type Filling<T> = &'static (dyn Fn(&Context<'_>, &mut [T]) + Sync);
type SweepFn = &'static (dyn Fn(VectorLevel, &Sweep<'_>) + Sync);
type LineFn = &'static (dyn Fn(VectorLevel, &Context<'_>, &Line<'_>, &mut [f64]) + Sync);

#[derive(Clone)]
pub struct Description {
    pub name: &'static str,
    /// The macro's statements, token by token. Unlike `source`, no release changes it.
    pub statements: &'static str,
    /// The statements again, in a form that can be parsed for the names that formulas may use.
    pub text: &'static str,
    pub unknowns: &'static [&'static str],
    pub parameters: &'static [&'static str],
    pub axes: &'static [&'static str],
    /// The power of the first axis in the volume: 1 in a cylinder, 2 in a sphere, and else 0.
    pub radial_power: i32,
    pub givens: &'static [Wanted],
    /// By unknown and stored axis: whether the walls there need a condition.
    pub differentiated: &'static [[bool; 3]],
    /// Equations from text have none. Theirs are written when they are asked for.
    pub pages: Option<Pages>,
    /// A kernel for square cells comes before the general one of its method.
    pub kernels: Vec<Compiled>,
    /// Why each method without a kernel has none.
    pub refusals: &'static [(Method, &'static str)],
    pub linearisation: Linearisation,
    /// Empty, or one per unknown.
    pub exact: Vec<Exact>,
    pub checks: Vec<DerivativeCheck>,
    pub opaque: Opaque,
    /// The factors of the equations that change in time.
    pub signals: &'static [Term],
    /// The functions that the chain rule is applied to.
    pub materials: &'static [Material],
    pub has_kink_in_derivative: bool,
    /// By unknown: whether its source is nonlinear in the unknowns.
    pub has_nonlinear_source: &'static [bool],
    /// If there is a kernel for the flux form.
    pub volumes: Option<Volumes>,
}

/// What the macro has written for people to read.
#[derive(Clone, Copy)]
pub struct Pages {
    pub source: &'static str,
    pub explanation: &'static str,
    pub latex: &'static str,
    pub update: &'static str,
}

/// Data that the scheme declares as `given`.
#[derive(Clone, Copy)]
pub struct Wanted {
    pub name: &'static str,
    /// Some coordinates in their order, the time, or one unknown.
    pub variables: &'static [Operation],
    /// For data in an unknown: what the equations call them with.
    pub arguments: &'static [Term],
}

#[derive(Clone, Copy)]
pub struct Material {
    pub function: Term,
    /// Whether it is the whole diffusion coefficient of an unknown.
    pub is_diffusion: bool,
}

impl Description {
    pub(crate) fn kernel(&self, method: Method, square_cells: bool) -> Result<&Compiled> {
        self.kernels
            .iter()
            .find(|kernel| kernel.method == method && (square_cells || !kernel.square_cells))
            .ok_or_else(|| {
                let refusal = self.refusals.iter().find(|refusal| refusal.0 == method);
                Error::MethodUnavailable {
                    method,
                    need: None,
                    reason: refusal
                        .map_or("only a solver can choose a method", |refusal| refusal.1),
                }
            })
    }

    pub(crate) fn has(&self, method: Method) -> bool {
        self.kernel(method, false).is_ok()
    }

    pub(crate) fn field_named(&self, name: &str) -> Result<usize> {
        self.unknowns
            .iter()
            .position(|&known| known == name)
            .ok_or_else(|| Error::UnknownField { name: name.into(), known: self.unknowns })
    }

    pub(crate) fn check_parameters(&self, values: &[f64]) -> Result<()> {
        let bad = self.parameters.iter().zip(values).find(|(_, value)| !value.is_finite());
        bad.map_or(Ok(()), |(&name, &value)| Err(Error::NonFiniteParameter { name, value }))
    }
}

/// One [`Kernel`] with its type erased, or the interpreter's stand-in for it.
#[derive(Clone)]
pub struct Compiled {
    pub(crate) method: Method,
    pub(crate) square_cells: bool,
    pub(crate) cost: usize,
    pub(crate) coefficients: usize,
    pub(crate) per_step_size: Filling<f64>,
    pub(crate) per_step: Option<Filling<f64>>,
    pub(crate) sweep: SweepFn,
    pub(crate) peaks: Vec<(usize, Scalar)>,
    pub(crate) tables: Vec<([bool; 3], Scalar)>,
}

impl Compiled {
    pub fn new<K: Kernel>() -> Self {
        Self {
            method: K::METHOD,
            square_cells: false,
            cost: K::COST,
            coefficients: K::Coefficients::LENGTH,
            per_step_size: &|at, out| out.copy_from_slice(K::per_step_size(at).as_ref()),
            per_step: K::CHANGES_IN_TIME.then_some(&|at, out| {
                let mut known = K::Coefficients::filled(0.0);
                known.slots().copy_from_slice(out);
                out.copy_from_slice(K::per_step(at, &known).as_ref());
            }),
            sweep: &sweep::<K>,
            peaks: Vec::new(),
            tables: Vec::new(),
        }
    }

    /// The same kernel, for another method that comes to the same update.
    pub fn serving(self, method: Method) -> Self {
        Self { method, ..self }
    }

    pub fn for_square_cells(self) -> Self {
        Self { square_cells: true, ..self }
    }

    /// Asks for the greatest value of `function` along `axis`.
    pub fn peak(mut self, axis: usize, function: Scalar) -> Self {
        self.peaks.push((axis, function));
        self
    }

    /// Asks for `function`, which varies along `axes`, at every node.
    pub fn table(mut self, axes: [bool; 3], function: Scalar) -> Self {
        self.tables.push((axes, function));
        self
    }
}

#[derive(Clone, Copy)]
pub struct Linearisation {
    pub on_position: bool,
    pub on_time: bool,
    pub on_values: bool,
    pub on_derivatives: bool,
    /// Sets the entries that are not always zero, in a matrix by equation and then unknown.
    pub evaluate: Filling<Coupling>,
}

#[derive(Clone, Copy)]
pub struct Exact {
    pub values: LineFn,
    pub gradient: Pointwise<[f64; 3]>,
    /// `u_t - F`, and the sum of the sizes of its terms.
    pub residual: Pointwise<[f64; 2]>,
    pub term: Term,
}

#[derive(Clone, Copy)]
pub struct DerivativeCheck {
    pub derivative: &'static str,
    pub function: &'static str,
    /// The argument, moved by the context's step; then the function and the derivative there.
    pub evaluate: Pointwise<[f64; 3]>,
}
