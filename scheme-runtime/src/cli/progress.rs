//! Advances a run in short stretches, and shows how far it is.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::failure::Console;
use crate::error::Result;
use crate::run::Run;
use crate::text::number;

/// A stretch grows until it takes this long, which is also how soon Ctrl-C is noticed.
const STRETCH: Duration = Duration::from_millis(50);
/// Without a terminal, lines come twice as far apart each time, from the first of these to the second.
const BETWEEN_LINES: [Duration; 2] = [Duration::from_secs(3), Duration::from_secs(30)];
const TICKS: f64 = 1e6;

pub struct Progress {
    console: Console,
    /// Only on a terminal.
    bar: Option<ProgressBar>,
    label: String,
    times: [f64; 2],
    started: Instant,
    last_line: Instant,
    /// The seconds so far and the share that was done by then, at intervals that grow.
    marks: Vec<(f64, f64)>,
    /// Whether the run may stop before its end time.
    may_stop_early: bool,
    steps_per_stretch: u64,
    /// Spent stepping.
    pub seconds: f64,
}

impl Progress {
    pub fn new(console: Console, run: &Run, end_time: f64, label: String) -> Self {
        let bar = (console.speaks && std::io::stderr().is_terminal()).then(|| {
            let style = ProgressStyle::with_template("{prefix} {wide_bar} {percent:>3}%  {msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::new(TICKS as u64).with_style(style).with_prefix(label.clone())
        });
        let now = Instant::now();
        Self {
            console,
            bar,
            label,
            times: [run.time(), end_time],
            started: now,
            last_line: now,
            marks: Vec::new(),
            may_stop_early: run.problem.settings.seeks_rest,
            // One long step can have a thousand stages.
            steps_per_stretch: if run.plan().method().is_controlled() { 1 } else { 16 },
            seconds: 0.0,
        }
    }

    /// One stretch toward `target`; true once there. Collective.
    pub fn advance(&mut self, run: &mut Run, target: f64) -> Result<bool> {
        self.advance_observed(run, target, &mut |_| u64::MAX)
    }

    /// With an observer, as [`Run::advance_observed`] has.
    pub fn advance_observed(
        &mut self,
        run: &mut Run,
        target: f64,
        observe: &mut dyn FnMut(&Run) -> u64,
    ) -> Result<bool> {
        let start = Instant::now();
        let was_controlled = run.plan().method().is_controlled();
        let outcome = run.advance_observed(target, self.steps_per_stretch, observe);
        let mut taken = [start.elapsed().as_secs_f64()];
        run.problem.settings.ranks.greatest(&mut taken);
        self.seconds += taken[0];
        if outcome == Ok(false) && taken[0] < STRETCH.as_secs_f64() {
            self.steps_per_stretch *= 2;
        } else if taken[0] > 4.0 * STRETCH.as_secs_f64() && run.plan().method().is_controlled() {
            // Long steps have more and more stages.
            self.steps_per_stretch = self.steps_per_stretch.div_ceil(4);
        }
        if run.plan().method().is_controlled() && !was_controlled {
            self.steps_per_stretch = 1;
        }
        self.show(run.time());
        outcome
    }

    /// Goes all the way to `end`. False if `stop` was set first. Collective.
    pub fn finish(&mut self, run: &mut Run, end: f64, stop: &AtomicBool) -> Result<bool> {
        while !self.advance(run, end)? {
            let mut wanted = [f64::from(stop.load(Ordering::Relaxed))];
            run.problem.settings.ranks.greatest(&mut wanted);
            // A rank that runs alone cannot tell the others, so it goes on.
            if wanted[0] > 0.0 && run.problem.settings.ranks.count() == self.console.ranks {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn show(&mut self, time: f64) {
        let done = (time - self.times[0]) / (self.times[1] - self.times[0]);
        let seconds = self.started.elapsed().as_secs_f64();
        if self.marks.last().is_none_or(|mark| seconds > 1.1 * mark.0) {
            self.marks.push((seconds, done));
        }
        let halfway = self.marks.iter().rfind(|mark| mark.0 <= seconds / 2.0);
        let left = halfway.and_then(|&mark| {
            Duration::try_from_secs_f64(seconds_left(mark, (seconds, done))).ok()
        });
        let left = left.map_or(String::new(), |left| {
            format!(
                ", {} {} left",
                if self.may_stop_early { "at most" } else { "about" },
                HumanDuration(left)
            )
        });
        if let Some(bar) = &self.bar {
            bar.set_message(format!("t = {:<8}{left}", number(time)));
            bar.set_position((done * TICKS) as u64);
        } else if self.last_line.elapsed()
            > (self.last_line - self.started).clamp(BETWEEN_LINES[0], BETWEEN_LINES[1])
        {
            self.console.remark(format!(
                "{}: t = {}, {:.0}% done{left}",
                self.label,
                number(time),
                100.0 * done
            ));
            self.last_line = Instant::now();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

/// From two marks, each of seconds and the share done. Steps that have been growing go on growing,
/// by the same power of the seconds; steps that have shrunk keep their present pace.
fn seconds_left(earlier: (f64, f64), (seconds, done): (f64, f64)) -> f64 {
    let power = (done / earlier.1).log(seconds / earlier.0);
    if power > 1.0 && power.is_finite() {
        seconds * (done.powf(-power.recip()) - 1.0)
    } else {
        (1.0 - done) * (seconds - earlier.0) / (done - earlier.1)
    }
}

#[cfg(test)]
mod tests {
    use super::seconds_left;

    #[test]
    fn the_time_left_follows_the_pace() {
        let even = seconds_left((5.0, 0.05), (10.0, 0.1));
        // The time of the solution goes as the square of the work.
        let growing = seconds_left((5.0, 0.0025), (10.0, 0.01));
        let slowed = seconds_left((5.0, 0.5), (10.0, 0.55));
        for (found, right) in [(even, 90.0), (growing, 90.0), (slowed, 45.0)] {
            assert!((found - right).abs() < 1e-9, "{found}");
        }
    }
}
