//! Where runs live, and what they are called.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{BLOCK_BYTES, BlockEncoder, Draft, END, OpenRun, Run, RunWriter};
use crate::Result;
use crate::disk::Disk;

/// How long a run must last.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lifetime {
    /// It outlives its task, so it goes to the disk while it is written.
    Durable,
    /// Its task is likely to delete it again.
    Scratch,
}

/// Who needs a file that the running task has made.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Task,
    TaskAndCheckpoint,
    /// The task has deleted it, but a crash would go back to a time when it had not.
    Checkpoint,
}

/// Creates, opens and deletes the runs of one work directory.
#[derive(Clone)]
pub struct RunFiles {
    disk: Disk,
    directory: PathBuf,
    prefix: String,
    created: Arc<AtomicU64>,
    needs: Arc<Mutex<BTreeMap<String, Need>>>,
    block_bytes: usize,
    syncs: bool,
}

impl RunFiles {
    /// New files get names that start with `prefix`, which nobody else may be using.
    pub fn new(disk: Disk, directory: &Path, prefix: String) -> Self {
        RunFiles {
            disk,
            directory: directory.into(),
            prefix,
            created: Arc::default(),
            needs: Arc::default(),
            block_bytes: BLOCK_BYTES,
            syncs: true,
        }
    }

    /// The files of one task, which goes on from a checkpoint that names the files `kept`.
    pub fn for_task(&self, kept: &BTreeSet<String>) -> Self {
        let needs = kept.iter().map(|file| (file.clone(), Need::TaskAndCheckpoint)).collect();
        RunFiles { needs: Arc::new(Mutex::new(needs)), ..self.clone() }
    }

    /// The files that the task has made and still needs, for a checkpoint to name. From now on
    /// [`Self::remove`] leaves them to whoever drops that checkpoint.
    pub fn keep_for_checkpoint(&self) -> BTreeSet<String> {
        let mut needs = self.needs();
        // A run that is appended to another deletes its own file.
        needs.retain(|file, _| self.directory.join(file).exists());
        let mut kept = BTreeSet::new();
        for (file, need) in needs.iter_mut().filter(|(_, need)| **need != Need::Checkpoint) {
            *need = Need::TaskAndCheckpoint;
            kept.insert(file.clone());
        }
        kept
    }

    /// Uses smaller blocks, so that small inputs cross block boundaries.
    pub fn with_block_bytes(self, block_bytes: usize) -> Self {
        RunFiles { block_bytes: block_bytes.min(BLOCK_BYTES), ..self }
    }

    /// Lets a durable run be sealed without waiting for the disk. Whoever records the run
    /// must sync it first.
    pub fn synced_later(self) -> Self {
        RunFiles { syncs: false, ..self }
    }

    /// The disk that the files are on.
    pub fn disk(&self) -> &Disk {
        &self.disk
    }

    /// Starts a run. `kind` ends its name, for whoever looks into the directory.
    pub fn create(&self, kind: &str, lifetime: Lifetime) -> Result<RunWriter> {
        let name = self.fresh_name(kind);
        let file = self.disk.create(&self.directory.join(&name))?;
        self.needs().insert(name.clone(), Need::Task);
        Ok(RunWriter::new(file, Draft::empty(name), lifetime, self.syncs, self.encoder()))
    }

    /// Goes on with a run from its `draft`. Whatever was written after that is dropped.
    pub fn reopen(&self, draft: Draft) -> Result<RunWriter> {
        let file = self.disk.reopen(&self.directory.join(&draft.file), draft.bytes)?;
        Ok(RunWriter::new(file, draft, Lifetime::Durable, self.syncs, self.encoder()))
    }

    /// Writes `bytes` as a run.
    pub fn store(&self, kind: &str, bytes: &[u8]) -> Result<Run> {
        let mut writer = self.create(kind, Lifetime::Durable)?;
        bytes.chunks(BLOCK_BYTES).try_for_each(|piece| writer.push(0, piece))?;
        writer.finish(&[])
    }

    /// Gives `visit` what was [stored](Self::store), in pieces of [`BLOCK_BYTES`] and a rest.
    pub fn load(&self, run: &Run, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let mut cursor = self.open(run)?.cursor(0)?;
        while cursor.key() != END {
            visit(cursor.payload());
            cursor.advance()?;
        }
        Ok(())
    }

    /// An encoder whose blocks can be appended to any of these runs.
    pub fn encoder(&self) -> BlockEncoder {
        BlockEncoder::new(self.block_bytes)
    }

    /// Opens a run and checks its footer.
    pub fn open(&self, run: &Run) -> Result<OpenRun> {
        self.open_parts(std::slice::from_ref(run))
    }

    /// Opens runs as one. Each one's keys are past those of the one before.
    pub fn open_parts(&self, parts: &[Run]) -> Result<OpenRun> {
        OpenRun::new(&self.disk, &self.directory, parts)
    }

    /// Whether the run in `file` was created here.
    pub fn has_made(&self, file: &str) -> bool {
        file.starts_with(&self.prefix)
    }

    /// Deletes a run, unless a checkpoint names it.
    pub fn remove(&self, run: &Run) -> Result<()> {
        let mut needs = self.needs();
        if needs.remove(&run.file).is_some_and(|need| need != Need::Task) {
            needs.insert(run.file.clone(), Need::Checkpoint);
            return Ok(());
        }
        drop(needs);
        self.disk.remove(&self.directory.join(&run.file))
    }

    /// A path in the directory that nothing uses yet.
    pub(crate) fn fresh_path(&self, kind: &str) -> PathBuf {
        self.directory.join(self.fresh_name(kind))
    }

    /// The usual size of a block.
    pub fn block_bytes(&self) -> usize {
        self.block_bytes
    }

    fn needs(&self) -> MutexGuard<'_, BTreeMap<String, Need>> {
        self.needs.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn fresh_name(&self, kind: &str) -> String {
        format!("{}-{}.{kind}", self.prefix, self.created.fetch_add(1, Ordering::Relaxed))
    }
}
