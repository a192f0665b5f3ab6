//! Whether a declared derivative is the derived one.
//!
//! Between their kinks and the ends of their domains, two formulas are analytic. There they agree
//! either everywhere or almost nowhere, so a few points in each piece decide. The work is to find
//! the pieces, which may be narrow and far from zero. Each ends where some part of a formula
//! crosses zero, so the search follows one variable at a time and bisects for those crossings.

use std::collections::{BTreeMap, BTreeSet};

use super::tape::{Instruction, Tape};
use crate::algebra::{Builtin, Graph, Id, Symbol};
use crate::random::Random;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    Right,
    /// It holds only for positive parameters, as `a` does for `sqrt(a^2)`; or the function has a
    /// value at no point that was found; or the search is too long.
    Unproven,
    Wrong,
}

/// How often the search follows each variable, if there are several.
const ROUNDS: usize = 6;
/// Operations evaluated in one search, after which it starts no further round.
const MOST_WORK: usize = 2_000_000;
/// Landmarks of one part on one line. Only a periodic part has more.
const MOST_OF_A_PART: usize = 6;
/// Two values closer than this, in proportion, are one place: their formulas round differently.
const SAME_PLACE: f64 = 1e-11;

/// `derived` is a derivative of `function`. `None` if either derivative calls Rust code.
pub fn compare(graph: &mut Graph, claimed: Id, derived: Id, function: Id) -> Option<Agreement> {
    if claimed == derived {
        return Some(Agreement::Right);
    }
    let mut probe = Tape::default();
    [claimed, derived].into_iter().for_each(|side| _ = probe.record(graph, side));
    if probe.calls_rust {
        return None;
    }
    let mut tape = Tape::default();
    let [function, derived, claimed] =
        [function, derived, claimed].map(|id| tape.record(graph, id));
    let search = |has_negative_parameters: bool| {
        let (random, pieces, seen) = (Random(1), BTreeMap::new(), BTreeSet::new());
        let places = Places { function, derived, claimed };
        Search { tape: &tape, places, has_negative_parameters, random, work: 0, pieces, seen }.run()
    };
    let has_parameters = tape.symbols.iter().any(|own| matches!(own, Symbol::Parameter(_)));
    Some(match search(false) {
        Agreement::Right if has_parameters && search(true) != Agreement::Right => {
            Agreement::Unproven
        }
        Agreement::Unproven if has_parameters => search(true),
        agreement => agreement,
    })
}

/// Whether two smooth expressions have a value at some of a few points, and the same one there.
pub fn are_equal(graph: &mut Graph, a: Id, b: Id) -> bool {
    let (mut tape, mut random) = (Tape::default(), Random(1));
    let places = [a, b].map(|id| tape.record(graph, id));
    let pairs = (0..32).map(|trial| {
        let size = [1.0, 4.0][trial % 2];
        let point: Vec<f64> = tape.symbols.iter().map(|_| size * (0.1 + random.unit())).collect();
        let values = tape.run(&point, tape.operations.len(), None);
        places.map(|place| values[place])
    });
    let mut pairs = pairs.filter(|[a, b]| (a + b).is_finite()).peekable();
    pairs.peek().is_some() && pairs.all(|[a, b]| (a - b).abs() <= 1e-9 * a.abs())
}

/// On the tape, where the function comes first.
struct Places {
    function: usize,
    derived: usize,
    claimed: usize,
}

struct Search<'a> {
    tape: &'a Tape,
    places: Places,
    has_negative_parameters: bool,
    random: Random,
    work: usize,
    /// By the branches that the function takes: whether the claim has had a value there.
    pieces: BTreeMap<Vec<i8>, bool>,
    /// The branches of all three formulas, at the points from which a line has been followed.
    seen: BTreeSet<Vec<i8>>,
}

impl Search<'_> {
    fn run(mut self) -> Agreement {
        let count = self.tape.symbols.len();
        let mut point: Vec<f64> = (0..count).map(|_| 0.3 + self.random.unit()).collect();
        if self.refutes(&point) {
            return Agreement::Wrong;
        }
        for round in 0..if count > 1 { ROUNDS } else { 1 } {
            if round > 0 && self.work > MOST_WORK {
                break;
            }
            for variable in 0..count {
                if self.line_refutes(&mut point, variable) {
                    return Agreement::Wrong;
                }
                if self.is_spent() {
                    return Agreement::Unproven;
                }
            }
        }
        match () {
            () if self.pieces.is_empty() => Agreement::Unproven,
            () if self.pieces.values().all(|&has_value| has_value) => Agreement::Right,
            () => Agreement::Wrong,
        }
    }

    /// A formula that is too large to search is not taken on trust.
    fn is_spent(&self) -> bool {
        self.work > 10 * MOST_WORK
    }

    /// Tries the line through `point` along one variable. Then it moves the point to where most
    /// parts have a value, if possible in a piece that no line has started from.
    fn line_refutes(&mut self, point: &mut [f64], variable: usize) -> bool {
        let mut best = ((0, false, false, 0.0), point[variable], Vec::new());
        for value in self.samples(point, variable) {
            point[variable] = value;
            if self.refutes(point) {
                return true;
            }
            if self.is_spent() {
                break;
            }
            let values = self.values(point, self.tape.operations.len());
            let branches = self.branches(&values);
            let merit = (
                values.iter().filter(|own| own.is_finite()).count(),
                !self.seen.contains(&branches),
                // Beside a huge or a tiny term, a wrong one is lost in round-off.
                (1e-2..1e2).contains(&value.abs()),
                self.random.unit(),
            );
            if merit > best.0 {
                best = (merit, value, branches);
            }
        }
        point[variable] = best.1;
        self.seen.insert(best.2);
        false
    }

    /// Values of many sizes, and values between and beside the landmarks.
    fn samples(&mut self, point: &mut [f64], variable: usize) -> Vec<f64> {
        let is_signed = self.has_negative_parameters
            || !matches!(self.tape.symbols[variable], Symbol::Parameter(_));
        let exponents = [-30, -20, -12, -8, -5, 5, 8, 12, 20, 30].map(f64::from).into_iter();
        let exponents = exponents.chain((-6..6).map(|half| f64::from(half) / 2.0));
        let mut samples: Vec<f64> = exponents
            .flat_map(|exponent| [(1.0, exponent), (-1.0, exponent)])
            .filter(|&(sign, _)| is_signed || sign > 0.0)
            .map(|(sign, exponent)| sign * libm::exp10(exponent + self.random.unit() / 2.0))
            .collect();
        let landmarks = self.landmarks(point, variable, &samples);
        for pair in landmarks.windows(2) {
            samples.push(pair[0] + (pair[1] - pair[0]) * (0.3 + 0.4 * self.random.unit()));
        }
        for landmark in landmarks {
            let distances = [1e-1, 1e-3, 1e-5, 1e-8].into_iter().flat_map(|own| [own, -own]);
            samples
                .extend(distances.map(|own| landmark * (1.0 + own * (1.0 + self.random.unit()))));
        }
        samples
    }

    /// Where a part crosses zero, leaves its domain or turns, in ascending order. Inner parts come
    /// first, and their landmarks join the grid: that of `u - 300` shows `1e-6 - (u - 300)^2` to be
    /// positive somewhere.
    fn landmarks(&mut self, point: &mut [f64], variable: usize, grid: &[f64]) -> Vec<f64> {
        let (tape, mut found) = (self.tape, Vec::new());
        let mut at = |own: &mut Self, value: f64, count: usize| {
            point[variable] = value;
            own.values(point, count)
        };
        let count = tape.operations.len();
        let mut rows: Vec<(f64, Vec<f64>)> =
            grid.iter().map(|&value| (value, at(self, value, count))).collect();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (place, operation) in tape.operations.iter().enumerate() {
            let Some((is_sum, lead)) = lead(place, operation) else { continue };
            for seeks_turns in [true, false] {
                let heights: Vec<(f64, f64)> =
                    rows.iter().map(|(value, row)| (*value, lead(row))).collect();
                let brackets = match seeks_turns {
                    true if is_sum => dips(&heights),
                    true => Vec::new(),
                    false => crossings(&heights),
                };
                for ends in brackets {
                    if self.is_spent() {
                        break;
                    }
                    let mut height = |value: f64| lead(&at(self, value, place + 1));
                    let value = match seeks_turns {
                        true => lowest(ends, &mut height),
                        false => crossing(ends, &mut height),
                    };
                    if !found.iter().any(|&known| is_same_place(known, value)) {
                        found.push(value);
                        let row = (value, at(self, value, count));
                        rows.insert(rows.partition_point(|own| own.0 < value), row);
                    }
                }
            }
        }
        // At zero itself, as at any kink, the two sides may differ.
        found.retain(|landmark| landmark.abs() > 1e-40);
        found.sort_by(f64::total_cmp);
        found
    }

    fn values(&mut self, point: &[f64], count: usize) -> Vec<f64> {
        self.work += count;
        self.tape.run(point, count, None)
    }

    /// Which side of each kink the values are on.
    fn branches(&self, values: &[f64]) -> Vec<i8> {
        let sides = self.tape.operations.iter().take(values.len()).filter_map(|own| match own {
            Instruction::Call(Builtin::Abs | Builtin::Sign | Builtin::Step, of) => {
                Some(values[of[0]])
            }
            Instruction::Call(Builtin::Min | Builtin::Max, of) => {
                Some(values[of[0]] - values[of[1]])
            }
            _ => None,
        });
        sides.map(side).collect()
    }

    /// Whether the two derivatives differ here by more than rounding explains.
    fn refutes(&mut self, point: &[f64]) -> bool {
        let Places { function, derived, claimed } = self.places;
        let values = self.values(point, self.tape.operations.len());
        let (right, claim) = (values[derived], values[claimed]);
        if !(values[function] + right).is_finite() {
            return false;
        }
        let size = right.abs().max(claim.abs());
        let differs = !claim.is_finite() || (size > 1e-100 && (right - claim).abs() > 1e-9 * size);
        if differs && self.is_within_noise(point, &values) {
            return false;
        }
        let branches = self.branches(&values[..=function]);
        *self.pieces.entry(branches).or_default() |= claim.is_finite();
        differs && claim.is_finite()
    }

    fn is_within_noise(&mut self, point: &[f64], clean: &[f64]) -> bool {
        let Places { derived, claimed, .. } = self.places;
        let gap = (clean[derived] - clean[claimed]).abs();
        if !gap.is_finite() && clean.iter().any(|own| own.is_infinite()) {
            return true;
        }
        // Noise moves a value across a kink only half of the time, so it takes many draws.
        (0..32).any(|_| {
            self.work += clean.len();
            let noisy = self.tape.run(point, clean.len(), Some(&mut self.random));
            let moved = |place: usize| (noisy[place] - clean[place]).abs();
            match gap.is_finite() {
                true => {
                    let noise = moved(derived) + moved(claimed);
                    noise.is_nan() || 100.0 * noise >= gap
                }
                false => noisy[claimed].is_finite() || !noisy[derived].is_finite(),
            }
        })
    }
}

/// What changes its sign where an operation bends or leaves its domain, and whether that is a sum.
/// A product changes its sign only where a factor does.
fn lead(place: usize, operation: &Instruction) -> Option<(bool, impl Fn(&[f64]) -> f64)> {
    let is_sum = match operation {
        Instruction::Sum(..) | Instruction::Call(Builtin::Min | Builtin::Max, _) => true,
        Instruction::Call(Builtin::Sign | Builtin::Step | Builtin::Abs | Builtin::Select, _) => {
            return None;
        }
        Instruction::Call(..) => false,
        _ => return None,
    };
    Some((is_sum, move |values: &[f64]| match operation {
        Instruction::Call(Builtin::Min | Builtin::Max, of) => values[of[0]] - values[of[1]],
        _ => values[place],
    }))
}

fn side(value: f64) -> i8 {
    if value.is_nan() { 2 } else { i8::from(value > 0.0) - i8::from(value < 0.0) }
}

fn is_same_place(a: f64, b: f64) -> bool {
    (a - b).abs() <= SAME_PLACE * a.abs().max(b.abs())
}

/// The neighbours between which the height changes its side. A height that has underflowed or
/// overflowed has crossed nothing.
fn crossings(heights: &[(f64, f64)]) -> Vec<[f64; 2]> {
    let telling: Vec<&(f64, f64)> =
        heights.iter().filter(|own| own.1 != 0.0 && !own.1.is_infinite()).collect();
    let pairs = telling.windows(2).filter(|pair| side(pair[0].1) != side(pair[1].1));
    nearest_to_one(pairs.map(|pair| [pair[0].0, pair[1].0]).collect())
}

/// The neighbours between which the height turns back before zero, as far as the grid shows.
fn dips(heights: &[(f64, f64)]) -> Vec<[f64; 2]> {
    let triples = heights.windows(3).filter(|own| {
        [own[0], own[2]]
            .iter()
            .all(|end| side(end.1) == side(own[1].1) && end.1.abs() > own[1].1.abs())
    });
    nearest_to_one(triples.map(|own| [own[0].0, own[2].0]).collect())
}

fn nearest_to_one(mut brackets: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    let remoteness = |ends: &[f64; 2]| libm::log(ends[0].abs().max(ends[1].abs())).abs();
    brackets.sort_by(|a, b| remoteness(a).total_cmp(&remoteness(b)));
    brackets.truncate(MOST_OF_A_PART);
    brackets
}

/// By bisection.
fn crossing([mut low, mut high]: [f64; 2], height: &mut impl FnMut(f64) -> f64) -> f64 {
    let start = side(height(low));
    while (high - low) > 0.01 * SAME_PLACE * low.abs().max(high.abs()) {
        let middle = match low * high {
            ..=0.0 => return 0.0,
            product => low.signum() * product.sqrt(),
        };
        *if side(height(middle)) == start { &mut low } else { &mut high } = middle;
    }
    high
}

/// Where the height comes nearest to zero or passes it furthest, by golden sections.
fn lowest([mut low, mut high]: [f64; 2], height: &mut impl FnMut(f64) -> f64) -> f64 {
    const SECTION: f64 = 0.381_966_011_250_105;
    let sign = height(low).signum();
    let mut best = low + SECTION * (high - low);
    let mut least = sign * height(best);
    for _ in 0..50 {
        let far = if high - best > best - low { high } else { low };
        let next = best + SECTION * (far - best);
        let own = sign * height(next);
        let dropped = if own < least { std::mem::replace(&mut best, next) } else { next };
        least = least.min(own);
        *if dropped < best { &mut low } else { &mut high } = dropped;
    }
    best
}
