//! A problem as it was stated, and the checks that complete it.

use std::rc::Rc;

use super::{Condition, Data, Function, Given, Problem, Settings, Step};
use crate::cluster::Ranks;
use crate::error::{Error, Result, positive};
use crate::expression::{Expression, Parameters, Place};
use crate::face::Face;
use crate::grid::Domain;
use crate::kernel::Description;
use crate::method::Method;
use crate::region::{Index, Region};
use crate::simd::VectorLevel;

/// Hands each node of a region, in any order, to the callback.
pub type NodeReader<'a> = dyn Fn(Region, &mut dyn FnMut(Index, f64)) -> Result<()> + 'a;

#[derive(Clone)]
pub enum Initial<'a> {
    /// The exact solution.
    Unstated,
    Function(Rc<dyn Fn([f64; 3]) -> f64 + 'a>),
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only case files have formulas"))]
    Formula(Rc<Expression>),
    Nodes {
        /// `None` for values that exist at any node.
        shape: Option<Vec<usize>>,
        read: Rc<NodeReader<'a>>,
    },
}

impl Initial<'_> {
    /// If it is a function of position. The run starts at `time`.
    pub fn at(&self, position: [f64; 3], time: f64) -> Option<f64> {
        match self {
            Self::Function(function) => Some(function(position)),
            Self::Formula(formula) => Some(formula.evaluate(&Place::new(position, time))),
            Self::Unstated | Self::Nodes { .. } => None,
        }
    }
}

#[derive(Clone)]
pub struct Request<'a> {
    pub scheme: Description,
    pub parameters: Vec<f64>,
    /// By the scheme's declarations.
    pub givens: Vec<Option<Given>>,
    pub domain: Domain,
    /// False if the grid was chosen for it, so that given arrays need not match.
    pub has_own_grid: bool,
    pub initial: Vec<Initial<'a>>,
    /// By unknown and [`Face`].
    pub conditions: Vec<[Option<Condition>; 6]>,
    pub exact: Vec<Option<Function>>,
    pub settings: Settings,
}

const MOST_THREADS: usize = 4096;

impl Request<'_> {
    pub fn new(scheme: Description, parameters: Vec<f64>, domain: Domain) -> Self {
        let fields = scheme.unknowns.len();
        let settings = Settings {
            method: Method::Auto,
            step: Step::AtMost(f64::INFINITY),
            start_time: 0.0,
            allow_unstable: false,
            threads: None,
            vectors: VectorLevel::best(),
            ranks: Ranks::Alone,
            breaks: Vec::new(),
            tolerance: None,
            time_share: crate::policy::FIRST_TIME_SHARE,
            end_time: None,
            seeks_rest: false,
        };
        Self {
            givens: vec![None; scheme.givens.len()],
            domain: Domain { names: scheme.axes, ..domain },
            has_own_grid: true,
            scheme,
            parameters,
            initial: vec![Initial::Unstated; fields],
            conditions: vec![Default::default(); fields],
            exact: vec![None; fields],
            settings,
        }
    }

    pub fn check(&self) -> Result<Problem> {
        self.scheme.check_parameters(&self.parameters)?;
        self.check_settings()?;
        let mut problem = Problem {
            scheme: self.scheme.clone(),
            parameters: Parameters { numbers: self.parameters.clone(), data: Vec::new() },
            domain: self.domain,
            conditions: Vec::new(),
            exact: self.exact.clone(),
            settings: self.settings.clone(),
        };
        for (faces, &axis) in Face::ALL.chunks(2).zip(self.domain.used()) {
            let mut stated = self
                .conditions
                .iter()
                .flat_map(|conditions| faces.iter().map(|&face| &conditions[face as usize]));
            problem.domain.axes[axis].periodic =
                stated.any(|condition| matches!(condition, Some(Condition::Periodic)));
        }
        let radius = problem.domain.axes[self.domain.used()[0]];
        if self.scheme.radial_power > 0 && (radius.start < 0.0 || radius.periodic) {
            return Err(Error::InvalidRadius { axis: self.domain.names[0] });
        }
        for (wanted, given) in self.scheme.givens.iter().zip(&self.givens) {
            let missing = || Error::InvalidGiven {
                name: wanted.name.into(),
                reason: "there are none; supply them".into(),
            };
            let datum = given.as_ref().ok_or_else(missing)?.fitted(
                wanted,
                &problem.domain,
                self.has_own_grid,
            )?;
            problem.parameters.data.push(datum.into());
        }
        for (field, &name) in self.scheme.unknowns.iter().enumerate() {
            match &self.initial[field] {
                Initial::Unstated if !problem.has_exact(field) => {
                    return Err(Error::MissingInitial { field: name });
                }
                Initial::Nodes { shape: Some(shape), .. } if *shape != problem.domain.shape() => {
                    return Err(Error::WrongShape {
                        field: name,
                        given: shape.clone(),
                        expected: problem.domain.shape(),
                    });
                }
                _ => {}
            }
            let mut conditions: [[Condition; 2]; 3] =
                std::array::from_fn(|_| [Condition::Free, Condition::Free]);
            for &face in &Face::ALL[..2 * self.domain.dimensions] {
                conditions[self.domain.used()[face.axis()]][face.side()] =
                    self.condition(&problem, field, face)?;
            }
            problem.conditions.push(conditions);
        }
        problem.require_tables_until(self.settings.end_time.unwrap_or(self.settings.start_time))?;
        Ok(problem)
    }

    fn check_settings(&self) -> Result<()> {
        let Settings { step, start_time, threads, vectors, .. } = self.settings;
        match step {
            Step::Fixed(step) => drop(positive("step", step)?),
            Step::Ratio(ratio) => drop(positive("step ratio", ratio)?),
            Step::AtMost(_) => {}
        }
        if !start_time.is_finite() {
            return Err(Error::InvalidSetting {
                setting: "start time",
                value: start_time,
                requirement: "finite",
            });
        }
        if let Some(value) = self.settings.tolerance.filter(|&value| !(value > 0.0 && value < 1.0))
        {
            return Err(Error::InvalidSetting {
                setting: "tolerance",
                value,
                requirement: "above 0 and below 1",
            });
        }
        if let Some(&value) = self.settings.breaks.iter().find(|time| !time.is_finite()) {
            return Err(Error::InvalidSetting { setting: "break", value, requirement: "finite" });
        }
        if let Some(threads) = threads.filter(|threads| !(1..=MOST_THREADS).contains(threads)) {
            return Err(Error::InvalidSetting {
                setting: "number of threads",
                value: threads as f64,
                requirement: "from 1 to 4096",
            });
        }
        if !VectorLevel::available().contains(&vectors) {
            return Err(Error::VectorLevelUnavailable { level: vectors });
        }
        Ok(())
    }

    fn condition(&self, problem: &Problem, index: usize, face: Face) -> Result<Condition> {
        let (field, axis) = (self.scheme.unknowns[index], self.domain.used()[face.axis()]);
        let (stated, is_carried) = (
            self.conditions[index][face as usize].clone(),
            self.scheme.differentiated[index][axis],
        );
        let wall = self.domain.face_name(face);
        match stated {
            _ if problem.is_centre(axis, face.side()) => {
                Ok(Condition::Robin { a: 0.0, b: 1.0, data: Data::Constant(0.0) })
            }
            Some(Condition::Periodic) => Ok(Condition::Periodic),
            None if problem.domain.axes[axis].periodic && !is_carried => Ok(Condition::Periodic),
            _ if problem.domain.axes[axis].periodic => {
                Err(Error::HalfPeriodic { field, face, wall })
            }
            Some(Condition::Robin { data: Data::Exact, .. }) if !problem.has_exact(index) => {
                Err(Error::MissingExact { field })
            }
            Some(Condition::Inflow(_))
                if self
                    .scheme
                    .volumes
                    .is_some_and(|volumes| !volumes.is_divergence[index][axis]) =>
            {
                Err(Error::NotADivergence { field, face, wall })
            }
            Some(condition) => Ok(condition),
            None if problem.has_exact(index) => {
                Ok(Condition::Robin { a: 1.0, b: 0.0, data: Data::Exact })
            }
            None if !is_carried => Ok(Condition::Free),
            None => Err(Error::MissingBoundary { field, face, wall }),
        }
    }
}
