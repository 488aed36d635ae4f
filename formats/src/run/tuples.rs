//! Runs of fixed-width integer tuples.
//!
//! A record holds many tuples, column by column, each column in as few bytes as its values need:
//!
//! ```text
//! record = count:u16 column{N} padding:[u8; 7]
//! column = least:varint width:u8 (value - least):[u8; width]{count}
//! ```
//!
//! Unlike varints this decodes without branches. The padding lets each value be read as eight bytes.

use super::{BlockEncoder, Blocks, Cursor, END, Lifetime, Run, RunFiles, RunWriter};
use crate::{Result, varint};

const MAX_TUPLES: usize = 256;
const PADDING: usize = 7;

/// Encodes tuples for a [`TupleWriter`]. It touches no file, so each worker can have its own.
pub struct TupleEncoder<const N: usize> {
    blocks: BlockEncoder,
    pending: Vec<[u64; N]>,
    per_record: usize,
    record: Vec<u8>,
}

impl<const N: usize> TupleEncoder<N> {
    /// An encoder for runs of `files`.
    pub fn new(files: &RunFiles) -> Self {
        let per_record = (files.block_bytes() / 16).clamp(1, MAX_TUPLES);
        let pending = Vec::with_capacity(per_record);
        let record = Vec::new();
        TupleEncoder { blocks: files.encoder(), pending, per_record, record }
    }

    /// Adds a tuple.
    #[inline(always)]
    pub fn push(&mut self, tuple: [u64; N]) {
        self.pending.push(tuple);
        if self.pending.len() == self.per_record {
            self.end_record();
        }
    }

    /// Everything that was added and not yet taken.
    pub fn take_all(&mut self) -> Blocks {
        if !self.pending.is_empty() {
            self.end_record();
        }
        self.blocks.take_all()
    }

    fn end_record(&mut self) {
        let record = &mut self.record;
        let count = self.pending.len();
        record.clear();
        record.extend((count as u16).to_le_bytes());
        // The bits in which a column's values differ. Unlike its extremes, they are found by vectors.
        let first = self.pending[0];
        let mut differing = [0; N];
        for tuple in &self.pending {
            for column in 0..N {
                differing[column] |= tuple[column] ^ first[column];
            }
        }
        for column in 0..N {
            let values = self.pending.iter().map(|tuple| tuple[column]);
            let width = (64 - differing[column].leading_zeros()).div_ceil(8) as usize;
            let least = first[column] & u64::MAX.unbounded_shl(8 * width as u32);
            varint::put(record, least);
            record.push(width as u8);
            if width > 0 {
                let start = record.len();
                record.resize(start + count * width + PADDING, 0);
                let bytes = &mut record[start..];
                if width == 1 {
                    bytes.iter_mut().zip(values).for_each(|(byte, value)| *byte = value as u8);
                } else {
                    // Each value's high bytes are overwritten by the next one.
                    for (row, value) in values.enumerate() {
                        bytes[row * width..row * width + 8].copy_from_slice(&value.to_le_bytes());
                    }
                }
                record.truncate(start + count * width);
            }
        }
        record.extend([0; PADDING]);
        self.pending.clear();
        self.blocks.push(0, record);
    }
}

/// Writes tuples of `N` integers, at most 7, in the order given.
pub struct TupleWriter<const N: usize> {
    run: RunWriter,
    encoder: TupleEncoder<N>,
}

impl<const N: usize> TupleWriter<N> {
    /// Starts a run.
    pub fn create(files: &RunFiles, kind: &str, lifetime: Lifetime) -> Result<Self> {
        Ok(TupleWriter { run: files.create(kind, lifetime)?, encoder: TupleEncoder::new(files) })
    }

    /// The same, for a run that is read once or twice and soon deleted. It is not compressed.
    pub fn create_passing(files: &RunFiles, kind: &str) -> Result<Self> {
        let mut writer = Self::create(files, kind, Lifetime::Scratch)?;
        writer.encoder.blocks.stop_compressing();
        Ok(writer)
    }

    /// Adds a tuple.
    #[inline(always)]
    pub fn push(&mut self, tuple: [u64; N]) -> Result<()> {
        self.encoder.push(tuple);
        self.encoder.blocks.take_batch().map_or(Ok(()), |blocks| self.run.append(blocks))
    }

    /// Adds a worker's blocks. Not to be mixed with [`Self::push`].
    pub fn append(&mut self, blocks: Blocks) -> Result<()> {
        self.run.append(blocks)
    }

    /// Seals the run.
    pub fn finish(mut self) -> Result<Run> {
        self.run.append(self.encoder.take_all())?;
        self.run.finish(&[])
    }
}

/// Reads back what a [`TupleWriter`] wrote.
pub struct TupleReader<const N: usize> {
    cursor: Cursor,
    tuples: Vec<[u64; N]>,
    taken: usize,
}

impl<const N: usize> TupleReader<N> {
    /// The most memory that a reader holds, with its run's block index.
    pub const BYTES: usize = Cursor::BYTES + MAX_TUPLES * N * 8 + super::writer::MAX_MARKS * 16;

    /// Opens a run at its first tuple.
    pub fn open(files: &RunFiles, run: &Run) -> Result<Self> {
        Ok(TupleReader { cursor: files.open(run)?.cursor(0)?, tuples: Vec::new(), taken: 0 })
    }

    /// The next tuple.
    #[inline(always)]
    pub fn read(&mut self) -> Result<Option<[u64; N]>> {
        if self.taken == self.tuples.len() {
            if self.cursor.key() == END {
                return Ok(None);
            }
            self.refill()?;
        }
        self.taken += 1;
        Ok(Some(self.tuples[self.taken - 1]))
    }

    /// Some of the next tuples, without taking them. There are none only at the end.
    #[inline(always)]
    pub fn ahead(&mut self) -> Result<&[[u64; N]]> {
        if self.taken == self.tuples.len() && self.cursor.key() != END {
            self.refill()?;
        }
        Ok(&self.tuples[self.taken..])
    }

    /// Takes `count` of the tuples that [`Self::ahead`] gave.
    #[inline(always)]
    pub fn skip(&mut self, count: usize) {
        self.taken += count;
    }

    fn refill(&mut self) -> Result<()> {
        let record = self.cursor.payload();
        self.tuples.resize(u16::from_le_bytes([record[0], record[1]]).into(), [0; N]);
        let mut at = 2;
        for column in 0..N {
            let least = varint::get(record, &mut at);
            let width = usize::from(record[at]);
            at += 1;
            if width == 0 {
                self.tuples.iter_mut().for_each(|tuple| tuple[column] = least);
                continue;
            }
            if width == 1 {
                let bytes = self.tuples.iter_mut().zip(&record[at..]);
                bytes.for_each(|(tuple, &byte)| tuple[column] = least + u64::from(byte));
                at += self.tuples.len();
                continue;
            }
            let mask = u64::MAX >> (64 - 8 * width);
            for tuple in &mut self.tuples {
                tuple[column] = least
                    + (bytemuck::pod_read_unaligned::<u64>(&record[at..at + 8]).to_le() & mask);
                at += width;
            }
        }
        self.taken = 0;
        self.cursor.advance()
    }
}
