//! The vertices that have no label: the peeled ones with their rows, the twins, and old leaves.
//!
//! The peeled vertices are ranked by the number of entries in their rows. So a row's place follows
//! from its rank, and finding it costs no cache miss.

use std::ops::Range;

use super::IndexFile;
use super::record::MAX_PORTALS;
use super::storage::Storage;
use super::table::Table;
use crate::{Entry, Fold, Length, MAX_LENGTH, Rank, Result, Side, Twin};

/// The most entries of a row.
pub(super) const MAX_ROW: usize = 128;

/// Where the rows are.
pub(super) struct Periphery {
    /// The first rank that is peeled or a twin.
    pub core: Rank,
    pub first_twin: Rank,
    pub packing: RowPacking,
    /// The core, and then the peeled vertices by the number of their entries.
    classes: Vec<RowClass>,
    /// For each stretch of ranks, the class of its first.
    directory: [u8; STRETCHES],
    stretch_bits: u32,
}

const STRETCHES: usize = 1024;

/// The ranks whose rows have one size.
#[derive(Clone, Copy)]
struct RowClass {
    end: u64,
    size: u64,
    /// Where the row of rank 0 would start. It wraps.
    origin: u64,
}

impl Periphery {
    pub fn read(storage: &Storage) -> Result<Self> {
        let vertices = storage.header.summary.vertices;
        let first_twin = vertices - storage.rows(Table::Originals);
        let unsound = || storage.damaged("its rows are out of place");
        let classes = storage.rows(Table::RowClasses);
        if classes > MAX_ROW as u64 + 2 {
            return Err(unsound());
        }
        let bounds = (0..classes).map(|class| storage.value(Table::RowClasses, class));
        let mut bounds = bounds.collect::<Result<Vec<_>>>()?;
        if bounds.is_empty() {
            bounds.push(vertices);
        }
        if !bounds.is_sorted() || bounds.last() != Some(&first_twin) {
            return Err(unsound());
        }
        let mut classes = vec![RowClass { end: bounds[0], size: 0, origin: 0 }];
        let mut entries = 0u64;
        for (size, ranks) in (0..).zip(bounds.windows(2)) {
            classes.push(RowClass {
                end: ranks[1],
                size,
                origin: entries.wrapping_sub(size * ranks[0]),
            });
            entries += size * (ranks[1] - ranks[0]);
        }
        classes.push(RowClass { end: u64::MAX, size: 0, origin: 0 });
        if entries != storage.rows(Table::OutRows) {
            return Err(unsound());
        }
        let stretch_bits = (vertices / STRETCHES as u64 + 1).next_power_of_two().ilog2();
        let class_of = |stretch| {
            classes.partition_point(|class| class.end <= (stretch as u64) << stretch_bits) as u8
        };
        Ok(Periphery {
            core: bounds[0] as Rank,
            first_twin: first_twin as Rank,
            packing: RowPacking::new(vertices),
            directory: std::array::from_fn(class_of),
            classes,
            stretch_bits,
        })
    }

    /// The entries of a peeled vertex's row. Any other rank has none.
    #[inline(always)]
    pub fn row(&self, rank: Rank) -> Range<u64> {
        let rank = u64::from(rank);
        let mut class =
            usize::from(self.directory[(rank >> self.stretch_bits) as usize % STRETCHES]);
        while self.classes[class].end <= rank {
            class += 1;
        }
        let RowClass { size, origin, .. } = self.classes[class];
        let start = origin.wrapping_add(size * rank);
        start..start + size
    }
}

/// How a row's entry lies in its two tables. The second has no width unless lengths are huge.
#[derive(Clone, Copy)]
pub(super) struct RowPacking {
    vertex_bits: u32,
}

impl RowPacking {
    pub fn new(vertices: u64) -> Self {
        RowPacking { vertex_bits: vertices.saturating_sub(1).max(1).ilog2() + 1 }
    }

    pub fn pack(self, vertex: Rank, length: Option<Length>) -> [u64; 2] {
        let stored = length.map_or(0, |length| length + 1);
        [stored << self.vertex_bits | u64::from(vertex), stored >> (64 - self.vertex_bits)]
    }

    /// A missing way has the length `Length::MAX`.
    #[inline(always)]
    pub fn unpack(self, [low, high]: [u64; 2]) -> Entry {
        let stored = low >> self.vertex_bits | high << (64 - self.vertex_bits);
        let pivot = (low & ((1 << self.vertex_bits) - 1)) as Rank;
        Entry { pivot, distance: stored.wrapping_sub(1) }
    }
}

impl IndexFile {
    /// The number of entries in the rows of the peeled vertices, on both sides.
    pub fn row_entries(&self) -> u64 {
        self.storage.rows(Table::OutRows) + self.storage.rows(Table::InRows)
    }

    /// The number of twins.
    pub fn twins(&self) -> u64 {
        self.storage.rows(Table::Originals)
    }

    /// Whether the vertex has a label of its own.
    pub fn is_labelled(&self, rank: Rank) -> Result<bool> {
        Ok(rank < self.periphery.core && self.fold(rank)?.is_none())
    }

    /// The vertex's original, if it is a twin.
    pub fn twin(&self, rank: Rank) -> Result<Option<Twin>> {
        let Some(row) = rank.checked_sub(self.periphery.first_twin) else { return Ok(None) };
        let original = self.storage.value(Table::Originals, row.into())?;
        let distance = self.storage.value(Table::TwinDistances, row.into())?.checked_sub(1);
        if original >= self.periphery.first_twin.into() || distance > Some(MAX_LENGTH) {
            return Err(self.storage.damaged("a twin has an impossible original"));
        }
        Ok(Some(Twin { original: original as Rank, distance }))
    }

    /// The vertex that stands for this one: its original, or else itself.
    pub(super) fn original(&self, rank: Rank) -> Result<Rank> {
        Ok(self.twin(rank)?.map_or(rank, |twin| twin.original))
    }

    /// The distance between two vertices that have one original.
    #[cold]
    pub(super) fn distance_among_twins(&self, source: Rank, target: Rank) -> Result<Length> {
        let twin = self.twin(source.max(target))?.filter(|_| source != target);
        Ok(twin.map_or(0, |twin| twin.distance.unwrap_or(Length::MAX)))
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

    /// The anchor of a leaf and the length of its arc on `side`, if it has that arc. Any other vertex
    /// stands for itself.
    pub fn stand_in(&self, rank: Rank, side: Side) -> Result<Option<(Rank, Length)>> {
        let Some(fold) = self.fold(rank)? else { return Ok(Some((rank, 0))) };
        let length = if side == Side::Out { fold.to_anchor } else { fold.from_anchor };
        Ok(length.map(|length| (fold.anchor, length)))
    }

    /// Calls `visit` with each vertex that the paths of a source (`Out`) or of a target (`In`) may
    /// go by, in order. That is a labelled vertex itself, a leaf's anchor, or the entries of a row.
    /// The vertex must be no twin.
    #[inline]
    pub(super) fn ways_up(
        &self,
        rank: Rank,
        end: Side,
        mut visit: impl FnMut(Entry),
    ) -> Result<()> {
        let Periphery { core, first_twin, packing, .. } = self.periphery;
        if rank < core {
            let Some((pivot, distance)) = self.stand_in(rank, end)? else { return Ok(()) };
            if pivot != rank && self.fold(pivot)?.is_some() {
                return Err(self.storage.damaged("a leaf hangs on a leaf"));
            }
            visit(Entry { pivot, distance });
            return Ok(());
        }
        let [low, high] = Table::rows(self.label_side(end));
        let mut last = None;
        for (place, at) in self.periphery.row(rank).enumerate() {
            let entry =
                packing.unpack([self.storage.value(low, at)?, self.storage.value(high, at)?]);
            let is_sound = last.replace(entry.pivot) < Some(entry.pivot)
                && entry.pivot < first_twin
                && (entry.pivot >= core || place < MAX_PORTALS)
                && entry.distance.wrapping_add(1) <= MAX_LENGTH + 1;
            if !is_sound {
                return Err(self.storage.damaged("a row has an impossible entry"));
            }
            if entry.distance != Length::MAX {
                visit(entry);
            }
        }
        Ok(())
    }
}
