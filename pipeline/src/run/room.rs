//! Compares what a build will need with the room on its disks, for warnings.
//!
//! Every warning comes from one estimate, and names only what would help by that same estimate.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use hopdb_formats::Bytes;
use hopdb_formats::disk::parent_directory;

use crate::plan::prospect::Prospect;
use crate::report::progress::entries_to_come;
use crate::report::record::Estimate;
use crate::store::live_runs::HasRuns;
use crate::store::manifest::Manifest;

/// An estimate may be too low by one part in so many.
const DOUBT: u64 = 7;

/// The bytes that a build has, and those that are free for it.
struct Room {
    held: u64,
    for_work: u64,
    /// If the index is on another disk.
    for_index: Option<u64>,
}

/// The warnings about the disks of the build in `work_dir`.
pub(crate) fn warnings(manifest: &Manifest, work_dir: &Path) -> Vec<String> {
    let Manifest { state, record, options, budget, .. } = manifest;
    let Some(estimate) = record.forecast.clone().or_else(|| by_iterations(manifest)) else {
        return Vec::new();
    };
    let index_dir = parent_directory(&manifest.output);
    let free = |path| fs4::available_space(path).unwrap_or(u64::MAX);
    let device = |path: &Path| path.metadata().map(|found| found.dev()).ok();
    let for_index = (device(work_dir) != device(index_dir)).then(|| free(index_dir));
    let room = Room { held: state.bytes(), for_work: free(work_dir), for_index };
    let max_index = || {
        let prospect = Prospect::of(state).filter(|_| options.roots == 0)?;
        prospect.smaller_max_index(estimate.index_bytes, budget.memory.0, |it| room.holds(it))
    };
    room.warnings(&estimate, manifest.rebuild.is_none(), max_index)
}

/// What stands in for a forecast. The index is about as large as the labels.
fn by_iterations(Manifest { state, record, .. }: &Manifest) -> Option<Estimate> {
    let growth = state.growth().ok().filter(|growth| growth.iteration > 1)?;
    let further = entries_to_come(&record.iterations) / record.entries_found().max(1) as f64;
    let more = (growth.sides.bytes() as f64 * further.min(1.0)) as u64;
    let index_bytes = growth.sides.bytes() + more;
    let peak_disk_bytes = state.bytes() + more + index_bytes;
    Some(Estimate { index_bytes, peak_disk_bytes, ..Estimate::default() })
}

fn work_alone(estimate: &Estimate) -> u64 {
    estimate.work_bytes.max(estimate.peak_disk_bytes.saturating_sub(estimate.index_bytes))
}

impl Room {
    /// The most that the work directory's disk has to hold.
    fn peak(&self, estimate: &Estimate) -> u64 {
        if self.for_index.is_some() { work_alone(estimate) } else { estimate.peak_disk_bytes }
    }

    fn holds(&self, estimate: &Estimate) -> bool {
        self.peak(estimate).saturating_sub(self.held) <= self.for_work
            && self.for_index.is_none_or(|free| estimate.index_bytes <= free)
    }

    /// `max_index` gives a size with which the build fits.
    fn warnings(
        &self,
        estimate: &Estimate,
        index_may_move: bool,
        max_index: impl Fn() -> Option<String>,
    ) -> Vec<String> {
        let shortage = |what: &str, peak: u64, held: u64, free: u64| {
            let needed = peak.saturating_sub(held);
            let verdict = if needed > free { "" } else { ", too close for an estimate" };
            (needed + peak / DOUBT > free).then(|| {
                let [needed, free] = [needed, free].map(Bytes);
                format!("{what} will need about {needed} more on the disk, which has {free} free{verdict}")
            })
        };
        let of_work = |peak| shortage("the build", peak, self.held, self.for_work);
        let mut warnings = Vec::new();
        if let Some(shortage) = of_work(self.peak(estimate)) {
            let mut warning = format!("{shortage}: make room, or put `work_dir` on a larger disk");
            if index_may_move && of_work(work_alone(estimate)).is_none() {
                warning +=
                    "; with `index` on another disk it should fit, and a stopped build takes that";
            }
            warnings.push(warning);
        }
        let of_index = |free| shortage("the index", estimate.index_bytes, 0, free);
        if let Some(shortage) = self.for_index.and_then(of_index) {
            let elsewhere = if index_may_move { ", or put `index` on a larger disk" } else { "" };
            warnings.push(format!("{shortage}: make room{elsewhere}"));
        }
        if let Some(last) = warnings.last_mut()
            && let Some(size) = max_index()
        {
            *last +=
                &format!("; with `max_index={size}` it should fit, and keeps what it has grown");
        }
        warnings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Those of a build that holds 10M of its 56M, and makes an index of 35M.
    fn warnings(for_work: u64, for_index: Option<u64>) -> String {
        let estimate =
            Estimate { index_bytes: 35 << 20, peak_disk_bytes: 91 << 20, ..Estimate::default() };
        let for_index = for_index.map(|free| free << 20);
        let room = Room { held: 10 << 20, for_work: for_work << 20, for_index };
        room.warnings(&estimate, true, || Some("5M".into())).join("\n")
    }

    #[test]
    fn a_disk_that_may_be_too_small_gets_the_advice_that_helps() {
        assert_eq!(warnings(94, None), "");
        assert!(warnings(93, None).contains("81M more on the disk, which has 93M free, too close"));
        assert!(warnings(54, None).contains("with `index` on another disk"));
        let hopeless = warnings(53, None);
        assert!(!hopeless.contains("`index`") && hopeless.contains("`max_index=5M`"), "{hopeless}");
    }

    #[test]
    fn an_index_on_another_disk_needs_room_only_there() {
        assert_eq!(warnings(54, Some(40)), "");
        assert!(warnings(54, Some(30)).starts_with("the index will need about 35M"));
    }
}
