//! What a build is expected to cost, and how much of that is done.

use serde::{Deserialize, Serialize};

use crate::Stage;
use crate::report::record::Record;

/// The usual shares of a build's time: up to the second iteration, and up to the end of the last.
const PREPARED: f32 = 0.2;
const GROWN: f32 = 0.9;

/// The forecast of one build.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Estimate {
    /// The entries that the index stores.
    pub entries: u64,
    /// The entries that the iterations must find.
    pub grown_entries: u64,
    /// The size of the index.
    pub index_bytes: u64,
    /// The most that the work directory and the index take together.
    pub peak_disk_bytes: u64,
}

/// The share of the whole build that is done, when `fraction` of a wave of `stage` is. The
/// iterations count by the entries that they have found.
pub(crate) fn share_done(record: &Record, stage: Stage, fraction: f32) -> Option<f32> {
    let expected = record.forecast?.grown_entries.max(1) as f32;
    let found = record.iterations.iter().map(|iteration| iteration.kept).sum::<u64>() as f32;
    let last = record.iterations.last().map_or(0, |iteration| iteration.kept) as f32;
    let growing = |entries: f32| PREPARED + (GROWN - PREPARED) * (entries / expected).min(1.0);
    Some(match stage {
        // An iteration is taken to find as much as the last, but no more than half of what is left.
        Stage::Grow => growing(found + fraction * last.min((expected - found) / 2.0).max(0.0)),
        Stage::Sweep | Stage::Pack => GROWN,
        Stage::Assemble => GROWN + (1.0 - GROWN) * fraction,
        Stage::Done => 1.0,
        _ => growing(found),
    })
}
