//! Breadth-first search from both ends, a level at a time.
//!
//! The last level is most of the work, and it only has to find one vertex that the other end has
//! seen. So a level's arcs are first only tested, and their targets are marked once it is clear
//! that the search goes on.

use std::ops::Range;

use hopdb_formats::index::{ArcLists, GROUP, Patch};
use hopdb_formats::{Length, Rank, Result};

/// To begin a list takes as long as to read this many of its bytes, each in about a nanosecond.
const LIST_BYTES: u64 = 12;

/// A list is asked for this many lists before its turn.
const LISTS_AHEAD: usize = 8;

/// The lists that are located at once, while two frontiers are compared.
const LOCATED_AT_ONCE: usize = 16;

/// Targets are tested once there are this many.
const TESTED_AT_ONCE: usize = 48;

/// The most targets that wait to be marked.
const MOST_WAITING: usize = 1 << 18;

#[derive(Default)]
pub(super) struct HopSearch {
    /// From the source, and from the target.
    fronts: [Front; 2],
}

/// The search from one end.
#[derive(Default)]
struct Front {
    /// A bit for each vertex of `queue`.
    seen: Vec<u64>,
    /// The vertices that it has reached, level by level.
    queue: Vec<Rank>,
    /// Where the last level starts, which is the frontier.
    frontier: usize,
    /// The lists of the frontier's first vertices.
    spans: Vec<Range<u64>>,
    /// The time to read those, and to begin the others.
    cost: u64,
}

impl HopSearch {
    /// The lesser of `bound` and the fewest arcs between two different `ends`, by way of `among`.
    pub fn between(
        &mut self,
        lists: [ArcLists<'_>; 2],
        ends: [Rank; 2],
        among: Range<Rank>,
        bound: Length,
        cost: &mut u64,
    ) -> Result<Length> {
        for (front, end) in self.fronts.iter_mut().zip(ends) {
            front.begin(end, lists[0].vertices());
        }
        for hops in 1..bound {
            let turn = self.cheaper_front(&lists)?;
            let [own, other] = self.fronts.get_disjoint_mut([turn, 1 - turn]).expect("they differ");
            if own.spans.is_empty() {
                break;
            }
            *cost += own.cost;
            let goes_on = hops + 1 < bound;
            if own.widen(lists[turn], &other.seen, goes_on.then_some(&among))? {
                return Ok(hops);
            }
        }
        Ok(bound)
    }

    /// Which frontier has less to read. The other's lists are located only as far as that takes.
    #[inline]
    fn cheaper_front(&mut self, lists: &[ArcLists<'_>; 2]) -> Result<usize> {
        loop {
            let turn = usize::from(self.fronts[1].cost < self.fronts[0].cost);
            let Front { queue, frontier, spans, cost, .. } = &mut self.fronts[turn];
            let unlocated = &queue[*frontier + spans.len()..];
            if unlocated.is_empty() {
                return Ok(turn);
            }
            for &vertex in unlocated.iter().take(LOCATED_AT_ONCE) {
                let span = lists[turn].span(vertex)?;
                if spans.len() < LISTS_AHEAD {
                    lists[turn].expect(&span);
                }
                *cost += span.end - span.start;
                spans.push(span);
            }
        }
    }
}

impl Front {
    /// Forgets the last search, and starts from `end`.
    fn begin(&mut self, end: Rank, vertices: u64) {
        if self.seen.is_empty() {
            self.seen = vec![0; vertices.div_ceil(64) as usize];
        } else if self.queue.len() > self.seen.len() / 4 {
            self.seen.fill(0);
        } else {
            self.queue.iter().for_each(|&vertex| self.seen[vertex as usize / 64] = 0);
        }
        self.seen[end as usize / 64] = 1 << (end % 64);
        self.queue.clear();
        self.queue.push(end);
        self.begin_level(0);
    }

    fn begin_level(&mut self, frontier: usize) {
        self.frontier = frontier;
        self.spans.clear();
        self.cost = LIST_BYTES * (self.queue.len() - frontier) as u64;
    }

    /// Follows the frontier's arcs, and returns whether one leads to a vertex of `goal`. If none does,
    /// their new targets in `next_among` are the next frontier. Without that range there is none.
    #[inline(never)]
    fn widen(
        &mut self,
        lists: ArcLists<'_>,
        goal: &[u64],
        next_among: Option<&Range<Rank>>,
    ) -> Result<bool> {
        let Front { seen, queue, frontier, spans, .. } = self;
        let level = queue.len();
        // Past the marked vertices the queue has the tested targets, and then the untested ones.
        let mut marked = level;
        let mut tested = level;
        let mut has_met = false;
        'level: for (at, span) in spans.iter().enumerate() {
            if let Some(later) = spans.get(at + LISTS_AHEAD) {
                lists.expect(later);
            }
            let vertex = queue[*frontier + at];
            let patch = lists.patch(vertex)?;
            let mut unmet = &patch[..];
            queue.extend(unmet.iter().filter_map(|arc| Some(arc.live()?.pivot)));
            let mut list = lists.read(span.clone())?;
            while let Some((mut targets, count)) = list.next_targets() {
                // A changed arc is turned into a loop, which leads to nothing new.
                let last = targets[count - 1];
                while let [changed, later @ ..] = unmet
                    && changed.vertex() <= last
                {
                    targets = targets.map(|it| if it == changed.vertex() { vertex } else { it });
                    unmet = later;
                }
                queue.extend_from_slice(&targets);
                queue.truncate(queue.len() - GROUP + count);
                if queue.len() - tested < TESTED_AT_ONCE {
                    continue;
                }
                has_met = has_any(goal, &queue[tested..]);
                match next_among {
                    _ if has_met => break 'level,
                    Some(_) if queue.len() - marked < MOST_WAITING => {}
                    Some(among) => marked = mark(queue, marked, seen, among),
                    None => queue.truncate(marked),
                }
                tested = queue.len();
            }
        }
        has_met = has_met || has_any(goal, &queue[tested..]);
        if let Some(among) = next_among.filter(|_| !has_met) {
            marked = mark(queue, marked, seen, among);
        }
        queue.truncate(marked);
        self.begin_level(level);
        Ok(has_met)
    }
}

#[inline(always)]
fn has_any(bits: &[u64], vertices: &[Rank]) -> bool {
    let bit =
        |&vertex: &Rank| bits.get(vertex as usize / 64).map_or(0, |word| word >> (vertex % 64));
    vertices.iter().map(bit).fold(0, |any, bit| any | bit) & 1 == 1
}

/// Keeps those of `queue[first..]` that are in `among` and were not `seen`, and marks them. Returns
/// the queue's new length. No branch could be predicted here, so there is none.
fn mark(queue: &mut Vec<Rank>, first: usize, seen: &mut [u64], among: &Range<Rank>) -> usize {
    let mut kept = first;
    for at in first..queue.len() {
        let vertex = queue[at];
        let Some(word) = seen.get_mut(vertex as usize / 64) else { continue };
        let is_among = vertex.wrapping_sub(among.start) < among.end - among.start;
        let is_new = u64::from(is_among) & !(*word >> (vertex % 64));
        *word |= is_new << (vertex % 64);
        queue[kept] = vertex;
        kept += is_new as usize;
    }
    queue.truncate(kept);
    kept
}
