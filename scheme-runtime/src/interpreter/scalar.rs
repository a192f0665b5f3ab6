//! Blocks of operations on plain numbers: all of a scheme but its inner loops.

use std::cell::Cell;
use std::collections::HashMap;

use scheme_compiler::algebra::{Symbol, WallInput};
use scheme_compiler::optimise::{Block, Code, Import, Op, Value};

use super::power_of_literal;
use crate::expression::{Binary, Primitive};
use crate::kernel::{Context, NodeTable, Volume};
use crate::simd::Real;

/// What a block can read. Each reads only what its caller has set.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub context: &'a Context<'a>,
    pub volume: Option<&'a Volume<'a>>,
    pub coefficients: &'a [f64],
    /// They are read at the context's node.
    pub tables: &'a [NodeTable],
}

impl<'a> Inputs<'a> {
    pub fn at(context: &'a Context<'a>) -> Self {
        Self { context, volume: None, coefficients: &[], tables: &[] }
    }

    pub fn in_cell(volume: &'a Volume<'a>) -> Self {
        Self { volume: Some(volume), ..Self::at(volume) }
    }

    #[inline]
    fn volume(&self) -> &Volume<'a> {
        self.volume.expect("only the flux form's blocks read a cell")
    }

    #[inline]
    fn read(&self, leaf: Leaf) -> f64 {
        let at = self.context;
        let symbol = match leaf {
            Leaf::Coefficient(index) => return self.coefficients[index],
            Leaf::Table(index) => return self.tables[index].at(at.node),
            Leaf::Neighbour(field, offset) => {
                return self.volume().load(field, offset.map(isize::from));
            }
            Leaf::Symbol(symbol) => symbol,
        };
        match symbol {
            Symbol::Step => at.step(),
            Symbol::Time => at.time(),
            Symbol::Spacing(axis) => at.spacing(axis),
            Symbol::Parameter(index) => at.parameter(index),
            Symbol::Peak(index) => at.peak(index),
            Symbol::Coordinate { axis, shift } => at.coordinate(axis, shift.into()),
            Symbol::Jet(jet) => at.derivative(jet.field, jet.orders.map(usize::from)),
            Symbol::Average { index, .. } => at.average(index),
            Symbol::Blur(field) => at.blur(field),
            Symbol::Wall(WallInput::Side { axis, is_high }) => {
                self.volume().has_wall(axis, is_high.into())
            }
            Symbol::Wall(WallInput::HasInflow { field, axis }) => {
                self.volume().has_inflow(field, axis)
            }
            Symbol::Wall(WallInput::Inflow { field, axis }) => self.volume().inflow(field, axis),
            Symbol::Pi | Symbol::Difference(_) | Symbol::Rate(_) | Symbol::Argument(_) => {
                unreachable!("the compiler has replaced these")
            }
        }
    }
}

#[derive(Clone, Copy)]
enum Leaf {
    Symbol(Symbol),
    Neighbour(usize, [i8; 3]),
    Coefficient(usize),
    Table(usize),
}

/// Operations of one kind, none of which needs another's result.
struct Wave {
    primitive: Primitive,
    has_literal_base: bool,
    /// The places of each one's operands. The results take the next free places.
    operands: Vec<[u32; 3]>,
}

/// A block, whose values are numbered: the constants, the leaves, and then the results of each wave.
///
/// To choose an operation costs more than to do it. So the operations are sorted by their distance
/// from the leaves and then by kind, and one choice serves a whole wave.
pub struct ScalarTape {
    constants: Vec<f64>,
    leaves: Vec<Leaf>,
    waves: Vec<Wave>,
    outputs: Vec<usize>,
    length: usize,
}

impl ScalarTape {
    /// `coefficients` are the values that [`Inputs::coefficients`] will hold.
    pub fn new(code: &Code, block: &Block, coefficients: &[Value]) -> Self {
        let mut constants: Vec<(Value, f64)> = Vec::new();
        let mut leaves: Vec<(Value, Leaf)> = Vec::new();
        let mut levels: Vec<Vec<(Primitive, bool, Vec<Value>)>> = Vec::new();
        let mut distances: HashMap<Value, usize> = HashMap::new();
        for &value in &block.values {
            let op = code.op(value);
            match (block.imports.get(&value), op, Primitive::of(op)) {
                (Some(Import::Coefficient), ..) => {
                    let index = coefficients.iter().position(|&own| own == value);
                    leaves.push((value, Leaf::Coefficient(index.expect("a tier provides it"))));
                }
                (Some(&Import::Table(index)), ..) => leaves.push((value, Leaf::Table(index))),
                (None, &Op::Number(bits), _) => constants.push((value, f64::from_bits(bits))),
                (None, &Op::Input(symbol), _) => leaves.push((value, Leaf::Symbol(symbol))),
                (None, &Op::Load { field, offset }, _) => {
                    leaves.push((value, Leaf::Neighbour(field, offset)))
                }
                (None, _, Some(primitive)) => {
                    let operands = op.operands();
                    let known = operands.iter().filter_map(|operand| distances.get(operand));
                    let distance = known.max().map_or(0, |farthest| farthest + 1);
                    distances.insert(value, distance);
                    levels.resize_with(levels.len().max(distance + 1), Vec::new);
                    let has_literal_base = primitive == Primitive::Binary(Binary::Pow)
                        && matches!(code.op(operands[0]), Op::Number(_));
                    let level = &mut levels[distance];
                    match level
                        .iter_mut()
                        .find(|own| (own.0, own.1) == (primitive, has_literal_base))
                    {
                        Some(wave) => wave.2.push(value),
                        None => level.push((primitive, has_literal_base, vec![value])),
                    }
                }
                _ => unreachable!("rows and windows reach only the blocks on vectors"),
            }
        }
        let computed = levels.iter().flatten().flat_map(|wave| wave.2.iter().copied());
        let read = constants.iter().map(|own| own.0).chain(leaves.iter().map(|own| own.0));
        let places: HashMap<Value, u32> = read.chain(computed).zip(0..).collect();
        let operands_of = |&value: &Value| {
            let operands = code.op(value).operands();
            std::array::from_fn(|index| operands.get(index).map_or(0, |operand| places[operand]))
        };
        let waves = levels.into_iter().flatten().map(|(primitive, has_literal_base, values)| {
            Wave { primitive, has_literal_base, operands: values.iter().map(operands_of).collect() }
        });
        Self {
            constants: constants.into_iter().map(|own| own.1).collect(),
            leaves: leaves.into_iter().map(|own| own.1).collect(),
            waves: waves.collect(),
            outputs: block.outputs.iter().map(|output| places[output] as usize).collect(),
            length: places.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.outputs.is_empty()
    }

    /// Hands `put` each output with its number.
    #[inline]
    pub fn evaluate(&self, inputs: &Inputs<'_>, mut put: impl FnMut(usize, f64)) {
        // It is taken and not borrowed, since given data may run a user's closure, and that a solver.
        thread_local!(static ROOM: Cell<Vec<f64>> = const { Cell::new(Vec::new()) });
        let mut values = ROOM.take();
        values.resize(values.len().max(self.length), 0.0);
        self.compute(inputs, &mut values);
        self.outputs.iter().enumerate().for_each(|(index, &place)| put(index, values[place]));
        ROOM.set(values);
    }

    pub fn outputs<const N: usize>(&self, context: &Context<'_>) -> [f64; N] {
        let mut outputs = [0.0; N];
        self.evaluate(&Inputs::at(context), |index, value| outputs[index] = value);
        outputs
    }

    fn compute(&self, inputs: &Inputs<'_>, values: &mut [f64]) {
        let (constants, rest) = values.split_at_mut(self.constants.len());
        constants.copy_from_slice(&self.constants);
        rest.iter_mut().zip(&self.leaves).for_each(|(value, &leaf)| *value = inputs.read(leaf));
        let mut count = self.constants.len() + self.leaves.len();
        for wave in &self.waves {
            let (known, results) = values.split_at_mut(count);
            count += wave.operands.len();
            macro_rules! each {
                (|$($operand:ident),*| $result:expr) => {
                    for (result, &[$($operand,)* ..]) in results.iter_mut().zip(&wave.operands) {
                        $(let $operand = known[$operand as usize];)*
                        *result = $result;
                    }
                };
            }
            match wave.primitive {
                Primitive::Binary(Binary::Add) => each!(|a, b| a + b),
                Primitive::Binary(Binary::Subtract) => each!(|a, b| a - b),
                Primitive::Binary(Binary::Multiply) => each!(|a, b| a * b),
                Primitive::Binary(_) if wave.has_literal_base => {
                    each!(|a, b| power_of_literal(a, b))
                }
                Primitive::Binary(function) => each!(|a, b| function.apply_to_lanes(a, b)),
                Primitive::Unary(function) => each!(|a| function.apply(a)),
                Primitive::Select => each!(|holds, taken, other| Real::select(holds, taken, other)),
                Primitive::Integral(curve) => each!(|a| inputs.volume().integral(curve, a)),
                Primitive::Given(index, orders) => {
                    let datum = &inputs.context.parameters.data[index];
                    let (count, step) = (datum.variables.len(), inputs.context.step());
                    each!(|a, b, c| datum.derivative(orders, &[a, b, c][..count], step));
                }
                Primitive::Rust(_) => unreachable!("a text holds no Rust"),
            }
        }
    }
}
