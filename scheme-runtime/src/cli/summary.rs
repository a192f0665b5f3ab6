//! `summary.json` and `convergence.json`.

use std::io;
use std::path::Path;

use serde_json::{Map, Value, json};

use super::case::Case;
use super::checkpoint::History;
use super::folder::{Folder, SUMMARY};
use crate::api::Convergence;
use crate::error::Error;
use crate::output::file::{on_first_rank, write_atomically};
use crate::run::Run;
use crate::study::ErrorEstimate;

/// Collective.
pub fn write(
    folder: &Folder,
    case: &Case,
    run: &Run,
    history: &History,
    estimates: &[ErrorEstimate],
    error: Option<&Error>,
) -> io::Result<()> {
    let (problem, plan) = (&run.problem, run.plan());
    let mut fields = Map::new();
    for (field, (&name, initial)) in
        problem.scheme.unknowns.iter().zip(&history.initial_integrals).enumerate()
    {
        let ([min, max], integral) = (run.range(field), run.integral(field));
        let mut entry = json!({
            "file": format!("{}{}.npy", folder.stems[field], if error.is_some() { "_last_good" } else { "" }),
            "min": min,
            "max": max,
            "integral": integral,
            "initial_integral": initial,
            "integral_drift": integral - initial,
            "error_estimate": estimates.get(field).map(|estimate| estimate.greatest),
            "mean_error_estimate": estimates.get(field).map(|estimate| estimate.mean),
        });
        if let Some(error) = run.max_error(field) {
            entry["max_error"] = json!(error);
        }
        fields.insert(name.into(), entry);
    }
    let parameters: Map<String, Value> = problem
        .scheme
        .parameters
        .iter()
        .zip(&problem.parameters.numbers)
        .map(|(&name, &value)| (name.into(), json!(value)))
        .collect();
    let mut summary = json!({
        "status": if error.is_some() { "failed" } else { "done" },
        "scheme": problem.scheme.name,
        "parameters": parameters,
        "intervals": problem.domain.intervals(),
        "method": plan.method().name(),
        "order": plan.order(),
        "step": plan.step(),
        "step_limit": format!("{:?}", plan.step_limit()).to_lowercase(),
        "steps": run.steps(),
        "evaluations": run.evaluations(),
        "start_time": problem.settings.start_time,
        "end_time": run.time(),
        "frame_times": history.frame_times,
        "seconds": history.seconds,
        "vector_level": plan.vector_level().to_string(),
        "threads": plan.threads(),
        "ranks": problem.settings.ranks.count(),
        "warnings": plan.warnings().iter().map(ToString::to_string).collect::<Vec<String>>(),
        "notes": plan.notes().iter().map(ToString::to_string).collect::<Vec<String>>(),
        "fields": fields,
    });
    if problem.settings.seeks_rest {
        summary["steady"] = json!(run.is_steady());
    }
    if let Some(tolerance) = problem.settings.tolerance {
        summary["tolerance"] = json!(tolerance);
    }
    if let Some(error) = error {
        (summary["error"], summary["requested_end_time"]) =
            (json!(error.to_string()), json!(case.end_time));
    }
    on_first_rank(&problem.settings.ranks, || write_json(&folder.path(SUMMARY), &summary))
}

pub fn write_study(path: &Path, study: &Convergence) -> io::Result<()> {
    let levels = study.levels().iter().map(|level| {
        json!({
            "intervals": level.intervals,
            "steps": level.steps,
            "error": level.error,
            "order": level.order,
        })
    });
    write_json(
        path,
        &json!({
            "against": if study.against_exact { "exact" } else { "finer" },
            "levels": levels.collect::<Vec<Value>>(),
        }),
    )
}

fn write_json(path: &Path, value: &Value) -> io::Result<()> {
    write_atomically(path, |out| writeln!(out, "{value:#}"))
}
