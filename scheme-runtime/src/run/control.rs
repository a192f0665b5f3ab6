//! What error control remembers from step to step, and how it plans the next one.

use crate::method::{Family, Method};
use crate::plan::StepLimit;
use crate::plan::integrator::Integrator;
use crate::plan::spectrum::Spectrum;
use crate::problem::Problem;
use crate::signal::NEVER;

/// The error in time at the end, over the spread, that long steps aim at without a tolerance.
const HIGH_ORDER_ERROR: f64 = 2e-6;
/// The flux form aims at this over the square of the intervals, which is below its error in space.
const FLUX_ERROR: f64 = 0.5;
/// At a shock the defect of a step is about this times its Courant number, however good it is.
const SHOCK_DEFECT: f64 = 0.03;
/// A step is this share of the one that would just meet the tolerance, and changes by at most
/// these.
const CAUTION: f64 = 0.85;
const CHANGE: [f64; 2] = [0.1, 4.0];
/// The share of its handicap that the implicit integrator keeps after each good step.
const HANDICAP_KEPT: f64 = 0.97;

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct Control {
    pub spectrum: Spectrum,
    /// The evaluations, and the range of each unknown, when the spectrum was found.
    pub surveyed_at: u64,
    pub surveyed_ranges: Vec<[f64; 2]>,
    /// The longest steps that the last errors allow: of a Chebyshev integrator, and of the short
    /// one.
    pub accurate_steps: [f64; 2],
    /// Once it is planned: the integrator of the next step, and the switch that it ends on.
    pub next: Option<(Integrator, Option<f64>)>,
    /// When the rates of the current level were evaluated.
    pub data_time: f64,
    /// By unknown: the range over which curves are tabulated.
    #[cfg_attr(feature = "cli", serde(rename = "frames"))]
    pub curve_ranges: Vec<[f64; 2]>,
    /// The step that the corrected scheme would take.
    pub corrected_step: f64,
    /// The time that the short integrator has covered, and the Chebyshev integrators.
    pub covered: [f64; 2],
    /// The sum of the squares of the steps.
    pub squares: f64,
    #[cfg_attr(feature = "cli", serde(default))]
    pub implicit: ImplicitRecord,
}

/// How implicit steps have fared. Their accurate length is kept as a multiple of that of the
/// Chebyshev integrators, so that either kind of step keeps both up to date.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize))]
pub struct ImplicitRecord {
    /// Zero, unless they have proved shorter than their order promises, as they do at a front.
    handicap: f64,
    pub was_last: bool,
    /// The time that they have covered.
    pub covered: f64,
}

/// The errors that one step may make, over the spread.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// The error at the end that they lead to.
    pub global: f64,
    defect: f64,
    embedded: f64,
    implicit: f64,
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
        // A run for comparison must not be much worse in time than in space, or it would be
        // unstable.
        let wanted = (own * ratio.powi(method.order() as i32)).min(0.02);
        let global = wanted.max(1e-10);
        // Errors of order 3 per step add up to one of order 2.
        Self {
            global,
            defect: (2.0 * global * global.sqrt()).max(1e-14),
            embedded: 0.1 * global,
            implicit: 0.5 * wanted.max(1e-15),
        }
    }

    /// How many times longer an implicit step can be than a Chebyshev step, on a smooth solution.
    /// Both estimates go as the cube of the step, and that of the implicit integrator is about a
    /// third as large.
    fn implicit_gain(&self) -> f64 {
        (3.0 * self.implicit / self.defect).cbrt()
    }

    /// Each of a step's two errors, over what is allowed; and the same for the integrator that was
    /// used.
    pub fn error_ratios(
        &self,
        [defect, embedded]: [f64; 2],
        integrator: Integrator,
        courant: f64,
    ) -> ErrorRatios {
        let chebyshev = defect / self.defect;
        let bounded = defect / (self.defect + SHOCK_DEFECT * courant);
        match integrator {
            Integrator::Chebyshev(_) => {
                ErrorRatios { own: chebyshev, chebyshev, short: bounded, short_power: 3.0 }
            }
            Integrator::Bounded => {
                ErrorRatios { own: bounded, chebyshev, short: bounded, short_power: 3.0 }
            }
            Integrator::Implicit(_) => ErrorRatios {
                own: embedded / self.implicit,
                chebyshev,
                short: bounded,
                short_power: 3.0,
            },
            Integrator::Classical => {
                let short = embedded / self.embedded;
                ErrorRatios { own: short, chebyshev, short, short_power: 4.0 }
            }
        }
    }
}

/// The estimated error of a step over what is allowed. Above 1 the step is too long.
#[derive(Clone, Copy)]
pub struct ErrorRatios {
    /// For the integrator that took the step. The next two are for the others.
    pub own: f64,
    chebyshev: f64,
    short: f64,
    /// The power of the step that the short integrator's error goes with.
    short_power: f64,
}

impl Control {
    /// Whether a run could have stored it.
    #[cfg(feature = "cli")]
    pub fn is_sound(&self, fields: usize, evaluations: u64) -> bool {
        let stages = self.next.map_or(2, |(integrator, _)| integrator.evaluations() as usize);
        [&self.curve_ranges, &self.surveyed_ranges]
            .iter()
            .all(|ranges| [0, fields].contains(&ranges.len()))
            && self.curve_ranges.iter().all(|curve_range| {
                (curve_range[1] - curve_range[0]).is_normal() && curve_range[0] < curve_range[1]
            })
            && (2..=crate::plan::integrator::MOST_STAGES).contains(&stages)
            && self.surveyed_at <= evaluations
    }

    /// Takes in the errors of a step of this length.
    pub fn learn(
        &mut self,
        problem: &Problem,
        method: Method,
        step: f64,
        integrator: Integrator,
        error_ratios: ErrorRatios,
    ) {
        let next = |share: f64, power: f64, earlier: f64| {
            let wanted = step * (CAUTION * share.powf(-power.recip())).max(CHANGE[0]);
            // A step that was cut short says nothing against a longer one.
            wanted.min((CHANGE[1] * step).max(if share < 0.01 { earlier } else { 0.0 })).min(NEVER)
        };
        let [chebyshev, short] = self.accurate_steps;
        if error_ratios.own <= 1.0 {
            self.implicit.handicap *= HANDICAP_KEPT;
        }
        if integrator.family() == Family::Implicit {
            let gain = self.implicit_gain(problem, method);
            let accurate = next(error_ratios.own, 3.0, gain * chebyshev);
            if !self.implicit.was_last && accurate < gain * chebyshev {
                self.implicit.handicap =
                    ((1.0 + self.implicit.handicap) * gain * chebyshev / accurate - 1.0).min(1e3);
            }
            let chebyshev = (accurate / self.implicit_gain(problem, method)).min(NEVER);
            self.accurate_steps =
                [chebyshev, if error_ratios.own > 1.0 { short.min(chebyshev) } else { chebyshev }];
            return;
        }
        self.accurate_steps = [
            next(error_ratios.chebyshev, 3.0, chebyshev),
            next(error_ratios.short, error_ratios.short_power, short),
        ];
        if matches!(integrator, Integrator::Chebyshev(_))
            && method != Method::Flux
            && error_ratios.own <= 1.0
        {
            // Its own error is not known, but it is of higher order.
            self.accurate_steps[1] *= 3.0;
        }
        if error_ratios.own > 1.0 {
            self.accurate_steps = self.accurate_steps.map(|accurate| accurate.min(CAUTION * step));
        }
    }

    fn implicit_gain(&self, problem: &Problem, method: Method) -> f64 {
        Allowance::new(problem, method).implicit_gain() / (1.0 + self.implicit.handicap)
    }

    /// The integrator that covers most time for its cost, with a step of at most `most`.
    pub fn cheapest(
        &self,
        problem: &Problem,
        method: Method,
        most: (f64, StepLimit),
    ) -> (Integrator, f64, StepLimit) {
        let bounded = |accurate: f64, stable: f64| {
            let bounds = [(accurate, StepLimit::Accuracy), (stable, StepLimit::Stability)];
            bounds.into_iter().fold(most, |best, other| if other.0 < best.0 { other } else { best })
        };
        let (short, stable) = self.spectrum.short_integrator(method);
        let (short_step, short_limit) = bounded(self.accurate_steps[1], stable);
        let (step, limit) = bounded(self.accurate_steps[0], self.spectrum.chebyshev_step());
        let long = Integrator::chebyshev(step * self.spectrum.radius);
        // The short integrators are the more accurate, so they win a near tie.
        let family = problem.settings.family;
        let is_short = match family {
            Some(Family::Short) => true,
            Some(_) if self.spectrum.chebyshev_step() > short_step => false,
            _ => 1.6 * short_step / short.evaluations() as f64 >= step / long.evaluations() as f64,
        };
        let explicit =
            if is_short { (short, short_step, short_limit) } else { (long, step, limit) };
        let Some(offer) =
            self.spectrum.implicit.filter(|_| family.is_none_or(|own| own == Family::Implicit))
        else {
            return explicit;
        };
        let (step, limit) = bounded(
            self.implicit_gain(problem, method) * self.accurate_steps[0],
            offer.longest_step,
        );
        let explicit_pace = explicit.1 / (explicit.0.evaluations() as f64 + offer.planning_cost);
        // A run for comparison keeps to the family of the other, unless that is far dearer here.
        let bias = if family.is_some() { 4.0 } else { 1.0 };
        if bias * step / (offer.cost + offer.planning_cost) > explicit_pace {
            (Integrator::Implicit(offer.evaluations), step, limit)
        } else {
            explicit
        }
    }

    /// Counts a step that has been accepted.
    pub fn count(&mut self, step: f64, family: Family) {
        *match family {
            Family::Short => &mut self.covered[0],
            Family::Chebyshev => &mut self.covered[1],
            Family::Implicit => &mut self.implicit.covered,
        } += step;
        self.squares = (self.squares + step * step).min(NEVER);
        self.implicit.was_last = family == Family::Implicit;
    }

    pub fn time_covered(&self) -> f64 {
        self.covered[0] + self.covered[1] + self.implicit.covered
    }

    /// The family that has covered nearly all the time, if one has.
    pub fn usual_family(&self) -> Option<Family> {
        let covered = [self.covered[0], self.covered[1], self.implicit.covered];
        let mut families =
            [Family::Short, Family::Chebyshev, Family::Implicit].into_iter().zip(covered);
        families.find(|(_, time)| *time > 0.95 * self.time_covered()).map(|(family, _)| family)
    }

    /// An integrator that is stable for a step that was not chosen for it.
    pub fn integrator_for(&self, method: Method, step: f64) -> Integrator {
        let (short, stable) = self.spectrum.short_integrator(method);
        if step <= stable * (1.0 + 1e-9) {
            short
        } else {
            Integrator::chebyshev(step * self.spectrum.radius)
        }
    }
}
