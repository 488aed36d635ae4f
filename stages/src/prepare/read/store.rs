//! Hashes, encodes and writes the rows, on a thread beside the reader's if there is one.

use std::panic::resume_unwind;
use std::thread::{Scope, ScopedJoinHandle};

use crossbeam_channel::{Sender, bounded};
use hopdb_formats::run::{Draft, Lifetime, Run, TupleWriter};
use hopdb_formats::{Error, Result};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::StoredRow;
use crate::Context;
use crate::prepare::tuples::Tuple;

const BATCH_ROWS: usize = 2048;
const BATCHES_IN_FLIGHT: usize = 2;

/// The most memory in batches.
pub(super) const BYTES: usize = (BATCHES_IN_FLIGHT + 2) * BATCH_ROWS * size_of::<HashedRow>();

/// A row, and the hashes of its ends' names. Provisional ids depend on the memory, and those do not.
pub(super) struct HashedRow {
    pub row: StoredRow,
    pub hashes: [u64; 2],
}

struct RowFile {
    rows: TupleWriter<4>,
    digest: u64,
}

/// How far a [`RowFile`] is written.
#[derive(Serialize, Deserialize)]
pub(super) struct RowDraft {
    rows: Draft,
    digest: u64,
}

/// What the thread beside is told to do.
enum Chore {
    Append(Vec<HashedRow>),
    Draft(Sender<RowDraft>),
}

impl RowFile {
    fn carry_out(&mut self, chore: Chore) -> Result<()> {
        match chore {
            Chore::Append(batch) => self.append(&batch),
            Chore::Draft(reply) => {
                let draft = RowDraft { rows: self.rows.draft()?, digest: self.digest };
                reply.send(draft).map_err(|_| Error::Internal("nobody waits for a draft".into()))
            }
        }
    }

    fn append(&mut self, batch: &[HashedRow]) -> Result<()> {
        for &HashedRow { row, hashes: [source, target] } in batch {
            let words = StoredRow { source, target, ..row }.to_words().map(u64::to_le);
            self.digest =
                self.digest.rotate_left(1).wrapping_add(xxh3_64(bytemuck::bytes_of(&words)));
            self.rows.push(row.to_words())?;
        }
        Ok(())
    }
}

enum Keeper<'scope> {
    Here(Box<RowFile>),
    Beside(Sender<Chore>, ScopedJoinHandle<'scope, Result<RowFile>>),
    /// The thread beside has failed, and its error was given.
    Gone,
}

pub(super) struct RowStore<'scope> {
    batch: Vec<HashedRow>,
    keeper: Keeper<'scope>,
}

impl<'scope> RowStore<'scope> {
    pub fn open(
        context: &Context<'_>,
        scope: &'scope Scope<'scope, '_>,
        earlier: Option<RowDraft>,
    ) -> Result<Self> {
        let files = context.files;
        let mut file = match earlier {
            Some(it) => RowFile { rows: TupleWriter::reopen(files, it.rows)?, digest: it.digest },
            None => {
                RowFile { rows: TupleWriter::create(files, "rows", Lifetime::Durable)?, digest: 0 }
            }
        };
        let keeper = if context.threads > 1 {
            let (chores, received) = bounded(BATCHES_IN_FLIGHT);
            let keep = move || received.iter().try_for_each(|it| file.carry_out(it)).map(|()| file);
            Keeper::Beside(chores, scope.spawn(keep))
        } else {
            Keeper::Here(Box::new(file))
        };
        Ok(RowStore { batch: Vec::with_capacity(BATCH_ROWS), keeper })
    }

    #[inline(always)]
    pub fn push(&mut self, row: HashedRow) -> Result<()> {
        self.batch.push(row);
        if self.batch.len() == BATCH_ROWS { self.hand_over() } else { Ok(()) }
    }

    pub fn draft(&mut self) -> Result<RowDraft> {
        let (reply, draft) = bounded(1);
        self.hand_over()?;
        self.order(Chore::Draft(reply))?;
        draft.recv().map_err(|_| self.failure())
    }

    /// The run, and a hash of its rows in order.
    pub fn finish(mut self) -> Result<(Run, u64)> {
        self.hand_over()?;
        let RowFile { rows, digest } = self.take_file()?;
        Ok((rows.finish()?, digest))
    }

    #[cold]
    fn hand_over(&mut self) -> Result<()> {
        let batch = std::mem::replace(&mut self.batch, Vec::with_capacity(BATCH_ROWS));
        self.order(Chore::Append(batch))
    }

    fn order(&mut self, chore: Chore) -> Result<()> {
        let is_sent = match &mut self.keeper {
            Keeper::Here(file) => return file.carry_out(chore),
            Keeper::Beside(chores, _) => chores.send(chore).is_ok(),
            Keeper::Gone => false,
        };
        if is_sent { Ok(()) } else { Err(self.failure()) }
    }

    /// Why the thread beside has ended early.
    fn failure(&mut self) -> Error {
        let unknown = || Error::Internal("the thread that stores the rows has ended".into());
        self.take_file().err().unwrap_or_else(unknown)
    }

    fn take_file(&mut self) -> Result<RowFile> {
        match std::mem::replace(&mut self.keeper, Keeper::Gone) {
            Keeper::Here(file) => Ok(*file),
            Keeper::Beside(chores, thread) => {
                drop(chores);
                thread.join().unwrap_or_else(|panic| resume_unwind(panic))
            }
            Keeper::Gone => Err(Error::Internal("rows came after their run had failed".into())),
        }
    }
}
