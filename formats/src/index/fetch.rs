//! Two ways to read what a query needs of a vertex: its original, its row, and records.
//!
//! [`Checked`] works on any file, and checks all that it returns. [`Direct`] reads a map without a
//! check, and asks for cache lines ahead of their use. What it returns is nonsense if the file is
//! damaged, so it serves only a vertex that a [`Checked`] has once been through.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;

use super::IndexFile;
use super::header::{CHECKSUM, Header};
use super::record::{MAX_PORTALS, NO_PATH, Record};
use super::storage::BitSet;
use super::table::{Column, Table};
use crate::fixed_width::number;
use crate::{Entry, MAX_LENGTH, Rank, Result, Side};

/// Reads an index for one end of a query.
pub trait Fetch {
    /// The vertex that stands for this one: its original if it is a twin, or else itself.
    fn original(&self, rank: Rank) -> Result<Rank>;

    /// Where the entries of a peeled vertex are. Any other has none.
    fn row(&self, rank: Rank) -> Range<u64>;

    /// Visits the entries of a row in order. One without a way has the length [`NO_PATH`].
    fn for_each_way(&self, row: Range<u64>, visit: impl FnMut(Entry)) -> Result<()>;

    /// The way to the label that serves a vertex of the core. Only a leaf has another's.
    fn way_to_label(&self, rank: Rank) -> Result<Entry>;

    /// The record of a labelled vertex, which is the end's portal number `place`.
    fn record(&self, owner: Rank, place: usize) -> Result<Record<'_>>;

    /// Whether what it returns for this vertex can be trusted.
    fn vouches_for(&self, rank: Rank) -> bool;

    /// Says that the vertex's original will soon be wanted.
    fn expect_vertex(&self, _rank: Rank) {}

    /// Says that the vertex's record will soon be wanted.
    fn expect_record(&self, _owner: Rank) {}
}

/// Reads any file, with checks. It holds the records of one vertex's portals.
pub struct Checked<'a> {
    file: &'a IndexFile,
    end: Side,
    records: [OnceCell<Cow<'a, [u8]>>; MAX_PORTALS],
}

impl<'a> Checked<'a> {
    /// For a source (`Out`) or a target (`In`).
    pub fn new(file: &'a IndexFile, end: Side) -> Self {
        Checked { file, end, records: Default::default() }
    }

    /// Notes that it has read all that leads to the vertex's records, and those too.
    pub fn vouch_for(&self, rank: Rank) {
        self.file.passed[self.file.label_side(self.end) as usize].insert(rank.into());
    }
}

impl Fetch for Checked<'_> {
    fn original(&self, rank: Rank) -> Result<Rank> {
        self.file.original(rank)
    }

    fn row(&self, rank: Rank) -> Range<u64> {
        self.file.periphery.row(rank)
    }

    fn for_each_way(&self, row: Range<u64>, mut visit: impl FnMut(Entry)) -> Result<()> {
        let IndexFile { storage, periphery, .. } = self.file;
        let [low, high] = Table::rows(self.file.label_side(self.end));
        let mut last = None;
        for (place, at) in row.enumerate() {
            let way = periphery.packing.unpack([storage.value(low, at)?, storage.value(high, at)?]);
            let is_sound = last.replace(way.pivot) < Some(way.pivot)
                && way.pivot < periphery.first_twin
                && (way.pivot >= periphery.core || place < MAX_PORTALS)
                && (way.distance <= MAX_LENGTH || way.distance == NO_PATH);
            if !is_sound {
                return Err(storage.damaged("a row has an impossible entry"));
            }
            visit(way);
        }
        Ok(())
    }

    fn way_to_label(&self, rank: Rank) -> Result<Entry> {
        let by_anchor = self.file.leaves().way_to_anchor(rank, self.end)?;
        Ok(by_anchor.unwrap_or(Entry { pivot: rank, distance: 0 }))
    }

    fn record(&self, owner: Rank, place: usize) -> Result<Record<'_>> {
        let span = self.file.span(owner, self.file.label_side(self.end))?;
        let padded = self.file.read_records(&[span])?;
        debug_assert!(self.records[place].get().is_none(), "it serves one vertex");
        Ok(span.record(self.records[place].get_or_init(|| padded)))
    }

    fn vouches_for(&self, _: Rank) -> bool {
        true
    }
}

const CACHE_LINE: usize = 64;

/// The processor's own prefetcher takes over on a record longer than this.
const MOST_PREFETCHED: usize = 32 * CACHE_LINE;

/// A table, ready to be read without checks.
#[derive(Clone, Copy)]
struct Unchecked {
    offset: usize,
    width: usize,
    mask: u64,
    base: u64,
}

impl Unchecked {
    fn new(column: &Column) -> Self {
        Unchecked {
            offset: column.offset as usize,
            width: column.width as usize,
            mask: column.span(),
            base: column.base,
        }
    }

    #[inline(always)]
    fn offset_of(&self, row: u64) -> usize {
        self.offset.wrapping_add(row as usize * self.width)
    }
}

/// The tables that lead to the labels of sources, or of targets.
pub(super) struct Route {
    /// The side that has their labels.
    side: Side,
    /// Whether the rows need their second table.
    has_long_rows: bool,
    /// So many bytes of every record are prefetched, by a loop whose end is easy to predict.
    prefetched_bytes: usize,
    first_record: u64,
    originals: Unchecked,
    rows: [Unchecked; 2],
    starts: Unchecked,
}

impl Route {
    pub fn new(header: &Header, end: Side) -> Self {
        let side = if header.summary.directed { end } else { Side::Out };
        let table = |table| Unchecked::new(header.column(table));
        let high = header.column(Table::rows(side)[1]);
        let records = header.column(Table::OutStarts).rows + header.column(Table::InStarts).rows;
        let mean_bytes = (header.records().end - header.records().start) / records.max(1);
        Route {
            side,
            has_long_rows: high.width > 0 || high.base > 0,
            prefetched_bytes: (mean_bytes as usize + CACHE_LINE).min(MOST_PREFETCHED),
            first_record: header.records().start,
            originals: table(Table::Originals),
            rows: Table::rows(side).map(table),
            starts: table(Table::starts(side)),
        }
    }
}

/// Reads a map without checks. It never fails.
pub struct Direct<'a> {
    file: &'a IndexFile,
    map: &'a [u8],
    route: &'a Route,
    passed: &'a BitSet,
}

impl<'a> Direct<'a> {
    /// For sources and for targets, if the file is mapped and has no leaves.
    #[inline(always)]
    pub fn both(file: &'a IndexFile) -> Option<[Self; 2]> {
        let map = file.storage.mapped()?;
        let [out, into] = file.routes.as_ref()?;
        let passed = |route: &Route| &file.passed[route.side as usize];
        Some([
            Direct { file, map, route: out, passed: passed(out) },
            Direct { file, map, route: into, passed: passed(into) },
        ])
    }

    /// A row of a table, or if there is no such row, some number.
    #[inline(always)]
    fn peek(&self, column: &Unchecked, row: u64) -> u64 {
        let at = column.offset_of(row);
        let last = self.map.len().checked_sub(8).expect("an index has a header");
        column.base.wrapping_add(number(&self.map[at.min(last)..][..8]) & column.mask)
    }

    #[inline(always)]
    fn prefetch(&self, column: &Unchecked, row: u64) {
        crate::prefetch(self.map.as_ptr().wrapping_add(column.offset_of(row)));
    }
}

impl Fetch for Direct<'_> {
    #[inline(always)]
    fn original(&self, rank: Rank) -> Result<Rank> {
        Ok(match rank.checked_sub(self.file.periphery.first_twin) {
            Some(twin) => self.peek(&self.route.originals, twin.into()) as Rank,
            None => rank,
        })
    }

    #[inline(always)]
    fn row(&self, rank: Rank) -> Range<u64> {
        let row = self.file.periphery.row(rank);
        self.prefetch(&self.route.rows[0], row.start);
        row
    }

    #[inline(always)]
    fn for_each_way(&self, row: Range<u64>, mut visit: impl FnMut(Entry)) -> Result<()> {
        let [low, high] = &self.route.rows;
        for at in row {
            let high = if self.route.has_long_rows { self.peek(high, at) } else { 0 };
            visit(self.file.periphery.packing.unpack([self.peek(low, at), high]));
        }
        Ok(())
    }

    #[inline(always)]
    fn way_to_label(&self, rank: Rank) -> Result<Entry> {
        Ok(Entry { pivot: rank, distance: 0 })
    }

    #[inline(always)]
    fn record(&self, owner: Rank, _: usize) -> Result<Record<'_>> {
        let start = self.peek(&self.route.starts, owner.into());
        let len = self.peek(&self.route.starts, u64::from(owner) + 1).wrapping_sub(start) as usize;
        let offset = self.route.first_record.wrapping_add(start) as usize;
        let padded = &self.map[offset.min(self.map.len())..];
        let mut at = 0;
        while at < self.route.prefetched_bytes {
            for line in 0..4 {
                crate::prefetch(padded.as_ptr().wrapping_add(at + line * CACHE_LINE));
            }
            at += 4 * CACHE_LINE;
        }
        Ok(Record { owner, padded, len: len.saturating_sub(CHECKSUM) })
    }

    #[inline(always)]
    fn vouches_for(&self, rank: Rank) -> bool {
        self.passed.contains(rank.into())
    }

    #[inline(always)]
    fn expect_vertex(&self, rank: Rank) {
        let twin = rank.saturating_sub(self.file.periphery.first_twin);
        self.prefetch(&self.route.originals, twin.into());
        self.passed.prefetch(rank.into());
    }

    #[inline(always)]
    fn expect_record(&self, owner: Rank) {
        self.prefetch(&self.route.starts, owner.into());
    }
}
