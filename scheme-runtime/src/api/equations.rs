//! Equations that are read at run time.

use std::fmt;

use scheme_compiler::Span;

use crate::error::{Error, Result};
use crate::interpreter::{Page, interpret, page};
use crate::kernel::{Description, Scheme};
use crate::point::Point;
use crate::text::marked;

/// A [`Scheme`] on `D` axes whose equations come from text, with no build. Needs the `text` feature.
///
/// It gives the same bits as [`corrected_scheme!`](crate::corrected_scheme) does for the same
/// statements. Its kernels are interpreted, so the macro is faster.
///
/// ```
/// use scheme_runtime::{Boundary, Equations, Grid, Solver};
///
/// let heat = Equations::new("unknown u(x); u_t = a*u_xx;", &[("a", 0.1)])?;
/// let solution = Solver::builder(heat, Grid::new([0.0..=1.0], [20])?)
///     .initial(|[x]| (std::f64::consts::PI * x).sin())
///     .boundary(Boundary::dirichlet(0.0))
///     .solve(1.0)?;
/// let middle = solution.solver().unknown("u")?.at([0.5]);
/// assert!(middle.is_some_and(|value| (value - 0.372708).abs() < 1e-5));
/// # Ok::<(), scheme_runtime::Error>(())
/// ```
#[derive(Clone)]
pub struct Equations<const D: usize> {
    description: &'static Description,
    parameters: Vec<f64>,
}

impl<const D: usize> Equations<D> {
    /// Reads the macro's statements, without its struct. `parameters` stand for the struct's fields.
    ///
    /// What is derived from each distinct text is kept until the process ends, so a second call with
    /// other values of the parameters costs next to nothing.
    ///
    /// # Errors
    ///
    /// If the text has a mistake or passes a limit of the macro, or its unknowns do not have `D` axes.
    pub fn new(text: &str, parameters: &[(&str, f64)]) -> Result<Self> {
        let (names, parameters): (Vec<&str>, Vec<f64>) = parameters.iter().copied().unzip();
        let description = interpret(text, &names).map_err(|error| quoted(&error, text, &names))?;
        if description.axes.len() != D {
            let (axes, count) = (description.axes.join(", "), description.axes.len());
            let message = format!(
                "the unknowns have the axes ({axes}), but the grid has {D}; use a grid with {count}"
            );
            return Err(Error::InvalidEquations { line: None, message });
        }
        Ok(Self { description, parameters })
    }

    /// The derivation, as the macro's `EXPLANATION` has it.
    #[must_use]
    pub fn explanation(&self) -> String {
        page(self.description, Page::Explanation)
    }

    /// The corrected update of one node, as the macro's `UPDATE` has it.
    #[must_use]
    pub fn update(&self) -> String {
        page(self.description, Page::Update)
    }
}

fn quoted(error: &scheme_compiler::Error, text: &str, parameters: &[&str]) -> Error {
    let mut first_line: Option<usize> = None;
    let mistakes = error.mistakes().iter().enumerate().map(|(index, mistake)| match mistake.span {
        Span::Bytes { start, end } => {
            let (line, quote) = marked(text, start..end);
            first_line = first_line.or((index == 0).then_some(line));
            format!("line {line}: {}\n{quote}", mistake.message)
        }
        Span::Parameter(index) => format!("parameter `{}`: {}", parameters[index], mistake.message),
        Span::Whole | Span::Token(_) => mistake.message.clone(),
    });
    let message = mistakes.take(crate::text::MOST_MISTAKES).collect::<Vec<String>>().join("\n");
    Error::InvalidEquations { line: first_line, message }
}

impl<const D: usize> Scheme for Equations<D>
where
    [f64; D]: Point,
{
    type Point = [f64; D];

    fn __description(&self) -> Description {
        self.description.clone()
    }

    fn __parameters(&self) -> Vec<f64> {
        self.parameters.clone()
    }
}

impl<const D: usize> fmt::Debug for Equations<D> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters: Vec<(&&str, &f64)> =
            self.description.parameters.iter().zip(&self.parameters).collect();
        out.debug_struct("Equations")
            .field("text", &self.description.text)
            .field("parameters", &parameters)
            .finish()
    }
}
