//! The flux through one face of a cell. Both of its nodes work it out from the same values.
//!
//! Convection is central up to a cell Péclet number of 2. Beyond that it blends into Rusanov's flux
//! between limited linear profiles (van Leer, J. Comput. Phys. 32, 1979), just fast enough to keep
//! the solution within its bounds.

use super::{Site, Volumes};
use crate::algebra::{Builtin, Depends, Graph, Id, Jet, Node, Number, Polynomial, Symbol};
use crate::derive::TermGroup;

/// Between the node `low` away along `axis` and the next.
#[derive(Clone, Copy)]
pub struct Face {
    pub axis: usize,
    pub low: i8,
}

impl Face {
    pub fn site(self) -> Site {
        Site::edge(self.axis, self.low)
    }
}

/// One group's flux through a face, before convection is blended.
pub struct Flow {
    pub diffusive: Id,
    pub central: Id,
    pub upwind: Id,
    /// How fast the unknown is carried, and the least and the greatest that it diffuses.
    pub speed: Id,
    pub least_diffusion: Id,
    pub diffusion: Id,
}

/// A flux, sorted by what its terms do with the unknown's own slope across the face.
#[derive(Default)]
struct Sorted {
    /// Multiples of the slope, whose coefficients have no derivative.
    conductivities: Vec<(Id, Number)>,
    /// Coefficients of `K(u)_x`, with `K`.
    potentials: Vec<(Id, Id)>,
    nonlinear: Vec<(Id, Number)>,
    carried: Vec<(Id, Number)>,
}

/// Where, from the middle of an interval, Gauss's rules take a function, and with what weight.
const GAUSS: [&[(f64, (i64, i64))]; 3] = [
    &[(0.0, (1, 1))],
    &[(-0.288_675_134_594_812_9, (1, 2)), (0.288_675_134_594_812_9, (1, 2))],
    &[(-0.387_298_334_620_741_7, (5, 18)), (0.0, (4, 9)), (0.387_298_334_620_741_7, (5, 18))],
];

impl Volumes<'_> {
    pub(super) fn flow(&mut self, field: usize, group: &TermGroup, face: Face) -> Flow {
        let sorted = self.sorted(field, group.fluxes[face.axis], face.axis);
        let mut flow = Flow {
            diffusive: Graph::ZERO,
            central: Graph::ZERO,
            upwind: Graph::ZERO,
            speed: Graph::ZERO,
            least_diffusion: Graph::ZERO,
            diffusion: Graph::ZERO,
        };
        let conductivity = self.graph.sum(sorted.conductivities);
        self.conduct(&mut flow, field, conductivity, face);
        for (coefficient, potential) in sorted.potentials {
            self.follow_potential(&mut flow, field, [coefficient, potential], face);
        }
        for (term, weight) in sorted.nonlinear {
            let term = self.graph.scale(term, weight);
            let slope =
                self.graph.partial(term, Symbol::Jet(Jet::value(field).along(face.axis, 1)));
            let [flux, diffusion] = [term, slope].map(|id| {
                let averaged = self.conductance(id, face.site());
                self.at_share(averaged, face, Number::fraction(1, 2))
            });
            self.add_diffusion(&mut flow, flux, [diffusion; 2]);
        }
        self.carry(&mut flow, field, group, face);
        flow
    }

    fn sorted(&mut self, field: usize, flux: Id, axis: usize) -> Sorted {
        let slope = Jet::value(field).along(axis, 1);
        let (mut sorted, mut rest): (Sorted, Vec<(Id, Number)>) = Default::default();
        let expanded = Polynomial::expand(self.graph, flux).to_expression(self.graph);
        for (term, weight) in self.graph.terms(expanded) {
            let potential = self.graph.factors(term).into_iter().find_map(|(factor, power)| {
                match *self.graph.node(factor) {
                    Node::Flux(own, potential) if own == axis && power == 1 => {
                        Some((factor, potential))
                    }
                    _ => None,
                }
            });
            if let Some((derivative, potential)) = potential {
                let coefficient = self.graph.product([(term, 1), (derivative, -1)]);
                let has_own = |id: Id| self.graph.jets(id).contains(&Jet::value(field));
                // `n*K(c)_x` carries `n`, and so needs to be taken from upwind.
                if !self.graph.depends(coefficient).any(Depends::DERIVATIVE)
                    && (has_own(potential) || !has_own(coefficient))
                {
                    sorted.potentials.push((self.graph.scale(coefficient, weight), potential));
                    continue;
                }
            }
            rest.push((self.graph.by_chain_rule(term), weight));
        }
        let rest = self.graph.sum(rest);
        let rest = Polynomial::expand(self.graph, rest).to_expression(self.graph);
        for (term, weight) in self.graph.terms(rest) {
            let coefficient = self.graph.partial(term, Symbol::Jet(slope));
            let is_linear = !self.graph.depends(coefficient).any(Depends::DERIVATIVE) && {
                let without = self.graph.substitute(term, &mut |_, symbol| {
                    (symbol == Symbol::Jet(slope)).then_some(Graph::ZERO)
                });
                without == Graph::ZERO
            };
            match coefficient {
                _ if !self.graph.jets(term).contains(&slope) => sorted.carried.push((term, weight)),
                _ if is_linear => sorted.conductivities.push((coefficient, weight)),
                _ => sorted.nonlinear.push((term, weight)),
            }
        }
        sorted
    }

    fn add_diffusion(&mut self, flow: &mut Flow, flux: Id, [least, greatest]: [Id; 2]) {
        flow.diffusive = self.graph.add(flow.diffusive, flux);
        flow.least_diffusion = self.graph.add(flow.least_diffusion, least);
        flow.diffusion = self.graph.add(flow.diffusion, greatest);
    }

    /// A conductivity that depends on the unknown is averaged over the interval of its values, and
    /// never harmonically: that would freeze a front where it vanishes.
    fn conduct(&mut self, flow: &mut Flow, field: usize, conductivity: Id, face: Face) {
        let (weight, bare) = self.graph.split_weight(conductivity);
        let own = self.graph.factors(bare).into_iter().filter(|&(factor, _)| {
            self.graph.depends(factor).any(Depends::VALUE)
                && self.graph.is_function_of(factor, field)
        });
        let own: Vec<(Id, i32)> = own.collect();
        let own = self.graph.product(own);
        let is_tabulated = self.graph.degree(own, Depends::VALUE).is_none_or(|degree| degree > 5);
        let tabulated = if is_tabulated { own } else { Graph::ONE };
        let rest = self.graph.product([(bare, 1), (tabulated, -1)]);
        let rest = self.graph.scale(rest, weight);
        let points = self
            .graph
            .degree(rest, Depends::VALUE)
            .map_or(2, |degree| (degree as usize / 2 + 1).min(3));
        let rest = self.conductance(rest, face.site());
        let samples = GAUSS[points - 1].iter().map(|&(away, (top, bottom))| {
            let share =
                if away == 0.0 { Number::fraction(1, 2) } else { Number::rounded(0.5 + away) };
            (self.at_share(rest, face, share), Number::fraction(top, bottom))
        });
        let samples: Vec<(Id, Number)> = samples.collect();
        let mean = self.graph.sum(samples);

        let rise = if is_tabulated {
            let [below, above] = [face.low, face.low + 1].map(|by| {
                let value = self.value(field, &[(face.axis, by)]);
                self.integral(field, own, value)
            });
            self.graph.subtract(above, below)
        } else {
            self.rise(field, face.axis, face.low)
        };
        let gradient = self.per_spacing(rise, face.axis);
        let flux = self.graph.multiply(mean, gradient);
        let at_ends =
            [Number::ZERO, Number::ONE].map(|share| self.at_share(tabulated, face, share));
        let least = self.least_in_size(at_ends);
        // A node's own value is what the flux is sensitive to.
        let at_node = if face.low == 0 { Number::ZERO } else { Number::ONE };
        let (rest_at_node, own_at_node) =
            (self.at_share(rest, face, at_node), self.at_share(tabulated, face, at_node));
        let diffusion =
            [self.graph.multiply(mean, least), self.graph.multiply(rest_at_node, own_at_node)];
        self.add_diffusion(flow, flux, diffusion);
    }

    fn least_in_size(&mut self, [a, b]: [Id; 2]) -> Id {
        if a == b {
            return a;
        }
        let sizes = [a, b].map(|id| self.graph.call(Builtin::Abs, vec![id]));
        self.graph.call(Builtin::Min, sizes.to_vec())
    }

    fn follow_potential(
        &mut self,
        flow: &mut Flow,
        field: usize,
        [coefficient, potential]: [Id; 2],
        face: Face,
    ) {
        let slope = self.graph.partial(potential, Symbol::Jet(Jet::value(field)));
        let [potentials, slopes] = [potential, slope].map(|id| {
            [(face.low, Number::ZERO), (face.low + 1, Number::ONE)].map(|(by, share)| {
                let averaged = self.mean_over(id, Site::cell(face.axis, by));
                self.at_share(averaged, face, share)
            })
        });
        let coefficient = self.conductance(coefficient, face.site());
        let coefficient = self.at_share(coefficient, face, Number::fraction(1, 2));
        let rise = self.graph.subtract(potentials[1], potentials[0]);
        let gradient = self.per_spacing(rise, face.axis);
        let (least, at_node) = (self.least_in_size(slopes), slopes[usize::from(face.low != 0)]);
        let [flux, least, at_node] =
            [gradient, least, at_node].map(|id| self.graph.multiply(coefficient, id));
        self.add_diffusion(flow, flux, [least, at_node]);
    }

    /// What a group carries through a face, with position averaged and the unknowns still open.
    fn carried(&mut self, field: usize, group: &TermGroup, face: Face) -> Id {
        let terms = self.sorted(field, group.fluxes[face.axis], face.axis).carried.into_iter();
        let averaged =
            terms.map(|(term, weight)| match self.graph.depends(term).any(Depends::DERIVATIVE) {
                // As in Darcy's law, where it must be the conductance of the pressure's own
                // equation.
                true => (self.conductance(term, face.site()), weight),
                false => (self.mean_over(term, face.site()), weight),
            });
        let mut averaged: Vec<(Id, Number)> = averaged.collect();
        let value = self.graph.jet(Jet::value(field));
        averaged
            .push((self.integral_by_terms(field, group.integrands[face.axis], value), Number::ONE));
        self.graph.sum(averaged)
    }

    /// Factors that change in time stay outside the tables.
    pub(super) fn integral_by_terms(&mut self, field: usize, integrand: Id, value: Id) -> Id {
        let mut terms = self.graph.terms(integrand);
        for (term, _) in &mut terms {
            let (own, uniform): (Vec<_>, Vec<_>) = self
                .graph
                .factors(*term)
                .into_iter()
                .partition(|factor| self.graph.depends(factor.0).any(Depends::VALUE));
            let own = self.graph.product(own);
            let integral = self.integral(field, own, value);
            *term = self.graph.product(uniform.into_iter().chain([(integral, 1)]));
        }
        self.graph.sum(terms)
    }

    /// The derivative of what `equation` carries by the value of `field`.
    fn speed(&mut self, equation: usize, field: usize, group: &TermGroup, face: Face) -> Id {
        let carried = self.carried(equation, group, face);
        let slope = self.graph.partial(carried, Symbol::Jet(Jet::value(field)));
        let of_integral = if equation == field { group.integrands[face.axis] } else { Graph::ZERO };
        self.graph.add(slope, of_integral)
    }

    fn carry(&mut self, flow: &mut Flow, field: usize, group: &TermGroup, face: Face) {
        let carried = self.carried(field, group, face);
        let own_speed = self.speed(field, field, group, face);
        let partners =
            if group.outer == Graph::ONE { self.partners(field, face) } else { vec![field] };
        if own_speed == Graph::ZERO && partners.len() == 1 {
            flow.central = self.at_share(carried, face, Number::fraction(1, 2));
            flow.upwind = flow.central;
            return;
        }
        // A steeper limiter can pick the wrong shock of a flux that is not convex (Kurganov,
        // Petrova and Popov, SIAM J. Sci. Comput. 29, 2007).
        let is_convex = self.is_convex(field, &partners, group, face);
        let speed = if partners.len() == 1 {
            self.graph.call(Builtin::Abs, vec![own_speed])
        } else {
            self.fastest_wave(field, &partners, face)
        };
        let shares = if is_convex { 1 } else { 4 };
        let speeds: Vec<Id> = (0..=shares)
            .map(|share| {
                self.moved(speed, face, &partners, &|own, field| {
                    own.between(field, face, Number::fraction(share, shares))
                })
            })
            .collect();
        flow.speed =
            speeds.into_iter().reduce(|a, b| self.graph.greater(a, b)).unwrap_or(Graph::ZERO);

        let at_nodes = [Number::ZERO, Number::ONE].map(|share| {
            self.moved(carried, face, &partners, &|own, field| own.between(field, face, share))
        });
        flow.central = self.mean(at_nodes);
        let at_sides = [0, 1].map(|side| {
            self.moved(carried, face, &partners, &|own, field| {
                own.beside(field, face, side, is_convex)
            })
        });
        let [left, right] = [0, 1].map(|side| self.beside(field, face, side, is_convex));
        let (mean, jump) = (self.mean(at_sides), self.graph.subtract(right, left));
        let outer = self.at_node(group.outer, true);
        let sign = self.graph.call(Builtin::Sign, vec![outer]);
        let damping = self.graph.product([(flow.speed, 1), (jump, 1), (sign, 1)]);
        flow.upwind = self.graph.sum([(mean, Number::ONE), (damping, Number::fraction(1, 2))]);
    }

    /// Whether the waves' speeds are sure to be monotone between two states, as far as the form of
    /// the fluxes tells: each unknown's own speed is linear in it, and no flux is cubic in another.
    fn is_convex(
        &mut self,
        field: usize,
        partners: &[usize],
        group: &TermGroup,
        face: Face,
    ) -> bool {
        let balances = self.balances;
        let mut pairs = partners.iter().flat_map(|&row| partners.iter().map(move |&by| (row, by)));
        pairs.all(|(row, by)| {
            let speed = self.speed(
                row,
                by,
                if row == field { group } else { &balances[row].groups[0] },
                face,
            );
            let alone = self.graph.substitute(speed, &mut |graph, symbol| match symbol {
                Symbol::Jet(jet) if jet.field != by && partners.contains(&jet.field) => {
                    Some(graph.symbol(Symbol::Pi))
                }
                _ => None,
            });
            self.graph.degree(alone, Depends::VALUE).map_or(row != by, |degree| degree <= 1)
        })
    }

    /// The unknowns that carry this one and are carried by it, so that they form waves together.
    fn partners(&mut self, field: usize, face: Face) -> Vec<usize> {
        let (balances, count) = (self.balances, self.balances.len());
        let mut reaches: Vec<Vec<bool>> = (0..count)
            .map(|equation| {
                let carried = self.carried(equation, &balances[equation].groups[0], face);
                let jets = self.graph.jets(carried);
                (0..count)
                    .map(|other| other == equation || jets.contains(&Jet::value(other)))
                    .collect()
            })
            .collect();
        for (through, from, to) in (0..count.pow(3))
            .map(|index| (index / count / count, index / count % count, index % count))
        {
            reaches[from][to] |= reaches[from][through] && reaches[through][to];
        }
        (0..count).filter(|&other| reaches[field][other] && reaches[other][field]).collect()
    }

    /// A bound on the real eigenvalues of the partners' Jacobian from their mean and variance
    /// (Samuelson's inequality), which is exact for two. It is in the units of `field`'s equation.
    fn fastest_wave(&mut self, field: usize, partners: &[usize], face: Face) -> Id {
        let (balances, count) = (self.balances, partners.len() as i64);
        let entry = |own: &mut Self, equation: usize, other: usize| {
            let speed = own.speed(equation, other, &balances[equation].groups[0], face);
            let capacity = own.mean_over(balances[equation].storage.capacity, face.site());
            own.graph.product([(speed, 1), (capacity, -1)])
        };
        let (mut trace, mut squares) = (Graph::ZERO, Graph::ZERO);
        for &row in partners {
            let diagonal = entry(self, row, row);
            trace = self.graph.add(trace, diagonal);
            for &column in partners {
                let (there, back) = (entry(self, row, column), entry(self, column, row));
                let product = self.graph.multiply(there, back);
                squares = self.graph.add(squares, product);
            }
        }
        let trace_squared = self.graph.multiply(trace, trace);
        let spread = self.graph.sum([
            (squares, Number::fraction(count - 1, count)),
            (trace_squared, Number::fraction(1 - count, count * count)),
        ]);
        let [centre, spread] = [trace, spread].map(|id| self.graph.call(Builtin::Abs, vec![id]));
        let radius = self.graph.call(Builtin::Sqrt, vec![spread]);
        let fastest = self.graph.sum([(centre, Number::fraction(1, count)), (radius, Number::ONE)]);
        let capacity = self.mean_over(balances[field].storage.capacity, face.site());
        self.graph.multiply(fastest, capacity)
    }

    /// The unknown at this share of the way across the face.
    fn between(&mut self, field: usize, face: Face, share: Number) -> Id {
        let [below, above] =
            [face.low, face.low + 1].map(|by| self.value(field, &[(face.axis, by)]));
        self.graph.sum([(below, Number::ONE + -share), (above, share)])
    }

    /// The unknown at the face, on the limited profile of the cell on one `side` of it.
    pub(super) fn beside(&mut self, field: usize, face: Face, side: i8, is_steep: bool) -> Id {
        let value = self.value(field, &[(face.axis, face.low + side)]);
        let rise = self.limited_rise(field, face.axis, face.low + side, is_steep);
        self.graph.sum([(value, Number::ONE), (rise, Number::fraction(1 - 2 * i64::from(side), 2))])
    }

    /// Across the cell `by` away: monotonised central if `is_steep`, and else minmod.
    pub(super) fn limited_rise(&mut self, field: usize, axis: usize, by: i8, is_steep: bool) -> Id {
        let rises = [by - 1, by].map(|low| self.rise(field, axis, low));
        let central = self.graph.sum(rises.map(|rise| (rise, Number::fraction(1, 4))));
        let parts =
            [(Builtin::Min, Builtin::Max), (Builtin::Max, Builtin::Min)].map(|(inner, outer)| {
                let mut bound = self.graph.call(inner, rises.to_vec());
                if is_steep {
                    bound = self.graph.call(inner, vec![bound, central]);
                }
                (
                    self.graph.call(outer, vec![bound, Graph::ZERO]),
                    Number::integer(1 + i64::from(is_steep)),
                )
            });
        self.graph.sum(parts)
    }

    /// `id` with every unknown at this share of the way across the face.
    pub(super) fn at_share(&mut self, id: Id, face: Face, share: Number) -> Id {
        let all: Vec<usize> = (0..self.balances.len()).collect();
        self.moved(id, face, &all, &|own, field| own.between(field, face, share))
    }

    /// `id` at the face, with the values of `fields` from `value` and those of the others halfway.
    fn moved(
        &mut self,
        id: Id,
        face: Face,
        fields: &[usize],
        value: &dyn Fn(&mut Self, usize) -> Id,
    ) -> Id {
        self.with_jets(id, &mut |own, jet| match jet.orders.iter().position(|&order| order > 0) {
            None if fields.contains(&jet.field) => value(own, jet.field),
            None => own.between(jet.field, face, Number::fraction(1, 2)),
            Some(axis) if axis == face.axis => {
                let rise = own.rise(jet.field, axis, face.low);
                own.per_spacing(rise, axis)
            }
            Some(axis) => {
                let slopes = [face.low, face.low + 1]
                    .map(|by| own.slope(jet.field, axis, &[(face.axis, by)]));
                own.mean(slopes)
            }
        })
    }

    pub(super) fn with_jets(&mut self, id: Id, image: &mut dyn FnMut(&mut Self, Jet) -> Id) -> Id {
        let jets = self.graph.jets(id);
        let images: Vec<Id> = jets.iter().map(|&jet| image(self, jet)).collect();
        self.graph.substitute(id, &mut |_, symbol| {
            jets.iter().position(|&jet| Symbol::Jet(jet) == symbol).map(|index| images[index])
        })
    }
}
