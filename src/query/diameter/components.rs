//! The connected parts of a graph.

use hopdb_formats::{Rank, Result};

use crate::query::{Engine, Heading};

impl Engine {
    /// The parts into which `vertices` fall, whatever the arcs' directions. Both are in rising order.
    ///
    /// An index without arcs goes by the labels, so there `vertices` must be whole components.
    pub(super) fn components(
        &self,
        vertices: &[Rank],
        heading: Heading<'_>,
    ) -> Result<Vec<Vec<Rank>>> {
        // A union-find over the places in `vertices`. The first of a part is its root.
        let mut parents: Vec<_> = (0..vertices.len()).collect();
        let mut tied = Vec::new();
        for (place, &vertex) in vertices.iter().enumerate() {
            heading.go_on()?;
            if self.can_search(heading.side) {
                tied.clear();
                self.for_each_arc(vertex, heading.side, |arc| tied.push(arc))?;
            } else {
                self.covering_label(vertex, heading.side, &mut tied)?;
            }
            for other in tied.iter().filter_map(|entry| vertices.binary_search(&entry.pivot).ok()) {
                let [a, b] = [root(&mut parents, place), root(&mut parents, other)];
                parents[a.max(b)] = a.min(b);
            }
        }
        let mut by_root: Vec<_> =
            (0..vertices.len()).map(|place| (root(&mut parents, place), vertices[place])).collect();
        by_root.sort_unstable();
        let members = |part: &[(usize, Rank)]| part.iter().map(|&(_, vertex)| vertex).collect();
        Ok(by_root.chunk_by(|a, b| a.0 == b.0).map(members).collect())
    }
}

fn root(parents: &mut [usize], mut place: usize) -> usize {
    while parents[place] != place {
        parents[place] = parents[parents[place]];
        place = parents[place];
    }
    place
}
