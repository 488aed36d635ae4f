//! The stages of a build, in order, under the names that users see.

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
    /// Takes out the twins and peels the periphery.
    Reduce,
    /// Orders the vertices.
    Rank,
    /// The first iteration.
    EmitEdges,
    /// Estimates the index from sampled labels.
    Forecast,
    /// Encodes the arcs of a partial index.
    ListArcs,
    /// Drops the entries of low pivots.
    Cut,
    /// Makes fewer runs.
    Merge,
    /// Sorts the links of rules 1 and 4, for doubling.
    Link,
    /// Sort-by-pivot, generate, dedupe and prune-join.
    Grow,
    /// Drops redundant entries.
    Sweep,
    /// Chooses the pivots for a `max_index`.
    Fit,
    /// Encodes the labels.
    Pack,
    /// Writes the index.
    Assemble,
    /// The index is in place.
    Done,
}

impl Stage {
    /// Whether its tasks count towards the iteration under way.
    pub(crate) fn is_part_of_iteration(self) -> bool {
        matches!(self, Stage::EmitEdges | Stage::Merge | Stage::Link | Stage::Grow)
    }

    /// The name that users see.
    pub fn name(self) -> &'static str {
        match self {
            Stage::Read => "read",
            Stage::Name => "name",
            Stage::Simplify => "simplify",
            Stage::Reduce => "reduce",
            Stage::Rank => "rank",
            Stage::EmitEdges => "emit edges",
            Stage::Forecast => "forecast",
            Stage::ListArcs => "list arcs",
            Stage::Cut => "cut",
            Stage::Merge => "merge",
            Stage::Link => "link",
            Stage::Grow => "generate and prune",
            Stage::Sweep => "sweep",
            Stage::Fit => "fit",
            Stage::Pack => "pack",
            Stage::Assemble => "assemble",
            Stage::Done => "done",
        }
    }
}
