//! A build, as another process sees it.

use std::path::PathBuf;

use crate::report::record::Record;
use crate::stage::Stage;

/// Whether a build is going on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BuildState {
    /// A live process is working on it.
    Running,
    /// It was interrupted or killed.
    Stopped,
    /// It ended with an error.
    Failed,
    /// Its index is in place.
    Done,
}

/// How far a build is.
#[derive(Clone, Debug)]
pub struct Status {
    /// Whether it is going on.
    pub state: BuildState,
    /// The error, if it failed.
    pub error: Option<String>,
    /// The stage of the wave under way.
    pub stage: Stage,
    /// The iteration under way or last finished: 0 before the first.
    pub iteration: u32,
    /// The tasks of that wave that have not finished.
    pub wave_tasks_left: usize,
    /// A rough share of the whole build that is done, from the forecast on.
    pub build_fraction: Option<f64>,
    /// A rough time that the rest takes.
    pub seconds_left: Option<f64>,
    /// The size of the runs that the manifest names.
    pub scratch_bytes: u64,
    /// Where the index will go.
    pub output: PathBuf,
    /// The statistics so far.
    pub record: Record,
}
