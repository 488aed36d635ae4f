//! How much of a build is done.

use crate::report::record::Record;
use crate::stage::Stage;

/// The usual shares of a build's time: up to the second iteration, and up to the end of the last.
const PREPARED: f32 = 0.2;
const GROWN: f32 = 0.9;

/// How far a build is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The stage under way, such as `read` or `pack`. For showing, not for matching on.
    pub stage: &'static str,
    /// The iteration under way or last finished: 0 before the first.
    pub iteration: u32,
    /// The share of the stage that is done, unless it reads an input of unknown size.
    pub fraction: Option<f64>,
    /// A rough share of the whole build that is done, once there is a forecast.
    pub build_fraction: Option<f64>,
    /// The tasks that the build has finished.
    pub tasks_done: u64,
    /// The bytes read since the build started or resumed.
    pub bytes_read: u64,
    /// The bytes written since then.
    pub bytes_written: u64,
}

impl Progress {
    /// That of an update which needs no build.
    #[doc(hidden)]
    pub fn of_update(stage: &'static str, fraction: Option<f64>) -> Self {
        Progress {
            stage,
            iteration: 0,
            fraction,
            build_fraction: None,
            tasks_done: 0,
            bytes_read: 0,
            bytes_written: 0,
        }
    }
}

/// The share of the whole build that is done, when `fraction` of a wave of `stage` is. The
/// iterations count by the entries that they have found.
pub(crate) fn share_done(record: &Record, stage: Stage, fraction: f32) -> Option<f32> {
    let expected = record.forecast.as_ref()?.grown_entries.max(1) as f32;
    let found = record.iterations.iter().map(|iteration| iteration.kept).sum::<u64>();
    let found = found.saturating_sub(record.cut) as f32;
    let last = record.iterations.last().map_or(0, |iteration| iteration.kept) as f32;
    let growing = |entries: f32| PREPARED + (GROWN - PREPARED) * (entries / expected).min(1.0);
    Some(match stage {
        // An iteration is taken to find as much as the last, but no more than half of what is left.
        Stage::Grow => growing(found + fraction * last.min((expected - found) / 2.0).max(0.0)),
        Stage::Sweep | Stage::Fit | Stage::Pack => GROWN,
        Stage::Assemble => GROWN + (1.0 - GROWN) * fraction,
        Stage::Done => 1.0,
        _ => growing(found),
    })
}
