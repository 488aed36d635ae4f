//! The checkpoints of writing the index.
//!
//! The index's digest is made of its records' checksums, so a checkpoint needs those beside the draft.
//! They wait in a buffer, and go into a run only when a checkpoint is taken or the buffer is full.

use std::path::Path;

use hopdb_formats::disk::{DiskFile, parent_directory};
use hopdb_formats::index::{Checkpoints, Written};
use hopdb_formats::run::{Run, RunFiles, TupleReader, TupleWriter};
use hopdb_formats::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::runtime::journal::Bookmark;

/// The buffer holds as many checksums as would fill this many blocks of a run.
const BUFFERED_BLOCKS: usize = 16;

/// What a checkpoint holds of the index.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SavedIndex {
    written: Written,
    /// One run for each checkpoint.
    checksums: Vec<Run>,
}

/// The draft at `path`, as far as it was written at the `earlier` checkpoint.
pub(super) fn open_draft(
    context: &Context<'_>,
    path: &Path,
    earlier: Option<&SavedIndex>,
) -> Result<DiskFile> {
    let disk = context.files.disk();
    match earlier.map(|earlier| disk.reopen(path, earlier.written.end)) {
        None => disk.create(path),
        // The index may have been given another path.
        Some(Err(Error::Damaged { .. })) => Err(context.journal.misfit()),
        Some(file) => file,
    }
}

pub(super) struct DraftCheckpoints<'a> {
    files: &'a RunFiles,
    draft: &'a DiskFile,
    bookmark: Bookmark<'a, SavedIndex>,
    last: Option<SavedIndex>,
    /// The checksums since then: those that have left the buffer, and the later ones.
    overflow: Option<TupleWriter<1>>,
    buffer: Vec<u32>,
}

impl<'a> DraftCheckpoints<'a> {
    pub fn new(
        files: &'a RunFiles,
        draft: &'a DiskFile,
        last: Option<SavedIndex>,
        bookmark: Bookmark<'a, SavedIndex>,
    ) -> Self {
        let buffer = Vec::with_capacity(BUFFERED_BLOCKS * files.block_bytes() / size_of::<u32>());
        DraftCheckpoints { files, draft, bookmark, last, overflow: None, buffer }
    }

    pub fn remove(self) -> Result<()> {
        let earlier = self.last.into_iter().flat_map(|last| last.checksums);
        let overflow = self.overflow.map(TupleWriter::finish).transpose()?;
        earlier.chain(overflow).try_for_each(|run| self.files.remove(&run))
    }

    /// Empties the buffer, and returns the run of all checksums since the last checkpoint.
    fn flush(&mut self) -> Result<TupleWriter<1>> {
        let create = || TupleWriter::create_passing(self.files, "checksums");
        let mut run = self.overflow.take().map_or_else(create, Ok)?;
        self.buffer.drain(..).try_for_each(|checksum| run.push([checksum.into()]))?;
        Ok(run)
    }
}

impl Checkpoints for DraftCheckpoints<'_> {
    fn earlier(&mut self, mut visit: impl FnMut(u32)) -> Result<Option<Written>> {
        let Some(SavedIndex { written, checksums }) = &self.last else { return Ok(None) };
        for run in checksums {
            let mut reader = TupleReader::open(self.files, run)?;
            while let Some([checksum]) = reader.read()? {
                visit(checksum as u32);
            }
        }
        Ok(Some(*written))
    }

    #[inline]
    fn note(&mut self, checksum: u32) -> Result<bool> {
        if self.buffer.len() == self.buffer.capacity() {
            self.overflow = Some(self.flush()?);
        }
        self.buffer.push(checksum);
        Ok(self.bookmark.tick())
    }

    fn save(&mut self, written: Written) -> Result<()> {
        self.draft.sync()?;
        self.files.disk().sync_directory(parent_directory(self.draft.path()))?;
        let mut checksums = self.last.take().map_or(Vec::new(), |last| last.checksums);
        checksums.push(self.flush()?.finish()?);
        self.bookmark.save(self.last.insert(SavedIndex { written, checksums }))
    }
}
