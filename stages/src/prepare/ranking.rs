//! The order of the vertices, as the later stages read it.

use hopdb_formats::run::Run;
use serde::{Deserialize, Serialize};

/// A ranking, in both directions. A vertex's *position* is its place in the order of the names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ranking {
    /// For each position, the rank.
    pub ranks: Run,
    /// For each rank, the position.
    pub positions: Run,
}
