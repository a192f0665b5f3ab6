//! The flux form: finite volumes around the nodes, with half cells at the walls. It is of order 2.
//!
//! It assumes a [`Balance`] per unknown. In its results a `Difference` of order zero is the value
//! at a node, and an `Average` is a function of position averaged over a cell or an edge.

mod average;
mod face;
mod jumps;
mod node;

use crate::algebra::{Graph, Id, Jet, Number, Symbol};
use crate::derive::{Balance, LinearTerm};
pub use average::Rule;
use average::{Average, Site};

pub struct FluxScheme {
    /// By unknown: the rate of change of its content, at an interior node and at a node of a wall.
    pub rates: Vec<Id>,
    pub wall_rates: Vec<Id>,
    /// The linearisation of those at any node, which bounds the spectrum.
    pub coefficients: Vec<LinearTerm>,
    pub averages: Vec<Average>,
    pub curves: Vec<Curve>,
    pub is_divergence: Vec<[bool; 3]>,
    /// Whether the rates read `Symbol::Blur`.
    pub blurs: bool,
}

/// Functions of one unknown that the runtime tabulates on common knots.
#[derive(PartialEq)]
pub struct Curve {
    pub field: usize,
    /// Each is a function, and another whose integral is added to it.
    pub parts: Vec<[Id; 2]>,
    /// If the curve is the unknown's content: the average that weighs each part.
    pub weights: Option<Vec<usize>>,
}

struct Volumes<'a> {
    graph: &'a mut Graph,
    axes: &'a [usize],
    balances: &'a [Balance],
    averages: Vec<Average>,
    curves: Vec<Curve>,
    blurs: bool,
    /// Whether the node may lie on a wall.
    at_wall: bool,
}

pub fn flux_scheme(graph: &mut Graph, axes: &[usize], balances: &[Balance]) -> FluxScheme {
    let mut volumes = Volumes {
        graph,
        axes,
        balances,
        averages: Vec::new(),
        curves: Vec::new(),
        blurs: false,
        at_wall: false,
    };
    let fields = 0..balances.len();
    let rates = fields.clone().map(|field| volumes.balance_at_node(field).rate).collect();
    volumes.at_wall = true;
    let (mut wall_rates, mut coefficients): (Vec<Id>, Vec<LinearTerm>) = Default::default();
    for field in fields {
        let node = volumes.balance_at_node(field);
        wall_rates.push(node.rate);
        coefficients.extend(volumes.linearised(field, &node));
        volumes.add_content(field);
    }
    let Volumes { averages, curves, blurs, .. } = volumes;
    let is_divergence = balances.iter().map(|balance| balance.is_divergence).collect();
    FluxScheme { rates, wall_rates, coefficients, averages, curves, is_divergence, blurs }
}

impl Volumes<'_> {
    fn add_content(&mut self, field: usize) {
        let parts = &self.balances[field].storage.parts;
        if !parts.is_empty() {
            let weights =
                parts.iter().map(|part| self.register(Site::CELL, Rule::Mean, vec![part.weight]));
            let weights = Some(weights.collect());
            let parts = parts.iter().map(|part| [part.content, part.capacity]).collect();
            self.curves.push(Curve { field, parts, weights });
        }
    }

    /// The integral of a function of one unknown, up to `value`.
    fn integral(&mut self, field: usize, integrand: Id, value: Id) -> Id {
        let curve = Curve { field, parts: vec![[Graph::ZERO, integrand]], weights: None };
        let index = self.curves.iter().position(|known| *known == curve).unwrap_or_else(|| {
            self.curves.push(curve);
            self.curves.len() - 1
        });
        self.graph.integral(index, value)
    }

    /// The unknown at the node that is so many nodes away along each of these axes.
    fn value(&mut self, field: usize, away: &[(usize, i8)]) -> Id {
        let jet = away.iter().fold(Jet::value(field), |jet, &(axis, by)| jet.shifted(axis, by));
        self.graph.symbol(Symbol::Difference(jet))
    }

    /// From the node `low` away along `axis` to the next.
    fn rise(&mut self, field: usize, axis: usize, low: i8) -> Id {
        let [below, above] = [low, low + 1].map(|by| self.value(field, &[(axis, by)]));
        self.graph.subtract(above, below)
    }

    fn per_spacing(&mut self, id: Id, axis: usize) -> Id {
        let spacing = self.graph.symbol(Symbol::Spacing(axis));
        self.graph.product([(id, 1), (spacing, -1)])
    }

    fn mean(&mut self, [a, b]: [Id; 2]) -> Id {
        self.graph.sum([a, b].map(|id| (id, Number::fraction(1, 2))))
    }

    /// `from + share * (to - from)`
    fn blend(&mut self, from: Id, to: Id, share: Id) -> Id {
        if share == Graph::ONE {
            return to;
        }
        let gap = self.graph.subtract(to, from);
        let moved = self.graph.multiply(share, gap);
        self.graph.add(from, moved)
    }
}
