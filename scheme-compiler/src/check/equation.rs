//! Solves each equation for its time derivative, and adds manufactured sources.

use super::lower::{Lowering, Undone};
use super::outline::NO_RATE;
use super::{Equation, untroubled};
use crate::algebra::{Depends, Graph, Id, Number, Symbol};
use crate::error::{Error, Result, Span, all};
use crate::parse::Expr;

/// The equations in the order of the unknowns, and the exact solutions if there are any.
pub fn solve(lowering: &mut Lowering<'_>) -> Result<(Vec<Equation>, Vec<Id>)> {
    let outline = lowering.outline;
    let unknowns = &outline.names.unknowns;
    let mut found: Vec<Option<Equation>> = unknowns.iter().map(|_| None).collect();
    for (lhs, rhs) in &outline.equations {
        lowering.undone = Undone::None;
        let (field, rate) = isolate(lowering, lhs, rhs)?;
        lowering.undone = Undone::Fluxes;
        let flux_form = isolate(lowering, lhs, rhs).map_or(rate, |solved| solved.1);
        if lowering.has_content {
            lowering.undone = Undone::FluxesAndContents;
        }
        let residual = residual(lowering, lhs, rhs)?;
        untroubled(lowering.graph, lhs.span)?;
        let equation =
            Equation { rate, flux_form, residual, manufactured: Graph::ZERO, span: lhs.span };
        if found[field].replace(equation).is_some() {
            return Err(Error::new(
                lhs.span,
                format!(
                    "`{}` already has an equation; keep one, or add their terms together",
                    unknowns[field]
                ),
            ));
        }
    }
    lowering.undone = Undone::None;
    let mut equations = all(found.into_iter().zip(unknowns).zip(&outline.unknown_spans).map(
        |((equation, name), &span)| {
            equation.ok_or_else(|| {
                Error::new(
                    span,
                    format!(
                        "`{name}` has no equation such as `{name}_t = {name}_xx;`, and {NO_RATE}"
                    ),
                )
            })
        },
    ))?;

    let mut exact: Vec<Id> = outline
        .solutions
        .iter()
        .map(|solution| lowering.outermost(&solution.value))
        .collect::<Result<_>>()?;
    for (field, (solution, value)) in outline.solutions.iter().zip(&mut exact).enumerate() {
        if lowering.graph.depends(*value).any(Depends::SOLUTION) {
            return Err(Error::new(
                solution.value.span,
                "a solution cannot use an unknown; write it with the axes, `t` and the parameters",
            ));
        }
        if outline.solutions.iter().any(|own| own.manufactured) {
            *value = lowering.under_name("exact", field, *value);
        }
    }
    for (field, (solution, equation)) in outline.solutions.iter().zip(&mut equations).enumerate() {
        if solution.manufactured {
            let graph = &mut *lowering.graph;
            let (wanted, given) = (
                graph.partial(exact[field], Symbol::Time),
                graph.on_solution(equation.rate, &exact),
            );
            let source = graph.subtract(wanted, given);
            let source = lowering.under_name("source", field, source);
            let graph = &mut *lowering.graph;
            equation.rate = graph.add(equation.rate, source);
            equation.flux_form = graph.add(equation.flux_form, source);
            equation.manufactured = source;
            untroubled(graph, solution.value.span)?;
        }
    }
    Ok((equations, exact))
}

fn residual(lowering: &mut Lowering<'_>, lhs: &Expr, rhs: &Expr) -> Result<Id> {
    let (left, right) = (lowering.outermost(lhs)?, lowering.outermost(rhs)?);
    Ok(lowering.graph.subtract(left, right))
}

/// The unknown that the equation is for, and its `F`.
fn isolate(lowering: &mut Lowering<'_>, lhs: &Expr, rhs: &Expr) -> Result<(usize, Id)> {
    let residual = residual(lowering, lhs, rhs)?;
    let (graph, span): (&mut Graph, Span) = (lowering.graph, lhs.span);
    let unknowns = &lowering.outline.names.unknowns;
    let field = match graph.symbols(residual, Depends::RATE)[..] {
        [Symbol::Rate(field)] => field,
        [] => {
            return Err(Error::new(
                span,
                format!("this equation has no term such as `{}_t`, and {NO_RATE}", unknowns[0]),
            ));
        }
        _ => {
            return Err(Error::new(
                span,
                "this equation has the time derivatives of several unknowns; give each its own \
                 equation",
            ));
        }
    };
    let factor = graph.partial(residual, Symbol::Rate(field));
    if graph.depends(factor).any(Depends::RATE) || factor == Graph::ZERO {
        return Err(Error::new(
            span,
            format!(
                "the equation must be linear in `{0}_t`; solve it for `{0}_t`",
                unknowns[field]
            ),
        ));
    }
    let rest = graph.substitute(residual, &mut |_, symbol| {
        matches!(symbol, Symbol::Rate(_)).then_some(Graph::ZERO)
    });
    let rest = graph.scale(rest, -Number::ONE);
    let rate = graph.divide(rest, factor);
    untroubled(graph, span)?;
    Ok((field, rate))
}
