//! Runs of fixed-width integer tuples.
//!
//! A record holds many tuples, column by column, each column in as few bytes as its values need:
//!
//! ```text
//! record = count:u16 column{N} padding:[u8; 7]
//! column = least:varint width:u8 (value - least):[u8; width]{count}
//! ```
//!
//! Unlike varints this decodes without branches.

use std::ops::{Range, RangeInclusive};

use super::{
    BlockEncoder, Blocks, Cursor, Draft, END, Lifetime, OpenRun, Run, RunFiles, RunWriter,
};
use crate::fixed_width::{integer, number, put_integers};
use crate::{Result, varint};

const MAX_TUPLES: usize = 256;

/// Zeros that end a record, for the earlier releases of this format, which read each value as eight bytes.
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

/// Calls a function whose first parameter is a column's width. A width of 0 gives `$constant`.
macro_rules! at_width {
    ($width:expr, $function:ident $arguments:tt, $constant:expr) => {
        match $width {
            0 => $constant,
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            4 => $function::<4> $arguments,
            5 => $function::<5> $arguments,
            6 => $function::<6> $arguments,
            7 => $function::<7> $arguments,
            _ => $function::<8> $arguments,
        }
    };
}

#[inline(always)]
fn get_column<'a, const WIDTH: usize>(
    bytes: &[u8],
    least: u64,
    values: impl Iterator<Item = &'a mut u64>,
) {
    for (bytes, value) in bytes.as_chunks::<WIDTH>().0.iter().zip(values) {
        *value = least + integer(bytes);
    }
}

/// The first field of a record's last tuple.
fn last_first_field(record: &[u8]) -> u64 {
    let count = usize::from(u16::from_le_bytes([record[0], record[1]]));
    let mut at = 2;
    let least = varint::get(record, &mut at);
    let width = usize::from(record[at]);
    least + number(&record[at + 1 + (count - 1) * width..][..width])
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
        let start = record.len();
        record.resize(start + count * width, 0);
        at_width!(width, put_integers(&mut record[start..], values), ());
    }
    record.extend([0; PADDING]);
}

/// Reads back what a [`TupleWriter`] wrote.
pub struct TupleReader<const N: usize> {
    cursor: Cursor,
    tuples: Vec<[u64; N]>,
    taken: usize,
    /// The columns in which all of `tuples` have one value. Most records then have it too.
    constants: [Option<u64>; N],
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
        Ok(TupleReader {
            cursor,
            tuples: Vec::new(),
            taken: 0,
            constants: [None; N],
            last_wanted: u64::MAX,
            has_more,
        })
    }

    /// Reads the tuples whose first fields are `wanted`, from a run that is sorted by those.
    pub fn within(run: &OpenRun, wanted: RangeInclusive<u64>) -> Result<Self> {
        let (first, last_wanted) = wanted.into_inner();
        let start = match first {
            0 => 0,
            _ => run.last_piece(|piece| Ok(Self::first_field(run, piece)? < Some(first)))?,
        };
        let mut reader = TupleReader { last_wanted, ..Self::in_pieces(run, start..usize::MAX)? };
        reader.skip_before(first).map(|()| reader)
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

    /// Takes all that [`Self::ahead`] would give.
    #[inline(always)]
    pub fn read_batch(&mut self) -> Result<&[[u64; N]]> {
        self.ahead()?;
        Ok(&self.tuples[std::mem::replace(&mut self.taken, self.tuples.len())..])
    }

    /// Takes `count` of the tuples that [`Self::ahead`] gave.
    #[inline(always)]
    pub fn skip(&mut self, count: usize) {
        self.taken += count;
    }

    /// Moves to the first tuple whose first field is at least `first`, in a run that is sorted by those.
    /// The records between are not decoded.
    #[inline]
    pub fn skip_before(&mut self, first: u64) -> Result<()> {
        if self.tuples[self.taken..].last().is_none_or(|last| last[0] < first) {
            self.taken = self.tuples.len();
            while self.has_more && last_first_field(self.cursor.payload()) < first {
                self.cursor.advance()?;
                self.has_more = self.cursor.key() != END;
            }
        }
        let unwanted = self.ahead()?.iter().take_while(|tuple| tuple[0] < first).count();
        self.skip(unwanted);
        Ok(())
    }

    fn refill(&mut self) -> Result<()> {
        let record = self.cursor.payload();
        let count = usize::from(u16::from_le_bytes([record[0], record[1]]));
        if count != self.tuples.len() {
            self.tuples.resize(count, [0; N]);
            self.constants = [None; N];
        }
        let mut at = 2;
        for column in 0..N {
            let least = varint::get(record, &mut at);
            let width = usize::from(record[at]);
            let bytes = &record[at + 1..][..count * width];
            at += 1 + bytes.len();
            let constant = (width == 0).then_some(least);
            let was_constant = std::mem::replace(&mut self.constants[column], constant);
            if constant.is_none() || constant != was_constant {
                let values = self.tuples.iter_mut().map(|tuple| &mut tuple[column]);
                at_width!(
                    width,
                    get_column(bytes, least, values),
                    values.for_each(|it| *it = least)
                );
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
