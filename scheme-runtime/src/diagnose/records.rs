//! Keeps the samples that are hardest on a step, each the greatest by one measure.

use std::rc::Rc;

use super::frozen::{Frozen, least_eigenvalue};
use super::matrix::FrozenSystem;
use crate::cluster::Ranks;
use crate::kernel::Coupling;

/// All that shortens a step, with the weights that it has in the spectral radius; the convection
/// that diffusion does not damp; and how far mixed derivatives make diffusion run backward.
fn shared_measures(sample: &Frozen) -> [f64; 3] {
    let planes = (0..3).filter(|&axis| sample.mixed[axis] != 0.0);
    [
        sample.total_diffusion() + (sample.speed() + sample.decay) / 4.0,
        sample.undamped(),
        planes.map(|axis| -sample.least_in_plane(axis)).fold(f64::MIN, f64::max),
    ]
}

/// The ways in which one unknown's sample can be hard.
fn measures(sample: &Frozen, shared: [f64; 3]) -> [f64; 17] {
    let ([a, b, c], [u, v, w]) = (sample.diffusion, sample.velocity.map(f64::abs));
    let ([load, undamped, backward], peclet) = (shared, sample.greatest_peclet());
    let (speed, decay, growth, either) =
        (sample.speed(), sample.decay, sample.growth(), sample.reactivity);
    [a, b, c, -a, -b, -c, u, v, w, speed, peclet, decay, growth, either, load, undamped, backward]
}

/// The ways in which a system can be hard. Eigenvalues would cost too much at every node, so the
/// unknowns are taken two at a time. `shared` has the greatest measures of the single unknowns.
fn system_measures(system: &FrozenSystem, shared: [f64; 3]) -> [f64; 7] {
    let (mut backward, mut turning, mut frequency, mut growth) = (f64::MIN, 0f64, 0f64, 0f64);
    for (row, column) in (0..system.size).flat_map(|row| (0..row).map(move |column| (row, column)))
    {
        let [a, b, c, d] = [(row, row), (row, column), (column, row), (column, column)]
            .map(|(equation, field)| system.entry(equation, field));
        let imaginary =
            |of: &dyn Fn(&Coupling) -> f64| -of(b) * of(c) - ((of(a) - of(d)) / 2.0).powi(2);
        frequency = frequency.max(imaginary(&|entry| entry.reaction));
        growth = growth.max(-least_eigenvalue(-a.reaction, -d.reaction, b.reaction * c.reaction));
        for axis in 0..3 {
            let block @ [a, b, c, d] = [a, b, c, d].map(|entry| entry.diffusion[axis]);
            if block != [0.0; 4] {
                backward = backward.max(-least_eigenvalue(a, d, b * c));
                turning = turning.max(imaginary(&|entry| entry.diffusion[axis]) / (a + d).abs());
            }
        }
    }
    [shared[0], shared[1], shared[2], backward, turning, frequency, growth]
}

/// By measure: its greatest value, and the numbers of the sample that has it. Ties go to the
/// greater numbers, so the order of the samples does not matter.
#[derive(Clone)]
struct Greatest<const N: usize>([Option<(f64, Rc<[f64]>)>; N]);

impl<const N: usize> Greatest<N> {
    const NONE: Self = Self([const { None }; N]);

    fn take(&mut self, measures: [f64; N], numbers: &[f64]) {
        if !numbers.iter().all(|number| number.is_finite()) {
            return;
        }
        // Most measures tie, as along an axis that is not in use, and one sample holds them all.
        // So it is compared with once.
        let (mut copy, mut compared, mut wins_tie) = (None, std::ptr::null(), false);
        for (record, measure) in self.0.iter_mut().zip(measures) {
            let beats = match record {
                Some((best, held)) if measure == *best => {
                    if compared != held.as_ptr() {
                        (compared, wins_tie) = (held.as_ptr(), numbers > &**held);
                    }
                    wins_tie
                }
                Some((best, _)) => measure > *best,
                None => measure > f64::NEG_INFINITY,
            };
            if beats {
                *record = Some((measure, Rc::clone(copy.get_or_insert_with(|| numbers.into()))));
            }
        }
    }

    /// The distinct samples, each of `length` numbers, that hold a record over all ranks.
    fn holders(mut self, ranks: &Ranks, length: usize) -> Vec<Rc<[f64]>> {
        if ranks.count() > 1 {
            let as_row = |record: &Option<(f64, Rc<[f64]>)>| match record {
                Some((measure, numbers)) => [&[*measure], &**numbers].concat(),
                None => vec![f64::NAN; 1 + length],
            };
            let all = ranks.gather(&self.0.iter().flat_map(as_row).collect::<Vec<f64>>());
            for (index, row) in all.chunks(1 + length).enumerate() {
                let mut measures = [f64::NAN; N];
                measures[index % N] = row[0];
                self.take(measures, &row[1..]);
            }
        }
        let mut holders: Vec<Rc<[f64]>> = Vec::new();
        for (_, numbers) in self.0.into_iter().flatten() {
            holders.extend((!holders.contains(&numbers)).then_some(numbers));
        }
        holders
    }
}

pub struct Records {
    by_unknown: Vec<Greatest<17>>,
    of_system: Greatest<7>,
    latest: FrozenSystem,
}

impl Records {
    pub fn new(size: usize) -> Self {
        let latest = FrozenSystem { size, entries: vec![Coupling::default(); size * size] };
        Self { by_unknown: vec![Greatest::NONE; size], of_system: Greatest::NONE, latest }
    }

    /// Takes in the linearised equations of one point.
    pub fn take(&mut self, matrix: &[Coupling], spacing: [f64; 3]) {
        let mut hardest = [f64::MIN; 3];
        self.latest.assign(matrix, spacing);
        self.latest.each_unknown(|field, sample| {
            let shared = shared_measures(&sample);
            hardest = std::array::from_fn(|index| hardest[index].max(shared[index]));
            self.by_unknown[field].take(measures(&sample, shared), bytemuck::cast_slice(&[sample]));
        });
        if self.latest.size > 1 {
            self.of_system.take(system_measures(&self.latest, hardest), self.latest.numbers());
        }
    }

    /// The hardest samples of each unknown, and of the system, over all of `ranks`. Collective.
    pub fn finish(self, ranks: &Ranks) -> (Vec<Vec<Frozen>>, Vec<FrozenSystem>) {
        let samples = self.by_unknown.into_iter().map(|records| {
            let holders = records.holders(ranks, size_of::<Frozen>() / size_of::<f64>());
            holders.iter().map(|numbers| bytemuck::cast_slice(numbers)[0]).collect()
        });
        let systems = self.of_system.holders(ranks, self.latest.numbers().len());
        (samples.collect(), systems.iter().map(|own| self.latest.with_numbers(own)).collect())
    }
}
