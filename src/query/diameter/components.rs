//! The connected parts of a graph.

use hopdb_formats::{Entry, Rank, Result, Side};

use crate::query::search::origin;
use crate::query::{Engine, Heading};

/// The parent of a vertex that was not asked about.
const LEFT_OUT: Rank = Rank::MAX;

impl Engine {
    /// The parts into which `vertices` fall, whatever the arcs' directions. Both are in rising order.
    ///
    /// An index without arcs goes by the labels, so there `vertices` must be whole components.
    pub(super) fn components(
        &self,
        vertices: &[Rank],
        heading: Heading<'_>,
    ) -> Result<Vec<Vec<Rank>>> {
        // A union-find, in which the first of a part is its root.
        let mut parents = vec![LEFT_OUT; self.everyone().len()];
        vertices.iter().for_each(|&vertex| parents[vertex as usize] = vertex);
        let mut tied = Vec::new();
        for &vertex in vertices {
            heading.go_on()?;
            self.ties(vertex, heading.side, &mut tied)?;
            for entry in &tied {
                if parents.get(entry.pivot as usize).is_some_and(|&parent| parent != LEFT_OUT) {
                    let [a, b] = [vertex, entry.pivot].map(|end| root(&mut parents, end));
                    parents[a.max(b) as usize] = a.min(b);
                }
            }
        }
        let mut by_root: Vec<_> =
            vertices.iter().map(|&vertex| (root(&mut parents, vertex), vertex)).collect();
        by_root.sort_unstable();
        let members = |part: &[(Rank, Rank)]| part.iter().map(|&(_, vertex)| vertex).collect();
        Ok(by_root.chunk_by(|a, b| a.0 == b.0).map(members).collect())
    }

    /// Replaces `tied` with some vertices of the part of `vertex`. Those of all vertices hold it together.
    fn ties(&self, vertex: Rank, side: Side, tied: &mut Vec<Entry>) -> Result<()> {
        tied.clear();
        if self.can_search(side) {
            return self.for_each_arc(vertex, side, |arc| tied.push(arc));
        }
        self.with_end(vertex, side, |end| {
            if vertex < self.file.core() {
                return self.built_label(end, side, tied);
            }
            let portals = end.portals.iter().map(|portal| portal.record.owner);
            tied.extend(portals.chain([end.original]).map(origin));
            self.checked(side).peeled_ways(end, |way| tied.push(way))
        })
    }
}

fn root(parents: &mut [Rank], mut vertex: Rank) -> Rank {
    while parents[vertex as usize] != vertex {
        let above = parents[parents[vertex as usize] as usize];
        parents[vertex as usize] = above;
        vertex = above;
    }
    vertex
}
