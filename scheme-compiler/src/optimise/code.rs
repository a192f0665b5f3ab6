//! Interned operations on `f64`, in the exact order that they will be rounded.

use rustc_hash::FxHashMap;

use crate::algebra::{Builtin, Depends, External, Id, Symbol};

/// An operation's result. Operands always have lower numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of a number that is not negative.
    Number(u64),
    Input(Symbol),
    /// An unknown at the node that is `offset` away.
    Load {
        field: usize,
        offset: [i8; 3],
    },
    /// The operand as computed so many nodes further along the row.
    Shift(Value, i8),
    Negate(Value),
    Add(Value, Value),
    Subtract(Value, Value),
    Multiply(Value, Value),
    Divide(Value, Value),
    Call(Builtin, Vec<Value>),
    Opaque(External, Vec<Value>),
}

impl Op {
    pub fn operands(&self) -> Vec<Value> {
        match self {
            Self::Number(_) | Self::Input(_) | Self::Load { .. } => Vec::new(),
            Self::Shift(a, _) | Self::Negate(a) => vec![*a],
            Self::Add(a, b) | Self::Subtract(a, b) | Self::Multiply(a, b) | Self::Divide(a, b) => {
                vec![*a, *b]
            }
            Self::Call(_, arguments) | Self::Opaque(_, arguments) => arguments.clone(),
        }
    }

    /// The latency. A product counts for little, because most are fused with an addition.
    fn cycles(&self) -> usize {
        match self {
            Self::Number(_) | Self::Input(_) | Self::Load { .. } | Self::Negate(_) => 0,
            Self::Multiply(..) => 2,
            Self::Shift(..) | Self::Add(..) | Self::Subtract(..) => 3,
            Self::Divide(..) => 14,
            Self::Call(..) | Self::Opaque(..) => 50,
        }
    }
}

struct Operation {
    op: Op,
    depends: Depends,
    latency: usize,
    /// The call of a user's function that it was made for, unless something else wants it too.
    owner: Option<Id>,
}

/// All operations of one scheme. Its constructors move a minus sign outward, until an addition can
/// turn into a subtraction and absorb it.
#[derive(Default)]
pub struct Code {
    entries: Vec<Operation>,
    values: FxHashMap<Op, Value>,
    /// Names from the mathematics, for the reader of the generated code.
    pub names: FxHashMap<Value, String>,
    /// Comments, for the values whose names do not say enough.
    pub notes: FxHashMap<Value, String>,
    /// The call of a user's function whose formula is being translated.
    pub(super) call: Option<Id>,
}

impl Code {
    pub fn op(&self, value: Value) -> &Op {
        &self.entries[value.0 as usize].op
    }

    pub fn depends(&self, value: Value) -> Depends {
        self.entries[value.0 as usize].depends
    }

    /// About how many cycles after the loads the inner loop has the value. A processor overlaps
    /// only two or three nodes' worth of a kernel, so this bounds speed as the operations do.
    pub fn latency(&self, value: Value) -> usize {
        self.entries[value.0 as usize].latency
    }

    pub fn push(&mut self, op: Op) -> Value {
        if let Some(&known) = self.values.get(&op) {
            return self.reuse(known);
        }
        let own = match op {
            Op::Input(symbol) => symbol.depends(),
            Op::Load { .. } => Depends::VALUE,
            Op::Opaque(..) => Depends::PARAMETER,
            _ => Depends::NOTHING,
        };
        let depends =
            op.operands().into_iter().fold(own, |all, operand| all | self.depends(operand));
        let value = Value(self.entries.len() as u32);
        self.values.insert(op.clone(), value);
        let latest = op.operands().into_iter().map(|operand| self.latency(operand)).max();
        let latency =
            if depends.any(Depends::LANE) { latest.unwrap_or(0) + op.cycles() } else { 0 };
        self.entries.push(Operation { op, depends, latency, owner: self.call });
        value
    }

    /// Notes that what is being translated has come to a value that exists already.
    pub(super) fn reuse(&mut self, value: Value) -> Value {
        let owner = &mut self.entries[value.0 as usize].owner;
        *owner = owner.filter(|_| *owner == self.call);
        value
    }

    /// Whether nothing but this call has come to the value.
    pub(super) fn belongs_to(&self, value: Value, call: Id) -> bool {
        self.entries[value.0 as usize].owner == Some(call)
    }

    pub fn number(&mut self, number: f64) -> Value {
        let size = self.push(Op::Number(number.abs().to_bits()));
        self.signed(size, number < 0.0)
    }

    /// The value without its sign, and whether it had one.
    pub fn unsigned(&self, value: Value) -> (Value, bool) {
        match *self.op(value) {
            Op::Negate(inner) => (inner, true),
            _ => (value, false),
        }
    }

    pub fn signed(&mut self, value: Value, negate: bool) -> Value {
        match self.unsigned(value) {
            _ if !negate => value,
            (inner, true) => inner,
            _ => self.push(Op::Negate(value)),
        }
    }

    pub fn add(&mut self, a: Value, b: Value) -> Value {
        match (self.unsigned(a), self.unsigned(b)) {
            ((a, false), (b, true)) | ((b, true), (a, false)) => self.push(Op::Subtract(a, b)),
            ((a, negative), (b, _)) => {
                let sum = self.push(Op::Add(a.min(b), a.max(b)));
                self.signed(sum, negative)
            }
        }
    }

    pub fn subtract(&mut self, a: Value, b: Value) -> Value {
        let negated = self.signed(b, true);
        self.add(a, negated)
    }

    pub fn multiply(&mut self, a: Value, b: Value) -> Value {
        let ((a, a_negative), (b, b_negative)) = (self.unsigned(a), self.unsigned(b));
        let one = Op::Number(1f64.to_bits());
        let product = if *self.op(a) == one {
            b
        } else if *self.op(b) == one {
            a
        } else {
            self.push(Op::Multiply(a.min(b), a.max(b)))
        };
        self.signed(product, a_negative != b_negative)
    }

    pub fn scale(&mut self, value: Value, by: f64) -> Value {
        let factor = self.number(by);
        self.multiply(factor, value)
    }

    pub fn reciprocal(&mut self, value: Value) -> Value {
        let ((size, negative), one) = (self.unsigned(value), self.number(1.0));
        let quotient = self.push(Op::Divide(one, size));
        self.signed(quotient, negative)
    }

    pub fn power(&mut self, base: Value, exponent: i32) -> Value {
        match exponent {
            ..0 => {
                let reciprocal = self.reciprocal(base);
                self.power(reciprocal, exponent.saturating_neg())
            }
            0 => self.number(1.0),
            1 => base,
            _ if exponent % 2 == 0 => {
                let root = self.power(base, exponent / 2);
                self.multiply(root, root)
            }
            _ => {
                let lower = self.power(base, exponent - 1);
                self.multiply(lower, base)
            }
        }
    }

    /// Adds first the terms that change least often, so that their sum can leave the inner loop.
    /// Among the rest, those that are ready early come first. A product does not start the sum if
    /// another term can, because any later place lets it fuse with its addition.
    pub fn sum(&mut self, mut terms: Vec<Value>) -> Value {
        terms.sort_by_key(|&term| (self.pace(term), self.latency(term)));
        let can_start = |&term: &Value| {
            self.pace(term) == self.pace(terms[0])
                && !matches!(self.op(self.unsigned(term).0), Op::Multiply(..))
        };
        if let Some(start) = terms.iter().position(can_start) {
            terms[..=start].rotate_right(1);
        }
        terms
            .into_iter()
            .reduce(|sum, term| self.add(sum, term))
            .unwrap_or_else(|| self.number(0.0))
    }

    pub fn product(&mut self, mut factors: Vec<Value>) -> Value {
        factors.sort_by_key(|&factor| (self.pace(factor), self.latency(factor)));
        factors
            .into_iter()
            .reduce(|product, factor| self.multiply(product, factor))
            .unwrap_or_else(|| self.number(1.0))
    }

    pub fn monomial(&mut self, powers: &[(Value, i32)]) -> Value {
        let factors = powers.iter().map(|&(base, power)| self.power(base, power)).collect();
        self.product(factors)
    }

    /// Ranks values by how often they have to be computed.
    fn pace(&self, value: Value) -> [bool; 4] {
        [Depends::SOLUTION, Depends::LANE, Depends::POSITION, Depends::TIME]
            .map(|kinds| self.depends(value).any(kinds))
    }
}

/// The name of a value as it is so many nodes along an axis: `u_xp1` at plus one, `u_xm2` at minus
/// two.
pub fn with_offset(name: &str, axis: &str, by: i8) -> String {
    match by {
        0 => name.to_owned(),
        _ => format!("{name}_{axis}{}{}", if by < 0 { 'm' } else { 'p' }, by.abs()),
    }
}
