//! The power fails at every durable step in turn.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fs, io};

use fastrand::Rng;
use hopdb_formats::Bytes;
use hopdb_formats::disk::{Change, Disk};
use hopdb_pipeline::{BuildState, Event, Extent, Resources, Strategy};

use crate::graphs::Graph;
use crate::partial::weak_hubs;
use crate::support::{Site, packing_apart};

/// Follows a build's steps, and knows what a disk would have kept of them.
#[derive(Default)]
struct Journal {
    steps_left: usize,
    /// Whether only one step fails, as on a full disk, or all that follow too.
    recovers: bool,
    has_failed: bool,
    /// For each file with bytes that were not synced, what it held before those.
    dirty: HashMap<PathBuf, Vec<u8>>,
    /// For each name that changed since its directory was synced, what it stood for then.
    unsynced_names: HashMap<PathBuf, Option<Vec<u8>>>,
}

impl Journal {
    fn see(&mut self, step: Change<'_>, path: &Path) -> io::Result<()> {
        if self.steps_left == 0 && !(self.recovers && self.has_failed) {
            self.has_failed = true;
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.steps_left = self.steps_left.saturating_sub(1);
        match step {
            Change::Create | Change::Remove => {
                self.rename(path);
                self.dirty.remove(path);
            }
            Change::Write => {
                self.dirty.entry(path.into()).or_insert_with(|| fs::read(path).unwrap());
            }
            Change::Sync => drop(self.dirty.remove(path)),
            Change::SyncDirectory => {
                self.unsynced_names.retain(|name, _| name.parent() != Some(path))
            }
            Change::RenameTo(to) => {
                self.rename(path);
                self.rename(to);
                if let Some(synced) = self.dirty.remove(path) {
                    self.dirty.insert(to.into(), synced);
                }
            }
        }
        Ok(())
    }

    fn rename(&mut self, path: &Path) {
        let durable = self.dirty.get(path).cloned().or_else(|| fs::read(path).ok());
        self.unsynced_names.entry(path.into()).or_insert(durable);
    }

    /// Drops all bytes that were not synced, and those changes of names that `loses` picks.
    fn lose_power(&self, mut loses: impl FnMut() -> bool) {
        self.dirty
            .iter()
            .filter(|(path, _)| path.exists())
            .for_each(|(path, synced)| fs::write(path, synced).unwrap());
        let mut names: Vec<_> = self.unsynced_names.iter().collect();
        names.sort();
        for (path, before) in names.into_iter().filter(|_| loses()) {
            match before {
                Some(bytes) => fs::write(path, bytes).unwrap(),
                None if path.exists() => fs::remove_file(path).unwrap(),
                None => {}
            }
        }
    }
}

/// Several bands, merges, spills and packing tasks, on one thread so that the steps can be counted.
fn resources<'a>(disk: Disk, packs_apart: bool) -> Resources<'a> {
    let mut resources = Resources { disk, threads: Some(1), ..Resources::default() };
    resources.tuning.limits.table_bytes = 1500;
    resources.tuning.most_runs = 2;
    resources.tuning.sweep_ratio = if packs_apart { 3 } else { 0 };
    // Half of the tests have the manifest written beside the next task, as it usually is.
    resources.tuning.waits_for_commits = packs_apart;
    if packs_apart { packing_apart(resources) } else { resources }
}

/// Fails a build at each `stride`th step, and resumes it.
fn fail_at_steps(recovers: bool, packs_apart: bool, stride: usize) {
    let stages = 12 + usize::from(packs_apart);
    fail_with(&small_site(), |disk| resources(disk, packs_apart), stages, recovers, stride);
}

fn small_site() -> Site {
    let graph = Graph::skewed(&mut Rng::with_seed(1), 16, 90, true);
    let mut site = Site::with_names(&graph, |vertex| format!("v{vertex}"));
    site.options.strategy = Strategy::Hybrid;
    site.options.switch_after = Some(2);
    site
}

/// The build has so many `stages`.
fn fail_with(
    site: &Site,
    resources: impl Fn(Disk) -> Resources<'static>,
    stages: usize,
    recovers: bool,
    stride: usize,
) {
    let rng = &mut Rng::with_seed(1);
    let (expected, whole) = site.build(resources(Disk::default()));
    assert_eq!(whole.stages.len(), stages, "every stage must be there to fail: {:?}", whole.stages);

    for steps_left in (0..).step_by(stride) {
        fs::write(site.path("index"), "the old index").unwrap();
        let journal = Arc::new(Mutex::new(Journal { steps_left, recovers, ..Journal::default() }));
        let watcher = journal.clone();
        let disk = Disk::default()
            .watched(Arc::new(move |step, path| watcher.lock().unwrap().see(step, path)));
        let mut tasks_seen_done = 0;
        let result = hopdb_pipeline::build(site.request(resources(disk)), &mut |event| {
            if let Event::Progress(progress) = event {
                tasks_seen_done = progress.tasks_done;
            }
        });
        let journal = journal.lock().unwrap();
        let Err(error) = result else {
            assert!(
                !journal.has_failed && steps_left > 200,
                "the failure of step {steps_left} went unnoticed"
            );
            journal.lose_power(|| true);
            assert!(
                fs::read(site.path("index")).unwrap() == expected,
                "success was reported before it was durable"
            );
            return;
        };
        assert!(error.to_string().contains("no storage space"), "step {steps_left}: {error}");
        if !recovers {
            journal.lose_power(|| steps_left % 2 == 0 || rng.bool());
        }
        let index = fs::read(site.path("index")).unwrap();
        assert!(
            index == b"the old index" || index == expected,
            "step {steps_left}: the index is half there"
        );
        match hopdb_pipeline::status(&site.path("work")) {
            Ok(status) => {
                assert!(
                    status.record.tasks_done >= tasks_seen_done,
                    "step {steps_left}: a finished task was lost"
                );
                assert_ne!(status.state, BuildState::Running);
            }
            Err(_) => assert!(
                tasks_seen_done == 0 || index == expected,
                "step {steps_left}: the manifest was lost"
            ),
        }

        let mut warnings = Vec::new();
        let mut resuming = resources(Disk::default());
        resuming.tuning.checkpoint_interval = Duration::MAX;
        let record = hopdb_pipeline::build(site.request(resuming), &mut |event| {
            if let Event::Warning(warning) = event {
                warnings.push(warning.to_owned());
            }
        });
        assert_eq!(
            warnings, [""; 0],
            "step {steps_left}: the manifest named a run that was not durable"
        );
        assert_eq!(record.unwrap().tasks_done, whole.tasks_done, "step {steps_left}");
        assert!(site.index_alone() == expected, "step {steps_left}");
    }
}

#[test]
fn a_power_loss_or_a_full_disk_at_some_steps() {
    fail_at_steps(false, true, 17);
    fail_at_steps(true, false, 17);
}

#[test]
#[ignore = "takes a while"]
fn a_power_loss_at_any_step_costs_only_the_task_under_way() {
    fail_at_steps(false, true, 1);
    fail_at_steps(false, false, 1);
}

#[test]
#[ignore = "takes a while"]
fn a_full_disk_at_any_step_is_an_error_that_can_be_resumed_from() {
    fail_at_steps(true, true, 1);
    fail_at_steps(true, false, 1);
}

#[test]
#[ignore = "takes a while"]
fn a_power_loss_or_a_full_disk_at_any_step_of_a_capped_build() {
    let mut site = Site::new(&weak_hubs(0, 60));
    let full = site.build(Resources::default()).0.len() as u64;
    site.options.extent = Extent::MaxIndex(Bytes(full - 100));
    let resources = |disk| Resources { disk, threads: Some(1), ..Resources::default() };
    // Of all stages it lacks merge, link, sweep and pack.
    fail_with(&site, resources, 12, false, 1);
    fail_with(&site, resources, 12, true, 1);
}

/// As [`fail_at_steps`], with a checkpoint at every chance.
fn fail_among_checkpoints(waits_for_commits: bool) {
    let resources = |disk| {
        let mut resources = resources(disk, true);
        resources.tuning.checkpoint_interval = Duration::ZERO;
        resources.tuning.limits.round_bytes = 400;
        resources.tuning.waits_for_commits = waits_for_commits;
        resources
    };
    fail_with(&small_site(), resources, 13, false, 7);
    fail_with(&small_site(), resources, 13, true, 23);
}

#[test]
#[ignore = "takes minutes"]
fn a_power_loss_or_a_full_disk_among_checkpoints() {
    fail_among_checkpoints(true);
}

#[test]
#[ignore = "takes minutes"]
fn a_power_loss_or_a_full_disk_while_checkpoints_are_committed_in_the_background() {
    fail_among_checkpoints(false);
}

#[test]
fn a_panic_in_a_stage_is_an_error_that_can_be_resumed_from() {
    let site = Site::new(&Graph::skewed(&mut Rng::with_seed(1), 3000, 9000, false));
    let (expected, _) = site.build(Resources::default());
    let created = std::sync::atomic::AtomicUsize::new(0);
    let disk = Disk::default().watched(Arc::new(move |step, path| {
        let is_labels = path.extension().is_some_and(|kind| kind == "labels");
        let nth = created.fetch_add(
            usize::from(is_labels && step == Change::Create),
            std::sync::atomic::Ordering::Relaxed,
        );
        assert!(!(is_labels && step == Change::Write && nth == 3), "on purpose");
        Ok(())
    }));
    let mut resources = Resources { disk, threads: Some(3), ..Resources::default() };
    resources.tuning.block_bytes = 200;
    assert!(
        site.try_build(resources)
            .unwrap_err()
            .to_string()
            .contains("internal error, please report it: on purpose")
    );
    let status = hopdb_pipeline::status(&site.path("work")).unwrap();
    assert!(status.state == BuildState::Failed && status.error.is_some());
    assert!(site.build(Resources::default()).0 == expected);
}
