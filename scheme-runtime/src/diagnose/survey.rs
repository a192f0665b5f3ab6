//! Finds the points at which the linearised equations are hardest on a step.
//!
//! Only a few samples are kept, each the greatest by one measure, so a verdict always rests on
//! coefficients that occur together. Which are kept does not depend on the order of the samples,
//! and so not on the number of ranks.

use std::sync::OnceLock;

use super::frozen::Frozen;
use super::matrix::FrozenSystem;
use super::records::Records;
use crate::cluster::Ranks;
use crate::kernel::{Context, Coupling};
use crate::policy;
use crate::problem::Problem;
use crate::region::{Index, LANES, Span, nodes, rows, volume};
use crate::space::System;
use crate::step::{Extent, Level, Levels};

#[derive(Default)]
pub struct Survey {
    /// The hardest samples of each unknown. None, if its coefficients are nowhere finite.
    pub samples: Vec<Vec<Frozen>>,
    /// The hardest samples of a system as a whole.
    pub systems: Vec<FrozenSystem>,
    /// Whether some nodes were left out.
    pub is_partial: bool,
    frequency: OnceLock<f64>,
}

/// A large grid has had all its nodes visited after this many rounds.
pub const ROUNDS: usize = 16;

/// Which states a survey looks at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum States {
    /// Also states that are made up from the ranges of the unknowns. With a round, only some of a
    /// large grid's nodes are visited, and others in the next round.
    Likely { round: Option<u64> },
    /// Those that the nodes have, and no others. Only these may refuse a problem.
    Real,
}

struct Sampler<'a> {
    problem: &'a Problem,
    context: Context<'a>,
    derivatives: Vec<[f64; 27]>,
    matrix: Vec<Coupling>,
    records: Records,
}

impl Survey {
    /// Looks at the current level, as if it held at each of `times`. Collective.
    pub fn new(system: &mut System, times: &[f64], states: States) -> Self {
        let extent = system.extent;
        Self::spanning(system, &extent, times, states)
    }

    /// The same, with states that are made up from `extent`.
    pub fn spanning(system: &mut System, extent: &Extent, times: &[f64], states: States) -> Self {
        let (problem, levels) = (&*system.problem, &mut system.levels);
        let (fields, varies) = (problem.fields(), problem.scheme.linearisation);
        let mut sampler = Sampler {
            problem,
            context: problem.context(0.0),
            derivatives: vec![[0.0; 27]; fields],
            matrix: vec![Coupling::default(); fields * fields],
            records: Records::new(fields),
        };
        let is_real = states == States::Real && varies.on_values;
        let visits_nodes = varies.on_position || varies.on_derivatives || is_real;
        let (round, stride) = match states {
            States::Likely { round: Some(round) } if visits_nodes => (
                round,
                (volume(problem.domain.interior()) / policy::SURVEYED_NODES).clamp(1, ROUNDS),
            ),
            _ => (0, 1),
        };
        for &time in times {
            sampler.context.time = time;
            if visits_nodes {
                sampler.visit_nodes(levels, round, stride as isize);
            }
            if !is_real && (varies.on_values || !visits_nodes) {
                sampler.visit_values(extent);
            }
        }
        let ranks = if visits_nodes { &problem.settings.ranks } else { &Ranks::Alone };
        Self::of(sampler.records, ranks, stride > 1)
    }

    /// Of the flux form itself, on every cell of one level. Collective.
    pub fn of_cells(system: &mut System, level: Level, time: f64) -> Self {
        let System { problem, engine, levels, .. } = system;
        let (mut records, spacing) = (Records::new(problem.fields()), problem.domain.spacing());
        engine.linearise(levels, level, time, &mut |matrix| records.take(matrix, spacing));
        Self::of(records, &problem.settings.ranks, false)
    }

    fn of(records: Records, ranks: &Ranks, is_partial: bool) -> Self {
        let (samples, systems) = records.finish(ranks);
        Self { samples, systems, is_partial, frequency: OnceLock::new() }
    }

    /// The frequency of the fastest oscillation of the reaction that is not damped at once.
    pub fn frequency(&self) -> f64 {
        let rates = self.systems.iter().flat_map(|system| system.rates_at([0.0; 3]));
        let lasting = rates.filter(|rate| rate.im > policy::LASTING * rate.re.abs());
        *self.frequency.get_or_init(|| lasting.map(|rate| rate.im).fold(0.0, f64::max))
    }

    pub fn is_coupled(&self) -> bool {
        self.systems.iter().any(FrozenSystem::is_coupled)
    }

    pub fn has_cross_transport(&self) -> bool {
        self.systems.iter().any(FrozenSystem::has_cross_transport)
    }

    /// Whether a reaction makes something grow, or could together with another.
    pub fn may_grow(&self) -> bool {
        self.is_coupled() || self.greatest(Frozen::growth) > 0.0
    }

    pub fn reactivity(&self) -> f64 {
        self.greatest(|sample| sample.reactivity)
    }

    /// Whether convection outweighs diffusion over a cell somewhere.
    pub fn is_convective(&self) -> bool {
        self.greatest(Frozen::greatest_peclet) > policy::CELL_PECLET
    }

    /// Whether every unknown has step ratio 1/6 along each of `axes`.
    pub fn is_one_sixth(&self, axes: &[usize], step: f64) -> bool {
        let mut ratios =
            self.samples.iter().flatten().map(|own| own.diffusion.map(|own| own * step));
        ratios.all(|own| axes.iter().all(|&axis| (6.0 * own[axis] - 1.0).abs() < policy::FLAT))
    }

    /// Over all unknowns; zero at least.
    pub fn greatest(&self, of: impl Fn(&Frozen) -> f64) -> f64 {
        self.samples.iter().flatten().map(of).fold(0.0, f64::max)
    }

    pub fn greatest_diffusion(&self) -> f64 {
        self.greatest(|sample| sample.diffusion.into_iter().fold(0.0, f64::max))
    }

    /// The least and the greatest.
    pub fn diffusion(&self, field: usize, axis: usize) -> [f64; 2] {
        let values = self.samples[field].iter().map(|sample| sample.diffusion[axis]);
        [values.clone().fold(f64::INFINITY, f64::min), values.fold(f64::NEG_INFINITY, f64::max)]
    }
}

impl Sampler<'_> {
    fn sample(&mut self, position: [f64; 3]) {
        let context = Context { derivatives: &self.derivatives, ..self.context.at(position) };
        (self.problem.scheme.linearisation.evaluate)(&context, &mut self.matrix);
        self.records.take(&self.matrix, context.spacing);
    }

    /// Between the least and the greatest value: a front passes through all of them, though no
    /// node of discontinuous data does.
    fn visit_values(&mut self, extent: &Extent) {
        let (problem, varies) = (self.problem, self.problem.scheme.linearisation);
        let fields = problem.fields();
        let per_field = if varies.on_values {
            (policy::SURVEYED_VALUES.powf(1.0 / fields as f64) as usize).max(2)
        } else {
            1
        };
        let interior = problem.domain.interior();
        let places = interior.map(|span| {
            Span::new(0, if varies.on_position { span.len().min(2) as isize } else { 1 })
        });
        self.derivatives.fill([0.0; 27]);
        for place in nodes(places) {
            let node: Index = std::array::from_fn(|axis| {
                interior[axis].start + (2 * place[axis] + 1) * interior[axis].len() as isize / 4
            });
            // With many unknowns there are too many corners, so they are taken in groups of six.
            for sample in 0..per_field.pow(fields.min(6) as u32) {
                for (field, derivatives) in self.derivatives.iter_mut().enumerate() {
                    let share = (sample / per_field.pow(field as u32 % 6) % per_field) as f64
                        / (per_field - 1).max(1) as f64;
                    derivatives[0] =
                        (1.0 - share) * extent.ranges[field][0] + share * extent.ranges[field][1];
                }
                self.sample(problem.domain.position(node));
            }
        }
    }

    fn visit_nodes(&mut self, levels: &mut Levels, round: u64, stride: isize) {
        let (problem, varies) = (self.problem, self.problem.scheme.linearisation);
        if varies.on_derivatives {
            levels.refresh_nearest(problem, Level::Current, 1);
        }
        let (interior, (values, layout)) =
            (levels.subdomain.interior(), levels.read(Level::Current));
        let axes = if varies.on_derivatives { problem.domain.used() } else { &[] };
        for [slab, row, first] in rows(interior) {
            let phase = (round % ROUNDS as u64) as isize + 5 * slab + 3 * row;
            for lane in (first + (phase - first).rem_euclid(stride)..interior[LANES].end)
                .step_by(stride as usize)
            {
                for (field, derivatives) in self.derivatives.iter_mut().enumerate() {
                    let value = |offset: Index| {
                        values[layout
                            .offset(field, [slab + offset[0], row + offset[1], lane + offset[2]])]
                    };
                    differentiate(axes, self.context.spacing, value, derivatives);
                }
                self.sample(problem.domain.position([slab, row, lane]));
            }
        }
    }
}

/// The value, and its first and second derivatives along `axes` by central differences.
fn differentiate(
    axes: &[usize],
    spacing: [f64; 3],
    value: impl Fn(Index) -> f64,
    out: &mut [f64; 27],
) {
    out[0] = value([0; 3]);
    for (&a, &b) in
        axes.iter().flat_map(|a| axes.iter().filter(move |b| a <= *b).map(move |b| (a, b)))
    {
        let at = |along_a: isize, along_b: isize| {
            value(std::array::from_fn(|axis| {
                along_a * isize::from(axis == a) + along_b * isize::from(axis == b)
            }))
        };
        let slot = |with_b: bool| {
            Context::slot(std::array::from_fn(|axis| {
                usize::from(axis == a) + usize::from(with_b && axis == b)
            }))
        };
        if a == b {
            out[slot(false)] = (at(1, 0) - at(-1, 0)) / (2.0 * spacing[a]);
            out[slot(true)] = (at(1, 0) + at(-1, 0) - 2.0 * at(0, 0)) / spacing[a].powi(2);
        } else {
            out[slot(true)] =
                (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / (4.0 * spacing[a] * spacing[b]);
        }
    }
}
