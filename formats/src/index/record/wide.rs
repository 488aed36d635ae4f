//! The wide body, which holds any label.
//!
//! ```text
//! head | 8 pivots, 8 distances | 8 pivots, 8 distances | ...
//! ```
//!
//! Entries are in pivot order, and the last one is repeated to fill its block. So the body can be
//! written as a stream, and joined a block at a time with no special case for its end.

use crate::fixed_width::{number, put_number};
use crate::index::table::width_of;
use crate::{Entry, Length, Rank};

pub const BLOCK_ENTRIES: usize = 8;

/// In the head's low nibble, where a levelled body has its number of near levels.
const WIDE: u8 = 0x0F;
const FOUR_BYTE_PIVOTS: u8 = 0x40;
/// With this bit too, the body is a listed one.
const LISTED: u8 = 0x80;

#[derive(Clone, Copy)]
pub struct Wide<'a> {
    pub pivot_width: usize,
    pub distance_width: usize,
    blocks: &'a [u8],
    block_count: usize,
}

impl<'a> Wide<'a> {
    #[inline(always)]
    pub const fn has_head(head: u8) -> bool {
        head & (WIDE | LISTED) == WIDE
    }

    pub fn is_well_framed(body: &[u8]) -> bool {
        let wide = Wide::new(body);
        wide.block_count * wide.block_bytes() == wide.blocks.len()
    }

    /// No bytes at all are a body without entries.
    pub fn new(body: &'a [u8]) -> Self {
        let (&head, blocks) = body.split_first().unwrap_or((&WIDE, &[]));
        let (pivot_width, distance_width) = widths(head);
        let block_count = blocks.len() / (BLOCK_ENTRIES * (pivot_width + distance_width));
        Wide { pivot_width, distance_width, blocks, block_count }
    }

    #[inline(always)]
    fn block_bytes(&self) -> usize {
        BLOCK_ENTRIES * (self.pivot_width + self.distance_width)
    }

    /// The number of entries, with the repeats at the end.
    #[inline(always)]
    pub fn slots(&self) -> usize {
        self.block_count * BLOCK_ENTRIES
    }

    /// The pivots and the distances of the block that holds `slot`.
    #[inline(always)]
    pub fn block(&self, slot: usize) -> (&'a [u8], &'a [u8]) {
        let block = &self.blocks[slot / BLOCK_ENTRIES * self.block_bytes()..][..self.block_bytes()];
        block.split_at(BLOCK_ENTRIES * self.pivot_width)
    }

    #[inline(always)]
    pub fn pivot(&self, slot: usize) -> Rank {
        let width = self.pivot_width;
        number(&self.block(slot).0[slot % BLOCK_ENTRIES * width..][..width]) as Rank
    }

    #[inline(always)]
    pub fn distance(&self, slot: usize) -> Length {
        let width = self.distance_width;
        number(&self.block(slot).1[slot % BLOCK_ENTRIES * width..][..width])
    }

    fn entry(&self, slot: usize) -> Entry {
        Entry { pivot: self.pivot(slot), distance: self.distance(slot) }
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let mut len = self.slots();
        while len % BLOCK_ENTRIES != 1 && len > 0 && self.entry(len - 1) == self.entry(len - 2) {
            len -= 1;
        }
        (0..len).map(|slot| self.entry(slot))
    }

    /// Visits every slot, the repeats at the end too.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(Entry)) {
        #[inline(always)]
        fn each<const P: usize>(blocks: &[u8], visit: &mut impl FnMut(Entry)) {
            for block in blocks.chunks_exact(BLOCK_ENTRIES * (P + 1)) {
                let (pivots, distances) = block.split_at(BLOCK_ENTRIES * P);
                for (pivot, &distance) in pivots.as_chunks::<P>().0.iter().zip(distances) {
                    visit(Entry { pivot: number(pivot) as Rank, distance: distance.into() });
                }
            }
        }
        match (self.pivot_width, self.distance_width) {
            (2, 1) => each::<2>(self.blocks, &mut visit),
            (4, 1) => each::<4>(self.blocks, &mut visit),
            _ => (0..self.slots()).for_each(|slot| visit(self.entry(slot))),
        }
    }

    pub fn distance_to(&self, pivot: Rank) -> Length {
        let mut first = 0;
        let mut len = self.slots();
        while len > 1 {
            let half = len / 2;
            first += if self.pivot(first + half) <= pivot { half } else { 0 };
            len -= half;
        }
        if len == 1 && self.pivot(first) == pivot { self.distance(first) } else { Length::MAX }
    }

    pub fn is_in_order(&self) -> bool {
        self.entries().is_sorted_by_key(|entry| entry.pivot)
    }
}

#[inline(always)]
fn widths(head: u8) -> (usize, usize) {
    (if head & FOUR_BYTE_PIVOTS == 0 { 2 } else { 4 }, 1 << (head >> 4 & 3))
}

#[derive(Default)]
pub struct WideEncoder {
    head: u8,
    block: [Entry; BLOCK_ENTRIES],
    count: usize,
}

impl WideEncoder {
    /// Starts the body of a label whose distances are at most `longest`.
    pub fn begin(&mut self, owner: Rank, longest: Length, out: &mut Vec<u8>) {
        let log_width = width_of(longest).next_power_of_two().ilog2() as u8;
        self.head = WIDE | log_width << 4 | if owner > 1 << 16 { FOUR_BYTE_PIVOTS } else { 0 };
        self.count = 0;
        out.push(self.head);
    }

    #[inline]
    pub fn push(&mut self, entry: Entry, out: &mut Vec<u8>) {
        self.block[self.count % BLOCK_ENTRIES] = entry;
        self.count += 1;
        if self.count.is_multiple_of(BLOCK_ENTRIES) {
            self.put_block(out);
        }
    }

    /// Returns the number of entries.
    pub fn end(&mut self, out: &mut Vec<u8>) -> u64 {
        let filled = self.count % BLOCK_ENTRIES;
        if filled > 0 {
            let last = self.block[filled - 1];
            self.block[filled..].fill(last);
            self.put_block(out);
        }
        self.count as u64
    }

    fn put_block(&self, out: &mut Vec<u8>) {
        let (pivot_width, distance_width) = widths(self.head);
        self.block.iter().for_each(|entry| put_number(entry.pivot.into(), pivot_width, out));
        self.block.iter().for_each(|entry| put_number(entry.distance, distance_width, out));
    }
}
