//! What a build is expected to cost.

use hopdb_pipeline::{Estimate, PivotChoice};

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

impl Forecast {
    pub(super) fn new(estimate: &Estimate) -> Self {
        let &Estimate { entries, index_bytes, peak_disk_bytes, pivots, .. } = estimate;
        let choices = estimate.choices.clone();
        Forecast { entries, index_bytes, peak_disk_bytes, pivots, choices }
    }
}
