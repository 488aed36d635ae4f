//! Writes the records of an index, which are most of it, so that a crash does not lose them.

use crc32fast::Hasher as Crc;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3Default;

use super::IndexSource;
use super::appender::{Appender, TableWriter, misuse};
use super::header::Header;
use super::record;
use super::table::Table;
use crate::disk::DiskFile;
use crate::{Rank, Result, Side};

/// How far an index is written: all its tables, and the records before one owner's.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Written {
    pub(super) side: Side,
    pub(super) next_owner: Rank,
    /// The offset past those records.
    pub end: u64,
}

/// Remembers how far an index is written. That includes the checksums of the records, since the
/// index's digest is made of them.
pub trait Checkpoints {
    /// How far an earlier attempt got in this file. `visit` gets its checksums.
    fn earlier(&mut self, visit: impl FnMut(u32)) -> Result<Option<Written>>;

    /// Takes the next record's checksum. Returns whether a checkpoint is due.
    fn note(&mut self, checksum: u32) -> Result<bool>;

    /// Takes a checkpoint. The file is still to be synced.
    fn save(&mut self, written: Written) -> Result<()>;
}

pub(super) struct RecordWriter<'a, C> {
    pub file: &'a DiskFile,
    pub header: &'a Header,
    pub records: Appender<'a>,
    pub digest: &'a mut Xxh3Default,
    pub checkpoints: &'a mut C,
    /// Waits until the tables are in the file.
    pub finish_tables: &'a mut dyn FnMut() -> Result<()>,
}

impl<C: Checkpoints> RecordWriter<'_, C> {
    /// Copies one side's records from `first` on, ends each with its checksum, and notes where each
    /// starts.
    pub fn write(&mut self, source: &impl IndexSource, side: Side, first: Rank) -> Result<()> {
        let column = *self.header.column(Table::starts(side));
        let mut starts = TableWriter::new(self.file, column).after(first.into());
        let mut open: Option<(Rank, Crc)> = None;
        source.records(side, first, |owner, piece| {
            if piece.is_empty() {
                return Ok(());
            }
            if open.as_ref().is_none_or(|(current, _)| *current != owner) {
                self.seal(open.take(), side, &mut starts)?;
                if !(starts.rows..column.rows - 1).contains(&owner.into()) {
                    return Err(misuse(format!("the record of rank {owner} out of turn")));
                }
                let start = self.records.appended();
                (starts.rows..=owner.into()).try_for_each(|_| starts.push(start))?;
            }
            open.get_or_insert_with(|| (owner, record::checksum(owner, side))).1.update(piece);
            self.records.append(piece)
        })?;
        self.seal(open, side, &mut starts)?;
        (starts.rows..column.rows).try_for_each(|_| starts.push(self.records.appended()))?;
        starts.finish()
    }

    #[inline]
    fn seal(
        &mut self,
        open: Option<(Rank, Crc)>,
        side: Side,
        starts: &mut TableWriter<'_>,
    ) -> Result<()> {
        let Some((owner, crc)) = open else { return Ok(()) };
        let checksum = crc.finalize();
        self.digest.update(&checksum.to_le_bytes());
        self.records.append(&checksum.to_le_bytes())?;
        if self.checkpoints.note(checksum)? {
            (self.finish_tables)()?;
            starts.settle()?;
            let end = self.records.settle()?;
            self.checkpoints.save(Written { side, next_owner: owner + 1, end })?;
        }
        Ok(())
    }
}
