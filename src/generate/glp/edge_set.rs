//! The set of edges that the generator has made, to tell a repeat from a new one.

use std::hint::black_box;

use hopdb_formats::Result;
use hopdb_formats::arena::Arena;

use super::{ADVICE, Edge, ordered};
use hopdb_stages::runtime::random::{scale, scramble};

/// No edge has this key, since no edge is a loop.
const EMPTY: u64 = 0;

/// A hash set of fixed size with linear probing, so that a look-up's address is known in advance.
pub struct EdgeSet {
    slots: Arena<u64>,
    len: u64,
    /// Every edge before this one, by newer end and then by older end, is in the set.
    maybe_absent: Edge,
}

impl EdgeSet {
    pub fn new(most_edges: u64) -> Result<Self> {
        let slots = Arena::unbudgeted(most_edges + most_edges / 3 + 1, ADVICE)?;
        Ok(EdgeSet { slots, len: 0, maybe_absent: (0, 1) })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline]
    pub fn contains(&self, edge: Edge) -> bool {
        self.slots[self.find(key(edge))] != EMPTY
    }

    /// Adds the edge, and tells whether it is new.
    #[inline]
    pub fn insert(&mut self, edge: Edge) -> bool {
        let slot = self.find(key(edge));
        let is_new = std::mem::replace(&mut self.slots[slot], key(edge)) == EMPTY;
        self.len += u64::from(is_new);
        is_new
    }

    /// Brings the slots of `pairs` into the cache. The reads are independent, so their misses overlap.
    pub fn warm(&self, pairs: &[(u32, u32)]) {
        let slots = &*self.slots;
        black_box(pairs.iter().fold(0, |sum, &pair| sum ^ slots[self.home(key(ordered(pair)))]));
    }

    /// The absent edge among the oldest vertices. All calls together take linear time.
    pub fn oldest_absent(&mut self) -> Edge {
        while self.contains(self.maybe_absent) {
            let (older, newer) = self.maybe_absent;
            self.maybe_absent = if older + 1 < newer { (older + 1, newer) } else { (0, newer + 1) };
        }
        self.maybe_absent
    }

    #[inline]
    fn home(&self, key: u64) -> usize {
        scale(scramble(key), self.slots.len() as u64) as usize
    }

    /// The slot that holds `key`, or else the empty one where it belongs.
    #[inline]
    fn find(&self, key: u64) -> usize {
        let slots = &*self.slots;
        let mut slot = self.home(key);
        while slots[slot] != key && slots[slot] != EMPTY {
            slot = if slot + 1 == slots.len() { 0 } else { slot + 1 };
        }
        slot
    }
}

#[inline]
fn key((older, newer): Edge) -> u64 {
    (u64::from(older) << 32) | u64::from(newer)
}
