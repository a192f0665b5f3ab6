//! Advances a run in short stretches, and shows how far it is.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::failure::Console;
use crate::Result;
use crate::run::Run;
use crate::text::number;

/// A stretch grows until it takes this long, which is also how soon Ctrl-C is noticed.
const STRETCH: Duration = Duration::from_millis(50);
const BETWEEN_LINES: Duration = Duration::from_secs(30);
const TICKS: f64 = 1e6;

pub struct Progress {
    console: Console,
    /// Only on a terminal.
    bar: Option<ProgressBar>,
    label: String,
    times: [f64; 2],
    started: Instant,
    last_line: Instant,
    steps_per_stretch: u64,
    /// Spent stepping.
    pub seconds: f64,
}

impl Progress {
    pub fn new(console: Console, run: &Run, end_time: f64, label: String) -> Self {
        let bar = (console.speaks && std::io::stderr().is_terminal()).then(|| {
            let style = ProgressStyle::with_template(
                "{prefix} {wide_bar} {percent:>3}%  {msg}  {eta} left",
            )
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
            steps_per_stretch: 16,
            seconds: 0.0,
        }
    }

    /// One stretch toward `target`; true once there. Collective.
    pub fn advance(&mut self, run: &mut Run, target: f64) -> Result<bool> {
        let start = Instant::now();
        let outcome = run.advance(target, self.steps_per_stretch);
        let mut taken = [start.elapsed().as_secs_f64()];
        run.problem.settings.ranks.greatest(&mut taken);
        self.seconds += taken[0];
        if outcome == Ok(false) && taken[0] < STRETCH.as_secs_f64() {
            self.steps_per_stretch *= 2;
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
        if let Some(bar) = &self.bar {
            bar.set_message(format!("t = {:<8}", number(time)));
            bar.set_position((done * TICKS) as u64);
        } else if self.last_line.elapsed() > BETWEEN_LINES {
            let left = Duration::try_from_secs_f64(
                self.started.elapsed().as_secs_f64() * (1.0 / done - 1.0),
            )
            .unwrap_or_default();
            self.console.remark(format!(
                "{}: t = {}, {:.0}% done, {} left",
                self.label,
                number(time),
                100.0 * done,
                HumanDuration(left)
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
