//! What a value of the generated code stands for, worked back from its operations. It serves only
//! names and comments, so it is simplified as on paper, whatever the order of rounding.

use rustc_hash::FxHashMap;
use scheme_compiler::algebra::{Builtin, Depends, Symbol};
use scheme_compiler::optimise::{Code, Op, Value};

/// A longer formula helps no reader. The statements that compute the value then speak for
/// themselves.
const LONGEST_FORMULA: usize = 90;
const SMALL_NUMBERS: [&str; 13] = [
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten",
    "eleven", "twelve",
];

/// A number times powers of factors.
#[derive(Clone)]
pub struct Meaning {
    weight: f64,
    powers: Vec<(Factor, i32)>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Factor {
    /// The step comes first, then other constants, and the solution last.
    rank: u8,
    /// A sum is in brackets.
    formula: String,
    words: String,
    kind: FactorKind,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum FactorKind {
    /// An unknown, a coordinate or the time. After another name it would read as a subscript.
    Variable,
    Sum,
    Other,
}

/// The meanings that have been worked out so far.
#[derive(Default)]
pub struct Meanings(FxHashMap<Value, Option<Meaning>>);

impl Meanings {
    /// `None` if the formula would be too long.
    pub fn of(&mut self, code: &Code, value: Value) -> Option<Meaning> {
        // A loop and not a recursion, since a chain of operations can be thousands long.
        let mut pending: Vec<Value> = vec![value];
        while let Some(&next) = pending.last() {
            let operands =
                if code.names.contains_key(&next) { Vec::new() } else { code.op(next).operands() };
            if self.0.contains_key(&next) {
                pending.pop();
            } else if let Some(&unknown) =
                operands.iter().find(|operand| !self.0.contains_key(operand))
            {
                pending.push(unknown);
            } else {
                let operands: Option<Vec<Meaning>> =
                    operands.iter().map(|operand| self.0[operand].clone()).collect();
                let meaning = operands.and_then(|operands| Meaning::new(code, next, &operands));
                self.0.insert(
                    next,
                    meaning.filter(|meaning| meaning.formula().len() <= LONGEST_FORMULA),
                );
            }
        }
        self.0[&value].clone()
    }
}

impl Meaning {
    fn new(code: &Code, value: Value, operands: &[Self]) -> Option<Self> {
        let kinds = [Depends::VARYING, Depends::SOLUTION, Depends::DERIVATIVE];
        let rank = match code.depends(value) {
            Depends::STEP => 0,
            depends => 1 + kinds.into_iter().filter(|&kind| depends.any(kind)).count() as u8,
        };
        let kind = match code.op(value) {
            Op::Load { .. } | Op::Input(Symbol::Time | Symbol::Coordinate { .. }) => {
                FactorKind::Variable
            }
            Op::Input(Symbol::Jet(jet)) if jet.order() == 0 => FactorKind::Variable,
            Op::Add(..) | Op::Subtract(..) if !code.names.contains_key(&value) => FactorKind::Sum,
            _ => FactorKind::Other,
        };
        let single = |formula: String, words: String| Self {
            weight: 1.0,
            powers: vec![(Factor { rank, formula, words, kind }, 1)],
        };
        if let Some(name) = code.names.get(&value) {
            return Some(single(name.clone(), name.clone()));
        }
        let joined = |sign: &str, word: &str, right: String| {
            // A coefficient is used on many lines, which a change to one number of the equation
            // should not touch. So its name has no weights, and claims no more than `and`.
            let words = match code.depends(value).any(Depends::VARYING) {
                true => [operands[0].words(), operands[1].spelt(sign == "-")].join(word),
                false => [operands[0].unweighted(), operands[1].unweighted()].join("_and_"),
            };
            single(format!("({} {sign} {right})", operands[0].formula()), words)
        };
        Some(match *code.op(value) {
            Op::Number(bits) => Self { weight: f64::from_bits(bits), powers: Vec::new() },
            Op::Negate(_) => Self { weight: -operands[0].weight, ..operands[0].clone() },
            Op::Multiply(..) => operands[0].times(&operands[1], 1),
            Op::Divide(..) => operands[0].times(&operands[1], -1),
            Op::Add(..) => joined("+", "_plus_", operands[1].formula()),
            Op::Subtract(..) => joined("-", "_minus_", operands[1].as_operand()),
            Op::Call(Builtin::Integral(_), _)
            | Op::Input(_)
            | Op::Load { .. }
            | Op::Shift(..)
            | Op::Opaque(..) => return None,
            Op::Call(function, _) => {
                let (formulas, words): (Vec<String>, Vec<String>) =
                    operands.iter().map(|own| (own.formula(), own.spelt(true))).unzip();
                let name = function.method();
                single(
                    format!("{name}({})", formulas.join(", ")),
                    format!("{name}_{}", words.join("_")),
                )
            }
        })
    }

    fn times(&self, other: &Self, exponent: i32) -> Self {
        let mut powers = self.powers.clone();
        for (factor, power) in &other.powers {
            match powers.binary_search_by(|known| known.0.cmp(factor)) {
                Ok(place) => {
                    powers[place].1 = powers[place].1.saturating_add(power.saturating_mul(exponent))
                }
                Err(place) => {
                    powers.insert(place, (factor.clone(), power.saturating_mul(exponent)))
                }
            }
        }
        powers.retain(|(_, power)| *power != 0);
        Self { weight: self.weight * other.weight.powi(exponent), powers }
    }

    /// In the macro's own language, such as `1/2*tau*mu/h_x^2`.
    pub fn formula(&self) -> String {
        let text = self.as_operand();
        let is_bare_sum =
            self.weight == 1.0 && matches!(self.powers[..], [(_, 1)]) && text.starts_with('(');
        if is_bare_sum { text[1..text.len() - 1].to_owned() } else { text }
    }

    fn as_operand(&self) -> String {
        let number = match as_fraction(self.weight.abs()) {
            Some((whole, 1)) => whole.to_string(),
            Some((numerator, denominator)) => format!("{numerator}/{denominator}"),
            None => format!("{:?}", self.weight.abs()),
        };
        let [mut above, mut below] = self.sides(|factor, power, _| match power {
            1 => factor.formula.clone(),
            _ => format!("{}^{power}", factor.formula),
        });
        if number != "1" || above.is_empty() {
            above.insert(0, number);
        }
        below.insert(0, above.join("*"));
        format!("{}{}", if self.weight < 0.0 { "-" } else { "" }, below.join("/"))
    }

    /// The same as a name, such as `half_tau_mu_per_h_x2`.
    pub fn words(&self) -> String {
        self.spelt(false)
    }

    fn unweighted(&self) -> String {
        Self { weight: if self.powers.is_empty() { self.weight } else { 1.0 }, ..self.clone() }
            .words()
    }

    /// A name has no brackets, so `sum_` opens a sum that is an operand.
    fn spelt(&self, is_operand: bool) -> String {
        let is_alone = !is_operand && self.weight == 1.0 && matches!(self.powers[..], [(_, 1)]);
        let [mut words, below] = self.sides(|factor, power, is_first| {
            let words = match factor.kind {
                FactorKind::Variable if !is_first => format!("times_{}", factor.words),
                FactorKind::Sum if !is_alone => format!("sum_{}", factor.words),
                _ => factor.words.clone(),
            };
            match power {
                1 => words,
                _ if factor
                    .formula
                    .ends_with(|last: char| last == ')' || last.is_ascii_digit()) =>
                {
                    format!("{words}_to_{power}")
                }
                _ => format!("{words}{power}"),
            }
        });
        let spelt = |whole: u64| {
            SMALL_NUMBERS.get(whole as usize).map_or(format!("n{whole}"), |&word| word.into())
        };
        let (number, divisor) = match as_fraction(self.weight.abs()) {
            Some((1, 1)) if !self.powers.is_empty() => (None, 1),
            Some((1, 2)) => (Some("half".to_owned()), 1),
            Some((1, denominator)) if !self.powers.is_empty() => (None, denominator),
            Some((numerator, denominator)) => (Some(spelt(numerator)), denominator),
            None => (
                Some(
                    format!("n{:.3e}", self.weight.abs())
                        .replace("e0", "")
                        .replace('.', "_")
                        .replace('-', "m"),
                ),
                1,
            ),
        };
        words
            .splice(..0, (self.weight < 0.0).then(|| "minus".to_owned()).into_iter().chain(number));
        words.extend((!below.is_empty()).then(|| format!("per_{}", below.join("_"))));
        words.extend((divisor > 1).then(|| format!("over_{divisor}")));
        words.join("_")
    }

    /// The factors above the line and below it, each written from the size of its power and from
    /// whether it comes first.
    fn sides(&self, write: impl Fn(&Factor, u32, bool) -> String) -> [Vec<String>; 2] {
        [true, false].map(|is_above| {
            let own = self.powers.iter().filter(|(_, power)| (*power > 0) == is_above).enumerate();
            own.map(|(place, (factor, power))| write(factor, power.unsigned_abs(), place == 0))
                .collect()
        })
    }
}

/// The numerator and the denominator, if both are small. They come from the continued fraction.
fn as_fraction(size: f64) -> Option<(u64, u64)> {
    let (mut rest, mut earlier, mut latest) = (size, [0.0, 1.0], [1.0, 0.0]);
    for _ in 0..12 {
        let whole = (rest + 1e-9).floor();
        (earlier, latest) = (latest, [0, 1].map(|part| whole * latest[part] + earlier[part]));
        if !((0.0..1e7).contains(&latest[0]) && (1.0..1e5).contains(&latest[1])) {
            return None;
        }
        if (latest[0] / latest[1] - size).abs() <= 1e-14 * size {
            return Some((latest[0] as u64, latest[1] as u64));
        }
        rest = (rest - whole).recip();
    }
    None
}
