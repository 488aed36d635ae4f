//! One shortest path.

use std::collections::HashSet;

use hopdb_formats::{Entry, Error, Length, Rank, Result, Side};

use super::{Engine, NO_PATH};

impl Engine {
    /// The vertices of a shortest path, if there is one. The index must have arcs.
    ///
    /// In a full index, distance queries tell which arcs lie on shortest paths. A depth-first walk
    /// along those has to turn back only where arcs of length zero form a cycle. In a partial index
    /// each such query would be a search, so one search finds the path itself.
    pub fn path(&self, source: Rank, target: Rank) -> Result<Option<Vec<Rank>>> {
        let summary = self.file.summary();
        if summary.pivots.is_some() {
            return self.search_path([source, target]);
        }
        let length = self.distance(source, target)?;
        if length == NO_PATH {
            return Ok(None);
        }
        let mut stack = vec![(source, length, self.arcs_from(source)?)];
        let mut seen = HashSet::from([source]);
        while let Some((vertex, left, arcs)) = stack.last_mut() {
            if *vertex == target {
                return Ok(Some(stack.into_iter().map(|(vertex, ..)| vertex).collect()));
            }
            let Some(Entry { pivot: next, distance: length }) = arcs.next() else {
                stack.pop();
                continue;
            };
            let Some(left) = left.checked_sub(length) else { continue };
            // Without weights, the last hop can only be to the target: a hub's other neighbours
            // need no query.
            let is_hopeless = left == 0 && next != target && !summary.weighted;
            if !is_hopeless
                && u64::from(next) < summary.vertices
                && (self.has_cover() || self.least_distance([next, target], left + 1)? <= left)
                && self.distance(next, target)? == left
                && seen.insert(next)
            {
                stack.push((next, left, self.arcs_from(next)?));
            }
        }
        Err(Error::damaged(self.file.path(), "its arcs and its labels disagree"))
    }

    fn arcs_from(&self, vertex: Rank) -> Result<Box<dyn Iterator<Item = Entry> + '_>> {
        Ok(match self.file.summary().has_arc_lists {
            true => Box::new(self.file.arc_lists(Side::Out).live(vertex)?),
            false => Box::new(self.file.arc_rows(vertex)?),
        })
    }

    /// The lesser of `best` and a length that no path is shorter than. It takes no search.
    fn least_distance(&self, ends: [Rank; 2], best: Length) -> Result<Length> {
        self.with_scratch(|scratch| Ok(self.bound_between(ends, best, &mut scratch.join)?.length))
    }
}
