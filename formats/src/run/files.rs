//! Where runs live, and what they are called.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use super::{BLOCK_BYTES, BlockEncoder, OpenRun, Run, RunWriter};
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

/// Creates, opens and deletes the runs of one work directory.
pub struct RunFiles {
    disk: Disk,
    directory: PathBuf,
    prefix: String,
    created: AtomicU64,
    block_bytes: usize,
    syncs: bool,
}

impl RunFiles {
    /// New files get names that start with `prefix`, which nobody else may be using.
    pub fn new(disk: Disk, directory: &Path, prefix: String) -> Self {
        let directory = directory.into();
        let created = AtomicU64::new(0);
        RunFiles { disk, directory, prefix, created, block_bytes: BLOCK_BYTES, syncs: true }
    }

    /// The same with smaller blocks, so that small inputs cross block boundaries.
    pub fn with_block_bytes(self, block_bytes: usize) -> Self {
        RunFiles { block_bytes: block_bytes.min(BLOCK_BYTES), ..self }
    }

    /// The same, but sealing a durable run does not wait for the disk. Whoever records the run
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
        Ok(RunWriter::new(file, name, lifetime, self.syncs, self.encoder()))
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

    /// Deletes a run.
    pub fn remove(&self, run: &Run) -> Result<()> {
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

    fn fresh_name(&self, kind: &str) -> String {
        format!("{}-{}.{kind}", self.prefix, self.created.fetch_add(1, Ordering::Relaxed))
    }
}
