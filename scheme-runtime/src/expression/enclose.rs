//! Interval arithmetic that also tells whether samples of an expression can be trusted.
//!
//! Bounds are not rounded outward: they steer a search, and prove nothing to the last bit.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::{Binary, Datum, Expression, MOST_FIELDS, Operation, Origin, Unary};

/// `exp` of less than this is too small to matter, whatever multiplies it.
const FAINT_EXPONENT: f64 = -50.0;
/// A divisor, or the argument of a root or logarithm, is gentle within this ratio of its ends.
const GENTLE_RATIO: f64 = 3.0;

/// A box: the least and the greatest value of each variable.
#[derive(Clone, Copy)]
pub struct Bounds<'a> {
    pub position: [[f64; 2]; 3],
    pub time: [f64; 2],
    pub values: &'a [[f64; 2]],
    /// How far the argument of `exp` or `sin` may move while the function counts as gentle.
    pub allowance: f64,
}

impl Bounds<'_> {
    /// For a function of position alone, which counts as gentle if Gauss's rules suit it.
    pub fn in_space(position: [[f64; 2]; 3]) -> Self {
        Self { position, time: [0.0; 2], values: &[], allowance: 1.5 }
    }
}

/// How an expression behaves on a box, from the tamest to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// Zero, or as good as zero.
    Faint,
    Flat,
    /// Close to a polynomial of low degree, so that a few samples tell all.
    Gentle,
    /// Smooth perhaps, but a feature could hide between samples.
    Wild,
    /// It may have a jump or a kink whose place depends on position or on the solution.
    Switching,
}

#[derive(Clone, Copy, Debug)]
pub struct Enclosure {
    /// Both are NaN if the expression is NaN on the whole box.
    pub least: f64,
    pub greatest: f64,
    pub shape: Shape,
    /// Whether it may have a jump or a kink that time alone decides. `shape` leaves these out.
    pub switches_in_time: bool,
}

impl Enclosure {
    fn of([least, greatest]: [f64; 2]) -> Self {
        let shape = match least {
            _ if least < greatest => Shape::Gentle,
            0.0 => Shape::Faint,
            _ => Shape::Flat,
        };
        Self { least, greatest, shape, switches_in_time: false }
    }

    pub fn width(&self) -> f64 {
        if self.least < self.greatest { self.greatest - self.least } else { 0.0 }
    }

    pub fn magnitude(&self) -> f64 {
        self.least.abs().max(self.greatest.abs())
    }

    fn ends(&self) -> [f64; 2] {
        [self.least, self.greatest]
    }

    fn holds_zero_inside(&self) -> bool {
        self.least < 0.0 && 0.0 < self.greatest
    }

    /// Whether it keeps well away from zero, where roots and quotients are singular.
    pub fn is_far_from_zero(&self) -> bool {
        let nearest = self.least.abs().min(self.greatest.abs());
        !self.holds_zero_inside() && self.magnitude() <= GENTLE_RATIO * nearest
    }

    /// How much of it lies between `-edge` and `edge`.
    fn width_within(&self, edge: f64) -> f64 {
        self.greatest.clamp(-edge, edge) - self.least.clamp(-edge, edge)
    }

    /// The same behaviour, on the range that `values` span.
    fn spanning(self, values: impl IntoIterator<Item = f64>) -> Self {
        let [least, greatest] =
            values.into_iter().fold([f64::NAN; 2], |[least, greatest], value| {
                [least.min(value), greatest.max(value)]
            });
        Self { least, greatest, shape: self.shape.max(Shape::Flat), ..self }
    }

    fn joined(self, other: Self) -> Self {
        Self {
            shape: self.shape.max(other.shape),
            switches_in_time: self.switches_in_time || other.switches_in_time,
            ..self
        }
    }

    fn gentle_if(self, is_gentle: bool) -> Self {
        if is_gentle || self.shape <= Shape::Flat || self.least.is_nan() {
            self
        } else {
            Self { shape: self.shape.max(Shape::Wild), ..self }
        }
    }

    fn switching(self, is_in_time: bool) -> Self {
        if is_in_time {
            Self { switches_in_time: true, shape: self.shape.max(Shape::Gentle), ..self }
        } else {
            Self { shape: Shape::Switching, ..self }
        }
    }

    /// A function that is constant between its jumps.
    fn staircase(ends: [f64; 2], is_in_time: bool) -> Self {
        if ends[0] < ends[1] {
            // What decides a switch in time is searched apart, so its own shape does not count.
            Self::of(ends).switching(is_in_time)
        } else {
            Self::of(ends)
        }
    }
}

const EVERYTHING: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl Expression {
    pub fn enclose(&self, bounds: &Bounds<'_>) -> Enclosure {
        let mut results: Vec<Enclosure> = Vec::with_capacity(self.operations.len());
        for (&operation, uses) in self.operations.iter().zip(&self.uses) {
            let in_time = uses.is_time_alone();
            results.push(match operation {
                Operation::Number(value) => Enclosure::of([value; 2]),
                Operation::Parameter(_) => Enclosure::of([f64::NAN; 2]),
                Operation::Coordinate(axis) => Enclosure::of(bounds.position[axis]),
                Operation::Time => Enclosure::of(bounds.time),
                Operation::Unknown(field) => {
                    Enclosure::of(bounds.values.get(field).copied().unwrap_or(EVERYTHING))
                }
                Operation::Unary(function, a) => {
                    unary(function, results[a], bounds.allowance, in_time)
                }
                Operation::Binary(Binary::Multiply, a, b) if a == b => {
                    power(results[a], Enclosure::of([2.0; 2]), bounds.allowance)
                }
                Operation::Binary(function, a, b) => {
                    binary(function, [results[a], results[b]], bounds.allowance, in_time)
                }
                Operation::Select(holds, a, b) => select(results[holds], results[a], results[b]),
                Operation::Opaque(function, operands) => {
                    probe(&|arguments| self.call(function, arguments), operands, &results)
                }
                Operation::Given(index, orders, operands) => {
                    self.data[index].enclose(orders, operands, &results, bounds, in_time)
                }
            });
        }
        results.pop().unwrap_or(Enclosure::of([f64::NAN; 2]))
    }
}

impl Datum {
    fn enclose(
        &self,
        orders: [u8; 3],
        operands: &[usize],
        results: &[Enclosure],
        bounds: &Bounds<'_>,
        in_time: bool,
    ) -> Enclosure {
        let (first, call) =
            (results[operands[0]], |arguments: &[f64]| self.derivative(orders, arguments, 0.0));
        let ends: [[f64; 2]; 3] = std::array::from_fn(|argument| {
            operands.get(argument).map_or([0.0; 2], |&own| results[own].ends())
        });
        // What the argument itself does shows through, as in `k(max(T, 0))`.
        let through = |own: Enclosure| {
            if first.shape > Shape::Gentle || first.switches_in_time {
                own.joined(first)
            } else {
                own
            }
        };
        if let Some(formula) = self.formula(orders) {
            return through(formula.enclose(&Bounds { values: &ends[..1], ..*bounds }));
        }
        match &self.origin {
            Origin::Table(table) => {
                let found = Enclosure::of(table.bounds(orders[0], ends[0]));
                through(if table.piece(first.least) == table.piece(first.greatest) {
                    found
                } else {
                    found.switching(in_time)
                })
            }
            Origin::Map(map) if orders != [0; 3] => Enclosure::of(
                [map.derivative(orders, ends.map(|[from, to]| from / 2.0 + to / 2.0)); 2],
            ),
            Origin::Map(map) if map.is_rough => Enclosure::staircase(map.bounds(ends), false),
            Origin::Map(map) => {
                Enclosure { shape: Shape::Gentle, ..Enclosure::of(map.bounds(ends)) }
            }
            // Differences of Rust code are noisy, and show nothing that its values do not.
            Origin::Closure(..) if orders != [0; 3] => {
                Enclosure::of([call(&ends.map(|[from, to]| from / 2.0 + to / 2.0)); 2])
            }
            Origin::Closure(..) | Origin::Formula(..) => probe(&call, operands, results),
        }
    }
}

/// Rust code can only be sampled: along each argument, through the middle of the box.
fn probe(call: &dyn Fn(&[f64]) -> f64, operands: &[usize], results: &[Enclosure]) -> Enclosure {
    const SAMPLES: usize = 9;
    let mut middle = [0.0; MOST_FIELDS];
    let mut found = Enclosure::of([0.0; 2]);
    for (value, &operand) in middle.iter_mut().zip(operands) {
        *value = results[operand].least / 2.0 + results[operand].greatest / 2.0;
        found = found.joined(results[operand]);
    }
    if !middle.iter().all(|value| value.is_finite()) {
        return found.spanning(EVERYTHING).gentle_if(false);
    }
    found = found.spanning([call(&middle[..operands.len()])]);
    for (position, &operand) in operands.iter().enumerate() {
        let (range, mut arguments) = (results[operand], middle);
        if range.width() == 0.0 {
            continue;
        }
        let samples: [f64; SAMPLES] = std::array::from_fn(|index| {
            let offset = range.width() * index as f64 / (SAMPLES - 1) as f64;
            arguments[position] = (range.least + offset).min(range.greatest);
            call(&arguments[..operands.len()])
        });
        let line = found.spanning(samples);
        let allowed = 0.02 * line.width() + 1e-12 * line.magnitude();
        let is_smooth = samples
            .windows(5)
            .all(|u| (u[0] + u[4] - 4.0 * (u[1] + u[3]) + 6.0 * u[2]).abs() <= allowed);
        found = found.spanning(samples.into_iter().chain(found.ends())).gentle_if(is_smooth);
    }
    found
}

fn unary(function: Unary, a: Enclosure, allowance: f64, in_time: bool) -> Enclosure {
    let ends = a.ends().map(|end| function.apply(end));
    let monotone = a.spanning(ends);
    // For an even function, whose extreme is at zero.
    let even =
        || a.spanning(ends.into_iter().chain(a.holds_zero_inside().then(|| function.apply(0.0))));
    // For one that levels off beyond `edge`, and is steepest at zero.
    let sigmoid = |result: Enclosure, edge: f64| match a.width_within(edge) {
        0.0 if a.width() > 0.0 => Enclosure { shape: Shape::Flat, ..result },
        width => result.gentle_if(width <= allowance / 2.0),
    };
    let clipped = |from: f64, to: f64| {
        let is_outside = a.greatest < from || a.least > to;
        a.spanning(
            a.ends()
                .map(|end| if is_outside { f64::NAN } else { function.apply(end.clamp(from, to)) }),
        )
    };
    match function {
        Unary::Negate => Enclosure { shape: a.shape, ..monotone },
        Unary::Exp if a.greatest < FAINT_EXPONENT => Enclosure { shape: Shape::Faint, ..monotone },
        Unary::Exp => monotone.gentle_if(a.greatest - a.least.max(FAINT_EXPONENT) <= allowance),
        Unary::Ln | Unary::Sqrt => clipped(0.0, f64::INFINITY).gentle_if(a.is_far_from_zero()),
        Unary::Abs if a.holds_zero_inside() => even().switching(in_time),
        Unary::Abs => Enclosure { shape: a.shape, ..monotone },
        Unary::Sign | Unary::Step | Unary::Floor => Enclosure::staircase(ends, in_time),
        Unary::Sin | Unary::Cos => {
            let crest = if function == Unary::Sin { FRAC_PI_2 } else { 0.0 };
            let passes = |phase: f64| phase + TAU * ((a.least - phase) / TAU).ceil() <= a.greatest;
            let extremes = [(crest, 1.0), (crest + PI, -1.0)].into_iter();
            let reached = extremes.filter(|extreme| passes(extreme.0)).map(|extreme| extreme.1);
            a.spanning(ends.into_iter().chain(reached)).gentle_if(a.width() <= allowance)
        }
        Unary::Tan if a.width() >= PI || ends[0] > ends[1] => {
            a.spanning(EVERYTHING).gentle_if(false)
        }
        Unary::Tan => {
            monotone.gentle_if(monotone.width() <= 1.0 + ends[0].abs().min(ends[1].abs()))
        }
        Unary::Asin | Unary::Acos => {
            clipped(-1.0, 1.0).gentle_if(a.width() <= 2.0 * (1.0 - a.magnitude()))
        }
        Unary::Atan => monotone.gentle_if(a.width() <= allowance / 2.0 || a.is_far_from_zero()),
        Unary::Sinh => monotone.gentle_if(a.width() <= allowance),
        Unary::Cosh => even().gentle_if(a.width() <= allowance),
        Unary::Tanh => sigmoid(monotone, 19.0),
        Unary::Sech => sigmoid(even(), -FAINT_EXPONENT),
        Unary::Erf | Unary::Erfc => sigmoid(monotone, 7.0),
    }
}

fn binary(function: Binary, [a, b]: [Enclosure; 2], allowance: f64, in_time: bool) -> Enclosure {
    let both = a.joined(b);
    let corners = || {
        both.spanning([
            function.apply(a.least, b.least),
            function.apply(a.least, b.greatest),
            function.apply(a.greatest, b.least),
            function.apply(a.greatest, b.greatest),
        ])
    };
    // Nothing of the other factor shows through one that is zero.
    let faint = |zero: Enclosure| match corners() {
        product if zero.magnitude() == 0.0 && !product.least.is_nan() => Enclosure::of([0.0; 2]),
        product => Enclosure { shape: Shape::Faint, ..product },
    };
    match function {
        Binary::Add | Binary::Subtract => Enclosure { shape: both.shape, ..corners() },
        Binary::Multiply | Binary::Divide if a.shape == Shape::Faint => faint(a),
        Binary::Multiply if b.shape == Shape::Faint => faint(b),
        Binary::Multiply => corners(),
        Binary::Divide if b.holds_zero_inside() => both.spanning(EVERYTHING).gentle_if(false),
        Binary::Divide => corners().gentle_if(b.is_far_from_zero()),
        Binary::Pow => power(a, b, allowance),
        Binary::Min | Binary::Max => {
            let (lower, upper) =
                if a.least <= b.least && a.greatest <= b.greatest { (a, b) } else { (b, a) };
            match function {
                _ if a.least.is_nan() => b,
                _ if b.least.is_nan() => a,
                _ if lower.greatest > upper.least => corners().switching(in_time),
                Binary::Min => lower,
                _ => upper,
            }
        }
        // The angle jumps across the negative axis, and at the origin.
        Binary::Atan2 if a.least <= 0.0 && 0.0 <= a.greatest && b.least <= 0.0 => {
            let is_cut = b.least < 0.0 && a.least < 0.0;
            let range = if is_cut { both.spanning([-PI, PI]) } else { corners() };
            if is_cut || 0.0 <= b.greatest && range.width() > 0.0 {
                range.switching(in_time)
            } else {
                range.gentle_if(range.width() <= allowance / 2.0)
            }
        }
        Binary::Atan2 => corners().gentle_if(corners().width() <= allowance / 2.0),
        Binary::Mod => {
            let turns = binary(Binary::Divide, [a, b], allowance, in_time);
            if turns.least.floor() < turns.greatest.floor() {
                both.spanning([0.0, b.least, b.greatest]).switching(in_time)
            } else {
                corners()
            }
        }
    }
}

fn power(base: Enclosure, exponent: Enclosure, allowance: f64) -> Enclosure {
    if exponent.width() > 0.0 {
        let logarithm = unary(Unary::Ln, base, allowance, false);
        let product = binary(Binary::Multiply, [logarithm, exponent], allowance, false);
        return unary(Unary::Exp, product, allowance, false);
    }
    let (exponent, is_whole) = (exponent.least, exponent.least.fract() == 0.0);
    let of = |value: f64| Binary::Pow.apply(value, exponent);
    let at_zero = base.holds_zero_inside().then(|| [of(0.0), of(-0.0)]).into_iter().flatten();
    let result = base.spanning(base.ends().map(of).into_iter().chain(at_zero));
    if is_whole && (0.0..=6.0).contains(&exponent) {
        return result;
    }
    // A high power is an exponential in disguise.
    let growth = (result.greatest.abs() / result.least.abs()).ln().abs();
    result.gentle_if(base.is_far_from_zero() && (exponent.abs() <= 6.0 || growth <= allowance))
}

fn select(holds: Enclosure, a: Enclosure, b: Enclosure) -> Enclosure {
    match holds.ends() {
        [least, _] if least > 0.5 => a,
        [_, greatest] if greatest <= 0.5 => b,
        _ => holds.joined(a).joined(b).spanning(a.ends().into_iter().chain(b.ends())),
    }
}
