//! What lies near a vertex. Where the index has arcs, a search finds that in about the time that it
//! takes to list it. It is given up as soon as the labels would be faster.

use hopdb_formats::{Length, Rank, Result};

use super::search::{Lengths, Spread, origin};
use super::{Engine, Heading, NO_PATH};

/// A search may always take this many nanoseconds.
const LEAST_BUDGET: u64 = 2000;

/// To a search that is given up, the other way adds this many times its cost.
const PATIENCE: u64 = 4;

impl Engine {
    /// The `most` nearest vertices within `radius` of `source` that are `wanted`, and those that tie
    /// with the last of them, nearest first. There are `candidates` wanted vertices in all.
    ///
    /// It is `None` if their distances are better asked for in another way.
    pub fn nearby(
        &self,
        source: Rank,
        heading: Heading<'_>,
        radius: Length,
        most: usize,
        candidates: usize,
        wanted: impl Fn(Rank) -> bool,
    ) -> Result<Option<Vec<(Rank, Length)>>> {
        if !self.can_search(heading.side) {
            return Ok(None);
        }
        let budget = LEAST_BUDGET + self.one_to_many_cost(candidates, heading) / PATIENCE;
        let origins = [origin(source)];
        let spread = Spread { radius, budget, ..self.whole_spread(&origins, heading) };
        let mut found = Vec::new();
        let is_done = self.spread_nearby(spread, |vertex, length| {
            if wanted(vertex) {
                found.push((vertex, length));
            }
            if found.len() >= most.min(candidates) { length } else { radius }
        })?;
        Ok(is_done.then_some(found))
    }

    /// Each vertex within `radius` of any of `sources`, its distance, and the first of the sources that
    /// is so near. The index must have the arcs of `heading`.
    pub fn near_any(
        &self,
        sources: &[Rank],
        heading: Heading<'_>,
        radius: Length,
    ) -> Result<Vec<(Rank, Length, Rank)>> {
        let summary = self.file.summary();
        let origins: Vec<_> = sources.iter().copied().map(origin).collect();
        let spread = Spread { radius, ..self.whole_spread(&origins, heading) };
        self.with_scratch(|scratch| {
            let lengths = scratch.search.lengths_by_rank(summary.vertices)?;
            self.spread(spread, lengths, |_, _| radius)?;
            // Each source in turn claims what its shortest paths reach. A claimed vertex is forgotten.
            let mut found = Vec::new();
            for &source in sources {
                let mut next = found.len();
                if lengths.get(source) == 0 {
                    lengths.forget(source);
                    found.push((source, 0, source));
                }
                while let Some(&(vertex, length, _)) = found.get(next) {
                    next += 1;
                    if !summary.weighted && length == radius {
                        continue;
                    }
                    self.for_each_arc(vertex, heading.side, |arc| {
                        let through = length.saturating_add(arc.distance);
                        let is_known = through != NO_PATH && self.everyone().contains(&arc.pivot);
                        if is_known && lengths.get(arc.pivot) == through {
                            lengths.forget(arc.pivot);
                            found.push((arc.pivot, through, source));
                        }
                    })?;
                }
            }
            Ok(found)
        })
    }
}
