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

use std::ops::{Range, RangeInclusive};

use super::{
    BlockEncoder, Blocks, Cursor, Draft, END, Lifetime, OpenRun, Run, RunFiles, RunWriter,
};
use crate::{Result, varint};

const MAX_TUPLES: usize = 256;
const PADDING: usize = 7;

/// Writes tuples of `N` integers, at most 7, in the order given.
pub struct TupleWriter<const N: usize> {
    run: RunWriter,
    pending: Vec<[u64; N]>,
    per_record: usize,
    record: Vec<u8>,
}

impl<const N: usize> TupleWriter<N> {
    /// Starts a run.
    pub fn create(files: &RunFiles, kind: &str, lifetime: Lifetime) -> Result<Self> {
        Ok(Self::new(files, files.create(kind, lifetime)?))
    }

    /// Goes on with a run from its [draft](Self::draft).
    pub fn reopen(files: &RunFiles, draft: Draft) -> Result<Self> {
        Ok(Self::new(files, files.reopen(draft)?))
    }

    fn new(files: &RunFiles, run: RunWriter) -> Self {
        let per_record = per_record(files.block_bytes());
        TupleWriter { run, pending: Vec::with_capacity(per_record), per_record, record: Vec::new() }
    }

    /// Starts a run that is read once or twice and soon deleted. It is not compressed.
    pub fn create_passing(files: &RunFiles, kind: &str) -> Result<Self> {
        let mut writer = Self::create(files, kind, Lifetime::Scratch)?;
        writer.run.stop_compressing();
        Ok(writer)
    }

    /// Adds a tuple.
    #[inline(always)]
    pub fn push(&mut self, tuple: [u64; N]) -> Result<()> {
        self.pending.push(tuple);
        if self.pending.len() == self.per_record { self.end_record() } else { Ok(()) }
    }

    /// Writes all that it was given, and says how far that is. It can go on afterwards.
    pub fn draft(&mut self) -> Result<Draft> {
        self.end_record()?;
        self.run.draft()
    }

    /// Ends the tuples, and leaves the run open for others to be appended.
    pub fn into_run(mut self) -> Result<RunWriter> {
        self.end_record().map(|()| self.run)
    }

    /// Seals the run.
    pub fn finish(self) -> Result<Run> {
        self.into_run()?.finish(&[])
    }

    fn end_record(&mut self) -> Result<()> {
        if self.pending.is_empty() {
            return Ok(());
        }
        encode_record(&self.pending, &mut self.record);
        self.pending.clear();
        self.run.push(0, &self.record)
    }
}

impl BlockEncoder {
    /// The records that a [`TupleWriter`] would make of `tuples`, for another thread's [`RunWriter`].
    /// Each call ends a block.
    pub fn encode_tuples<const N: usize>(&mut self, tuples: &[[u64; N]]) -> Blocks {
        let mut record = Vec::new();
        for tuples in tuples.chunks(per_record(self.block_bytes)) {
            encode_record(tuples, &mut record);
            self.push(0, &record);
        }
        self.take_all()
    }
}

fn per_record(block_bytes: usize) -> usize {
    (block_bytes / 16).clamp(1, MAX_TUPLES)
}

/// There must be a tuple.
fn encode_record<const N: usize>(tuples: &[[u64; N]], record: &mut Vec<u8>) {
    let (first, count) = (tuples[0], tuples.len());
    record.clear();
    record.extend((count as u16).to_le_bytes());
    // The bits in which a column's values differ. Unlike its extremes, they are found by vectors.
    let mut differing = [0; N];
    for tuple in tuples {
        for column in 0..N {
            differing[column] |= tuple[column] ^ first[column];
        }
    }
    for column in 0..N {
        let values = tuples.iter().map(|tuple| tuple[column]);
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
}

/// Reads back what a [`TupleWriter`] wrote.
pub struct TupleReader<const N: usize> {
    cursor: Cursor,
    tuples: Vec<[u64; N]>,
    taken: usize,
    /// The largest first field that is wanted.
    last_wanted: u64,
    has_more: bool,
}

impl<const N: usize> TupleReader<N> {
    /// The most memory that a reader holds, with its run's block index.
    pub const BYTES: usize = Cursor::BYTES + MAX_TUPLES * N * 8 + super::writer::MAX_MARKS * 16;

    /// Opens a run at its first tuple.
    pub fn open(files: &RunFiles, run: &Run) -> Result<Self> {
        Self::in_pieces(&files.open(run)?, 0..usize::MAX)
    }

    /// Reads some of a run's [pieces](OpenRun::piece_at).
    pub fn in_pieces(run: &OpenRun, pieces: Range<usize>) -> Result<Self> {
        let cursor = run.cursor_in(pieces)?;
        let has_more = cursor.key() != END;
        Ok(TupleReader { cursor, tuples: Vec::new(), taken: 0, last_wanted: u64::MAX, has_more })
    }

    /// Reads the tuples whose first fields are `wanted`, from a run that is sorted by those.
    pub fn within(run: &OpenRun, wanted: RangeInclusive<u64>) -> Result<Self> {
        let (first, last_wanted) = wanted.into_inner();
        let start = match first {
            0 => 0,
            _ => run.last_piece(|piece| Ok(Self::first_field(run, piece)? < Some(first)))?,
        };
        let mut reader = TupleReader { last_wanted, ..Self::in_pieces(run, start..usize::MAX)? };
        while let unwanted @ 1.. = reader.ahead()?.partition_point(|tuple| tuple[0] < first) {
            reader.skip(unwanted);
        }
        Ok(reader)
    }

    /// The first fields of about `count` tuples, evenly spread over the bytes of `runs`, in order.
    pub fn sample(runs: &[OpenRun], count: usize) -> Result<Vec<u64>> {
        let stride = runs.iter().map(OpenRun::bytes).sum::<u64>() / count as u64 + 1;
        let mut fields = Vec::new();
        let mut offset = 0;
        for run in runs {
            let mut pieces = Vec::new();
            while offset < run.bytes() {
                pieces.push(run.piece_at(offset));
                offset += stride;
            }
            for same in pieces.chunk_by(|a, b| a == b) {
                if let Some(field) = Self::first_field(run, same[0])? {
                    fields.extend(std::iter::repeat_n(field, same.len()));
                }
            }
            offset -= run.bytes();
        }
        fields.sort_unstable();
        Ok(fields)
    }

    /// The first field of a piece's first tuple, unless there is no such piece.
    fn first_field(run: &OpenRun, piece: usize) -> Result<Option<u64>> {
        Ok(Self::in_pieces(run, piece..piece + 1)?.read()?.map(|tuple| tuple[0]))
    }

    /// The next tuple.
    #[inline(always)]
    pub fn read(&mut self) -> Result<Option<[u64; N]>> {
        let tuple = self.ahead()?.first().copied();
        self.taken += usize::from(tuple.is_some());
        Ok(tuple)
    }

    /// Some of the next tuples, without taking them. There are none only at the end.
    #[inline(always)]
    pub fn ahead(&mut self) -> Result<&[[u64; N]]> {
        if self.taken == self.tuples.len() && self.has_more {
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
        self.cursor.advance()?;
        self.has_more = self.cursor.key() != END;
        if self.tuples.last().is_some_and(|last| last[0] > self.last_wanted) {
            self.tuples.truncate(self.tuples.partition_point(|it| it[0] <= self.last_wanted));
            self.has_more = false;
        }
        Ok(())
    }
}
