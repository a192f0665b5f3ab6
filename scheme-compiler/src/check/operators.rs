//! `laplacian`, `div`, `grad` and `dot`, written out axis by axis in the scheme's geometry.

use super::lower::Lowering;
use super::scope::VectorOperator;
use crate::algebra::{Depends, Graph, Id, Symbol};
use crate::error::{Error, Result, Span};
use crate::parse::Expr;

/// Multiplies each `grad`, so that `div` and `dot` can tell a vector. No equation has
/// this symbol.
const MARK: Symbol = Symbol::Step;

const NOT_A_FLUX: &str = "each term inside `div` has one `grad` as a factor, as in `div(D*grad(n) - \
                          n*grad(a))`; write any other flux by its parts, as in `(v*u)_x`";

const NOT_A_VECTOR: &str = "each term inside `dot` has one `grad` as a factor, as in `dot(k*grad(a), \
                            grad(b))`; write any other vector by its parts, as in `v*u_x + w*u_y`";

impl Lowering<'_> {
    pub(super) fn vector_operator(
        &mut self,
        operator: VectorOperator,
        call: &Expr,
        argument: &mut dyn FnMut(&mut Self, usize) -> Result<Id>,
    ) -> Result<Id> {
        let (outline, span) = (self.outline, call.span);
        let needs_geometry =
            matches!(operator, VectorOperator::Laplacian | VectorOperator::Divergence);
        if needs_geometry && outline.radial_power.is_none() && outline.axis_named('r').is_some() {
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
                "`grad` stands inside `div` or `dot`, as in `div(k*grad(u))`; elsewhere write `u_x` and its kin",
            )),
            (VectorOperator::Gradient, Some(axis)) => {
                let operand = argument(self, 0)?;
                let (slope, mark) = (
                    self.differentiate(operand, &[Symbol::coordinate(axis)], span)?,
                    self.graph.symbol(MARK),
                );
                Ok(self.graph.multiply(mark, slope))
            }
            (VectorOperator::Laplacian, _) => {
                let operand = argument(self, 0)?;
                self.divergence(span, &mut |own, axis| {
                    own.differentiate(operand, &[Symbol::coordinate(axis)], span)
                })
            }
            (VectorOperator::Divergence, _) => self.divergence(span, &mut |own, axis| {
                own.component = Some(axis);
                let marked = argument(own, 0)?;
                unmarked(own.graph, marked).ok_or_else(|| Error::new(span, NOT_A_FLUX))
            }),
            (VectorOperator::Dot, _) => outline.axes.iter().try_fold(Graph::ZERO, |sum, &axis| {
                self.component = Some(axis);
                let mut product = Graph::ONE;
                for side in 0..2 {
                    let marked = argument(self, side)?;
                    let component = unmarked(self.graph, marked);
                    let component = component.ok_or_else(|| Error::new(span, NOT_A_VECTOR))?;
                    product = self.graph.multiply(product, component);
                }
                Ok(self.graph.add(sum, product))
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
        let (outline, mut sum) = (self.outline, Graph::ZERO);
        for (index, &axis) in outline.axes.iter().enumerate() {
            let power = if index == 0 { outline.radial_power.unwrap_or(0).into() } else { 0 };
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

/// `None` unless each term has one `grad` as a factor.
fn unmarked(graph: &mut Graph, marked: Id) -> Option<Id> {
    let component = graph.partial(marked, MARK);
    let is_linear = !graph.depends(component).any(Depends::STEP)
        && graph.substitute(marked, &mut |_, symbol| (symbol == MARK).then_some(Graph::ZERO))
            == Graph::ZERO;
    is_linear.then_some(component)
}
