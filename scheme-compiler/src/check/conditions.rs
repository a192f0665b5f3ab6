//! `if` with `and`, `or` and `not`, as choices by one comparison each.
//!
//! Nested choices keep what a product of steps would lose: a comparison that is not reached may be
//! NaN, as the second of `x > 0 and ln(x) < 1` is.

use super::lower::Lowering;
use super::scope::Scope;
use crate::algebra::{Builtin, Graph, Id, Operator};
use crate::error::Result;
use crate::parse::{Expr, Kind};

pub enum Condition {
    /// 1 where it holds, and else 0.
    Holds(Id),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Lowering<'_> {
    pub(super) fn condition(
        &mut self,
        written: &Expr,
        scope: &Scope<'_>,
        bound: &[Id],
    ) -> Result<Condition> {
        let mut each = |parts: &[Expr]| -> Result<Vec<Condition>> {
            parts.iter().map(|part| self.condition(part, scope, bound)).collect()
        };
        Ok(match &written.kind {
            Kind::All(parts) => Condition::All(each(parts)?),
            Kind::Any(parts) => Condition::Any(each(parts)?),
            Kind::Not(inner) => Condition::Not(Box::new(self.condition(inner, scope, bound)?)),
            // `step` is 0 at zero, so `a <= b` is the opposite of `a > b`.
            Kind::Comparison { lesser, greater, or_equal } => {
                let (a, b) =
                    (self.lower(lesser, scope, bound)?, self.lower(greater, scope, bound)?);
                let (from, less) = if *or_equal { (a, b) } else { (b, a) };
                let lead = match self.graph.is_verbatim() {
                    true => self.graph.arithmetic(Operator::Subtract, from, less),
                    false => self.graph.subtract(from, less),
                };
                let strict = Condition::Holds(self.graph.call(Builtin::Step, vec![lead]));
                if *or_equal { Condition::Not(Box::new(strict)) } else { strict }
            }
            _ => unreachable!("the parser joins only comparisons"),
        })
    }
}

impl Condition {
    pub fn choose(&self, graph: &mut Graph, taken: Id, other: Id) -> Id {
        match self {
            Self::Holds(holds) => graph.select(*holds, taken, other),
            Self::Not(inner) => inner.choose(graph, other, taken),
            Self::All(parts) => {
                parts.iter().rfold(taken, |rest, part| part.choose(graph, rest, other))
            }
            Self::Any(parts) => {
                parts.iter().rfold(other, |rest, part| part.choose(graph, taken, rest))
            }
        }
    }
}
