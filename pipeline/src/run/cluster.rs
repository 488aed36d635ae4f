//! Runs a wave's tasks on other processes, which share the work directory.
//!
//! The engine that places the tasks is someone else's. It carries *orders* to [`work`] and brings
//! back *reports*, both of them JSON that it need not understand.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use hopdb_formats::arena::release_freed_memory;
use hopdb_formats::disk::Disk;
use hopdb_formats::run::{Lifetime, RunFiles};
use hopdb_formats::{Error, IoContext, Result};
use hopdb_stages::Meter;
use serde::{Deserialize, Serialize};

use crate::plan::budget::Budget;
use crate::plan::step::Job;
use crate::plan::waves::{Outcome, Task};
use crate::report::record::Cost;
use crate::run::execute::{Stopwatch, execute, without_panic};
use crate::store::manifest::{FORMAT, Manifest};
use crate::store::state::State;
use crate::store::work_dir::{fresh_prefix, read_manifest};
use crate::{Options, Tuning};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// An engine that calls [`work`] on its workers. It may run an order twice, and must run it again if
/// its worker is lost. An `Err` says what went wrong with the engine itself.
pub trait Cluster {
    /// How many orders it can run at once.
    fn slots(&mut self) -> Result<usize, String>;

    /// Runs `probe` on every worker, and returns each one's name and report.
    fn run_everywhere(&mut self, probe: &str) -> Result<Vec<(String, String)>, String>;

    /// Has `order` run on some worker. It may be held back until the next [`Self::wait`].
    fn submit(&mut self, order: String) -> Result<(), String>;

    /// The report of any submitted order that finishes within `timeout`.
    fn wait(&mut self, timeout: Duration) -> Result<Option<String>, String>;
}

#[derive(Serialize, Deserialize)]
struct Order {
    #[serde(with = "hopdb_formats::os_path")]
    directory: PathBuf,
    build: String,
    /// The work directory's, which tasks and their outcomes share. Releases of one version number
    /// may differ in it.
    #[serde(default)]
    format: u32,
    /// None in a probe.
    assignment: Option<Assignment>,
}

#[derive(Serialize, Deserialize)]
struct Assignment {
    task: Task,
    state: State,
    options: Options,
    budget: Budget,
    tuning: Tuning,
}

/// What every version of hopdb can read of a message.
#[derive(Serialize, Deserialize)]
struct Envelope {
    version: String,
    ticket: u64,
    body: serde_json::Value,
}

#[derive(Serialize, Deserialize)]
enum Report {
    Ready,
    Finished(Outcome, Cost),
    Damaged { file: String, problem: String },
    Failed(String),
}

fn seal(ticket: u64, body: &impl Serialize) -> String {
    let body = serde_json::to_value(body).expect("messages are plain data");
    serde_json::to_string(&Envelope { version: VERSION.into(), ticket, body })
        .expect("messages are plain data")
}

/// A message's ticket, and its body if this version of hopdb wrote it.
fn unseal<T: serde::de::DeserializeOwned>(message: &str) -> (u64, Result<T, String>) {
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
    let report = match order.map(|order| without_panic(|| carry_out(order, disk))) {
        Ok(Ok(report)) => report,
        Ok(Err(Error::Damaged { path, problem, .. })) => Report::Damaged {
            file: path.file_name().unwrap_or_default().to_string_lossy().into(),
            problem,
        },
        Ok(Err(error)) => Report::Failed(error.to_string()),
        Err(problem) => Report::Failed(problem),
    };
    seal(ticket, &report)
}

fn carry_out(Order { directory, build, format, assignment }: Order, disk: Disk) -> Result<Report> {
    if format != FORMAT {
        return Err(Error::Refused(format!("it runs another build of hopdb {VERSION}")));
    }
    // Without this, a worker that has joined late would take every file for missing.
    if read_manifest(&directory)?.is_none_or(|manifest| manifest.id != build) {
        let directory = directory.display();
        return Err(Error::Refused(format!(
            "it cannot see the work directory {directory}, which must be on storage that every worker has at that path"
        )));
    }
    let files = RunFiles::new(disk.clone(), &directory, fresh_prefix(&build));
    let Some(Assignment { task, state, options, budget, tuning }) = assignment else {
        let run = files.create("probe", Lifetime::Scratch)?.finish(&[])?;
        return files.remove(&run).map(|()| Report::Ready);
    };
    let files = files.with_block_bytes(tuning.block_bytes);
    let stopwatch = Stopwatch::start(&disk);

    let meter = Meter::default();
    let context = &budget.context(&files, &tuning, &meter);
    let job = Job { context, options: &options, state: &state, source: None.into(), draft: None };
    let outcome = execute(&task, &job)?;
    release_freed_memory();
    disk.sync_directory(&directory)?;
    Ok(Report::Finished(outcome, stopwatch.cost()))
}

/// The coordinator's side: which orders are out.
pub(crate) struct Dispatcher<'a> {
    cluster: Box<dyn Cluster + 'a>,
    directory: PathBuf,
    out: HashMap<u64, Task>,
    last_ticket: u64,
}

fn engine_failed(problem: String) -> Error {
    Error::Refused(format!("the cluster failed: {problem}"))
}

impl<'a> Dispatcher<'a> {
    pub fn new(cluster: Box<dyn Cluster + 'a>, directory: &Path) -> Result<Self> {
        let directory = std::path::absolute(directory).cannot("find", directory)?;
        Ok(Dispatcher { cluster, directory, out: HashMap::new(), last_ticket: 0 })
    }

    fn order(&self, manifest: &Manifest, assignment: Option<Assignment>) -> String {
        let directory = self.directory.clone();
        let build = manifest.id.clone();
        seal(self.last_ticket, &Order { directory, build, format: FORMAT, assignment })
    }

    /// Fails unless every worker runs this version and can write to the work directory.
    pub fn check_workers(&mut self, manifest: &Manifest) -> Result<()> {
        let probe = self.order(manifest, None);
        for (worker, report) in self.cluster.run_everywhere(&probe).map_err(engine_failed)? {
            if let Err(problem) | Ok(Report::Failed(problem) | Report::Damaged { problem, .. }) =
                unseal(&report).1
            {
                return Err(Error::Refused(format!(
                    "the worker {worker} cannot take part: {problem}"
                )));
            }
        }
        Ok(())
    }

    pub fn slots(&mut self) -> Result<usize> {
        self.cluster.slots().map(|slots| slots.max(1)).map_err(engine_failed)
    }

    /// Sends the wave's tasks, unless they are out already.
    pub fn send(&mut self, manifest: &Manifest, tuning: &Tuning) -> Result<()> {
        let Manifest { state, wave, options, budget, .. } = manifest;
        if self.out.is_empty() {
            for task in &wave.pending {
                self.last_ticket += 1;

                let order = self.order(
                    manifest,
                    Some(Assignment {
                        task: task.clone(),
                        state: state.clone(),
                        options: options.clone(),
                        budget: *budget,
                        tuning: tuning.clone(),
                    }),
                );
                self.cluster.submit(order).map_err(engine_failed)?;
                self.out.insert(self.last_ticket, task.clone());
            }
        }
        Ok(())
    }

    /// A task that finishes within `timeout`. After a failure, the reports still to come are ignored.
    pub fn receive(
        &mut self,
        work_dir: &Path,
        timeout: Duration,
    ) -> Result<Option<(Task, Outcome, Cost)>> {
        let Some(report) = self.cluster.wait(timeout).map_err(engine_failed)? else {
            return Ok(None);
        };
        let (ticket, report) = unseal(&report);
        let error = match (self.out.remove(&ticket), report) {
            (None, Ok(_)) | (_, Ok(Report::Ready)) => return Ok(None),
            (Some(task), Ok(Report::Finished(outcome, cost))) => {
                return Ok(Some((task, outcome, cost)));
            }
            (_, Ok(Report::Damaged { file, problem })) => {
                Error::damaged(&work_dir.join(file), problem)
            }
            (_, Ok(Report::Failed(problem)) | Err(problem)) => {
                Error::Refused(format!("a worker failed: {problem}"))
            }
        };
        self.out.clear();
        Err(error)
    }
}
