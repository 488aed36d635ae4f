//! Runs a wave's tasks on other processes, which share the work directory.
//!
//! The engine that places the tasks is someone else's. It carries *orders* to [`work`] and brings
//! back *reports*, both of them JSON that it need not understand.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use hopdb_formats::disk::Disk;
use hopdb_formats::run::{Lifetime, Run, RunFiles};
use hopdb_formats::{Error, Result};
use hopdb_stages::{Journal, Meter};
use serde::{Deserialize, Serialize};

use crate::plan::task::Job;
use crate::plan::waves::Outcome;
use crate::report::record::Cost;
pub use crate::request::Cluster;
use crate::run::briefing::Briefing;
use crate::run::execute::{Stopwatch, execute, without_panic};
use crate::store::manifest::FORMAT;
use crate::store::wave::Task;
use crate::store::work_dir::{fresh_prefix, read_manifest, remove_attempt};

const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Serialize, Deserialize)]
pub(super) struct Order {
    #[serde(with = "hopdb_formats::os_path")]
    pub directory: PathBuf,
    pub build: String,
    /// The work directory's, which tasks and their outcomes share. Releases of one version number
    /// may differ in it.
    #[serde(default)]
    pub format: u32,
    /// None in a probe.
    pub assignment: Option<Assignment>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Assignment {
    pub task: Task,
    pub briefing: Run,
}

/// What every version of hopdb can read of a message.
#[derive(Serialize, Deserialize)]
struct Envelope {
    version: String,
    ticket: u64,
    body: serde_json::Value,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Report {
    Ready,
    Finished(Outcome, Cost),
    Damaged {
        file: String,
        problem: String,
    },
    /// A failure that may pass, or that another worker may not meet.
    Hindered(String),
    Failed(String),
}

impl Report {
    fn of_failure(error: Error) -> Self {
        use ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        match error {
            Error::Damaged { path, problem, .. } => {
                let file = path.file_name().unwrap_or_default().to_string_lossy().into();
                Report::Damaged { file, problem }
            }
            Error::Io { ref cause, .. }
                if !matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge) =>
            {
                Report::Hindered(error.to_string())
            }
            _ => Report::Failed(error.to_string()),
        }
    }
}

pub(super) fn seal(ticket: u64, body: &impl Serialize) -> String {
    let body = serde_json::to_value(body).expect("messages are plain data");
    serde_json::to_string(&Envelope { version: VERSION.into(), ticket, body })
        .expect("messages are plain data")
}

/// A message's ticket, and its body if this version of hopdb wrote it.
pub(super) fn unseal<T: serde::de::DeserializeOwned>(message: &str) -> (u64, Result<T, String>) {
    match serde_json::from_str::<Envelope>(message) {
        Ok(Envelope { version, ticket, body }) if version == VERSION => (
            ticket,
            serde_json::from_value(body)
                .map_err(|cause| format!("it runs another build of hopdb {VERSION} ({cause})")),
        ),
        Ok(Envelope { version, ticket, .. }) => {
            (ticket, Err(format!("it runs hopdb version {version}, not {VERSION}")))
        }
        Err(cause) => (0, Err(format!("its message is not hopdb's ({cause})"))),
    }
}

/// Carries out an order on a worker, and returns the report. A failure is a report too.
pub fn work(order: &str, disk: Disk) -> String {
    let (ticket, order) = unseal::<Order>(order);
    seal(ticket, &order.map_or_else(Report::Failed, |order| attempt(&order, &disk)))
}

fn attempt(order: &Order, disk: &Disk) -> Report {
    if order.format != FORMAT {
        return Report::Failed(format!("it runs another build of hopdb {VERSION}"));
    }
    let prefix = fresh_prefix(&order.build);
    let files = RunFiles::new(disk.clone(), &order.directory, prefix.clone());
    let result = without_panic(|| match &order.assignment {
        Some(assignment) => carry_out(assignment, &order.directory, files),
        None => probe(order, &files),
    });
    result.unwrap_or_else(|error| {
        // The next attempt may need the space. What stays is deleted when the build ends.
        let _ = remove_attempt(disk, &order.directory, &prefix);
        out_of_sight(order).unwrap_or_else(|| Report::of_failure(error))
    })
}

fn probe(order: &Order, files: &RunFiles) -> Result<Report> {
    if let Some(report) = out_of_sight(order) {
        return Ok(report);
    }
    let run = files.create("probe", Lifetime::Scratch)?.finish(&[])?;
    files.remove(&run).map(|()| Report::Ready)
}

/// What to report if this worker does not have the build's directory, and so misses every file.
fn out_of_sight(order: &Order) -> Option<Report> {
    let manifest = read_manifest(&order.directory).ok()?;
    manifest.is_none_or(|manifest| manifest.id != order.build).then(|| {
        let directory = order.directory.display();
        Report::Hindered(format!(
            "it cannot see the work directory {directory}, which must be on storage that every worker has at that path"
        ))
    })
}

fn carry_out(assignment: &Assignment, directory: &Path, files: RunFiles) -> Result<Report> {
    let Briefing { state, options, budget, tuning } = Briefing::read(&files, &assignment.briefing)?;
    let files = files.with_block_bytes(tuning.block_bytes);
    let meter = Meter::default();
    let journal = Journal::default();
    let context = &budget.context(&files, &tuning, &meter, &journal);
    let job = Job { context, options: &options, state: &state, source: None.into(), draft: None };
    let stopwatch = Stopwatch::start(files.disk());
    let outcome = execute(&assignment.task, &job)?;
    let cost = stopwatch.cost();
    files.disk().sync_directory(directory)?;
    Ok(Report::Finished(outcome, cost))
}
