//! What the forecast finds: the size of the labels for each number of pivots.

use hopdb_formats::Rank;
use hopdb_formats::index::TableSizes;
use serde::{Deserialize, Serialize};

/// The estimated sizes of an index's parts.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outlook {
    /// Those of the full index's tables.
    pub tables: TableSizes,
    /// The lists of arcs that a partial index has, with their starts.
    pub list_bytes: u64,
    /// Whether the full index has those too, as its `path_bytes`.
    pub always_has_lists: bool,
    /// By rising pivots, from none to all.
    pub labels: Vec<LabelSizes>,
}

/// The estimated size of the labels that hold the top `pivots`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct LabelSizes {
    /// The number of pivots.
    pub pivots: Rank,
    /// The entries that the iterations must find.
    pub grown_entries: u64,
    /// The entries that the records store.
    pub stored_entries: u64,
    /// The size of the records.
    pub record_bytes: u64,
    /// The runs of the entries that are grown by distance.
    pub level_bytes: u64,
    /// The runs of the others.
    pub pair_bytes: u64,
}

impl Outlook {
    /// The sizes with the top `pivots`, or else with all.
    pub fn at(&self, pivots: Option<Rank>) -> LabelSizes {
        let pivots = pivots.unwrap_or(Rank::MAX);
        let next = self.labels.partition_point(|sizes| sizes.pivots <= pivots);
        let below = self.labels[next - 1];
        let Some(above) = self.labels.get(next) else { return below };
        let share = f64::from(pivots - below.pivots) / f64::from(above.pivots - below.pivots);
        let between = |size: fn(&LabelSizes) -> u64| {
            ((1.0 - share) * size(&below) as f64 + share * size(above) as f64) as u64
        };
        LabelSizes {
            pivots,
            grown_entries: between(|sizes| sizes.grown_entries),
            stored_entries: between(|sizes| sizes.stored_entries),
            record_bytes: between(|sizes| sizes.record_bytes),
            level_bytes: between(|sizes| sizes.level_bytes),
            pair_bytes: between(|sizes| sizes.pair_bytes),
        }
    }
}
