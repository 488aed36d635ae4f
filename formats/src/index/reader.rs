//! An open index file: its folds, records and arcs.

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use super::Root;
use super::header::{CHECKSUM, Summary};
use super::kernel::Joiner;
use super::record::{self, Layout, OVERREAD, Record, Roots};
use super::storage::{Access, Passed, Storage};
use super::table::Table;
use crate::{Entry, Fold, Length, MAX_LENGTH, Rank, Result, Side};

/// An open index. Each block and record is checked when it is first used.
pub struct IndexFile {
    pub(super) storage: Storage,
    pub(super) layout: Layout,
    pub(super) joiner: Joiner,
    /// By side, the vertices whose fold and record have been checked, if the file is mapped.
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
    /// Opens an index. Only its header and its roots are read.
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        let storage = Storage::open(path, access)?;
        let dense_bytes = storage.header.dense_pivots as usize / 2;
        let layout = Layout { dense_bytes, roots: read_roots(&storage)? };
        let vertices = if access == Access::Mapped { storage.header.summary.vertices } else { 0 };
        let passed = [Passed::new(vertices), Passed::new(vertices)];
        Ok(IndexFile { storage, layout, joiner: Joiner::fastest(), passed })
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

    /// The rank at which the tables of folds start.
    #[inline(always)]
    pub(super) fn first_leaf(&self) -> u64 {
        self.summary().vertices - self.storage.rows(Table::Anchors)
    }

    /// The vertex's fold, if it is a leaf.
    pub fn fold(&self, rank: Rank) -> Result<Option<Fold>> {
        let Some(row) = u64::from(rank).checked_sub(self.first_leaf()) else { return Ok(None) };
        let Some(anchor) = self.storage.value(Table::Anchors, row)?.checked_sub(1) else {
            return Ok(None);
        };
        let to_anchor = self.storage.value(Table::ToAnchor, row)?.checked_sub(1);
        let from_anchor = self.storage.value(Table::FromAnchor, row)?.checked_sub(1);
        if anchor >= rank.into() || to_anchor.max(from_anchor) > Some(MAX_LENGTH) {
            return Err(self.storage.damaged("a leaf has an impossible anchor"));
        }
        Ok(Some(Fold { anchor: anchor as Rank, to_anchor, from_anchor }))
    }

    /// The vertex whose label stands for this one's on `side`, and the length of the arc between
    /// the two. `None` for a leaf that has no arc on that side.
    pub fn stand_in(&self, rank: Rank, side: Side) -> Result<Option<(Rank, Length)>> {
        let Some(fold) = self.fold(rank)? else { return Ok(Some((rank, 0))) };
        let length = if side == Side::Out { fold.to_anchor } else { fold.from_anchor };
        Ok(length.map(|length| (fold.anchor, length)))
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
        let len = if place.len == 0 { 0 } else { place.len + OVERREAD };
        let padded = self.storage.read(place.offset, len)?;
        self.check_record(place, &padded)?;
        Ok(padded)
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

    /// Replaces `out` with the entries of a vertex that is no leaf, in no set order.
    pub fn entries(&self, owner: Rank, side: Side, out: &mut Vec<Entry>) -> Result<()> {
        self.spell_out(owner, side, false, out)
    }

    /// Like [`Self::entries`], with the trivial entry and all else that a plain join of two labels
    /// needs to give the distance. A pivot may come twice.
    pub fn joinable_entries(&self, owner: Rank, side: Side, out: &mut Vec<Entry>) -> Result<()> {
        self.spell_out(owner, side, true, out)?;
        out.push(Entry { pivot: owner, distance: 0 });
        Ok(())
    }

    fn spell_out(
        &self,
        owner: Rank,
        side: Side,
        implied: bool,
        out: &mut Vec<Entry>,
    ) -> Result<()> {
        let place = self.place(owner, side)?;
        out.clear();
        place.record(&self.read_record(place)?).entries(&self.layout, implied, out);
        let (pivots, longest) = match implied {
            true => (self.summary().vertices, self.summary().longest_entry + 1),
            false => (owner.into(), self.summary().longest_entry),
        };
        if out.iter().any(|entry| u64::from(entry.pivot) >= pivots || entry.distance > longest) {
            let problem = format!("the label at byte {} has an impossible entry", place.offset);
            return Err(self.storage.damaged(problem));
        }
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
