//! The order of the vertices, as the later stages read it.

use hopdb_formats::Rank;
use hopdb_formats::run::Run;
use serde::{Deserialize, Serialize};

/// A ranking, in both directions. A vertex's *position* is its place in the order of the names.
///
/// The core comes first. The peeled vertices follow by the size of their rows, and the twins come
/// last, those of one original together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ranking {
    /// For each position, the rank.
    pub ranks: Run,
    /// For each rank, the position.
    pub positions: Run,
    /// The number of vertices in the core, which get labels.
    pub core: Rank,
    /// The number of twins.
    pub twins: Rank,
}
