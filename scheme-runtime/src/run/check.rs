//! Judges the step of the corrected scheme again, as the solution and the data change.
//!
//! Checks fall on step numbers that follow from the problem alone, never from the tiling.

use std::sync::Arc;

use super::{MOST_STEPS, Run};
use crate::error::Result;
use crate::plan::choice::{self, Choice, Chooser};
use crate::plan::parabolic::require_well_posed;
use crate::plan::stability::Memo;
use crate::plan::survey::{States, Survey};
use crate::plan::{self, StepLimit, Warning, WarningKind};
use crate::problem::{Problem, Step};
use crate::region::volume;
use crate::signal::{NEVER, Outlook, margin};
use crate::step::{Extent, Level, Levels};
use crate::text::number;

/// Between two checks lie at most this many steps, and this much of the reaction's time scale.
const LONGEST_INTERVAL: u64 = 64;
const REACTION_PER_INTERVAL: f64 = 0.5;
/// A check costs as much as hundreds of steps on a line. So they thin out to this many steps while
/// the ranges move by less than this share of themselves, and the step is far from any limit.
const CALM_INTERVAL: u64 = 8192;
const CALM_MOTION: f64 = 0.05;
const CALM_LOAD: f64 = 0.2;
/// Up to this many nodes, checks start at every step and thin out. The steps of a finer grid are
/// so short that the first interval can be a long one.
const SMALL_GRID: usize = 1 << 15;
/// A step that has shrunk by this factor is chasing a singularity.
const MOST_SHRINKAGE: f64 = 1e-12;

/// Surveys one state of the solution. All of this is collective.
pub struct Surveyor<'a> {
    pub problem: &'a Problem,
    pub levels: &'a mut Levels,
    pub extent: &'a Extent,
}

impl Surveyor<'_> {
    pub fn at(&mut self, times: &[f64], states: States) -> Survey {
        Survey::new(self.problem, self.levels, self.extent, times, states)
    }

    /// Fails if a state that some node really has cannot be solved. No `round` marks the start.
    pub fn well_posed(&mut self, time: f64, round: Option<u64>) -> Result<Survey> {
        self.settled(time, round, round.is_none())
    }

    fn settled(&mut self, time: f64, round: Option<u64>, is_start: bool) -> Result<Survey> {
        let likely = self.at(&[time], States::Likely { round });
        if require_well_posed(self.problem, &likely, time, is_start).is_ok() {
            return Ok(likely);
        }
        let real = self.at(&[time], States::Real);
        require_well_posed(self.problem, &real, time, is_start).map(|()| real)
    }

    /// Of every node.
    pub fn thorough(&mut self, time: f64, is_start: bool) -> Result<Survey> {
        self.settled(time, None, is_start)
    }

    /// Refuses a requested step that is unstable. A front in one unknown really passes through all
    /// the values of its range; other made-up states cannot refuse it.
    pub fn require_stable(
        &mut self,
        choice: Choice,
        survey: &mut Survey,
        time: f64,
        memo: &mut Memo,
    ) -> Result<()> {
        let problem = self.problem;
        if matches!(problem.settings.step, Step::AtMost(_)) {
            return Ok(());
        }
        let verdict = choice::require_stable(problem, choice, survey, time, memo);
        if verdict.is_ok() || (problem.fields() == 1 && !problem.scheme.linearisation.on_position) {
            return verdict;
        }
        *survey = self.at(&[time], States::Real);
        choice::require_stable(problem, choice, survey, time, memo)
    }
}

impl Run {
    pub(super) fn surveyor(&mut self) -> Surveyor<'_> {
        Surveyor { problem: &self.problem, levels: &mut self.levels, extent: &self.extent }
    }

    /// The present time, on this side of the last switch.
    pub(super) fn now(&self) -> f64 {
        self.clock.time(self.plan.step(), 0).max(self.clock.window[0])
    }

    pub(super) fn check(&mut self) -> Result<()> {
        let now = self.now();
        if self.clock.has_switched {
            self.renew_walls(now)?;
        }
        self.watch_tables(self.extent);
        let round = Some(self.clock.checks);
        let mut survey = self.surveyor().well_posed(now, round)?;
        let ranges = self.extent.ranges[..self.problem.fields()].to_vec();
        let earlier = std::mem::replace(&mut self.checked_ranges, ranges);
        self.watch_fronts(&survey);
        if self.reconsider(&survey, &earlier)? || self.try_long_steps(&survey)? {
            return Ok(());
        }
        self.require_stable(&mut survey)?;
        let is_calm = self.is_calm(&survey, &earlier);
        self.revise(survey, is_calm)
    }

    /// Whether a check would find the same for a long while. Only coefficients that follow from
    /// the ranges alone can promise that.
    fn is_calm(&self, survey: &Survey, earlier: &[[f64; 2]]) -> bool {
        let varies = self.problem.scheme.linearisation;
        let has_stayed = |(now, before): (&[f64; 2], &[f64; 2])| {
            (now[0] - before[0]).abs() + (now[1] - before[1]).abs()
                <= CALM_MOTION * (now[1] - now[0])
        };
        let load =
            survey.greatest(|own| own.diffusion.iter().sum::<f64>() + own.speed() + own.reactivity);
        !(varies.on_time || varies.on_position || varies.on_derivatives || self.watches_roughness)
            && self.problem.fields() == 1
            && self.plan.step() * load <= CALM_LOAD
            && self.checked_ranges.iter().zip(earlier).all(has_stayed)
    }

    pub(super) fn require_stable(&mut self, survey: &mut Survey) -> Result<()> {
        let now = self.now();
        let mut surveyor =
            Surveyor { problem: &self.problem, levels: &mut self.levels, extent: &self.extent };
        surveyor.require_stable(self.plan.choice, survey, now, &mut self.memo)
    }

    /// Gives the walls their data from after a switch.
    fn renew_walls(&mut self, time: f64) -> Result<()> {
        let imposed = self.levels.impose_walls(&self.problem, self.plan.method(), time);
        self.problem.settings.ranks.agree(imposed)?;
        let extent = self.levels.extent(&self.problem, Level::Next);
        if !extent.is_finite {
            return Err(self.failure(time));
        }
        self.levels.commit();
        self.engine.extend(&mut self.levels);
        (self.extent, self.clock.has_switched) = (extent, false);
        Ok(())
    }

    /// Sets the step, and the time of the next check.
    pub(super) fn revise(&mut self, mut survey: Survey, is_calm: bool) -> Result<()> {
        let outlook = if matches!(self.problem.settings.step, Step::AtMost(_)) {
            self.choose_again(&mut survey)?
        } else {
            self.watch_fixed_step()
        };
        if self.clock.total > 0 {
            self.plan.warn_once(plan::warning::of_survey(&self.problem, &survey, self.plan.choice));
        }
        self.schedule_check(&survey, outlook, is_calm);
        Ok(())
    }

    /// Looks at the signals for at least `step` from now.
    pub(super) fn outlook(&mut self, step: f64, natural_step: f64) -> Outlook {
        let now = self.now();
        let outlook = self.signals.outlook(&self.problem, &self.extent, now, step, natural_step);
        if let Some(name) = self.signals.noisy() {
            let message = format!(
                "{name} changes at every scale of time, so no step can follow it; smooth it, or \
                 hold each value for a while"
            );
            self.plan.warn_once(vec![Warning { kind: WarningKind::MissedChange, message }]);
        }
        outlook
    }

    fn choose_again(&mut self, survey: &mut Survey) -> Result<Outlook> {
        let (problem, current, now) = (Arc::clone(&self.problem), self.plan.choice, self.now());
        let natural = Chooser::new(&problem, &self.methods, survey).natural_step();
        let natural = natural.max(current.step).min(1e3 * self.first_step);
        // Near the end of a piece it is cheaper to look anew than to cut a step short.
        let wanted = if current.limit == StepLimit::Data {
            natural.min(16.0 * current.step)
        } else {
            current.step
        };
        let outlook = self.outlook(wanted, natural);
        let mut choice = self.judged(current, survey, outlook, true)?;
        if choice.step > current.step && survey.is_partial {
            *survey = self.surveyor().at(&[now], States::Likely { round: None });
            choice = self.judged(current, survey, outlook, true)?;
        }
        // The coefficients must suit the step until the next check, and not only now.
        for _ in 0..200 {
            let Some(ahead) = self.survey_ahead(choice, survey, outlook)? else { break };
            // A diffusion that fades allows ever longer steps, which must not pass its change of
            // sign.
            if choice.step > self.first_step
                && require_well_posed(&problem, &ahead, now, false).is_err()
            {
                choice = Choice {
                    step: self.first_step.max(choice.step / 4.0),
                    limit: StepLimit::Data,
                    ..choice
                };
                continue;
            }
            let shorter = self.judged(choice, &ahead, outlook, false)?;
            if shorter.step >= choice.step / 4.0 {
                if shorter != choice {
                    (choice, *survey) = (shorter, ahead);
                }
                break;
            }
            // Most of what was seen lies beyond so short a step.
            choice = Choice { step: choice.step / 4.0, ..shorter };
        }
        if choice != current {
            self.change_step(choice, survey)?;
        }
        Ok(outlook)
    }

    fn judged(
        &mut self,
        current: Choice,
        survey: &Survey,
        outlook: Outlook,
        may_grow: bool,
    ) -> Result<Choice> {
        let chooser = Chooser {
            time_scale: outlook.time_scale,
            known_for: outlook.known_until - self.now(),
            ..Chooser::new(&self.problem, &self.methods, survey)
        };
        // Growth needs a look at every node, which a large grid cannot afford at every check.
        let may_grow = may_grow
            && self.clock.total > 0
            && (!survey.is_partial
                || current.limit == StepLimit::Data
                || self.clock.checks.is_multiple_of(16));
        Ok(match chooser.shorter(current, &mut self.memo)? {
            Some(shorter) => shorter,
            None if may_grow => chooser.longer(current, &mut self.memo)?.unwrap_or(current),
            None => current,
        })
    }

    /// The coefficients up to the next check, if they could differ much from the present ones.
    fn survey_ahead(
        &mut self,
        choice: Choice,
        survey: &Survey,
        outlook: Outlook,
    ) -> Result<Option<Survey>> {
        let (problem, now) = (Arc::clone(&self.problem), self.now());
        let varies = problem.scheme.linearisation;
        // Coefficients that are all but zero say nothing about where one step leads.
        let tries_step = varies.on_values && self.clock.interval == 0 && self.is_small();
        if !varies.on_time && !tries_step {
            return Ok(None);
        }
        let span =
            choice.step * self.next_interval(choice.step, survey).min(LONGEST_INTERVAL) as f64;
        let end = (now + span)
            .min(outlook.known_until)
            .min(outlook.switch - margin(now + span, choice.step))
            .max(now);
        let mut extent = self.extent;
        if tries_step {
            let times = [now, (now + choice.step).min(end)];
            let reached = self.engine.pass(&mut self.levels, times[1] - now, &times, true);
            // Only values far outside the range count, so that a step that is right stays as it is.
            let is_far = |field: usize| {
                let mut both = extent;
                both.include(&reached);
                both.spread(field) > 1.5 * extent.spread(field)
            };
            if reached.is_finite && (0..problem.fields()).any(is_far) {
                extent.include(&reached);
            } else if !varies.on_time {
                return Ok(None);
            }
        }
        let times = [now, (now + end) / 2.0, end];
        let times = &times[..if varies.on_time { 3 } else { 1 }];
        let mut surveyor =
            Surveyor { problem: &problem, levels: &mut self.levels, extent: &extent };
        let ahead = surveyor.at(times, States::Likely { round: Some(self.clock.checks) });
        Ok(Some(match require_well_posed(&problem, &ahead, now, false) {
            Err(_) if problem.fields() > 1 => surveyor.at(times, States::Real),
            _ => ahead,
        }))
    }

    fn change_step(&mut self, choice: Choice, survey: &Survey) -> Result<()> {
        let (current, time) = (self.plan.choice, self.clock.time(self.plan.step(), 0));
        let least = match choice.limit {
            StepLimit::Data => 0.0,
            _ => (MOST_SHRINKAGE * self.first_step).max(time.abs() / MOST_STEPS * 10.0),
        };
        if choice.step < least && choice.step < current.step {
            return Err(self.singularity());
        }
        // Time must move on, however sharp the data are.
        let choice = Choice { step: choice.step.max(4.0 * f64::EPSILON * time.abs()), ..choice };
        // A new plan analyses stability anew, which for a system costs as much as many steps.
        let is_routine = choice.limit == StepLimit::Data
            || (choice.limit == StepLimit::Reaction && self.problem.fields() > 1);
        if is_routine && (choice.method, choice.limit) == (current.method, current.limit) {
            self.plan.rescale(choice);
        } else {
            self.adopt(choice, survey)?;
        }
        (self.clock.base, self.clock.taken) = (time, 0);
        let has_shrunk = choice.step < current.step.min(self.first_step);
        if has_shrunk && choice.limit != StepLimit::Data && self.clock.total > 0 {
            let [from, to, time] = [self.first_step, choice.step, time].map(number);
            let message = format!(
                "the step has shrunk from {from} to {to} by t = {time}, {}, with the {} method",
                choice.limit, choice.method
            );
            self.plan.note(WarningKind::StepShrunk, message);
        }
        Ok(())
    }

    /// Warns of what a requested step cannot follow. It lands only on switches that it meets
    /// anyway.
    pub(super) fn watch_fixed_step(&mut self) -> Outlook {
        let (step, now) = (self.plan.step(), self.now());
        let blind = Outlook { time_scale: NEVER, known_until: NEVER, switch: NEVER };
        if self.signals.is_empty() || self.plan.warns_of(WarningKind::MissedChange) {
            return blind;
        }
        let at_once = self.outlook(0.0, step).switch;
        if at_once - now <= self.clock.slack(step, now) {
            return Outlook { switch: at_once, ..blind };
        }
        if let Some(missed) = self.signals.missed_by(&self.problem, &self.extent, now, step) {
            let message = format!(
                "the fixed step of {} is too long for {}, which changes near t = {}; leave the \
                 step to be chosen",
                number(step),
                missed.name,
                number(missed.time)
            );
            self.plan.warnings.push(Warning { kind: WarningKind::MissedChange, message });
            return blind;
        }
        let outlook = self.outlook(0.0, step);
        let nearest =
            self.clock.time(step, self.clock.whole_steps_to(step, outlook.switch).min(1 << 52));
        if (outlook.switch - nearest).abs() <= self.clock.slack(step, nearest) {
            outlook
        } else {
            Outlook { known_until: outlook.known_until.min(outlook.switch), ..blind }
        }
    }

    fn is_small(&self) -> bool {
        volume(self.problem.domain.interior()) <= SMALL_GRID
    }

    /// The steps for which the coefficients can be left alone.
    fn next_interval(&self, step: f64, survey: &Survey) -> u64 {
        let settings = &self.problem.settings;
        let is_chosen = matches!(settings.step, Step::AtMost(_));
        let is_still = !plan::changes(&self.problem) && !self.watches_roughness;
        if is_still || (settings.allow_unstable && !is_chosen) {
            return u64::MAX;
        }
        if !is_chosen {
            return LONGEST_INTERVAL;
        }
        let longest = if self.is_small() {
            self.clock.interval.saturating_mul(2).clamp(1, LONGEST_INTERVAL)
        } else {
            LONGEST_INTERVAL
        };
        let by_reaction =
            REACTION_PER_INTERVAL / (step * survey.greatest(|sample| sample.reactivity));
        1 << (by_reaction as u64).clamp(1, longest).ilog2()
    }

    fn schedule_check(&mut self, survey: &Survey, outlook: Outlook, is_calm: bool) {
        let step = self.plan.step();
        let mut interval = self.next_interval(step, survey);
        if is_calm && interval == LONGEST_INTERVAL {
            let time = (REACTION_PER_INTERVAL / 4.0 / survey.greatest(|own| own.reactivity))
                .min(CALM_MOTION * self.signals.time_scale());
            let longest =
                self.clock.interval.saturating_mul(2).min(CALM_INTERVAL).min((time / step) as u64);
            interval = interval.max(longest);
        }
        let to_trial = match interval {
            u64::MAX if self.may_take_long_steps() => {
                self.trial.next.saturating_sub(self.clock.evaluations).max(1)
            }
            _ => u64::MAX,
        };
        let clock = &mut self.clock;
        let steps_to =
            |time: f64| if time < NEVER { clock.whole_steps_to(step, time) } else { u64::MAX };
        let (to_check, to_switch) = (
            interval.min(to_trial).min(steps_to(outlook.known_until).max(1)),
            steps_to(outlook.switch),
        );
        // Only a step that ends on the switch may reach it.
        let lands = outlook.switch < NEVER
            && to_switch <= to_check
            && (outlook.switch <= outlook.known_until || to_switch == 0);
        (clock.interval, clock.until_check) = (interval, to_check.min(to_switch));
        clock.landing = lands.then_some(outlook.switch);
        clock.window[1] = if lands { outlook.switch - margin(outlook.switch, step) } else { NEVER };
        clock.checks += 1;
    }
}
