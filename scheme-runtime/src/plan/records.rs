//! Keeps the samples that are hardest on a step, each the greatest by one measure.

use super::frozen::{Frozen, least_eigenvalue};
use super::matrix::System;
use crate::cluster::Ranks;
use crate::kernel::Coupling;

const MEASURES: usize = 16;
const SYSTEM_MEASURES: usize = 6;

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

/// Cheap signs of trouble, from the unknowns taken two at a time.
fn system_measures(system: &System, hardest: &[f64; MEASURES]) -> [f64; SYSTEM_MEASURES] {
    let (mut backward, mut turning, mut frequency) = (f64::MIN, 0f64, 0f64);
    for (row, column) in (0..system.size).flat_map(|row| (0..row).map(move |column| (row, column)))
    {
        let [a, b, c, d] = [(row, row), (row, column), (column, row), (column, column)]
            .map(|(equation, field)| system.entry(equation, field));
        let imaginary =
            |of: &dyn Fn(&Coupling) -> f64| -of(b) * of(c) - ((of(a) - of(d)) / 2.0).powi(2);
        frequency = frequency.max(imaginary(&|entry| entry.reaction));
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
    [hardest[LOAD], hardest[UNDAMPED], hardest[INDEFINITE], backward, turning, frequency]
}

/// Places among the [`measures`].
const LOAD: usize = 10;
const UNDAMPED: usize = 12;
const INDEFINITE: usize = 15;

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
            for (index, measure) in system_measures(&self.latest, &hardest).into_iter().enumerate()
            {
                self.take_system(index, measure);
            }
        }
    }

    fn take_sample(&mut self, field: usize, sample: Frozen) -> [f64; MEASURES] {
        let found = measures(&sample);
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
