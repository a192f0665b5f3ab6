//! The four commands.

use std::path::Path;

use super::arguments::{CaseOptions, Command};
use super::case::Case;
use super::failure::{Console, Failure};
use super::progress::Progress;
use super::{folder, pilots, session, summary};
use crate::api::{Convergence, Refinement};
use crate::cluster::Ranks;
use crate::error::Error;
use crate::interpreter::page;
use crate::kernel::Description;
use crate::output::file::on_first_rank;
use crate::output::write_convergence_plot;
use crate::run::Run;
use crate::study::forecast;
use crate::text::sizes;

pub fn carry_out(
    compiled: Option<&Description>,
    command: &Command,
    ranks: &Ranks,
) -> Result<(), Failure> {
    let console = Console::of(ranks);
    let load = |options: &CaseOptions| -> Result<Case, Failure> {
        let case = Failure::agree(ranks, Case::load(compiled, options, ranks))?;
        case.warnings.iter().for_each(|warning| console.remark(format!("warning   {warning}")));
        Ok(case)
    };
    match command {
        Command::Explain(options) => {
            let scheme = match (&options.case, compiled) {
                (Some(path), _) => {
                    Failure::agree(ranks, Case::scheme(compiled, path, &options.overrides))?
                }
                (None, Some(compiled)) => compiled.clone(),
                (None, None) => {
                    return Err(Failure::input(
                        "name the case file whose equations are to be explained, as in `explain case.toml`",
                    ));
                }
            };
            console.answer(page(&scheme, options.page()).trim_end());
        }
        Command::Check(options) => {
            let case = load(options)?;
            let (request, run) = case.start(&pilots::run_all(&case)?)?;
            console.answer(run.plan());
            console.answer(format!("steps     {}", forecast(run, &request, case.end_time)));
        }
        Command::Converge { case, levels, out, force } => {
            converge(&load(case)?, *levels, out.as_deref(), *force)?
        }
        Command::Run(options) => session::run(&load(&options.case)?, options)?,
    }
    Ok(())
}

/// Tells a grid that could not be set up from one that failed on the way.
enum StudyError {
    Refused(Error),
    Failed(Failure),
}

impl From<Error> for StudyError {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

fn converge(case: &Case, levels: usize, out: Option<&Path>, force: bool) -> Result<(), Failure> {
    let ranks = &case.request.settings.ranks;
    let console = Console::of(ranks);
    let names = ["convergence.png", "convergence.json"];
    if let Some(out) = out {
        on_first_rank(ranks, || folder::prepare_for(out, &names, force)).map_err(Failure::input)?;
    }
    let mut solve = |run: &mut Run| {
        case.require_affordable(run).map_err(StudyError::Failed)?;
        let mut progress =
            Progress::new(console, run, case.end_time, sizes(&run.problem.domain.intervals()));
        while !progress
            .advance(run, case.end_time)
            .map_err(|error| StudyError::Failed(Failure::run(error)))?
        {}
        Ok(())
    };
    let study =
        Convergence::study(case.request.clone(), levels, &mut solve).map_err(
            |error| match error {
                StudyError::Refused(
                    error @ Error::InvalidSetting { setting: "number of levels", .. },
                ) => Failure::input(format!("--levels: {error}")),
                StudyError::Refused(error) => case.blame(&error),
                StudyError::Failed(failure) => failure,
            },
        )?;
    console.answer(&study);
    if let Some(Refinement { plan, .. }) = study.levels().last() {
        plan.notes().iter().for_each(|note| console.remark(format!("note: {note}")));
        plan.warnings().iter().for_each(|warning| console.remark(format!("warning: {warning}")));
    }
    let Some(out) = out else { return Ok(()) };
    Ok(on_first_rank(ranks, || {
        write_convergence_plot(out.join(names[0]), &study)
            .and_then(|()| summary::write_study(&out.join(names[1]), &study))
    })?)
}
