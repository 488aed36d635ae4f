//! Records: the bytes of one label, and the join of two.
//!
//! A record is a compact or a wide body, then the bit-parallel tuples if the index has roots,
//! then a checksum. An empty label has no record.

mod bit_parallel;
mod compact;
mod levels;
mod loops;
mod wide;

pub(super) use bit_parallel::{Roots, TupleEncoder};
pub(super) use compact::{ABSENT, CompactEncoder, MAX_DENSE_PIVOTS, dense_pivots};
pub(super) use loops::{FAR, Kernel, Pivots};
pub(super) use wide::{BLOCK_ENTRIES, Wide, WideEncoder};

use crate::{Entry, Length, Rank, Side};
use bit_parallel::Tuples;
use compact::Compact;

/// A kernel may load this many bytes past the end of a record. The file ends with as many zeros.
pub(super) const OVERREAD: usize = 128;

/// The length of a path that does not exist. Sums saturate at it, and no real sum reaches it.
pub(super) const NO_PATH: Length = Length::MAX;

/// The start of a record's checksum, which ties the record to its place.
pub(super) fn checksum(owner: Rank, side: Side) -> crc32fast::Hasher {
    crc32fast::Hasher::new_with_initial(if side == Side::Out { owner } else { !owner })
}

/// An upper bound on the size of so many records with so many entries in all.
pub(super) fn most_bytes(records: u64, entries: u64) -> u64 {
    const A_RECORD: u64 = MAX_DENSE_PIVOTS as u64 / 2 + 128;
    const AN_ENTRY: u64 = 24;
    records * A_RECORD + entries * AN_ENTRY
}

/// What all the records of an index have in common.
pub(super) struct Layout {
    pub dense_bytes: usize,
    pub roots: Option<Roots>,
}

/// One label, as it lies in memory.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub owner: Rank,
    /// The record, and at least [`OVERREAD`] bytes of whatever follows it.
    pub padded: &'a [u8],
    /// The size of the record without its checksum.
    pub len: usize,
}

enum Body<'a> {
    Compact(Compact<'a>),
    Wide(Wide<'a>),
}

impl<'a> Record<'a> {
    /// Whether the record's parts add up to its size. The other methods rely on it.
    pub fn is_well_framed(self, layout: &Layout) -> bool {
        let bytes = &self.padded[..self.len];
        let body = match &layout.roots {
            Some(roots) => roots.split(bytes).map(|(body, _)| body),
            None => Some(bytes),
        };
        body.is_some_and(|body| match body.first() {
            Some(&head) if Wide::has_head(head) => Wide::is_well_framed(body),
            Some(_) => Compact::is_well_framed(body, layout.dense_bytes),
            None => false,
        })
    }

    /// Whether the body's lists are in the order that joins rely on.
    pub fn is_in_order(self, layout: &Layout) -> bool {
        match self.body(layout) {
            Body::Compact(compact) => compact.is_in_order(),
            Body::Wide(wide) => wide.is_in_order(),
        }
    }

    /// Appends the entries, in no set order. With `implied`, also the walks to bit-parallel roots
    /// that are no entries but that the join makes use of.
    pub fn entries(self, layout: &Layout, implied: bool, out: &mut Vec<Entry>) {
        self.body(layout).for_each(|entry| out.push(entry));
        if let Some(roots) = &layout.roots {
            self.tuples(roots).entries(self.owner, implied, out);
        }
    }

    /// The number of entries stored, of which each tuple is one.
    pub fn stored_entries(self, layout: &Layout) -> u64 {
        let mut count = layout.roots.as_ref().map_or(0, |roots| self.tuples(roots).count());
        self.body(layout).for_each(|_| count += 1);
        count
    }

    /// The shortest walk between the two owners by way of a pivot of both, or of one owner that
    /// is the other's pivot. The owners differ.
    #[inline(always)]
    pub fn join(self, other: Record<'a>, layout: &Layout, kernel: impl Kernel) -> Length {
        let (high, low) = if self.owner < other.owner { (self, other) } else { (other, self) };
        let best = match &layout.roots {
            Some(roots) => Self::join_tuples(high, low, roots),
            None => NO_PATH,
        };
        match (high.body(layout), low.body(layout)) {
            (Body::Compact(a), Body::Compact(b)) => {
                b.distance_to(high.owner, a.join(&b, best, kernel), kernel)
            }
            (Body::Wide(a), Body::Wide(b)) => {
                best.min(b.distance_to(high.owner)).min(kernel.join_wide(&a, &b))
            }
            (Body::Compact(a), Body::Wide(b)) => {
                best.min(b.distance_to(high.owner)).min(probe(a, b))
            }
            (Body::Wide(a), Body::Compact(b)) => {
                b.distance_to(high.owner, best, kernel).min(probe(b, a))
            }
        }
    }

    fn join_tuples(high: Record<'_>, low: Record<'_>, roots: &Roots) -> Length {
        let tuples = low.tuples(roots);
        tuples.distance_to(high.owner).min(tuples.join(&high.tuples(roots)))
    }

    #[inline(always)]
    fn body(self, layout: &Layout) -> Body<'a> {
        if self.len > 0 && !Wide::has_head(self.padded[0]) {
            return Body::Compact(Compact::new(self.padded, layout.dense_bytes));
        }
        let bytes = &self.padded[..self.len];
        let split = layout.roots.as_ref().and_then(|roots| roots.split(bytes));
        Body::Wide(Wide::new(split.map_or(bytes, |(body, _)| body)))
    }

    fn tuples(self, roots: &'a Roots) -> Tuples<'a> {
        roots.split(&self.padded[..self.len]).map_or(Tuples::none(roots), |(_, tuples)| tuples)
    }
}

impl Body<'_> {
    fn for_each(&self, visit: impl FnMut(Entry)) {
        match self {
            Body::Compact(compact) => compact.for_each(visit),
            Body::Wide(wide) => wide.entries().for_each(visit),
        }
    }
}

/// The join of two bodies of different kinds: looks each entry up in the wide one.
#[inline(never)]
fn probe(compact: Compact<'_>, wide: Wide<'_>) -> Length {
    let mut best = NO_PATH;
    if wide.slots() > 0 {
        compact.for_each(|Entry { pivot, distance }| {
            if distance < best {
                best = best.min(distance.saturating_add(wide.distance_to(pivot)));
            }
        });
    }
    best
}
