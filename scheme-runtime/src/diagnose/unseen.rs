//! Finds data that lie between the nodes. Every grid that misses them agrees with every other, so
//! no comparison of grids could tell.

use super::frozen::Frozen;
use super::survey::Survey;
use super::{Feature, Unresolved};
use crate::expression::{Expression, Place, Term};
use crate::grid::Domain;
use crate::material::Rule;
use crate::method::Method;
use crate::policy::{self, NOTICEABLE, UNSEEN_MARGIN};
use crate::problem::Initial;
use crate::region::{Region, Span, nodes};
use crate::space::System;
use crate::step::WallCells;

/// The unknown's initial data, if they pass the nodes around them by more than `least`. Collective.
pub fn unseen_start(
    system: &System,
    field: usize,
    initial: &Initial<'_>,
    least: f64,
) -> Option<Unresolved> {
    let (problem, time) = (&system.problem, system.problem.settings.start_time);
    // The means of a formula are all that a linear equation answers to.
    let is_linear = !(problem.scheme.linearisation.on_values || problem.has_laws());
    match initial {
        Initial::Unstated | Initial::Nodes { .. } => return None,
        Initial::Formula(own)
            if is_linear && system.intakes[field].has_means && !own.uses().opaque =>
        {
            return None;
        }
        Initial::Formula(_) | Initial::Function(_) => {}
    }
    let value = |at: &Place<'_>| initial.at(at.position, time).unwrap_or(f64::NAN);
    let found = Sampled::new(system, problem.domain.nodes(), &value);
    // A mean lowers a narrow peak, and a node that a wall sets keeps nothing of its data.
    let [low, high] = system.first_extent.ranges[field];
    let lost = (found.seen[1] - high).max(low - found.seen[0]);
    let matters =
        lost > UNSEEN_MARGIN * (high - low) && !(is_linear && system.intakes[field].has_means);
    let height = Some(found.excess.max(if matters { lost } else { 0.0 }))
        .filter(|&own| own > least + found.round_off());
    height.map(|_| Unresolved { field, axis: None, height, feature: Feature::InitialData })
}

/// Data of a wall or of the equation that lie between the nodes. Collective.
pub fn unseen_data(system: &System, survey: &Survey) -> Option<Unresolved> {
    let at_wall = WallCells::of_each_unknown(&system.problem).find(|&(field, wall)| {
        wall.given(field).functions().iter().any(|function| {
            wall.varies_along(function)
                && Sampled::new(system, wall.nodes(), &|at| function.at(at)).is_noticeable()
                && !wall.takes_means_of(field, function)
        })
    });
    let (field, feature) = match at_wall {
        Some((field, WallCells { axis, side, .. })) => (field, Feature::WallData { axis, side }),
        None => (0, Feature::Term(unseen_in_equation(system, survey)?)),
    };
    Some(Unresolved { field, axis: None, height: None, feature })
}

/// The flux form takes means of whatever depends on position alone, and those are all that a
/// conductivity or a linear source needs. They do not do for a velocity, or for what a nonlinear
/// reaction answers to. The other methods are in use only where bounds have shown nothing hidden,
/// and Rust code has no bounds.
fn unseen_in_equation(system: &System, survey: &Survey) -> Option<&'static str> {
    let (problem, is_flux) = (&system.problem, system.method() == Method::Flux);
    let reacts = problem.scheme.has_nonlinear_source.contains(&true);
    let bound = |term: &'static Term| (term.text, problem.bind(term));
    let materials = problem.scheme.materials.iter().filter(|material| !material.is_diffusion);
    let materials = materials.map(|material| bound(&material.function)).filter(|(_, function)| {
        let uses = function.uses();
        uses.opaque || (is_flux && (uses.time || uses.unknowns || reacts))
    });
    let averages = problem.scheme.volumes.iter().filter(|_| is_flux).flat_map(|own| own.averages);
    let on_edges = |rule: Rule| {
        let own = averages.clone().filter(move |own| own.rule == rule && own.edge.is_some());
        own.flat_map(|average| average.functions)
    };
    // At a wall a conductivity is read as a mean too.
    let is_conductivity = |term: &Term| on_edges(Rule::Harmonic).any(|own| own.text == term.text);
    let is_carried = survey.greatest(Frozen::speed) > 0.0;
    let velocities =
        on_edges(Rule::Mean).filter(|term| is_carried && !is_conductivity(term)).map(bound);
    let is_unseen = |(_, function): &(&str, Expression)| {
        function.uses().axes != [false; 3]
            && Sampled::new(system, problem.domain.nodes(), &|at| function.evaluate(at))
                .is_noticeable()
    };
    materials.chain(velocities).find(is_unseen).map(|(text, _)| text)
}

/// A function at places between the nodes of a region, over the times and values so far.
struct Sampled {
    /// The most by which it passes what the nodes around a place have.
    excess: f64,
    /// What it spans at all the places.
    seen: [f64; 2],
}

impl Sampled {
    fn new(system: &System, region: Region, function: &dyn Fn(&Place<'_>) -> f64) -> Self {
        let (domain, start) = (&system.problem.domain, system.problem.settings.start_time);
        let range = |field: usize| {
            spanned(system.range(field).into_iter().chain(system.first_extent.ranges[field]))
        };
        let ranges: Vec<[f64; 2]> = (0..system.problem.fields()).map(range).collect();
        let mut values: Vec<f64> = vec![0.0; ranges.len()];
        let mut found = Self { excess: 0.0, seen: [f64::NAN; 2] };
        let is_wall = region != domain.nodes();
        for index in 1..=if is_wall { policy::WALL_SAMPLES } else { policy::DOMAIN_SAMPLES } {
            // Irrational strides fill the box evenly, and keep off the nodes of any grid.
            let [shares @ .., of_time, of_values] =
                [2f64, 3.0, 5.0, 7.0, 11.0].map(|prime| (index as f64 * prime.sqrt()).fract());
            for (value, [least, greatest]) in values.iter_mut().zip(&ranges) {
                *value = least + of_values * (greatest - least);
            }
            let (time, values) = (start + of_time * (system.time() - start), &values[..]);
            let at = |position: [f64; 3]| function(&Place { position, time, values });
            let over = |near: Region| spanned(nodes(near).map(|node| at(domain.position(node))));

            let (position, corners) = place_in(domain, region, shares);
            let (value, nearest) = (at(position), over(corners));
            if !value.is_finite() {
                continue;
            }
            found.seen = spanned(found.seen.into_iter().chain([value]));
            let beyond = |[least, greatest]: [f64; 2]| (value - greatest).max(least - value);
            if beyond(nearest) > found.excess {
                let around = over(corners.map(|span| span.grown([usize::from(span.len() > 1); 2])));
                if beyond(around) > UNSEEN_MARGIN * (around[1] - around[0]) {
                    found.excess = found.excess.max(beyond(around));
                }
            }
        }
        found
    }

    fn round_off(&self) -> f64 {
        policy::FLAT * self.seen[1].max(-self.seen[0])
    }

    fn is_noticeable(&self) -> bool {
        self.excess > NOTICEABLE * (self.seen[1] - self.seen[0]) + self.round_off()
    }
}

/// The place at these `shares` of each axis along which `region` extends, and the nodes around it.
fn place_in(domain: &Domain, region: Region, shares: [f64; 3]) -> ([f64; 3], Region) {
    let (mut position, mut corners) = (domain.position(region.map(|span| span.start)), region);
    for axis in (0..3).filter(|&axis| region[axis].len() > 1) {
        let line = domain.axes[axis];
        let before = (shares[axis] * line.intervals as f64) as isize;
        position[axis] = line.start + shares[axis] * (line.end - line.start);
        corners[axis] = Span::new(before, before + 2);
    }
    (position, corners)
}

/// The least and the greatest of those that are numbers.
fn spanned(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::NAN; 2], |[least, greatest], value| [least.min(value), greatest.max(value)])
}
