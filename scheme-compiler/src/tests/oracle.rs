//! The optimiser's kernels against a plain evaluation of the updates that they came from.
//!
//! The kernels are run tier by tier, as the runtime runs them, so a value that was given the wrong
//! home or slot shows as surely as wrong algebra.

use std::cell::Cell;

use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use rustc_hash::FxHashMap;

use crate::algebra::{Graph, Id, Jet, LANE_AXIS, Polynomial, Symbol};
use crate::discretise::in_differences;
use crate::optimise::{Block, Code, Import, Op, Tiers, Value};
use crate::{Method, Program, Source};

const STEP: f64 = 0.013;
const TIME: f64 = 0.41;
const PLACE: [f64; 3] = [0.31, 0.52, 0.73];

/// Rough, so that high differences are as large as low ones.
fn unknown(field: usize, offset: [i8; 3]) -> f64 {
    let phase: f64 =
        offset.iter().zip([12.9898, 78.233, 37.719]).map(|(&by, k)| f64::from(by) * k).sum();
    0.8 + 0.2 * ((phase + 0.3 + field as f64).sin() * 43758.5453).fract()
}

struct Site {
    spacing: [f64; 3],
}

impl Site {
    /// What is neither the solution nor a result of the kernel's own.
    fn input(&self, symbol: Symbol) -> f64 {
        match symbol {
            Symbol::Pi => std::f64::consts::PI,
            Symbol::Step => STEP,
            Symbol::Time => TIME,
            Symbol::Spacing(axis) => self.spacing[axis],
            Symbol::Parameter(index) => 0.7 + 0.2 * index as f64,
            Symbol::Coordinate { axis, shift } => {
                PLACE[axis] + f64::from(shift) * self.spacing[axis]
            }
            // The result must not depend on these.
            Symbol::Peak(index) => 0.3 + index as f64,
            Symbol::Average { index, .. } => 0.6 + 0.4 * (index as f64).sin().abs(),
            Symbol::Blur(_) => 1e-3,
            other => panic!("{other:?} has no place in a kernel"),
        }
    }

    /// The least central difference quotient, by its definition.
    fn quotient(&self, mut jet: Jet) -> f64 {
        let Some(axis) = jet.orders.iter().position(|&order| order > 0) else {
            return unknown(jet.field, jet.offset);
        };
        let is_odd = jet.orders[axis] % 2 == 1;
        jet.orders[axis] -= if is_odd { 1 } else { 2 };
        let [below, own, above] = [-1, 0, 1].map(|by| self.quotient(jet.shifted(axis, by)));
        let spacing = self.spacing[axis];
        if is_odd {
            (above - below) / (2.0 * spacing)
        } else {
            (above - 2.0 * own + below) / (spacing * spacing)
        }
    }

    fn plain(&self, graph: &mut Graph, id: Id) -> f64 {
        let point = |symbol: Symbol| match symbol {
            Symbol::Jet(jet) | Symbol::Difference(jet) => self.quotient(jet),
            other => self.input(other),
        };
        graph.evaluate(id, &point, &mut |value| value)
    }

    /// The sum, and the sum of the sizes of its terms.
    fn plain_sum(&self, graph: &mut Graph, polynomial: &Polynomial) -> [f64; 2] {
        let atoms: FxHashMap<Id, f64> =
            polynomial.atoms().into_iter().map(|atom| (atom, self.plain(graph, atom))).collect();
        let terms = polynomial.terms().map(|(monomial, weight)| {
            weight.value()
                * monomial.iter().map(|(atom, power)| atoms[atom].powi(*power)).product::<f64>()
        });
        terms.fold([0.0; 2], |[sum, size], term| [sum + term, size + term.abs()])
    }
}

struct Machine<'a> {
    site: &'a Site,
    code: &'a Code,
    tiers: &'a Tiers,
    coefficients: FxHashMap<Value, f64>,
}

impl Machine<'_> {
    fn run(mut self) -> Vec<f64> {
        for block in [&self.tiers.per_step_size, &self.tiers.per_step] {
            let found = self.outputs(block, 0);
            self.coefficients.extend(block.outputs.iter().copied().zip(found));
        }
        self.outputs(&self.tiers.update, 0)
    }

    /// At the node so many `lanes` along the row.
    fn outputs(&self, block: &Block, lanes: i8) -> Vec<f64> {
        let mut known: FxHashMap<Value, f64> = FxHashMap::default();
        let mut columns: FxHashMap<i8, Vec<f64>> = FxHashMap::default();
        let mut row: Option<Vec<f64>> = None;
        for &value in &block.values {
            let found = match block.imports.get(&value) {
                Some(Import::Coefficient) => self.coefficients[&value],
                Some(&Import::Table(slot)) => {
                    self.outputs(&self.tiers.tables[slot].block, lanes)[0]
                }
                Some(&Import::Row(slot)) => {
                    row.get_or_insert_with(|| self.outputs(&self.tiers.row, 0))[slot]
                }
                Some(&Import::Window(slot, by)) => columns
                    .entry(by)
                    .or_insert_with(|| self.outputs(&self.tiers.columns, lanes + by))[slot],
                None => self.operate(self.code.op(value), &known, lanes),
            };
            known.insert(value, found);
        }
        block.outputs.iter().map(|output| known[output]).collect()
    }

    fn operate(&self, op: &Op, known: &FxHashMap<Value, f64>, lanes: i8) -> f64 {
        match op {
            &Op::Number(bits) => f64::from_bits(bits),
            &Op::Input(Symbol::Coordinate { axis: LANE_AXIS, shift }) => {
                self.site.input(Symbol::Coordinate { axis: LANE_AXIS, shift: shift + lanes })
            }
            &Op::Input(symbol) => self.site.input(symbol),
            &Op::Load { field, offset: [slab, row, lane] } => {
                unknown(field, [slab, row, lane + lanes])
            }
            Op::Negate(a) => -known[a],
            Op::Add(a, b) => known[a] + known[b],
            Op::Subtract(a, b) => known[a] - known[b],
            Op::Multiply(a, b) => known[a] * known[b],
            Op::Divide(a, b) => known[a] / known[b],
            Op::Call(function, arguments) => {
                function.apply(&arguments.iter().map(|a| known[a]).collect::<Vec<f64>>())
            }
            Op::Shift(..) | Op::Opaque(..) => panic!("{op:?} cannot be run by itself"),
        }
    }
}

/// The methods whose kernels gave numbers, or `None` if the scheme is refused.
fn compare(source: &str) -> Option<Vec<Method>> {
    let Program { mut graph, derived, updates, optimised, .. } =
        Program::new(&Source::from_text(source, &["a", "b"]).unwrap()).ok()?;
    let graph = &mut graph;
    let mut compared: Vec<Method> = Vec::new();
    for kernel in &optimised.kernels {
        let site = &Site { spacing: if kernel.square { [0.3; 3] } else { [0.3, 0.4, 0.25] } };
        let found = Machine {
            site,
            code: &optimised.code,
            tiers: &kernel.tiers,
            coefficients: FxHashMap::default(),
        }
        .run();
        for (field, found) in found.into_iter().enumerate() {
            graph.renew_budget();
            let [expected, size] = match kernel.method {
                Method::Flux => {
                    [site.plain(graph, optimised.flux.as_ref()?.scheme.rates[field]), 100.0]
                }
                Method::Chebyshev | Method::ChebyshevSixth => {
                    let corrections = if kernel.method == Method::Chebyshev { 1 } else { 2 };
                    let rate =
                        in_differences(graph, &derived.time_derivatives[0][field], corrections);
                    site.plain_sum(graph, &rate)
                }
                method => {
                    let update = updates.iter().find(|update| update.method == method)?;
                    let [sum, size] =
                        site.plain_sum(graph, &update.polynomials.as_ref().ok()?[field]);
                    [sum + unknown(field, [0; 3]), size + 1.0]
                }
            };
            if expected.is_finite() {
                assert!(
                    (found - expected).abs() <= 1e-11 * (size + expected.abs()),
                    "{source}\n{:?}: {found} for {expected}",
                    kernel.method
                );
                compared.push(kernel.method);
            }
        }
    }
    Some(compared)
}

/// `X` and `Y` stand for any two axes, which may be the same, and `V` for any unknown.
const FACTORS: [&str; 16] = [
    "u",
    "V",
    "u^2",
    "(1 - V)",
    "a",
    "b^2",
    "3/7",
    "X",
    "sin(X + t)",
    "cos(t)",
    "exp(X - Y - t)",
    "exp(-1/u)",
    "1/(1 + V^2)",
    "sqrt(u)",
    "(1 + X*Y)",
    "tanh(u - 1)",
];
const FORMS: [&str; 12] = [
    "F",
    "F*G",
    "F*G",
    "F*u_X",
    "F*V_X",
    "(F*u)_X",
    "(u^2/2)_X",
    "(a*u^3)_X",
    "(F*u_X)_X",
    "F*V_XX",
    "u_XY/5",
    "F*u_X*V_Y",
];

fn schemes() -> impl Strategy<Value = String> {
    let pick = prop::sample::select::<&str>;
    let term =
        (pick(FORMS.to_vec()), pick(FACTORS.to_vec()), pick(FACTORS.to_vec()), any::<[u8; 3]>());
    let equations = prop::collection::vec(prop::collection::vec(term, 1..4), 1..3);
    (1..=3usize, equations, any::<bool>()).prop_map(|(dimensions, equations, is_sixth)| {
        let (axes, names) = (&["x", "y", "z"][..dimensions], &["u", "v"][..equations.len()]);
        let declared: Vec<String> =
            names.iter().map(|name| format!("{name}({})", axes.join(", "))).collect();
        let mut source = format!("unknown {};", declared.join(", "));
        if is_sixth && dimensions * names.len() <= 2 {
            source += " order 6;";
        }
        for (name, terms) in names.iter().zip(&equations) {
            let diffusion: Vec<String> =
                axes.iter().map(|axis| format!("{name}_{axis}{axis}")).collect();
            source += &format!(" {name}_t = b*({})", diffusion.join(" + "));
            for (form, first, second, choices) in terms {
                let [x, y, v] = choices.map(usize::from);
                let written = form
                    .replace('F', first)
                    .replace('G', second)
                    .replace('V', names[v % names.len()]);
                let [x, y] = [x, y].map(|axis| axes[axis % dimensions]);
                source += &format!(" + {}", written.replace('X', x).replace('Y', y));
            }
            source += ";";
        }
        source
    })
}

#[test]
fn every_kernel_of_random_equations_computes_its_update() {
    let config = ProptestConfig { cases: super::seeded().cases / 2, ..super::seeded() };
    let (cases, counts) = (config.cases, Cell::new([0u32; 8]));
    let outcome = TestRunner::new(config).run(&schemes(), |source| {
        let mut all = counts.get();
        compare(&source).into_iter().flatten().for_each(|method| all[method as usize] += 1);
        counts.set(all);
        Ok(())
    });
    outcome.unwrap();
    assert!(
        counts.get().iter().all(|&count| 16 * count >= cases),
        "too few comparisons: {counts:?}"
    );
}
