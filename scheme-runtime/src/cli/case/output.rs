//! The `[output]` table.

use super::document::{Entry, FRAME_KEYS, Value};
use super::formula::Scope;
use crate::cli::failure::Failure;
use crate::cli::limits;
use crate::grid::Domain;
use crate::text::place;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Npy,
    Png,
    Gif,
    Vtk,
}

pub struct Output {
    /// These are in increasing order.
    pub frame_times: Vec<f64>,
    pub formats: Vec<Format>,
    pub checkpoint_seconds: f64,
    /// Points along the user's axes. With an empty list, only the integrals are recorded.
    pub probes: Option<Vec<Vec<f64>>>,
}

/// For an animation whose frames the case does not set.
const DEFAULT_FRAMES: u64 = 20;

impl Output {
    pub fn read(
        table: Option<Entry<'_>>,
        scope: &Scope,
        domain: &Domain,
        [start, end]: [f64; 2],
    ) -> Result<Self, Failure> {
        let mut output = Self {
            frame_times: Vec::new(),
            formats: vec![Format::Npy, Format::Png],
            checkpoint_seconds: 300.0,
            probes: None,
        };
        let Some(table) = table else { return Ok(output) };
        let [frames, times, formats, checkpoint_seconds, probes] = table.table([
            FRAME_KEYS[0],
            FRAME_KEYS[1],
            "formats",
            "checkpoint_seconds",
            "probes",
        ])?;
        output.probes = probes.map(|probes| points(&probes, scope, domain)).transpose()?;
        if let Some(formats) = formats {
            let chosen: Vec<usize> = formats
                .list()?
                .iter()
                .map(|format| format.choice(&["npy", "png", "gif", "vtk"]))
                .collect::<Result<_, _>>()?;
            output.formats = [Format::Npy, Format::Png, Format::Gif, Format::Vtk]
                .into_iter()
                .filter(|&format| chosen.contains(&(format as usize)))
                .collect();
        }
        if let Some(seconds) = checkpoint_seconds {
            output.checkpoint_seconds = seconds.positive(scope)?;
        }
        let evenly = |count: u64| {
            (0..=count)
                .filter(|_| count > 0)
                .map(|frame| {
                    if frame == count {
                        end
                    } else {
                        (start + (end - start) * frame as f64 / count as f64).min(end)
                    }
                })
                .collect()
        };
        output.frame_times = match (frames, times) {
            (Some(_), Some(times)) => return Err(times.error("give `frames` or `times`, not both")),
            (Some(frames), None) => evenly(frames.whole(scope, 0.0, limits::FRAMES as f64)?),
            (None, Some(times)) => listed(&times, scope, [start, end])?,
            (None, None) => {
                evenly(if output.formats.contains(&Format::Gif) { DEFAULT_FRAMES } else { 0 })
            }
        };
        output.frame_times.dedup();
        Ok(output)
    }
}

fn listed(times: &Entry<'_>, scope: &Scope, [start, end]: [f64; 2]) -> Result<Vec<f64>, Failure> {
    let entries = times.list()?;
    if entries.len() > limits::FRAMES {
        return Err(times.error(format!("the limit is {} frames; list fewer", limits::FRAMES)));
    }
    let values: Vec<f64> = entries.iter().map(|time| time.real(scope)).collect::<Result<_, _>>()?;
    if !values.is_sorted_by(|a, b| a < b) || values.iter().any(|time| !(start..=end).contains(time))
    {
        return Err(times.error(format!(
            "the times must increase, from {start} to {end} at most; if a comma is meant as a \
             decimal point, write `0.5` for `0,5`"
        )));
    }
    Ok(values)
}

fn points(probes: &Entry<'_>, scope: &Scope, domain: &Domain) -> Result<Vec<Vec<f64>>, Failure> {
    let entries = probes.list()?;
    if entries.len() > limits::PROBES {
        return Err(probes.error(format!(
            "the limit is {} probes; list fewer, or write frames",
            limits::PROBES
        )));
    }
    let point = |entry: &Entry<'_>| {
        let is_list = matches!(entry.value, Value::List(_));
        let coordinates = if is_list { entry.list()? } else { vec![entry.clone()] };
        let point: Vec<f64> =
            coordinates.iter().map(|own| own.real(scope)).collect::<Result<_, _>>()?;
        if point.len() != domain.dimensions {
            let middle = domain.in_use(domain.axes.map(|axis| axis.start / 2.0 + axis.end / 2.0));
            return Err(probes.error(format!(
                "each probe is a list with one number per axis, as in `probes = [{middle:?}]`"
            )));
        }
        if !domain.contains(&point) {
            return Err(probes.error(format!(
                "the probe at {} lies outside the domain; move it inside",
                place(domain.names, &point)
            )));
        }
        Ok(point)
    };
    entries.iter().map(point).collect()
}
