//! Values at chosen points over time, with each unknown's integral: `probes.csv` and `probes.png`.
//!
//! They are read at whole steps, so they cost no evaluations and change no bit of the result.
//! Implicit steps can be far apart, so between those some further times are reached as frames are.

use std::io;

use serde::{Deserialize, Serialize};

use super::folder::{Folder, PROBE_PLOT, PROBE_TABLE};
use crate::kernel::Description;
use crate::method::Method;
use crate::output::file::{on_first_rank, write_atomically};
use crate::output::history::{HistoryPanel, Trace, write_histories};
use crate::plan::StepLimit;
use crate::run::Run;
use crate::step::BandShape;
use crate::text::place;

/// A run has at least this many rows, if it has as many steps.
const ROWS_PER_RUN: f64 = 1000.0;
/// Early steps all have a row. Later ones have one in this many of the steps so far.
const STEPS_PER_GAP: u64 = 100;
/// Steps that follow the data or error control each have a row, but half as many of them do each
/// time this many rows have been written.
const ROWS_PER_HALVING: usize = 4000;
/// The evenly spaced times that get a row if they fall among implicit steps.
const ROWS_BETWEEN_STEPS: u32 = 250;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Probes {
    points: Vec<Vec<f64>>,
    rows: Vec<Reading>,
    /// The steps and the time of the last row that no frame asked for.
    last: Option<(u64, f64)>,
    /// The rows that no frame asked for.
    count: usize,
}

#[derive(Clone, Serialize, Deserialize)]
struct Reading {
    time: f64,
    /// By unknown and point. A point that was added on resuming has none in earlier rows.
    values: Vec<Vec<Option<f64>>>,
    integrals: Vec<f64>,
}

impl Probes {
    /// Goes on with these points, and keeps what is known of them.
    pub fn watch(&mut self, points: &[Vec<f64>]) {
        let places: Vec<Option<usize>> = points
            .iter()
            .map(|point| self.points.iter().position(|known| known == point))
            .collect();
        for values in self.rows.iter_mut().flat_map(|row| &mut row.values) {
            *values = places.iter().map(|&place| *values.get(place?)?).collect();
        }
        self.points = points.to_vec();
    }

    /// Adds a row if one is due, and gives the steps until the next. Collective.
    pub fn observe(&mut self, run: &Run, end_time: f64) -> u64 {
        if self.steps_to_row(run, end_time) == 0 {
            self.record(run);
            (self.last, self.count) =
                (Some((run.steps(), run.time())), self.count.saturating_add(1));
        }
        self.steps_to_row(run, end_time)
    }

    /// The times still to come that get a row if the run takes implicit steps then.
    pub fn times_between_steps(&self, run: &Run, end_time: f64) -> Vec<f64> {
        let (start, latest) =
            (run.problem.settings.start_time, self.rows.last().map_or(f64::MIN, |row| row.time));
        let may_be_implicit = run.course.pacing.allows_implicit
            && BandShape::of(&run.problem, Method::Flux).is_some();
        let count = if may_be_implicit { ROWS_BETWEEN_STEPS } else { 0 };
        let times = (1..count)
            .map(|index| start + (end_time - start) * f64::from(index) / f64::from(count));
        times.filter(|&time| time > latest.max(run.time())).collect()
    }

    fn steps_to_row(&self, run: &Run, end_time: f64) -> u64 {
        let Some((steps, time)) = self.last else { return 0 };
        let mut gap: u64 = 1 << (self.count / ROWS_PER_HALVING).min(50);
        if !run.plan().method().is_controlled() && run.plan().step_limit() != StepLimit::Data {
            gap = gap.max(steps / STEPS_PER_GAP);
        }
        let due = time + (end_time - run.problem.settings.start_time) / ROWS_PER_RUN;
        let by_time = run
            .course
            .clock
            .whole_steps_to(run.plan().step(), due)
            .max(u64::from(steps == run.steps()));
        steps.saturating_add(gap).saturating_sub(run.steps()).min(by_time)
    }

    /// Adds a row for the time that the run shows, unless there is one. Collective.
    pub fn record(&mut self, run: &Run) {
        let fields = 0..run.problem.fields();
        let row = Reading {
            time: run.time(),
            values: fields
                .clone()
                .map(|field| run.values_at(field, &self.points).into_iter().map(Some).collect())
                .collect(),
            // JSON has no infinity.
            integrals: fields.map(|field| run.integral(field).clamp(f64::MIN, f64::MAX)).collect(),
        };
        let slack = run.course.clock.slack(run.plan().step(), row.time);
        self.rows.pop_if(|last| row.time - last.time <= slack);
        self.rows.push(row);
    }

    /// With a last row for the time that the run shows. Collective.
    pub fn write(&self, folder: &Folder, run: &Run) -> io::Result<()> {
        let (mut all, scheme) = (self.clone(), &run.problem.scheme);
        all.record(run);
        on_first_rank(&run.problem.settings.ranks, || {
            write_atomically(&folder.path(PROBE_TABLE), |out| all.write_table(out, scheme))?;
            write_histories(&folder.path(PROBE_PLOT), &all.panels(scheme))
        })
    }

    fn write_table(&self, out: &mut dyn io::Write, scheme: &Description) -> io::Result<()> {
        let names = scheme.unknowns;
        write!(out, "t")?;
        for (name, point) in
            names.iter().flat_map(|name| self.points.iter().map(move |point| (name, point)))
        {
            let coordinates: Vec<String> =
                scheme.axes.iter().zip(point).map(|(axis, own)| format!("{axis}={own}")).collect();
            write!(out, ",{name}({})", coordinates.join(" "))?;
        }
        names.iter().try_for_each(|name| write!(out, ",{name}_integral"))?;
        for row in &self.rows {
            write!(out, "\n{:?}", row.time)?;
            for value in
                row.values.iter().flatten().copied().chain(row.integrals.iter().copied().map(Some))
            {
                write!(out, ",{}", value.map_or(String::new(), |value| format!("{value:?}")))?;
            }
        }
        writeln!(out)
    }

    /// For each unknown: its probes, and its integral.
    fn panels(&self, scheme: &Description) -> Vec<[HistoryPanel; 2]> {
        let trace = |label: String, value: &dyn Fn(&Reading) -> Option<f64>| Trace {
            label,
            points: self.rows.iter().filter_map(|row| Some((row.time, value(row)?))).collect(),
        };
        let pair = |(field, name): (usize, &&str)| {
            let probes = self.points.iter().enumerate().map(|(index, point)| {
                trace(place(scheme.axes, point), &|row| *row.values.get(field)?.get(index)?)
            });
            let integral = trace(String::new(), &|row| row.integrals.get(field).copied());
            [
                HistoryPanel { name: name.to_string(), traces: probes.collect() },
                HistoryPanel { name: format!("integral of {name}"), traces: vec![integral] },
            ]
        };
        scheme.unknowns.iter().enumerate().map(pair).collect()
    }
}
