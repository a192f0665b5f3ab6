//! The next piece of a signal that is Rust code, of which only samples can be had.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Lookahead, NEVER, PieceEnd, STEP_PER_TIME_SCALE, SignalPiece, margin, time_scale};
use crate::expression::Place;
use crate::region::{nodes, scattered, volume};

const MOST_WITNESSES: usize = 32;
/// Samples lie this share of the time so far apart, over all witnesses, and within these shares of
/// the natural step. Early on they are dense, since a short run could be all about one pulse.
const SPACING_PER_TIME: f64 = 1.0 / 32768.0;
const SPACING_PER_STEP: [f64; 2] = [1.0 / 512.0, 0.5];
const SAMPLES_PER_PIECE: [f64; 2] = [64.0, 1280.0];
/// Samples that miss a smooth curve by less than this share of the signal's size lie on it.
const NEGLIGIBLE: f64 = 1e-5;
/// The far tail of a pulse is not worth following.
const FAINT: f64 = 1e-22;
/// Each closer look is this much closer.
const ZOOM: f64 = 8.0;

/// The samples of one witness.
struct Samples<'a> {
    value: &'a dyn Fn(f64) -> f64,
    start: f64,
    spacing: f64,
    values: Vec<f64>,
}

pub fn next_piece(search: &Lookahead<'_>) -> SignalPiece {
    let Lookahead { problem, signal, start, natural_step, before, .. } = *search;
    let witnesses: Vec<_> = if volume(signal.nodes) <= MOST_WITNESSES {
        nodes(signal.nodes).collect()
    } else {
        scattered(signal.nodes, MOST_WITNESSES).collect()
    };
    let functions: Vec<_> = (witnesses.iter().enumerate())
        .map(|(index, &node)| {
            let (position, values) = (problem.domain.position(node), search.state(index));
            move |time: f64| signal.function.at(&Place { position, time, values: &values })
        })
        .collect();

    let elapsed = start - problem.settings.start_time;
    let [densest, sparsest] = SPACING_PER_STEP.map(|share| share * natural_step);
    let spacing = (elapsed * SPACING_PER_TIME * witnesses.len() as f64).clamp(densest, sparsest);
    let mut length = spacing * SAMPLES_PER_PIECE[1];
    if search.matters(before.time_scale) && before.ending == PieceEnd::Open {
        length = length.min(4.0 * before.length);
    }
    let to_break = search.latest - margin(search.latest.min(start + length), natural_step) - start;
    let length = length.min(to_break).max(search.resolution(start));
    let count = (length / spacing).clamp(SAMPLES_PER_PIECE[0], SAMPLES_PER_PIECE[1]) as usize;

    let all: Vec<Samples<'_>> = functions
        .iter()
        .map(|value| Samples::new(value, start, length / count as f64, count))
        .collect();
    let end = if length >= to_break { search.latest } else { start + length };
    let mut piece = SignalPiece { end, ending: PieceEnd::Open, time_scale: NEVER, ..before };
    all.iter().for_each(|series| piece.include(&series.values));
    let size = piece.size_over(length, search.floor.max(FAINT));
    for series in &all {
        let (end, ending, time_scale) = series.first_piece(search, size, 0);
        if end < piece.end || ending == PieceEnd::Noise {
            (piece.end, piece.ending) = (end.min(piece.end), ending);
        }
        piece.time_scale = piece.time_scale.min(time_scale);
    }
    // Code that panics has run out of data, most likely beyond the end of the run.
    if all.iter().any(|series| series.values.len() <= count) && piece.end == end {
        piece.end = NEVER;
    }
    piece
}

impl<'a> Samples<'a> {
    fn new(value: &'a dyn Fn(f64) -> f64, start: f64, spacing: f64, count: usize) -> Self {
        let mut values: Vec<f64> = Vec::with_capacity(count + 1);
        let times = (0..=count).map(|index| start + index as f64 * spacing);
        let _ = catch_unwind(AssertUnwindSafe(|| times.for_each(|time| values.push(value(time)))));
        Self { value, start, spacing, values }
    }

    fn time(&self, index: usize) -> f64 {
        self.start + index as f64 * self.spacing
    }

    /// The first of each five samples that lie on no smooth curve.
    fn rough_places(&self, size: f64) -> impl Iterator<Item = usize> {
        let is_rough = move |u: &[f64]| {
            let bend = |first: usize| u[first] - 2.0 * u[first + 1] + u[first + 2];
            let misfit = (bend(0) - 2.0 * bend(1) + bend(2)).abs() - NEGLIGIBLE * size;
            let most = || bend(0).abs().max(bend(1).abs()).max(bend(2).abs());
            misfit > 0.0 && misfit > 0.25 * most() + 1e-13 * u[2].abs()
        };
        self.values
            .windows(5)
            .enumerate()
            .filter(move |(_, five)| is_rough(five))
            .map(|found| found.0)
    }

    /// Its end, which is [`NEVER`] if the samples end first; how it ends; and its time scale.
    fn first_piece(&self, search: &Lookahead<'_>, size: f64, zooms: usize) -> (f64, PieceEnd, f64) {
        let rough = self.rough_places(size).next();
        let smooth = &self.values
            [..rough.map_or(self.values.len(), |first| if first == 0 { 0 } else { first + 4 })];
        let mut scale = NEVER;
        for first in (0..smooth.len()).step_by(16) {
            let own = time_scale(&smooth[first..smooth.len().min(first + 18)], self.spacing, size);
            // A piece ends where the step should shrink, or might grow again.
            let has_changed = (search.matters(own) && own < scale / 2.0)
                || (search.matters(scale)
                    && self.time(first) - self.start > 256.0 * STEP_PER_TIME_SCALE * scale);
            if first > 0 && has_changed {
                return (self.time(first), PieceEnd::Open, scale);
            }
            scale = scale.min(own);
        }
        let Some(first) = rough else {
            let end = if zooms == 0 { NEVER } else { self.time(self.values.len().max(2) - 1) };
            return (end, PieceEnd::Open, scale);
        };
        if zooms >= 3 && 2 * self.rough_places(size).count() > self.values.len() {
            return (NEVER, PieceEnd::Noise, NEVER);
        }
        let is_everywhere = 2 * self.rough_places(size).count() > self.values.len();
        if let Some(jump) = self.jump_near(search, first).filter(|_| !is_everywhere) {
            return (jump, PieceEnd::Jump, scale);
        }
        if first > 8 || self.spacing < 1e3 * search.resolution(self.start) {
            return (self.time(first.max(8)), PieceEnd::Open, scale);
        }
        Self::new(self.value, self.start, self.spacing / ZOOM, 12 * ZOOM as usize).first_piece(
            search,
            size,
            zooms + 1,
        )
    }

    /// The time just before a jump among the five samples from `first`, if halving finds one.
    fn jump_near(&self, search: &Lookahead<'_>, first: usize) -> Option<f64> {
        let rise = |index: usize| (self.values[index + 1] - self.values[index]).abs();
        // Samples before the last of the five were smooth, unless these are the very first.
        let steepest = if first > 0 {
            first + 3
        } else {
            let most = (0..4).map(rise).fold(0.0, f64::max);
            (0..4).find(|&index| rise(index) > most / 2.0)?
        };
        let mut sides =
            [steepest, steepest + 1].map(|index| (self.time(index), self.values[index]));
        while sides[1].0 - sides[0].0 > search.resolution(sides[1].0) {
            let time = sides[0].0 + (sides[1].0 - sides[0].0) / 2.0;
            let value = (self.value)(time);
            let is_before = (value - sides[0].1).abs() < (value - sides[1].1).abs();
            sides[usize::from(!is_before)] = (time, value);
        }
        ((sides[1].1 - sides[0].1).abs() > 0.25 * rise(steepest)).then_some(sides[0].0)
    }
}
