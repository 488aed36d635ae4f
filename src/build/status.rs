//! A build, seen from another process.

use std::path::{Path, PathBuf};

use super::{BuildRecord, BuildState};
use crate::Result;

/// How far a build is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BuildStatus {
    /// Whether it is going on.
    pub state: BuildState,
    /// The error, if it failed.
    pub error: Option<String>,
    /// The stage that is under way, or is next.
    pub stage: &'static str,
    /// The iteration under way or last finished: 0 before the first.
    pub iteration: u32,
    /// The tasks that have finished.
    pub tasks_done: u64,
    /// The tasks of this stage, in this iteration, that have not.
    pub tasks_left_in_stage: u64,
    /// A rough share of the whole build that is done, from the forecast on.
    pub build_fraction: Option<f64>,
    /// A rough time that the rest takes, once it runs as before.
    pub seconds_left: Option<f64>,
    /// The size of what the finished tasks have left.
    pub scratch_bytes: u64,
    /// Where the index will go.
    pub output: PathBuf,
    /// The statistics so far.
    pub record: BuildRecord,
}

impl BuildStatus {
    /// Reads the status without disturbing the build.
    pub fn of_work_dir(work_dir: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::new(hopdb_pipeline::status(work_dir.as_ref())?))
    }

    /// The same for a work directory or an index. An index stands for the build in its default work
    /// directory, and is [done](BuildState::Done) if there is none.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        match path.is_dir() {
            true => Self::of_work_dir(path),
            false => Ok(Self::new(hopdb_pipeline::status_of_index(path)?)),
        }
    }

    fn new(status: hopdb_pipeline::Status) -> Self {
        BuildStatus {
            state: status.state,
            error: status.error,
            stage: status.stage.name(),
            iteration: status.iteration,
            tasks_done: status.record.tasks_done,
            tasks_left_in_stage: status.wave_tasks_left as u64,
            build_fraction: status.build_fraction,
            seconds_left: status.seconds_left,
            scratch_bytes: status.scratch_bytes,
            output: status.output,
            record: BuildRecord::new(&status.record),
        }
    }
}
