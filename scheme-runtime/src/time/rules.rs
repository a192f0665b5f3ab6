//! Sets the steps of the corrected scheme by rules on the coefficients, and judges them again as
//! the solution and the data change.
//!
//! Checks fall on step numbers that follow from the problem alone, never from the tiling.

use super::choice::Chooser;
use super::clock::Stride;
use super::corrected::Corrected;
use super::course::Course;
use super::{Controller, Integrator};
use crate::diagnose::stability::{Memo, require_resolved, stable_step};
use crate::diagnose::{ROUNDS, States, Survey, require_well_posed, sound_survey};
use crate::error::{Error, Result, positive};
use crate::plan::{Choice, StepLimit, warning};
use crate::policy::{self, CHECK_INTERVAL, REACTION_PER_CHECK, STEP_GROWTH};
use crate::region::volume;
use crate::signal::{NEVER, Outlook, margin};

#[derive(Default)]
pub struct StepRules {
    memo: Memo,
    /// Whether the plan does not describe the first choice yet. The run may turn it down, and the
    /// description costs an analysis.
    is_tentative: bool,
}

impl Controller for StepRules {
    fn start(&mut self, course: &mut Course) -> Result<()> {
        let choice = Chooser::new(course).first(&mut self.memo)?;
        positive("step that this equation needs", choice.step)?;
        course.set_step(choice);
        (course.clock.interval, self.is_tentative) = (0, true);
        Ok(())
    }

    fn survey(&mut self, course: &mut Course) -> Result<bool> {
        let now = course.now();
        course.survey = sound_survey(&mut course.system, now, Some(course.clock.checks), false);
        require_well_posed(course.problem(), &course.survey, now, false).map(|()| true)
    }

    fn plan(&mut self, course: &mut Course, patience: u64) -> Result<()> {
        if !course.chooses_step() {
            self.require_stable(course)?;
        }
        if std::mem::take(&mut self.is_tentative) {
            Self::adopt(course, course.plan.choice)?;
        }
        let outlook = match course.chooses_step() {
            true => self.choose_again(course)?,
            false => course.outlook_of_fixed_step(),
        };
        if !course.is_start() {
            let news = warning::of_survey(course.problem(), &course.survey, course.plan.choice);
            course.plan.warn_once(news);
        }
        schedule_check(course, outlook, patience);
        Ok(())
    }

    fn integrator(&self, _: &Stride) -> Box<dyn Integrator> {
        Box::new(Corrected)
    }
}

impl StepRules {
    pub fn adopt(course: &mut Course, choice: Choice) -> Result<()> {
        course.adopt(choice, stable_step(course.problem(), choice.method, &course.survey))
    }

    /// Refuses a requested step that is unstable. A front in one unknown really passes through all
    /// the values of its range; other made-up states cannot refuse it.
    fn require_stable(&mut self, course: &mut Course) -> Result<()> {
        let (Choice { method, step, .. }, time) = (course.plan.choice, course.now());
        let mut verdict = |course: &Course| {
            let (problem, survey) = (course.problem(), &course.survey);
            require_resolved(problem, method, survey)?;
            if problem.settings.allow_unstable || self.memo.is_stable(problem, method, survey, step)
            {
                return Ok(());
            }
            Err(Error::Unstable {
                method,
                step,
                largest: stable_step(problem, method, survey),
                time,
            })
        };
        let (first, problem) = (verdict(course), course.problem());
        if first.is_ok() || (problem.fields() == 1 && !problem.scheme.linearisation.on_position) {
            return first;
        }
        course.survey = Survey::new(&mut course.system, &[time], States::Real);
        verdict(course)
    }

    fn choose_again(&mut self, course: &mut Course) -> Result<Outlook> {
        let (current, first_step, now) = (course.plan.choice, course.first_step, course.now());
        let natural = Chooser::new(course).accurate_step().0.max(current.step);
        let natural = natural.min(policy::LOOKAHEAD_OVER_FIRST * first_step);
        // Near the end of a piece it is cheaper to look anew than to cut a step short.
        let follows_data = current.limit == StepLimit::Data;
        let room = if follows_data { STEP_GROWTH * STEP_GROWTH } else { 1.0 };
        let outlook = course.outlook((room * current.step).min(natural.max(current.step)), natural);
        let mut revised = |course: &Course, survey: &Survey, choice: Choice, may_grow: bool| {
            let (time_scale, known_for) = (outlook.time_scale, outlook.known_until - now);
            Chooser { course, survey, time_scale, known_for }.revised(
                choice,
                may_grow,
                &mut self.memo,
            )
        };
        // Growth needs a look at every node, which a large grid cannot afford at every check.
        let is_last_round = course.clock.checks.is_multiple_of(ROUNDS as u64);
        let may_grow =
            !course.is_start() && (!course.survey.is_partial || follows_data || is_last_round);
        let mut choice = revised(course, &course.survey, current, may_grow)?;
        if choice.step > current.step && course.survey.is_partial {
            course.survey = Survey::new(&mut course.system, &[now], States::Likely { round: None });
            choice = revised(course, &course.survey, current, true)?;
        }
        // The coefficients must suit the step until the next check, and not only now.
        while let Some(ahead) = survey_ahead(course, choice.step, outlook) {
            let quarter = choice.step / STEP_GROWTH;
            // A diffusion that fades allows ever longer steps, which must not pass its change of
            // sign.
            if choice.step > first_step
                && require_well_posed(course.problem(), &ahead, now, false).is_err()
            {
                choice = Choice { step: first_step.max(quarter), limit: StepLimit::Data, ..choice };
                continue;
            }
            let shorter = revised(course, &ahead, choice, false)?;
            if shorter.step >= quarter || !quarter.is_normal() {
                if shorter != choice {
                    (choice, course.survey) = (shorter, ahead);
                }
                break;
            }
            // Most of what was seen lies beyond so short a step.
            choice = Choice { step: quarter, ..shorter };
        }
        if choice != current {
            change_step(course, choice)?;
        }
        Ok(outlook)
    }
}

/// The coefficients up to the next check, if they could differ much from the present ones.
fn survey_ahead(course: &mut Course, step: f64, outlook: Outlook) -> Option<Survey> {
    let (varies, now) = (course.problem().scheme.linearisation, course.now());
    // Coefficients that are all but zero say nothing about where one step leads.
    let tries_step = varies.on_values && course.clock.interval == 0 && is_small(course);
    if !varies.on_time && !tries_step {
        return None;
    }
    let until = now + step * next_interval(course, step).min(CHECK_INTERVAL) as f64;
    let end = until.min(outlook.known_until).min(outlook.switch - margin(until, step)).max(now);
    let (system, round) = (&mut course.system, Some(course.clock.checks));
    let mut extent = system.extent;
    if tries_step {
        let times = [now, (now + step).min(end)];
        let both =
            extent.joined(&system.engine.pass(&mut system.levels, times[1] - now, &times, true));
        let is_far = |field: usize| both.spread(field) > policy::PATIENCE * extent.spread(field);
        if both.is_finite && (0..system.problem.fields()).any(is_far) {
            extent = both;
        } else if !varies.on_time {
            return None;
        }
    }
    let times = &[now, (now + end) / 2.0, end][..if varies.on_time { 3 } else { 1 }];
    let ahead = Survey::spanning(system, &extent, times, States::Likely { round });
    Some(match require_well_posed(&system.problem, &ahead, now, false) {
        Err(_) if system.problem.fields() > 1 => Survey::new(system, times, States::Real),
        _ => ahead,
    })
}

fn change_step(course: &mut Course, choice: Choice) -> Result<()> {
    let (current, first_step) = (course.plan.choice, course.first_step);
    if choice.step < current.step {
        course.require_progress(choice, policy::MOST_SHRINKAGE * first_step)?;
    }
    let choice = Choice { step: choice.step.max(course.shortest_step()), ..choice };
    // A new description analyses stability anew, which for a system costs as much as many steps.
    let is_routine = choice.limit == StepLimit::Data
        || (choice.limit == StepLimit::Reaction && course.problem().fields() > 1);
    if is_routine && (choice.method, choice.limit) == (current.method, current.limit) {
        course.set_step(choice);
    } else {
        StepRules::adopt(course, choice)?;
    }
    let has_shrunk = choice.step < current.step.min(first_step);
    if has_shrunk && choice.limit != StepLimit::Data && !course.is_start() {
        course.plan.note(warning::step_shrunk(first_step, choice, course.time()));
    }
    Ok(())
}

fn is_small(course: &Course) -> bool {
    volume(course.problem().domain.interior()) <= policy::SMALL_GRID
}

/// The steps for which the coefficients can be left alone.
fn next_interval(course: &Course, step: f64) -> u64 {
    match (course.changes(), course.chooses_step(), course.problem().settings.allow_unstable) {
        (false, ..) | (_, false, true) => return u64::MAX,
        (_, false, false) => return CHECK_INTERVAL,
        (true, true, _) => {}
    }
    let so_far = if is_small(course) { course.clock.interval.saturating_mul(2) } else { u64::MAX };
    let by_reaction = REACTION_PER_CHECK / (step * course.survey.reactivity());
    1 << (by_reaction as u64).min(so_far).clamp(1, CHECK_INTERVAL).ilog2()
}

/// Whether a check would find the same for a long while. Only the coefficients of one unknown that
/// follow from its range alone can promise that, since only the range is watched between checks.
fn is_calm(course: &Course) -> bool {
    let (varies, [low, high]) =
        (course.problem().scheme.linearisation, course.system.extent.ranges[0]);
    let [[low_before, high_before]] = course.surveyed_ranges[..] else { return false };
    let load = course.survey.greatest(|own| own.total_diffusion() + own.speed() + own.reactivity);
    !(varies.on_time || varies.on_position || varies.on_derivatives || course.may_turn_rough)
        && course.plan.step() * load <= policy::CALM_LOAD
        && (low - low_before).abs() + (high - high_before).abs() <= policy::MOTION * (high - low)
}

fn schedule_check(course: &mut Course, outlook: Outlook, patience: u64) {
    let step = course.plan.step();
    let mut interval = next_interval(course, step);
    if interval == CHECK_INTERVAL && is_calm(course) {
        let time = (REACTION_PER_CHECK / 4.0 / course.survey.reactivity())
            .min(policy::MOTION * course.signals.time_scale());
        let longest = course.clock.interval.saturating_mul(2).min(policy::CALM_CHECK_INTERVAL);
        interval = interval.max(longest.min((time / step) as u64));
    }
    let clock = &mut course.clock;
    let steps_to =
        |time: f64| if time < NEVER { clock.whole_steps_to(step, time) } else { u64::MAX };
    let to_check = if interval == u64::MAX { patience } else { interval };
    let (to_check, to_switch) =
        (to_check.min(steps_to(outlook.known_until)).max(1), steps_to(outlook.switch));
    // A switch that lies beyond what is known of the signals may have another before it. So the
    // clock lands on it only if it is known, or if no whole step is left before it.
    let lands = outlook.switch < NEVER
        && to_switch <= to_check
        && (outlook.switch <= outlook.known_until || to_switch == 0);
    clock.schedule(step, to_check.min(to_switch), lands.then_some(outlook.switch));
    clock.interval = interval;
}
