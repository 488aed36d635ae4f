//! Messages by which a vertex changes other vertices' lists of neighbours.
//!
//! Those lists are on the disk. So the messages are sorted by their receiver, and merged into the lists
//! in one pass.

use hopdb_formats::sort::{Feeder, Sorted};
use hopdb_formats::{Length, Result};

use crate::Context;
use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, NO_ARC};
use crate::runtime::lasting_sort::{LastingSet, LastingSorter};
use crate::runtime::shards::{Input, Shard};

// A message is a vertex, a neighbour plus one, and four times a value plus one of these. With 0
// for the neighbour it removes the vertex itself, and comes before its other messages.
const GONE: u64 = 0;
const JOINED: u64 = 1;
const ARC_TO: u64 = 2;
const ARC_FROM: u64 = 3;

/// The count of the vertices below a vertex stops here, which keeps the messages narrow.
pub(super) const MOST_BELOW: u64 = 1023;

/// Messages that are being sent. Each thread sends them through an [`Outbox`].
pub(super) struct Changes<'a> {
    sorter: LastingSorter<'a>,
    directed: bool,
    longest: Length,
}

impl<'a> Changes<'a> {
    /// For arcs of at most `longest`. Up to two are alive together.
    pub fn new(context: &Context<'a>, graph: &Graph, longest: Length) -> Result<Self> {
        let longest = longest.min(graph.scale.longest_path);
        let largest = [graph.keys_end, graph.keys_end, longest.max(MOST_BELOW) << 2 | 3];
        Ok(Changes {
            sorter: context.lasting_sorter(largest, 2)?,
            directed: graph.directed,
            longest,
        })
    }

    pub fn outbox(&self) -> Outbox<'_> {
        Outbox { sorter: self.sorter.feeder(), directed: self.directed, longest: self.longest }
    }

    pub fn deliver(self) -> Result<Mail> {
        Ok(Mail { sorted: self.sorter.seal()?, directed: self.directed })
    }
}

/// One thread's way to send [`Changes`]. It must be finished.
pub(super) struct Outbox<'s> {
    sorter: Feeder<'s>,
    directed: bool,
    longest: Length,
}

impl Outbox<'_> {
    /// Tells `vertex` that `neighbour` is gone, and brings `below` more vertices under it.
    #[inline(always)]
    pub fn remove(&mut self, vertex: u64, neighbour: u64, below: u64) -> Result<()> {
        self.sorter.push([vertex, neighbour + 1, below.min(MOST_BELOW) << 2 | GONE])
    }

    /// Drops the list of `vertex`.
    pub fn remove_vertex(&mut self, vertex: u64) -> Result<()> {
        self.sorter.push([vertex, 0, GONE])
    }

    /// Makes two vertices neighbours, with arcs or without.
    #[inline(always)]
    pub fn join(&mut self, adjacent: Adjacent) -> Result<()> {
        if self.offer(adjacent)? {
            return Ok(());
        }
        self.sorter.push([adjacent.vertex, adjacent.neighbour + 1, JOINED])
    }

    /// Sends those of the two arcs that can be part of a shortest path. Returns whether any can.
    #[inline(always)]
    pub fn offer(&mut self, Adjacent { vertex, neighbour, to, from }: Adjacent) -> Result<bool> {
        if to <= self.longest {
            self.sorter.push([vertex, neighbour + 1, to << 2 | ARC_TO])?;
        }
        if from <= self.longest && self.directed {
            self.sorter.push([vertex, neighbour + 1, from << 2 | ARC_FROM])?;
        }
        Ok(to.min(from) <= self.longest)
    }

    pub fn finish(self) -> Result<()> {
        self.sorter.finish()
    }
}

/// All messages, once they are sorted.
pub(super) struct Mail {
    sorted: LastingSet,
    directed: bool,
}

impl Mail {
    /// For shards that get about equally many.
    pub fn as_input(&self) -> Input<'_> {
        Input::Sorted(&self.sorted)
    }

    pub fn inbox(&self, shard: &Shard) -> Result<Inbox> {
        let mut sorted = self.sorted.within(shard.keys())?;
        Ok(Inbox { next: sorted.read()?.unwrap_or(NO_MESSAGE), sorted, directed: self.directed })
    }
}

const NO_MESSAGE: [u64; 3] = [u64::MAX; 3];

/// One shard's messages, by vertex and then by neighbour.
pub(super) struct Inbox {
    sorted: Sorted,
    next: [u64; 3],
    directed: bool,
}

/// What becomes of one neighbour.
pub(super) enum Change {
    Joined(Adjacent),
    Gone { below: u64 },
}

impl Inbox {
    /// The vertex and the neighbour of the next message. Past the last, both exceed every key.
    #[inline(always)]
    fn next_pair(&self) -> (u64, u64) {
        (self.next[0], self.next[1].wrapping_sub(1))
    }

    /// Passes on the messages to the vertices before `vertex`.
    #[inline(always)]
    pub fn forward_before(&mut self, vertex: u64, later: &mut Outbox<'_>) -> Result<()> {
        while self.next[0] < vertex {
            later.sorter.push(self.next)?;
            self.next = self.sorted.read()?.unwrap_or(NO_MESSAGE);
        }
        Ok(())
    }

    /// Whether the next message removes `vertex`.
    #[inline(always)]
    pub fn take_removal(&mut self, vertex: u64) -> Result<bool> {
        let is_removed = self.next == [vertex, 0, GONE];
        if is_removed {
            self.next = self.sorted.read()?.unwrap_or(NO_MESSAGE);
        }
        Ok(is_removed)
    }

    /// The next pair, without any arcs yet, if it comes before `limit`.
    #[inline(always)]
    pub fn new_pair_before(&self, limit: (u64, u64)) -> Option<Adjacent> {
        let (vertex, neighbour) = self.next_pair();
        (self.next_pair() < limit).then_some(Adjacent {
            vertex,
            neighbour,
            to: NO_ARC,
            from: NO_ARC,
        })
    }

    /// Applies the messages about `adjacent`, which must be the next ones if there are any.
    #[inline(always)]
    pub fn apply(&mut self, mut adjacent: Adjacent) -> Result<Change> {
        let mut gone = None;
        while self.next_pair() == (adjacent.vertex, adjacent.neighbour) {
            let value = self.next[2] >> 2;
            match self.next[2] & 3 {
                GONE => gone = Some(Change::Gone { below: value }),
                ARC_TO => adjacent.to = adjacent.to.min(value),
                ARC_FROM => adjacent.from = adjacent.from.min(value),
                _ => {}
            }
            if !self.directed {
                adjacent.from = adjacent.to;
            }
            self.next = self.sorted.read()?.unwrap_or(NO_MESSAGE);
        }
        Ok(gone.unwrap_or(Change::Joined(adjacent)))
    }
}
