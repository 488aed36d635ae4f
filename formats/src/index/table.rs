//! Tables: everything in an index but its labels is a column of whole numbers.

use crate::Side;

/// The tables that this version knows. The number is the table's kind in the header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Table {
    /// By dictionary position: a name that is a number, less that position.
    Numbers,
    /// For each name that is a text: where it ends in `TextBytes`.
    TextEnds,
    /// The texts, one byte a row.
    TextBytes,
    /// By dictionary position: the rank.
    Ranks,
    /// By rank: the dictionary position.
    Positions,
    /// By rank, from the first leaf on: the anchor plus one, or zero for no leaf.
    Anchors,
    /// Beside `Anchors`: the length of the arc to the anchor plus one, or zero for no arc.
    ToAnchor,
    /// Beside `Anchors`: the same for the arc from the anchor.
    FromAnchor,
    /// By rank, and one more: the first row of the vertex's arcs.
    ArcStarts,
    /// By arc: its target.
    ArcTargets,
    /// By arc: its length.
    ArcLengths,
    /// For each bit-parallel root: its rank, the number of its neighbours, and their ranks.
    Roots,
    /// By rank, up to the last stored label and one more: where the out-label's record starts.
    OutStarts,
    /// The same for in-labels.
    InStarts,
    /// For each number of entries from 0: the first rank whose row has that many. Then the first twin.
    RowClasses,
    /// By row and entry: the vertex, and above it the low bits of the length to it plus one.
    OutRows,
    /// Beside `OutRows`: the other bits of that length.
    OutRowsHigh,
    /// The same as `OutRows` for the length from the vertex, if the graph is directed.
    InRows,
    /// Beside `InRows`.
    InRowsHigh,
    /// By rank, from the first twin on: its original.
    Originals,
    /// Beside `Originals`: the distance between the two plus one, or zero for no path.
    TwinDistances,
    /// In a partial index, one row: the number of pivots.
    Pivots,
    /// By rank, and one more: where the list of the arcs that leave the vertex starts.
    OutListStarts,
    /// Those lists, one byte a row.
    OutLists,
    /// The same as `OutListStarts` for the arcs that lead to it, if the graph is directed.
    InListStarts,
    /// Their lists.
    InLists,
    /// In an updatable index: the options of its build.
    Recipe,
}

impl Table {
    pub const COUNT: usize = Table::Recipe as usize + 1;

    /// The starts and the bytes of the lists of arcs on `side`.
    #[inline]
    pub fn arc_lists(side: Side) -> [Table; 2] {
        match side {
            Side::Out => [Table::OutListStarts, Table::OutLists],
            Side::In => [Table::InListStarts, Table::InLists],
        }
    }

    #[inline]
    pub fn starts(side: Side) -> Table {
        if side == Side::Out { Table::OutStarts } else { Table::InStarts }
    }

    /// The two tables of the rows on `side`.
    pub fn rows(side: Side) -> [Table; 2] {
        match side {
            Side::Out => [Table::OutRows, Table::OutRowsHigh],
            Side::In => [Table::InRows, Table::InRowsHigh],
        }
    }
}

/// Where a table is. Row `i` holds `base` plus the `width` bytes at `offset + i * width`, so a
/// table whose rows are all equal takes no room.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Column {
    pub offset: u64,
    pub rows: u64,
    pub base: u64,
    pub width: u32,
}

impl Column {
    #[inline(always)]
    pub fn offset_of(&self, row: u64) -> u64 {
        self.offset + row * u64::from(self.width)
    }

    /// The most that a row can exceed `base` by.
    #[inline(always)]
    pub fn span(&self) -> u64 {
        !u64::MAX.unbounded_shl(8 * self.width)
    }
}

/// The fewest bytes that hold `value`.
pub(super) fn width_of(value: u64) -> usize {
    (u64::BITS - value.leading_zeros()).div_ceil(8) as usize
}
