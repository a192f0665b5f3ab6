//! Moves a whole line between the levels and the vectors of the linear systems.

use crate::cluster::Ranks;
use crate::memory::Layout;
use crate::problem::Problem;
use crate::region::{LANES, Span};
use crate::step::walls::{Part, Walls};
use crate::step::{Engine, Extent, Level, Levels, Stage, with_stack_for};

/// Where each value stands in a vector: node by node, with the unknowns of a node side by side. A
/// periodic line is folded in two, as 0, n - 1, 1, n - 2 and so on, so that its ends are
/// neighbours.
pub struct Numbering {
    nodes: usize,
    is_folded: bool,
    ranks: Ranks,
    owned: Span,
    /// By unknown: the nodes that have rates. The conditions at the walls set the others.
    stepped: Vec<Span>,
    /// The volume of each node's cell, in any unit.
    volumes: Vec<f64>,
}

impl Numbering {
    pub fn new(problem: &Problem, walls: &Walls, levels: &Levels) -> Self {
        let (axis, whole) =
            (problem.domain.axes[LANES], Part::new(&problem.domain, problem.domain.interior()));
        let volume = |node: isize| {
            let width = if axis.interior().nodes().contains(&node) { 1.0 } else { 0.5 };
            width * axis.shell_share(node, problem.scheme.radial_power)
        };
        Self {
            nodes: axis.nodes().len(),
            is_folded: axis.periodic,
            ranks: problem.settings.ranks.clone(),
            owned: levels.subdomain.owned()[LANES],
            stepped: (0..problem.fields())
                .map(|field| walls.stepped(field, &whole)[LANES])
                .collect(),
            volumes: axis.nodes().nodes().map(volume).collect(),
        }
    }

    fn fields(&self) -> usize {
        self.stepped.len()
    }

    #[inline]
    fn place(&self, field: usize, node: usize) -> usize {
        let slot = if self.is_folded { (2 * node).min(2 * (self.nodes - node) - 1) } else { node };
        slot * self.fields() + field
    }

    fn is_in_node_order(&self) -> bool {
        self.fields() == 1 && !self.is_folded
    }

    /// Collective.
    pub fn read_values(&self, level: (&[f64], &Layout), vector: &mut [f64]) {
        self.read(level, 0, vector);
    }

    /// Collective.
    pub fn read_rates(&self, level: (&[f64], &Layout), vector: &mut [f64]) {
        self.read(level, self.fields(), vector);
    }

    /// Nodes without rates get zeros, since the conditions at the walls overwrite them anyway.
    fn read(&self, (stored, layout): (&[f64], &Layout), first_array: usize, vector: &mut [f64]) {
        vector.fill(0.0);
        for (field, stepped) in self.stepped.iter().enumerate() {
            let span = stepped.overlap(self.owned);
            let (first, row) = (
                span.start as usize,
                &stored[layout.on_line(first_array + field, span.start)..][..span.len()],
            );
            if self.is_in_node_order() {
                vector[first..][..row.len()].copy_from_slice(row);
            } else {
                row.iter()
                    .zip(first..)
                    .for_each(|(&value, node)| vector[self.place(field, node)] = value);
            }
        }
        if self.ranks.count() > 1 {
            // One rank has each value, and the others have no bit set in its place.
            for part in self.ranks.gather(vector).chunks(vector.len()) {
                for (all, own) in vector.iter_mut().zip(part) {
                    *all = f64::from_bits(all.to_bits() | own.to_bits());
                }
            }
        }
    }

    fn write(&self, vector: &[f64], levels: &mut Levels) {
        let (stored, layout) = levels.current_mut();
        for field in 0..self.fields() {
            let (first, row) = (
                self.owned.start as usize,
                &mut stored[layout.on_line(field, self.owned.start)..][..self.owned.len()],
            );
            if self.is_in_node_order() {
                row.copy_from_slice(&vector[first..][..row.len()]);
            } else {
                row.iter_mut()
                    .zip(first..)
                    .for_each(|(value, node)| *value = vector[self.place(field, node)]);
            }
        }
    }

    /// Finds the rates of `values`. It may overwrite the next level. Collective.
    pub fn evaluate(
        &self,
        engine: &mut Engine,
        levels: &mut Levels,
        values: &[f64],
        time: f64,
        rates: &mut [f64],
    ) {
        let times = [time; 2];
        let Some((line, pass)) = engine.on_line(0.0, &times) else {
            self.finish(engine, levels, values, time);
            return self.read_rates(levels.read(Level::Next), rates);
        };
        levels.with_stage_level(|levels| {
            self.write(values, levels);
            with_stack_for(pass.kernel.cost(), || {
                let [state] = levels.surfaces();
                self.read(line.rates(&pass, &state), 0, rates);
            });
        });
    }

    /// Writes `values` to the next level, with their walls and their rates. Collective.
    pub fn finish(
        &self,
        engine: &mut Engine,
        levels: &mut Levels,
        values: &[f64],
        time: f64,
    ) -> Extent {
        levels.with_stage_level(|levels| {
            self.write(values, levels);
            engine.step_in_stages(levels, &Stage::EVALUATION, &[time; 3]).0
        })
    }

    /// The flux form keeps an integral exactly, but round-off in the Jacobian does not. So where
    /// the `changes` of an unknown all but cancel, each is altered by a `negligible` share until
    /// they do.
    pub fn remove_drift(&self, changes: &mut [f64], negligible: f64) {
        for field in 0..self.fields() {
            let (mut drift, mut moved) = (0.0, 0.0);
            for (node, volume) in self.volumes.iter().enumerate() {
                let amount = volume * changes[self.place(field, node)];
                (drift, moved) = (drift + amount, moved + amount.abs());
            }
            if drift.abs() < negligible * moved {
                let share = drift / moved;
                changes[field..]
                    .iter_mut()
                    .step_by(self.fields())
                    .for_each(|change| *change -= share * change.abs());
            }
        }
    }
}
