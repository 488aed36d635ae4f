//! The arcs of the graph, in an index that stores them.
//!
//! They are [`GapList`]s, in both directions. A file with flag 8 has only those that leave each vertex,
//! as rows of two tables.

use std::borrow::Cow;
use std::ops::Range;

use super::IndexFile;
use super::changes::{ArcPatch, Patch, Tree};
use super::gap_list::GapList;
use super::leaves::LeafArc;
use super::record::{NO_PATH, OVERREAD};
use super::storage::Storage;
use super::table::{Column, Table};
use crate::fixed_width::number;
use crate::{Entry, Length, Rank, Result, Side};

/// The arcs that leave one vertex. Each is an entry whose pivot is the vertex that it leads to. In a
/// forged file that may be any number.
pub struct ArcRows<'a> {
    targets: Rows<'a>,
    lengths: Rows<'a>,
    unread: Range<usize>,
    of_leaves: &'a [LeafArc],
}

/// Some rows of a table.
struct Rows<'a> {
    column: Column,
    bytes: Cow<'a, [u8]>,
}

impl Rows<'_> {
    #[inline(always)]
    fn get(&self, row: usize) -> u64 {
        let width = self.column.width as usize;
        self.column.base.wrapping_add(number(&self.bytes[row * width..][..width]))
    }
}

impl Iterator for ArcRows<'_> {
    type Item = Entry;

    #[inline(always)]
    fn next(&mut self) -> Option<Entry> {
        let Some(row) = self.unread.next() else {
            return self.of_leaves.split_off_first().map(|&(_, arc)| arc);
        };
        Some(Entry { pivot: self.targets.get(row) as Rank, distance: self.lengths.get(row) })
    }
}

/// The lists of one direction.
#[derive(Clone, Copy)]
pub struct ArcLists<'a> {
    storage: &'a Storage,
    changes: Option<&'a Tree>,
    end: Side,
    starts: Table,
    bytes: &'a Column,
    /// A vertex, and the neighbour that its list is taken not to have.
    ignored: Option<[Rank; 2]>,
}

impl<'a> ArcLists<'a> {
    /// The number of lists.
    #[inline]
    pub fn vertices(&self) -> u64 {
        self.changes.map_or(self.storage.header.summary.vertices, |tree| tree.commit.tally.vertices)
    }

    /// The same lists as if `neighbour` had been removed from that of `vertex`.
    #[inline]
    pub fn without(self, vertex: Rank, neighbour: Rank) -> Self {
        ArcLists { ignored: Some([vertex, neighbour]), ..self }
    }

    /// Where a vertex's built list is. Its size says about how long it takes to read.
    #[inline(always)]
    pub fn span(&self, vertex: Rank) -> Result<Range<u64>> {
        if u64::from(vertex) >= self.storage.header.summary.vertices {
            return Ok(0..0);
        }
        let [start, end] = self.storage.two_values(self.starts, vertex.into())?;
        if start > end || end > self.bytes.rows {
            return Err(self.storage.damaged("its arcs are out of order"));
        }
        Ok(start..end)
    }

    /// Says that the list in `span` will soon be read.
    #[inline(always)]
    pub fn expect(&self, span: &Range<u64>) {
        if let Some(map) = self.storage.mapped() {
            crate::prefetch(map.as_ptr().wrapping_add((self.bytes.offset + span.start) as usize));
        }
    }

    /// The list in `span`.
    #[inline(always)]
    pub fn read(&self, span: Range<u64>) -> Result<GapList<'a>> {
        let len = (span.end - span.start) as usize;
        let padded = self.storage.table_bytes(self.bytes.offset + span.start, len, OVERREAD)?;
        Ok(GapList::new(padded, len, self.storage.header.summary.weighted))
    }

    /// How a vertex's arcs differ from the built ones.
    #[inline(always)]
    pub fn patch(&self, vertex: Rank) -> Result<Cow<'a, [ArcPatch]>> {
        let patch = match self.changes {
            Some(tree) => tree.patch(vertex, self.end)?,
            None => Cow::Borrowed(&[][..]),
        };
        Ok(match self.ignored {
            Some([owner, neighbour]) if owner == vertex => with_removal(&patch, neighbour).into(),
            _ => patch,
        })
    }

    /// Visits the arcs that a vertex has now, each as an entry whose pivot is its other end. Returns
    /// the size of its built list.
    #[inline(always)]
    pub fn for_each(&self, vertex: Rank, mut visit: impl FnMut(Entry)) -> Result<u64> {
        let span = self.span(vertex)?;
        let patch = self.patch(vertex)?;
        let mut unmet = &patch[..];
        self.read(span.clone())?.for_each(
            #[inline(always)]
            |arc| {
                while unmet.first().is_some_and(|changed| changed.vertex() < arc.pivot) {
                    unmet = &unmet[1..];
                }
                if unmet.first().is_none_or(|changed| changed.vertex() != arc.pivot) {
                    visit(arc);
                }
            },
        );
        patch.iter().filter_map(ArcPatch::live).for_each(visit);
        Ok(span.end - span.start)
    }

    /// The arcs that a vertex was built with, by rising neighbours.
    pub fn built(&self, vertex: Rank) -> Result<impl Iterator<Item = Entry> + use<'a>> {
        Ok(self.read(self.span(vertex)?)?.into_arcs())
    }

    /// All arcs that a vertex has had, with `patch` laid over the built ones, by rising neighbours.
    pub fn patched(
        &self,
        vertex: Rank,
        patch: Vec<ArcPatch>,
    ) -> Result<impl Iterator<Item = ArcPatch> + use<'a>> {
        let as_patch = |arc: Entry| ArcPatch::new(arc.pivot, arc.distance, arc.distance);
        let mut built = self.built(vertex)?.map(as_patch).peekable();
        let mut patch = patch.into_iter().peekable();
        Ok(std::iter::from_fn(move || {
            let Some(changed) = patch.peek().map(Patch::vertex) else { return built.next() };
            built.next_if(|arc| arc.vertex() < changed).or_else(|| {
                built.next_if(|arc| arc.vertex() == changed);
                patch.next()
            })
        }))
    }

    /// The arcs of [`Self::for_each`], by rising neighbours, for a reader that may stop early.
    pub fn live(&self, vertex: Rank) -> Result<impl Iterator<Item = Entry> + use<'a>> {
        Ok(self.patched(vertex, self.patch(vertex)?.into_owned())?.filter_map(|arc| arc.live()))
    }
}

fn with_removal(patch: &[ArcPatch], neighbour: Rank) -> Vec<ArcPatch> {
    let before = &patch[..patch.partition_point(|arc| arc.vertex() < neighbour)];
    let after = &patch[patch.partition_point(|arc| arc.vertex() <= neighbour)..];
    [before, &[ArcPatch::new(neighbour, NO_PATH, 0)], after].concat()
}

impl IndexFile {
    /// In an index with lists: the length that the arc from `tail` to `head` was built with, or
    /// [`NO_PATH`]. It is looked for from the lower end, whose list has the other near its start.
    pub fn built_arc(&self, [tail, head]: [Rank; 2]) -> Result<Length> {
        let lists = self.arc_lists(if head < tail { Side::Out } else { Side::In });
        Ok(lists.read(lists.span(tail.max(head))?)?.length_to(tail.min(head)).unwrap_or(NO_PATH))
    }

    /// In an index with lists: the arcs that leave each vertex (`Out`), or those that lead to it (`In`).
    #[inline]
    pub fn arc_lists(&self, end: Side) -> ArcLists<'_> {
        let [starts, bytes] = Table::arc_lists(self.label_side(end));
        let (storage, changes) = (&self.storage, self.changes.as_ref());
        ArcLists {
            storage,
            changes,
            end,
            starts,
            bytes: storage.header.column(bytes),
            ignored: None,
        }
    }

    /// In an index with rows: the arcs that leave a vertex.
    #[inline]
    pub fn arc_rows(&self, source: Rank) -> Result<ArcRows<'_>> {
        let [start, end] = self.storage.two_values(Table::ArcStarts, source.into())?;
        if start > end || end > self.storage.rows(Table::ArcTargets) {
            return Err(self.storage.damaged("its arcs are out of order"));
        }
        let count = (end - start) as usize;
        let rows = |table| -> Result<_> {
            let column = *self.storage.header.column(table);
            let len = count * column.width as usize;
            Ok(Rows { column, bytes: self.storage.table_bytes(column.offset_of(start), len, 0)? })
        };
        let leaf_arcs = match self.leaf_arcs.get() {
            Some(arcs) => arcs,
            None => self.leaves().arcs().map(|arcs| self.leaf_arcs.get_or_init(|| arcs))?,
        };
        let before = |vertex| leaf_arcs.partition_point(|&(from, _)| from < vertex);
        Ok(ArcRows {
            targets: rows(Table::ArcTargets)?,
            lengths: rows(Table::ArcLengths)?,
            unread: 0..count,
            of_leaves: &leaf_arcs[before(source)..before(source + 1)],
        })
    }
}
