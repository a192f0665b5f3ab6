//! Checkpoints. `docs/output.md` gives the format; every version of it must stay readable.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs;
use std::io::{self, Read, Seek};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::case::Case;
use super::failure::{Console, Failure};
use super::folder::{CHECKPOINT, Folder, PREVIOUS_CHECKPOINT, SUMMARY};
use super::limits;
use super::probes::Probes;
use super::stored::{Stored, checksum, open_regular};
use super::stored_names::StoredName;
use super::stored_state::StoredState;
use crate::method::Method;
use crate::output::file::{on_first_rank, put_field, rename_durably, write_together};
use crate::plan::{Choice, StepLimit, Warning, WarningKind};
use crate::problem::Initial;
use crate::region::volume;
use crate::run::Run;
use crate::step::Level;
use crate::study::Resolution;
use crate::text::number;

const MAGIC: &[u8; 8] = b"CSCHKPT\n";
const VERSION: u32 = 3;
/// The magic, the version and the length of the header.
const PREFIX: usize = 16;

/// What a run has done so far, besides its solution.
#[derive(Clone, Serialize, Deserialize)]
pub struct History {
    pub frame_times: Vec<f64>,
    pub seconds: f64,
    pub initial_integrals: Vec<f64>,
    #[serde(default)]
    pub probes: Probes,
    /// What the run was started with. Format 1 has none, and the case's own grid.
    #[serde(default)]
    pub resolution: Option<Resolution>,
}

#[derive(Serialize, Deserialize)]
struct Header {
    /// Everything in the case that decides the solution.
    identity: BTreeMap<String, String>,
    method: String,
    step: f64,
    step_limit: String,
    /// While its clock counts no step the case's own data are the state, and no values are stored.
    state: StoredState,
    /// Kind and text. Notes are among them.
    warnings: Vec<(String, String)>,
    history: History,
}

/// Keeps the checkpoint before it too, in case this one is damaged later. Collective.
pub fn write(folder: &Folder, case: &Case, run: &Run, history: &History) -> io::Result<()> {
    let (clock, plan, ranks) = (run.course.clock, run.plan(), &run.problem.settings.ranks);
    let header = serde_json::to_vec(&Header {
        identity: case.identity.clone(),
        method: plan.method().stored_name().into(),
        step: plan.step(),
        step_limit: plan.step_limit().stored_name().into(),
        state: StoredState::new(run.state()),
        warnings: (plan.warnings().iter().chain(plan.notes()))
            .map(|warning| (warning.kind.stored_name().into(), warning.message.clone()))
            .collect(),
        // JSON has no infinity.
        history: History {
            initial_integrals: history
                .initial_integrals
                .iter()
                .map(|integral| integral.clamp(f64::MIN, f64::MAX))
                .collect(),
            ..history.clone()
        },
    })?;
    let fresh = folder.path(".checkpoint.new");
    write_together(ranks, &fresh, |put| {
        let mut hasher = crc32fast::Hasher::new();
        let mut put_summed = |bytes: &[u8]| {
            hasher.update(bytes);
            put(bytes);
        };
        put_summed(
            &[MAGIC, &VERSION.to_le_bytes()[..], &(header.len() as u32).to_le_bytes(), &header]
                .concat(),
        );
        for field in (0..run.problem.fields()).filter(|_| clock.total > 0) {
            put_field(run, Level::Current, field, &mut put_summed);
        }
        put(&hasher.finalize().to_le_bytes());
    })?;
    on_first_rank(ranks, || {
        let current = folder.path(CHECKPOINT);
        let rotated = if current.is_file() {
            fs::rename(&current, folder.path(PREVIOUS_CHECKPOINT))
        } else {
            Ok(())
        };
        rotated.and_then(|()| rename_durably(&fresh, &current)).map_err(|error| {
            io::Error::other(format!("cannot write {}: {error}", current.display()))
        })
    })
}

/// The newest sound checkpoint of a folder, which belongs to the case.
pub struct Checkpoint {
    name: String,
    header: Header,
    /// Of the values.
    offset: u64,
}

fn refusal(path: &Path, reason: impl Display) -> Failure {
    Failure::input(format!("cannot resume from {}: {reason}", path.display()))
}

/// `None` if the folder has no results at all, so that one command can both start a job and
/// continue it. Collective.
pub fn find(folder: &Folder, case: &Case, console: Console) -> Result<Option<Checkpoint>, Failure> {
    let ranks = &case.request.settings.ranks;
    let chosen =
        Failure::agree(ranks, if ranks.rank() == 0 { choose(folder, console) } else { Ok(None) })?;
    let Some((_, name)) = ranks.first_text(chosen.map(String::from)) else { return Ok(None) };
    let path = folder.path(&name);
    let refuse = |reason: String| refusal(&path, reason);
    let (header, offset) = Failure::agree(ranks, read_header(&path).map_err(refuse))?;

    let differs =
        |key: &&String| ranks.rank() == 0 && case.identity.get(*key) != header.identity.get(*key);
    if let Some((_, key)) =
        ranks.first_text(case.identity.keys().chain(header.identity.keys()).find(differs).cloned())
    {
        return Err(refuse(format!(
            "it belongs to another case, whose `{key}` differs; use that case, or start afresh \
             with --force"
        )));
    }
    Ok(Some(Checkpoint { name, header, offset }))
}

impl Checkpoint {
    pub fn resolution(&self) -> Option<&Resolution> {
        self.header.history.resolution.as_ref()
    }
}

/// Puts `run` in the checkpoint's state. Collective.
pub fn resume(
    Checkpoint { name, header, offset }: Checkpoint,
    folder: &Folder,
    case: &Case,
    run: &mut Run,
    console: Console,
) -> Result<History, Failure> {
    let (ranks, path) = (&case.request.settings.ranks, folder.path(&name));
    let refuse = |reason: String| refusal(&path, reason);
    let (choice, warnings) = interpret(&header, run)
        .ok_or_else(|| refuse("its header makes no sense; start afresh with --force".into()))?;
    if header.state.clock.total > 0 {
        let bytes = 8 * volume(run.problem.domain.nodes()) as u64;
        let values: Vec<Initial<'_>> = (0..run.problem.fields() as u64)
            .map(|field| {
                Stored::plain(&path, offset + field * bytes, run.problem.domain.shape())
                    .into_initial()
            })
            .collect();
        let kinds: Vec<WarningKind> = warnings.iter().map(Warning::kind).collect();
        run.restore(header.state.into_state(choice, &kinds), &values)
            .map_err(|error| refuse(error.to_string()))?;
        (run.course.plan.notes, run.course.plan.warnings) =
            warnings.into_iter().partition(|warning| warning.kind.is_note());
    }
    if run.require_reachable(case.end_time).is_err()
        || header.history.frame_times.last().is_some_and(|&last| last > case.end_time)
    {
        return Err(refuse(format!(
            "it is at t = {}, past `end_time`; raise that, or start afresh with --force",
            number(run.time())
        )));
    }
    if name == PREVIOUS_CHECKPOINT {
        // The damaged file is removed now. Otherwise the next checkpoint would keep it as its
        // predecessor.
        on_first_rank(ranks, || {
            fs::rename(folder.path(CHECKPOINT), folder.path("checkpoint.damaged.bin")).or(Ok(()))
        })?;
    }
    console.remark(format!("resuming at t = {}", number(run.time())));
    Ok(header.history)
}

fn choose(folder: &Folder, console: Console) -> Result<Option<&'static str>, Failure> {
    let mut faults: Vec<String> = Vec::new();
    for name in
        [CHECKPOINT, PREVIOUS_CHECKPOINT].into_iter().filter(|name| folder.path(name).exists())
    {
        match verify(&folder.path(name)) {
            Ok(()) => {
                faults.iter().for_each(|fault| {
                    console.remark(format!("warning   {fault}; using the checkpoint before it"))
                });
                return Ok(Some(name));
            }
            Err(reason) => {
                faults.push(format!("{} is damaged: {reason}", folder.path(name).display()))
            }
        }
    }
    if faults.is_empty() && folder.results().is_empty() {
        return Ok(None);
    }
    let cause = if faults.is_empty() {
        format!("there are results but no {}", folder.path(CHECKPOINT).display())
    } else {
        faults.join("; ")
    };
    let finished =
        if folder.path(SUMMARY).exists() { "the results are untouched, and " } else { "" };
    Err(Failure::input(format!("cannot resume: {cause}; {finished}--force would start afresh")))
}

/// Every version ends in the CRC-32 of all that comes before.
fn verify(path: &Path) -> io::Result<()> {
    let mut file = open_regular(path)?;
    let length = file.metadata()?.len();
    let (computed, mut stored) = (checksum((&mut file).take(length.saturating_sub(4)))?, [0u8; 4]);
    if length < PREFIX as u64
        || file.read_exact(&mut stored).is_err()
        || computed != u32::from_le_bytes(stored)
    {
        return Err(io::Error::other("its checksum is wrong"));
    }
    Ok(())
}

/// Gives the header, and the offset at which the values begin.
fn read_header(path: &Path) -> Result<(Header, u64), String> {
    let read = || -> io::Result<(Header, u64)> {
        let (mut file, mut prefix) = (open_regular(path)?, [0u8; PREFIX]);
        file.read_exact(&mut prefix)?;
        let [_, _, version, length] =
            std::array::from_fn(|word| u32::from_le_bytes(prefix.as_chunks().0[word]));
        if !prefix.starts_with(MAGIC) || length as usize > limits::CHECKPOINT_HEADER_BYTES {
            return Err(io::Error::other("it is not a checkpoint"));
        }
        if !(1..=VERSION).contains(&version) {
            return Err(io::Error::other(format!(
                "it has format {version}, and this program reads up to {VERSION}; rebuild with a \
                 newer scheme-runtime"
            )));
        }
        let mut header: Vec<u8> = Vec::new();
        (&mut file).take(length.into()).read_to_end(&mut header)?;
        let mut header: Value = serde_json::from_slice(&header)?;
        match version {
            _ if !header.is_object() => return Err(io::Error::other("it is not a checkpoint")),
            1 => header["state"] = StoredState::of_format_1(&header),
            2 => header["state"] = StoredState::of_format_2(&header),
            _ => {}
        }
        Ok((serde_json::from_value(header)?, file.stream_position()?))
    };
    read().map_err(|error| error.to_string())
}

fn interpret(header: &Header, run: &Run) -> Option<(Choice, Vec<Warning>)> {
    let choice = Choice {
        method: Method::from_stored_name(&header.method)?,
        step: header.step,
        limit: StepLimit::from_stored_name(&header.step_limit)?,
    };
    let warnings = header.warnings.iter().map(|(kind, message)| {
        Some(Warning { kind: WarningKind::from_stored_name(kind)?, message: message.clone() })
    });
    let is_sound = choice.step.is_normal()
        && choice.step > 0.0
        && header.state.clock.is_sound(run.problem.settings.start_time)
        && header.history.initial_integrals.len() == run.problem.fields();
    is_sound.then_some((choice, warnings.collect::<Option<_>>()?))
}
