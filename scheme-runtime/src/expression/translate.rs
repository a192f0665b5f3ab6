//! The compiler's operations as the runtime's own.

use std::collections::HashMap;

use scheme_compiler::algebra::{Builtin, External, Operator, Symbol};
use scheme_compiler::optimise::{Block, Code, Op, Value};

use super::{Binary, Operation, Unary};

/// What an operation does to its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    Unary(Unary),
    Binary(Binary),
    Select,
    /// The flux form's curve of this number.
    Integral(usize),
    Given(usize, [u8; 3]),
    Rust(usize),
}

impl Primitive {
    /// `None` for what is read and not computed.
    pub fn of(op: &Op) -> Option<Self> {
        Some(match *op {
            Op::Number(_) | Op::Input(_) | Op::Load { .. } | Op::Shift(..) => return None,
            Op::Negate(_) => Self::Unary(Unary::Negate),
            Op::Add(..) => Self::Binary(Binary::Add),
            Op::Subtract(..) => Self::Binary(Binary::Subtract),
            Op::Multiply(..) => Self::Binary(Binary::Multiply),
            Op::Divide(..) => Self::Binary(Binary::Divide),
            Op::Opaque(External::Given { index, orders }, _) => Self::Given(index, orders),
            Op::Opaque(External::Rust(function), _) => Self::Rust(function),
            Op::Call(function, _) => Self::of_builtin(function),
        })
    }

    fn of_builtin(function: Builtin) -> Self {
        macro_rules! by_name {
            ($($unary:ident)*; $($binary:ident)*; $($operator:ident)*) => {
                match function {
                    $(Builtin::$unary => Self::Unary(Unary::$unary),)*
                    $(Builtin::$binary => Self::Binary(Binary::$binary),)*
                    $(Builtin::Arithmetic(Operator::$operator) => Self::Binary(Binary::$operator),)*
                    Builtin::Select => Self::Select,
                    Builtin::Integral(curve) => Self::Integral(curve),
                }
            };
        }
        by_name!(
            Exp Ln Sqrt Abs Sign Step Floor Sin Cos Tan Asin Acos Atan Sinh Cosh Tanh Sech Erf Erfc;
            Pow Min Max Mod Atan2;
            Add Subtract Multiply Divide
        )
    }
}

/// A symbol that has a value at a single point.
pub fn variable(symbol: Symbol) -> Operation {
    match symbol {
        Symbol::Time => Operation::Time,
        Symbol::Parameter(index) => Operation::Parameter(index),
        Symbol::Coordinate { axis, .. } => Operation::Coordinate(axis),
        Symbol::Jet(jet) if jet.order() == 0 => Operation::Unknown(jet.field),
        other => unreachable!("the compiler keeps {other:?} out of terms"),
    }
}

/// A block that has one output and no imports, with `input` in place of each symbol.
pub fn operations(
    code: &Code,
    block: &Block,
    input: impl Fn(Symbol) -> Operation,
) -> Vec<Operation> {
    let places: HashMap<Value, usize> = block.values.iter().copied().zip(0..).collect();
    let operation = |op: &Op| {
        let operands: Vec<usize> = op.operands().iter().map(|operand| places[operand]).collect();
        // Generated code has its lists of operands as constants. These few must last as long.
        match (op, Primitive::of(op)) {
            (&Op::Number(bits), _) => Operation::Number(f64::from_bits(bits)),
            (&Op::Input(symbol), _) => input(symbol),
            (_, Some(Primitive::Unary(function))) => Operation::Unary(function, operands[0]),
            (_, Some(Primitive::Binary(function))) => {
                Operation::Binary(function, operands[0], operands[1])
            }
            (_, Some(Primitive::Select)) => {
                Operation::Select(operands[0], operands[1], operands[2])
            }
            (_, Some(Primitive::Given(index, orders))) => {
                Operation::Given(index, orders, operands.leak())
            }
            (_, Some(Primitive::Rust(function))) => Operation::Opaque(function, operands.leak()),
            (_, Some(Primitive::Integral(_)) | None) => unreachable!("a term knows no grid"),
        }
    };
    block.values.iter().map(|&value| operation(code.op(value))).collect()
}
