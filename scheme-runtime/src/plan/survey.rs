//! Finds the points at which the linearised equations are hardest on a step.
//!
//! Only a few real samples are kept, each the greatest by one measure, so a refusal always rests on
//! coefficients that do occur together. Which are kept does not depend on the order of the samples,
//! and so not on the number of ranks.

use super::frozen::Frozen;
use crate::kernel::{Context, Coupling};
use crate::problem::Problem;
use crate::region::{Index, LANES, Span, nodes, rows, volume};
use crate::step::{Extent, Level, Levels};

const MEASURES: usize = 16;
/// Values tried between the least and the greatest, for all unknowns together.
const VALUE_SAMPLES: f64 = 65.0;

fn measures(sample: &Frozen) -> [f64; MEASURES] {
    let ([a, b, c], [u, v, w]) = (sample.diffusion, sample.velocity.map(f64::abs));
    let peclet = [0, 1, 2].map(|axis| sample.peclet(axis));
    let indefinite = if sample.mixed == [0.0; 3] {
        f64::MIN
    } else {
        (0..3)
            .filter(|&axis| sample.mixed[axis] != 0.0)
            .map(|axis| -sample.least_in_plane(axis))
            .fold(f64::MIN, f64::max)
    };
    let most_peclet = peclet[0].max(peclet[1]).max(peclet[2]);
    let undamped = u * peclet[0] + v * peclet[1] + w * peclet[2];
    [
        a,
        b,
        c,
        -a,
        -b,
        -c,
        u,
        v,
        w,
        u + v + w,
        a + b + c + (u + v + w + sample.decay) / 4.0,
        most_peclet,
        undamped,
        sample.decay,
        sample.rate,
        indefinite,
    ]
}

/// The greatest sample by each measure, with that measure's value.
#[derive(Clone, Copy)]
struct Records([(f64, Frozen); MEASURES]);

impl Records {
    fn take(&mut self, sample: Frozen) {
        if !sample.to_array().iter().all(|value| value.is_finite()) {
            return;
        }
        for (record, measure) in self.0.iter_mut().zip(measures(&sample)) {
            if measure > record.0
                || (measure == record.0 && sample.to_array() > record.1.to_array())
            {
                *record = (measure, sample);
            }
        }
    }
}

/// The hardest samples of each unknown. None, if its coefficients are nowhere finite.
pub struct Survey(pub Vec<Vec<Frozen>>);

struct Sampler<'a> {
    problem: &'a Problem,
    context: Context<'a>,
    derivatives: Vec<[f64; 27]>,
    matrix: Vec<Coupling>,
    records: Vec<Records>,
}

impl Survey {
    /// Looks at the current level, whose values span `extent`. Given a `round`, it visits only
    /// some of a large grid's nodes, and others in the next round. Collective.
    pub fn new(
        problem: &Problem,
        levels: &mut Levels,
        extent: &Extent,
        time: f64,
        round: Option<u64>,
    ) -> Self {
        let (fields, varies) = (problem.fields(), problem.scheme.linearisation);
        let mut sampler = Sampler {
            problem,
            context: problem.context(time),
            derivatives: vec![[0.0; 27]; fields],
            matrix: vec![Coupling::default(); fields * fields],
            records: vec![Records([(f64::NEG_INFINITY, Frozen::default()); MEASURES]); fields],
        };
        if varies.on_position || varies.on_derivatives {
            sampler.visit_nodes(levels, round);
            sampler.merge_ranks();
        }
        if varies.on_values || !(varies.on_position || varies.on_derivatives) {
            sampler.visit_values(extent);
        }
        let distinct = |records: &Records| {
            let mut samples: Vec<Frozen> = Vec::new();
            for &(measure, sample) in &records.0 {
                if measure > f64::NEG_INFINITY && !samples.contains(&sample) {
                    samples.push(sample);
                }
            }
            samples
        };
        Self(sampler.records.iter().map(distinct).collect())
    }

    /// Over all unknowns; zero at least.
    pub fn greatest(&self, of: impl Fn(&Frozen) -> f64) -> f64 {
        self.0.iter().flatten().map(of).fold(0.0, f64::max)
    }

    pub fn greatest_diffusion(&self) -> f64 {
        self.greatest(|sample| sample.diffusion.into_iter().fold(0.0, f64::max))
    }

    /// The least and the greatest.
    pub fn diffusion(&self, field: usize, axis: usize) -> [f64; 2] {
        let values = self.0[field].iter().map(|sample| sample.diffusion[axis]);
        [values.clone().fold(f64::INFINITY, f64::min), values.fold(f64::NEG_INFINITY, f64::max)]
    }
}

impl Sampler<'_> {
    fn sample(&mut self, position: [f64; 3]) {
        let context = Context { derivatives: &self.derivatives, ..self.context.at(position) };
        (self.problem.scheme.linearisation.evaluate)(&context, &mut self.matrix);
        Frozen::each(&self.matrix, self.problem.fields(), context.spacing, |field, sample| {
            self.records[field].take(sample)
        });
    }

    /// Between the least and the greatest value: a front passes through all of them, though no
    /// node of discontinuous data does.
    fn visit_values(&mut self, extent: &Extent) {
        let (problem, varies) = (self.problem, self.problem.scheme.linearisation);
        let fields = problem.fields();
        let per_field = if varies.on_values {
            (VALUE_SAMPLES.powf(1.0 / fields as f64) as usize).max(2)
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

    fn visit_nodes(&mut self, levels: &mut Levels, round: Option<u64>) {
        let (problem, varies) = (self.problem, self.problem.scheme.linearisation);
        if varies.on_derivatives {
            levels.refresh_nearest(problem);
        }
        let stride =
            round.map_or(1, |_| (volume(problem.domain.interior()) / 1024).clamp(1, 16) as isize);
        let (interior, (values, layout)) = (levels.share.interior(), levels.read(Level::Current));
        for [slab, row, first] in rows(interior) {
            let phase = (round.unwrap_or(0) % 16) as isize + 5 * slab + 3 * row;
            for lane in (first + (phase - first).rem_euclid(stride)..interior[LANES].end)
                .step_by(stride as usize)
            {
                for (field, derivatives) in self.derivatives.iter_mut().enumerate() {
                    let value = |offset: Index| {
                        values[layout
                            .offset(field, [slab + offset[0], row + offset[1], lane + offset[2]])]
                    };
                    differentiate(
                        if varies.on_derivatives { problem.domain.used() } else { &[] },
                        self.context.spacing,
                        value,
                        derivatives,
                    );
                }
                self.sample(problem.domain.position([slab, row, lane]));
            }
        }
    }

    fn merge_ranks(&mut self) {
        let flatten = |&(measure, sample): &(f64, Frozen)| {
            if measure > f64::NEG_INFINITY { sample.to_array() } else { [f64::NAN; Frozen::LENGTH] }
        };
        let own: Vec<[f64; Frozen::LENGTH]> =
            self.records.iter().flat_map(|records| records.0.iter().map(flatten)).collect();
        for (index, sample) in self.problem.settings.ranks.gather(&own).into_iter().enumerate() {
            self.records[index % own.len() / MEASURES].take(Frozen::from_array(sample));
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
