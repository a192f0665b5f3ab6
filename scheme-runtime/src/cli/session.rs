//! The `run` command: steps, frames, checkpoints and results, in an order that a kill at any
//! moment cannot spoil.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::arguments::RunOptions;
use super::case::{Case, Format};
use super::checkpoint::{self, History};
use super::failure::{Console, Failure};
use super::folder::Folder;
use super::progress::Progress;
use super::{frames, summary};
use crate::accuracy::{NOTICEABLE, estimate, pass_verdict};
use crate::output::file::on_first_rank;
use crate::output::{Plot, npy, vtk, write_npy_list};
use crate::run::Run;
use crate::text::number;
use crate::{Error, ErrorEstimate, Plan};

struct Session<'a> {
    case: &'a Case,
    run: Run,
    folder: Folder,
    history: History,
    console: Console,
    stop: Arc<AtomicBool>,
    /// The plan as it was printed at the start.
    announced: Plan,
}

enum Ending {
    Done,
    Interrupted,
    Failed(Error),
}

pub fn run(case: &Case, options: &RunOptions) -> Result<(), Failure> {
    let ranks = &case.request.settings.ranks;
    let console = Console::of(ranks);
    let mut run = case.start()?;
    let folder = Folder::open(&options.out, &run, options.force || options.resume)?;
    let stop = listen_for_signals()?;
    let resumed =
        if options.resume { checkpoint::resume(&folder, case, &mut run, console)? } else { None };
    let history = match resumed {
        Some(history) => history,
        None => {
            let history = History {
                frame_times: Vec::new(),
                seconds: 0.0,
                initial_integrals: (0..run.problem.fields())
                    .map(|field| run.integral(field))
                    .collect(),
            };
            folder.clear(&run)?;
            checkpoint::write(&folder, case, &run, &history)?;
            history
        }
    };
    // What only foresees an error waits for the estimate, which may settle it.
    let mut announced = run.plan.clone();
    announced.warnings.retain(|warning| !(case.wants_estimate && warning.kind.is_forecast()));
    console.remark(&announced);
    let mut session = Session { case, run, folder, history, console, stop, announced };
    let ending = session.march()?;
    session.finish(ending)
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
        // The one that mpirun passes on without killing the job.
        flag::register(signal_hook::consts::SIGUSR1, Arc::clone(&stop))?;
        // Makes a file-size limit a failed write, and not a death.
        flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    }
    Ok(stop)
}

impl Session<'_> {
    fn march(&mut self) -> Result<Ending, Failure> {
        let (case, ranks) = (self.case, &self.case.request.settings.ranks);
        let (now, last_frame) = (
            self.run.time(),
            self.history.frame_times.last().copied().unwrap_or(f64::NEG_INFINITY),
        );
        let earliest = now - self.run.clock.slack(self.run.plan.step(), now);
        let frames =
            case.output.frame_times.iter().filter(|&&time| time > last_frame && time >= earliest);

        let mut progress =
            Progress::new(self.console, &self.run, case.end_time, case.request.scheme.name.into());
        let mut last_checkpoint = Instant::now();
        for (target, is_frame) in frames.map(|&time| (time, true)).chain([(case.end_time, false)]) {
            let mut has_arrived = false;
            while !has_arrived {
                let outcome = progress.advance(&mut self.run, target);
                self.history.seconds += std::mem::take(&mut progress.seconds);
                has_arrived = match outcome {
                    Ok(has_arrived) => has_arrived,
                    Err(error) => return Ok(Ending::Failed(error)),
                };
                if has_arrived && is_frame {
                    frames::write(
                        &self.folder,
                        &self.run,
                        &case.output,
                        &mut self.history.frame_times,
                    )?;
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
        checkpoint::write(&self.folder, self.case, &self.run, &self.history)?;
        Ok(frames::write_index(
            &self.folder,
            &self.run,
            &self.case.output,
            &self.history.frame_times,
        )?)
    }

    /// The checkpoint comes first, so that a failure here costs no steps. The summary comes last.
    fn finish(&mut self, ending: Ending) -> Result<(), Failure> {
        match ending {
            Ending::Interrupted => self.save().and_then(|()| Err(self.interruption())),
            Ending::Failed(error) => {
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
            Ending::Done => {
                self.save()?;
                self.write_state("")?;
                let estimates = self.estimate()?;
                self.tell_news();
                let Self { case, run, folder, history, console, .. } = &*self;
                frames::write_animations(folder, run, &case.output, &history.frame_times)?;
                summary::write(folder, case, run, history, &estimates, None)?;
                console.remark(format!(
                    "done      t = {} after {} step{} and {:.2} s; the results are in {}",
                    number(run.time()),
                    run.steps(),
                    if run.steps() == 1 { "" } else { "s" },
                    history.seconds,
                    folder.path("").display()
                ));
                Ok(())
            }
        }
    }

    fn interruption(&self) -> Failure {
        Failure::run(format!(
            "interrupted at t = {}; a checkpoint is saved, so run again with --resume to go on",
            number(self.run.time())
        ))
    }

    /// Empty if the case asks for none, or none can be had.
    fn estimate(&mut self) -> Result<Vec<ErrorEstimate>, Failure> {
        if !self.case.wants_estimate {
            return Ok(Vec::new());
        }
        let (console, stop, ranks) = (self.console, &self.stop, &self.case.request.settings.ranks);
        let mut solve = |run: &mut Run, end: f64| {
            Progress::new(console, run, end, "error estimate".into()).finish(run, end, stop)
        };
        let found = estimate(&self.case.request, &self.run, NOTICEABLE, &mut solve);
        let Some(estimates) = ranks.agree(found).transpose() else {
            return Err(self.interruption());
        };
        pass_verdict(&mut self.run, estimates.as_deref());
        let estimates = estimates.unwrap_or_default();
        estimates.iter().for_each(|estimate| console.remark(format!("estimate  {estimate}")));
        Ok(estimates)
    }

    /// Prints the notes and warnings that have come up since the start.
    fn tell_news(&self) {
        let (plan, known) = (&self.run.plan, &self.announced);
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
        for (field, name) in run.problem.scheme.unknowns.iter().enumerate() {
            npy::write_field(&folder.path(&format!("{name}{suffix}.npy")), run, field)?;
            if case.output.formats.contains(&Format::Png) {
                Plot::of(run, field, false).save(folder.path(&format!("{name}{suffix}.png")))?;
            }
        }
        if case.output.formats.contains(&Format::Vtk) {
            vtk::write_image(&folder.path(&format!("solution{suffix}.vti")), run)?;
        }
        let coordinates = |&axis: &usize| {
            write_npy_list(
                folder.path(&format!("{}.npy", domain.axis_name(axis))),
                &domain.coordinates(axis, domain.nodes()[axis]),
            )
        };
        on_first_rank(&run.problem.settings.ranks, || {
            domain.used().iter().try_for_each(coordinates)
        })
    }
}
