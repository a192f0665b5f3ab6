//! A case file to a [`Request`]. Every error names the file, the line and the key.

mod data_file;
mod decode;
mod document;
mod equations;
mod fields;
mod formula;
#[cfg(test)]
mod formula_tests;
mod given;
mod numbers;
mod output;
mod reader;
mod strings;
#[cfg(test)]
mod tests;
mod walls;

use std::collections::BTreeMap;

use std::path::Path;

use super::arguments::CaseOptions;
use super::failure::Failure;
use super::limits;
use crate::cluster::Ranks;
use crate::error::Error;
use crate::grid::{Domain, FIRST_INTERVALS};
use crate::kernel::Description;
use crate::method::Method;
use crate::problem::{Request, Settings, Step};
use crate::run::Run;
use crate::study::{Resolution, Search};
use crate::text::number;
use data_file::DataFiles;
use document::{Document, Entry, STEP_KEYS, Value};
use formula::Scope;
pub use output::{Format, Output};
use reader::Reader;

pub struct Case {
    document: Document,
    pub request: Request<'static>,
    pub end_time: f64,
    pub output: Output,
    pub wants_estimate: bool,
    /// About how the case was read.
    pub warnings: Vec<String>,
    /// Whether the case leaves its grid to be found.
    is_grid_free: bool,
    /// By key, what decides the solution. Checkpoints store it, so its spelling must never change.
    pub identity: BTreeMap<String, String>,
}

impl Case {
    /// Without a `compiled` scheme, the case must have its own equations.
    pub fn load(
        compiled: Option<&Description>,
        options: &CaseOptions,
        ranks: &Ranks,
    ) -> Result<Self, Failure> {
        let document = Document::open(&options.path, &options.overrides)?;
        let folder = options.path.parent().unwrap_or(Path::new(""));
        let mut case = Self::read(compiled, document, folder, ranks)?;
        case.request.settings.threads = options.threads.map(usize::from);
        Ok(case)
    }

    /// The scheme of the case at `path`, of which nothing else need be written yet.
    pub fn scheme(
        compiled: Option<&Description>,
        path: &Path,
        overrides: &[String],
    ) -> Result<Description, Failure> {
        equations::scheme(&Document::open(path, overrides)?.root(), compiled)
    }

    fn read(
        compiled: Option<&Description>,
        document: Document,
        folder: &Path,
        ranks: &Ranks,
    ) -> Result<Self, Failure> {
        let root = document.root();
        let scheme = &equations::scheme(&root, compiled)?;
        let [step, steps, ratio] = STEP_KEYS;
        let [
            _equations,
            domain,
            intervals,
            start_time,
            end_time,
            method,
            step,
            steps,
            ratio,
            allow_unstable,
            estimate,
            tolerance,
            stop_when_steady,
            seed,
            parameters,
            given,
            fields,
            output,
        ] = root.table([
            "equations",
            "domain",
            "intervals",
            "start_time",
            "end_time",
            "method",
            step,
            steps,
            ratio,
            "allow_unstable",
            "estimate",
            "tolerance",
            "stop_when_steady",
            "seed",
            "parameters",
            "given",
            "fields",
            "output",
        ])?;
        if compiled.is_none() {
            equations::refuse_idle_settings(&root)?;
        }
        let (parameters, scope) = numbers::parameters(&root, parameters, scheme)?;
        let is_grid_free = intervals.is_none() && tolerance.is_some();
        let domain = read_domain(&root, domain, intervals, is_grid_free, scheme.axes, &scope)?;
        if let Some(fixed) = step.as_ref().or(steps.as_ref()).filter(|_| is_grid_free) {
            return Err(
                fixed.error("a fixed step suits one grid only; leave it out, or give `intervals`")
            );
        }
        let mut request = Request::new(scheme.clone(), parameters, domain);
        request.has_own_grid = !is_grid_free;

        let start = start_time.map_or(Ok(0.0), |time| time.real(&scope))?;
        let end_entry = root.require(end_time, "end_time", "end_time = 1")?;
        let end_time = end_entry.real(&scope)?;
        if end_time < start {
            return Err(end_entry
                .error(format!("this is before the start time, {start}; give a later time. An equation that runs backward from final data needs the time that remains in place of t")));
        }
        request.settings = Settings {
            method: method.map_or(Ok(Method::Auto), |method| {
                method.choice(&Method::ALL.map(Method::name)).map(|index| Method::ALL[index])
            })?,
            step: read_step([step, steps, ratio], &scope, end_time - start)?,
            start_time: start,
            allow_unstable: allow_unstable.map_or(Ok(false), |entry| entry.flag())?,
            ranks: ranks.clone(),
            end_time: Some(end_time),
            tolerance: tolerance.map(|entry| read_tolerance(&entry, &scope)).transpose()?,
            seeks_rest: stop_when_steady.map_or(Ok(false), |entry| entry.flag())?,
            ..request.settings
        };

        let mut identity = identity(&request, is_grid_free);
        let fields = root.require(fields, "fields", &format!("[fields.{}]", scheme.unknowns[0]))?;
        let mut reader = Reader {
            request: &mut request,
            identity: &mut identity,
            domain: walls::with_periodic_axes(domain, &fields, scheme.unknowns),
            variables: scope.clone().with_coordinates(&domain),
            data_files: DataFiles { folder, constants: &scope, is_first_rank: ranks.rank() == 0 },
            seed: seed.map_or(Ok(0), |seed| seed.whole(&scope, 0.0, 1e15))?,
        };
        reader.givens(&root, given)?;
        reader.fields(&fields)?;
        let output = Output::read(output, &scope, &domain, [start, end_time])?;
        let wants_estimate = estimate.map_or(Ok(true), |entry| entry.flag())?;
        let warnings = scope.warnings();
        Ok(Self {
            document,
            warnings,
            request,
            end_time,
            output,
            wants_estimate,
            is_grid_free,
            identity,
        })
    }

    pub fn search(&self) -> Search<'_> {
        let Self { is_grid_free, end_time, wants_estimate, .. } = *self;
        Search { request: &self.request, is_grid_free, end_time, wants_estimate }
    }

    /// Sets the problem up at this resolution. Collective.
    pub fn start(&self, resolution: &Resolution) -> Result<(Request<'_>, Run), Failure> {
        let started = self
            .search()
            .request_for(resolution)
            .and_then(|request| Ok((Run::new(&request)?, request)));
        let (run, request) = started.map_err(|error| self.blame(&error))?;
        self.require_affordable(&run)?;
        Ok((request, run))
    }

    pub fn require_affordable(&self, run: &Run) -> Result<(), Failure> {
        let steps = (self.end_time - run.time()) / run.longest_likely_step();
        if steps > limits::STEPS {
            let (steps, step, limit) =
                (number(steps), number(run.longest_likely_step()), run.plan().step_limit());
            return Err(self.at(&[&["end_time"]]).error(format!(
                "this takes {steps} steps of {step} ({limit}), and the limit is 1e12; use a \
                 coarser grid, a longer step or an earlier end"
            )));
        }
        run.require_reachable(self.end_time).map_err(|error| self.at(&[&["end_time"]]).error(error))
    }

    /// Points an error of the solver at the key that most likely caused it.
    pub fn blame(&self, error: &Error) -> Failure {
        let entry = match error {
            Error::MissingBoundary { field, face, .. }
            | Error::HalfPeriodic { field, face, .. }
            | Error::NotADivergence { field, face, .. }
            | Error::InvalidRobin { field, face, .. } => {
                let [wall, axis, _] = walls::keys_for(&self.request.domain, *face);
                self.at(&[
                    &["fields", field, "boundary", &wall],
                    &["fields", field, "boundary", &axis],
                    &["fields", field, "boundary"],
                ])
            }
            Error::InvalidGiven { name, .. } => self.at(&[&["given", name]]),
            Error::TableTooShort { name, .. } => {
                self.at(&[&["given", name.trim_matches('`')], &["end_time"]])
            }
            Error::InvalidRadius { axis } => self.at(&[&["domain", axis]]),
            Error::NonFiniteData { field, data: "boundary value", .. } => {
                self.at(&[&["fields", field, "boundary"]])
            }
            Error::NonFiniteData { field, .. } | Error::NonFiniteCoefficients { field } => {
                self.at(&[&["fields", field, "initial"], &["fields", field]])
            }
            Error::WrongShape { field, .. } => {
                self.at(&[&["fields", field, "initial"], &["fields"]])
            }
            Error::DiffusionNotPositive { .. }
            | Error::NoStableStep { .. }
            | Error::WrongDerivative { .. } => self.at(&[&["parameters"], &["fields"]]),
            Error::MethodUnavailable { .. } => self.at(&[&["method"]]),
            Error::Unstable { .. } | Error::InvalidSetting { .. } => {
                self.at(&[&["step"], &["steps"], &["ratio"], &["intervals"]])
            }
            Error::TooFewIntervals { .. }
            | Error::Unresolved { .. }
            | Error::TooLarge { .. }
            | Error::ShareTooThin { .. } => self.at(&[&["intervals"]]),
            _ => return Failure::input(error),
        };
        entry.error(error)
    }

    /// The first of `paths` that the case has.
    fn at(&self, paths: &[&[&str]]) -> Entry<'_> {
        let found = paths.iter().find_map(|path| {
            path.iter().try_fold(self.document.root(), |entry, name| entry.member(name))
        });
        found.unwrap_or_else(|| self.document.root())
    }
}

fn read_domain(
    root: &Entry<'_>,
    domain: Option<Entry<'_>>,
    intervals: Option<Entry<'_>>,
    is_grid_free: bool,
    axes: &'static [&'static str],
    scope: &Scope,
) -> Result<Domain, Failure> {
    let dimensions = axes.len();
    let example: Vec<String> = axes.iter().map(|axis| format!("{axis} = [0, 1]")).collect();
    let domain =
        root.require(domain, "domain", &format!("domain = {{ {} }}", example.join(", ")))?;
    let mut ranges: Vec<(f64, f64)> = Vec::new();
    for ((range, axis), example) in domain.members(axes)?.into_iter().zip(axes).zip(&example) {
        let range = domain.require(range, axis, example)?;
        let [start, end] = &range.list()?[..] else {
            return Err(range.error(
                "expected two numbers, [start, end]; if a comma is meant as a decimal point, \
                 write `0.5` for `0,5`",
            ));
        };
        ranges.push((start.real(scope)?, end.real(scope)?));
    }
    if is_grid_free {
        return Domain::new(axes, &ranges, &vec![FIRST_INTERVALS; dimensions])
            .map_err(|error| domain.error(error));
    }
    let example = format!("intervals = {:?}`, or `tolerance = 1e-4", vec![40; dimensions]);
    let intervals = root.require(intervals, "intervals", &example)?;
    let entries = if matches!(intervals.value, Value::List(_)) {
        intervals.list()?
    } else {
        vec![intervals.clone(); dimensions]
    };
    if entries.len() != dimensions {
        return Err(intervals.error(format!(
            "give one count for each axis ({}), with no comma between thousands",
            axes.join(", ")
        )));
    }
    let counts: Vec<usize> = entries
        .iter()
        .map(|count| Ok(count.whole(scope, 0.0, 1e15)? as usize))
        .collect::<Result<_, Failure>>()?;
    Domain::new(axes, &ranges, &counts).map_err(|error| {
        if matches!(error, Error::EmptyDomain { .. }) { &domain } else { &intervals }.error(error)
    })
}

fn read_step(
    entries: [Option<Entry<'_>>; 3],
    scope: &Scope,
    duration: f64,
) -> Result<Step, Failure> {
    match entries {
        [None, None, None] => Ok(Step::AtMost(f64::INFINITY)),
        [Some(step), None, None] => step.positive(scope).map(Step::Fixed),
        [None, Some(steps), None] => {
            Ok(Step::Fixed(duration / steps.whole(scope, 1.0, limits::STEPS)? as f64))
        }
        [None, None, Some(ratio)] => ratio.positive(scope).map(Step::Ratio),
        [_, _, Some(extra)] | [_, Some(extra), _] => {
            Err(extra.error("give only one of `step`, `steps` and `ratio`"))
        }
    }
}

fn read_tolerance(entry: &Entry<'_>, scope: &Scope) -> Result<f64, Failure> {
    match entry.positive(scope)? {
        tolerance if tolerance < 1.0 => Ok(tolerance),
        _ => Err(entry.error(
            "this is the error over the unknown's spread; give a number below 1, such as 1e-4",
        )),
    }
}

fn identity(request: &Request<'_>, is_grid_free: bool) -> BTreeMap<String, String> {
    let Request { scheme, domain, settings, .. } = request;
    let ends: Vec<[f64; 2]> = domain.in_use(domain.axes.map(|axis| [axis.start, axis.end]));
    let step = match settings.step {
        Step::AtMost(_) => "chosen".into(),
        Step::Fixed(step) => format!("{step:?}"),
        Step::Ratio(ratio) => format!("ratio {ratio:?}"),
    };
    let fixed = [
        ("equation", scheme.statements.to_owned()),
        ("domain", format!("{ends:?}")),
        (
            "intervals",
            if is_grid_free { "chosen".into() } else { format!("{:?}", domain.intervals()) },
        ),
        ("start_time", format!("{:?}", settings.start_time)),
        ("method", settings.method.name().into()),
        ("step", step),
    ];
    let parameters = scheme
        .parameters
        .iter()
        .zip(&request.parameters)
        .map(|(name, value)| (format!("parameters.{name}"), format!("{value:?}")));
    // These are left out unless they are set, since the first release had neither.
    let tolerance = settings.tolerance.map(|tolerance| ("tolerance", format!("{tolerance:?}")));
    let steady = settings.seeks_rest.then(|| ("stop_when_steady", "true".into()));
    let all = fixed.into_iter().chain(tolerance).chain(steady);
    all.map(|(key, value)| (key.to_owned(), value)).chain(parameters).collect()
}
