//! Resolves the names of a syntax tree, and solves each equation for its time derivative.
//!
//! It assumes a tree within the limits of `parse`. It reports every mistake in a name or in the
//! form of an equation at its token. Later passes can still refuse an equation that is too large,
//! or whose storage term they cannot read.

mod declared;
mod equation;
mod lower;
mod operators;
mod program;
mod scope;

use proc_macro2::{Group, Ident, Span};
use syn::{Error, Result};

use crate::algebra::{Graph, Id, Names, Signature, Trouble};
use crate::parse::{Header, Statement};
use lower::Lowering;
pub use program::Given;
use program::Program;

/// A well-formed system `u_t = F`.
pub struct Model {
    pub names: Names,
    /// The axes in use, numbered as in `algebra::symbol`.
    pub axes: Vec<usize>,
    /// One per unknown.
    pub equations: Vec<Equation>,
    /// Empty, or one solution per unknown.
    pub exact: Vec<Id>,
    pub order: u8,
    /// The power of the first axis in the volume: 1 in a cylinder, 2 in a sphere, and else 0.
    pub radial_power: u8,
    pub givens: Vec<Given>,
    pub opaque: Vec<Opaque>,
    /// Where each of the graph's functions is defined.
    pub function_spans: Vec<Span>,
    /// Declared derivatives that only the running program can check.
    pub unchecked: Vec<Signature>,
}

pub struct Equation {
    /// `F`, with any manufactured source.
    pub rate: Id,
    /// The same, with `f(u)_x` left undone.
    pub flux_form: Id,
    /// The left side less the right, with every derivative of more than an unknown left undone.
    pub residual: Id,
    /// The manufactured source, as it is added to `F`.
    pub manufactured: Id,
    pub span: Span,
}

/// A function written in Rust.
pub struct Opaque {
    pub arguments: Vec<Ident>,
    pub body: Group,
}

pub fn check(graph: &mut Graph, header: &Header, statements: &[Statement]) -> Result<Model> {
    let program = Program::gather(header, statements)?;
    scope::check(&program)?;
    let mut lowering = Lowering::new(&program, graph);
    let declared = declared::register(&mut lowering)?;
    let (equations, exact) = equation::solve(&mut lowering)?;
    Ok(Model {
        names: program.names.clone(),
        axes: program.axes.clone(),
        equations,
        exact,
        order: program.order,
        radial_power: program.radial_power.unwrap_or(0),
        givens: program.givens.clone(),
        opaque: declared.opaque,
        function_spans: declared.spans,
        unchecked: declared.unchecked,
    })
}

/// Blames `span` if the graph has met trouble.
pub fn untroubled(graph: &Graph, span: Span) -> Result<()> {
    let message = match graph.trouble {
        None => return Ok(()),
        Some(Trouble::NotFinite) => "this gives a number that is not finite, as `1/0`, `ln(0)` or \
                                     `10^400` do; correct it"
            .into(),
        Some(Trouble::TooLarge(what, most)) => format!(
            "the expansion is too large: it needs more than {most} {what}; simplify the \
             expression, leave out `order 6;`, or make a long function opaque, `f(u) = {{ ... }};`"
        ),
    };
    Err(Error::new(span, message))
}
