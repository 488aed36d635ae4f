//! The arcs of the graph, in an index that stores them.

use std::borrow::Cow;
use std::ops::Range;

use super::IndexFile;
use super::leaves::LeafArc;
use super::table::{Column, Table, number};
use crate::{Entry, Rank, Result};

/// The arcs that leave one vertex. Each is an entry whose pivot is the vertex that it leads to. In a
/// forged file that may be any number.
pub struct ArcList<'a> {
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

impl Iterator for ArcList<'_> {
    type Item = Entry;

    #[inline(always)]
    fn next(&mut self) -> Option<Entry> {
        let Some(row) = self.unread.next() else {
            return self.of_leaves.split_off_first().map(|&(_, arc)| arc);
        };
        Some(Entry { pivot: self.targets.get(row) as Rank, distance: self.lengths.get(row) })
    }
}

impl IndexFile {
    /// The arcs that leave a vertex.
    pub fn arcs(&self, source: Rank) -> Result<ArcList<'_>> {
        let start = self.storage.value(Table::ArcStarts, source.into())?;
        let end = self.storage.value(Table::ArcStarts, u64::from(source) + 1)?;
        if start > end || end > self.storage.rows(Table::ArcTargets) {
            return Err(self.storage.damaged("its arcs are out of order"));
        }
        let count = (end - start) as usize;
        let rows = |table| -> Result<_> {
            let column = *self.storage.header.column(table);
            let len = count * column.width as usize;
            Ok(Rows { column, bytes: self.storage.table_bytes(column.offset_of(start), len)? })
        };
        let leaf_arcs = match self.leaf_arcs.get() {
            Some(arcs) => arcs,
            None => self.leaves().arcs().map(|arcs| self.leaf_arcs.get_or_init(|| arcs))?,
        };
        let before = |vertex| leaf_arcs.partition_point(|&(from, _)| from < vertex);
        Ok(ArcList {
            targets: rows(Table::ArcTargets)?,
            lengths: rows(Table::ArcLengths)?,
            unread: 0..count,
            of_leaves: &leaf_arcs[before(source)..before(source + 1)],
        })
    }
}
