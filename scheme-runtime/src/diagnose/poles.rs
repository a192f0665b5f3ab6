//! Finds a step that has passed over a pole. Error control cannot: a saturating uptake such as
//! `u/(K + u)` has the same rate on both sides of its pole, so the step looks exact.

use crate::expression::{Bounds, Expression, MOST_FIELDS, Place};
use crate::kernel::{Context, Coupling};
use crate::problem::{Function, Problem};
use crate::region::{Region, nodes};
use crate::space::System;
use crate::step::{Extent, Level, WallCells};

type Values = [f64; MOST_FIELDS];

/// Something that the equations or a wall's law divide by, and that can vanish.
struct Divisor {
    function: Expression,
    /// The nodes at which it counts.
    region: Region,
    law: Option<Function>,
}

pub struct Poles(Vec<Divisor>);

impl Poles {
    pub fn new(problem: &Problem) -> Self {
        let of = |function: &Expression, region: Region, law: Option<Function>| {
            let all = function.divisors().into_iter();
            all.map(move |function| Divisor { function, region, law: law.clone() })
        };
        let materials = problem.scheme.materials.iter().filter(|own| !own.is_diffusion);
        let mut all: Vec<Divisor> = materials
            .flat_map(|own| of(&problem.bind(&own.function), problem.domain.nodes(), None))
            .collect();
        for (field, wall) in WallCells::of_each_unknown(problem) {
            for function in wall.given(field).functions() {
                if let Function::Formula(formula) = function {
                    all.extend(of(formula, wall.nodes(), Some(function.clone())));
                }
            }
        }
        all.retain(|own| !own.keeps_sign(problem, &[[-1e30, 1e30]; MOST_FIELDS], [-1e30, 1e30]));
        Self(all)
    }

    pub fn are_possible(&self) -> bool {
        !self.0.is_empty()
    }

    /// Whether one lies between the current level and the next, which spans `next`. Collective.
    pub fn are_passed(&self, system: &System, next: &Extent, time: f64) -> bool {
        let problem = &system.problem;
        self.0.iter().any(|divisor| {
            // Bounds are cheap, and leave only the rare step for a look at the nodes.
            let keeps_sign =
                |extent: &Extent| divisor.keeps_sign(problem, &extent.ranges, [time; 2]);
            !keeps_sign(&system.extent.joined(next)) && keeps_sign(&system.extent) && {
                let mut found = [f64::from(divisor.is_passed(system, time))];
                problem.settings.ranks.greatest(&mut found);
                found[0] > 0.0
            }
        })
    }
}

impl Divisor {
    fn keeps_sign(&self, problem: &Problem, values: &[[f64; 2]], time: [f64; 2]) -> bool {
        let bounds =
            Bounds { time, values, ..Bounds::in_space(problem.domain.bounds(self.region)) };
        let found = self.function.enclose(&bounds);
        found.least > 0.0 || found.greatest < 0.0
    }

    /// At one of this rank's nodes.
    fn is_passed(&self, system: &System, time: f64) -> bool {
        let (problem, owned) = (&system.problem, system.levels.subdomain.owned());
        nodes(std::array::from_fn(|axis| self.region[axis].overlap(owned[axis]))).any(|node| {
            let [old, new] = [Level::Current, Level::Next].map(|level| -> Values {
                let (values, layout) = system.levels.read(level);
                std::array::from_fn(|field| {
                    values[layout.offset(field.min(problem.fields() - 1), node)]
                })
            });
            self.has_pole(system, Place::new(problem.domain.position(node), time), [old, new])
        })
    }

    /// Whether it vanishes between two states, and the equations are singular there. They are not
    /// in `u/(exp(u) - 1)`, or in a branch that is not taken.
    fn has_pole(&self, system: &System, place: Place<'_>, [old, new]: [Values; 2]) -> bool {
        let state = |share: f64| -> Values {
            std::array::from_fn(|own| old[own] + share * (new[own] - old[own]))
        };
        let is_positive =
            |share: f64| self.function.evaluate(&Place { values: &state(share), ..place }) > 0.0;
        let (mut ends, side) = ([0.0, 1.0], is_positive(0.0));
        if is_positive(1.0) == side {
            return false;
        }
        for _ in 0..64 {
            let middle = (ends[0] + ends[1]) / 2.0;
            ends[usize::from(is_positive(middle) != side)] = middle;
        }
        // Distances are taken beside the values at the root, or rounding would feign a pole.
        let reach = (0..system.problem.fields()).map(|field| {
            let (root, size) =
                (state(ends[0])[field].abs(), system.extent_so_far().magnitude(field));
            (if root > 1e-14 * size { root } else { size }) / (new[field] - old[field]).abs()
        });
        let reach = reach.fold(f64::INFINITY, f64::min);
        let [far, near] = [1e-3, 1e-5].map(|away| {
            self.size(&system.problem, &Place { values: &state(ends[0] - away * reach), ..place })
        });
        far.iter().zip(near).any(|(far, near)| near.abs() > 30.0 * far.abs())
    }

    /// The law, or else the greatest coefficient of each kind in the linearised equations.
    fn size(&self, problem: &Problem, at: &Place<'_>) -> [f64; 3] {
        if let Some(law) = &self.law {
            return [law.at(at); 3];
        }
        let mut derivatives = vec![[0.0; 27]; problem.fields()];
        derivatives.iter_mut().zip(at.values).for_each(|(all, &value)| all[0] = value);
        let context =
            Context { derivatives: &derivatives, ..problem.context(at.time).at(at.position) };
        let mut matrix = vec![Coupling::default(); problem.fields().pow(2)];
        (problem.scheme.linearisation.evaluate)(&context, &mut matrix);
        let sum = |all: [f64; 3]| all.iter().map(|own| own.abs()).sum::<f64>();
        matrix.iter().fold([0.0; 3], |[a, b, c], own| {
            [own.reaction.abs().max(a), sum(own.velocity).max(b), sum(own.diffusion).max(c)]
        })
    }
}
