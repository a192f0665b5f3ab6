//! The next piece of a signal that is a formula. Enclosures find every switch and every pulse,
//! however short; samples then measure the time scale of a piece that has none.

use super::{Lookahead, NEVER, Piece, PieceEnd, margin, time_scale};
use crate::expression::{Bounds, Enclosure, Expression, Place, Shape};
use crate::region::{Index, Region, halves, nodes, scattered, volume};

/// On one piece the argument of `exp` or `sin` moves by at most this.
const ALLOWANCE: f64 = 2.0;
/// A signal that moves by less than this share of its size is at rest.
const NEGLIGIBLE: f64 = 1e-6;
/// A jump that moves through the grid passes at most this many cells on one piece.
const CELLS_PER_PIECE: f64 = 8.0;
/// The boxes of nodes that the search for the liveliest nodes keeps.
const BEAM: usize = 6;

/// A place at which the signal is watched.
struct Witness {
    position: [f64; 3],
    values: Vec<f64>,
}

struct Waveform<'a> {
    search: &'a Lookahead<'a>,
    formula: &'a Expression,
}

pub fn next_piece(search: &Lookahead<'_>, formula: &Expression) -> Piece {
    let (course, start) = (Waveform { search, formula }, search.start);
    let longest = (4.0 * search.before.length).max(256.0 * search.natural_step);
    let reach = (start + longest)
        .min(search.latest - margin(search.latest.min(start + longest), search.natural_step))
        .max(start);
    let switch = course.first_switch([start, reach]);
    let whole = switch.map_or(reach, |[before, _]| before) - start;

    // The liveliest nodes of a long time need not be those of its beginning.
    let (mut length, mut witnesses) = (whole, course.witnesses(whole));
    loop {
        let trusted = witnesses.iter().fold(length, |length, at| course.trusted_length(at, length));
        if trusted == length {
            break;
        }
        length = trusted;
        witnesses = course.witnesses(length);
    }
    let mut piece = course.measure(&witnesses, length);
    match switch {
        _ if piece.length < whole => {}
        Some(sides) => piece.ending = course.ending(&witnesses, sides, &piece),
        None if start + longest > reach => piece.end = search.latest,
        None => {}
    }
    piece
}

impl Waveform<'_> {
    fn over_nodes(&self, region: Region, time: [f64; 2]) -> Enclosure {
        let Lookahead { problem, extent, .. } = self.search;
        let position = problem.domain.bounds(region);
        self.formula.enclose(&Bounds {
            position,
            time,
            values: &extent.ranges,
            allowance: ALLOWANCE,
        })
    }

    fn place<'a>(&self, at: &'a Witness, time: f64) -> Place<'a> {
        Place { position: at.position, time, values: &at.values }
    }

    /// The last time before the first switch and the first time after it, by halving.
    fn first_switch(&self, whole: [f64; 2]) -> Option<[f64; 2]> {
        // Enclosures are too wide where an argument only touches zero, so there they never clear.
        const MOST_ENCLOSURES: usize = 600;
        let branches = |time: f64| {
            let switches = self.formula.switches(&Place::new([0.0; 3], time)).into_iter();
            let in_time = switches.filter(|switch| switch.is_in_time);
            in_time.map(|switch| switch.branch.to_bits()).collect::<Vec<u64>>()
        };
        let (mut pending, mut count) = (vec![whole], 0);
        while let Some([from, to]) = pending.pop() {
            count += 1;
            let is_smallest = to - from <= self.search.resolution(to);
            let may_switch = (count > MOST_ENCLOSURES
                || self.over_nodes(self.search.signal.nodes, [from, to]).switches_in_time)
                && (!(is_smallest || count > MOST_ENCLOSURES) || branches(from) != branches(to));
            if may_switch && is_smallest {
                return Some([from, to]);
            }
            if may_switch {
                let middle = from + (to - from) / 2.0;
                pending.extend([[middle, to], [from, middle]]);
            }
        }
        None
    }

    /// The nodes where the signal may change most within `length`, and a few others.
    fn witnesses(&self, length: f64) -> Vec<Witness> {
        let Lookahead { problem, signal, start, .. } = self.search;
        let mut chosen: Vec<Index> = if volume(signal.nodes) <= 4 * BEAM {
            nodes(signal.nodes).collect()
        } else {
            let mut beam: Vec<(f64, Region)> = vec![(0.0, signal.nodes)];
            while beam.iter().any(|entry| volume(entry.1) > 1) {
                let parts = beam.iter().flat_map(|entry| halves(entry.1));
                let scored = parts
                    .map(|part| (self.over_nodes(part, [*start, start + length]).width(), part));
                beam = scored.collect();
                beam.sort_by(|a, b| b.0.total_cmp(&a.0));
                beam.truncate(BEAM);
            }
            let liveliest = beam.into_iter().map(|entry| entry.1.map(|span| span.start));
            liveliest.chain(scattered(signal.nodes, BEAM)).collect()
        };
        if self.formula.uses().unknowns {
            chosen = chosen.iter().copied().cycle().take(chosen.len().max(BEAM)).collect();
        }
        let witness = |(index, node): (usize, Index)| Witness {
            position: problem.domain.position(node),
            values: if self.formula.uses().unknowns {
                self.search.state(index)
            } else {
                Vec::new()
            },
        };
        chosen.into_iter().enumerate().map(witness).collect()
    }

    /// At most `length`: how long samples at this place can be trusted.
    fn trusted_length(&self, at: &Witness, mut length: f64) -> f64 {
        let Lookahead { start, before, floor, .. } = *self.search;
        let values: Vec<[f64; 2]> = at.values.iter().map(|&value| [value; 2]).collect();
        let shortest = 1e3 * self.search.resolution(start);
        while length > shortest {
            let position = at.position.map(|coordinate| [coordinate; 2]);
            let time = [start, start + length];
            let found = self.formula.enclose(&Bounds {
                position,
                time,
                values: &values,
                allowance: ALLOWANCE,
            });
            let is_trusted = match found.shape {
                Shape::Faint | Shape::Flat | Shape::Gentle => true,
                // The tail of a pulse is small but steep, and a long step would extend its slope.
                _ if found.width() <= NEGLIGIBLE * before.size(floor) => {
                    length <= 2.0 * before.length || found.width() == 0.0
                }
                Shape::Wild => false,
                Shape::Switching => self.cells_passed(at, length) <= CELLS_PER_PIECE,
            };
            if is_trusted {
                break;
            }
            length /= 2.0;
        }
        length
    }

    /// How many cells the fastest jump or kink that moves through the grid passes within `length`.
    fn cells_passed(&self, at: &Witness, length: f64) -> f64 {
        let Lookahead { problem, start, .. } = *self.search;
        let here = self.formula.switches(&self.place(at, start));
        let mut per_cell: Vec<f64> = vec![0.0; here.len()];
        for (axis, sign) in
            problem.domain.used().iter().flat_map(|&axis| [(axis, -1.0), (axis, 1.0)])
        {
            let mut beside = self.place(at, start);
            beside.position[axis] += sign * problem.domain.spacing()[axis];
            for ((sum, own), other) in
                per_cell.iter_mut().zip(&here).zip(self.formula.switches(&beside))
            {
                *sum += (other.argument - own.argument).abs() / 2.0;
            }
        }
        let mut cells: f64 = 0.0;
        for share in [0.31, 0.67, 1.0] {
            let later = self.formula.switches(&self.place(at, start + share * length));
            for ((own, later), per_cell) in here.iter().zip(later).zip(&per_cell) {
                if !own.is_in_time {
                    cells = cells.max((later.argument - own.argument).abs() / per_cell);
                }
            }
        }
        // A jump that the solution decides is for error control to follow. If nothing seems to move
        // though the enclosure straddles a jump, that jump comes and goes between the samples.
        match cells {
            _ if self.formula.uses().unknowns => 0.0,
            0.0 => f64::INFINITY,
            _ => cells,
        }
    }

    /// The piece of at most this length. A signal that grows from nothing, such as `t^3`, bends
    /// by its own size long before the end of a long piece, so its beginnings are measured too.
    fn measure(&self, witnesses: &[Witness], whole: f64) -> Piece {
        let Lookahead { before, floor, natural_step, signal, .. } = *self.search;
        let shortest =
            if signal.wall.is_some() { 64.0 * natural_step } else { natural_step / 256.0 };
        let mut best = self.measure_whole(witnesses, whole);
        let mut beginning = best;
        while beginning.magnitude > 4.0 * before.magnitude.max(floor)
            && beginning.length > 4.0 * shortest
        {
            let longer = beginning;
            beginning = self.measure_whole(witnesses, beginning.length / 4.0);
            // The scheme is exact for what grows in proportion to time.
            if beginning.magnitude > longer.magnitude / 6.0 {
                break;
            }
            if self.search.matters(beginning.time_scale)
                && beginning.time_scale < 0.7 * best.time_scale
            {
                best = beginning;
            }
        }
        best
    }

    fn measure_whole(&self, witnesses: &[Witness], length: f64) -> Piece {
        const SPANS: usize = 4;
        let Lookahead { start, before, floor, .. } = *self.search;
        let spacing = length / SPANS as f64;
        let mut piece = Piece {
            end: start + length,
            length,
            ending: PieceEnd::Open,
            time_scale: NEVER,
            ..before
        };
        let mut smooth: Vec<[f64; SPANS + 1]> = Vec::new();
        for at in witnesses {
            let values: Vec<[f64; 2]> = at.values.iter().map(|&value| [value; 2]).collect();
            let position = at.position.map(|coordinate| [coordinate; 2]);
            let time = [start, piece.end];
            let shape = self
                .formula
                .enclose(&Bounds { position, time, values: &values, allowance: ALLOWANCE })
                .shape;
            let samples = std::array::from_fn(|index| {
                self.formula
                    .evaluate(&self.place(at, (start + index as f64 * spacing).min(piece.end)))
            });
            piece.include(&samples);
            match shape {
                Shape::Gentle => smooth.push(samples),
                Shape::Switching => {
                    let per_cell = length / self.cells_passed(at, length).min(CELLS_PER_PIECE);
                    piece.time_scale = piece.time_scale.min(4.0 * per_cell);
                }
                Shape::Faint | Shape::Flat | Shape::Wild => {}
            }
        }
        for samples in smooth {
            piece.time_scale =
                piece.time_scale.min(time_scale(&samples, spacing, piece.size_over(length, floor)));
        }
        piece
    }

    fn ending(&self, witnesses: &[Witness], sides: [f64; 2], piece: &Piece) -> PieceEnd {
        let jumps = witnesses.iter().any(|at| {
            let [before, after] = sides.map(|time| self.formula.evaluate(&self.place(at, time)));
            (after - before).abs()
                > NEGLIGIBLE * piece.size(self.search.floor).max(1e-6 * before.abs())
        });
        if jumps { PieceEnd::Jump } else { PieceEnd::Kink }
    }
}
