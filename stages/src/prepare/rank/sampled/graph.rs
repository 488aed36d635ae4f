//! A graph in memory, as compressed sparse rows.

use hopdb_formats::{Length, Rank};

/// The arcs of a graph, grouped by source.
pub struct Graph {
    vertices: usize,
    /// Where each source's arcs begin, up to the last source that has any.
    starts: Vec<usize>,
    targets: Vec<Rank>,
    lengths: Option<Vec<Length>>,
}

impl Graph {
    /// An empty graph on `0..vertices`, with room for `arcs` arcs.
    pub fn new(vertices: u64, arcs: u64, weighted: bool) -> Self {
        Graph {
            vertices: vertices as usize,
            starts: Vec::with_capacity(vertices as usize),
            targets: Vec::with_capacity(arcs as usize),
            lengths: weighted.then(|| Vec::with_capacity(arcs as usize)),
        }
    }

    /// Adds an arc. Sources come in ascending order, and an undirected edge comes from both ends.
    /// An unweighted graph ignores `length`.
    pub fn push(&mut self, source: Rank, target: Rank, length: Length) {
        assert!(source as usize + 1 >= self.starts.len(), "arcs are not grouped by source");
        self.starts.resize(source as usize + 1, self.targets.len());
        self.targets.push(target);
        if let Some(lengths) = &mut self.lengths {
            lengths.push(length);
        }
    }

    pub(super) fn bytes(vertices: u64, arcs: u64, weighted: bool) -> u64 {
        let arc = size_of::<Rank>() + if weighted { size_of::<Length>() } else { 0 };
        arcs.saturating_mul(arc as u64).saturating_add(vertices * size_of::<usize>() as u64)
    }

    pub(super) fn vertices(&self) -> usize {
        self.vertices
    }

    /// The target and length of each arc that leaves `source`.
    pub(super) fn arcs(&self, source: Rank) -> impl Iterator<Item = (Rank, Length)> {
        let start = |source| self.starts.get(source).copied().unwrap_or(self.targets.len());
        (start(source as usize)..start(source as usize + 1))
            .map(|arc| (self.targets[arc], self.lengths.as_ref().map_or(1, |lengths| lengths[arc])))
    }
}
