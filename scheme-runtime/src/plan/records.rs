//! Keeps the samples that are hardest on a step, each the greatest by one measure.

use super::frozen::{Frozen, least_eigenvalue};
use super::matrix::System;
use crate::cluster::Ranks;
use crate::kernel::Coupling;

const MEASURES: usize = size_of::<Measures>() / size_of::<f64>();
const SYSTEM_MEASURES: usize = 7;

/// The ways in which a sample can be hard. For each, the sample with the greatest value is kept.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Measures {
    diffusion: [f64; 3],
    /// Minus the diffusion, so that the least is kept too.
    lack_of_diffusion: [f64; 3],
    speed: [f64; 3],
    total_speed: f64,
    /// All that shortens a step, with the weights that it has in the spectral radius.
    load: f64,
    peclet: f64,
    /// Speed times Péclet number: the convection that diffusion does not damp.
    undamped: f64,
    decay: f64,
    reactivity: f64,
    /// How far mixed derivatives make the diffusion run backward in some direction.
    indefinite: f64,
    growth: f64,
}

impl Measures {
    fn of(sample: &Frozen) -> Self {
        let (diffusion, speed) = (sample.diffusion, sample.velocity.map(f64::abs));
        let (peclet, total_speed) =
            ([0, 1, 2].map(|axis| sample.peclet(axis)), speed[0] + speed[1] + speed[2]);
        let planes = (0..3).filter(|&axis| sample.mixed[axis] != 0.0);
        Self {
            diffusion,
            lack_of_diffusion: diffusion.map(|own| -own),
            speed,
            total_speed,
            load: diffusion[0] + diffusion[1] + diffusion[2] + (total_speed + sample.decay) / 4.0,
            peclet: peclet[0].max(peclet[1]).max(peclet[2]),
            undamped: speed[0] * peclet[0] + speed[1] * peclet[1] + speed[2] * peclet[2],
            decay: sample.decay,
            reactivity: sample.reactivity,
            indefinite: planes.map(|axis| -sample.least_in_plane(axis)).fold(f64::MIN, f64::max),
            growth: sample.growth(),
        }
    }
}

/// The ways in which a system can be hard. Eigenvalues would cost too much at every node, so the
/// unknowns are taken two at a time. `hardest` has the greatest measures of the single unknowns.
fn system_measures(system: &System, hardest: &Measures) -> [f64; SYSTEM_MEASURES] {
    let (mut backward, mut turning, mut frequency, mut growth) = (f64::MIN, 0f64, 0f64, 0f64);
    for (row, column) in (0..system.size).flat_map(|row| (0..row).map(move |column| (row, column)))
    {
        let [a, b, c, d] = [(row, row), (row, column), (column, row), (column, column)]
            .map(|(equation, field)| system.entry(equation, field));
        let imaginary =
            |of: &dyn Fn(&Coupling) -> f64| -of(b) * of(c) - ((of(a) - of(d)) / 2.0).powi(2);
        frequency = frequency.max(imaginary(&|entry| entry.reaction));
        growth = growth.max(-least_eigenvalue(-a.reaction, -d.reaction, b.reaction * c.reaction));
        for axis in
            (0..3).filter(|&axis| [a, b, c, d].iter().any(|entry| entry.diffusion[axis] != 0.0))
        {
            let [first, second, across] =
                [a.diffusion[axis], d.diffusion[axis], b.diffusion[axis] * c.diffusion[axis]];
            backward = backward.max(-least_eigenvalue(first, second, across));
            turning =
                turning.max(imaginary(&|entry| entry.diffusion[axis]) / (first + second).abs());
        }
    }
    [hardest.load, hardest.undamped, hardest.indefinite, backward, turning, frequency, growth]
}

/// A sample, with the value of the measure by which it is the greatest.
type Record<T> = Option<(f64, T)>;

pub struct Records {
    /// By unknown and measure.
    samples: Vec<[Record<Frozen>; MEASURES]>,
    /// Likewise: which sample of all holds the record, counted as they come.
    holders: Vec<[u64; MEASURES]>,
    count: u64,
    systems: [Record<System>; SYSTEM_MEASURES],
    latest: System,
}

impl Records {
    pub fn new(fields: usize) -> Self {
        Self {
            samples: vec![[None; MEASURES]; fields],
            holders: vec![[0; MEASURES]; fields],
            count: 0,
            systems: Default::default(),
            latest: System { size: fields, entries: vec![Coupling::default(); fields * fields] },
        }
    }

    /// Takes in the linearised equations of one point.
    pub fn take(&mut self, matrix: &[Coupling], spacing: [f64; 3]) {
        let mut hardest = [f64::MIN; MEASURES];
        Frozen::each(matrix, self.samples.len(), spacing, |field, sample| {
            for (most, measure) in hardest.iter_mut().zip(self.take_sample(field, sample)) {
                *most = most.max(measure);
            }
        });
        if self.samples.len() > 1 {
            self.latest.assign(matrix, spacing);
            for (index, measure) in
                system_measures(&self.latest, &bytemuck::cast(hardest)).into_iter().enumerate()
            {
                self.take_system(index, measure);
            }
        }
    }

    fn take_sample(&mut self, field: usize, sample: Frozen) -> [f64; MEASURES] {
        let found: [f64; MEASURES] = bytemuck::cast(Measures::of(&sample));
        if !sample.to_array().iter().all(|value| value.is_finite()) {
            return found;
        }
        self.count += 1;
        // Most measures tie, as along an axis that is not in use, and one sample holds them all.
        let mut last_tie: (u64, bool) = (0, false);
        for ((record, holder), measure) in
            self.samples[field].iter_mut().zip(&mut self.holders[field]).zip(found)
        {
            let beats = match record {
                None => measure > f64::NEG_INFINITY,
                Some((best, held)) if measure == *best => {
                    if last_tie.0 != *holder {
                        last_tie = (*holder, sample.to_array() > held.to_array());
                    }
                    last_tie.1
                }
                Some((best, _)) => measure > *best,
            };
            if beats {
                (*record, *holder) = (Some((measure, sample)), self.count);
            }
        }
        found
    }

    fn take_system(&mut self, index: usize, measure: f64) {
        let beats = |(best, held): &(f64, System)| {
            measure > *best || (measure == *best && self.latest.numbers() > held.numbers())
        };
        if !measure.is_nan()
            && self.systems[index].as_ref().is_none_or(beats)
            && self.latest.numbers().iter().all(|number| number.is_finite())
        {
            self.systems[index] = Some((measure, self.latest.clone()));
        }
    }

    /// Takes in the records of all ranks. Collective.
    pub fn merge(&mut self, ranks: &Ranks) {
        if ranks.count() == 1 {
            return;
        }
        let absent = [f64::NAN; Frozen::LENGTH];
        let own: Vec<[f64; Frozen::LENGTH]> = (self.samples.iter().flatten())
            .map(|record| record.map_or(absent, |(_, sample)| sample.to_array()))
            .collect();
        for (index, sample) in ranks.gather(&own).into_iter().enumerate() {
            self.take_sample(index % own.len() / MEASURES, Frozen::from_array(sample));
        }
        for index in (0..SYSTEM_MEASURES).filter(|_| own.len() > MEASURES) {
            let (measure, system) =
                self.systems[index].clone().unwrap_or((f64::NAN, self.latest.clone()));
            for numbers in ranks
                .gather(&[&[measure], system.numbers()].concat())
                .chunks(1 + system.numbers().len())
            {
                self.latest.entries.copy_from_slice(bytemuck::cast_slice(&numbers[1..]));
                self.take_system(index, numbers[0]);
            }
        }
    }

    pub fn samples(&self) -> Vec<Vec<Frozen>> {
        self.samples.iter().map(|records| distinct(records)).collect()
    }

    pub fn systems(&self) -> Vec<System> {
        distinct(&self.systems)
    }
}

fn distinct<T: Clone + PartialEq>(records: &[Record<T>]) -> Vec<T> {
    let mut samples: Vec<T> = Vec::new();
    for (_, sample) in records.iter().flatten() {
        if !samples.contains(sample) {
            samples.push(sample.clone());
        }
    }
    samples
}
