//! Hashes, encodes and writes the rows. Spare threads take the hashing and encoding off the reader's.

use hopdb_formats::Result;
use hopdb_formats::in_order::{InOrder, most_under_way};
use hopdb_formats::run::{BlockEncoder, Blocks, Draft, Lifetime, Run, RunFiles, RunWriter};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::StoredRow;
use crate::prepare::tuples::Tuple;

const BATCH_ROWS: usize = 2048;

/// A row, and the hashes of its ends' names. Provisional ids depend on the memory, and those do not.
pub(super) struct HashedRow {
    pub row: StoredRow,
    pub hashes: [u64; 2],
}

/// A batch of rows, and the hash of each.
struct Encoded {
    blocks: Blocks,
    hashes: Vec<u64>,
}

fn encode(encoder: &mut BlockEncoder, batch: Vec<HashedRow>) -> Encoded {
    let hash = |&HashedRow { row, hashes: [source, target] }: &HashedRow| {
        let words = StoredRow { source, target, ..row }.to_words().map(u64::to_le);
        xxh3_64(bytemuck::bytes_of(&words))
    };
    let hashes = batch.iter().map(hash).collect();
    let tuples: Vec<_> = batch.into_iter().map(|hashed| hashed.row.to_words()).collect();
    Encoded { blocks: encoder.encode_tuples(&tuples), hashes }
}

enum Encoders {
    Here(BlockEncoder),
    Beside(InOrder<Vec<HashedRow>, Encoded>),
}

/// How far the rows are written.
#[derive(Serialize, Deserialize)]
pub(super) struct RowDraft {
    rows: Draft,
    digest: u64,
}

pub(super) struct RowStore {
    batch: Vec<HashedRow>,
    encoders: Encoders,
    rows: RunWriter,
    digest: u64,
}

impl RowStore {
    /// The most memory in batches, with so many `threads` beside the reader's.
    pub fn bytes(threads: usize) -> usize {
        (most_under_way(threads) + 1) * BATCH_ROWS * size_of::<HashedRow>()
    }

    pub fn open(files: &RunFiles, threads: usize, earlier: Option<RowDraft>) -> Result<Self> {
        let (rows, digest) = match earlier {
            Some(RowDraft { rows, digest }) => (files.reopen(rows)?, digest),
            None => (files.create("rows", Lifetime::Durable)?, 0),
        };
        let encoders = match threads {
            0 => Encoders::Here(files.encoder()),
            _ => Encoders::Beside(InOrder::start(threads, || {
                let mut encoder = files.encoder();
                move |batch| encode(&mut encoder, batch)
            })),
        };
        Ok(RowStore { batch: Vec::with_capacity(BATCH_ROWS), encoders, rows, digest })
    }

    #[inline(always)]
    pub fn push(&mut self, row: HashedRow) -> Result<()> {
        self.batch.push(row);
        if self.batch.len() == BATCH_ROWS { self.hand_over() } else { Ok(()) }
    }

    pub fn draft(&mut self) -> Result<RowDraft> {
        self.write_all()?;
        Ok(RowDraft { rows: self.rows.draft()?, digest: self.digest })
    }

    /// The run, and a hash of its rows in order.
    pub fn finish(mut self) -> Result<(Run, u64)> {
        self.write_all()?;
        Ok((self.rows.finish(&[])?, self.digest))
    }

    #[cold]
    fn hand_over(&mut self) -> Result<()> {
        let batch = std::mem::take(&mut self.batch);
        let encoded = match &mut self.encoders {
            Encoders::Here(encoder) => Some(encode(encoder, batch)),
            Encoders::Beside(threads) => {
                let oldest = if threads.is_full() { threads.take()? } else { None };
                threads.give(batch);
                oldest
            }
        };
        self.batch.reserve_exact(BATCH_ROWS);
        encoded.map_or(Ok(()), |encoded| self.write(encoded))
    }

    fn write_all(&mut self) -> Result<()> {
        self.hand_over()?;
        while let Encoders::Beside(threads) = &mut self.encoders
            && let Some(encoded) = threads.take()?
        {
            self.write(encoded)?;
        }
        Ok(())
    }

    fn write(&mut self, Encoded { blocks, hashes }: Encoded) -> Result<()> {
        for hash in hashes {
            self.digest = self.digest.rotate_left(1).wrapping_add(hash);
        }
        self.rows.append(blocks)
    }
}
