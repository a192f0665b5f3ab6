//! Write a convection-diffusion-reaction equation; get a fourth-order explicit solver for it.
//!
//! [`corrected_scheme!`] derives the corrected explicit Euler scheme of Zhang, Zhang and Sun from
//! the equation, and expands into loops that run on the processor's widest vectors. [`Solver`]
//! picks the step, refuses an unstable one, and runs those loops on all cores. It moves to finite
//! volumes on rough problems and to long steps on stiff ones, and [`Builder::solve`] says how wrong
//! the result is.
//!
//! ```
//! use scheme_runtime::{Grid, Solver, corrected_scheme};
//!
//! corrected_scheme! {
//!     /// Burgers' equation with a logistic reaction.
//!     pub struct Flame { mu: f64 }
//!     unknown u(x, y);
//!     u_t + (u^2 / 2)_x = mu * (u_xx + u_yy) + u * (1 - u);
//!     manufactured u = sin(x + 2 * y) * exp(-t);
//! }
//!
//! let grid = Grid::new([0.0..=1.0, 0.0..=1.0], [10, 10])?;
//! let study = Solver::builder(Flame { mu: 0.5 }, grid).converge(0.1, 3)?;
//! println!("{study}");
//! assert!(study.order().is_some_and(|order| order > 3.9));
//! # Ok::<(), scheme_runtime::Error>(())
//! ```
//!
//! | Feature | Adds |
//! |---|---|
//! | `text` | `Equations`, which reads the macro's statements at run time |
//! | `output` | the `output` module: NumPy, VTK, PNG and GIF writers |
//! | `cli` | the `cli` module, for programs that run case files; includes `text` and `output` |
//! | `mpi` | `Cluster`, and `mpirun` for such programs; needs an MPI library |

#![warn(missing_debug_implementations)]

mod api;
#[cfg(feature = "cli")]
pub mod cli;
mod cluster;
mod diagnose;
mod error;
mod expression;
mod face;
mod grid;
#[cfg(feature = "text")]
mod interpreter;
#[doc(hidden)]
pub mod kernel;
mod linear;
mod machine;
mod material;
mod memory;
mod method;
#[cfg(feature = "output")]
pub mod output;
mod plan;
mod point;
mod policy;
mod problem;
mod region;
mod run;
mod signal;
mod simd;
mod space;
mod step;
mod study;
mod text;
mod time;

#[cfg(feature = "text")]
pub use api::Equations;
pub use api::{Builder, Convergence, Field, Refinement, Solution, Solver, Stepper};
#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use error::{Error, Result};
pub use expression::Table;
pub use face::Face;
pub use grid::Grid;
pub use kernel::Scheme;
pub use method::Method;
/// The array library of [`Solver::field`].
pub use ndarray;
pub use plan::{Plan, StepLimit, Warning, WarningKind};
pub use point::Point;
pub use problem::{Boundary, Given, Noise};
pub use simd::VectorLevel;
pub use study::ErrorEstimate;

/// Turns an equation into a [`Scheme`]: a struct of its parameters, with generated kernels.
///
/// ```
/// scheme_runtime::corrected_scheme! {
///     /// The viscous Burgers equation.
///     pub struct Burgers { mu: f64 }
///
///     unknown u(x, y);
///
///     f(u) = u^2 / 2;
///     f_u(u) = u; // optional: a declared derivative is checked, then used
///
///     u_t + f(u)_x + f(u)_y = mu * (u_xx + u_yy);
/// }
///
/// assert!(Burgers::EXPLANATION.contains("u_tt = "));
/// assert!(Burgers::SOURCE.contains("let u_next = "));
/// ```
///
/// | Item | Meaning |
/// |---|---|
/// | `pub struct Name { a: f64 }` | The type. Its fields are run-time parameters. It comes first. |
/// | `unknown u(x, y), v(x, y);` | The unknowns, on one to three axes of any letters. Time is `t`. |
/// | `given D(x, y), q(t), k(T);` | Data that are supplied at run time. |
/// | `geometry spherical;` | Or `cylindrical`. The first axis is then the radius. |
/// | `laplacian(u)`, `div(k*grad(u))` | Over all axes, in that geometry. |
/// | `name(args) = expr;`, `name = expr;` | A function or a named expression, in any order. |
/// | `f_u(u) = expr;` | A declared derivative. One that is left out is derived. |
/// | `f(u) = { rust };` | An opaque function. The corrected scheme needs its derivatives. |
/// | `lhs = rhs;` with `u_t` | One equation per unknown, up to second order in space. |
/// | `u_x`, `u_xy`, `f(u)_x`, `(D(u)*u_x)_x` | Total derivatives. |
/// | `dot(grad(a), grad(b))` | The sum over the axes. |
/// | `methods compact, flux;` | Generates only these. |
/// | `order 6;` | Also generates the sixth-order kernel. |
/// | `exact u = expr;` | A known solution, which supplies data and the error. |
/// | `manufactured u = expr;` | The same, and adds the source that makes it a solution. |
///
/// Expressions are mathematics: `^` is the power and `1/2` is one half. Built in are `pi`, `exp`,
/// `ln`, `log`, `sqrt`, `abs`, `min`, `max`, `sin`, `cos`, `tan`, `asin`, `acos`, `atan`, `atan2`,
/// `sinh`, `cosh`, `tanh`, `sech`, `erf`, `erfc`, `step`, `sign`, `floor`, `mod` and
/// `if(a < b and not c < d, p, q)`. The repository's `docs/language.md` has the rest.
#[macro_export]
macro_rules! corrected_scheme {
    ($($scheme:tt)*) => {
        $crate::kernel::expand_scheme! { $crate $($scheme)* }
    };
}
