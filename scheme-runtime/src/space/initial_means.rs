//! Initial data that the nodes do not resolve enter by their means over the true volume, so that
//! their integral is right on any grid.

use std::collections::BTreeSet;

use super::measure::mean;
use crate::expression::{Bounds, Expression, Shape};
use crate::material::{Box3, Profile, by_gauss};
use crate::method::Method;
use crate::policy;
use crate::problem::{Initial, Problem, Settings, Step};
use crate::region::{Index, LANES, Region, Span, halves, nodes, rows, volume};
use crate::step::{Level, Levels};

/// The halvings that all rough cells share, and the fewest that one gets. The errors of many cells
/// cancel, while a few may hold all of a spike.
const HALVINGS: usize = 1 << 11;
const HALVINGS_OF_A_SPIKE: usize = 1 << 15;
const FEWEST_HALVINGS: usize = 6;
/// See [`Profile::Formula`]. The quadrature of a narrow spike errs alike on every grid, so no
/// estimate would show its error.
const ALLOWANCE: f64 = 1.5;
const ALLOWANCE_OF_A_SPIKE: f64 = 0.02;

/// What has become of one unknown's initial data.
#[derive(Clone, Copy, Debug, Default)]
pub struct Intake {
    pub has_means: bool,
    /// The spread of the values at the nodes, which means may have lowered.
    pub height: f64,
    /// Set if they are a narrow spike, whose height says nothing of the scale of the solution. It
    /// has their floor and their mean.
    pub spike: Option<[f64; 2]>,
}

/// Assumes that the current level holds the values at the nodes. Collective.
pub fn take_in(
    problem: &Problem,
    levels: &mut Levels,
    field: usize,
    initial: &Initial<'_>,
) -> Intake {
    let (time, extent) = (problem.settings.start_time, levels.extent(problem, Level::Current));
    let spread = extent.spread(field);
    let at = |position: [f64; 3]| initial.at(position, time).unwrap_or(f64::NAN);
    let profile = match initial {
        // A run that takes no time is asked for the data themselves.
        _ if problem.settings.end_time == Some(time) => None,
        // Whoever names a difference scheme and its step wants that very scheme, as the paper's tables
        // do. It starts from the values at the nodes.
        _ if is_prescribed(&problem.settings) => None,
        // Each node of an unknown that is carried nowhere stands for itself alone.
        _ if !extent.is_finite || !problem.scheme.differentiated[field].contains(&true) => None,
        Initial::Formula(formula) if !formula.uses().opaque => {
            Some(Profile::Formula { formula, time, allowance: ALLOWANCE })
        }
        Initial::Formula(_) | Initial::Function(_) => Some(Profile::Code(
            &at,
            policy::SLIGHT_DATA * spread + policy::FLAT * extent.magnitude(field),
        )),
        Initial::Unstated | Initial::Nodes { .. } => None,
    };
    let Some(profile) = profile else {
        return Intake { has_means: false, height: spread, spike: spike(problem, levels, field) };
    };
    let cells = InitialCells { problem, field, profile, spread };
    let rough = cells.rough(levels);
    let means = cells.means(&rough, None);
    let anywhere = |holds: &dyn Fn(&CellMean) -> bool| {
        cells.count(means.iter().filter(|own| holds(own)).count()) > 0
    };
    let is_unresolved = anywhere(&|own| own.misfit.abs() > policy::UNRESOLVED_DATA * spread);
    let has_means = is_unresolved || anywhere(&|own| own.is_cut);
    let taken = || means.iter().filter(|own| is_unresolved || own.is_cut);
    cells.store(levels, taken());
    let spike = spike(problem, levels, field);
    if let (Some([floor, _]), true) = (spike, has_means) {
        // A spike that went to its nearest node would be off by up to half a cell, and by the same
        // on several grids in a row. Shared with the nodes around it, it keeps its centre.
        let shared = cells.means(&cells.rough_around(levels, &means), Some(floor));
        cells.store(levels, shared.iter());
    } else {
        // Which side of an interface a node's heat belongs to is a matter of the materials, which
        // a mean of the data alone would get wrong.
        let materials = problem.scheme.materials.iter().map(|own| problem.bind(&own.function));
        let parts: Vec<Expression> = materials.flat_map(|own| own.parts_in_position()).collect();
        let [current, _] = levels.surfaces();
        for own in taken().filter(|own| cells.is_at_interface(own.node, &parts)) {
            current.cell(field, own.node).set(profile.at(problem.domain.position(own.node)));
        }
    }
    Intake { has_means, height: spread, spike }
}

fn is_prescribed(settings: &Settings) -> bool {
    let is_named = settings.method != Method::Auto && !settings.method.is_controlled();
    is_named && !matches!(settings.step, Step::AtMost(_))
}

/// Collective.
fn spike(problem: &Problem, levels: &mut Levels, field: usize) -> Option<[f64; 2]> {
    let [low, high] = levels.extent(problem, Level::Current).ranges[field];
    let mean = (low < high).then(|| mean(problem, levels, Level::Current, field, [low, high]))?;
    let floor = if mean - low < high - mean { low } else { high };
    let axes = problem.domain.dimensions as f64 + f64::from(problem.scheme.radial_power);
    let width = ((mean - floor).abs() / (high - low)).powf(axes.recip());
    // On a coarse grid the narrowest spike is as wide as its cells.
    let cells =
        problem.domain.intervals().into_iter().min().unwrap_or(1).max(crate::grid::FIRST_INTERVALS);
    (width < policy::SPIKE_WIDTH.max(2.0 / cells as f64)).then_some([floor, mean])
}

struct CellMean {
    node: Index,
    /// The mean less the value at the node.
    misfit: f64,
    /// Whether a jump passes through the cell.
    is_cut: bool,
}

struct InitialCells<'a> {
    problem: &'a Problem,
    field: usize,
    profile: Profile<'a>,
    /// Of the values at the nodes.
    spread: f64,
}

impl InitialCells<'_> {
    /// What lies within `reach` spacings of the nodes of `region`, but for a hair, since a jump on
    /// the face of a cell is none inside it. For a single node, it is cut along the node's lines.
    fn boxes(&self, region: Region, reach: f64) -> Vec<Box3> {
        let (domain, ends) = (&self.problem.domain, self.problem.domain.bounds(region));
        let stretches: [Vec<[f64; 2]>; 3] = std::array::from_fn(|axis| {
            let (line, [first, last]) = (domain.axes[axis], ends[axis]);
            let reach = (reach - 1e-12) * domain.spacing()[axis];
            let [from, to] = [(first - reach).max(line.start), (last + reach).min(line.end)];
            let mut all = if volume(region) == 1 {
                vec![[from, first], [last, to]]
            } else {
                vec![[from, to]]
            };
            all.extend(
                (line.periodic && region[axis].start == 0).then_some([line.end - reach, line.end]),
            );
            all.retain(|[from, to]| from < to);
            if all.is_empty() { vec![[first; 2]] } else { all }
        });
        let choices = nodes(stretches.each_ref().map(|all| Span::new(0, all.len() as isize)));
        choices.map(|own| std::array::from_fn(|axis| stretches[axis][own[axis] as usize])).collect()
    }

    /// This rank's nodes whose cells have data that they may not resolve. Collective.
    fn rough(&self, levels: &mut Levels) -> Vec<Index> {
        if let Profile::Code(..) = self.profile {
            return self.bent(levels);
        }
        let (mut pending, mut found) = (vec![levels.subdomain.owned()], Vec::new());
        while let Some(region) = pending.pop() {
            let is_doubtful =
                |part: Box3| self.profile.doubt(part) > policy::SLIGHT_DATA * self.spread;
            match (self.boxes(region, 0.5).into_iter().any(is_doubtful), volume(region)) {
                (false, _) => {}
                (true, 1) => found.push(region.map(|span| span.start)),
                (true, _) => pending.extend(halves(region)),
            }
        }
        found
    }

    /// This rank's share of all ranks' `rough` nodes and their neighbours. Collective.
    fn rough_around(&self, levels: &mut Levels, rough: &[CellMean]) -> Vec<Index> {
        let (domain, owned) = (&self.problem.domain, levels.subdomain.owned());
        // All ranks must send as many, so each fills up with a node that does not exist.
        let padded = rough.iter().map(|own| own.node).chain(std::iter::repeat([-1; 3]));
        let padded: Vec<Index> = padded.take(self.count(rough.len())).collect();
        let all = self.problem.settings.ranks.gather(&padded);
        let around = all
            .into_iter()
            .filter(|node| node[0] >= 0)
            .flat_map(|node| nodes(node.map(|own| Span::only(own).grown([1; 2]))));
        let wrapped = |node: Index| -> Index {
            std::array::from_fn(|axis| match domain.axes[axis] {
                line if line.periodic => node[axis].rem_euclid(line.intervals as isize),
                _ => node[axis],
            })
        };
        let is_owned = |node: &Index| (0..3).all(|axis| owned[axis].nodes().contains(&node[axis]));
        let found: BTreeSet<Index> = around.map(wrapped).filter(is_owned).collect();
        found.into_iter().collect()
    }

    /// Rust code shows only at the nodes: these are those at which it bends sharply. If it does so
    /// at most of them, it is noise or a wave, and is meant for the nodes. Collective.
    fn bent(&self, levels: &mut Levels) -> Vec<Index> {
        let domain = &self.problem.domain;
        levels.refresh_nearest(self.problem, Level::Current, 1);
        let (owned, (values, layout)) = (levels.subdomain.owned(), levels.read(Level::Current));
        let (least, mut found) = (policy::SHARP_BEND * self.spread, Vec::new());
        for first in rows(owned).filter(|_| self.spread > 0.0) {
            for (at, lane) in (layout.offset(self.field, first)..).zip(owned[LANES].nodes()) {
                let node = [first[0], first[1], lane];
                let is_bent = |&axis: &usize| {
                    let (line, stride) = (domain.axes[axis], layout.strides[axis]);
                    // At a wall the neighbour inside counts twice, as in a mirror.
                    let below =
                        if line.has_walls() && node[axis] == 0 { at + stride } else { at - stride };
                    let is_last = line.has_walls() && node[axis] == line.intervals as isize;
                    let above = if is_last { at - stride } else { at + stride };
                    (values[below] + values[above] - 2.0 * values[at]).abs() > least
                };
                found.extend(domain.used().iter().any(is_bent).then_some(node));
            }
        }
        if 2 * self.count(found.len()) > volume(domain.nodes()) { Vec::new() } else { found }
    }

    /// The sum over all ranks. Collective.
    fn count(&self, own: usize) -> usize {
        self.problem.settings.ranks.gather(&[own]).into_iter().sum()
    }

    /// With the `floor` of a spike, what lies above it between two nodes goes to both, to each by its
    /// nearness. Collective.
    fn means(&self, rough: &[Index], floor: Option<f64>) -> Vec<CellMean> {
        let is_shared = floor.is_some();
        let (domain, power) = (&self.problem.domain, self.problem.scheme.radial_power);
        let in_all = if is_shared { HALVINGS_OF_A_SPIKE } else { HALVINGS };
        let halvings = (in_all / self.count(rough.len()).max(1)).max(FEWEST_HALVINGS);
        let mut profile = self.profile;
        if let (Profile::Formula { allowance, .. }, true) = (&mut profile, is_shared) {
            *allowance = ALLOWANCE_OF_A_SPIKE;
        }
        let of_node = |&node: &Index| {
            let (centre, spacing) = (domain.position(node), domain.spacing());
            let [cell, around] = [0.5, 1.0].map(|reach| self.boxes(node.map(Span::only), reach));
            let metric = |at: [f64; 3]| at[domain.used()[0]].powi(power);
            let nearness = |at: [f64; 3], axis: usize| {
                let (away, line) = ((at[axis] - centre[axis]).abs(), domain.axes[axis]);
                1.0 - away.min(line.end - line.start - away) / spacing[axis]
            };
            let weight = |at: [f64; 3]| {
                let axes = domain.used().iter().filter(|_| is_shared);
                metric(at) * axes.map(|&axis| nearness(at, axis)).product::<f64>()
            };
            // In differences, so that a constant stays exact.
            let own = self.profile.at(centre);
            let base = floor.unwrap_or(own);
            let excess = |at: [f64; 3]| weight(at) * (self.profile.at(at) - base);
            let found =
                profile.integrate(if is_shared { &around } else { &cell }, halvings, &excess);
            let misfit = base - own
                + found.value / cell.iter().map(|&part| by_gauss(part, &metric)).sum::<f64>();
            let is_cut = found.doubt > policy::UNRESOLVED_DATA / 2.0 * self.spread;
            let is_sound = misfit.is_finite() && !self.is_for_node_alone(centre, misfit);
            is_sound.then_some(CellMean { node, misfit, is_cut })
        };
        rough.iter().filter_map(of_node).collect()
    }

    /// Whether the value at a node stands out from those a hair away on both sides. It is then
    /// noise, or a discrete delta, which the user has meant for the node.
    fn is_for_node_alone(&self, centre: [f64; 3], misfit: f64) -> bool {
        let (domain, own) = (&self.problem.domain, self.profile.at(centre));
        let rises = [-1e-4, 1e-4].map(|hair| {
            self.profile.at(std::array::from_fn(|axis| {
                let (line, by) = (domain.axes[axis], hair * domain.spacing()[axis]);
                let inside = [by, -by]
                    .into_iter()
                    .find(|by| (line.start..=line.end).contains(&(centre[axis] + by)));
                centre[axis] + inside.unwrap_or(0.0)
            })) - own
        });
        rises.iter().all(|rise| rise.abs() > 0.01 * misfit.abs()) && rises[0] * rises[1] > 0.0
    }

    fn is_at_interface(&self, node: Index, materials: &[Expression]) -> bool {
        let cell = self.problem.domain.cell(node);
        materials.iter().any(|own| own.enclose(&Bounds::in_space(cell)).shape == Shape::Switching)
    }

    fn store<'m>(&self, levels: &mut Levels, means: impl Iterator<Item = &'m CellMean>) {
        let [current, _] = levels.surfaces();
        for &CellMean { node, misfit, .. } in means {
            current
                .cell(self.field, node)
                .set(self.profile.at(self.problem.domain.position(node)) + misfit);
        }
    }
}
