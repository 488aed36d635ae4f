//! One record, and which body it has.

use std::hint::select_unpredictable;

use super::bit_parallel::{Roots, Tuples};
use super::dense::MAX_DENSE_PIVOTS;
use super::levelled::{EMPTY_BODY, Levelled};
use super::listed::Listed;
use super::packed::Packed;
use super::wide::Wide;
use crate::{Entry, Length, Rank, Side};

/// The start of a record's checksum, which ties the record to its place.
pub fn checksum(owner: Rank, side: Side) -> crc32fast::Hasher {
    crc32fast::Hasher::new_with_initial(if side == Side::Out { owner } else { !owner })
}

/// An upper bound on the size of so many records with so many entries in all.
pub fn most_bytes(records: u64, entries: u64) -> u64 {
    const A_RECORD: u64 = MAX_DENSE_PIVOTS as u64 + 128;
    const AN_ENTRY: u64 = 24;
    records * A_RECORD + entries * AN_ENTRY
}

/// The most portals of one vertex.
pub const MAX_PORTALS: usize = 32;

/// What all the records of an index have in common.
pub struct Layout {
    /// The size of a body's dense part.
    pub dense_bytes: usize,
    /// Whether the bodies that are not wide are listed ones. If not, they are levelled or packed.
    pub has_lists: bool,
    pub roots: Option<Roots>,
}

impl Layout {
    pub fn new(dense_pivots: u32, has_lists: bool, roots: Option<Roots>) -> Self {
        let dense_bytes = dense_pivots as usize / if has_lists { 1 } else { 2 };
        Layout { dense_bytes, has_lists, roots }
    }
}

/// One label, as it lies in memory.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    /// The vertex whose label it is.
    pub owner: Rank,
    /// The record, and at least 128 bytes of whatever follows it.
    pub padded: &'a [u8],
    /// The size of the record without its checksum.
    pub len: usize,
}

/// A labelled vertex through which the paths of one end of a query may go.
#[derive(Clone, Copy)]
pub struct Portal<'a> {
    /// Its label.
    pub record: Record<'a>,
    /// How far it is from that end.
    pub away: Length,
}

impl<'a> Portal<'a> {
    /// A label without entries is given the bytes of a levelled body, which spares the joins a branch.
    #[inline(always)]
    pub fn new(record: Record<'a>, away: Length) -> Self {
        let padded = select_unpredictable(record.len == 0, &EMPTY_BODY[..], record.padded);
        Portal { record: Record { padded, ..record }, away }
    }
}

pub(super) enum Body<'a> {
    Levelled(Levelled<'a>),
    Packed(Packed<'a>),
    Listed(Listed<'a>),
    Wide(Wide<'a>),
}

impl<'a> Record<'a> {
    /// Whether the record's parts add up to its size. The other methods rely on it.
    pub(in crate::index) fn is_well_framed(self, layout: &Layout) -> bool {
        let bytes = &self.padded[..self.len];
        let body = match &layout.roots {
            Some(roots) => roots.split(bytes).map(|(body, _)| body),
            None => Some(bytes),
        };
        body.is_some_and(|body| match body.first() {
            None => false,
            Some(&head) if Wide::has_head(head) => Wide::is_well_framed(body),
            Some(_) if layout.has_lists => Listed::is_well_framed(body, layout.dense_bytes),
            Some(&head) if Packed::has_head(head) => {
                Packed::is_well_framed(body, layout.dense_bytes)
            }
            Some(_) => Levelled::is_well_framed(body, layout.dense_bytes),
        })
    }

    /// Whether the body's lists are in the order that joins rely on.
    pub(in crate::index) fn is_in_order(self, layout: &Layout) -> bool {
        match self.body(layout) {
            Body::Levelled(levelled) => levelled.is_in_order(),
            Body::Packed(packed) => packed.unpacked(&mut Vec::new()).is_in_order(),
            Body::Listed(listed) => listed.is_in_order(),
            Body::Wide(wide) => wide.is_in_order(),
        }
    }

    /// Appends the entries, in no set order.
    pub(in crate::index) fn entries(self, layout: &Layout, out: &mut Vec<Entry>) {
        self.body(layout).for_each(|entry| out.push(entry));
        if let Some(roots) = &layout.roots {
            self.tuples(roots).entries(out);
        }
    }

    /// The number of entries stored, of which each tuple is one.
    pub(in crate::index) fn stored_entries(self, layout: &Layout) -> u64 {
        let mut count = layout.roots.as_ref().map_or(0, |roots| self.tuples(roots).count());
        self.body(layout).for_each(|_| count += 1);
        count
    }

    /// The first byte, unless the label is empty.
    #[inline(always)]
    pub(super) fn head(self) -> Option<u8> {
        (self.len > 0).then(|| self.padded[0])
    }

    /// An empty label has a wide body.
    #[inline(always)]
    pub(super) fn body(self, layout: &Layout) -> Body<'a> {
        match self.head().filter(|&head| !Wide::has_head(head)) {
            Some(_) if layout.has_lists => {
                Body::Listed(Listed::new(self.padded, layout.dense_bytes))
            }
            Some(head) if Packed::has_head(head) => {
                Body::Packed(Packed::new(self.padded, layout.dense_bytes))
            }
            Some(_) => Body::Levelled(Levelled::new(self.padded, layout.dense_bytes)),
            None => {
                let bytes = &self.padded[..self.len];
                let split = layout.roots.as_ref().and_then(|roots| roots.split(bytes));
                Body::Wide(Wide::new(split.map_or(bytes, |(body, _)| body)))
            }
        }
    }

    pub(super) fn tuples(self, roots: &'a Roots) -> Tuples<'a> {
        roots.split(&self.padded[..self.len]).map_or(Tuples::none(roots), |(_, tuples)| tuples)
    }
}

impl Body<'_> {
    #[inline]
    pub fn for_each(&self, visit: impl FnMut(Entry)) {
        match self {
            Body::Levelled(levelled) => levelled.for_each(visit),
            Body::Packed(packed) => packed.unpacked(&mut Vec::new()).for_each(visit),
            Body::Listed(listed) => listed.for_each(visit),
            Body::Wide(wide) => wide.entries().for_each(visit),
        }
    }
}
