//! The vertices that have no label: the peeled ones with their rows, and the twins.
//!
//! The peeled vertices are ranked by the number of entries in their rows. So a row's place follows
//! from its rank, and finding it costs no cache miss.

use std::ops::Range;

use super::IndexFile;
use super::storage::{BitSet, Storage};
use super::table::Table;
use crate::{Entry, Length, MAX_LENGTH, Rank, Result, Twin};

/// The most entries of a row.
pub const MAX_ROW: usize = 128;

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
    /// An index with `new_vertices` has no twins. Each counts as peeled, with an empty row.
    pub fn read(storage: &Storage, new_vertices: u64) -> Result<Self> {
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
            first_twin: (first_twin + new_vertices) as Rank,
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
    /// The number of vertices in the core, which have the first ranks.
    #[inline(always)]
    pub fn core(&self) -> Rank {
        self.periphery.core
    }

    /// Every vertex before this rank has a label.
    pub fn first_without_label(&self) -> Rank {
        self.periphery.core.min(self.leaves().first() as Rank)
    }

    /// The rank past the last vertex that is no twin.
    #[inline(always)]
    pub fn first_twin(&self) -> Rank {
        self.periphery.first_twin
    }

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
        Ok(rank < self.periphery.core && self.leaves().fold(rank)?.is_none())
    }

    /// The vertex's original, if it is a twin.
    #[inline]
    pub fn twin(&self, rank: Rank) -> Result<Option<Twin>> {
        let row = rank.checked_sub(self.periphery.first_twin).filter(|_| self.twins() > 0);
        let Some(row) = row else { return Ok(None) };
        let original = self.storage.value(Table::Originals, row.into())?;
        let distance = self.storage.value(Table::TwinDistances, row.into())?.checked_sub(1);
        if original >= self.periphery.first_twin.into() || distance > Some(MAX_LENGTH) {
            return Err(self.storage.damaged("a twin has an impossible original"));
        }
        Ok(Some(Twin { original: original as Rank, distance }))
    }

    /// The vertex that stands for this one: its original, or else itself.
    #[inline]
    pub fn original(&self, rank: Rank) -> Result<Rank> {
        Ok(self.twin(rank)?.map_or(rank, |twin| twin.original))
    }

    /// Calls `visit` with each twin and its original, and returns a bit for each original. It fails
    /// unless the twins of one original lie together.
    pub fn visit_twins(&self, mut visit: impl FnMut(Rank, Rank)) -> Result<BitSet> {
        let originals = BitSet::new(self.summary().vertices);
        let mut last = None;
        for twin in self.periphery.first_twin..self.summary().vertices as Rank {
            let original = self.original(twin)?;
            if last.replace(original) != Some(original) && originals.contains(original.into()) {
                return Err(self.storage.damaged("the twins of one vertex lie apart"));
            }
            originals.insert(original.into());
            visit(twin, original);
        }
        Ok(originals)
    }
}
