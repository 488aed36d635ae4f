//! An unfinished build, seen from another process.

use std::path::{Path, PathBuf};

use super::{BuildRecord, BuildState};
use crate::Result;

/// What a work directory says of its build.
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
        let status = hopdb_pipeline::status(work_dir.as_ref())?;
        Ok(BuildStatus {
            state: status.state,
            error: status.error,
            stage: status.stage.name(),
            iteration: status.iteration,
            tasks_done: status.record.tasks_done,
            tasks_left_in_stage: status.wave_tasks_left as u64,
            scratch_bytes: status.scratch_bytes,
            output: status.output,
            record: BuildRecord::new(&status.record),
        })
    }
}
