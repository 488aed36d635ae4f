//! The search for a pair whose shortest paths may have lost an edge.
//!
//! It is A*, whose estimates are the labels' sums. Those are exact but for removals, so it follows only
//! the few vertices whose own sums are in doubt, and ends at the first that is sure. One runs from each
//! end, since either may have been cut off, and the one with less to do takes the next turn.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hopdb_formats::{Length, Rank, Result, Side};
use rustc_hash::FxHashMap;

use crate::query::{Engine, NO_PATH, Scratch};

/// A search may always make so many joins.
const LEAST_JOINS: u64 = 24;

/// The search from one end.
struct Front {
    side: Side,
    goal: Rank,
    /// The least length of a path by each vertex, the part of it that is left, and the vertex.
    open: BinaryHeap<Reverse<(Length, Length, Rank)>>,
    lengths: FxHashMap<Rank, Length>,
    joins: u64,
}

impl Front {
    fn new(side: Side, [origin, goal]: [Rank; 2], least: Length) -> Self {
        let open = BinaryHeap::from([Reverse((least, least, origin))]);
        Front { side, goal, open, lengths: FxHashMap::from_iter([(origin, 0)]), joins: 0 }
    }

    /// No path that is still to be found is shorter.
    fn least(&self) -> Length {
        self.open.peek().map_or(NO_PATH, |&Reverse((whole, ..))| whole)
    }

    /// The source and the target of the way between `vertex` and the goal.
    fn pair(&self, vertex: Rank) -> [Rank; 2] {
        if self.side == Side::Out { [vertex, self.goal] } else { [self.goal, vertex] }
    }
}

impl Engine {
    /// Lowers `best` by the paths that it finds. Returns whether it is the distance, or else gives up
    /// after about `budget` nanoseconds.
    pub(super) fn guided_search(
        &self,
        [source, target]: [Rank; 2],
        least: Length,
        budget: u64,
        best: &mut Length,
        scratch: &mut Scratch,
    ) -> Result<bool> {
        let mut fronts = [
            Front::new(Side::Out, [source, target], least),
            Front::new(Side::In, [target, source], least),
        ];
        let most_joins = LEAST_JOINS + budget / self.join_cost();
        loop {
            let least = fronts[0].least().max(fronts[1].least());
            if least >= *best {
                return Ok(true);
            }
            let Some(joins_left) = most_joins.checked_sub(fronts[0].joins + fronts[1].joins) else {
                return Ok(false);
            };
            let turn =
                usize::from(self.work_after_turn(&fronts[1])? < self.work_after_turn(&fronts[0])?);
            if !self.take_turn(&mut fronts[turn], least, joins_left, best, scratch)? {
                return Ok(false);
            }
        }
    }

    /// A list has about a byte for each arc.
    fn work_after_turn(&self, front: &Front) -> Result<u64> {
        let Some(&Reverse((.., vertex))) = front.open.peek() else { return Ok(u64::MAX) };
        let span = self.file.arc_lists(front.side).span(vertex)?;
        Ok(front.joins + span.end - span.start)
    }

    /// Goes on from the front's most promising vertex, until `best` is down to `least`. Returns whether
    /// `most_joins` were enough.
    fn take_turn(
        &self,
        front: &mut Front,
        least: Length,
        most_joins: u64,
        best: &mut Length,
        scratch: &mut Scratch,
    ) -> Result<bool> {
        let Some(Reverse((whole, rest, vertex))) = front.open.pop() else { return Ok(true) };
        let length = whole - rest;
        if length > front.lengths[&vertex] {
            return Ok(true);
        }
        // The caller has asked this of the origin.
        let is_origin = front.lengths.len() == 1;
        let pair = front.pair(vertex);
        if !is_origin
            && self
                .with_pair(pair, |ends, patches| self.has_unbroken(ends, patches, rest, scratch))?
        {
            *best = whole;
            return Ok(true);
        }
        let last_join = front.joins + most_joins;
        for arc in self.file.arc_lists(front.side).live(vertex)? {
            let (next, through) = (arc.pivot, length.saturating_add(arc.distance));
            let known = front.lengths.get(&next).copied().unwrap_or(NO_PATH);
            if through >= known.min(*best) || u64::from(next) >= self.file.summary().vertices {
                continue;
            }
            if front.joins == last_join {
                return Ok(false);
            }
            front.joins += 1;
            front.lengths.insert(next, through);
            let to_beat = if *best == NO_PATH { NO_PATH } else { *best - through };
            let bound = self.bound_between(front.pair(next), to_beat, &mut scratch.join)?;
            let whole = through.saturating_add(bound.length);
            if whole < *best && bound.is_doubtful() {
                front.open.push(Reverse((whole, bound.length, next)));
            } else if whole < *best {
                *best = whole;
                if whole <= least {
                    break;
                }
            }
        }
        Ok(true)
    }
}
