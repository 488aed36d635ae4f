//! Hashes, encodes and writes the rows, on a thread beside the reader's if there is one.

use std::panic::resume_unwind;
use std::thread::{Scope, ScopedJoinHandle};

use crossbeam_channel::{Sender, bounded};
use hopdb_formats::run::{Lifetime, Run, TupleWriter};
use hopdb_formats::{Error, Result};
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

impl RowFile {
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
    Beside(Sender<Vec<HashedRow>>, ScopedJoinHandle<'scope, Result<RowFile>>),
    /// The thread beside has failed, and its error was given.
    Gone,
}

pub(super) struct RowStore<'scope> {
    batch: Vec<HashedRow>,
    keeper: Keeper<'scope>,
}

impl<'scope> RowStore<'scope> {
    pub fn create(context: &Context<'_>, scope: &'scope Scope<'scope, '_>) -> Result<Self> {
        let rows = TupleWriter::create(context.files, "rows", Lifetime::Durable)?;
        let mut file = RowFile { rows, digest: 0 };
        let keeper = if context.threads > 1 {
            let (batches, received) = bounded::<Vec<_>>(BATCHES_IN_FLIGHT);
            let keep = move || received.iter().try_for_each(|it| file.append(&it)).map(|()| file);
            Keeper::Beside(batches, scope.spawn(keep))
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

    /// The run, and a hash of its rows in order.
    pub fn finish(mut self) -> Result<(Run, u64)> {
        self.hand_over()?;
        let RowFile { rows, digest } = self.take_file()?;
        Ok((rows.finish()?, digest))
    }

    #[cold]
    fn hand_over(&mut self) -> Result<()> {
        let batch = std::mem::replace(&mut self.batch, Vec::with_capacity(BATCH_ROWS));
        let is_sent = match &mut self.keeper {
            Keeper::Here(file) => return file.append(&batch),
            Keeper::Beside(batches, _) => batches.send(batch).is_ok(),
            Keeper::Gone => false,
        };
        // The thread ends early only with an error.
        if is_sent { Ok(()) } else { self.take_file().map(drop) }
    }

    fn take_file(&mut self) -> Result<RowFile> {
        match std::mem::replace(&mut self.keeper, Keeper::Gone) {
            Keeper::Here(file) => Ok(*file),
            Keeper::Beside(batches, thread) => {
                drop(batches);
                thread.join().unwrap_or_else(|panic| resume_unwind(panic))
            }
            Keeper::Gone => Err(Error::Internal("rows came after their run had failed".into())),
        }
    }
}
