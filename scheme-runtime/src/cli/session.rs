//! The `run` command: steps, frames, checkpoints and results, in an order that a kill at any
//! moment cannot spoil.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::arguments::RunOptions;
use super::case::{Case, Format};
use super::checkpoint::{self, History};
use super::failure::{Console, Failure};
use super::folder::Folder;
use super::probes::Probes;
use super::progress::Progress;
use super::{frames, pilots, summary};
use crate::error::Error;
use crate::output::file::on_first_rank;
use crate::output::{Plot, npy, vtk, write_npy_list};
use crate::plan::Plan;
use crate::problem::Request;
use crate::run::Run;
use crate::study::{Resolution, Review, Verdict};
use crate::text::{number, sizes};

struct Session<'a> {
    case: &'a Case,
    /// The case's, at this resolution.
    request: Request<'a>,
    resolution: Resolution,
    /// Whether the run is likely to be followed by another.
    is_pilot: bool,
    run: Run,
    folder: &'a Folder,
    history: History,
    console: Console,
    stop: &'a AtomicBool,
    /// The plan at the start. That of a pilot is printed only once it stands as the result.
    announced: Plan,
    /// When the command would have started, if it had never been interrupted.
    started: Instant,
}

enum Ending {
    Done,
    Interrupted,
    Failed(Error),
}

/// Why a run is brought to a time.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Frame,
    ProbeRow,
    End,
}

pub fn run(case: &Case, options: &RunOptions) -> Result<(), Failure> {
    let (console, search) = (Console::of(&case.request.settings.ranks), case.search());
    let mut clock_started = Instant::now();
    // A mistake in the case leaves no folder behind.
    let mut started = (!search.is_grid_free).then(|| case.start(&search.given())).transpose()?;
    case.request.check().map_err(|error| case.blame(&error))?;
    let folder = &Folder::open(&options.out, &case.request, options.force || options.resume)?;
    let names = case.request.scheme.unknowns.iter().chain(case.request.scheme.axes);
    for (name, stem) in names
        .zip(folder.stems.iter().chain(&folder.axis_stems))
        .filter(|(name, stem)| *name != stem)
    {
        console.remark(format!(
            "note      `{name}` is written as {stem}.npy, since its own name is taken on this disk"
        ));
    }
    let stop = &*listen_for_signals()?;
    let mut found = if options.resume { checkpoint::find(folder, case, console)? } else { None };
    let (mut resolution, mut verdict) = match &found {
        Some(found) => (found.resolution().cloned().unwrap_or_else(|| search.given()), None),
        None => pilots::next_recorded(case, pilots::first(case)?, stop)?
            .ok_or_else(pilots::interruption)?,
    };
    loop {
        let suits = resolution == search.given();
        let (request, mut run) =
            started.take().filter(|_| suits).map_or_else(|| case.start(&resolution), Ok)?;
        let mut history = match found.take() {
            Some(found) => checkpoint::resume(found, folder, case, &mut run, console)?,
            None => begin(case, folder, &run, &resolution)?,
        };
        let before = Duration::try_from_secs_f64(history.seconds).unwrap_or_default();
        clock_started = clock_started.checked_sub(before).unwrap_or(clock_started);
        if let Some(points) = &case.output.probes {
            history.probes.watch(points);
        }
        // What only foresees an error waits for the estimate, which may settle it.
        let mut announced = run.plan().clone();
        announced.warnings.retain(|warning| !(case.wants_estimate && warning.kind.is_forecast()));
        let is_pilot = resolution.pilot_work().is_some() && verdict.is_none();
        if !is_pilot {
            console.remark(&announced);
        }
        let started = clock_started;
        let mut session = Session {
            case,
            request,
            resolution,
            is_pilot,
            run,
            folder,
            history,
            console,
            stop,
            announced,
            started,
        };
        let ending = session.march()?;
        let Some(next) = session.finish(ending, verdict)? else { return Ok(()) };
        if !is_pilot {
            let grid = sizes(&next.intervals);
            console.remark(format!(
                "note      that run misses the tolerance, so another follows, on {grid} intervals"
            ));
        }
        (resolution, verdict) =
            pilots::next_recorded(case, next, stop)?.ok_or_else(|| session.interruption())?;
    }
}

/// Clears the folder for a run that has taken no step.
fn begin(
    case: &Case,
    folder: &Folder,
    run: &Run,
    resolution: &Resolution,
) -> Result<History, Failure> {
    let history = History {
        frame_times: Vec::new(),
        seconds: 0.0,
        initial_integrals: (0..run.problem.fields()).map(|field| run.integral(field)).collect(),
        probes: Probes::default(),
        resolution: Some(resolution.clone()),
    };
    folder.clear(&case.request)?;
    checkpoint::write(folder, case, run, &history)?;
    Ok(history)
}

/// The first signal asks for a checkpoint; a second Ctrl-C ends the program at once.
fn listen_for_signals() -> std::io::Result<Arc<AtomicBool>> {
    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::flag;

    let (stop, interrupted) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
    flag::register_conditional_shutdown(SIGINT, 1, Arc::clone(&interrupted))?;
    flag::register(SIGINT, interrupted)?;
    flag::register(SIGINT, Arc::clone(&stop))?;
    flag::register(SIGTERM, Arc::clone(&stop))?;
    #[cfg(unix)]
    {
        // This is the one signal that mpirun passes on without killing the job.
        flag::register(signal_hook::consts::SIGUSR1, Arc::clone(&stop))?;
        // Makes a file-size limit a failed write, and not a death.
        flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    }
    Ok(stop)
}

impl Session<'_> {
    /// The times still to be reached, in order.
    fn targets(&self) -> Vec<(f64, Purpose)> {
        let Self { case, run, history, .. } = self;
        let last_frame = history.frame_times.last().copied().unwrap_or(f64::NEG_INFINITY);
        let earliest = run.time() - run.course.clock.slack(run.plan().step(), run.time());
        let frames =
            case.output.frame_times.iter().filter(|&&time| time > last_frame && time >= earliest);
        let mut targets: Vec<(f64, Purpose)> = frames.map(|&time| (time, Purpose::Frame)).collect();
        if case.output.probes.is_some() {
            let rows = history.probes.times_between_steps(run, case.end_time);
            targets.extend(rows.into_iter().map(|time| (time, Purpose::ProbeRow)));
            targets.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        targets.push((case.end_time, Purpose::End));
        targets
    }

    fn march(&mut self) -> Result<Ending, Failure> {
        let (case, ranks) = (self.case, &self.case.request.settings.ranks);
        let label = match self.is_pilot {
            true => pilots::label(&self.run),
            false => case.request.scheme.name.into(),
        };
        let mut progress = Progress::new(self.console, &self.run, case.end_time, label);
        let mut last_checkpoint = Instant::now();
        for (target, purpose) in self.targets() {
            let mut has_arrived = false;
            while !has_arrived {
                let mut probes = case.output.probes.as_ref().map(|_| &mut self.history.probes);
                let mut observe = |run: &Run| {
                    probes.as_mut().map_or(u64::MAX, |probes| probes.observe(run, case.end_time))
                };
                let outcome = progress.advance_observed(&mut self.run, target, &mut observe);
                self.history.seconds += std::mem::take(&mut progress.seconds);
                has_arrived = match outcome {
                    Ok(has_arrived) => has_arrived,
                    Err(error) => return Ok(Ending::Failed(error)),
                };
                if has_arrived
                    && purpose == Purpose::Frame
                    && self.history.frame_times.last() != Some(&self.run.time())
                {
                    if let Some(probes) = probes {
                        probes.record(&self.run);
                    }
                    frames::write(
                        self.folder,
                        &self.run,
                        &case.output,
                        &mut self.history.frame_times,
                    )?;
                } else if has_arrived && purpose == Purpose::ProbeRow {
                    if self.run.takes_implicit_steps() {
                        self.history.probes.record(&self.run);
                    }
                } else if has_arrived {
                    break;
                }
                let mut wanted = [
                    self.stop.load(Ordering::Relaxed),
                    last_checkpoint.elapsed().as_secs_f64() >= case.output.checkpoint_seconds,
                ]
                .map(f64::from);
                ranks.greatest(&mut wanted);
                if wanted[0] > 0.0 {
                    return Ok(Ending::Interrupted);
                }
                if wanted[1] > 0.0 {
                    self.save()?;
                    last_checkpoint = Instant::now();
                }
            }
        }
        Ok(Ending::Done)
    }

    fn save(&self) -> Result<(), Failure> {
        checkpoint::write(self.folder, self.case, &self.run, &self.history)?;
        Ok(frames::write_index(
            self.folder,
            &self.run,
            &self.case.output,
            &self.history.frame_times,
        )?)
    }

    /// The checkpoint comes first, so that a failure here costs no steps. The summary comes last.
    /// Gives the resolution of another run, if this one does not stand.
    fn finish(
        &mut self,
        ending: Ending,
        known: Option<Verdict>,
    ) -> Result<Option<Resolution>, Failure> {
        let failure = match ending {
            Ending::Interrupted => return self.save().and_then(|()| Err(self.interruption())),
            Ending::Failed(error) => Some(error),
            Ending::Done => self.save().map(|()| None)?,
        };
        if failure.is_none() && !self.is_pilot {
            self.write_state("")?;
        }
        let verdict = match known.map_or_else(|| self.review(failure.as_ref()), Review::Stands) {
            Review::Stands(verdict) => verdict,
            Review::Refine(next) => return Ok(Some(next)),
            Review::Interrupted => return Err(self.interruption()),
        };
        if self.is_pilot {
            self.console.remark(&self.announced);
        }
        match failure {
            Some(error) => {
                self.tell_news();
                let Self { case, run, folder, history, .. } = &*self;
                let kept =
                    self.save().and_then(|()| Ok(self.write_state("_last_good")?)).and_then(|()| {
                        Ok(summary::write(folder, case, run, history, &[], Some(&error))?)
                    });
                let (time, files) = (number(run.time()), folder.path("*_last_good.npy"));
                let whereabouts = kept.map_or_else(
                    |failure| failure.message,
                    |()| format!("the last good state, at t = {time}, is in {}", files.display()),
                );
                Err(Failure::run(format!("{error}\n{whereabouts}")))
            }
            None => {
                if self.is_pilot {
                    self.write_state("")?;
                }
                let estimates = verdict.pass(&mut self.run);
                estimates.iter().for_each(|own| self.console.remark(format!("estimate  {own}")));
                self.tell_news();
                let Self { case, run, folder, history, console, .. } = &*self;
                frames::write_animations(folder, run, &case.output, &history.frame_times)?;
                summary::write(folder, case, run, history, &estimates, None)?;
                console.remark(format!(
                    "done      {}t = {} after {} step{} and {:.2} s; the results are in {}",
                    if run.is_steady() { "steady at " } else { "" },
                    number(run.time()),
                    run.steps(),
                    if run.steps() == 1 { "" } else { "s" },
                    self.started.elapsed().as_secs_f64(),
                    folder.path("").display()
                ));
                Ok(None)
            }
        }
    }

    fn interruption(&self) -> Failure {
        Failure::run(format!(
            "interrupted at t = {}; a checkpoint is saved, so run again with --resume to go on",
            number(self.run.time())
        ))
    }

    fn review(&self, failure: Option<&Error>) -> Review {
        let mut solve = |run: &mut Run, end: f64| {
            Progress::new(self.console, run, end, "error estimate".into())
                .finish(run, end, self.stop)
        };
        let outcome = failure.map_or(Ok(&self.run), Err);
        self.case.search().review(&self.request, &self.resolution, outcome, &mut solve)
    }

    /// Prints the notes and warnings that have come up since the start.
    fn tell_news(&self) {
        let (plan, known) = (self.run.plan(), &self.announced);
        for (label, all, known) in
            [("note", plan.notes(), known.notes()), ("warning", plan.warnings(), known.warnings())]
        {
            let news = all.iter().filter(|entry| !known.contains(entry));
            news.for_each(|entry| self.console.remark(format!("{label:<10}{entry}")));
        }
    }

    fn write_state(&self, suffix: &str) -> std::io::Result<()> {
        let Self { case, run, folder, .. } = self;
        let domain = &run.problem.domain;
        for (field, name) in folder.stems.iter().enumerate() {
            npy::write_field(&folder.path(&format!("{name}{suffix}.npy")), run, field)?;
            if case.output.formats.contains(&Format::Png) {
                Plot::of(run, field, false).save(folder.path(&format!("{name}{suffix}.png")))?;
            }
        }
        if case.output.probes.is_some() {
            self.history.probes.write(folder, run)?;
        }
        if case.output.formats.contains(&Format::Vtk) {
            vtk::write_image(&folder.path(&format!("solution{suffix}.vti")), run)?;
        }
        let coordinates = |&axis: &usize| {
            write_npy_list(
                folder.path(&format!("{}.npy", folder.axis_stems[domain.user_axis(axis)])),
                &domain.coordinates(axis, domain.nodes()[axis]),
            )
        };
        on_first_rank(&run.problem.settings.ranks, || {
            domain.used().iter().try_for_each(coordinates)
        })
    }
}
