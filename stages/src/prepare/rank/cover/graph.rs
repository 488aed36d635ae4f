//! A graph in memory, as compressed sparse rows.

use hopdb_formats::{Length, Rank};

/// The arcs of a graph, grouped by source.
pub struct Graph {
    vertices: usize,
    /// Where each source's arcs begin, up to the last source that has any.
    starts: Vec<usize>,
    targets: Vec<Rank>,
    lengths: Vec<Length>,
}

impl Graph {
    /// The memory of the largest graph.
    pub const MOST_BYTES: usize =
        12 * super::MOST_ARCS as usize + 8 * super::MOST_VERTICES as usize;

    /// An empty graph on `0..vertices`, with room for `arcs` arcs.
    pub fn new(vertices: u64, arcs: u64) -> Self {
        Graph {
            vertices: vertices as usize,
            starts: Vec::with_capacity(vertices as usize),
            targets: Vec::with_capacity(arcs as usize),
            lengths: Vec::with_capacity(arcs as usize),
        }
    }

    /// Adds an arc. Sources come in ascending order, and an undirected edge comes from both ends.
    pub fn push(&mut self, source: Rank, target: Rank, length: Length) {
        assert!(source as usize + 1 >= self.starts.len(), "arcs are not grouped by source");
        self.starts.resize(source as usize + 1, self.targets.len());
        self.targets.push(target);
        self.lengths.push(length);
    }

    pub(super) fn vertices(&self) -> usize {
        self.vertices
    }

    /// The target and length of each arc that leaves `source`.
    pub(super) fn arcs(&self, source: Rank) -> impl Iterator<Item = (Rank, Length)> {
        let start = |source| self.starts.get(source).copied().unwrap_or(self.targets.len());
        (start(source as usize)..start(source as usize + 1))
            .map(|arc| (self.targets[arc], self.lengths[arc]))
    }
}
