//! The distance between two vertices if the arc from one to the other were not there.
//!
//! The labels cannot tell a way round from the arc itself, so a pair that has one takes a search. That
//! is short where most edges lie in small cycles, as they do in social graphs.

use hopdb_formats::index::Patch;
use hopdb_formats::{Length, Rank, Result, Side};

use super::search::Lengths;
use super::{Engine, Heading, NO_PATH};

impl Engine {
    /// The index must have arcs.
    pub fn distance_without_arc(&self, source: Rank, target: Rank) -> Result<Length> {
        let summary = self.file.summary();
        let direct = self.arc_length(source, target)?;
        if direct == NO_PATH || summary.weighted {
            let distance = self.distance(source, target)?;
            if direct == NO_PATH || distance < direct {
                return Ok(distance);
            }
        }
        if !summary.has_arc_lists {
            return self.spread_without_arc(source, target);
        }
        let [out, into] = self.arc_lists();
        let lists = [out.without(source, target), into.without(target, source)];
        self.with_scratch(|scratch| {
            self.search_among(
                lists,
                [source, target],
                self.everyone(),
                NO_PATH,
                &mut scratch.search,
            )
        })
    }

    fn arc_length(&self, tail: Rank, head: Rank) -> Result<Length> {
        if !self.file.summary().has_arc_lists {
            let arc = self.file.arc_rows(tail)?.find(|arc| arc.pivot == head);
            return Ok(arc.map_or(NO_PATH, |arc| arc.distance));
        }
        match Patch::find(&self.file.arc_lists(Side::Out).patch(tail)?, head) {
            Some(changed) => Ok(changed.length()),
            None => self.file.built_arc([tail, head]),
        }
    }

    /// The search from the source alone, for a file that has its arcs as rows.
    fn spread_without_arc(&self, source: Rank, target: Rank) -> Result<Length> {
        let others: Vec<_> =
            self.file.arc_rows(source)?.filter(|arc| arc.pivot != target).collect();
        self.with_scratch(|scratch| {
            let lengths = scratch.search.lengths_by_rank(self.file.summary().vertices)?;
            // It is not reached again, so its arc to the target is never taken.
            lengths.set(source, 0, source);
            let radius_after = |vertex, length| if vertex == target { length } else { NO_PATH };
            self.spread(self.whole_spread(&others, Heading::OUT), lengths, radius_after)?;
            Ok(lengths.get(target))
        })
    }
}
