//! Finds the labels of a query's ends in a mapped file.
//!
//! They are found without a check, and their cache lines are asked for at once. Only then, before
//! anything is made of them, comes the check, which after a vertex's first query is one bit.

use std::hint::select_unpredictable;
use std::ops::Range;

use arrayvec::ArrayVec;

use super::IndexFile;
use super::header::{CHECKSUM, Header};
use super::kernel::prefetch;
use super::record::{MAX_PORTALS, NO_PATH, Portal, Record};
use super::storage::Passed;
use super::table::{Column, Table, number};
use crate::{Entry, Rank, Result, Side};

const CACHE_LINE: usize = 64;

/// The processor's own prefetcher takes over on a record longer than this.
const MOST_PREFETCHED: usize = 32 * CACHE_LINE;

/// One end of a query. All but `rank` may be nonsense until the vertex has passed its check.
#[derive(Default)]
pub(super) struct End<'a> {
    pub rank: Rank,
    /// The vertex itself, or the one whose twin it is.
    pub original: Rank,
    /// The entries of its row, if it is peeled.
    pub row: Range<u64>,
    /// A bit for itself if it is peeled, and one for each peeled vertex above it, by a hash.
    pub peeled: u64,
    pub portals: ArrayVec<Portal<'a>, MAX_PORTALS>,
}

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
    /// `Out` for sources and `In` for targets.
    end: Side,
    /// The side that has their labels.
    side: Side,
    has_leaves: bool,
    /// Whether the rows need their second table.
    has_long_rows: bool,
    /// So many bytes of every record are prefetched, by a loop whose end is easy to predict.
    prefetched_bytes: usize,
    first_leaf: u64,
    first_record: u64,
    originals: Unchecked,
    rows: [Unchecked; 2],
    anchors: Unchecked,
    arcs: Unchecked,
    starts: Unchecked,
}

impl Route {
    pub fn new(header: &Header, end: Side) -> Self {
        let side = if header.summary.directed { end } else { Side::Out };
        let table = |table| Unchecked::new(header.column(table));
        let leaves = header.column(Table::Anchors).rows;
        let high = header.column(Table::rows(side)[1]);
        let records = header.column(Table::OutStarts).rows + header.column(Table::InStarts).rows;
        let mean_bytes = (header.records().end - header.records().start) / records.max(1);
        Route {
            end,
            side,
            has_leaves: leaves > 0,
            has_long_rows: high.width > 0 || high.base > 0,
            prefetched_bytes: (mean_bytes as usize + CACHE_LINE).min(MOST_PREFETCHED),
            first_leaf: header.summary.vertices - leaves,
            first_record: header.records().start,
            originals: table(Table::Originals),
            rows: Table::rows(side).map(table),
            anchors: table(Table::Anchors),
            arcs: table(if end == Side::Out { Table::ToAnchor } else { Table::FromAnchor }),
            starts: table(Table::starts(side)),
        }
    }
}

/// Follows a [`Route`] in a mapped file.
pub(super) struct Finder<'a> {
    file: &'a IndexFile,
    map: &'a [u8],
    route: &'a Route,
    passed: &'a Passed,
}

impl<'a> Finder<'a> {
    /// The finder of sources (`Out`) or of targets (`In`). `map` is all of `file`.
    #[inline(always)]
    pub fn new(file: &'a IndexFile, map: &'a [u8], end: Side) -> Self {
        let route = &file.routes[end as usize];
        Finder { file, map, route, passed: &file.passed[route.side as usize] }
    }

    /// A row of a table, or if there is no such row, some number.
    #[inline(always)]
    fn peek(&self, column: &Unchecked, row: u64) -> u64 {
        let at = column.offset_of(row);
        let last = self.map.len().checked_sub(8).expect("an index has a header");
        column.base.wrapping_add(number(&self.map[at.min(last)..][..8]) & column.mask)
    }

    #[inline(always)]
    fn fetch(&self, column: &Unchecked, row: u64) {
        prefetch(self.map, column.offset_of(row));
    }

    #[inline(always)]
    pub fn row_entry(&self, at: u64) -> Entry {
        let [low, high] = &self.route.rows;
        let low = self.peek(low, at);
        match self.route.has_long_rows {
            true => self.file.periphery.packing.unpack([low, self.peek(high, at)]),
            false => self.file.periphery.packing.unpack([low, 0]),
        }
    }

    /// The first step: asks for the vertex's original, and for the bit of its check.
    #[inline(always)]
    pub fn approach(&self, rank: Rank) {
        let twin = rank.saturating_sub(self.file.periphery.first_twin);
        self.fetch(&self.route.originals, twin.into());
        self.passed.prefetch(rank.into());
    }

    /// The second step: reads the original, and asks for its row.
    #[inline(always)]
    pub fn identify(&self, rank: Rank, end: &mut End<'a>) {
        end.rank = rank;
        end.original = match rank.checked_sub(self.file.periphery.first_twin) {
            Some(twin) => self.peek(&self.route.originals, twin.into()) as Rank,
            None => rank,
        };
        end.row = self.file.periphery.row(end.original);
        self.fetch(&self.route.rows[0], end.row.start);
        if self.route.has_leaves {
            let row = u64::from(rank).saturating_sub(self.route.first_leaf);
            self.fetch(&self.route.anchors, row);
            self.fetch(&self.route.arcs, row);
        }
    }

    /// The third step: finds the portals, and asks for the starts of their records.
    #[inline(always)]
    pub fn unfold(&self, end: &mut End<'a>) {
        let bit = |rank: Rank| 1 << (rank % 64);
        let core = self.file.periphery.core;
        end.portals.clear();
        end.peeled = 0;
        if end.original < core {
            return self.add_portal(self.stand_in(end.original), end);
        }
        let mut peeled = bit(end.original);
        for at in end.row.clone() {
            let entry = self.row_entry(at);
            if entry.pivot < core {
                self.add_portal(entry, end);
            } else {
                peeled |= bit(entry.pivot);
            }
        }
        end.peeled = peeled;
    }

    /// A vertex of the core, or the anchor of a leaf.
    #[inline(always)]
    pub fn stand_in(&self, rank: Rank) -> Entry {
        if !self.route.has_leaves {
            return Entry { pivot: rank, distance: 0 };
        }
        let row = u64::from(rank).saturating_sub(self.route.first_leaf);
        let anchor = self.peek(&self.route.anchors, row);
        let is_leaf = (u64::from(rank) >= self.route.first_leaf) & (anchor != 0);
        Entry {
            pivot: select_unpredictable(is_leaf, anchor.wrapping_sub(1) as Rank, rank),
            distance: select_unpredictable(
                is_leaf,
                self.peek(&self.route.arcs, row).wrapping_sub(1),
                0,
            ),
        }
    }

    #[inline(always)]
    fn add_portal(&self, way: Entry, end: &mut End<'a>) {
        if way.distance != NO_PATH && !end.portals.is_full() {
            self.fetch(&self.route.starts, way.pivot.into());
            let record = Record { owner: way.pivot, padded: &[], len: 0 };
            end.portals.push(Portal { record, away: way.distance });
        }
    }

    /// The fourth step: reads where the records are, and asks for them.
    #[inline(always)]
    pub fn locate(&self, end: &mut End<'a>) {
        for portal in &mut end.portals {
            let record = self.record(portal.record.owner);
            let mut at = 0;
            while at < self.route.prefetched_bytes {
                for line in 0..4 {
                    prefetch(record.padded, at + line * CACHE_LINE);
                }
                at += 4 * CACHE_LINE;
            }
            *portal = Portal::new(record, portal.away);
        }
    }

    /// The record of a labelled vertex.
    #[inline(always)]
    pub fn record(&self, owner: Rank) -> Record<'a> {
        let start = self.peek(&self.route.starts, owner.into());
        let len = self.peek(&self.route.starts, u64::from(owner) + 1).wrapping_sub(start) as usize;
        let offset = self.route.first_record.wrapping_add(start) as usize;
        let padded = &self.map[offset.min(self.map.len())..];
        Record { owner, padded, len: len.saturating_sub(CHECKSUM) }
    }

    /// The vertex itself, and the entries of its row.
    pub fn ways(&self, end: &End<'_>) -> impl Iterator<Item = Entry> {
        let own = Entry { pivot: end.original, distance: 0 };
        end.row.clone().map(|at| self.row_entry(at)).chain([own])
    }

    /// The last step, after which all that was found for `rank` can be trusted.
    #[inline(always)]
    pub fn check(&self, rank: Rank) -> Result<()> {
        match self.passed.contains(rank.into()) {
            true => Ok(()),
            false => self.file.check_vertex(rank, self.route.end),
        }
    }
}

impl IndexFile {
    /// Checks all that a [`Finder`] reads for this vertex, and the records that it finds.
    #[cold]
    fn check_vertex(&self, rank: Rank, end: Side) -> Result<()> {
        let mut portals = ArrayVec::<Rank, MAX_PORTALS>::new();
        let original = self.original(rank)?;
        self.ways_up(original, end, |way| {
            if way.pivot < self.periphery.core {
                portals.push(way.pivot);
            }
        })?;
        let side = self.label_side(end);
        // In an undirected index one bit stands for both ends, and a leaf has an arc for each.
        portals.extend(self.fold(original)?.map(|fold| fold.anchor));
        for portal in portals {
            self.read_record_once(self.place(portal, side)?)?;
        }
        self.passed[side as usize].insert(rank.into());
        Ok(())
    }
}
