//! Watches over given data while a problem is solved.

use super::Run;
use crate::expression::{Bounds, Operation, Origin};
use crate::plan::{Warning, WarningKind};
use crate::problem::Problem;
use crate::step::Extent;
use crate::text::number;

/// Tells Rust code how far its argument ranges, so that its differences are of a fitting size.
pub fn set_scales(problem: &Problem, extent: &Extent) {
    for datum in &problem.parameters.data {
        let scales = match datum.variables[0] {
            Operation::Unknown(field) => [extent.spread(field), 0.1 * extent.magnitude(field)],
            _ => [
                problem.settings.end_time.map_or(0.0, |end| end - problem.settings.start_time),
                0.0,
            ],
        };
        datum
            .scale
            .get_or_init(|| scales.into_iter().find(|scale| scale.is_normal()).unwrap_or(1.0));
    }
}

impl Run {
    /// Warns if the solution, which spans `extent`, has left a table in an unknown.
    pub(crate) fn watch_tables(&mut self, extent: Extent) {
        let problem = &self.problem;
        for (wanted, datum) in problem.scheme.givens.iter().zip(&problem.parameters.data) {
            let Origin::Table(table) = &datum.origin else { continue };
            let [first, last] = table.span();
            // The methods overshoot by a little, which is no fault of the table.
            let slack = 1e-4 * (last - first);
            for argument in wanted.arguments {
                let position = problem.domain.bounds(problem.domain.nodes());
                let reached = problem.bind(argument).enclose(&Bounds {
                    position,
                    time: [self.shown.time; 2],
                    values: &extent.ranges,
                    allowance: 1.0,
                });
                let Some(beyond) = [reached.least, reached.greatest]
                    .into_iter()
                    .find(|&end| end < first - slack || end > last + slack)
                else {
                    continue;
                };
                let message = format!(
                    "`{}` has reached {}, and the table for `{}` covers only {} to {}, so its end value is held; add rows",
                    argument.text,
                    number(beyond),
                    wanted.name,
                    number(first),
                    number(last)
                );
                self.plan.warn_once(vec![Warning { kind: WarningKind::BeyondTable, message }]);
            }
        }
    }

    /// As [`Self::watch_tables`], on the solution that is shown. Collective.
    pub(super) fn watch_tables_now(&mut self) {
        if self.problem.scheme.givens.iter().any(|wanted| !wanted.arguments.is_empty()) {
            let extent = self.levels.extent(&self.problem, self.shown_level());
            self.watch_tables(extent);
        }
    }
}
