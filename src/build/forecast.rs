//! What a build is expected to cost.

use hopdb_pipeline::{Choice, Estimate};

/// What a build is expected to cost, from the labels of a sample of its vertices.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The entries of the index, as [`Index::entry_count`](crate::Index::entry_count) counts them.
    pub entries: u64,
    /// The size of the index.
    pub index_bytes: u64,
    /// The most disk space that the work directory and the index will take together.
    pub peak_disk_bytes: u64,
    /// The top pivots that its labels will hold, unless that is all.
    pub pivots: Option<u64>,
    /// What a few partial indexes would take, by rising pivots.
    pub choices: Vec<PivotChoice>,
}

/// The expected size of the index with some number of [`pivots`](crate::Builder::pivots).
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct PivotChoice {
    /// That number.
    pub pivots: u64,
    /// The size of the index, with its arcs.
    pub index_bytes: u64,
}

impl Forecast {
    pub(super) fn new(estimate: &Estimate) -> Self {
        let &Estimate { entries, index_bytes, peak_disk_bytes, pivots, .. } = estimate;
        let choice = |&Choice { pivots, index_bytes }| PivotChoice { pivots, index_bytes };
        let choices = estimate.choices.iter().map(choice).collect();
        Forecast { entries, index_bytes, peak_disk_bytes, pivots, choices }
    }
}
