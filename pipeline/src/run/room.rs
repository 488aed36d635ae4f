//! Compares what a build will need with the room on its disks, for warnings.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use hopdb_formats::disk::parent_directory;
use hopdb_formats::{Bytes, Result};

use crate::plan::prospect::Prospect;
use crate::report::advice;
use crate::report::record::Estimate;
use crate::request::Extent;
use crate::store::live_runs::HasRuns;
use crate::store::manifest::Manifest;

/// The free bytes of the work directory's disk, and of the index's if that is another.
struct Room<'a> {
    manifest: &'a Manifest,
    for_work: u64,
    for_index: Option<u64>,
}

impl<'a> Room<'a> {
    fn new(manifest: &'a Manifest, work_dir: &Path) -> Self {
        let index_dir = parent_directory(&manifest.output);
        let free = |path| fs4::available_space(path).unwrap_or(u64::MAX);
        let device = |path: &Path| path.metadata().map(|found| found.dev()).ok();
        let for_index = (device(work_dir) != device(index_dir)).then(|| free(index_dir));
        Room { manifest, for_work: free(work_dir), for_index }
    }

    /// What is needed and what is free, on each of the two disks.
    fn balance(&self, estimate: &Estimate) -> [[Bytes; 2]; 2] {
        let apart = self.for_index.map_or(0, |_| estimate.index_bytes);
        let to_come = estimate.peak_disk_bytes.saturating_sub(self.manifest.state.bytes() + apart);
        [[to_come, self.for_work], [apart, self.for_index.unwrap_or(0)]].map(|disk| disk.map(Bytes))
    }

    /// A `max_index` with which the build fits.
    fn max_index(&self) -> Option<String> {
        let Manifest { state, record, options, budget, .. } = self.manifest;
        let fits = |it: &Estimate| self.balance(it).iter().all(|[needed, free]| needed <= free);
        let prospect = Prospect::of(state).filter(|_| options.roots == 0)?;
        prospect.smaller_max_index(record.forecast.as_ref()?.index_bytes, budget.memory.0, fits)
    }
}

/// The warnings that follow from the forecast.
pub(crate) fn for_forecast(
    manifest: &Manifest,
    work_dir: &Path,
    estimate: &Estimate,
) -> Vec<String> {
    let room = Room::new(manifest, work_dir);
    let disks = [("the build", "`work_dir`"), ("the index", "`index`")];
    let warn = |((what, option), [needed, free]): (_, [Bytes; 2])| {
        let max_index = || room.max_index();
        advice::outgrows_disk(what, option, needed, free, &manifest.options, max_index)
    };
    disks.into_iter().zip(room.balance(estimate)).filter_map(warn).collect()
}

/// The warning that follows from the iteration that has just finished, if any.
pub(crate) fn for_next_iteration(manifest: &Manifest, work_dir: &Path) -> Result<Option<String>> {
    let growth = manifest.state.growth()?;
    // The first entries of a partial index are about to be cut.
    if growth.iteration == 1 && manifest.options.extent != Extent::All {
        return Ok(None);
    }
    let stored = growth.layers().map(|layer| layer.run.bytes()).sum();
    let prev = growth.layers().filter(|layer| growth.is_prev(layer));
    let prev = prev.map(|layer| layer.run.bytes()).sum();
    let room = Room::new(manifest, work_dir);
    let iterations = &manifest.record.iterations;
    Ok(advice::lacks_disk(stored, prev, iterations, Bytes(room.for_work), || room.max_index()))
}
