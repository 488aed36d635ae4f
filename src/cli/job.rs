//! What `build`, `resume` and `update` share: their flags, their reports, and how they stop.

mod lines;
mod pace;
mod resume_advice;
pub(super) mod signals;
mod terminal;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use anyhow::{Context, anyhow};
use hopdb::spelling::respell_graph;
use hopdb::{ErrorKind, Event, Index, UpdateSummary};
use indicatif::ProgressBar;

use super::human::{count, size, time};
use super::log::{self, LogFormat};
use super::spelling::with_flags;
use lines::LogReporter;
pub use resume_advice::ResumeAdvice;
use terminal::Terminal;

#[derive(clap::Args)]
#[command(next_help_heading = "Running")]
pub struct JobFlags {
    /// The cap on the whole process's resident memory, from 32M [default: half of the machine's or the cgroup's; for `resume`, as before]
    #[arg(long, value_name = "SIZE", value_parser = hopdb::parse_size)]
    pub memory: Option<u64>,
    /// The most worker threads [default: one for each core; for `resume`, as before]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Write log lines to standard error [default: a progress bar on a terminal, else text]
    #[arg(long, value_enum, value_name = "FORMAT")]
    log_format: Option<LogFormat>,
    /// Report nothing but errors
    #[arg(short, long)]
    quiet: bool,
}

trait Reporter {
    fn tell(&mut self, event: Event<'_>);
    fn built(&mut self, built: &BuiltIndex);
    fn updated(&mut self, updated: &UpdatedIndex);
}

/// What is left to do if the work stops early.
#[derive(Clone)]
pub enum OnStop {
    /// Say how to go on.
    Advise(ResumeAdvice),
    /// Delete this directory, which the process made for itself.
    Delete(PathBuf),
}

/// The part of a build that this process runs, from its start or resumption to its end or stop.
pub struct BuildRun {
    reporter: Option<Box<dyn Reporter>>,
    bar: ProgressBar,
    began: Instant,
    /// The warnings about the input, which a long log would bury.
    doubts: Vec<String>,
}

impl BuildRun {
    pub fn new(flags: &JobFlags) -> Self {
        let terminal = (flags.log_format.is_none() && !flags.quiet).then(Terminal::new).flatten();
        let bar = terminal.as_ref().map_or_else(ProgressBar::hidden, |it| it.bar.clone());
        let reporter: Box<dyn Reporter> = match terminal {
            Some(terminal) => Box::new(terminal),
            None => {
                log::start(flags.log_format.unwrap_or(LogFormat::Text));
                Box::new(LogReporter::new())
            }
        };
        BuildRun {
            reporter: (!flags.quiet).then_some(reporter),
            bar,
            began: Instant::now(),
            doubts: Vec::new(),
        }
    }

    /// Runs `work`, which is given the flag that cancels it and the listener for its events.
    pub fn run<T>(
        &mut self,
        on_stop: OnStop,
        work: impl FnOnce(Arc<AtomicBool>, &mut dyn FnMut(Event<'_>)) -> hopdb::Result<T>,
    ) -> anyhow::Result<T> {
        let is_dry_run = matches!(on_stop, OnStop::Delete(_));
        let cancel = Arc::default();
        let ending = Arc::new(Ending {
            on_stop,
            bar: self.bar.clone(),
            has_begun: AtomicBool::new(false),
            is_over: AtomicBool::new(false),
        });
        let forced = Arc::clone(&ending);
        let _watch = signals::watch(&cancel, move || {
            if forced.claim() {
                log::failure(&forced.stopped());
            }
        })
        .context("cannot watch for signals")?;

        let result = work(Arc::clone(&cancel), &mut |event| {
            ending.has_begun.store(true, Relaxed);
            let Some(reporter) = &mut self.reporter else { return };
            match event {
                _ if ending.is_over.load(Relaxed) => {}
                // That is the dry run's result.
                Event::Graph(_) if is_dry_run => {}
                Event::Graph(graph) => {
                    let graph = respell_graph(graph, with_flags);
                    reporter.tell(Event::Graph(&graph));
                    graph.notices.iter().for_each(|text| reporter.tell(Event::Notice(text)));
                    self.doubts = graph.warnings;
                }
                Event::Notice(text) => reporter.tell(Event::Notice(&with_flags(text))),
                Event::Warning(text) => reporter.tell(Event::Warning(&with_flags(text))),
                _ => reporter.tell(event),
            }
        });
        if !ending.claim() {
            // The signal's thread has said the last words, and is about to exit.
            loop {
                std::thread::park();
            }
        }
        result.map_err(|error| match &ending.on_stop {
            _ if cancel.load(Relaxed) => ending.stopped(),
            OnStop::Advise(advice) if error.kind() == ErrorKind::Io && advice.can_resume() => {
                advice.after(error.to_string(), true).into()
            }
            _ => error.into(),
        })
    }

    /// Reports the finished `index`.
    pub fn close(self, index: &Path) -> anyhow::Result<()> {
        let Some(mut reporter) = self.reporter else { return Ok(()) };
        self.doubts.iter().for_each(|text| reporter.tell(Event::Warning(text)));
        reporter.built(&BuiltIndex {
            index: index.into(),
            entries: Index::open_on_disk(index)?.entry_count(),
            index_bytes: index.metadata().map_or(0, |file| file.len()),
            seconds: self.began.elapsed().as_secs_f64(),
        });
        Ok(())
    }

    /// Reports what an update has done to `index`.
    pub fn close_update(self, index: &Path, summary: UpdateSummary) {
        let Some(mut reporter) = self.reporter else { return };
        let seconds = self.began.elapsed().as_secs_f64();
        reporter.updated(&UpdatedIndex { index: index.into(), summary, seconds });
    }
}

/// The end of the work, which its own thread or a signal's may be the first to reach.
struct Ending {
    on_stop: OnStop,
    bar: ProgressBar,
    has_begun: AtomicBool,
    is_over: AtomicBool,
}

impl Ending {
    /// Whether the caller is the first, and so has the last word.
    fn claim(&self) -> bool {
        let is_first = !self.is_over.swap(true, Relaxed);
        self.bar.finish_and_clear();
        is_first
    }

    fn stopped(&self) -> anyhow::Error {
        let cause = String::from("stopped by a signal");
        match &self.on_stop {
            OnStop::Advise(advice) => advice.after(cause, self.has_begun.load(Relaxed)).into(),
            OnStop::Delete(scratch) => {
                let _ = std::fs::remove_dir_all(scratch);
                anyhow!(cause)
            }
        }
    }
}

struct BuiltIndex {
    index: PathBuf,
    entries: u64,
    index_bytes: u64,
    /// Of this process alone.
    seconds: f64,
}

impl fmt::Display for BuiltIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entries = count(self.entries);
        let size = size(self.index_bytes);
        let time = time(self.seconds);
        write!(f, "built {}: {entries} entries, {size}, in {time}", self.index.display())
    }
}

struct UpdatedIndex {
    index: PathBuf,
    summary: UpdateSummary,
    seconds: f64,
}

impl fmt::Display for UpdatedIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let done = if self.summary.rebuilt { "rebuilt" } else { "updated" };
        let [added, removed] = [self.summary.added, self.summary.removed].map(count);
        let time = time(self.seconds);
        write!(f, "{done} {}: {added} added, {removed} removed, in {time}", self.index.display())
    }
}
