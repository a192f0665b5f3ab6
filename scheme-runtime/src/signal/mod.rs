//! Looks ahead at whatever changes in time: sources, coefficients and wall data.
//!
//! Error control alone passes over a pulse that lies between two steps. So each *signal* is cut
//! into *pieces* on which it is known to hold no surprise, and a step never leaves a piece. Nothing
//! here depends on the end time, on the output or on the number of ranks.

mod enclosed;
mod rest;
mod sampled;

use crate::problem::{Condition, Data, Function, Problem};
use crate::region::{Region, Span, with_span};
use crate::step::Extent;

/// Stands for a time that never comes. Checkpoints cannot hold an infinity.
pub const NEVER: f64 = f64::MAX;

/// One function of time, on the nodes where it acts.
struct Signal {
    /// For messages.
    name: String,
    function: Function,
    /// One node thick along each axis that the function is known to ignore.
    nodes: Region,
    /// For wall data: the unknown, and what a change of one in it amounts to in the data.
    wall: Option<(usize, f64)>,
}

/// What is known of a signal: its present piece, and its size so far.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct SignalPiece {
    end: f64,
    length: f64,
    ending: PieceEnd,
    /// The time in which the signal bends by its own size: `1/omega` for a wave.
    time_scale: f64,
    magnitude: f64,
    variation: f64,
    /// About the integral of its size over time, up to this piece.
    impulse: f64,
    /// The greatest size on this piece.
    present: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
enum PieceEnd {
    /// The signal goes on, but has not been looked at any further.
    Open,
    Kink,
    Jump,
    /// As `Open`, of a signal that is rough at every scale, so that no step could follow it.
    Noise,
}

impl SignalPiece {
    const UNSEEN: Self = Self {
        end: f64::MIN,
        length: 0.0,
        ending: PieceEnd::Open,
        time_scale: NEVER,
        magnitude: 0.0,
        variation: 0.0,
        impulse: 0.0,
        present: 0.0,
    };

    fn ends_in_switch(&self) -> bool {
        matches!(self.ending, PieceEnd::Kink | PieceEnd::Jump)
    }

    /// What changes are measured against. A wave on a large constant is as large as the wave.
    fn size(&self, floor: f64) -> f64 {
        self.magnitude.min(self.variation).max(floor)
    }

    /// As [`Self::size`], on a piece of this length. A long tail must be followed by its own size,
    /// or its errors would add up to more than those of the short pulse before it.
    fn size_over(&self, length: f64, floor: f64) -> f64 {
        self.size(0.0).min(self.present.max(self.impulse / (30.0 * length))).max(floor)
    }

    /// Takes in the values of one place, at several times.
    fn include(&mut self, values: &[f64]) {
        let finite = values.iter().filter(|value| value.abs() < NEVER / 2.0);
        let [least, greatest] = finite.fold([NEVER, -NEVER], |[least, greatest], &value| {
            [
                if value < least { value } else { least },
                if value > greatest { value } else { greatest },
            ]
        });
        self.magnitude = self.magnitude.max(-least).max(greatest);
        self.present = self.present.max(-least).max(greatest);
        self.variation = self.variation.max(greatest - least);
    }
}

/// What a search for the next piece is given.
struct Lookahead<'a> {
    problem: &'a Problem,
    signal: &'a Signal,
    extent: &'a Extent,
    /// The piece before, for the size so far.
    before: SignalPiece,
    start: f64,
    /// A break that the user has named, or [`NEVER`].
    latest: f64,
    /// The step that would be taken if nothing changed in time.
    natural_step: f64,
    /// A change of the signal that is as large as the solution's spread, or zero if unknown.
    floor: f64,
}

/// What the signals allow from now on.
#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    pub time_scale: f64,
    /// No step may pass this time before the signals are looked at again.
    pub known_until: f64,
    /// The next jump or kink, on which a step must land.
    pub switch: f64,
}

pub struct Signals {
    signals: Vec<Signal>,
    /// By signal.
    pub pieces: Vec<SignalPiece>,
}

/// A step is this share of a signal's time scale, for an error of 1e-4 of what the signal does.
pub const STEP_PER_TIME_SCALE: f64 = 0.025;

/// Data are read this far to the side of a switch, so that rounding cannot pick the wrong side.
pub fn margin(time: f64, step: f64) -> f64 {
    1e-8 * step + 16.0 * f64::EPSILON * time.abs()
}

impl Signals {
    pub fn new(problem: &Problem) -> Self {
        let domain = &problem.domain;
        let mut signals: Vec<Signal> = Vec::new();
        let mut add = |name: String, function: Function, mut nodes: Region, wall| {
            let uses = function.uses();
            for axis in (0..3).filter(|&axis| !uses.axes[axis]) {
                nodes[axis] = Span::only(nodes[axis].start);
            }
            if uses.time {
                signals.push(Signal { name, function, nodes, wall });
            }
        };
        for term in problem.scheme.signals {
            add(format!("`{}`", term.text), problem.bind(term).into(), domain.interior(), None);
        }
        for (field, name) in problem.scheme.unknowns.iter().enumerate() {
            for (axis, side) in domain.used().iter().flat_map(|&axis| [(axis, 0), (axis, 1)]) {
                let (a, b, data) = match &problem.conditions[field][axis][side] {
                    Condition::Robin { a, b, data } => (*a, *b, data),
                    Condition::Inflow(data) => (0.0, 0.0, data),
                    Condition::Law(functions) => {
                        let wall = Span::only((side * domain.axes[axis].intervals) as isize);
                        for function in functions {
                            let name =
                                format!("the data of `{name}` on {}", domain.wall_name(axis, side));
                            add(
                                name,
                                function.clone(),
                                with_span(domain.nodes(), axis, wall),
                                Some((field, 0.0)),
                            );
                        }
                        continue;
                    }
                    Condition::Periodic | Condition::Free => continue,
                };
                let function = match data {
                    Data::Constant(_) | Data::Steady(_) => continue,
                    Data::Varying(function) => function.clone(),
                    Data::Exact => problem.exact_function(field),
                };
                let line = domain.axes[axis];
                let unit = match data {
                    Data::Exact => 1.0,
                    _ => a.abs() + b.abs() / (line.end - line.start),
                };
                let wall = Span::only((side * line.intervals) as isize);
                let face = domain.wall_name(axis, side);
                let nodes = with_span(domain.nodes(), axis, wall);
                add(
                    format!("the data of `{name}` on {face}"),
                    function,
                    nodes,
                    Some((field, unit)),
                );
            }
        }
        Self { pieces: vec![SignalPiece::UNSEEN; signals.len()], signals }
    }

    pub fn is_empty(&self) -> bool {
        self.signals.is_empty()
    }

    /// Looks again at each signal that is not known for one `step` from `now`.
    pub fn outlook(
        &mut self,
        problem: &Problem,
        extent: &Extent,
        now: f64,
        step: f64,
        natural_step: f64,
    ) -> Outlook {
        let mut outlook = Outlook { time_scale: NEVER, known_until: NEVER, switch: NEVER };
        for index in 0..self.signals.len() {
            let piece = self.pieces[index];
            if piece.end < now || (piece.end < now + step && !piece.ends_in_switch()) {
                self.renew(index, problem, extent, now, natural_step);
            }
            let piece = self.pieces[index];
            outlook.time_scale = outlook.time_scale.min(piece.time_scale);
            let bound =
                if piece.ends_in_switch() { &mut outlook.switch } else { &mut outlook.known_until };
            *bound = bound.min(piece.end);
        }
        outlook
    }

    fn renew(
        &mut self,
        index: usize,
        problem: &Problem,
        extent: &Extent,
        start: f64,
        natural_step: f64,
    ) {
        let signal = &self.signals[index];
        let breaks = &problem.settings.breaks;
        let last = self.pieces[index];
        let impulse = (last.impulse + last.present * last.length).min(NEVER);
        let search = Lookahead {
            problem,
            signal,
            extent,
            before: SignalPiece { impulse, present: 0.0, ..last },
            start,
            latest: breaks
                .get(breaks.partition_point(|&time| time < start))
                .map_or(NEVER, |&time| time),
            natural_step,
            floor: signal.wall.map_or(0.0, |(field, unit)| unit * extent.spread(field)),
        };
        let mut piece = match &signal.function {
            Function::Formula(formula) if !formula.uses().opaque => {
                enclosed::next_piece(&search, formula)
            }
            _ => sampled::next_piece(&search),
        };
        if piece.end >= search.latest && search.latest < NEVER {
            (piece.end, piece.ending) = (search.latest, PieceEnd::Jump);
        }
        // Wall data are read anew at each step, so their errors do not add up as a source's do.
        piece.time_scale *= if signal.wall.is_some() { 2.0 } else { 1.0 };
        (piece.end, piece.time_scale) = (piece.end.min(NEVER), piece.time_scale.min(NEVER));
        piece.length = (piece.end - start).min(NEVER);
        self.pieces[index] = piece;
    }

    /// Whether some signal is Rust code, which can only be sampled.
    pub fn has_sampled(&self) -> bool {
        self.signals.iter().any(|signal| signal.function.uses().opaque)
    }

    /// The least of the present pieces.
    pub fn time_scale(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.time_scale).fold(NEVER, f64::min)
    }

    /// A signal that no step can follow.
    pub fn noisy(&self) -> Option<&str> {
        let index = self.pieces.iter().position(|piece| piece.ending == PieceEnd::Noise)?;
        Some(&self.signals[index].name)
    }

    /// Walks through a fixed step from `now`, and tells of the first change that it cannot follow.
    /// A switch at the very end of the step is left for the next call to [`Self::outlook`].
    pub fn missed_by(
        &mut self,
        problem: &Problem,
        extent: &Extent,
        now: f64,
        step: f64,
    ) -> Option<Missed<'_>> {
        // The error is then about 1% of what the signal does.
        const MOST_STEP_PER_TIME_SCALE: f64 = 0.3;
        const LEAST_STEPS_BETWEEN_JUMPS: f64 = 100.0;
        const MOST_PIECES_PER_STEP: usize = 200;
        let end = now + step - 4.0 * margin(now + step, step);
        for index in 0..self.signals.len() {
            let mut calm_since = problem.settings.start_time;
            for count in 0.. {
                let piece = self.pieces[index];
                let is_last = piece.end >= end;
                let cuts_jump = !is_last && piece.ending == PieceEnd::Jump && piece.end >= now;
                // A first short piece is one of the kind that grows from nothing, such as `t^2`.
                let is_fast = step > MOST_STEP_PER_TIME_SCALE * piece.time_scale
                    && piece.time_scale < 0.2 * (piece.end - calm_since);
                let from = piece.end.max(now)
                    + if piece.ends_in_switch() { margin(piece.end, step) } else { 0.0 };
                if !is_last {
                    self.renew(index, problem, extent, from, step);
                }
                let next = self.pieces[index];
                let is_brief = piece.end - calm_since < LEAST_STEPS_BETWEEN_JUMPS * step
                    || (next.ending == PieceEnd::Jump
                        && next.length < LEAST_STEPS_BETWEEN_JUMPS * step);
                if is_fast || (cuts_jump && is_brief) || count == MOST_PIECES_PER_STEP {
                    return Some(Missed {
                        name: &self.signals[index].name,
                        time: piece.end.min(end).max(now),
                    });
                }
                if is_last {
                    break;
                }
                if piece.ends_in_switch() {
                    calm_since = piece.end;
                }
            }
        }
        None
    }
}

/// A change in time that a fixed step does not follow.
pub struct Missed<'a> {
    pub name: &'a str,
    pub time: f64,
}

impl Lookahead<'_> {
    /// No piece is shorter, or time could stop moving.
    fn resolution(&self, time: f64) -> f64 {
        (4.0 * f64::EPSILON * time.abs()).max(1e-13 * self.natural_step)
    }

    /// Whether a signal of this time scale shortens the step.
    fn matters(&self, time_scale: f64) -> bool {
        STEP_PER_TIME_SCALE * time_scale < self.natural_step
    }

    /// A value of each unknown, spread over their ranges as `index` counts up.
    fn state(&self, index: usize) -> Vec<f64> {
        let share =
            |field: usize| (0.5 + index as f64 * (0.618_034 + 0.414_214 * field as f64)).fract();
        (0..self.problem.fields())
            .map(|field| self.extent.ranges[field][0] + share(field) * self.extent.spread(field))
            .collect()
    }
}

/// The time scale of samples that lie `spacing` apart, from their greatest second difference.
fn time_scale(values: &[f64], spacing: f64, size: f64) -> f64 {
    let bends = values.windows(3).map(|three| {
        let round_off = 16.0 * f64::EPSILON * three[1].abs();
        (three[0] - 2.0 * three[1] + three[2]).abs() - round_off
    });
    match bends
        .fold(0.0, |most, bend| if bend > most && bend < f64::INFINITY { bend } else { most })
    {
        0.0 => NEVER,
        bend => spacing * (size / bend).sqrt(),
    }
}
