//! Functions of one unknown as quadratic pieces: the integral of a conductivity (Kirchhoff's
//! transform), or the content of a cell (its enthalpy), which can then be inverted.

use super::GAUSS;
use crate::expression::{Bounds, Expression, Place, Shape, Term};

/// A function, plus the integral of another.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "reachable only through the hidden `kernel` module")]
pub struct CurvePart {
    pub function: Option<Term>,
    pub integrand: Option<Term>,
}

/// A curve that the generator asks for.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "reachable only through the hidden `kernel` module")]
pub struct CurveRecipe {
    pub field: usize,
    pub parts: &'static [CurvePart],
    /// If the curve is the unknown's content: the average that weighs each part. Else empty.
    pub weights: &'static [usize],
}

/// Pieces start this many to the range. As many buckets lead from a value to its piece.
const BUCKETS: usize = 256;
const MOST_PIECES: usize = 1 << 15;
/// A piece's slope is right to this share of itself, or its rise to the second share of the whole.
const PRECISION: [f64; 2] = [2e-6, 1e-11];
/// A jump becomes a ramp this share of the range wide, or the second share of its own place if that
/// is more. A node inside the ramp holds its content only to round-off over that width.
const RAMP: [f64; 2] = [1e-6, 3e-7];

pub struct Curve {
    /// The first piece and the last are straight, and go on without end.
    knots: Vec<f64>,
    parts: usize,
    /// By piece and part: the coefficients of the powers of the distance from the piece's knot.
    polynomials: Vec<[f64; 3]>,
    /// The piece in which each bucket starts.
    buckets: Vec<usize>,
    buckets_per_unit: f64,
}

struct Tabulator<'a> {
    field: usize,
    parts: &'a [[Option<Expression>; 2]],
    range: [f64; 2],
    /// By part: how far it moves over the whole range.
    totals: Vec<f64>,
    knots: Vec<f64>,
    ramps: Vec<[f64; 2]>,
}

impl Curve {
    /// `parts` has each part's function and integrand.
    pub fn new(field: usize, parts: &[[Option<Expression>; 2]], range: [f64; 2]) -> Self {
        let mut builder = Tabulator {
            field,
            parts,
            range,
            totals: Vec::new(),
            knots: vec![range[0]],
            ramps: Vec::new(),
        };
        let edge =
            |bucket: usize| range[0] + (range[1] - range[0]) * (bucket as f64 / BUCKETS as f64);
        builder.totals = (0..parts.len())
            .map(|part| {
                (0..BUCKETS)
                    .map(|bucket| builder.rise(part, edge(bucket), edge(bucket + 1)).abs())
                    .sum()
            })
            .collect();
        (0..BUCKETS).for_each(|bucket| builder.refine([edge(bucket), edge(bucket + 1)]));
        let (knots, polynomials) = builder.finish();
        let buckets = (0..=BUCKETS)
            .map(|bucket| knots[1..].partition_point(|&knot| knot <= edge(bucket)))
            .collect();
        let buckets_per_unit = BUCKETS as f64 / (range[1] - range[0]);
        Self { knots, parts: parts.len(), polynomials, buckets, buckets_per_unit }
    }

    #[inline]
    fn piece_of(&self, value: f64) -> usize {
        let bucket = (((value - self.knots[0]) * self.buckets_per_unit) as usize).min(BUCKETS - 1);
        let likely = self.buckets[bucket];
        if self.knots[likely] <= value
            && self.knots.get(likely + 1).is_none_or(|&next| value < next)
        {
            return likely;
        }
        // Rounding may put a value in the bucket next to its own.
        let first = likely.saturating_sub(1);
        let last = (self.buckets[bucket + 1] + 1).min(self.knots.len() - 1);
        first + self.knots[first + 1..=last].partition_point(|&knot| knot <= value)
    }

    /// Of the first part.
    #[inline]
    pub fn at(&self, value: f64) -> f64 {
        let piece = self.piece_of(value);
        let ([base, slope, bend], away) =
            (self.polynomials[piece * self.parts], value - self.knots[piece]);
        base + away * (slope + away * bend)
    }

    /// Not inlined, so that a kernel stays small.
    #[inline(never)]
    pub fn replace_each(&self, values: &mut [f64]) {
        // Neighbouring nodes mostly lie on one piece.
        let (mut ends, mut polynomial) = ([f64::NAN; 2], [0.0; 3]);
        for value in values {
            if !(ends[0] <= *value && *value < ends[1]) {
                let piece = self.piece_of(*value);
                ends = [
                    self.knots[piece],
                    self.knots.get(piece + 1).copied().unwrap_or(f64::INFINITY),
                ];
                polynomial = self.polynomials[piece * self.parts];
            }
            let ([base, slope, bend], away) = (polynomial, *value - ends[0]);
            *value = base + away * (slope + away * bend);
        }
    }

    #[inline]
    fn weighted(&self, piece: usize, weights: &[f64]) -> [f64; 3] {
        let own = self.polynomials[piece * self.parts..].iter().zip(weights);
        own.fold([0.0; 3], |sum, (own, weight)| {
            std::array::from_fn(|power| sum[power] + weight * own[power])
        })
    }

    /// The sum of the parts, each with its weight.
    #[inline]
    pub fn content(&self, value: f64, weights: &[f64]) -> f64 {
        let piece = self.piece_of(value);
        let ([base, slope, bend], away) =
            (self.weighted(piece, weights), value - self.knots[piece]);
        base + away * (slope + away * bend)
    }

    /// The value that has this content, which must increase with it. It is likely `near`.
    #[inline]
    pub fn value_of(&self, content: f64, weights: &[f64], near: f64) -> f64 {
        let starts_below = |piece: usize| piece == 0 || self.weighted(piece, weights)[0] <= content;
        let (mut piece, count) = (self.piece_of(near), self.knots.len());
        if !starts_below(piece) || (piece + 1 < count && starts_below(piece + 1)) {
            let mut beyond = count;
            piece = 0;
            while beyond - piece > 1 {
                let middle = (piece + beyond) / 2;
                *(if starts_below(middle) { &mut piece } else { &mut beyond }) = middle;
            }
        }
        let [base, slope, bend] = self.weighted(piece, weights);
        let rise = content - base;
        self.knots[piece]
            + 2.0 * rise / (slope + (slope * slope + 4.0 * bend * rise).max(0.0).sqrt())
    }
}

impl Tabulator<'_> {
    /// Outside its domain a function counts as zero. The range reaches a little past the data.
    fn evaluate(&self, function: &Expression, value: f64) -> f64 {
        let values = [value; crate::expression::MOST_FIELDS];
        let found = function.evaluate(&Place {
            position: [0.0; 3],
            time: 0.0,
            values: &values[..=self.field],
        });
        if found.is_finite() { found } else { 0.0 }
    }

    fn rise(&self, part: usize, from: f64, to: f64) -> f64 {
        let [function, integrand] = &self.parts[part];
        let integral = |integrand: &Expression| {
            let terms = GAUSS[1].iter().map(|(place, weight)| {
                weight * self.evaluate(integrand, from + place * (to - from))
            });
            (to - from) * terms.sum::<f64>()
        };
        function
            .as_ref()
            .map_or(0.0, |function| self.evaluate(function, to) - self.evaluate(function, from))
            + integrand.as_ref().map_or(0.0, integral)
    }

    /// How the part behaves on a piece, and by how much its rise there could be wrong.
    fn doubt(&self, part: usize, ends: [f64; 2], of_integrand: bool) -> (Shape, f64) {
        let Some(expression) = &self.parts[part][usize::from(of_integrand)] else {
            return (Shape::Flat, 0.0);
        };
        let values = [ends; crate::expression::MOST_FIELDS];
        let found = expression.enclose(&Bounds {
            position: [[0.0; 2]; 3],
            time: [0.0; 2],
            values: &values,
            allowance: 2.0,
        });
        (found.shape, found.width() * if of_integrand { ends[1] - ends[0] } else { 1.0 })
    }

    fn ramp_width(&self, at: f64) -> f64 {
        let range = self.range[1] - self.range[0];
        (RAMP[0] * range).max(RAMP[1] * at.abs()).min(range / (4 * BUCKETS) as f64)
    }

    /// Adds the knots after `ends[0]`, up to `ends[1]`.
    fn refine(&mut self, ends @ [from, to]: [f64; 2]) {
        let (mut is_fine, mut has_jump) = (true, false);
        for part in 0..self.parts.len() {
            let at = |quarter: usize| from + (to - from) * quarter as f64 / 4.0;
            let [a, b, c, d] =
                std::array::from_fn(|quarter| self.rise(part, at(quarter), at(quarter + 1)));
            let allowed = PRECISION[0] * (a + b + c + d).abs() + PRECISION[1] * self.totals[part];
            let doubts = [false, true].map(|of_integrand| self.doubt(part, ends, of_integrand));
            let round_off = self.parts[part][0]
                .as_ref()
                .map_or(0.0, |own| 16.0 * f64::EPSILON * self.evaluate(own, to).abs());
            is_fine &= (a - 2.0 * b + c).abs() + (b - 2.0 * c + d).abs() <= allowed + round_off
                && doubts.iter().all(|&(shape, doubt)| shape <= Shape::Gentle || doubt <= allowed);
            has_jump |=
                doubts[0].0 > Shape::Gentle && (a + b + c + d).abs() > 1e-4 * self.totals[part];
        }
        // The integral of a spike is worth finding, however narrow the spike is.
        let shortest = if has_jump { self.ramp_width(from) } else { 1e-5 * self.ramp_width(from) };
        if is_fine || to - from <= shortest || self.knots.len() > MOST_PIECES {
            self.ramps.extend((has_jump && !is_fine).then(|| self.ramp(ends)).flatten());
            self.knots.push(to);
        } else {
            let middle = from / 2.0 + to / 2.0;
            self.refine([from, middle]);
            self.refine([middle, to]);
        }
    }

    /// The ramp for a jump between `ends`. It starts on the rounder of the two numbers beside the
    /// jump, so that a solid exactly at its melting point has none of the latent heat.
    fn ramp(&self, ends: [f64; 2]) -> Option<[f64; 2]> {
        let size = |[from, to]: [f64; 2]| {
            (0..self.parts.len())
                .map(|part| self.rise(part, from, to).abs() / self.totals[part].max(1e-300))
                .sum::<f64>()
        };
        let [mut from, mut to] = ends;
        loop {
            let middle = if from < 0.0 && to > 0.0 { 0.0 } else { from / 2.0 + to / 2.0 };
            if middle <= from || middle >= to {
                break;
            }
            *(if size([from, middle]) > size([middle, to]) { &mut to } else { &mut from }) = middle;
        }
        let digits = |value: f64| format!("{value:e}").len();
        let ramp = if digits(from) <= digits(to) {
            [from, from + self.ramp_width(from)]
        } else {
            [to - self.ramp_width(to), to]
        };
        (size([from, to]) > 0.25 * size(ends)).then_some(ramp)
    }

    fn finish(mut self) -> (Vec<f64>, Vec<[f64; 3]>) {
        let mut knots = std::mem::take(&mut self.knots);
        for &[from, to] in &self.ramps {
            knots.retain(|&knot| knot < from || knot > to);
            knots.extend([from, to]);
        }
        knots.sort_by(f64::total_cmp);
        knots.dedup();
        let count = self.parts.len();
        let (mut polynomials, mut bases): (Vec<[f64; 3]>, Vec<f64>) =
            (vec![[0.0; 3]; count], vec![0.0; count]);
        for pair in knots.windows(2) {
            let (width, middle) = (pair[1] - pair[0], pair[0] / 2.0 + pair[1] / 2.0);
            for (part, base) in bases.iter_mut().enumerate() {
                let (first, second) =
                    (self.rise(part, pair[0], middle), self.rise(part, middle, pair[1]));
                // A parabola through halves that differ more would turn back.
                let is_even = (1.0 / 3.0..=3.0).contains(&(first / second));
                polynomials.push(match is_even {
                    true => [
                        *base,
                        (3.0 * first - second) / width,
                        2.0 * (second - first) / width / width,
                    ],
                    false => [*base, (first + second) / width, 0.0],
                });
                *base += first + second;
            }
        }
        // The straight ends take the slope of the gentler of the two pieces nearest to them.
        let pieces = knots.len() - 1;
        let slope = |nearest: [usize; 2], part: usize| {
            let [a, b] = nearest.map(|piece| polynomials[piece * count + part][1]);
            if a.abs() < 1e3 * b.abs() { a } else { b }
        };
        let ends: Vec<[f64; 2]> = (0..count)
            .map(|part| [slope([1, 2], part), slope([pieces, pieces - 1], part)])
            .collect();
        for (part, [low, high]) in ends.into_iter().enumerate() {
            polynomials[part] = [0.0, low, 0.0];
            polynomials.push([bases[part], high, 0.0]);
        }
        knots.insert(0, knots[0]);
        (knots, polynomials)
    }
}
