//! Reads how far a build is, without disturbing it.

use std::path::Path;

use hopdb_formats::index::{Access, IndexFile};
use hopdb_formats::{Error, Result};

use super::inputs::absolute;
use super::manifest::Manifest;
use super::work_dir::{default_work_dir, is_locked, no_build_in, read_manifest};
use crate::report::progress::seconds_left;
use crate::report::record::Record;
use crate::report::status::{BuildState, Status};
use crate::stage::Stage;

/// The status of the build in `work_dir`.
pub fn status(work_dir: &Path) -> Result<Status> {
    unfinished(work_dir)?.ok_or_else(|| no_build_in(work_dir))
}

/// The status of the build in the default work directory of `index`, or else of the one that made it.
pub fn status_of_index(index: &Path) -> Result<Status> {
    if let Some(status) = unfinished(&default_work_dir(index))? {
        return Ok(status);
    }
    if !index.exists() {
        let problem = "this is no work directory of an unfinished build, and no index";
        return Err(Error::input(index, None, problem));
    }
    IndexFile::open(index, Access::Positioned)?;
    let record = Record::of_index(index).ok().flatten().unwrap_or_default();
    Ok(Status {
        state: BuildState::Done,
        error: None,
        stage: Stage::Done,
        iteration: record.iterations.len() as u32,
        wave_tasks_left: 0,
        build_fraction: Some(1.0),
        seconds_left: Some(0.0),
        scratch_bytes: 0,
        output: absolute(index)?,
        record,
    })
}

fn unfinished(work_dir: &Path) -> Result<Option<Status>> {
    let is_running = is_locked(work_dir);
    let Some(manifest) = read_manifest(work_dir)? else { return Ok(None) };
    let iteration = manifest.iteration_shown();
    let sizes = manifest.files().into_iter().filter_map(|file| work_dir.join(file).metadata().ok());
    let share = manifest.share_done(manifest.wave_share(0.0));
    let Manifest { failure, wave, begun, output, record, .. } = manifest;
    let begun_seconds = begun.map_or(0.0, |begun| begun.cost.seconds);
    let (state, error) = match failure {
        _ if is_running => (BuildState::Running, None),
        None => (BuildState::Stopped, None),
        error => (BuildState::Failed, error),
    };
    Ok(Some(Status {
        state,
        error,
        stage: wave.stage,
        iteration,
        wave_tasks_left: wave.pending.len(),
        build_fraction: share.map(f64::from),
        seconds_left: share.map(|share| seconds_left(&record, share, begun_seconds)),
        scratch_bytes: sizes.map(|file| file.len()).sum(),
        output,
        record,
    }))
}
