//! Looks at a work directory from outside, whether or not a build is running in it.

use std::path::{Path, PathBuf};

use hopdb_formats::Result;

use crate::Stage;
use crate::report::record::Record;
use crate::store::work_dir::{is_locked, no_build_in, read_manifest};

/// Whether a build is going on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Activity {
    /// A live process holds the lock.
    Running,
    /// It was interrupted or killed.
    Stopped,
    /// It ended with this error.
    Failed(String),
}

/// An unfinished build.
#[derive(Clone, Debug)]
pub struct Status {
    /// Whether it is going on.
    pub activity: Activity,
    /// The stage of the wave under way.
    pub stage: Stage,
    /// The iteration under way or last finished: 0 before the first.
    pub iteration: u32,
    /// The tasks of that wave that have not finished.
    pub wave_tasks_left: usize,
    /// The size of the runs that the manifest names.
    pub scratch_bytes: u64,
    /// Where the index will go.
    pub output: PathBuf,
    /// The statistics so far.
    pub record: Record,
}

/// Reads the status of the build in `work_dir`.
pub fn status(work_dir: &Path) -> Result<Status> {
    let is_running = is_locked(work_dir);
    let manifest = read_manifest(work_dir)?.ok_or_else(|| no_build_in(work_dir))?;
    let iteration = manifest.iteration_shown();
    let sizes = manifest.files().into_iter().filter_map(|file| work_dir.join(file).metadata().ok());
    Ok(Status {
        activity: if is_running {
            Activity::Running
        } else {
            manifest.failure.map_or(Activity::Stopped, Activity::Failed)
        },
        stage: manifest.wave.stage,
        iteration,
        wave_tasks_left: manifest.wave.pending.len(),
        scratch_bytes: sizes.map(|file| file.len()).sum(),
        output: manifest.output,
        record: manifest.record,
    })
}
