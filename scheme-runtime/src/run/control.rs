//! What error control remembers from step to step, and how it plans the next one.

use crate::plan::formula::Formula;
use crate::plan::spectrum::Spectrum;
use crate::problem::Problem;
use crate::signal::NEVER;
use crate::{Method, StepLimit};

/// The error in time at the end, over the spread, that long steps aim at without a tolerance.
const HIGH_ORDER_ERROR: f64 = 2e-6;
/// The flux form aims at this over the square of the intervals, which is below its error in space.
const FLUX_ERROR: f64 = 0.5;
/// At a shock the defect of a step is about this times its Courant number, however good it is.
const SHOCK_DEFECT: f64 = 0.03;
/// A step is this share of the one that would just meet the tolerance, and changes by at most these.
const CAUTION: f64 = 0.85;
const CHANGE: [f64; 2] = [0.1, 4.0];

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Control {
    pub spectrum: Spectrum,
    /// The evaluations, and the range of each unknown, when the spectrum was found.
    pub surveyed_at: u64,
    pub surveyed_ranges: Vec<[f64; 2]>,
    /// The longest steps that the last errors allow: of a Chebyshev formula, and of the short one.
    pub accurate_steps: [f64; 2],
    /// Once it is planned: the formula of the next step, and the switch that it ends on.
    pub next: Option<(Formula, Option<f64>)>,
    /// When the rates of the current level were evaluated.
    pub data_time: f64,
    /// By unknown: the range over which curves are tabulated.
    pub frames: Vec<[f64; 2]>,
    /// The step that the corrected scheme would take.
    pub corrected_step: f64,
    /// The time that the short formula has covered, and the Chebyshev formulas.
    pub covered: [f64; 2],
    /// The sum of the squares of the steps.
    pub squares: f64,
}

/// The errors that one step may make, over the spread.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// The error at the end that they lead to.
    pub global: f64,
    defect: f64,
    embedded: f64,
}

impl Allowance {
    pub fn new(problem: &Problem, method: Method) -> Self {
        let settings = &problem.settings;
        let ratio = settings.coarsening.unwrap_or(1.0);
        let intervals = problem.domain.intervals().into_iter().max().unwrap_or(1) as f64 * ratio;
        let own = settings.time_tolerance().unwrap_or(match method {
            Method::Flux => (FLUX_ERROR / intervals.powi(2)).clamp(1e-7, 2e-4),
            _ => HIGH_ORDER_ERROR,
        });
        // A run for comparison must not be much worse in time than in space, or it would be unstable.
        let global = (own * ratio.powi(method.order() as i32)).clamp(1e-10, 0.02);
        // Errors of order 3 per step add up to one of order 2.
        Self { global, defect: (2.0 * global.powf(1.5)).max(1e-14), embedded: 0.1 * global }
    }

    /// Each of a step's two errors, over what is allowed; and the same for the formula that was used.
    pub fn shares(&self, [defect, embedded]: [f64; 2], formula: Formula, courant: f64) -> Shares {
        let chebyshev = defect / self.defect;
        let bounded = defect / (self.defect + SHOCK_DEFECT * courant);
        match formula {
            Formula::Chebyshev(_) => {
                Shares { own: chebyshev, chebyshev, short: bounded, short_power: 3.0 }
            }
            Formula::Bounded => {
                Shares { own: bounded, chebyshev, short: bounded, short_power: 3.0 }
            }
            Formula::Classical => {
                let short = embedded / self.embedded;
                Shares { own: short, chebyshev, short, short_power: 4.0 }
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct Shares {
    pub own: f64,
    chebyshev: f64,
    short: f64,
    /// The power of the step that the short formula's error goes with.
    short_power: f64,
}

impl Control {
    /// Whether a run could have stored it.
    #[cfg(feature = "cli")]
    pub fn is_sound(&self, fields: usize, evaluations: u64) -> bool {
        let stages = self.next.map_or(2, |(formula, _)| formula.evaluations() as usize);
        [&self.frames, &self.surveyed_ranges]
            .iter()
            .all(|ranges| [0, fields].contains(&ranges.len()))
            && self
                .frames
                .iter()
                .all(|frame| (frame[1] - frame[0]).is_normal() && frame[0] < frame[1])
            && (2..=crate::plan::formula::MOST_STAGES).contains(&stages)
            && self.surveyed_at <= evaluations
    }

    /// Takes in the errors of a step of this length.
    pub fn learn(&mut self, step: f64, formula: Formula, shares: Shares, method: Method) {
        let next = |share: f64, power: f64, earlier: f64| {
            let wanted = step * (CAUTION * share.powf(-power.recip())).max(CHANGE[0]);
            // A step that was cut short says nothing against a longer one.
            wanted.min((CHANGE[1] * step).max(if share < 0.01 { earlier } else { 0.0 })).min(NEVER)
        };
        let [chebyshev, short] = self.accurate_steps;
        self.accurate_steps =
            [next(shares.chebyshev, 3.0, chebyshev), next(shares.short, shares.short_power, short)];
        if matches!(formula, Formula::Chebyshev(_)) && method != Method::Flux && shares.own <= 1.0 {
            // Its own error is not known, but it is of higher order.
            self.accurate_steps[1] *= 3.0;
        }
        if shares.own > 1.0 {
            self.accurate_steps = self.accurate_steps.map(|accurate| accurate.min(CAUTION * step));
        }
    }

    /// The formula that covers most time per evaluation, with a step of at most `most`.
    pub fn cheapest(
        &self,
        problem: &Problem,
        method: Method,
        most: (f64, StepLimit),
    ) -> (Formula, f64, StepLimit) {
        let bounded = |accurate: f64, stable: f64| {
            let bounds = [(accurate, StepLimit::Accuracy), (stable, StepLimit::Stability)];
            bounds.into_iter().fold(most, |best, other| if other.0 < best.0 { other } else { best })
        };
        let (short, stable) = self.spectrum.short_formula(method);
        let (short_step, short_limit) = bounded(self.accurate_steps[1], stable);
        let (step, limit) = bounded(self.accurate_steps[0], self.spectrum.chebyshev_step());
        let long = Formula::chebyshev(step * self.spectrum.radius);
        // The short formulas are the more accurate, so they win a near tie.
        let is_short = match problem.settings.takes_chebyshev {
            Some(false) => true,
            Some(true) if self.spectrum.chebyshev_step() > short_step => false,
            _ => 1.6 * short_step / short.evaluations() as f64 >= step / long.evaluations() as f64,
        };
        if is_short { (short, short_step, short_limit) } else { (long, step, limit) }
    }

    /// Whether nearly all the time was covered by the Chebyshev formulas, or nearly none.
    pub fn took_chebyshev(&self) -> Option<bool> {
        let [short, long] = self.covered;
        (short.min(long) < 0.05 * short.max(long)).then_some(long > short)
    }

    /// A formula that is stable for a step that was not chosen for it.
    pub fn formula_for(&self, method: Method, step: f64) -> Formula {
        let (short, stable) = self.spectrum.short_formula(method);
        if step <= stable * (1.0 + 1e-9) {
            short
        } else {
            Formula::chebyshev(step * self.spectrum.radius)
        }
    }
}
