//! The leaves of format 1: vertices in the midst of the core that have one neighbour and no label.
//!
//! A query sees a leaf as a vertex with one portal, and its arcs as if they were stored.

use super::record::NO_PATH;
use super::storage::Storage;
use super::table::Table;
use crate::{Entry, Fold, MAX_LENGTH, Rank, Result, Side};

/// An arc between a leaf and its anchor: where it starts, and where it leads.
pub(super) type LeafArc = (Rank, Entry);

pub(super) struct Leaves<'a>(pub &'a Storage);

impl Leaves<'_> {
    /// No rank before this is a leaf.
    #[inline]
    pub fn first(&self) -> u64 {
        self.0.header.summary.vertices - self.0.rows(Table::Anchors)
    }

    /// The vertex's fold, if it is a leaf.
    #[inline]
    pub fn fold(&self, rank: Rank) -> Result<Option<Fold>> {
        let Some(row) = u64::from(rank).checked_sub(self.first()) else { return Ok(None) };
        let Some(anchor) = self.0.value(Table::Anchors, row)?.checked_sub(1) else {
            return Ok(None);
        };
        let to_anchor = self.0.value(Table::ToAnchor, row)?.checked_sub(1);
        let from_anchor = self.0.value(Table::FromAnchor, row)?.checked_sub(1);
        if anchor >= rank.into() || to_anchor.max(from_anchor) > Some(MAX_LENGTH) {
            return Err(self.0.damaged("a leaf has an impossible anchor"));
        }
        Ok(Some(Fold { anchor: anchor as Rank, to_anchor, from_anchor }))
    }

    /// If the vertex is a leaf: its anchor, and the length of its arc on `side` or [`NO_PATH`].
    #[inline]
    pub fn way_to_anchor(&self, rank: Rank, side: Side) -> Result<Option<Entry>> {
        let Some(fold) = self.fold(rank)? else { return Ok(None) };
        if self.fold(fold.anchor)?.is_some() {
            return Err(self.0.damaged("a leaf hangs on a leaf"));
        }
        let length = if side == Side::Out { fold.to_anchor } else { fold.from_anchor };
        Ok(Some(Entry { pivot: fold.anchor, distance: length.unwrap_or(NO_PATH) }))
    }

    /// All their arcs, in order.
    pub fn arcs(&self) -> Result<Vec<LeafArc>> {
        let mut arcs = Vec::new();
        for leaf in self.first() as Rank..self.0.header.summary.vertices as Rank {
            if let Some(Fold { anchor, to_anchor, from_anchor }) = self.fold(leaf)? {
                arcs.extend(to_anchor.map(|distance| (leaf, Entry { pivot: anchor, distance })));
                arcs.extend(from_anchor.map(|distance| (anchor, Entry { pivot: leaf, distance })));
            }
        }
        arcs.sort_unstable();
        Ok(arcs)
    }
}
