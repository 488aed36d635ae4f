//! The only writer of the manifest. It syncs the files that the manifest gains, and deletes those
//! that it loses.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use hopdb_formats::Result;
use hopdb_formats::run::RunFiles;

use crate::stage::Stage;
use crate::store::manifest::Manifest;
use crate::store::work_dir::WorkDir;

const MANY_ITERATIONS: u32 = 200;

/// A cluster's wave is recorded in this many shares, and more often only if it is slow.
const COMMITS_A_WAVE: usize = 8;
const LONGEST_UNRECORDED: Duration = Duration::from_secs(10);

pub(crate) struct Recorder {
    pub directory: WorkDir,
    /// The files that the manifest on the disk names.
    pub committed: BTreeSet<String>,
    /// Those of them that may have grown since.
    unfinished: BTreeSet<String>,
    /// The files of finished tasks that it does not name yet.
    pub uncommitted: BTreeSet<String>,
    /// The finished tasks that it does not count yet.
    pub uncommitted_tasks: usize,
    /// The finished tasks that it counts.
    pub recorded_tasks: Arc<AtomicU64>,
    /// When it was written, and how long that took.
    last_commit: (Instant, Duration),
    /// The commit that is being carried out. It waits on the disk, so it needs no core.
    under_way: Option<JoinHandle<Result<()>>>,
    /// Whether a commit returns only when it is done.
    waits: bool,
}

impl Recorder {
    pub fn new(directory: WorkDir, manifest: &Manifest, waits: bool) -> Self {
        Recorder {
            directory,
            committed: manifest.files(),
            unfinished: manifest.unfinished_files(),
            uncommitted: BTreeSet::new(),
            uncommitted_tasks: 0,
            recorded_tasks: Arc::new(manifest.record.tasks_done.into()),
            last_commit: (Instant::now(), Duration::ZERO),
            under_way: None,
            waits,
        }
    }

    /// Whether to commit now. Usually each task gets a commit, but not where the manifest is large:
    /// after very many iterations, quick tasks are recorded a few at a time, and a cluster's tasks
    /// are recorded a share of the wave at a time.
    pub fn is_due(&self, Manifest { state, wave, .. }: &Manifest, is_on_cluster: bool) -> bool {
        let (when, took) = self.last_commit;
        if is_on_cluster && wave.pending.len() < wave.planned {
            return self.uncommitted_tasks * COMMITS_A_WAVE >= wave.planned
                || when.elapsed() > LONGEST_UNRECORDED.max(8 * took);
        }
        state.iteration() <= MANY_ITERATIONS
            || wave.stage > Stage::Grow
            || when.elapsed() > 8 * took
    }

    /// Starts to sync the new runs, then to write the manifest, and only then to delete the runs that
    /// it has dropped. The next task need not wait for any of that.
    pub fn commit(&mut self, manifest: &Manifest, files: &RunFiles) -> Result<()> {
        let start = Instant::now();
        self.wait()?;
        let named = manifest.files();
        // A cluster's workers sync their own runs.
        let new = named.difference(&self.committed).filter(|file| files.has_made(file));
        let unsynced = new.chain(named.intersection(&self.unfinished)).cloned().collect();
        let write = self.directory.committing(manifest, unsynced)?;
        self.last_commit = (Instant::now(), start.elapsed());
        self.uncommitted_tasks = 0;
        self.unfinished = manifest.unfinished_files();
        let mut before = std::mem::take(&mut self.uncommitted);
        before.extend(std::mem::replace(&mut self.committed, named));
        let dropped = before.into_iter().filter(|file| !self.committed.contains(file)).collect();
        let removal = self.directory.removal(dropped);
        let recorded_tasks = self.recorded_tasks.clone();
        let tasks_done = manifest.record.tasks_done;
        self.under_way = Some(std::thread::spawn(move || {
            write()?;
            recorded_tasks.store(tasks_done, Relaxed);
            removal()
        }));
        if self.waits { self.wait() } else { Ok(()) }
    }

    /// The outcome of the last commit.
    pub fn wait(&mut self) -> Result<()> {
        let outcome = self.under_way.take().map_or(Ok(Ok(())), JoinHandle::join);
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Deletes what the manifest on the disk does not name.
    pub fn remove_strays(&mut self) -> Result<()> {
        self.wait()?;
        self.directory.remove_strays(&self.committed)
    }
}
