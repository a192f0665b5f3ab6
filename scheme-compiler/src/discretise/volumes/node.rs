//! The balance of one cell: what flows through its faces, and what happens inside it.

use super::face::Face;
use super::{Site, Volumes};
use crate::algebra::{Builtin, Depends, Graph, Id, Jet, Number, Symbol, WallInput};
use crate::derive::{LinearTerm, Role};

pub struct NodeBalance {
    pub rate: Id,
    /// With its jumps smoothed, its position averaged and the unknowns still open.
    source: Id,
    /// By axis, before they are divided by the capacity.
    diffusion: [Id; 3],
    speed: [Id; 3],
}

/// What passes through one face, over all groups.
struct Passage {
    /// By group.
    fluxes: Vec<Id>,
    diffusion: Id,
    speed: Id,
}

impl Volumes<'_> {
    pub(super) fn balance_at_node(&mut self, field: usize) -> NodeBalance {
        let balance = &self.balances[field];
        let source = self.with_jumps_smoothed(balance.source);
        let source = self.mean_over(source, Site::CELL);
        let mut node = NodeBalance {
            rate: self.at_node(source, false),
            source,
            diffusion: [Graph::ZERO; 3],
            speed: [Graph::ZERO; 3],
        };
        for &axis in self.axes {
            let [low, high] = [-1, 0].map(|low| self.passage(field, Face { axis, low }));
            for (index, group) in balance.groups.iter().enumerate() {
                let [below, above] = [(&low, -1), (&high, 1)].map(|(passage, side)| {
                    self.or_wall_flux(passage.fluxes[index], field, index, axis, side)
                });
                let gain = self.graph.subtract(above, below);
                let gain = self.per_width(gain, axis);
                let outer = self.outer_over_cell(group.outer);
                let outer = self.at_node(outer, false);
                let term = self.graph.multiply(outer, gain);
                node.rate = self.graph.add(node.rate, term);
            }
            let [diffusions, speeds] = [[low.diffusion, high.diffusion], [low.speed, high.speed]]
                .map(|pair| self.inner_faces(pair, axis));
            (node.diffusion[axis], node.speed[axis]) =
                (self.mean(diffusions), self.graph.greater(speeds[0], speeds[1]));
        }
        self.add_plain(field, &mut node);
        if balance.storage.parts.is_empty() {
            node.rate = self.per_capacity(node.rate, field);
        }
        node
    }

    fn passage(&mut self, field: usize, face: Face) -> Passage {
        let groups = &self.balances[field].groups;
        let flows: Vec<_> = groups.iter().map(|group| self.flow(field, group, face)).collect();
        let mut totals = [Graph::ZERO; 3];
        for (group, flow) in groups.iter().zip(&flows) {
            let outer = self.mean_over(group.outer, face.site());
            let outer = self.at_share(outer, face, Number::fraction(1, 2));
            let (size, at_node) =
                (self.graph.call(Builtin::Abs, vec![outer]), self.outer_over_cell(group.outer));
            let factors = [size, self.at_node(at_node, false), outer];
            for ((total, factor), part) in totals.iter_mut().zip(factors).zip([
                flow.speed,
                flow.diffusion,
                flow.least_diffusion,
            ]) {
                let term = self.graph.multiply(factor, part);
                *total = self.graph.add(*total, term);
            }
        }
        let [speed, diffusion, least_diffusion] = totals;
        let share = self.upwind_share(speed, least_diffusion, face.axis);
        let fluxes = flows.iter().map(|flow| {
            let carried = self.blend(flow.central, flow.upwind, share);
            self.graph.add(flow.diffusive, carried)
        });
        Passage { fluxes: fluxes.collect(), diffusion, speed }
    }

    /// `1 - 2/Pe`, or zero if that is negative: what diffusion cannot make up for.
    fn upwind_share(&mut self, speed: Id, diffusion: Id, axis: usize) -> Id {
        if speed == Graph::ZERO || diffusion == Graph::ZERO {
            return if speed == Graph::ZERO { Graph::ZERO } else { Graph::ONE };
        }
        let size = self.graph.call(Builtin::Abs, vec![diffusion]);
        let ratio = self.graph.product([(size, 1), (speed, -1)]);
        let ratio = self.per_spacing(ratio, axis);
        let share = self.graph.sum([(Graph::ONE, Number::ONE), (ratio, Number::integer(-2))]);
        self.graph.call(Builtin::Max, vec![share, Graph::ZERO])
    }

    /// 1 if the node's cell ends at a wall on this `side`, else 0.
    fn has_wall(&mut self, axis: usize, side: i64) -> Id {
        self.graph.symbol(Symbol::Wall(WallInput::Side { axis, is_high: side > 0 }))
    }

    /// `flux`, unless this `side` of the cell is a wall.
    fn or_wall_flux(&mut self, flux: Id, field: usize, group: usize, axis: usize, side: i64) -> Id {
        if !self.at_wall {
            return flux;
        }
        // The ghost node makes the central difference across the wall that of its condition.
        let written = self.graph.by_chain_rule(self.balances[field].groups[group].fluxes[axis]);
        let wall = Site::edge(axis, if side > 0 { 0 } else { -1 });
        let averaged = self.mean_over(written, wall);
        let mut at_wall = self.at_node(averaged, false);
        if group == 0 {
            let (own, integrands) =
                (self.value(field, &[]), self.balances[field].groups[0].integrands);
            let integral = self.integral_by_terms(field, integrands[axis], own);
            at_wall = self.graph.add(at_wall, integral);
            let [is_given, inflow] =
                [WallInput::HasInflow { field, axis }, WallInput::Inflow { field, axis }]
                    .map(|input| self.graph.symbol(Symbol::Wall(input)));
            let area = self.mean_over(self.balances[field].metric, wall);
            let given = self.graph.multiply(area, inflow);
            let given = self.graph.scale(given, Number::integer(side));
            at_wall = self.graph.select(is_given, given, at_wall);
        }
        let has_wall = self.has_wall(axis, side);
        self.graph.select(has_wall, at_wall, flux)
    }

    /// A pair of values at the two faces, with the inner one in place of one at a wall.
    fn inner_faces(&mut self, [low, high]: [Id; 2], axis: usize) -> [Id; 2] {
        if !self.at_wall {
            return [low, high];
        }
        let [below, above] = [-1, 1].map(|side| self.has_wall(axis, side));
        [self.graph.select(below, high, low), self.graph.select(above, low, high)]
    }

    /// A cell at a wall is half as wide.
    fn per_width(&mut self, id: Id, axis: usize) -> Id {
        let per_spacing = self.per_spacing(id, axis);
        if !self.at_wall {
            return per_spacing;
        }
        let [below, above] = [-1, 1].map(|side| self.has_wall(axis, side));
        let factor = self.graph.sum([Graph::ONE, below, above].map(|id| (id, Number::ONE)));
        self.graph.multiply(per_spacing, factor)
    }

    fn per_capacity(&mut self, id: Id, field: usize) -> Id {
        let capacity = self.at_node(self.balances[field].storage.capacity, true);
        self.graph.product([(id, 1), (capacity, -1)])
    }

    /// The central difference along `axis`, at the node `away`.
    pub(super) fn slope(&mut self, field: usize, axis: usize, away: &[(usize, i8)]) -> Id {
        let [below, own, above] =
            [-1, 0, 1].map(|by| self.value(field, &[away, &[(axis, by)]].concat()));
        let half = Number::fraction(1, 2);
        let mut rise = self.graph.sum([(above, half), (below, -half)]);
        if self.at_wall {
            // A wall that gives the flux has a mere mirror image beyond it, so this is one-sided.
            let bend = self.graph.sum([(own, Number::ONE), (above, -half), (below, -half)]);
            let [low, high] = [-1, 1].map(|side| self.has_wall(axis, side));
            let side = self.graph.subtract(high, low);
            let is_given = self.graph.symbol(Symbol::Wall(WallInput::HasInflow { field, axis }));
            let correction = self.graph.product([(is_given, 1), (side, 1), (bend, 1)]);
            rise = self.graph.add(rise, correction);
        }
        self.per_spacing(rise, axis)
    }

    /// `id` with the node's values and central differences.
    pub(super) fn at_node(&mut self, id: Id, needs_average: bool) -> Id {
        let id = if needs_average { self.mean_over(id, Site::CELL) } else { id };
        self.with_jets(id, &mut Self::central)
    }

    fn central(&mut self, jet: Jet) -> Id {
        let axes: Vec<usize> =
            (0..3).flat_map(|axis| std::iter::repeat_n(axis, jet.orders[axis].into())).collect();
        let (axis, [below, above]) = match axes[..] {
            [] => return self.value(jet.field, &[]),
            [axis] => return self.slope(jet.field, axis, &[]),
            [axis, other, ..] if axis == other => {
                let rises = [-1, 0].map(|low| self.rise(jet.field, axis, low));
                (axis, rises.map(|rise| self.per_spacing(rise, axis)))
            }
            [axis, other, ..] => {
                let slopes = [-1, 1].map(|by| self.slope(jet.field, other, &[(axis, by)]));
                (axis, slopes.map(|slope| self.graph.scale(slope, Number::fraction(1, 2))))
            }
        };
        let change = self.graph.subtract(above, below);
        self.per_spacing(change, axis)
    }

    /// Terms that are no divergence take plain differences. Where they carry the unknown faster
    /// than it diffuses, those blend into the Lax-Friedrichs form of a Hamiltonian.
    fn add_plain(&mut self, field: usize, node: &mut NodeBalance) {
        let plain = self.mean_over(self.balances[field].plain, Site::CELL);
        let first_order = self
            .graph
            .terms(plain)
            .into_iter()
            .filter(|term| !self.graph.depends(term.0).any(Depends::CURVATURE));
        let first_order: Vec<(Id, Number)> = first_order.collect();
        let first_order = self.graph.sum(first_order);
        let mut slopes: Vec<(Jet, Id)> = Vec::new();
        for &axis in self.axes {
            let (jet, curvature) =
                (Jet::value(field).along(axis, 1), Jet::value(field).along(axis, 2));
            let diffusion = self.graph.partial(plain, Symbol::Jet(curvature));
            let diffusion = self.at_node(diffusion, false);
            node.diffusion[axis] = self.graph.add(node.diffusion[axis], diffusion);
            let velocity = self.graph.partial(first_order, Symbol::Jet(jet));
            if velocity == Graph::ZERO {
                continue;
            }
            let one_sided = [0, 1].map(|side| {
                let [low, high] =
                    [-1, 0].map(|low| self.beside(field, Face { axis, low }, side, true));
                let rise = self.graph.subtract(high, low);
                self.per_spacing(rise, axis)
            });
            let [behind, ahead] = one_sided.map(|slope| {
                let at = self.with_jets(velocity, &mut |own, other| {
                    if other == jet { slope } else { own.central(other) }
                });
                self.graph.call(Builtin::Abs, vec![at])
            });
            let speed = self.graph.greater(behind, ahead);
            node.speed[axis] = self.graph.add(node.speed[axis], speed);
            let share = self.upwind_share(node.speed[axis], node.diffusion[axis], axis);
            let (central, limited) = (self.central(jet), self.mean(one_sided));
            slopes.push((jet, self.blend(central, limited, share)));
            let kink = self.graph.subtract(one_sided[1], one_sided[0]);
            let damping = self.graph.product([(share, 1), (speed, 1), (kink, 1)]);
            node.rate =
                self.graph.sum([(node.rate, Number::ONE), (damping, Number::fraction(1, 2))]);
        }
        let value = self.with_jets(plain, &mut |own, jet| {
            slopes
                .iter()
                .find(|slope| slope.0 == jet)
                .map_or_else(|| own.central(jet), |slope| slope.1)
        });
        node.rate = self.graph.add(node.rate, value);
    }

    /// The coefficients of one equation. Speeds are bounds, without a sign.
    pub(super) fn linearised(&mut self, equation: usize, node: &NodeBalance) -> Vec<LinearTerm> {
        let mut found: Vec<LinearTerm> = Vec::new();
        for field in 0..self.balances.len() {
            let reaction = self.graph.partial(node.source, Symbol::Jet(Jet::value(field)));
            let mut entries = vec![(Role::Reaction, self.at_node(reaction, false))];
            for &axis in self.axes {
                if field == equation {
                    entries.extend([
                        (Role::Diffusion(axis), node.diffusion[axis]),
                        (Role::Velocity(axis), node.speed[axis]),
                    ]);
                } else {
                    entries.push((
                        Role::Diffusion(axis),
                        self.second_order(equation, field, [axis; 2]),
                    ));
                }
                for &other in self.axes.iter().filter(|&&other| other > axis) {
                    entries.push((
                        Role::Mixed(3 - axis - other),
                        self.second_order(equation, field, [axis, other]),
                    ));
                }
            }
            for (role, value) in entries.into_iter().filter(|entry| entry.1 != Graph::ZERO) {
                found.push(LinearTerm {
                    equation,
                    field,
                    role,
                    value: self.per_capacity(value, equation),
                });
            }
        }
        found
    }

    /// The factor of the second derivative of `field` along these axes.
    fn second_order(&mut self, equation: usize, field: usize, [a, b]: [usize; 2]) -> Id {
        let (balance, value) = (&self.balances[equation], Jet::value(field));
        let mut sum = self.graph.partial(balance.plain, Symbol::Jet(value.along(a, 1).along(b, 1)));
        for group in &balance.groups {
            for (outward, inward) in [(a, b), (b, a)].into_iter().take(1 + usize::from(a != b)) {
                let flux = self.graph.by_chain_rule(group.fluxes[outward]);
                let factor = self.graph.partial(flux, Symbol::Jet(value.along(inward, 1)));
                let term = self.graph.multiply(group.outer, factor);
                sum = self.graph.add(sum, term);
            }
        }
        self.at_node(sum, true)
    }
}
