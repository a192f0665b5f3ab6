//! A problem that is discretised in space, with its values. It knows no step and no clock.

mod curves;
mod initial_means;
mod interpolate;
mod measure;
mod methods;
mod regrid;
mod selection;
mod start;

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::method::Method;
use crate::policy;
use crate::problem::{Initial, Problem};
use crate::step::{Engine, Extent, Level, Levels, Stage};
use initial_means::Intake;
pub use interpolate::Resampler;
pub use measure::{Difference, pieces};
pub use methods::{candidates, preferred, require_flux_form, require_usable};
pub use regrid::{common_divisor, halved, on_grid};
pub use selection::Selection;

/// The equations `u_t = F(t, u)` of all nodes. Whatever reads or changes it is collective.
pub struct System {
    pub problem: Arc<Problem>,
    pub levels: Levels,
    pub engine: Engine,
    /// That of the method before, since a pulse makes `auto` go back and forth between two.
    idle_engine: Option<Engine>,
    /// Those that the levels have room for, the narrowest first.
    pub methods: Vec<Method>,
    /// What the current level spans. Its ranges are up to date whenever a check is due.
    pub extent: Extent,
    /// What the initial data span, with the conditions at the walls and without.
    pub first_extent: Extent,
    /// By unknown.
    pub intakes: Vec<Intake>,
    /// The time at which the data of the current level's rates are read, and whether it has them.
    pub rates_time: f64,
    pub has_rates: bool,
    /// By unknown: the range over which the flux form's curves are tabulated.
    pub curve_ranges: Vec<[f64; 2]>,
    /// The state that readers see. Between two steps it is in the next level.
    pub shown_time: f64,
    pub shown_level: Level,
}

impl System {
    /// Leaves the initial data in the current level, and in the next with their walls imposed.
    pub fn new(problem: Problem, initial: &[Initial<'_>], methods: Vec<Method>) -> Result<Self> {
        let (time, problem) = (problem.settings.start_time, Arc::new(problem));
        let mut levels = Levels::new(&problem, &methods)?;
        start::load(&problem, &mut levels, initial)?;
        let take_in = |(field, own)| initial_means::take_in(&problem, &mut levels, field, own);
        let intakes = initial.iter().enumerate().map(take_in).collect();
        let extent = start::extent_with_walls(&problem, &mut levels, methods[0])?;
        start::set_scales(&problem, &extent);
        let engine = Engine::new(&problem, &levels, methods[0])?;
        engine.extend(&mut levels);
        Ok(Self {
            problem,
            levels,
            engine,
            idle_engine: None,
            methods,
            extent,
            first_extent: extent,
            intakes,
            rates_time: time,
            has_rates: false,
            curve_ranges: Vec::new(),
            shown_time: time,
            shown_level: Level::Current,
        })
    }

    pub fn method(&self) -> Method {
        self.engine.method()
    }

    pub fn time(&self) -> f64 {
        self.shown_time
    }

    /// Of this process's fields, tables and caches.
    pub fn bytes(&self) -> usize {
        self.levels.bytes() + self.engine.bytes()
    }

    /// What the first level and the current one span together.
    pub fn extent_so_far(&self) -> Extent {
        self.first_extent.joined(&self.extent)
    }

    /// An unknown's spread, if it now spans this range.
    pub fn spread_with(&self, field: usize, [low, high]: [f64; 2]) -> f64 {
        let [a, b] = self.intakes[field].spike.unwrap_or(self.first_extent.ranges[field]);
        high.max(a).max(b) - low.min(a).min(b)
    }

    /// Moves the values into levels that suit `methods`, and goes on with the first of them.
    pub fn rediscretise(&mut self, methods: Vec<Method>, is_start: bool) -> Result<()> {
        let levels = self.levels.rehoused(&self.problem, &methods)?;
        self.engine = Engine::new(&self.problem, &levels, methods[0])?;
        (self.levels, self.methods, self.idle_engine) = (levels, methods, None);
        if is_start {
            // The one-sided formulas of another method overshoot at a wall beside rough data.
            let method = self.method();
            self.extent = start::extent_with_walls(&self.problem, &mut self.levels, method)?;
            self.first_extent = self.extent;
        }
        self.values_changed();
        Ok(())
    }

    /// Goes on with another of [`Self::methods`].
    pub fn use_method(&mut self, method: Method) -> Result<()> {
        if method != self.method() {
            let idle = self.idle_engine.take().filter(|idle| idle.method() == method);
            let engine =
                idle.map_or_else(|| Engine::new(&self.problem, &self.levels, method), Ok)?;
            self.idle_engine = Some(std::mem::replace(&mut self.engine, engine));
            self.values_changed();
        }
        Ok(())
    }

    /// Puts stored values in the current level.
    #[cfg(feature = "cli")]
    pub fn load(&mut self, values: &[Initial<'_>]) -> Result<()> {
        start::load(&self.problem, &mut self.levels, values)?;
        self.extent = self.levels.extent(&self.problem, Level::Current);
        self.values_changed();
        Ok(())
    }

    /// The ghosts and the rates follow from the values.
    fn values_changed(&mut self) {
        self.engine.extend(&mut self.levels);
        self.has_rates = false;
    }

    /// Makes the next level, which spans `extent`, the current one.
    pub fn commit(&mut self, extent: Extent) {
        self.levels.commit();
        self.extent = extent;
    }

    /// Writes the current values to the next level, with the walls' data and with their rates.
    pub fn evaluate_rates(&mut self) -> Result<Extent> {
        let (time, unknowns) = (self.rates_time, self.problem.scheme.unknowns);
        self.levels.forget_rates();
        let (extent, rates) =
            self.engine.step_in_stages(&mut self.levels, &Stage::EVALUATION, &[time; 3]);
        let undefined = (0..unknowns.len()).find(|&field| !rates[field][0].is_finite());
        if extent.is_finite && undefined.is_none() {
            return Ok(extent);
        }
        Err(match (self.failure(time), undefined) {
            (Error::BlowUp { .. }, Some(field)) if time == self.problem.settings.start_time => {
                Error::NonFiniteCoefficients { field: unknowns[field] }
            }
            (error, _) => error,
        })
    }

    /// Gives the current level the rates that it lacks, if its method steps from rates.
    pub fn ensure_rates(&mut self) -> Result<()> {
        if !self.has_rates && self.method().is_controlled() {
            let extent = self.evaluate_rates()?;
            self.commit(extent);
            self.has_rates = true;
        }
        Ok(())
    }

    /// Gives the current level the data from after a switch.
    pub fn renew_data(&mut self, time: f64) -> Result<()> {
        let method = self.method();
        if !method.is_controlled() {
            let imposed = self.levels.impose_walls(&self.problem, method, time);
            self.problem.settings.ranks.agree(imposed)?;
            match self.levels.extent(&self.problem, Level::Next) {
                extent if extent.is_finite => self.commit(extent),
                _ => return Err(self.failure(time)),
            }
        }
        self.rates_time = time;
        self.values_changed();
        Ok(())
    }

    /// Rounding holds a solution that decays among the subnormal numbers for ever, where many
    /// processors are tens of times slower, and Rust forbids the mode in which they flush those to
    /// zero. So this clears the values that are about to get there. The ranges must be up to date.
    pub fn clear_faint_values(&mut self) {
        if self.extent.faintest >= policy::FAINT {
            return;
        }
        for field in 0..self.problem.fields() {
            let least = policy::FAINT_SHARE * self.first_extent.magnitude(field);
            self.levels.clear_below(field, least.clamp(f64::MIN_POSITIVE, policy::FAINT));
        }
        self.extent = self.levels.extent(&self.problem, Level::Current);
        self.values_changed();
    }

    /// Makes a constant of an unknown that has decayed to the round-off of its offset. The formulas
    /// at a closed wall would keep that noise alive, and long steps would add it up to a drift. The
    /// ranges must be up to date.
    pub fn level_round_off(&mut self) {
        let intervals = self.problem.domain.intervals().into_iter().max().unwrap_or(1) as f64;
        for field in 0..self.problem.fields() {
            let (spread, [low, high]) = (self.extent.spread(field), self.extent.ranges[field]);
            // A slope of one rounding error per interval is all that the nodes can tell from none.
            let noise = 4.0 * intervals * f64::EPSILON * self.extent.magnitude(field);
            if 0.0 < spread
                && spread < noise.min(policy::AGREEMENT * self.first_extent.spread(field))
            {
                let mean =
                    measure::mean(&self.problem, &self.levels, Level::Current, field, [low, high]);
                self.levels.fill(field, mean);
                self.extent.ranges[field] = [mean; 2];
                self.values_changed();
            }
        }
    }

    /// Explains why the next level is not finite.
    pub fn failure(&self, time: f64) -> Error {
        let (problem, subdomain) = (&self.problem, &self.levels.subdomain);
        let find = |region| measure::first_non_finite(problem, &self.levels, Level::Next, region);
        let (inside, axes) = (find(subdomain.interior()), problem.domain.names);
        let is_at_wall = inside.is_none();
        let (field, position) = inside.or_else(|| find(subdomain.owned())).unwrap_or_default();
        let [least, greatest] = self.range(problem.scheme.field_named(field).unwrap_or(0));
        if is_at_wall && greatest.max(-least) <= policy::OVERFLOWING {
            Error::NonFiniteData { field, data: "boundary value", time, position, axes }
        } else {
            Error::BlowUp { field, time, position, axes }
        }
    }

    /// The error for a solution that grows too fast for any step.
    pub fn singularity(&self) -> Error {
        let (field, position) = measure::largest(&self.problem, &self.levels)
            .unwrap_or((self.problem.scheme.unknowns[0], Vec::new()));
        Error::BlowUp { field, time: self.time(), position, axes: self.problem.domain.names }
    }
}
