//! Recomputes the tables of Zhang, Zhang and Sun beside the printed values.

mod equations;
mod rows;

use std::collections::BTreeMap;
use std::error::Error;

use indicatif::{ProgressBar, ProgressStyle};
use scheme_runtime::corrected_scheme;

use rows::{Row, Verdict};

const USAGE: &str = "usage: paper [--full] [--max-over-time] [TABLE ...]
  --full           all 388 rows, and not only those that take a moment
  --max-over-time  also the greatest error over all steps, which is slower
  TABLE            only these tables, from 1 to 12";

/// Node updates per row of the default selection.
const SELECTION: u64 = 2_500_000_000;

fn main() -> Result<(), Box<dyn Error>> {
    let (mut most_work, mut over_time, mut tables): (u64, bool, Vec<u32>) =
        (SELECTION, false, Vec::new());
    for argument in std::env::args().skip(1) {
        match (argument.as_str(), argument.parse()) {
            ("--full", _) => most_work = u64::MAX,
            ("--max-over-time", _) => over_time = true,
            (_, Ok(table @ 1..=12)) => tables.push(table),
            _ => {
                eprintln!("{USAGE}");
                std::process::exit(if argument == "--help" { 0 } else { 2 });
            }
        }
    }
    let mut rows: Vec<Row> = rows::all();
    rows.retain(|row| {
        row.work() <= most_work && (tables.is_empty() || tables.contains(&row.table))
    });

    let bar = ProgressBar::new(rows.iter().map(Row::work).sum())
        .with_style(ProgressStyle::with_template("{wide_bar} {percent}%  {eta} left")?);
    let mut counts: BTreeMap<Verdict, usize> = BTreeMap::new();
    for table in rows.chunk_by(|a, b| a.table == b.table) {
        let extra = if over_time { "  over time" } else { "" };
        bar.suspend(|| {
            println!(
                "\nTable {}, Example {}\ncase ratio    intervals   steps     printed    \
                 computed{extra}",
                table[0].table, table[0].example
            )
        });
        for row in table {
            let outcome = row.compute(over_time)?;
            let verdict = row.verdict(&outcome);
            *counts.entry(verdict).or_default() += 1;
            let grid =
                row.intervals.iter().map(usize::to_string).collect::<Vec<String>>().join("x");
            let extra = if over_time {
                format!("{:>11.4e}", outcome.greatest_error)
            } else {
                String::new()
            };
            let note = if outcome.is_refused { " (an unstable step, allowed)" } else { "" };
            let figures =
                format!("{:>7} {:>11.4e} {:>11.4e}{extra}", row.steps, row.printed, outcome.error);
            bar.suspend(|| {
                println!(
                    "{:<4} {:<6} {grid:>11} {figures}  {}{note}",
                    row.case,
                    row.ratio,
                    describe(verdict)
                )
            });
            bar.inc(row.work());
        }
    }
    bar.finish_and_clear();
    println!("\n{} rows", rows.len());
    for (verdict, count) in counts {
        println!("{count:>5} {}", describe(verdict));
    }
    Ok(())
}

fn describe(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Agrees => "agrees",
        Verdict::AgreesToRoundOff => "agrees to round-off",
        Verdict::AgreesWithNumPy => "agrees with NumPy, not with the print",
        Verdict::BlowsUpAsPrinted => "blows up, as printed",
        Verdict::Differs => "differs; see docs/validation.md",
    }
}
