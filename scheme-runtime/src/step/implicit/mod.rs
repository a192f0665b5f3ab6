//! Linearly implicit steps on a line, whose length stiffness does not limit.
//!
//! The integrator is ROS34PW2 of Rang and Angermann (BIT 45, 2005), a Rosenbrock-W method of order
//! 3. It damps stiff modes fully, and keeps its order with any matrix in place of the Jacobian. So
//! the Jacobian can come from differences of the kernel's rates, which covers every equation and
//! wall.
//!
//! Each rank holds the whole line and solves the same systems, so all get the same bits.

mod line_state;
mod rosenbrock;

use super::{Engine, Errors, Extent, Level, Levels};
use crate::error::Result;
use crate::expression::MOST_FIELDS;
use crate::linear::Band;
use crate::method::Method;
use crate::problem::Problem;
use crate::region::LANES;
use line_state::Numbering;
pub use rosenbrock::STAGE_TIMES;
use rosenbrock::{GAMMA, STAGE_WEIGHTS, STAGES};

/// The most entries of a banded matrix, which is 32 MB.
const MOST_ENTRIES: usize = 1 << 22;
/// A value is moved by this share of itself to find its column of the Jacobian. Where the rates are
/// linear, a long move is as exact and suffers less from round-off.
const NUDGE: f64 = 1e-6;
const LINEAR_NUDGE: f64 = 1.0;
/// A value counts as at least this share of its unknown's greatest.
const LEAST_SHARE: f64 = 1e-3;

/// The size of the linear systems for one problem and method.
#[derive(Clone, Copy)]
pub struct BandShape {
    pub nodes: usize,
    pub fields: usize,
    /// How many nodes apart, in the order of [`Numbering`], a value and a rate that it affects can
    /// be.
    pub reach: usize,
}

impl BandShape {
    /// `None` unless the grid is a line whose matrix is small enough.
    pub fn of(problem: &Problem, method: Method) -> Option<Self> {
        let (axis, halo) = (problem.domain.axes[LANES], method.halo());
        let reach = match method {
            _ if axis.periodic => 2 * halo,
            Method::Flux => halo,
            // The node beside a wall reads ghosts, which come from twice the halo's nodes.
            _ => 2 * halo - 1,
        };
        let shape = Self { nodes: axis.nodes().len(), fields: problem.fields(), reach };
        let entries = shape.nodes.saturating_mul(shape.fields * (2 * shape.room() + 1));
        (problem.domain.dimensions == 1 && entries <= MOST_ENTRIES).then_some(shape)
    }

    fn room(self) -> usize {
        (self.reach + 1) * self.fields - 1
    }

    /// Of one step: for the Jacobian, for the change with time, and one for each stage.
    pub fn evaluations(self) -> usize {
        (2 * self.reach + 1) * self.fields + 1 + STAGES
    }
}

/// One step, as its caller has planned it.
pub struct ImplicitStep<'a> {
    pub length: f64,
    /// When data are read: for the current rates, a moment later, and for each further stage.
    pub start: f64,
    pub just_after: f64,
    pub stage_times: [f64; STAGES],
    /// What the current level spans.
    pub extent: &'a Extent,
    /// A change of an integral that is below this share of all that moves is put down to round-off.
    pub negligible_drift: f64,
}

/// The memory of implicit steps. Each vector has every unknown at every node.
pub struct Workspace {
    shape: BandShape,
    numbering: Numbering,
    matrix: Band,
    first: Vec<f64>,
    first_rates: Vec<f64>,
    /// The derivative of the rates by time, at fixed values.
    trend: Vec<f64>,
    values: Vec<f64>,
    rates: Vec<f64>,
    increments: [Vec<f64>; STAGES],
}

impl Engine {
    fn is_linear(&self) -> bool {
        let varies = self.problem.scheme.linearisation;
        !(varies.on_values
            || varies.on_derivatives
            || self.walls.has_laws()
            || self.needs_curve_ranges())
    }

    /// Makes room for implicit steps, if there is none yet. Collective.
    pub fn prepare_implicit(&mut self, levels: &mut Levels) -> Result<()> {
        if let (None, Some(shape)) = (&self.implicit, BandShape::of(&self.problem, self.method)) {
            self.problem.settings.ranks.agree(levels.add_stage_level())?;
            let vector = || vec![0.0; shape.nodes * shape.fields];
            self.implicit = Some(Box::new(Workspace {
                shape,
                numbering: Numbering::new(&self.problem, &self.walls, levels),
                matrix: Band::new(shape.nodes * shape.fields, shape.room()),
                first: vector(),
                first_rates: vector(),
                trend: vector(),
                values: vector(),
                rates: vector(),
                increments: std::array::from_fn(|_| vector()),
            }));
        }
        Ok(())
    }

    /// Writes the result and its rates to the next level, and gives what it spans and its errors.
    /// Assumes [`Self::prepare_implicit`], and that the current level has its rates. Collective.
    pub fn step_implicitly(
        &mut self,
        levels: &mut Levels,
        step: &ImplicitStep<'_>,
    ) -> (Extent, Errors) {
        let failed =
            (Extent { is_finite: false, ..Extent::EMPTY }, [[f64::INFINITY; 2]; MOST_FIELDS]);
        let Some(mut workspace) = self.implicit.take() else { return failed };
        let outcome = workspace.step(self, levels, step);
        self.implicit = Some(workspace);
        outcome.unwrap_or(failed)
    }
}

impl Workspace {
    pub fn bytes(&self) -> usize {
        self.matrix.bytes() + 8 * (5 + STAGES) * self.first.len()
    }

    fn step(
        &mut self,
        engine: &mut Engine,
        levels: &mut Levels,
        step: &ImplicitStep<'_>,
    ) -> Option<(Extent, Errors)> {
        self.numbering.read_values(levels.read(Level::Current), &mut self.first);
        self.numbering.read_rates(levels.read(Level::Current), &mut self.first_rates);
        let offsets = self.take_off_offsets(engine, levels, step);
        self.differentiate(engine, levels, step);
        // A negative determinant shows a mode that grows within the step, which the integrator
        // would damp. Only in the flux form of one unknown does each negative pivot stand for such
        // a mode.
        let negative = self.matrix.factor((GAMMA * step.length).recip());
        if negative % 2 == 1
            || (negative > 0 && self.shape.fields == 1 && engine.method == Method::Flux)
        {
            return None;
        }
        for stage in 0..STAGES {
            self.find_increment(engine, levels, step, stage);
        }
        combine(&mut self.values, &self.increments, STAGE_WEIGHTS.result, 1.0);
        if engine.method == Method::Flux {
            self.numbering.remove_drift(&mut self.values, step.negligible_drift);
        }
        self.values.iter_mut().zip(&self.first).for_each(|(value, first)| *value += first);
        self.values
            .iter_mut()
            .zip(offsets.iter().cycle())
            .for_each(|(value, offset)| *value += offset);
        let extent =
            self.numbering.finish(engine, levels, &self.values, step.stage_times[STAGES - 1]);
        self.numbering.read_rates(levels.read(Level::Next), &mut self.rates);
        Some((extent, self.errors(step.length)))
    }

    /// Gives what it has taken off each unknown, if anything. The values at a closed wall are rounded
    /// at the size of an offset, which acts as a leak that long steps add up. A linear equation
    /// whose rates do not feel the offset is therefore stepped without it.
    fn take_off_offsets(
        &mut self,
        engine: &mut Engine,
        levels: &mut Levels,
        step: &ImplicitStep<'_>,
    ) -> Vec<f64> {
        let offset = |field: usize| match step.extent.ranges[field] {
            [low, high] if LEAST_SHARE * low.abs() > high - low => low,
            _ => 0.0,
        };
        let offsets: Vec<f64> = (0..self.shape.fields).map(offset).collect();
        if !engine.is_linear() || offsets.iter().all(|&own| own == 0.0) {
            return Vec::new();
        }
        let Self { numbering, values, rates, trend, first, first_rates, .. } = self;
        values.fill(0.0);
        numbering.evaluate(engine, levels, values, step.start, trend);
        values.iter_mut().zip(offsets.iter().cycle()).for_each(|(value, offset)| *value = *offset);
        numbering.evaluate(engine, levels, values, step.start, rates);
        if rates != trend {
            return Vec::new();
        }
        first.iter_mut().zip(&*values).for_each(|(value, offset)| *value -= offset);
        numbering.evaluate(engine, levels, first, step.start, first_rates);
        offsets
    }

    /// Sets the trend, and the matrix to minus the Jacobian. Nodes that are far enough apart share
    /// no rate, so one evaluation gives the columns of them all (Curtis, Powell and Reid, 1974).
    fn differentiate(&mut self, engine: &mut Engine, levels: &mut Levels, step: &ImplicitStep<'_>) {
        let Self {
            shape: BandShape { nodes, fields, reach },
            numbering,
            matrix,
            first,
            first_rates,
            trend,
            values,
            rates,
            ..
        } = self;
        let (nodes, fields, reach) = (*nodes, *fields, *reach);
        numbering.evaluate(engine, levels, first, step.just_after, trend);
        let per_time =
            if step.just_after > step.start { (step.just_after - step.start).recip() } else { 0.0 };
        trend
            .iter_mut()
            .zip(&*first_rates)
            .for_each(|(trend, rate)| *trend = (*trend - rate) * per_time);

        let is_linear = engine.is_linear();
        let nudge = if is_linear { LINEAR_NUDGE } else { NUDGE };
        let period = (2 * reach + 1) * fields;
        matrix.clear();
        values.copy_from_slice(first);
        for start in 0..period {
            let field = start % fields;
            let size = match step.extent.magnitude(field) {
                0.0 => first_rates[field..]
                    .iter()
                    .step_by(fields)
                    .fold(1e-100, |size: f64, rate| size.max(rate.abs() * step.length)),
                size => size,
            };
            let least = if is_linear { size } else { LEAST_SHARE * size };
            let columns = (start..nodes * fields).step_by(period);
            for column in columns.clone() {
                // Away from zero, where many functions end.
                values[column] +=
                    (nudge * first[column].abs().max(least)).copysign(first[column] + 0.0);
            }
            numbering.evaluate(engine, levels, values, step.start, rates);
            for (column, node) in columns.zip((start / fields..).step_by(2 * reach + 1)) {
                let per_value = (values[column] - first[column]).recip();
                values[column] = first[column];
                for row in
                    node.saturating_sub(reach) * fields..(node + reach + 1).min(nodes) * fields
                {
                    let entry = (first_rates[row] - rates[row]) * per_value;
                    if entry != 0.0 && entry.is_finite() {
                        matrix.set(row, column, entry);
                    }
                }
            }
        }
    }

    fn find_increment(
        &mut self,
        engine: &mut Engine,
        levels: &mut Levels,
        step: &ImplicitStep<'_>,
        stage: usize,
    ) {
        let (earlier, later) = self.increments.split_at_mut(stage);
        if stage > 0 {
            combine(&mut self.values, earlier, STAGE_WEIGHTS.values[stage], 1.0);
            self.values.iter_mut().zip(&self.first).for_each(|(value, first)| *value += first);
            self.numbering.evaluate(
                engine,
                levels,
                &self.values,
                step.stage_times[stage],
                &mut self.rates,
            );
        }
        let (increment, rates) =
            (&mut later[0], if stage > 0 { &self.rates } else { &self.first_rates });
        combine(increment, earlier, STAGE_WEIGHTS.slopes[stage], -step.length.recip());
        let span = STAGE_WEIGHTS.trends[stage] * step.length;
        for ((increment, rate), trend) in increment.iter_mut().zip(rates).zip(&self.trend) {
            *increment += rate + span * trend;
        }
        self.matrix.solve(increment);
    }

    /// By unknown: the distance to the embedded result of order 2, and the correction that Newton's
    /// method would make to the result. The second shows a kink or a pole that the stages have
    /// missed.
    fn errors(&mut self, length: f64) -> Errors {
        combine(
            &mut self.values,
            &self.increments,
            STAGE_WEIGHTS.slopes[STAGES - 1],
            length.recip(),
        );
        self.rates.iter_mut().zip(&self.values).for_each(|(rate, foreseen)| *rate -= foreseen);
        self.matrix.solve(&mut self.rates);
        combine(&mut self.values, &self.increments, STAGE_WEIGHTS.error, 1.0);
        let mut errors = Errors::default();
        for (field, errors) in errors[..self.shape.fields].iter_mut().enumerate() {
            let (mut greatest, mut zero_if_finite) = (0.0, 0.0);
            for (embedded, newton) in
                self.values.iter().zip(&self.rates).skip(field).step_by(self.shape.fields)
            {
                let error =
                    if embedded.abs() > newton.abs() { embedded.abs() } else { newton.abs() };
                greatest = if error > greatest { error } else { greatest };
                zero_if_finite += 0.0 * (embedded + newton);
            }
            *errors = [if zero_if_finite == 0.0 { greatest } else { f64::INFINITY }; 2];
        }
        errors
    }
}

/// Sets `sum` to the increments, each times its weight and `scale`.
fn combine(sum: &mut [f64], increments: &[Vec<f64>], weights: [f64; STAGES], scale: f64) {
    sum.fill(0.0);
    for (increment, weight) in increments.iter().zip(weights.map(|weight| weight * scale)) {
        sum.iter_mut().zip(increment).for_each(|(sum, term)| *sum += weight * term);
    }
}
