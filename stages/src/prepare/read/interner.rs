//! A table of fixed size that numbers texts as it first meets them.

use hopdb_formats::arena::Arena;
use hopdb_formats::{Name, Result};
use xxhash_rust::xxh3::xxh3_64;

pub(super) struct Interner {
    /// Open addressing, at most half full. A slot is some bits of a hash and a text's number plus one.
    slots: Arena<[u32; 2]>,
    /// How many of the slots are in use as the table: it doubles as it fills, to stay in the cache.
    width: usize,
    /// Text number `i` is `bytes[ends[i]..ends[i + 1]]`.
    ends: Arena<u32>,
    bytes: Arena<u8>,
    most_texts: usize,
    most_bytes: usize,
}

impl Interner {
    /// `most_texts` is a power of two.
    pub fn new(memory: usize, most_texts: usize) -> Result<Self> {
        let most_texts = 1 << (memory / 40).clamp(4, most_texts).ilog2();
        let most_bytes = memory.saturating_sub(20 * most_texts).min(1 << 30) + 2 * Name::MAX_BYTES;
        let mut ends = Arena::with_capacity(most_texts + 1)?;
        ends.push(0);
        let slots = Arena::zeroed(2 * most_texts)?;
        let bytes = Arena::with_capacity(most_bytes)?;
        Ok(Interner { slots, width: 8, ends, bytes, most_texts, most_bytes })
    }

    pub fn has_room_for_two(&self) -> bool {
        self.count() + 2 <= self.most_texts
            && self.bytes.len() + 2 * Name::MAX_BYTES <= self.most_bytes
    }

    pub fn clear(&mut self) {
        self.slots[..self.width].fill([0; 2]);
        self.ends.truncate(1);
        self.bytes.truncate(0);
    }

    /// The text's number, and whether it is new.
    pub fn intern(&mut self, text: &[u8]) -> (u32, bool) {
        let (slot, tag) = self.find(text);
        if let Some(number) = self.slots[slot][1].checked_sub(1) {
            return (number, false);
        }
        self.bytes.extend_from_slice(text);
        self.ends.push(self.bytes.len() as u32);
        self.slots[slot] = [tag, self.count() as u32];
        if 2 * self.count() > self.width {
            self.widen();
        }
        (self.count() as u32 - 1, true)
    }

    fn count(&self) -> usize {
        self.ends.len() - 1
    }

    fn text(&self, number: usize) -> &[u8] {
        &self.bytes[self.ends[number] as usize..self.ends[number + 1] as usize]
    }

    /// The slot that holds the text, or else the empty one where it belongs; and its tag.
    fn find(&self, text: &[u8]) -> (usize, u32) {
        let hash = xxh3_64(text);
        let mut slot = hash as usize;
        let tag = (hash >> 32) as u32;
        loop {
            slot = (slot + 1) & (self.width - 1);
            let [found_tag, found] = self.slots[slot];
            if found == 0 || (found_tag == tag && self.text(found as usize - 1) == text) {
                return (slot, tag);
            }
        }
    }

    fn widen(&mut self) {
        self.slots[..self.width].fill([0; 2]);
        self.width *= 2;
        for number in 0..self.count() {
            let (slot, tag) = self.find(self.text(number));
            self.slots[slot] = [tag, number as u32 + 1];
        }
    }
}
