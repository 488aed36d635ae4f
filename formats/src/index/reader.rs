//! An open index file: its records and arcs.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;
use std::sync::OnceLock;

use super::Root;
use super::cover::TwinClasses;
use super::finder::Route;
use super::header::{CHECKSUM, Header, Summary};
use super::kernel::Joiner;
use super::periphery::Periphery;
use super::read_ahead::{PAIR_BYTES, PIECE_BYTES};
use super::record::{self, Layout, OVERREAD, Record, Roots};
use super::storage::{Access, Passed, Scan, Storage};
use super::table::Table;
use crate::{Entry, Length, Rank, Result, Side};

/// An open index. Each block and record is checked when it is first used.
pub struct IndexFile {
    pub(super) storage: Storage,
    pub(super) layout: Layout,
    pub(super) joiner: Joiner,
    pub(super) periphery: Periphery,
    /// For sources and for targets.
    pub(super) routes: [Route; 2],
    /// It is made when it is first needed.
    pub(super) twin_classes: OnceLock<TwinClasses>,
    /// By side, the vertices whose row and records have been checked, if the file is mapped.
    pub(super) passed: [Passed; 2],
}

/// Where a record is. It has no bytes if the label is empty.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub owner: Rank,
    pub side: Side,
    pub offset: u64,
    pub len: usize,
}

impl Place {
    #[inline(always)]
    pub fn record(self, padded: &[u8]) -> Record<'_> {
        Record { owner: self.owner, padded, len: self.len.saturating_sub(CHECKSUM) }
    }
}

impl IndexFile {
    /// Opens an index. Only its header, its roots and the places of its rows are read.
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        let storage = Storage::open(path, access)?;
        let Header { dense_pivots, has_lists, .. } = storage.header;
        let layout = Layout::new(dense_pivots, has_lists, read_roots(&storage)?);
        let routes = [Side::Out, Side::In].map(|end| Route::new(&storage.header, end));
        let periphery = Periphery::read(&storage)?;
        let vertices = if access == Access::Mapped { storage.header.summary.vertices } else { 0 };
        let passed = [Passed::new(vertices), Passed::new(vertices)];
        Ok(IndexFile {
            storage,
            layout,
            joiner: Joiner::fastest(),
            periphery,
            routes,
            twin_classes: OnceLock::new(),
            passed,
        })
    }

    /// Where the file was opened.
    pub fn path(&self) -> &Path {
        &self.storage.path
    }

    /// What the header says.
    #[inline(always)]
    pub fn summary(&self) -> &Summary {
        &self.storage.header.summary
    }

    /// Announces a pass over most of the file.
    pub fn scan(&self) -> Scan<'_> {
        self.storage.scan()
    }

    /// Announces about this many queries.
    pub fn expect_pairs(&self, pairs: u64) {
        self.storage.earn(pairs.saturating_mul(PAIR_BYTES));
    }

    /// The number of bit-parallel roots.
    pub fn roots(&self) -> usize {
        self.layout.roots.as_ref().map_or(0, Roots::count)
    }

    /// The side that holds the paths to a vertex.
    #[inline(always)]
    pub fn target_side(&self) -> Side {
        Side::Out.opposite(self.summary().directed)
    }

    /// The side that holds the label of a source (`Out`) or of a target (`In`).
    #[inline(always)]
    pub(super) fn label_side(&self, end: Side) -> Side {
        if end == Side::Out { end } else { self.target_side() }
    }

    pub(super) fn place(&self, owner: Rank, side: Side) -> Result<Place> {
        let start = self.storage.value(Table::starts(side), owner.into())?;
        let end = self.storage.value(Table::starts(side), u64::from(owner) + 1)?;
        let records = self.storage.header.records();
        if start > end || end > records.end - records.start {
            return Err(self.storage.damaged("a label lies outside the file"));
        }
        Ok(Place { owner, side, offset: records.start + start, len: (end - start) as usize })
    }

    /// The checked record at `place`, and its padding.
    pub(super) fn read_record(&self, place: Place) -> Result<Cow<'_, [u8]>> {
        self.storage.earn(PIECE_BYTES);
        let len = if place.len == 0 { 0 } else { place.len + OVERREAD };
        let padded = self.storage.read(place.offset, len)?;
        self.check_record(place, &padded)?;
        Ok(padded)
    }

    /// The same, but in a mapped file the record of a labelled vertex is checked only once.
    #[inline]
    pub(super) fn read_record_once(&self, place: Place) -> Result<Cow<'_, [u8]>> {
        let Some(map) = self.storage.mapped() else { return self.read_record(place) };
        let passed = &self.passed[place.side as usize];
        if !passed.contains(place.owner.into()) {
            self.read_record(place)?;
            // The bit also vouches for the row that says that the owner is no leaf.
            if !self.is_labelled(place.owner)? {
                return Err(self.storage.damaged("a leaf hangs on a leaf"));
            }
            passed.insert(place.owner.into());
        }
        Ok(map[place.offset as usize..].into())
    }

    fn check_record(&self, place: Place, padded: &[u8]) -> Result<()> {
        let is_sound = |(bytes, checksum): (&[u8], &[u8; CHECKSUM])| {
            let mut crc = record::checksum(place.owner, place.side);
            crc.update(bytes);
            crc.finalize().to_le_bytes() == *checksum
                && place.record(padded).is_well_framed(&self.layout)
        };
        if place.len == 0 || padded[..place.len].split_last_chunk().is_some_and(is_sound) {
            return Ok(());
        }
        Err(self.storage.damaged(format!("the label at byte {} fails its checks", place.offset)))
    }

    /// Replaces `out` with the entries of a labelled vertex, in no set order.
    pub fn entries(&self, owner: Rank, side: Side, out: &mut Vec<Entry>) -> Result<()> {
        let place = self.place(owner, side)?;
        out.clear();
        place.record(&self.read_record(place)?).entries(&self.layout, out);
        let longest = self.summary().longest_entry;
        if out.iter().any(|entry| entry.pivot >= owner || entry.distance > longest) {
            let problem = format!("the label at byte {} has an impossible entry", place.offset);
            return Err(self.storage.damaged(problem));
        }
        Ok(())
    }

    /// Like [`Self::entries`], with the trivial entry.
    pub(super) fn joinable_entries(
        &self,
        owner: Rank,
        side: Side,
        out: &mut Vec<Entry>,
    ) -> Result<()> {
        self.entries(owner, side, out)?;
        out.push(Entry { pivot: owner, distance: 0 });
        Ok(())
    }

    /// The numbers of the arcs that leave a vertex, in an index that stores them.
    pub fn arcs(&self, source: Rank) -> Result<Range<u64>> {
        let start = self.storage.value(Table::ArcStarts, source.into())?;
        Ok(start..self.storage.value(Table::ArcStarts, u64::from(source) + 1)?)
    }

    /// The target and the length of an arc.
    pub fn arc(&self, arc: u64) -> Result<(Rank, Length)> {
        let target = self.rank_in(Table::ArcTargets, arc)?;
        Ok((target, self.storage.value(Table::ArcLengths, arc)?))
    }

    /// A row of a table of ranks or positions.
    #[inline(always)]
    pub(super) fn rank_in(&self, table: Table, row: u64) -> Result<Rank> {
        match self.storage.value(table, row)? {
            rank if rank < self.summary().vertices => Ok(rank as Rank),
            _ => Err(self.storage.damaged("it names a vertex that it does not have")),
        }
    }
}

fn read_roots(storage: &Storage) -> Result<Option<Roots>> {
    let unsound = || storage.damaged("its bit-parallel roots are impossible");
    let rank = |row| Rank::try_from(storage.value(Table::Roots, row)?).map_err(|_| unsound());
    let mut roots = Vec::new();
    let mut row = 0;
    while row < storage.rows(Table::Roots) {
        let count = storage.value(Table::Roots, row + 1)?;
        if roots.len() == Root::MAX_ROOTS || count > Root::MAX_NEIGHBOURS as u64 {
            return Err(unsound());
        }
        let neighbours = (row + 2..row + 2 + count).map(rank).collect::<Result<_>>()?;
        roots.push(Root { rank: rank(row)?, neighbours });
        row += 2 + count;
    }
    let summary = &storage.header.summary;
    match Roots::new(roots, summary.longest_entry) {
        Some(roots) if !roots.is_sound(summary.vertices) => Err(unsound()),
        roots => Ok(roots),
    }
}
