//! Resolves the names of a syntax tree, and solves each equation for its time derivative.
//!
//! It assumes a tree within the limits of `parse`. It reports every mistake in a name or in the
//! form of an equation at its token. Later passes can still refuse an equation that is too large,
//! or whose storage term they cannot read.

mod compare;
mod conditions;
mod declared;
mod equation;
mod formula;
mod lower;
mod named;
mod operators;
mod outline;
mod scope;
mod tape;
mod wording;

use crate::algebra::{Graph, Id, Names, Signature, Trouble};
use crate::error::{Error, Result, Span};
use crate::lex::{Ident, Source};
use crate::method::Selection;
use crate::parse::Statement;
pub use compare::are_equal;
pub use formula::{Draw, Lowered, Vocabulary, lower_formula};
use lower::Lowering;
pub use named::{NamedModel, with_names};
pub use outline::{Given, Outline};
pub use wording::Wording;

/// A well-formed system `u_t = F`.
#[derive(Clone)]
pub struct Model {
    pub names: Names,
    /// The axes in use, numbered as in `algebra::symbol`.
    pub axes: Vec<usize>,
    /// One per unknown.
    pub equations: Vec<Equation>,
    /// Empty, or one solution per unknown.
    pub exact: Vec<Id>,
    pub methods: Selection,
    /// The power of the first axis in the volume: 1 in a cylinder, 2 in a sphere, and else 0.
    pub radial_power: u8,
    pub givens: Vec<Given>,
    pub opaque: Vec<Opaque>,
    /// Where each of the graph's functions is defined.
    pub function_spans: Vec<Span>,
    /// Declared derivatives that only the running program can check.
    pub unchecked: Vec<Signature>,
    /// The names of declared derivatives that were found neither wrong nor right. The derived ones
    /// stand in for them.
    pub unproven: Vec<String>,
    pub wording: Wording,
}

#[derive(Clone)]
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
#[derive(Clone)]
pub struct Opaque {
    pub arguments: Vec<Ident>,
    /// Where the block stands.
    pub body: Span,
}

pub fn check(graph: &mut Graph, source: &Source, statements: &[Statement]) -> Result<Model> {
    let outline = Outline::gather(source, statements)?;
    scope::check(&outline)?;
    let methods = Selection::new(outline.methods.as_deref(), outline.order)?;
    let mut lowering = Lowering::new(&outline, graph);
    let (mut declared, families) = declared::register(&mut lowering)?;
    declared::verify(&mut lowering, &mut declared, &families)?;
    let (equations, exact) = equation::solve(&mut lowering)?;
    Ok(Model {
        names: outline.names.clone(),
        axes: outline.axes.clone(),
        equations,
        exact,
        methods,
        radial_power: outline.radial_power.unwrap_or(0),
        givens: outline.givens.clone(),
        opaque: declared.opaque,
        function_spans: declared.spans,
        unchecked: declared.unchecked,
        unproven: declared.unproven,
        wording: Wording::new(source, statements, &outline),
    })
}

/// Blames `span` if the graph has met trouble.
pub fn untroubled(graph: &Graph, span: Span) -> Result<()> {
    graph.trouble.map_or(Ok(()), |trouble| Err(blame(trouble, span)))
}

pub fn blame(trouble: Trouble, span: Span) -> Error {
    let message = match trouble {
        Trouble::NotFinite => "this gives a number that is not finite, as `1/0`, `ln(0)` or \
                               `10^400` do; correct it"
            .into(),
        Trouble::TooLarge(what, most) => format!(
            "the expansion is too large: it needs more than {most} {what}; simplify the \
             expression, or give a long part of it as data or, in the macro, as an opaque function"
        ),
    };
    Error::new(span, message)
}
