//! The search from some vertices outwards, which settles the vertices nearest first.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::ops::Range;

use hopdb_formats::{Entry, Length, Rank, Result, Side};

use super::reached::Lengths;
use crate::query::{Engine, Heading, NO_PATH};

/// About the nanoseconds for a vertex and for an arc: without weights, and with them.
const VERTEX_COST: [u64; 2] = [40, 150];
const ARC_COST: [u64; 2] = [3, 6];

/// One search.
pub(in crate::query) struct Spread<'a> {
    /// Where it starts, and at which lengths. Without weights they are all the same.
    pub origins: &'a [Entry],
    pub heading: Heading<'a>,
    /// It goes only by these vertices.
    pub among: Range<Rank>,
    /// It goes no farther.
    pub radius: Length,
    /// It gives up after about this many nanoseconds.
    pub budget: u64,
}

/// `vertex` as the origin of a search.
pub(in crate::query) fn origin(vertex: Rank) -> Entry {
    Entry { pivot: vertex, distance: 0 }
}

/// The vertices that are reached and not yet settled.
enum Queue {
    Hops(VecDeque<Rank>),
    Lengths(BinaryHeap<Reverse<(Length, Rank)>>),
}

impl Queue {
    #[inline(always)]
    fn push(&mut self, vertex: Rank, length: Length) {
        match self {
            Queue::Hops(queue) => queue.push_back(vertex),
            Queue::Lengths(heap) => heap.push(Reverse((length, vertex))),
        }
    }

    #[inline(always)]
    fn pop(&mut self, lengths: &(impl Lengths + ?Sized), vertices: usize) -> Option<Rank> {
        let heap = match self {
            Queue::Hops(queue) => return queue.pop_front(),
            Queue::Lengths(heap) => heap,
        };
        let is_current = |&Reverse((length, vertex)): &_| length == lengths.get(vertex);
        // Outdated lines could else take room for each arc.
        if heap.len() > vertices + vertices / 2 {
            heap.retain(is_current);
        }
        std::iter::from_fn(|| heap.pop()).find(is_current).map(|Reverse((_, vertex))| vertex)
    }
}

impl Engine {
    /// Whether the index has the arcs for a search from a source (`Out`) or from a target (`In`).
    pub fn can_search(&self, side: Side) -> bool {
        let summary = self.file.summary();
        summary.has_arc_lists || (summary.has_arc_rows && self.file.label_side(side) == Side::Out)
    }

    /// About the nanoseconds of a search that reaches everything.
    pub(in crate::query) fn whole_search_cost(&self) -> u64 {
        let summary = self.file.summary();
        let arcs = summary.edges.saturating_mul(if summary.directed { 1 } else { 2 });
        let weighted = usize::from(summary.weighted);
        arcs.saturating_mul(ARC_COST[weighted])
            .saturating_add(summary.vertices * VERTEX_COST[weighted])
    }

    /// A search of the whole graph, to its end.
    pub(in crate::query) fn whole_spread<'a>(
        &self,
        origins: &'a [Entry],
        heading: Heading<'a>,
    ) -> Spread<'a> {
        Spread { origins, heading, among: self.everyone(), radius: NO_PATH, budget: u64::MAX }
    }

    /// Runs a search that is expected to reach few vertices, as [`Self::spread`] does.
    pub(in crate::query) fn spread_nearby(
        &self,
        spread: Spread<'_>,
        settle: impl FnMut(Rank, Length) -> Length,
    ) -> Result<bool> {
        self.with_scratch(|scratch| {
            self.spread(
                spread,
                scratch.search.lengths_by_rank(self.file.summary().vertices)?,
                settle,
            )
        })
    }

    /// Lowers `lengths` by the search, and returns whether it has kept to its budget. It does not go
    /// on from a vertex whose length it cannot lower. `settle` gets each of the others with its
    /// distance, and returns a radius, which may be less than before.
    pub(in crate::query) fn spread(
        &self,
        Spread { origins, heading, among, mut radius, budget }: Spread<'_>,
        lengths: &mut (impl Lengths + ?Sized),
        mut settle: impl FnMut(Rank, Length) -> Length,
    ) -> Result<bool> {
        let summary = self.file.summary();
        let weighted = usize::from(summary.weighted);
        let mut queue = match summary.weighted {
            true => Queue::Lengths(BinaryHeap::new()),
            false => Queue::Hops(VecDeque::new()),
        };
        for &Entry { pivot: origin, distance } in origins {
            if among.contains(&origin) && distance < lengths.get(origin) {
                lengths.set(origin, distance, origin);
                queue.push(origin, distance);
            }
        }
        let mut cost = 0;
        while let Some(vertex) = queue.pop(lengths, among.len())
            && let length = lengths.get(vertex)
            && length <= radius
        {
            radius = radius.min(settle(vertex, length));
            // Most of a ball is its rim, from which no hop can stay inside.
            if !summary.weighted && length >= radius {
                continue;
            }
            cost += VERTEX_COST[weighted];
            heading.go_on()?;
            self.for_each_arc(vertex, heading.side, |arc| {
                cost += ARC_COST[weighted];
                let through = length.saturating_add(arc.distance);
                if through <= radius
                    && among.contains(&arc.pivot)
                    && through < lengths.get(arc.pivot)
                {
                    lengths.set(arc.pivot, through, vertex);
                    queue.push(arc.pivot, through);
                }
            })?;
            if cost > budget {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline(always)]
    pub(in crate::query) fn for_each_arc(
        &self,
        vertex: Rank,
        side: Side,
        visit: impl FnMut(Entry),
    ) -> Result<()> {
        if self.file.summary().has_arc_lists {
            self.file.arc_lists(side).for_each(vertex, visit)?;
        } else {
            self.file.arc_rows(vertex)?.for_each(visit);
        }
        Ok(())
    }
}
