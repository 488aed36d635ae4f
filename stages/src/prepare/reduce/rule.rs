//! Which vertices are worth peeling.

use hopdb_formats::Length;
use hopdb_formats::labels::LONGEST_STEP;

use crate::prepare::simplify::Graph;
use crate::prepare::tuples::{Adjacent, NO_ARC};

/// When a vertex may be peeled, and when peeling ends. The index's bytes depend on it.
#[derive(Clone, Copy, Debug)]
pub struct PeelRule {
    /// The most neighbours. A query fetches up to this many labels a side.
    pub(crate) width: usize,
    /// A vertex with so many neighbours in the whole graph is a hub, and stays.
    pub(crate) hub_neighbours: u64,
    /// The most entries that peeling one vertex may add to all rows, since each vertex below it
    /// inherits its row. Past that, its label is the smaller.
    pub(crate) most_entries: u64,
    /// No longer shortcut is made.
    pub(crate) longest_shortcut: Length,
    /// A row has at most one peeled vertex from each round.
    pub(crate) most_rounds: usize,
    /// The last round is one that peels fewer than one in this many vertices.
    pub(crate) least_yield: u64,
}

impl PeelRule {
    /// The rule for an index that is fast to query, or else as small as can be.
    pub fn new(graph: &Graph, compact: bool) -> Self {
        let longest_edge = graph.scale.longest_edge;
        // One long shortcut would cost a graph with hubs its stepping by distance. The paths of a
        // graph without them are too long for that anyway.
        let longest_shortcut = if graph.lacks_hubs() || longest_edge > LONGEST_STEP {
            NO_ARC
        } else {
            (3 * longest_edge).clamp(5, LONGEST_STEP)
        };
        PeelRule {
            width: if compact { 16 } else { 4 },
            hub_neighbours: if compact { 96 } else { 32 },
            most_entries: if graph.lacks_hubs() { 256 } else { 64 },
            longest_shortcut,
            most_rounds: if compact { 48 } else { 24 },
            least_yield: if compact { 200 } else { 20 },
        }
    }

    /// A rule that only makes a graph without hubs smaller. No rows are made by it.
    pub(crate) fn contracting(width: usize) -> Self {
        PeelRule {
            width,
            hub_neighbours: u64::MAX,
            most_entries: u64::MAX,
            longest_shortcut: NO_ARC,
            most_rounds: usize::MAX,
            least_yield: 30,
        }
    }

    /// Whether a vertex may be peeled that has these `neighbours`, and `below` vertices under it.
    #[inline]
    pub(super) fn admits(&self, neighbours: &[Adjacent], below: u64) -> bool {
        let mut longest = 0;
        let mut second = 0;
        for adjacent in neighbours {
            let length = adjacent.longer_arc();
            second = second.max(length.min(longest));
            longest = longest.max(length);
        }
        (1..=self.width).contains(&neighbours.len())
            && (below + 1) * neighbours.len() as u64 <= self.most_entries
            && (neighbours.len() == 1 || longest + second <= self.longest_shortcut)
    }
}
