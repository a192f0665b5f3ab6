//! `laplacian`, `div` and `grad`, written out axis by axis in the scheme's geometry.

use proc_macro2::Span;
use syn::{Error, Result};

use super::lower::Lowering;
use super::scope::VectorOperator;
use crate::algebra::{Depends, Graph, Id, Symbol};
use crate::parse::Expr;

/// Multiplies each `grad`, so that `div` can tell whether its argument is a vector. No equation has
/// this symbol.
const MARK: Symbol = Symbol::Step;

impl Lowering<'_> {
    pub(super) fn vector_operator(
        &mut self,
        operator: VectorOperator,
        call: &Expr,
        argument: &mut dyn FnMut(&mut Self) -> Result<Id>,
    ) -> Result<Id> {
        let (program, span) = (self.program, call.span);
        if program.radial_power.is_none() && program.axis_named('r').is_some() {
            return Err(Error::new(
                span,
                "with an axis named `r` this could mean three things; add `geometry cylindrical;`, \
                 `geometry spherical;` or `geometry cartesian;`",
            ));
        }
        let outer = self.component.take();
        let result = match (operator, outer) {
            (VectorOperator::Gradient, None) => Err(Error::new(
                span,
                "`grad` stands inside `div`, as in `div(k*grad(u))`; elsewhere write `u_x` and its kin",
            )),
            (VectorOperator::Gradient, Some(axis)) => {
                let operand = argument(self)?;
                let (slope, mark) = (
                    self.differentiate(operand, &[Symbol::coordinate(axis)], span)?,
                    self.graph.symbol(MARK),
                );
                Ok(self.graph.multiply(mark, slope))
            }
            (VectorOperator::Laplacian, _) => {
                let operand = argument(self)?;
                self.divergence(span, &mut |own, axis| {
                    own.differentiate(operand, &[Symbol::coordinate(axis)], span)
                })
            }
            (VectorOperator::Divergence, _) => self.divergence(span, &mut |own, axis| {
                own.component = Some(axis);
                let marked = argument(own)?;
                unmarked(own.graph, marked, span)
            }),
        };
        self.component = outer;
        result
    }

    fn divergence(
        &mut self,
        span: Span,
        component: &mut dyn FnMut(&mut Self, usize) -> Result<Id>,
    ) -> Result<Id> {
        let (program, mut sum) = (self.program, Graph::ZERO);
        for (index, &axis) in program.axes.iter().enumerate() {
            let power = if index == 0 { program.radial_power.unwrap_or(0).into() } else { 0 };
            let (flux, radius) =
                (component(self, axis)?, self.graph.symbol(Symbol::coordinate(axis)));
            let through_face = self.graph.product([(radius, power), (flux, 1)]);
            let gain = self.differentiate(through_face, &[Symbol::coordinate(axis)], span)?;
            let term = self.graph.product([(radius, -power), (gain, 1)]);
            sum = self.graph.add(sum, term);
        }
        Ok(sum)
    }
}

/// Fails unless each term has one `grad` as a factor.
fn unmarked(graph: &mut Graph, marked: Id, span: Span) -> Result<Id> {
    let component = graph.partial(marked, MARK);
    let is_linear = !graph.depends(component).any(Depends::STEP)
        && graph.substitute(marked, &mut |_, symbol| (symbol == MARK).then_some(Graph::ZERO))
            == Graph::ZERO;
    is_linear.then_some(component).ok_or_else(|| {
        Error::new(
            span,
            "each term inside `div` has one `grad` as a factor, as in `div(D*grad(n) - n*grad(a))`; write \
             any other flux by its parts, as in `(v*u)_x`",
        )
    })
}
