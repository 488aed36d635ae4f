//! Lets a long task go on from a *checkpoint* after a crash.
//!
//! The task is ordinary code, cut into [steps](Context::step). The journal holds what the finished
//! steps have returned, and how far those under way are. After a crash the code runs again from its
//! start, and a step that had finished returns at once. So **the code between steps runs twice**. It
//! may plan, delete runs and read the task's inputs. Only a step may write a run, feed a sorter, or
//! read what the task has made.

use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use hopdb_formats::run::RunFiles;
use hopdb_formats::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::lasting_sort::Spills;
use crate::Context;

/// What a task has done so far.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Checkpoint {
    /// The files that it needs. Some may have grown since.
    pub files: BTreeSet<String>,
    entries: Vec<Entry>,
}

/// A step or a sorter. Those within a step that is under way follow it.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Entry {
    /// A step whose meaning changes must get a new name, so that older checkpoints do not fit.
    name: String,
    progress: Progress,
    #[serde(skip)]
    sorter: Option<Spills>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Progress {
    Begun,
    At(Box<RawValue>),
    Done(Box<RawValue>),
}

type Record<'a> = &'a (dyn Fn(Checkpoint) -> Result<()> + Sync);

/// The steps of the running task. Only one thread at a time takes steps.
#[derive(Default)]
pub struct Journal<'a> {
    log: Mutex<Log>,
    /// What makes a checkpoint durable, and how often. Without it there are none.
    recorder: Option<(Record<'a>, Duration)>,
}

#[derive(Default)]
struct Log {
    entries: Vec<Entry>,
    /// Until this reaches their end, the task repeats an earlier attempt.
    next: usize,
    /// When the next checkpoint is due.
    due: Option<Instant>,
    is_misfit: bool,
}

impl<'a> Journal<'a> {
    /// Goes on from `earlier`, and passes a new checkpoint to `record` after each `interval`.
    pub fn new(earlier: Checkpoint, record: Record<'a>, interval: Duration) -> Self {
        let due = Instant::now().checked_add(interval);
        let log = Log { entries: earlier.entries, due, ..Log::default() };
        Journal { log: Mutex::new(log), recorder: Some((record, interval)) }
    }

    /// Whether the task failed because it could not go on from its checkpoint. It can from its start.
    pub fn is_misfit(&self) -> bool {
        self.log().is_misfit
    }

    /// Deletes the spills of the sorters that were dropped. A task ends with this.
    pub fn tidy(&self, files: &RunFiles) -> Result<()> {
        let mut log = self.log();
        let mut sorters = log.entries.iter_mut().filter_map(|entry| entry.sorter.as_mut());
        sorters.try_for_each(|spills| spills.remove_if_dropped(files))
    }

    pub(crate) fn misfit(&self) -> Error {
        self.log().is_misfit = true;
        Error::Internal("the checkpoint does not fit its task".into())
    }

    /// Gives a sorter its entry. Returns that, and what an earlier attempt has left in it.
    pub(super) fn add_sorter<T: DeserializeOwned>(&self) -> Result<(usize, Option<T>)> {
        let (entry, progress) = self.enter("sorter")?;
        let Progress::At(spills) = progress else { return Ok((entry, None)) };
        Ok((entry, Some(self.parse(&spills)?)))
    }

    pub(super) fn watch_sorter(&self, entry: usize, spills: Spills) {
        self.log().entries[entry].sorter = Some(spills);
    }

    pub(super) fn save_if_due(&self, files: &RunFiles) -> Result<()> {
        if self.is_due() { self.save(files) } else { Ok(()) }
    }

    fn is_due(&self) -> bool {
        let log = self.log();
        log.next == log.entries.len() && log.due.is_some_and(|due| Instant::now() >= due)
    }

    fn save(&self, files: &RunFiles) -> Result<()> {
        let Some((record, interval)) = self.recorder else { return Ok(()) };
        self.tidy(files)?;
        let mut log = self.log();
        for Entry { progress, sorter, .. } in &mut log.entries {
            if let Some(spills) = sorter {
                *progress = Progress::At(text_of(&spills.write_all(files)?));
            }
        }
        record(Checkpoint { files: files.keep_for_checkpoint(), entries: log.entries.clone() })?;
        log.due = Instant::now().checked_add(interval);
        Ok(())
    }

    fn enter(&self, name: &str) -> Result<(usize, Progress)> {
        let mut log = self.log();
        let entry = log.next;
        log.next += 1;
        if entry == log.entries.len() {
            log.entries.push(Entry { name: name.into(), progress: Progress::Begun, sorter: None });
        }
        let found = Some(&log.entries[entry]).filter(|found| found.name == name);
        let progress = found.map(|found| found.progress.clone());
        drop(log);
        progress.map(|progress| (entry, progress)).ok_or_else(|| self.misfit())
    }

    fn finish(&self, entry: usize, result: &impl Serialize) -> Result<()> {
        let mut log = self.log();
        if log.next < log.entries.len() {
            drop(log);
            return Err(self.misfit());
        }
        log.entries.truncate(entry + 1);
        log.entries[entry].progress = Progress::Done(text_of(result));
        log.next = entry + 1;
        Ok(())
    }

    fn parse<T: DeserializeOwned>(&self, text: &RawValue) -> Result<T> {
        serde_json::from_str(text.get()).map_err(|_| self.misfit())
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        // A panic that has poisoned the lock ends the task anyway.
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn text_of(value: &impl Serialize) -> Box<RawValue> {
    to_raw_value(value).expect("a step leaves plain data")
}

impl<'a> Context<'a> {
    /// Does `work`, unless an earlier attempt has finished it. It may have steps of its own.
    pub(crate) fn step<T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.long_step(name, |_: Option<()>, _| work())
    }

    /// A step that can take checkpoints in its middle. `work` gets the place that an earlier attempt
    /// has saved, and a bookmark with which to save later ones.
    pub(crate) fn long_step<P: DeserializeOwned, T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        work: impl FnOnce(Option<P>, Bookmark<'a, P>) -> Result<T>,
    ) -> Result<T> {
        let mut has_worked = false;
        let result = self.last_step(name, |place, bookmark| {
            has_worked = true;
            work(place, bookmark)
        })?;
        if has_worked {
            self.journal.save_if_due(self.files)?;
        }
        Ok(result)
    }

    /// A [long step](Self::long_step) that ends its task. It takes no checkpoint when it is done,
    /// because the task's result is about to be recorded.
    pub(crate) fn last_step<P: DeserializeOwned, T: Serialize + DeserializeOwned>(
        &self,
        name: &str,
        work: impl FnOnce(Option<P>, Bookmark<'a, P>) -> Result<T>,
    ) -> Result<T> {
        let Context { journal, files, .. } = *self;
        let (entry, progress) = journal.enter(name)?;
        let place = match progress {
            Progress::Begun => None,
            Progress::At(place) => Some(journal.parse(&place)?),
            Progress::Done(result) => return journal.parse(&result),
        };
        journal.tidy(files)?;
        let bookmark = Bookmark { context: *self, entry, ticks: 0, place: PhantomData };
        let result = work(place, bookmark)?;
        journal.tidy(files)?;
        journal.finish(entry, &result).map(|()| result)
    }
}

/// A long step's way to take checkpoints.
pub(crate) struct Bookmark<'a, P> {
    context: Context<'a>,
    entry: usize,
    ticks: u64,
    place: PhantomData<fn(P)>,
}

impl<P: Serialize> Bookmark<'_, P> {
    pub fn is_due(&self) -> bool {
        self.context.journal.is_due()
    }

    /// [`Self::is_due`] for a tight loop. It seldom looks at the clock, and never on the first call,
    /// so that a resumed loop makes progress before its next checkpoint.
    #[inline]
    pub fn tick(&mut self) -> bool {
        self.ticks += 1;
        if self.ticks <= (self.context.limits.round_bytes >> 16).max(1) {
            return false;
        }
        self.ticks = 0;
        self.is_due()
    }

    /// Takes a checkpoint. The sorters must have been given all before `place`, and nothing after it.
    pub fn save(&self, place: &P) -> Result<()> {
        let Context { journal, files, .. } = self.context;
        journal.log().entries[self.entry].progress = Progress::At(text_of(place));
        journal.save(files)
    }
}
