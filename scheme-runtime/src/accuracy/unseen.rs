//! Finds data that lie between the nodes. Every grid that misses them agrees with every other, so
//! no comparison of grids could tell.

use super::{NOTICEABLE, threshold};
use crate::expression::{Expression, Place, Term};
use crate::grid::Domain;
use crate::material::Rule;
use crate::method::Method;
use crate::problem::{Initial, Request};
use crate::region::{Region, Span, nodes};
use crate::run::Run;
use crate::step::WallCells;

const SAMPLES: usize = 1 << 14;
const SAMPLES_PER_WALL: usize = 1 << 11;
/// Data are unseen if they pass the range of the nodes around them by this share of its width. A
/// smooth peak between two nodes passes that of the nearest four by an eighth.
const MARGIN: f64 = 0.5;

/// How far the unknown's initial data pass the nodes around them, if that matters. Collective.
pub fn unseen_start(request: &Request<'_>, run: &Run, field: usize) -> Option<f64> {
    let Initial::Function(initial) = &request.initial[field] else { return None };
    let found = Sampled::new(run, run.problem.domain.nodes(), SAMPLES, &|at| initial(at.position));
    // The nodes of a wall keep nothing of the initial data, unless they have cells of their own.
    let [least, greatest] = run.first_extent.ranges[field];
    let dropped = (found.seen[1] - greatest).max(least - found.seen[0]);
    let dropped = if dropped > MARGIN * run.spread(field) { dropped } else { 0.0 };
    let excess = found.excess.max(dropped);
    (excess > threshold(run) * run.spread(field) + found.round_off()).then_some(excess)
}

/// What else lies between the nodes, in words for the user. Collective.
pub fn unseen_data(run: &Run) -> Option<String> {
    unseen_at_wall(run).or_else(|| unseen_in_equation(run))
}

fn unseen_at_wall(run: &Run) -> Option<String> {
    let (field, wall) = WallCells::of_each_unknown(&run.problem).find(|&(field, wall)| {
        wall.given(field).functions().iter().any(|function| {
            wall.varies_along(function)
                && Sampled::new(run, wall.nodes(), SAMPLES_PER_WALL, &|at| function.at(at))
                    .is_noticeable()
                && !wall.takes_means_of(field, function)
        })
    })?;
    Some(format!("the data of `{}` at {}", run.problem.scheme.unknowns[field], wall.name()))
}

/// The flux form takes means of whatever depends on position alone, and those are all that a
/// conductivity or a linear source needs. They do not do for a velocity, or for what a nonlinear
/// reaction answers to. The other methods are in use only where bounds have shown nothing hidden,
/// and Rust code has no bounds.
fn unseen_in_equation(run: &Run) -> Option<String> {
    let (problem, is_flux) = (&run.problem, run.plan.method() == Method::Flux);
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
    let is_conductivity = |term: &Term| on_edges(Rule::Harmonic).any(|own| own.text == term.text);
    let velocities = on_edges(Rule::Mean).filter(|term| !is_conductivity(term)).map(bound);
    let is_unseen = |(_, function): &(&str, Expression)| {
        function.uses().axes != [false; 3]
            && Sampled::new(run, problem.domain.nodes(), SAMPLES, &|at| function.evaluate(at))
                .is_noticeable()
    };
    materials.chain(velocities).find(is_unseen).map(|(text, _)| format!("the values of `{text}`"))
}

/// A function at places between the nodes of a region, over the run's times and values.
struct Sampled {
    /// The most by which it passes what the nodes around a place have.
    excess: f64,
    /// What it spans at all the places.
    seen: [f64; 2],
}

impl Sampled {
    fn new(run: &Run, region: Region, count: usize, function: &dyn Fn(&Place<'_>) -> f64) -> Self {
        let (domain, start) = (&run.problem.domain, run.problem.settings.start_time);
        let range = |field: usize| {
            spanned(run.range(field).into_iter().chain(run.first_extent.ranges[field]))
        };
        let ranges: Vec<[f64; 2]> = (0..run.problem.fields()).map(range).collect();
        let mut values: Vec<f64> = vec![0.0; ranges.len()];
        let mut found = Self { excess: 0.0, seen: [f64::NAN; 2] };
        for index in 1..=count {
            // Irrational strides fill the box evenly, and keep off the nodes of any grid.
            let [shares @ .., of_time, of_values] =
                [2f64, 3.0, 5.0, 7.0, 11.0].map(|prime| (index as f64 * prime.sqrt()).fract());
            for (value, [least, greatest]) in values.iter_mut().zip(&ranges) {
                *value = least + of_values * (greatest - least);
            }
            let (time, values) = (start + of_time * (run.time() - start), &values[..]);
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
                if beyond(around) > MARGIN * (around[1] - around[0]) {
                    found.excess = found.excess.max(beyond(around));
                }
            }
        }
        found
    }

    fn round_off(&self) -> f64 {
        1e-12 * self.seen[1].max(-self.seen[0])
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
