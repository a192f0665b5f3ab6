//! Turns a block into instructions for the [machine](super::machine).
//!
//! A block lists each value just after its operands, so the accumulator usually holds one of them.
//! It is stored only if something later needs it. Products are fused with sums exactly where
//! generated code fuses them, which is what makes the bits equal.

use std::collections::HashMap;

use scheme_compiler::optimise::{Block, Code, Op, Value};

use super::machine::{
    Action, CONSTANTS, Instruction, Operand, Piece, STRIP_STRIDE, TEMPORARIES, Tape,
};
use crate::expression::{Binary, Primitive, Unary};

/// One way to do an operation.
struct Form {
    action: Action,
    /// The operand that must be in the accumulator, and then `x` and `y` as far as it has them.
    operands: Vec<Value>,
}

enum Work {
    /// The first form serves if the accumulator holds none of their operands.
    InRegisters(Vec<Form>),
    Call(Primitive, Vec<Value>),
}

impl Work {
    fn of(code: &Code, block: &Block, value: Value, primitive: Primitive) -> Self {
        let operands = code.op(value).operands();
        let form =
            |action: Action, operands: &[Value]| Form { action, operands: operands.to_vec() };
        if let Some(product) = block.fused_operand(code, value) {
            let (factors, is_second) = (code.op(product).operands(), product == operands[1]);
            let term = operands[usize::from(!is_second)];
            if primitive == Primitive::Binary(Binary::Add) && factors[0] == factors[1] {
                return Self::InRegisters(vec![form(Action::SquareAndAdd, &[factors[0], term])]);
            }
            let (on_term, on_factor) = match primitive {
                Primitive::Binary(Binary::Add) => (Action::AddProduct, Action::ScaleAndAdd),
                _ if is_second => (Action::SubtractProduct, Action::ScaleAndSubtractFrom),
                _ => (Action::SubtractFromProduct, Action::ScaleAndSubtract),
            };
            return Self::InRegisters(vec![
                form(on_term, &[term, factors[0], factors[1]]),
                form(on_factor, &[factors[0], factors[1], term]),
                form(on_factor, &[factors[1], factors[0], term]),
            ]);
        }
        let either = |forward: Action, backward: Action| {
            vec![form(forward, &operands), form(backward, &[operands[1], operands[0]])]
        };
        Self::InRegisters(match primitive {
            Primitive::Binary(Binary::Multiply) if operands[0] == operands[1] => {
                vec![form(Action::Square, &operands[..1])]
            }
            Primitive::Binary(Binary::Add) => either(Action::Add, Action::Add),
            Primitive::Binary(Binary::Subtract) => either(Action::Subtract, Action::SubtractFrom),
            Primitive::Binary(Binary::Multiply) => either(Action::Multiply, Action::Multiply),
            Primitive::Binary(Binary::Divide) => either(Action::Divide, Action::DivideInto),
            Primitive::Binary(Binary::Min) => either(Action::Min, Action::Min),
            Primitive::Binary(Binary::Max) => either(Action::Max, Action::Max),
            Primitive::Unary(Unary::Negate) => vec![form(Action::Negate, &operands)],
            Primitive::Unary(Unary::Abs) => vec![form(Action::Abs, &operands)],
            Primitive::Unary(Unary::Sqrt) => vec![form(Action::Sqrt, &operands)],
            Primitive::Unary(Unary::Step) => vec![form(Action::Step, &operands)],
            Primitive::Unary(Unary::Sign) => vec![form(Action::Sign, &operands)],
            Primitive::Select => vec![form(Action::Select, &operands)],
            _ => return Self::Call(primitive, operands),
        })
    }

    fn operands(&self) -> &[Value] {
        match self {
            Self::InRegisters(forms) => &forms[0].operands,
            Self::Call(_, operands) => operands,
        }
    }
}

/// `outputs` are where the block's outputs go, and `locate` finds each value that it reads and does
/// not compute. Its numbers are added to `constants`.
pub fn assemble(
    code: &Code,
    block: &Block,
    outputs: &[Operand],
    constants: &mut Vec<f64>,
    mut locate: impl FnMut(Value) -> Operand,
) -> Tape {
    let mut assembler = Assembler::default();
    let mut work: Vec<(Value, Work)> = Vec::new();
    // Backward, since a product that every sum has fused is never computed by itself.
    block.outputs.iter().for_each(|&output| *assembler.uses.entry(output).or_default() += 1);
    for &value in block.values.iter().rev() {
        let (size, is_negative) = code.unsigned(value);
        match (code.op(size), Primitive::of(code.op(value))) {
            _ if !assembler.uses.contains_key(&value) => {}
            (&Op::Number(bits), _) => {
                let home = Operand::new(CONSTANTS, constants.len() as isize);
                let number = if is_negative { -f64::from_bits(bits) } else { f64::from_bits(bits) };
                assembler.homes.insert(value, home);
                assembler.two = assembler.two.or((number == 2.0).then_some(home));
                constants.push(number);
            }
            (_, Some(primitive)) if !block.imports.contains_key(&value) => {
                let own = Work::of(code, block, value, primitive);
                own.operands()
                    .iter()
                    .for_each(|&operand| *assembler.uses.entry(operand).or_default() += 1);
                work.push((value, own));
            }
            _ => drop(assembler.homes.insert(value, locate(value))),
        }
    }

    let mut destinations: HashMap<Value, Vec<Operand>> = HashMap::new();
    for (&value, &destination) in block.outputs.iter().zip(outputs) {
        if assembler.homes.contains_key(&value) {
            assembler.deliver(value, destination);
        } else {
            destinations.entry(value).or_default().push(destination);
        }
    }
    for (value, own) in work.into_iter().rev() {
        match own {
            Work::InRegisters(forms) => assembler.compute(value, &forms),
            Work::Call(primitive, operands) => {
                assembler.call(value, primitive, &operands, constants)
            }
        }
        for destination in destinations.remove(&value).unwrap_or_default() {
            assembler.deliver(value, destination);
        }
    }
    assembler.end_piece();
    assembler.tape
}

#[derive(Default)]
struct Assembler {
    tape: Tape,
    instructions: Vec<Instruction>,
    accumulator: Option<Value>,
    /// Where each value that is in memory can be read.
    homes: HashMap<Value, Operand>,
    /// How often each value is still to be read.
    uses: HashMap<Value, usize>,
    /// Temporaries that can be used again, the latest and so the warmest last.
    free: Vec<Operand>,
    /// Where the number 2 is, if the block has it.
    two: Option<Operand>,
}

impl Assembler {
    fn push(&mut self, action: Action, operands: &[Operand]) {
        let [x, y] = std::array::from_fn(|index| operands.get(index).copied().unwrap_or_default());
        let mut next = Instruction { action, x, y, z: Operand::default(), to: None };
        if let Some(merged) = self.instructions.last().and_then(|last| self.merged(last, &next)) {
            self.instructions.pop();
            next = merged;
        }
        self.instructions.push(next);
    }

    /// The one instruction that does both, if there is one.
    fn merged(&self, last: &Instruction, next: &Instruction) -> Option<Instruction> {
        if last.to.is_some() || last.x.is_uniform() {
            return None;
        }
        match (last.action, next.action) {
            (Action::Load, action) => {
                Some(Instruction { action: action.after_load()?, z: last.x, ..*next })
            }
            (Action::LoadAdd, Action::SubtractProduct) => {
                let is_doubled =
                    |&[factor, y]: &[Operand; 2]| Some(factor) == self.two && !y.is_uniform();
                let [_, y] = [[next.x, next.y], [next.y, next.x]].into_iter().find(is_doubled)?;
                Some(Instruction { action: Action::SecondDifference, y, ..*last })
            }
            _ => None,
        }
    }

    /// Assumes that the accumulator holds a value.
    fn store(&mut self, place: Operand) {
        let last = self.instructions.len() - 1;
        match self.instructions[last].to {
            None => self.instructions[last].to = Some(place),
            Some(copy) => {
                self.push(Action::Load, &[copy]);
                self.store(place);
            }
        }
    }

    /// One that the last instruction does not read, so that it may store there.
    fn temporary(&mut self) -> Operand {
        let read =
            self.instructions.last().map(|last| [last.x, last.y, last.z]).unwrap_or_default();
        let unread = self.free.iter().rposition(|place| !read.contains(place));
        unread.map(|index| self.free.remove(index)).unwrap_or_else(|| {
            self.tape.temporaries += 1;
            Operand::new(TEMPORARIES, ((self.tape.temporaries - 1) * STRIP_STRIDE) as isize)
        })
    }

    /// Counts one use of `value`, and frees its temporary after the last.
    fn used(&mut self, value: Value) {
        let left = self.uses.entry(value).or_default();
        *left -= 1;
        if *left == 0 {
            self.free.extend(
                self.homes.remove(&value).filter(|home| home.stream as usize == TEMPORARIES),
            );
        }
    }

    /// Stores the accumulator, if it is to be read more often than the `claimed` times that it
    /// will be read from the registers.
    fn save(&mut self, claimed: usize) {
        if let Some(value) = self.accumulator
            && self.uses[&value] > claimed
            && !self.homes.contains_key(&value)
        {
            let home = self.temporary();
            self.store(home);
            self.homes.insert(value, home);
        }
    }

    fn load(&mut self, value: Value) {
        if self.accumulator != Some(value) {
            self.save(0);
            self.push(Action::Load, &[self.homes[&value]]);
            self.accumulator = Some(value);
        }
    }

    fn compute(&mut self, value: Value, forms: &[Form]) {
        let ready = forms.iter().find(|form| Some(form.operands[0]) == self.accumulator);
        // One operand must be loaded. If that is a uniform one, the others still cost a load each.
        let is_varying =
            |form: &&Form| self.homes.get(&form.operands[0]).is_some_and(|home| !home.is_uniform());
        let Form { action, operands } =
            ready.or_else(|| forms.iter().find(is_varying)).unwrap_or(&forms[0]);
        self.load(operands[0]);
        self.save(1);
        let others: Vec<Operand> =
            operands[1..].iter().map(|operand| self.homes[operand]).collect();
        self.push(*action, &others);
        operands.iter().for_each(|&operand| self.used(operand));
        self.accumulator = Some(value);
    }

    fn call(&mut self, value: Value, primitive: Primitive, operands: &[Value], constants: &[f64]) {
        self.save(0);
        let first = self.homes[&operands[0]];
        let base = (primitive == Primitive::Binary(Binary::Pow)
            && first.stream as usize == CONSTANTS)
            .then(|| constants[first.bytes as usize / size_of::<f64>()]);
        let (mut places, mut copies): (Vec<Operand>, Vec<Operand>) = Default::default();
        for &operand in &operands[usize::from(base.is_some())..] {
            let mut place = self.homes[&operand];
            if place.is_uniform() {
                self.load(operand);
                place = self.temporary();
                self.store(place);
                copies.push(place);
            }
            places.push(place);
        }
        self.end_piece();
        let result = self.temporary();
        self.tape.pieces.push(match base {
            Some(base) => Piece::PowerOf { base, exponent: places[0], result },
            None => Piece::Call { primitive, operands: places, result },
        });
        self.homes.insert(value, result);
        self.free.extend(copies);
        operands.iter().for_each(|&operand| self.used(operand));
    }

    /// Writes an output. Later operations read it from there too, unless it has a home already.
    fn deliver(&mut self, value: Value, destination: Operand) {
        self.load(value);
        self.store(destination);
        self.homes.entry(value).or_insert(destination);
        self.used(value);
    }

    fn end_piece(&mut self) {
        self.accumulator = None;
        if !self.instructions.is_empty() {
            self.tape.pieces.push(Piece::InRegisters(std::mem::take(&mut self.instructions)));
        }
    }
}
