//! Sorts operations into tiers by how often they must run: once per step size, once per step, once
//! for a table over the grid, per row, or per node.
//!
//! It assumes that only columns are shifted, and that no column holds a shift.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Code, Op, Value};
use crate::algebra::{Builtin, Depends};

/// Where a block finds a value that an earlier tier computed.
#[derive(Clone, Copy)]
pub enum Import {
    /// An output of one of the two blocks of coefficients.
    Coefficient,
    Table(usize),
    Row(usize),
    /// A column, so many nodes along the row.
    Window(usize, i8),
}

/// The operations of one generated function.
pub struct Block {
    /// Operands first. Includes the imports.
    pub values: Vec<Value>,
    pub imports: FxHashMap<Value, Import>,
    pub outputs: Vec<Value>,
    uses: FxHashMap<Value, usize>,
}

impl Block {
    /// Everything that `outputs` need, down to the values for which `import` has an answer.
    pub fn new(
        code: &Code,
        outputs: &[Value],
        mut import: impl FnMut(Value) -> Option<Import>,
    ) -> Self {
        let mut block = Self {
            values: Vec::new(),
            imports: FxHashMap::default(),
            outputs: outputs.to_vec(),
            uses: FxHashMap::default(),
        };
        let mut pending: Vec<(Value, bool)> =
            outputs.iter().rev().map(|&output| (output, false)).collect();
        while let Some((value, operands_done)) = pending.pop() {
            if operands_done {
                block.values.push(value);
                continue;
            }
            let uses = block.uses.entry(value).or_default();
            *uses += 1;
            if *uses > 1 {
                continue;
            }
            pending.push((value, true));
            let is_literal = code.depends(value) == Depends::NOTHING;
            match if is_literal { None } else { import(value) } {
                Some(source) => drop(block.imports.insert(value, source)),
                None => pending.extend(
                    code.op(value).operands().into_iter().rev().map(|operand| (operand, false)),
                ),
            }
        }
        block
    }

    pub fn whole(code: &Code, outputs: &[Value]) -> Self {
        Self::new(code, outputs, |_| None)
    }

    pub fn is_shared(&self, value: Value) -> bool {
        self.uses[&value] > 1
    }

    /// Which operand of an addition or subtraction is a product to fuse with it. A doubling is
    /// always fused, since that is exact and costs nothing.
    pub fn fused_operand(&self, code: &Code, value: Value) -> Option<Value> {
        let (Op::Add(a, b) | Op::Subtract(a, b)) = *code.op(value) else { return None };
        let fuses = |&operand: &Value| match *code.op(operand) {
            Op::Multiply(left, right) if !self.imports.contains_key(&operand) => {
                !self.is_shared(operand)
                    || [left, right]
                        .iter()
                        .any(|&factor| *code.op(factor) == Op::Number(2f64.to_bits()))
            }
            _ => false,
        };
        if self.imports.contains_key(&value) { None } else { [b, a].into_iter().find(fuses) }
    }

    /// The vector instructions that the block takes once products are fused.
    pub fn instructions(&self, code: &Code) -> Instructions {
        let mut fused_uses: FxHashMap<Value, usize> = FxHashMap::default();
        let mut count = Instructions::default();
        for &value in self.values.iter().rev() {
            match (self.imports.get(&value), code.op(value)) {
                (Some(Import::Window(_, by)), _) => count.shifts += usize::from(*by != 0),
                (Some(_), _)
                | (_, Op::Number(_) | Op::Input(_) | Op::Load { .. } | Op::Negate(_)) => {}
                (_, Op::Shift(..)) => count.shifts += 1,
                (_, Op::Add(..) | Op::Subtract(..)) => match self.fused_operand(code, value) {
                    Some(product) => {
                        *fused_uses.entry(product).or_default() += 1;
                        count.products += 1;
                    }
                    None => count.additions += 1,
                },
                (_, Op::Multiply(..)) => {
                    count.products += usize::from(fused_uses.get(&value) != self.uses.get(&value))
                }
                (_, Op::Divide(..) | Op::Call(..) | Op::Opaque(..)) => count.calls += 1,
            }
        }
        count
    }
}

#[derive(Clone, Copy, Default)]
pub struct Instructions {
    /// Multiplications and fused multiply-adds.
    pub products: usize,
    pub additions: usize,
    pub shifts: usize,
    /// Divisions and functions.
    pub calls: usize,
}

/// The time per node, in arbitrary units. Many processors have separate adders, so products
/// weigh more.
pub fn cost(code: &Code, results: &[Value]) -> usize {
    let outside =
        |value: Value| (!code.depends(value).any(Depends::LANE)).then_some(Import::Coefficient);
    let count = Block::new(code, results, outside).instructions(code);
    3 * count.products + 2 * (count.additions + count.shifts) + 20 * count.calls
}

/// The tier in which a value is computed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Home {
    PerStepSize,
    PerStep,
    Table,
    Row,
    Node,
}

fn home(code: &Code, value: Value, dimensions: usize) -> Home {
    let depends = code.depends(value);
    // A table over the whole grid costs as much memory traffic as a field, which plain
    // arithmetic does not repay.
    let fills_grid = dimensions > 1 && (depends & Depends::POSITION).count() == dimensions;
    let worth_a_table = !fills_grid
        || matches!(code.op(value), Op::Divide(..) | Op::Call(..) | Op::Opaque(..) | Op::Input(_));
    if !depends.any(Depends::POSITION | Depends::SOLUTION) {
        if depends.any(Depends::TIME) { Home::PerStep } else { Home::PerStepSize }
    } else if worth_a_table && !depends.any(Depends::TIME | Depends::STEP | Depends::SOLUTION) {
        Home::Table
    } else if depends.any(Depends::LANE) {
        Home::Node
    } else {
        Home::Row
    }
}

/// Divisions and functions of the node's own values, and what follows from those alone. Worked out
/// with the columns, they are ready when the update starts, which would otherwise wait for them.
fn slow_pointwise(code: &Code, results: &[Value], dimensions: usize) -> FxHashSet<Value> {
    let (mut pointwise, mut slow) = (FxHashSet::default(), FxHashSet::default());
    for value in Block::whole(code, results).values {
        let (op, operands) = (code.op(value), code.op(value).operands());
        let is_pointwise = match *op {
            _ if !code.depends(value).any(Depends::LANE) => {
                pointwise.insert(value);
                continue;
            }
            // Columns also run beyond the region, where tables have no values.
            _ if home(code, value, dimensions) != Home::Node => false,
            Op::Load { offset, .. } => offset == [0; 3],
            Op::Shift(..) | Op::Opaque(..) | Op::Call(Builtin::Integral(_), _) => false,
            _ => operands.iter().all(|operand| pointwise.contains(operand)),
        };
        if is_pointwise {
            pointwise.insert(value);
            let follows = operands.iter().any(|operand| slow.contains(operand));
            if follows || matches!(op, Op::Divide(..) | Op::Call(..)) {
                slow.insert(value);
            }
        }
    }
    slow
}

/// A function of position that is computed once for the grid.
pub struct Table {
    pub axes: [bool; 3],
    pub block: Block,
}

/// One kernel, as blocks that run ever more often.
pub struct Tiers {
    pub peaks: Vec<(usize, Block)>,
    pub tables: Vec<Table>,
    /// These two compute the coefficients, which are the same at every node.
    pub per_step_size: Block,
    pub per_step: Block,
    pub row: Block,
    /// What the update needs at neighbouring nodes of the row, or would have to wait for.
    pub columns: Block,
    pub update: Block,
    pub cost: usize,
}

/// Gives each distinct value the next number.
#[derive(Default)]
struct Slots(Vec<Value>);

impl Slots {
    fn coefficient(&mut self, value: Value) -> Import {
        self.of(value);
        Import::Coefficient
    }

    fn of(&mut self, value: Value) -> usize {
        self.0.iter().position(|&known| known == value).unwrap_or_else(|| {
            self.0.push(value);
            self.0.len() - 1
        })
    }
}

/// Decides what each block imports, and numbers what earlier tiers must therefore provide.
struct Sorter<'a> {
    code: &'a Code,
    dimensions: usize,
    coefficients: Slots,
    tables: Slots,
    rows: Slots,
}

impl Sorter<'_> {
    fn home(&self, value: Value) -> Home {
        home(self.code, value, self.dimensions)
    }

    /// Where code that runs at every node finds `value`, unless it must compute it.
    fn for_nodes(&mut self, value: Value) -> Option<Import> {
        match self.home(value) {
            Home::Node => None,
            Home::Table if self.code.depends(value).any(Depends::LANE) => {
                Some(Import::Table(self.tables.of(value)))
            }
            Home::Table | Home::Row => Some(Import::Row(self.rows.of(value))),
            Home::PerStepSize | Home::PerStep => Some(self.coefficients.coefficient(value)),
        }
    }

    /// The update, and the columns that run ahead of it and reach it through windows.
    fn update_and_columns(&mut self, results: &[Value]) -> [Block; 2] {
        let (code, mut windows) = (self.code, Slots::default());
        let column_of = |&value: &Value| {
            if let Op::Shift(column, _) = *code.op(value) { Some(column) } else { None }
        };
        let shifted: Vec<Value> =
            Block::whole(code, results).values.iter().filter_map(column_of).collect();
        let in_columns: FxHashSet<Value> =
            Block::whole(code, &shifted).values.into_iter().collect();
        let early = slow_pointwise(code, results, self.dimensions);
        let update = Block::new(code, results, |value| {
            self.for_nodes(value).or_else(|| match *code.op(value) {
                Op::Shift(column, by) => Some(Import::Window(windows.of(column), by)),
                _ if early.contains(&value) => Some(Import::Window(windows.of(value), 0)),
                // To load or to multiply again is cheaper than to carry the result in registers.
                Op::Load { .. } | Op::Multiply(..) if !shifted.contains(&value) => None,
                _ => in_columns.contains(&value).then(|| Import::Window(windows.of(value), 0)),
            })
        });
        [update, Block::new(code, &windows.0, |value| self.for_nodes(value))]
    }

    fn row(&mut self) -> Block {
        Block::new(self.code, &self.rows.0.clone(), |value| match self.home(value) {
            Home::Table => Some(Import::Table(self.tables.of(value))),
            Home::PerStepSize | Home::PerStep => Some(self.coefficients.coefficient(value)),
            Home::Row | Home::Node => None,
        })
    }

    fn coefficients_in(&self, wanted: Home) -> Vec<Value> {
        self.coefficients.0.iter().copied().filter(|&value| self.home(value) == wanted).collect()
    }

    fn per_step(&mut self) -> Block {
        Block::new(self.code, &self.coefficients_in(Home::PerStep), |value| {
            (self.home(value) == Home::PerStepSize).then(|| self.coefficients.coefficient(value))
        })
    }
}

impl Tiers {
    /// Works from the update outward, since each block tells what those before it must compute.
    pub fn new(
        code: &Code,
        results: &[Value],
        peaks: &[(usize, Value)],
        dimensions: usize,
    ) -> Self {
        let [coefficients, tables, rows] = [(); 3].map(|()| Slots::default());
        let mut sorter = Sorter { code, dimensions, coefficients, tables, rows };
        let [update, columns] = sorter.update_and_columns(results);
        let row = sorter.row();
        let per_step = sorter.per_step();
        let table = |&value: &Value| Table {
            axes: [0, 1, 2].map(|axis| code.depends(value).any(Depends::axis(axis))),
            block: Block::whole(code, &[value]),
        };
        Self {
            peaks: peaks
                .iter()
                .map(|&(axis, value)| (axis, Block::whole(code, &[value])))
                .collect(),
            tables: sorter.tables.0.iter().map(table).collect(),
            per_step_size: Block::whole(code, &sorter.coefficients_in(Home::PerStepSize)),
            per_step,
            row,
            columns,
            update,
            cost: cost(code, results),
        }
    }

    pub fn size(&self) -> usize {
        let blocks = [&self.per_step_size, &self.per_step, &self.row, &self.columns, &self.update];
        blocks
            .into_iter()
            .chain(self.tables.iter().map(|table| &table.block))
            .map(|block| block.values.len())
            .sum()
    }
}
