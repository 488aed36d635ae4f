//! How many pivots a build grows, and how far it is in choosing them.

use hopdb_formats::Rank;
use hopdb_stages::forecast::Outlook;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct PivotLimit {
    /// Only the pivots before this rank are grown, and the index is a partial one. It is full without.
    pub pivots: Option<Rank>,
    /// Whether the layers may still have entries of later pivots.
    pub needs_cut: bool,
    /// Until the cut begins: the pivots that the layers have whole. The limit may go back up to them.
    pub before_cut: Option<Rank>,
    pub fitting: Fitting,
    /// What the forecast has found.
    pub outlook: Option<Outlook>,
    /// The exact size of the index without pivots, once the arcs are listed.
    pub least_index: Option<u64>,
}

/// How far the choice of pivots for a `max_index` is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Fitting {
    /// The full index may fit.
    #[default]
    Open,
    /// It does not.
    Partial,
    /// The pivots are chosen by an estimate, and the exact size is still to be measured.
    Chosen,
    /// The index fits.
    Done,
}
