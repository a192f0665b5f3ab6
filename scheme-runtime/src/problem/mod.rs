//! What is to be solved. The Rust API and case files both end in a [`Request`].

mod boundary;
mod function;
mod given;
mod noise;
mod request;
mod subdomain;

pub use boundary::{Boundary, Condition, Data};
pub use function::Function;
pub use given::Given;
#[cfg(feature = "cli")]
pub use given::Supply;
pub use noise::Noise;
pub use request::{Initial, Request};
pub use subdomain::{Subdomain, THINNEST};

use crate::cluster::Ranks;
use crate::error::Result;
use crate::expression::{Expression, Operation, Origin, Parameters, Table, Term};
use crate::grid::Domain;
use crate::kernel::{Context, Description, Line};
use crate::method::Method;
use crate::simd::VectorLevel;

/// How the step is set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Chosen from the equation, and no longer than this.
    AtMost(f64),
    Fixed(f64),
    /// The greatest of the step ratios.
    Ratio(f64),
}

#[derive(Clone)]
pub struct Settings {
    pub method: Method,
    pub step: Step,
    pub start_time: f64,
    pub allow_unstable: bool,
    pub threads: Option<usize>,
    pub vectors: VectorLevel,
    pub ranks: Ranks,
    /// Times at which Rust code jumps or bends, in increasing order.
    pub breaks: Vec<f64>,
    /// The greatest error wanted at the end, over the spread.
    pub tolerance: Option<f64>,
    /// The share of the tolerance that is left for the error in time.
    pub time_share: f64,
    /// If it is known. It tells only whether the run is costly, and never shapes a step.
    pub end_time: Option<f64>,
    /// Whether the run is to stop once it is steady.
    pub seeks_rest: bool,
}

impl Settings {
    pub fn chooses_step(&self) -> bool {
        matches!(self.step, Step::AtMost(_))
    }

    pub fn time_tolerance(&self) -> Option<f64> {
        self.tolerance.map(|tolerance| tolerance * self.time_share)
    }
}

/// A problem that has passed every check that needs no data.
pub struct Problem {
    pub scheme: Description,
    pub parameters: Parameters,
    pub domain: Domain,
    /// By unknown, stored axis and side.
    pub conditions: Vec<[[Condition; 2]; 3]>,
    /// By unknown: a solution that takes the place of the macro's.
    pub exact: Vec<Option<Function>>,
    pub settings: Settings,
}

impl Problem {
    pub fn fields(&self) -> usize {
        self.scheme.unknowns.len()
    }

    pub fn context(&self, time: f64) -> Context<'_> {
        Context::new(&self.parameters, self.domain.spacing(), time)
    }

    pub fn has_inflow(&self) -> bool {
        self.conditions
            .iter()
            .flatten()
            .flatten()
            .any(|condition| matches!(condition, Condition::Inflow(_)))
    }

    /// Whether some wall depends on the unknowns, or has factors that vary.
    pub fn has_laws(&self) -> bool {
        self.conditions.iter().flatten().flatten().any(|condition| condition.law().is_some())
    }

    /// Whether the coefficients can change during a run.
    pub fn changes(&self) -> bool {
        let varies = self.scheme.linearisation;
        varies.on_time || varies.on_values || varies.on_derivatives || self.has_laws()
    }

    /// Whether this side of a stored axis is the centre of a sphere or a cylinder.
    pub fn is_centre(&self, axis: usize, side: usize) -> bool {
        self.scheme.radial_power > 0
            && (axis, side) == (self.domain.used()[0], 0)
            && self.domain.axes[axis].start == 0.0
    }

    /// Fails unless every table in time covers the start and `end`.
    pub fn require_tables_until(&self, end: f64) -> Result<()> {
        let require = |table: &Table, name: &dyn Fn() -> String| {
            table.require_cover(name, "t", [self.settings.start_time, end])
        };
        for (wanted, datum) in self.scheme.givens.iter().zip(&self.parameters.data) {
            if let ([Operation::Time], Origin::Table(table)) = (wanted.variables, &datum.origin) {
                require(table, &|| format!("`{}`", wanted.name))?;
            }
        }
        for (conditions, unknown) in self.conditions.iter().zip(self.scheme.unknowns) {
            for (index, condition) in conditions.as_flattened().iter().enumerate() {
                if let Some(table) = condition.table() {
                    require(table, &|| {
                        format!("`{unknown}` on {}", self.domain.wall_name(index / 2, index % 2))
                    })?;
                }
            }
        }
        Ok(())
    }

    pub fn has_exact(&self, field: usize) -> bool {
        self.exact[field].is_some() || !self.scheme.exact.is_empty()
    }

    pub fn bind(&self, term: &Term) -> Expression {
        Expression::bind(term, &self.parameters, self.scheme.opaque)
    }

    /// Assumes [`Self::has_exact`].
    pub fn exact_function(&self, field: usize) -> Function {
        let of_macro = || self.bind(&self.scheme.exact[field].term).into();
        self.exact[field].clone().unwrap_or_else(of_macro)
    }

    /// The exact solution along a line. Assumes [`Self::has_exact`].
    pub fn exact_values(&self, field: usize, line: &Line<'_>, time: f64, out: &mut [f64]) {
        match &self.exact[field] {
            Some(function) => line.fill(out, |position| function.value(position, time)),
            None => (self.scheme.exact[field].values)(
                self.settings.vectors,
                &self.context(time),
                line,
                out,
            ),
        }
    }

    /// The exact solution's derivative along `axis`, at a wall whose inside lies toward `inward`.
    pub fn exact_slope(
        &self,
        field: usize,
        axis: usize,
        inward: f64,
        position: [f64; 3],
        time: f64,
    ) -> f64 {
        let Some(function) = &self.exact[field] else {
            return (self.scheme.exact[field].gradient)(&self.context(time).at(position))[axis];
        };
        // One-sided, since the formula may mean nothing outside. Order 8 on an eighth of the
        // spacing leaves an error far below that of any method.
        let step = inward * self.domain.spacing()[axis] / 8.0;
        let value = |node: usize| {
            let mut moved = position;
            moved[axis] += node as f64 * step;
            function.value(moved, time)
        };
        let at_wall = value(0);
        (1..=8).map(|node| one_sided_weight(8, node) * (value(node) - at_wall)).sum::<f64>() / step
    }
}

/// The weight of node `node >= 1` in the first derivative at node 0 of the polynomial through
/// nodes 0 to `order`, at unit spacing.
pub fn one_sided_weight(order: usize, node: usize) -> f64 {
    extrapolation_weight(order, node) / node as f64
}

/// The weight of node `node >= 1` in the value at node 0 of the polynomial through nodes 1 to
/// `count`: a binomial coefficient, with alternating sign.
pub fn extrapolation_weight(count: usize, node: usize) -> f64 {
    -(0..node).fold(1.0, |weight, taken| -weight * (count - taken) as f64 / (taken + 1) as f64)
}
