//! Tasks: the unit of work, of checkpoint and of distribution.

use std::ops::Range;

use hopdb_formats::labels::LabelRun;
use hopdb_formats::{Rank, Side};
use hopdb_stages::finish::pack::Packed;
use hopdb_stages::iterate::iteration::Survivors;
use hopdb_stages::iterate::stripes::Stripes;
use hopdb_stages::prepare::emit_edges::Edges;
use hopdb_stages::prepare::name::Dictionary;
use hopdb_stages::prepare::rank::Ranking;
use hopdb_stages::prepare::read::Rows;
use hopdb_stages::prepare::simplify::Graph;
use serde::{Deserialize, Serialize};

/// What a wave of tasks does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    /// Stores the input's rows.
    #[default]
    Read,
    /// Sorts the names.
    Name,
    /// Drops loops and repeats.
    Simplify,
    /// Orders the vertices.
    Rank,
    /// The first iteration.
    EmitEdges,
    /// Makes fewer runs.
    Merge,
    /// Sorts the links of rules 1 and 4, for doubling.
    Link,
    /// Sort-by-pivot, generate, dedupe and prune-join.
    Grow,
    /// The closing pruning sweep.
    Sweep,
    /// Encodes the labels.
    Pack,
    /// Writes the index.
    Assemble,
    /// The index is in place.
    Done,
}

impl Stage {
    /// The name that users see.
    pub fn name(self) -> &'static str {
        match self {
            Stage::Read => "read",
            Stage::Name => "name",
            Stage::Simplify => "simplify",
            Stage::Rank => "rank",
            Stage::EmitEdges => "emit edges",
            Stage::Merge => "merge",
            Stage::Link => "link",
            Stage::Grow => "generate and prune",
            Stage::Sweep => "sweep",
            Stage::Pack => "pack",
            Stage::Assemble => "assemble",
            Stage::Done => "done",
        }
    }
}

/// One task. Its inputs are in the state, which its wave does not change.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Task {
    Read,
    Name,
    Simplify,
    Rank,
    EmitEdges,
    Merge { side: Side, layers: Range<usize>, owners: Range<Rank> },
    Link { side: Side },
    Grow { side: Side, pivots: Range<Rank>, owners: Stripes },
    Sweep { side: Side, pivots: Range<Rank>, owners: Stripes },
    Pack { side: Side, owners: Range<Rank> },
    Assemble,
}

/// What a task leaves.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    Rows(Rows),
    Dictionary(Dictionary),
    Graph(Graph),
    Ranking(Ranking, Vec<String>),
    Edges(Edges, Vec<LabelRun>),
    Run(LabelRun),
    Survivors(Survivors),
    Packed(Packed),
    /// The draft of the index is synced.
    Index,
}
