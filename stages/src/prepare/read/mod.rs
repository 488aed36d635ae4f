//! Read: stores the input's rows as integers, so that nothing needs the input again.
//!
//! A name that is a number stands for itself. A text gets a provisional id from a table that is
//! emptied whenever it is full, so one text may have many; [`crate::prepare::name`] unites them.

mod interner;
mod row;
mod store;

use hopdb_formats::graph::{Decimal, GraphSink, PARSER_BYTES, ReadPlace, ReadReport};
use hopdb_formats::run::{Draft, Lifetime, Run, RunWriter};
use hopdb_formats::{Error, Name, Result};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::Context;
use crate::prepare::fixed_point::Magnitudes;
use crate::runtime::journal::Bookmark;
use interner::Interner;
pub(crate) use row::StoredRow;
use store::{HashedRow, RowDraft, RowStore};

/// A provisional id is a chunk's number, followed by this many bits for the text's place in it.
pub(crate) const CHUNK_BITS: u32 = 20;

/// The reader's own thread cannot keep more than these busy.
const MOST_HELPERS: usize = 8;

/// The reader's thread often waits, so one helper more than the spare threads pays. With less memory than
/// this, its buffers would be missed by a decompressor.
const AMPLE_MEMORY: usize = 256 << 20;

/// What the read stage leaves.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rows {
    /// A `StoredRow` for each edge and each lone vertex, in the input's order.
    pub rows: Run,
    /// The texts, keyed by chunk, in the order of their provisional ids.
    pub texts: Run,
    /// What the reader understood.
    pub report: ReadReport,
    /// The edges between two different vertices, repeats included.
    pub edges: u64,
    /// The edges from a vertex to itself.
    pub loops: u64,
    /// The provisional ids that were given out.
    pub text_ids: u64,
    /// One more than the largest name that is a number.
    pub numbers_end: u64,
    /// The range of the weights.
    pub magnitudes: Magnitudes,
    /// A hash of the rows in order and of their kind, to tell whether an input that is read again is the same.
    pub digest: u64,
}

impl Rows {
    /// The most texts in one chunk.
    pub(crate) fn chunk_texts(&self) -> u64 {
        self.text_ids.min(1 << CHUNK_BITS)
    }
}

/// What is counted of the rows.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Counts {
    chunk: u32,
    edges: u64,
    loops: u64,
    text_ids: u64,
    numbers_end: u64,
    magnitudes: Magnitudes,
}

/// What a checkpoint holds of a [`RowSink`].
#[derive(Serialize, Deserialize)]
struct SavedSink {
    input: ReadPlace,
    rows: RowDraft,
    texts: Draft,
    counts: Counts,
}

/// Takes the graph from a reader.
pub struct RowSink<'a> {
    rows: RowStore,
    parsers: usize,
    texts: RunWriter,
    interner: Interner,
    counts: Counts,
    earlier: Option<ReadPlace>,
    bookmark: Bookmark<'a, SavedSink>,
}

/// Runs the stage. `feed` passes the graph to the sink, within the memory that it is given.
pub fn read(
    context: &Context<'_>,
    feed: impl FnOnce(&mut RowSink<'_>, usize) -> Result<ReadReport>,
) -> Result<Rows> {
    let for_texts = context.spare(0).min(context.memory / 3);
    let has_extra = context.threads > 1 && context.memory >= AMPLE_MEMORY;
    let helpers = (context.threads.saturating_sub(1) + usize::from(has_extra)).min(MOST_HELPERS);
    let (encoders, parsers) = (helpers.div_ceil(2), helpers / 2);
    let held = for_texts + RowStore::bytes(encoders) + parsers * PARSER_BYTES + (1 << 19);
    let for_reader = context.memory.saturating_sub(held);
    context.last_step("read", |place: Option<SavedSink>, bookmark| {
        let (earlier, rows, texts, counts) = match place {
            Some(SavedSink { input, rows, texts, counts }) => {
                // The table of texts is empty, so another chunk begins.
                let counts = Counts { chunk: counts.chunk + 1, ..counts };
                (Some(input), Some(rows), context.files.reopen(texts)?, counts)
            }
            None => {
                (None, None, context.files.create("texts", Lifetime::Durable)?, Counts::default())
            }
        };
        let interner = Interner::new(for_texts, 1 << CHUNK_BITS)?;
        let rows = RowStore::open(context.files, encoders, rows)?;
        let mut sink = RowSink { rows, parsers, texts, interner, counts, earlier, bookmark };
        let report = feed(&mut sink, for_reader)?;
        sink.finish(report)
    })
}

impl RowSink<'_> {
    fn finish(self, report: ReadReport) -> Result<Rows> {
        let Counts { edges, loops, text_ids, numbers_end, magnitudes, .. } = self.counts;
        let (rows, digest) = self.rows.finish()?;
        let digest = digest ^ u64::from(report.directed) ^ u64::from(report.weighted) << 1;
        let texts = self.texts.finish(&[])?;
        Ok(Rows { rows, texts, report, edges, loops, text_ids, numbers_end, magnitudes, digest })
    }

    #[inline(always)]
    fn push(&mut self, source: Name<'_>, target: Name<'_>, length: Decimal) -> Result<()> {
        let ends = match (source, target) {
            (Name::Number(source), Name::Number(target)) => {
                self.counts.numbers_end = self.counts.numbers_end.max(source.max(target) + 1);
                [2 * source, 2 * target]
            }
            _ => self.ends_with_text(source, target)?,
        };
        let row = StoredRow { source: ends[0], target: ends[1], weight: length };
        self.rows.push(HashedRow { row, hashes: [hash(source), hash(target)] })
    }

    /// Both ends of a row are in one chunk, so that the rows are translated one chunk at a time.
    fn ends_with_text(&mut self, source: Name<'_>, target: Name<'_>) -> Result<[u64; 2]> {
        if !self.interner.has_room_for_two() {
            self.interner.clear();
            self.counts.chunk += 1;
        }
        Ok([self.end(source)?, self.end(target)?])
    }

    fn end(&mut self, name: Name<'_>) -> Result<u64> {
        match name {
            Name::Number(number) => {
                self.counts.numbers_end = self.counts.numbers_end.max(number + 1);
                Ok(2 * number)
            }
            Name::Text(text) if text.len() > Name::MAX_BYTES => Err(Error::Refused(format!(
                "a vertex's name has {} bytes, and the limit is {}",
                text.len(),
                Name::MAX_BYTES
            ))),
            Name::Text(text) => {
                let (place, is_new) = self.interner.intern(text.as_bytes());
                if is_new {
                    self.texts.push(self.counts.chunk, text.as_bytes())?;
                    self.counts.text_ids += 1;
                }
                Ok(2 * (u64::from(self.counts.chunk) << CHUNK_BITS | u64::from(place)) + 1)
            }
        }
    }
}

#[inline(always)]
fn hash(name: Name<'_>) -> u64 {
    match name {
        Name::Number(number) => number,
        Name::Text(text) => xxh3_64(text.as_bytes()),
    }
}

impl GraphSink for RowSink<'_> {
    fn vertex(&mut self, name: Name<'_>) -> Result<()> {
        self.push(name, name, Decimal::ONE)
    }

    #[inline(always)]
    fn edge(&mut self, source: Name<'_>, target: Name<'_>, length: Option<Decimal>) -> Result<()> {
        if source == target {
            self.counts.loops += 1;
            return self.vertex(source);
        }
        self.counts.edges += 1;
        if let Some(length) = length {
            self.counts.magnitudes.include(length);
        }
        self.push(source, target, length.unwrap_or(Decimal::ONE))
    }

    fn parsers(&self) -> usize {
        self.parsers
    }

    fn take_earlier_place(&mut self) -> Option<ReadPlace> {
        self.earlier.take()
    }

    fn wants_place(&self) -> bool {
        self.bookmark.is_due()
    }

    fn save_place(&mut self, input: ReadPlace) -> Result<()> {
        let (rows, texts) = (self.rows.draft()?, self.texts.draft()?);
        self.bookmark.save(&SavedSink { input, rows, texts, counts: self.counts })
    }
}
