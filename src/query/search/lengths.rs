//! Dijkstra's search from both ends.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use hopdb_formats::index::ArcLists;
use hopdb_formats::{Length, Rank, Result};

use super::reached::{Lengths, Reached};
use crate::query::NO_PATH;

/// About the nanoseconds to take a vertex from the heap, and to follow a byte of its list.
const VERTEX_COST: u64 = 80;
const BYTE_COST: u64 = 4;

/// Each pair has the search from the source, and then that from the target.
#[derive(Default)]
pub(super) struct LengthSearch {
    pub reached: [Option<Reached>; 2],
    heaps: [BinaryHeap<Reverse<(Length, Rank)>>; 2],
    /// Where the two met on the shortest path so far.
    meeting: Rank,
}

impl LengthSearch {
    /// The lesser of `bound` and the distance between two different `ends`, by way of `among`.
    pub fn between(
        &mut self,
        lists: [ArcLists<'_>; 2],
        ends: [Rank; 2],
        among: Range<Rank>,
        bound: Length,
        cost: &mut u64,
    ) -> Result<Length> {
        let [out, into] =
            self.reached.each_mut().map(|it| Reached::cleared(it, lists[0].vertices()));
        let mut reached = [out?, into?];
        for ((reached, heap), end) in reached.iter_mut().zip(&mut self.heaps).zip(ends) {
            reached.set(end, 0, end);
            heap.clear();
            heap.push(Reverse((0, end)));
        }
        let mut best = bound;
        let mut costs = [0; 2];
        while let [Some(&Reverse(from)), Some(&Reverse(to))] =
            self.heaps.each_ref().map(BinaryHeap::peek)
            && from.0.saturating_add(to.0) < best
        {
            let turn = usize::from(costs[1] < costs[0]);
            let (length, vertex) = [from, to][turn];
            // A vertex that the other end has not reached is at least this far from it.
            let least_rest = [from, to][1 - turn].0;
            let heap = &mut self.heaps[turn];
            let [own, other] = reached.get_disjoint_mut([turn, 1 - turn]).expect("they differ");
            heap.pop();
            if length > own.get(vertex) {
                continue;
            }
            let bytes = lists[turn].for_each(vertex, |arc| {
                let next = arc.pivot;
                let through = length.saturating_add(arc.distance);
                if through >= best || !among.contains(&next) || through >= own.get(next) {
                    return;
                }
                let whole = through.saturating_add(other.get(next));
                if whole < best {
                    best = whole;
                    self.meeting = next;
                    own.set(next, through, vertex);
                }
                if through.saturating_add(least_rest) < best {
                    own.set(next, through, vertex);
                    heap.push(Reverse((through, next)));
                }
            })?;
            costs[turn] += VERTEX_COST + BYTE_COST * bytes;
        }
        *cost += costs[0] + costs[1];
        Ok(best)
    }

    /// The vertices of a shortest path in the whole graph, if there is one.
    pub fn path(&mut self, lists: [ArcLists<'_>; 2], ends: [Rank; 2]) -> Result<Option<Vec<Rank>>> {
        if ends[0] == ends[1] {
            return Ok(Some(vec![ends[0]]));
        }
        let everyone = 0..lists[0].vertices() as Rank;
        if self.between(lists, ends, everyone, NO_PATH, &mut 0)? == NO_PATH {
            return Ok(None);
        }
        let halves = self.reached.iter().flatten().map(|reached| reached.way_back(self.meeting));
        let [to_source, to_target] = &halves.collect::<Vec<_>>()[..] else { return Ok(None) };
        let path = to_source.iter().rev().chain(&to_target[1..]).copied().collect();
        Ok(Some(path))
    }
}
