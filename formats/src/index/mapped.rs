//! Queries on a mapped file.
//!
//! Their time goes to cache misses and mispredicted branches. So the labels are found without a
//! check, and their cache lines are asked for at once. Only then, before anything is made of them,
//! comes the check, which after a vertex's first query is one bit.

use std::hint::select_unpredictable;
use std::ops::Range;

use arrayvec::ArrayVec;

use super::IndexFile;
use super::header::{CHECKSUM, Header};
use super::kernel::prefetch;
use super::periphery::Periphery;
use super::record::{MAX_PORTALS, NO_PATH, Portal, Record};
use super::storage::Passed;
use super::table::{Column, Table, number};
use crate::{Entry, Length, Rank, Result, Side};

const CACHE_LINE: usize = 64;

/// The processor's own prefetcher takes over on a record longer than this.
const PREFETCHED_BYTES: usize = 32 * CACHE_LINE;

/// The pairs of a batch that lie between two steps of its pipeline.
const LOOKAHEAD: usize = 3;

/// Room for the pairs that are in the pipeline.
const RING: usize = (3 * LOOKAHEAD + 1).next_power_of_two();

/// One end of a query. All but `rank` may be nonsense until the vertex has passed its check.
#[derive(Default)]
struct End<'a> {
    rank: Rank,
    /// The vertex itself, or the one whose twin it is.
    original: Rank,
    /// The entries of its row, if it is peeled.
    row: Range<u64>,
    /// A bit for itself if it is peeled, and one for each peeled vertex above it, by a hash.
    peeled: u64,
    portals: ArrayVec<Portal<'a>, MAX_PORTALS>,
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
    usual_bytes: usize,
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
            usual_bytes: (mean_bytes as usize + 2 * CACHE_LINE).min(PREFETCHED_BYTES),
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
struct Finder<'a> {
    map: &'a [u8],
    route: &'a Route,
    periphery: &'a Periphery,
    passed: &'a Passed,
}

impl<'a> Finder<'a> {
    /// A row of a table, or if there is no such row, some number.
    #[inline(always)]
    fn peek(&self, column: &Unchecked, row: u64) -> u64 {
        let at = column.offset_of(row);
        let bytes = self.map.get(at..at.wrapping_add(8));
        column.base.wrapping_add(bytes.map_or(0, number) & column.mask)
    }

    #[inline(always)]
    fn fetch(&self, column: &Unchecked, row: u64) {
        prefetch(self.map, column.offset_of(row));
    }

    #[inline(always)]
    fn row_entry(&self, at: u64) -> Entry {
        let [low, high] = &self.route.rows;
        let low = self.peek(low, at);
        match self.route.has_long_rows {
            true => self.periphery.packing.unpack([low, self.peek(high, at)]),
            false => self.periphery.packing.unpack([low, 0]),
        }
    }

    /// The first step: asks for the vertex's original.
    #[inline(always)]
    fn approach(&self, rank: Rank) {
        self.fetch(&self.route.originals, rank.saturating_sub(self.periphery.first_twin).into());
        self.passed.prefetch(rank.into());
    }

    /// The second step: reads the original, and asks for its row.
    #[inline(always)]
    fn identify(&self, rank: Rank, end: &mut End<'a>) {
        let first_twin = self.periphery.first_twin;
        let original =
            self.peek(&self.route.originals, rank.saturating_sub(first_twin).into()) as Rank;
        end.rank = rank;
        end.original = select_unpredictable(rank < first_twin, rank, original);
        end.row = self.periphery.row(end.original);
        self.fetch(&self.route.rows[0], end.row.start);
        self.fetch(&self.route.rows[0], end.row.end);
        if self.route.has_leaves {
            let row = u64::from(rank).saturating_sub(self.route.first_leaf);
            self.fetch(&self.route.anchors, row);
            self.fetch(&self.route.arcs, row);
        }
    }

    /// The third step: finds the portals, and asks for the starts of their records.
    #[inline(always)]
    fn unfold(&self, end: &mut End<'a>) {
        let bit = |rank: Rank| 1 << (rank % 64);
        end.portals.clear();
        end.peeled = 0;
        if end.original < self.periphery.core {
            return self.add_portal(self.stand_in(end.original), end);
        }
        end.peeled = bit(end.original);
        for at in end.row.clone() {
            let entry = self.row_entry(at);
            if entry.pivot < self.periphery.core {
                self.add_portal(entry, end);
            } else {
                end.peeled |= bit(entry.pivot);
            }
        }
    }

    /// A vertex of the core, or the anchor of a leaf.
    #[inline(always)]
    fn stand_in(&self, rank: Rank) -> Entry {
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
    fn locate(&self, end: &mut End<'a>) {
        for Portal { record, .. } in &mut end.portals {
            let start = self.peek(&self.route.starts, record.owner.into());
            let len = self.peek(&self.route.starts, u64::from(record.owner) + 1).wrapping_sub(start)
                as usize;
            let offset = self.route.first_record.wrapping_add(start) as usize;
            record.padded = self.map.get(offset..).unwrap_or_default();
            record.len = len.saturating_sub(CHECKSUM);
            let mut at = 0;
            while at < self.route.usual_bytes {
                prefetch(record.padded, at);
                prefetch(record.padded, at + CACHE_LINE);
                at += 2 * CACHE_LINE;
            }
            while at < len.min(PREFETCHED_BYTES) {
                prefetch(record.padded, at);
                prefetch(record.padded, at + CACHE_LINE);
                at += 2 * CACHE_LINE;
            }
        }
    }

    /// The vertex itself, and the entries of its row.
    fn ways(&self, end: &End<'_>) -> impl Iterator<Item = Entry> {
        let own = Entry { pivot: end.original, distance: 0 };
        end.row.clone().map(|at| self.row_entry(at)).chain([own])
    }
}

/// The finders of sources and of targets.
type Finders<'a> = [Finder<'a>; 2];

impl IndexFile {
    #[inline(always)]
    pub(super) fn mapped_distance(&self, map: &[u8], source: Rank, target: Rank) -> Result<Length> {
        let finders @ [out, into] = &self.finders(map);
        let ends = &mut [End::default(), End::default()];
        out.passed.prefetch(source.into());
        into.passed.prefetch(target.into());
        out.identify(source, &mut ends[0]);
        into.identify(target, &mut ends[1]);
        out.unfold(&mut ends[0]);
        into.unfold(&mut ends[1]);
        out.locate(&mut ends[0]);
        into.locate(&mut ends[1]);
        self.join_ends(finders, ends)
    }

    pub(super) fn mapped_distances<P>(
        &self,
        map: &[u8],
        pairs: &[P],
        ranks: impl Fn(&P) -> (Rank, Rank),
        mut answer: impl FnMut(Length),
    ) -> Result<()> {
        let finders @ [out, into] = &self.finders(map);
        let mut ring: [[End<'_>; 2]; RING] = Default::default();
        for step in 0..pairs.len() + 4 * LOOKAHEAD {
            let behind =
                |steps: usize| step.checked_sub(steps * LOOKAHEAD).filter(|&at| at < pairs.len());
            if let Some((source, target)) = pairs.get(step).map(&ranks) {
                out.approach(source);
                into.approach(target);
            }
            if let Some(at) = behind(1) {
                let (source, target) = ranks(&pairs[at]);
                out.identify(source, &mut ring[at % RING][0]);
                into.identify(target, &mut ring[at % RING][1]);
            }
            if let Some(at) = behind(2) {
                out.unfold(&mut ring[at % RING][0]);
                into.unfold(&mut ring[at % RING][1]);
            }
            if let Some(at) = behind(3) {
                out.locate(&mut ring[at % RING][0]);
                into.locate(&mut ring[at % RING][1]);
            }
            if let Some(at) = behind(4) {
                answer(self.join_ends(finders, &ring[at % RING])?);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn finders<'a>(&'a self, map: &'a [u8]) -> Finders<'a> {
        [self.finder(map, Side::Out), self.finder(map, Side::In)]
    }

    #[inline(always)]
    fn finder<'a>(&'a self, map: &'a [u8], end: Side) -> Finder<'a> {
        let route = &self.routes[end as usize];
        Finder { map, route, periphery: &self.periphery, passed: &self.passed[route.side as usize] }
    }

    #[inline(always)]
    fn join_ends(
        &self,
        [out, into]: &Finders<'_>,
        [source, target]: &[End<'_>; 2],
    ) -> Result<Length> {
        for (finder, end) in [(out, source), (into, target)] {
            if !finder.passed.contains(end.rank.into()) {
                self.check_vertex(end.rank, finder.route.end)?;
            }
        }
        if source.original == target.original {
            return self.distance_among_twins(source.rank, target.rank);
        }
        let mut best = NO_PATH;
        if source.peeled & target.peeled != 0 {
            for up in out.ways(source).filter(|way| way.pivot >= self.periphery.core) {
                for down in into.ways(target).filter(|way| way.pivot == up.pivot) {
                    best = best.min(up.distance.saturating_add(down.distance));
                }
            }
        }
        Ok(self.joiner.join(&source.portals, &target.portals, &self.layout, best))
    }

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
