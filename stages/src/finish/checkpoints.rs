//! The checkpoints of writing the index: its draft, and a run of its records' checksums.

use std::path::Path;

use hopdb_formats::disk::{DiskFile, parent_directory};
use hopdb_formats::index::{Checkpoints, Written};
use hopdb_formats::run::{Run, RunFiles, TupleReader, TupleWriter};
use hopdb_formats::{Error, Result};
use serde::{Deserialize, Serialize};

use crate::Context;
use crate::runtime::journal::Bookmark;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Place {
    written: Written,
    /// One run for each checkpoint.
    checksums: Vec<Run>,
}

/// The draft at `path`, as far as it was written at the `earlier` checkpoint.
pub(super) fn open_draft(
    context: &Context<'_>,
    path: &Path,
    earlier: Option<&Place>,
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
    bookmark: Bookmark<'a, Place>,
    last: Option<Place>,
    /// Those since then.
    checksums: TupleWriter<1>,
}

impl<'a> DraftCheckpoints<'a> {
    pub fn new(
        files: &'a RunFiles,
        draft: &'a DiskFile,
        last: Option<Place>,
        bookmark: Bookmark<'a, Place>,
    ) -> Result<Self> {
        Ok(DraftCheckpoints { files, draft, bookmark, last, checksums: create_run(files)? })
    }

    pub fn remove(self) -> Result<()> {
        let earlier = self.last.into_iter().flat_map(|last| last.checksums);
        earlier.chain([self.checksums.finish()?]).try_for_each(|run| self.files.remove(&run))
    }
}

fn create_run(files: &RunFiles) -> Result<TupleWriter<1>> {
    TupleWriter::create_passing(files, "checksums")
}

impl Checkpoints for DraftCheckpoints<'_> {
    fn earlier(&mut self, mut visit: impl FnMut(u32)) -> Result<Option<Written>> {
        let Some(Place { written, checksums }) = &self.last else { return Ok(None) };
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
        self.checksums.push([checksum.into()]).map(|()| self.bookmark.tick())
    }

    fn save(&mut self, written: Written) -> Result<()> {
        self.draft.sync()?;
        self.files.disk().sync_directory(parent_directory(self.draft.path()))?;
        let mut checksums = self.last.take().map_or(Vec::new(), |last| last.checksums);
        checksums.push(std::mem::replace(&mut self.checksums, create_run(self.files)?).finish()?);
        self.bookmark.save(self.last.insert(Place { written, checksums }))
    }
}
