//! Writes solutions for NumPy and ParaView, and as pictures. Needs the `output` feature.
//!
//! A file appears whole or not at all. Under MPI every rank makes the call, and the first one
//! writes, taking the others' values a piece at a time.
//!
//! ```
//! use scheme_runtime::output::{Plot, write_npy};
//! use scheme_runtime::{Grid, Solver, corrected_scheme};
//!
//! corrected_scheme! {
//!     struct Heat;
//!     unknown u(x, y);
//!     u_t = u_xx + u_yy;
//!     exact u = exp(-2 * t) * sin(x) * sin(y);
//! }
//!
//! let mut solver = Solver::builder(Heat, Grid::new([0.0..=3.0, 0.0..=3.0], [30, 30])?).build()?;
//! solver.advance_to(0.5)?;
//! let (u, folder) = (solver.unknown("u")?, std::env::temp_dir());
//! write_npy(folder.join("heat.npy"), &u)?;
//! Plot::solution(&u).with_contours().save(folder.join("heat.png"))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod draw;
pub(crate) mod file;
#[cfg(feature = "cli")]
pub(crate) mod history;
pub(crate) mod npy;
mod palette;
pub(crate) mod picture;
pub(crate) mod plot;
pub(crate) mod vtk;

pub use npy::{write_npy, write_npy_list};
pub use picture::{write_convergence_plot, write_gif};
pub use plot::Plot;
pub use vtk::{write_pvd, write_vti};
