//! The coordinator's side of a cluster: which orders are out, and which are to be tried again.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use hopdb_formats::run::{END, Run, RunFiles};
use hopdb_formats::{Error, IoContext, Result};

use crate::plan::waves::Outcome;
use crate::report::record::Cost;
use crate::request::{Cluster, Tuning};
use crate::run::briefing::Briefing;
use crate::run::cluster::{Assignment, Order, Report, seal, unseal};
use crate::store::live_runs::HasRuns;
use crate::store::manifest::{FORMAT, Manifest};
use crate::store::wave::Task;

/// A task that has failed this often ends the build.
const MOST_ATTEMPTS: u32 = 5;

pub(crate) struct Dispatcher<'a> {
    cluster: Box<dyn Cluster + 'a>,
    directory: PathBuf,
    last_ticket: u64,
    wave: Option<SentWave>,
}

/// The wave under way, once it has been sent.
struct SentWave {
    briefing: Run,
    /// By ticket.
    out: HashMap<u64, Attempt>,
    /// The attempts that are still to be sent, and from when on.
    waiting: Vec<(Instant, Attempt)>,
    /// The files that a worker took for damaged and that are not.
    sound: BTreeSet<String>,
}

struct Attempt {
    task: Task,
    /// From 1.
    number: u32,
}

/// What has come of waiting.
pub(crate) enum News {
    Nothing,
    Finished(Task, Outcome, Cost),
    /// A task has failed for this reason, and will be sent again.
    Setback(String),
}

fn engine_failed(problem: String) -> Error {
    Error::Refused(format!("the cluster failed: {problem}"))
}

fn worker_failed(problem: &str) -> Error {
    Error::Refused(format!("a worker failed: {problem}"))
}

impl<'a> Dispatcher<'a> {
    pub fn new(cluster: Box<dyn Cluster + 'a>, directory: &Path) -> Result<Self> {
        let directory = std::path::absolute(directory).cannot("find", directory)?;
        Ok(Dispatcher { cluster, directory, last_ticket: 0, wave: None })
    }

    /// The order with the next ticket.
    fn order(&mut self, manifest: &Manifest, assignment: Option<Assignment>) -> String {
        let directory = self.directory.clone();
        let build = manifest.id.clone();
        self.last_ticket += 1;
        seal(self.last_ticket, &Order { directory, build, format: FORMAT, assignment })
    }

    /// Fails unless every worker runs this version and can write to the work directory.
    pub fn check_workers(&mut self, manifest: &Manifest) -> Result<()> {
        let probe = self.order(manifest, None);
        for (worker, report) in self.cluster.run_everywhere(&probe).map_err(engine_failed)? {
            if let Err(problem)
            | Ok(
                Report::Failed(problem)
                | Report::Hindered(problem)
                | Report::Damaged { problem, .. },
            ) = unseal(&report).1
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

    /// Sends what is due of the wave's tasks, and waits up to `timeout` for a report. After an
    /// error, the reports still to come are ignored.
    pub fn exchange(
        &mut self,
        manifest: &Manifest,
        files: &RunFiles,
        tuning: &Tuning,
        timeout: Duration,
    ) -> Result<News> {
        let mut wave =
            self.wave.take().map_or_else(|| SentWave::new(manifest, files, tuning), Ok)?;
        let now = Instant::now();
        for (_, attempt) in wave.waiting.extract_if(.., |(due, _)| *due <= now) {
            let assignment =
                Assignment { task: attempt.task.clone(), briefing: wave.briefing.clone() };
            let order = self.order(manifest, Some(assignment));
            self.cluster.submit(order).map_err(engine_failed)?;
            wave.out.insert(self.last_ticket, attempt);
        }

        let news = if wave.out.is_empty() {
            std::thread::sleep(timeout.min(tuning.retry_pause));
            News::Nothing
        } else if let Some(report) = self.cluster.wait(timeout).map_err(engine_failed)? {
            wave.take_in(&report, manifest, files, tuning)?
        } else {
            News::Nothing
        };
        if wave.out.is_empty() && wave.waiting.is_empty() {
            files.remove(&wave.briefing)?;
        } else {
            self.wave = Some(wave);
        }
        Ok(news)
    }
}

impl SentWave {
    fn new(manifest: &Manifest, files: &RunFiles, tuning: &Tuning) -> Result<Self> {
        let briefing = Briefing {
            state: manifest.state.clone(),
            options: manifest.options.clone(),
            budget: manifest.budget,
            tuning: tuning.clone(),
        };
        let now = Instant::now();
        let first_attempt = |task: &Task| (now, Attempt { task: task.clone(), number: 1 });
        Ok(SentWave {
            briefing: briefing.write(files)?,
            out: HashMap::new(),
            waiting: manifest.wave.pending.iter().map(first_attempt).collect(),
            sound: BTreeSet::new(),
        })
    }

    fn take_in(
        &mut self,
        report: &str,
        manifest: &Manifest,
        files: &RunFiles,
        tuning: &Tuning,
    ) -> Result<News> {
        let (ticket, report) = unseal(report);
        let report = report.map_err(|problem| worker_failed(&problem))?;
        let Some(Attempt { task, number }) = self.out.remove(&ticket) else {
            return Ok(News::Nothing);
        };
        let problem = match report {
            Report::Finished(outcome, cost) => return Ok(News::Finished(task, outcome, cost)),
            Report::Ready => return Err(worker_failed("it took a task for a probe")),
            Report::Failed(problem) => return Err(worker_failed(&problem)),
            Report::Hindered(problem) => problem,
            Report::Damaged { file, problem } => {
                self.check_file(&file, manifest, files)?;
                format!("it cannot read {file}: {problem}")
            }
        };
        if number == MOST_ATTEMPTS {
            return Err(worker_failed(&format!("{problem} (the task was tried {number} times)")));
        }
        let due = Instant::now() + tuning.retry_pause * 3u32.pow(number - 1);
        self.waiting.push((due, Attempt { task, number: number + 1 }));
        Ok(News::Setback(problem))
    }

    /// Reads `file` through if it is an input of the wave, and fails if it is damaged. A worker's
    /// word is not enough to discard work: its view of a shared file system may be stale.
    fn check_file(&mut self, file: &str, manifest: &Manifest, files: &RunFiles) -> Result<()> {
        let mut inputs = manifest.state.runs().into_iter().chain([&self.briefing]);
        let Some(run) = inputs.find(|run| run.file == file) else { return Ok(()) };
        if self.sound.insert(file.into()) {
            let mut cursor = files.open(run)?.cursor(0)?;
            while cursor.key() != END {
                cursor.advance()?;
            }
        }
        Ok(())
    }
}
