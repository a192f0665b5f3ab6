//! Replaces each function of position by its average over a cell or an edge, which the runtime
//! finds once. So an interface counts wherever it lies between the nodes.

use std::collections::BTreeMap;

use super::Volumes;
use crate::algebra::{Depends, Graph, Id, Monomial, Number, Symbol};

/// The cell around a node, or the edge from that node to the next along an axis.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Site {
    pub offset: [i8; 3],
    pub edge: Option<usize>,
}

impl Site {
    pub const CELL: Self = Self { offset: [0; 3], edge: None };

    pub fn cell(axis: usize, by: i8) -> Self {
        Self { offset: std::array::from_fn(|own| if own == axis { by } else { 0 }), edge: None }
    }

    pub fn edge(axis: usize, low: i8) -> Self {
        Self { edge: Some(axis), ..Self::cell(axis, low) }
    }
}

/// Named as the runtime's `Rule`, which says what each means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Mean,
    Midpoint,
    Harmonic,
    Mixture,
}

#[derive(PartialEq)]
pub struct Average {
    pub site: Site,
    pub rule: Rule,
    /// One, but for a mixture.
    pub functions: Vec<Id>,
}

impl Average {
    /// A mixture gives the share of its first material, and then each function in both materials.
    fn outputs(&self) -> usize {
        if self.rule == Rule::Mixture { 1 + 2 * self.functions.len() } else { 1 }
    }
}

impl Volumes<'_> {
    /// The number of the average's first output.
    pub(super) fn register(&mut self, site: Site, rule: Rule, functions: Vec<Id>) -> usize {
        let average = Average { site, rule, functions };
        let place = self.averages.iter().position(|known| *known == average).unwrap_or_else(|| {
            self.averages.push(average);
            self.averages.len() - 1
        });
        self.averages[..place].iter().map(Average::outputs).sum()
    }

    fn output(&mut self, index: usize, functions: &[Id]) -> Id {
        let all = functions.iter().fold(Depends::NOTHING, |all, &id| all | self.graph.depends(id));
        self.graph.symbol(Symbol::Average { index, axes: all & Depends::POSITION })
    }

    fn is_polynomial(&mut self, id: Id) -> bool {
        self.graph.degree(id, Depends::POSITION).is_some()
    }

    /// Of a function of position alone. Polynomials, such as the `r^2` of a sphere, are geometry
    /// and not material, so they count where the face is.
    fn average(&mut self, id: Id, mut site: Site, mut rule: Rule) -> Id {
        let depends = self.graph.depends(id);
        for axis in (0..3).filter(|&axis| !depends.any(Depends::axis(axis))) {
            site.offset[axis] = 0;
            site.edge = site.edge.filter(|&along| along != axis);
        }
        if site.edge.is_some() && self.is_polynomial(id) {
            rule = Rule::Midpoint;
        } else if site.edge.is_none() && rule == Rule::Harmonic {
            rule = Rule::Mean;
        }
        let index = self.register(site, rule, vec![id]);
        self.output(index, &[id])
    }

    /// The arithmetic mean, term by term.
    pub(super) fn mean_over(&mut self, id: Id, site: Site) -> Id {
        if is_fixed_in_place(self.graph, id) {
            return self.average(id, site, Rule::Mean);
        }
        let terms = self.graph.terms(id).into_iter();
        let means: Vec<(Id, Number)> = terms
            .map(|(term, weight)| (self.product_over(term, site, Rule::Mean), weight))
            .collect();
        self.graph.sum(means)
    }

    /// The conductance of an edge: the harmonic mean along it.
    pub(super) fn conductance(&mut self, id: Id, site: Site) -> Id {
        let (weight, bare) = self.graph.split_weight(id);
        let mean = self.product_over(bare, site, Rule::Harmonic);
        self.graph.scale(mean, weight)
    }

    fn product_over(&mut self, id: Id, site: Site, rule: Rule) -> Id {
        let (placed, mut factors): (Monomial, Monomial) = self
            .graph
            .factors(id)
            .into_iter()
            .partition(|factor| self.graph.depends(factor.0).any(Depends::POSITION));
        let (fixed, mixed): (Monomial, Monomial) =
            placed.iter().partition(|factor| is_fixed_in_place(self.graph, factor.0));
        let mixed = self.graph.product(mixed);
        let atoms = atoms_of(self.graph, mixed);
        if !atoms.iter().all(|&atom| self.is_polynomial(atom)) {
            let whole = self.graph.product(placed);
            factors.push((self.mixture(whole, site, rule), 1));
            return self.graph.product(factors);
        }
        let means: Vec<Id> =
            atoms.iter().map(|&atom| self.average(atom, site, Rule::Midpoint)).collect();
        factors.push((replaced(self.graph, mixed, &atoms, &means), 1));

        // Factors along different axes average apart, and then need no table over the whole grid.
        let is_separable = fixed
            .iter()
            .all(|factor| (self.graph.depends(factor.0) & Depends::POSITION).count() == 1);
        let mut groups: BTreeMap<(Depends, bool), Monomial> = BTreeMap::new();
        for factor in fixed {
            let axes = if is_separable {
                self.graph.depends(factor.0) & Depends::POSITION
            } else {
                Depends::NOTHING
            };
            let is_geometry =
                rule == Rule::Harmonic && factor.1 > 0 && self.is_polynomial(factor.0);
            groups.entry((axes, is_geometry)).or_default().push(factor);
        }
        for group in groups.into_values() {
            let function = self.graph.product(group);
            factors.push((self.average(function, site, rule), 1));
        }
        self.graph.product(factors)
    }

    /// Where position and the solution cannot be told apart, as in `if(x < a, k(T), 2)`, the site
    /// is taken as two materials. That is exact for one interface.
    fn mixture(&mut self, id: Id, site: Site, rule: Rule) -> Id {
        let atoms = atoms_of(self.graph, id);
        let first = self.register(site, Rule::Mixture, atoms.clone());
        let [a, b] = [0, 1].map(|material| {
            let outputs =
                (0..atoms.len()).map(|atom| self.output(first + 1 + 2 * atom + material, &atoms));
            let values: Vec<Id> = outputs.collect();
            replaced(self.graph, id, &atoms, &values)
        });
        let share = self.output(first, &atoms);
        if rule != Rule::Harmonic {
            return self.blend(b, a, share);
        }
        // One material may not conduct at all.
        let (crossed, tiny) = (self.blend(a, b, share), self.graph.number(Number::TINY));
        let divisor = self.graph.add(crossed, tiny);
        self.graph.product([(a, 1), (b, 1), (divisor, -1)])
    }

    /// The factor before a divergence. One over it is a capacity, which is what adds up in a cell.
    pub(super) fn outer_over_cell(&mut self, outer: Id) -> Id {
        if is_fixed_in_place(self.graph, outer) && !self.is_polynomial(outer) {
            let capacity = self.graph.product([(outer, -1)]);
            let mean = self.average(capacity, Site::CELL, Rule::Mean);
            self.graph.product([(mean, -1)])
        } else {
            self.mean_over(outer, Site::CELL)
        }
    }
}

/// Whether the runtime can average it. A smoothed jump has the spacing in it, which is no datum.
fn is_fixed_in_place(graph: &Graph, id: Id) -> bool {
    let (depends, is_spacing) =
        (graph.depends(id), |own: &Symbol| matches!(own, Symbol::Spacing(_)));
    depends.any(Depends::POSITION)
        && !depends.any(Depends::TIME | Depends::SOLUTION)
        && !graph.symbols(id, Depends::PARAMETER).iter().any(is_spacing)
}

/// The largest parts of `id` that depend on position alone.
fn atoms_of(graph: &mut Graph, id: Id) -> Vec<Id> {
    let mut atoms: Vec<Id> = Vec::new();
    graph.rewrite(id, &mut |graph, part| {
        let is_atom = is_fixed_in_place(graph, part);
        atoms.extend(is_atom.then_some(part));
        (is_atom || !graph.depends(part).any(Depends::POSITION)).then_some(part)
    });
    atoms
}

fn replaced(graph: &mut Graph, id: Id, atoms: &[Id], values: &[Id]) -> Id {
    graph.rewrite(id, &mut |_, part| {
        atoms.iter().position(|&atom| atom == part).map(|index| values[index])
    })
}
